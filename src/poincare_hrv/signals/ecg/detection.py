"""The beats of a whole channel, found five minutes at a time, and which intervals to trust.

Where the signal is calm, whatever stands out is a beat, of any shape and at any time, so that
ectopy and fibrillation come through. In noise, only the usual shape in the usual rhythm counts.
The thresholds were chosen on MIT-BIH records, clean and with electrode noise; experiments/ecg.py
measures what a change to one does.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...core.arrays import Floats, Ints, Mask, stretches
from ...core.progress import with_progress
from ..channel import Channel, mend
from .complexes import (
    Complexes,
    Shape,
    commonest_shape,
    fit_shape,
    main_deflection,
    measure,
    place_beats,
    propose,
    running,
)
from .filter_bank import RATE, SHARP, WIDE, Bands, split_bands

# In seconds. Each piece is read with a margin, in which the filters and thresholds settle.
_PIECE, _MARGIN = 300, 10
_PROBE, _MOST_PROBES = 60, 8
#: No beat is taken this close to a fault or to an end, where its complex may be cut.
_GUARD, _END_GUARD = 0.1, 0.04
#: How far apart two pieces may time the same beat.
_SAME_BEAT = 0.06
_FEWEST_COMPLEXES = 4
#: The least size of a QRS complex above 15 Hz, in proportion to its size in the wide band.
_BLUNTEST = 0.12

# In seconds. A longer wait for a beat cannot be told from a lead that came loose.
_SHORTEST, _LONGEST = 0.18, 3.0
# Thresholds of clarity, below which a stretch is swamped by noise, noisy, or slightly noisy.
_SWAMPED, _NOISY, _RESTLESS = 11.0, 18.0, 24.0
#: A complex this many times the size of the noise is no noise.
_CLEAR = 22.0
#: The likeness below which a complex has nothing of the usual shape.
_UNLIKE = 0.7
# Thresholds for the log ratio of an interval to its neighbours' median. Up to the first it is in
# rhythm, and from the second it may hide a missed beat.
_IN_RHYTHM, _LONG = 0.2, 0.45


@dataclass(frozen=True)
class Beats:
    """Beats in order, as sample numbers with a fraction."""

    samples: Floats = field(default_factory=lambda: np.empty(0))
    #: Whether the interval that ends at the beat is trusted.
    trusted: Mask = field(default_factory=lambda: np.empty(0, dtype=bool))
    noisy: Mask = field(default_factory=lambda: np.empty(0, dtype=bool))
    #: Whether the usual complex around the beat points down.
    inverted: Mask = field(default_factory=lambda: np.empty(0, dtype=bool))

    @property
    def worth(self) -> float:
        """The samples that trusted intervals cover. Noisy ones count for a little less."""
        return float(np.diff(self.samples) @ (self.trusted * (1 - 0.1 * self.noisy))[1:])


def find_beats(channel: Channel, progress: bool = True) -> tuple[Beats, NDArray[np.int8]]:
    """Return the beats, and the worst :class:`Fault` of each ``int(fs)`` samples.

    The pieces depend on nothing but the channel's length and rate, so an array and a file give
    the same beats.
    """
    second, margin = int(channel.fs), int(_MARGIN * channel.fs)
    count = max(round(channel.n_samples / (_PIECE * second)), 1)
    cuts = [*range(0, count * _PIECE * second, _PIECE * second), channel.n_samples]
    pieces: list[Beats] = []
    all_faults = []
    for start, stop in with_progress(pairwise(cuts), count, "Finding beats", progress):
        first, last = max(start - margin, 0), min(stop + margin, channel.n_samples)
        beats, faults = beats_between(channel, first, last)
        earlier = pieces[-1] if pieces else Beats()
        pieces.append(_continued(earlier, beats, start, stop, channel.fs))
        own = faults[start - first : stop - first]
        all_faults.append(np.maximum.reduceat(own, np.arange(0, len(own), second)))
    columns = zip(*(vars(piece).values() for piece in pieces), strict=True)
    return Beats(*map(np.concatenate, columns)), np.concatenate(all_faults)


def quality(channel: Channel) -> float:
    """Return the share of some probes that trusted intervals cover."""
    length = min(int(_PROBE * channel.fs), channel.n_samples)
    count = int(np.clip(channel.n_samples / (10 * length), 1, _MOST_PROBES))
    starts = (np.arange(count) + 0.5) / count * (channel.n_samples - length)
    probes = (beats_between(channel, start, start + length)[0] for start in starts.astype(np.int64))
    return sum(beats.worth for beats in probes) / (count * length)


def _continued(earlier: Beats, beats: Beats, start: int, stop: int, fs: float) -> Beats:
    """Return a piece's own beats, timed on the same point of the complex as those before."""
    samples, joined = beats.samples, False
    first = int(np.searchsorted(samples, start))
    if len(earlier.samples) and len(samples):
        shared = earlier.samples[-9:]
        twins = np.abs(samples - shared[:, None]).argmin(axis=1)
        offsets = shared - samples[twins]
        agree = np.abs(offsets) < _SAME_BEAT * fs
        shift = np.median(offsets[agree]) if agree.any() else 0.0
        if joined := bool(agree[-1] and abs(offsets[-1] - shift) < 0.01 * fs):
            samples, first = samples + shift, twins[-1] + 1
        else:
            first = int(np.searchsorted(samples, max(start - fs / 10, shared[-1] + fs / 5)))
    own = slice(first, np.searchsorted(samples, stop))
    trusted = beats.trusted[own].copy()
    trusted[:1] &= joined
    return Beats(samples[own], trusted, beats.noisy[own], beats.inverted[own])


