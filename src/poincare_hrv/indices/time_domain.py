"""Time-domain statistics."""

import math

import numpy as np

from ..algorithms.cells import BIN_WIDTH, fullest_bin
from ..core.arrays import Floats
from ..core.compiled import kernel, summing_kernel
from ..core.points import TIE, deviation, intervals, mean, points, quantiles, ratio, sd, successors
from .base import Column, IndexFamily


class TimeDomainIndices(IndexFamily):
    """Statistics of the intervals and of their successive differences.

    No difference is taken across a NaN.

    References
    ----------
    Task Force of the ESC and NASPE (1996).

    Examples
    --------
    >>> indices = TimeDomainIndices().set_output(transform="pandas")
    >>> indices.transform([[800, 860, np.nan, 700, 720]])[["mean_rr", "pnn50"]]
       mean_rr  pnn50
    0    770.0   50.0
    """

    key = "time"
    kind = "standard"
    source = "Task Force 1996"

    def _columns(self) -> list[Column]:
        robust = "Descriptive statistic"
        return [
            Column("mean_rr", "ms", "Mean interval"),
            Column("sdnn", "ms", "Standard deviation of the intervals"),
            Column("sdsd", "ms", "Standard deviation of successive differences"),
            Column("rmssd", "ms", "Root mean square of successive differences"),
            Column("pnn50", "%", "Share of successive differences above 50 ms"),
            Column("cv", "", "Coefficient of variation: sdnn / mean_rr", "Hörtenhuber 2013"),
            Column("median_rr", "ms", "Median interval", robust),
            Column("iqr_rr", "ms", "Interquartile range of the intervals", robust),
            Column("median_abs_diff", "ms", "Median absolute successive difference", robust),
            Column("pnn20", "%", "Share of differences above 20 ms", "Mietus et al. 2002"),
            Column(
                "triangular_index",
                "",
                "Number of intervals divided by the count in the fullest 7.8125 ms bin",
            ),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        mean_rr, sdnn, sdsd, rmssd, pnn50, pnn20 = _moments(X).T
        ascending = np.sort(X)
        lower, median, upper = quantiles(ascending, 0.25, 0.5, 0.75)
        return {
            "mean_rr": mean_rr,
            "sdnn": sdnn,
            "sdsd": sdsd,
            "rmssd": rmssd,
            "pnn50": pnn50,
            "cv": sdnn / mean_rr,
            "median_rr": median,
            "iqr_rr": upper - lower,
            "median_abs_diff": quantiles(np.sort(np.abs(successors(X) - X)), 0.5)[0],
            "pnn20": pnn20,
            "triangular_index": _triangular_index(ascending),
        }


@summing_kernel
def _moments(X: Floats) -> Floats:
    found = np.empty((len(X), 6))
    for w in range(len(X)):
        rr = intervals(X[w])
        x, y = points(X[w])
        drift, n = mean(y) - mean(x), len(x)
        squares = centred = over_50 = over_20 = 0.0
        for i in range(n):
            d = y[i] - x[i]
            squares, centred = squares + d * d, centred + (d - drift) ** 2
            over_50, over_20 = over_50 + (abs(d) > 50 + TIE), over_20 + (abs(d) > 20 + TIE)
        found[w, 0], found[w, 1] = mean(rr), sd(rr, 1)
        found[w, 2], found[w, 3] = deviation(centred, n, 1), math.sqrt(ratio(squares, n))
        found[w, 4], found[w, 5] = ratio(100 * over_50, n), ratio(100 * over_20, n)
    return found


@kernel
def _triangular_index(ascending: Floats) -> Floats:
    index = np.empty(len(ascending))
    for w in range(len(ascending)):
        rr = intervals(ascending[w])
        index[w] = ratio(len(rr), fullest_bin(rr, BIN_WIDTH, 0.0)[1])
    return index
