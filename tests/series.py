"""Simulated windows and literal helpers that the tests share."""

import numpy as np
import pytest
from hypothesis import strategies as st


def simulated_window(seed, n_beats=300, *, fs=None, gaps=0.0):
    """A wandering series in ms, rounded to samples at ``fs`` Hz, with a share of NaN."""
    rng = np.random.default_rng(seed)
    breathing = 30 * np.sin(np.arange(n_beats) * 1.4 + rng.uniform(0, 6))
    wander = 60 * np.sin(np.arange(n_beats) * 0.05 + rng.uniform(0, 6))
    rr = rng.uniform(650, 1000) + breathing + wander + rng.normal(0, 15, n_beats)
    if fs:
        rr = np.round(rr * fs / 1000) * 1000 / fs
    rr[rng.random(n_beats) < gaps] = np.nan
    return rr


def sine(hertz, amplitude=40, n_beats=1000, mean=800):
    """Intervals that follow a sine in time, not in beats."""
    rr, clock = [], 0
    for _ in range(n_beats):
        rr.append(mean + amplitude * np.sin(2 * np.pi * hertz * clock))
        clock += rr[-1] / 1000
    return np.array(rr)


#: Plain, gappy, quantised, and both, for comparisons with a literal formula.
WINDOW_KINDS = {
    "plain": simulated_window(0),
    "gappy": simulated_window(1, gaps=0.08),
    "128 Hz": simulated_window(2, fs=128),
    "360 Hz, gappy": simulated_window(3, fs=360, gaps=0.08),
}
for _shared in WINDOW_KINDS.values():
    _shared.flags.writeable = False  # so that no test can change them for the next

any_window = st.builds(
    simulated_window,
    st.integers(0, 2**16),
    st.integers(1, 200),
    fs=st.sampled_from([None, 128, 360]),
    gaps=st.sampled_from([0, 0.05, 0.5]),
)


def spans(rr, length):
    """Every run of ``length`` successive intervals that holds no NaN, one per row."""
    runs = [rr[i : i + length] for i in range(len(rr) - length + 1)]
    return np.array([run for run in runs if not np.isnan(run).any()]).reshape(-1, length)


def columns_of(family, rr):
    """A family's result for one window, by column name."""
    return dict(zip(family.get_feature_names_out(), family.transform([rr])[0], strict=True))


each_kind = pytest.mark.parametrize("rr", WINDOW_KINDS.values(), ids=WINDOW_KINDS.keys())


def assert_columns(family, rr, expected, *, rel=1e-8):
    """Compare the columns that ``expected`` names."""
    found = columns_of(family, rr)
    assert {name: found[name] for name in expected} == pytest.approx(
        expected, rel=rel, abs=1e-8, nan_ok=True
    )


def assert_all_columns(family, rr, expected, *, rel=1e-8):
    """Compare with a literal formula, which must cover every column."""
    assert set(expected) == set(family.get_feature_names_out())
    assert_columns(family, rr, expected, rel=rel)


def rotated(x, y):
    """The coordinates along and across the line of identity."""
    return (x + y) / np.sqrt(2), (y - x) / np.sqrt(2)


def r_and_ratio(x, y):
    u, v = rotated(x, y)
    return np.corrcoef(x, y)[0, 1], v.std() / u.std()


def cells(values, bin_width=7.8125):
    return np.floor(np.round(values / bin_width + 0.5, 7)).astype(int)


def fullest(counts):
    """The key of a Counter's highest count; of equals, the lowest."""
    return min(counts, key=lambda key: (-counts[key], key))
