import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from sklearn.cluster import DBSCAN

from poincare_hrv.algorithms.edbscan import _vote, dbscan_runs
from poincare_hrv.algorithms.kdtree import build_tree, nearest_neighbours
from poincare_hrv.indices.cluster import cluster_labels
from tests.series import simulated_window, spans

TIE = 1e-6


def ectopic_window(seed, n_beats=300, *, fs=None, gaps=0.0):
    """A simulated window in which one beat in twelve comes early, at one of two couplings."""
    rng = np.random.default_rng(seed)
    rr = simulated_window(seed, n_beats, gaps=gaps)
    for i in np.flatnonzero(rng.random(n_beats - 1) < 1 / 12):
        rr[i : i + 2] += rng.choice([100, 300]) * np.array([-1, 1])
    return np.round(rr * fs / 1000) * 1000 / fs if fs else rr


def literal_dbscan(distances, eps, min_samples):
    near = distances <= eps + TIE
    core = near.sum(axis=1) >= min_samples
    labels = np.where(core, connected_components(near & core & core[:, None])[1], -1)
    for p in np.flatnonzero(~core & (near & core).any(axis=1)):
        to_core = np.where(near[p] & core, distances[p], np.inf)
        labels[p] = labels[np.argmax(to_core <= to_core.min() + TIE)]
    return labels


def literal_vote(runs):
    association = np.mean([(run == run[:, None]) & (run >= 0) for run in runs], axis=0)
    clusters = np.arange(len(association))
    for i in range(1, len(clusters)):
        if association[i, :i].max() >= 0.5:
            clusters[i] = clusters[association[i, :i].argmax()]
    return clusters


def literal_labels(
    rr, eps_range=None, spread=0.125, n_runs=10, min_samples=4, noise_per_hour=10, max_rr=2500
):
    rr = np.where(rr > max_rr + TIE, np.nan, rr)
    labels, xy = np.full(len(rr) - 1, -2), spans(rr, 2)
    if len(xy) == 0:
        return labels
    distances = cdist(xy, xy)
    if eps_range is None:
        distinct = ~np.tril(distances <= TIE, -1).any(axis=1)
        d4 = np.sort(distances[distinct][:, distinct])[:, :5][:, -1]
        eps_range = d4.mean() + spread * (np.array([d4.min(), d4.max()]) - d4.mean())
    radii = np.linspace(*eps_range, n_runs)
    clusters = literal_vote([literal_dbscan(distances, eps, min_samples) for eps in radii])
    sizes, found = np.bincount(clusters), np.full(len(xy), -1)
    for number, cluster in enumerate(np.argsort(-sizes, kind="stable")):
        if sizes[cluster] >= max(min_samples, noise_per_hour * np.nansum(rr) / 3.6e6):
            found[clusters == cluster] = number
    labels[~np.isnan(np.diff(rr))] = found
    return labels


@settings(max_examples=300)
@given(
    rr=st.builds(
        ectopic_window,
        st.integers(0, 2**16),
        st.sampled_from([2, 4, 7, 30, 150, 300]),
        fs=st.sampled_from([None, 32, 128, 360]),
        gaps=st.sampled_from([0, 0.1]),
    ),
    eps_range=st.sampled_from([None, None, (3, 25), (7.8125, 31.25), (1e-9, 1e4)]),
    spread=st.sampled_from([0, 0.125, 1]),
    n_runs=st.sampled_from([1, 2, 5, 10]),
    min_samples=st.sampled_from([1, 2, 4, 4, 9]),
    noise_per_hour=st.sampled_from([10, 150]),
    max_rr=st.sampled_from([2500, 1000]),
)
def test_equals_the_literal_algorithm(rr, **parameters):
    assert_array_equal(cluster_labels(rr, **parameters), literal_labels(rr, **parameters))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("n_runs", [4, 7])
def test_vote_is_exact_when_points_keep_changing_clusters(seed, n_runs):
    rng = np.random.default_rng(seed)
    runs = rng.integers(0, 6, (80, n_runs), dtype=np.int32)
    runs[np.arange(n_runs) < rng.integers(-3, n_runs, (80, 1))] = -1
    found, expected = _vote(runs, np.arange(80, dtype=np.int32)), literal_vote(runs.T)
    together = (found == found[:, None]) & (found >= 0) | np.eye(80, dtype=bool)
    assert_array_equal(together, expected == expected[:, None])


