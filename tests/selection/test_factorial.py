import numpy as np
import pandas as pd
import pingouin
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import linalg, stats

from poincare_hrv import compare_groups


def trial(sizes=(12, 12), n_visits=2, seed=0):
    rng = np.random.default_rng(seed)
    arms = np.repeat(["placebo", "drug", "other"][: len(sizes)], sizes)
    table = pd.DataFrame({"subject": np.repeat(range(len(arms)), n_visits)})
    table["arm"], table["visit"] = arms[table["subject"]], table.index % n_visits
    table["age"] = rng.normal(50, 10, len(arms))[table["subject"]]
    level = rng.normal(40, 10, len(arms))[table["subject"]]
    change = 3 * table["visit"] * (table["arm"] == "drug")
    return table.assign(x=level + change + rng.normal(0, 4, len(table)))


def compared(table, **more):
    result = compare_groups(table[["x"]], table["visit"], table["subject"], by=table["arm"], **more)
    return result.set_index("comparison")


def test_unequal_arms_have_welchs_statistic_on_the_changes_and_on_the_means():
    table = trial((8, 20))
    table.loc[table["arm"] == "drug", "x"] *= 3
    wide = table.pivot(index=["arm", "subject"], columns="visit", values="x")
    found = compared(table)
    freedom = (1 / 8 + 1 / 20) ** 2 / (1 / (8**2 * 7) + 1 / (20**2 * 19))  # at equal variances
    for name, values in (("interaction", wide[1] - wide[0]), ("arm", wide.mean(axis=1))):
        t = stats.ttest_ind(values["drug"], values["placebo"], equal_var=False).statistic
        difference = values["drug"].mean() - values["placebo"].mean()
        assert found.loc[name, "p"] == pytest.approx(2 * stats.t.sf(abs(t), freedom))
        bounds = stats.t.interval(0.95, freedom, difference, difference / t)
        assert_allclose(found.loc[name, ["effect_low", "effect_high"]].tolist(), bounds)
    paired = stats.ttest_rel(wide[1]["drug"], wide[0]["drug"])
    assert found.loc["0 vs 1 in drug", "p"] == pytest.approx(paired.pvalue)
    assert found.loc["0 vs 1 in drug", "median_b"] == wide[1]["drug"].median()


def test_equal_groups_agree_with_pingouins_mixed_anova():
    table = trial((40, 40))
    anova = pingouin.mixed_anova(table, dv="x", within="visit", between="arm", subject="subject")
    found = compared(table).loc[["arm", "overall", "interaction"], "p"]
    assert_allclose(found, anova.filter(regex="^p.unc").iloc[:, 0])


@pytest.mark.filterwarnings("ignore")
def test_missed_visits_and_a_covariate_give_the_estimates_of_statsmodels():
    table = trial((30, 30)).sample(frac=0.8, random_state=0)
    table = table.assign(age=table["age"] - table["age"].mean(), drug=1 * (table["arm"] == "drug"))
    model = smf.mixedlm("x ~ visit * (drug + age)", table, groups="subject").fit()
    row = compared(table, adjust=table["age"]).loc["interaction"]
    assert row["effect"] == pytest.approx(model.params["visit:drug"], abs=0.05)
    assert row["n"] == table["subject"].nunique()


def test_several_degrees_of_freedom_by_the_literal_formulas():
    """With one row for each subject, CR2 is HC2, and the sums over pairs can be written out."""
    table = trial((9, 14, 20), 3).groupby("subject").sample(1, random_state=7)
    table = pd.concat(
        [table, trial((9, 9, 9), 3, seed=1).iloc[::2].assign(subject=range(100, 141))]
    )
    cells = table["visit"] * 3 + table["arm"].map({"placebo": 0, "drug": 1, "other": 2})
    X = np.column_stack([np.eye(9)[cells], table["age"]])
    C = np.pad(np.kron(np.diff(np.eye(3), axis=0), np.diff(np.eye(3), axis=0)), ((0, 0), (0, 1)))
    bread, q = np.linalg.inv(X.T @ X), 4
    rest = np.eye(len(X)) - X @ bread @ X.T
    g = (
        X
        @ bread
        @ C.T
        @ linalg.inv(linalg.sqrtm(C @ bread @ C.T))
        / np.sqrt(np.diag(rest))[:, None]
    )
    P = np.einsum("is,ij,jt->sitj", g, rest, g)
    variance = np.einsum("sitj,tisj->", P, P) + np.einsum("sisj,titj->", P, P)
    shifts = g * (rest @ table["x"].to_numpy())[:, None]
    V = shifts.T @ shifts
    shares = [shifts[cells == k].T @ shifts[cells == k] @ linalg.inv(V) for k in range(9)]
    welch = sum(
        (np.trace(s @ s) + np.trace(s) ** 2) / (np.sum(cells == k) - 1)
        for k, s in enumerate(shares)
    )
    eta = q * (q + 1) / max(variance, welch)
    b = linalg.inv(linalg.sqrtm(C @ bread @ C.T)) @ C @ bread @ X.T @ table["x"]
    expected = stats.f.sf(b @ linalg.inv(V) @ b * (eta - q + 1) / (eta * q), q, eta - q + 1)
    assert compared(table, adjust=table["age"]).loc["interaction", "p"] == pytest.approx(expected)


def test_a_covariate_explains_a_difference_in_change():
    table = trial((30, 30))
    table["age"] += 15 * (table["arm"] == "drug")
    table["x"] += table["visit"] * (table["age"] - 3 * (table["arm"] == "drug"))
    table.loc[1, "age"] += 1  # one birthday must not change the model
    row = compared(table, adjust=table["age"]).loc["interaction"]
    assert row["p_crude"] < 1e-4 < 0.05 < row["p"]


def test_the_factors_can_change_places_and_have_an_order():
    table = trial((8, 9, 10), 3).iloc[2:]
    one = compared(table, order=["other", "drug", "placebo"])
    other = compare_groups(table[["x"]], table["arm"], table["subject"], by=table["visit"])
    assert_allclose(one["p"][["interaction", "arm", "overall"]], other["p"][:3])
    assert "interaction: 0 vs 2, other vs placebo" in one.index


def test_columns_without_change_or_without_values_are_not_significant():
    table = trial()
    features = pd.DataFrame({"same": table["age"], "flat": 1.0, "few": table["x"][:4]})
    found = compare_groups(features, table["visit"], table["subject"], by=table["arm"])
    assert_allclose(found["p"][:3], [1, np.nan, np.nan])


def test_an_empty_cell_is_named():
    with pytest.raises(ValueError, match="1 has 0 at 'drug'"):
        compared(trial().query("not (arm == 'drug' and visit == 1)"))
