"""The columns of a table: which hold the intervals or beats, and which hold flags."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats, Ints, Mask, quantile
from ...core.notes import some_of
from ...core.recording import Flag
from ...core.spellings import SECONDS_PER
from ..audit import RAW_SIGNAL, results_error
from ..beats import BEAT_SYMBOLS, beat_flags, interval_flags
from ..errors import RRFileError, SignalError
from ..text.clocks import is_time, parse_times
from ..text.names import Role, role_of, words
from ..text.numbers import NumberCells, is_missing, parse_numbers
from ..text.units import unit_of
from .hints import AmbiguityError, Hint
from .units import HEART_RATE, could_be_intervals

_NO_INTERVALS = ("other", "rate", "wave", "beats", "result")

_NO_PLAIN_NUMBER = re.compile(r"[^\d.]")
_NO = {
    "0",
    "0.0",
    "0,0",
    "false",
    "f",
    "no",
    "n",
    "falsch",
    "faux",
    "nein",
    "ok",
    "normal",
    "sinus",
    "valid",
    "good",
}


@dataclass(frozen=True, eq=False)
class TableColumn:
    """One column of text, parsed only as far as it is asked about."""

    position: int
    name: str
    cells: Sequence[str]

    def __str__(self) -> str:
        return f"{self.position} ({self.name[:40]!r})" if self.name else str(self.position)

    def take(self, rows: Ints) -> "TableColumn":
        """Return the column with only these rows."""
        if isinstance(self.cells, NumberCells):
            return TableColumn(self.position, self.name, self.cells[rows])
        return TableColumn(self.position, self.name, [self.cells[row] for row in rows.tolist()])

    @cached_property
    def role(self) -> Role | None:
        return role_of(self.name)

    @cached_property
    def sample(self) -> list[str]:
        """Some cells from all over the column, none of them missing."""
        return [cell for cell in self.cells[:: len(self.cells) // 200 + 1] if not is_missing(cell)]

    @cached_property
    def is_clock(self) -> bool:
        if not _NO_PLAIN_NUMBER.search("".join(self.cells[:: len(self.cells) // 200 + 1])):
            return False
        return 2 * sum(map(is_time, self.sample)) > len(self.sample)

    @cached_property
    def _parsed(self) -> tuple[Floats, str | None]:
        if self.is_clock:
            return parse_times(self.cells), "s"
        values, unit = parse_numbers(self.cells, in_ms=unit_of(self.name) == "ms")
        return values, unit or unit_of(self.name)

    @property
    def values(self) -> Floats:
        return self._parsed[0]

    @property
    def unit(self) -> str | None:
        """The unit that the name or the cells state."""
        return self._parsed[1]

    @cached_property
    def known(self) -> Floats:
        return self.values[~np.isnan(self.values)]

    @cached_property
    def is_numeric(self) -> bool:
        return len(self.known) >= max(len(self.strays), 1)

    @cached_property
    def strays(self) -> list[int]:
        """The rows that hold something, but no number."""
        unparsed = np.flatnonzero(np.isnan(self.values)).tolist()
        return [row for row in unparsed if not is_missing(self.cells[row])]

    @cached_property
    def is_rising(self) -> bool:
        """Whether the values increase as times do, and are not intervals that rise by chance."""
        steps = np.diff(self.known)
        is_named_time = self.role in ("time", "beats")
        if len(steps) < (1 if is_named_time or self.is_clock else 2):
            return False
        allowed_falls = 0.05 * len(steps) + (1 if len(steps) > 8 else 0)
        if np.sum(steps < 0) > allowed_falls or np.mean(steps > 0) <= 0.8:
            return False
        low, high = self.known.min(), self.known.max()
        narrow = high < 2 * low and could_be_intervals(self.known)
        by_chance = self.role == "rr" or len(steps) < 10 or high < 3 or not (self.known % 1).any()
        return bool(is_named_time or not (narrow and by_chance))

    @cached_property
    def is_regular(self) -> bool:
        """Whether the values rise in equal steps, as row numbers and sampling times do."""
        steps = np.diff(self.known)
        usual = quantile(steps) if len(steps) > 1 else 0.0
        return bool(usual > 0 and np.mean(np.abs(steps - usual) <= 1e-4 * usual) > 0.95)

    @property
    def is_row_number(self) -> bool:
        return self.is_regular and quantile(np.diff(self.known)) == 1 and self.role != "time"

    @property
    def could_be_clock(self) -> bool:
        """Whether the column may tell when each row happened."""
        if self.role not in ("time", "beats", None) or not self.is_numeric or self.is_row_number:
            return False
        if self.is_rising or self.is_clock or self.role == "time" or self.unix_unit:
            return True
        steps = np.diff(self.known)
        return len(steps) > 10 and steps.min() >= 0 and float(np.mean(steps > 0)) > 0.3

    @cached_property
    def unix_unit(self) -> str | None:
        """The unit in which the values are Unix times of this century, if there is one."""
        first = self.known[0] if len(self.known) and not self.is_clock else 0.0
        units = ("s", "ms", "us", "ns")
        return next((unit for unit in units if 9.4e8 < first * SECONDS_PER[unit] < 4.1e9), None)


def named_column(columns: list[TableColumn], wanted: str | int) -> TableColumn:
    """Return the column at a position from 0, or of a name in any case; its unit is optional."""
    if isinstance(wanted, str):
        bare = words(wanted)
        matches = (
            [each for each in columns if each.name == wanted]
            or [each for each in columns if bare and words(each.name) == bare]
            or [each for each in columns if unit_of(each.name) and words(each.name)[:-1] == bare]
        )
    else:
        matches = columns[wanted : wanted + 1]
    if len(matches) != 1:
        problem = "several columns are named" if matches else "there is no column"
        raise RRFileError(f"{problem} {wanted!r}. Choose by name or number from {listed(columns)}.")
    return matches[0]


def choose_column(columns: list[TableColumn]) -> TableColumn:
    """Return the likeliest column of intervals or, failing that, of beat positions."""
    return candidate_columns(columns)[0][0]


def candidate_columns(columns: list[TableColumn]) -> list[list[TableColumn]]:
    """Return the columns worth reading, in groups of equally likely ones, the best first."""
    numeric = [each for each in columns if each.role not in ("flag", "offline")]
    if named := [each for each in columns if each.role == "rr" and not each.is_clock]:
        usable = [each for each in named if each.is_numeric]
        if not usable:
            raise RRFileError(f"column {named[0]} holds no numbers. Export the file again.")
        usable = [each for each in usable if not each.is_row_number] or usable
        beats = [each for each in numeric if each.role == "beats" and each.is_rising]
        return [[each for each in usable if not each.is_rising] or usable, beats[:1]]

    numeric = [each for each in numeric if each.is_numeric]
    rising = [each for each in numeric if each.is_rising and not each.is_row_number]
    steady = [each for each in numeric if not each.is_rising and not each.is_clock]
    # A name such as "Patient 7" or "Session 2" may head the intervals themselves.
    open_to_doubt = [each for each in steady if each.role not in _NO_INTERVALS]
    plausible = [each for each in open_to_doubt if could_be_intervals(each.known)]
    varying = [each for each in plausible if len(set(each.known[:1000])) > 1]
    # Flags and class labels of 1 and 2 would pass for seconds.
    likely = [each for each in varying if each.known.max() > 9 or (each.known % 1).any()]
    if beats := [each for each in rising if each.role == "beats"]:
        return [beats[:1], likely]
    if likely:
        return [likely]
    if results := [each.name for each in columns if each.role == "result"]:
        raise results_error(results)
    for each in columns:
        if each.role == "rate" and not any(other.role == "label" for other in columns):
            raise RRFileError(f"column {each} {HEART_RATE}")
        if each.role == "wave":
            raise SignalError(f"column {each} {RAW_SIGNAL}")
    # The remaining columns have no evident unit. They are read only if the user or a clock gives
    # one.
    doubtful = [each for each in open_to_doubt if _is_varied(each.known[:1000])]
    doubtful = [each for each in doubtful if not each.could_be_clock]
    if doubtful and not (rising and len(columns) > 2):
        return [doubtful]
    if rising:
        whole = [each for each in rising if not each.is_clock and not (each.known % 1).any()]
        return [(whole or rising)[:1]]
    if plausible or len(numeric) == 1:
        return [(plausible or numeric)[-1:]]
    raise AmbiguityError(
        f"no column looks like RR intervals or beat times: there are {listed(columns)}.",
        hints=[Hint(column=each.position) for each in steady if each.role in (None, "beats")],
        otherwise="Export the RR intervals.",
    )


def _is_varied(values: Floats) -> bool:
    """Tell measurements from a few small codes."""
    return len(set(values)) > (3 if quantile(values) > 25 else 9)


def listed(columns: list[TableColumn]) -> str:
    return some_of(columns, 12)


def symbol_columns(columns: list[TableColumn]) -> list[TableColumn]:
    """Return the columns of PhysioNet's beat symbols, but not those of other single letters."""
    return [column for column in columns if _holds_symbols(column)]


