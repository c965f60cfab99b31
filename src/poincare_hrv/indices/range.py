"""The range index of the plot of each interval against its change."""

import numpy as np

from ..algorithms.cells import BIN_WIDTH, cell, count_cells, fullest_cell
from ..core.arrays import Floats, Ints
from ..core.compiled import kernel
from ..core.parameters import check_positive
from ..core.points import points, value_range
from .base import Column, IndexFamily

# A cell with at most this many points is the foot of the peak.
_FOOT = 2


class RangeIndices(IndexFamily):
    """The steepness and the two ranges of the histogram of ``(x, y - x)``, and their product.

    Counts grow with the window, so compare only windows of like length. Beyond a few thousand
    beats ``range_p1`` passes 50, and the index turns negative.

    Parameters
    ----------
    bin_width : float, default=7.8125
        The side of a cell in ms.

    References
    ----------
    Hörtenhuber (2013), section 3.2.9.

    Examples
    --------
    >>> RangeIndices(bin_width=10).transform([[800, 800, 800, 800, 810, 800]])[0].tolist()
    [2.5, 10.0, 20.0, 19000.0]
    """

    key = "range"
    source = "Hörtenhuber 2013"

    def __init__(self, *, bin_width: float = BIN_WIDTH) -> None:
        self.bin_width = bin_width

    def _check_parameters(self) -> None:
        check_positive("bin_width", self.bin_width)

    def _columns(self) -> list[Column]:
        return [
            Column("range_p1", "points/cell", "Mean fall of the counts beside the fullest cell"),
            Column("range_p2", "ms", "Range of x"),
            Column("range_p3", "ms", "Range of the successive differences"),
            Column("range_index", "ms²", "(100 − 2·range_p1)·range_p2·range_p3"),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        p1, p2, p3 = _parts(X, float(self.bin_width)).T
        index = (100 - 2 * p1) * p2 * p3
        return {"range_p1": p1, "range_p2": p2, "range_p3": p3, "range_index": index}


@kernel
def _parts(X: Floats, bin_width: float) -> Floats:
    found = np.full((len(X), 3), np.nan)
    for w in range(len(X)):
        x, y = points(X[w])
        if len(x) == 0:
            continue
        columns, rows = np.empty(len(x)), np.empty(len(x))
        for i in range(len(x)):
            columns[i], rows[i] = cell(x[i], bin_width), cell(y[i] - x[i], bin_width)
        found[w, 0] = _mean_fall(columns, rows, count_cells(columns, rows)[1])
        found[w, 1], found[w, 2] = value_range(x, y, 1.0, 0.0), value_range(x, y, -1.0, 1.0)
    return found


@kernel
def _mean_fall(columns: Floats, rows: Floats, counts: Ints) -> float:
    top = fullest_cell(columns, rows, counts)
    # Each cell before the foot holds more than _FOOT points, which limits the distance to it.
    reach = len(counts) // (_FOOT + 1) + 1
    section = np.zeros(2 * reach + 1)
    for i in range(len(counts)):
        if columns[i] == columns[top] and abs(rows[i] - rows[top]) <= reach:
            section[reach + int(rows[i] - rows[top])] += counts[i]
    fall = 0.0
    for way in (-1, 1):
        steps = 1
        while section[reach + way * steps] > _FOOT:
            steps += 1
        fall += (section[reach] - section[reach + way * steps]) / steps
    return fall / 2
