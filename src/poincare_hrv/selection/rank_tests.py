"""Rank tests of each column, their effect sizes, and corrections for multiple testing."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress, permutations
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from ..core.arrays import Floats, Ints, Mask

CORRECTIONS = (None, "fdr_bh", "holm", "bonferroni")
# Up to this many pairs SciPy tries every choice of signs when there are ties or zeros.
_MOST_PAIRS_TO_ENUMERATE = 13
# With more subjects, the chi-squared approximation of Friedman's test keeps its level.
MOST_SUBJECTS_TO_PERMUTE, _MOST_PERMUTATIONS = 6, 50_000


def rank_test_name(n_classes: int, paired: bool) -> str:
    """Return the name of the test that :func:`rank_pvalues` applies."""
    if n_classes == 2:
        return "signed-rank" if paired else "rank-sum"
    return "Friedman" if paired else "Kruskal-Wallis"


def rank_pvalues(samples: Sequence[Floats], paired: bool = False, kruskal: bool = False) -> Floats:
    """Return each column's two-sided p-value, skipping NaN; NaN if there is nothing to compare.

    ``kruskal`` asks for the Kruskal-Wallis test for two independent samples too.
    """
    if paired:
        return _signed_rank(samples[1] - samples[0]) if len(samples) == 2 else _friedman(samples)
    pooled = np.concatenate(samples)
    classes = np.repeat(np.arange(len(samples)), [len(sample) for sample in samples])
    pvalues = np.full(pooled.shape[1], np.nan)
    for rows, columns in batches(np.isnan(pooled), varies(pooled), _has_ties(pooled)):
        present = [
            pooled[rows & (classes == each)][:, columns] for each in np.unique(classes[rows])
        ]
        if len(present) >= 2:
            test = stats.mannwhitneyu if len(present) == 2 and not kruskal else stats.kruskal
            pvalues[columns] = test(*present).pvalue
    return pvalues


def spearman_test(values: Floats, target: Floats) -> tuple[Floats, Floats, Ints]:
    """Return each column's rank correlation with ``target``, its p-value and its number of rows."""
    missing = np.isnan(values) | np.isnan(target)[:, None]
    rho, n = np.full(values.shape[1], np.nan), np.sum(~missing, axis=0)
    for rows, columns in batches(missing, n >= 3):
        ranks = stats.rankdata(np.column_stack([target[rows], values[rows][:, columns]]), axis=0)
        ranks -= ranks.mean(axis=0)
        squares = np.sum(ranks**2, axis=0)
        rho[columns] = ratio(ranks[:, 0] @ ranks[:, 1:], np.sqrt(squares[0] * squares[1:]))
    rho = rho.clip(-1, 1)
    # The t approximation gives p = 0 for a perfect order, whose exact p-value is 2 / n!.
    approximate = special.betainc((n - 2) / 2, 0.5, 1 - rho**2)
    return rho, np.maximum(approximate, 2 * special.rgamma(n + 1)), n


def adjusted(pvalues: Floats, correction: str | None) -> Floats:
    """Correct p-values for their number. NaN stays NaN and does not count as a test."""
    result, tested = pvalues.copy(), ~np.isnan(pvalues)
    if correction and tested.any():
        from statsmodels.stats.multitest import multipletests

        with np.errstate(divide="ignore"):
            result[tested] = multipletests(pvalues[tested], method=correction)[1]
    return result


def without_nan(values: Floats) -> Floats:
    """Return the values that are present."""
    return values[~np.isnan(values)]


def varies(values: Floats) -> Mask:
    """Mark the columns that hold two different values."""
    return np.fmin.reduce(values, initial=np.inf) < np.fmax.reduce(values, initial=-np.inf)


def ratio(above: Floats, below: Any) -> Floats:
    """Divide, with NaN where ``below`` is zero."""
    return above / np.where(below == 0, np.nan, below)


