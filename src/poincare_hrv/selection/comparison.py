"""The table of group differences that goes into a paper."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.utils import check_array

from ..core.arrays import Floats, Ints, Mask
from ..core.notes import Message, Note, Option, warn
from ..core.parameters import check_choice
from .adjustment import adjusted_outcome, covariate_matrix, explained_by_covariates
from .dependence import warn_if_rows_are_windows
from .design import Observations, observe
from .factorial import INTERACTION, cells_of, factorial_contrasts, factorial_outcomes
from .rank_tests import (
    CORRECTIONS,
    Outcome,
    adjusted,
    auc,
    combined_outcome,
    correlation_outcome,
    independent_outcome,
    linked_outcome,
    ratio,
    varies,
    without_nan,
)
from .survival import cox_outcome

_SUMMARIES = ("n", "median", "low", "high", "mean", "sd")
_COLUMNS = [
    *("feature", "comparison", "class_a", "class_b", "test", "p", "p_adjusted", "auc", "cohen_d"),
    *(f"{summary}_{side}" for side in "ab" for summary in _SUMMARIES),
    *("n", "effect_name", "effect", "effect_low", "effect_high"),
    *("adjusted_for", "p_crude", "share_left"),
]
#: Above this R² of the covariates, the adjusted test exceeded its error rate in simulations.
MOST_CONFOUNDING = 0.6


class OverlapWarning(UserWarning):
    """The covariates nearly determine the classes, so an adjustment for them is unreliable."""


class NoOverlapError(ValueError):
    """The covariates alone determine the classes or the target, so nothing is left to compare."""


def compare_groups(
    features: Any,
    y: Any,
    groups: Any = None,
    *,
    paired: bool | str = "auto",
    correction: str | None = "fdr_bh",
    test: str = "rank",
    continuous: bool | str = "auto",
    adjust: Any = None,
    order: Sequence[Any] | None = None,
    by: Any = None,
    event: Any = None,
) -> pd.DataFrame:
    """Compare the classes in each feature, overall and pair by pair, or correlate with a target.

    Parameters
    ----------
    features : DataFrame or array-like of shape (n_windows, n_features)
        NaN is skipped per column.
    y : array-like of shape (n_windows,)
        The class of each row, or its value of a continuous target.
    groups : array-like of shape (n_windows,), optional
        The subject of each row. With it, everything is computed from one median per subject and
        class.
    paired, continuous, correction
        As in :class:`WilcoxonSelector`. The correction runs over the features of one comparison.
    test : {"rank", "auto", "kruskal"}, default="rank"
        "auto" is the rule of Yan et al. (2019) for a pair of classes: Student's t-test where
        Shapiro-Wilk rejects normality in neither at 0.05, and otherwise the rank test. "kruskal"
        applies Kruskal-Wallis to pairs of independent classes too, as Moharreri et al. (2010) do.
    adjust : DataFrame, Series or list of str, optional
        Covariates, by position one row for each of ``features``, or the names of its columns. Text
        is a category. ``test``, ``p``, ``p_adjusted`` and ``effect`` then come from a regression
        on ranks (Conover and Iman 1982), without the subjects who lack a covariate.
    order : sequence, optional
        The classes in the order wanted, and the levels of ``by``. By default, words such as
        "control" and "pre" come first, and other classes are sorted.
    by : array-like of shape (n_windows,), optional
        A second factor, such as the arm of a trial whose classes are visits. A mixed model then
        tests the "interaction", the main effect of the classes ("overall") and that of ``by``
        (under its name, if it is a Series). Effects are in the feature's own unit.
    event : array-like of shape (n_windows,), optional
        1 if the time ``y`` ended in an event, and 0 if it was censored. The test is then Cox
        regression, and ``effect`` the hazard ratio per standard deviation.

    Returns
    -------
    DataFrame
        One row per ``feature`` and ``comparison``, which is "overall" or, with more than two
        classes, also "a vs b". It gives ``test``, ``p``, ``p_adjusted`` (corrected for the number
        of features), ``n`` (the subjects tested), and ``effect``, of the kind ``effect_name``,
        with its 95 % interval ``effect_low`` to ``effect_high``.

        A row about two classes adds ``class_a``, ``class_b``, ``auc`` (the chance that b's value
        is the larger), ``cohen_d`` (b minus a, over the pooled SD) and, with the suffixes ``_a``
        and ``_b``: ``n``, ``median``, ``low`` and ``high`` (the central 95 %), ``mean`` and ``sd``.
        These describe the subjects who were tested, without any adjustment.

        ``adjust`` fills ``adjusted_for``, ``p_crude`` (p without the covariates) and
        ``share_left`` (the effect with them, over that without). ``event`` adds ``n_events``,
        the feature's ``sd``, and ``hazard_ratio_per_unit`` with ``per_unit_low`` and
        ``per_unit_high``.

    Warns
    -----
    LeakageWarning, OverlapWarning

    Examples
    --------
    >>> sd1 = pd.DataFrame({"sd1": [12, 15, 18, 21, 30, 34, 38, 42]})
    >>> table = compare_groups(sd1, ["old"] * 4 + ["young"] * 4)
    >>> table[["feature", "p", "auc", "median_a", "median_b", "effect", "effect_low"]].round(3)
      feature      p  auc  median_a  median_b  effect  effect_low
    0     sd1  0.029  1.0      16.5      36.0     1.0        0.02
    """
    table, notes = compare_with_notes(
        features,
        y,
        groups,
        paired=paired,
        correction=correction,
        test=test,
        continuous=continuous,
        adjust=adjust,
        order=order,
        by=by,
        event=event,
    )
    warn(notes, OverlapWarning)
    return table


def compare_with_notes(
    features: Any,
    y: Any,
    groups: Any = None,
    *,
    paired: bool | str = "auto",
    correction: str | None = "fdr_bh",
    test: str = "rank",
    continuous: bool | str = "auto",
    adjust: Any = None,
    order: Sequence[Any] | None = None,
    by: Any = None,
    event: Any = None,
) -> tuple[pd.DataFrame, list[Note]]:
    """Return the table of :func:`compare_groups`, and as notes what that would warn of."""
    check_choice("correction", correction, CORRECTIONS)
    values, names = feature_matrix(features)
    covariate_names, covariates = covariate_matrix(adjust, features, len(values))
    observed = observe(values, y, groups, paired, continuous, covariates, order, by, event)
    check_test(test, observed)
    warn_if_rows_are_windows(observed, groups)
    notes = _overlap_notes(observed, covariate_names)
    if observed.levels:
        parts = _factorial_parts(observed, str(getattr(by, "name", None) or "by"))
    else:
        parts = _parts_of_one_factor(observed, test)
    tables = [
        part.assign(
            feature=names,
            comparison=name,
            p_adjusted=adjusted(part["p"].to_numpy(), correction),
            adjusted_for=", ".join(covariate_names) or np.nan,
        )
        for name, part in parts.items()
    ]
    table = pd.concat(tables, ignore_index=True).reindex(columns=_COLUMNS)
    return (table if event is None else _with_hazards_per_unit(table, observed)), notes


def _parts_of_one_factor(observed: Observations, test: str) -> dict[str, pd.DataFrame]:
    def part(pair: tuple[int, ...] | None) -> pd.DataFrame:
        def outcome_of(data: Observations) -> Outcome:
            return class_outcome(data, pair, test) if pair else overall_outcome(data, test)

        outcome = outcome_of(observed)
        crude = outcome_of(_unadjusted(observed)) if observed.covariates.size else None
        values = np.where(outcome.tested, observed.values, np.nan)
        return _described(outcome, crude, [values[observed.y == code] for code in pair or ()])

    parts = {} if len(observed.classes) == 2 else {"overall": part(None)}
    for pair in class_pairs(observed):
        a, b = (observed.classes[code] for code in pair)
        name = "overall" if len(observed.classes) == 2 else f"{a} vs {b}"
        parts[name] = part(pair).assign(class_a=a, class_b=b)
    return parts


def _factorial_parts(observed: Observations, by: str) -> dict[str, pd.DataFrame]:
    by = f"by {by}" if by in ("overall", INTERACTION) else by
    contrasts = factorial_contrasts(observed.classes, observed.levels, by)
    outcomes = factorial_outcomes(observed, contrasts)
    crudes: Sequence[Outcome | None] = [None] * len(contrasts)
    if observed.covariates.size:
        crudes = factorial_outcomes(_unadjusted(observed), contrasts)
    parts = {}
    for contrast, outcome, crude in zip(contrasts, outcomes, crudes, strict=True):
        samples = [observed.values[cells_of(observed) == cell] for cell in contrast.cells]
        a, b = contrast.sides
        parts[contrast.name] = _described(outcome, crude, samples).assign(class_a=a, class_b=b)
    return parts


def _unadjusted(observed: Observations) -> Observations:
    return replace(observed, covariates=observed.covariates[:, :0])


def _with_hazards_per_unit(table: pd.DataFrame, observed: Observations) -> pd.DataFrame:
    values = pd.DataFrame(observed.values)
    table = table.assign(n_events=observed.strata @ values.notna(), sd=values.std())
    names = {
        "effect": "hazard_ratio_per_unit",
        "effect_low": "per_unit_low",
        "effect_high": "per_unit_high",
    }
    with np.errstate(over="ignore"):
        return table.join(
            table[list(names)]
            .pow(1 / table["sd"], axis=0)
            .rename(columns=names)
            .where(table["p"].notna(), axis=0)
        )


def feature_matrix(features: Any) -> tuple[Floats, list[Any]]:
    """Return a table's values and the names of its columns."""
    values = check_array(features, dtype=np.float64, ensure_all_finite="allow-nan")
    return values, list(getattr(features, "columns", [f"x{i}" for i in range(values.shape[1])]))


