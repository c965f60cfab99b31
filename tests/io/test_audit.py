"""A guess that fails its check gives way to another reading or to an error, and advice works."""

import ast
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from poincare_hrv import RRFileError, RRFileWarning, from_table
from tests.io.files import ENDS, OTHER, RR, read, read_all, stamps, table_of

pytestmark = pytest.mark.filterwarnings("error::poincare_hrv.RRFileWarning")
UNIX = 1_700_000_000_000 + ENDS
LATE = np.maximum.accumulate(UNIX + np.random.default_rng(0).integers(0, 900, len(RR)))
CORRECTED = np.delete(np.where(np.arange(200) % 30 == 9, RR + 40, RR), [50, 120])
SOME_TWICE = np.sort(np.r_[:200, 17, 90])


def ticks(rate):
    return np.round(RR * rate / 1000).astype(int)


def twice(values):
    return np.repeat(values, 2)


READ_WITH_A_WARNING = {
    "rows twice": (table_of("timestamp,rr", twice(UNIX), twice(RR)), "duplicate rows"),
    "rows twice, no names": (table_of("", twice(ENDS / 1000), twice(RR)), "duplicate rows"),
    "two rows twice": (table_of("time,rr", UNIX[SOME_TWICE], RR[SOME_TWICE]), "lines 20, 94"),
    "a rate above seconds": (
        table_of("", [250, *RR / 1000]),
        "line 1 .*250 s, is not a plausible interval",
    ),
    "a rate under a name": (
        table_of("RR", [250, *RR / 1000]),
        "line 2 .*250 s, is not a plausible interval",
    ),
    "a number above ms": (table_of("", [3, *RR]), "line 1 is left out"),
    "a count above ms": (table_of("", [200, *RR]), "line 1 is left out"),
    "the series twice": (table_of("", [*RR, *RR]), "listed twice.*line 201"),
    "raw, then corrected": (table_of("Raw", [*RR, "NA", *CORRECTED]), "listed twice"),
    "raw beside corrected": (table_of("RR,Artifact corrected RR", RR, CORRECTED), "column=1"),
    "a status code": (table_of("IBI,Artifact", RR, 10**7 + RR % 2), "would flag every"),
    "flags the other way": (table_of("rr,flag", RR, [1] * 200), "every interval is flagged"),
    "RR for breaths": (
        table_of("RR,R peak (ms)", 12 + np.r_[0, RR] % 5, [0, *ENDS]),
        "is skipped",
    ),
    "ten to the line": (table_of("", *RR.reshape(20, 10).T), "line after line"),
}


@pytest.mark.parametrize(
    ("text", "warning"), READ_WITH_A_WARNING.values(), ids=READ_WITH_A_WARNING.keys()
)
def test_the_intervals_are_found_and_the_doubt_is_told(text, warning):
    with pytest.warns(RRFileWarning, match=warning):
        recording = read(text)
    assert_array_equal(recording.rr, RR)
    assert recording.duration == pytest.approx(ENDS[-1] / 1000)


