"""Two factors at once, such as group × time: a linear mixed model of each column.

The model has a mean for each combination of the factors, and a random intercept for each subject,
so that subjects who missed a visit still count. Its standard errors are cluster-robust with the
small-sample correction CR2, and its tests are the approximate Hotelling tests of Pustejovsky and
Tipton. So neither the groups nor the visits need equal variances. statsmodels has the model, but
only tests for large samples.

Ranks will not do here: an equal change in two groups is an unequal change of their ranks.
"""

from collections.abc import Sequence
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, stats

from ..core.arrays import Floats
from .adjustment import standardised_basis
from .design import FEWEST_IN_A_CELL, Observations
from .rank_tests import Outcome, batches, ratio, varies

INTERACTION = "interaction"
# The ratios of the variance between subjects to that within them, of which REML picks one. The
# tests are valid with any, so a coarse choice costs only a little precision.
_VARIANCE_RATIOS = np.array([0, *np.geomspace(0.1, 400, 13)])
_ROUNDING = 1e-8


class Contrast(NamedTuple):
    """A hypothesis about the means of the cells, which run through the levels within each class."""

    name: str
    #: Shape (n_degrees_of_freedom, n_cells).
    weights: Floats
    effect_name: str = "mean difference"
    #: What is subtracted from what, if there is one degree of freedom.
    sides: tuple[Any, Any] = (np.nan, np.nan)
    #: The two cells, if it compares just two.
    cells: tuple[int, ...] = ()


def factorial_contrasts(classes: list[Any], levels: list[Any], by: str) -> list[Contrast]:
    """Return the interaction, both main effects, their pairs, and the classes at each level."""
    of_classes, of_levels = _differences(classes), _differences(levels)
    any_class, any_level = (np.diff(np.eye(len(each)), axis=0) for each in (classes, levels))
    all_classes, all_levels = (np.full((1, len(each)), 1 / len(each)) for each in (classes, levels))
    parts = {
        INTERACTION: [
            Contrast(
                f"{INTERACTION}: {a} vs {b}, {c} vs {d}",
                np.kron(u, v),
                "difference in differences",
                (a, b),
            )
            for ((a, b), u), ((c, d), v) in product(of_classes.items(), of_levels.items())
        ],
        "overall": [
            Contrast(f"{a} vs {b}", np.kron(u, all_levels), sides=(a, b))
            for (a, b), u in of_classes.items()
        ],
        by: [
            Contrast(f"{by}: {c} vs {d}", np.kron(all_classes, v), sides=(c, d))
            for (c, d), v in of_levels.items()
        ],
    }
    wholes = (
        np.kron(any_class, any_level),
        np.kron(any_class, all_levels),
        np.kron(all_classes, any_level),
    )
    main, pairs = [], []
    for (name, own), whole in zip(parts.items(), wholes, strict=True):
        if len(own) == 1:
            main.append(own[0]._replace(name=name))
        else:
            main.append(Contrast(name, whole, ""))
            pairs += own
    for (level, only), ((a, b), u) in product(
        zip(levels, np.eye(len(levels)), strict=True), of_classes.items()
    ):
        weights = np.kron(u, only)
        cells = tuple(np.flatnonzero(weights).tolist())
        pairs.append(Contrast(f"{a} vs {b} in {level}", weights, sides=(a, b), cells=cells))
    return main + pairs


def _differences(names: list[Any]) -> dict[tuple[Any, Any], Floats]:
    units = dict(zip(names, np.eye(len(names)), strict=True))
    return {(a, b): (units[b] - units[a])[np.newaxis] for a, b in combinations(names, 2)}


def cells_of(observed: Observations) -> Any:
    """Return the number of each row's cell."""
    return observed.y * len(observed.levels) + observed.strata


