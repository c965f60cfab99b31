"""What holds for all three spectra: gaps, and windows that are too short."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from experiments.masking import masked, sample
from poincare_hrv import AutoregressiveIndices, SpectralIndices, WelchIndices
from poincare_hrv.datasets import load_physionet
from tests.series import simulated_window, sine

each_spectrum = pytest.mark.parametrize(
    "family", [SpectralIndices(), WelchIndices(), AutoregressiveIndices()], ids=lambda f: f.key
)
each_strict_spectrum = pytest.mark.parametrize(
    "family",
    [SpectralIndices(strict=True), WelchIndices(), AutoregressiveIndices()],
    ids=lambda f: f.key,
)


def change_of_lf_and_hf(family, X, share):
    return family.transform(masked(X, share))[:, 1:3] / family.transform(X)[:, 1:3]


@pytest.fixture(scope="module")
def real_windows(physionet):
    records = [f"nsr{number:03}" for number in range(1, 55, 3)]
    return sample(load_physionet("nsr2db", physionet, records=records), 25, seconds=300)


@each_spectrum
def test_real_band_powers_hold_with_a_twentieth_of_the_beats_masked(family, real_windows):
    lf, hf = np.mean(np.abs(change_of_lf_and_hf(family, real_windows, 0.05) - 1) <= 0.25, axis=0)
    assert lf >= 0.97
    assert hf >= 0.90


@each_spectrum
def test_slow_power_does_not_leak_through_gaps_and_noise_is_not_smoothed_away(family):
    X = sine(0.01, 100, 400) + np.random.default_rng(0).normal(0, 8, (100, 400))
    assert np.median(change_of_lf_and_hf(family, X, 0.1), axis=0) == pytest.approx(1, abs=0.08)


@each_strict_spectrum
@pytest.mark.parametrize(
    ("seconds", "missing"),
    [(5, [1, 1, 1]), (20, [1, 1, 0]), (30, [1, 0, 0]), (268, [1, 0, 0]), (272, [0, 0, 0])],
)
def test_a_band_needs_about_one_cycle_of_its_lower_edge(family, seconds, missing):
    rr = simulated_window(0, seconds)
    assert np.isnan(family.transform([rr * 1000 / rr.mean()])[0, :3]).tolist() == missing


@each_spectrum
def test_a_long_gap_counts_as_one_of_ten_intervals(family):
    rr = simulated_window(0, 500)
    nine, ten, many = family.transform([np.insert(rr, 200, [np.nan] * n) for n in (9, 10, 900)])
    assert_array_equal(many, ten)
    assert nine[1] != ten[1]


@each_strict_spectrum
def test_a_window_that_is_mostly_gaps_has_no_spectrum(family):
    rr = simulated_window(0, 600)
    rr[np.arange(600) % 5 > 1] = np.nan
    assert np.isnan(family.transform([rr])).all()
