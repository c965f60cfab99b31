import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from poincare_hrv import RRFileError, RRFileWarning, estimate_fs, from_ecg
from poincare_hrv.io.signal_files import describe_ecg
from poincare_hrv.signals import beats as pieces
from tests.io.signal_files.waveforms import P_WAVE, VENTRICULAR, beat_times, errors, simulated_ecg

pytest.importorskip("sleepecg")
pytestmark = pytest.mark.filterwarnings("error::poincare_hrv.RRFileWarning")

FS, SECONDS = 250, 120
BEATS = beat_times(SECONDS)
TIME = np.arange(FS * SECONDS) / FS


def ecg():
    return simulated_ecg(BEATS, SECONDS, FS)


def noise(size, seed=1):
    return np.random.default_rng(seed).normal(size=size)


def assert_all_found(recording, beats, within=1):
    assert len(recording) == len(beats) - 1
    assert np.abs(recording.rr - 1000 * np.diff(beats)).max() < within


@settings(max_examples=25)
@given(
    st.floats(100, 2000),
    st.floats(0.36, 1.5),
    st.sampled_from([1e-6, -1, 3000]),
    st.integers(0, 99),
)
def test_every_beat_is_found_at_any_rate_pulse_and_unit(fs, mean, unit, seed):
    beats = beat_times(40, mean, mean / 25, seed)
    recording = from_ecg(unit * (simulated_ecg(beats, 40, fs, seed=seed) + 500), fs)
    assert_all_found(recording, beats, within=1.5)
    assert np.abs(recording.time - beats[1:]).max() < 0.003
    assert recording.meta["ecg"]["inverted"] == (unit < 0)


def test_beats_at_128_hz_lie_on_no_lattice():
    recording = from_ecg(simulated_ecg(BEATS, SECONDS, 128, noise=0.002), 128)
    assert_all_found(recording, BEATS, within=0.3)
    assert estimate_fs(recording.rr) is None


def test_an_inverted_signal_gives_the_same_beats():
    np.testing.assert_array_equal(from_ecg(-ecg(), FS).time, from_ecg(ecg(), FS).time)


def test_a_beat_is_timed_alike_whether_its_r_or_its_s_is_larger():
    tall_r, deep_s = [(0, 0.011, 1), (0.035, 0.011, -0.2)], [(0, 0.011, 0.3), (0.035, 0.011, -1)]
    breathing = np.sin(BEATS) > 0
    signal = simulated_ecg(BEATS[breathing], SECONDS, FS, tall_r)
    signal += simulated_ecg(BEATS[~breathing], SECONDS, FS, deep_s, noise=0)
    assert_all_found(from_ecg(signal, FS), BEATS, within=8)


@pytest.mark.parametrize("every", [2, 3, 25])
def test_broad_ventricular_beats_are_kept(every):
    beats, early = BEATS.copy(), np.arange(len(BEATS)) % every == 1
    beats[early] -= 0.3
    signal = simulated_ecg(beats[~early], SECONDS, FS)
    signal += simulated_ecg(beats[early], SECONDS, FS, VENTRICULAR, noise=0)
    assert_all_found(from_ecg(signal, FS), beats, within=8)


def test_fibrillation_is_kept():
    beats = 0.5 + np.cumsum(np.random.default_rng(0).uniform(0.35, 1.1, 150))
    assert_all_found(from_ecg(simulated_ecg(beats, beats[-1] + 1, FS), FS), beats, within=1.5)


def test_a_blocked_p_wave_is_no_beat():
    blocked = np.arange(len(BEATS)) % 10 == 5
    signal = simulated_ecg(BEATS[~blocked], SECONDS, FS)
    signal += simulated_ecg(BEATS[blocked], SECONDS, FS, P_WAVE, noise=0)
    assert_all_found(from_ecg(signal, FS), BEATS[~blocked])


def test_a_tall_t_wave_is_no_beat():
    signal = simulated_ecg(BEATS, SECONDS, FS, [(0, 0.011, 1), (0.3, 0.035, 1.1)])
    assert_all_found(from_ecg(signal, FS), BEATS)


@pytest.mark.parametrize("hertz", [50, 60])
def test_hum_and_drift_do_no_harm(hertz):
    disturbed = ecg() + 3 * np.sin(2 * np.pi * hertz * TIME) + 5 * np.sin(TIME)
    assert errors(recording := from_ecg(disturbed, FS), BEATS).max() < 1.5
    assert len(recording) >= len(BEATS) - 3


@pytest.mark.parametrize(
    ("filling", "cause"),
    [
        (np.nan, "missing samples"),
        (-np.inf, "missing samples"),
        (0, "a flat line"),
        (4, "clipping"),
        (0.01 * noise(10 * FS), "noise or no heartbeat"),
        (2 * noise(10 * FS), "noise or no heartbeat"),
        (300 * noise(10 * FS), "noise or no heartbeat"),
    ],
    ids=range(7),
)
def test_a_spoilt_stretch_is_one_gap_with_its_cause(filling, cause):
    signal = ecg()
    signal[50 * FS : 60 * FS] = filling
    with pytest.warns(RRFileWarning, match=rf"% of the ECG is lost in 1 gap: 1\d\.\d s to {cause}"):
        recording = from_ecg(signal, FS)
    ((start, stop, _),) = recording.meta["ecg"]["gaps"]
    assert 47 < start < 50 < 60 < stop < 63
    assert recording.meta["ecg"]["lost"] == pytest.approx((stop - start) / SECONDS)
    assert recording.time[np.isnan(recording.rr)].tolist() == [stop]
    assert errors(recording, BEATS).max() < 2


