import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import ols

from poincare_hrv import OverlapWarning, compare_groups
from poincare_hrv.selection.comparison import NoOverlapError, compare_with_notes


def cohort(n_classes, n=20, seed=0):
    rng = np.random.default_rng(seed)
    y, subject = np.divmod(np.arange(n_classes * n), n)
    age, sex = rng.normal(50 + 8 * y, 10).round(), rng.choice(["f", "m"], len(y))
    table = pd.DataFrame({"y": y, "subject": subject, "age": age, "sex": sex})
    table["confounded"] = np.exp(rng.normal(age, 4) / 10)
    table["real"] = rng.normal(age / 20 + 2 * y)
    return table


def ranked(table):
    return table.assign(**(table[["age", "confounded", "real"]].rank() / len(table)))


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_groups_equal_the_more_cautious_of_statsmodels_two_tests(n_classes, seed):
    table = cohort(n_classes, seed=seed)
    table.loc[3, "age"] = table.loc[5, "confounded"] = np.nan
    row = compare_groups(table[["confounded"]], table["y"], adjust=table[["age", "sex"]]).iloc[0]
    data = ranked(table.dropna())
    fits = [
        ols("confounded ~ C(y) + age + sex", data).fit(cov_type=kind, use_t=True)
        for kind in ("nonrobust", "HC3")
    ]
    classes = np.eye(n_classes + 2)[1:n_classes]
    assert row["p"] == pytest.approx(max(fit.f_test(classes).pvalue for fit in fits))
    assert row["n"] == len(data)
    if n_classes == 2:
        assert row["effect"] == pytest.approx(2 * fits[0].params.iloc[1])
        assert row["effect_low"] == pytest.approx(
            2 * min(fit.conf_int().iloc[1, 0] for fit in fits)
        )
        crude = ols("confounded ~ y", data).fit().params["y"]
        assert row["share_left"] == pytest.approx(fits[0].params.iloc[1] / crude)


@pytest.mark.parametrize("seed", [0, 1])
def test_pairs_equal_a_regression_of_the_changes_in_rank(seed):
    table = cohort(2, seed=seed)
    row = compare_groups(table[["real"]], table["y"], table["subject"], adjust=table["age"]).iloc[0]
    change = ranked(table).groupby("subject")[["real", "age"]].diff().dropna()
    fits = [ols("real ~ age", change).fit(cov_type=k, use_t=True) for k in ("nonrobust", "HC3")]
    assert row["p"] == pytest.approx(max(fit.pvalues["Intercept"] for fit in fits), rel=1e-6, abs=0)


@pytest.mark.filterwarnings("ignore::poincare_hrv.OverlapWarning")
def test_visits_equal_a_literal_jackknife_over_subjects():
    table = cohort(3, n=10)
    found = compare_groups(table[["confounded"]], table["y"], table["subject"], adjust=table["age"])
    data, formula = ranked(table), "confounded ~ C(y) + age + C(subject)"
    fit = ols(formula, data).fit()
    others = [ols(formula, data[data["subject"] != each]).fit() for each in range(10)]
    shifts = np.array([(other.params - fit.params)[["C(y)[T.1]", "C(y)[T.2]"]] for other in others])
    jackknife = np.eye(13)
    jackknife[1:3, 1:3] = shifts.T @ shifts
    tests = [fit.f_test(np.eye(13)[1:3], cov_p=each) for each in (None, jackknife)]
    assert found["p"][0] == pytest.approx(max(test.pvalue for test in tests))


def test_a_target_equals_a_regression_of_ranks_on_ranks():
    table = cohort(2)
    row = compare_groups(table[["confounded"]], table["real"], adjust=table["age"]).iloc[0]
    model = ols("confounded ~ real + age", ranked(table))
    fits = [model.fit(cov_type=kind, use_t=True) for kind in ("nonrobust", "HC3")]
    assert row["p"] == pytest.approx(max(fit.pvalues["real"] for fit in fits))
    assert row["effect"] == pytest.approx(fits[0].params["real"])


@pytest.mark.parametrize("paired", [False, True])
def test_a_planted_confound_vanishes_and_a_planted_effect_stays(paired):
    table = cohort(2, n=60)
    features = table[["confounded", "real", "age"]].assign(twin=-(table["age"] ** 2))
    found = compare_groups(features, table["y"], paired=paired, adjust="age").set_index("feature")
    assert (found["p_crude"] < 0.001).all()
    assert (found["p"] < 0.05).tolist() == [False, True, False, False]
    assert found.loc["twin", ["p", "effect", "adjusted_for"]].tolist() == [1, 0, "age"]


def test_covariates_are_read_as_people_type_them():
    table = cohort(2)
    typed = pd.DataFrame({"age": (table["age"] + 0.5).astype(str).str.replace(".", ",")})
    typed["sex"] = table["sex"].where(table.index % 2 == 0, " " + table["sex"].str.upper())
    pvalues = [
        compare_groups(table[["real"]], table["y"], adjust=each)["p"][0]
        for each in (typed, table[["age", "sex"]])
    ]
    assert pvalues[0] == pytest.approx(pvalues[1], rel=1e-6, abs=0)


def test_classes_that_hardly_overlap_get_a_warning():
    table = cohort(2)
    with pytest.warns(OverlapWarning, match="age is unreliable") as caught:
        compare_groups(
            table[["real"]], table["y"], adjust=table[["age"]].add(100 * table["y"], axis=0)
        )
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_little_overlap_is_also_given_as_a_note_and_none_has_its_own_error():
    y, features = [0] * 10 + [1] * 10, pd.DataFrame({"sd1": np.arange(20.0) * 3 % 7})
    _, (note,) = compare_with_notes(features, y, adjust=pd.Series(range(20), name="age"))
    # The ranks 1 to 20 have the variance 33.25, of which 25 lies between the two halves.
    assert (note.kind, note.values["r_squared"]) == ("overlap", pytest.approx(25 / 33.25))
    assert compare_with_notes(features, y, adjust=pd.Series([1, 2] * 10))[1] == []
    with pytest.raises(NoOverlapError):
        compare_with_notes(features, y, adjust=pd.Series(y, name="site"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adjust": ["weight"]}, "not a column of features"),
        ({"adjust": pd.Series(["A"] * 20 + ["B"] * 20, name="site")}, "site.*alone determine"),
        ({"adjust": pd.Series([*range(39), "4o"], name="age")}, "but also '4o'"),
        ({"adjust": pd.Series([None] * 40, name="age")}, "no values"),
        ({"adjust": np.ones(3)}, "one row per row"),
        ({"adjust": "real", "test": "auto"}, "cannot adjust for covariates"),
    ],
)
def test_bad_covariates_are_explained(options, message):
    table = cohort(2)
    with pytest.raises(ValueError, match=message):
        compare_groups(table[["real"]], table["y"], **options)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_adjusted_correlation_stays_within_1_and_keeps_an_interval(sign):
    """The covariate lowers the index, and is higher in the class whose index is higher."""
    rng, y = np.random.default_rng(0), np.repeat([0, 1], 12)
    age = pd.Series(y + rng.normal(0, 0.8, 24), name="age")
    index = pd.DataFrame({"sd1": sign * (10 * y - age + rng.normal(0, 0.1, 24))})
    row = compare_groups(index, y, adjust=age).iloc[0]
    inner, effect, outer = sorted(sign * row[["effect_low", "effect", "effect_high"]])
    assert 0.5 < inner < 0.95
    assert effect == outer == 1
