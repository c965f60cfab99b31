"""Scores per window and per subject, with 95 % intervals from a bootstrap over subjects.

A plain bootstrap gives the interval 1.00 to 1.00 when all 20 of 20 subjects are called right. So
each resample gets one imaginary subject more, who is called wrong for the lower bound and right for
the upper. For a proportion, that comes close to the Clopper-Pearson interval: 0.83 to 1.00 here."""

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Ints, Mask
from ..core.compiled import kernel
from ..core.windows import is_continuous

N_RESAMPLES = 2000
_NUMBERS_AT_ONCE = 2_000_000
OVERALL = ("balanced_accuracy", "accuracy", "roc_auc")

#: Each score under each weighting of the subjects: the data as it is, then the resamples.
Draws = Mapping[str, Floats]

_ENDS = (2.5, 97.5)

#: The scores of which less is better.
ERRORS = ("mae", "rmse")

_NEED_TWO_CLASSES = ("balanced_accuracy", "roc_auc", "specificity")


def headline(classes: Sequence[str]) -> str:
    """Return the name of the main score. No classes stand for a continuous target."""
    return "balanced_accuracy" if classes else "r2"


def in_blocks(n_resamples: int, width: int) -> list[Ints]:
    """Split the resamples' numbers, so that a block of a large cohort takes little memory."""
    return np.array_split(np.arange(n_resamples), -(-n_resamples * width // _NUMBERS_AT_ONCE))


def subject_weights(y: Any, subjects: Ints, seed: int) -> Floats:
    """Return :func:`_times_drawn` as floats, to calculate with."""
    return _times_drawn(y, subjects, seed).astype(float)


def _times_drawn(y: Any, subjects: Ints, seed: int) -> Ints:
    """Return how often each subject is drawn, shape (1 + N_RESAMPLES, n_subjects).

    Row 0 is the data as it is. Subjects are drawn within their set of classes, so that no
    resample lacks a class.
    """
    classes = np.zeros(len(y)) if is_continuous(y) else y
    _, strata = np.unique(pd.crosstab(subjects, classes) > 0, axis=0, return_inverse=True)
    weights = np.ones((1 + N_RESAMPLES, len(strata)), dtype=np.uint8)
    rng = np.random.default_rng(seed)
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        chances = np.full(len(members), 1 / len(members))
        for rows in in_blocks(N_RESAMPLES, len(members)):
            weights[np.ix_(1 + rows, members)] = rng.multinomial(len(members), chances, len(rows))
    return weights


def per_subject(probabilities: Floats, y: Any, subjects: Ints) -> tuple[Floats, Any, Ints]:
    """Average the windows of each subject; one who has several classes counts once in each."""
    means = [pd.DataFrame(repeat).groupby([y, subjects]).mean() for repeat in probabilities]
    classes, people = (means[0].index.get_level_values(level).to_numpy() for level in (0, 1))
    return np.array(means), classes, people


def _blockwise(draw: Callable[..., Draws]) -> Callable[..., Draws]:
    """Let a function score the resamples a block at a time. Each block starts with row 0."""

    @wraps(draw)
    def drawn(probabilities: Floats, y: Any, subjects: Ints, weights: Any) -> Draws:
        parts = [
            draw(probabilities, y, subjects, weights[np.r_[0, rows]].astype(float))
            for rows in in_blocks(*weights.shape)
        ]
        return {name: np.concatenate([part[name][1:] for part in parts]) for name in parts[0]}

    return drawn


@_blockwise
def draw_scores(probabilities: Floats, y: Ints, subjects: Ints, weights: Floats) -> Draws:
    """Score ``probabilities``, shape (n_repeats, n_rows, n_classes), averaging the repeats."""
    n_repeats, _, n_classes = probabilities.shape
    counts = np.zeros((weights.shape[1], n_classes, n_classes))
    for predicted in probabilities.argmax(axis=2):
        np.add.at(counts, (subjects, y, predicted), 1 / n_repeats)
    confusion = np.tensordot(weights, counts, axes=1)
    right = np.diagonal(confusion, axis1=1, axis2=2)
    actual, called = confusion.sum(axis=2), confusion.sum(axis=1)
    others = actual.sum(axis=1, keepdims=True) - actual
    areas = [
        _areas(repeat[:, label], y == label, subjects, weights)
        for repeat in probabilities
        for label in (range(n_classes) if n_classes > 2 else [1])
    ]
    return {
        "balanced_accuracy": (right / actual).mean(axis=1),
        "accuracy": right.sum(axis=1) / actual.sum(axis=1),
        "roc_auc": np.mean(areas, axis=0),
        "sensitivity": right / actual,
        "specificity": 1 - (called - right) / others,
        "confusion": confusion,
    }


def summarise(
    draws: Draws, classes: Sequence[str], bounds: Mapping[str, Floats] | None = None
) -> dict[str, Any]:
    """Return the scores, and under "intervals" the ``bounds``, or else their central 95 %."""
    section: dict[str, Any] = {}
    intervals: dict[str, Any] = {}
    for name, values in draws.items():
        section[name] = values[0].tolist()
        if name == "confusion":
            continue
        intervals[name] = (bounds or {}).get(name, central(values)).T.tolist()
        if values.ndim > 1:
            section[name] = dict(zip(classes, section[name], strict=True))
            intervals[name] = dict(zip(classes, intervals[name], strict=True))
    return {**section, "intervals": intervals}


def score(
    probabilities: Floats,
    baseline: Floats | None,
    y: Any,
    subjects: Ints,
    classes: list[str],
    seed: int,
) -> dict[str, Any]:
    """Return the "window" and "subject" sections and, with a baseline, its own and the gain.

    ``probabilities`` has shape (n_repeats, n_rows, n_classes), and NaN in the rows that a repeat
    did not predict. Without ``classes``, its one column predicts a continuous ``y``.
    """
    weights = _times_drawn(y, subjects, seed)
    unseen = unseen_shares(y, subjects, N_RESAMPLES, seed) if classes else {}

    def sections(levels: Mapping[str, Draws], least: float = 0) -> dict[str, Any]:
        return {
            level: summarise(draws, classes, widened_intervals(draws, unseen, least))
            for level, draws in levels.items()
        }

    ours = _by_level(probabilities, y, subjects, weights)
    if baseline is None:
        return sections(ours)
    theirs = _by_level(baseline, y, subjects, weights)
    # Both saw the same resamples, so the difference has a paired interval.
    gain = {
        level: {
            name: (ours[level][name] - theirs[level][name]) * (-1 if name in ERRORS else 1)
            for name in (OVERALL if classes else ours[level])
        }
        for level in ours
    }
    return {
        **sections(ours),
        "baseline": sections(theirs),
        "gain_over_baseline": sections(gain, least=-1),
    }


def subject_score(probabilities: Floats, y: Any, subjects: Ints, classes: list[str]) -> float:
    """Return the :func:`headline` score per subject, without an interval."""
    as_it_is = np.ones((1, subjects.max() + 1))
    return float(_by_level(probabilities, y, subjects, as_it_is)["subject"][headline(classes)][0])


def _by_level(probabilities: Floats, y: Any, subjects: Ints, weights: Any) -> dict[str, Draws]:
    draw = draw_errors if is_continuous(y) else draw_scores
    repeats = []
    for repeat in probabilities:
        rows = ~np.isnan(repeat[:, 0])
        windows = repeat[np.newaxis, rows], y[rows], subjects[rows]
        repeats.append(
            {"window": draw(*windows, weights), "subject": draw(*per_subject(*windows), weights)}
        )
    return {
        level: {name: np.mean([each[level][name] for each in repeats], axis=0) for name in draws}
        for level, draws in repeats[0].items()
    }


def _areas(scores: Floats, positive: Mask, subjects: Ints, weights: Floats) -> Floats:
    """Return the area under the ROC curve for each weighting of the subjects."""
    order = np.argsort(scores)
    wins = _wins(scores[order], positive[order], subjects[order], weights.T.copy())
    positives = weights @ np.bincount(subjects, positive, weights.shape[1])
    negatives = weights @ np.bincount(subjects, ~positive, weights.shape[1])
    return wins / (positives * negatives)


@kernel
def _wins(ascending: Floats, positive: Mask, subjects: Ints, weights: Floats) -> Floats:
    """Count how often a positive row outscores a negative one, under each column of weights."""
    n_draws = weights.shape[1]
    wins, negatives_below = np.zeros(n_draws), np.zeros(n_draws)
    tied = np.zeros((2, n_draws))  # the negatives and the positives that have the present score
    for i in range(len(ascending)):
        total, own = tied[1 if positive[i] else 0], weights[subjects[i]]
        for k in range(n_draws):
            total[k] += own[k]
        if i + 1 == len(ascending) or ascending[i + 1] != ascending[i]:
            for k in range(n_draws):
                wins[k] += tied[1, k] * (negatives_below[k] + tied[0, k] / 2)  # a tie is half a win
                negatives_below[k] += tied[0, k]
                tied[0, k] = tied[1, k] = 0.0
    return wins


def central(draws: Floats) -> Floats:
    """Return the central 95 % of the resamples, which follow the score itself in row 0."""
    return np.percentile(draws[1:], _ENDS, axis=0)


def unseen_shares(y: Ints, subjects: Ints, n_resamples: int, seed: int) -> dict[str, Floats]:
    """Return, for each score and resample, the weight of the unseen subject who widens it."""
    members = pd.crosstab(subjects, y).to_numpy() > 0
    in_class = members.sum(axis=0)
    in_others = (members.sum(axis=1, keepdims=True) > members).sum(axis=0)
    # The precision of a score that weighs the classes alike is limited by the smallest class.
    balanced = min(len(members), len(in_class) * in_class.min())
    sizes = {"balanced_accuracy": balanced, "roc_auc": balanced, "accuracy": len(members)}
    sizes |= {"sensitivity": in_class, "specificity": np.maximum(in_others, 1)}
    # The quantiles of Beta(1, n), evenly spaced so that the bound at the edge is exact.
    levels = np.random.default_rng(seed).permutation(np.linspace(0, 1, n_resamples))
    return {name: 1 - np.power.outer(levels, 1 / np.asarray(n)) for name, n in sizes.items()}


def widened_intervals(
    draws: Mapping[str, Floats], unseen: Mapping[str, Floats], least: float
) -> dict[str, Floats]:
    """Return the intervals, widened by the imaginary subject, of scores from ``least`` to 1."""
    bounds = {}
    for name in unseen.keys() & draws.keys():
        found, resamples = draws[name][0], draws[name][1:]
        low, high = (
            np.percentile(resamples + unseen[name] * (extreme - resamples), end, axis=0)
            for extreme, end in zip((least, 1), _ENDS, strict=True)
        )
        bounds[name] = np.array([np.minimum(low, found), np.maximum(high, found)])
    return bounds


@_blockwise
def draw_errors(predicted: Floats, y: Floats, subjects: Ints, weights: Floats) -> dict[str, Floats]:
    """Score one repeat's predictions, shape (1, n_rows, 1): R², mean absolute error and RMSE."""

    def mean(values: Floats) -> Floats:
        totals = np.bincount(subjects, values, weights.shape[1])
        return weights @ totals / (weights @ np.bincount(subjects, minlength=weights.shape[1]))

    errors, centred = predicted[0, :, 0] - y, y - y.mean()
    squared, variance = mean(errors**2), mean(centred**2) - mean(centred) ** 2
    # A resample that drew one value only has no variance of its own to explain.
    variance = np.where(variance > 1e-12 * variance[0], variance, variance[0])
    return {"r2": 1 - squared / variance, "mae": mean(np.abs(errors)), "rmse": np.sqrt(squared)}


def score_some_classes(
    probabilities: Floats, y: Ints, subjects: Ints, classes: list[str], seed: int
) -> dict[str, Any]:
    """Return the sections of :func:`score`, over the classes that occur.

    A call of an absent class is wrong. With one class, the scores that need two are left out.
    """
    present, weights = np.unique(y), _times_drawn(y, subjects, seed)
    unseen = unseen_shares(y, subjects, N_RESAMPLES, seed)
    windows = probabilities[np.newaxis], y, subjects
    sections = {}
    for level, (values, true, people) in (("window", windows), ("subject", per_subject(*windows))):
        with np.errstate(invalid="ignore"):  # an absent class has no sensitivity
            draws = dict(draw_scores(values, true, people, weights))
        draws |= {name: draws[name][:, present] for name in ("sensitivity", "specificity")}
        draws["balanced_accuracy"] = draws["sensitivity"].mean(axis=1)
        if len(present) > 1:
            among = values[..., present] + 1e-12
            among /= among.sum(axis=2, keepdims=True)
            renumbered = np.searchsorted(present, true)
            draws["roc_auc"] = draw_scores(among, renumbered, people, weights)["roc_auc"]
        else:
            draws = {name: each for name, each in draws.items() if name not in _NEED_TWO_CLASSES}
        names = [classes[number] for number in present]
        sections[level] = summarise(draws, names, widened_intervals(draws, unseen, 0))
    return sections
