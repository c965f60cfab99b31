"""The same series in every ordinary spelling."""

import datetime
import gzip

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from poincare_hrv import RRFileWarning, from_table, read_recordings, read_rr
from tests.io.files import ENDS, RR, lines_of, read
from tests.series import simulated_window

pytestmark = pytest.mark.filterwarnings("error::poincare_hrv.RRFileWarning")


def comma(value, digits):
    return f"{value:.{digits}f}".replace(".", ",")


def clock(ms, start="2024-01-31 23:59:50"):
    return datetime.datetime.fromisoformat(start) + datetime.timedelta(milliseconds=int(ms))


SPELLINGS = {
    "ms": lines_of(lambda rr, end: rr),
    "seconds": lines_of(lambda rr, end: rr / 1000),
    "decimal comma, seconds": lines_of(lambda rr, end: comma(rr / 1000, 3)),
    "decimal comma, ms": lines_of(lambda rr, end: comma(rr, 1), "RR, ms"),
    "exponents": lines_of(lambda rr, end: f"{rr:.18e}", "# rr"),
    "thousands commas": lines_of(lambda rr, end: f"{rr:,}"),
    "thousands commas, decimals": lines_of(lambda rr, end: f"{rr:,.1f}"),
    "thousands points": lines_of(lambda rr, end: f"{rr:_}".replace("_", ".")),
    "thousands spaces": lines_of(lambda rr, end: f"{rr:_}".replace("_", "\xa0")),
    "units in cells": lines_of(lambda rr, end: f"{rr} ms"),
    "quoted": lines_of(lambda rr, end: f'"{rr}"', '"RR"'),
    "all quoted": lines_of(lambda rr, end: f'"{end / 1000}","{rr}"'),
    "beside heart rate, no header": lines_of(lambda rr, end: f"{60000 // rr},{rr}"),
    "beside a pressure, no header": lines_of(lambda rr, end: f"{rr},{110 + rr % 30}"),
    "under a title": lines_of(lambda rr, end: rr, "Holter ECG export"),
    "last cell left out": lines_of(lambda rr, end: rr, "duration,offline"),
    "one row": ",".join(map(str, RR)),
    "one row, spaces": " ".join(map(str, RR)),
    "comments and title": lines_of(lambda rr, end: rr, "# made 2024\nStudy 7, day 2\n\nIBI"),
    "code fence": lines_of(lambda rr, end: rr, "```") + "```\n",
    "trailing separator": lines_of(lambda rr, end: f"{rr},"),
    "row index": lines_of(lambda rr, end: f"{list(ENDS).index(end)},{rr}"),
    "R's table": lines_of(lambda rr, end: f'"{list(ENDS).index(end) + 1}" {rr}', '"rr"'),
    "time in ms, no header": lines_of(lambda rr, end: f"{end},{rr}"),
    "time at the start": lines_of(lambda rr, end: f"{(end - rr) / 1000}\t{rr / 1000}"),
    "aligned": lines_of(lambda rr, end: f"{end / 1000:9.3f}{rr:7}", "Time (s)  RR (ms)"),
    "spaces, decimal commas": lines_of(lambda rr, end: f"{comma(end / 1000, 3)} {comma(rr, 1)}"),
    "German": lines_of(
        lambda rr, end: f"{60000 // rr};{comma(rr, 1)};{clock(end):%d.%m.%Y %H:%M:%S,%f}",
        "sep=;\nProband;12\nPuls;RR-Abstände;Uhrzeit",
    ),
    "unknown names": lines_of(lambda rr, end: f"{end / 1000}|{rr}", "aika|sykeväli"),
    "row of units": lines_of(lambda rr, end: f"{end / 6e4},{rr}", "Time,R-R\nmin,ms"),
    "both units": lines_of(lambda rr, end: f"{rr / 1000},{rr}", "rr_s,rr_ms"),
    "microseconds": lines_of(lambda rr, end: rr * 1000, "RR [µs]"),
    "twelve-hour clock": lines_of(lambda rr, end: f"{clock(end):%m/%d/%Y %I:%M:%S %p},{rr}"),
    "clock in minutes": lines_of(lambda rr, end: f"{clock(end):%Y-%m-%d %H:%M},{rr}", "time,rr"),
    "beat times": lines_of(lambda rr, end: f"{np.float32(end / 1000):.7f}", "0"),
    "beat times, decimal comma": lines_of(lambda rr, end: comma(end / 1000, 3), "0,000"),
    "beat times in ms": lines_of(lambda rr, end: end, "time (ms)\n0"),
    "beat stamps": lines_of(lambda rr, end: clock(end).isoformat(), clock(0).isoformat()),
    "Polar HRM": lines_of(lambda rr, end: rr, "[Params]\nInterval=238\n\n[Note]\n5\n[HRData]"),
    "Suunto SDF": lines_of(lambda rr, end: rr, "[HEADER]\nNOTES=\n[POINTS]\n[CUSTOM1]"),
    "Empatica E4": lines_of(lambda rr, end: f"{9 + end / 1000},{rr / 1000}", "1600000000.0, IBI"),
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS.keys())
def test_spelling(text):
    assert_array_equal(read(text).rr, RR)


