"""Studies of a continuous target, of the window's length, with covariates and with own steps."""

import json
from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import Ridge, RidgeClassifier
from sklearn.metrics import mean_absolute_error, r2_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import StandardScaler

from poincare_hrv import (
    GridIndices,
    Recording,
    SquareFilter,
    StudySettings,
    StudyWarning,
    load_model,
)
from poincare_hrv.analysis.study.learner import CLASSIFIERS
from poincare_hrv.filters.base import BaseFilter
from poincare_hrv.indices.base import Column, IndexFamily
from tests.cohorts import quick_study, small_cohort


def ageing(n=30):
    """Simulated people whose spread falls with age, at heart rates that do not."""
    rng = np.random.default_rng(0)
    return [
        Recording(rng.normal(rng.uniform(700, 1000), 70 - 0.7 * age, 300), meta={"age": int(age)})
        for age in np.linspace(20, 80, n)
    ]


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_a_continuous_target_is_predicted_and_scored_as_scikit_learn_does(classifier):
    study = quick_study(ageing(), target="age", classifier=classifier)
    rows, metrics = study.predictions, study.metrics
    assert metrics["window"]["r2"] == pytest.approx(r2_score(rows["label"], rows["predicted"]))
    people = rows.groupby("subject")[["label", "predicted"]].mean()
    assert metrics["subject"]["mae"] == pytest.approx(mean_absolute_error(*people.T.to_numpy()))
    assert metrics["subject"]["r2"] > 0.7 > 0.1 > metrics["baseline"]["subject"]["r2"]
    gain = metrics["baseline"]["subject"]["mae"] - metrics["subject"]["mae"]
    assert metrics["gain_over_baseline"]["subject"]["mae"] == pytest.approx(gain)


def test_a_continuous_target_has_its_report_search_and_model(tmp_path):
    search = {"classifier__alpha": [1, 1e6]}
    study = quick_study(ageing(), tmp_path, target="age", search=search, permutations=3)
    assert study.search["chosen"].tolist() == [1, 0]
    assert study.search["score"][1] == pytest.approx(0, abs=0.02)
    assert "ridge regression on mean RR" in (tmp_path / "report.html").read_text("utf-8")
    assert "mean absolute error" in study.summary()
    ages = load_model(tmp_path / "model.phrv").predict_recordings(ageing(3))["predicted"]
    assert ages.tolist() == pytest.approx([20, 50, 80], abs=10)


