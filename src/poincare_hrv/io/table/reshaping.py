"""Tables that do not have one row per interval: wide tables, wrapped series and packets."""

import re
from itertools import pairwise

import numpy as np

from ...core.arrays import Ints
from ...core.notes import Note
from ..errors import RRFileError, places
from ..text.names import is_corrected, words
from ..text.numbers import NumberCells
from ..text.units import unit_of
from .columns import TableColumn
from .units import could_be_intervals

_OPEN_ROLES = (None, "rr", "beats", "time", "subject", "recording", "label")
_SUBJECT_CODE = re.compile(r"(?:s|p|sub|vp|pp)[-_ ]?\d+", re.IGNORECASE)

_NUMBER = r"(?:[1-9]\d{1,3}|\d(?=\.))(?:\.\d+)?"
_SEVERAL = re.compile(rf"{_NUMBER}(?:[ ,;|/]+{_NUMBER})+[ ,;|]*")
_BETWEEN = re.compile(r"[ ,;|/]+")


def series_columns(columns: list[TableColumn], notes: list[Note]) -> list[TableColumn]:
    """Return the columns if each is a recording of its own, trimmed to its length; else none."""
    if len(columns) < 2 or any(each.role not in _OPEN_ROLES for each in columns[1:]):
        return []
    filled = [each for each in columns if len(each.known) and not each.is_row_number]
    if len(filled) < 2 or any(each.is_clock or is_corrected(each.name) for each in filled):
        return []
    trimmed = list(map(_trimmed, filled))
    are_times = all(each.is_rising and not each.is_regular for each in trimmed)
    if not (are_times or all(map(_holds_intervals, trimmed))):
        return []
    lengths = [len(each.cells) for each in trimmed]
    names = [each.name for each in filled]
    if all(map(names_subject, filled)):
        return trimmed
    if len(filled) > 3 and (len(filled) >= max(lengths) or _runs_along_rows(filled)):
        return []
    if all(names) and len(set(names)) == len(names) and len(set(map(_stem, names))) == 1:
        return trimmed
    # Columns of different roles or units are more likely different measures of the same beats.
    if len({(each.role == "rr", unit_of(each.name)) for each in filled}) > 1:
        return []
    is_ragged = max(lengths) - min(lengths) > 1
    if is_ragged or (all(names) and not are_times and _are_strangers(filled)):
        notes.append(Note("wide_table", "each column is read as a separate recording."))
        return trimmed
    return []


def _trimmed(column: TableColumn) -> TableColumn:
    """Cut off the blanks or zeros that fill a column up to the longest."""
    length = np.flatnonzero(column.values > 0).max(initial=0) + 1
    return column if length == len(column.cells) else column.take(np.arange(length))


def unwrapped(
    columns: list[TableColumn], lines: Ints, notes: list[Note]
) -> tuple[list[TableColumn], Ints]:
    """Join the rows if they are one series, written with several values to the line."""
    if len(columns) < 4 or any(each.role == "rr" for each in columns):
        return columns, lines
    series = [each for each in columns if len(each.known) and not each.is_row_number]
    if len(series) < 4 or not (all(map(_holds_intervals, series)) and _runs_along_rows(series)):
        return columns, lines
    grid = np.column_stack([each.values for each in series])
    across = np.nanmean(np.abs(np.diff(grid)))
    turns = np.abs(grid[1:, 0] - grid[:-1, -1])
    is_plain = not any(each.name or each.strays for each in columns)
    if not is_plain or np.isfinite(turns).sum() < 4 or np.nanmean(turns) > 2 * across:
        raise RRFileError(
            "the layout is unclear: either each row is a series, or the columns hold nearly the "
            "same values. Save each recording as one column in a separate file."
        )
    notes.append(Note("rows_joined", "the rows are read as one series, line after line."))
    return [TableColumn(0, "", NumberCells(grid.ravel()))], np.repeat(lines, len(series))


def names_subject(column: TableColumn) -> bool:
    """Tell "Patient 7" and "S07" from "Segment 7" and "rest", which may all be one person."""
    is_numbered = len(words(column.name)) > 1 and words(column.name)[-1] != "id"
    return (column.role == "subject" and is_numbered) or bool(_SUBJECT_CODE.fullmatch(column.name))


def _stem(name: str) -> tuple[str, ...]:
    return tuple(word for word in words(name) if not word.isdigit())


def _holds_intervals(column: TableColumn) -> bool:
    is_varied = np.mean(np.diff(column.known) != 0) > 0.2 if len(column.known) > 2 else False
    is_code = set(column.known[:1000]) <= set(range(10))
    return bool(
        is_varied and not is_code and not column.is_rising and could_be_intervals(column.known)
    )


