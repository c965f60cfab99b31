import datetime
import gzip
import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from poincare_hrv import Recording, RRFileError, RRFileWarning, from_ecg, read_rr
from poincare_hrv.io.discovery import one_file_per_record
from poincare_hrv.io.signal_files import channels, edf, stamps, wfdb, write_beats
from poincare_hrv.io.signal_files import text as signal_text
from poincare_hrv.signals import beats as pieces
from tests.io.signal_files.waveforms import beat_times, errors, simulated_ecg, write_edf, write_wfdb

for extra in ("sleepecg", "edfio", "wfdb"):
    pytest.importorskip(extra)
pytestmark = pytest.mark.filterwarnings("error::poincare_hrv.RRFileWarning")

FS, SECONDS = 360, 30
BEATS = beat_times(SECONDS)
ECG = simulated_ecg(BEATS, SECONDS, FS)
NOISE = np.random.default_rng(1).normal(size=len(ECG))
ROWS = np.arange(len(ECG))
TIME = ROWS / FS
MICROVOLTS = (1000 * ECG).round(3)
STAMPS = pd.Timestamp("2024-03-04 23:59:50") + pd.to_timedelta(TIME, unit="s")


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(signal_text, "_CHARACTERS_AT_ONCE", 70_000)
    monkeypatch.setattr(wfdb, "_FRAMES_AT_ONCE", 4400)
    monkeypatch.setattr(stamps, "_ROWS_AT_ONCE", 4000)
    monkeypatch.setattr("poincare_hrv.io.signal_files.recording._ROWS_AT_ONCE", 10)
    monkeypatch.setattr(edf, "_BYTES_AT_ONCE", 10_000)


def read(path, **options):
    recording = read_rr(path, ecg=True, **options)
    assert len(recording) == len(BEATS) - 1
    assert errors(recording, BEATS).max() < 1
    return recording


def table(columns, **options):
    return pd.DataFrame(columns).to_csv(index=False, **options)


def saved(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "signal.csv").write_bytes(text.encode(encoding))
    return path


def apple_watch(rate="Sample Rate,360 hertz", **options):
    return (
        'Name,Simulated\nDate of Birth,"Jan 1, 1990"\nRecorded Date,2024-01-04 13:38:52 +0300\n'
        f'Software Version,1.90\nDevice,"Watch7,5"\n{rate}\n\n\nLead,Lead I\nUnit,µV\n\n'
    ) + table({"": MICROVOLTS}, header=False, sep=";", **options)


def opensignals(rows=ROWS):
    device = {
        "sensor": ["EDA", "ECG"],
        "label": ["A1", "A2"],
        "column": ["nSeq", "I1", "A1", "A2"],
        "sampling rate": FS,
        "time": "7:3:47.29",
    }
    body = "".join(
        f"{(row + 1) % 16}\t1\t{row % 7}\t{512 + 300 * ECG[row]:.0f}\t\n" for row in rows
    )
    return f"# OpenSignals Text File Format\n# {json.dumps({'d': device})}\n# EndOfHeader\n{body}"


