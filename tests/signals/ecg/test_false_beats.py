"""Whatever passes for a beat and is none must not give an interval, and real beats must stay."""

import warnings

import numpy as np
import pytest

from poincare_hrv import RRFileError, RRFileWarning, from_ecg
from tests.io.signal_files.waveforms import (
    PULSE,
    SINUS,
    VENTRICULAR,
    beat_times,
    errors,
    simulated_ecg,
)
from tests.signals.ecg.test_detection import assert_all_found

pytest.importorskip("sleepecg")
pytestmark = pytest.mark.filterwarnings("error::poincare_hrv.RRFileWarning")

FS, SECONDS = 250, 60
BEATS = beat_times(SECONDS, 1.0)


def waves(beats, shape, fs=FS):
    return simulated_ecg(beats, SECONDS, fs, shape, noise=0)


def ecg(beats=BEATS, shape=SINUS, fs=FS):
    return simulated_ecg(beats, SECONDS, fs, shape)


@pytest.mark.parametrize("t_wave", [(0.3, 0.03, 1.5), (0.3, 0.02, -1.5), (0.38, 0.045, 3)])
def test_a_peaked_t_wave_is_no_beat(t_wave):
    assert_all_found(from_ecg(ecg(shape=[*SINUS[:4], t_wave]), FS), BEATS)


def test_nor_is_one_whose_delay_follows_the_rate_or_that_turns_tall():
    steps = 0.9 + 0.18 * np.sin(1.4 * np.arange(65))
    beats = 0.2 + np.cumsum(steps)
    t_waves = waves(beats + 0.29 * np.sqrt(steps), [(0, 0.025, 1)])
    assert_all_found(from_ecg(ecg(beats, SINUS[:4]) + t_waves, FS), beats)
    assert_all_found(from_ecg(ecg() + waves(BEATS[30:], [(0.27, 0.025, 1.5)]), FS), BEATS)


def test_small_alternate_beats_do_not_halve_the_rate():
    beats = beat_times(SECONDS, 0.6, 0.02)
    with pytest.raises(RRFileError, match="no heartbeat"):
        from_ecg(ecg(beats[::2]) + 0.13 * waves(beats[1::2], SINUS), FS)


@pytest.mark.parametrize("every", [2, 3, 10])
@pytest.mark.parametrize("coupling", [0.38, 0.45])
def test_a_ventricular_beat_as_early_as_a_t_wave_stays(every, coupling):
    beats, early = BEATS.copy(), np.flatnonzero(np.arange(len(BEATS)) % every == 1)
    beats[early] = beats[early - 1] + coupling
    signal = ecg(np.delete(beats, early)) + waves(beats[early], VENTRICULAR)
    assert_all_found(from_ecg(signal, FS), beats, within=8)


@pytest.mark.parametrize(
    ("fs", "height", "lead", "every"), [(500, 2, 0.32, 1), (250, -3, 0.22, 3), (1000, 8, 0.14, 3)]
)
def test_an_atrial_pacing_spike_is_no_beat(fs, height, lead, every):
    spikes = waves(BEATS[::every] - lead, [(0, 0.002, height)], fs)
    assert_all_found(from_ecg(ecg(fs=fs) + spikes, fs), BEATS)


def test_a_couplet_of_narrow_beats_stays():
    beats = BEATS.copy()
    for first in range(5, 55, 10):
        beats[first : first + 2] = beats[first - 1] + np.array([0.65, 1.22])
    assert_all_found(from_ecg(ecg(beats), FS), beats)


def test_a_p_wave_as_strong_as_its_complex_does_not_take_its_place():
    tall = np.arange(len(BEATS)) % 3 == 0
    signal = ecg(shape=SINUS[1:]) + waves(BEATS[tall], [(-0.18, 0.018, 1.6)])
    assert_all_found(from_ecg(signal, FS), BEATS)


