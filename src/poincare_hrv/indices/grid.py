"""The gridded Poincaré plot: how many cells the points fill, and how evenly."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.compiled import kernel
from ..core.parameters import check_integer, check_integers
from ..core.points import TIE, positions_by_value
from ..core.validation import check_window
from .base import Column, IndexFamily

# Keeps the count table within 64 MB.
_LARGEST_GRID = 4000
# In cells. Sampled intervals can lie exactly on a grid line, and then belong to the cell above.
_ON_LINE = 1e-8


class GridIndices(IndexFamily):
    """Gridded distribution rate (GDR) and entropy (GDE).

    The points are scaled to the unit square, which is cut into ``n`` × ``n`` cells. Both indices
    grow with the number of points, so compare only windows of like length.

    Parameters
    ----------
    n : int or sequence of int, optional
        Cells per side; the results of several sizes are averaged. None is 100 to 200.

    References
    ----------
    Yan et al. (2019), section 2.1.

    Examples
    --------
    >>> GridIndices(n=2).transform([[700, 900, 700, 900, 700]]).round(3)
    array([[ 0.5  , -0.301,  0.693]])
    """

    key = "grid"
    source = "Yan et al. 2019"

    def __init__(self, n: int | Sequence[int] | None = None) -> None:
        self.n = n

    def _check_parameters(self) -> None:
        self._sizes()

    def _sizes(self) -> Ints:
        if self.n is None:
            return np.arange(100, 201)
        return np.array(check_integers("n", self.n, 1, _LARGEST_GRID))

    def _columns(self) -> list[Column]:
        return [
            Column("gdr", "", "Share of the grid's cells that hold a point"),
            Column("log_gdr", "log10", "Logarithm of that share, averaged over the grid sizes"),
            Column("gde", "nat", "Shannon entropy of the points over the cells"),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        sizes, counts = self._sizes(), np.arange(X.shape[1] + 1)
        c_log_c = counts * np.log(np.maximum(counts, 1))
        gdr, log_gdr, gde = _sweep(X, positions_by_value(X), sizes, c_log_c).T / len(sizes)
        return {"gdr": gdr, "log_gdr": log_gdr, "gde": gde}


def gridded_plot(rr: Any, n: int = 100) -> Ints:
    """Count the points of one window in each cell of an ``n`` × ``n`` grid.

    Parameters
    ----------
    rr : Recording or array-like of shape (n_beats,)
        Intervals in ms.
    n : int, default=100
        Cells along each axis.

    Returns
    -------
    counts : ndarray of shape (n, n)
        ``counts[i, j]`` holds the points with x in the i-th and y in the j-th part of their
        common range. It is all zero when the points have no range.

    Examples
    --------
    >>> gridded_plot([700, 900, 900, 700, 900], n=2)
    array([[0, 2],
           [1, 1]])
    """
    n = check_integer("n", n, 1, _LARGEST_GRID)
    row = check_window(rr)
    scaled, x, y, weights = _distinct_points(row, positions_by_value(row))
    cells = np.array([_cell(level, n) for level in scaled], dtype=np.int64)
    counts = np.zeros((n, n), dtype=np.int64)
    np.add.at(counts, (cells[x], cells[y]), weights)
    return counts


@kernel
def _cell(scaled: float, n: int) -> np.int32:
    return min(np.int32(scaled * n + _ON_LINE), np.int32(n - 1))


@kernel
def _distinct_points(row: Floats, ascending: Ints) -> tuple[Floats, Ints, Ints, Ints]:
    """Return the distinct coordinates, scaled to [0, 1], and the distinct points.

    A point is given by the rank of its x, the rank of its y and its count. All four arrays are
    empty if the points have no range.
    """
    begins_point = np.zeros(len(row), np.bool_)
    for i in range(len(row) - 1):
        begins_point[i] = not math.isnan(row[i + 1] - row[i])
    levels, rank = np.empty(len(row)), np.empty(len(row), np.uint32)
    n_levels = 0
    for i in ascending:
        if begins_point[i] or begins_point[i - 1]:
            n_levels += n_levels == 0 or row[i] > levels[n_levels - 1]
            levels[n_levels - 1], rank[i] = row[i], n_levels - 1

    # Unsigned, so that the sweep's look-ups need no test for a negative index.
    x, y, weights = np.zeros((3, len(row)), np.uint32)
    if n_levels == 0 or not TIE < levels[n_levels - 1] - levels[0] < np.inf:
        return levels[:0], x[:0], y[:0], weights[:0]
    # In the order of x, a point can only repeat the latest one with the same y.
    latest, twin, repeats = np.full(n_levels, -1), np.empty(len(row), np.int64), np.zeros_like(x)
    for i in ascending:
        if begins_point[i]:
            other = latest[rank[i + 1]]
            twin[i] = latest[rank[i + 1]] = other if other >= 0 and rank[other] == rank[i] else i
            repeats[twin[i]] += 1
    # The points are listed in order of time. Their sorted order depends on the row's padding, and
    # would change the last digit of a sum.
    n = 0
    for i in range(len(row)):
        if begins_point[i] and repeats[twin[i]]:
            x[n], y[n], weights[n] = rank[i], rank[i + 1], repeats[twin[i]]
            n, repeats[twin[i]] = n + 1, 0
    lowest, span = levels[0], levels[n_levels - 1] - levels[0]
    for level in range(n_levels):
        levels[level] = (levels[level] - lowest) / span
    return levels[:n_levels], x[:n], y[:n], weights[:n]


@kernel
def _sweep(X: Floats, ascending: Ints, sizes: Ints, c_log_c: Floats) -> Floats:
    """Return gdr, log_gdr and gde of each window, summed over the sizes."""
    sums = np.zeros((len(X), 3))
    table = np.zeros(sizes.max() ** 2, np.uint32)
    cells, slots = np.empty((2, X.shape[1]), np.uint32)
    for w in range(len(X)):
        scaled, x, y, weights = _distinct_points(X[w], ascending[w])
        if len(x) == 0:
            sums[w] = np.nan
            continue
        n_points, unmerged, finest_step = 0, 0.0, 1.0
        for weight in weights:
            n_points, unmerged = n_points + weight, unmerged + c_log_c[weight]
        for level in range(1, len(scaled)):
            finest_step = min(finest_step, scaled[level] - scaled[level - 1])
        for n in sizes:
            # A grid finer than the sampling lattice gives each distinct point a cell of its own.
            filled, concentration = len(x), unmerged
            if finest_step * n <= 1 + 1e-6:
                for level in range(len(scaled)):
                    cells[level] = _cell(scaled[level], n)
                for i in range(len(x)):
                    slot = slots[i] = np.uint32(cells[x[i]] * n + cells[y[i]])
                    table[slot] += weights[i]
                filled, concentration = 0, 0.0
                for i in range(len(x)):
                    count, table[slots[i]] = table[slots[i]], 0
                    filled += count > 0
                    concentration += c_log_c[count]
            sums[w, 0] += filled / n**2
            sums[w, 1] += math.log10(filled / n**2)
            sums[w, 2] += (c_log_c[n_points] - concentration) / n_points
    return sums
