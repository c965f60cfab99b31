"""The layout of a signal in text: its separator, its header, and the dialects of some programs."""

import csv
import json
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

from ...core.spellings import NOT_AVAILABLE, as_number
from ..errors import RRFileError
from ..text.clocks import (
    clock_in,
    is_in_utc,
    is_time,
    start_clock,
    stated_start,
    suffix_columns,
    with_whole_stamps,
)
from ..text.rates import rate_of_unknown_signal, stated_rate

_MISSING = NOT_AVAILABLE | {"-", "inf", "-inf"}
_SPACE_BETWEEN = re.compile(r"(\d|[ap]m|Z)\s+[-+.\d]", re.IGNORECASE)
# A comma before a space, after a time or before a date is no decimal comma.
_COMMA_BETWEEN = re.compile(r",\s|:.*,|,\d+[-./]\w+[-./]\d")
SPACES = r"\s+"
#: LabChart puts a comment at the end of its row, after the number of a channel or a star.
COMMENT = re.compile(r"[\t,] ?#(?:\*|\d+) ([^\r\n]*)")


@dataclass(frozen=True)
class TextLayout:
    """How to read the rows, which begin after ``skipped`` lines."""

    skipped: int
    separator: str
    decimal: str
    names: list[str]
    #: Some rows, as cells.
    rows: list[list[str]]
    first_row: list[str]
    #: The positions of the columns that hold times of day or elapsed times such as 0:01.5.
    stamp_columns: list[int]
    format: str = "text"
    fs: float | None = None
    start_clock: str | None = None
    #: The line that gives ``fs``, if it may be about another signal.
    doubtful_rate: str | None = None


def find_layout(lines: list[str], about: re.Pattern[str]) -> TextLayout:
    """Find the separator, the header and the first row of data in the first lines of a file.

    ``about`` matches the name of the wanted signal, in case the header gives several rates.
    """
    own_columns = suffix_columns(lines)
    lines = [with_whole_stamps(line, own_columns) for line in lines]
    is_labchart = any(line.startswith("ChannelTitle=") for line in lines[:20])
    if is_labchart:
        lines = [COMMENT.sub("", line) for line in lines]
    body = [line for line in lines if line.strip() and not (is_labchart and "=" in line)]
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
        is_header = is_labchart and "=" in line
        if _is_data(cells, stamp_columns) and usual <= len(cells) <= width and not is_header:
            first = number
            break
    if first is None or 2 * sum(_is_data(row, stamp_columns) for row in rows) < len(rows):
        raise RRFileError(
            "there is no column of samples. A signal in text has a row for each sample."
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
        _cells(lines[first], separator),
        stamp_columns,
        fs=stated_rate(above, about),
        start_clock=_start_clock(above, names, _cells(lines[first], separator)),
    )
    if above and "OpenSignals" in above[0]:
        return _with_opensignals_header(layout, above)
    if is_labchart:
        return _with_labchart_header(layout, lines[:first])
    for number, (period, count) in enumerate(pairwise(lines[:10]), 2):
        if "/sample" in period and re.match(r"\d+ channels?\b", count):
            return _with_biopac_header(layout, lines, number)
    return replace(layout, doubtful_rate=rate_of_unknown_signal(above, about))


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
    # Above a single column, the last line may be any setting, such as "Unit,µV".
    is_setting = width == 1 and re.search(r"[,=]|:\s", rows[-1][0])
    return [name if len(name) < 40 and not is_setting else "" for name in rows[-1][:width]]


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


def _with_labchart_header(layout: TextLayout, above: list[str]) -> TextLayout:
    """Name the last columns by their titles. Any before them hold the time."""
    fields = {key: rest for key, _, rest in (line.partition("=") for line in above)}
    titles = _cells(
        fields["ChannelTitle"], "\t" if "\t" in fields["ChannelTitle"] else layout.separator
    )
    titles = [title for title in titles if title]
    filled = max(number + 1 for row in layout.rows for number, cell in enumerate(row) if cell)
    names = ["time"] * (filled - len(titles)) + titles + [""] * len(layout.names)
    clock = clock_in(fields.get("ExcelDateTime", "").rpartition("\t")[2].partition(" ")[2])
    # The stamps count from that time of day, and an excerpt begins later.
    starts_late = filled > len(titles) and as_number(layout.first_row[0]) != 0
    return replace(
        layout,
        names=names[: len(layout.names)],
        format="labchart",
        start_clock=None if starts_late else clock,
    )


def _with_biopac_header(layout: TextLayout, lines: list[str], start: int) -> TextLayout:
    """Name the columns by the lines from ``start``, which list each channel's label and unit."""
    count = int(lines[start - 1].split()[0])
    labels = (line.strip(' \t,"') for line in lines[start : start + 2 * count : 2])
    head = start + 2 * count
    titles = _cells(lines[head], layout.separator) if head < len(lines) else []
    if not any(re.fullmatch(r"CH\d+", title) for title in titles):
        return layout
    names = [
        next(labels, "") if re.fullmatch(r"CH\d+", title) else title and f"time [{title}]"
        for title in titles
    ]
    width = len(layout.names)
    # The line below the titles gives each channel's number of samples.
    return replace(layout, skipped=head + 2, names=(names + [""] * width)[:width], format="biopac")
