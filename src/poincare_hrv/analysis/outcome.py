"""Scores that depend on how common a class is: predictive values, precision and calibration.

A study weighs its classes alike, so its probabilities hold where they are equally common.
Everything here is for the prevalence that the user gives, or else for that in the data.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score

from ..core.arrays import Floats, Ints, Mask
from ..core.notes import Message, Note, Option, some_of
from ..core.ordering import names_tell, positive_class
from ..core.parameters import check_number
from ..core.windows import balanced_weights
from ..selection.rank_tests import ratio
from .metrics import in_blocks, per_subject

_BINS = 10
_N_DRAWS, _N_CURVES = 20_000, 1000
_TITLES = {"ppv": "PPV", "npv": "NPV"}
# From a prevalence this far from a half on, the summary gives the predictive values unasked.
_UNEVEN = 1 / 6


def chosen_positive(
    classes: Sequence[str], positive: Any, prevalence: Any = None, sizes: Any = None
) -> str | None:
    """Return the class of interest, as it is spelled. Of more than two classes, none is guessed."""
    option = Option("positive")
    if prevalence is not None:
        check_number("prevalence", prevalence, 0, 1, ends="()")
    if not classes and (positive is not None or prevalence is not None):
        template = "{} and {} need classes, but the target is continuous."
        raise ValueError(Message(template, option, Option("prevalence")))
    if positive is None:
        if len(classes) > 2 and prevalence is not None:
            raise ValueError(
                Message(
                    "There are more than two classes. Name the positive class with {}.",
                    option,
                )
            )
        return positive_class(classes, sizes) if len(classes) == 2 else None
    spelled = {label.casefold(): label for label in classes}
    if (found := spelled.get(str(positive).strip().casefold())) is None:
        listed = some_of(map(repr, classes), 20)
        raise ValueError(Message("{} must be one of {}; got {!r}.", option, listed, positive))
    return found


def guess_notes(classes: Sequence[str], positive: str | None, sizes: pd.Series) -> list[Note]:
    """Say that the positive class was guessed, unless both its name and its size speak for it."""
    if positive is None or (names_tell(classes) and 2 * sizes[positive] <= sizes.sum()):
        return []
    template = (
        "{positive}, with {count} of the {total} subjects, was assumed to be the positive class."
    )
    values = {"positive": positive, "count": sizes[positive], "total": sizes.sum()}
    advice = Message("To choose the positive class, use {}.", Option("positive"))
    return [Note("guessed_positive", template, advice=advice, **values)]


def class_priors(y: Ints, subjects: Ints, positive: int, prevalence: float | None) -> Floats:
    """Return each class's share of the subjects, with the ``prevalence`` for the positive one."""
    priors = pd.Series(subjects).groupby(y).nunique().to_numpy(dtype=float, copy=True)
    if prevalence is not None:
        priors[positive] = (priors.sum() - priors[positive]) * prevalence / (1 - prevalence)
    return priors / priors.sum()


def threshold_for(scores: Floats, sensitivity: float) -> float:
    """Return the highest threshold that a new positive is expected to reach this often.

    ``scores`` are those of held-out positives. A new one falls below the k-th smallest of n with
    the chance k / (n + 1). If even the smallest is too high for that, it is the best there is.
    """
    rank = math.floor((1 - sensitivity) * (len(scores) + 1) + 1e-9)
    return float(np.sort(scores)[max(rank, 1) - 1])


