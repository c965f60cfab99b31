"""The sampling rate of a recorder: estimating it, and moving beats to a coarser one."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import rel_entr

from ..core.arrays import Floats
from ..core.parameters import check_positive
from ..core.recording import Recording
from ..core.validation import check_window
from .base import BasePreprocessor

# --- Moving beats to a coarser sampling rate ---

# In samples. A beat halfway between two goes to the later one, whatever the rounding noise.
_HALF = 0.5 + 1e-6


class Requantize(BasePreprocessor):
    """Give the intervals that an ECG sampled at ``fs`` Hz would have given.

    Ties, grid cells and entropies follow the sampling rate, so recordings of different devices
    can be compared only at the coarsest. Each beat moves to its nearest sample, counted from the
    window's first beat; rounding the intervals instead would make too many ties. A window that
    was recorded at ``fs`` already only has the rounding of its file undone.

    Parameters
    ----------
    fs : float, default=128
        Sampling rate in Hz. No interval becomes shorter than one sample.

    Examples
    --------
    >>> Requantize(fs=100).transform([[804, 804, 804]]).tolist()
    [[800.0, 810.0, 800.0]]
    """

    key = "requantize"

    def __init__(self, fs: float = 128) -> None:
        self.fs = fs

    def _check_parameters(self) -> None:
        check_positive("fs", self.fs)

    def _changed(self, X: Floats) -> Floats:
        samples = X * (self.fs / 1000)
        moved = np.diff(np.floor(np.nancumsum(samples, axis=1) + _HALF), axis=1, prepend=0)
        # Summing intervals that were rounded to whole ms would let beats drift off their samples.
        nearest, recorded_at_fs = np.floor(samples + _HALF), lies_on(X, self.fs)[:, np.newaxis]
        return np.maximum(np.where(recorded_at_fs, nearest, moved), 1) * 1000 / self.fs


def at_resolution(recording: Recording, fs: float, *, only_finer: bool = False) -> Recording:
    """Move a whole recording to ``fs`` Hz, unless its own recorder was coarser.

    With ``only_finer``, one that was recorded at ``fs`` keeps even the rounding of its file.
    """
    own = estimate_fs(recording)
    if is_coarser(own, fs) or (only_finer and not is_coarser(fs, own)):
        return recording
    return requantized(recording, fs)


def requantized(recording: Recording, fs: float) -> Recording:
    """Return a recording with :class:`Requantize` applied to the whole of it."""
    return replace(recording, rr=Requantize(fs)._transform(recording.rr[np.newaxis])[0])


# --- Estimating the sampling rate ---

# The lattice of a sampling rate is the multiples of its step. This share of the intervals must lie
# on it; the rest may have been edited.
_ON_LATTICE = 0.9

_USUAL_RATES = np.array([
    20, 25, 30, 32, 40, 50, 60, 64, 75, 80, 100, 120, 125, 128, 130, 150, 200, 240, 250, 256,
    300, 360, 400, 500, 512, 600, 1000, 1024, 2000, 2048, 2500, 4000, 5000,
], dtype=float)  # fmt: skip
# The steps, in ms, in which files write intervals. Bluetooth straps count 1/1024 s.
_PRECISIONS = (1.0, 1000 / 1024, 0.1, 0.01)
_FINEST_PRECISION = 0.002
_NOISE = 2e-4  # ms, as single precision leaves it
_MOST_INTERVALS = 2000
# A repeated value counts at most this often, or a paced rhythm would fit some lattice by itself.
_MOST_REPEATS = 3
# The log likelihood ratio against chance that a rate must reach. A fitted rate needs more, since it
# is the best of many, and each of its decimals adds to that.
_EVIDENCE_FOR_USUAL, _EVIDENCE_FOR_FITTED = 8, 25
_EVIDENCE_PER_DECIMAL = np.log(10)
# Two estimates within this factor of each other count as the same rate.
_SAME_RATE = 1.002


def estimate_fs(rr: Any) -> float | None:
    """Return the sampling rate on whose lattice the intervals lie, or None if there is none.

    It is also found after the intervals or the beat times were rounded to whole ms, and with up
    to a tenth of the intervals edited. Whole ms with no coarser lattice behind them give 1000.

    Parameters
    ----------
    rr : Recording or array-like of shape (n_intervals,)
        Intervals in ms. NaN is skipped.

    Returns
    -------
    float or None
        The rate in Hz, from 20 to 5,000. A series of one repeated value has none.

    Examples
    --------
    >>> samples = np.random.default_rng(0).integers(90, 120, 100)
    >>> estimate_fs(np.round(samples * 1000 / 128))
    128.0
    """
    intervals = check_window(rr) if len(rr) else np.empty(0)
    intervals = intervals[(intervals > 0) & (intervals < 10_000)]
    sample = intervals[:: len(intervals) // _MOST_INTERVALS + 1]
    values, counts = np.unique(sample.round(5), return_counts=True)
    if len(values) < 2:
        return None
    written_in = (
        step
        for step in _PRECISIONS
        if np.average(_off(values, step) < _NOISE, weights=counts) >= _ON_LATTICE
    )
    precision = next(written_in, _FINEST_PRECISION)
    rates = np.concatenate([_USUAL_RATES, _fitted_rates(values, counts, precision)])
    is_usual = np.arange(len(rates)) < len(_USUAL_RATES)
    needed = np.where(is_usual, _EVIDENCE_FOR_USUAL, _EVIDENCE_FOR_FITTED)
    needed = needed + _EVIDENCE_PER_DECIMAL * sum(
        rates != rates.round(digits) for digits in range(4)
    )
    # Rounding moves an interval by up to half the precision. Truncating it, or rounding the times
    # of its beats, moves it by up to the whole.
    tolerances = (precision / 2 + _NOISE, precision - _NOISE)
    margins = (
        np.max([_evidence(values, counts, rates, each) for each in tolerances], axis=0) - needed
    )
    if margins.max() > 0:
        best = rates[margins.argmax()]
        usual = rates[is_usual & (margins > 0) & (np.abs(rates / best - 1) < _SAME_RATE - 1)]
        return float(usual[0] if len(usual) else best)
    return round(1000 / precision, 0) if precision > 0.5 else None


def is_coarser(fs: float | None, than: float | None) -> bool:
    """Tell whether one rate is clearly below another. None, for no lattice, is the finest."""
    return (fs or np.inf) * _SAME_RATE < (than or np.inf)


def lies_on(rr: Floats, fs: float) -> Any:
    """Tell whether a series, or each row, is on the lattice of ``fs`` but for rounding."""
    is_near = _off(rr, 1000 / fs) < min(300 / fs, 0.999)
    return is_near.sum(axis=-1) >= _ON_LATTICE * (~np.isnan(rr)).sum(axis=-1)


def is_rounded(rr: Floats, fs: float) -> bool:
    """Tell whether a file's rounding has moved the intervals off their lattice."""
    return bool((_off(rr, 1000 / fs) > 0.01).sum() > (1 - _ON_LATTICE) * len(rr))


