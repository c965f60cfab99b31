"""Which intervals between the beats of an ECG to trust. A doubtful beat becomes a gap."""

import numpy as np
from scipy import ndimage

from ...core.arrays import Floats, Ints, Mask, stretches
from ..rhythm import both, excess_of, is_steady, running
from ..samples import TINY, quantile
from .complexes import Complexes, Shape, fit_shape
from .filter_bank import RATE, SHARP, Bands

# In seconds. A longer wait for a beat cannot be told from a lead that came loose.
_SHORTEST, _LONGEST = 0.18, 3.0
# Thresholds of clarity, below which a stretch is swamped by noise, noisy, or slightly noisy.
SWAMPED, _NOISY, _RESTLESS = 11.0, 18.0, 24.0
#: A complex this many times the size of the noise is no noise.
CLEAR = 22.0
#: The likeness below which a complex has nothing of the usual shape.
UNLIKE = 0.7
# Thresholds for the log ratio of an interval to its neighbours' median. Up to the first it is on
# time, up to the second in rhythm, and from the third it may hide a missed beat.
_ON_TIME, _IN_RHYTHM, _LONG = 0.08, 0.2, 0.45
#: A deflection between two beats with this share of their sharpness may be another beat.
_CLUTTERED = 0.6


def calmness(found: Complexes) -> Floats:
    """Return the signal-to-noise ratio (clarity) of the half minute around each complex."""
    blend = found.clarity**0.85 * (found.sharp_prominence / found.sharp_height) ** 0.15
    # A short lull within noise does not count, but a short burst does.
    level = ndimage.grey_opening(running(blend, 45), 41)
    level = np.where(found.clarity < SWAMPED, np.minimum(level, _NOISY - 1), level)
    # Noise does no harm as long as little in it could pass for a beat.
    is_known = found.is_usual | found.is_wave | (found.over_noise > CLEAR)
    strangers = ndimage.uniform_filter1d(1.0 * (~is_known & (found.size > 0.35)), 31)
    return np.where((strangers < 0.15) & (level > SWAMPED), np.maximum(level, _NOISY), level)


def is_noisy(calm: Floats) -> Mask:
    """Tell where a beat needs more evidence than that it stands out."""
    return calm < _NOISY


def trust_intervals(
    bands: Bands, usual: Shape, found: Complexes, calm: Floats, beats: Ints, timed: Floats
) -> Mask:
    """Tell for each two successive beats, which lie at ``timed``, whether to keep the interval."""
    likeness, prominence = found.fit.likeness[beats], found.prominence[beats]
    seconds = np.maximum(np.diff(timed), 1) / RATE
    excess = excess_of(seconds)
    in_rhythm, steady = np.abs(excess) < _IN_RHYTHM, is_steady(excess)
    passed_over = found.size * ~found.is_wave
    passed_over[beats] = 0
    rival = np.maximum.reduceat(passed_over, beats)[:-1]
    places, scales = found.places[beats], running(found.fit.scale[beats], 15)[1:] + TINY
    clutter = _clutter_between(bands, places)

    trusted = (seconds > _SHORTEST) & (seconds <= _LONGEST) & ((excess < _LONG) | (rival < 0.3))
    trusted &= ~_may_hide_a_beat(bands, usual, places, scales, steady)
    trusted &= ~_has_small_beat_midway(bands, usual, places, scales)
    is_sure = (found.is_usual[beats] & (likeness > 0.93)) | (prominence > 6.5)
    is_sure |= (calm[beats] >= _RESTLESS) | ((found.recurrence[beats] > 0.95) & (prominence > 4.5))
    trusted &= both(is_sure) | (in_rhythm & both(is_sure | (likeness > UNLIKE)))
    # In a burst of noise, an interval counts only if it is on time in a steady rhythm.
    is_clean = (clutter < _CLUTTERED) & both(~_may_be_false(found, beats, excess, steady, clutter))
    is_perfect = both((likeness > 0.97) & (found.recurrence[beats] > 0.97))
    trusted &= is_clean | (steady & (np.abs(excess) < np.where(is_perfect, _IN_RHYTHM, _ON_TIME)))

    noisy = is_noisy(calm)
    in_noise = np.logical_or.reduceat(noisy, beats)[:-1] | noisy[beats[1:]]
    # Noise can tip a beat from one shape to another, and so move it.
    is_firm = both(np.abs(timed - found.fit.places[beats]) < 0.01 * RATE)
    is_plain = both(likeness > 0.95) & (rival < 0.35)
    # Where nothing else is as sharp as the beats, they count in an irregular rhythm too.
    is_alone = (ndimage.maximum_filter1d(clutter, 3) < 0.65) & (rival < 0.55) & (excess < _LONG)
    is_alone &= both(found.sharp_prominence[beats] > 14) | (is_firm & (excess > -0.4))
    trusted &= ~in_noise | (is_firm & (rival < 0.7) & (in_rhythm | is_plain)) | is_alone
    # Noise passes these tests now and then by chance, so 30 % of the nearby time must pass too.
    share = ndimage.uniform_filter1d(trusted * seconds, 15) / ndimage.uniform_filter1d(seconds, 15)
    trusted &= ~in_noise | (share > 0.3)
    return trusted & (_stand_out(found, beats) or _is_convincing(trusted))


