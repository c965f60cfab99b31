import re
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest

from poincare_hrv import RRFileError, from_ecg, read_rr, split_by_events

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
    assert experiment.f1(ours) >= max(experiment.f1(theirs), 0.984)
    assert ours["true"] / ours["kept"] > 0.998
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


def test_animals_reach_an_f1_of_98_percent(ecg_files, experiment):
    scores = experiment.on_animals(ecg_files / "animals")["F1"]
    assert len(scores) >= 3
    assert scores.min() >= 0.98


def test_pulse_intervals_are_right_more_often_than_neurokits(ppg_files, experiment):
    from experiments import ppg

    table = ppg.compare(ppg.load_records(ppg_files / "bidmc"))
    lead = table["from_ppg"] - table["NeuroKit2"]
    assert lead["within 20 ms %"] >= 7
    assert lead["recovered %"] >= -3


def skip_without_bioread():
    pytest.importorskip("bioread")
    if version("bioread").startswith("3.0"):
        pytest.skip("This bioread is older than the extra asks for.")


def test_each_tricky_file_gives_its_expected_intervals(ecg_files):
    skip_without_bioread()
    expected = pd.read_csv(ecg_files / "tricky/EXPECTED.csv", keep_default_na=False)
    for name, flags, right in expected.iloc[:, :3].itertuples(index=False):
        given = dict(re.findall(r"--(\w+) ([^-]\S*)", flags))
        options = {"ppg" if name == "ppg.csv" else "ecg": "--ecg" in flags}
        options |= {"fs": float(given["fs"])} if "fs" in given else {}
        rr = read_rr(ecg_files / "tricky" / name, species=given.get("preset"), **options).rr
        if figures := re.search(r"(\d+) intervals, median ([\d.]+) ms(?:, RMSSD ([\d.]+))?", right):
            has_gaps = np.isnan(rr).any()
            assert np.isfinite(rr).sum() == pytest.approx(int(figures[1]), rel=0.2 * has_gaps), name
            assert np.nanmedian(rr) == pytest.approx(
                float(figures[2]), rel=0.04 if has_gaps else 0.002
            ), name
            rmssd = np.sqrt(np.nanmean(np.diff(rr) ** 2))
            assert rmssd == pytest.approx(
                float(figures[3] or rmssd), rel=0.15 if has_gaps else 0.06
            ), name


def test_acqknowledge_with_its_segments_as_events(ecg_files, tmp_path):
    skip_without_bioread()
    recording = read_rr(path := ecg_files / "tricky/biopac.acq", ecg=True)
    assert [part.meta["label"] for part in split_by_events(recording)] == ["Segment 1", "Segment 2"]
    assert [cause for *_, cause in recording.meta["ecg"]["gaps"]] == ["a break in the recording"]
    (cut := tmp_path / "cut.acq").write_bytes(path.read_bytes()[:40_000])
    with pytest.raises(RRFileError, match="truncated or damaged"):
        read_rr(cut, ecg=True)