def test_a_dropout_between_two_beats_is_a_gap_but_one_lost_sample_is_not():
    signal, middle = ecg(), int((BEATS[30] + 0.45) * FS)
    for code in np.nan, 1e12:
        signal[middle] = code
        assert_all_found(from_ecg(signal, FS), BEATS)
    signal[middle : middle + 20] = np.nan
    with pytest.warns(RRFileWarning, match="missing samples"):
        assert np.flatnonzero(np.isnan(from_ecg(signal, FS).rr)).tolist() == [30]


def test_clipped_tips_and_a_resting_baseline_are_no_fault():
    assert_all_found(from_ecg(ecg().clip(None, 0.6), FS), BEATS, within=2)
    coarse = simulated_ecg(BEATS, SECONDS, FS, [(0, 0.011, 1)], noise=0).round(2)
    assert_all_found(from_ecg(coarse, FS), BEATS)


def test_short_bursts_of_noise_are_no_beats():
    signal = ecg()
    for second in range(10, 110, 20):
        signal[second * FS : (second + 1) * FS] = noise(FS, second)
    with pytest.warns(RRFileWarning, match="5 gaps"):
        recording = from_ecg(signal, FS)
    assert errors(recording, BEATS).max() < 3
    assert recording.meta["ecg"]["lost"] < 0.15


def test_a_slipping_electrode_is_no_beat():
    steps = sum(2.0 * (BEATS[beat] + 0.47 < TIME) for beat in range(20, 100, 10))
    assert_all_found(from_ecg(ecg() + steps, FS), BEATS)


@pytest.mark.parametrize(
    "signal",
    [
        noise(len(TIME)),
        noise(len(TIME)).cumsum(),
        np.sin(2 * np.pi * 50.02 * TIME) + 0.01 * noise(len(TIME)),
        np.sin(7 * TIME),
        np.sign(np.sin(7 * TIME)) + 0.01 * noise(len(TIME)),
        simulated_ecg(BEATS, SECONDS, FS, [(0, 0.07, 1), (0.25, 0.08, 0.5)], noise=0.001),
        0 * TIME,
        np.nan * TIME,
    ],
    ids=["white", "drift", "hum", "sine", "square", "pulse wave", "flat", "missing"],
)
def test_a_signal_without_a_heartbeat_is_refused(signal):
    with pytest.raises(RRFileError, match="no heartbeat"):
        from_ecg(signal, FS)


@pytest.mark.parametrize(
    ("signal", "fs", "message"),
    [
        (np.zeros((5000, 2)), 250, r"one lead.*\(5000, 2\)"),
        ("night.edf", 250, "read_rr"),
        (np.zeros(5000), 4, "64 to 20,000 Hz"),
        (np.zeros(5000), None, "fs must be"),
        ([800, 810, 790], 250, "If they are intervals"),
        (np.broadcast_to(np.int8(0), 2**32), 250, "over the limit"),
    ],
    ids=range(6),
)
def test_a_mistake_is_explained(signal, fs, message):
    with pytest.raises(ValueError, match=message):
        from_ecg(signal, fs)


def test_a_wrong_rate_is_questioned():
    with pytest.warns(RRFileWarning, match="Is 110 Hz the right sampling rate"):
        from_ecg(ecg(), 110)


def test_any_container_will_do_and_is_left_unchanged():
    digital = (1000 * ecg()).astype(np.int16)
    expected, copy = from_ecg(digital, FS).rr, digital.astype(float)
    for signal in copy, digital.tolist(), pd.DataFrame(digital), np.ma.masked_array(digital):
        np.testing.assert_array_equal(from_ecg(signal, FS).rr, expected)
    np.testing.assert_array_equal(copy, digital)


def test_pieces_give_the_beats_of_the_whole(monkeypatch):
    whole = from_ecg(ecg(), FS)
    monkeypatch.setattr(pieces, "_PIECE", 17)
    np.testing.assert_allclose(from_ecg(ecg(), FS).rr, whole.rr, atol=0.25)


def test_pieces_that_would_time_different_deflections_agree(monkeypatch):
    monkeypatch.setattr(pieces, "_PIECE", 20)
    r_wave = simulated_ecg(BEATS, SECONDS, FS, [(0, 0.011, 1)], noise=0.002)
    s_wave = simulated_ecg(BEATS, SECONDS, FS, [(0.035, 0.011, -1)], noise=0)
    recording = from_ecg(r_wave * np.linspace(1, 0.4, len(TIME)) + s_wave, FS)
    assert_all_found(recording, BEATS)


def test_the_description_gives_length_rate_polarity_and_loss():
    assert describe_ecg(from_ecg(-ecg(), FS)) == (
        "The signal: 2.0 min at 250 Hz, QRS pointing down; nothing is lost."
    )


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "sleepecg", None)
    with pytest.raises(RRFileError, match=r"poincare-hrv\[ecg\]"):
        from_ecg(ecg(), FS)