def outcome_scores(
    probabilities: Floats,
    y: Ints,
    subjects: Ints,
    classes: Sequence[str],
    positive: str,
    prevalence: float | None,
    thresholds: Any = None,
) -> dict[str, Any]:
    """Score the calls of one class against the rest, per subject.

    ``probabilities`` has shape (n_repeats, n_windows, n_classes), with NaN where a repeat made no
    prediction. ``thresholds`` is one for all, or has shape (n_repeats, n_windows).
    """
    number = list(classes).index(positive)
    share = float(class_priors(y, subjects, number, prevalence)[number])
    margins = probabilities[..., [number]] - np.expand_dims(
        0 if thresholds is None else thresholds, -1
    )
    means, labels, _ = per_subject(np.concatenate([probabilities, margins], axis=2), y, subjects)
    truth = labels == number
    weights = prevalence_weights(truth, share)
    precision = np.mean(
        [average_precision_score(truth, each[:, number], sample_weight=weights) for each in means]
    )
    low, high = np.mean(
        [_precision_bounds(each[:, number], truth, share) for each in means], axis=0
    )
    scores = {
        "positive": positive,
        "prevalence": share,
        "prevalence_is_given": prevalence is not None,
        "average_precision": float(precision),
        "intervals": {
            "average_precision": [float(min(low, precision)), float(max(high, precision))]
        },
        "usual_call": _of_calls(means[..., :-1].argmax(axis=2) == number, truth, share),
    }
    if thresholds is not None:
        scores["at_threshold"] = _of_calls(means[..., -1] >= 0, truth, share)
    return scores


def prevalence_weights(truth: Mask, prevalence: float) -> Floats:
    """Return the weights under which the positives have this share."""
    return np.where(truth, prevalence / truth.sum(), (1 - prevalence) / (~truth).sum())


def _of_calls(calls: Mask, truth: Mask, prevalence: float) -> dict[str, Any]:
    """Score calls of shape (n_repeats, n_subjects). The counts are means over the repeats."""

    def rates(sensitivity: Any, specificity: Any) -> dict[str, Any]:
        found, missed = prevalence * sensitivity, prevalence * (1 - sensitivity)
        cleared, alarmed = (1 - prevalence) * specificity, (1 - prevalence) * (1 - specificity)
        with np.errstate(invalid="ignore"):  # without a positive call there is no PPV
            ppv, npv = found / (found + alarmed), cleared / (cleared + missed)
        return {"sensitivity": sensitivity, "specificity": specificity, "ppv": ppv, "npv": npv}

    n_positive, n_negative = truth.sum(), (~truth).sum()
    hits, rejections = calls[:, truth].sum() / len(calls), (~calls[:, ~truth]).sum() / len(calls)
    rng = np.random.default_rng(0)
    draws = rates(
        _proportion_draws(hits, n_positive, rng), _proportion_draws(rejections, n_negative, rng)
    )
    found = rates(hits / n_positive, rejections / n_negative)
    defined = {name: float(value) for name, value in found.items() if not np.isnan(value)}
    return (
        dict.fromkeys(found)
        | defined
        | {
            "true_positives": float(hits),
            "positive_calls": float(hits + n_negative - rejections),
            "intervals": {name: _interval(value, draws[name]) for name, value in defined.items()},
        }
    )


def _proportion_draws(successes: float, n: int, rng: np.random.Generator) -> Floats:
    """Draw from Jeffreys' posterior, whose interval keeps its width when all calls are right."""
    return rng.beta(successes + 0.5, n - successes + 0.5, _N_DRAWS)


def _precision_bounds(scores: Floats, truth: Mask, prevalence: float) -> list[float]:
    """Return the 95 % interval of the average precision, from a Bayesian bootstrap of each class.

    At a low prevalence, the few negatives with high scores decide, and a small sample may have
    none. So each class gets half a subject more, who is ranked wrongly for the lower bound and
    rightly for the upper.
    """
    rng, places = np.random.default_rng(0), np.unique(-scores, return_inverse=True)[1]
    bounds = []
    for ends, percentile in (((0, 0.5), 2.5), ((0.5, 0), 97.5)):
        precisions = np.empty(_N_CURVES)
        for rows in in_blocks(_N_CURVES, len(scores)):
            found, alarmed = (
                rng.dirichlet(np.r_[top, np.bincount(places, members), bottom] + 1e-9, len(rows))
                for members, (top, bottom) in ((truth, ends), (~truth, ends[::-1]))
            )
            hits = prevalence * found.cumsum(axis=1)
            alarms = (1 - prevalence) * alarmed.cumsum(axis=1)
            precisions[rows] = np.nansum(ratio(found * hits, hits + alarms), axis=1)
        bounds.append(float(np.percentile(precisions, percentile)))
    return bounds


