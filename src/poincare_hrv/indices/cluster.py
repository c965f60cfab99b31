"""The clusters of the Poincaré plot."""

from typing import Any

import numpy as np

from ..algorithms.edbscan import NO_POINT, EDBSCANMixin
from ..core.arrays import Floats, Ints
from ..core.compiled import kernel
from ..core.points import ratio
from ..core.validation import check_window
from .base import Column, IndexFamily


class ClusterIndices(EDBSCANMixin, IndexFamily):
    """How many clusters ensemble DBSCAN finds, and how large the second is.

    Ectopic beats form clusters of their own, so these indices are meant for unfiltered windows.
    A window whose points are all noise has 0 clusters and no ratio.

    Parameters
    ----------
    eps_range : (float, float), optional
    spread : float in [0, 1], default=0.125
    n_runs : int, default=10
    min_samples : int, default=4
    noise_per_hour : float, default=10
    max_rr : float, default=2500
        All as in :class:`EDBSCANFilter`.

    References
    ----------
    Hörtenhuber (2013), section 3.2.1.

    Examples
    --------
    >>> rr = [800, 805, 810, 805, 800, 500, 1100] * 5
    >>> ClusterIndices(eps_range=(10, 20)).transform([rr])
    array([[4.  , 0.25]])
    """

    key = "cluster"
    source = "Hörtenhuber 2013"

    def __init__(
        self,
        *,
        eps_range: tuple[float, float] | None = None,
        spread: float = 0.125,
        n_runs: int = 10,
        min_samples: int = 4,
        noise_per_hour: float = 10,
        max_rr: float = 2500,
    ) -> None:
        self.eps_range = eps_range
        self.spread = spread
        self.n_runs = n_runs
        self.min_samples = min_samples
        self.noise_per_hour = noise_per_hour
        self.max_rr = max_rr

    def _columns(self) -> list[Column]:
        return [
            Column("n_clusters", "", "Number of clusters that ensemble DBSCAN finds"),
            Column(
                "cluster_size_ratio",
                "",
                "Size of the second largest cluster divided by the largest; 0 with one cluster",
            ),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        n_clusters, size_ratio = _count_and_compare(self._cluster_labels(X))
        return {"n_clusters": n_clusters, "cluster_size_ratio": size_ratio}


def cluster_labels(rr: Any, **parameters: Any) -> Ints:
    """Label each point of one window with its cluster.

    Parameters
    ----------
    rr : array-like of shape (n_beats,), or Recording
        Intervals in ms.
    **parameters
        Those of :class:`ClusterIndices`.

    Returns
    -------
    labels : ndarray of shape (n_beats - 1,)
        ``labels[i]`` belongs to the point ``(rr[i], rr[i + 1])``. Clusters count from 0, largest
        first. Noise is -1. Where there is no point, because one of the two intervals is NaN or
        above ``max_rr``, the label is -2.

    References
    ----------
    Hörtenhuber (2013), section 3.2.1.

    Examples
    --------
    >>> rr = [800, 810, 805, 815, 800, 500, np.nan, 810, 800]
    >>> cluster_labels(rr, eps_range=(15, 30)).tolist()
    [0, 0, 0, 0, -1, -2, -2, 0]
    """
    family = ClusterIndices(**parameters)
    family.check_parameters()
    labels = family._cluster_labels(check_window(rr)[np.newaxis])[0, :-1].astype(np.int64)
    clustered = labels >= 0
    largest_first = np.argsort(-np.bincount(labels[clustered]), kind="stable")
    labels[clustered] = np.argsort(largest_first)[labels[clustered]]
    return labels


@kernel
def _count_and_compare(labels: Ints) -> tuple[Floats, Floats]:
    n_clusters, size_ratio = np.empty(len(labels)), np.empty(len(labels))
    for w in range(len(labels)):
        sizes, highest = np.zeros(labels.shape[1], np.int32), NO_POINT
        for label in labels[w]:
            highest = max(highest, label)
            if label >= 0:
                sizes[label] += 1
        largest = second = 0
        for cluster in range(highest + 1):
            second = max(second, min(largest, sizes[cluster]))
            largest = max(largest, sizes[cluster])
        n_clusters[w] = np.nan if highest == NO_POINT else highest + 1
        size_ratio[w] = ratio(second, largest)
    return n_clusters, size_ratio
