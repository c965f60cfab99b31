"""Signals in text columns. They are parsed once, in pieces, into temporary files."""

import csv
import io
import json
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints
from ...core.notes import Message, Option
from ...core.progress import with_progress
from ...core.spellings import NOT_AVAILABLE, SECONDS_PER, as_number
from ...signals.channel import Channel
from ..errors import ECG_OPTION, RRFileError
from ..text.clocks import (
    clock_in,
    is_in_utc,
    is_time,
    parse_times,
    start_clock,
    stated_start,
    suffix_columns,
    with_whole_stamps,
)
from ..text.encodings import open_decoded
from ..text.names import role_of, words
from ..text.units import tick_rate_of, time_unit_of, unit_of
from .channels import HIGHEST_FS, SignalFile, candidates, check_bytes

_CHARACTERS_AT_ONCE = 2**21
_COUNTER = re.compile(r"n ?seq|(sample|samples)( (number|no|index|nr|count))?|index|idx|counter|n")

_MISSING = NOT_AVAILABLE | {"-", "inf", "-inf"}
_SPACE_BETWEEN = re.compile(r"(\d|[ap]m|Z)\s+[-+.\d]", re.IGNORECASE)
# A comma before a space, after a time or before a date is no decimal comma.
_COMMA_BETWEEN = re.compile(r",\s|:.*,|,\d+[-./]\w+[-./]\d")
_RATE_NAME = (
    r"sampl\w*[ _]*(?:rate|freq\w*)|\bfs\b|abtast\w+|échantillonnage|muestreo|campionamento"
)
_RATES = (
    re.compile(rf"(?:{_RATE_NAME})[^\d\n]{{0,16}}(\d+(?:[.,]\d+)?)\s*(k?)", re.IGNORECASE),
    # An Apple Watch names the rate in its owner's language, but spells out the unit.
    re.compile(
        r"(\d+(?:[.,]\d+)?)\s*()(?:hertz|herc|hercios|герц|ヘルツ|赫兹|赫茲)", re.IGNORECASE
    ),
)
SPACES = r"\s+"

_ROWS_AT_ONCE = 2**19
Read = Callable[[int, int], Floats]


@dataclass(frozen=True)
class TextLayout:
    """How to read the rows, which begin after ``skipped`` lines."""

    skipped: int
    separator: str
    decimal: str
    names: list[str]
    #: Some rows, as cells.
    rows: list[list[str]]
    #: The positions of the columns that hold times of day or elapsed times such as 0:01.5.
    stamp_columns: list[int]
    format: str = "text"
    fs: float | None = None
    start_clock: str | None = None


