import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import lombscargle
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from experiments.masking import masked, sample
from poincare_hrv import (
    AdaptiveFilter,
    SpectralIndices,
    load_model,
    make_feature_union,
    make_windows,
)
from poincare_hrv.datasets import load_physionet
from tests.series import (
    assert_all_columns,
    assert_columns,
    columns_of,
    each_kind,
    simulated_window,
    sine,
    spans,
)

SAVED = Path(__file__).parent / "saved"
#: It computes what release 0.1.0 did.
FIRST_RELEASE = SpectralIndices(gaps="skip", check_length=False)
BANDS = {"vlf": (0.0033, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4), "total_power": (0, 0.4)}


@each_kind
def test_equals_scipys_periodogram_where_gaps_are_skipped(rr):
    rr = rr[np.argmax(rr > 0) : len(rr) - np.argmax(rr[::-1] > 0)]
    present, mean = ~np.isnan(rr), np.nanmean(rr)
    time = np.cumsum(np.where(present, rr, mean)) / 1000
    step = 1 / (2 * time[-1])
    hertz = step * np.arange(1, len(rr))
    power = lombscargle(time[present], rr[present] - mean, 2 * np.pi * hertz) / len(rr)
    unbroken = len(spans(rr, 2)) / (present.sum() - 1)
    power = (power - (1 - unbroken) * np.nanvar(rr) / len(rr)) / unbroken
    expected = {}
    for name, band in BANDS.items():
        covered = np.clip(hertz + step / 2, *band) - np.clip(hertz - step / 2, *band)
        expected[name] = power @ covered / step
    lf, hf = expected["lf"], expected["hf"]
    expected |= {"lf_hf": lf / hf, "lf_nu": 100 * lf / (lf + hf), "hf_nu": 100 * hf / (lf + hf)}
    assert_all_columns(SpectralIndices(gaps="skip", check_length=False), rr, expected, rel=2e-3)


def test_a_window_without_gaps_is_the_same_either_way_beside_one_with_gaps():
    X = [simulated_window(0, 500, fs=128), simulated_window(1, 500, gaps=0.05)]
    bridged, skipped = (SpectralIndices(gaps=each).transform(X) for each in ("bridge", "skip"))
    assert_array_equal(bridged[0], skipped[0])
    assert (bridged[1] != skipped[1]).all()


def test_an_object_saved_without_the_newer_parameters_skips_gaps_and_checks_no_length():
    saved, rr = SpectralIndices(), simulated_window(1, 60, gaps=0.05)
    del saved.gaps, saved.check_length, saved.strict
    expected = SpectralIndices(gaps="skip", check_length=False).transform([rr])
    assert np.isfinite(expected).all()
    assert_array_equal(saved.transform([rr]), expected)


@pytest.mark.parametrize(("band", "hertz"), [("vlf", 0.02), ("lf", 0.1), ("hf", 0.25)])
@pytest.mark.parametrize("missing", ["none", "single beats", "pairs", "one block"])
def test_a_sine_has_half_its_squared_amplitude(band, hertz, missing):
    rr, rng = sine(hertz), np.random.default_rng(0)
    starts = 2 * rng.choice(500, 50, replace=False)
    tenth = {
        "none": [],
        "single beats": rng.choice(1000, 100, replace=False),
        "pairs": [*starts, *(starts + 1)],
        "one block": range(400, 500),
    }
    rr[list(tenth[missing])] = np.nan
    found = columns_of(SpectralIndices(), rr)
    assert found[band] == pytest.approx(800, rel=0.05)
    assert found["total_power"] - found[band] < 50


def test_white_noise_is_spread_evenly_up_to_half_the_heart_rate():
    rr = np.random.default_rng(0).normal(800, 20, 100_000)
    expected = {"lf": 400 * 0.11 / 0.625, "hf": 400 * 0.25 / 0.625}
    assert_columns(SpectralIndices(), rr, expected, rel=0.03)


def test_a_slow_heart_is_not_counted_twice_through_its_alias():
    # At 40 a minute, 0.3 Hz has its mirror image at 0.367 Hz.
    assert_columns(SpectralIndices(), sine(0.3, mean=1500), {"hf": 800}, rel=0.03)


