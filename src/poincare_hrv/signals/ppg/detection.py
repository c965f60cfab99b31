"""The pulses in some minutes of a pulse wave, and which intervals to trust.

SciPy finds the peaks of the slope. Each pulse is timed at the middle of its upstroke, which moves
less with breathing and with the shape of the wave than its top does. The thresholds were chosen
on half the patients of BIDMC; experiments/ppg.py measures what a change to one does.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ...core.arrays import Floats, Ints, Mask
from ..beats import Beats
from ..channel import Stretch
from ..rhythm import both, excess_of, is_steady, running
from ..samples import TINY, Singles, medians, spectrum_of, standardized

#: Every signal is brought to about this rate in Hz, and the lengths below are in its samples.
RATE = 100
#: The edges of the band, in Hz.
_LOW, _HIGH = 0.5, 6.0
_REFRACTORY, _BLOCK = 20, 200
#: How far an upstroke reaches to either side of its steepest point.
_REACH = 18
# The part of a pulse that is compared with its neighbours, around its steepest point.
_BEFORE, _AFTER = 18, 30
_FEWEST_PULSES = 4
# In seconds.
_SHORTEST, _LONGEST = 0.25, 2.5


class _Wave(NamedTuple):
    """The slope of the filtered wave, with the pulses pointing up."""

    slope: Singles
    is_inverted: bool
    #: Position ``i`` is sample ``i * stride`` of the stretch.
    stride: float


def find_pulses(stretch: Stretch) -> Beats:
    """Return the beats of a pulse wave."""
    if not (spread := np.ptp(stretch.samples)) > 0:
        return Beats()
    wave = _filtered(stretch.samples / spread, stretch.fs)
    places, rivals = _upstrokes(wave.slope)
    if len(places) < _FEWEST_PULSES:
        return Beats()
    timed = _middles(wave.slope, places)
    at, reach = timed * wave.stride, _REACH * wave.stride
    if _is_abrupt(stretch, at):
        return Beats()
    trusted = _trust_intervals(wave.slope, places, timed, rivals)
    trusted &= stretch.is_sound(at[:-1] - reach, at[1:] + reach)
    never = np.zeros(len(at), dtype=bool)
    return Beats(at, np.append(False, trusted), never, np.full(len(at), wave.is_inverted), never)


def _filtered(samples: Floats, fs: float) -> _Wave:
    spectrum, size, new_size = spectrum_of(samples, fs, RATE)
    hertz = fft.rfftfreq(size, 1 / fs)[: new_size // 2]
    gain = hertz**4 / (hertz**4 + _LOW**4) / (1 + (hertz / _HIGH) ** 6)
    gains = np.array([gain, 1j * hertz * gain], dtype=np.complex64)
    length = int(len(samples) * new_size / size)
    level, slope = fft.irfft(spectrum[: len(hertz)] * gains, new_size)[:, :length]
    # A pulse rises faster than it falls, and its top is narrower than the trough after it.
    sign = -1 if 2 * _skewness(slope) + _skewness(level) < 0 else 1
    return _Wave(sign * slope, sign < 0, size / new_size)


def _blocks(values: Singles) -> Singles:
    return values[: len(values) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)


def _skewness(values: Singles) -> float:
    """Return the median over blocks, so that an artefact counts no more than a pulse."""
    scores = standardized(_blocks(values))
    return float(np.median((scores * scores * scores).sum(axis=1)) * np.sqrt(_BLOCK))


def _upstrokes(slope: Singles) -> tuple[Ints, Floats]:
    """Return the steepest point of each pulse, and the steepest other rise before the next.

    Those rises are in proportion to the usual pulse nearby.
    """
    from scipy.signal import find_peaks

    steepest = running(_blocks(slope).max(axis=1), 5)
    places = find_peaks(slope, distance=_REFRACTORY)[0]
    places = places[(places >= _BEFORE) & (places < len(slope) - _REACH)]
    middles = (np.arange(len(steepest)) + 0.5) * _BLOCK
    size = slope[places] / (np.interp(places, middles, steepest) + TINY)
    strong = np.flatnonzero(size > 0.25)
    # The dicrotic wave rises again soon after its pulse, and less steeply.
    waits, growth = np.diff(places[strong]), size[strong[1:]] / size[strong[:-1]]
    is_dicrotic = (waits < 0.55 * RATE) & (growth < 0.55)
    is_dicrotic |= (waits < 0.4 * RATE) & (growth < 0.8)
    is_false_start = (waits < 0.3 * RATE) & (growth > 1.25)
    pulses = strong[
        ~(np.append(False, is_dicrotic) | np.append(is_false_start, False))[: len(strong)]
    ]
    if not len(pulses):
        return pulses, size[:0]
    size[pulses] = 0
    return places[pulses], np.maximum.reduceat(size, pulses)[:-1]


def _around(values: Singles, places: Ints, before: int, after: int) -> Singles:
    return values.take(np.add.outer(places, np.arange(-before, after + 1)), mode="clip")


def _middles(slope: Singles, places: Ints) -> Floats:
    """Return the centre of gravity of the steep part of each upstroke."""
    rows = _around(slope, places, _REACH, _REACH)
    weights = np.maximum(rows - 0.3 * slope[places, None], 0)
    for side in weights[:, _REACH:], weights[:, _REACH::-1]:
        side *= np.logical_and.accumulate(side > 0, axis=1)
    return places + weights @ np.arange(-_REACH, _REACH + 1) / (weights.sum(axis=1) + TINY)


def _is_abrupt(stretch: Stretch, at: Floats) -> bool:
    """Tell an ECG or a trigger, which covers far more of its range in 10 ms than a pulse does."""
    nearby = np.add.outer(at[:: len(at) // 60 + 1], np.arange(-30, 31) * stretch.fs / 100)
    rows = np.interp(nearby, np.arange(len(stretch.samples)), stretch.samples)
    usual = np.median(rows - rows.mean(axis=1, keepdims=True), axis=0)
    return bool(np.abs(np.diff(usual)).max() > 0.25 * np.ptp(usual))


def _likeness(shapes: Singles) -> Singles:
    """Return the correlation of each pulse with the median of its ten neighbours."""
    own = np.arange(len(shapes))[:, None]
    others = own + np.delete(np.arange(-5, 6), 5)
    others = np.where((others < 0) | (others >= len(shapes)), 2 * own - others, others)
    usual = standardized(medians(shapes.take(others, axis=0, mode="wrap"), axis=1))
    return np.einsum("ij,ij->i", shapes, usual)


def _trust_intervals(slope: Singles, places: Ints, timed: Floats, rivals: Floats) -> Mask:
    """Tell for each two successive pulses whether to keep the interval.

    A change of shape moves a pulse's timing. So the more an interval departs from the rhythm,
    beyond what is usual there, the more alike its two pulses must be.
    """
    seconds = np.diff(timed) / RATE
    excess = excess_of(seconds)
    surprise = np.abs(excess) / (running(np.abs(excess), 31) + 0.005)
    shapes = standardized(_around(slope, np.rint(timed).astype(np.int64), _BEFORE, _AFTER))
    likeness = _likeness(shapes)
    unlikeness = 1 - np.einsum("ij,ij->i", shapes[1:], shapes[:-1])
    growth = np.abs(np.diff(np.log(slope[places])))
    is_alike = (unlikeness < 0.02) & (growth < 0.3)
    is_same = (unlikeness < 0.005) & (growth < 0.15)
    trusted = both(likeness > 0.8) & (seconds > _SHORTEST) & (seconds <= _LONGEST)
    trusted &= is_same | (is_alike & (surprise < 3)) | (surprise < 1.5)
    # An early beat may give a faint pulse or none, which leaves one interval for two.
    is_doubled = is_steady(excess) | (rivals > running(rivals, 15) + 0.1)
    trusted &= (excess < 0.35) | ~is_doubled
    # Filtered noise has upstrokes too, but they are not alike for long.
    return trusted & both(running(likeness, 15) > 0.93)