def _overlap_notes(observed: Observations, names: list[str]) -> list[Note]:
    if not names or (share := confounding(observed)) <= MOST_CONFOUNDING:
        return []
    what, listed = "the classes" if observed.classes else "the target", ", ".join(names)
    if share > 1 - 1e-9:
        raise NoOverlapError(
            f"Nothing is left to compare after adjusting for {listed}: among the subjects who have "
            f"values, the covariates alone determine {what}. Adjust for fewer covariates."
        )
    template = (
        "Adjusting for {covariates} is unreliable: this information alone nearly determines "
        "{outcome} (R² {r_squared:.2f}), so few subjects are comparable. A real difference may "
        "vanish, and a false one may remain."
    )
    return [Note("overlap", template, covariates=listed, outcome=what, r_squared=share)]


def _described(outcome: Outcome, crude: Outcome | None, samples: list[Floats]) -> pd.DataFrame:
    """Return the outcome as a table, with that without covariates and the two samples, if any."""
    fields = {name: value for name, value in vars(outcome).items() if name != "tested"}
    table = pd.DataFrame(fields).replace({"effect_name": {"": None}})
    if crude is not None:
        left, whole = outcome.effect, outcome.crude_effect
        if outcome.effect_name == crude.effect_name and np.isnan(whole).all():
            left, whole = outcome.size(), crude.size()
        table["p_crude"], table["share_left"] = crude.p, ratio(left, np.round(whole, 12))
    if not samples:
        return table
    first, second = samples
    a, b = _summary(first), _summary(second)
    squares = sum(((each["n"] - 1) * each["sd"] ** 2).fillna(0) for each in (a, b))
    pooled_sd = np.sqrt(squares / (a["n"] + b["n"] - 2)).where(varies(first) | varies(second))
    table = table.assign(auc=auc(first, second), cohen_d=(b["mean"] - a["mean"]) / pooled_sd)
    return pd.concat([table, a.add_suffix("_a"), b.add_suffix("_b")], axis=1)


