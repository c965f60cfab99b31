from pathlib import Path

import pytest
from click.testing import CliRunner

from poincare_hrv import read_rr
from poincare_hrv.cli.beats import beats
from tests.io.signal_files.waveforms import beat_times, errors, simulated_ecg, write_edf

pytest.importorskip("sleepecg")


def test_beats_are_saved_and_the_channel_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    times = beat_times(30)
    write_edf(Path("night.edf"), {"ECG": simulated_ecg(times, 30, 200)}, 200)
    assert "Channel 0 (ECG), chosen by its name" in CliRunner().invoke(beats, "night.edf").output
    found = errors(read_rr("night.edf.beats.csv"), times)
    assert len(found) == len(times) - 1
    assert found.max() < 1


def test_many_files_keep_their_folders_and_a_bad_one_costs_only_itself(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, folder in enumerate(("nights/a", "nights/b")):
        Path(folder).mkdir(parents=True)
        ecg = simulated_ecg(beat_times(30, seed=seed), 30, 200)
        write_edf(Path(folder, "1.edf"), {"ECG": ecg}, 200)
    write_edf(Path("nights/a/2.edf"), {"ECG": simulated_ecg([], 30, 200)}, 200)
    result = CliRunner().invoke(beats, "nights -o nights")
    assert (result.exit_code, "1 of 3 files could not be used" in result.stderr) == (1, True)
    for seed, folder in enumerate("ab"):
        found = read_rr(f"nights/{folder}/1.edf.beats.csv")
        assert errors(found, beat_times(30, seed=seed)).max() < 1
    result = CliRunner().invoke(beats, "nights -o nights --skip-unusable")
    assert result.exit_code == 0
    assert "Left out because no heartbeat was found: 1 recording." in result.stderr
    assert "need a folder" in CliRunner().invoke(beats, "nights -o all.csv").stderr


def test_the_beats_do_not_replace_the_table_of_edits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_edf(Path("night.edf"), {"ECG": simulated_ecg(beat_times(30), 30, 200)}, 200)
    Path("edits.csv").write_text(table := "recording,action,start,stop\nnight,leave out,5,9\n")
    result = CliRunner().invoke(beats, "night.edf --edits edits.csv -o edits.csv")
    assert "is an input too" in result.stderr
    assert Path("edits.csv").read_text() == table
