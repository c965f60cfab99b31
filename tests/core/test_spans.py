import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from poincare_hrv import Recording
from poincare_hrv.core.spans import Span, shortfalls


def minutes(n, start_clock=None):
    """One interval a minute, so that positions are minutes."""
    return Recording(np.full(n, 60_000), name="r", meta={"start_clock": start_clock})


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("60 to 180", (2, 3)),
        ("1,5min-3 min", (2, 3)),
        ("1h30min to end", (91, 1440)),
        ((None, datetime.timedelta(minutes=2)), (1, 2)),
        ("22:00 to 06:00", (751, 1230)),
        ("10:00 PM–6:00 am", (751, 1230)),
        ((datetime.time(9, 40), "24:00"), (11, 870)),
        ("09:00 to end", (1411, 1440)),
        ("start to 10:00", (1, 30)),
    ],
)
def test_the_minutes_that_a_span_holds_of_a_day_from_half_past_nine(text, ends):
    part = Span.parse(text).cut(minutes(1440, "09:30:00"))
    assert (part.time[0] / 60, part.time[-1] / 60) == ends


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.integers(0, 1439), st.integers(0, 1439), st.integers(1, 1439))
def test_two_days_hold_any_span_whole_at_its_time_of_day(zero, start, length):
    first, last, began = (f"{m // 60 % 24}:{m % 60:02}" for m in (start, start + length, zero))
    part = Span.parse((first, last)).cut(minutes(2880, began))
    assert len(part) == length
    assert (zero + part.start_time / 60) % 1440 == start


def test_of_two_parts_of_a_night_the_longer_is_taken_and_said():
    part = Span.parse("22:00 to 06:00").cut(minutes(1440, "05:00:00"))
    assert (part.start_time, len(part)) == (17 * 3600, 7 * 60)
    lacks, repeats = shortfalls([part])
    assert (lacks.kind, lacks.values["listed"]) == ("span_incomplete", "r (lacks 3600 s)")
    assert (repeats.kind, repeats.names) == ("span_repeats", ("r",))
    assert shortfalls([Span.parse("1h to 2h").cut(minutes(1440))]) == []


def test_offsets_count_from_the_start_of_the_signal_and_not_from_its_first_beat():
    late = Recording([1000] * 5, time=np.arange(61, 66))
    assert Span.parse("62 to 64").cut(late).time.tolist() == [63, 64]


@pytest.mark.parametrize(
    ("text", "clock", "message"),
    [
        ("300", None, "a start and a stop"),
        ("5min to 60", None, "stop after it starts"),
        ("22:00 to 300", None, "mixes"),
        ("soon to 25:00", None, "no start or stop"),
        ((-5, 10), None, "no start or stop"),
        ("00:00 to 05:00", None, "does not say at what local time"),
        ("00:00 to 05:00", "09:30:00", "runs from 09:30 to 09:40"),
    ],
)
def test_what_is_refused(text, clock, message):
    with pytest.raises(ValueError, match=message):
        Span.parse(text).cut(minutes(10, clock))
