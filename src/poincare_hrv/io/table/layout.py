"""Finding the header and the body among a table's titles, notes and totals."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from ...core.arrays import Ints
from ...core.notes import Note
from ..errors import RRFileError, places
from ..files import check_shape
from ..text.delimited import Rows
from ..text.names import role_of, words
from ..text.numbers import is_missing, is_value
from ..text.units import UNITS, unit_of

_LONGEST_PREAMBLE = 500
_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|mean|average|mittelwert|median|sd|min|max|count)\b",
    re.IGNORECASE,
)


class NoDataError(RRFileError):
    """There are no rows of numbers at all, as on a workbook's sheet of notes."""


@dataclass(frozen=True)
class Table:
    """Columns of trimmed text. A column without a name has the name ""."""

    names: list[str]
    columns: Sequence[Sequence[str]]
    lines: Ints
    notes: list[Note] = field(default_factory=list)


def find_table(rows: Rows) -> Table:
    """Return the columns of numbers under their names."""
    cells = rows.cells
    top = [[*map(str.strip, row)] for row in cells[:_LONGEST_PREAMBLE]]
    numeric = _numeric_columns(cells)
    first = next((i for i, row in enumerate(top) if _is_data(row, numeric)), None)
    if first is not None and _names_intervals(top, first):
        first = first + 1 if first + 1 < len(top) else None
    if first is None:
        raise NoDataError(_why_no_data(top))
    if first == len(cells) - 1 and len(numeric) > 4 and (not first or len(top[first - 1]) < 2):
        return _one_long_row(top[first], rows.lines[first])

    while first and _is_damaged_data(top[first - 1], numeric):
        first -= 1
    header = _header_row(top, first, numeric)
    names, start = (top[header], header + 1) if header is not None else ([], first)
    width = _usual_width(cells)
    if header is None and _are_column_numbers(top[first : first + 3]):
        names, start = top[first], first + 1
    elif header is None and len(rows.comment) == width > 0 and _could_be_names(rows.comment):
        names = [name.strip() for name in rows.comment]
    if width == 1 and names and _is_title(names[0]):
        names = []
    if header is not None and start < first and _are_units(top[start]):
        names = [" ".join(both).strip() for both in zip_longest(names, top[start], fillvalue="")]
        start += 1
    if len(names) == width - 1 and _is_counting(cells[first : first + 3]):
        names = ["", *names]  # R leaves the row names without a header

    stop, notes = len(cells), []
    while stop > first + 1 and any(_SUMMARY.match(cell.strip()) for cell in cells[stop - 1]):
        if _is_data([cell.strip() for cell in cells[stop - 1]], numeric) and _is_usual(cells, stop):
            break
        stop -= 1
    if stop < len(cells):
        where = places("line", rows.lines[stop:])
        notes.append(Note("summary_rows", "summary rows are left out ({where}).", where=where))
    inside = [line for line in rows.blank_lines if rows.lines[first] < line < rows.lines[stop - 1]]
    if width == 1 and 0 < 2 * len(inside) < stop - first - 1:
        template = (
            "blank lines are skipped ({where}). If beats are missing there, write NA for a gap of "
            "unknown length."
        )
        notes.append(Note("blank_lines", template, where=places("line", inside)))

    if _spills_over(names, cells[start:stop]):
        width = len(names)
        cells = [
            [*row[: width - 1], " ".join(row[width - 1 :])] if len(row) > width else row
            for row in cells
        ]
    else:
        width = max(width, len(names), max(numeric) + 1)
    check_shape(stop - start, width)
    body = [row if len(row) == width else _fitted(row, width) for row in cells[start:stop]]
    columns = [[row[position].strip() for row in body] for position in range(width)]
    names = [*names, *[""] * (width - len(names))]
    return Table(names, columns, np.array(rows.lines[start:stop]), notes)


def _are_column_numbers(rows: list[list[str]]) -> bool:
    """Tell whether the first row counts the columns, as pandas and some recorders write it."""
    counts = [
        [
            int(cell) - i
            for i, cell in enumerate(row)
            if cell.isascii() and cell.isdigit() and len(cell) < 7
        ]
        for row in rows
    ]
    is_counting = [
        len(each) == len(row) > 1 and len(set(each)) == 1
        for each, row in zip(counts, rows, strict=True)
    ]
    if len(rows) < 3 or not is_counting[0] or any(is_counting[1:]):
        return False
    # Consecutive numbers may also be two intervals, which are over 200, or start with a row number,
    # which goes on counting in the next row.
    return counts[0][0] < 200 and rows[1][0] != str(counts[0][0] + 1)


def _spills_over(names: list[str], body: list[list[str]]) -> bool:
    """Tell whether the last column holds intervals, of which some rows list several, unquoted."""
    if len(names) < 2 or role_of(names[-1]) != "rr":
        return False
    long = [row for row in body if len(row) > len(names) and row[len(names)].strip()]
    return 0 < len(long) < len(body) and all(
        re.fullmatch(r"[1-9]\d{2,3}|", cell.strip())
        for row in long
        for cell in row[len(names) - 1 :]
    )