def test_bands_are_parameters():
    family = SpectralIndices(vlf=(0, 0.2), lf=(0.2, 0.75), hf=(0.75, 2.5))
    assert_columns(family, sine(1.5, 4, mean=180), {"hf": 8, "total_power": 8}, rel=0.03)


def at_rate(per_minute, n_beats, seed=0):
    rr = simulated_window(seed, n_beats)
    return rr * 60_000 / per_minute / rr.mean()


@pytest.mark.parametrize(
    ("seconds", "missing"),
    [(6, [1, 1, 0]), (7, [1, 0, 0]), (30, [1, 0, 0]), (89, [1, 0, 0]), (91, [0, 0, 0])],
)
def test_vlf_needs_90_seconds_and_the_other_bands_one_cycle_of_their_upper_edge(seconds, missing):
    assert np.isnan(SpectralIndices().transform([at_rate(60, seconds)])[0, :3]).tolist() == missing


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_300_beats_give_the_first_releases_numbers_and_can_be_learned_from_at_any_rate():
    X = [at_rate(rate, 300, seed=rate) for rate in range(40, 200, 5)]
    assert_array_equal(SpectralIndices().transform(X), FIRST_RELEASE.transform(X))
    make_pipeline(SpectralIndices(), LogisticRegression()).fit(X, np.arange(len(X)) % 2)


@pytest.mark.parametrize("n_beats", [32, 50, 300, 1000])
def test_which_default_columns_are_defined_does_not_depend_on_the_heart_rate(n_beats):
    X = [at_rate(rate, n_beats) for rate in (40, 60, 90, 130, 195)]
    union = make_feature_union()
    missing = np.isnan(union.transform(X))
    assert union.get_feature_names_out()[(missing != missing[0]).any(axis=0)].tolist() == []


def test_a_window_that_is_mostly_gaps_is_bridged_and_nearer_the_truth_than_with_open_gaps():
    X = sine(0.01, 100, 400) + np.random.default_rng(0).normal(0, 8, (100, 400))
    sparse = masked(X, 0.35)
    assert np.isnan(sparse).mean(axis=1).min() > 0.45
    assert np.isfinite(SpectralIndices().transform(sparse)).all()
    # White noise of SD 8 ms is spread evenly up to half the heart rate, 0.625 Hz.
    hf = 8**2 * 0.25 / 0.625
    assert np.median(SpectralIndices().transform(sparse)[:, 2]) == pytest.approx(hf, rel=0.3)
    assert np.median(FIRST_RELEASE.transform(sparse)[:, 2]) > 3 * hf


@pytest.mark.parametrize("length", [{"beats": 32}, {"beats": 300}, {"seconds": 120}], ids=str)
def test_real_windows_have_every_number_of_the_first_release_but_a_short_vlf(physionet, length):
    """These records hold fast and slow hearts, fibrillation, and much that the filter removes."""
    X = AdaptiveFilter().transform(make_windows(load_physionet("mitdb", physionet), **length).X)
    lost = np.isnan(SpectralIndices().transform(X)) & ~np.isnan(FIRST_RELEASE.transform(X))
    lost[np.nansum(X, axis=1) < 90_000, 0] = False
    assert lost.sum(axis=0).tolist() == [0] * 7


def test_vlf_of_a_short_window_is_as_much_too_low_as_the_manual_says(physionet):
    X = sample(load_physionet("nsr2db", physionet), 20, seconds=300)
    whole = SpectralIndices().transform(X)[:, 0]
    for seconds, share in {90: 0.70, 120: 0.83, 180: 0.97, 240: 1.04}.items():
        start = np.where(np.nancumsum(X, axis=1) <= 1000 * seconds, X, np.nan)
        vlf = SpectralIndices(check_length=False).transform(start)[:, 0]
        assert np.median(vlf / whole) == pytest.approx(share, abs=0.005)


def test_a_model_that_was_trained_without_vlf_under_270_seconds_predicts_as_before():
    """Release 0.2.0 wrote both files, from simulated data. The last series is mostly gaps."""
    saved = json.loads((SAVED / "format2-spectral.json").read_text("utf-8"))
    series = [np.array(text.split(), dtype=float) for text in saved["series"]]
    found = load_model(SAVED / "format2-spectral.phrv").predict(series)["p_chf"]
    assert found.tolist() == pytest.approx(saved["p_chf"], abs=1e-6, nan_ok=True)
