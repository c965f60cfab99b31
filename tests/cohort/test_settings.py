import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from poincare_hrv import (
    ComparisonSettings,
    MeasurementSettings,
    StudySettings,
    run_comparison,
    run_study,
)
from tests.cohorts import quick_study, small_cohort

pytestmark = pytest.mark.filterwarnings("ignore::poincare_hrv.StudyWarning")


def test_settings_that_behave_differently_are_unequal_and_a_copy_behaves_alike():
    usual = StudySettings(families=["time"])
    assert usual.beats == 300
    assert usual != replace(usual, beats=300)
    assert usual == replace(usual) == StudySettings(**usual.keywords())
    short = small_cohort(n_beats=250)
    assert run_study(short, settings=replace(usual, seed=1)).model.extraction.beats == 250
    with pytest.raises(ValueError, match="Shorter than one window of 300 beats"):
        run_study(short, settings=replace(usual, beats=300))
    assert replace(usual, seconds=60).extraction().windows == (None, 60, None)


@pytest.mark.parametrize("given", [{}, {"measuring": MeasurementSettings(beats=50)}])
def test_a_comparison_has_its_documented_filters(given):
    extraction = ComparisonSettings(**given).measuring.extraction()
    assert [each.key for each in extraction.filters] == ["square", "adaptive"]
    assert extraction.sinus_filters == ()


def test_one_object_makes_both_jobs_measure_alike_and_keywords_overrule_it():
    settings = MeasurementSettings(beats=125, filters=["quotient"], families=["ellipse"])
    study = run_study(small_cohort(), settings=settings, folds=3)
    comparison = run_comparison(small_cohort(), settings=settings, resamples=0)
    assert_frame_equal(study.features, comparison.features)
    assert len(study.features) == 20 * 4
    again = run_comparison(small_cohort(), settings=comparison.settings, beats=250)
    assert (len(again.features), again.settings.resamples) == (20 * 2, 0)


@pytest.mark.parametrize("holder", [pd.Series, pd.Index, np.array, iter], ids=lambda f: f.__name__)
def test_names_may_come_in_any_collection(holder):
    names = {"columns": ["sdnn", "sd1"], "families": ["time", "ellipse"], "filters": ["square"]}
    study = quick_study(**{key: holder(each) for key, each in names.items()}, covariates=holder([]))
    assert list(study.model.learner.feature_names_in_) == ["sdnn", "sd1"]
    names |= {"adjust": ["mean_rr"], "order": ["nsr", "af"]}
    given = {key: holder(each) for key, each in names.items()}
    result = run_comparison(small_cohort(), resamples=0, **given)
    assert (result.classes, result.settings.adjust) == (["nsr", "af"], ("mean_rr",))


@pytest.mark.parametrize("job", [run_study, run_comparison])
def test_none_is_no_search_and_no_parameters_and_a_list_is_refused(job):
    assert job(small_cohort(), families=["time"], search=None, params=None).search.empty
    with pytest.raises(ValueError, match="search must be a dict"):
        job(small_cohort(), search=["grid__n"])


def test_a_comparison_builds_no_classifier_and_speaks_of_none(monkeypatch):
    monkeypatch.setattr(StudySettings, "learner", pytest.fail)
    few, twice = small_cohort(n_subjects=2), small_cohort() + small_cohort()[:1]
    for recordings, words in ((few, "a comparison needs 3"), (twice, "listed twice")):
        with pytest.raises(ValueError, match=words) as caught:
            run_comparison(recordings, families=["time"])
        assert not re.search("split|fold|study", str(caught.value))
