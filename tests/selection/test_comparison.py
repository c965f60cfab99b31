import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from poincare_hrv import compare_groups
from poincare_hrv.core.notes import worded


def test_two_classes_by_hand():
    values = pd.DataFrame({"f": [1, 2, 3, np.nan, 3, 4, 5]})
    (row,) = compare_groups(values, list("aaaabbb")).to_dict("records")
    expected = {"n_a": 3, "median_a": 2, "low_a": 1.05, "high_a": 2.95, "mean_b": 4, "sd_b": 1}
    expected |= {"cohen_d": 2, "auc": 8.5 / 9, "p": stats.mannwhitneyu([1, 2, 3], [3, 4, 5]).pvalue}
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_three_classes_get_an_overall_row_and_one_per_pair():
    rng = np.random.default_rng(0)
    y = np.repeat(["af", "chf", "nsr"], 15)
    X = rng.normal(size=(45, 2)) + (y == "nsr")[:, None]
    table = compare_groups(X, y, correction="bonferroni").set_index(["comparison", "feature"])
    assert list(table.index.unique(0)) == ["overall", "af vs chf", "af vs nsr", "chf vs nsr"]
    overall = stats.kruskal(*X[:, 1].reshape(3, 15)).pvalue
    assert table.loc[("overall", "x1"), "p_adjusted"] == pytest.approx(2 * overall)
    auc = roc_auc_score(y[15:] == "nsr", X[15:, 0])
    assert table.loc[("chf vs nsr", "x0"), "auc"] == pytest.approx(auc)


@pytest.mark.parametrize(
    ("paired", "parametric", "names"),
    [
        (False, stats.ttest_ind, ["t", "rank-sum"]),
        (True, stats.ttest_rel, ["paired t", "signed-rank"]),
    ],
)
def test_yans_rule_uses_the_t_test_only_for_normal_samples(paired, parametric, names):
    bell = stats.norm.ppf(np.linspace(0.02, 0.98, 30))
    normal = np.concatenate([bell, 0.5 + 2 * bell])
    X = pd.DataFrame({"normal": normal, "skewed": np.exp(3 * normal)})
    table = compare_groups(X, np.arange(60) // 30, test="auto", paired=paired)
    assert table["test"].tolist() == names
    assert table["p"][0] == pytest.approx(parametric(normal[:30], normal[30:]).pvalue)


def test_groups_count_subjects_not_windows():
    table = compare_groups(np.arange(12.0)[:, None], np.arange(12) // 6, np.arange(12) // 3)
    assert table.loc[0, ["n_a", "mean_a", "mean_b"]].tolist() == [2, 2.5, 8.5]


@pytest.mark.filterwarnings("error")
def test_constant_and_empty_columns_give_nan_quietly():
    X = np.column_stack([np.ones(8), np.full(8, np.nan)])
    table = compare_groups(X, np.arange(8) % 2, test="auto")
    assert table[["p", "p_adjusted", "cohen_d"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"paired": "yes"}, "paired"),
        ({"paired": True}, "paired"),
        ({"paired": True, "groups": range(7)}, "paired"),
        ({"paired": True, "continuous": True}, "paired"),
        ({"order": ["{a}"]}, "order"),
        ({"adjust": ["{age}"]}, "adjust"),
        ({"adjust": np.ones(3)}, "adjust"),
        ({"adjust": np.arange(7) % 2, "test": "auto"}, "test"),
        ({"groups": [0, 1, 2, 0, 1, 2, 2], "test": "kruskal"}, "test"),
    ],
)
def test_an_error_names_its_option_as_data(options, name):
    with pytest.raises(ValueError, match=name) as caught:
        compare_groups(np.eye(7), [0, 0, 0, 1, 1, 1, 1], **options)
    assert worded(caught.value, lambda option: f"--{option.name}").startswith(f"--{name} ")
