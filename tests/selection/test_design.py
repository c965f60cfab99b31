import numpy as np
import pandas as pd
import pytest

from poincare_hrv import compare_groups, recognise_design
from poincare_hrv.selection.design import class_samples

PAIRS, VISITS = np.arange(20) // 2, np.arange(30) // 3


@pytest.mark.parametrize(
    ("y", "groups", "kind", "test"),
    [
        (["a", "b"] * 10, None, "independent", "rank-sum"),
        (list("aabbcc") * 5, np.arange(30) // 2, "independent", "Kruskal-Wallis"),
        (["a", "b"] * 10, PAIRS, "paired", "signed-rank"),
        (["a", "b"] * 8 + ["a"] * 4, PAIRS, "paired", "signed-rank"),
        (
            ["a", "b"] * 7 + ["a", "a", "b", "b", "a", "a"],
            PAIRS,
            "mixed",
            "signed-rank and rank-sum",
        ),
        ([0, 6, 12] * 10, VISITS, "repeated", "Friedman"),
        ([0, 1, 2, 4, 8, 12] * 3, np.arange(18) // 6, "repeated", "Friedman"),
        (["before", "after"] * 5 + ["control"] * 10, PAIRS, "mixed", "Simes"),
        ([0.5, 1.0, 2.0] * 5, None, "independent", "Kruskal-Wallis"),
        (list(range(6)) * 3, None, "independent", "Kruskal-Wallis"),
        (pd.Categorical([23, 31, 58, 64]), None, "independent", "Kruskal-Wallis"),
        ([23, 31, 58, 64], None, "continuous", "Spearman"),
        (list(range(20, 80)) * 20, None, "continuous", "Spearman"),
        (
            np.array([23, 31, 58, 64], object).repeat(5),
            np.arange(20) // 5,
            "continuous",
            "Spearman",
        ),
    ],
)
def test_each_design_is_recognised_and_gets_its_test(y, groups, kind, test):
    design = recognise_design(y, groups)
    assert (design.kind, design.test) == (kind, test)
    X = np.random.default_rng(0).normal(size=(len(y), 1))
    assert compare_groups(X, y, groups)["test"][0] == test


def test_the_name_owns_up_to_those_left_out():
    assert recognise_design(["a", "b"] * 9 + ["a"] * 2, PAIRS).name == (
        "paired measurements of 9 subjects in 2 classes, leaving out 1 with a class missing"
    )


def test_the_guess_can_be_overruled():
    assert recognise_design([1, 2, 3] * 5, continuous=True).kind == "continuous"
    assert recognise_design([23, 31, 58], continuous=False).kind == "independent"
    assert recognise_design([0, 1] * 10, PAIRS, paired=False).kind == "independent"
    assert recognise_design([0, 1, 2] * 3, paired=True).kind == "repeated"


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (["a", "b"] * 10, {"continuous": True}, "must hold numbers; got 'a'"),
        ([0, 1] * 10, {"continuous": True}, "same median"),
        ([0, 1] * 10, {"paired": "yes"}, "True, False or 'auto'"),
        ([0, 1] * 10, {"paired": True, "continuous": True}, "needs classes"),
        ([0, 1] * 10, {"test": "kruskal"}, "does not fit paired"),
        ([0, 1] * 10, {"order": [0, 0]}, "each of the classes"),
    ],
)
def test_contradictions_are_refused(y, options, message):
    with pytest.raises(ValueError, match=message):
        compare_groups(np.eye(20), y, PAIRS, **options)


def test_samples_hold_each_subjects_median_and_many_numbers_stay_classes():
    values = np.arange(12.0)[:, np.newaxis]
    samples = class_samples(values, np.repeat([20, 35, 41, 58, 63, 77], 2), np.arange(12) // 2)
    assert {y: rows.tolist() for y, rows in samples.items()} == {
        y: [[2 * n + 0.5]] for n, y in enumerate([20, 35, 41, 58, 63, 77])
    }
