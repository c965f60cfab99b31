"""scikit-learn's estimator checks on the estimators that hold others."""

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import check_estimator

from poincare_hrv import (
    PoincareImage,
    RecordingFeatures,
    TimeDomainIndices,
    WindowedClassifier,
    WindowedRegressor,
    make_feature_union,
)
from poincare_hrv.extraction import estimators

WIDTH_CHECKS = {"check_n_features_in_after_fitting": "windows and recordings may have any length"}
OF_RECORDINGS = WIDTH_CHECKS | {
    "check_n_features_in": "recordings have no common length to record",
    "check_fit2d_predict1d": "one series is refused with the advice to pass [rr], in other words",
}
OF_PREDICTORS = OF_RECORDINGS | {
    "check_sample_weight_equivalence_on_dense_data": "weights are relative, so they keep a penalty",
}
OF_THE_UNION = WIDTH_CHECKS | {
    "check_estimators_overwrite_params": "it fits its steps in place, as scikit-learn's own does",
}


@pytest.fixture
def data_as_intervals(monkeypatch):
    """The checks' samples are two or three numbers around 0, and no recording is."""
    real = estimators.recordings_in

    def as_intervals(X):
        if not isinstance(X, list | tuple) and not hasattr(X, "__array__"):
            return real(X)
        rows = np.asarray(X)
        if rows.ndim != 2 or not rows.size or rows.dtype.kind == "c":
            return real(X)
        return real(np.tile(1000 + rows.astype(float), 3))

    monkeypatch.setattr(estimators, "recordings_in", as_intervals)


def centred(X):
    return np.nan_to_num(X - 1000)


@pytest.mark.parametrize(
    ("estimator", "excuses"),
    [
        (
            WindowedClassifier(make_pipeline(FunctionTransformer(centred), LogisticRegression())),
            OF_PREDICTORS,
        ),
        (
            WindowedRegressor(make_pipeline(FunctionTransformer(centred), LinearRegression())),
            OF_PREDICTORS,
        ),
        (RecordingFeatures(TimeDomainIndices()), OF_RECORDINGS),
        (make_feature_union(["time", "grid"]), OF_THE_UNION),
        (PoincareImage(4, -5, 5), WIDTH_CHECKS),
    ],
    ids=lambda each: type(each).__name__,
)
@pytest.mark.filterwarnings("ignore::poincare_hrv.UnitWarning", "ignore:Most points lie")
@pytest.mark.filterwarnings("ignore::RuntimeWarning:sklearn")  # from its own look at a y of NaN
@pytest.mark.usefixtures("data_as_intervals")
def test_scikit_learn_checks(estimator, excuses):
    results = check_estimator(estimator, expected_failed_checks=excuses, on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 35