@given(
    seed=st.integers(0, 999),
    n=st.integers(8, 60),
    separator=st.sampled_from([",", ";", "\t", ", ", "|"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    order=st.permutations(range(4)),
    name=st.sampled_from(["RR", "rr_ms", "R-R interval (ms)", "IBI", "Intervalle RR", "NN"]),
    title=st.sampled_from([[], ["Données exportées", ""], ["# a, b; c"], ["Age: 34"]]),
    quote=st.booleans(),
    decimal=st.sampled_from(".,"),
)
def test_any_mix_of_spellings(
    seed, n, separator, line_end, encoding, order, name, title, quote, decimal
):
    rr = simulated_window(seed, n).round(1)
    rows = [["time", name, "HR", "note"]]
    rows += [
        [f"{end / 1000:.4f}", value, 60000 // value, "é"]
        for end, value in zip(rr.cumsum(), rr, strict=True)
    ]
    mark = '"' if quote or decimal in separator else ""
    lines = [
        separator.join(f"{mark}{row[i]}{mark}".replace(".", decimal) for i in order) for row in rows
    ]
    assert_array_equal(read(line_end.join(title + lines).encode(encoding)).rr, rr)


def test_cyrillic_code_page_and_gzip():
    text = lines_of(lambda rr, end: f"{end};{rr}", "Время, мс;Интервал между ударами, мс")
    recording = read(gzip.compress(text.encode("cp1251")))
    assert_array_equal(recording.rr, RR)
    assert recording.meta["column"] == "Интервал между ударами, мс"


def test_a_stray_byte_leaves_utf_8_whole():
    content = "é é RR ".encode() + b"\xeb\n800\n790\n810\n"
    assert read(content).meta["column"] == "é é RR ë"


def test_meta_says_what_was_found():
    meta = read(SPELLINGS["aligned"]).meta
    assert [meta[key] for key in ("format", "unit", "column", "clock")] == [
        "text",
        "ms",
        "RR (ms)",
        "Time (s)",
    ]


def test_sighs_are_no_qrs_complexes():
    rr = 760 + np.round(12 * np.sin(np.arange(240) * 1.1))
    for start in (45, 120, 200):
        rr[start : start + 6] += [50, 150, 220, 180, 110, 45]
    assert_array_equal(read("\n".join(map(str, rr))).rr, rr)


def test_a_few_rising_intervals_are_no_beat_times():
    assert read("800\n810\n820\n").rr.tolist() == [800, 810, 820]


def test_beat_times_printed_from_samples_keep_their_ties():
    samples = np.cumsum(np.round(RR * 0.36))
    recording = read("\n".join(f"{sample / 360:.6f}" for sample in samples))
    assert_allclose(recording.rr, np.diff(samples) / 0.36, rtol=1e-14)


def test_rdann_text_gives_its_own_rate_and_drops_what_is_no_beat():
    marks = [
        (10, "+"),
        (90, "N"),
        (380, "N"),
        (500, "~"),
        (560, "V"),
        (700, "Z"),
        (990, "N"),
        (1290, "N"),
    ]
    text = "".join(
        f"    0:{at / 360:06.3f} {at:8}     {symbol}    0    0    0\n" for at, symbol in marks
    )
    recording = read("      Time   Sample #  Type  Sub Chan  Num\tAux\n" + text)
    assert_allclose(recording.rr * 0.36, [290, 180, 430, 300])
    assert (recording.flags.tolist(), recording.meta["fs"]) == ([0, 1, 1, 0], 360)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("800,0\n500,1\n990,0\n810,0\n", [0, 1, 0, 0]),
        ("RR\tflags\n800\t0.0\n500\t2.0\n990\t7\n810\t0\n", [0, 2, 3, 0]),
        ("rr,artifact\n800,false\n500,TRUE\n990,False\n810,\n", [0, 4, 0, 0]),
        ("rr,annotation\n800,0\n500,2\n990,0\n810,0\n", [0, 2, 0, 0]),
        ("0.800 N\n0.500 A\n0.990 N\n0.810 N\n", [0, 2, 2, 0]),
        ("N 0.800 N\nN 0.500 V\nV 0.990 N\nN 0.810 N\n", [0, 1, 1, 0]),
        ("sex,rr,group\nF,800,A\nF,500,A\nF,990,A\nF,810,A\n", None),
    ],
)
def test_flags(text, flags):
    recording = read(text)
    assert recording.rr.tolist() == [800, 500, 990, 810]
    assert flags == (None if recording.flags is None else recording.flags.tolist())


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbook_with_notes_a_title_and_stamps(tmp_path):
    rows = [["Rest"], [], [None, "When", "RR"]]
    rows += [[None, clock(end), rr / 1000] for rr, end in zip(RR, ENDS, strict=True)]
    path = workbook(tmp_path / "data.csv", notes=[["See the next sheet"]], data=rows)
    assert_array_equal(read_rr(path).rr, RR)


def test_sheets_are_separate_recordings(tmp_path):
    first, second = [["RR"], [800], [None], [790], [810]], [["RR"], [600], [590], [610]]
    path = workbook(tmp_path / "two.xlsx", rest=first, tilt=second)
    with pytest.raises(ValueError, match=r"two/rest.*two/tilt.*sheet="):
        read_rr(path)
    assert_array_equal(read_recordings(path)[0].rr, [800, np.nan, 790, 810])
    assert read_rr(path, sheet="TILT").rr.tolist() == [600, 590, 610]


def test_a_long_table_is_split_by_subject_and_session():
    table = pd.DataFrame({"who": np.repeat([7, 7, 8], 40), "Session": np.repeat([*"aba"], 40)})
    table["group"], table["value"] = np.repeat(["old", "old", "young"], 40), RR[:120] / 1000
    found = from_table(table, subject="who")
    described = [(each.name, each.meta["subject"], each.meta["label"]) for each in found]
    assert described == [("7/a", "7", "old"), ("7/b", "7", "old"), ("8/a", "8", "young")]
    assert_array_equal(np.concatenate([each.rr for each in found]), RR[:120])


@pytest.mark.parametrize("last", ["Total;{sum}", ";{sum}", "Mean;812\nSum;{sum}"])
def test_a_total_is_no_interval(last):
    text = lines_of(lambda rr, end: f"{end};{rr}", "time;rr") + last.format(sum=RR.sum())
    with pytest.warns(RRFileWarning, match="left out"):
        assert_array_equal(read(text).rr, RR)
