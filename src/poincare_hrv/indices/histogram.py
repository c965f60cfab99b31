"""The Poincaré plot as a 3-D histogram: its peaks and how tightly it gathers."""

import numpy as np

from ..algorithms.cells import BIN_WIDTH, cell, count_cells, fullest_cell
from ..core.arrays import Floats
from ..core.compiled import kernel
from ..core.parameters import check_integer, check_positive
from ..core.points import SQRT2, points
from .base import Column, IndexFamily


class HistogramIndices(IndexFamily):
    """Peak and density indices of the counts in square cells.

    The density function ``f(k)`` is the share of the points within ``k`` cells of the fullest
    one. Counts grow with the window, so compare only windows of like length.

    Parameters
    ----------
    bin_width : float, default=7.8125
        The side of a cell in ms.
    min_height : int, default=8
        How many points make a cell a peak.

    References
    ----------
    Hörtenhuber (2013), section 3.2.3.

    Examples
    --------
    >>> indices = HistogramIndices(bin_width=10, min_height=2).set_output(transform="pandas")
    >>> indices.transform([[800, 800, 800, 800, 820]])[["n_peaks", "density_area"]]
       n_peaks  density_area
    0      1.0           2.5
    """

    key = "histogram"
    source = "Hörtenhuber 2013"

    def __init__(self, *, bin_width: float = BIN_WIDTH, min_height: int = 8) -> None:
        self.bin_width = bin_width
        self.min_height = min_height

    def _check_parameters(self) -> None:
        check_positive("bin_width", self.bin_width)
        check_integer("min_height", self.min_height, 1)

    def _columns(self) -> list[Column]:
        return [
            Column("n_peaks", "", f"Cells that hold at least {self.min_height} points"),
            Column("peak_distance", "ms", "Summed distance of the peaks to the line of identity"),
            Column("density_area", "cells", "Area under the share of points near the fullest cell"),
            Column(
                "density_slope",
                "",
                "Density curve's largest step / its mean step",
            ),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        n_peaks, cells_off_line, area, slope = _survey(
            X, float(self.bin_width), int(self.min_height)
        ).T
        return {
            "n_peaks": n_peaks,
            "peak_distance": cells_off_line * self.bin_width / SQRT2,
            "density_area": area,
            "density_slope": slope,
        }


@kernel
def _survey(X: Floats, bin_width: float, min_height: int) -> Floats:
    found = np.full((len(X), 4), np.nan)
    for w in range(len(X)):
        x, y = points(X[w])
        n = len(x)
        if n == 0:
            continue
        columns, rows, rings = np.empty(n), np.empty(n), np.empty(n)
        for i in range(n):
            columns[i], rows[i] = cell(x[i], bin_width), cell(y[i], bin_width)
        _, counts = count_cells(columns, rows)
        top = fullest_cell(columns, rows, counts)
        n_peaks = off_line = farthest = ring_sum = 0.0
        for i in range(n):
            if counts[i] >= min_height:
                n_peaks, off_line = n_peaks + 1, off_line + abs(rows[i] - columns[i])
            rings[i] = max(abs(columns[i] - columns[top]), abs(rows[i] - rows[top]))
            farthest, ring_sum = max(farthest, rings[i]), ring_sum + rings[i]
        # A ring is the cells at one distance k from the fullest. f(k) rises by that ring's share
        # of the points, so its area and largest step follow from the rings alone.
        _, ring_counts = count_cells(rings, rings)
        largest_step = ring_counts[fullest_cell(rings, rings, ring_counts)] / n
        found[w, 0], found[w, 1] = n_peaks, off_line
        found[w, 2], found[w, 3] = farthest + 1 - ring_sum / n, largest_step * (farthest + 1)
    return found
