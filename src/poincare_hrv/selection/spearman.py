"""Pruning redundant features by their rank correlations, and the short list that is left."""

import math
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import validate_data

from ..core.arrays import Floats, Ints, Mask
from ..core.compiled import kernel
from ..core.parameters import check_choice, check_integer, check_number, check_seed
from ..core.points import positions_by_value
from .adjustment import covariate_matrix
from .comparison import check_test, feature_matrix, overall_outcome
from .dependence import warn_if_rows_are_windows
from .design import Observations, check_design, observe
from .rank_tests import CORRECTIONS, adjusted, kruskal_statistic, spearman_test
from .wilcoxon import BaseSelector

# Two columns must share 10 rows, since fewer often correlate strongly by chance. In a small table
# they must share three quarters of the rows, and at least 4.
_ENOUGH_SHARED, _FEWEST_SHARED, _MOST_OF_A_SMALL_TABLE = 10, 4, 0.75


class SpearmanPruner(BaseSelector):
    """Drop each column that is strongly rank-correlated with a better one.

    Columns are visited from the most to the least discriminating, by the test of
    :class:`WilcoxonSelector`, or in their own order if ``y`` is missing or has several columns,
    as a survival outcome does. Each correlation uses the rows
    in which both columns have a value. It counts only if those are at least half of the rows of the
    column that would go, and ten or more (in a small table, three quarters and at least four).

    Parameters
    ----------
    threshold : float in [0, 1], default=0.85
        A column goes when its absolute Spearman correlation with a kept one is above this.
    paired, continuous : bool or "auto", default="auto"
        As in :func:`recognise_design`.

    Attributes
    ----------
    representatives_ : dict
        For the name of each dropped column, the kept column that it correlates with most.
    support_ : ndarray of bool, shape (n_features,)

    References
    ----------
    Hörtenhuber (2013), section 3.5.

    Examples
    --------
    >>> import pandas as pd
    >>> X = pd.DataFrame({"a": [1, 2, 3, 4], "squared": [1, 4, 9, 16], "b": [2, 4, 1, 3]})
    >>> SpearmanPruner().fit(X).representatives_
    {'squared': 'a'}
    """

    def __init__(
        self,
        *,
        threshold: float = 0.85,
        paired: bool | str = "auto",
        continuous: bool | str = "auto",
    ) -> None:
        self.threshold = threshold
        self.paired = paired
        self.continuous = continuous

    def check_parameters(self) -> None:
        """Raise a ValueError that names a wrong parameter, without waiting for data."""
        check_number("threshold", self.threshold, 0, 1)
        check_design(self.paired, self.continuous)

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        """Choose among the columns of ``X``, shape (n_windows, n_features).

        With ``groups``, the subject of each row, the order comes from one median per subject and
        class. Correlations are always between rows.
        """
        self.check_parameters()
        X = validate_data(self, X, dtype=np.float64, ensure_all_finite="allow-nan")
        names = getattr(self, "feature_names_in_", [f"x{i}" for i in range(X.shape[1])])
        order = np.arange(X.shape[1])
        if getattr(y, "shape", ())[1:] == (1,):
            y = np.ravel(y)
        if y is not None and np.asarray(y).ndim == 1 and not np.asarray(y).dtype.names:
            order = _best_first(observe(X, y, groups, self.paired, self.continuous))

        chosen = _representatives(X, order, self.threshold)
        self.support_ = chosen == np.arange(X.shape[1])
        self.representatives_: dict[str, str] = {
            names[column]: names[chosen[column]] for column in order if chosen[column] != column
        }
        return self


def _representatives(X: Floats, order: Ints, threshold: float) -> Ints:
    """Return for each column the kept one that stands for it. A kept column stands for itself."""
    chosen = np.arange(X.shape[1])
    if threshold == 1:  # no correlation is stronger
        return chosen
    levels = _levels(X)
    is_whole = np.min(levels, axis=1) >= 0
    can_stand_for, rough, at_most = _survey(levels)
    is_kept = np.zeros(X.shape[1], dtype=bool)
    for column in order:
        kept = np.flatnonzero(is_kept & can_stand_for[column])
        kept = kept[at_most[column, kept] > threshold]
        rho = rough[column, kept]
        for at in np.flatnonzero(~(is_whole[column] & is_whole[kept])):
            rho[at] = _spearman(levels[column], levels[kept[at]])
        if (np.abs(rho) > threshold + 1e-12).any():
            chosen[column] = kept[np.nanargmax(np.abs(rho))]
        else:
            is_kept[column] = True
    return chosen


def _best_first(observed: Observations) -> Ints:
    if observed.design.kind == "independent":
        return np.argsort(-kruskal_statistic(observed.samples())[0].round(9), kind="stable")
    return overall_outcome(observed).best_first()


def _levels(X: Floats) -> Ints:
    """Number each column's different values in rising order, with -1 for NaN. A row per column."""
    columns = np.ascontiguousarray(X.T)
    order = positions_by_value(columns)
    ascending = np.take_along_axis(columns, order, axis=1)
    numbers = np.cumsum(np.diff(ascending, prepend=ascending[:, :1]) > 0, axis=1, dtype=np.int32)
    levels = np.empty_like(numbers)
    np.put_along_axis(levels, order, np.where(np.isnan(ascending), -1, numbers), axis=1)
    return levels


