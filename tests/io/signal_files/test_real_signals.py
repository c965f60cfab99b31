import numpy as np
import pandas as pd
import pytest

from poincare_hrv import RRFileError, from_ecg, read_rr

pytest.importorskip("sleepecg")
pytestmark = pytest.mark.filterwarnings("ignore::poincare_hrv.RRFileWarning")


@pytest.fixture(scope="module")
def experiment():
    pytest.importorskip("neurokit2")
    from experiments import ecg

    return ecg


def test_f1_is_at_least_sleepecgs_and_128_hz_costs_under_a_millisecond(ecg_files, experiment):
    records = experiment.load_records(ecg_files / "mitdb")
    ours, theirs = (
        sum(experiment.count(find(each.signal), each) for each in records)
        for find in (experiment.ours, experiment.with_sleepecg)
    )
    assert experiment.f1(ours) >= experiment.f1(theirs)
    assert np.concatenate([experiment.cost_of_128_hz(each) for each in records[::3]]).mean() < 1


def test_what_is_kept_of_electrode_noise_is_right(ecg_files, experiment):
    (record,) = [
        each for each in experiment.load_records(ecg_files / "nstdb") if each.name == "118e06"
    ]
    counts = experiment.count(experiment.ours(record.signal), record)
    assert counts["right"] / counts["kept"] >= 0.98
    assert counts["kept"] / counts["labelled"] > 0.7


@pytest.mark.parametrize(
    ("name", "column"), [("edf/faros_no_heartbeat.EDF", None), ("nstdb/em", 0), ("nstdb/em", 1)]
)
def test_noise_and_hum_are_refused(ecg_files, name, column):
    with pytest.raises(RRFileError, match="no heartbeat"):
        read_rr(ecg_files / name, ecg=True, column=column)


@pytest.mark.parametrize(
    ("name", "column", "fs", "seconds"),
    [
        ("edf/eegmat_subject00_2.edf", "ECG ECG", 500, 58),
        ("edf/mains_hum.bdf", "Channel 1", 486.2, 27),
        ("text/opensignals.txt", "A2 ECG", 1000, 21),
    ],
)
def test_device_files_give_a_steady_pulse(ecg_files, name, column, fs, seconds):
    recording = read_rr(ecg_files / name, ecg=True)
    assert (recording.meta["column"], round(recording.meta["fs"], 1)) == (column, fs)
    assert np.nansum(recording.rr) > 1000 * seconds
    assert np.nanmax(recording.rr) < 1.6 * np.nanmin(recording.rr)


def test_a_chest_straps_own_intervals_are_matched(ecg_files):
    table = pd.read_csv(path := ecg_files / "text/polar_h10.csv")
    recording, own = read_rr(path, ecg=True), table["rr"].dropna().to_numpy()
    assert abs(len(recording) - len(own)) <= 3
    nearest = [np.abs(own[max(i - 3, 0) : i + 4] - rr).min() for i, rr in enumerate(recording.rr)]
    assert np.nanmedian(nearest) < 1
    np.testing.assert_allclose(
        from_ecg(table["ecg"], recording.meta["fs"]).rr, recording.rr, atol=1e-3
    )