@pytest.mark.parametrize(("size", "in_a_row"), [(0.1, 1), (0.2, 1), (0.1, 2)])
def test_a_small_beat_is_found_or_leaves_a_gap(size, in_a_row):
    small = (np.arange(len(BEATS)) + 8) % 13 < in_a_row
    with pytest.warns(RRFileWarning, match="lost"):
        recording = from_ecg(ecg(BEATS[~small]) + size * waves(BEATS[small], SINUS), FS)
    assert errors(recording, BEATS).max() < 5
    assert np.isfinite(recording.rr).sum() >= len(BEATS) - 1 - 2 * small.sum()


@pytest.mark.parametrize("seed", range(4))
def test_a_burst_of_spikes_leaves_no_false_interval(seed):
    random, signal = np.random.default_rng(seed), ecg()
    for start in 15, 30, 45:
        for time in random.uniform(start, start + 0.9, 6):
            signal += waves([time], [(0, 0.009, random.choice([-1.2, 0.9, 1.3]))])
    with pytest.warns(RRFileWarning, match="lost"):
        recording = from_ecg(signal, FS)
    kept = np.isfinite(recording.rr)
    true = np.diff(BEATS)[np.abs(recording.time[kept, None] - BEATS[1:]).argmin(axis=1)]
    assert np.abs(recording.rr[kept] - 1000 * true).max() < 80  # one on time may lie in a burst
    assert kept.sum() > 0.8 * len(BEATS)


def test_a_pulse_wave_that_rests_between_pulses_is_named():
    with pytest.raises(RRFileError, match=r"looks like a pulse wave.*from_ppg"):
        from_ecg(ecg(shape=PULSE), FS)


def test_a_constant_rate_is_questioned():
    with pytest.warns(RRFileWarning, match="trigger or a test signal"):
        from_ecg(1.0 * (np.arange(FS * SECONDS) % 200 < 5), FS)


def animal(interval, scale, fs=1000):
    """A human's ECG, played faster."""
    beats = beat_times(SECONDS, interval * scale, interval * scale / 40)
    return simulated_ecg(beats, SECONDS, fs / scale), beats / scale


@pytest.mark.parametrize(
    ("species", "interval", "scale"),
    [("dog", 0.5, 1.4), ("rabbit", 0.25, 2.8), ("rat", 0.17, 4.5), ("mouse", 0.085, 7)],
)
def test_each_species_is_found_also_in_hum(species, interval, scale):
    signal, beats = animal(interval, scale)
    hum = 0.5 * np.sin(2 * np.pi * 50 * np.arange(len(signal)) / 1000)
    assert_all_found(from_ecg(signal, 1000, species=species), beats, within=0.6)
    with warnings.catch_warnings(action="ignore"):
        recording = from_ecg(signal + hum, 1000, species=species)
    assert errors(recording, beats).max() < 2
    assert np.isfinite(recording.rr).sum() > 0.9 * len(beats)


@pytest.mark.parametrize(("interval", "scale"), [(0.2, 4), (0.17, 4.5), (0.12, 6), (0.085, 7)])
def test_a_heart_too_fast_for_a_human_is_refused_with_the_cure(interval, scale):
    with pytest.raises(RRFileError, match=r"too fast for a human.*species='rat'"):
        from_ecg(animal(interval, scale)[0], 1000)


def test_an_infants_tachycardia_is_not():
    signal, beats = animal(0.26, 1.8)
    with pytest.warns(RRFileWarning, match="23. beats a minute"):
        assert_all_found(from_ecg(signal, 1000), beats)


def test_a_wrong_species_is_explained():
    with pytest.raises(ValueError, match=r"species must be one of.*'cat'"):
        from_ecg(ecg(), FS, species="cat")
    with pytest.raises(RRFileError, match="320 to 20,000 Hz"):
        from_ecg(ecg(), FS, species="mouse")
    with pytest.raises(RRFileError, match="fits a human"):
        from_ecg(ecg(fs=1000), 1000, species="mouse")
