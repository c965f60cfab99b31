"""The width of the Poincaré plot at its short and its long end."""

import math

import numpy as np

from ..core.arrays import Floats
from ..core.compiled import kernel
from ..core.points import SQRT2, TIE, quantiles, successors
from .base import Column, IndexFamily

_HALF_SLICE = 4.0  # ms
_FEWEST_POINTS = 5


class DispersionIndices(IndexFamily):
    """The central 80 % of the next interval, after a short and after a long one.

    A slice lies at the 10th or the 90th percentile (nearest rank) of x. It reaches 4 ms to either
    side, or as far as its fifth nearest point. The ``rot_`` columns slice the plot across the
    line of identity instead. All need five points.

    References
    ----------
    Hörtenhuber (2013), section 3.2.4.

    Examples
    --------
    >>> rr = [700, 700, 700, 700, 700, 800, 900, 900, 900, 900, 900, 900]
    >>> DispersionIndices().transform([rr])[0, :3].round(1).tolist()
    [60.0, 0.0, -60.0]
    """

    key = "dispersion"
    source = "Hörtenhuber 2013"

    def _columns(self) -> list[Column]:
        return [
            Column("width_10", "ms", "Central 80 % of y at the 10th percentile of x"),
            Column("width_90", "ms", "Central 80 % of y at the 90th percentile of x"),
            Column("width_delta", "ms", "width_90 minus width_10"),
            Column("rot_width_10", "ms", "width_10 of the plot turned by 45°"),
            Column("rot_width_90", "ms", "width_90 of the plot turned by 45°"),
            Column("rot_width_delta", "ms", "rot_width_90 minus rot_width_10"),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        y = successors(X)
        x = np.where(np.isnan(y), np.nan, X)
        short, long = _widths(x, y)
        rot_short, rot_long = _widths((x + y) / SQRT2, (y - x) / SQRT2)
        return {
            "width_10": short,
            "width_90": long,
            "width_delta": long - short,
            "rot_width_10": rot_short,
            "rot_width_90": rot_long,
            "rot_width_delta": rot_long - rot_short,
        }


def _widths(along: Floats, across: Floats) -> Floats:
    """Return the widths of the two slices, in shape (2, n_windows)."""
    slices, longest = _slices(along, across, np.sort(along))
    low, high = quantiles(np.sort(slices[:, :longest]), 0.1, 0.9)
    return (high - low).reshape(-1, 2).T


@kernel
def _slices(along: Floats, across: Floats, ascending: Floats) -> tuple[Floats, int]:
    """Return ``across`` in each slice, two rows a window, and how many columns they fill."""
    slices, longest = np.full((2 * len(along), along.shape[1]), np.nan), 1
    for row in range(len(slices)):
        w, tenths = row // 2, 9 if row % 2 else 1
        ordered, n = ascending[w], 0
        for i in range(len(ordered)):
            n += not math.isnan(ordered[i])
        if n < _FEWEST_POINTS:
            continue
        rank = (tenths * n + 9) // 10 - 1
        position, reach = ordered[rank], math.inf
        # The five nearest points have successive ranks, around the position's own.
        for first in range(max(rank + 1 - _FEWEST_POINTS, 0), min(rank, n - _FEWEST_POINTS) + 1):
            last = first + _FEWEST_POINTS - 1
            reach = min(reach, max(position - ordered[first], ordered[last] - position))
        reach, filled = max(reach, _HALF_SLICE) + TIE, 0
        for i in range(len(ordered)):
            if abs(along[w, i] - position) <= reach:
                slices[row, filled] = across[w, i]
                filled += 1
        longest = max(longest, filled)
    return slices, longest