def batches(missing: Mask, wanted: Mask, kinds: Mask | None = None) -> Iterator[tuple[Mask, Ints]]:
    """Yield the present rows and the positions of ``wanted`` columns that can be tested together.

    The columns of a batch lack the same rows and agree in ``kinds``. That keeps columns with ties
    apart, since SciPy picks the exact or the approximate method for a whole call.
    """
    alike: dict[tuple[bytes, bool], list[int]] = {}
    for column in np.flatnonzero(wanted):
        key = missing[:, column].tobytes(), kinds is not None and bool(kinds[column])
        alike.setdefault(key, []).append(int(column))
    for columns in alike.values():
        yield ~missing[:, columns[0]], np.array(columns)


def _has_ties(values: Floats) -> Mask:
    return (np.diff(np.sort(values, axis=0), axis=0) == 0).any(axis=0)


def _signed_rank(changes: Floats) -> Floats:
    pvalues, sizes = np.full(changes.shape[1], np.nan), np.abs(changes)
    tied = _has_ties(sizes) | (sizes == 0).any(axis=0)
    for rows, columns in batches(np.isnan(changes), np.sum(sizes > 0, axis=0) > 0, tied):
        present = changes[rows][:, columns]
        if len(present) <= _MOST_PAIRS_TO_ENUMERATE:
            pvalues[columns] = _over_all_signs(present)
        else:
            pvalues[columns] = stats.wilcoxon(present).pvalue
    return pvalues


def signed_ranks(changes: Floats) -> Floats:
    """Rank each column by size and restore the signs. Zero and NaN are not ranked, and give 0."""
    ranked = np.abs(changes) > 0
    ranks = stats.rankdata(np.where(ranked, np.abs(changes), np.inf), axis=0)
    return np.where(ranked, np.sign(changes) * ranks, 0)


def _over_all_signs(changes: Floats) -> Floats:
    """Return SciPy's exact p-values, for all columns in one product rather than one by one."""
    ranks, n = signed_ranks(changes), len(changes)
    signs = (np.arange(2**n)[:, None] >> np.arange(n) & 1) * 2.0 - 1
    return np.mean(np.abs(signs @ ranks) >= np.abs(ranks.sum(axis=0)), axis=0)


def _friedman(samples: Sequence[Floats]) -> Floats:
    statistic, n = friedman_statistic(samples)
    pvalues, visits = stats.chi2.sf(statistic, len(samples) - 1), np.array(samples)
    for column in np.flatnonzero((n <= MOST_SUBJECTS_TO_PERMUTE) & ~np.isnan(statistic)):
        own = visits[:, :, column].T
        ranks = stats.rankdata(own[~np.isnan(own).any(axis=1)], axis=1)
        null = _friedman_null(tuple(sorted(map(tuple, np.sort(ranks)))))
        pvalues[column] = max(np.mean(null >= np.sum(ranks.sum(axis=0) ** 2)), 1 / len(null))
    return pvalues


@lru_cache(maxsize=64)
def _friedman_null(ranks: tuple[tuple[float, ...], ...]) -> Floats:
    """Return the sum of the squared rank sums, for each way to reorder the subjects' visits.

    If there are too many ways, a fixed sample of them is taken.
    """
    first, *others = np.array(ranks)
    if math.factorial(len(first)) ** len(others) <= _MOST_PERMUTATIONS:
        sums = first[np.newaxis]
        for subject in others:
            orders = np.array(list(permutations(subject)))
            sums = (sums[:, np.newaxis] + orders).reshape(-1, len(first))
    else:
        copies = np.tile(others, (_MOST_PERMUTATIONS, 1, 1))
        sums = first + np.random.default_rng(0).permuted(copies, axis=2).sum(axis=1)
    return np.sum(sums**2, axis=1)


def friedman_statistic(samples: Sequence[Floats]) -> tuple[Floats, Ints]:
    """Return each column's statistic, corrected for ties, and its number of complete subjects."""
    visits = np.array(samples)
    complete = ~np.isnan(visits).any(axis=0)
    ranks = stats.rankdata(np.where(complete, visits, 0), axis=0) - (len(visits) + 1) / 2
    between = np.sum(ranks.sum(axis=1) ** 2, axis=0)
    return (len(visits) - 1) * ratio(between, np.sum(ranks**2, axis=(0, 1))), complete.sum(axis=0)


