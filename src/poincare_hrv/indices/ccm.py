"""The complex correlation measure: how the points move from beat to beat."""

import math

import numpy as np

from ..core.arrays import Floats
from ..core.compiled import summing_kernel
from ..core.parameters import check_integer
from ..core.points import lagged_points, ratio, sd1_sd2, stretches
from .base import Column, IndexFamily


class ComplexCorrelationIndices(IndexFamily):
    """The mean area of the triangle of three successive points, over the ellipse's area.

    Parameters
    ----------
    lag : int, default=1
        Points are ``(r[i], r[i + lag])``, for the triangles and for the ellipse.

    References
    ----------
    Hörtenhuber (2013), section 3.2.10.

    Examples
    --------
    >>> ComplexCorrelationIndices().transform([[800, 820, 860, 840, 800]]).round(3)
    array([[ 0.477, -0.477]])
    """

    key = "ccm"
    source = "Hörtenhuber 2013"

    def __init__(self, *, lag: int = 1) -> None:
        self.lag = lag

    def _check_parameters(self) -> None:
        check_integer("lag", self.lag, 1)

    def _columns(self) -> list[Column]:
        return [
            Column(
                "ccm",
                "",
                "Mean area of the triangle of three successive points, divided by the ellipse's "
                "area",
            ),
            Column("ccm_signed", "", "Like ccm, with clockwise turns counted negative"),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        absolute, signed = _relative_areas(X, int(self.lag))
        return {"ccm": absolute, "ccm_signed": signed}


@summing_kernel
def _relative_areas(X: Floats, lag: int) -> tuple[Floats, Floats]:
    absolute, signed = np.empty(len(X)), np.empty(len(X))
    for w in range(len(X)):
        n, total, signed_total = 0, 0.0, 0.0
        for start, stop in stretches(X[w]):
            x, y = X[w][start:stop], X[w][start + lag : stop]
            for i in range(len(y) - 2):
                cross = (x[i + 1] - x[i]) * (y[i + 2] - y[i]) - (x[i + 2] - x[i]) * (
                    y[i + 1] - y[i]
                )
                n, total, signed_total = n + 1, total + abs(cross), signed_total + cross
        x, y = lagged_points(X[w], lag)
        sd1, sd2 = sd1_sd2(x, y, 1)
        scale = 2 * n * math.pi * sd1 * sd2
        absolute[w], signed[w] = ratio(total, scale), ratio(signed_total, scale)
    return absolute, signed
