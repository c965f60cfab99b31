"""A stretch of a recording, named by offset or by the time of day."""

import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from .arrays import Floats
from .notes import Message, Note, Option, Wording, counted, some_of
from .recording import (
    PHASE,
    UNTIMED_START,
    Recording,
    beat_times,
    full_name,
    in_runs,
    untimed_gaps,
    with_more_meta,
    within,
)
from .spellings import DAY, SECONDS_PER, TIME_UNITS, after_midnight, as_number, is_blank

# A single letter is too ambiguous in a column's name, but clear in an offset such as "5m".
_OFFSET_UNITS = {word: SECONDS_PER[unit] for word, unit in TIME_UNITS.items()} | {"m": 60, "d": DAY}
_AMOUNT = rf"(\d+(?:[.,]\d+)?)\s*({'|'.join(_OFFSET_UNITS)})(?![^\W\d])\s*"
_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?")
_TIMES = "Write an offset as 300, 90s, 5min or 1h30min, and a time of day as 22:00."
_FORMS = f"{_TIMES} A span is like '5min to 10min' or '22:00 to 06:00'."
# Beats do not fall on the ends of a span, so a few seconds are always missing.
_UNNOTICED_SECONDS = 5
# Read as minutes, a span may reach this far beyond the recording and still be what was meant.
_SLACK_OF_MINUTES = 1.5


@dataclass(frozen=True)
class Span:
    """From ``start`` to ``stop``, in seconds after time 0, or after midnight if ``by_clock``.

    An end that is None is the recording's own.

    >>> print(Span.parse("1h to 1h30min"), "|", Span.parse(("10:00 pm", "6:00")))
    3600 s to 5400 s | 22:00 to 06:00
    """

    start: float | None
    stop: float | None
    by_clock: bool = False
    #: Whether its ends were numbers without a unit, which are seconds.
    is_bare: bool = field(default=False, compare=False)
    #: Whether only its start had no unit, as in "5 to 10min", and may be meant as minutes.
    is_mixed: bool = field(default=False, compare=False)

    @classmethod
    def parse(cls, given: Any) -> Self:
        """Read text such as "5min to end" or "22:00 to 06:00", or a pair of such ends."""
        if isinstance(given, cls):
            return given
        is_text = isinstance(given, str)
        ends = re.split(r"\s+to\s+|\.\.|[-–]", given.strip().lower()) if is_text else given
        if not isinstance(ends, Sequence) or len(ends) != 2:
            template = "A span has a start and a stop; got {!r}. {} To cut by a marker, use {}."
            cure = Wording("split_by_events", "--events and --phases")
            raise ValueError(Message(template, given, _FORMS, cure))
        (start, first_kind), (stop, last_kind) = _moment(ends[0]), _moment(ends[1])
        if {first_kind, last_kind} == {"clock", "offset"}:
            raise ValueError(f"The span {given!r} mixes a time of day with an offset. {_FORMS}")
        by_clock = "clock" in (first_kind, last_kind)
        if not by_clock and stop is not None and stop <= (start or 0):
            raise ValueError(f"The span {given!r} must stop after it starts. {_FORMS}")
        stops_in_minutes = re.search(r"\d\s*(m(?!s)|h)", str(ends[1]).lower()) is not None
        fits_as_minutes = 0 < 60 * (as_number(ends[0]) or 0) < (stop or 0)
        is_bare = as_number(ends[1]) is not None
        return cls(start, stop, by_clock, is_bare, stops_in_minutes and fits_as_minutes)

    def __str__(self) -> str:
        spell = clock_text if self.by_clock else "{:.10g} s".format
        start = "start" if self.start is None else spell(self.start)
        return f"{start} to {'end' if self.stop is None else spell(self.stop)}"

    def occurrences(self, recording: Recording) -> list[tuple[float, float]]:
        """Return each stretch of ``recording.time`` that the span covers, once for every day."""
        first, last = recording.start_time, recording.start_time + recording.duration
        if not self.by_clock:
            start = first if self.start is None else self.start
            stretches = [(start, last if self.stop is None else self.stop)]
        elif (zero := start_clock(recording)) is None:
            raise ValueError(
                f"The span {self} is in times of day, but the recording does not say at what "
                "local time it began. Give offsets instead, such as '5min to 10min'."
            )
        elif self.start is None or self.stop is None:
            moment = first + ((self.start or self.stop or 0) - zero - first) % DAY
            if moment - last > first + DAY - moment:  # it is just before the recording, not after
                moment -= DAY
            stretches = [(first, moment) if self.start is None else (moment, last)]
        else:
            length = (self.stop - self.start) % DAY or DAY
            start = first + (self.start - zero - first) % DAY
            days = range(-1, math.ceil(recording.duration / DAY))
            stretches = [(start + day * DAY, start + day * DAY + length) for day in days]
        return [(start, stop) for start, stop in stretches if start < last and stop > first]

    def cut(self, recording: Recording) -> Recording:
        """Return the intervals that end within the span, on every day on which it comes round.

        ``meta`` gains "span", and what :func:`shortfalls` needs.
        """
        first, last = recording.start_time, recording.start_time + recording.duration
        stretches = self.occurrences(recording)
        if not stretches:
            zero = start_clock(recording) if self.by_clock else None
            whole = Span(round(first + (zero or 0)), round(last + (zero or 0)), self.by_clock)
            raise ValueError(
                f"The span {self} lies outside the recording, which runs from {whole}. {_FORMS}"
            )
        start, stop = stretches[0]
        part = cut_to(recording, stretches, stop - start, self.is_bare)
        if not len(part):
            raise ValueError(f"The span {self} holds no beat. It is too short, or lies in a gap.")
        part.meta["span_may_be_minutes"] |= self.is_mixed
        return with_more_meta(part, span=str(self), span_repeats=len(stretches) > 1)