def _off(values: Floats, step: Any) -> Floats:
    """Return the distance of each value to the nearest multiple of ``step``."""
    return np.abs(values - np.round(values / step) * step)


def _evidence(values: Floats, counts: Any, rates: Floats, tolerance: float) -> Floats:
    """Return each rate's log likelihood ratio against the values fitting it by chance."""
    steps = 1000 / rates
    fits = _off(values, steps[:, np.newaxis]) <= tolerance
    weights = np.minimum(counts, _MOST_REPEATS)
    share, chance = fits @ weights / weights.sum(), np.minimum(2 * tolerance / steps, 1)
    surprise = weights.sum() * (rel_entr(share, chance) + rel_entr(1 - share, 1 - chance))
    holds = (fits @ counts >= _ON_LATTICE * counts.sum()) & (fits.sum(axis=1) > 1)
    return np.where(holds & (share > chance) & (chance < 0.8), surprise, 0)


def _fitted_rates(values: Floats, counts: Any, precision: float) -> Floats:
    """Propose rates from the gaps between neighbouring values, for recorders of no usual rate."""
    common = values[counts > 1] if (counts > 1).sum() > 5 else values
    gaps = np.diff(common)
    gaps = gaps[gaps > 1.5 * precision]
    if not len(gaps):
        return np.empty(0)
    step = gaps[gaps < 1.6 * np.quantile(gaps, 0.25)].mean()
    # The commonest value is a whole number of samples. Each number near the estimate gives a rate,
    # which is then refined by least squares.
    anchor = values[counts.argmax()]
    rates = (np.round(anchor / step) + np.arange(-60, 60, 0.5)) * 1000 / anchor
    rates = rates[(rates >= _USUAL_RATES[0]) & (rates <= _USUAL_RATES[-1])]
    for _ in range(3):
        samples = np.round(np.outer(rates, values) / 1000)
        is_near = _off(values, 1000 / rates[:, np.newaxis]) < 400 / rates[:, np.newaxis]
        weights = is_near * counts
        rates = 1000 * (weights * samples) @ values / np.maximum(weights @ values**2, 1)
        rates = rates[rates > 0]
    return np.concatenate([np.unique(rates.round(digits)) for digits in (0, 1, 2, 3, 6)])