READ_IN_SILENCE = {
    "the clock tells RR from QT": table_of("", ENDS / 1000, OTHER // 2, RR),
    "in samples and in ms": table_of("rr_interval_sample,rr_interval_ms", RR // 4, RR),
    "beside its running sum": table_of("R-peak time,ibi_cumulative,ibi", stamps(ENDS), ENDS, RR),
    "beside running indices": table_of("time,rr,sdnn,rmssd", ENDS, RR, RR // 20, RR // 30),
    "nothing to correct": table_of("RR,Artifact corrected RR", RR, RR),
    "columns numbered by pandas": table_of("0,1", ENDS / 1000, RR),
    "peaks in ns": table_of("systolic_peak_timestamp", np.r_[UNIX[0] - RR[0], UNIX] * 10**6),
    "a line break in a cell": table_of("rr,note", RR, ['"at rest,\n\n2 min"', *["x"] * 199]),
}


@pytest.mark.parametrize("text", READ_IN_SILENCE.values(), ids=READ_IN_SILENCE.keys())
def test_the_right_column_is_taken(text):
    recording = read(text)
    assert_array_equal(recording.rr, RR)
    assert recording.flags is None


@pytest.mark.parametrize(
    ("clock", "rate"), [(UNIX, 1024), (LATE, 1024), (ENDS / 1000, 256), (UNIX, 128)]
)
def test_the_clock_tells_a_unit_of_ticks(clock, rate):
    with pytest.warns(RRFileWarning, match=f"1/{rate} s"):
        recording = read(table_of("time,rr", clock, ticks(rate)))
    assert_allclose(recording.rr, ticks(rate) * 1000 / rate)


def test_an_exact_clock_tells_ticks_in_a_few_beats():
    with pytest.warns(RRFileWarning, match="1/1024 s"):
        assert_allclose(
            read(table_of("time,rr", UNIX[:12], ticks(1024)[:12])).rr, RR[:12], atol=0.5
        )


def test_a_header_tells_a_unit_of_ticks():
    assert_allclose(read(table_of("RR_interval [s/256]", ticks(256))).rr, ticks(256) / 0.256)


def test_a_late_clock_or_a_first_burst_does_not_make_ticks_of_ms():
    assert_array_equal(read(table_of("time,rr", LATE, RR)).rr, RR)
    assert_array_equal(read(table_of("time,rr", np.maximum(LATE, LATE[5]), RR)).rr, RR)


def test_the_users_unit_holds_against_the_clock_with_a_warning():
    with pytest.warns(RRFileWarning, match="add up to 200 s.*lasted 195 s"):
        assert_array_equal(read(table_of("t,rr", UNIX, ticks(1024)), unit="ms").rr, ticks(1024))


def packets(rr, spell, lost=()):
    """A row for each second, with the intervals that ended in it."""
    second = (np.cumsum(rr) - 1) // 1000
    rows = [each for each in range(second[-1] + 1) if each not in lost]
    cells = [spell([str(value) for value in rr[second == each]]) for each in rows]
    return stamps(1000 * np.array(rows) + 1000, "%H:%M:%S"), cells


PACKETS = {
    "spaces": ("time,rr", " ".join),
    "quoted commas": ("time,rr", lambda rr: f'"{",".join(rr)}"'),
    "bare commas, and 0 for none": ("time,rr", lambda rr: ",".join(rr) or "0"),
    "semicolons": ("time,rr", lambda rr: f'"{";".join(rr)}"'),
    "lists": ("time,rr", lambda rr: f'"[{", ".join(rr)}]"'),
    "columns": ("time,rr1,rr2,rr3", lambda rr: ",".join([*rr, "", "", ""][:3])),
}


@pytest.mark.parametrize("rr", [RR // 2, RR, RR * 4 // 3], ids=["fast", "usual", "slow"])
@pytest.mark.parametrize(("header", "spell"), PACKETS.values(), ids=PACKETS.keys())
def test_a_packet_holds_any_number_of_intervals(header, spell, rr):
    with warnings.catch_warnings(action="ignore"):
        recording = read(table_of(header, *packets(rr, spell)))
    assert_array_equal(recording.rr, rr)
    assert all("several intervals" in note for note in recording.meta["warnings"])


def test_lost_packets_are_one_gap_between_whole_packets():
    second = (np.cumsum(OTHER) - 1) // 1000
    with pytest.warns(RRFileWarning, match="several intervals"):
        recording = read(table_of("time,rr", *packets(OTHER, " ".join, lost=range(40, 50))))
    assert_array_equal(recording.rr, [*OTHER[second < 40], np.nan, *OTHER[second >= 50]])


def test_decimal_commas_are_no_packets():
    cells = [f"{value:.3f}".replace(".", ",") for value in ticks(1024) / 1.024]
    assert_allclose(read("rr\n" + "\n".join(cells)).rr, ticks(1024) / 1.024, atol=1e-3)


def test_intervals_in_a_few_rows_of_a_sampled_table():
    samples = np.arange(0, ENDS[30], 50)
    cells = dict(zip(ENDS[:30] // 50 * 50, RR, strict=False))
    text = table_of("time,ecg,rr", samples, np.sin(samples), [cells.get(at, "") for at in samples])
    assert_array_equal(read(text).rr, RR[:30])


def test_missing_beats_are_not_taken_for_empty_packets():
    cells = np.where(np.arange(200) % 20 == 9, np.nan, RR)
    assert_array_equal(read(table_of("time,rr", LATE, cells)).rr, cells)


def test_no_interval_spans_a_marked_gap():
    marks = ["true" if row == 50 else "false" for row in range(200)]
    recording = read(table_of("timeSinceSeriesStart,precededByGap", ENDS / 1000, marks))
    assert_array_equal(recording.rr, np.where(np.arange(1, 200) == 50, np.nan, RR[1:]))


def test_a_stretch_of_lost_signal_is_kept_and_told():
    with pytest.warns(RRFileWarning, match=r"65535 ms .*line 51"):
        assert read(table_of("", np.insert(RR, 50, 65535))).rr[50] == 65535


def test_a_series_that_repeats_throughout_is_no_second_listing():
    assert len(read(table_of("", np.tile(RR, 4)))) == 800


SECONDS = np.arange(0, ENDS[-1], 1000)
FRAMES = np.arange(90) * 33 + np.arange(90) % 3
REFUSED = {
    "a camera's frames": (table_of("time,R", FRAMES, 250 + np.sin(FRAMES / 130)), "every 33.*ecg="),
    "one value a second": (
        table_of("time,rr", stamps(SECONDS), OTHER[: len(SECONDS)]),
        "every 1000 ms.*resampled",
    ),
    "rows twice, no clock": (table_of("", twice(RR)), "2 times in a row"),
    "every other beat": (table_of("time,rr", UNIX[::2], RR[::2]), "a gap follows nearly every"),
    "results": (table_of("time,AVNN,pNN50", np.arange(200) * 30, RR, RR % 7 / 3), "HRV results"),
    "results under RR": (table_of("RR,SDNN,RMSSD", RR, RR // 20, RR // 30), "HRV results"),
    "a window to the row": (table_of("0,1,2,3,4", *RR.reshape(40, 5).T), "each row is a series"),
    "a pulse with a clock": (table_of("", ENDS / 1000, 60000 // RR), "heart rate"),
    "peaks too slow": (table_of("time (s)", ENDS / 10), "not plausible for beat times"),
}


@pytest.mark.parametrize(("text", "message"), REFUSED.values(), ids=REFUSED.keys())
def test_a_refusal_names_the_cause_and_offers_no_option_that_misreads(text, message):
    with pytest.raises(RRFileError, match=message) as caught:
        read(text)
    assert not re.search("unit=|column=", caught.value.problem)


@pytest.mark.parametrize(
    ("text", "first_advised"),
    [
        (table_of("", RR * 1000), RR),
        (table_of("", ENDS * 1000), RR[1:]),
        (table_of("RR (ms)", RR / 1000), RR),
        (table_of("rr (samples)", RR // 4), RR // 4 * 4),
        (table_of("", ENDS // 4), np.diff(ENDS // 4) * 4),
        (table_of("", RR, RR // 2), RR),
    ],
)
def test_the_first_option_in_an_error_is_the_cure(text, first_advised):
    with pytest.raises(RRFileError) as caught:
        read(text)
    advice = re.split(r" or (?=\w+=)|\. (?=Otherwise)|\.$", caught.value.problem)[0]
    options = {key: ast.literal_eval(value) for key, value in re.findall(r"(\w+)=(\S+)", advice)}
    assert "fs" not in options  # no file here gives evidence of its rate
    options |= {"fs": 250} if "fs=" in advice else {}
    assert_allclose(read(text, **options).rr, first_advised)


def test_an_option_that_gives_no_heart_is_refused():
    with pytest.raises(RRFileError, match="impossible for a heart"):
        read(table_of("", RR), unit="s")


@pytest.mark.parametrize(
    ("header", "subjects"),
    [("Subject 1,Subject 2", True), ("S07,S12", True), ("RR 1,RR 2", False), ("101,102", False)],
)
def test_a_column_for_each_subject(header, subjects):
    found = read_all(table_of(header, RR, OTHER[:150]))
    assert [each.rr.tolist() for each in found] == [RR.tolist(), OTHER[:150].tolist()]
    assert [each.name for each in found] == [f"sample/{name}" for name in header.split(",")]
    assert [each.meta.get("subject") for each in found] == (
        header.split(",") if subjects else [None] * 2
    )


def test_columns_of_beat_times_and_of_strangers():
    found = read_all(table_of("Subject 1,Subject 2", ENDS / 1000, OTHER.cumsum()[:50] / 1000))
    assert [each.rr.tolist() for each in found] == [RR[1:].tolist(), OTHER[1:50].tolist()]
    with pytest.warns(RRFileWarning, match="each column is read as a separate recording"):
        found = from_table(pd.DataFrame({"anna": RR, "ben": OTHER}))
    assert [(each.name, each.rr[0]) for each in found] == [("anna", RR[0]), ("ben", OTHER[0])]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (table_of("time,rr", stamps(ENDS), RR), "22:30:00"),
        (table_of("time,rr", stamps(ENDS - RR, "%H:%M:%S.%f"), RR), "22:30:00"),
        (table_of("time,rr", stamps(ENDS, "%Y-%m-%dT%H:%M:%S.%f+09:00"), RR), "22:30:00"),
        (table_of("time,rr", stamps(ENDS + 5_390_000, "%d.%m.%Y %H:%M:%S.%f"), RR), "23:59:50"),
        (table_of("", stamps(ENDS + 60_000 - RR[0], "%m/%d/%Y %I:%M:%S.%f %p")), "22:31:00"),
        (table_of("[Params]\nStartTime=8:50:31.0\nInterval=238\n[HRData]", RR), "08:50:31"),
        (table_of("[HEADER]\nSTARTTIME=25.10.2020 16:49.52\n[CUSTOM1]", RR), "16:49:52"),
        (table_of("time,rr", stamps(ENDS + 5_400_000, "%H:%M:%S.%f"), RR), None),
        (table_of("time,rr", stamps(ENDS, "%Y-%m-%dT%H:%M:%S.%fZ"), RR), None),
        (table_of("time,rr", UNIX, RR), None),
    ],
)
def test_the_start_clock_is_local_time_or_absent(text, expected):
    recording = read(text)
    assert recording.meta.get("start_clock") == expected
    assert recording.start_time == pytest.approx(0, abs=1e-6)
    assert not np.isnan(recording.rr).any()