def beats_between(channel: Channel, start: int, stop: int) -> tuple[Beats, NDArray[np.int8]]:
    """Return the beats of a stretch that fits in memory, and the fault of each of its samples."""
    breaks = channel.run_starts[(channel.run_starts > start) & (channel.run_starts < stop)]
    samples, faults = mend(channel.read(start, stop), channel.fs, breaks - start)
    if not (spread := np.ptp(samples)) > 0:
        return Beats(), faults
    bands = split_bands(samples / spread, channel.fs)
    faulty = np.flatnonzero(faults != 0)

    def is_sound(firsts: Floats, lasts: Floats) -> Mask:
        return np.searchsorted(faulty, firsts) == np.searchsorted(faulty, lasts)

    places = propose(bands)
    at, guard = places * bands.stride, _GUARD * channel.fs
    inside = np.minimum(at, len(samples) - at) > _END_GUARD * channel.fs
    places = places[inside & is_sound(at - guard, at + guard)]
    if len(places) < _FEWEST_COMPLEXES:
        return Beats(), faults
    usual = commonest_shape(bands, places)
    found = measure(samples, bands, places, fit_shape(bands, places, usual))
    calm = calmness(found)
    chosen = choose_beats(found, calm)
    if len(chosen) < _FEWEST_COMPLEXES or _is_pulse_wave(bands, usual):
        return Beats(), faults
    timed = place_beats(bands, places[chosen], usual, found.fit.of(chosen))
    at = np.maximum.accumulate(timed) * bands.stride
    trusted = trust_intervals(found, calm, chosen, timed) & is_sound(at[:-1], at[1:])
    inverted = np.full(len(at), main_deflection(usual[[WIDE]])[1][0] < 0)
    return Beats(start + at, np.append(False, trusted), is_noisy(calm)[chosen], inverted), faults


def _is_pulse_wave(bands: Bands, shape: Shape) -> bool:
    """Tell a pulse wave, which is blunter than any QRS complex and has no flat baseline."""
    if np.ptp(shape[SHARP]) > _BLUNTEST * np.ptp(shape[WIDE]):
        return False
    return bool(np.median(np.abs(bands.wide)) > 0.08 * np.ptp(shape[WIDE]))


def calmness(found: Complexes) -> Floats:
    """Return the signal-to-noise ratio (clarity) of the half minute around each complex."""
    blend = found.clarity**0.85 * (found.sharp_prominence / found.sharp_height) ** 0.15
    # A short lull within noise does not count, but a short burst does.
    level = ndimage.grey_opening(running(blend, 45), 41)
    level = np.where(found.clarity < _SWAMPED, np.minimum(level, _NOISY - 1), level)
    # Noise does no harm as long as little in it could pass for a beat.
    is_known = _is_usual(found) | _is_wave(found) | (_over_noise(found) > _CLEAR)
    strangers = ndimage.uniform_filter1d(1.0 * (~is_known & (_size(found) > 0.35)), 31)
    return np.where((strangers < 0.15) & (level > _SWAMPED), np.maximum(level, _NOISY), level)


def is_noisy(calm: Floats) -> Mask:
    """Tell where only the usual shape in the usual rhythm counts."""
    return calm < _NOISY


def choose_beats(found: Complexes, calm: Floats) -> Ints:
    """Return the numbers of the complexes that are beats."""
    stands_out = ~_is_wave(found) & (_size(found) > 0.33) & (found.prominence > 4)
    shows_through = (
        (found.fit.likeness > _UNLIKE)
        & (found.fit.wide_likeness > 0.6)
        & (_misfit(found) < 0.4)
        & (found.sharp_prominence > 4)
    )
    in_noise = shows_through | (stands_out & (_over_noise(found) > _CLEAR))
    is_beat = np.where(is_noisy(calm), in_noise, _is_usual(found) | stands_out)
    beats = np.flatnonzero(is_beat & ~_is_artefact(found))
    return _without_extras(found, _without_extras(found, beats))


