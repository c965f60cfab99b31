"""Text files: plain tables, and those in INI-like sections (Polar .hrm, Suunto .sdf)."""

import re

import numpy as np

from ...core.notes import Message, Note, Option
from ...core.recording import Recording
from ...core.spellings import after_midnight
from ..errors import RRFileError
from ..source import Source
from ..table.layout import Table, find_table
from ..table.recordings import table_recordings, with_stated_rate
from ..text.clocks import clock_at, is_in_utc
from ..text.delimited import split_numbers
from ..text.rates import stated_rate

# Polar's code for beat-to-beat recording, in the field that otherwise holds seconds per sample.
_BEAT_TO_BEAT = "238"
_SECTION = re.compile(r"\[([\w -]+)\]")
_FIRST_SECTION = re.compile(r'[\s"]*\[(params|header)\]', re.IGNORECASE)
_BARE_NUMBERS = re.compile(r"(?:[0-9]{1,20}(?:\.[0-9]{1,30})?\n)*+")
_START = re.compile(r"^\W*StartTime ?= ?(?:\S+ )?(\d\d?)[:.](\d\d)[:.](\d\d)", re.I | re.M)
_OF_THE_HEART = re.compile("e[ck]g|ppg")

Sections = dict[str, list[tuple[int, str]]]


def read_sections(source: Source) -> list[Recording] | None:
    if source.lines is None or (found := sectioned_table(source.lines)) is None:
        return None
    recordings = table_recordings(found[0], source.options, found[1])
    if start := _START.search(source.opening):
        recordings[0].meta.update(
            clock_at(after_midnight(int(start[1]), int(start[2]), int(start[3])))
        )
    return recordings


def sectioned_table(lines: list[str]) -> tuple[Table, str] | None:
    """Return the intervals and the name of the format, or None for another kind of file."""
    if not any(map(_FIRST_SECTION.match, lines[:50])):
        return None
    sections = _split(lines)
    if "params" not in sections:
        return _intervals(sections, "CUSTOM1"), "Suunto SDF"
    settings = [(line, *text.partition("=")[::2]) for line, text in sections["params"]]
    line, interval = next(
        (
            (line, value.strip())
            for line, key, value in settings
            if key.strip().lower() == "interval"
        ),
        (None, "not stated"),
    )
    if interval != _BEAT_TO_BEAT:
        raise RRFileError(
            f"this Polar file holds heart rate in bpm, not RR intervals: its Interval is "
            f"{interval[:20]}, not {_BEAT_TO_BEAT}. Record with the watch in R-R mode.",
            line,
        )
    return _intervals(sections, "HRData"), "Polar HRM"


def _split(lines: list[str]) -> Sections:
    sections: Sections = {}
    current: list[tuple[int, str]] = []
    for number, line in enumerate(lines, 1):
        text = line.strip(' \t";,')
        if match := _SECTION.fullmatch(text):
            if match[1].lower() in sections:
                raise RRFileError("a second recording starts here. Split the file.", number)
            current = sections[match[1].lower()] = []
        elif text:
            current.append((number, text))
    return sections


def _intervals(sections: Sections, name: str) -> Table:
    if not (rows := sections.get(name.lower())):
        raise RRFileError(f"there are no intervals under [{name}]. Export the file with R-R data.")
    cells = [text.split("\t")[0].strip() for _, text in rows]
    return Table([f"{name} RR [ms]"], [cells], np.array([line for line, _ in rows]))


def read(source: Source) -> list[Recording] | None:
    if source.lines is None:
        return None
    if re.match(r"<(\?xml|!doctype|html)", source.opening, re.IGNORECASE):
        raise RRFileError(
            "this is a web page or XML of no known format, without <R-R> or <IBI>. Export the "
            "intervals as text or, if it was downloaded, fetch the raw file."
        )
    if table := _bare_numbers(source.lines):
        return table_recordings(table, source.options, "text")
    table = find_table(split_numbers(source.lines))
    start = int(table.lines[0]) - 1
    # Above a single column, a line such as "Fs: 1000" passes for the first row.
    if stated_rate(source.lines[start : start + 1]):
        lines = [*source.lines[:start], "", *source.lines[start + 1 :]]
        table = find_table(split_numbers(lines))
    above = source.lines[: table.lines[0] - 1]
    options = with_stated_rate(source.options, table, stated_rate(above[:200], _OF_THE_HEART))
    recordings = table_recordings(table, options, "text")
    in_utc = is_in_utc(above)
    for recording in recordings:
        if in_utc:
            recording.meta.pop("start_clock", None)
        # At 1,000 Hz, sample numbers and times in ms are the same.
        if options is not source.options and recording.meta.get("fs", 1000) != 1000:
            template = "the values are read as sample numbers, at the header's {fs:g} Hz."
            advice = Message("If they are times in ms, give {}.", Option("unit", "ms"))
            note = Note("rate_from_header", template, fs=options.fs, advice=advice)
            recording.meta["warnings"].append(note)
    return recordings


def _bare_numbers(lines: list[str]) -> Table | None:
    """Return the table of the commonest file, one number to a line, without seeking its layout."""
    cells = lines if lines[-1] else lines[:-1]
    if len(cells) < 2 or not _BARE_NUMBERS.fullmatch("\n".join([*cells, ""])):
        return None
    return Table([""], [cells], np.arange(1, len(cells) + 1))
