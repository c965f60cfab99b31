"""Real device files against their manifest, and real recordings against the guards."""

import re

import numpy as np
import pandas as pd
import pytest
import wfdb
from numpy.testing import assert_allclose

from poincare_hrv import RRFileError, read_rr
from poincare_hrv.datasets import load_physionet
from poincare_hrv.signals.waves import resembles_wave

pytestmark = pytest.mark.filterwarnings("ignore::poincare_hrv.RRFileWarning")


def test_every_file_of_the_manifest(rr_files):
    manifest = pd.read_csv(rr_files / "MANIFEST.csv")
    assert len(manifest) > 20
    for row in manifest.itertuples():
        if row.n_intervals == 0:
            with pytest.raises(RRFileError, match="heart rate"):
                read_rr(rr_files / row.file)
            continue
        recording = read_rr(rr_files / row.file)
        present = ~np.isnan(recording.rr)
        rr = recording.rr[present]
        assert len(rr) == row.n_intervals, row.file
        expected = [*map(float, row.first3_ms.split()), row.mean_rr_ms]
        assert_allclose([*rr[:3], rr.mean()], expected, atol=0.0011, err_msg=row.file)
        assert np.sum(~present) == np.nan_to_num(row.n_gaps), row.file
        assert (recording.flags is None) == np.isnan(row.n_flagged), row.file
        if recording.flags is not None:
            assert np.count_nonzero(recording.flags) == row.n_flagged, row.file
            unflagged = rr[recording.flags[present] == 0].mean()
            assert unflagged == pytest.approx(row.mean_unflagged_ms, abs=0.001), row.file


def test_every_tricky_file_that_has_one_result(rr_files):
    expected = pd.read_csv(rr_files / "tricky/EXPECTED.csv")
    n_checked = 0
    for name, result in expected.itertuples(index=False):
        path = rr_files / "tricky" / name
        if result.startswith("Refusal"):
            with pytest.raises(RRFileError, match=r"HRV results|every 33|Git LFS"):
                read_rr(path)
        elif count := re.match(r"(?:With fs=(\d+): )?(\d+) (?:successive )?intervals", result):
            rr = read_rr(path, fs=count[1] and int(count[1])).rr
            assert np.isfinite(rr).sum() == int(count[2]), name
            assert np.isnan(rr).sum() == ("1 gap" in result), name
            if mean := re.search(r"mean ([\d.]+) ms", result):
                assert rr.mean() == pytest.approx(float(mean[1]), abs=0.03), name
        else:
            continue
        n_checked += 1
    assert n_checked >= 27


def test_dropouts_have_their_place_and_length(rr_files):
    recording = read_rr(rr_files / "polar_sensor_logger/control_16.csv")
    gaps = np.flatnonzero(np.isnan(recording.rr))
    assert (gaps - [0, 1, 2]).tolist() == [1559, 1590, 1618]
    assert_allclose(np.diff(recording.time)[gaps - 1], [23.571, 23.158, 25.016], atol=0.002)


def test_float32_beat_times_keep_their_ties(rr_files):
    assert not (read_rr(rr_files / "beat_times/example.beats").rr % 1).any()


@pytest.mark.parametrize(
    "record",
    ["mitdb/203.atr", "nsrdb/16265.atr", "fantasia/f2y02.ecg", "afdb/04043.qrs", "svdb/800.atr"],
)
def test_annotations_agree_with_wfdb(physionet, record):
    path = physionet / record
    annotations = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    beats = annotations.sample[np.isin(annotations.symbol, list("NLRBAaJSVrFejnE/fQ?"))]
    assert_allclose(read_rr(path).rr, np.diff(beats) * 1000 / annotations.fs)


def test_no_interval_spans_ventricular_flutter(physionet):
    recording = read_rr(physionet / "mitdb/207.atr")
    assert np.nanmax(recording.rr[recording.flags == 0]) < 2500
    assert np.isnan(recording.rr).sum() == 5  # of six episodes, two have but one beat between them


@pytest.mark.parametrize("database", ["fantasia", "nsrdb", "mitdb", "afdb"])
def test_no_excerpt_of_real_intervals_is_taken_for_a_wave(physionet, database):
    rng = np.random.default_rng(0)
    for recording in load_physionet(database, physionet):
        rr = recording.rr[~np.isnan(recording.rr)]
        for length in (*[200, 300, 600, 1000] * 4, 2000, len(rr)):
            start = rng.integers(max(len(rr) - length, 1))
            assert resembles_wave(rr[start : start + length]) != "yes", (recording.name, start)


def test_real_signals_are_refused_with_the_option_that_reads_them(ecg_files):
    for name in ("text/opensignals.txt", "edf/mains_hum.bdf", "mitdb/100.dat", "mitdb/100.hea"):
        with pytest.raises(RRFileError, match="ecg=True"):
            read_rr(ecg_files / name)
    for header in sorted(ecg_files.glob("mitdb/*.hea")):
        record = wfdb.rdrecord(header.with_suffix(""), sampto=21_600, physical=False)
        assert resembles_wave(record.d_signal[:, 0].astype(float)) == "yes", header.name
