"""How far the Poincaré plot reaches, and where it is widest."""

import numpy as np

from ..algorithms.cells import BIN_WIDTH, cell, count_cells
from ..core.arrays import Floats
from ..core.compiled import kernel
from ..core.parameters import check_positive
from ..core.points import SQRT2, TIE, points, value_range
from .base import Column, IndexFamily


class ExtentIndices(IndexFamily):
    """The extension index and the lengths L and T. One outlier sets them, so filter first.

    Parameters
    ----------
    bin_width : float, default=7.8125
        The width in ms of the columns among which the extension index seeks the tallest.

    References
    ----------
    Hörtenhuber (2013), sections 3.2.6 and 3.2.7.

    Examples
    --------
    >>> indices = ExtentIndices(bin_width=10).set_output(transform="pandas")
    >>> indices.transform([[800, 810, 840, 810, 790]])[["extension", "length_t"]].round(1)
       extension  length_t
    0       25.0      42.4
    """

    key = "extent"
    source = "Hörtenhuber 2013"

    def __init__(self, *, bin_width: float = BIN_WIDTH) -> None:
        self.bin_width = bin_width

    def _check_parameters(self) -> None:
        check_positive("bin_width", self.bin_width)

    def _columns(self) -> list[Column]:
        return [
            Column("extension", "%", "Where in the range of x the range of y is widest"),
            Column("length_l", "ms", "Range along the line of identity"),
            Column("length_t", "ms", "Range across the line of identity"),
            Column("lt_ratio", "", "Ratio of length_l to length_t"),
            Column("lt_log", "ln ms²", "Natural logarithm of length_l·length_t"),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        extension, along, across = _extents(X, float(self.bin_width)).T
        return {
            "extension": extension,
            "length_l": along,
            "length_t": across,
            "lt_ratio": along / across,
            "lt_log": np.log(along * across),
        }


@kernel
def _extents(X: Floats, bin_width: float) -> Floats:
    found = np.empty((len(X), 3))
    for w in range(len(X)):
        x, y = points(X[w])
        found[w, 0] = _extension(x, y, bin_width)
        found[w, 1] = value_range(x, y, 1 / SQRT2, 1 / SQRT2)
        found[w, 2] = value_range(x, y, -1 / SQRT2, 1 / SQRT2)
    return found


@kernel
def _extension(x: Floats, y: Floats, bin_width: float) -> float:
    columns, low, high = np.empty(len(x)), np.empty(len(x)), np.empty(len(x))
    for i in range(len(x)):
        columns[i], low[i], high[i] = cell(x[i], bin_width), y[i], y[i]
    first, _ = count_cells(columns, columns)
    widest = 0.0
    for i in range(len(x)):
        owner = first[i]
        low[owner], high[owner] = min(low[owner], y[i]), max(high[owner], y[i])
        widest = max(widest, high[owner] - low[owner])
    leftmost, rightmost, chosen = np.inf, -np.inf, np.inf
    for i in range(len(x)):
        leftmost, rightmost = min(leftmost, columns[i]), max(rightmost, columns[i])
        if high[i] - low[i] >= widest - TIE:
            chosen = min(chosen, columns[i])
    return 100 * (chosen - leftmost) / (rightmost - leftmost)
