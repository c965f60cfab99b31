import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from poincare_hrv import SpearmanPruner, compare_groups, shortlist_features, spearman_links


@given(seed=st.integers(0, 1000), threshold=st.sampled_from([0.5, 0.7, 0.85]))
def test_equals_a_literal_greedy_pass_with_ties_and_nan(seed, threshold):
    rng = np.random.default_rng(seed)
    y = np.arange(40) % 2
    X = ((rng.normal(size=(40, 2)) + y[:, None]) @ rng.normal(size=(2, 6))).round(1)
    X[rng.random(X.shape) < 0.15] = np.nan
    h = [stats.kruskal(c[y == 0], c[y == 1], nan_policy="omit").statistic for c in X.T]
    correlation = pd.DataFrame(X).corr("spearman").abs().to_numpy()
    kept = []
    for column in np.argsort(-np.round(h, 9), kind="stable"):
        if all(correlation[column, kept] <= threshold + 1e-12):
            kept.append(column)
    pruner = SpearmanPruner(threshold=threshold).fit(X, y)
    assert pruner.get_support(indices=True).tolist() == sorted(kept)


def test_the_better_twin_stays_even_when_both_pvalues_underflow():
    rng = np.random.default_rng(0)
    y = np.arange(20_000) % 2
    better = 3 * y + rng.normal(size=len(y))
    X = pd.DataFrame({"worse": -better + rng.normal(0, 0.4, len(y)), "better": better})
    assert SpearmanPruner().fit(X, y).representatives_ == {"worse": "better"}
    assert SpearmanPruner().fit(X).representatives_ == {"better": "worse"}


def test_threshold_one_keeps_even_copies():
    X = np.tile(np.random.default_rng(0).normal(size=(50, 1)), 2)
    assert SpearmanPruner(threshold=1).fit(X).get_support().all()


def test_constant_and_empty_columns_stand_for_nothing():
    X = np.column_stack([np.ones(6), np.full(6, np.nan), np.arange(6), np.arange(6)])
    assert SpearmanPruner().fit(X, [0, 0, 0, 1, 1, 1]).representatives_ == {"x3": "x2"}


@pytest.mark.parametrize("n_present", [2, 12])
def test_a_mostly_empty_column_stands_for_no_complete_one(n_present):
    X = np.random.default_rng(0).normal(size=(40, 6))
    X[:n_present] = np.arange(n_present)[:, None] / n_present
    X[n_present:, 0] = np.nan
    assert SpearmanPruner().fit(X).get_support().all()


def test_a_few_shared_rows_drop_no_sparse_column_either():
    X = np.column_stack([np.arange(40.0), [1, 2, 3, 4, 5] + [np.nan] * 35])
    assert SpearmanPruner().fit(X).get_support().all()


def test_the_order_follows_a_continuous_target_and_a_pairing():
    rng = np.random.default_rng(0)
    age = rng.permutation(40) + 20
    X = pd.DataFrame({"worse": rng.normal(age, 4), "better": rng.normal(age, 1)})
    assert SpearmanPruner().fit(X, age).representatives_ == {"worse": "better"}

    subjects, y = np.divmod(np.arange(40), 2)
    X = pd.DataFrame({"erratic": subjects + y * rng.normal(1, 2, 40), "steady": subjects + y / 100})
    assert SpearmanPruner().fit(X, y, subjects).representatives_ == {"erratic": "steady"}
    unpaired = SpearmanPruner(paired=False).fit(X, y, subjects)
    assert unpaired.representatives_ == {"steady": "erratic"}


def test_wrong_threshold_is_named():
    with pytest.raises(ValueError, match=r"threshold must be a number in \[0, 1\]; got 85"):
        SpearmanPruner(threshold=85).fit(np.eye(3))


@given(seed=st.integers(0, 9999), missing=st.floats(0, 0.2), threshold=st.floats(0.3, 0.95))
def test_values_missing_at_the_extremes_prune_as_pandas_correlates(seed, missing, threshold):
    rng = np.random.default_rng(seed)
    values = (rng.normal(size=(200, 1)) + rng.normal(size=(200, 8)) * rng.uniform(0, 1, 8)).round(1)
    outliers = rng.random(200) < missing
    values[outliers, ::2], values[outliers, 1::2] = np.nan, rng.choice([-9, 9], (outliers.sum(), 4))
    strength, kept = pd.DataFrame(values).corr("spearman").abs(), []
    for column in range(8):
        kept += [column] * (not (strength.loc[column, kept] > threshold).any())
    assert SpearmanPruner(threshold=threshold).fit(values).get_support(True).tolist() == kept


def planted(n=30):
    rng = np.random.default_rng(0)
    y = np.arange(2 * n) // n
    table = pd.DataFrame({name: rng.normal(2 * y) for name in ("first", "second")})
    table["twin"] = -table["first"] + rng.normal(0, 0.1, 2 * n)
    table["borderline"] = np.tile(np.arange(n), 2) + 5.5 * y
    table["noise"] = np.tile(rng.normal(size=n), 2)
    return table, y


def test_twins_share_a_place_and_a_borderline_feature_is_unstable():
    found = shortlist_features(*planted(), resamples=40).set_index("feature")
    assert found["representative"]["twin"] == found["representative"]["first"]
    assert found["kept"][["first", "twin"]].sum() == 1
    assert found["share_kept"][["first", "twin"]].sum() == pytest.approx(1)
    assert found["share_represented"][["first", "twin", "second"]].tolist() == [1, 1, 1]
    assert 0.1 < found["share_screened"]["borderline"] < 0.9
    assert found.loc["noise", ["kept", "share_screened"]].tolist() == [False, 0]


@pytest.mark.parametrize(
    "options",
    [{}, {"paired": True}, {"test": "auto"}, {"adjust": "borderline"}, {"correction": "holm"}],
)
def test_the_screen_is_that_of_the_comparison(options):
    found = shortlist_features(*planted(), resamples=0, **options)
    table = compare_groups(*planted(), **options)
    passed = table["feature"][table["p_adjusted"] <= 0.05]
    assert set(found.dropna(subset="representative")["feature"]) == set(passed)
    assert found["share_kept"].isna().all()


def test_whole_subjects_are_drawn_so_that_windows_add_nothing_and_pairs_stay():
    table, y = planted(12)
    subjects = np.arange(24) % 12
    once = shortlist_features(table, y, subjects, resamples=10)
    rows = np.arange(24).repeat(3)
    windows = shortlist_features(table.iloc[rows], y[rows], subjects[rows], resamples=10)
    pd.testing.assert_frame_equal(once, windows)
    assert once.set_index("feature")["share_screened"]["borderline"] == 1


def test_links_equal_scipys_and_are_corrected_over_all_pairs():
    table = planted(8)[0].round(1)
    table.loc[2, "first"] = np.nan
    links = spearman_links(table, correction="bonferroni").set_index(["feature_a", "feature_b"])
    rho, p = stats.spearmanr(table["first"], table["twin"], nan_policy="omit")
    assert links.loc["first", "twin"].tolist() == pytest.approx(
        [15, rho, p, 10 * p], rel=1e-9, abs=0
    )
    assert len(links) == (np.triu(table.corr("spearman").abs(), 1) > 0.85).sum()
