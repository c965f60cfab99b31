"""The Poincaré plot as a picture, for classifiers of images."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.compiled import kernel
from ..core.parameters import check_choice, check_integer, check_number, check_switch
from ..core.points import TIE, points
from .base import Column, IndexFamily

_VALUES = {
    "counts": "Points",
    "shares": "Share of the points",
    "occupancy": "Whether there is a point",
}
_INTERVAL_AXES, _DIFFERENCE_REACH = (300, 2000), 400
_LARGEST_SIDE = 1024


class PoincareImage(IndexFamily):
    """Turn each window's Poincaré plot into a picture: a 2-D histogram on fixed axes.

    Pixel ``[i, j]`` has the points whose first interval lies in the i-th part of the axis and whose
    second lies in the j-th, as in :func:`numpy.histogram2d`. Show a picture with
    ``imshow(picture.T, origin="lower")``. No point spans a NaN. Points beyond the axes are left
    out, with a warning if they are the majority.

    Parameters
    ----------
    n : int, default=32
        Pixels along each axis.
    low, high : float, default=300 and 2000
        The ends of both axes, in ms. They are the same for every window, so the picture shows the
        heart rate too.
    values : {"counts", "shares", "occupancy"}, default="counts"
        The number of points in a pixel; their share of all the window's points, which is NaN if it
        has none; or 1 where there is any.
    differences : bool, default=False
        Plot each successive difference against the next, which is the second-order difference
        plot. The axes then run from -400 to 400 ms by default, and one given end is mirrored.
    flatten : bool, default=True
        Give shape (n_windows, n * n), as scikit-learn needs, or else (n_windows, n, n).

    Examples
    --------
    >>> PoincareImage(n=2, low=600, high=1000, flatten=False).transform([[700, 900, 900, 700, 900]])
    array([[[0., 2.],
            [1., 1.]]])
    """

    key = "image"

    def __init__(
        self,
        n: int = 32,
        low: float = 300,
        high: float = 2000,
        *,
        values: str = "counts",
        differences: bool = False,
        flatten: bool = True,
    ) -> None:
        self.n = n
        self.low = low
        self.high = high
        self.values = values
        self.differences = differences
        self.flatten = flatten

    def _check_parameters(self) -> None:
        check_integer("n", self.n, 1, _LARGEST_SIDE)
        check_number("low", self.low, ends="()")
        check_number("high", self.high, -np.inf if self.differences else self.low, ends="()")
        check_choice("values", self.values, _VALUES)
        check_switch("differences", self.differences)
        check_switch("flatten", self.flatten)
        low, high = self._axes()
        if self.differences and not low < 0 < high:
            raise ValueError(
                "Differences lie around 0, so low must be below it and high above, as in "
                f"low=-200, high=200; got {low:g} and {high:g}."
            )

    def _axes(self) -> tuple[float, float]:
        low, high = float(self.low), float(self.high)
        if not self.differences:
            return low, high
        given = [
            end for end, usual in zip((low, high), _INTERVAL_AXES, strict=True) if end != usual
        ]
        reach = abs(given[0]) if given else _DIFFERENCE_REACH
        return (low, high) if len(given) == 2 else (-reach, reach)

    def _columns(self) -> Sequence[Column]:
        name = "difference_pixel" if self.differences else "pixel"
        return [
            Column(f"{name}_{i}_{j}", "", f"{_VALUES[self.values]} at x = {i}, y = {j}")
            for i, j in np.ndindex(self.n, self.n)
        ]

    def _compute(self, X: Floats) -> Mapping[str, Floats]:
        names = [column.name for column in self._columns()]
        return dict(zip(names, self._pictures(X).T, strict=True))

    def _transform(self, X: Floats) -> Floats:
        pictures = self._pictures(X)
        return pictures if self.flatten else pictures.reshape(len(X), self.n, self.n)

    def _pictures(self, X: Floats) -> Floats:
        if self.differences:
            X = np.diff(X)
            X.flags.writeable = False  # the one type that the kernels are compiled for
        low, high = self._axes()
        counts, n_points = _histograms(X, int(self.n), low, high)
        if counts.sum() < n_points.sum() / 2:
            warnings.warn(
                f"Most points lie outside the picture, whose axes run from {low:g} to {high:g} ms. "
                "Choose low and high to hold them.",
                stacklevel=2,
            )
        if self.values == "shares":
            counts /= np.where(n_points, n_points, np.nan)[:, np.newaxis]
        return np.minimum(counts, 1, out=counts) if self.values == "occupancy" else counts


@kernel
def _histograms(X: Floats, n: int, low: float, high: float) -> tuple[Floats, Floats]:
    counts, n_points = np.zeros((len(X), n * n)), np.empty(len(X))
    # A value on an edge belongs to the pixel above it, whatever its rounding noise.
    first, last, per_ms = low - TIE, high + TIE, n / (high - low)
    for w in range(len(X)):
        x, y = points(X[w])
        n_points[w] = len(x)
        for k in range(len(x)):
            if first <= x[k] <= last and first <= y[k] <= last:
                i = min(int((x[k] - first) * per_ms), n - 1)
                j = min(int((y[k] - first) * per_ms), n - 1)
                counts[w, i * n + j] += 1
    return counts, n_points
