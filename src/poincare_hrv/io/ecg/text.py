"""Signals in text columns. They are parsed once, in pieces, into temporary files."""

import codecs
import csv
import io
import json
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints
from ...core.progress import with_progress
from ...signals.channel import Channel
from ..errors import RRFileError
from ..text.clocks import start_clock
from ..text.encodings import decode
from ..text.names import role_of, words
from ..text.units import unit_of
from .channels import HIGHEST_FS, SignalFile, candidates, check_bytes

_HEAD_BYTES = 2**17
_CHARACTERS_AT_ONCE = 2**21
_COUNTER = re.compile(r"n ?seq|(sample|samples)( (number|no|index|nr|count))?|index|idx|counter|n")

_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_CLOCK = re.compile(r"(?<![\d:])([01]?\d|2[0-3]):([0-5]?\d):([0-5]?\d)(?![\d:])")
_STAMP = re.compile(r"[-\d./T\[]*\s?\d+:\d[-+\d:.,Z\] /]*")
_MISSING = {"", "nan", "na", "n/a", "null", "none", "-", "inf", "-inf"}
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
_START = re.compile(r"record|start|aufzeich|aufnahme|enregistr|registr|^\W*(time|date)\b", re.I)
SPACES = r"\s+"

_ROWS_AT_ONCE = 2**19
_SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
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
    text, lines = _as_text(file, encoding)
    stack.enter_context(text)
    layout = find_layout(lines)
    clocks = _clock_columns(layout)
    clock = clocks[0] if clocks else None
    others = {number: name for number, name in enumerate(layout.names) if number not in clocks}
    chosen = candidates(others, column)
    spools = {number: _Spool(stack) for number in chosen + clocks[:1]}
    stamps = _StampParser(clock is not None and _is_counter(layout.names[clock]), layout.decimal)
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


def _as_text(file: IO[bytes], encoding: str | None) -> tuple[IO[str], list[str]]:
    """Return the file as text, and its first lines."""
    file.seek(0)
    head = file.read(_HEAD_BYTES)
    if encoding is None and head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif encoding is None and head.startswith(codecs.BOM_UTF8):
        encoding = "utf-8-sig"
    lines = decode(head.decode(encoding, "replace").encode() if encoding else head)
    if lines is None:
        raise RRFileError(
            "this is binary data of no known format. An ECG is read from WFDB (with its .hea file "
            "beside it), EDF, BDF or text. Read annotation files without ecg=True."
        )
    file.seek(0)
    text = io.TextIOWrapper(file, encoding or "utf-8", "replace")  # type: ignore[type-var]
    return text, lines[:-1] if len(head) == _HEAD_BYTES else lines


def _parse(piece: str, layout: TextLayout, wanted: list[int]) -> pd.DataFrame:
    width = len(layout.names)
    # In a single column, an empty line is a missing sample, unless every other line is empty.
    keep_blanks = width == 1 and 4 * piece.count("\n\n") < piece.count("\n")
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
    """List the columns that time the rows, a sensor's stamps before a phone's or a counter."""
    ranks = {}
    for number, cells in enumerate(zip(*layout.rows, strict=True)):
        name = layout.names[number]
        if 2 * sum(map(is_stamp, cells)) > len(cells):
            ranks[number] = 1
        elif len(layout.names) > 1 and len(numbers := [*filter(is_number, cells)]) > 20:
            steps = np.diff([float(cell.replace(",", ".").replace("−", "-")) for cell in numbers])
            rises = steps.min() >= 0 and np.mean(steps > 0) > 0.9
            if role_of(name) == "time" or words(name)[:1] == ["t"]:
                ranks[number] = 0 if rises else 1
            elif _is_counter(name) and np.mean(steps == 1) > 0.8:
                ranks[number] = 2
            elif rises and number == 0:
                ranks[number] = 3
    return sorted(ranks, key=ranks.__getitem__)


