"""Numbers and missing values in the cells of a table."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.spellings import NOT_AVAILABLE
from .clocks import is_time
from .units import UNITS

_LONGEST_NUMBER = 60  # characters
# A dash or the like, a signed NaN, or a spreadsheet's error such as #DIV/0!.
_PLACEHOLDER = re.compile(r"[-–—.?]|[-+]nan|#[a-z/0]+[!?]?", re.IGNORECASE)
_NUMBER = re.compile(r"([-+]?[.,]?\d[\d.,' ]*?(?:[eE][-+]?\d+)?) *([^\W\d_]*)\.?")
_PLAIN = re.compile(r"[-+]?(?:\d+|\d{1,3}(?:[' ]\d{3})+)?(?:\.\d*)?(?:[eE][-+]?\d+)?")


class NumberCells(Sequence[str]):
    """The cells of a column that is already numeric. They become text only when accessed."""

    def __init__(self, numbers: np.ndarray) -> None:
        # Converting through text keeps a float32 of 0.812 from becoming 0.81199998.
        is_short = numbers.dtype.kind == "f" and numbers.dtype.itemsize < 8
        with np.errstate(all="ignore"):
            if is_short:
                distinct, where = np.unique(numbers, return_inverse=True)
                numbers = distinct.astype(str).astype(np.float64)[where]
            values = numbers.astype(np.float64)
            self.values: Floats = np.where(np.abs(values) < 1e30, values, np.nan)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> Any:
        chosen = self.values[rows]
        return NumberCells(chosen) if chosen.ndim else spell_number(float(chosen))

    def __iter__(self) -> Iterator[str]:
        return map(spell_number, self.values.tolist())


def spell_number(value: float) -> str:
    """Write a number so that it reads back the same."""
    text = "" if value != value else repr(value).removesuffix(".0")
    # Three decimals could pass for a group of thousands.
    return f"{text}0" if text[-4:-3] == "." else text


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty, NA or a spreadsheet's error."""
    return cell.lower() in NOT_AVAILABLE or _PLACEHOLDER.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    """Tell whether a cell holds a number or a time, in any spelling."""
    is_plain = len(cell) <= _LONGEST_NUMBER and cell.replace(".", "", 1).isdecimal()
    return is_plain or _number_and_unit(cell) is not None or is_time(cell)


def _number_and_unit(cell: str) -> tuple[str, str] | None:
    if len(cell) > _LONGEST_NUMBER:
        return None
    match = _NUMBER.fullmatch(
        unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    )
    if match is None or (match[2] and match[2].casefold() not in UNITS):
        return None
    return match[1], UNITS.get(match[2].casefold(), "")


def parse_numbers(cells: Sequence[str], *, in_ms: bool = False) -> tuple[Floats, str | None]:
    """Return a column's numbers, NaN for all else, and the unit if its cells carry one.

    The whole column decides whether a comma or a point is the decimal mark.

    >>> parse_numbers(["975", "1,114", "n/a"])[0].tolist(), parse_numbers(["0,975 s", "1,114 s"])
    ([975.0, 1114.0, nan], (array([0.975, 1.114]), 's'))
    """
    if isinstance(cells, NumberCells):
        return cells.values, None
    try:
        values = np.array(cells, dtype=np.float64)
    except ValueError:
        pass
    else:
        # In a column of ms, or beside values in the hundreds, 1.114 may mean 1114.
        may_be_grouped = (values < 100).any() and (in_ms or (values >= 100).any())
        if not (may_be_grouped and _groups(cells, ".")):
            return np.where(np.abs(values) < 1e30, values, np.nan), None
    parts = {cell: found for cell in set(cells) if (found := _number_and_unit(cell))}
    units = Counter(parts[cell][1] for cell in cells if cell in parts and parts[cell][1])
    unit = max(sorted(units), key=units.__getitem__, default=None)
    digits = {cell: number for cell, (number, own) in parts.items() if own in ("", unit)}
    grouping = _grouping_mark([*digits.values()], in_ms or unit == "ms")
    numbers = {cell: _to_float(number, grouping) for cell, number in digits.items()}
    return np.array([numbers.get(cell, np.nan) for cell in cells]), unit


def _groups(numbers: Sequence[str], mark: str) -> bool:
    """Tell whether ``mark`` occurs, and only ever where it could separate thousands."""
    other = "," if mark == "." else "."
    grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{other}]\d*)?")
    marked = (number for number in numbers if mark in number)
    return any(mark in each for each in numbers) and all(map(grouped.fullmatch, marked))


def _grouping_mark(numbers: Sequence[str], in_ms: bool) -> str | None:
    for mark in ",.":
        if _groups(numbers, mark):
            bare = [_to_float(number, None) for number in numbers if mark not in number]
            twice = any(number.count(",") + number.count(".") > 1 for number in numbers)
            if in_ms or twice or 2 * sum(abs(value) >= 100 for value in bare) > len(bare):
                return mark
    return None


def _to_float(number: str, grouping: str | None) -> float:
    number = (number.replace(grouping, "") if grouping else number).replace(",", ".")
    if not _PLAIN.fullmatch(number):
        return np.nan
    value = float(number.replace("'", "").replace(" ", ""))
    return value if abs(value) < 1e30 else np.nan
