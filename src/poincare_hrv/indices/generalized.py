"""Generalized Poincaré plots: the time of j beats before a beat against that of k after it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats, Ints
from ..core.compiled import kernel, summing_kernel
from ..core.parameters import check_integer, check_integers
from ..core.points import CANCELLATION, TIE, intervals, mean, ratio, running_sums, stretches
from ..core.validation import check_window
from .base import Column, IndexFamily

_FEWEST_BEATS = 10
_HIGHEST_ORDER = 1000
# A maximum must stand out from its neighbours by more than rounding noise.
_STANDS_OUT = 1e-10


class GeneralizedPoincareIndices(IndexFamily):
    """Summaries of the matrix :func:`generalized_correlations`.

    Parameters
    ----------
    max_order : int, default=50
        The side of the matrix that the mean, the asymmetry and the maxima are taken from.
    orders : int or sequence of int, default=(2, 3, 4, 5, 10, 20, 50)
        The k for which the plot with j = k gets columns of its own.

    References
    ----------
    Platiša et al. (2022), section 2.4.

    Examples
    --------
    >>> indices = GeneralizedPoincareIndices(orders=3).set_output(transform="pandas")
    >>> indices.transform([[700, 900] * 20])[["gpp_r_3"]].round(6)
       gpp_r_3
    0     -1.0
    """

    key = "generalized"
    source = "Platiša et al. 2022"

    def __init__(
        self, *, max_order: int = 50, orders: int | Sequence[int] = (2, 3, 4, 5, 10, 20, 50)
    ) -> None:
        self.max_order = max_order
        self.orders = orders

    def _check_parameters(self) -> None:
        check_integer("max_order", self.max_order, 1, _HIGHEST_ORDER)
        self._orders()

    def _orders(self) -> tuple[int, ...]:
        return check_integers("orders", self.orders, 1, _HIGHEST_ORDER)

    def _columns(self) -> list[Column]:
        return [
            *(
                Column(
                    f"gpp_{name}_{k}",
                    "",
                    f"{meaning} of the sums of {k} intervals before and after a beat",
                    beats=2 * k,
                )
                for name, meaning in (("r", "Correlation"), ("sd1_sd2", "Ratio of SD1 to SD2"))
                for k in self._orders()
            ),
            Column("gpp_r_mean", "", "Mean of the generalized plots' correlations r(j,k)"),
            Column("gpp_nai", "", "Normalised asymmetry index of the matrix r(j,k)"),
            Column("gpp_n_maxima", "", "Number of the local maxima of r(j,k)"),
            Column("gpp_maxima_offset", "beats", "Mean of abs(j − k) at the maxima of r(j,k)"),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        orders = self._orders()
        size = int(max(self.max_order, *orders))
        diagonal, summary = _describe(X, int(self.max_order), size)
        r_mean, nai, n_maxima, offset = summary.T
        return {
            **{f"gpp_r_{k}": diagonal[:, 0, k - 1] for k in orders},
            **{f"gpp_sd1_sd2_{k}": diagonal[:, 1, k - 1] for k in orders},
            "gpp_r_mean": r_mean,
            "gpp_nai": nai,
            "gpp_n_maxima": n_maxima,
            "gpp_maxima_offset": offset,
        }


def generalized_correlations(rr: Any, max_order: int = 50) -> Floats:
    """Correlate the sum of the j intervals before a beat with the sum of the k after it.

    Parameters
    ----------
    rr : Recording or array-like of shape (n_beats,)
        Intervals in ms.
    max_order : int, default=50
        The greatest j and k.

    Returns
    -------
    r : ndarray of shape (max_order, max_order)
        ``r[j - 1, k - 1]`` is Pearson's r over the beats whose j + k intervals hold no NaN. It is
        NaN below 10 such beats, or if a sum is constant.

    Examples
    --------
    >>> generalized_correlations([700, 900] * 20, max_order=2).round(6)
    array([[-1., nan],
           [nan, nan]])
    """
    max_order = check_integer("max_order", max_order, 1, _HIGHEST_ORDER)
    return _correlations(check_window(rr), max_order)[0]


def generalized_maxima(r: ArrayLike) -> Ints:
    """Return (j, k) of the interior cells of a matrix r(j,k) that exceed all eight neighbours.

    Parameters
    ----------
    r : array-like of shape (max_order, max_order)
        From :func:`generalized_correlations`.

    Returns
    -------
    ndarray of shape (n_maxima, 2)
        The orders j and k, which count from 1.

    Examples
    --------
    >>> generalized_maxima([[0, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0]])
    array([[2, 3]])
    """
    matrix = np.array(r, dtype=np.float64, order="C")
    if matrix.ndim != 2:
        raise ValueError(
            f"r must be a matrix, as from generalized_correlations(rr); got shape {matrix.shape}."
        )
    return _maxima(matrix, *matrix.shape)


@kernel
def _describe(X: Floats, max_order: int, size: int) -> tuple[Floats, Floats]:
    diagonal, summary = np.empty((len(X), 2, size)), np.empty((len(X), 4))
    for w in range(len(X)):
        r, ratios = _correlations(X[w], size)
        for k in range(size):
            diagonal[w, 0, k], diagonal[w, 1, k] = r[k, k], ratios[k]
        summary[w, 0], summary[w, 1] = _mean_and_asymmetry(r, max_order)
        maxima, offsets = _maxima(r, max_order, max_order), 0.0
        for i in range(len(maxima)):
            offsets += abs(maxima[i, 0] - maxima[i, 1])
        summary[w, 2] = np.nan if math.isnan(summary[w, 0]) else len(maxima)
        summary[w, 3] = ratio(offsets, len(maxima))
    return diagonal, summary


@summing_kernel
def _moving_sums(row: Floats, size: int) -> tuple[Floats, Floats, Floats]:
    """Return the totals of the moving sums and of their squares, which is all that r needs.

    ``whole[:, m - 1]`` holds the total, the total of squares and the count of all sums of m
    intervals. A sum before a beat needs k intervals after it, so the last k sums of each stretch
    must be left out: their totals are ``tails[:, k - 1, m - 1]``. Likewise, ``heads`` holds the
    totals of the first j sums, which cannot stand after a beat.
    """
    whole = np.zeros((3, 2 * size))
    heads, tails = np.zeros((2, size, size)), np.zeros((2, size, size))
    centre = mean(intervals(row))
    for start, stop in stretches(row):
        sums, n = running_sums(row[start:stop], centre), stop - start
        for m in range(min(2 * size, n)):
            ends, total, squares = sums[m + 1 :], 0.0, 0.0
            for i in range(len(ends)):
                total, squares = total + (ends[i] - sums[i]), squares + (ends[i] - sums[i]) ** 2
            whole[0, m] += total
            whole[1, m] += squares
            whole[2, m] += len(ends)
        _add_first_sums(sums, heads)
        _add_first_sums(running_sums(row[start:stop][::-1], centre), tails)
    for edge in (heads, tails):
        for power in range(2):
            for skipped in range(1, size):
                later, earlier = edge[power, skipped], edge[power, skipped - 1]
                for m in range(size):
                    later[m] += earlier[m]
    return whole, heads, tails


@kernel
def _add_first_sums(sums: Floats, edge: Floats) -> None:
    size = edge.shape[1]
    for start in range(min(size, len(sums) - 1)):
        ends, totals, squares = sums[start + 1 : start + 1 + size], edge[0, start], edge[1, start]
        origin = sums[start]
        for m in range(len(ends)):
            totals[m] += ends[m] - origin
            squares[m] += (ends[m] - origin) ** 2


@kernel
def _correlations(row: Floats, size: int) -> tuple[Floats, Floats]:
    """Return r(j,k), and SD1/SD2 for j = k, in time linear in the window and in ``size``.

    Both sums together are one moving sum of j + k, so the covariance follows from three variances.
    """
    whole, heads, tails = _moving_sums(row, size)
    total, squares, count = whole[0], whole[1], whole[2]
    joint, noise = np.empty(2 * size), np.empty(2 * size)
    for m in range(2 * size):
        joint[m] = squares[m] - total[m] ** 2 / count[m] if count[m] >= _FEWEST_BEATS else np.nan
        noise[m] = CANCELLATION * squares[m] + count[m] * TIE**2
    before, after = _scatter_without(tails, whole, noise), _scatter_without(heads, whole, noise)
    r, ratios = np.empty((size, size)), np.empty(size)
    for j in range(size):
        both = joint[j + 1 :]
        for k in range(size):
            first, second = before[k, j], after[j, k]
            value = (both[k] - first - second) / (2 * math.sqrt(first * second))
            value = 1.0 if value > 1 else -1.0 if value < -1 else value  # unlike min, keeps NaN
            r[j, k] = value if first * second > 0 else np.nan
        along, across = both[j], 2 * (before[j, j] + after[j, j]) - both[j]
        across = 0.0 if across <= 4 * noise[j] else across
        ratios[j] = math.sqrt(across / along) if along > noise[2 * j + 1] else np.nan
    return r, ratios


@kernel
def _scatter_without(edge: Floats, whole: Floats, noise: Floats) -> Floats:
    """Return the centred sums of squares of the moving sums that are not in ``edge``."""
    size = edge.shape[1]
    found = np.empty((size, size))
    for skipped in range(size):
        count = whole[2, skipped + 1 :]
        for m in range(size):
            total = whole[0, m] - edge[0, skipped, m]
            value = whole[1, m] - edge[1, skipped, m] - total * total / count[m]
            found[skipped, m] = value if value > noise[m] else 0.0
    return found


@summing_kernel
def _mean_and_asymmetry(r: Floats, size: int) -> tuple[float, float]:
    n = total = excess = magnitude = 0.0
    for j in range(size):
        for k in range(size):
            defined = not math.isnan(r[j, k])
            mirrored = 0.0 if math.isnan(r[j, k] + r[k, j]) else r[j, k]
            n, total = n + defined, total + (r[j, k] if defined else 0.0)
            excess += mirrored * (int(j > k) - int(j < k))
            magnitude += abs(mirrored)
    return ratio(total, n), ratio(excess, magnitude)


@kernel
def _maxima(r: Floats, height: int, width: int) -> Ints:
    found, n = np.empty((height * width // 4 + 1, 2), np.int64), 0
    for j in range(1, height - 1):
        above, own, below = r[j - 1], r[j], r[j + 1]
        for k in range(width - 2):
            top = own[k + 1] - _STANDS_OUT
            if (top > own[k]) & (top > own[k + 2]):
                is_maximum = True
                for beside in range(k, k + 3):
                    is_maximum &= (top > above[beside]) & (top > below[beside])
                found[n, 0], found[n, 1] = j + 1, k + 2
                n += is_maximum
    return found[:n]