def open_text(
    file: IO[bytes],
    stack: ExitStack,
    fs: float | None,
    column: str | int | None,
    encoding: str | None,
) -> SignalFile:
    """Return the columns that may hold the ECG. They can be read until ``stack`` closes."""
    size = file.seek(0, 2)
    check_bytes(size)
    text, lines = open_decoded(file, encoding)
    stack.enter_context(text)
    if lines is None:
        template = (
            "this is binary data of no known format. An ECG is read from WFDB (with its .hea file "
            "beside it), EDF, BDF or text. Read annotation files without {}."
        )
        raise RRFileError(Message(template, ECG_OPTION))
    layout = find_layout(lines)
    clocks = _clock_columns(layout)
    clock = clocks[0] if clocks else None
    others = {number: name for number, name in enumerate(layout.names) if number not in clocks}
    chosen = candidates(others, column)
    spools = {number: _Spool(stack) for number in chosen + clocks[:1]}
    is_counter = clock is not None and _is_counter(layout.names[clock])
    stamps = _StampParser(clock in layout.stamp_columns, is_counter, layout.decimal)
    for _ in range(layout.skipped):
        text.readline()
    pieces = iter(lambda: text.read(_CHARACTERS_AT_ONCE) + text.readline(2**20), "")
    for piece in with_progress(pieces, -(-size // _CHARACTERS_AT_ONCE), "Reading text", True):
        table = _parse(piece, layout, list(spools))
        for number, spool in spools.items():
            cells = table[number]
            spool.add(stamps.parse(cells) if number == clock else _numbers(cells, layout.decimal))

    n_rows = spools[chosen[0]].length
    timing = _timing(layout, clock, None if clock is None else spools[clock], n_rows, fs)
    channels = {
        number: replace(timing, name=layout.names[number], read=spools[number].read)
        for number in chosen
    }
    return SignalFile(layout.format, channels, layout.start_clock)


class _Spool:
    def __init__(self, stack: ExitStack) -> None:
        self.file = stack.enter_context(tempfile.SpooledTemporaryFile(2**22))  # noqa: SIM115
        self.length = 0

    def add(self, values: Floats) -> None:
        self.file.write(values.tobytes())
        self.length += len(values)

    def read(self, start: int, stop: int) -> Floats:
        self.file.seek(8 * start)
        return np.frombuffer(self.file.read(8 * (stop - start))).copy()


def _parse(piece: str, layout: TextLayout, wanted: list[int]) -> pd.DataFrame:
    width = len(layout.names)
    # In a single column, an empty line is a missing sample, unless every other line is empty.
    keep_blanks = width == 1 and 4 * piece.count("\n\n") < piece.count("\n")
    if layout.stamp_columns:
        piece = with_whole_stamps(piece, suffix_columns(layout.names))
    # A first row of full width keeps pandas from judging the width by a damaged one.
    first_row = (layout.separator.replace(r"\s+", " ")).join(["nan"] * width)
    try:
        table = pd.read_csv(
            io.BytesIO(f"{first_row}\n{piece}".replace("−", "-").encode()),
            sep=layout.separator,
            decimal=layout.decimal,
            header=None,
            usecols=wanted,
            index_col=False,
            skip_blank_lines=not keep_blanks,
            skipinitialspace=True,
            low_memory=False,
        )
    except ValueError as error:
        raise RRFileError(f"the rows are damaged ({error}). Export the file again.") from None
    return table.iloc[1:]


def _numbers(cells: pd.Series, decimal: str) -> Floats:
    if not pd.api.types.is_numeric_dtype(cells):
        cells = pd.to_numeric(cells.astype(str).str.replace(decimal, "."), errors="coerce")
    return cells.to_numpy(np.float64, na_value=np.nan)


def _is_counter(name: str) -> bool:
    return _COUNTER.fullmatch(" ".join(words(name))) is not None


def _clock_columns(layout: TextLayout) -> list[int]:
    """List the time columns, the best first: a sensor's stamps, a phone's, then a counter."""
    ranks = {}
    for number, cells in enumerate(zip(*layout.rows, strict=True)):
        name = layout.names[number]
        numbers = [value for value in map(as_number, cells) if value is not None]
        if number in layout.stamp_columns:
            ranks[number] = 1
        elif len(layout.names) > 1 and len(numbers) > 20:
            steps = np.diff(numbers)
            rises = steps.min() >= 0 and np.mean(steps > 0) > 0.9
            if role_of(name) == "time" or words(name)[:1] == ["t"]:
                ranks[number] = 0 if rises else 1
            elif _is_counter(name) and np.mean(steps == 1) > 0.8:
                ranks[number] = 2
            elif rises and number == 0:
                ranks[number] = 3
    return sorted(ranks, key=ranks.__getitem__)


class _StampParser:
    """Turns the pieces of a time column into the time since its first value.

    The count goes on across midnight, and across the overflow of a sample counter.
    """

    def __init__(self, is_clock: bool, is_counter: bool, decimal: str) -> None:
        self.is_clock, self.is_counter, self.decimal = is_clock, is_counter, decimal
        #: The last valid cell so far, and the time that had passed by then.
        self.last: Any = None
        self.reached = 0.0

    def parse(self, cells: pd.Series) -> Floats:
        if self.is_clock:
            values = cells.fillna("").astype(str).str.strip("' ").to_numpy(object)
            is_known = values != ""
        else:
            values = _numbers(cells, self.decimal)
            is_known = np.isfinite(values)
        elapsed = np.full(len(values), np.nan)
        if not is_known.any():
            return elapsed
        known = values[is_known]
        # With the last cell of the previous piece in front, the step between pieces counts too.
        continued = np.insert(known, 0, known[0] if self.last is None else self.last)
        since = parse_times(continued.tolist()) if self.is_clock else self._counted(continued)
        elapsed[is_known] = self.reached + since[1:]
        if (valid := np.flatnonzero(np.isfinite(elapsed))).size:
            self.last, self.reached = values[valid[-1]], elapsed[valid[-1]]
        return elapsed

    def _counted(self, values: Floats) -> Floats:
        steps = np.diff(values)
        if self.is_counter:
            wraps = steps < 0
            steps[wraps] += 2 ** np.ceil(np.log2(np.maximum(values[:-1][wraps], 1) + 1))
        return np.append(0, np.cumsum(steps))


def _timing(
    layout: TextLayout, clock: int | None, stamps: _Spool | None, n_rows: int, fs: float | None
) -> Channel:
    """Return a channel without samples that has the file's rate and breaks."""
    rate = layout.fs or fs
    runs = runs_of(stamps.read, n_rows) if stamps else None
    period, starts, times = runs or (1.0, np.zeros(1, np.int64), np.zeros(1))
    if runs and clock is not None and (seconds := _seconds_per_unit(layout, clock, period)):
        rate = 1 / (period * seconds)
    if rate is None:
        template = (
            "the file does not state its sampling rate. Give it in Hz, as in {}. If the file holds "
            "intervals, leave out {}."
        )
        raise RRFileError(Message(template, Option("fs", 500), ECG_OPTION))
    return Channel("", float(rate), n_rows, lambda *_: np.empty(0), starts, times / period / rate)


def find_layout(lines: list[str]) -> TextLayout:
    """Find the separator, the header and the first row of data in the first lines of a file."""
    own_columns = suffix_columns(lines)
    lines = [with_whole_stamps(line, own_columns) for line in lines]
    body = [line for line in lines if line.strip()]
    body = body[len(body) // 2 :][:200]
    separator = _separator(body)
    rows = [_cells(line, separator) for line in body]
    width = max(map(len, rows), default=0)
    if separator == "," and width == 2 and _has_decimal_commas(lines, rows):
        separator, width, rows = ";", 1, [[line.strip().strip('"')] for line in body]
    usual = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    padded = [row + [""] * (width - len(row)) for row in rows]
    stamp_columns = [
        number
        for number, cells in enumerate(zip(*padded, strict=True))
        if 2 * sum(map(is_time, cells)) > len(cells)
    ]
    first = None
    for number, line in enumerate(lines):
        cells = _cells(line, separator)
        if _is_data(cells, stamp_columns) and usual <= len(cells) <= width:
            first = number
            break
    if first is None or 2 * sum(_is_data(row, stamp_columns) for row in rows) < len(rows):
        raise RRFileError(
            "there is no column of samples. An ECG is read from WFDB, EDF, BDF, or text with a row "
            "for each sample."
        )
    above = lines[:first]
    names = _names(above, separator, width)
    has_comma = any("," in cell and _is_number(cell) for row in rows for cell in row)
    layout = TextLayout(
        first,
        separator,
        "," if has_comma else ".",
        names,
        padded,
        stamp_columns,
        fs=_stated_rate(above),
        start_clock=_start_clock(above, names, _cells(lines[first], separator)),
    )
    if above and "OpenSignals" in above[0]:
        return _with_opensignals_header(layout, above)
    return layout


def _start_clock(above: list[str], names: list[str], first_row: list[str]) -> str | None:
    """Return the local start time from the header, or else from the first row's stamps."""
    stated = stated_start(above)
    if stated or is_in_utc(above):
        return stated
    for name, cell in zip(names, first_row, strict=False):
        if found := start_clock(cell, name=name):
            return found["start_clock"]
    return None


def _is_number(cell: str) -> bool:
    return as_number(cell) is not None


def _separator(body: list[str]) -> str:
    for mark in "\t;|":
        if 2 * sum(mark in line.strip() for line in body) > len(body):
            return mark
    spaced = sum(
        1 for line in body if _SPACE_BETWEEN.search(line) and not _COMMA_BETWEEN.search(line)
    )
    return SPACES if 2 * spaced > len(body) else ","


def _cells(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return line.split()
    cells = next(csv.reader([line[:100_000].replace("\0", "")], delimiter=separator), [])
    return [cell.strip().strip("'") for cell in cells]


def _has_decimal_commas(lines: list[str], rows: list[list[str]]) -> bool:
    """Tell ``-265,868`` from two columns, as an Apple Watch writes it in much of Europe."""
    if not all(re.fullmatch(r"[-−]?\d+(,\d+)?", ",".join(row)) for row in rows):
        return False
    if any(len(row) == 1 or re.match(r"0\d", row[1]) or row[0] == "-0" for row in rows):
        return True
    titles = [line for line in lines if re.search(r"[^\W\d]", line)]
    return bool(titles) and re.search(r"^[^,]*$|,\s*[µμum]V\s*$", titles[-1]) is not None


def _is_data(cells: list[str], stamp_columns: list[int]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in _MISSING]
    if not filled:
        return any(cells)
    stamps = [cell for number, cell in enumerate(cells) if number in stamp_columns]
    values = sum(map(_is_number, filled)) + sum(map(is_time, stamps))
    return 2 * values > len(filled) or (2 * values == len(filled) and _is_number(filled[0]))


def _names(above: list[str], separator: str, width: int) -> list[str]:
    """Join the last line of names with a line of units beneath it."""
    rows = [_cells(line.lstrip("#% "), separator) for line in above if line.strip()][-2:]
    if rows and len(rows[-1]) == width - 1 > 0:  # R leaves the row names without a header
        return ["", *rows[-1]]
    if not rows or len(rows[-1]) < width or any(rows[-1][width:]):
        return [""] * width
    units = all(re.fullmatch(r"\W*(|[mnuµμ]?[sV]|sec\w*|hh:\S*)\W*", cell) for cell in rows[-1])
    if units and len(rows) == 2 and len(rows[0]) == len(rows[1]):
        return [" ".join(both).strip() for both in zip(*rows, strict=True)][:width]
    return [name if len(name) < 40 else "" for name in rows[-1][:width]]


def _stated_rate(above: list[str]) -> float | None:
    for pattern in _RATES:
        if found := pattern.search("\n".join(above)):
            return float(found[1].replace(",", ".")) * (1000 if found[2] else 1) or None
    return None


def _with_opensignals_header(layout: TextLayout, above: list[str]) -> TextLayout:
    """Name the columns by their sensors, which the second line lists for each device."""
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        devices = sorted(
            json.loads(above[1].lstrip("# ")).values(), key=lambda d: d.get("position", 0)
        )
        names = []
        for device in devices:
            sensors = dict(zip(device["label"], device["sensor"], strict=False))
            names += [
                f"{name} {sensors[name]}" if name in sensors else name for name in device["column"]
            ]
        return replace(
            layout,
            names=(names + layout.names)[: len(layout.names)],
            format="opensignals",
            fs=float(devices[0]["sampling rate"]),
            start_clock=clock_in(str(devices[0].get("time"))),
        )
    return layout


def runs_of(read: Read, n_rows: int) -> tuple[float, Ints, Floats] | None:
    """Return the time from row to row, and the first row and stamp of each unbroken run.

    Stamps may be rounded, or shared by a packet of rows, so the period is a mean over all runs.
    None if the stamps do not advance.
    """
    _, rows, steps, _ = next(_advances(read, n_rows))
    if len(steps) < 3 or not (usual := np.median(steps / rows)) > 0:
        return None
    # A step may be off by about half its length, because stamps are rounded and packets arrive
    # late.
    tolerance = 0.51 * float(np.percentile(steps, 90, method="lower"))
    for _ in range(2):
        steady = np.abs(steps - rows * usual) <= 2 * tolerance
        usual = steps[steady].sum() / rows[steady].sum() if steady.any() else usual
    starts: list[Ints] = [np.zeros(1, np.int64)]
    stamps: list[Floats] = [np.zeros(1)]
    spans = []
    for ends, rows, steps, reached in _advances(read, n_rows):
        broken = np.abs(steps - rows * usual) > tolerance
        # A late packet is no break if the next one arrives early by as much.
        made_good = np.abs(steps[1:] + steps[:-1] - (rows[1:] + rows[:-1]) * usual) <= tolerance
        delayed = broken[:-1] & made_good
        broken &= ~(np.append(delayed, False) | np.append(False, delayed))[: len(broken)]
        starts.append(ends[broken])
        stamps.append(reached[broken])
        spans.append((steps[~broken].sum(), rows[~broken].sum()))
    elapsed, counted = np.sum(spans, axis=0)
    if counted < n_rows / 2:
        template = (
            "the time stamps do not advance at one rate. Resample the signal, or export it without "
            "them and give {}."
        )
        raise RRFileError(Message(template, Option("fs")))
    period, first, times = elapsed / counted, np.concatenate(starts), np.concatenate(stamps)
    _check_one_rate(read, first, n_rows, period, tolerance)
    # Where a clock was set back, the next run follows at once.
    pauses = np.maximum(np.diff(times) - np.diff(first) * period, 0)
    return period, first, first * period + np.append(0, np.cumsum(pauses))


def _check_one_rate(read: Read, starts: Ints, n_rows: int, period: float, tolerance: float) -> None:
    for first, stop in zip(starts, [*starts[1:], n_rows], strict=True):
        for start in range(first, stop - 5000, 5000):
            stamps = read(start, start + 5001)
            if abs(stamps[-1] - stamps[0] - 5000 * period) > 50 * period + 4 * tolerance:
                raise RRFileError(
                    f"the sampling rate that the time stamps show is not constant (from sample "
                    f"{start:,}). Split the file where it changes."
                )


def _advances(read: Read, n_rows: int) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
    """Yield, a piece at a time, four arrays about the rows at which the stamp changes.

    They hold the row numbers, the rows and the time since the previous change, and the stamps.
    """
    last_row, last_stamp = 0, 0.0
    for start in range(0, n_rows, _ROWS_AT_ONCE):
        stamps = read(start, min(start + _ROWS_AT_ONCE, n_rows))
        rows = np.flatnonzero(np.isfinite(stamps))
        rows = rows[np.diff(stamps[rows], prepend=last_stamp) != 0]
        ends, reached = rows + start, stamps[rows]
        yield ends, np.diff(ends, prepend=last_row), np.diff(reached, prepend=last_stamp), reached
        if len(rows):
            last_row, last_stamp = ends[-1], reached[-1]


def _seconds_per_unit(layout: TextLayout, clock: int, period: float) -> float | None:
    """Return the unit of a time column in seconds, or None if the column may count samples."""
    name = layout.names[clock]
    if clock in layout.stamp_columns:
        return 1.0
    if _is_counter(name) or unit_of(name) == "samples":
        return None
    if ticks := tick_rate_of(name):
        return 1 / ticks
    if unit := time_unit_of(name):
        return SECONDS_PER[unit]
    if abs(period - 1) < 1e-9:
        return None
    # These units are a thousand times apart, so at most one of them gives the rate of an ECG.
    for unit in ("s", "ms", "us", "ns"):
        if HIGHEST_FS / 1000 < 1 / (period * SECONDS_PER[unit]) <= HIGHEST_FS:
            return SECONDS_PER[unit]
    return None
