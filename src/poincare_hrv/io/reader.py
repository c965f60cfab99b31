"""Recognising a file by its content, and handing it to the reader of its kind."""

import gc
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.notes import Message, Note, Option, Wording, in_words
from ..core.recording import Recording
from .beats import SINUS_SYMBOLS
from .errors import LimitError, RRFileError, announce, blaming
from .files import read_bytes
from .formats import (
    archive,
    arrays,
    dataframes,
    fit,
    json_lists,
    suunto,
    text,
    unreadable,
    wfdb,
    workbook,
)
from .formats.dataframes import as_pandas, frame_table
from .formats.unreadable import refuse_by_signature
from .signal_files.reader import read_signal
from .source import Options, Source, named_after
from .table.recordings import table_recordings

#: In ms. No human's mean interval is as short.
_SMALL_ANIMAL = 200


def read_rr(
    path: str | PathLike[str],
    *,
    unit: str | None = None,
    column: str | int | None = None,
    fs: float | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    sinus: Collection[str] = SINUS_SYMBOLS,
    ecg: bool = False,
    ppg: bool = False,
    species: str | None = None,
) -> Recording:
    """Read a file of RR intervals or beats, whatever its format and extension.

    Ordinary files need no options. Where a file is ambiguous, the error names the one to give.

    Parameters
    ----------
    path : str or path
        Text, a workbook, a device's export, WFDB annotations, NumPy, MATLAB, JSON or Parquet,
        also zipped or gzipped.
    unit : {"ms", "s", "us", "ns", "min", "samples"}, optional
        The unit of a table's intervals or beat positions.
    column : str or int, optional
        Their column, by name or by position from 0, or their variable.
    fs : float, optional
        The sampling rate in Hz, for sample numbers.
    sheet : str, optional
        The sheet of a workbook.
    encoding : str, optional
        The encoding of a text file.
    sinus : collection of str, default="NLRBejn"
        The symbols of sinus beats, where beats have symbols.
    ecg : bool, default=False
        Whether the file is a raw ECG, whose beats are to be detected as by :func:`from_ecg`.
        ``column`` is then its channel.
    ppg : bool, default=False
        The same for a pulse wave, as by :func:`from_ppg`.
    species : {"human", "dog", "rabbit", "rat", "mouse"}, optional
        Whose heart it is. That scales the detector, the checks of the intervals' range, and in
        later jobs the filters' limits and the frequency bands.

    Returns
    -------
    Recording
        ``meta`` has the "path", the "format", "unit" and "column" that were found, and the
        "warnings". If the file tells the local time, "start_clock" is "HH:MM:SS" at time 0. For an
        archive, "notes" names the files that were passed over, if there are any.

    Raises
    ------
    RRFileError
        A ValueError with the file, the line if one is to blame, the cause and the cure.

    Warns
    -----
    RRFileWarning
        For whatever was left out, such as a zero or a stray word.

    See Also
    --------
    read_recordings : For a file with several sheets, subjects or members.
    """
    options = Options(unit, column, fs, sheet, encoding, sinus, ecg=ecg, ppg=ppg, species=species)
    recordings = read_quietly(path, options)
    if len(recordings) > 1:
        raise RRFileError(_how_to_choose(recordings), path=str(path))
    return announce(recordings[0], path)


def read_recordings(
    path: str | PathLike[str], *, ecg: bool = False, **options: Any
) -> list[Recording]:
    """Read every recording in a file: each sheet, subject, variable and member of an archive.

    Parameters
    ----------
    path, ecg, **options
        As in :func:`read_rr`.

    Returns
    -------
    list of Recording
    """
    recordings = read_quietly(path, Options(ecg=ecg, **options))
    for recording in recordings:
        announce(recording, path)
    return recordings


