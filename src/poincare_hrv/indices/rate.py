"""The heart rate, and two measures of the histogram of intervals."""

import numpy as np

from ..algorithms.cells import BIN_WIDTH, cell, fullest_bin
from ..algorithms.resampling import check_trend, detrended
from ..core.arrays import Floats
from ..core.compiled import kernel
from ..core.parameters import check_integer, check_switch
from ..core.points import TIE, intervals, quantiles, sd, sums_and_means
from .base import Column, IndexFamily

_MS_PER_MINUTE = 60_000
_STRESS_BIN = 50.0
_STRESS_SMOOTHING, _STRESS_RATE = 500, 4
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
    kubios : bool, default=False
        Follow the rules that give Kubios' figures. The extremes are of the intervals after a mean
        that runs forwards and backwards. The stress index is always detrended, with λ = 500, and
        its mode is the median before that.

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

    # What objects that were saved without this parameter have always computed.
    kubios = False

    def __init__(
        self,
        *,
        average: int = 5,
        smoothing: float | None = None,
        rate: float = 4,
        kubios: bool = False,
    ) -> None:
        self.average = average
        self.smoothing = smoothing
        self.rate = rate
        self.kubios = kubios

    @property
    def removes_trend(self) -> bool:
        """Whether it detrends by itself."""
        return self.smoothing is not None

    def _check_parameters(self) -> None:
        check_integer("average", self.average, 1)
        check_trend(self.smoothing, self.rate, optional=True)
        check_switch("kubios", self.kubios)

    def _columns(self) -> list[Column]:
        over, beats = f"mean rate of {self.average} beats", self.average
        stress = "Square root of the ratio of the histogram's height to its width"
        if self.kubios:
            over = f"rate after a mean of {self.average} beats, forwards and backwards"
            stress += f", after detrending at λ = {_STRESS_SMOOTHING}"
        return [
            Column("mean_hr", "1/min", "Mean heart rate: 60,000 / mean_rr"),
            Column("sd_hr", "1/min", "Standard deviation of the beats' rates"),
            Column("min_hr", "1/min", f"Lowest {over}", "Kubios", beats=beats),
            Column("max_hr", "1/min", f"Highest {over}", "Kubios", beats=beats),
            Column("tinn", "ms", "Base of the triangle that fits the histogram best"),
            Column("stress_index", "", stress, "Kubios"),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        mean_rr = sums_and_means(X)[:, 1]
        steady = X if self.smoothing is None else detrended(X, self.rate, self.smoothing)
        spread, ascending = steady, np.sort(steady)
        if self.kubios:
            mode = quantiles(np.sort(X), 0.5)[0]
            histogram = np.sort(detrended(X, _STRESS_RATE, _STRESS_SMOOTHING, mode))
            if self.smoothing is not None:
                spread = detrended(X, self.rate, self.smoothing, mean_rr)
            rates = _rates(_means_both_ways(X, self.average))
        else:
            mode, histogram = quantiles(ascending, 0.5)[0], ascending
            rates = _means(_rates(X), self.average)
        sd_hr, tinn, fullest_share = _describe(_rates(spread), ascending, histogram).T
        least, greatest = quantiles(histogram, 0, 1)
        width = np.where(greatest - least > TIE, greatest - least, np.nan)
        return {
            "mean_hr": _MS_PER_MINUTE / mean_rr,
            "sd_hr": sd_hr,
            "min_hr": np.fmin.reduce(rates, axis=1, initial=np.nan),
            "max_hr": np.fmax.reduce(rates, axis=1, initial=np.nan),
            "tinn": tinn,
            "stress_index": np.sqrt(100 * fullest_share / (2 * (mode / 1000) * (width / 1000))),
        }


def _rates(X: Floats) -> Floats:
    return _MS_PER_MINUTE / np.where(X > 0, X, np.nan)


def _means(X: Floats, count: int) -> Floats:
    """Return the mean of every ``count`` neighbours."""
    n_means = max(X.shape[1] - count + 1, 0)
    return np.asarray(sum(X[:, k : k + n_means] for k in range(min(count, X.shape[1]))) / count)


def _means_both_ways(X: Floats, count: int) -> Floats:
    """Smooth as SciPy's ``filtfilt`` does, which continues each end by a point reflection."""
    present = ~np.isnan(X)
    first = present.argmax(axis=1, keepdims=True)
    last = X.shape[1] - 1 - present[:, ::-1].argmax(axis=1, keepdims=True)
    places = np.arange(1 - count, X.shape[1] + count - 1)
    nearest = np.clip(places, first, last)
    mirrored = 2 * nearest - places
    at_nearest, at_mirrored = (
        np.take_along_axis(X, np.clip(each, first, last), axis=1) for each in (nearest, mirrored)
    )
    is_in_reach = (abs(places - nearest) < count) & (first <= mirrored) & (mirrored <= last)
    continued = np.where(is_in_reach, 2 * at_nearest - at_mirrored, np.nan)
    return _means(_means(continued, count), count)


@kernel
def _describe(rates: Floats, ascending: Floats, histogram: Floats) -> Floats:
    found = np.full((len(rates), 3), np.nan)
    for w in range(len(rates)):
        rr = intervals(ascending[w])
        found[w, 0] = sd(intervals(rates[w]), 1)
        if len(rr) > 1:
            apex, _ = fullest_bin(rr, BIN_WIDTH, 0.0)
            found[w, 1] = BIN_WIDTH * (_best_foot(rr, apex, -1.0) + _best_foot(rr, apex, 1.0))
            _, height = fullest_bin(intervals(histogram[w]), _STRESS_BIN, _STRESS_BIN / 2)
            found[w, 2] = height / len(rr)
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
