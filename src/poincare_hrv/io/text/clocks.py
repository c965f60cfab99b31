"""Time stamps, and the local time of day at which a recording starts."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.spellings import DAY, after_midnight

_HALF = r"\s?(?:([ap])\.?m\.?)?"
# The groups are the date, two or three numbers, the fraction of a second, and the "a" or "p".
_CLOCK = re.compile(
    r"(|[^:]{0,30}?[T_/ \[])(\d{1,4}):(\d\d|\d(?=[:.]\d))(?::(\d\d?))?(?:[.,:](\d{1,12}))?"
    rf"{_HALF}(?:[ \]Z+-].*)?",
    re.IGNORECASE,
)
_CLOCK_IN_TEXT = re.compile(
    rf"(?<![\d:])([01]?\d|2[0-3]):([0-5]?\d):([0-5]?\d)(?![\d:])(?:[.,]\d+)?{_HALF}(?!(?<=m)\w)",
    re.IGNORECASE,
)
_MENTIONS_START = re.compile(
    r"record|start|aufzeich|aufnahme|enregistr|registr|datetime|^\W*(time|date)\b", re.IGNORECASE
)

# "UTC+2" and "GMT Daylight Time" are local times, and the letters in "outcome" name no time zone.
_IN_UTC = re.compile(
    r"(?<!not )(?:(?<![A-Z])(?:UTC|GMT|Utc)|(?<![A-Za-z])(?:utc|gmt))"
    r"(?! ?[+−-] ?0?[1-9]| Daylight| Standard)"
    r"|[\dMm](?:Z|\s?[+-]00:?00)(?![\w:])"
)
_SECONDS = r"(:\d\d?(?:[.,]\d+)?(?:[AaPp]m)?)"
_SPACE, _SEPARATOR = r"([^\S\t\n]+)", r'("?(?:[,;|\t] ?| +)"?)'
#: What may follow a stamp, and how it is spelled as a part of the stamp.
SUFFIXES = {
    "half": (r"([ap])(?:\.[ \xa0]?)?m\b\.?", r"\3m"),
    "zone": (r"(UTC|GMT)(?![\w+−-])", "Z"),
}
_SUFFIX_COLUMNS = {"half": r"\bam[\W_]?pm\b|meridi", "zone": r"zone\b|\btz\b"}
# The line must say nothing else, since "converted from UTC" and "UTC offset +2" are local times.
_ZONE_IS_UTC = re.compile(
    r"(zone|times\b|stamps)(\W|are|is|in|given|recorded|etc)*(utc|gmt|[+-]00:?00)"
    r"[\W0]*(coordinated universal time\W*)?$",
    re.IGNORECASE,
)
# A stopwatch looks like a clock just after midnight, and spreadsheets give it a date of their own.
_STOPWATCH_DATE = re.compile(r"\b(?:1899|1900|1904|1970)\b")
_LATEST_STOPWATCH_START = 600


def is_time(cell: str) -> bool:
    """Tell whether a cell holds a time of day or an elapsed time, with a date or without."""
    return _CLOCK.fullmatch(cell) is not None


def with_whole_stamps(rows: str, own_columns: Collection[str] = ()) -> str:
    """Attach to each stamp the AM, PM or UTC that follows it, before the rows are split into cells.

    Those of the ``SUFFIXES`` that have ``own_columns`` are taken from the next cell, which stays.

    >>> with_whole_stamps("1:05:00 PM 812"), with_whole_stamps("1:05:00,PM,812", ["half"])
    ('1:05:00Pm 812', '1:05:00Pm,Pm,812')
    """
    if not any(letter in rows for letter in "MmU"):  # much quicker than the patterns
        return rows
    for kind, (suffix, attached) in SUFFIXES.items():
        if kind in own_columns:
            rows = re.sub(f"(?i){_SECONDS}{_SEPARATOR}{suffix}", rf"\1{attached}\2{attached}", rows)
        else:
            rows = re.sub(f"(?i){_SECONDS}{_SPACE}{suffix}", rf"\1{attached}", rows)
    return rows


def suffix_columns(lines: Sequence[str]) -> list[str]:
    """Return the ``SUFFIXES`` that a header names a column for. Another's "PM" may be a session."""
    names = "\n".join(line for line in lines[:100] if ":" not in line)
    return [kind for kind, name in _SUFFIX_COLUMNS.items() if re.search(name, names, re.IGNORECASE)]


def parse_times(cells: Sequence[str]) -> Floats:
    """Return a column's times in seconds since its first, NaN for all else.

    Only ISO dates are parsed. Any other change of date counts as one day, so that day and month
    cannot be confused.

    >>> parse_times(["23:59:59.5", "", "00:00:00,25"]).tolist()
    [0.0, nan, 0.75]
    """
    for parse in (_iso_seconds, _aligned_seconds):
        if (quickly := parse(cells)) is not None:
            return quickly
    seconds = [np.nan] * len(cells)
    previous, previous_date, passed = np.nan, None, 0.0
    for row, match in enumerate(map(_CLOCK.fullmatch, cells)):
        if match is None:
            continue
        date, (now, cycle) = match[1], _dial(match)
        if now < previous - cycle / 2 or (previous_date and date and date != previous_date):
            passed += cycle
        previous, previous_date = now, date
        seconds[row] = passed + now
    return np.array(seconds) - next((each for each in seconds if not np.isnan(each)), 0.0)


