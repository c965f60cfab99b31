"""How closely the points of the plot repeat one another."""

import math

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.compiled import kernel
from ..core.points import positions_by_value, quantiles
from .base import Column, IndexFamily

_QUARTILES = {"q1": "Lower quartile", "median": "Median", "q3": "Upper quartile"}
_DIMENSIONS = {2: "point", 3: "triple"}


class NeighbourIndices(IndexFamily):
    """Quartiles of the distance from each point, and each triple, to the nearest other one.

    Ectopic beats repeat their patterns, so their points have close neighbours however far they
    lie from the sinus cloud. Those of atrial fibrillation have none. A distance is the largest
    difference in any coordinate, over the median interval, so it does not depend on the heart
    rate. It shrinks as points are added: compare only windows of like length.

    Examples
    --------
    >>> indices = NeighbourIndices().set_output(transform="pandas")
    >>> bigeminy = [600, 1000, 610, 1000, 600, 1020]
    >>> indices.transform([bigeminy])[["neighbour_2d_median", "neighbour_3d_median"]].round(4)
       neighbour_2d_median  neighbour_3d_median
    0               0.0124               0.0186
    """

    key = "neighbours"
    source = "This package"

    def _columns(self) -> list[Column]:
        return [
            Column(
                f"neighbour_{dimension}d_{name}",
                "",
                f"{quartile} of the distance to the nearest other {what}, divided by the median "
                "interval",
            )
            for dimension, what in _DIMENSIONS.items()
            for name, quartile in _QUARTILES.items()
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        order = positions_by_value(X)
        (median,) = quantiles(np.take_along_axis(X, order, axis=1), 0.5)
        found = {}
        for dimension in _DIMENSIONS:
            distances = np.sort(_nearest_distances(X, order, dimension))
            for name, values in zip(_QUARTILES, quantiles(distances, 0.25, 0.5, 0.75), strict=True):
                found[f"neighbour_{dimension}d_{name}"] = values / median
        return found


@kernel
def _nearest_distances(X: Floats, order: Ints, dimension: int) -> Floats:
    """Return each row's distances in no particular order, padded with NaN."""
    width = X.shape[1]
    found = np.full(X.shape, np.nan)
    a, b, c = np.empty(width), np.empty(width), np.empty(width)
    for w in range(len(X)):
        row, n = X[w], 0
        for i in order[w]:
            if i + dimension <= width:
                # In two dimensions the third coordinate repeats the second, which changes nothing.
                a[n], b[n], c[n] = row[i], row[i + 1], row[i + dimension - 1]
                n += not (math.isnan(a[n]) or math.isnan(b[n]) or math.isnan(c[n]))
        if n < 2:
            continue
        for i in range(n):
            nearest = np.inf
            for step in (-1, 1):
                j = i + step
                # The points are sorted by `a`, so none beyond this one can be nearer.
                while 0 <= j < n and abs(a[j] - a[i]) < nearest:
                    distance = max(abs(a[j] - a[i]), abs(b[j] - b[i]), abs(c[j] - c[i]))
                    nearest, j = min(nearest, distance), j + step
            found[w, i] = nearest
    return found
