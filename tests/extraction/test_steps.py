import numpy as np
import pytest
from numpy.testing import assert_allclose

from poincare_hrv import Detrend, DFAIndices, WelchIndices, extract_features
from poincare_hrv.extraction.steps import apply_preset
from tests.series import simulated_window, sine

# What Kubios HRV Standard 3.3.0 printed, by the relative difference that is allowed.
KUBIOS = {
    0.001: """mean_rr 374.0460 sdnn 2.1989 rmssd 3.1556 sd1 2.232448 sd2 2.163289 mean_hr 160.4081
        approximate_entropy 1.6234 sample_entropy 2.1152 dfa_alpha1 0.5313
        dfa_alpha2 0.7729 welch_lf_peak 0.042969 welch_hf_peak 0.214844""",
    1e-5: "sd_hr 0.9420 min_hr 153.2802 max_hr 165.8925 stress_index 92.8626",
    0.01: """welch_vlf 0.1967 welch_lf 0.9197 welch_hf 0.3758 welch_total_power 1.4955
        welch_lf_nu 70.8065 welch_hf_nu 28.9312 welch_lf_hf 2.4474 ar_vlf 0.2112 ar_lf 0.8229
        ar_hf 0.3497 ar_total_power 1.3876 ar_lf_nu 69.9534 ar_hf_nu 29.7307 ar_lf_hf 2.3529""",
    0.02: "ar_lf_peak 0.089844 ar_hf_peak 0.152344",
}


def test_kubios_figures(kubios_reference):
    rr = 1000 * np.loadtxt(kubios_reference / "kubios_series.txt")
    params = {"detrend__smoothing": 256, "welch__segment": 256}
    found = extract_features([rr], preset="kubios", params=params).iloc[0]
    for allowed, text in KUBIOS.items():
        expected = dict(zip(text.split()[::2], map(float, text.split()[1::2]), strict=True))
        assert dict(found[list(expected)]) == pytest.approx(expected, rel=allowed)


def test_no_trend_is_removed_twice():
    rr = simulated_window(0, 500)
    rr[50] = 2500
    filtered = np.where(rr > 2000, np.nan, rr)

    def lf(**params):
        options = {"filters": ["square", "detrend"], "families": "welch", "params": params}
        return extract_features([rr], **options)["welch_lf"]

    assert_allclose(lf(), WelchIndices().transform([filtered])[:, 1])
    expected = WelchIndices(smoothing=None).transform(Detrend().transform([filtered]))[:, 1]
    assert_allclose(lf(welch__smoothing=None), expected)


def test_what_the_user_gives_wins():
    given = {"detrend__smoothing": 100, "rate__smoothing": None, "dfa__short": (4, 9)}
    filters, families, params = apply_preset("kubios", ["adaptive"], None, given)
    assert filters == ["adaptive", "detrend"]
    assert "welch" in families
    assert given.items() <= params.items()
    assert (params["welch__smoothing"], params["dfa__long"]) == (100, (13, 64))


def test_instances_keep_their_parameters():
    detrend, families = Detrend(smoothing=90), [DFAIndices(), "welch"]
    expected = [detrend], families, {"welch__smoothing": 90, "welch__rate": 4}
    assert apply_preset("kubios", detrend, families, None) == expected


def test_no_preset_changes_nothing_and_a_wrong_one_is_explained():
    assert apply_preset(None, None, None, None) == (None, None, None)
    with pytest.raises(ValueError, match=r"'kubios', 'rat', 'mouse', .*; got 'kubois'"):
        apply_preset("kubois", (), None, None)
    with pytest.raises(ValueError, match="one species"):
        apply_preset(["rat", "mouse"], (), None, None)


@pytest.mark.parametrize(
    ("species", "mean", "lf", "hf"), [("rat", 170, 0.4, 1.3), ("mouse", 100, 0.6, 2.5)]
)
def test_a_rodents_waves_fall_into_their_bands(species, mean, lf, hf):
    rr = sine(lf, 2, 3000, mean) + sine(hf, 1, 3000, mean) - mean
    rr += np.random.default_rng(0).normal(0, 0.1, 3000)
    families = ["spectral", "welch", "autoregressive"]
    found = extract_features([rr], filters="square", families=families, preset=["kubios", species])
    for prefix in ("", "welch_", "ar_"):
        assert found[[f"{prefix}lf", f"{prefix}hf"]].iloc[0].tolist() == pytest.approx(
            [2, 0.5], rel=0.1
        )
