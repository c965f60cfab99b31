"""The recording made from detected beats: its gaps, its description, and saving it."""

from collections import Counter
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...core.arrays import Floats, Mask, stretches
from ...core.notes import Message, Note, Option, Wording, counted
from ...core.recording import PULSES, Recording, signal_facts
from ...core.spans import start_clock
from ...signals.beats import Beats
from ...signals.channel import Channel, Fault
from ..audit import assemble
from ..errors import NoHeartbeatError
from ..output import atomic_path
from .kinds import ECG, KINDS, PPG, Kind

_CAUSES = {
    Fault.NONE: "noise or no heartbeat",
    Fault.FLAT: "a flat line",
    Fault.CLIPPED: "clipping",
    Fault.MISSING: "missing samples",
    Fault.BREAK: "a break in the recording",
}
#: So many seconds before the first beat, or after the last, are no loss.
_LEAD_IN = 2.0
_FEWEST_INTERVALS = 3
_ROWS_AT_ONCE = 5000
#: Noise alone can yield noisy intervals for this share of the time.
_CHANCE = 0.05
# Per minute. Beyond these, a wrong sampling rate is the likelier cause.
_SLOWEST, _FASTEST = 35, 200


def to_recording(
    channel: Channel,
    kind: Kind,
    beats: Beats,
    faults: NDArray[np.int8],
    facts: dict[str, Any],
    **meta: Any,
) -> Recording:
    """Make a recording of the trusted intervals. ``facts`` go under the kind's key in ``meta``."""
    time, trusted = channel.seconds(beats.samples), beats.trusted[1:]
    is_scarce = np.diff(time) @ trusted < _CHANCE * channel.n_samples / channel.fs
    is_chance = is_scarce and 2 * beats.noisy[beats.trusted].sum() > trusted.sum()
    are_lone = trusted.sum() >= 8 and np.sum(trusted[1:] & trusted[:-1]) < 0.05 * trusted.sum()
    if trusted.sum() < _FEWEST_INTERVALS or is_chance or are_lone:
        cause = _cause(channel, faults, 0, channel.duration)
        seen = "noise, hum or another kind of signal" if cause == _CAUSES[Fault.NONE] else cause
        where = f"channel {channel.name!r}" if channel.name else "the signal"
        raise NoHeartbeatError(
            f"no heartbeat is found in {where}, which seems to be mostly {seen}. Check that it "
            f"is {kind}, and that it was sampled at {channel.fs:g} Hz."
        )
    gaps = [
        (start, stop, _cause(channel, faults, start, stop))
        for start, stop in _uncovered(
            time, trusted, channel.duration, _LEAD_IN / channel.time_scale
        )
    ]
    facts = {
        **facts,
        "inverted": bool(beats.inverted[beats.trusted].mean() > 0.5),
        "seconds": channel.duration,
        "lost": sum(stop - start for start, stop, _ in gaps) / channel.duration,
        "gaps": gaps,
        "noisy": _spans(time, trusted & (beats.noisy[1:] | beats.noisy[:-1])),
    }
    rr = np.where(trusted, 1000 * np.diff(time), np.nan)
    meta |= {kind.key: facts} | ({PULSES: True} if kind is PPG else {})
    recording = assemble(rr, time=time[1:], fs=channel.fs, column=channel.name, **meta)
    notes = recording.meta["warnings"]
    if gaps:
        notes.append(Note("signal_lost", "{losses}.", losses=_losses(facts, kind)))
    rate = 60_000 / np.nanmedian(rr)
    if not _SLOWEST <= rate / channel.time_scale <= _FASTEST:
        template = (
            "the heart rate is {rate:.0f} beats a minute. Is {fs:g} Hz the right sampling rate?"
        )
        advice = Message("If it is, check {}.", Option("species"))
        notes.append(Note("unusual_heart_rate", template, rate=rate, fs=channel.fs, advice=advice))
    return recording


def _spans(time: Floats, of_intervals: Mask) -> list[tuple[float, float]]:
    starts, stops = stretches(of_intervals)
    return list(zip(time[starts].tolist(), time[stops].tolist(), strict=True))


def _uncovered(
    time: Floats, trusted: Mask, duration: float, lead_in: float
) -> list[tuple[float, float]]:
    edges = [0.0, *np.ravel(_spans(time, trusted)).tolist(), duration]
    head, *gaps, tail = zip(edges[::2], edges[1::2], strict=True)
    if head[1] > lead_in:
        gaps.insert(0, head)
    if duration - tail[0] > lead_in:
        gaps.append(tail)
    return gaps