def _fitted(row: list[str], width: int) -> list[str]:
    """Pad a short row. Mark a row with extra numbers as unreadable, as its cells may be shifted."""
    if any(is_value(cell.strip()) for cell in row[width:]):
        return [" ".join(row) + " ?"] * width
    return [*row, *[""] * (width - len(row))][:width]


def _sample(cells: list[list[str]]) -> list[list[str]]:
    later = cells[len(cells) // 2 :]
    return later[:: len(later) // 100 + 1]


def _usual_width(cells: list[list[str]]) -> int:
    widths = sorted(map(len, _sample(cells)))
    return widths[math.ceil(0.75 * (len(widths) - 1))]


def _numeric_columns(cells: list[list[str]]) -> list[int]:
    numeric = []
    for position, column in enumerate(zip_longest(*_sample(cells), fillvalue="")):
        others = [cell for cell in map(str.strip, column) if not is_value(cell)]
        n_words = len(others) - sum(map(is_missing, others))
        if len(column) - len(others) >= max(n_words, 1):
            numeric.append(position)
    if not numeric and len(cells) > 1:  # the numbers may all be in the first half
        return _numeric_columns(cells[: len(cells) // 2]) if len(cells) < 50 else []
    return numeric


def _is_data(row: list[str], numeric: list[int]) -> bool:
    cells = [row[position] for position in numeric if position < len(row)]
    filled = [cell for cell in cells if not is_missing(cell)]
    return bool(filled) and 2 * len(cells) > len(numeric) and all(map(is_value, filled))


def _is_damaged_data(row: list[str], numeric: list[int]) -> bool:
    """Tell a first row with a typing error, which must be reported, from a title."""
    cells = [row[position] for position in numeric if position < len(row)]
    garbled = all(re.search(r"\d|^[-+]?inf", cell, re.IGNORECASE) for cell in cells)
    is_named = len(cells) < len(numeric) or any(map(role_of, row))
    return garbled and not is_named and any(is_value(cell) or cell.isalpha() for cell in cells)


def _names_intervals(top: list[list[str]], row: int) -> bool:
    """Tell whether a row heads an RR column, even beside a number as in Empatica's files."""
    below = top[row + 1] if row + 1 < len(top) else []
    return len(top[row]) > 1 and any(
        role_of(cell) == "rr" and cell not in below for cell in top[row][1:] if len(cell) < 4
    )


def _is_usual(cells: list[list[str]], stop: int) -> bool:
    """Tell a subject called "SD" or "Max" from a summary row."""
    return any(_SUMMARY.match(cell.strip()) and cell in cells[stop - 2] for cell in cells[stop - 1])


def _header_row(top: list[list[str]], first: int, numeric: list[int]) -> int | None:
    """Return the row above the data that names most of its columns."""

    def rank(row: int) -> tuple[bool, int, bool, int]:
        cells = [top[row][position] for position in numeric if position < len(top[row])]
        names = [cell for cell in cells if not is_missing(cell) and not is_value(cell)]
        is_title = len(numeric) > 1 and sum(map(bool, top[row])) == 1 and bool(top[row][0])
        known = any(map(role_of, names))
        is_units = _are_units(top[row]) and row > 0 and row == first - 1
        return not is_units, 0 if is_title else len(names), known, row

    # A note such as "Age;34" can pass for data. A full row of names further down overrules it.
    later = [
        row
        for row in range(first + 1, min(first + 20, len(top) - 3))
        if not all(map(is_value, top[row]))
        and rank(row)[1:3] == (len(numeric), True)
        and top[row] not in top[:first]
    ]
    best = max(range(first), key=rank, default=None)
    if later and (best is None or rank(best)[1:3] < (len(numeric), True)):
        return later[0]
    return best if best is not None and (rank(best)[1] or _names_intervals(top, best)) else None


def _is_title(text: str) -> bool:
    """Tell "Holter ECG export" from the name of a column that holds an ECG."""
    return (
        role_of(text) in ("rate", "wave", "other", "result")
        and len(words(text)) > 2
        and not unit_of(text)
    )


def _are_units(row: list[str]) -> bool:
    found = [words(cell) for cell in row if cell]
    has_unit = any(len(cell) == 1 and cell[0] in UNITS for cell in found)
    return has_unit and not any(map(is_value, row)) and "rr" not in map(role_of, row)


def _could_be_names(comment: list[str]) -> bool:
    return any(map(role_of, comment)) and all(len(words(name)) <= 3 for name in comment)


def _is_counting(rows: list[list[str]]) -> bool:
    return [row[0].strip() for row in rows] == ["1", "2", "3"]


def _one_long_row(row: list[str], line: int) -> Table:
    name, values = ("", row) if is_value(row[0]) else (row[0], row[1:])
    return Table([name], [values], np.full(len(values), line))


def _why_no_data(top: list[list[str]]) -> str:
    if not top:
        return "there is nothing but blank lines and comments. Export the file again."
    if len(top) <= 5 and any(role_of(cell) == "rr" and ":" not in cell for cell in top[-1]):
        return "there is a header but no data. Export the file again."
    return (
        "this is not a known format: there is no column of numbers, and it starts with "
        f"{' '.join(top[0])[:40]!r}. Export the RR intervals as text, one per line."
    )
