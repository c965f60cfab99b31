import sys
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from poincare_hrv import RRFileError, RRFileWarning, describe_ecg, from_ppg
from tests.io.signal_files.waveforms import PULSE, SINUS, beat_times, simulated_ecg

pytestmark = pytest.mark.filterwarnings("error::poincare_hrv.RRFileWarning")

FS, SECONDS = 100, 90
BEATS = beat_times(SECONDS, 0.9)
TIME = np.arange(FS * SECONDS) / FS


def wave(beats=BEATS, fs=FS, shape=PULSE, noise=0.003):
    return simulated_ecg(beats, SECONDS, fs, shape, noise)


def errors(recording, beats):
    kept = np.isfinite(recording.rr)
    nearest = np.abs(recording.time[kept, None] - beats[1:]).argmin(axis=1)
    return np.abs(recording.rr[kept] - 1000 * np.diff(beats)[nearest])


@settings(max_examples=25)
@given(
    st.floats(25, 1000), st.floats(0.6, 1.4), st.sampled_from([1e-6, -1, 3000]), st.integers(0, 99)
)
def test_pulses_are_timed_at_any_rate_and_either_way_up(fs, mean, unit, seed):
    beats = beat_times(SECONDS, mean, mean / 25, seed)
    with warnings.catch_warnings(action="ignore"):
        recording = from_ppg(unit * (wave(beats, fs) + 500), fs)
    assert errors(recording, beats).max() < 5
    assert np.isfinite(recording.rr).sum() > 0.9 * len(beats)
    assert recording.meta["ppg"]["inverted"] == (unit < 0)


def test_a_large_sinus_arrhythmia_and_breathing_are_kept():
    beats = 0.5 + np.cumsum(1 + 0.2 * np.sin(1.3 * np.arange(88)))
    recording = from_ppg(wave(beats) * (1 + 0.1 * np.sin(TIME)) + 0.5 * np.sin(1.3 * TIME), FS)
    assert len(recording) == len(beats) - 1
    assert errors(recording, beats).max() < 5


def test_a_tall_dicrotic_wave_is_no_pulse():
    with warnings.catch_warnings(action="ignore"):
        recording = from_ppg(wave(shape=[(0.05, 0.05, 1), (0.35, 0.06, 0.6)]), FS)
    assert errors(recording, BEATS).max() < 3
    assert recording.meta["ppg"]["lost"] < 0.02


def test_a_fast_pulse_with_its_dicrotic_wave_is_not_taken_for_a_rats():
    beats = beat_times(SECONDS, 0.4, 0.008)
    with warnings.catch_warnings(action="ignore"):
        recording = from_ppg(wave(beats, shape=[(0.04, 0.04, 1), (0.24, 0.04, 0.4)]), FS)
    assert errors(recording, beats).max() < 10


def test_a_beat_without_a_pulse_is_a_gap_although_its_neighbours_are_alike():
    beats = beat_times(SECONDS, 1.15, 0.02)
    signal = wave(np.delete(beats, 40), shape=[(0.05, 0.04, 1), (0.13, 0.06, 0.5)], noise=0.0005)
    with pytest.warns(RRFileWarning, match="pulse wave is lost in 1 gap"):
        assert errors(from_ppg(signal, FS), beats).max() < 3


@pytest.mark.parametrize("cause", ["motion", "missing samples", "clipping"])
def test_a_spoilt_stretch_gives_no_false_interval(cause):
    signal, motion = (
        wave(),
        np.convolve(np.random.default_rng(0).normal(size=819), np.ones(20), "valid"),
    )
    signal[4000:4800] += {"motion": motion / 3, "missing samples": np.nan}.get(cause, 9)
    with pytest.warns(RRFileWarning, match="noise" if cause == "motion" else cause):
        recording = from_ppg(signal.clip(None, 3), FS)
    assert errors(recording, BEATS).max() < 20
    assert recording.meta["ppg"]["lost"] < 0.16


@pytest.mark.parametrize("order", range(3), ids=["white", "drift", "smooth drift"])
def test_noise_is_refused(order):
    signal = np.random.default_rng(order).normal(size=len(TIME))
    for _ in range(order):
        signal = signal.cumsum()
    with pytest.raises(RRFileError, match="no heartbeat"):
        from_ppg(signal, FS)


def test_an_ecg_is_named():
    pytest.importorskip("sleepecg")
    with pytest.raises(RRFileError, match=r"looks like an ECG.*from_ecg"):
        from_ppg(wave(fs=250, shape=SINUS), 250)


def test_it_needs_no_extra_and_describes_itself(monkeypatch):
    monkeypatch.setitem(sys.modules, "sleepecg", None)
    assert describe_ecg(from_ppg(-wave(), FS)) == (
        "The signal: 90.0 s at 100 Hz, pulses pointing down; nothing is lost."
    )
