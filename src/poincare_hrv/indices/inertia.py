"""The principal axes of the Poincaré plot."""

import math

import numpy as np

from ..core.arrays import Floats
from ..core.compiled import kernel
from ..core.points import CANCELLATION, deviation, points, scatter
from .base import Column, IndexFamily


class InertiaIndices(IndexFamily):
    """The half-axes of the ellipse of inertia, which unlike SD1 and SD2 may lie at any angle.

    They are the square roots of the eigenvalues of the points' covariance matrix.

    References
    ----------
    Hörtenhuber (2013), section 3.2.5.

    Examples
    --------
    >>> InertiaIndices().transform([[800, 820, 860, 840, 800]]).round(1)
    array([[25.8, 25.8,  1. ]])
    """

    key = "inertia"
    source = "Hörtenhuber 2013"

    def _columns(self) -> list[Column]:
        return [
            Column("inertia_a", "ms", "Spread along the major principal axis"),
            Column("inertia_b", "ms", "Spread along the minor principal axis"),
            Column("inertia_ratio", "", "Ratio of inertia_a to inertia_b"),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        major, minor = _half_axes(X)
        return {"inertia_a": major, "inertia_b": minor, "inertia_ratio": major / minor}


@kernel
def _half_axes(X: Floats) -> tuple[Floats, Floats]:
    major, minor = np.empty(len(X)), np.empty(len(X))
    for w in range(len(X)):
        x, y = points(X[w])
        xx, yy, xy = scatter(x, y)
        middle, offset = (xx + yy) / 2, math.hypot((xx - yy) / 2, xy)
        is_line = middle - offset <= CANCELLATION * middle
        major[w] = deviation(middle + offset, len(x), 1)
        minor[w] = deviation(0.0 if is_line else middle - offset, len(x), 1)
    return major, minor