def _summary(values: Floats) -> pd.DataFrame:
    table = pd.DataFrame(values)
    numbers = [table.count(), *table.quantile([0.5, 0.025, 0.975]).to_numpy()]
    return pd.DataFrame(dict(zip(_SUMMARIES, [*numbers, table.mean(), table.std()], strict=True)))


# --- Choosing the test for a design, overall and for each pair of classes ---

TESTS = ("rank", "auto", "kruskal")


def check_test(test: str, observed: Observations) -> None:
    """Refuse one of the ``TESTS`` that does not fit the design."""
    check_choice("test", test, TESTS)
    chosen, rank = Option("test", test), Option("test", "rank")
    if test != "rank" and observed.covariates.size:
        raise ValueError(Message("{} cannot adjust for covariates. Use {}.", chosen, rank))
    fits = {"kruskal": ["independent"], "auto": ["independent", "paired", "repeated"]}
    if test in fits and observed.design.kind not in fits[test]:
        raise ValueError(Message("{} does not fit {}. Use {}.", chosen, observed.design.name, rank))


def overall_outcome(observed: Observations, test: str = "rank") -> Outcome:
    """Test all classes at once, or the target, or the interaction of two factors."""
    if observed.levels:
        interaction = factorial_contrasts(observed.classes, observed.levels, "")[0]
        return factorial_outcomes(observed, [interaction])[0]
    if observed.design.kind == "survival":
        return cox_outcome(observed)
    if not observed.classes:
        if observed.covariates.size:
            return adjusted_outcome(observed, np.arange(len(observed.y))[None])
        return correlation_outcome(observed.values, observed.y)
    if observed.design.kind != "mixed" or len(observed.classes) == 2:
        return class_outcome(observed, tuple(range(len(observed.classes))), test)
    # No one test fits all the classes, but one fits each pair; Simes' rule joins them.
    pairs = [class_outcome(observed, pair) for pair in class_pairs(observed)]
    pvalues = np.sort([each.p for each in pairs], axis=0)
    tested = np.any([each.tested for each in pairs], axis=0)
    scaled = pvalues * np.sum(~np.isnan(pvalues), axis=0) / np.arange(1, len(pvalues) + 1)[:, None]
    n = [len(np.unique(observed.subjects[rows])) for rows in tested.T]
    return Outcome("Simes", np.fmin.reduce(scaled), np.array(n), tested=tested)


