"""What is missing becomes a gap, never a splice."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from poincare_hrv import RRFileWarning, from_peaks
from tests.io.files import RR, lines_of, read

LATE = np.random.default_rng(0).uniform(0, 1, RR.sum() + 1)


def time_of_day(ms):
    minutes, seconds = divmod((86_350 + ms / 1000) % 86_400, 60)
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"


CLOCKS = {
    "end": (1, lambda rr, end: end / 1000),
    "start": (1, lambda rr, end: (end - rr) / 1000),
    "minutes": (1, lambda rr, end: end / 60_000),
    "tenths": (1, lambda rr, end: round(end / 1000, 1)),
    "past midnight": (1, lambda rr, end: time_of_day(end - rr)),
    "samples": (1, lambda rr, end: round(end * 0.36)),
    "samples at the start": (1, lambda rr, end: round((end - rr) * 0.36)),
    "whole seconds": (6, lambda rr, end: end // 1000),
    "arrival": (6, lambda rr, end: 1_700_000_000_000 + end + int(1000 * LATE[end])),
    "packets of five seconds": (20, lambda rr, end: end // 5000 * 5),
}


@pytest.mark.parametrize(("n_lost", "stamp"), CLOCKS.values(), ids=CLOCKS.keys())
@pytest.mark.filterwarnings("error")
def test_a_clock_shows_the_dropout_and_no_other(n_lost, stamp):
    rows = np.r_[:80, 80 + n_lost : len(RR)]
    recording = read(lines_of(lambda rr, end: f"{stamp(rr, end)};{rr}", "timestamp;rr", rows))
    assert_array_equal(recording.rr, np.insert(RR[rows].astype(float), 80, np.nan))
    assert recording.duration == pytest.approx(RR.sum() / 1000, abs=0.1 + n_lost / 4)


def test_a_wristband_that_misses_most_beats():
    rows = np.flatnonzero(np.random.default_rng(0).random(len(RR)) < 0.4)
    text = lines_of(lambda rr, end: f"{end / 1000},{rr / 1000}", "1600000000.0, IBI", rows)
    assert np.isnan(read(text).rr).sum() == np.sum(np.diff(rows) > 1)


@pytest.mark.filterwarnings("ignore:.*listed twice")
def test_a_clock_that_starts_anew_is_a_gap():
    text = lines_of(lambda rr, end: f"{end},{rr}")
    with pytest.warns(RRFileWarning, match="restarts.*line 201"):
        assert np.flatnonzero(np.isnan(read(text + text).rr)).tolist() == [200]


def test_an_offline_row_advances_the_clock():
    recording = read("duration,offline\n800,false\n9000,true\n810,false\n790,false\n")
    assert_array_equal(recording.rr, [800, np.nan, 810, 790])
    assert recording.duration == pytest.approx(11.4)


@pytest.mark.parametrize("cell", ["", "NA", "nan", "n/a", "#N/A", "#DIV/0!", "null", "-"])
@pytest.mark.filterwarnings("error")
def test_a_missing_cell_is_a_gap(cell):
    alone = cell or '""'
    for text in (f"rr,note\n800,a\n{cell},b\n790,c\n810,d\n", f"800\n{alone}\n790\n810\n"):
        assert_array_equal(read(text).rr, [800, np.nan, 790, 810])


@pytest.mark.parametrize("cell", ["0", "-790", "lost", "7g0", "inf", "about 800", "1.2.3", "8,1,2"])
def test_what_is_no_interval_is_reported_with_its_line(cell):
    with pytest.warns(RRFileWarning, match=r"sample.txt: .*\(line 3\)"):
        recording = read(f"RR\n800\n{cell}\n790\n810\n805\n")
    assert_array_equal(recording.rr, [800, np.nan, 790, 810, 805])
    assert len(recording.meta["warnings"]) == 1


def test_a_damaged_first_row_is_no_header():
    with pytest.warns(RRFileWarning, match="line 1"):
        assert read("0.8,8o0\n1.59,790\n2.4,810\n3.2,800\n").rr.tolist() == [790, 810, 800]


def test_a_blank_line_is_skipped_and_said():
    with pytest.warns(RRFileWarning, match=r"blank lines .*line 3"):
        assert read("800\n790\n\n810\n805\n").rr.tolist() == [800, 790, 810, 805]


def test_the_offset_of_ann2rr_is_no_interval():
    with pytest.warns(RRFileWarning, match="line 1 is left out"):
        assert read("52.5\n0.8\n0.79\n0.81\n0.8\n").rr.tolist() == [800, 790, 810, 800]


def test_peaks_as_numbers_as_a_signal_and_with_missed_beats():
    signal = np.isin(np.arange(700), [100, 300, 550])
    assert from_peaks(signal, 250).rr.tolist() == [800, 1000]
    assert_array_equal(from_peaks([0, 200, np.nan, 700, 950], 250).rr, [800, np.nan, 1000])
    with pytest.raises(ValueError, match="must increase"):
        from_peaks([800, 790, 810], 250)
