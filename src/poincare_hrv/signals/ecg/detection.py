"""The beats in some minutes of an ECG, found among the candidate complexes.

Where the signal is calm, whatever stands out is a beat, of any shape and at any time, so that
ectopy and fibrillation come through. In noise, only the usual shape in the usual rhythm counts.
The thresholds were chosen on MIT-BIH records, clean and with electrode noise; experiments/ecg.py
measures what a change to one does.
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ..beats import Beats
from ..channel import Stretch
from ..rhythm import running
from .complexes import (
    Complexes,
    Fit,
    commonest_shape,
    fit_shape,
    main_deflection,
    measure,
    moved_to_usual,
    place_beats,
    propose,
)
from .filter_bank import RATE, WIDE, Bands, split_bands
from .lookalikes import (
    is_pulse_wave,
    lacks_t_wave,
    may_be_t_wave,
    tell_t_waves,
    usual_wave,
    without_spikes,
)
from .trust import CLEAR, SWAMPED, UNLIKE, calmness, is_noisy, trust_intervals

#: No beat is taken this close to a fault or to an end, where its complex may be cut.
_GUARD, _END_GUARD = 0.1, 0.03
_FEWEST_COMPLEXES = 4


def find_complexes(stretch: Stretch) -> Beats:
    """Return the beats of an ECG."""
    if not (spread := np.ptp(stretch.samples)) > 0:
        return Beats()
    stretch = replace(stretch, samples=stretch.samples / spread)
    bands, places = _candidates(stretch)
    mended = without_spikes(stretch.samples, stretch.fs, places * bands.stride)
    if mended is not None:
        paced = replace(stretch, samples=mended)
        beats = _beats_among(paced, *_candidates(paced))
        # Where no heartbeat is left without the spikes, they were the beats.
        if beats.trusted.any():
            return beats
    return _beats_among(stretch, bands, places)


def _candidates(stretch: Stretch) -> tuple[Bands, Ints]:
    bands = split_bands(stretch.samples, stretch.fs, stretch.time_scale)
    places = propose(bands)
    at, guard = places * bands.stride, _GUARD * stretch.fs
    inside = np.minimum(at, len(stretch.samples) - at) > _END_GUARD * stretch.fs
    return bands, places[inside & stretch.is_sound(at - guard, at + guard)]


def _beats_among(stretch: Stretch, bands: Bands, places: Ints) -> Beats:
    if len(places) < _FEWEST_COMPLEXES:
        return Beats()
    blunt = may_be_t_wave(bands, places)
    usual = commonest_shape(bands, places[~blunt])
    fit = fit_shape(bands, places, usual)
    if ((moved := moved_to_usual(bands, places, usual, fit)) != places).any():
        places, blunt, fit = moved, may_be_t_wave(bands, moved), fit_shape(bands, moved, usual)
    is_t_wave, is_early_beat = tell_t_waves(bands, places, blunt, fit.likeness > 0.85)
    rest = np.flatnonzero(~is_t_wave & ~_is_cut(places, fit, len(bands.wide)))
    if len(rest) < _FEWEST_COMPLEXES:
        return Beats()
    places = places[rest]
    found = measure(stretch.samples, bands, places, fit.of(rest), is_early_beat[rest])
    calm = calmness(found)
    chosen = choose_beats(found, calm)
    if len(chosen) < _FEWEST_COMPLEXES:
        return Beats()
    wave = usual_wave(bands, places[chosen])
    if is_pulse_wave(wave, usual):
        return Beats()
    timed = place_beats(bands, places[chosen], usual, found.fit.of(chosen))
    at = np.maximum.accumulate(timed) * bands.stride
    trusted = trust_intervals(bands, usual, found, calm, chosen, timed)
    trusted &= stretch.is_sound(at[:-1], at[1:])
    inverted = np.full(len(at), main_deflection(usual[[WIDE]])[1][0] < 0)
    bare = np.full(len(at), lacks_t_wave(wave))
    return Beats(at, np.append(False, trusted), is_noisy(calm)[chosen], inverted, bare)


def _is_cut(places: Ints, fit: Fit, length: int) -> Mask:
    """Mark the complexes at either end that the usual shape no longer fits in its usual place."""
    offsets = fit.places - places
    is_displaced = np.abs(offsets - np.median(offsets)) > 0.01 * RATE
    is_at_end = np.minimum(places, length - places) < 0.07 * RATE
    return is_at_end & ((fit.likeness < UNLIKE) | is_displaced)


def choose_beats(found: Complexes, calm: Floats) -> Ints:
    """Return the numbers of the complexes that are beats."""
    stands_out = ~found.is_wave & (found.size > 0.33) & (found.prominence > 4)
    shows_through = (
        (found.fit.likeness > UNLIKE)
        & (found.fit.wide_likeness > 0.6)
        & (found.misfit < 0.4)
        & (found.sharp_prominence > 4)
    )
    is_crisp = (found.sharp_prominence > 12) & (found.sharp_height > 0.7) & (found.flanks < 0.2)
    recurs = (found.recurrence > 0.93) & (found.prominence > 7)
    in_noise = shows_through | (stands_out & ((found.over_noise > CLEAR) | is_crisp | recurs))
    is_beat = np.where(is_noisy(calm), in_noise, found.is_usual | stands_out)
    beats = np.flatnonzero(is_beat & ~_is_artefact(found))
    return _without_extras(found, _without_extras(found, beats))


def _without_extras(found: Complexes, beats: Ints) -> Ints:
    """Drop weak beats that split a usual interval in two. Clear, interpolated beats are kept."""
    if len(beats) < 3:
        return beats
    is_clear = (found.over_noise > CLEAR) & (found.recurrence > 0.9)
    is_clear |= (found.over_noise > SWAMPED) & found.is_usual
    credit = found.fit.likeness - 0.2 * found.misfit
    intervals = np.diff(found.places[beats])
    splits = intervals[:-1] + intervals[1:] < 1.2 * running(intervals, 45, 0.6)[:-1]
    before, inner, after = beats[:-2], beats[1:-1], beats[2:]
    is_weakest = credit[inner] < np.minimum(credit[before], credit[after])
    return np.setdiff1d(beats, inner[splits & is_weakest & ~is_clear[inner]])


def _is_artefact(found: Complexes) -> Mask:
    """Find baseline steps, huge deflections, and bursts of noise that resemble no other complex."""
    is_lone = (found.recurrence < 0.85) & (found.fit.likeness < 0.8)
    is_ragged = (found.flanks > 0.35) | (found.sharp_height > 1.5 * found.wide_height)
    return found.is_step | (found.height > 10) | (is_lone & is_ragged)