def _holds_symbols(column: TableColumn) -> bool:
    used, n = set(column.sample), len(column.sample)
    marks = [cell for cell in column.sample if len(cell) == 1 and not cell.isdigit()]
    has_usual_beats = "N" in used or (not column.name and not used.isdisjoint("LR/"))
    are_beats = len(marks) > 0.8 * n and sum(mark in BEAT_SYMBOLS for mark in marks) > 0.3 * n
    return has_usual_beats and are_beats and "Y" not in used


def symbols_of(column: TableColumn) -> NDArray[np.str_]:
    return np.array([cell if len(cell) == 1 else " " for cell in column.cells])


def is_set(column: TableColumn) -> Mask:
    """Return which rows are marked: those whose cell is neither missing nor a word for "no"."""
    said = {cell: not is_missing(cell) and cell.casefold() not in _NO for cell in set(column.cells)}
    return np.array([said[cell] for cell in column.cells]) & (column.values != 0)


def gap_rows(others: list[TableColumn], n_rows: int) -> Mask:
    """Return which rows are marked in a column such as "offline" or "precededByGap"."""
    rows = np.zeros(n_rows, bool)
    for column in others:
        if column.role == "offline" and set(column.known) <= {0, 1}:
            rows |= is_set(column)
    return rows


def flags_of_rows(others: list[TableColumn], sinus: Collection[str]) -> NDArray[np.int8] | None:
    """Return the flag of each row's interval, None if no column has any."""
    if symbols := symbol_columns(others):
        ends = beat_flags(symbols_of(symbols[-1]), sinus)
        if len(symbols) == 1:
            return interval_flags(np.append(np.int8(Flag.SINUS), ends))
        return np.where(ends != Flag.SINUS, ends, beat_flags(symbols_of(symbols[0]), sinus))
    flags = None
    for column in code_columns(others):
        codes = np.where(np.isin(column.values, list(Flag)), column.values, Flag.OTHER)
        if column.role == "flag" and not any(w.startswith("flag") for w in words(column.name)):
            codes[:] = Flag.OTHER if "ectopic" in words(column.name) else Flag.ARTEFACT
        earlier = Flag.SINUS if flags is None else flags
        flags = np.where(is_set(column), codes, earlier).astype(np.int8)
    return flags


def code_columns(others: list[TableColumn]) -> list[TableColumn]:
    """Return the columns in which anything but 0 or no marks a beat."""
    named = [column for column in others if column.role == "flag"]
    unnamed = [
        column
        for column in others
        if (column.name.isdigit() or words(column.name) in ([], ["annotation"], ["beat", "type"]))
        and _could_be_codes(column)
    ]
    return named or (unnamed if len(unnamed) == 1 else [])


def holds_foreign_codes(column: TableColumn) -> bool:
    """Tell whether a column would flag every row, with numbers that are none of our flags."""
    return column.is_numeric and float(np.mean(column.known > max(Flag))) > 0.9


def _could_be_codes(column: TableColumn) -> bool:
    codes = column.known
    return column.is_numeric and set(codes) <= set(range(10)) and float(np.mean(codes == 0)) >= 0.5
