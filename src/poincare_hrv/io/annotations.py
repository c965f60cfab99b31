"""The marks of events in EDF+ files, in WFDB annotations, and in the text that rdann prints."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from .errors import blaming
from .files import read_bytes
from .formats.wfdb import looks_like_annotations, wfdb_marks
from .formats.workbook import is_workbook
from .signal_files.edf import edf_annotations, is_edf
from .signal_files.reader import seekable
from .source import Options, Source

# The elapsed time, the sample, the type, three numbers, and after a tab the text.
_RDANN_LINE = re.compile(r" *(?:(\d+):)?(\d+):(\d\d\.\d+) +\d+ +\S+(?: +-?\d+){3}(?:\t(.*))?")


class Annotations(NamedTuple):
    """Each mark's onset and duration in seconds, and its text. A duration of 0 is not stated."""

    marks: list[tuple[float, float, str]]
    #: The time of day at onset 0, where the file has a clock of its own.
    start_clock: str | None = None
    is_wfdb: bool = False


def read_annotations(path: Path, fs: float | None = None) -> Annotations | None:
    """Return a file's marks, or None if it is of none of these formats."""
    with blaming(path), ExitStack() as stack:
        file = seekable(path, stack)
        if is_edf(file.read(4096)):
            return Annotations(*edf_annotations(file))
        source = Source(read_bytes(path), path, Options(fs=fs))
        if is_workbook(source.content):
            return None
        if source.lines is None:
            marks = wfdb_marks(source) if looks_like_annotations(source.content) else None
        else:
            marks = _printed_marks(source.lines)
    if marks is None:
        return None
    # The text of a change of rhythm begins with a bracket.
    return Annotations([(at, 0.0, text.removeprefix("(")) for at, text in marks], is_wfdb=True)


def _printed_marks(lines: list[str]) -> list[tuple[float, str]] | None:
    rows = [_RDANN_LINE.fullmatch(line.rstrip()) for line in lines if line.strip()]
    if not any(rows) or not all(rows[1:]):  # the first may be a header
        return None
    return [
        (3600 * int(row[1] or 0) + 60 * int(row[2]) + float(row[3]), row[4])
        for row in rows
        if row and row[4]
    ]
