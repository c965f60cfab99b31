"""Spreadsheets (.xlsx, .xls, .xlsb and .ods), MindWare's among them."""

import datetime
import io
import re
import zipfile
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.notes import Note
from ...core.recording import Flag, Recording
from ..errors import RRFileError
from ..files import check_shape, check_size
from ..source import Source, named_after
from ..table.layout import NoDataError, Table, find_table
from ..table.recordings import table_recordings
from ..text.delimited import Rows
from ..text.numbers import spell_number

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"(?![^>]*/>)')

_SHEETS = ("ibi", "ibi series")
_SEGMENT = re.compile(r"(?:segment ?)?([1-9]\d{0,2})", re.IGNORECASE)


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


def is_workbook_archive(archive: zipfile.ZipFile) -> bool:
    return any(re.match(r"xl/workbook\.|content\.xml", name) for name in archive.namelist())


def read(source: Source) -> list[Recording] | None:
    if not is_workbook(source.content):
        return None
    options = source.options
    recordings, problems = [], []
    for name, rows in read_sheets(source.content, options.sheet).items():
        try:
            found = table_recordings(find_table(rows), options, "workbook")
        except NoDataError:
            continue
        except RRFileError as error:
            problems.append(error.within(f"on sheet {name!r}"))
            continue
        recordings += named_after(name, found, sheet=name)
    if not recordings:
        raise problems[0] if problems else RRFileError("no sheet has data. Export the file again.")
    recordings[0].meta["warnings"] += [
        Note("sheet_left_out", "a sheet is left out: {problem}", problem=each.message)
        for each in problems
    ]
    return recordings


def sheet_names(content: bytes) -> list[str]:
    """Return the names of an .xlsx file's sheets, without reading the sheets."""
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(content)).open("xl/workbook.xml") as file:
        return re.findall(r'<(?:\w+:)?sheet [^>]*?name="([^"]*)"', file.read(2**20).decode())
    return []


def read_sheets(content: bytes, wanted: str | None = None) -> dict[str, Rows]:
    """Return the rows of the wanted sheet, or of each that is visible."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if content.startswith(_ZIP):
            _check_archive(zipfile.ZipFile(io.BytesIO(content)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        names = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            names = [each.name for each in sheets if each.name.casefold() == str(wanted).casefold()]
            if not names:
                listed = ", ".join(repr(each.name) for each in sheets)
                raise RRFileError(f"there is no sheet {wanted!r}. Choose one of {listed}.")
        found = {name: book.get_sheet_by_name(name) for name in names}
        return {
            name: _rows(each.to_python(), (each.start or (0, 0))[0]) for name, each in found.items()
        }
    except (RRFileError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the parser's panics are no Exception
        raise RRFileError(
            f"this workbook is truncated, damaged or encrypted ({error}). Save it again, or as CSV."
        ) from None


def _check_archive(archive: zipfile.ZipFile) -> None:
    members = archive.infolist()
    check_size(sum(member.file_size for member in members), "the unpacked workbook")
    if not is_workbook_archive(archive):
        raise RRFileError("this is a zip archive, not a workbook. Unpack it first.")
    for member in members:
        # Reading a member verifies its stated size. The parser allocates the whole rectangle around
        # the cells, so that is checked too.
        cells = _CELL.findall(archive.read(member))
        letters = max({letters for letters, _ in cells}, key=lambda x: (len(x), x), default=b"")
        width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
        check_shape(max((int(row) for _, row in cells), default=0), width)


def _rows(values: list[list[Any]], skipped: int) -> Rows:
    rows = [[cell_text(value) for value in row] for row in values]
    # In a single column, an empty row is an empty cell, and so a gap.
    kept = [i for i, row in enumerate(rows) if len(row) == 1 or "".join(row).strip()]
    return Rows([rows[i] for i in kept], [skipped + i + 1 for i in kept])


def cell_text(value: Any) -> str:
    """Spell a typed cell as a text file would, so that one reader serves both."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | np.ndarray):  # the intervals of one packet
        return f"[{' '.join(map(cell_text, value))}]" if len(value) else ""
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float):
        return spell_number(float(value))
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.6f} s"
    if type(value) is datetime.date:  # how a stamp at midnight arrives
        return f"{value} 00:00:00"
    return str(value)


def read_mindware(source: Source) -> list[Recording] | None:
    if not is_workbook(source.content):
        return None
    options = source.options
    sheet = next((name for name in sheet_names(source.content) if name.casefold() in _SHEETS), None)
    if sheet is None or str(options.sheet or sheet).casefold() != sheet.casefold():
        return None
    rows = read_sheets(source.content, sheet)[sheet]
    matches = [_SEGMENT.fullmatch(cell.strip()) for cell in (rows.cells or [[]])[0]]
    numbers = [int(match[1]) for match in matches if match]
    if len(rows.cells) < 4 or not numbers or len(numbers) < len(matches):
        return None
    # Segment numbers are small and increasing, and the intervals under them are in ms.
    if (
        numbers[0] >= 200
        or (np.diff(numbers) <= 0).any()
        or not re.match(r"\d{3}", rows.cells[2][0])
    ):
        return None
    if numbers[0] > 20 and len(numbers) == 1 and rows.cells[0][0].isdigit():  # a mouse's interval
        return None
    recordings = []
    for position, number in enumerate(numbers):
        name = f"segment {number}"
        cells = [row[position].strip() for row in rows.cells[1:]]
        if options.column not in (None, position, name) or not any(cells):
            continue
        length = max(row for row, cell in enumerate(cells, 1) if cell)
        table = Table([f"IBI of {name}"], [cells[:length]], np.array(rows.lines[1 : length + 1]))
        (found,) = table_recordings(table, replace(options, column=None), "MindWare workbook")
        flags = np.zeros(len(found), np.int8)
        flags[[0, -1]] = Flag.ARTEFACT
        meta = {**found.meta, "sheet": sheet, "column": name}
        recordings.append(replace(found, flags=flags, name=name, meta=meta))
    if recordings:
        note = Note(
            "partial_intervals",
            "a segment's first and last values are only parts of intervals. They are flagged as "
            "artefacts, which the filter 'annotation' removes.",
        )
        recordings[0].meta["warnings"].append(note)
    return recordings
