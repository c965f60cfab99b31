"""Intervals as people hold them give the same result at every entry."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from poincare_hrv import (
    Recording,
    RecordingFeatures,
    SquareFilter,
    TimeDomainIndices,
    extract_features,
    from_peaks,
    from_table,
    gridded_plot,
    make_feature_union,
    make_windows,
)

RR = np.array([800.0, 820, 790, 810, 780, 830])
STAMPS = pd.Series(pd.Timestamp("2020-01-01") + pd.to_timedelta(np.cumsum([0, *RR]), "ms"))
DELTAS = STAMPS.diff()  # it begins with NaT
SERIES = {
    "pandas": DELTAS,
    "pandas in ms": DELTAS.astype("timedelta64[ms]"),
    "index": pd.TimedeltaIndex(DELTAS),
    "numpy": DELTAS.to_numpy(),
    "objects": DELTAS.astype(object),
    "list": [None, *(datetime.timedelta(milliseconds=each) for each in RR)],
    "polars": pl.Series(STAMPS.to_numpy()).diff(),
    "masked": np.ma.masked_equal([5, *RR], 5),
}
ROWS = np.array([RR, RR + 100])
BATCHES = {
    "polars lists": pl.Series(ROWS.tolist()),
    "polars frame of lists": pl.DataFrame({"rr": ROWS.tolist()}),
    "polars arrays": pl.DataFrame({"rr": ROWS}),
    "polars wide": pl.DataFrame(ROWS, orient="row"),
    "pandas lists": pd.DataFrame({"rr": ROWS.tolist()}),
    "aeon": ROWS[:, np.newaxis],
    "aeon list": list(ROWS[:, np.newaxis]),
    "tslearn": ROWS[:, :, np.newaxis],
    "timedeltas": ROWS.astype("timedelta64[ms]"),
    "frame of timedeltas": pd.DataFrame(ROWS.astype("timedelta64[ms]")),
}
FAMILY = TimeDomainIndices()
MEAN_RR = {
    "family": lambda X: FAMILY.transform(X)[:, 0],
    "union": lambda X: make_feature_union(["time"]).fit_transform(X)[:, 0],
    "filter": lambda X: np.nanmean(SquareFilter().fit_transform(X), axis=1),
    "recordings": lambda X: RecordingFeatures(FAMILY).fit_transform(X)[:, 0],
    "windows": lambda X: np.nanmean(make_windows(X).X, axis=1),
    "table": lambda X: extract_features(X, families=["time"])["mean_rr"],
}


@pytest.mark.parametrize("series", SERIES.values(), ids=SERIES)
def test_timedeltas_and_masks(series):
    for mean_rr in MEAN_RR.values():
        assert_allclose(mean_rr([series]), [805])
    assert_array_equal(Recording(series).rr, [np.nan, *RR])
    assert_array_equal(gridded_plot(series, 3), gridded_plot(RR, 3))


@pytest.mark.parametrize("name", BATCHES)
@pytest.mark.parametrize("entry", MEAN_RR)
def test_batches(name, entry):
    if name in ("polars wide", "frame of timedeltas") and entry in ("windows", "table"):
        with pytest.raises(ValueError, match="from_table"):
            MEAN_RR[entry](BATCHES[name])
    else:
        assert_allclose(MEAN_RR[entry](BATCHES[name]), [805, 905])


def test_ragged_polars_lists_with_a_null():
    column = pl.Series([[800, None, 820], [900, 910]])
    assert_allclose(MEAN_RR["family"](column), [810, 905])
    with pytest.raises(ValueError, match="Row 1 is None"):
        FAMILY.transform(pl.Series([[800.0], None]))


def test_times_as_timedeltas():
    since_start = STAMPS - STAMPS[0]
    assert_allclose(Recording(RR, time=since_start[1:]).time, np.cumsum(RR) / 1000)
    assert_allclose(from_peaks(since_start, fs=250).rr, RR)
    assert_allclose(from_table(pd.DataFrame({"rr": DELTAS[1:]}))[0].rr, RR)


@pytest.mark.parametrize(
    "entry", [Recording, lambda x: FAMILY.transform([x]), lambda x: from_peaks(x, 1)]
)
def test_dates_are_refused_with_the_cure(entry):
    with pytest.raises(ValueError, match=r"times\.diff\(\)"):
        entry(STAMPS)


def test_a_recordings_own_table_is_no_batch_of_windows():
    with pytest.raises(ValueError, match="a row for each interval"):
        FAMILY.transform(Recording(RR).to_frame())