def _cause(channel: Channel, faults: NDArray[np.int8], start: float, stop: float) -> str:
    """Name the commonest fault in a gap, unless it is too short to be the cause."""
    first, last = channel.sample_at(start), channel.sample_at(stop)
    if last - first < (stop - start) * channel.fs / 2:
        return _CAUSES[Fault.BREAK]
    seconds = faults[first // int(channel.fs) : last // int(channel.fs) + 1]
    counts = np.bincount(seconds, minlength=len(Fault))[1:]
    is_cause = counts.sum() > max(len(seconds) / 2 - 4, 0)
    return _CAUSES[Fault(int(counts.argmax()) + 1) if is_cause else Fault.NONE]


def describe_ecg(recording: Recording) -> str:
    """Say which channel a recording's beats came from, and how much of it was lost.

    Parameters
    ----------
    recording : Recording
        From :func:`from_ecg`, or from :func:`read_rr` with ``ecg=True``; or the same for a
        pulse wave.

    Returns
    -------
    str
        One sentence. It is about the whole signal, also for an excerpt.
    """
    kind = kind_of(recording)
    facts = recording.meta[kind.key]
    source = "The signal"
    if "channel" in facts:
        name = f" ({recording.meta['column']})" if recording.meta["column"] else ""
        source = f"Channel {facts['channel']}{name}, {facts['choice']}"
    return (
        f"{source}: {_duration(facts['seconds'])} at {recording.meta['fs']:.5g} Hz, {kind.beat} "
        f"pointing {'down' if facts['inverted'] else 'up'}; {_losses(facts, kind)}."
    )


def kind_of(recording: Recording) -> Kind:
    """Return the kind of signal in which a recording's beats were found."""
    for key, kind in KINDS.items():
        if key in getattr(recording, "meta", ()):
            return kind
    read = Wording("use from_ecg or from_ppg, or read", "read")
    template = "The recording must come from an ECG or a pulse wave: {} the signal with {} or {}."
    raise ValueError(Message(template, read, ECG.option, PPG.option))


def _losses(facts: dict[str, Any], kind: Kind) -> str:
    if not (count := len(facts["gaps"])):
        return "nothing is lost"
    by_cause: Counter[str] = Counter()
    for start, stop, cause in facts["gaps"]:
        by_cause[cause] += stop - start
    parts = ", ".join(
        f"{_duration(seconds)} to {cause}" for cause, seconds in by_cause.most_common()
    )
    share = f"{100 * facts['lost']:.1f}" if facts["lost"] >= 0.001 else "under 0.1"
    return f"{share} % of the {kind.noun} is lost in {counted(count, 'gap')}: {parts}"


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def write_beats(recording: Recording, path: str | PathLike[str]) -> None:
    """Write a recording as a CSV file that :func:`read_rr` takes.

    Each row is an interval: the time in seconds of the beat that ends it, its length in ms, and
    its flag and time of day if they are known. A gap is a row with the length NA. Pulse
    intervals are named so in the header, and are still known as such when they are read again.

    Parameters
    ----------
    recording : Recording
    path : str or path
        It is written whole or not at all.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_beats(Recording([800, 820.5]), Path(folder, "beats.csv"))
    ...     print(Path(folder, "beats.csv").read_text(), end="")
    time [s],rr [ms]
    0.8,800.0
    1.6205,820.5
    """
    if Path(path).suffix.lower() not in (".csv", ".txt", ""):
        raise ValueError(f"{path}: beats are written as CSV. End the name in .csv or .txt.")
    source = recording.meta.get("path")
    if signal_facts(recording) and source and Path(source).resolve() == Path(path).resolve():
        raise ValueError(f"{path} is the signal itself. Write the beats to another file.")
    # A gap from 0 to the first beat keeps the times, and the clock, as they are.
    lead_in = [0.0, recording.start_time] if recording.start_time > 1e-6 else []
    table = pd.DataFrame({"time [s]": np.append(lead_in, recording.time).round(9)})
    table["pulse interval [ms]" if PULSES in recording.meta else "rr [ms]"] = np.append(
        [np.nan] * len(lead_in), recording.rr
    ).round(6)
    if recording.flags is not None:
        table["flag"] = np.append([0] * len(lead_in), recording.flags).astype(np.int64)
    zero = start_clock(recording)
    with atomic_path(path) as temporary, temporary.open("w", newline="") as file:
        # As text, a day's rows would take more memory than finding its beats did.
        for start in range(0, max(len(table), 1), _ROWS_AT_ONCE):
            rows = table[start : start + _ROWS_AT_ONCE]
            if zero is not None:
                clock = pd.to_datetime(zero + rows["time [s]"], unit="s")
                rows = rows.assign(clock=clock.dt.strftime("%H:%M:%S.%f"))
            rows.to_csv(file, header=not start, index=False, na_rep="NA", lineterminator="\n")
