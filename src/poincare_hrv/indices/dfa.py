"""Detrended fluctuation analysis."""

import math

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.compiled import kernel, summing_kernel
from ..core.parameters import check_band
from ..core.points import CANCELLATION, TIE, mean, ratio, running_sums, stretches
from .base import Column, IndexFamily

# A residual below this share of the total sum of squares has lost too many digits by cancellation.
_WELL_KNOWN = 1e-4


class DFAIndices(IndexFamily):
    """The exponents by which fluctuations grow with the size of a box of beats.

    The summed series is cut into boxes without overlap, from the start of each stretch without
    NaN, and a line is taken off in each. Every size in a range is used. Sizes that fit into no
    stretch are left out, and the exponent is NaN if that is more than half of them.

    White noise has 0.5 and Brownian noise 1.5. Small boxes read high: α1 of white noise is 0.58.

    Parameters
    ----------
    short : (int, int), default=(4, 16)
    long : (int, int), default=(16, 64)
        The least and the greatest box of α1 and of α2, in beats.

    References
    ----------
    Peng et al. (1995).

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(800, 20, (1, 50_000))
    >>> DFAIndices().transform(noise).round(1)
    array([[0.6, 0.5]])
    """

    key = "dfa"
    kind = "standard"
    source = "Peng et al. 1995"

    def __init__(
        self, *, short: tuple[int, int] = (4, 16), long: tuple[int, int] = (16, 64)
    ) -> None:
        self.short = short
        self.long = long

    def _check_parameters(self) -> None:
        check_band("short", self.short, 3, integers=True)
        check_band("long", self.long, 3, integers=True)

    def _columns(self) -> list[Column]:
        return [
            Column(
                name,
                "",
                f"Detrended fluctuation exponent at scales of {least} to {greatest} beats",
                beats=(least + greatest) // 2,
            )
            for name, (least, greatest) in self._ranges().items()
        ]

    def _ranges(self) -> dict[str, tuple[int, int]]:
        return {"dfa_alpha1": self.short, "dfa_alpha2": self.long}

    def _compute(self, X: Floats) -> dict[str, Floats]:
        short, long = (np.arange(least, most + 1) for least, most in self._ranges().values())
        sizes = np.concatenate([short, long])
        x, y = np.log(sizes), np.log(_fluctuations(X, sizes))
        return {
            "dfa_alpha1": _slopes(x, y, 0, len(short)),
            "dfa_alpha2": _slopes(x, y, len(short), len(sizes)),
        }


@kernel
def _slopes(x: Floats, y: Floats, start: int, stop: int) -> Floats:
    """Return the slope of each row of ``y`` against ``x``, from start to stop, skipping NaN."""
    slopes = np.empty(len(y))
    for w in range(len(y)):
        n = total = cross = squares = 0.0
        for s in range(start, stop):
            if not math.isnan(y[w, s]):
                n, total = n + 1, total + x[s]
        centre = ratio(total, n)
        for s in range(start, stop):
            if not math.isnan(y[w, s]):
                cross, squares = cross + (x[s] - centre) * y[w, s], squares + (x[s] - centre) ** 2
        slopes[w] = cross / squares if 2 * n >= stop - start else np.nan
    return slopes


@kernel
def _fluctuations(X: Floats, sizes: Ints) -> Floats:
    """Return the root mean square residual for each size of box.

    Running sums of the profile give each box's line in a few steps, whatever its size.
    """
    found, sums = np.zeros((len(X), len(sizes))), np.zeros((X.shape[1] + 1, 3))
    for w in range(len(X)):
        covered, bounds = np.zeros(len(sizes)), stretches(X[w])
        for b in range(len(bounds)):
            rr = X[w, bounds[b, 0] : bounds[b, 1]]
            profile = running_sums(rr, mean(rr))[1:]
            total = moment = squares = 0.0
            for i in range(len(profile)):
                y = profile[i]
                total, moment, squares = total + y, moment + i * y, squares + y * y
                sums[i + 1, 0], sums[i + 1, 1], sums[i + 1, 2] = total, moment, squares
            for s in range(len(sizes)):
                if sizes[s] <= len(profile):
                    end, explained = _explained_squares(sums, len(profile), sizes[s])
                    residual = sums[end, 2] - explained
                    if not residual > _WELL_KNOWN * sums[end, 2]:
                        residual = _residual_squares(profile, sizes[s])
                    found[w, s] += residual
                    covered[s] += end
        for s in range(len(sizes)):
            fluctuation = math.sqrt(found[w, s] / covered[s])
            found[w, s] = 0.0 if fluctuation <= TIE else fluctuation
    return found


@kernel
def _explained_squares(sums: Floats, n: int, size: int) -> tuple[int, float]:
    """Return where the last box ends, and the sum of squares of the lines in all boxes."""
    end, middle = 0, (size - 1) / 2
    levels = tilts = 0.0
    while end + size <= n:
        first, last = np.uintp(end), np.uintp(end + size)
        total = sums[last, 0] - sums[first, 0]
        levels += total * total
        tilts += (sums[last, 1] - sums[first, 1] - middle * total) ** 2
        end, middle = end + size, middle + size
    return end, (levels + tilts * 12 / (size * size - 1.0)) / size


@summing_kernel
def _residual_squares(profile: Floats, size: int) -> float:
    """Add up the boxes' residuals from their own points, which is slower but loses no digits."""
    middle, per_time_squared = (size - 1) / 2, 12 / (size * (size * size - 1.0))
    residual = 0.0
    for first in range(0, len(profile) - size + 1, size):
        total = squares = moment = 0.0
        for i in range(size):
            y = profile[np.uintp(first + i)] - profile[np.uintp(first)]
            total, squares, moment = total + y, squares + y * y, moment + np.int32(i) * y
        left = squares - total * total / size - (moment - middle * total) ** 2 * per_time_squared
        residual += 0.0 if left <= CANCELLATION * squares else left
    return residual