def polar(rows=ROWS):
    columns = {
        "Phone timestamp": STAMPS[ROWS // 73 * 73].strftime("%Y-%m-%dT%H:%M:%S.%f"),
        "sensor timestamp [ns]": 599_636_646_177_065_964 + (1e9 * TIME).astype(np.int64),
        "timestamp [ms]": 1000 * TIME,
        "ecg [uV]": MICROVOLTS.astype(int),
    }
    return table(pd.DataFrame(columns).iloc[rows], sep=";")


TEXTS = {
    "apple watch": (apple_watch, "13:38:52"),
    "decimal commas": (lambda: apple_watch("Messrate,360 Hertz", decimal=","), "13:38:52"),
    "opensignals": (opensignals, "07:03:47"),
    "polar": (polar, "23:59:50"),
    "seconds": (lambda: table({"time": TIME, "ecg": ECG}), None),
    "coarse stamps": (lambda: table({"t": TIME.round(2), "mV": ECG}), None),
    "rounded ms": (
        lambda: table({"Time": (1000 * TIME).round(), "EKG": ECG}, sep=";", decimal=","),
        None,
    ),
    "no names": (lambda: table({"a": TIME, "b": ECG}, header=False, sep=" "), None),
    "two indexes": (lambda: table({"": ROWS, "time": TIME, "x": ECG}), None),
    "packets": (lambda: table({"time": 1.7e9 + ROWS // 20 * 20 / FS, "ecg": ECG}), None),
    "dates": (lambda: table({"time": STAMPS, "ecg": ECG}), "23:59:50"),
    "past midnight": (
        lambda: table({"time": STAMPS.strftime("%H:%M:%S.%f"), "ecg": ECG}),
        "23:59:50",
    ),
    "stopwatch": (lambda: table({"time": [f"00:00:{t:06.3f}" for t in TIME], "ecg": ECG}), None),
    "line of units": (
        lambda: (
            "'Elapsed time','MLII'\n'seconds','mV'\n" + table({"a": TIME, "b": ECG}, header=False)
        ),
        None,
    ),
    "comment": (lambda: "# Sampling rate (Hz): 360\n" + table({"a": ECG}, header=False), None),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_text_needs_no_options(tmp_path, kind):
    make, clock = TEXTS[kind]
    recording = read(saved(tmp_path, make()))
    assert recording.meta["fs"] == pytest.approx(FS, rel=3e-4)
    assert recording.meta.get("start_clock") == clock


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r"), ("utf-8", "\n\n")],
)
def test_text_as_other_programs_save_it(tmp_path, encoding, newline):
    read(saved(tmp_path, apple_watch().replace("\n", newline), encoding))


def test_a_bare_column_needs_its_rate_and_then_equals_the_array(tmp_path):
    path = saved(tmp_path, table({"a": MICROVOLTS}, header=False))
    with pytest.raises(RRFileError, match=r"in Hz with fs=\."):
        read(path)
    np.testing.assert_allclose(read(path, fs=FS).rr, from_ecg(MICROVOLTS, FS).rr, atol=1e-4)


def test_a_row_number_is_no_clock(tmp_path):
    path = saved(tmp_path, table({"time": ROWS, "ecg": ECG}))
    with pytest.raises(RRFileError, match="does not state its sampling rate"):
        read(path)
    read(path, fs=FS)


def test_the_files_own_rate_wins_and_that_is_said(tmp_path):
    with pytest.warns(RRFileWarning, match="own sampling rate of 360 Hz is used, not 500"):
        read(saved(tmp_path, apple_watch()), fs=500)


def test_gzip_and_workbooks(tmp_path):
    (packed := tmp_path / "night.csv.gz").write_bytes(gzip.compress(apple_watch().encode()))
    assert read(packed).name == "night"
    pd.DataFrame({"ECG": MICROVOLTS}).to_excel(tmp_path / "book.xlsx", index=False)
    read(tmp_path / "book.xlsx", fs=FS)


@pytest.mark.parametrize(("make", "lost"), [(polar, 1), (polar, 5 * FS), (opensignals, 9)])
def test_lost_rows_are_a_gap_and_later_beats_keep_their_time(tmp_path, make, lost):
    path = saved(tmp_path, make(np.delete(ROWS, 4000 + np.arange(lost))))
    with pytest.warns(RRFileWarning, match="a break in the recording"):
        recording = read_rr(path, ecg=True)
    assert np.isnan(recording.rr).sum() == 1
    assert errors(recording, BEATS).max() < 1


@pytest.mark.parametrize("filling", ["", "NA", "lead off"])
def test_cells_that_are_no_numbers_are_missing_samples(tmp_path, filling):
    lines = [f"{each}" for each in MICROVOLTS]
    lines[4000:4500] = [filling] * 500
    with pytest.warns(RRFileWarning, match="missing samples"):
        recording = read_rr(saved(tmp_path, "\n".join(lines)), ecg=True, fs=FS)
    assert errors(recording, BEATS).max() < 1


@pytest.mark.parametrize("bdf", [False, True])
def test_edf_and_bdf_by_the_channels_name(tmp_path, bdf):
    signals = {"EEG Fp1": NOISE, "ECG II": ECG}
    clock = datetime.time(22, 5, 9)
    path = write_edf(tmp_path / "night.rec", signals, FS, bdf=bdf, starttime=clock, annotations=[])
    meta = read(path).meta
    assert (meta["column"], meta["start_clock"]) == ("ECG II", "22:05:09")


def test_an_unnamed_channel_is_found_by_its_quality(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"A": NOISE, "B": ECG + NOISE / 4, "C": -ECG}, FS)
    with pytest.warns(RRFileWarning, match=r"channel 2 \(C\) is read"):
        read(path)
    assert read(path, column="c").meta["column"] == read(path, column=2).meta["column"] == "C"
    with pytest.raises(RRFileError, match=r"no channel 'D'.*0 \(A\), 1 \(B\), 2 \(C\)"):
        read(path, column="D")


def test_the_first_lead_is_taken_unless_it_is_poor(tmp_path):
    assert read(write_wfdb(tmp_path, "a", {"V1": ECG, "II": ECG}, FS)).meta["column"] == "V1"
    with pytest.warns(RRFileWarning, match="clearest of 2"):
        assert read(write_wfdb(tmp_path, "b", {"V1": NOISE, "II": ECG}, FS)).meta["column"] == "II"


def test_channels_named_as_something_else_are_not_searched(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"EEG C3": ECG, "Pleth": ECG}, FS)
    with pytest.raises(RRFileError, match=r"no channel is named like an ECG.*column="):
        read(path)
    read(path, column="EEG C3")


def test_a_break_in_edf_plus_is_a_gap_of_its_true_length(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"ECG": ECG}, FS, annotations=[])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(SECONDS - 1, 14, -1):
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 60))
    path.write_bytes(content)
    with pytest.warns(RRFileWarning, match=r"6[01]\.\d s to a break"):
        recording = read_rr(path, ecg=True)
    assert np.isnan(recording.rr).sum() == 1
    assert errors(recording, BEATS + 60 * (BEATS > 15)).max() < 1