def _without_extras(found: Complexes, beats: Ints) -> Ints:
    """Drop weak beats that split a usual interval in two. Clear, interpolated beats are kept."""
    if len(beats) < 3:
        return beats
    is_clear = (_over_noise(found) > _CLEAR) & (found.recurrence > 0.9)
    is_clear |= (_over_noise(found) > _SWAMPED) & _is_usual(found)
    credit = found.fit.likeness - 0.2 * _misfit(found)
    intervals = np.diff(found.places[beats])
    splits = intervals[:-1] + intervals[1:] < 1.2 * running(intervals, 45, 0.6)[:-1]
    before, inner, after = beats[:-2], beats[1:-1], beats[2:]
    is_weakest = credit[inner] < np.minimum(credit[before], credit[after])
    return np.setdiff1d(beats, inner[splits & is_weakest & ~is_clear[inner]])


def trust_intervals(found: Complexes, calm: Floats, beats: Ints, timed: Floats) -> Mask:
    """Tell for each two successive beats, which lie at ``timed``, whether to keep the interval."""
    likeness = found.fit.likeness[beats]
    seconds = np.maximum(np.diff(timed), 1) / RATE
    excess = np.log(seconds / running(seconds, 15))
    in_rhythm = np.abs(excess) < _IN_RHYTHM
    passed_over = _size(found) * ~_is_wave(found)
    passed_over[beats] = 0
    rival = np.maximum.reduceat(passed_over, beats)[:-1]

    trusted = (seconds > _SHORTEST) & (seconds <= _LONGEST) & ((excess < _LONG) | (rival < 0.3))
    is_sure = (_is_usual(found)[beats] & (likeness > 0.93)) | (found.prominence[beats] > 7.5)
    is_sure |= calm[beats] >= _RESTLESS
    trusted &= _both(is_sure) | (in_rhythm & _both(is_sure | (likeness > _UNLIKE)))

    noisy = is_noisy(calm)
    in_noise = np.logical_or.reduceat(noisy, beats)[:-1] | noisy[beats[1:]]
    # Noise can tip a beat from one shape to another, and so move it.
    is_steady = np.abs(timed - found.fit.places[beats]) < 0.01 * RATE
    is_plain = _both(likeness > 0.95) & (rival < 0.35)
    trusted &= ~in_noise | (_both(is_steady) & (rival < 0.7) & (in_rhythm | is_plain))
    # Noise passes these tests now and then by chance, so 30 % of the nearby time must pass too.
    share = ndimage.uniform_filter1d(trusted * seconds, 15) / ndimage.uniform_filter1d(seconds, 15)
    trusted &= ~in_noise | (share > 0.3)
    return trusted & _is_convincing(trusted)


def _is_convincing(trusted: Mask) -> bool:
    """Tell whether trusted intervals come in long runs. Rhythmic noise gives only short ones."""
    starts, stops = stretches(trusted)
    runs = stops - starts
    longest = runs.max(initial=0)
    is_long_enough = longest >= min(12, len(trusted) / 2)
    return longest >= 30 or (is_long_enough and runs.mean() >= 2.5 and trusted.mean() > 0.15)


def _both(of_beats: Mask) -> Mask:
    return of_beats[:-1] & of_beats[1:]


def _size(found: Complexes) -> Floats:
    return np.maximum(found.height, found.wide_height)


def _over_noise(found: Complexes) -> Floats:
    return found.clarity * found.wide_height


def _misfit(found: Complexes) -> Floats:
    return np.abs(np.log(found.scale))


def _is_usual(found: Complexes) -> Mask:
    """Tell beats of the usual shape. One that is much smaller or larger must match closely."""
    likeness, misfit = found.fit.likeness, _misfit(found)
    of_usual_size = (likeness > 0.9) & (found.prominence > 2.3) & (misfit < 0.6)
    return of_usual_size | ((likeness > 0.95) & (found.prominence > 6) & (misfit < 1.6))


def _is_artefact(found: Complexes) -> Mask:
    """Find baseline steps, huge deflections, and bursts of noise that resemble no other complex."""
    is_lone = (found.recurrence < 0.85) & (found.fit.likeness < 0.8)
    is_ragged = (found.flanks > 0.35) | (found.sharp_height > 1.5 * found.wide_height)
    return found.is_step | (found.height > 10) | (is_lone & is_ragged)


def _is_wave(found: Complexes) -> Mask:
    """Tell T waves, smaller and blunter than the complex just before, and P waves."""
    seconds = np.diff(found.places) / RATE
    growth = found.height[1:] / found.height[:-1]
    sharp_growth = found.sharp_height[1:] / found.sharp_height[:-1]
    t_wave = (seconds < 0.39) & (growth < 0.65) & (sharp_growth < 0.6)
    late_t_wave = (seconds < 0.5) & (growth < 0.4) & (sharp_growth < 0.15)
    p_wave = (seconds < 0.3) & (growth > 1 / 0.6)
    return np.append(False, t_wave | late_t_wave) | np.append(p_wave, False)
