"""From a signal, in an array or in a file, to a recording."""

import codecs
import gzip
import io
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.notes import Message, Option
from ...core.recording import Recording
from ...core.species import time_scale
from ...signals.channel import Channel
from ..bids import bids_facts
from ..errors import RRFileError, announce, blaming
from ..files import read_bytes
from ..formats.workbook import is_workbook, read_sheets
from ..source import Options
from .arrays import is_array_file, open_arrays
from .biopac import open_acq
from .channels import SignalFile, array_channel, check_bytes
from .edf import is_edf, open_edf
from .kinds import ECG, PPG
from .mne_raw import MNE_ENDINGS, is_raw, open_with_mne, raw_channels
from .recording import kind_of
from .search import search
from .text import open_text
from .wfdb import header_of, open_wfdb

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".gz")


def from_ecg(
    signal: ArrayLike,
    fs: float | None = None,
    *,
    name: str = "",
    progress: bool = True,
    species: str | None = None,
    column: str | int | None = None,
) -> Recording:
    """Find the beats in a raw ECG, and return the intervals that can be trusted.

    Beats are placed to a fraction of a sample, whichever way up the signal is. Noise, clipping, a
    flat line and missing samples become gaps. Ectopic beats are kept, and not labelled. Needs the
    ``ecg`` extra.

    Parameters
    ----------
    signal : array-like of shape (n_samples,), or mne.io.Raw
        One lead, unfiltered or filtered, in any unit. NaN is a missing sample. A memory map is
        read in pieces.
    fs : float
        Sampling rate in Hz, at least 64. A Raw object has its own.
    name : str
    progress : bool, default=True
        Whether to show progress on standard error, if the work takes long.
    species : {"human", "dog", "rabbit", "rat", "mouse"}, optional
        Whose heart it is. Without it, a heart that is too fast for a human is refused.
    column : str or int, optional
        The channel of a Raw object, if its name or type does not tell.

    Returns
    -------
    Recording
        Its ``time`` counts from the first sample. ``meta["ecg"]`` has the share of the time that
        was "lost", the "gaps" as (start, stop, cause) in seconds, the "noisy" stretches that were
        kept, and whether the QRS complex is "inverted".

    Raises
    ------
    RRFileError
        A ValueError, if there is no heartbeat.

    Warns
    -----
    RRFileWarning
        With how much was lost, if anything was.

    Examples
    --------
    >>> seconds = np.arange(0, 20, 1 / 128)
    >>> simulated = np.exp(-(((seconds % 0.81 - 0.4) / 0.015) ** 2))
    >>> from_ecg(simulated, fs=128).rr[:3].round().tolist()
    [810.0, 810.0, 810.0]
    """
    options = Options(column=column, fs=fs, progress=progress, ecg=True, species=species)
    return _from_signal(signal, options, name)


def from_ppg(
    signal: ArrayLike,
    fs: float | None = None,
    *,
    name: str = "",
    progress: bool = True,
    species: str | None = None,
    column: str | int | None = None,
) -> Recording:
    """Find the pulses in a photoplethysmogram (PPG), and return the intervals that can be trusted.

    Each pulse is timed at the middle of its upstroke, to a fraction of a sample, whichever way up
    the signal is. Motion, clipping, a flat line and missing samples become gaps. Pulse intervals
    only approximate RR intervals, since the time that a pulse takes to arrive varies too.

    Parameters
    ----------
    signal : array-like of shape (n_samples,), or mne.io.Raw
        One channel, in any unit. For unevenly spaced samples, such as a camera's, save them with
        their times and use :func:`read_rr` with ``ppg=True``.
    fs : float
        Sampling rate in Hz, at least 20.
    name, progress, species, column
        As in :func:`from_ecg`.

    Returns
    -------
    Recording
        Its ``time`` counts from the first sample. ``meta["ppg"]`` has what ``meta["ecg"]`` has
        for an ECG.

    Raises
    ------
    RRFileError
        A ValueError, if there is no pulse.

    Warns
    -----
    RRFileWarning
        With how much was lost, if anything was.

    Examples
    --------
    >>> seconds = np.arange(0, 20, 1 / 50)
    >>> since_beat = (seconds + 0.02 * np.sin(seconds)) % 0.8
    >>> simulated = since_beat**2 * np.exp(-since_beat / 0.08)
    >>> from_ppg(simulated, fs=50).rr[2:5].round(-1).tolist()
    [820.0, 810.0, 800.0]
    """
    options = Options(column=column, fs=fs, progress=progress, ppg=True, species=species)
    return _from_signal(signal, options, name)


