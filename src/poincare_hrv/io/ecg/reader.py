"""From a signal, in an array or in a file, to a recording."""

import gzip
import io
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from ...core.notes import Message, Note, Option
from ...core.recording import Recording
from ...signals.channel import Channel
from ...signals.ecg.detection import Beats, find_beats, quality
from ..beats import check_fs
from ..errors import RRFileError, announce, blaming
from ..files import read_bytes
from ..formats.workbook import is_workbook, read_sheets
from ..source import Options, own_rate_note
from .channels import (
    SignalFile,
    array_channel,
    candidates,
    check_bytes,
    from_extra,
    names_ecg,
    unfitness,
)
from .edf import is_edf, open_edf
from .recording import ecg_facts, to_recording
from .text import open_text
from .wfdb import header_of, open_wfdb

#: The share of quality by which a later lead must beat the first.
_CLEARLY_BETTER = 0.1

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".gz")


def from_ecg(signal: ArrayLike, fs: float, *, name: str = "", progress: bool = True) -> Recording:
    """Find the beats in a raw ECG, and return the intervals that can be trusted.

    Beats are placed to a fraction of a sample, whichever way up the signal is. Noise, clipping, a
    flat line and missing samples become gaps. Ectopic beats are kept, and not labelled. Needs the
    ``ecg`` extra.

    Parameters
    ----------
    signal : array-like of shape (n_samples,)
        One lead, unfiltered or filtered, in any unit. NaN is a missing sample. A memory map is
        read in pieces.
    fs : float
        Sampling rate in Hz, at least 64.
    name : str
    progress : bool, default=True
        Whether to show progress on standard error, if the work takes long.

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
    check_fs(fs)
    channel = array_channel(signal, fs)
    if problem := unfitness(channel):
        raise RRFileError(problem)
    from_extra("sleepecg")
    recording = to_recording(channel, *find_beats(channel, progress), {}, format="ecg")
    return announce(replace(recording, name=name), name)


def read_ecg(path: Path, options: Options) -> Recording:
    """Find the beats in a WFDB record, an EDF or BDF file, or text with a row for each sample."""
    # The products of matrices are small, so further threads of BLAS would only spin.
    with open_signals(path, options) as file, threadpool_limits(1, "blas"):
        from_extra("sleepecg")
        search = cache(lambda number: find_beats(file.channels[number], options.progress))
        number, choice, notes = _choose(file.channels, options.column, search)
        channel = file.channels[number]
        if options.fs is not None and abs(options.fs / channel.fs - 1) > 0.01:
            notes.append(own_rate_note(channel.fs, options.fs))
        meta: dict[str, Any] = {"start_clock": file.start_clock} if file.start_clock else {}
        facts = {"channel": number, "choice": choice}
        facts |= {"sheet": options.sheet, "encoding": options.encoding}
        notes = [*file.notes, *notes]
        return to_recording(
            channel, *search(number), facts, notes=notes, format=file.format, **meta
        )


def _choose(
    channels: dict[int, Channel],
    column: str | int | None,
    search: Callable[[int], tuple[Beats, Any]],
) -> tuple[int, str, list[Note]]:
    """Return the number of the ECG channel, how it was chosen, and a note if that was a guess."""
    named = candidates({number: each.name for number, each in channels.items()}, column)
    fit = [number for number in named if not unfitness(channels[number])]
    if not fit:
        raise RRFileError(unfitness(channels[named[0]]))
    first, by_name = fit[0], names_ecg(channels[fit[0]].name)
    if column is not None:
        return first, "as asked", []
    if len(fit) == 1:
        return first, "chosen by its name" if by_name else "the only one that may be an ECG", []
    # The first lead is usually good enough, and then the others need not be searched.
    if by_name and search(first)[0].worth > (1 - _CLEARLY_BETTER) * channels[first].n_samples:
        return first, "chosen by its name", []
    scores = {number: quality(channels[number]) for number in fit}
    if by_name:
        scores[first] += _CLEARLY_BETTER
    best = max(scores, key=scores.__getitem__)
    if by_name and best == first:
        return first, "chosen by its name", []
    name = channels[best].name
    note = Note(
        "channel_guessed",
        "channel {channel} is read, since its heartbeat is the clearest of {count}.",
        channel=f"{best} ({name})" if name else str(best),
        count=len(fit),
        advice=Message("Choose another with {}.", Option("column")),
    )
    return best, "chosen by its quality", [note]


@contextmanager
def source_of(recording: Recording, signal: ArrayLike | None = None) -> Iterator[Channel]:
    """Yield the channel in which a recording's beats were found: ``signal``, or its file's."""
    facts, meta = ecg_facts(recording), recording.meta
    if signal is not None:
        yield _unchanged(array_channel(signal, meta["fs"]), facts)
        return
    if "channel" not in facts:
        template = "from_ecg does not keep the samples. Pass them again, as {}."
        raise ValueError(Message(template, Option("signal")))
    options = Options(
        column=facts["channel"], fs=meta["fs"], sheet=facts["sheet"], encoding=facts["encoding"]
    )
    with blaming(meta["path"]), open_signals(Path(meta["path"]), options) as file:
        yield _unchanged(file.channels.get(facts["channel"]), facts)


def _unchanged(channel: Channel | None, facts: dict[str, Any]) -> Channel:
    if channel is None or not np.isclose(channel.duration, facts["seconds"], rtol=1e-9):
        raise ValueError("This is not the signal in which the beats were found. Find them again.")
    return channel


@contextmanager
def open_signals(path: Path, options: Options) -> Iterator[SignalFile]:
    """Yield a file's channels, which can be read until the block ends."""
    with ExitStack() as stack:
        header = header_of(path)
        if header and not path.is_file():
            yield open_wfdb(header)
            return
        file = seekable(path, stack)
        head = file.read(4096)
        if not head:
            raise RRFileError("the file is empty. Export or copy it again.")
        if is_edf(head):
            yield open_edf(file)
        elif header and path.suffix.lower() not in _TEXT_SUFFIXES:
            yield open_wfdb(header)
        elif is_workbook(head):
            rows = _sheet_as_text(path, options.sheet)
            yield open_text(rows, stack, options.fs, options.column, None)
        else:
            yield open_text(file, stack, options.fs, options.column, options.encoding)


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
