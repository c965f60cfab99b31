import sys

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.stats import norm
from sklearn.utils.estimator_checks import check_estimator

from poincare_hrv.analysis.study.learner import Labelled, fit_learner
from poincare_hrv.analysis.study.settings import StudySettings
from poincare_hrv.core.windows import balanced_weights
from poincare_hrv.models.learner import NormalScores


def test_classes_count_alike_and_so_do_their_subjects():
    weights = balanced_weights(np.array([0, 0, 0, 0, 1]), np.array([0, 0, 0, 1, 2]))
    assert weights == pytest.approx([1 / 12, 1 / 12, 1 / 12, 1 / 4, 1 / 2])


def test_normal_scores_undo_a_skew_bound_outliers_and_centre_nan():
    bell = norm.ppf(np.linspace(0.0005, 0.9995, 1000))
    scale = NormalScores().fit(
        np.column_stack([np.exp(bell), np.ones(1000), np.full(1000, np.nan)])
    )
    scores = scale.transform([[np.e, 1, 5], [1e9, 7, np.nan], [np.nan, np.nan, 0]])
    expected = [[1, 0, 0], [norm.ppf(0.995), 0, 0], [0, 0, 0]]
    assert scores == pytest.approx(np.array(expected), abs=0.01)


def test_normal_scores_pass_scikit_learns_checks():
    assert sum(r["status"] == "passed" for r in check_estimator(NormalScores(), on_skip=None)) > 30


def made_up_people():
    """Twelve subjects with one to three windows each."""
    rng = np.random.default_rng(0)
    subjects = np.repeat(np.arange(12), np.tile([1, 2, 3], 4))
    y = subjects % 2
    return Labelled(pd.DataFrame({"mean_rr": rng.normal(y)}), y, subjects)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("params", "C"),
    [({}, 1), ({"C": 0.05}, 0.05), ({"alpha": 20}, 0.05), ({"penalty": "l2", "C": 4}, 4)],
)
def test_the_penalty_weighs_against_the_subjects_under_every_scikit_learn(params, C):
    data = made_up_people()
    given = {f"classifier__{name}": value for name, value in (params | {"tol": 1e-8}).items()}
    learner = fit_learner(StudySettings(params=given).learner(), data, 0)
    x = np.asarray(learner[:-1].transform(data.features))[:, 0]
    weights = 1 / np.bincount(data.subjects)[data.subjects]  # each subject counts as one

    def objective(line):
        losses = np.logaddexp(0, -(2 * data.y - 1) * (line[0] * x + line[1]))
        return C * weights @ losses + line[0] ** 2 / 2

    assert learner["classifier"].coef_[0, 0] == pytest.approx(
        minimize(objective, [0, 0]).x[0], 1e-3
    )


@pytest.mark.filterwarnings("error")
def test_an_svm_takes_the_retired_parameter_probability():
    settings = StudySettings(classifier="svm", params={"classifier__probability": True})
    data = made_up_people()
    assert fit_learner(settings.learner(), data, 0).predict_proba(data.features).shape == (24, 2)


def test_xgboost_without_openmp_names_the_cure(tmp_path, monkeypatch):
    failure = "raise ValueError('XGBoost Library (libxgboost.dylib) could not be loaded.')"
    (tmp_path / "xgboost.py").write_text(failure)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "xgboost", raising=False)
    with pytest.raises(ValueError, match=r"brew install libomp.*libxgboost.dylib"):
        StudySettings(classifier="xgboost")
