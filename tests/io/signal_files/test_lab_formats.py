"""The files that laboratories have, and legal headers that are seldom seen."""

import gzip
import json
import tracemalloc
import warnings
from contextlib import ExitStack

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.io import savemat

from poincare_hrv import RRFileError, RRFileWarning, from_ecg, plot, read_rr, split_by_events
from poincare_hrv.io.discovery import files_behind, find_files
from poincare_hrv.io.signal_files import wfdb
from tests.io.signal_files.test_signal_files import (
    BEATS,
    ECG,
    FS,
    NOISE,
    ROWS,
    SECONDS,
    TIME,
    read,
    saved,
    table,
)
from tests.io.signal_files.waveforms import errors, write_edf, write_wfdb

pytestmark = pytest.mark.filterwarnings("error::poincare_hrv.RRFileWarning")

TRIGGER = 5.0 * (ROWS % 288 < 7)
JITTERED = 5.0 * np.isin(ROWS // 8, (BEATS * FS * 0.9).astype(int) // 8)


def phases(recording):
    return {part.meta["label"]: len(part) for part in split_by_events(recording)}


def ending_between(start, stop):
    return int(np.sum((BEATS[1:] > start) & (BEATS[1:] <= stop)))


@pytest.mark.parametrize("machine", [TRIGGER, JITTERED], ids=["constant", "jittered"])
def test_a_trigger_does_not_win_over_a_noisy_ecg(tmp_path, machine):
    noisy = np.where(TIME < 8, NOISE, ECG)
    path = saved(tmp_path, table({"a": machine + NOISE / 200, "b": noisy}))
    with pytest.warns(RRFileWarning):
        assert read_rr(path, ecg=True, fs=FS).meta["column"] == "b"


def test_a_trigger_among_noise_is_refused_until_it_is_asked_for(tmp_path):
    path = saved(tmp_path, table({"a": NOISE, "b": TRIGGER}))
    with pytest.raises(RRFileError, match=r"constant rate.*column=1"):
        read_rr(path, ecg=True, fs=FS)
    with pytest.warns(RRFileWarning, match="test signal"):
        assert read_rr(path, ecg=True, fs=FS, column=1).rr == pytest.approx(800, abs=0.5)


def test_an_eeg_systems_label_for_its_ecg(tmp_path):
    signals = {"EEG FP1-REF": NOISE, "PHOTIC-REF": TRIGGER, "EEG EKG1-REF": ECG}
    assert read(write_edf(tmp_path / "a.edf", signals, FS)).meta["column"] == "EEG EKG1-REF"


def test_edf_with_an_old_count_or_decimal_commas(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"ECG": ECG}, FS, data_record_duration=0.5)
    content = path.read_bytes()
    path.write_bytes(content[:244] + content[244:512].replace(b".", b",") + content[512:])
    read(path)
    path.write_bytes(content[:236] + b"20      " + content[244:])
    with pytest.warns(RRFileWarning, match="counts 20 records, but all 60"):
        read(path)


def test_continuous_edf_with_an_onset_a_little_early(tmp_path):
    import edfio

    notes = [edfio.EdfAnnotation(0, None, "room for longer onsets")]
    path = write_edf(tmp_path / "a.edf", {"ECG": ECG}, FS, annotations=notes)
    content = path.read_bytes()
    assert b"+9\x14\x14\0\0\0\0\0" in content
    path.write_bytes(content.replace(b"+9\x14\x14\0\0\0\0", b"+8.994\x14\x14"))
    read(path)


@pytest.mark.parametrize("first_line", ["a 1 360 0", "a 1 3.6e2 10800", "a 1 360", "a 1 3.6E+2/1"])
def test_legal_wfdb_headers(tmp_path, first_line):
    header = write_wfdb(tmp_path, "a", {"II": ECG}, FS)
    header.write_text(header.read_text().replace("a 1 360 10800", first_line))
    assert read(header).meta["fs"] == FS


def test_wfdb_says_when_its_header_leaves_samples_out(tmp_path):
    header = write_wfdb(tmp_path, "a", {"II": ECG}, FS)
    header.write_text(header.read_text().replace("360 10800", "360 5400"))
    with pytest.warns(RRFileWarning, match="holds 10,800 samples, but only the 5,400 stated"):
        read_rr(header, ecg=True)


def test_wfdb_segments_without_a_total(tmp_path):
    signal = np.append([-1, 2], ECG[2:])
    write_wfdb(tmp_path, "one", {"II": signal[:4000]}, FS)
    write_wfdb(tmp_path, "two", {"II": signal[4000:]}, FS)
    (header := tmp_path / "all.hea").write_text("all/2 1 360\none 4000\ntwo 6800\n")
    assert errors(read_rr(header, ecg=True), BEATS).max() < 1


