"""The channels of a signal file: their limits, and which of them may hold the ECG."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.notes import Message, Note, Option
from ...signals.channel import Channel
from ..errors import ECG_OPTION, RRFileError
from ..text.names import role_of, words

#: Below this rate in Hz, the band of the QRS complex is not in the signal.
_LOWEST_FS = 64.0
HIGHEST_FS = 20_000.0
_SHORTEST_SECONDS = 5
#: A month at 1,000 Hz.
SAMPLE_LIMIT = 31 * 86_400 * 1000
#: For text and for what is unpacked, since both pass through a temporary file.
BYTE_LIMIT = 16 * 2**30

_ECG = re.compile(r"[^\W\d]*e[ck]g[^\W\d]*|electrocardiogra\w+|экг")
_LEAD = re.compile(r"(lead|ml|d)? ?(i{1,3}|av[rlf])|(v|mv|mcl|ml|cm|cc|cs|lead) ?\d?")
_OTHER = re.compile(
    r"eeg|emg|eog|eda|gsr|ppg|pleth|bvp|pulse|abp|art|bp|pap|cvp|resp\w*|pzt|spo|sao|flow|snore|"
    r"acc\w*|gyro\w*|mag|temp\w*|marker|status|trigger|events?|hr|hrv|rr|bpm|seq|quality"
)


@dataclass(frozen=True)
class SignalFile:
    """The channels of a file by their position in it, and what its header says."""

    format: str
    channels: dict[int, Channel]
    start_clock: str | None = None
    notes: Sequence[Note] = ()


def array_channel(signal: ArrayLike, fs: float) -> Channel:
    """Wrap an array without copying it, so that a memory map stays on disk."""
    samples = signal if isinstance(signal, np.ma.MaskedArray) else np.asarray(signal)
    if samples.ndim == 2 and 1 in samples.shape:
        samples = samples.reshape(-1)
    if samples.ndim != 1 or samples.dtype.kind not in "iufO":
        template = (
            "signal must be one lead, a series of numbers; got shape {} of {}. Pass one column, or "
            "read a file with read_rr(path, {})."
        )
        raise ValueError(Message(template, samples.shape, samples.dtype, ECG_OPTION))

    def read(start: int, stop: int) -> Floats:
        return np.ma.filled(samples[start:stop].astype(np.float64), np.nan)

    return Channel("", float(fs), len(samples), read)


def unfitness(channel: Channel) -> str:
    """Say why no beats can be looked for in a channel; "" if they can."""
    if not _LOWEST_FS <= channel.fs <= HIGHEST_FS:
        return (
            f"an ECG needs a sampling rate of {_LOWEST_FS:g} to {HIGHEST_FS:,.0f} Hz, but this "
            f"signal has {channel.fs:.5g} Hz. If it is a series of intervals, read it as one."
        )
    if (seconds := channel.n_samples / channel.fs) < _SHORTEST_SECONDS:
        return (
            f"{channel.n_samples:,} samples at {channel.fs:.5g} Hz last {seconds:.2g} s, but "
            f"finding beats takes {_SHORTEST_SECONDS} s. If they are intervals, read them as such."
        )
    if channel.n_samples > SAMPLE_LIMIT:
        return f"the signal is over the limit of {SAMPLE_LIMIT:,} samples. Split it."
    return ""


def check_bytes(size: int) -> None:
    """Refuse more than ``BYTE_LIMIT`` bytes."""
    if size > BYTE_LIMIT:
        raise RRFileError(
            f"the signal is over the limit of {BYTE_LIMIT / 2**30:g} GiB for text and for gzip "
            "files. Split it, or save it as plain EDF."
        )


def from_extra(name: str) -> ModuleType:
    """Import a package of the ``ecg`` extra."""
    try:
        return import_module(name)
    except ImportError as error:
        raise RRFileError(
            f"reading an ECG needs {name}, which is in the ecg extra. Install poincare-hrv[ecg] "
            "from its source, or else: pip install sleepecg edfio wfdb"
        ) from error


def names_ecg(name: str) -> bool:
    """Tell whether a channel is called an ECG, or by the name of a lead.

    >>> [names_ecg(name) for name in ("ECG II", "ecg [uV]", "MLII", "V5", "EEG Fp1", "ECG HR")]
    [True, True, True, True, False, False]
    """
    found = words(name)
    bare = re.sub(r"[\s_(\[]+[mµμu]V\W*$", "", name).strip().lower().replace("_", " ")
    is_lead = _LEAD.fullmatch(bare) is not None and bare != "mv"
    return (is_lead or any(map(_ECG.fullmatch, found))) and not _names_other(name)


def _names_other(name: str) -> bool:
    return any(map(_OTHER.fullmatch, words(name))) or role_of(name) in ("time", "beats")


def candidates(names: Mapping[int, str], column: str | int | None) -> list[int]:
    """Return the channel asked for, else those named as an ECG, else those not named otherwise."""
    listed = ", ".join(
        f"{number} ({name})" if name else str(number) for number, name in names.items()
    )
    if column is None:
        found = [number for number, name in names.items() if names_ecg(name)]
        found = found or [number for number, name in names.items() if not _names_other(name)]
        if not found:
            template = (
                "no channel is an ECG, going by the names: {}. If one is, choose it with {}. If "
                "the file holds intervals, leave out {}."
            )
            raise RRFileError(Message(template, listed, Option("column"), ECG_OPTION))
        return found
    if isinstance(column, str):
        wanted = words(column)
        found = [number for number, name in names.items() if name == column]
        found = found or [number for number, name in names.items() if words(name) == wanted]
        part = f" {' '.join(wanted)} "
        found = found or [n for n, name in names.items() if part in f" {' '.join(words(name))} "]
    else:
        found = [column] if column in names else []
    if len(found) != 1:
        raise RRFileError(
            f"{'several channels fit' if found else 'there is no channel'} {column!r}. Choose by "
            f"name or number among {listed}."
        )
    return found
