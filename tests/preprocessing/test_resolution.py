import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from poincare_hrv import Recording, Requantize, estimate_fs, extract_features
from poincare_hrv.datasets import load_physionet
from poincare_hrv.preprocessing.resolution import at_resolution


def beat_times(seed, n=300, mean=850, sd=40):
    return np.cumsum(np.random.default_rng(seed).normal(mean, sd, n + 1))


def sampled(times, fs):
    return np.round(times * fs / 1000) * 1000 / fs


WRITINGS = {
    "exact": np.diff,
    "whole ms": lambda times: np.diff(times).round(),
    "cut off": lambda times: np.floor(np.diff(times) + 1e-6),
    "beats in whole ms": lambda times: np.diff(times.round()),
    "one decimal": lambda times: np.diff(times).round(1),
    "single precision": lambda times: (np.diff(times) / 1000).astype("f4").astype(float) * 1000,
}


@pytest.mark.parametrize("writing", WRITINGS)
@given(fs=st.sampled_from([30, 64, 100, 125, 128, 130, 250, 256, 360]), seed=st.integers(0, 999))
def test_usual_rates_are_found_however_the_file_wrote_them(writing, fs, seed):
    assert estimate_fs(WRITINGS[writing](sampled(beat_times(seed), fs))) == fs


@given(fs=st.sampled_from([125.44, 175, 333, 486.2, 500, 512]), seed=st.integers(0, 999))
def test_odd_and_high_rates_are_found(fs, seed):
    rr = np.diff(sampled(beat_times(seed), fs))
    assert estimate_fs(rr) == fs
    assert estimate_fs(rr.round()) == pytest.approx(fs, rel=1e-3)


@given(seed=st.integers(0, 9999), n=st.integers(8, 3000), sd=st.floats(2, 100))
def test_no_lattice_is_invented(seed, n, sd):
    rr = np.diff(beat_times(seed, n, sd=sd))
    assert estimate_fs(rr) is None
    assert estimate_fs(rr.round()) == 1000


def test_gaps_and_a_few_edited_intervals_do_not_hide_it():
    rr = np.diff(sampled(beat_times(0, 3000), 128))
    rr[::20] += np.random.default_rng(0).uniform(1, 7, 150)
    rr[5::31] = np.nan
    assert estimate_fs(rr) == estimate_fs(rr.round()) == 128


@pytest.mark.parametrize("rr", [[], [800], [800] * 300, [np.nan] * 5])
def test_one_value_has_no_lattice(rr):
    assert estimate_fs(rr) is None


@pytest.mark.usefixtures("physionet")
@pytest.mark.parametrize("database", ["fantasia", "mitdb", "svdb"])
def test_it_agrees_with_the_headers_of_real_recordings(database):
    for recording in load_physionet(database):
        assert estimate_fs(recording) == recording.meta["fs"]
        assert estimate_fs(recording.rr[:300].round()) == pytest.approx(recording.meta["fs"], 1e-3)


def true_intervals(seed, n=2000):
    return np.random.default_rng(seed).normal(850, 15, n)


def recorded(rr, fs):
    return np.diff(np.round(np.append(0, np.cumsum(rr)) * fs / 1000)) * 1000 / fs


@given(seed=st.integers(0, 999), fs=st.sampled_from([100, 128, 250, 360]))
def test_it_gives_what_the_coarser_recorder_would_have(seed, fs):
    rr = true_intervals(seed, 200)
    assert_allclose(Requantize(fs).transform([rr])[0], recorded(rr, fs))


@pytest.mark.parametrize("fs", [128, 250, 360, 512])
def test_intervals_rounded_to_whole_ms_return_to_their_own_samples(fs):
    rr = recorded(true_intervals(0), fs)
    assert_allclose(Requantize(fs).transform([rr.round()])[0], rr)


def test_gaps_stay_and_no_interval_vanishes():
    moved = Requantize(100).transform([[804, np.nan, 2, 804]])
    assert_array_equal(moved, [[800, np.nan, 10, 800]])


def test_its_key_goes_where_a_filters_does():
    steps = {"filters": "requantize", "families": "time", "params": {"requantize__fs": 100}}
    table = extract_features([[804] * 3], **steps)
    assert table["rmssd"][0] == 10


def test_a_recording_is_never_made_finer():
    coarse, same, fine = (
        Recording(recorded(true_intervals(1), fs).round()) for fs in (100, 128, 500)
    )
    assert at_resolution(coarse, 128) is coarse
    assert at_resolution(same, 128, only_finer=True) is same
    assert (at_resolution(same, 128).rr % 7.8125 == 0).all()
    assert estimate_fs(at_resolution(fine, 128, only_finer=True)) == 128
