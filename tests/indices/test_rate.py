from collections import Counter

import numpy as np
import pytest
from scipy.signal import filtfilt

from poincare_hrv import Detrend, RateIndices
from tests.series import (
    assert_all_columns,
    assert_columns,
    cells,
    columns_of,
    each_kind,
    fullest,
    simulated_window,
    spans,
)


def literal_tinn(rr):
    counts = Counter(cells(rr))
    apex, bins = fullest(counts), np.arange(min(counts) - 40, max(counts) + 41)
    heights = np.array([counts[each] for each in bins])
    errors = {
        (n, m): np.sum((heights - np.interp(bins, [n, apex, m], [0, counts[apex], 0])) ** 2)
        for n in bins[bins < apex]
        for m in bins[bins > apex]
    }
    n, m = min(errors, key=errors.get)
    return (m - n) * 7.8125


@each_kind
def test_equals_the_literal_formulas(rr):
    present, means = rr[~np.isnan(rr)], (60_000 / spans(rr, 5)).mean(axis=1)
    amplitude = 100 * max(Counter(present.round(6) // 50).values()) / len(present)
    expected = {
        "mean_hr": 60_000 / present.mean(),
        "sd_hr": np.std(60_000 / present, ddof=1),
        "min_hr": means.min(),
        "max_hr": means.max(),
        "tinn": literal_tinn(present),
        "stress_index": np.sqrt(amplitude / (2 * np.median(present) * np.ptp(present) / 1e6)),
    }
    assert_all_columns(RateIndices(), rr, expected)


def test_tinn_of_a_triangle_is_its_base_whatever_lies_far_outside():
    rr = np.repeat(np.arange(101, 107) * 7.8125, [10, 20, 30, 40, 50, 25])
    assert_columns(RateIndices(), np.append(rr, [400, 1900]), {"tinn": 7 * 7.8125})


@each_kind
def test_smoothing_moves_the_spread_and_not_the_extremes(rr):
    plain, steady = (columns_of(RateIndices(), each) for each in (rr, Detrend().transform([rr])[0]))
    expected = plain | {name: steady[name] for name in ("sd_hr", "tinn", "stress_index")}
    assert_all_columns(RateIndices(smoothing=500), rr, expected)


@pytest.mark.parametrize("first", [400, 800, 1500])
def test_kubios_extremes_are_those_of_filtfilt_whatever_the_padding(first):
    rr = np.append(first, simulated_window(0, 60))
    rates = 60_000 / filtfilt(np.ones(5) / 5, 1, rr)
    padded = np.pad(rr, (3, 20), constant_values=np.nan)
    expected = {"min_hr": rates.min(), "max_hr": rates.max()}
    for each in (rr, padded):
        assert_columns(RateIndices(kubios=True), each, expected)


def test_kubios_extremes_reach_across_no_gap():
    rr = [1000] * 10 + [np.nan, 500, 500, np.nan] + [750] * 10
    assert_columns(RateIndices(kubios=True), np.array(rr), {"min_hr": 60, "max_hr": 80})


def test_kubios_stress_index_ignores_the_reports_smoothing():
    rr = simulated_window(1) + np.linspace(0, 300, 300)
    found = [columns_of(RateIndices(smoothing=s, kubios=True), rr) for s in (None, 50, 500)]
    assert len({each["stress_index"] for each in found}) == 1
    assert len({each["sd_hr"] for each in found}) == 3