def factorial_outcomes(observed: Observations, contrasts: Sequence[Contrast]) -> list[Outcome]:
    """Test each contrast in every column. Effects are in the column's own unit."""
    missing, n_cells = np.isnan(observed.values), len(observed.classes) * len(observed.levels)
    results = np.full((len(contrasts), 4, missing.shape[1]), np.nan)
    n = pd.DataFrame(~missing).groupby(observed.subjects).any().sum().to_numpy()
    for rows, columns in batches(missing, varies(observed.values)):
        present = observed.rows(rows)
        if np.bincount(cells_of(present), minlength=n_cells).min() < FEWEST_IN_A_CELL:
            continue
        visits, groups = _visits_and_groups(present, n_cells)
        predictors = _predictors(present, visits, n_cells)
        if np.linalg.matrix_rank(predictors, _ROUNDING) < predictors.shape[1]:
            continue
        values = present.values[:, columns]
        scale = values.std(axis=0)
        X, Y = _by_subject(present, predictors), _by_subject(present, stats.zscore(values))
        best = np.argmin([_deviance(X, Y, each) for each in _VARIANCE_RATIOS], axis=0)
        for choice in np.unique(best):
            fit = _Fit(X, Y[..., best == choice], _VARIANCE_RATIOS[choice])
            for result, contrast in zip(results, contrasts, strict=True):
                result[:, columns[best == choice]] = fit.test(contrast.weights, groups)
        results[:, 1:, columns] *= scale
    test = observed.design.test
    return [
        Outcome(test, p, n, contrast.effect_name, *effect)
        for (p, *effect), contrast in zip(results, contrasts, strict=True)
    ]


def _visits_and_groups(present: Observations, n_cells: int) -> tuple[Floats, Floats]:
    """Mark each row's levels of the factors that vary in subjects, and each subject's of others."""
    codes = pd.DataFrame({"class": present.y * n_cells, "level": present.strata})
    by_subject = codes.groupby(present.subjects, sort=False)
    is_within = by_subject.nunique().max() > 1
    visits, groups = codes.loc[:, is_within], by_subject.first().loc[:, ~is_within]
    return tuple(pd.get_dummies(each.sum(axis=1)).to_numpy(float) for each in (visits, groups))


def _predictors(present: Observations, visits: Floats, n_cells: int) -> Floats:
    """Return a column for each cell, then the covariates.

    Each covariate gets a slope at each visit. With one slope, one that hardly changes, such as age,
    would cancel from every change, and so could not explain a difference in change.
    """
    covariates = standardised_basis(present.covariates)
    slopes = np.column_stack([covariates * visit[:, np.newaxis] for visit in visits.T])
    basis = linalg.orth(slopes, rcond=_ROUNDING) if slopes.size else slopes
    return np.column_stack([np.eye(n_cells)[cells_of(present)], basis])


def _by_subject(present: Observations, table: Floats) -> Floats:
    """Return shape (n_subjects, n_visits, n_columns), with zeros for the visits that one lacks."""
    subjects = pd.factorize(present.subjects)[0]
    visits = pd.Series(subjects).groupby(subjects).cumcount().to_numpy()
    stacked = np.zeros((subjects.max() + 1, visits.max() + 1, table.shape[1]))
    stacked[subjects, visits] = table
    return stacked


def _decorrelated(X: Floats, Y: Floats, between: float) -> tuple[Floats, Floats]:
    """Take out that part of each subject's mean which leaves the visits uncorrelated."""
    is_there = X.any(axis=2, keepdims=True)
    n = is_there.sum(axis=1, keepdims=True)
    share = is_there * (1 - 1 / np.sqrt(1 + n * between)) / n
    return X - share * X.sum(axis=1, keepdims=True), Y - share * Y.sum(axis=1, keepdims=True)


def _deviance(X: Floats, Y: Floats, between: float) -> Floats:
    """Return minus twice the restricted log-likelihood, up to a constant."""
    n = X.any(axis=2).sum(axis=1)
    x, y = (each.reshape(-1, each.shape[2]) for each in _decorrelated(X, Y, between))
    basis, triangle = np.linalg.qr(x)
    squares = np.sum((y - basis @ (basis.T @ y)) ** 2, axis=0) + _ROUNDING**2
    determinants = np.log1p(n * between).sum() + 2 * np.log(np.abs(np.diag(triangle))).sum()
    return determinants + (n.sum() - X.shape[2]) * np.log(squares)