def cut_to(
    recording: Recording, stretches: Sequence[tuple[float, float]], wanted: float, are_bare: bool
) -> Recording:
    """Return the intervals in these stretches, which should hold ``wanted`` seconds in all.

    ``meta`` gains "span_missing", the seconds that the recording lacks, and two doubts.
    """
    first, last = recording.start_time, recording.start_time + recording.duration
    ends = np.array(stretches)
    may_be_minutes = np.diff(ends).max() <= 60 and 60 * ends.max() < _SLACK_OF_MINUTES * last
    part = within(recording, stretches)
    # A gap that reaches over an end of a stretch leaves no trace among the intervals within it.
    in_stretches = np.diff(np.interp(ends, *_seconds_in_gaps(recording))).sum()
    at_edges = max(0.0, float(in_stretches - _seconds_in_gaps(part)[1][-1]))
    outside = max(0.0, wanted - float(np.diff(ends.clip(first, last)).sum()))
    found = {
        "span_missing": outside + at_edges,
        "span_may_be_minutes": bool(are_bare and may_be_minutes),
        "span_untimed": UNTIMED_START in recording.meta
        or bool(np.any(recording.time[untimed_gaps(recording)] < ends.max())),
    }
    earlier = {key: recording.meta.get(key, False) for key in found}
    most = {key: max(found[key], earlier[key]) for key in found}
    return with_more_meta(part, **most, span_edge_gaps=at_edges)


def _seconds_in_gaps(recording: Recording) -> tuple[Floats, Floats]:
    """Return the time of each beat, and the seconds that gaps have taken until then."""
    beats = beat_times(recording)
    is_gap = np.isnan(recording.rr) & in_runs(recording)
    return beats, np.append(0, np.cumsum(np.diff(beats) * is_gap))


def untimed_notes(names: Sequence[str], what: str) -> list[Note]:
    """Warn that ``what`` is placed by times that gaps of unknown length have shifted."""
    if not len(names):
        return []
    template = (
        "The length of a gap is unknown in {recordings}, so later beats seem earlier than they "
        "were, and {what} may not hold the beats that you intend."
    )
    cure = (
        "Add a column of times to the file. If the gap is a correction of your own, use the "
        "original file with {}, which keeps every beat's time."
    )
    note = Note(
        "untimed_gaps",
        template,
        count=len(names),
        recordings=counted(len(names), "recording"),
        what=what,
        names=names,
        advice=Message(cure, Option("edits")),
    )
    return [note]


