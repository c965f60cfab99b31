"""What the reader of each format returns, and what those readers share."""

import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.notes import Message, Note
from ...signals.channel import Channel
from ..beats import check_fs
from ..errors import ECG_OPTION, RRFileError

#: For text and for what is unpacked, since both pass through a temporary file.
BYTE_LIMIT = 16 * 2**30
_EXTRAS = {"ecg": "sleepecg edfio wfdb", "biopac": "bioread", "mne": "mne"}


@dataclass(frozen=True)
class SignalFile:
    """The channels of a file by their position in it, and what its header says."""

    format: str
    channels: dict[int, Channel]
    start_clock: str | None = None
    notes: Sequence[Note] = ()
    #: Each marker's onset and duration in seconds, and its text.
    markers: Sequence[tuple[float, float, str]] = ()


class Spool:
    """A column of samples in a temporary file, which lasts until ``stack`` closes."""

    def __init__(self, stack: ExitStack) -> None:
        self.file = stack.enter_context(tempfile.SpooledTemporaryFile(2**22))  # noqa: SIM115
        self.length = 0

    def add(self, values: Floats) -> None:
        self.file.write(values.tobytes())
        self.length += len(values)

    def read(self, start: int, stop: int) -> Floats:
        self.file.seek(8 * start)
        return np.frombuffer(self.file.read(8 * (stop - start))).copy()


def with_breaks(channel: Channel, seconds: Sequence[float]) -> Channel:
    """Mark the times at which the recorder was started anew, after a pause of unknown length."""
    starts = np.unique(np.rint(np.append(0, seconds) * channel.fs).astype(np.int64))
    starts = starts[(starts >= 0) & (starts < max(channel.n_samples, 1))]
    return replace(channel, run_starts=starts, run_times=starts / channel.fs)


def array_channel(signal: ArrayLike, fs: Any) -> Channel:
    """Wrap an array without copying it, so that a memory map stays on disk."""
    check_fs(fs)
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


def check_bytes(size: int) -> None:
    """Refuse more than ``BYTE_LIMIT`` bytes."""
    if size > BYTE_LIMIT:
        raise RRFileError(
            f"the signal is over the limit of {BYTE_LIMIT / 2**30:g} GiB for text and for gzip "
            "files. Split it, or save it as plain EDF."
        )


def from_extra(name: str, extra: str = "ecg") -> ModuleType:
    """Import a package that is in one of our extras."""
    try:
        return import_module(name)
    except ImportError as error:
        raise RRFileError(
            f"reading this signal needs {name}, which is in the {extra} extra. Install "
            f"poincare-hrv[{extra}] from its source, or else: pip install {_EXTRAS[extra]}"
        ) from error