def _from_signal(signal: Any, options: Options, name: str) -> Recording:
    if is_raw(signal):
        recording = search(raw_channels(signal), options, {})
    else:
        file = SignalFile(str(options.signal), {0: array_channel(signal, options.fs)})
        recording = search(file, options, None)
    return announce(replace(recording, name=name), name)


def read_signal(path: Path, options: Options) -> Recording:
    """Find the beats in a file of an ECG or a pulse wave."""
    with open_signals(path, options) as file:
        return search(file, options, {"sheet": options.sheet, "encoding": options.encoding})


@contextmanager
def source_of(recording: Recording, signal: ArrayLike | None = None) -> Iterator[Channel]:
    """Yield the channel in which a recording's beats were found: ``signal``, or its file's."""
    kind, meta = kind_of(recording), recording.meta
    facts, scale = meta[kind.key], time_scale(meta.get("species"))
    if is_raw(signal):
        yield _unchanged(raw_channels(signal).channels.get(facts.get("channel")), facts, scale)
    elif signal is not None:
        yield _unchanged(array_channel(signal, meta["fs"]), facts, scale)
    elif "sheet" not in facts:
        template = "from_{} does not keep the samples. Pass them again, as {}."
        raise ValueError(Message(template, kind.key, Option("signal")))
    else:
        how = {"column": facts["channel"], "sheet": facts["sheet"], "encoding": facts["encoding"]}
        options = Options(fs=meta["fs"], ecg=kind is ECG, ppg=kind is PPG, **how)
        with blaming(meta["path"]), open_signals(Path(meta["path"]), options) as file:
            yield _unchanged(file.channels.get(facts["channel"]), facts, scale)


def _unchanged(channel: Channel | None, facts: dict[str, Any], scale: float) -> Channel:
    if channel is None or not np.isclose(channel.duration, facts["seconds"], rtol=1e-9):
        raise ValueError("This is not the signal in which the beats were found. Find them again.")
    return replace(channel, time_scale=scale)


@contextmanager
def open_signals(path: Path, options: Options) -> Iterator[SignalFile]:
    """Yield a file's channels, which can be read until the block ends."""
    with ExitStack() as stack:
        header = header_of(path)
        if header and not path.is_file():
            yield open_wfdb(header, stack)
            return
        if path.suffix in (".eeg", ".vmrk") and path.with_suffix(".vhdr").is_file():
            raise RRFileError(f"this is a part of a BrainVision recording. Give {path.stem}.vhdr.")
        if path.name.lower().endswith(MNE_ENDINGS) and path.is_file():
            yield open_with_mne(path)
            return
        file = seekable(path, stack)
        head = file.read(4096)
        if not head:
            raise RRFileError("the file is empty. Export or copy it again.")
        if is_edf(head):
            yield open_edf(file)
        elif header and path.suffix.lower() not in _TEXT_SUFFIXES:
            yield open_wfdb(header, stack)
        elif is_array_file(head):
            yield open_arrays(file, options)
        elif ".acq" in [suffix.lower() for suffix in path.suffixes[-2:]] and _is_binary(head):
            yield open_acq(file, stack)
        elif is_workbook(head):
            rows = _sheet_as_text(path, options.sheet)
            yield open_text(rows, stack, replace(options, encoding=None))
        else:
            yield open_text(file, stack, options, bids_facts(path))


def _is_binary(head: bytes) -> bool:
    return b"\0" in head[:8] and not head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))


def seekable(path: Path, stack: ExitStack) -> IO[bytes]:
    """Open a file. What is gzipped, or comes through a pipe, goes to a temporary file first."""
    try:
        file = stack.enter_context(path.open("rb"))
    except OSError:
        read_bytes(path)  # says why, as for any other file
        raise
    is_packed = file.peek(3).startswith(b"\x1f\x8b\x08")
    if file.seekable() and not is_packed:
        return file
    source = gzip.GzipFile(fileobj=file) if is_packed else file
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    try:
        while piece := source.read(2**22):
            check_bytes(copy.tell() + copy.write(piece))
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise RRFileError("the gzip file is truncated or damaged. Copy it again.") from None
    copy.seek(0)
    return copy


def _sheet_as_text(path: Path, sheet: str | None) -> IO[bytes]:
    sheets = read_sheets(read_bytes(path), sheet)
    # Sheets with fewer rows hold notes and no signal.
    long = {name: rows for name, rows in sheets.items() if len(rows.cells) > 200}
    if len(long) > 1:
        names = ", ".join(map(repr, long))
        raise RRFileError(Message("choose a sheet with {}: {}.", Option("sheet"), names))
    cells = next(iter(long.values())).cells if long else []
    return io.BytesIO("\n".join("\t".join(row) for row in cells).encode())
