"""Cutting windows to an equal number of points."""

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.parameters import check_integer
from .base import BaseFilter


class KeepFirstPoints(BaseFilter):
    """Remove everything after the first ``n_points`` points of the Poincaré plot.

    Many indices depend on the number of points. Placed after the other filters, this one gives
    every window the same number. A window with fewer is left as it is.

    Parameters
    ----------
    n_points : int, default=1000

    References
    ----------
    Hörtenhuber (2013), section 3.6.

    Examples
    --------
    >>> KeepFirstPoints(n_points=2).transform([[800, 810, np.nan, 820, 830, 840]])
    array([[800., 810.,  nan, 820., 830.,  nan]])
    """

    key = "keep_first"

    def __init__(self, n_points: int = 1000) -> None:
        self.n_points = n_points

    def _check_parameters(self) -> None:
        check_integer("n_points", self.n_points, 1)

    def _rejected(self, X: Floats) -> Mask:
        present = ~np.isnan(X)
        points_so_far = np.cumsum(present[:, :-1] & present[:, 1:], axis=1)
        rejected = np.zeros(X.shape, dtype=bool)
        # Point i ends at interval i + 1, so the cut begins at i + 2.
        rejected[:, 2:] = points_so_far[:, :-1] >= self.n_points
        return rejected