def test_each_fold_is_tested_on_windows_of_the_length_that_it_chose(tmp_path):
    rng = np.random.default_rng(0)
    # Only a long window sees the step that marks a class.
    series = [
        rng.normal(800, 9, 400) + 60 * (n % 2) * (np.arange(400) // 20 % 2 - 0.5) for n in range(24)
    ]
    settings = {"labels": ["a", "b"] * 12, "columns": ["sdnn"], "search": {"beats": [20, 200]}}
    study = quick_study(series, tmp_path, **settings)
    assert study.search["chosen"].tolist() == [0, 1]
    assert study.model.extraction.beats == 200
    for table in (study.predictions, study.features):
        assert (table["stop"] - table["start"]).tolist() == [200] * 48
    assert np.sum(study.metrics["baseline"]["window"]["confusion"]) == 48
    assert study.metrics["subject"]["balanced_accuracy"] == 1


def test_lengths_are_scored_by_the_squared_error_of_each_subject():
    """Where nothing differs that is 0, or less; the share of right windows would be a half."""
    study = quick_study(families=["grid"], params={"grid__n": 1}, search={"beats": [50, 100]})
    assert study.search["score"].tolist() == pytest.approx([0, 0], abs=0.001)


def test_lengths_compete_on_the_same_people():
    cohort = small_cohort()
    cohort[0] = replace(cohort[0].excerpt(0, 100), name="short")
    with pytest.warns(StudyWarning, match=r"left out: 1 \(nsr: 1\). By name: short"):
        study = quick_study(cohort, beats=None, search={"seconds": [30, 150]})
    assert study.predictions["subject"].nunique() == 19


def test_covariates_reach_the_pipeline_the_baseline_and_every_table():
    cohort = [
        replace(each, meta={**each.meta, "label": n % 2, "covariates": {"site": "xy"[n % 2]}})
        for n, each in enumerate(small_cohort(("nsr",), 24))
    ]
    without = quick_study(cohort)
    assert without.metrics["subject"]["roc_auc"] < 0.8
    assert list(without.features)[-1] == list(without.predictions)[-1] == "site"
    assert [row["name"] for row in without.metrics["explanations"] if row["tells"]] == ["site"]
    study = quick_study(cohort, covariates=["site"])
    assert study.metrics["subject"]["roc_auc"] > 0.95
    assert study.metrics["baseline"]["subject"]["roc_auc"] == 1
    assert study.reliance["feature"][0] == "site=y"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"target": "age", "covariates": ["Age"]}, "leak the answer to the model"),
        ({"target": "age", "classifier": RidgeClassifier()}, "must be a regressor"),
        ({"labels": range(30)}, "look like measurements"),
        ({"classifier": Ridge()}, "must be a classifier"),
        ({"filters": [StandardScaler()]}, "subclass of BaseFilter"),
        ({"target": "age", "labels": [1, 2] * 15}, "only 2 different values"),
        ({"search": {"beats": [9], "seconds": [9]}}, "not both"),
    ],
)
def test_what_cannot_work_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        quick_study(ageing(), **changes)


def test_our_own_instances_are_saved_and_stay_as_they_were(tmp_path):
    grid, square = GridIndices(n=7), SquareFilter(low=200)
    quick_study(None, tmp_path, families=[grid], filters=[square], search={"grid__n": [5, 50]})
    assert (vars(grid), vars(square)) == (vars(GridIndices(n=7)), vars(SquareFilter(low=200)))
    assert load_model(tmp_path / "model.phrv").extraction.filters[0].low == 200


class Span(IndexFamily):
    def __init__(self, measure=np.nanstd):
        self.measure = measure

    def _columns(self):
        return [Column("span", "ms", "Spread of the differences")]

    def _compute(self, X):
        return {"span": self.measure(np.diff(X), axis=1)}


class NoPauses(BaseFilter):
    def _rejected(self, X):
        return X > 3000


@pytest.mark.parametrize(
    "own",
    [{"families": [Span()]}, {"filters": [NoPauses()]}, {"classifier": KNeighborsClassifier()}],
)
def test_a_users_own_step_works_and_all_but_the_model_is_written(own, tmp_path):
    with pytest.warns(StudyWarning) as said:
        study = quick_study(None, tmp_path, **own)
    assert "No model.phrv can be written" in str(said[0].message)
    assert study.metrics["subject"]["roc_auc"] > 0.9
    assert not (tmp_path / "model.phrv").exists()
    assert "No model.phrv" in json.loads((tmp_path / "metrics.json").read_text())["notes"][-1]
    assert study.model.predict_recordings(small_cohort(n_subjects=1))["predicted"][1] == "af"


def test_a_classifier_without_probabilities_is_calibrated_and_left_unfitted():
    own = RidgeClassifier()
    assert quick_study(classifier=own).metrics["subject"]["roc_auc"] > 0.9
    assert vars(own) == vars(clone(own))


def test_a_classifier_without_weights_is_pointed_out():
    with pytest.warns(StudyWarning, match="KNeighborsClassifier takes no sample weights"):
        quick_study(classifier=KNeighborsClassifier())


@pytest.mark.parametrize(("given", "searched"), [("seconds", "beats"), ("beats", "seconds")])
def test_a_searched_length_replaces_one_in_the_other_unit(given, searched):
    (candidate,) = StudySettings(**{given: 60}, search={searched: [90]}).candidates()
    assert (getattr(candidate, given), getattr(candidate, searched)) == (None, 90)
