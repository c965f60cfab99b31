"""Agreement between two measurements of the same subjects: Bland-Altman limits and the ICC."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

from ..core.arrays import Floats
from .rank_tests import Z_95, ratio, spearman_test

FEWEST_PAIRS = 3
_TAILS = np.array([[0.025], [0.975]])


def agreement_table(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each column, from the subjects (rows) who have it in both tables.

    ``bias`` is the mean of second minus first, and the limits lie 1.96 SD of the differences around
    it. ``icc`` is ICC(A,1) of McGraw and Wong: absolute agreement of single measurements. Each has
    a 95 % interval, which is exact for the bias and the limits if the differences are normal.
    """
    differences, means = second - first, (first + second) / 2
    counts = differences.count().to_numpy()
    n = np.where(counts >= FEWEST_PAIRS, counts, np.nan)
    bias, sd = np.where(np.isnan(n), np.nan, [differences.mean(), differences.std()])
    error = sd / np.sqrt(n)
    reach = error * stats.nct.ppf(_TAILS, n - 1, Z_95 * np.sqrt(n))
    estimates = {
        "bias": (bias, *(bias + error * stats.t.ppf(_TAILS, n - 1))),
        "lower_limit": (bias - Z_95 * sd, *(bias - reach[::-1])),
        "upper_limit": (bias + Z_95 * sd, *(bias + reach)),
        "icc": _icc(2 * means.var().to_numpy(), n * bias**2 / 2, sd**2 / 2, n),
    }
    table = pd.DataFrame({"feature": first.columns, "n": counts})
    for name, (value, low, high) in estimates.items():
        table[name], table[f"{name}_low"], table[f"{name}_high"] = value, low, high
    # Differences that grow with the values make one pair of limits wrong at both ends.
    growth = [_growth(differences[name], means[name]) for name in first]
    normality = [_normality(differences[name], means[name]) for name in first]
    return table.assign(mean=means.mean().to_numpy(), p_spread_grows=growth, p_normal=normality)


def _icc(subjects: Floats, methods: Floats, error: Floats, n: Floats) -> tuple[Floats, ...]:
    """Return ICC(A,1) and its interval, from the three mean squares of two methods."""
    icc = ratio(subjects - error, subjects + error + 2 * (methods - error) / n)
    a, b = 2 * icc * methods, (n * (1 + icc) - 2 * icc) * error
    freedom = ratio((a + b) ** 2, a**2 + b**2 / (n - 1))
    factors = stats.f.ppf(_TAILS[::-1], n - 1, np.nan_to_num(freedom, nan=1))
    rest = 2 * methods + (n - 2) * error
    return icc, *ratio(n * (subjects - factors * error), factors * rest + n * subjects)


def _growth(differences: pd.Series, means: pd.Series) -> float:
    """Return the one-sided p-value for differences that scatter more at larger means."""
    sizes = (differences - differences.median()).abs().to_numpy()
    (rho,), (p,), _ = spearman_test(sizes[:, np.newaxis], means.to_numpy())
    return float(p / 2 if rho > 0 else 1 - p / 2)


def _normality(differences: pd.Series, means: pd.Series) -> float:
    """Return Shapiro-Wilk's p-value for the differences and the means, corrected for both."""
    samples = [each.dropna() for each in (differences, means)]
    with warnings.catch_warnings(action="ignore"):  # of approximate p-values for thousands
        found = [stats.shapiro(s).pvalue for s in samples if len(s) >= FEWEST_PAIRS and np.ptp(s)]
    return min(1.0, len(found) * min(found)) if found else np.nan
