"""Segmented Poincaré plot analysis."""

import math

import numpy as np

from ..core.arrays import Floats
from ..core.compiled import kernel
from ..core.points import SQRT2, TIE, mean, points, sd1_sd2
from .base import Column, IndexFamily

_SIDE = 12


class SegmentedIndices(IndexFamily):
    """The share of the points in each row and each column of a grid that is fitted to the cloud.

    The cloud is turned by 45° about its mean, so that the line of identity lies level. Around the
    mean lie 12 × 12 cells, each SD2 wide and SD1 high. Columns count from the short intervals to
    the long ones, and rows from the greatest lengthening down. A point on a border goes to the
    higher number, and one outside the grid to none.

    Points on the line of identity all fall into row 6 or all into row 7, as the mean lies a hair
    below or above it. Where coarse sampling makes many such ties, use the sum of the two rows.

    References
    ----------
    Voss et al. (2010).

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(800, 20, (1, 100_000))
    >>> indices = SegmentedIndices().set_output(transform="pandas")
    >>> indices.transform(noise)[["sppa_row_6", "sppa_column_9"]].round()
       sppa_row_6  sppa_column_9
    0        34.0            2.0
    """

    key = "segmented"
    source = "Voss et al. 2010"

    def _columns(self) -> list[Column]:
        axes = (("row", "SD1", "above", "below"), ("column", "SD2", "left of", "right of"))
        columns = []
        for axis, unit, before, after in axes:
            for k in range(1, _SIDE + 1):
                if 2 * k <= _SIDE:
                    near, side = _SIDE // 2 - k, before
                else:
                    near, side = k - 1 - _SIDE // 2, after
                meaning = f"Share of the points {near} to {near + 1} {unit} {side} the mean"
                columns.append(Column(f"sppa_{axis}_{k}", "%", meaning))
        return columns

    def _compute(self, X: Floats) -> dict[str, Floats]:
        names = (column.name for column in self._columns())
        return dict(zip(names, _percentages(X).T, strict=True))


@kernel
def _percentages(X: Floats) -> Floats:
    found = np.zeros((len(X), 2 * _SIDE))
    for w in range(len(X)):
        x, y = points(X[w])
        sd1, sd2 = sd1_sd2(x, y, 1)
        mean_x, mean_y = mean(x), mean(y)
        for i in range(len(x)):
            dx, dy = x[i] - mean_x, y[i] - mean_y
            row = ((dx - dy) / SQRT2 + TIE) / sd1 + _SIDE / 2
            column = ((dx + dy) / SQRT2 + TIE) / sd2 + _SIDE / 2
            if 0 <= row < _SIDE and 0 <= column < _SIDE:
                found[w, int(row)] += 1
                found[w, _SIDE + int(column)] += 1
        has_grid = 0 < sd1 < math.inf and 0 < sd2 < math.inf
        for k in range(2 * _SIDE):
            found[w, k] *= 100 / len(x) if has_grid else np.nan
    return found