def from_table(
    table: Any,
    *,
    column: str | int | None = None,
    subject: str | int | None = None,
    unit: str | None = None,
    fs: float | None = None,
) -> list[Recording]:
    """Make one recording for each subject of a table with one row per interval or beat.

    The subjects are named in a column, or have a column each. Columns are recognised as in a file,
    so a time column shows dropouts and a flag column gives flags. ``meta`` gets the "subject",
    and a "label" if a label column is constant for it.

    Parameters
    ----------
    table : DataFrame of pandas or polars
    column, subject : str or int, optional
        The columns of the intervals and of the subjects, if their names do not tell.
    unit, fs : optional
        As in :func:`read_rr`.

    Returns
    -------
    list of Recording

    Examples
    --------
    >>> table = pd.DataFrame({"subject": [*"aaabbb"], "rr": [800, 790, 810, 610, 620, 600]})
    >>> [(each.name, len(each)) for each in from_table(table)]
    [('a', 3), ('b', 3)]
    """
    table = as_pandas(table)
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise ValueError("table must be a DataFrame with rows. For one series, use Recording(rr).")
    recordings = table_recordings(
        frame_table(table), Options(unit, column, fs), "DataFrame", subject
    )
    for recording in recordings:
        announce(recording, recording.name)
    return recordings


def _how_to_choose(recordings: list[Recording]) -> Message:
    names = ", ".join(repr(each.name) for each in recordings[:5])
    read_all = Wording("Read them with read_recordings", "`features` and `report` can read them")
    problem = Message("there are {} recordings, such as {}. {}", len(recordings), names, read_all)
    for key, option in (("sheet", "sheet"), ("variable", "column"), ("column", "column")):
        choices = [each.meta.get(key) for each in recordings]
        if len(set(choices) - {None}) == len(choices) and "member" not in recordings[0].meta:
            examples = in_words(map(repr, choices[:2]), "or")
            return Message("{}, or choose {} with {}.", problem, examples, Option(option))
    return Message("{}.", problem)


def _content(file: Path) -> bytes:
    try:
        return read_bytes(file)
    except LimitError:
        if file.is_file():  # naming the format helps more than naming the size
            with file.open("rb") as stream:
                refuse_by_signature(stream.read(512))
        raise


def read_quietly(path: str | PathLike[str], options: Options) -> list[Recording]:
    """Return a file's recordings, with their warnings in ``meta`` only."""
    file = Path(path)
    with blaming(path):
        if options.signal:
            found = [read_signal(file, options)]
        else:
            with _collector_paused():
                found = read_source(Source(_content(file), file, options))
    if not (options.species or options.signal):
        _advise_species(found)
    meta = {"species": options.species} if options.species else {}
    return named_after(Path(file.name.removesuffix(".gz")).stem, found, path=str(path), **meta)


def _advise_species(recordings: list[Recording]) -> None:
    for recording in recordings:
        if np.nanmean(recording.rr) < _SMALL_ANIMAL:
            template = "the intervals are as short as a small animal's."
            advice = Message("For its frequency bands and limits, give {}.", Option("species"))
            recording.meta["warnings"].append(Note("small_animal", template, advice=advice))


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause the garbage collector, which doubles the time to read a table of many rows.

    The setting belongs to the whole process, so only the main thread changes it. Threads that
    took turns at it could leave the collector off for good.
    """
    pauses = threading.current_thread() is threading.main_thread() and gc.isenabled()
    if pauses:
        gc.disable()
    try:
        yield
    finally:
        if pauses:
            gc.enable()


def read_source(source: Source) -> list[Recording]:
    """Return the recordings from the first format that recognises the file."""
    # Formats with a signature are asked first, and the one that takes any text last.
    formats = (
        fit.read,
        arrays.read_numpy,
        arrays.read_matlab,
        dataframes.read_parquet,
        partial(archive.read, read_member=read_source),
        workbook.read_mindware,
        workbook.read,
        unreadable.read,
        wfdb.read,
        suunto.read,
        text.read_sections,
        json_lists.read,
        text.read,
    )
    for read in formats:
        if recordings := read(source):
            return recordings
    raise RRFileError(
        "this is binary data of no known format. Export the intervals as text, one per line."
    )
