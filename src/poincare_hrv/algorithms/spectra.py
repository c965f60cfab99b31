"""Spectral estimation: Burg's method, the bridging of gaps, and the Lomb-Scargle periodogram.

Gaps are filled for use inside a spectrum or a trend only. Left open, a gap lets slow power leak
into the fast bands, where it can outweigh what is there.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..core.arrays import Floats, Ints
from ..core.compiled import kernel, summing_kernel
from ..core.points import TIE, intervals, mean, n_present, points, sd, stretches

# --- Autoregressive models ---


@summing_kernel
def fit_autoregression(centred: Floats, order: int) -> tuple[Floats, float]:
    """Return ``a`` and the variance of the errors ``Σ a[k]·x[i − k]``, by Burg's method.

    ``a[0]`` is 1. The model is always stable. The series must be longer than ``order``.
    """
    a, earlier = np.zeros(order + 1), np.zeros(order + 1)
    a[0] = 1.0
    forward, backward = centred.copy(), centred.copy()
    variance = 0.0
    for step in range(1, order + 1):
        ahead, behind = forward[step:], backward[: len(centred) - step]
        cross = squares = 0.0
        for i in range(len(ahead)):
            cross += ahead[i] * behind[i]
            squares += ahead[i] ** 2 + behind[i] ** 2
        # The added noise keeps a series that is predicted exactly from giving 0 / 0.
        reflection = -2 * cross / (squares + len(ahead) * TIE**2)
        for i in range(len(ahead)):
            f, b = ahead[i], behind[i]
            ahead[i], behind[i] = f + reflection * b, b + reflection * f
        for k in range(step + 1):
            earlier[k] = a[step - k]
        for k in range(step + 1):
            a[k] += reflection * earlier[k]
        variance = (1 - reflection**2) * squares / (2 * len(ahead))
    return a, variance


# --- Bridging gaps ---

#: The longest gap that is bridged beat for beat, in intervals. A longer one is cut to this length.
LONGEST_BRIDGE = 10
#: A spectrum is unreliable if more than this share of its window is bridges.
MOST_BRIDGED = 0.5
_ORDER, _BEATS_PER_COEFFICIENT, _ROUNDS = 8, 6, 3


class Bridged(NamedTuple):
    """Windows without inner gaps, and the variability that their bridges lack."""

    series: Floats
    lost: Floats
    """Its autocovariance per beat in ms², in shape (n_windows, LONGEST_BRIDGE)."""


def bridge(X: Floats, *, keep_sparse: bool = False) -> Bridged:
    """Fill each gap with the values that an autoregressive model of the window predicts.

    Predicted values vary less than real ones, by the variance of the prediction error. That
    variability is returned too, for the caller to add to its spectrum.

    A sparse window, of which more than ``MOST_BRIDGED`` would be bridges, becomes NaN. With
    ``keep_sparse`` it does so only if it has no two intervals in a row.
    """
    lost = np.zeros((len(X), LONGEST_BRIDGE))
    if not _has_gaps(X):
        return Bridged(X, lost)
    series = _bridge(X, lost)
    dropped = n_present(X) < (1 - MOST_BRIDGED) * n_present(series)
    if keep_sparse and dropped.any():
        dropped &= n_present(np.diff(X)) == 0
    series[dropped] = np.nan
    series.flags.writeable = False  # like every batch, or Numba would compile a second variant
    return Bridged(series, lost)


def joined_by_lines(X: Floats) -> Floats:
    """Return the windows with a straight line across each inner gap, however long."""
    if not _has_gaps(X):
        return X
    series = X.copy()
    _join(X, series)
    series.flags.writeable = False
    return series


def lost_density(lost: Floats, cycles_per_beat: Floats) -> Floats:
    """Return the one-sided spectrum of ``Bridged.lost``, in ms² per cycle per beat."""
    # A sum of cos(kω) is a Chebyshev series in cos(ω).
    weights = 4 * lost.T[:, :, np.newaxis]
    weights[0] /= 2
    cosines = np.cos(2 * np.pi * cycles_per_beat)
    return np.asarray(np.polynomial.chebyshev.chebval(cosines, weights, tensor=False))


def lost_power_below(lost: Floats, cycles_per_beat: Floats) -> Floats:
    """Return the integral of :func:`lost_density` from 0 to one frequency per window."""
    reach, lags = np.minimum(cycles_per_beat, 0.5)[:, np.newaxis], np.arange(LONGEST_BRIDGE)
    terms = np.where(lags, 4, 2) * lost * reach * np.sinc(2 * reach * lags)
    return np.asarray(terms.sum(axis=1))


@kernel
def _has_gaps(X: Floats) -> bool:
    most = 0
    for w in range(len(X)):
        most = max(most, len(stretches(X[w])))
    return most > 1


@kernel
def _draw_line(series: Floats, first: int, length: int) -> None:
    before, after = series[first - 1], series[first + length]
    for i in range(length):
        series[first + i] = before + (after - before) * (i + 1) / (length + 1)


@kernel
def _join(X: Floats, series: Floats) -> None:
    for w in range(len(X)):
        bounds = stretches(X[w])
        for s in range(1, len(bounds)):
            _draw_line(series[w], bounds[s - 1, 1], bounds[s, 0] - bounds[s - 1, 1])


@kernel
def _bridge(X: Floats, lost: Floats) -> Floats:
    series = np.full(X.shape, np.nan)
    for w in range(len(X)):
        bounds = stretches(X[w])
        # The start and the length of the gap before each stretch.
        gaps = np.zeros((len(bounds), 2), np.intp)
        n = 0
        for s in range(len(bounds)):
            if s > 0:
                gaps[s, 0], gaps[s, 1] = n, min(bounds[s, 0] - bounds[s - 1, 1], LONGEST_BRIDGE)
                n += gaps[s, 1]
            for i in range(bounds[s, 0], bounds[s, 1]):
                series[w, n] = X[w, i]
                n += 1
            if s > 0:
                _draw_line(series[w], gaps[s, 0], gaps[s, 1])
        if len(bounds) > 1:
            _expect(series[w, :n], gaps[1:], lost[w])
    return series


@kernel
def _expect(series: Floats, gaps: Ints, lost: Floats) -> None:
    """Alternate between fitting the model and filling each gap by least squares."""
    n, centre = len(series), mean(series)
    order = max(1, min(_ORDER, n // _BEATS_PER_COEFFICIENT))
    x, low, high, n_measured = np.empty(n), np.inf, -np.inf, n
    for i in range(n):
        x[i] = series[i] - centre
        low, high = min(low, x[i]), max(high, x[i])
    for g in range(len(gaps)):
        n_measured -= gaps[g, 1]
    table = np.empty((LONGEST_BRIDGE, LONGEST_BRIDGE + 1))
    for turn in range(_ROUNDS):
        a, variance = fit_autoregression(x, order)
        # The sum of squared errors is Σ coupling[|i − j|]·x[i]·x[j].
        coupling = np.zeros(max(order + 1, LONGEST_BRIDGE))
        for lag in range(order + 1):
            for k in range(lag, order + 1):
                coupling[lag] += a[k] * a[k - lag]
        for g in range(len(gaps)):
            first, length = gaps[g, 0], gaps[g, 1]
            for i in range(length):
                table[i, length] = 0.0
                for j in range(i - order, i + order + 1):
                    if j < 0 or j >= length:
                        table[i, length] -= coupling[abs(i - j)] * x[min(max(first + j, 0), n - 1)]
                for j in range(length):
                    table[i, j] = coupling[abs(i - j)]
            _invert_and_solve(table, length)
            for i in range(length):
                x[first + i] = min(max(table[i, length], low), high)
                series[first + i] = x[first + i] + centre
                if turn == _ROUNDS - 1:
                    # The inverse, times the errors' variance, is the filled beats' covariance.
                    for j in range(i + 1):
                        lost[i - j] += table[i, j] * variance / n_measured


@kernel
def _invert_and_solve(table: Floats, size: int) -> None:
    """Turn a positive definite matrix and the column beside it into its inverse and solution."""
    for p in range(size):
        scale, table[p, p] = 1 / table[p, p], 1.0
        for j in range(size + 1):
            table[p, j] *= scale
        for i in range(size):
            if i != p:
                factor, table[i, p] = table[i, p], 0.0
                for j in range(size + 1):
                    table[i, j] -= factor * table[p, j]


# --- The Lomb-Scargle periodogram ---

# The periodogram's sums are taken by FFT, of the beats spread over a grid by cubic B-splines
# (after Press and Rybicki 1989). This many nodes keep them within 0.2 % of the direct sums.
_NODES_PER_BEAT = 6
_NODES_AT_ONCE = 2**16


def band_powers(X: Floats, bands: Floats) -> Floats:
    """Return the power in each band (low, high) in Hz, in shape (n_windows, n_bands).

    A band is NaN above half the heart rate, and if the window holds no cycle of its upper edge.
    Gaps are taken to scatter variance evenly over all frequencies, and that floor is taken off.
    """
    starts, stops, sizes = _extents(X)
    powers = np.full((len(X), len(bands)), np.nan)
    for size in set(sizes.tolist()) - {0}:
        alike, at_once = np.flatnonzero(sizes == size), max(_NODES_AT_ONCE // size, 1)
        # One array serves all rounds, since fresh memory can cost as much as the FFT.
        grids = np.empty((min(at_once, len(alike)), 2, size))
        for first in range(0, len(alike), at_once):
            rows = alike[first : first + at_once]
            _spread(X, rows, starts, stops, grids)
            spectra = fft.rfft(grids[: len(rows)])
            powers[rows] = _integrate(X, rows, starts, stops, spectra, _gain(size), bands)
    return powers


@lru_cache(maxsize=4)
def _gain(size: int) -> Floats:
    """Return the factor for each frequency that undoes the damping by the splines."""
    return np.sinc(np.arange(size // _NODES_PER_BEAT + 1) / size) ** -4


@kernel
def _extents(X: Floats) -> tuple[Ints, Ints, Ints]:
    """Return where each window's intervals start and stop, and its grid's size: 0 for no grid."""
    starts, stops = np.zeros(len(X), np.int64), np.zeros(len(X), np.int64)
    sizes = np.zeros(len(X), np.int64)
    for w in range(len(X)):
        n, time_advances = 0, True
        for i in range(X.shape[1]):
            if not math.isnan(X[w, i]):
                starts[w], stops[w] = starts[w] if n else i, i + 1
                n, time_advances = n + 1, time_advances and X[w, i] > 0
        if n >= 3 and time_advances:
            sizes[w] = 1
            while sizes[w] < _NODES_PER_BEAT * (stops[w] - starts[w]):
                sizes[w] *= 2
    return starts, stops, sizes


@kernel
def _spread(X: Floats, rows: Ints, starts: Ints, stops: Ints, grids: Floats) -> None:
    """Fill two grids for each window, whose FFTs are the two sums of :func:`_periodogram`.

    The first holds the centred intervals and spans twice the window. The second holds a 1 for each
    beat and spans the window once, which doubles its frequencies.
    """
    size = grids.shape[2]
    for w in range(len(rows)):
        row = X[rows[w]][starts[rows[w]] : stops[rows[w]]]
        centre, clock, signal, window = mean(intervals(row)), 0.0, grids[w, 0], grids[w, 1]
        for node in range(size):
            signal[node] = window[node] = 0.0
        nodes_per_ms = size / (len(row) * centre)
        for i in range(len(row)):
            clock += centre if math.isnan(row[i]) else row[i]
            if not math.isnan(row[i]):
                _add_spline(signal, clock * nodes_per_ms / 2, row[i] - centre)
                _add_spline(window, clock * nodes_per_ms, 1.0)


@summing_kernel
def _add_spline(grid: Floats, position: float, height: float) -> None:
    node = int(position)
    t, wrap = position - node, np.uintp(len(grid) - 1)
    grid[(np.uintp(node) + wrap) & wrap] += height * (1 - t) ** 3 * (1 / 6)
    grid[np.uintp(node) & wrap] += height * (2 / 3 - t * t * (1 - t / 2))
    grid[np.uintp(node + 1) & wrap] += height * (2 / 3 - (1 - t) ** 2 * (1 + t) / 2)
    grid[np.uintp(node + 2) & wrap] += height * t**3 * (1 / 6)


@kernel
def _integrate(
    X: Floats, rows: Ints, starts: Ints, stops: Ints, spectra: Floats, gain: Floats, bands: Floats
) -> Floats:
    powers, top = np.full((len(rows), len(bands)), np.nan), 0.0
    for band in range(len(bands)):
        top = max(top, bands[band, 1])
    for w in range(len(rows)):
        row = X[rows[w]][starts[rows[w]] : stops[rows[w]]]
        rr = intervals(row)
        n, span, variance = len(rr), len(row), sd(rr, 0) ** 2
        seconds = span * mean(rr) / 1000
        # Bin k lies at k / (2·seconds) Hz, and all of them together hold the variance.
        bins = np.zeros(span)
        for k in range(1, int(min(top * 2 * seconds + 2, span))):
            bins[k] = _periodogram(spectra[w, 0, k] * gain[k], spectra[w, 1, k] * gain[k], n) / span
        unbroken = len(points(row)[0]) / (n - 1)
        floor = (1 - unbroken) * variance / span
        for band in range(len(bands)):
            low, high = bands[band, 0] * 2 * seconds, bands[band, 1] * 2 * seconds
            if high < 2 - TIE or low > span - 1 or unbroken == 0:
                continue
            total = 0.0
            for k in range(max(int(low), 1), int(min(high + 2, span))):
                total += (bins[k] - floor) * max(min(high, k + 0.5) - max(low, k - 0.5), 0.0)
            powers[w, band] = 0.0 if total <= TIE**2 else total / unbroken
    return powers


@kernel
def _periodogram(signal: complex, window: complex, n: int) -> float:
    """Return half the sum of squares that the best-fitting sine explains.

    ``signal`` is the sum of y·exp(-iωt), and ``window`` that of exp(-2iωt).
    """
    # Where nearly all beats meet the sine at the same phase, the fit is singular.
    determinant = max(n * n - window.real**2 - window.imag**2, 0.01 * n * n)
    aligned = (signal * signal * window.conjugate()).real
    return (n * (signal.real**2 + signal.imag**2) - aligned) / determinant