def kruskal_statistic(samples: Sequence[Floats]) -> tuple[Floats, Ints]:
    """Return each column's H, which unlike p does not underflow, and its number of values."""
    ranks = pd.DataFrame(np.concatenate(samples)).rank()
    by_class = ranks.groupby(np.repeat(np.arange(len(samples)), [len(each) for each in samples]))
    between = (by_class.count() * (by_class.mean() - ranks.mean()) ** 2).sum()
    return (between / ranks.var()).to_numpy(), ranks.count().to_numpy()


# --- Each test with its effect size and that effect's 95 % interval ---

Z_95 = float(stats.norm.ppf(0.975))
HAZARD_RATIO = "hazard ratio per SD"


@dataclass(frozen=True)
class Outcome:
    """One comparison of every column: each field has a value per column, or one for all."""

    test: Any
    p: Floats
    #: The subjects who have a value.
    n: Ints
    effect_name: str = ""
    effect: Any = np.nan
    effect_low: Any = np.nan
    effect_high: Any = np.nan
    #: After an adjustment, what ``effect`` is without the covariates.
    crude_effect: Any = np.nan
    #: Which observations entered the test, in shape (n_rows, n_columns). True if all did.
    tested: Any = True

    def size(self) -> Any:
        """Return the effect on a scale on which 0 means none."""
        with np.errstate(divide="ignore"):
            return np.log(self.effect) if self.effect_name == HAZARD_RATIO else self.effect

    def best_first(self) -> Ints:
        """Order the columns by p, then by their effect, both rounded so that ties stay ties."""
        size = np.broadcast_to(np.abs(self.size()), self.p.shape)
        return np.lexsort([-size.round(9), np.log(self.p + 1e-300).round(9)])


def independent_outcome(samples: Sequence[Floats], kruskal: bool = False) -> Outcome:
    """Compare independent samples. The effect of two is 2 AUC - 1."""
    p = rank_pvalues(samples, kruskal=kruskal)
    if len(samples) > 2:
        statistic, n = kruskal_statistic(samples)
        return Outcome("Kruskal-Wallis", p, n, "epsilon squared", ratio(statistic, n - 1.0))
    n_a, n_b = (np.sum(~np.isnan(sample), axis=0) for sample in samples)
    effect = 2 * auc(*samples) - 1
    interval = _score_interval(effect, _variance_at_zero(samples[0], samples[1], effect))
    test = "Kruskal-Wallis" if kruskal else rank_test_name(2, False)
    return Outcome(test, p, n_a + n_b, "rank-biserial", effect, *interval)


def _variance_at_zero(first: Floats, second: Floats, effect: Floats) -> Floats:
    """Return the variance of the rank-biserial correlation, divided by 1 - r².

    The rank-sum test's variance holds only for equal spreads, so Brunner and Munzel's estimate is
    used. That says little when few values overlap. It then gives way to the largest variance that
    there can be, which is that of a proportion in the smaller group.
    """
    frames = [pd.DataFrame(sample) for sample in (first, second)]
    ranks, counts = pd.concat(frames, keys=[0, 1]).rank(), [each.count() for each in frames]
    variance = sum(
        4 * ((ranks.loc[side] - frames[side].rank()) / counts[1 - side]).var() / counts[side]
        for side in (0, 1)
    )
    fewest = np.maximum(np.minimum(*counts).to_numpy(), 1)
    estimate = np.nan_to_num(ratio(np.asarray(variance), 1 - effect**2))
    doubt = np.where(fewest > 1, effect**2 / (1 + fewest * (1 - np.abs(effect))), 1)
    return (1 - doubt) * estimate + doubt / fewest