class _StampParser:
    """Counts from the first stamp, through midnights and the overflows of a counter."""

    def __init__(self, is_counter: bool, decimal: str) -> None:
        self.is_counter, self.decimal = is_counter, decimal
        self.last, self.reached = np.nan, 0.0
        self.is_clock = False

    def parse(self, cells: pd.Series) -> Floats:
        filled = cells.dropna()
        self.is_clock |= len(filled) > 0 and is_stamp(str(filled.iloc[0]).strip("' "))
        values = _clock_seconds(cells) if self.is_clock else _numbers(cells, self.decimal)
        known = np.isfinite(values)
        if not known.any():
            return values
        stamps = values[known]
        before = np.append(stamps[0] if np.isnan(self.last) else self.last, stamps[:-1])
        steps = stamps - before
        if self.is_clock:
            steps[(steps < -43_200) & (before < 86_400)] += 86_400
        elif self.is_counter:
            wraps = steps < 0
            steps[wraps] += 2 ** np.ceil(np.log2(np.maximum(before[wraps], 1) + 1))
        elapsed = np.full(len(values), np.nan)
        elapsed[known] = self.reached + np.cumsum(steps)
        self.last, self.reached = stamps[-1], elapsed[known][-1]
        return elapsed


def _clock_seconds(cells: pd.Series) -> Floats:
    """Read ISO stamps in full, and of others the time of day."""
    texts = cells.astype(str).str.strip("'[] ").str.replace(",", ".")
    if texts.str.match(r"\d{4}-\d\d-\d\d").any():
        dates = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
        return (dates - pd.Timestamp("2020", tz="UTC")).dt.total_seconds().to_numpy(np.float64)
    parts = texts.str.extract(r"(?:(\d+):)?(\d+):(\d+\.?\d*)").astype(float)
    return (3600 * parts[0].fillna(0) + 60 * parts[1] + parts[2]).to_numpy(np.float64)


def _timing(
    layout: TextLayout, clock: int | None, stamps: _Spool | None, n_rows: int, fs: float | None
) -> Channel:
    """Return a channel without samples that has the file's rate and breaks."""
    rate = layout.fs or fs
    runs = runs_of(stamps.read, n_rows) if stamps else None
    period, starts, times = runs or (1.0, np.zeros(1, np.int64), np.zeros(1))
    if runs and clock is not None:
        name = layout.names[clock]
        unit = "ns" if "ns" in words(name) else unit_of(name)
        unit = "s" if is_stamp(layout.rows[0][clock]) else "samples" if _is_counter(name) else unit
        if seconds := seconds_per_unit(period, unit):
            rate = 1 / (period * seconds)
    if rate is None:
        raise RRFileError(
            "the file does not state its sampling rate. Give it in Hz, as in fs=500. If the file "
            "holds intervals, leave out ecg=True."
        )
    return Channel("", float(rate), n_rows, lambda *_: np.empty(0), starts, times / period / rate)


