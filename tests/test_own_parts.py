"""A user's own family, and the pipelines and unions that users put together."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from poincare_hrv import (
    Detrend,
    DFAIndices,
    GridIndices,
    RecordingFeatures,
    SquareFilter,
    StudySettings,
    WindowedClassifier,
    describe_features,
    explain_missing,
    extract_features,
    load_model,
    make_feature_union,
    run_comparison,
    run_study,
    save_model,
    shortlist_features,
)
from tests.cohorts import small_cohort
from tests.series import simulated_window

X = [simulated_window(seed) for seed in range(3)]
IN_OTHER_PROCESSES = """
import pickle
from poincare_hrv import make_feature_union
union = make_feature_union([StepIndices(), "time"], n_jobs=2)
assert union.transform([[800, 810, 780]])[0, 0] == 40
assert pickle.loads(pickle.dumps(_ranges))(np.array([[800.0, 810, 780]])) == 40
"""


def test_the_family_of_the_manual_works_in_other_processes_without_a_file():
    page = (Path(__file__).parents[1] / "docs" / "contributing.md").read_text("utf-8")
    family = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    done = subprocess.run([sys.executable, "-c", family + IN_OTHER_PROCESSES], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_one_family_twice():
    grids = [GridIndices(n=20), GridIndices(n=50)]
    union = clone(make_feature_union(grids)).set_output(transform="pandas")
    for table in (union.fit_transform(X), extract_features(X, families=grids)):
        for grid in grids:
            assert_array_equal(table[f"gde_n_{grid.n}"], grid.transform(X)[:, 2])
    assert describe_features(grids).loc["gdr_n_50", "family"] == "grid-2"
    assert "gdr_n_20" in explain_missing([800], grids)
    assert union.set_params(**{"grid-2__n": 70}).get_feature_names_out()[-1] == "gde_n_70"
    assert grids[0].get_feature_names_out()[0] == "gdr"
    assert make_feature_union(["dfa", DFAIndices(short=(4, 12))]).get_feature_names_out()[-1] == (
        "dfa_alpha2_short_4_12"
    )


def test_an_unfitted_pipeline_names_its_features():
    pipeline = make_pipeline(SquareFilter(), Detrend(), make_feature_union(["grid"]))
    assert pipeline.get_feature_names_out().tolist() == ["gdr", "log_gdr", "gde"]
    assert RecordingFeatures(pipeline).get_feature_names_out()[0] == "gdr_median"


def test_saving_an_own_estimator_says_how(tmp_path):
    with pytest.raises(TypeError, match=r"joblib\.dump"):
        save_model(WindowedClassifier(None), tmp_path / "model.phrv")


def test_random_state_is_seed():
    assert StudySettings(random_state=7).seed == 7
    result = run_comparison(small_cohort(), families=["grid"], resamples=2, random_state=7)
    assert result.settings.measuring.seed == 7
    table, y = (
        np.random.default_rng(0).normal(np.arange(30) / 20, size=(6, 30)).T,
        np.arange(30) // 15,
    )
    by_name = [
        shortlist_features(table, y, resamples=9, **{n: 7}) for n in ("seed", "random_state")
    ]
    assert by_name[0].equals(by_name[1])
    assert not by_name[0].equals(shortlist_features(table, y, resamples=9))
    with pytest.raises(ValueError, match="one setting"):
        StudySettings(seed=1, random_state=2)


def test_a_model_of_one_family_twice_is_saved(tmp_path):
    grids, cohort = [GridIndices(n=20), GridIndices(n=50)], small_cohort()
    model = run_study(cohort, families=grids, columns=["gde_n_50"], progress=False).model
    save_model(model, tmp_path / "model.phrv")
    opened = load_model(tmp_path / "model.phrv")
    assert opened.features == ["gde_n_50"]
    assert np.allclose(opened.predict(cohort)["p_nsr"], model.predict(cohort)["p_nsr"])
    with pytest.raises(ValueError, match="Two of the families give"):
        StudySettings(families=grids, search={"grid-1__n": [5, 50]})