def class_pairs(observed: Observations) -> list[tuple[int, ...]]:
    """Return the positions of each pair of classes."""
    return list(combinations(range(len(observed.classes)), 2))


def class_outcome(observed: Observations, codes: tuple[int, ...], test: str = "rank") -> Outcome:
    """Compare these classes within the subjects who are in all of them, and between the others."""
    linked, apart = observed.split(codes)
    outcomes, weights = [], []
    for rows in _parts(linked, apart):
        if observed.covariates.size:
            outcomes.append(adjusted_outcome(observed, rows))
        elif len(rows) > 1:
            outcomes.append(linked_outcome(list(observed.values[rows])))
        else:
            samples = [observed.values[each] for each in apart]
            outcomes.append(independent_outcome(samples, test == "kruskal"))
        tested = np.zeros(observed.values.shape, dtype=bool)
        tested[rows] = ~np.isnan(observed.values[rows]).any(axis=0)
        outcomes[-1] = replace(outcomes[-1], tested=tested)
        # The weight is the inverse variance of the mean difference, on the assumption that a
        # subject's two values correlate at 0.5.
        weights.append(
            rows.shape[1] if len(rows) > 1 else len(apart[0]) * len(apart[1]) / rows.size
        )
    if test == "auto" and len(codes) == 2:
        first, second = (observed.values[rows] for rows in (linked if linked.size else apart))
        return _with_t_tests(outcomes[0], first, second, paired=linked.size > 0)
    return outcomes[0] if len(outcomes) == 1 else combined_outcome(outcomes, weights)


def confounding(observed: Observations) -> float:
    """Return the covariates' R² for the target, or for the pair of classes where it is highest."""
    everyone = np.arange(len(observed.y))[None]
    if observed.design.kind == "survival":
        return 0
    if observed.levels:
        factors = observed, replace(observed, y=observed.strata)
        return max(explained_by_covariates(each, everyone) for each in factors)
    if not observed.classes:
        return explained_by_covariates(observed, everyone)
    return max(
        min(explained_by_covariates(observed, rows) for rows in _parts(*observed.split(pair)))
        for pair in class_pairs(observed)
    )


def _parts(linked: Ints, apart: list[Ints]) -> list[Ints]:
    """Return the sets of rows that allow a comparison, each of shape (n_visits, n_subjects)."""
    parts = [linked] if linked.size else []
    if not parts or all(len(rows) for rows in apart):
        parts.append(np.concatenate(apart)[None])
    return parts


def _with_t_tests(outcome: Outcome, first: Floats, second: Floats, paired: bool) -> Outcome:
    """Apply Student's test instead to the columns that look normal."""
    tests, pvalues = np.full(len(outcome.p), outcome.test, dtype=object), outcome.p.copy()
    for column, (a, b) in enumerate(zip(first.T, second.T, strict=True)):
        samples = [without_nan(b - a)] if paired else [without_nan(a), without_nan(b)]
        if all(map(_looks_normal, samples)):
            student = stats.ttest_1samp(samples[0], 0) if paired else stats.ttest_ind(*samples)
            tests[column], pvalues[column] = "paired t" if paired else "t", student.pvalue
    return replace(outcome, test=tests, p=pvalues)


def _looks_normal(values: Floats) -> bool:
    return bool(len(values) >= 3 and np.ptp(values) > 0 and stats.shapiro(values).pvalue > 0.05)


def tested_values(observed: Observations, test: str, n_rows: int) -> Mask:
    """Mark the values that enter the overall test, in a table of one row per subject and class."""
    is_partial = observed.design.kind in ("paired", "repeated", "mixed")
    tested = np.zeros((n_rows, observed.values.shape[1]), dtype=bool)
    tested[observed.origins] = (
        overall_outcome(observed, test).tested if is_partial else ~np.isnan(observed.values)
    )
    return tested