def minutes_notes(recordings: Sequence[Recording]) -> list[Note]:
    """Warn of spans of a few seconds that would fit their recordings as minutes too."""
    if not (doubtful := [each for each in recordings if each.meta.get("span_may_be_minutes")]):
        return []
    note = Note(
        "span_may_be_minutes",
        "Times without a unit are read as seconds, which leaves only about {count:.0f} intervals "
        "per recording.",
        count=np.median([len(each) for each in doubtful]),
        advice="State the unit: write 5min or 5s, or name the columns like 'start (min)'.",
    )
    return [note]


def shortfalls(recordings: Sequence[Recording]) -> list[Note]:
    """Note what is incomplete or in doubt about the spans that these recordings were cut to."""
    untimed = dict.fromkeys(each.name for each in recordings if each.meta.get("span_untimed"))
    notes = [*minutes_notes(recordings), *untimed_notes(list(untimed), "a span")]
    if short := [r for r in recordings if r.meta.get("span_missing", 0) > _UNNOTICED_SECONDS]:
        listed = some_of(f"{full_name(r)} (lacks {r.meta['span_missing']:.0f} s)" for r in short)
        template = "Only a part of the {what} was recorded in {listed}."
        what = "phase" if PHASE in short[0].meta else "span"
        notes.append(Note("span_incomplete", template, what=what, count=len(short), listed=listed))
    if repeated := [each.name for each in recordings if each.meta.get("span_repeats")]:
        note = Note(
            "span_repeats",
            "These times of day occur on several days in {recordings}. Every occurrence is used, "
            "with gaps between them.",
            severity="info",
            count=len(repeated),
            recordings=counted(len(repeated), "recording"),
            names=repeated,
        )
        notes.append(note)
    return notes


def seconds_into(recording: Recording, moment: str, unit: str | None = None) -> float:
    """Return an offset such as "5min", or a time of day, as seconds on the recording's ``time``.

    A bare number is in ``unit``, or else in seconds.
    """
    if (number := as_number(moment)) is not None:
        return number * SECONDS_PER[unit or "s"]
    seconds, kind = _moment(moment)
    if seconds is None:
        raise ValueError(f"A time is missing. {_TIMES}")
    if kind == "offset":
        return seconds
    if (zero := start_clock(recording)) is None:
        raise ValueError(
            f"{moment} is a time of day, but the recording does not say at what local time it "
            "began. Give the seconds since its start instead."
        )
    later = (seconds - zero) % DAY
    # A time that the recording does not reach is taken to lie before it.
    return later if later <= recording.time[-1] + _UNNOTICED_SECONDS else later - DAY


def start_clock(recording: Recording) -> float | None:
    """Return the time of day at the recording's time 0, in seconds after midnight, if known."""
    return time_of_day(recording.meta.get("start_clock"))


def time_of_day(text: Any) -> float | None:
    """Return the time of day in a text such as "2020-03-01 2:30 PM", in seconds after midnight."""
    found = _CLOCK.search(str(text).lower())
    return None if found is None else _after_midnight(found)


def clock_text(seconds: float) -> str:
    """Spell seconds after midnight as HH:MM, with seconds only if there are any."""
    minutes, second = divmod(round(seconds) % DAY, 60)
    text = f"{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{second:02}" if second else text


def _after_midnight(clock: re.Match[str]) -> float:
    return after_midnight(int(clock[1]), int(clock[2]), float(clock[3] or 0), clock[4])


def _moment(given: Any) -> tuple[float | None, str]:
    if isinstance(given, datetime.timedelta):
        given = given.total_seconds()
    text = str(given).strip().lower()
    if is_blank(given) or text in ("start", "end", "inf"):
        return None, "open"
    if (seconds := as_number(text)) is not None and seconds >= 0:
        return seconds, "offset"
    if re.fullmatch(f"(?:{_AMOUNT})+", text):
        parts = re.findall(_AMOUNT, text)
        return sum(float(n.replace(",", ".")) * _OFFSET_UNITS[unit] for n, unit in parts), "offset"
    if (clock := _CLOCK.fullmatch(text)) and _after_midnight(clock) <= DAY:
        return _after_midnight(clock), "clock"
    raise ValueError(f"{given!r} is not a valid start or stop time. {_TIMES}")
