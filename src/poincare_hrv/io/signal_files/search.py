"""Choosing the channel, finding its beats, and checking that it is what it was said to be."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d
from threadpoolctl import ThreadpoolController

from ...core.notes import Message, Note, Option, Wording
from ...core.recording import MARKERS, Recording
from ...core.species import time_scale
from ...signals.beats import Beats, find_beats, probe_beats, probes
from ...signals.channel import Channel
from ..errors import NoHeartbeatError, RRFileError
from ..source import Options, own_rate_note
from .channels import SignalFile, from_extra
from .kinds import ECG, KINDS, Kind, label
from .recording import to_recording

#: The share of quality by which a later lead must beat the first.
_CLEARLY_BETTER = 0.1
#: The detectors follow no human heart with shorter intervals than this, in seconds.
_FASTEST = 0.21
#: At this scale of time, a rat's heart and a mouse's are both found.
_RODENT = 5.0
#: Intervals whose SD is below this, in seconds, come from a machine.
_CONSTANT = 0.0003

_thread_pools = cache(ThreadpoolController)


def search(file: SignalFile, options: Options, facts: dict[str, Any] | None) -> Recording:
    """Return the intervals of a file's channel. ``facts`` is None for a bare array."""
    # The products of matrices are small, so further threads of BLAS would only spin.
    with _thread_pools().limit(limits=1, user_api="blas"):
        return _search(file, options, facts)


def _search(file: SignalFile, options: Options, facts: dict[str, Any] | None) -> Recording:
    kind, scale = KINDS[options.signal or "ecg"], time_scale(options.species)
    channels = {n: replace(each, time_scale=scale) for n, each in file.channels.items()}

    @cache
    def beats_of(number: int) -> tuple[Beats, Any]:
        return find_beats(channels[number], kind.detect, options.progress)

    number, choice, notes = _choose(channels, kind, options.column, beats_of)
    channel, (beats, faults) = channels[number], beats_of(number)
    _refuse_if_too_fast(channel, kind, beats, options.species)
    if options.fs is not None and abs(options.fs / channel.fs - 1) > 0.01:
        notes.append(own_rate_note(channel.fs, options.fs))
    if _is_constant(beats, channel.fs) or (choice == "chosen by its quality" and _is_bare(beats)):
        template = "the beats look like a trigger or a test signal. Check that it is {kind}."
        notes.append(Note("test_signal", template, kind=str(kind)))
    meta = {
        "start_clock": file.start_clock,
        MARKERS: list(file.markers),
        "species": options.species,
    }
    facts = {} if facts is None else {"channel": number, "choice": choice, **facts}
    try:
        return to_recording(
            channel,
            kind,
            beats,
            faults,
            facts,
            notes=[*file.notes, *notes],
            format=file.format,
            **{key: value for key, value in meta.items() if value},
        )
    except NoHeartbeatError as error:
        raise _with_what_works(channel, kind) or error from None


def _choose(
    channels: dict[int, Channel],
    kind: Kind,
    column: str | int | None,
    beats_of: Callable[[int], tuple[Beats, Any]],
) -> tuple[int, str, list[Note]]:
    """Return the number of the channel, how it was chosen, and a note if that was a guess."""
    named = kind.candidates({number: each.name for number, each in channels.items()}, column)
    fit = [number for number in named if not kind.unfitness(channels[number])]
    if not fit:
        raise RRFileError(kind.unfitness(channels[named[0]]))
    if kind is ECG:
        from_extra("sleepecg")
    first, by_name = fit[0], kind.is_named_by(channels[fit[0]].name)
    if column is not None:
        return first, "as asked", []
    if len(fit) == 1:
        return first, "chosen by its name" if by_name else f"the only one that may be {kind}", []
    # The first lead is usually good enough, and then the others need not be searched.
    if by_name:
        beats, channel = beats_of(first)[0], channels[first]
        if _merit(beats, beats.worth / channel.n_samples, channel.fs) > 1 - _CLEARLY_BETTER:
            return first, "chosen by its name", []
    probed = {number: probe_beats(channels[number], kind.detect) for number in fit}
    scores = {number: _merit(*probed[number], channels[number].fs) for number in fit}
    if by_name:
        scores[first] += _CLEARLY_BETTER
    best = max(scores, key=scores.__getitem__)
    if by_name and best == first:
        return first, "chosen by its name", []
    machines = [n for n in fit if _is_constant(probed[n][0], channels[n].fs)]
    if machines and not scores[best]:
        template = (
            "no channel has a heartbeat. Channel {} pulses at a constant rate, like a trigger or a "
            "test signal. To read it anyway, give {}."
        )
        name = label(machines[0], channels[machines[0]].name)
        raise NoHeartbeatError(Message(template, name, Option("column", machines[0])))
    note = Note(
        "channel_guessed",
        "channel {channel} is read, since its heartbeat is the clearest of {count} channels.",
        channel=label(best, channels[best].name),
        count=len(fit),
        advice=Message("Choose another with {}.", Option("column")),
    )
    return best, "chosen by its quality", [note]


