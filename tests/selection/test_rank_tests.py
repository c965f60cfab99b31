"""P-values, effects and intervals against SciPy, statsmodels and pingouin."""

from itertools import permutations, product

import numpy as np
import pandas as pd
import pingouin
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.nonparametric import rank_compare_2indep
from statsmodels.stats.proportion import proportion_confint

from poincare_hrv import compare_groups


def visits(n_visits, n=16, seed=0):
    return np.random.default_rng(seed).normal(np.arange(n_visits) / 2, 1, (n, n_visits)).T


def rows_of(samples, **options):
    y = np.repeat(np.arange(len(samples)), [len(sample) for sample in samples])
    table = compare_groups(np.concatenate(samples)[:, None], y, **options)
    return [row for _, row in table.iterrows()]


def test_two_groups():
    a, b = visits(2).round(1)
    (row,) = rows_of([a, b[:11]])
    expected = pingouin.mwu(b[:11], a).iloc[0]
    assert row["effect"] == pytest.approx(2 * expected["CLES"] - 1)
    assert row["cohen_d"] == pytest.approx(pingouin.compute_effsize(b[:11], a))
    # The size of a proportion with Brunner and Munzel's variance, near the smaller group's.
    chance, r = rank_compare_2indep(b[:11], a), abs(row["effect"])
    doubt = r**2 / (1 + 11 * (1 - r))
    size = 1 / ((1 - doubt) * chance.var_prob / (chance.prob1 * chance.prob2) + doubt / 11)
    bounds = np.array(proportion_confint(row["auc"] * size, size, method="wilson"))
    assert [row["effect_low"], row["effect_high"]] == pytest.approx(2 * bounds - 1)


@pytest.mark.parametrize("n", [7, 16, 60])
def test_pairs(n):
    a, b = visits(2, n)
    (row,) = rows_of([a, b], paired=True)
    assert row["p"] == pytest.approx(stats.wilcoxon(b, a).pvalue)
    assert row["effect"] == pytest.approx(pingouin.wilcoxon(b, a)["RBC"].iloc[0])


@settings(max_examples=15, deadline=None)
@given(st.lists(st.integers(-3, 3), min_size=3, max_size=7).filter(any))
def test_few_pairs_with_ties_and_zeros(changes):
    (row,) = rows_of([np.zeros(len(changes)), np.array(changes)], paired=True)
    assert row["p"] == pytest.approx(
        stats.wilcoxon(changes, method=stats.PermutationMethod()).pvalue
    )


def test_visits_get_friedman_and_then_pairs():
    values = visits(3).round(0)
    values[2, 0] = np.nan
    overall, first_pair, *_ = rows_of(list(values), paired=True)
    assert overall["p"] == pytest.approx(stats.friedmanchisquare(*values[:, 1:]).pvalue)
    assert overall["effect"] == pytest.approx(
        pingouin.friedman(pd.DataFrame(values.T[1:]))["W"].iloc[0]
    )
    assert (overall["n"], first_pair["n"], first_pair["test"]) == (15, 16, "signed-rank")
    assert first_pair["p"] == pytest.approx(stats.wilcoxon(*values[:2]).pvalue)


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_epsilon_squared_is_the_variance_of_the_ranks_explained():
    values = visits(3).round(1)
    ranks = pd.DataFrame({"rank": stats.rankdata(values), "y": np.arange(48) // 16})
    expected = pingouin.anova(ranks, "rank", "y")["np2"].iloc[0]
    assert rows_of(list(values))[0]["effect"] == pytest.approx(expected)


def test_kruskal_wallis_for_pairs_gives_moharreris_smallest_p():
    rows = rows_of(list(np.arange(42.0).reshape(3, 14)), test="kruskal")
    assert [row["p"] for row in rows[1:]] == pytest.approx([6.7e-6] * 3, rel=0.01)
    assert rows_of(list(np.arange(28.0).reshape(2, 14)), test="kruskal")[0]["p"] == rows[1]["p"]


def test_a_continuous_target():
    a, b = visits(2, 30)
    row = compare_groups((a + b).round(1)[:, None], a).iloc[0]
    rho, p = stats.spearmanr((a + b).round(1), a)
    assert [row["effect"], row["p"]] == pytest.approx([rho, p])
    margin = 1.959964 * np.sqrt((1 + rho**2 / 2) / 27)
    assert row["effect_low"] == pytest.approx(np.tanh(np.arctanh(rho) - margin))


def test_a_perfect_order_in_a_few_subjects_is_no_certainty():
    row = compare_groups(np.arange(4.0)[:, None], [20, 30, 40, 50]).iloc[0]
    assert row["p"] == pytest.approx(2 / 24)
    assert row["effect_low"] < 0
    for paired in (False, True):
        (row,) = rows_of([np.arange(6.0), 10 + 2 * np.arange(6.0)], paired=paired)
        assert 0 < row["effect_low"] < 0.5
        assert row["effect_high"] == pytest.approx(1)


def test_partly_paired_classes_combine_both_tests():
    a, b = visits(2, 20)
    subjects = [*range(20), *range(8), *range(20, 32)]
    (row,) = rows_of([a, b], groups=subjects)
    within, between = stats.wilcoxon(b[:8], a[:8]), stats.mannwhitneyu(b[8:], a[8:])
    halves = [test.pvalue / 2 for test in (within, between)]
    rising = [stats.wilcoxon(b[:8], a[:8], alternative="greater").statistic > 18, between[0] > 72]
    one_sided = np.where(rising, halves, 1 - np.array(halves))
    joined = stats.combine_pvalues(one_sided, "stouffer", weights=np.sqrt([8, 6])).pvalue
    assert (row["n"], row["p"]) == (32, pytest.approx(2 * min(joined, 1 - joined)))


def test_patients_before_and_after_with_controls_get_a_test_for_each_pair():
    subjects = [*range(16), *range(16), *range(16, 32)]
    overall, *pairs = rows_of(list(visits(3)), groups=subjects)
    assert [row["test"] for row in pairs] == ["signed-rank", "rank-sum", "rank-sum"]
    assert overall["p"] == pytest.approx(
        stats.false_discovery_control([r["p"] for r in pairs]).min()
    )


def test_the_order_of_the_classes_gives_the_sign():
    (row,) = rows_of([np.arange(5.0), np.arange(5.0) + 9], order=[1, 0])
    assert (row["class_a"], row["median_a"], row["effect"]) == (1, 11, -1)


@pytest.mark.parametrize("spread", [1 / 3, 3])
def test_the_interval_holds_whichever_group_varies_more(spread):
    rng = np.random.default_rng(0)
    X = np.vstack([rng.normal(0, spread, (10, 3000)), rng.normal(0, 1, (30, 3000))])
    table = compare_groups(X, [0] * 10 + [1] * 30, range(40))
    assert 0.93 < np.mean((table["effect_low"] < 0) & (table["effect_high"] > 0)) < 0.97


def test_friedman_keeps_its_level_over_all_orders_of_four_subjects():
    """Its chi-squared approximation rejects 90 of these 1,296, which is 6.9 %."""
    orders = np.array(list(product(permutations(range(3)), repeat=4)), dtype=float)
    X = orders.reshape(-1, 12).T
    p = compare_groups(X, [0, 1, 2] * 4, np.arange(12) // 3).query("comparison == 'overall'")["p"]
    assert np.sum(p <= 0.05) == 54
    assert p.min() == pytest.approx(1 / 6**3)  # all four agree
