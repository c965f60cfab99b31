"""Cox regression of the time to an event on each column."""

import warnings

import numpy as np
from scipy import linalg, stats

from .adjustment import standardised_basis
from .design import Observations
from .rank_tests import HAZARD_RATIO, Z_95, Outcome, batches, varies

FEWEST_EVENTS = 3
# A larger log hazard ratio per SD means that the likelihood has no maximum.
_LARGEST_COEFFICIENT = 10


def cox_outcome(observed: Observations) -> Outcome:
    """Return each column's hazard ratio per standard deviation, with Wald's test and interval."""
    missing = np.isnan(observed.values)
    coefficients, errors = np.full((2, missing.shape[1]), np.nan)
    for rows, columns in batches(missing, varies(observed.values)):
        if observed.strata[rows].sum() >= FEWEST_EVENTS:
            subjects = observed.rows(rows)
            for column in columns:
                coefficients[column], errors[column] = _fitted(subjects, column)
    margin = Z_95 * errors
    with np.errstate(over="ignore"):
        ratios = np.exp([coefficients, coefficients - margin, coefficients + margin])
    ratios[:, np.isinf(errors)] = np.nan
    p = 2 * stats.norm.sf(np.abs(coefficients) / errors)
    return Outcome("Cox regression", p, np.sum(~missing, axis=0), HAZARD_RATIO, *ratios)


def _fitted(subjects: Observations, column: int) -> tuple[float, float]:
    """Return the coefficient and its standard error. An index that adds nothing has 0 and inf."""
    from statsmodels.duration.hazard_regression import PHReg

    index = stats.zscore(subjects.values[:, column], ddof=1)
    covariates = standardised_basis(subjects.covariates)
    predictors = np.column_stack([index, covariates])
    if linalg.svdvals(predictors).min() < 1e-6:
        return 0, np.inf
    # statsmodels takes a time of 0 for the time of entry, and only the order of the times counts.
    model = PHReg(stats.rankdata(subjects.y), predictors, subjects.strata, ties="efron")
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            fit = model.fit()
        except np.linalg.LinAlgError:
            return np.nan, np.nan
    if not abs(fit.params[0]) < _LARGEST_COEFFICIENT:
        return np.nan, np.nan
    return fit.params[0], fit.bse[0]