def _clutter_between(bands: Bands, places: Ints) -> Floats:
    """Return the sharpest deflection between each two complexes, in proportion to the usual one."""
    size = np.abs(bands.sharp)
    own = np.abs(bands.around(SHARP, places, 12, 12)).max(axis=1)
    size.put(np.add.outer(places, np.arange(-21, 22)), 0, mode="clip")
    return np.maximum.reduceat(size, places)[:-1] / (running(own, 15)[1:] + TINY)


def _may_be_false(
    found: Complexes, beats: Ints, excess: Floats, steady: Mask, clutter: Floats
) -> Mask:
    """Mark the beats that hardly recur, and that lie among clutter or where no beat is expected."""
    recurrence = found.recurrence[beats]
    before, after = np.append(0, excess), np.append(excess, 0)
    is_in_clutter = np.maximum(np.append(0, clutter), np.append(clutter, 0)) > _CLUTTERED
    is_familiar = (recurrence > 0.94) | (found.is_usual[beats] & (recurrence > 0.88))
    is_familiar &= 1 - recurrence < 0.02 + 8 * running(1 - recurrence, 31)
    # The intervals on either side, in cycles. The pause after a premature beat makes that two.
    cycles = np.exp(before) + np.exp(after)
    # A real beat between two sinus beats recurs, and is broader than they are.
    is_narrow = (found.sharp_height > 0.9 * found.wide_height)[beats]
    splits = ((cycles < 1.3) & (recurrence < 0.97)) | ((cycles < 1.1) & is_narrow)
    splits &= np.append(steady, False)
    is_hasty = (np.minimum(before, after) < -0.7) & (recurrence < 0.88)
    is_stray = (np.minimum(before, after) < -_IN_RHYTHM) & (recurrence < 0.75)
    return (is_in_clutter & ~is_familiar) | splits | ((is_hasty | is_stray) & (cycles < 1.7))


def _may_hide_a_beat(
    bands: Bands, usual: Shape, places: Ints, scales: Floats, steady: Mask
) -> Mask:
    """Mark the long intervals that hold a trace of the usual shape, too small to be a sure beat.

    Where a steady rhythm skips a beat, a faint trace of any shape is enough.
    """
    lengths = np.diff(places)
    cycles = lengths / running(lengths, 15, 0.4)
    hides = np.zeros(len(lengths), dtype=bool)
    long = np.flatnonzero((cycles > 1.4) & (lengths > 0.6 * RATE) & (lengths <= _LONGEST * RATE))
    if not len(long):
        return hides
    spots, rises = np.zeros(len(long), dtype=np.int64), np.zeros(len(long))
    for row, each in enumerate(long):
        first = places[each] + RATE // 4
        inside = np.abs(bands.sharp[first : places[each + 1] - RATE // 4])
        spots[row] = first + inside.argmax()
        rises[row] = inside.max() / (quantile(inside, 0.5) + TINY)
    fit = fit_shape(bands, spots, usual)
    size = fit.scale / scales[long]
    follows_on_time = np.append(1, cycles[:-1]) > 0.85
    skips = steady & follows_on_time & (np.abs(cycles - np.rint(cycles)) < 0.25)
    is_like = (fit.likeness > 0.85) & (rises > 5)
    hides[long] = (is_like & (size > 0.04)) | (skips[long] & (size > 0.07))
    return hides


def _has_small_beat_midway(bands: Bands, usual: Shape, places: Ints, scales: Floats) -> Mask:
    """If every second beat is small, no interval looks long, so the middle of each is searched."""
    middles = (places[1:] + places[:-1]) // 2
    rows = np.abs(bands.around(SHARP, middles, 24, 24))
    is_peak = rows.max(axis=1) > 0.07 * scales * np.abs(usual[SHARP]).max()
    asked = np.flatnonzero(is_peak & (np.diff(places) > 0.75 * RATE))
    found = np.zeros(len(middles), dtype=bool)
    if len(asked):
        found[asked] = (
            fit_shape(bands, middles[asked] + rows[asked].argmax(axis=1) - 24, usual).likeness
            > 0.92
        )
    return found


def _stand_out(found: Complexes, beats: Ints) -> bool:
    """Tell whether the beats rise higher above their surroundings than peaks of noise do."""
    return bool(
        np.median(found.prominence[beats]) > 8.5 or np.median(found.sharp_prominence[beats]) > 19
    )


def _is_convincing(trusted: Mask) -> bool:
    """Tell whether trusted intervals come in long runs. Rhythmic noise gives only short ones."""
    starts, stops = stretches(trusted)
    runs = stops - starts
    longest = runs.max(initial=0)
    is_long_enough = longest >= np.clip(len(trusted) / 2, 5, 12)
    return longest >= 30 or (is_long_enough and runs.mean() >= 2.5 and trusted.mean() > 0.15)
