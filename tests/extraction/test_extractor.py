import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.pipeline import make_pipeline

from poincare_hrv import (
    AnnotationFilter,
    QuotientFilter,
    extract_features,
    make_feature_union,
    make_windows,
)
from poincare_hrv.extraction import extractor as extraction
from tests.cohorts import small_cohort

RECORDINGS = small_cohort(("ectopy",), n_subjects=3, n_beats=900)


def test_equals_the_pipeline_however_the_windows_are_shared_out(monkeypatch):
    X = make_windows(RECORDINGS, seconds=60, step=20, flags=True).X
    kept = make_pipeline(AnnotationFilter(), QuotientFilter(threshold=0.1)).fit_transform(X)
    expected = make_feature_union().set_params(grid__n=9).transform(kept)

    options = {"seconds": 60, "step": 20, "filters": ["annotation", "quotient"]}
    options["params"] = {"grid__n": 9, "quotient__threshold": 0.1}
    table = extract_features(RECORDINGS, **options)
    assert_array_equal(table.iloc[:, -expected.shape[1] :], expected)
    assert_array_equal(table["n_kept"], np.isfinite(kept).sum(axis=1))
    assert_array_equal(table["n_intervals"], table["stop"] - table["start"])

    monkeypatch.setattr(extraction, "_BEATS_PER_JOB", 500)
    assert_frame_equal(extract_features(RECORDINGS, n_jobs=2, **options), table, check_exact=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"filters": ["sqare"]}, "'square'.*got 'sqare'"),
        ({"filters": ["square", "annotation"]}, "must be the first"),
        ({"params": {"quotient__threshold": 0.1}}, "not belong to any step in use"),
        ({"params": {"grid__size": 5}}, "no parameter 'size'. Its parameters: n"),
        ({"params": {"grid__n": 0}}, "GridIndices: n must be"),
    ],
)
def test_wrong_settings_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        extract_features(RECORDINGS, **options)