def _merit(beats: Beats, share: float, fs: float) -> float:
    """A trigger is cleaner than any heartbeat, so its share of trusted time must not count."""
    if _is_constant(beats, fs):
        return 0.0
    return 0.1 * share if _is_bare(beats) else share


def _is_bare(beats: Beats) -> bool:
    return bool(beats.trusted.any() and beats.bare.mean() > 0.5)


def _is_constant(beats: Beats, fs: float) -> bool:
    """A trigger's pulses fall on samples, so its intervals may differ by one."""
    if len(intervals := beats.intervals) < 4:
        return False
    low, high = np.percentile(intervals, [10, 90])
    return bool(high - low < (1.1 if _is_bare(beats) else 0) + 2.5 * _CONSTANT * fs)


def _refuse_if_too_fast(channel: Channel, kind: Kind, beats: Beats, species: str | None) -> None:
    """A detector finds every second beat of a heart that is too fast, and all looks well."""
    is_slow = len(beats.intervals) > 0 and np.median(beats.intervals) > 0.6 * channel.human_fs
    if (is_slow and beats.worth > 0.8 * channel.n_samples) or channel.time_scale > _RODENT / 2:
        return
    quick, share = probe_beats(replace(channel, time_scale=_RODENT), kind.detect)
    usual = float(np.median(quick.intervals)) if share > 0.5 else np.inf
    if usual < _FASTEST * channel.human_fs and _repeats_after(channel, round(usual)):
        template = (
            "the heart beats {:.0f} times a minute, which is too fast for a {}. For an animal, "
            "give {} or {}. Otherwise check that the signal was sampled at {:g} Hz."
        )
        options = Option("species", "rat"), Option("species", "mouse")
        rate = 60 * channel.fs / usual
        raise RRFileError(Message(template, rate, species or "human", *options, channel.fs))


def _repeats_after(channel: Channel, lag: int) -> bool:
    """Where T waves or dicrotic waves were counted, the signal repeats only after twice the lag."""
    samples = next(probes(channel)).samples
    wave = samples - uniform_filter1d(samples, 2 * lag)
    similarity = np.fft.irfft(np.abs(np.fft.rfft(wave, 2 * len(wave))) ** 2)
    once, twice = (similarity[int(0.85 * k * lag) : int(1.15 * k * lag) + 1].max() for k in (1, 2))
    return bool(once > 0.7 * twice)


def _with_what_works(channel: Channel, kind: Kind) -> NoHeartbeatError | None:
    """Return an error that names the other kind of signal, or species, if that has a heartbeat."""
    if channel.time_scale > 1 and _has_heartbeat(replace(channel, time_scale=1.0), kind):
        template = "the heart is too slow for this species, but fits a human or a dog. Check {}."
        return NoHeartbeatError(Message(template, Option("species")))
    if _has_heartbeat(channel, kind.other):
        template = (
            "no heartbeat is found, since the signal looks like {} and not like {}. If it was "
            "sampled at {:g} Hz, read it with {} instead."
        )
        how = Wording(f"from_{kind.other.key} or {kind.other.option}", f"--{kind.other.key}")
        return NoHeartbeatError(Message(template, str(kind.other), str(kind), channel.fs, how))
    return None


def _has_heartbeat(channel: Channel, kind: Kind) -> bool:
    with suppress(ImportError):  # without the ecg extra, there is no such advice
        if not kind.unfitness(channel):
            beats, share = probe_beats(channel, kind.detect)
            return _merit(beats, share, channel.fs) > 0.5
    return False
