"""The intervals as an evenly sampled signal, and its trend by smoothness priors."""

import math
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.compiled import kernel, summing_kernel
from ..core.parameters import check_number
from ..core.points import TIE, intervals, mean
from .spectra import joined_by_lines

#: In ms. A longer interval is no heartbeat, and could make the signal too long for memory.
LONGEST_INTERVAL = 60_000
# Beyond this the trend's equations lose too many digits.
_MOST_SMOOTHING = 1e5
# A spline with not-a-knot ends needs this many points.
_FEWEST = 4


def check_trend(smoothing: Any, rate: Any, *, optional: bool) -> None:
    """Refuse a λ or a sampling rate that cannot work. With ``optional``, λ may be None."""
    if not (optional and smoothing is None):
        check_number("smoothing", smoothing, 0, _MOST_SMOOTHING, ends="(]")
    check_number("rate", rate, 1, 100)


def resampled(series: Floats, rate: float, smoothing: float | None) -> tuple[Floats, Ints]:
    """Sample windows without inner gaps at ``rate`` Hz, and take off the trend or the mean.

    Return the signals, padded with 0, and their lengths. The length is 0 where there is none.
    """
    most = np.minimum(np.fmax(series, 0), LONGEST_INTERVAL).sum(axis=1).max() * rate / 1000
    signals = np.zeros((len(series), int(most) + 2))
    return signals, _resample(series, float(rate), float(smoothing or 0), signals)


def detrended(X: Floats, rate: float, smoothing: float, level: Floats | None = None) -> Floats:
    """Return the intervals less their trend, plus each window's ``level`` or with its old mean."""
    usable = np.where((X > 0) & (X <= LONGEST_INTERVAL), X, np.nan)
    usable.flags.writeable = False
    levels = np.full(len(X), np.nan) if level is None else np.array(level)
    changed = _detrend(usable, joined_by_lines(usable), float(rate), float(smoothing), levels)
    return np.where(np.isnan(changed), X, changed)


def passed_share(frequencies: Floats, rate: float, smoothing: float | None) -> Floats:
    """Return the share of a sine's amplitude that is left once the trend is taken off."""
    if smoothing is None:
        return np.ones_like(frequencies)
    stiffness = (smoothing * 4 * np.sin(np.pi * frequencies / rate) ** 2) ** 2
    return stiffness / (1 + stiffness)


def spline_gain(cycles_per_beat: Floats) -> Floats:
    """Return the share of a sine's amplitude that a cubic spline through the beats keeps."""
    return np.sinc(cycles_per_beat) ** 4 * 3 / (2 + np.cos(2 * np.pi * cycles_per_beat))


@kernel
def _resample(series: Floats, rate: float, smoothing: float, signals: Floats) -> Ints:
    lengths, known = np.zeros(len(series), np.intp), np.intp(0)
    factors = np.zeros((signals.shape[1] + 2, 3))
    for w in range(len(series)):
        signal = _sampled(intervals(series[w]), rate)[2]
        lengths[w], row = len(signal), signals[w]
        if smoothing:
            known = _factorise(factors, known, len(signal), smoothing)
            slow = _trend(signal, factors)
            for i in range(len(signal)):
                row[i] = signal[i] - slow[i]
        else:
            centre = mean(signal)
            for i in range(len(signal)):
                row[i] = signal[i] - centre
    return lengths


@kernel
def _detrend(X: Floats, series: Floats, rate: float, smoothing: float, levels: Floats) -> Floats:
    changed = np.full(X.shape, np.nan)
    for w in range(len(X)):
        rr = intervals(series[w])
        times, grid, signal = _sampled(rr, rate)
        if len(signal) == 0:
            continue
        factors = np.zeros((len(signal) + 2, 3))
        _factorise(factors, np.intp(0), len(signal), smoothing)
        slow = _trend(signal, factors)
        # Kubios interpolates the detrended signal at the beats. If there are more beats than
        # samples, that would erase the beat-to-beat changes, so only the trend is interpolated.
        reads_back = len(signal) >= len(rr)
        for i in range(len(signal)):
            signal[i] = (signal[i] if reads_back else 0.0) - slow[i]
        at_beats = _spline(grid, signal, times)
        beat, shift, n = 0, 0.0, 0
        for i in range(X.shape[1]):
            if not math.isnan(X[w, i]):
                changed[w, i] = at_beats[beat] + (0.0 if reads_back else X[w, i])
                shift, n = shift + X[w, i] - changed[w, i], n + 1
            beat += not math.isnan(series[w, i])
        for i in range(X.shape[1]):
            changed[w, i] += shift / n if math.isnan(levels[w]) else levels[w]
    return changed


