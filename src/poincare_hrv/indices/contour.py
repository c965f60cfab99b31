"""The outline of the Poincaré plot, as seen from its mean point."""

import math
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.compiled import kernel
from ..core.parameters import check_integer
from ..core.points import TIE, mean, points
from ..core.validation import check_window
from .base import Column, IndexFamily

_MOST_ANGLES = 3600
# In sectors. A point on the border between two belongs to the later.
_ON_BORDER = 1e-9


class ContourIndices(IndexFamily):
    """The size and the unevenness of the :func:`contour_profile`.

    Parameters
    ----------
    n_angles : int, default=36
        The number of equal sectors.

    References
    ----------
    Hörtenhuber (2013), section 3.2.11.

    Examples
    --------
    >>> ContourIndices(n_angles=4).transform([[800, 820, 860, 840, 800]]).round(1)
    array([[198.7,   0. ]])
    """

    key = "contour"
    source = "Hörtenhuber 2013"

    def __init__(self, *, n_angles: int = 36) -> None:
        self.n_angles = n_angles

    def _check_parameters(self) -> None:
        check_integer("n_angles", self.n_angles, 2, _MOST_ANGLES)

    def _columns(self) -> list[Column]:
        return [
            Column("contour", "ms·rad", "Integral of the outline's radius over the angle"),
            Column("contour_cv", "", "Coefficient of variation of the outline's radius"),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        profiles = _profiles(X, int(self.n_angles))
        radius = profiles.mean(axis=1)
        return {"contour": 2 * np.pi * radius, "contour_cv": profiles.std(axis=1, ddof=1) / radius}


def contour_profile(rr: Any, n_angles: int = 36) -> Floats:
    """Return the greatest distance from the mean point in each sector of one window's plot.

    Parameters
    ----------
    rr : Recording or array-like of shape (n_beats,)
        Intervals in ms.
    n_angles : int, default=36
        The number of sectors.

    Returns
    -------
    radii : ndarray of shape (n_angles,)
        In ms, 0 for an empty sector, and NaN if there are no points. Sectors run anticlockwise,
        the first starting in the direction of the x axis.

    Examples
    --------
    >>> contour_profile([700, 900, 700, 900, 700], n_angles=4).round()
    array([  0., 141.,   0., 141.])
    """
    n_angles = check_integer("n_angles", n_angles, 2, _MOST_ANGLES)
    return _profiles(check_window(rr)[np.newaxis], n_angles)[0]


@kernel
def _profiles(X: Floats, n_angles: int) -> Floats:
    profiles = np.zeros((len(X), n_angles))
    for w in range(len(X)):
        x, y = points(X[w])
        mean_x, mean_y, squares = mean(x), mean(y), profiles[w]
        for i in range(len(x)):
            dx, dy = x[i] - mean_x, y[i] - mean_y
            dx, dy = dx if abs(dx) > TIE else 0.0, dy if abs(dy) > TIE else 0.0
            turns = math.atan2(dy, dx) / (2 * math.pi) + (dy < 0)
            sector = int(turns * n_angles + _ON_BORDER)
            sector = sector if 0 <= sector < n_angles else 0
            squares[sector] = max(squares[sector], dx * dx + dy * dy)
        for sector in range(n_angles):
            profiles[w, sector] = math.sqrt(squares[sector]) if len(x) else np.nan
    return profiles
