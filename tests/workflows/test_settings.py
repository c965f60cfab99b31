"""Settings as people give them either work, or are refused with a cure that works."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.svm import SVC

from poincare_hrv import (
    ComparisonSettings,
    MeasurementSettings,
    StudySettings,
    evaluate_model,
    load_model,
    run_comparison,
    run_study,
)
from tests.cohorts import small_cohort

COHORT = small_cohort(n_subjects=4, n_beats=300)
QUICK = {"families": ["time"], "beats": 100, "progress": False}


def test_numpy_integers_are_written(tmp_path):
    run_study(COHORT, tmp_path, folds=np.int64(3), **QUICK)
    assert json.loads((tmp_path / "metrics.json").read_text("utf-8"))["data"]["n_folds"] == 3


def test_a_window_in_another_unit_overrules_that_of_the_settings():
    settings = MeasurementSettings(beats=100, step=50, families=["time"], columns="sdnn")
    assert run_study(COHORT, settings=settings, seconds=60).model.extraction.windows == (
        None,
        60,
        None,
    )
    assert run_study(COHORT, settings=settings, beats=80).model.extraction.windows == (80, None, 50)


@pytest.mark.parametrize("settings", [{"beats": 200}, ComparisonSettings()])
def test_settings_of_another_type_are_refused(settings):
    with pytest.raises(TypeError, match="must be a StudySettings or MeasurementSettings"):
        run_study(COHORT, settings=settings)


def test_a_studys_covariates_are_not_dropped_from_a_comparison_in_silence():
    settings = StudySettings(families=["time"], covariates=["age"])
    with pytest.raises(ValueError, match=r"pass adjust=\[\]"):
        run_comparison(COHORT, settings=settings)
    assert run_comparison(COHORT, settings=settings, adjust=[], resamples=0).test_name == "rank-sum"


def test_a_manifest_in_memory_gets_advice_for_it():
    with pytest.raises(ValueError, match="manifest by the path"):
        run_study(pd.DataFrame({"path": ["a.txt"], "label": ["a"]}))


def test_class_weights_by_label_are_refused_and_the_advice_weights_that_label():
    def mean_p_1(weights):
        params = {"classifier__class_weight": weights}
        study = run_study(COHORT, labels=[1, 2] * 4, params=params, **QUICK)
        return study.predictions["p_1"].mean()

    with pytest.raises(ValueError, match=r"Give \{0: 20, 1: 1\}"):
        mean_p_1({1: 20})
    assert mean_p_1({0: 20, 1: 1}) > mean_p_1(None) + 0.2


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"classifier__C": 1, "classifier__alpha": 5}, "one setting"),
        ({"classifier__C": 0}, "C must be above 0"),
    ],
)
def test_a_penalty_that_cannot_be_is_refused(params, cause):
    with pytest.raises(ValueError, match=cause):
        StudySettings(params=params)


def test_a_loaded_model_has_the_c_that_was_asked_for(tmp_path):
    run_study(COHORT, tmp_path, params={"classifier__C": 0.25}, **QUICK)
    assert load_model(tmp_path / "model.phrv").learner["classifier"].C == 0.25


def test_an_svcs_own_probabilities_play_no_part_and_it_is_saved(tmp_path):
    study = run_study(COHORT, tmp_path, classifier=SVC(probability=True), **QUICK)
    plain = run_study(COHORT, classifier=SVC(), **QUICK)
    pd.testing.assert_frame_equal(study.predictions, plain.predictions)
    assert load_model(tmp_path / "model.phrv").classes == study.model.classes


def test_scores_that_are_no_probabilities_are_refused():
    params = {"classifier__objective": "binary:logitraw"}
    with pytest.raises(ValueError, match="outside 0 to 1"):
        run_study(COHORT, classifier="xgboost", params=params, **QUICK)


def test_an_evaluation_says_that_its_cautions_count_unscored_windows(tmp_path):
    model = run_study(COHORT[:3] + COHORT[4:7], **QUICK).model
    slow = np.random.default_rng(0).normal(2700, 50, 200)
    result = evaluate_model(model, [COHORT[3].rr, slow], tmp_path, labels=[model.classes[0]] * 2)
    assert result.summary().startswith("3 windows")
    assert result.summary().endswith("counting 2 more in which the filters left too few intervals")
    assert "except for the 2 in which" in (tmp_path / "report.html").read_text("utf-8")


def test_params_are_added_to_those_of_the_settings():
    settings = MeasurementSettings(families=["time"], params={"square__low": 400})
    study = run_study(COHORT, settings=settings, params={"classifier__C": 2})
    assert study.settings.params == {"square__low": 400, "classifier__C": 2}