@kernel
def _sampled(rr: Floats, rate: float) -> tuple[Floats, Floats, Floats]:
    """Return the times of the beats and of the samples, in samples, and the centred signal.

    The last two are empty if the window is too short or holds an impossible interval.
    """
    times, centred, centre = np.zeros(len(rr)), np.empty(len(rr)), mean(rr)
    usable, clock = len(rr) >= _FEWEST, 0.0
    for i in range(len(rr)):
        usable &= 0 < rr[i] <= LONGEST_INTERVAL
        clock += rr[i] * rate / 1000 if i else 0.0
        times[i], centred[i] = clock, rr[i] - centre
    n = int(times[-1] + TIE) + 1 if usable else 0
    grid = np.empty(n if n >= _FEWEST else 0)
    for i in range(len(grid)):
        grid[i] = i
    return times, grid, _spline(times, centred, grid) if len(grid) else grid


@summing_kernel
def _spline(x: Floats, y: Floats, at: Floats) -> Floats:
    """Read the cubic spline with not-a-knot ends through (x, y) at the rising places ``at``."""
    n = len(x)
    # The second derivatives solve a tridiagonal system, from which the two ends are eliminated.
    bend, above = np.zeros(n), np.zeros(n)
    for i in range(1, n - 1):
        left, right = x[i] - x[i - 1], x[i + 1] - x[i]
        lower, middle, upper = left, 2 * (left + right), right
        if i == 1:
            middle, upper = middle + left * (1 + left / right), upper - left * left / right
        if i == n - 2:
            middle, lower = middle + right * (1 + right / left), lower - right * right / left
        kink = 6 * ((y[i + 1] - y[i]) / right - (y[i] - y[i - 1]) / left)
        pivot = middle - lower * above[i - 1]
        above[i], bend[i] = upper / pivot, (kink - lower * bend[i - 1]) / pivot
    for i in range(n - 3, 0, -1):
        bend[i] -= above[i] * bend[i + 1]
    bend[0] = bend[1] + (bend[1] - bend[2]) * (x[1] - x[0]) / (x[2] - x[1])
    bend[-1] = bend[-2] + (bend[-2] - bend[-3]) * (x[-1] - x[-2]) / (x[-2] - x[-3])
    # Each piece is a cubic in the distance from its start.
    pieces = np.empty((n, 4))
    for i in range(n - 1):
        width = x[i + 1] - x[i]
        slope = (y[i + 1] - y[i]) / width - width * (2 * bend[i] + bend[i + 1]) * (1 / 6)
        pieces[i, 0], pieces[i, 1], pieces[i, 2] = y[i], slope, bend[i] / 2
        pieces[i, 3] = (bend[i + 1] - bend[i]) / (6 * width)
    # An unsigned index spares the check for a negative one.
    values, p, last = np.empty(len(at)), np.uintp(0), np.uintp(n - 2)
    for k in range(len(at)):
        while p < last and at[k] > x[p + np.uintp(1)]:
            p += np.uintp(1)
        t = at[k] - x[p]
        values[k] = pieces[p, 0] + t * (pieces[p, 1] + t * (pieces[p, 2] + t * pieces[p, 3]))
    return values


@kernel
def _factorise(factors: Floats, known: Any, n: int, smoothing: float) -> Any:
    """Write L·D·Lᵀ of ``I + λ²·D₂ᵀD₂``, which has n rows and five diagonals, into ``factors``.

    Only the last two rows depend on n. So the first ``known`` rows are kept from the call before,
    and the number that the next call may keep is returned. Two rows of zeros at the end of
    ``factors`` stand for those before the first.
    """
    weight, pivot, near, far = smoothing * smoothing, factors[:, 0], factors[:, 1], factors[:, 2]
    for i in range(max(min(known, n - 2), 0), n):
        # Whether the sample is the first, the middle and the last of some second difference.
        first, middle, last = int(i < n - 2), int(0 < i < n - 1), int(i > 1)
        pivot[i] = 1 + weight * (first + 4 * middle + last)
        pivot[i] -= near[i - 1] ** 2 * pivot[i - 1] + far[i - 2] ** 2 * pivot[i - 2]
        beside = -2 * weight * (first + middle) - far[i - 1] * near[i - 1] * pivot[i - 1]
        near[i], far[i] = beside / pivot[i], weight * first / pivot[i]
    return n - 2


@summing_kernel
def _trend(signal: Floats, factors: Floats) -> Floats:
    """Solve ``(I + λ²·D₂ᵀD₂)·trend = signal``."""
    trend = np.empty(len(signal))
    # What the two rows before take from this one. It is kept out of memory, for speed.
    from_near = from_far = next_from_far = 0.0
    for i in range(len(signal)):
        value = signal[i] - from_far - from_near
        trend[i] = value / factors[i, 0]
        from_near, from_far, next_from_far = (
            factors[i, 1] * value,
            next_from_far,
            factors[i, 2] * value,
        )
    later = latest = 0.0
    for back in range(len(signal)):
        k = np.uintp(len(signal) - 1 - back)
        later, latest = trend[k] - factors[k, 2] * latest - factors[k, 1] * later, later
        trend[k] = later
    return trend
