"""What holds for every filter and family, present and future."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.utils.estimator_checks import check_estimator

import poincare_hrv
from poincare_hrv import AnnotationFilter
from poincare_hrv.core.validation import check_windows
from poincare_hrv.extraction.steps import STEPS
from poincare_hrv.filters import FILTERS
from poincare_hrv.indices.union import FAMILIES
from tests.series import any_window, simulated_window


class FlagsAdded(AnnotationFilter):
    """AnnotationFilter on 2-D input, the only kind that scikit-learn's checks can make."""

    def _check_input(self, X):
        rr = check_windows(X)
        return super()._check_input(np.stack([rr, rr > 900], axis=2))

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = True
        return tags


EVERY_FILTER = {**FILTERS, "annotation": FlagsAdded}
PREPROCESSORS = {key: kind for key, kind in STEPS.items() if key not in FILTERS}
EVERY_ESTIMATOR = {**EVERY_FILTER, **PREPROCESSORS, **FAMILIES}
FIXED_WIDTH_CHECKS = {"check_n_features_in_after_fitting": "windows may have any width"}
DEGENERATE = {
    "constant": np.full(120, 813.889),
    "one beat": np.array([800.0]),
    "two beats": np.array([800.0, 850.0]),
    "all NaN": np.full(120, np.nan),
    "alternating": np.tile([702.778, 913.889], 60),
    "no two in a row": np.tile([800.0, np.nan, 830.0, np.nan], 30),
    "an hour-long interval": np.append(simulated_window(0, 120), 3.6e6),
    "zero and negative": np.append(simulated_window(0, 120) - 800, [0.0, 0.0]),
    "absurdly large": np.append(simulated_window(0, 120), [1e300, -1e300, 5.0]),
}


def each(estimators):
    return pytest.mark.parametrize("kind", estimators.values(), ids=estimators.keys())


def assert_same(actual, expected):
    assert_allclose(actual, expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("kind", [*STEPS.values(), *FAMILIES.values()])
def test_is_public(kind):
    assert getattr(poincare_hrv, kind.__name__) is kind


@each(EVERY_ESTIMATOR)
@pytest.mark.filterwarnings("ignore::poincare_hrv.UnitWarning")
def test_scikit_learn_checks(kind):
    results = check_estimator(kind(), expected_failed_checks=FIXED_WIDTH_CHECKS, on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 30


@each(EVERY_ESTIMATOR)
@given(windows=st.lists(any_window, min_size=1, max_size=3), padding=st.integers(1, 40))
def test_padding_batch_and_raggedness_change_nothing(kind, windows, padding):
    estimator = kind()
    padded = np.full((len(windows), max(map(len, windows)) + padding), np.nan)
    for row, window in zip(padded, windows, strict=True):
        row[: len(window)] = window
    from_padded, from_ragged = estimator.transform(padded), estimator.transform(windows)
    for row, window in enumerate(windows):
        alone = estimator.transform([window])[0]
        assert_same(from_padded[row, : len(alone)], alone)
        assert_same(from_ragged[row, : len(alone)], alone)


@each(FAMILIES)
def test_padding_does_not_even_change_the_last_digit(kind):
    X = np.array([simulated_window(seed, fs=128, gaps=0.02 * (seed % 2)) for seed in range(20)])
    X = np.vstack([X, X + np.random.default_rng(0).random(X.shape)])  # a lattice sums exactly
    padded = np.pad(X, ((0, 0), (0, 233)), constant_values=np.nan)
    assert_array_equal(kind().transform(padded), kind().transform(X))


@each(FAMILIES)
def test_leading_nan_changes_nothing(kind):
    rr = simulated_window(4, fs=128, gaps=0.03)
    assert_same(kind().transform([np.append(np.full(7, np.nan), rr)]), kind().transform([rr]))


@each(FAMILIES)
def test_rounding_noise_decides_nothing(kind):
    X = np.array([simulated_window(seed, fs=fs) for seed in range(5) for fs in (128, 250, 360)])
    noisy = X + np.random.default_rng(0).uniform(-1e-10, 1e-10, X.shape)
    assert_allclose(kind().transform(noisy), kind().transform(X), rtol=1e-6, atol=1e-6)


@each(EVERY_ESTIMATOR)
@pytest.mark.parametrize("window", DEGENERATE.values(), ids=DEGENERATE.keys())
@pytest.mark.filterwarnings("error")
def test_degenerate_window_gives_no_infinity_and_no_warning(kind, window):
    assert not np.isinf(kind().fit_transform([window])).any()


@each(FAMILIES)
def test_all_nan_window_has_no_indices(kind):
    assert np.isnan(kind().transform([DEGENERATE["all NaN"]])).all()


@each(EVERY_FILTER)
@given(window=any_window)
def test_filter_only_turns_intervals_into_nan(kind, window):
    window[::17] *= 0.3
    before = window.copy()
    filtered = kind().transform(window[np.newaxis])[0]
    kept = ~np.isnan(filtered)
    assert_array_equal(filtered[kept], before[kept])
    assert_array_equal(window, before)


@each(PREPROCESSORS)
@given(window=any_window)
def test_preprocessor_leaves_the_gaps_and_its_input_alone(kind, window):
    before = window.copy()
    assert_array_equal(np.isnan(kind().transform(window[np.newaxis])[0]), np.isnan(before))
    assert_array_equal(window, before)


@each(EVERY_ESTIMATOR)
def test_clone_and_pickle_give_the_same_result(kind):
    X = [simulated_window(0, gaps=0.05)]
    fitted = kind().fit(X)
    assert_array_equal(pickle.loads(pickle.dumps(fitted)).transform(X), fitted.transform(X))
    assert_array_equal(clone(fitted).transform(X), fitted.transform(X))


@each(EVERY_ESTIMATOR)
@pytest.mark.parametrize("n_beats", [80, 120])
def test_pandas_output_keeps_the_index_at_any_width(kind, n_beats):
    estimator = clone(kind().set_output(transform="pandas")).fit([simulated_window(0, 80)])
    frame = pd.DataFrame([simulated_window(seed, n_beats) for seed in (1, 2)], index=["a", "b"])
    result = estimator.transform(frame)
    assert list(result.index) == ["a", "b"]
    assert_array_equal(result, kind().transform(frame.to_numpy()))


@each(EVERY_ESTIMATOR)
def test_wrong_parameter_is_named_with_what_is_allowed(kind):
    for name in kind().get_params():
        with pytest.raises(ValueError, match=rf"{kind.__name__}: {name}\b.* must be .*'wrong'"):
            kind(**{name: "wrong"}).transform([simulated_window(0)])