def find_layout(lines: list[str]) -> TextLayout:
    """Judge from the first few thousand lines."""
    body = [line for line in lines if line.strip()]
    body = body[len(body) // 2 :][:200]
    separator = _separator(body)
    rows = [_cells(line, separator) for line in body]
    width = max(map(len, rows), default=0)
    if separator == "," and width == 2 and _has_decimal_commas(lines, rows):
        separator, width, rows = ";", 1, [[line.strip().strip('"')] for line in body]
    usual = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    first = next(
        (
            number
            for number, line in enumerate(lines)
            if _is_data(cells := _cells(line, separator)) and usual <= len(cells) <= width
        ),
        None,
    )
    if first is None or 2 * sum(map(_is_data, rows)) < len(rows):
        raise RRFileError(
            "there is no column of samples. An ECG is read from WFDB, EDF, BDF, or text with a row "
            "for each sample."
        )
    above = lines[:first]
    has_comma = any("," in cell and _NUMBER.fullmatch(cell) for row in rows for cell in row)
    stamps = filter(is_stamp, _cells(lines[first], separator))
    stamped = (clock for stamp in stamps for clock in start_clock(stamp).values())
    layout = TextLayout(
        first,
        separator,
        "," if has_comma else ".",
        _names(above, separator, width),
        [row + [""] * (width - len(row)) for row in rows],
        fs=_stated_rate(above),
        start_clock=clock_in(" ".join(filter(_START.search, above))) or next(stamped, None),
    )
    if above and "OpenSignals" in above[0]:
        return _with_opensignals_header(layout, above)
    return layout


def clock_in(text: str) -> str | None:
    """Return the first time of day as ``HH:MM:SS``.

    >>> clock_in("2016-6-11 7:3:47.29"), clock_in("1:05:00 PM")
    ('07:03:47', '13:05:00')
    """
    if not (found := _CLOCK.search(text)):
        return None
    hour, minute, second = map(int, found.groups())
    if half := re.match(r"[.\d]*\s*([ap])m\b", text[found.end() :], re.IGNORECASE):
        hour = hour % 12 + 12 * (half[1] in "pP")
    return f"{hour:02}:{minute:02}:{second:02}"


def is_stamp(cell: str) -> bool:
    """Tell a time of day, with or without a date."""
    return _STAMP.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Tell a number, with a decimal point or comma."""
    return _NUMBER.fullmatch(cell) is not None


def _separator(body: list[str]) -> str:
    for mark in "\t;|":
        if 2 * sum(mark in line.strip() for line in body) > len(body):
            return mark
    spaced = sum(
        bool(re.search(r"\d\s+[-+.\d]", line)) and not re.search(r",\s|:.*,", line) for line in body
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


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in _MISSING]
    values = sum(is_number(cell) or is_stamp(cell) for cell in filled)
    if not filled:
        return any(cells)
    return 2 * values > len(filled) or (2 * values == len(filled) and is_number(filled[0]))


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
    # Rounding makes some steps longer by the smallest one; packets arrive up to half a step late.
    tolerance = 0.51 * float(np.percentile(steps, 90, method="lower"))
    for _ in range(2):
        steady = np.abs(steps - rows * usual) <= 2 * tolerance
        usual = steps[steady].sum() / rows[steady].sum() if steady.any() else usual
    starts: list[Ints] = [np.zeros(1, np.int64)]
    stamps: list[Floats] = [np.zeros(1)]
    spans = []
    for ends, rows, steps, reached in _advances(read, n_rows):
        broken = np.abs(steps - rows * usual) > tolerance
        # A packet that was only held up is made good by the next one.
        made_good = np.abs(steps[1:] + steps[:-1] - (rows[1:] + rows[:-1]) * usual) <= tolerance
        delayed = broken[:-1] & made_good
        broken &= ~(np.append(delayed, False) | np.append(False, delayed))[: len(broken)]
        starts.append(ends[broken])
        stamps.append(reached[broken])
        spans.append((steps[~broken].sum(), rows[~broken].sum()))
    elapsed, counted = np.sum(spans, axis=0)
    if counted < n_rows / 2:
        raise RRFileError(
            "the time stamps do not advance at one rate. Resample the signal, or export it without "
            "them and give fs=."
        )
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
    """Yield the rows where the stamp changes, the rows and time since the last, and the stamp."""
    last_row, last_stamp = 0, 0.0
    for start in range(0, n_rows, _ROWS_AT_ONCE):
        stamps = read(start, min(start + _ROWS_AT_ONCE, n_rows))
        rows = np.flatnonzero(np.isfinite(stamps))
        rows = rows[np.diff(stamps[rows], prepend=last_stamp) != 0]
        ends, reached = rows + start, stamps[rows]
        yield ends, np.diff(ends, prepend=last_row), np.diff(reached, prepend=last_stamp), reached
        if len(rows):
            last_row, last_stamp = ends[-1], reached[-1]


def seconds_per_unit(period: float, unit: str | None) -> float | None:
    """Return the length of the stamps' unit: the named one, or the one that gives an ECG's rate.

    Units are a thousand times apart, so only one can. Steps of exactly 1 may as well count samples.
    """
    if unit in _SECONDS_PER:
        return _SECONDS_PER[unit]
    if unit == "samples" or abs(period - 1) < 1e-9:
        return None
    fitting = (
        each
        for each in _SECONDS_PER.values()
        if HIGHEST_FS / 1000 < 1 / (period * each) <= HIGHEST_FS
    )
    return next(fitting, None)
