"""The intervals as an evenly sampled signal, and its trend by smoothness priors."""

import math
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.compiled import kernel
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
    most = np.nansum(np.clip(series, 0, LONGEST_INTERVAL), axis=1).max() * rate / 1000
    signals = np.zeros((len(series), int(most) + 2))
    return signals, _resample(series, float(rate), float(smoothing or 0), signals)


def detrended(X: Floats, rate: float, smoothing: float) -> Floats:
    """Return the intervals less their trend, with the mean that they had."""
    usable = np.where((X > 0) & (X <= LONGEST_INTERVAL), X, np.nan)
    usable.flags.writeable = False
    changed = _detrend(usable, joined_by_lines(usable), float(rate), float(smoothing))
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
    lengths = np.zeros(len(series), np.intp)
    for w in range(len(series)):
        signal = _sampled(intervals(series[w]), rate)[2]
        lengths[w] = len(signal)
        slow, centre = _trend(signal, smoothing) if smoothing else signal, mean(signal)
        for i in range(len(signal)):
            signals[w, i] = signal[i] - (slow[i] if smoothing else centre)
    return lengths


@kernel
def _detrend(X: Floats, series: Floats, rate: float, smoothing: float) -> Floats:
    changed = np.full(X.shape, np.nan)
    for w in range(len(X)):
        rr = intervals(series[w])
        times, grid, signal = _sampled(rr, rate)
        if len(signal) == 0:
            continue
        slow = _trend(signal, smoothing)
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
            changed[w, i] += shift / n
    return changed


@kernel
def _sampled(rr: Floats, rate: float) -> tuple[Floats, Floats, Floats]:
    """Return the times of the beats and of the samples, in samples, and the centred signal.

    The last two are empty if the window is too short or holds an impossible interval.
    """
    times, centred, centre = np.zeros(len(rr)), np.empty(len(rr)), mean(rr)
    usable = len(rr) >= _FEWEST
    for i in range(len(rr)):
        usable &= 0 < rr[i] <= LONGEST_INTERVAL
        times[i] = times[i - 1] + rr[i] * rate / 1000 if i else 0.0
        centred[i] = rr[i] - centre
    n = int(times[-1] + TIE) + 1 if usable else 0
    grid = np.empty(n if n >= _FEWEST else 0)
    for i in range(len(grid)):
        grid[i] = i
    return times, grid, _spline(times, centred, grid) if len(grid) else grid


@kernel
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
    values, i = np.empty(len(at)), 0
    for k in range(len(at)):
        while i < n - 2 and at[k] > x[i + 1]:
            i += 1
        width = x[i + 1] - x[i]
        t = (at[k] - x[i]) / width
        sag = t * (1 - t) * ((2 - t) * bend[i] + (1 + t) * bend[i + 1]) * width * width / 6
        values[k] = y[i] + t * (y[i + 1] - y[i]) - sag
    return values


@kernel
def _trend(signal: Floats, smoothing: float) -> Floats:
    """Solve ``(I + λ²·D₂ᵀD₂)·trend = signal``, whose matrix has five diagonals, as L·D·Lᵀ."""
    n, weight = len(signal), smoothing * smoothing
    # Two zeros at the end stand for the rows before the first and after the last.
    pivot, near, far, trend = np.zeros(n + 2), np.zeros(n + 2), np.zeros(n + 2), np.zeros(n + 2)
    for i in range(n):
        # Whether the sample is the first, the middle and the last of some second difference.
        first, middle, last = int(i < n - 2), int(0 < i < n - 1), int(i > 1)
        pivot[i] = 1 + weight * (first + 4 * middle + last)
        pivot[i] -= near[i - 1] ** 2 * pivot[i - 1] + far[i - 2] ** 2 * pivot[i - 2]
        beside = -2 * weight * (first + middle) - far[i - 1] * near[i - 1] * pivot[i - 1]
        near[i], far[i] = beside / pivot[i], weight * first / pivot[i]
        trend[i] = signal[i] - near[i - 1] * trend[i - 1] - far[i - 2] * trend[i - 2]
    for i in range(n - 1, -1, -1):
        trend[i] = trend[i] / pivot[i] - near[i] * trend[i + 1] - far[i] * trend[i + 2]
    return trend[:n]