def test_a_cut_off_edf_is_read_as_far_as_it_goes(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"ECG": ECG}, FS)
    content = path.read_bytes()
    path.write_bytes(content[: 512 + 2 * FS * 20 + 99])
    with pytest.warns(RRFileWarning, match="cut off after 20 of 30"):
        assert errors(read_rr(path, ecg=True), BEATS).max() < 1
    for length in 200, 400, 512:
        path.write_bytes(content[:length])
        with pytest.raises(RRFileError, match=r"a\.edf.*(damaged|no signal)"):
            read(path)


@pytest.mark.parametrize("name", ["rest", "rest.hea", "rest.dat"])
def test_a_wfdb_record_by_any_of_its_names(tmp_path, name):
    write_wfdb(tmp_path, "rest", {"RESP": NOISE, "MLII": ECG}, FS, base_time=datetime.time(9, 30))
    recording = read(tmp_path / name)
    assert (recording.name, recording.meta["start_clock"]) == ("rest", "09:30:00")


def test_a_record_in_segments_with_a_hole(tmp_path):
    write_wfdb(tmp_path, "one", {"II": ECG[:4000]}, FS)
    write_wfdb(tmp_path, "two", {"RESP": NOISE[5000:], "II": ECG[5000:]}, FS)
    (tmp_path / "layout.hea").write_text(
        "layout 2 360 0\n~ 0 200/mV 16 0 0 0 0 II\n~ 0 200/mV 16 0 0 0 0 RESP\n"
    )
    (header := tmp_path / "all.hea").write_text(
        "all/4 2 360 10800\nlayout 0\none 4000\n~ 1000\ntwo 5800\n"
    )
    with pytest.warns(RRFileWarning, match="missing samples"):
        assert errors(read_rr(header, ecg=True), BEATS).max() < 1
    (tmp_path / "all.atr").touch()
    (other := tmp_path / "other.edf").touch()
    assert one_file_per_record(sorted(tmp_path.iterdir())) == [header, other]


def test_a_record_that_is_incomplete_says_so(tmp_path):
    header = write_wfdb(tmp_path, "a", {"II": ECG}, FS)
    samples = header.with_suffix(".dat")
    samples.write_bytes(samples.read_bytes()[:9000])
    with pytest.raises(RRFileError, match="cut off or damaged"):
        read(header)
    samples.unlink()
    with pytest.raises(RRFileError, match=r"needs a\.dat"):
        read(header)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"Dear colleague,\nhere it is.\n", "no column of samples"),
        (bytes(range(256)) * 9, "binary data"),
        (b"rr\n800\n810\n790\n", "leave out ecg=True"),
        (b"800\n810\n790\n", "leave out ecg=True"),
        (gzip.compress(b"1\n" * 999)[:-9], "gzip file is truncated"),
    ],
    ids=range(6),
)
def test_what_is_no_signal_is_refused(tmp_path, content, message):
    (path := tmp_path / "a.txt").write_bytes(content)
    with pytest.raises(RRFileError, match=rf"a\.txt: .*{message}"):
        read(path)


def test_signals_have_a_size_limit_of_their_own(tmp_path, monkeypatch):
    path = saved(tmp_path, apple_watch())
    monkeypatch.setattr("poincare_hrv.io.files.SIZE_LIMIT", 1000)
    read(path)
    monkeypatch.setattr(channels, "BYTE_LIMIT", 1000)
    with pytest.raises(RRFileError, match="over the limit"):
        read(path)


def test_memory_does_not_grow_with_the_length(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "_PIECE", 30)
    signal = simulated_ecg(beat_times(900), 900, 500)
    path = write_edf(tmp_path / "a.bdf", {"ECG": signal}, 500, bdf=True)
    expected = from_ecg(signal, 500)
    tracemalloc.start()
    recording = read_rr(path, ecg=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.8 * signal.nbytes
    np.testing.assert_allclose(recording.rr, expected.rr, atol=0.001)


def test_progress_is_shown(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(pieces, "_PIECE", 10)
    monkeypatch.setattr("poincare_hrv.core.progress._SECONDS_BETWEEN_LINES", 0)
    read(write_edf(tmp_path / "a.edf", {"ECG": ECG}, FS))
    assert "Finding beats: 3 of 3" in capsys.readouterr().err


def test_written_beats_read_back_with_gaps_times_flags_and_clock(tmp_path):
    time = 40 + BEATS[1:]
    rr = np.where(np.arange(len(time)) == 9, np.nan, 1000 * np.diff(BEATS))
    flags = 1 * (np.arange(len(time)) == 20)
    write_beats(Recording(rr, flags, time, meta={"start_clock": "23:59:10"}), tmp_path / "b.csv")
    back = read_rr(tmp_path / "b.csv")
    np.testing.assert_allclose(back.rr, rr, atol=1e-6)
    np.testing.assert_allclose(back.time, time, atol=1e-6)
    assert (back.flags.tolist(), back.meta["start_clock"]) == (flags.tolist(), "23:59:10")


def test_beats_are_not_written_over_their_signal(tmp_path):
    path = saved(tmp_path, apple_watch())
    with pytest.raises(ValueError, match="the signal itself"):
        write_beats(read(path), path)
    read(path)