def _survey(levels: Ints) -> tuple[Mask, Floats, Floats]:
    """Compare all columns at once, each ranked on its own.

    Returns three matrices: whether a pair shares enough rows; its correlation, which is exact if
    neither column has a NaN; and an upper bound on the exact absolute correlation. A pair whose
    bound is below the threshold need not be ranked anew on its common rows.
    """
    present = (levels >= 0).astype(np.float32)
    shared = (present @ present.T).astype(float)
    own = np.diag(shared)[:, np.newaxis]
    fewest = np.clip(_MOST_OF_A_SMALL_TABLE * levels.shape[1], _FEWEST_SHARED, _ENOUGH_SHARED)
    ranks = np.array([_centred_ranks(column, column)[column] for column in levels]) * present
    products = ranks @ ranks.T
    lengths = np.sqrt(np.diag(products))[:, np.newaxis]
    # Losing m of n rows moves each remaining centred rank by at most m/2, and zeroes m ranks of
    # at most n/2. That limits the angle by which a column's vector of ranks can turn.
    lost = own - shared
    with np.errstate(invalid="ignore", divide="ignore"):
        rough = products / (lengths * lengths.T)
        moved = np.sqrt(own * lost * (lost + own)) / 2 / lengths
        turn = np.where(moved < 1, np.arcsin(moved), np.pi)
        angle = np.arccos(np.minimum(np.abs(rough), 1)) - turn - turn.T
    return shared >= np.maximum(fewest, own / 2), rough, np.cos(np.maximum(angle, 0)) + 1e-9


@kernel
def _spearman(a: Ints, b: Ints) -> float:
    """Correlate two columns of sorted level numbers, -1 for missing, over their common rows.

    Each pair has common rows of its own, and ranking them by counting saves a sort per pair.
    """
    rank_a, rank_b = _centred_ranks(a, b), _centred_ranks(b, a)
    cross = square_a = square_b = 0.0
    for i in range(len(a)):
        if a[i] >= 0 and b[i] >= 0:
            cross += rank_a[a[i]] * rank_b[b[i]]
            square_a += rank_a[a[i]] ** 2
            square_b += rank_b[b[i]] ** 2
    return cross / math.sqrt(square_a * square_b)


@kernel
def _centred_ranks(levels: Ints, partner: Ints) -> Floats:
    counts = np.zeros(len(levels))
    for i in range(len(levels)):
        if levels[i] >= 0 and partner[i] >= 0:
            counts[levels[i]] += 1
    ranks, below = np.empty(len(levels)), -counts.sum() / 2
    for level in range(len(levels)):
        ranks[level] = below + counts[level] / 2
        below += counts[level]
    return ranks


# --- The strong correlations between features ---


def spearman_links(
    features: Any, *, threshold: float = 0.85, correction: str | None = "fdr_bh"
) -> pd.DataFrame:
    """List the pairs of features that are strongly rank-correlated.

    Parameters
    ----------
    features : DataFrame or array-like of shape (n_subjects, n_features)
        The p-values hold only for independent rows, such as one for each subject of one class.
    threshold : float in [0, 1], default=0.85
        A pair is listed when its absolute correlation is above this.
    correction : {None, "fdr_bh", "holm", "bonferroni"}, default="fdr_bh"
        It runs over all pairs, listed or not.

    Returns
    -------
    DataFrame
        ``feature_a``, ``feature_b``, ``n`` (the rows that have both), ``rho``, ``p`` and
        ``p_adjusted``, the strongest first.

    Examples
    --------
    >>> table = pd.DataFrame({"a": [1, 2, 3, 4, 5], "b": [9, 7, 8, 3, 1], "c": [2, 5, 1, 4, 3]})
    >>> spearman_links(table, correction=None).round(3)
      feature_a feature_b  n  rho      p  p_adjusted
    0         a         b  5 -0.9  0.037       0.037
    """
    check_number("threshold", threshold, 0, 1)
    check_choice("correction", correction, CORRECTIONS)
    values, names = feature_matrix(features)
    tests = [spearman_test(values[:, at + 1 :], column) for at, column in enumerate(values.T)]
    rho, p, n = map(np.concatenate, zip(*tests, strict=True))
    a, b = (pd.Index(names)[ends] for ends in np.triu_indices(len(names), 1))
    links = pd.DataFrame({"feature_a": a, "feature_b": b, "n": n, "rho": rho, "p": p})
    links = links.assign(p_adjusted=adjusted(p, correction))[np.abs(rho) > threshold + 1e-12]
    return links.sort_values("rho", key=lambda r: -r.abs(), kind="stable", ignore_index=True)


# --- The short list, and how stable it is ---