def _interval(value: float, draws: Floats) -> list[float]:
    low, high = np.percentile(draws, [2.5, 97.5])
    return [float(min(low, value)), float(max(high, value))]


def outcome_lines(outcome: dict[str, Any] | None) -> list[str]:
    """Return the predictive values as text, if they were asked for or the classes are uneven."""
    if not outcome:
        return []
    is_asked = outcome["prevalence_is_given"] or "at_threshold" in outcome
    if not is_asked and abs(outcome["prevalence"] - 0.5) < _UNEVEN:
        return []
    source = "as given" if outcome["prevalence_is_given"] else "as in these subjects"
    lines = [
        f"{outcome['positive']} at a prevalence of {100 * outcome['prevalence']:.3g} %, {source}:"
    ]
    for key, title in (("usual_call", "most probable class"), ("at_threshold", "at the threshold")):
        if calls := outcome.get(key):
            scores = [
                f"{_TITLES.get(name, name)} {calls[name]:.2f} ({low:.2f}-{high:.2f})"
                for name, (low, high) in calls["intervals"].items()
            ]
            lines.append(f"  {title + ':':21}{', '.join(scores)}")
    return lines


def class_calibration(
    probabilities: Floats, y: Ints, subjects: Ints, classes: Sequence[str], priors: Floats
) -> dict[str, Any]:
    """Compare each class's probability with how often it was true, where classes are this common.

    Within a class, each subject counts alike. ``probabilities`` is as in :func:`outcome_scores`.

    Returns
    -------
    dict
        ``brier`` (mean squared error) and ``error`` (mean gap between ``predicted`` and
        ``observed``, in bins of a tenth), both averaged over the classes, and the ``curves`` by
        class. ``corrected`` has the same for probabilities that Bayes' rule has moved to the
        ``priors``, and ``brier_of_guessing`` is that of giving everyone the priors.
    """
    repeats, rows = np.nonzero(~np.isnan(probabilities[..., 0]))
    given, y = probabilities[repeats, rows], y[rows]
    weights = balanced_weights(y, subjects[rows]) * len(classes) * priors[y]
    truth = np.eye(len(classes))[y]

    def calibration(said: Floats) -> dict[str, Any]:
        curves, gaps = {}, []
        for label, own, true in zip(classes, said.T, truth.T, strict=True):
            table = pd.DataFrame(
                {"predicted": weights * own, "observed": weights * true, "weight": weights}
            )
            sums = table.groupby(np.minimum(own * _BINS, _BINS - 1).astype(int)).sum()
            gaps.append((sums["predicted"] - sums["observed"]).abs().sum())
            sums[["predicted", "observed"]] = sums.iloc[:, :2].div(sums["weight"], axis=0)
            curves[label] = sums.to_dict("list")
        brier = weights @ ((said - truth) ** 2).mean(axis=1)
        return {"brier": float(brier), "error": float(np.mean(gaps)), "curves": curves}

    return calibration(given) | {
        "brier_of_guessing": float(np.mean(priors * (1 - priors))),
        "priors": dict(zip(classes, priors.tolist(), strict=True)),
        "corrected": calibration(given * priors / (given @ priors)[:, np.newaxis]),
    }


def at_prevalence(
    probabilities: Floats,
    y: Ints,
    subjects: Ints,
    classes: Sequence[str],
    positive: str | None,
    prevalence: float | None,
    thresholds: Any = None,
) -> dict[str, Any]:
    """Return the sections "calibration" and, for a positive class, "outcome" of the metrics."""
    priors = class_priors(y, subjects, list(classes).index(positive or classes[0]), prevalence)
    sections = {"calibration": class_calibration(probabilities, y, subjects, classes, priors)}
    if positive is not None:
        sections["outcome"] = outcome_scores(
            probabilities, y, subjects, classes, positive, prevalence, thresholds
        )
    return sections