class _Fit:
    """Generalised least squares. In the sums, s is a subject, v and w visits, and c a column."""

    def __init__(self, X: Floats, Y: Floats, between: float) -> None:
        x, y = _decorrelated(X, Y, between)
        basis, triangle = np.linalg.qr(x.reshape(-1, x.shape[2]))
        self.basis, self.inverse = basis.reshape(x.shape), np.linalg.inv(triangle)
        self.projections = np.einsum("svp,svc->pc", self.basis, y)
        self.residuals = y - self.basis @ self.projections
        # CR2 scales each subject's residuals up by as much as the fit has shrunk them.
        kept, axes = np.linalg.eigh(np.eye(x.shape[1]) - self.basis @ self.basis.transpose(0, 2, 1))
        scales = np.where(kept > _ROUNDING, 1 / np.sqrt(np.maximum(kept, _ROUNDING)), 0)
        self.inflation = np.einsum("svk,sk,swk->svw", axes, scales, axes)

    def test(self, weights: Floats, groups: Floats) -> Floats:
        """Return the rows p, effect, low and high. Only a single contrast has an effect."""
        n_terms, n_cells = weights.shape
        directions, triangle = np.linalg.qr((weights @ self.inverse[:n_cells]).T)
        pulls = self.inflation @ self.basis @ directions
        estimates = directions.T @ self.projections
        shifts = np.einsum("svt,svc->cst", pulls, self.residuals)
        covariances = shifts.transpose(0, 2, 1) @ shifts
        precisions = np.linalg.pinv(covariances)
        freedom: Any = self._freedom(pulls)
        if n_terms > 1:  # such tests would reject too often if one group varied much more
            freedom = np.fmin(freedom, _welch_freedom(shifts, precisions, groups))
        freedom = np.where(freedom > n_terms - 1 + _ROUNDING, freedom - n_terms + 1, np.nan)
        result = np.full((4, estimates.shape[1]), np.nan)
        wald = np.einsum("tc,ctu,uc->c", estimates, precisions, estimates)
        result[0] = stats.f.sf(wald / n_terms * freedom / (freedom + n_terms - 1), n_terms, freedom)
        if n_terms == 1:
            effect = triangle[0, 0] * estimates[0]
            margin = stats.t.ppf(0.975, freedom) * abs(triangle[0, 0]) * covariances[:, 0, 0] ** 0.5
            result[1:] = effect, effect - margin, effect + margin
        # A perfect fit cannot be tested. If it leaves no effect, p is 1.
        is_perfect = np.linalg.eigvalsh(covariances)[:, 0] < _ROUNDING**2
        is_nothing = is_perfect & (np.abs(estimates).max(axis=0) < _ROUNDING)
        result[:, is_perfect] = np.nan
        result[0, is_nothing] = 1
        return result

    def _freedom(self, pulls: Floats) -> float:
        """Return the degrees of freedom of the Wishart that varies as the covariances do.

        The variance is a sum over pairs of subjects. It is taken over all pairs at once, and then
        put right for the pairs of a subject with itself.
        """
        leaks = np.einsum("svp,svt->stp", self.basis, pulls)
        crossed = np.einsum("stp,suq->tupq", leaks, leaks)
        over_all_pairs = np.sum(crossed**2) + np.einsum("tupq,tuqp->", crossed, crossed)
        counted = leaks @ leaks.transpose(0, 2, 1)
        true = pulls.transpose(0, 2, 1) @ pulls - counted

        def own_pairs(products: Floats) -> float:
            return float(np.sum(products**2) + np.sum(np.trace(products, axis1=1, axis2=2) ** 2))

        n_terms, variance = pulls.shape[2], over_all_pairs - own_pairs(counted) + own_pairs(true)
        return n_terms * (n_terms + 1) / variance if variance > _ROUNDING else 0


def _welch_freedom(shifts: Floats, precisions: Floats, groups: Floats) -> Floats:
    """Return Welch's degrees of freedom, which fall if one group makes most of the variance."""
    shares = np.einsum("sg,cst,csu->cgtu", groups, shifts, shifts) @ precisions[:, np.newaxis]
    spread = np.einsum("cgtu,cgut->cg", shares, shares) + np.einsum("cgtt->cg", shares) ** 2
    n_terms = shifts.shape[2]
    return n_terms * (n_terms + 1) * ratio(np.ones(1), spread @ (1 / (groups.sum(axis=0) - 1)))