def _runs_along_rows(columns: list[TableColumn]) -> bool:
    """Tell whether neighbouring columns are correlated and equal in mean, unlike subjects."""
    grid = np.column_stack([each.values[:2000] for each in columns])
    grid = grid[~np.isnan(grid).any(axis=1)]
    if len(grid) < 2:
        return False
    steps = np.diff(grid, axis=0)
    together = abs(np.mean(steps[:, 1:] * steps[:, :-1])) > 0.2 * np.mean(steps**2)
    return bool(together and grid.mean(axis=0).var() * len(grid) < 5 * grid.var())


def _are_strangers(columns: list[TableColumn]) -> bool:
    """Tell whether the columns have similar medians but uncorrelated steps, as subjects do."""
    medians = [np.median(each.known) for each in columns]
    if max(medians) > 2 * min(medians):
        return False
    steps = np.diff(np.column_stack([each.values[:2000] for each in columns[:2]]), axis=0)
    one, other = np.nan_to_num(steps).T
    return bool(abs(one @ other) < 0.6 * np.sqrt((one @ one) * (other @ other)))


def one_row_per_interval(
    columns: list[TableColumn], lines: Ints, notes: list[Note]
) -> tuple[list[TableColumn], Ints]:
    """Give each interval of a packet a row of its own. The packet's time goes with the last."""
    columns = _with_overflow_joined(columns)
    named = [each for each in columns if each.role == "rr"]
    for column in named or columns[-1:]:
        if isinstance(column.cells, NumberCells) or not (parts := _parts(column)):
            continue
        counts = np.array([len(parts.get(cell, "1")) for cell in column.cells])
        if (counts > 1).any():
            template = "cells with several intervals are split ({where})."
            notes.append(Note("cells_split", template, where=places("line", lines[counts > 1])))
        rows = np.repeat(np.arange(len(lines)), counts)
        is_last = np.append(np.diff(rows) > 0, True).tolist()
        split = []
        for each in columns:
            if each is column:
                cells = [part for cell in each.cells for part in parts.get(cell, [cell])]
            elif each.could_be_clock or each.role == "rr":
                pairs = zip(each.take(rows).cells, is_last, strict=True)
                cells = [cell if last else "" for cell, last in pairs]
            else:
                cells = list(each.take(rows).cells)
            split.append(TableColumn(each.position, each.name, cells))
        return split, lines[rows]
    return columns, lines


def _parts(column: TableColumn) -> dict[str, list[str]]:
    """Return the intervals in each cell that is a list of them."""
    if column.is_clock or not re.search(r"[ ,;|/\[(]", "".join(column.cells)):
        return {}
    distinct = set(column.cells)
    bare = {cell: cell.strip("[]() ") for cell in distinct}
    bracketed = {
        cell: [inner] for cell, inner in bare.items() if cell[:1] in "[(" and inner != cell
    }
    lists = {
        cell: _BETWEEN.split(inner.rstrip(" ,;|"))
        for cell, inner in bare.items()
        if _SEVERAL.fullmatch(inner)
    }
    if not lists:
        return bracketed if column.role == "rr" else {}
    # If any comma in the column is a decimal comma, all of them are.
    if not bracketed and any("," in cell and cell not in lists for cell in distinct):
        lists = {cell: parts for cell, parts in lists.items() if "," not in cell}
    ratios = [float(b) / (float(a) or 1e-9) for parts in lists.values() for a, b in pairwise(parts)]
    # Successive intervals are similar in size, unlike the digits on the two sides of a decimal or
    # thousands mark.
    is_evident = bracketed or not any(re.fullmatch(r"\d+[, ]\d+", cell) for cell in lists)
    are_alike = np.abs(np.log(np.clip(ratios, 1e-9, None))) < (0.9 if is_evident else 0.25)
    if not ratios or are_alike.mean() < (0.5 if is_evident else 0.7):
        return {}
    return bracketed | lists


def _with_overflow_joined(columns: list[TableColumn]) -> list[TableColumn]:
    """Join columns rr1, rr2 and so on, if the later ones hold the further intervals of a packet."""
    named = [each for each in columns if each.role == "rr" and not each.is_clock]
    stems = {_stem(each.name) for each in named}
    if len(named) < 2 or len(stems) > 1 or not any(each.could_be_clock for each in columns):
        return columns
    filled = [each.values > 0 for each in named]
    is_nested = not any((later & ~earlier).any() for earlier, later in pairwise(filled))
    if not is_nested or filled[1][: filled[1].sum()].all():  # a shorter series stops for good
        return columns
    cells = [
        " ".join(each.cells[row] for each, has in zip(named, filled, strict=True) if has[row])
        for row in range(len(filled[0]))
    ]
    joined = TableColumn(named[0].position, named[0].name, cells)
    return [joined if each is named[0] else each for each in columns if each not in named[1:]]
