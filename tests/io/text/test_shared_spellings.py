"""RR tables, signal text and manifests take the same encodings, units and clocks."""

import datetime
from contextlib import nullcontext

import numpy as np
import pytest

from poincare_hrv import RRFileWarning, read_rr
from poincare_hrv.core.spans import Span
from poincare_hrv.core.spellings import as_number
from poincare_hrv.io.signal_files import text as signal_text
from poincare_hrv.io.text.clocks import clock_in, parse_times
from poincare_hrv.io.text.units import time_unit_of, unit_of
from poincare_hrv.io.text_table import read_headed_table
from tests.io.files import read

pytestmark = pytest.mark.filterwarnings("error::poincare_hrv.RRFileWarning")

#: Whole samples at 250 Hz, so that the beats of the ECG lie exactly on its samples.
RR = 4 * np.random.default_rng(0).integers(190, 215, 21)
BEATS = 0.6 + np.append(0, RR.cumsum()) / 1000
TIME = np.arange(18 * 250) / 250
ECG = np.exp(-(((TIME[:, None] - BEATS) / 0.015) ** 2)).sum(axis=1).round(4)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(signal_text, "_CHARACTERS_AT_ONCE", 20_000)


def text_of(names, *columns, above="", separator=","):
    rows = [names, *zip(*columns, strict=True)]
    return above + "".join(separator.join(map(str, row)) + "\n" for row in rows)


def read_intervals(content):
    recording = read(content)
    np.testing.assert_allclose(recording.rr, RR, atol=0.001)
    return recording


def read_signal(content):
    pytest.importorskip("sleepecg")
    recording = read(content, read_rr, ecg=True)
    assert recording.meta["fs"] == pytest.approx(250, rel=1e-6)
    np.testing.assert_allclose(recording.rr, RR, atol=0.5)
    return recording


def read_manifest(content):
    def lacking(names):
        return [] if "path" in names else ["path"]

    return read(content, read_headed_table, lacking=lacking, cure="")


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"],
)
class TestEncodings:
    def test_intervals(self, encoding):
        content = text_of(["RR früh [ms]"], RR).encode(encoding)
        assert read_intervals(content).meta["column"] == "RR früh [ms]"

    def test_signal(self, encoding):
        content = text_of(["time", "EKG früh"], TIME, ECG).encode(encoding)
        assert read_signal(content).meta["column"] == "EKG früh"

    def test_manifest(self, encoding):
        is_guess = encoding == "cp1252"
        with pytest.warns(RRFileWarning, match="read as cp1252") if is_guess else nullcontext():
            table = read_manifest("path,label\na.txt,früh\n".encode(encoding))
        assert table.to_dict("records") == [{"path": "a.txt", "label": "früh"}]


@pytest.mark.parametrize(
    ("unit", "per_second"),
    [("[s]", 1), ("(msec)", 1000), ("[µs]", 1e6), ("[ns]", 1e9), ("[min]", 1 / 60),
     ("in Minuten", 1 / 60), ("[minute]", 1 / 60), ("[h]", 1 / 3600), ("(hours)", 1 / 3600)],
)  # fmt: skip
class TestUnits:
    def test_intervals(self, unit, per_second):
        read_intervals(text_of([f"beat time {unit}"], BEATS * per_second))

    def test_signal(self, unit, per_second):
        read_signal(text_of([f"time {unit}", "ecg"], TIME * per_second, ECG))

    def test_manifest(self, unit, per_second):
        table = read_manifest(f"path,stop {unit}\na.txt,{1800 * per_second:.1f}\n")
        name = table.columns[1]
        span = Span.parse(("", table[name].iloc[0] + time_unit_of(name)))
        assert span.stop == pytest.approx(1800)


def test_stamps_in_ticks():
    read_intervals(text_of(["beat time [1/500 s]"], (500 * BEATS).round()))
    read_signal(text_of(["time [1/500 s]", "ecg"], (500 * TIME).round(), ECG))


@pytest.mark.parametrize("name", ["RR 24 hours", "rr_h", "RR 5 minute", "time 24 h", "time H10"])
def test_what_only_looks_like_a_unit(name):
    assert unit_of(name) is None


def stamps(start, seconds, spelling):
    zero = datetime.datetime.fromisoformat(f"2024-03-04 {start}")
    return [(zero + datetime.timedelta(seconds=each)).strftime(spelling) for each in seconds]


