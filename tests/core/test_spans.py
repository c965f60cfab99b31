import datetime
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from poincare_hrv import Recording, make_windows, read_rr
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
@given(
    st.integers(0, 1439), st.integers(0, 1439), st.integers(1, 1439), st.sampled_from([1440, 2880])
)
def test_a_span_takes_every_minute_at_its_times_of_day(zero, start, length, n):
    first, last, began = (f"{m // 60 % 24}:{m % 60:02}" for m in (start, start + length, zero))
    part = Span.parse((first, last)).cut(minutes(n, began))
    wanted = [m + 1 for m in range(n) if (zero + m - start) % 1440 < length]
    assert (part.time[~np.isnan(part.rr)] / 60).tolist() == wanted
    assert part.meta["span_missing"] == 0


def test_both_parts_of_a_night_are_taken_and_no_window_joins_them():
    part = Span.parse("22:00 to 06:00").cut(minutes(1410, "05:00:00"))
    assert np.flatnonzero(np.isnan(part.rr)).tolist() == [60]
    lacks, repeats = shortfalls([part])
    assert (lacks.kind, lacks.values["listed"]) == ("span_incomplete", "r (lacks 1800 s)")
    assert (repeats.kind, repeats.names) == ("span_repeats", ("r",))
    assert shortfalls([Span.parse("1h to 2h").cut(minutes(1440))]) == []

    for length in ({"beats": 50}, {"seconds": 3000}):
        windows = make_windows(part, **length)
        assert (windows.index["start_time"] / 60).tolist() == [0, *range(1020, 1360, 50)]
        assert windows.X.shape == (8, 50)
        assert not np.isnan(windows.X).any()
    assert len(make_windows(part)) == 1


def test_the_daytime_of_a_real_holter_is_taken_whole(physionet):
    holter = read_rr(physionet / "nsrdb" / "16786.atr")
    hours, minute, _ = map(int, holter.meta["start_clock"].split(":"))
    of_day = (hours + minute / 60 + holter.time / 3600) % 24
    wanted = np.isfinite(holter.rr) & (of_day > 6) & (of_day <= 22)
    assert np.isfinite(Span.parse("06:00 to 22:00").cut(holter).rr).sum() == wanted.sum() > 70_000


def test_a_gap_of_unknown_length_is_said_where_seconds_count():
    untimed = Recording([1000] * 50 + [np.nan] + [1000] * 50, name="r")
    timed = Recording(untimed.rr, time=np.arange(1, 102), name="r")
    assert [note.kind for note in shortfalls([Span.parse("60s to 80s").cut(untimed)])] == [
        "untimed_gaps"
    ]
    assert (
        shortfalls([Span.parse("20s to 40s").cut(untimed), Span.parse("60s to 80s").cut(timed)])
        == []
    )
    with pytest.warns(UserWarning, match="length of a gap is unknown in 1 recording"):
        make_windows(untimed, seconds=20)
    with warnings.catch_warnings(action="error"):
        make_windows(timed, seconds=20)
        make_windows(untimed, beats=20)


@pytest.mark.parametrize(
    ("span", "doubted"),
    [
        ("0 to 5", True),
        ("0 to 5s", False),
        ("0 to 50", False),
        ("5 to 8min", True),
        ("300 to 8min", False),
    ],
)
def test_bare_numbers_that_would_fit_as_minutes_are_doubted(span, doubted):
    notes = shortfalls([Span.parse(span).cut(Recording([1000] * 600))])
    assert [note.kind for note in notes] == (["span_may_be_minutes"] if doubted else [])


def test_offsets_count_from_the_start_of_the_signal_and_not_from_its_first_beat():
    late = Recording([1000] * 5, time=np.arange(61, 66))
    assert Span.parse("62 to 64").cut(late).time.tolist() == [63, 64]


@pytest.mark.parametrize(
    ("text", "clock", "message"),
    [
        ("300", None, "a start and a stop"),
        ("5min to 60", None, "stop after it starts"),
        ("22:00 to 300", None, "mixes"),
        ("soon to 25:00", None, "not a valid start or stop"),
        ((-5, 10), None, "not a valid start or stop"),
        ("00:00 to 05:00", None, "does not say at what local time"),
        ("00:00 to 05:00", "09:30:00", "runs from 09:30 to 09:40"),
    ],
)
def test_what_is_refused(text, clock, message):
    with pytest.raises(ValueError, match=message):
        Span.parse(text).cut(minutes(10, clock))


def test_an_open_span_may_begin_just_before_the_recording():
    assert len(Span.parse("09:00 to end").cut(minutes(600, "09:30:00"))) == 600
    with pytest.raises(ValueError, match="outside"):
        Span.parse("20:00 to end").cut(minutes(600, "09:30:00"))
