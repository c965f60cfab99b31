"""Adjusting a comparison for covariates, by regression on ranks.

This is the rank-transform analysis of covariance of Conover and Iman (1982). Its residuals are
heteroscedastic: they are largest at the middle ranks, which is where classes that differ in a
covariate overlap. So the classical test rejects too often. The jackknife (HC3) test corrects that,
but fails for a small class. The larger of the two p-values is reported.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, stats

from ..core.arrays import Floats, Ints
from ..core.notes import Message, Option
from ..core.spellings import are_numbers, as_number, lacks_value, one_spelling
from .design import Observations
from .rank_tests import Outcome, batches, ratio, varies

_ROUNDING = 1e-9


def covariate_matrix(adjust: Any, features: Any, n_rows: int) -> tuple[list[str], Floats]:
    """Return the names of the covariates and their values, a category as columns of 0 and 1."""
    option = Option("adjust", bare=True)
    if isinstance(adjust, str):
        adjust = [adjust]
    if isinstance(adjust, list | tuple) and all(isinstance(name, str) for name in adjust):
        if unknown := [name for name in adjust if name not in getattr(features, "columns", [])]:
            template = (
                "{} names {!r}, which is not a column of features. To adjust for something else, "
                "pass a DataFrame of its values."
            )
            raise ValueError(Message(template, option, unknown[0]))
        adjust = features[list(adjust)] if adjust else None
    if adjust is None:
        return [], np.empty((n_rows, 0))
    table = pd.DataFrame(adjust)
    if len(table) != n_rows:
        template = "{} needs one row per row of features, {}; got {}."
        raise ValueError(Message(template, option, n_rows, len(table)))
    blocks = [_encoded(str(name), column) for name, column in table.items()]
    return [str(name) for name in table], np.column_stack([np.empty((n_rows, 0)), *blocks])


def _encoded(name: str, column: pd.Series) -> Floats:
    known = ~lacks_value(column)
    if not known.any():
        raise ValueError(f"The covariate {name!r} has no values. Fill it in or leave it out.")
    if isinstance(column.dtype, pd.CategoricalDtype) or not are_numbers(name, column):
        levels = pd.get_dummies(one_spelling(column[known].tolist())[0], dtype=float)
        return levels.set_axis(np.flatnonzero(known)).reindex(range(len(column))).to_numpy()
    return np.array([as_number(cell) for cell in column], dtype=float)


def adjusted_outcome(observed: Observations, rows: Ints) -> Outcome:
    """Test the class or the target in a regression of ranks on it and on the covariates' ranks.

    ``rows`` has shape (n_visits, n_subjects). With several visits, each subject has an intercept.
    """
    missing: Any = np.isnan(observed.values)[rows].any(axis=0)
    numbers = np.full((5, missing.shape[1]), np.nan)
    n_terms = len(np.unique(observed.y[rows])) - 1 if observed.classes else 1
    for present, columns in batches(missing, varies(observed.values[rows.ravel()])):
        used = rows[:, present]
        if len(np.unique(observed.y[used])) > 1:
            ranks = _centred_ranks(observed.values[:, columns], used)
            numbers[:, columns] = _regress(ranks, *_predictors(observed, used), used)
    p, n = numbers[0], np.sum(~missing, axis=0)
    if not observed.classes:
        return Outcome("rank regression", p, n, "adjusted rank slope", *numbers[1:])
    test = "rank ANCOVA" if len(rows) == 1 else "within-subject rank ANCOVA"
    if n_terms > 1:
        return Outcome(test, p, n)
    # Twice the difference in mean rank, over the number of ranks, is 2 AUC - 1.
    effect, low, high, crude = 2 * numbers[1:]
    # Where the classes barely overlap, the regression can pass ±1, which no correlation does. The
    # interval moves back with the estimate, and so keeps its width on the inner side.
    beyond = effect - effect.clip(-1, 1)
    effect, low, high = ((each - beyond).clip(-1, 1) for each in (effect, low, high))
    return Outcome(test, p, n, "adjusted rank-biserial", effect, low, high, crude)


def explained_by_covariates(observed: Observations, rows: Ints) -> float:
    """Return the highest R² that the covariates reach for the target or a contrast of classes."""
    if len(np.unique(observed.y[rows])) < 2:
        return 1.0
    terms, basis = _predictors(observed, rows)
    return float(np.max(linalg.svdvals(basis.T @ linalg.orth(terms)), initial=0) ** 2)


def _centred_ranks(values: Floats, rows: Ints) -> Floats:
    return _centred(stats.rankdata(values[rows.ravel()], axis=0) / rows.size, rows)


def _centred(values: Floats, rows: Ints) -> Floats:
    """Take out the mean of each subject, or with one visit that of everyone."""
    by_visit = values.reshape(*rows.shape, -1)
    means = by_visit.mean(axis=0 if len(rows) > 1 else 1, keepdims=True)
    return (by_visit - means).reshape(values.shape)


def _predictors(observed: Observations, rows: Ints) -> tuple[Floats, Floats]:
    """Return the terms to be tested, and an orthonormal basis of the covariates."""
    if observed.classes:
        codes = observed.y[rows.ravel()]
        terms = _centred((codes[:, None] == np.unique(codes)[1:]).astype(float), rows)
    else:
        terms = _centred_ranks(observed.y[:, None], rows)
    basis, sizes, _ = linalg.svd(_centred_ranks(observed.covariates, rows), full_matrices=False)
    return terms, basis[:, sizes > _ROUNDING]


def _regress(ranks: Floats, terms: Floats, basis: Floats, rows: Ints) -> Floats:
    """Regress each column of ``ranks`` on the terms and the covariates' ``basis``.

    The five rows of the result are p, the first term's coefficient, the two ends of its 95 %
    interval, and the same coefficient without the covariates.
    """
    (n_visits, n_subjects), n_terms = rows.shape, terms.shape[1]
    result = np.full((5, ranks.shape[1]), np.nan)
    n_intercepts = n_subjects if n_visits > 1 else 1
    freedom = rows.size - n_intercepts - n_terms - basis.shape[1]
    # By the Frisch-Waugh theorem, the covariates can first be regressed out of both sides.
    free_terms, free_ranks = (each - basis @ (basis.T @ each) for each in (terms, ranks))
    if freedom < 2 or linalg.svdvals(free_terms).min() < _ROUNDING:
        return result
    weights = linalg.pinv(free_terms)
    coefficients = weights @ ranks
    residuals = free_ranks - free_terms @ coefficients
    squares = np.sum(residuals**2, axis=0)

    # Leaving out a subject inflates its residuals by the inverse of 1 - leverage.
    span = np.column_stack([basis, linalg.orth(free_terms)]).reshape(n_visits, n_subjects, -1)
    leverage = np.einsum("vsk,wsk->svw", span, span)
    if n_visits == 1:
        leverage += 1 / n_subjects  # that of the common intercept
    inflation = np.linalg.pinv(np.eye(n_visits) - leverage.round(12), _ROUNDING, hermitian=True)
    pull = np.einsum("tvs,svw->stw", weights.reshape(n_terms, *rows.shape), inflation)
    shifts = np.einsum("stw,wsc->cst", pull, residuals.reshape(*rows.shape, -1))
    classical = (squares / freedom)[:, None, None] * (weights @ weights.T)
    covariances = np.array([classical, shifts.transpose(0, 2, 1) @ shifts])

    precisions = np.linalg.pinv(covariances, hermitian=True)
    wald = np.einsum("tc,kctu,uc->kc", coefficients, precisions, coefficients).min(axis=0)
    margin = stats.t.ppf(0.975, freedom) * np.sqrt(covariances[:, :, 0, 0].max(axis=0))
    first, crude = coefficients[0], ratio(terms[:, 0] @ ranks, np.sum(terms[:, 0] ** 2))
    result[:] = (
        stats.f.sf(wald / n_terms, n_terms, freedom),
        first,
        first - margin,
        first + margin,
        crude,
    )
    # A perfect fit cannot be tested. If the covariates alone give it, the effect is 0 and p is 1.
    result[:, squares < _ROUNDING**2] = np.nan
    explained = (np.abs(free_ranks).max(axis=0) < _ROUNDING) & (
        np.abs(ranks).max(axis=0) > _ROUNDING
    )
    result[0, explained], result[1, explained], result[4, explained] = 1, 0, crude[explained]
    return result


def standardised_basis(covariates: Floats) -> Floats:
    """Return uncorrelated columns of variance 1 that say what the covariates do."""
    varying = covariates[:, varies(covariates)]
    if not varying.size:
        return varying
    return linalg.orth(stats.zscore(varying), rcond=1e-9) * np.sqrt(len(varying))
