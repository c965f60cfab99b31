from pathlib import Path

import pytest
from click.testing import CliRunner

from poincare_hrv import read_rr
from poincare_hrv.cli.beats import beats
from tests.io.ecg.waveforms import beat_times, errors, simulated_ecg, write_edf

pytest.importorskip("sleepecg")


def test_beats_are_saved_and_the_channel_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    times = beat_times(30)
    write_edf(Path("night.edf"), {"ECG": simulated_ecg(times, 30, 200)}, 200)
    assert "Channel 0 (ECG), chosen by its name" in CliRunner().invoke(beats, "night.edf").output
    found = errors(read_rr("night.edf.beats.csv"), times)
    assert len(found) == len(times) - 1
    assert found.max() < 1