#: Subjects are drawn without replacement, since a rank test would count one drawn twice as two.
RESAMPLED_SHARE = 0.8
# In place of a representative, for a column that did not pass the screen.
_FAILED = -1
#: The indices that readers know, the best known in the first line.
CUSTOMARY = (
    ("mean_rr", "rmssd", "sdnn"),
    ("hf", "lf", "lf_hf", "sd1", "sd2", "sd1_sd2", "pnn50", "sample_entropy", "dfa_alpha1"),
)
_CUSTOM = {name: rank for rank, names in enumerate(CUSTOMARY) for name in names}


def shortlist_features(
    features: Any,
    y: Any,
    groups: Any = None,
    *,
    alpha: float = 0.05,
    threshold: float = 0.85,
    resamples: int = 100,
    seed: int = 0,
    random_state: Any = None,
    paired: bool | str = "auto",
    continuous: bool | str = "auto",
    correction: str | None = "fdr_bh",
    test: str = "rank",
    adjust: Any = None,
    by: Any = None,
    event: Any = None,
) -> pd.DataFrame:
    """Screen and prune the features, then do so again on resamples of the subjects.

    Parameters
    ----------
    features, y, groups, paired, continuous, correction, test, adjust, by, event
        As in :func:`compare_groups`. With ``by``, the screen is the test of the interaction.
    alpha : float in (0, 1], default=0.05
        A feature passes the screen when its corrected overall p-value is at most this.
    threshold : float in [0, 1], default=0.85
        As in :class:`SpearmanPruner`, here between the subjects' medians. Customary indices such as
        ``rmssd`` are visited first, so that they stand for their twins.
    resamples : int, default=100
        Each draws 80 % of the subjects of every class, without replacement.
    seed, random_state : int, default=0

    Returns
    -------
    DataFrame
        One row per ``feature``, the smallest p first. ``kept`` marks the short list, and
        ``representative`` names the kept feature that stands for one that passed the screen.
        ``share_screened`` and ``share_kept`` are the shares of the resamples in which a feature
        passed the screen, and also the pruning. ``share_represented`` is that in which any of the
        features with its representative was kept. It is the fairer measure for nearly equal
        features, of which each resample keeps another.

    Examples
    --------
    >>> X = pd.DataFrame({"sd1": range(20), "rmssd": range(0, 40, 2), "noise": [1, 2] * 10})
    >>> shortlist_features(X, [0] * 10 + [1] * 10).query("kept")[["feature", "share_kept"]]
      feature  share_kept
    1   rmssd         1.0
    """
    check_screen(alpha, threshold, correction, resamples)
    seed = seed if random_state is None else check_seed(seed, random_state)
    values, names = feature_matrix(features)
    covariates = covariate_matrix(adjust, features, len(values))[1]
    observed = observe(values, y, groups, paired, continuous, covariates, by=by, event=event)
    check_test(test, observed)
    warn_if_rows_are_windows(observed, groups)

    custom = np.array([_CUSTOM.get(name, len(CUSTOMARY)) for name in names])

    def choose(data: Observations) -> tuple[Ints, Ints]:
        outcome = overall_outcome(data, test)
        order = outcome.best_first()
        passed = order[adjusted(outcome.p, correction)[order] <= alpha]
        passed = passed[np.argsort(custom[passed], kind="stable")]
        chosen = np.full(len(names), _FAILED)
        if len(passed):
            among_passed = _representatives(
                data.values[:, passed], np.arange(len(passed)), threshold
            )
            chosen[passed] = passed[among_passed]
        return order, chosen

    order, chosen = choose(observed)
    again = [choose(observed.rows(rows))[1] for rows in _resamples(observed, resamples, seed)]
    draws = pd.DataFrame(again, columns=range(len(names)), dtype=int)
    kept_again = draws == np.arange(len(names))
    represented = kept_again.T.groupby(chosen).transform("any").mean(axis=1)
    table = pd.DataFrame(
        {
            "feature": names,
            "kept": chosen == np.arange(len(names)),
            "representative": [None if each == _FAILED else names[each] for each in chosen],
            "share_screened": (draws != _FAILED).mean(),
            "share_kept": kept_again.mean(),
            "share_represented": represented.where(chosen != _FAILED),
        }
    )
    return table.iloc[order].reset_index(drop=True)


def check_screen(alpha: Any, threshold: Any, correction: Any, resamples: Any) -> None:
    """Raise a ValueError that names a wrong parameter of :func:`shortlist_features`."""
    check_number("alpha", alpha, 0, 1, ends="(]")
    check_number("threshold", threshold, 0, 1)
    check_choice("correction", correction, CORRECTIONS)
    check_integer("resamples", resamples, 0)


def _resamples(observed: Observations, count: int, seed: int) -> Iterator[Mask]:
    """Yield the rows of subjects drawn from each class, or from each combination of classes."""
    codes = observed.strata + (observed.y * max(len(observed.levels), 1) if observed.classes else 0)
    classes_of = pd.Series(codes).groupby(observed.subjects).agg(lambda each: str(sorted(each)))
    strata = [each.index.to_numpy() for _, each in classes_of.groupby(classes_of)]
    rng = np.random.default_rng(seed)
    for _ in range(count):
        drawn = [rng.permutation(s)[: max(1, int(RESAMPLED_SHARE * len(s)))] for s in strata]
        yield np.isin(observed.subjects, np.concatenate(drawn))