def test_wfdbs_differences_keep_their_level_from_block_to_block(tmp_path, monkeypatch):
    monkeypatch.setattr(wfdb, "_FRAMES_AT_ONCE", 1000)
    digital = np.rint(200 * (ECG + 3 * np.sin(TIME / 3))).astype(int) + 40
    np.diff(digital, prepend=digital[0]).astype(np.int8).tofile(tmp_path / "a.dat")
    (header := tmp_path / "a.hea").write_text(
        f"a 1 360 10800\na.dat 8 200(10)/mV 8 0 {digital[0]} 0 0 II\n"
    )
    with ExitStack() as stack:
        samples = wfdb.open_wfdb(header, stack).channels[0].read(2500, 9000)
    np.testing.assert_allclose(samples, (digital[2500:9000] - 10) / 200, atol=1e-9)


ARRAYS = {
    "vector.npy": (lambda path: np.save(path, ECG.astype(">f4")), FS),
    "matrix.npy": (lambda path: np.save(path, np.column_stack([TIME, ECG])), None),
    "named.npz": (lambda path: np.savez(path, ecg=ECG, resp=NOISE, fs=FS, peaks=ROWS[::99]), None),
    "packed.npz": (lambda path: np.savez_compressed(path, t=1.7e9 + TIME, x=ECG), None),
    "rates.npz": (lambda path: np.savez(path, ecg=ECG, ecg_fs=FS, fs=50), None),
    "biopac.mat": (lambda path: savemat(path, {"data": ECG, "isi": 1000 / FS}), None),
    "plain.mat": (lambda path: savemat(path, {"ecg": ECG, "Fs": FS}), None),
    "struct.mat": (
        lambda path: savemat(path, {"s": {"EKG": ECG, "srate": FS}}, do_compression=True),
        None,
    ),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_arrays(tmp_path, name):
    write, fs = ARRAYS[name]
    write(path := tmp_path / name)
    read(path, fs=fs)
    with pytest.raises(RRFileError, match=r"ecg=True|signal|sampling clock|peaks"):
        read_rr(path, column={"named.npz": "ecg"}.get(name))
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(RRFileError, match="truncated or damaged"):
        read(path, fs=fs)


def test_an_array_is_not_loaded_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("poincare_hrv.signals.beats._PIECE", 30)
    savemat(path := tmp_path / "a.mat", {"ecg": np.tile(ECG, 90), "fs": FS}, do_compression=True)
    tracemalloc.start()
    with warnings.catch_warnings(action="ignore"):
        recording = read_rr(path, ecg=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert recording.duration > 89 * SECONDS
    assert peak < 0.7 * 90 * ECG.nbytes


def test_bids_with_an_inherited_sidecar(tmp_path):
    (folder := tmp_path / "sub-01" / "func").mkdir(parents=True)
    rows = table({"a": TRIGGER, "b": ECG}, header=False, sep="\t")
    (path := folder / "sub-01_task-rest_physio.tsv.gz").write_bytes(gzip.compress(rows.encode()))
    sidecars = {
        tmp_path / "dataset_description.json": {},
        tmp_path / "task-rest_physio.json": {
            "SamplingFrequency": 9,
            "Columns": ["trigger", "cardiac"],
        },
        tmp_path / "task-other_physio.json": {"Columns": []},
        folder / "sub-01_task-rest_physio.json": {"SamplingFrequency": FS, "StartTime": -10},
    }
    for file, facts in sidecars.items():
        file.write_text(json.dumps(facts))
    (folder / "sub-01_task-rest_events.tsv").write_text("onset\tduration\ttrial_type\n0\t10\tgo\n")
    assert phases(read(path)) == {"go": ending_between(10, 20)}
    for name in "participants.tsv", "sub-01_scans.tsv", "sub-01_bold.nii.gz", "sub-01_bold.json":
        (folder / name).touch()
    assert find_files([tmp_path], ecg=True) == [path]
    assert tmp_path / "task-rest_physio.json" in files_behind(path, ecg=True)
    file.write_text(json.dumps({"SamplingFrequency": FS, "Columns": ["cardiac"]}))
    with pytest.raises(RRFileError, match="Columns with 2 names"):
        read(path)


def labchart(rows, comments, has_time=True):
    lines = [
        f"Interval=\t{1 / FS} s",
        "ExcelDateTime=\t4.38315e+04\t01/01/20 12:30:00.000",
        "TimeFormat=\tStartOfBlock",
        "ChannelTitle=\tChannel 1\tECG",
        "Range=\t10.000 V\t2.000 mV",
    ]
    for row in rows:
        cells = [TIME[row - rows[0]], TRIGGER[row], ECG[row]][0 if has_time else 1 :]
        lines.append("\t".join([*map(str, cells), *comments.get(row, [])]))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("has_time", [True, False])
def test_labchart_with_its_comments_as_events(tmp_path, has_time):
    text = labchart(ROWS, {0: ["#* rest"], 20 * FS: ["#2 dose = 5 mg "]}, has_time)
    recording = read(saved(tmp_path, text))
    assert (recording.meta["column"], recording.meta["start_clock"]) == ("ECG", "12:30:00")
    assert phases(recording) == {
        "rest": ending_between(0, 20),
        "dose = 5 mg": ending_between(20, 30),
    }


@pytest.mark.parametrize("has_time", [True, False])
def test_each_of_labcharts_blocks_has_its_own_time(tmp_path, has_time):
    first, second = labchart(ROWS[:5000], {}, has_time), labchart(ROWS[5400:], {}, has_time)
    later = second.replace("4.38315e+04", str(43831.5 + 615 / 86400))
    with pytest.warns(RRFileWarning, match="1 gap"):
        recording = read_rr(saved(tmp_path, first + later), ecg=True)
    assert errors(recording, BEATS + 600 * (BEATS > 15)).max() < 1
    with pytest.raises(RRFileError, match="different channels"):
        read(saved(tmp_path, first + later.replace("Channel 1\tECG", "ECG\tChannel 1")))
    with pytest.raises(RRFileError, match="different sampling rates"):
        read(saved(tmp_path, first + later.replace(f"{1 / FS} s", "0.001 s")))


@pytest.mark.parametrize(("separator", "has_time"), [("\t", True), (",", True), ("\t", False)])
def test_biopacs_text(tmp_path, separator, has_time):
    columns = {"min": TIME / 60, "CH1": TRIGGER, "CH2": ECG, "": ""}
    counts = ["", "10800 samples", "10800 samples", ""]
    if not has_time:
        del columns["min"], counts[0]
    titles, rows = table(columns, sep=separator).split("\n", 1)
    header = f"rest.acq\n{1000 / FS} msec/sample\n2 channels\nAnalog input\nVolts\nECG100C\nmV\n"
    text = f"{header}{titles}\n{separator.join(counts)}\n{rows}"
    assert read(saved(tmp_path, text)).meta["column"] == "ECG100C"


def test_a_damaged_acqknowledge_file(tmp_path):
    pytest.importorskip("bioread")
    (path := tmp_path / "a.acq").write_bytes(b"\0\0\x2d\0\0\0" + bytes(range(200)))
    with pytest.raises(RRFileError, match="AcqKnowledge file is truncated or damaged"):
        read(path)


@pytest.fixture
def raw():
    mne = pytest.importorskip("mne")
    info = mne.create_info(["Fz", "STI 014", "EXG3"], FS, ["eeg", "stim", "ecg"])
    raw = mne.io.RawArray([NOISE, TRIGGER, ECG], info, first_samp=1000, verbose="error")
    return raw.set_annotations(mne.Annotations([5, 15, 2], [10, 15, 1], ["a", "b", "BAD_blink"]))


def test_an_mne_raw_object_and_its_file(raw, tmp_path):
    raw.save(path := tmp_path / "a_raw.fif", verbose="error")
    for recording in from_ecg(raw), read(path):
        assert errors(recording, BEATS).max() < 1
        assert phases(recording) == {"a": ending_between(5, 15), "b": ending_between(15, 30)}
    assert plot.ecg_strips(from_ecg(raw), raw, ax=Figure().subplots()).lines


def test_no_interval_joins_two_of_mnes_recordings(raw):
    raw.append(raw.copy())
    with pytest.warns(RRFileWarning, match="a break"):
        assert np.isnan(from_ecg(raw).rr).sum() == 1


def test_brainvision(tmp_path):
    pytest.importorskip("mne")
    np.column_stack([NOISE, ECG]).astype("<f4").tofile(tmp_path / "a.eeg")
    (header := tmp_path / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=2\n"
        f"SamplingInterval={1e6 / FS}\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=Fz,,1,mV\nCh2=ECG,,1,mV\n"
    )
    (tmp_path / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "[Marker Infos]\nMk1=New Segment,,1,1,0\nMk2=Stimulus,S  1,3601,1,0\n"
    )
    assert phases(read(header)) == {"Stimulus/S 1": ending_between(10, 30)}
    assert find_files([tmp_path], ecg=True) == [header]
    assert len(files_behind(header, ecg=True)) == 3


def test_the_content_decides_where_an_ending_only_resembles_a_lab_format(tmp_path):
    read(write_edf(tmp_path / "night.eeg", {"ECG": ECG}, FS))
    (path := tmp_path / "rest.acq").write_text("800\n810\n790\n")
    assert read_rr(path).rr.tolist() == [800, 810, 790]