def auc(first: Floats, second: Floats) -> Floats:
    """Return, per column, the chance that a value of ``second`` is above one of ``first``."""
    ranks = pd.DataFrame(np.concatenate([first, second])).rank()
    n_a, n_b = (np.sum(~np.isnan(sample), axis=0) for sample in (first, second))
    return ratio(ranks[len(first) :].sum().to_numpy() - n_b * (n_b + 1) / 2, n_a * n_b)


def linked_outcome(samples: Sequence[Floats]) -> Outcome:
    """Compare samples whose rows are the same subjects."""
    p, test = rank_pvalues(samples, paired=True), rank_test_name(len(samples), True)
    if len(samples) > 2:
        statistic, n = friedman_statistic(samples)
        return Outcome(test, p, n, "Kendall's W", ratio(statistic, n * (len(samples) - 1.0)))
    changes = samples[1] - samples[0]
    ranks = signed_ranks(changes)
    total = np.abs(ranks).sum(axis=0)
    effect = ratio(ranks.sum(axis=0), total)
    interval = _score_interval(effect, ratio(np.sum(ranks**2, axis=0), total**2))
    n = np.sum(~np.isnan(changes), axis=0)
    return Outcome(test, p, n, "matched rank-biserial", effect, *interval)


def correlation_outcome(values: Floats, target: Floats) -> Outcome:
    """Correlate each column with the target. The interval is Fisher's, widened for ranks."""
    rho, p, n = spearman_test(values, target)
    size = np.where(n > 3, n, np.nan)
    # Limit rho to that of a perfect order with one swap, so that the interval is never 1 to 1.
    nearly_one = 1 - 12 / (size**3 - size)
    centre = np.arctanh(np.clip(rho, -nearly_one, nearly_one))
    margin = Z_95 * np.sqrt((1 + rho**2 / 2) / (size - 3))
    low, high = np.minimum(np.tanh(centre - margin), rho), np.maximum(np.tanh(centre + margin), rho)
    return Outcome("Spearman", p, n, "Spearman's rho", rho, low, high)


def combined_outcome(parts: Sequence[Outcome], weights: Sequence[float]) -> Outcome:
    """Join the outcomes of separate sets of subjects, each weighted by its information.

    The p-values are joined by Stouffer's method, with the signs of the effects. The effect is the
    weighted mean, and its interval adds the parts' margins on each side in quadrature.
    """
    p, effect, low, high, crude = (
        np.array([np.broadcast_to(getattr(part, name), part.p.shape) for part in parts])
        for name in ("p", "effect", "effect_low", "effect_high", "crude_effect")
    )
    tested, names = ~np.isnan(p), [part.test for part in parts]
    marks = [part.tested & used for part, used in zip(parts, tested, strict=True)]
    share = np.array(weights)[:, None] * tested
    share = ratio(share, share.sum(axis=0))

    def total(terms: Floats) -> Floats:
        return np.where(tested.any(axis=0), np.where(tested, terms, 0).sum(axis=0), np.nan)

    z = total(np.sqrt(share) * np.sign(effect) * stats.norm.isf(np.maximum(p, 1e-300) / 2))
    mean = total(share * effect)
    return Outcome(
        np.array([" and ".join(compress(names, used)) or names[0] for used in tested.T], object),
        2 * stats.norm.sf(np.abs(z)),
        np.where(tested, [part.n for part in parts], 0).sum(axis=0),
        f"pooled {parts[-1].effect_name}",
        mean,
        mean - np.sqrt(total((share * (effect - low)) ** 2)),
        mean + np.sqrt(total((share * (high - effect)) ** 2)),
        total(share * crude),
        np.any(marks, axis=0),
    )


def _score_interval(effect: Floats, null_variance: Floats) -> tuple[Floats, Floats]:
    """Return Wilson's score interval, which stays wide at complete separation.

    It holds each r within 1.96 SD of the effect, where the variance is (1 - r²)·``null_variance``.
    """
    k = Z_95**2 * null_variance
    margin = np.sqrt(k * (1 + k - effect**2))
    return ((effect - margin) / (1 + k)).clip(-1, 1), ((effect + margin) / (1 + k)).clip(-1, 1)