def time_of_day(cell: str) -> float | None:
    """Return the seconds since midnight, or None if the cell is no stamp with hours."""
    match = _CLOCK.fullmatch(cell)
    seconds, cycle = _dial(match) if match else (0.0, 0)
    return seconds if cycle == DAY else None


def _dial(match: re.Match[str]) -> tuple[float, int]:
    """Return the seconds that a stamp shows, and the period after which its clock wraps around."""
    date, first, second, third, digits, half = match.groups()
    fraction = float(f"0.{digits or 0}")
    if third is None and not (date.strip("[") or half):
        return 60 * int(first) + int(second) + fraction, 3600
    return after_midnight(int(first), int(second), int(third or 0), half) + fraction, DAY


def _aligned_seconds(cells: Sequence[str]) -> Floats | None:
    """Parse fixed-width stamps with array operations; return None for any others."""
    match, text = _CLOCK.fullmatch(cells[0]), "".join(cells)
    if not match or not match[4] or match[6] or not text.isascii() or len(set(map(len, cells))) > 1:
        return None
    grid = np.frombuffer(text.encode(), np.uint8).reshape(len(cells), -1)
    is_digit = (grid >= ord("0")) & (grid <= ord("9"))
    if not np.where(is_digit[0], is_digit, grid == grid[0]).all():
        return None

    def number(group: int) -> Floats:
        digits = grid[:, slice(*match.span(group))] - ord("0")
        return digits @ 10.0 ** np.arange(digits.shape[1])[::-1]

    now = 3600 * number(2) + 60 * number(3) + number(4) + number(5) / 10 ** len(match[5] or "")
    dates = grid[:, : match.end(1)]
    is_next_day = (np.diff(now) < -DAY / 2) | (dates[1:] != dates[:-1]).any(axis=1)
    return now - now[0] + DAY * np.append(0, np.cumsum(is_next_day))


def _iso_seconds(cells: Sequence[str]) -> Floats | None:
    """Parse the two most common spellings in one pass; return None for any other."""
    usual = cells[len(cells) // 2]
    is_time_of_day = re.fullmatch(r"\d\d:\d\d:\d\d(\.\d+)?", usual) is not None
    is_time_of_day &= all(cell[5:6] == ":" for cell in cells)
    if not (is_time_of_day or re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d", usual)):
        return None
    if "," in usual:
        cells = [cell.replace(",", ".") for cell in cells]
    texts = pd.Series([f"2000-01-01T{cell}" for cell in cells] if is_time_of_day else cells)
    stamps = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    if stamps.isna().any() or not stamps.dt.year.between(1900, 2100).all():
        return None
    seconds = (stamps - stamps[0]).dt.total_seconds().to_numpy()
    if is_time_of_day:
        seconds = seconds + DAY * np.cumsum(np.diff(seconds, prepend=0) < -DAY / 2)
    return seconds


def start_clock(stamp: str, seconds_in: float = 0.0, name: str = "") -> dict[str, Any]:
    """Return the entry for ``meta``, given a stamp from ``seconds_in`` after time 0.

    There is none for an elapsed time, nor for UTC, which says nothing about night and day. The
    ``name`` of the stamp's column may say that it is UTC.

    >>> start_clock("2024-03-04 00:00:00.5", 0.8), start_clock("00:00:00.8"), start_clock("9:41")
    ({'start_clock': '23:59:59'}, {}, {})
    """
    seconds = time_of_day(stamp)
    if seconds is None or _IN_UTC.search(f"{name} {stamp}") or _STOPWATCH_DATE.match(stamp):
        return {}
    has_date = re.search(r"\d[-./]\w+[-./]\d|[ap]\.?m", stamp, re.IGNORECASE) is not None
    if not has_date and not _LATEST_STOPWATCH_START < seconds < DAY:
        return {}
    return clock_at(seconds - seconds_in)


def clock_at(seconds: float) -> dict[str, Any]:
    """Return the entry for ``meta``, given the seconds since some local midnight."""
    minutes, second = divmod(int(round(seconds, 2) % DAY), 60)
    return {"start_clock": f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"}


def clock_in(text: str) -> str | None:
    """Return the first time of day in a line as ``HH:MM:SS``, or None if the line is in UTC.

    >>> clock_in("2016-6-11 7:3:47.29"), clock_in("1:05:00 PM"), clock_in("Start (UTC): 10:00:00")
    ('07:03:47', '13:05:00', None)
    """
    found = _CLOCK_IN_TEXT.search(text)
    if found is None or _IN_UTC.search(text):
        return None
    seconds = after_midnight(int(found[1]), int(found[2]), int(found[3]), found[4])
    return clock_at(seconds)["start_clock"]


def stated_start(header: Sequence[str]) -> str | None:
    """Return the local start time that the lines above a table state, as ``HH:MM:SS``."""
    if _zone_is_utc(header):
        return None
    clocks = (clock_in(line) for line in header if _MENTIONS_START.search(line))
    return next(filter(None, clocks), None)


def is_in_utc(header: Sequence[str]) -> bool:
    """Tell whether the lines above a table give UTC as its time zone, or its start in UTC."""
    starts = [line for line in header if _MENTIONS_START.search(line)]
    in_utc = [line for line in starts if _CLOCK_IN_TEXT.search(line) and _IN_UTC.search(line)]
    return bool(in_utc) or _zone_is_utc(header)


def _zone_is_utc(header: Sequence[str]) -> bool:
    return any(_ZONE_IS_UTC.search(line[:200]) for line in header)
