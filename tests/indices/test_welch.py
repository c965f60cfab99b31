import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import welch

from poincare_hrv import WelchIndices, explain_missing, welch_spectrum
from tests.series import assert_all_columns, assert_columns, simulated_window, sine
from tests.spectra import literal_columns, literal_signal


@pytest.mark.parametrize(("smoothing", "segment"), [(500, 100), (None, 100), (500, 500)])
def test_equals_scipys_welch(smoothing, segment):
    rr = simulated_window(2, 450, fs=128)
    signal = literal_signal(rr, smoothing)[2]
    size = min(4 * segment, len(signal))
    hertz, density = welch(signal, 4, nperseg=size, nfft=4 * segment, detrend=False)
    spectrum = welch_spectrum(rr, smoothing=smoothing, segment=segment)
    assert_allclose(spectrum.index, hertz)
    assert_allclose(spectrum, density, rtol=1e-5, atol=1e-6)
    expected = literal_columns("welch_", hertz, density)
    for name, (low, high) in {"vlf": (0, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}.items():
        inside = (hertz.round(9) >= low) & (hertz.round(9) <= high)
        expected[f"welch_{name}_peak"] = hertz[np.argmax(density * inside)]
    assert_all_columns(WelchIndices(smoothing=smoothing, segment=segment), rr, expected, rel=1e-5)


def test_a_rats_heart_needs_a_higher_rate_and_says_so():
    rr = sine(1.2, 4, 3000, mean=170)
    assert welch_spectrum(rr).empty
    assert "faster than the resampling rate of 4 Hz" in explain_missing(rr, "welch")["welch_hf"]
    with pytest.raises(ValueError, match="rate must be at least 5"):
        WelchIndices(hf=(0.75, 2.5)).transform([rr])
    assert_columns(WelchIndices(hf=(0.75, 2.5), rate=20), rr, {"welch_hf": 8}, rel=0.02)
