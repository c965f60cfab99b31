"""The heart rate, and two measures of the histogram of intervals."""

import numpy as np

from ..algorithms.cells import BIN_WIDTH, cell, fullest_bin
from ..algorithms.resampling import check_trend, detrended
from ..core.arrays import Floats
from ..core.compiled import kernel
from ..core.parameters import check_integer
from ..core.points import TIE, intervals, mean, quantiles, sd
from .base import Column, IndexFamily

_MS_PER_MINUTE = 60_000
_STRESS_BIN = 50.0
# A corner of TINN's triangle lies at most this many bins (4 s) from its apex.
_REACH = 512


class RateIndices(IndexFamily):
    """The heart rate's mean, spread and extremes, TINN and the stress index.

    Parameters
    ----------
    average : int, default=5
        The least and greatest rate are those of means over this many beats without a NaN.
    smoothing : float or None, default=None
        With a λ, ``sd_hr``, ``tinn`` and ``stress_index`` are measured after :class:`Detrend`,
        and the mean and the extremes before it, as in Kubios.
    rate : float, default=4
        That of :class:`Detrend`.

    References
    ----------
    Task Force of the ESC and NASPE (1996). Baevsky's stress index, as Kubios gives its root.

    Examples
    --------
    >>> indices = RateIndices(average=2).set_output(transform="pandas")
    >>> indices.transform([[1000, 1000, 750, 750, 500]])[["mean_hr", "min_hr", "max_hr"]]
       mean_hr  min_hr  max_hr
    0     75.0    60.0   100.0
    """

    key = "rate"
    kind = "standard"
    source = "Task Force 1996"

    def __init__(
        self, *, average: int = 5, smoothing: float | None = None, rate: float = 4
    ) -> None:
        self.average = average
        self.smoothing = smoothing
        self.rate = rate

    @property
    def removes_trend(self) -> bool:
        """Whether it detrends by itself."""
        return self.smoothing is not None

    def _check_parameters(self) -> None:
        check_integer("average", self.average, 1)
        check_trend(self.smoothing, self.rate, optional=True)

    def _columns(self) -> list[Column]:
        over, beats = f"mean rate of {self.average} beats", self.average
        return [
            Column("mean_hr", "1/min", "Mean heart rate: 60,000 over mean_rr"),
            Column("sd_hr", "1/min", "Standard deviation of the beats' rates"),
            Column("min_hr", "1/min", f"Least {over}", "Kubios", beats=beats),
            Column("max_hr", "1/min", f"Greatest {over}", "Kubios", beats=beats),
            Column("tinn", "ms", "Base of the triangle that fits the histogram best"),
            Column("stress_index", "", "Root of the histogram's height over its width", "Kubios"),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        steady = X if self.smoothing is None else detrended(X, self.rate, self.smoothing)
        ascending = np.sort(steady)
        rates, steady_rates = (_MS_PER_MINUTE / np.where(a > 0, a, np.nan) for a in (X, steady))
        steady_rates.flags.writeable = ascending.flags.writeable = False
        mean_rr, sd_hr, tinn, fullest_share = _describe(X, steady_rates, ascending).T
        least, median, greatest = quantiles(ascending, 0, 0.5, 1) / 1000
        width = np.where(greatest - least > TIE / 1000, greatest - least, np.nan)
        n_means = max(X.shape[1] - self.average + 1, 0)
        means = sum(rates[:, k : k + n_means] for k in range(min(self.average, X.shape[1])))
        return {
            "mean_hr": _MS_PER_MINUTE / mean_rr,
            "sd_hr": sd_hr,
            "min_hr": np.fmin.reduce(means, axis=1, initial=np.nan) / self.average,
            "max_hr": np.fmax.reduce(means, axis=1, initial=np.nan) / self.average,
            "tinn": tinn,
            "stress_index": np.sqrt(100 * fullest_share / (2 * median * width)),
        }


@kernel
def _describe(X: Floats, rates: Floats, ascending: Floats) -> Floats:
    found = np.full((len(X), 4), np.nan)
    for w in range(len(X)):
        rr = intervals(ascending[w])
        found[w, 0], found[w, 1] = mean(intervals(X[w])), sd(intervals(rates[w]), 1)
        if len(rr) > 1:
            apex, _ = fullest_bin(rr, BIN_WIDTH, 0.0)
            found[w, 2] = BIN_WIDTH * (_best_foot(rr, apex, -1.0) + _best_foot(rr, apex, 1.0))
            found[w, 3] = fullest_bin(rr, _STRESS_BIN, _STRESS_BIN / 2)[1] / len(rr)
    return found


@kernel
def _best_foot(rr: Floats, apex: float, side: float) -> int:
    """Return how many bins from the apex one side of the least-squares triangle ends."""
    counts, farthest = np.zeros(_REACH), 0
    for value in rr:
        away = side * (cell(value, BIN_WIDTH) - apex)
        if 0 <= away < _REACH:
            counts[int(away)] += 1
            farthest = max(farthest, int(away))
    # `error` is the squared error divided by the apex's height, counted from that of foot 1.
    best, least, total, moment = 1, 0.0, 0.0, 0.0
    for foot in range(2, min(2 * farthest + 3, _REACH)):
        total, moment = total + counts[foot - 1], moment + (foot - 1) * counts[foot - 1]
        error = counts[0] * (foot - 1) * (2 * foot - 1) / (6 * foot) - 2 * (total - moment / foot)
        if error < least - TIE:
            best, least = foot, error
    return best
