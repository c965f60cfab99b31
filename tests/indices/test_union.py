import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import FeatureUnion, make_pipeline

from poincare_hrv import (
    GridIndices,
    LaggedIndices,
    describe_features,
    explain_missing,
    make_feature_union,
)
from poincare_hrv.core import transformer
from poincare_hrv.core.validation import check_windows
from poincare_hrv.indices.union import FAMILIES
from tests.series import WINDOW_KINDS, simulated_window

X = np.array(list(WINDOW_KINDS.values()))


def test_each_family_alone_equals_its_columns_in_the_union():
    table = make_feature_union("all").set_output(transform="pandas").transform(X)
    described = describe_features("all")
    assert described.index.is_unique
    assert list(table) == list(described.index)
    for key, family in FAMILIES.items():
        assert_array_equal(table.loc[:, described["family"] == key], family().transform(X))


def test_every_column_has_a_meaning_and_a_source():
    assert (describe_features("all")[["meaning", "source"]].map(len) > 3).all(axis=None)


def test_steps_are_named_by_key_and_may_be_instances():
    union = make_feature_union(["time", GridIndices(n=5)])
    assert union.get_params()["grid__n"] == 5
    assert make_pipeline(union).get_params()["featureunion__grid__n"] == 5
    assert union.set_params(time="drop").transform(X).shape == (len(X), 3)


def keys(families):
    return list(make_feature_union(families).named_transformers)


def test_poincare_and_standard_divide_all_and_the_default_comes_first():
    assert sorted(keys("poincare") + keys("standard")) == sorted(keys("all")) == sorted(FAMILIES)
    assert keys(None) == keys("default") == keys("all")[:22]
    assert "ellipse" in keys("poincare")
    assert "spectral" in keys("standard")


def test_sets_mix_with_keys_instances_and_each_other():
    assert keys(["ellipse", "standard"]) == ["ellipse", *keys("standard")]
    assert keys(["default", "all", "time"]) == keys("all")
    for families in (["poincare", GridIndices(n=5)], [GridIndices(n=5), "poincare"]):
        assert make_feature_union(families).get_params()["grid__n"] == 5


@pytest.mark.parametrize(
    ("families", "message"),
    [(["elipse"], "'ellipse'.*got 'elipse'"), (["grid", "grid"], "twice"), ([], "at least one")],
)
def test_wrong_choice_is_explained(families, message):
    with pytest.raises(ValueError, match=message):
        make_feature_union(families)


class Doubling(GridIndices):
    def transform(self, X):
        return 2 * super().transform(X)


@pytest.mark.parametrize("method", ["transform", "fit_transform"])
@pytest.mark.parametrize("output", ["default", "pandas"])
@pytest.mark.parametrize(
    "change",
    [
        {},
        {"grid__n": 5, "time": "drop"},
        {"n_jobs": 2},
        {"transformer_weights": {"grid": 3}},
        {"grid": Doubling()},
        {"grid": make_pipeline(GridIndices(n=7))},
    ],
)
def test_it_does_what_scikit_learns_own_union_does(method, output, change):
    frame = pd.DataFrame(X, index=list("abcd")).add_prefix("beat")
    ours = make_feature_union(["time", "grid", "dfa"]).set_params(**change)
    theirs = FeatureUnion(**clone(ours).get_params(deep=False))
    ours = pickle.loads(pickle.dumps(clone(ours.set_output(transform=output))))
    with joblib.parallel_config(backend="threading"):
        found = getattr(ours, method)(frame)
        expected = getattr(theirs.set_output(transform=output), method)(frame)
    assert isinstance(ours, FeatureUnion)
    assert type(found) is type(expected)
    pd.testing.assert_frame_equal(pd.DataFrame(found), pd.DataFrame(expected), check_exact=True)
    assert vars(ours["dfa"]).keys() == vars(theirs["dfa"]).keys()


def test_the_input_is_checked_once_and_every_parameter_too(monkeypatch):
    checks = []
    monkeypatch.setattr(
        transformer, "check_windows", lambda X: checks.append(X) or check_windows(X)
    )
    make_feature_union().transform(X)
    assert len(checks) == 1
    with pytest.raises(ValueError, match="GridIndices: n must"):
        make_feature_union().set_params(grid__n=0).transform(X)


RR = simulated_window(0, 600)


def every(step):
    return np.where(np.arange(len(RR)) % step, RR, np.nan)


@pytest.mark.parametrize(
    ("rr", "family", "column", "reason"),
    [
        (RR[:35], "welch", "welch_vlf", "needs 270 s; the intervals cover 2"),
        (RR, "long_term", "sdann", "needs 900 s"),
        (every(30), "dfa", "dfa_alpha2", "needs 40 intervals in a row; the longest stretch has 29"),
        (RR[:300], "multiscale", "mse_10", "needs 320 intervals"),
        (np.tile([800, np.nan, np.nan], 200), "spectral", "hf", "more than 50 % of the intervals"),
        ([800] * 400, "ellipse", "sd1_sd2", "do not vary"),
        ([np.nan] * 9, "time", "sdnn", "no usable interval"),
        ([*RR, 0], "spectral", "lf", "not above 0 ms"),
    ],
)
def test_the_reason_is_the_real_one(rr, family, column, reason):
    assert reason in explain_missing(rr, family)[column]


def test_a_complete_row_needs_no_reason():
    assert explain_missing(RR, ["time", "welch"]) == {}


@pytest.mark.parametrize("key", ["dfa", "lagged", "distanced", "generalized", "rate", "recurrence"])
def test_a_column_is_nan_with_one_interval_in_a_row_fewer_than_it_states(key):
    family = make_feature_union(key).transformer_list[0][1]
    stated = [(k, column.beats) for k, column in enumerate(family._columns()) if column.beats]
    assert stated
    rr = simulated_window(0, 1500)
    for k, beats in stated:
        X = [np.where(np.arange(1500) % step, rr, np.nan) for step in (beats, beats + 1)]
        assert np.isnan(family.transform(X)[:, k]).tolist() == [True, False]


@pytest.mark.parametrize("method", ["fit", "fit_transform"])
@pytest.mark.parametrize("name", ["grid", "my__grid", "n_jobs"])
def test_a_step_name_that_scikit_learn_refuses_is_refused(method, name):
    union = make_feature_union(["grid"])
    union.transformer_list.append((name, GridIndices(n=5)))
    with pytest.raises(ValueError, match=name):
        getattr(union, method)(X)


def test_it_needs_no_private_method_of_scikit_learns_union(monkeypatch):
    monkeypatch.delattr(FeatureUnion, "_validate_transformers", raising=False)
    union = make_feature_union(["time"])
    assert union.fit(X).fit_transform([[800, 820]])[0, 0] == 810


def test_a_parameter_that_changes_after_a_call_is_checked_again():
    union, X = make_feature_union([LaggedIndices(lags=[2])]), [simulated_window(0)]
    width = union.transform(X).shape[1]
    union["lagged"].lags.append(3)
    assert union.transform(X).shape[1] == len(union.get_feature_names_out()) > width
    for wrong in ([2, 3.5], lambda: 2):
        with pytest.raises(ValueError, match="lags"):
            union.set_params(lagged__lags=wrong).transform(X)