#: The start, the stamps' spelling, their column's name, the lines above, and the start_clock.
CLOCKS = {
    "24 hours": ("23:59:50", "%H:%M:%S.%f", "time", "", "23:59:50"),
    "PM to AM": ("23:59:50", "%I:%M:%S.%f %p", "time", "", "23:59:50"),
    "AM to PM": ("11:59:50", "%I:%M:%S.%f %p", "time", "", "11:59:50"),
    "12 to 1 PM": ("12:59:50", "%m/%d/%Y %I:%M:%S.%f %p", "time", "", "12:59:50"),
    "narrow space": ("21:00:00", "%I:%M:%S.%f\u202fp.m.", "time", "", "21:00:00"),
    "month's name": ("23:59:50", "%d-%b-%Y %H:%M:%S.%f", "time", "", "23:59:50"),
    "offset": ("22:00:00", "%Y-%m-%dT%H:%M:%S.%f+02:00", "time", "", "22:00:00"),
    "offset in the name": ("22:00:00", "%H:%M:%S.%f", "time (UTC+2)", "", "22:00:00"),
    "Z": ("22:00:00", "%Y-%m-%dT%H:%M:%S.%fZ", "time", "", None),
    "UTC": ("22:00:00", "%Y-%m-%d %H:%M:%S.%f UTC", "time", "", None),
    "UTC in the name": ("22:00:00", "%H:%M:%S.%f", "time_utc", "", None),
    "UTC as the zone": ("22:00:00", "%H:%M:%S.%f", "time", "# Time zone: UTC\n", None),
    "UTC for all times": ("22:00:00", "%H:%M:%S.%f", "time", "# All times are in UTC\n", None),
    "not UTC": ("22:00:00", "%H:%M:%S.%f", "time", "# Times are local, not UTC\n", "22:00:00"),
    "converted": (
        "22:00:00",
        "%H:%M:%S.%f",
        "time",
        "# Zone: CET (converted from UTC)\n",
        "22:00:00",
    ),
    "not in UTC": ("22:00:00", "%H:%M:%S.%f", "time", "# Times are not in UTC\n", "22:00:00"),
    "UTC offset": ("22:00:00", "%H:%M:%S.%f", "time", "# Time zone: UTC offset +2\n", "22:00:00"),
    "London": ("22:00:00", "%H:%M:%S.%f", "time", "# Time zone: GMT Daylight Time\n", "22:00:00"),
    "minus": ("22:00:00", "%H:%M:%S.%f", "time", "# Time zone: UTC−5\n", "22:00:00"),
    "UTC at the start": ("22:00:00", "%H:%M:%S.%f", "time", "# Start: 22:00:00 GMT\n", None),
}


@pytest.mark.parametrize(
    ("start", "spelling", "name", "above", "clock"), CLOCKS.values(), ids=CLOCKS
)
class TestClocks:
    def test_intervals(self, start, spelling, name, above, clock):
        times = stamps(start, RR.cumsum() / 1000, spelling)
        recording = read_intervals(text_of([name, "rr"], times, RR, above=above))
        assert (recording.meta["clock"], recording.meta.get("start_clock")) == (name, clock)

    def test_signal(self, start, spelling, name, above, clock):
        text = text_of([name, "ecg"], stamps(start, TIME, spelling), ECG, above=above)
        assert read_signal(text).meta.get("start_clock") == clock


@pytest.mark.parametrize("cell", ["22:30", "22:30:00", "10:30 PM", "10:30:00\u202fp.m."])
def test_clocks_in_a_manifest(cell):
    (start,) = read_manifest(f"path,start\na.txt,{cell}\n")["start"]
    assert Span.parse((start, "")) == Span(81_000, None, by_clock=True)


