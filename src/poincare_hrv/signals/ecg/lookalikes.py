"""What passes for a QRS complex and is none: a pacing spike, a peaked T wave, a pulse wave."""

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ..samples import TINY, Singles, medians, standardized
from .filter_bank import RATE, SHARP, WIDE, Bands

#: In ms. A spike stays above half its height for at most so long, and no R wave is as narrow.
_SPIKE_WIDTH = 10
#: In seconds. No T wave peaks later after its complex.
_LATEST_T = 0.47
#: A T wave has at least this share of the size of a ventricular beat. A U wave has less.
_SMALLEST_T = 0.12
#: The least size of a QRS complex above 15 Hz, in proportion to the size of the whole beat.
_BLUNTEST = 0.08
#: The slow band has this many samples a second.
_SLOW_RATE = RATE // 2


def without_spikes(samples: Floats, fs: float, places: Floats) -> Floats | None:
    """Cut out the pacing spikes among these sample numbers. None if there are none.

    A spike that a QRS complex follows at once is part of that beat, and stays.
    """
    reach = round(0.04 * fs)
    nearby = np.add.outer(places.astype(np.int64), np.arange(-reach, reach + 1))
    rows = samples.take(nearby, mode="clip")
    size = np.abs(rows - (rows[:, :1] + rows[:, -1:]) / 2)
    heights = size.max(axis=1) + TINY
    # A sample that lies near half the height counts in part.
    width = np.clip(4 * size / heights[:, None] - 1.5, 0, 1).sum(axis=1)
    width *= 1000 / fs
    # Sampling blurs some spikes more than others. Where there are many, the limit is wider.
    leeway = 1.25 if np.sum(width <= _SPIKE_WIDTH) > 0.05 * len(width) else 1
    narrow = np.flatnonzero(width <= leeway * _SPIKE_WIDTH)
    tips, half = nearby[narrow, size[narrow].argmax(axis=1)], max(round(0.012 * fs), 2)
    following = samples.take(np.add.outer(tips, np.arange(half, int(0.45 * fs))), mode="clip")
    soon, later = (np.ptp(part, axis=1) for part in np.split(following, [int(0.08 * fs)], axis=1))
    tips = tips[soon < np.maximum(0.5 * later, 0.05 * heights[narrow])]
    if not len(tips):
        return None
    samples = samples.copy()
    for tip in tips:
        first, last = max(tip - half, 0), min(tip + half, len(samples) - 1)
        samples[first : last + 1] = np.linspace(samples[first], samples[last], last - first + 1)
    return samples


def sharpness(bands: Bands, places: Ints) -> Floats:
    """Return each complex's size above 15 Hz, in proportion to its size in the wide band."""
    sharp, wide = (np.ptp(bands.around(band, places, 14, 14), axis=1) for band in (SHARP, WIDE))
    return sharp / (wide + TINY)


def may_be_t_wave(bands: Bands, places: Ints) -> Mask:
    """Mark the complexes that come soon after a much sharper one."""
    sharp = sharpness(bands, places)
    return np.append(False, (np.diff(places) < _LATEST_T * RATE) & (sharp[1:] < 0.6 * sharp[:-1]))


def tell_t_waves(bands: Bands, places: Ints, blunt: Mask, usual: Mask) -> tuple[Mask, Mask]:
    """Sort the ``blunt`` complexes that follow a ``usual`` one into T waves and early beats.

    What follows every usual beat alike is a T wave, or the ventricular beat of a bigeminy. Such a
    beat has a T wave of its own, or comes after the T wave of the usual beat.
    """
    is_t_wave, is_beat = np.zeros((2, len(places)), dtype=bool)
    asked = np.flatnonzero(blunt[1:] & usual[:-1]) + 1
    leaders = places[usual & ~blunt]
    if not len(asked) or len(leaders) < 3:
        return is_t_wave, is_beat
    lags = places[asked] - places[asked - 1]
    nearest = np.searchsorted(leaders, places[asked - 1])[:, None] + np.delete(np.arange(-4, 5), 4)
    # The delay of a T wave follows the heart rate, so a neighbour's similar delay counts too.
    others = leaders.take(nearest, mode="wrap")
    their_lags = places.take(np.searchsorted(places, others) + 1, mode="clip") - others
    others += np.where(np.abs(their_lags - lags[:, None]) < 0.07 * RATE, their_lags, lags[:, None])
    own = bands.around(WIDE, places[asked], 16, 16, 2)
    theirs = bands.around(WIDE, others, 16, 16, 2)
    share = np.einsum("ik,ijk->ij", own, theirs) / (np.einsum("ik,ik->i", own, own)[:, None] + TINY)
    is_constant = np.mean(share > 0.5, axis=1) > 0.7
    is_beat[asked] = np.mean(share < 0.25, axis=1) > 0.3
    if is_constant.any():
        chosen = asked[is_constant]
        pauses = np.diff(places, append=places[-1] + RATE)[chosen]
        lag, pause = np.median(lags[is_constant]) / RATE, np.median(pauses) / RATE
        wave = usual_wave(bands, places[chosen])
        # The next beat's P wave must not be taken for a T wave.
        bump = max(_bump(wave, 0.11, min(pause - 0.26, 0.45)), _bump(wave, 0.11 - lag, -0.11))
        (is_beat if bump > _SMALLEST_T else is_t_wave)[chosen] = True
    if is_t_wave.any():  # where T waves have only begun to be tall, their shape tells them
        shape = standardized(medians(own[is_t_wave[asked]], axis=0))
        is_t_wave[asked] |= standardized(own) @ shape > 0.95
    return is_t_wave, is_beat & ~is_t_wave


def usual_wave(bands: Bands, places: Ints) -> Singles:
    """Return the median of the slow band, from half a second before the places to as long after."""
    around = np.arange(-_SLOW_RATE // 2, _SLOW_RATE // 2 + 1)
    rows = bands.slow.take(np.add.outer(places[:: len(places) // 50 + 1] // 2, around), mode="clip")
    return medians(rows - medians(rows)[:, None], axis=0)


def _part(wave: Singles, start: float, stop: float) -> Singles:
    return wave[round((start + 0.5) * _SLOW_RATE) : round((stop + 0.5) * _SLOW_RATE) + 1]


def _bump(wave: Singles, start: float, stop: float) -> float:
    """Return how far a wave leaves the straight line between two times, beside its complex."""
    if len(part := _part(wave, start, stop)) < 3:
        return 0.0
    line = np.linspace(part[0], part[-1], len(part))
    return float(np.abs(part - line).max() / (np.ptp(_part(wave, -0.1, 0.1)) + TINY))


def lacks_t_wave(wave: Singles) -> bool:
    """Tell a bare pulse, such as a trigger's."""
    return _bump(wave, 0.12, 0.4) < 0.03


def is_pulse_wave(wave: Singles, shape: Singles) -> bool:
    """Tell a pulse wave, which is blunter than any QRS complex and takes longer to rise."""
    middle = _part(wave, -0.13, 0.13)
    is_blunt = np.ptp(shape[SHARP]) < _BLUNTEST * np.ptp(middle)
    return bool(is_blunt and np.abs(np.diff(middle)).max() < 0.2 * np.ptp(_part(wave, -0.3, 0.3)))
