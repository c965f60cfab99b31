import numpy as np
import pandas as pd
import pytest

from poincare_hrv import LongTermIndices
from tests.series import assert_columns, columns_of, each_kind, simulated_window, sine


@each_kind
def test_equals_the_literal_formulas(rr):
    series = pd.Series(rr, copy=True)
    series[100:160] = np.nan
    clock = series.interpolate(limit_area="inside").fillna(0).cumsum().round(6)
    segments = series.groupby(np.ceil(clock / 30_000)).agg(["mean", "std", "sum"])
    counted = segments[(segments["sum"] >= 15_000) & (segments.index * 30_000 <= clock.max())]
    assert 3 <= len(counted) < len(segments) - 1
    expected = {"sdann": counted["mean"].std(), "sdnn_index": counted["std"].mean(), "ulf": np.nan}
    assert_columns(LongTermIndices(segment=30), series.to_numpy(), expected)


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_ulf_is_the_power_of_the_slow_sine_alone(gaps):
    rr = sine(1 / 1200, 100, 9000) + sine(0.02, 50, 9000) - 800
    rr[np.random.default_rng(0).random(9000) < gaps] = np.nan
    assert_columns(LongTermIndices(), rr, {"ulf": 5000}, rel=0.02)


def test_short_windows_have_no_long_term_indices():
    missing = {
        n: np.isnan([*columns_of(LongTermIndices(), simulated_window(0, n)).values()])
        for n in (800, 2000)
    }
    assert missing[800].all()
    assert missing[2000].tolist() == [False, False, True]