@pytest.mark.parametrize("fs", [None, 128, 360])
@pytest.mark.parametrize("min_samples", [4, 10])
def test_each_run_agrees_with_scikit_learn(fs, min_samples):
    xy = spans(ectopic_window(0, 1430, fs=fs), 2)
    distinct, point_of, weights = np.unique(xy, axis=0, return_inverse=True, return_counts=True)
    tree, radii = build_tree(distinct), np.linspace(3, 40, 10)
    neighbours = nearest_neighbours(tree, min_samples - 1)
    runs = dbscan_runs(tree, weights.astype(np.int32), *neighbours, radii, min_samples)
    for eps, labels in zip(radii, runs[np.argsort(tree.origin)[point_of.ravel()]].T, strict=True):
        peer = DBSCAN(eps=eps + TIE, min_samples=min_samples).fit(xy)
        assert_array_equal(labels == -1, peer.labels_ == -1)
        ours, theirs = labels[peer.core_sample_indices_], peer.labels_[peer.core_sample_indices_]
        assert_array_equal(ours == ours[:, None], theirs == theirs[:, None])


def test_nearest_neighbours_agree_with_scipy_beside_a_far_outlier():
    xy = spans(np.append(ectopic_window(1, 3000), 3.6e6), 2)
    tree = build_tree(xy.copy())
    neighbours, distances = nearest_neighbours(tree, 4)
    expected_distances, expected = KDTree(xy).query(xy[tree.origin], 5)
    assert_allclose(distances, expected_distances[:, 1:])
    assert_array_equal(tree.origin[neighbours], expected[:, 1:])


@pytest.mark.parametrize("fs", [128, 360, 1024])
@pytest.mark.parametrize("steps", [None, (1, 1), (2, 5)])
def test_rounding_noise_decides_nothing_on_the_lattice(fs, steps):
    rr = ectopic_window(2, 1430, fs=fs)
    noisy = rr + np.random.default_rng(0).uniform(-1e-8, 1e-8, len(rr))
    options = {"eps_range": steps and np.array(steps) * 1000 / fs, "n_runs": 4}
    assert_array_equal(cluster_labels(noisy, **options), cluster_labels(rr, **options))


def test_border_point_between_two_clusters_joins_the_earlier():
    def labels(xs):
        rr = np.array([[x, 800, np.nan] for x in xs]).ravel()
        return cluster_labels(rr, eps_range=(10, 10))[::3].tolist()

    xs = [780, 780, 780, 790, 800, 810, 820, 820, 820]
    assert labels(xs) == labels(xs[::-1]) == [0, 0, 0, 0, 0, 1, 1, 1, 1]


def test_intervals_one_float_apart_can_be_split():
    rr = 2.0**60 + 256 * np.random.default_rng(0).integers(0, 6, 400)
    assert set(cluster_labels(rr, max_rr=np.inf, noise_per_hour=0)) == {0}


@pytest.mark.parametrize(
    ("fs", "outlier", "eps_range"),
    [(128, 800, None), (None, 800, None), (None, 3.6e6, None), (None, 800, (1e-9, 0.5))],
    ids=["quantised", "unquantised", "far outlier", "tiny radius"],
)
def test_a_day_of_beats_needs_little_memory(fs, outlier, eps_range):
    rr = simulated_window(0, 110_000, fs=fs)
    rr[500] = outlier
    cluster_labels(rr[:10])  # compiles
    tracemalloc.start()
    labels = cluster_labels(rr, eps_range=eps_range, max_rr=np.inf)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    assert eps_range or np.mean(labels == 0) > 0.95


@pytest.mark.parametrize("eps_range", [10, (10,), (20, 10), (0, 10), (1, np.inf), (np.nan, 1)])
def test_wrong_radii_are_refused(eps_range):
    with pytest.raises(ValueError, match=r"eps_range must be None or a pair \(low, high\)"):
        cluster_labels([800, 810], eps_range=eps_range)