@pytest.mark.parametrize(
    ("start", "spelling", "separator", "name", "clock"),
    [
        ("23:59:50", "%I:%M:%S.%f %p", " ", "time", "23:59:50"),
        ("21:00:00", "%I:%M:%S.%f p.m.", " ", "time", "21:00:00"),
        ("21:00:00", "%H:%M:%S.%f UTC", " ", "time", None),
        ("21:00:00", "%I:%M:%S.%f %p UTC", " ", "time", None),
        ("21:00:00", '"%I:%M:%S.%f","%p"', ",", "time,AM/PM", "21:00:00"),
        ("15:00:00", "%I:%M:%S.%f p. m.", ",", "time", "15:00:00"),
        ("15:00:00", "%I:%M:%S.%f %p", " ", "time ampm", "15:00:00"),
        ("15:00:00", "%H:%M:%S.%f GMT", " ", "time zone", None),
        ("15:00:00", "%H:%M:%S.%f,UTC", ",", "time,zone", None),
        ("11:59:50", "%H:%M:%S.%f,am", ",", "time,session", "11:59:50"),
        ("09:00:00", "%H:%M:%S.%f,PM", ",", "time,rater", "09:00:00"),
        ("12:59:50", "%I:%M:%S.%f,%p", ",", "time,AM/PM", "12:59:50"),
        ("23:59:50", "%I:%M:%S.%f\t%p", "\t", "time\tAM/PM", "23:59:50"),
    ],
)
def test_pm_and_utc_in_a_cell_of_their_own_stay_with_the_stamp(
    start, spelling, separator, name, clock
):
    ends, times = stamps(start, RR.cumsum() / 1000, spelling), stamps(start, TIME, spelling)
    intervals = read_intervals(text_of([name, "rr"], ends, RR, separator=separator))
    signal = read_signal(text_of([name, "ecg"], times, ECG, separator=separator))
    assert intervals.meta.get("start_clock") == signal.meta.get("start_clock") == clock


def test_a_date_and_time_in_the_last_column():
    times = stamps("21:00:00", TIME, "%Y-%m-%d %H:%M:%S.%f")
    assert read_signal(text_of(["ecg", "time"], ECG, times)).meta["start_clock"] == "21:00:00"


def test_iso_dates_with_a_decimal_comma_count_every_day():
    cells = ["2024-03-04 10:00:00,5", "2024-03-06 10:00:01,0"]
    assert parse_times(cells).tolist() == [0, 2 * 86_400 + 0.5]


def test_stamps_without_leading_zeros():
    times = [f"7:3:{second:.3f}" for second in TIME]
    assert read_signal(text_of(["time", "ecg"], times, ECG)).meta["start_clock"] == "07:03:00"


@pytest.mark.parametrize(
    ("header", "clock"),
    [
        ("Start 10:05:00 PM", "22:05:00"),
        ("Recorded: 2024-03-04 22:05:00 +0300", "22:05:00"),
        ("Recorded outcome: 22:05:00 GMT+02:00", "22:05:00"),
        ("Start (UTC): 20:05:00\nStart (local): 22:05:00", "22:05:00"),
        ("Recorded: 2024-03-04T22:05:00Z", None),
        ("Recorded: 2024-03-04 22:05:00 +0000", None),
        ("Start time (UTC): 22:05:00", None),
        ("Start: 22:05:00\nTimezone: UTC", None),
    ],
)
def test_the_start_in_a_signals_header_counts_only_if_it_is_local(header, clock):
    text = text_of(["ecg"], ECG, above=f"{header}\nSampling rate: 250\n")
    assert read_signal(text).meta.get("start_clock") == clock


def test_a_word_after_a_time_is_no_am():
    assert clock_in("Start 12:05:00 Amsterdam") == "12:05:00"


def test_a_typographic_minus_is_a_minus():
    assert as_number("−1,5") == -1.5


@pytest.mark.parametrize(
    ("names", "spelling"),
    [
        ("time AM/PM rr", "%Y-%m-%d %I:%M:%S.%f %p"),
        ("date time AM/PM rr", "%Y-%m-%d %I:%M:%S.%f %p"),
        ("date time rr note", "%Y-%m-%d %I:%M:%S.%f %p"),
        ("date time rr", "%Y-%m-%d %I:%M:%S.%f  %p "),
        ("time period rr", "%I:%M:%S.%f %p"),
        ("time rr [ms]", "%I:%M:%S.%f %p"),
    ],
)
def test_between_spaces_the_count_of_names_tells_whether_pm_has_a_column(names, spelling):
    text = text_of([names], stamps("15:20:00", RR.cumsum() / 1000, spelling), RR, separator=" ")
    assert read_intervals(text).meta["start_clock"] == "15:20:00"
