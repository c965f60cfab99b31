"""Filtering by clusters of the Poincaré plot."""

import math

import numpy as np

from ..algorithms.edbscan import NO_POINT, EDBSCANMixin
from ..core.arrays import Floats, Ints, Mask
from ..core.compiled import kernel
from ..core.parameters import check_number
from ..core.points import TIE, ratio
from .base import BaseFilter


class EDBSCANFilter(EDBSCANMixin, BaseFilter):
    """Keep the sinus cluster of the Poincaré plot, as found by ensemble DBSCAN.

    DBSCAN runs at ``n_runs`` radii, and points that share a cluster in at least half of the runs
    are put together. The sinus cluster holds the clustered point nearest to the mean point plus
    ``shift``. An interval stays when it is part of a sinus point; where that would leave a
    rejected point whole, that point's second interval goes too. Of a window without any cluster,
    nothing stays.

    Parameters
    ----------
    eps_range : (float, float), optional
        The least and the greatest radius in ms. By default they follow from D4, the distance of
        each distinct point to its fourth nearest (to the farthest, if there are fewer).
    spread : float in [0, 1], default=0.125
        How far the default radii reach from the mean of D4 towards its minimum and maximum.
    n_runs : int, default=10
        The number of evenly spaced radii. A single run uses the least.
    min_samples : int, default=4
        How many points within the radius, itself and duplicates included, make a core point.
        Time and memory grow in proportion.
    noise_per_hour : float, default=10
        A cluster is noise if it has fewer points than this per hour of usable intervals, or fewer
        than ``min_samples``.
    max_rr : float, default=2500
        Longer intervals are removed before clustering, in ms.
    shift : float, default=10
        Added to both coordinates of the mean point, which premature beats pull down, in ms.

    See Also
    --------
    cluster_labels : The clusters themselves.

    References
    ----------
    Hörtenhuber (2013), sections 3.2.1 and 3.4.

    Examples
    --------
    >>> rr = [800, 810, 805, 815, 800, 500, 1100, 810, 800, 805]
    >>> EDBSCANFilter(eps_range=(15, 30)).transform([rr])
    array([[800., 810., 805., 815., 800.,  nan,  nan, 810., 800., 805.]])
    """

    key = "edbscan"

    def __init__(
        self,
        *,
        eps_range: tuple[float, float] | None = None,
        spread: float = 0.125,
        n_runs: int = 10,
        min_samples: int = 4,
        noise_per_hour: float = 10,
        max_rr: float = 2500,
        shift: float = 10,
    ) -> None:
        self.eps_range = eps_range
        self.spread = spread
        self.n_runs = n_runs
        self.min_samples = min_samples
        self.noise_per_hour = noise_per_hour
        self.max_rr = max_rr
        self.shift = shift

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("shift", self.shift, ends="()")

    def _rejected(self, X: Floats) -> Mask:
        return _outside_sinus_cluster(X, self._cluster_labels(X), float(self.shift))


@kernel
def _sinus_cluster(row: Floats, labels: Ints, shift: float) -> int:
    """Return the cluster nearest to the shifted mean point, or a label that no point has."""
    sum_x, sum_y, n = 0.0, 0.0, 0
    for i in range(len(row) - 1):
        if labels[i] != NO_POINT:
            sum_x, sum_y, n = sum_x + row[i], sum_y + row[i + 1], n + 1
    x, y = ratio(sum_x, n) + shift, ratio(sum_y, n) + shift
    sinus, nearest = len(row), math.inf
    for i in range(len(row) - 1):
        if labels[i] >= 0:
            distance = math.sqrt((row[i] - x) ** 2 + (row[i + 1] - y) ** 2)
            if distance < nearest - TIE:
                sinus, nearest = labels[i], distance
    return sinus


@kernel
def _outside_sinus_cluster(X: Floats, labels: Ints, shift: float) -> Mask:
    rejected = np.empty(X.shape, np.bool_)
    for w in range(len(X)):
        sinus = _sinus_cluster(X[w], labels[w], shift)
        for i in range(X.shape[1]):
            ends_sinus_point = i >= 1 and labels[w, i - 1] == sinus
            follows_kept_interval = i >= 2 and labels[w, i - 2] == sinus
            starts_sinus_point = labels[w, i] == sinus
            kept = ends_sinus_point or (starts_sinus_point and not follows_kept_interval)
            rejected[w, i] = not kept
    return rejected
