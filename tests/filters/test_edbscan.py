import numpy as np
from numpy.testing import assert_array_equal
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from poincare_hrv import EDBSCANFilter, EllipseIndices, cluster_labels
from tests.series import each_kind, simulated_window


@each_kind
def test_equals_the_literal_rule(rr):
    rr = rr.copy()
    rr[::20] *= 0.5
    labels, points = cluster_labels(rr), np.column_stack([rr[:-1], rr[1:]])
    distances = np.hypot(*(points - points[labels != -2].mean(axis=0) - 10).T)
    sinus = labels == labels[np.where(labels >= 0, distances, np.inf).argmin()]
    kept = np.append(sinus, False) | np.append(False, sinus)
    for i in np.flatnonzero(~sinus):
        kept[i + 1] &= not kept[i]
    assert_array_equal(EDBSCANFilter().transform([rr])[0], np.where(kept, rr, np.nan))


def test_a_rejected_point_between_two_sinus_points_loses_its_second_interval():
    rr = [*[800] * 5, 810, 820, 830, 840, 850, 800, 800, 800]
    filtered = EDBSCANFilter(eps_range=(15, 15), min_samples=2).transform([rr])[0]
    assert np.flatnonzero(np.isnan(filtered)).tolist() == [10]


def test_a_search_finds_the_radius_that_keeps_the_evidence():
    X, y = np.array([simulated_window(seed) for seed in range(24)]), np.arange(24) % 2
    X[y == 1, 10::25] -= 300
    model = make_pipeline(
        EDBSCANFilter(), EllipseIndices(), SimpleImputer(), StandardScaler(), LogisticRegression()
    )
    grid = {
        "edbscanfilter__eps_range": [None, (20, 40), (400, 500)],
        "edbscanfilter__spread": [0.05, 0.125],
        "edbscanfilter__n_runs": [3, 10],
    }
    search = GridSearchCV(model, grid, cv=2, error_score="raise").fit(X, y)
    assert search.best_params_["edbscanfilter__eps_range"] == (400, 500)
