"""Cross-validation by subject, with any search nested inside the training folds."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from ...cohort.cohort import Cohort, thinned
from ...cohort.features import FeatureStore
from ...core.arrays import Floats, Ints
from ...core.parallel import run_jobs
from ...core.progress import with_progress
from ...core.windows import balanced_weights
from ...models.learner import chosen_features, estimator_outputs
from ..folds import INNER_FOLDS, subject_splits
from ..metrics import headline, per_subject, subject_score
from ..outcome import threshold_for
from .importance import error_rises
from .learner import Labelled, fit_learner, skill
from .settings import StudySettings
from .splits import Split, outer_splits, sites_of


@dataclass(frozen=True)
class CrossValidation:
    """What the folds found. Folds are listed repeat after repeat."""

    #: Out-of-fold probabilities, shape (n_repeats, n_windows, n_classes), or a continuous target
    #: as the only class. NaN for the windows of a length that their fold did not choose.
    probabilities: Floats
    #: The fold that tested each window, shape (n_repeats, n_windows).
    folds: Ints
    #: The features that reached the classifier in each fold.
    chosen_features: list[list[str]]
    #: Each candidate's score inside each training set, shape (n_folds, n_candidates).
    search_scores: Floats
    #: For each fold, the rise in error when a group of features is shuffled.
    error_rises: list[dict[int, float]] = field(default_factory=list)


def for_training(cohort: Cohort, settings: StudySettings) -> Cohort:
    """Return the cohort with a study's number of folds, and the windows that it learns from."""
    trainable = np.zeros(len(cohort.index), dtype=bool)
    for rows in cohort.cuts.values():
        trainable[rows] = thinned(cohort.index[rows], "subject", settings.train_windows)
    return replace(cohort, n_folds=settings.folds or cohort.n_folds, trainable=trainable)


def needed_in_training(settings: StudySettings) -> int:
    """Return how many subjects of each class every training set needs."""
    # A search or a threshold splits the training subjects once more, and so does a calibration.
    splits_again = bool(settings.search or settings.wanted_sensitivity)
    return 1 + splits_again + any(c.needs_calibration for c in settings.candidates())


def subjects_needed(cohort: Cohort, settings: StudySettings) -> int:
    """Return how many subjects each class needs, so that every training set has enough of it."""
    needed, in_training = max(cohort.fewest_needed, cohort.n_folds), needed_in_training(settings)
    while needed - np.ceil(needed / cohort.n_folds) < in_training:
        needed += 1
    return needed


class Validator:
    """Runs the folds of one cohort. ``covariates`` has a row of numbers for each recording."""

    def __init__(self, store: FeatureStore, covariates: pd.DataFrame | None = None) -> None:
        self._store, self._cohort, self._covariates = store, store.cohort, covariates
        self._outer: list[Split] = []
        self._run = partial(run_jobs, n_jobs=store.n_jobs, progress=store.progress)

    def cross_validate(
        self, settings: StudySettings, groups: Mapping[str, int] | None = None
    ) -> CrossValidation:
        """Predict every window with a pipeline that never saw its subject.

        With ``groups`` of features, also measure how much each fold's pipeline relies on each.
        """
        candidates = settings.candidates()
        scores = self._search(settings, [train for _, _, train, _ in self._splits(settings)])
        return self._test([candidates[best] for best in scores.argmax(axis=1)], scores, groups)

    def baseline(self, settings: StudySettings, validation: CrossValidation) -> CrossValidation:
        """Test the baseline in the same folds, on the windows that each fold chose."""
        candidates, scores = settings.candidates(), validation.search_scores
        rivals = [candidates[0].baseline(candidates[best]) for best in scores.argmax(axis=1)]
        return self._test(rivals, scores, None)

    def fit_on_everyone(self, settings: StudySettings) -> tuple[int, Pipeline]:
        """Do on all subjects what each fold did. Return the winner's number and its learner."""
        everyone = np.arange(len(self._cohort.y))
        number = int(self._search(settings, [everyone]).argmax())
        best = settings.candidates()[number]
        return number, fit_learner(best.learner(), self._training(best, everyone), best.seed)

    def offered(self, settings: StudySettings) -> pd.DataFrame:
        """Return what a candidate's learner is given of every window: features, then covariates."""
        features = self._store.features(settings.extraction())[settings.offered_columns()]
        if self._covariates is None:
            return features
        numbers = self._cohort.index["recording_number"]
        return features.join(self._covariates.iloc[numbers].set_axis(features.index))

    def thresholds(
        self,
        settings: StudySettings,
        validation: CrossValidation,
        positive: int,
        sensitivity: float,
    ) -> Floats:
        """Return the threshold of each window's fold, from that fold's training subjects alone."""
        candidates, splits = settings.candidates(), self._splits(settings)
        winners = [candidates[best] for best in validation.search_scores.argmax(axis=1)]
        jobs = (
            partial(
                _inner_threshold, best, self._training(best, split.train), positive, sensitivity
            )
            for best, split in zip(winners, splits, strict=True)
        )
        thresholds = np.empty(validation.folds.shape)
        for split, found in zip(splits, self._run(jobs, len(splits), "Thresholds"), strict=True):
            thresholds[split.repeat, split.test] = found
        return thresholds

    def _splits(self, settings: StudySettings) -> list[Split]:
        # A splitter that shuffles without a seed must give the baseline the same folds.
        if not self._outer:
            self._outer = outer_splits(self._cohort, settings)
        return self._outer

    def _test(
        self, winners: Sequence[StudySettings], scores: Floats, groups: Mapping[str, int] | None
    ) -> CrossValidation:
        cohort, splits = self._cohort, self._splits(winners[0])
        tested = [
            test[cohort.rows_of(best.extraction())[test]]
            for best, (*_, test) in zip(winners, splits, strict=True)
        ]
        for best in winners:
            self.offered(best)  # fills the cache of features before the parallel jobs read it
        jobs = (
            partial(
                _predict, best, self._training(best, train), self._data(best).rows(test), groups
            )
            for best, (_, _, train, _), test in zip(winners, splits, tested, strict=True)
        )
        results = self._run(jobs, len(splits), "Folds")

        shape = splits[-1].repeat + 1, len(cohort.y), max(1, len(cohort.classes))
        probabilities, folds = np.full(shape, np.nan), np.empty(shape[:2], dtype=int)
        for (repeat, fold, _, test), rows, result in zip(splits, tested, results, strict=True):
            probabilities[repeat, rows], folds[repeat, test] = result[0], fold
        _, chosen, rises = map(list, zip(*results, strict=True))
        return CrossValidation(probabilities, folds, chosen, scores, rises)

    def _search(self, settings: StudySettings, training_sets: list[Ints]) -> Floats:
        candidates = settings.candidates()
        if len(candidates) == 1:
            return np.zeros((len(training_sets), 1))
        for candidate in candidates:
            self.offered(candidate)
        # Per window, a longer window nearly always scores higher, so lengths compete per subject.
        by_subject = len(self._cohort.cuts) > 1
        jobs = (
            partial(_inner_score, candidate, self._training(candidate, rows), by_subject)
            for rows in training_sets
            for candidate in candidates
        )
        scores = self._run(jobs, len(training_sets) * len(candidates), "Search")
        return np.reshape(scores, (len(training_sets), len(candidates)))

    def _data(self, settings: StudySettings) -> Labelled:
        return Labelled(self.offered(settings), self._cohort.y, self._cohort.subjects)

    def _training(self, settings: StudySettings, rows: Ints) -> Labelled:
        usable = self._cohort.rows_of(settings.extraction(), to_learn=True)
        return self._data(settings).rows(rows[usable[rows]])


def _predict(
    settings: StudySettings,
    train: Labelled,
    test: Labelled,
    groups: Mapping[str, int] | None = None,
) -> tuple[Floats, list[str], dict[int, float]]:
    learner = fit_learner(settings.learner(), train, settings.seed)
    rises = error_rises(learner, test, groups, settings.seed) if groups else {}
    predicted = estimator_outputs(learner, test.features, continuous=settings.target is not None)
    return predicted, chosen_features(learner), rises


def _inner_predictions(settings: StudySettings, data: Labelled) -> Floats:
    splits = subject_splits(data.y, data.subjects, INNER_FOLDS, settings.seed)
    parts = [_predict(settings, data.rows(train), data.rows(test))[0] for train, test in splits]
    return np.concatenate(parts)[np.argsort(np.concatenate([test for _, test in splits]))]


def _inner_threshold(
    settings: StudySettings, data: Labelled, positive: int, sensitivity: float
) -> float:
    means, y, _ = per_subject(_inner_predictions(settings, data)[np.newaxis], data.y, data.subjects)
    return threshold_for(means[0, y == positive, positive], sensitivity)


def _inner_score(settings: StudySettings, data: Labelled, by_subject: bool) -> float:
    """Return the cross-validated share of right windows, with classes and subjects alike.

    For a continuous target, or ``by_subject``, it is the skill score instead: one minus the squared
    error divided by the error at chance.
    """
    predicted = _inner_predictions(settings, data)
    if by_subject:
        means, y, subjects = per_subject(predicted[np.newaxis], data.y, data.subjects)
        return skill(means[0], y, subjects)
    if settings.target:
        return skill(predicted, data.y, data.subjects)
    return float(balanced_weights(data.y, data.subjects) @ (predicted.argmax(axis=1) == data.y))


def permutation_test(
    store: FeatureStore, covariates: pd.DataFrame | None, settings: StudySettings, found: float
) -> dict[str, Any]:
    """Return how often shuffled labels score at least ``found`` per subject, search and all."""
    cohort, rng = store.cohort, np.random.default_rng(settings.seed)
    sites = (
        sites_of(cohort, settings.folds_by).codes if settings.folds_by else np.zeros(len(cohort.y))
    )
    # Sites may differ in their classes, so the labels stay at the site where a subject began.
    blocks = (
        pd.Series(sites)
        .groupby(pd.Series(sites).groupby(cohort.subjects).transform("first"))
        .indices
    )
    scores = []
    rounds = range(settings.permutations)
    for _ in with_progress(rounds, len(rounds), "Permutations", store.progress):
        shuffled = copy(store)
        shuffled.cohort = replace(cohort, y=cohort.y.copy())
        for rows in blocks.values():
            shuffled.cohort.y[rows] = permuted(cohort.y[rows], cohort.subjects[rows], rng)
        shuffled.progress = False
        outputs = Validator(shuffled, covariates).cross_validate(settings).probabilities
        scores.append(subject_score(outputs, shuffled.cohort.y, cohort.subjects, cohort.classes))
    as_good = np.count_nonzero(np.array(scores) >= found - 1e-9)
    return {
        "statistic": headline(cohort.classes),
        "n": len(scores),
        "p": (1 + int(as_good)) / (1 + len(scores)),
        "scores": scores,
    }


def permuted(y: Any, subjects: Ints, rng: np.random.Generator) -> Any:
    """Shuffle labels between subjects, and within those who have several, keeping the design."""
    pairs = pd.DataFrame({"subject": subjects, "y": y}).groupby(["subject", "y"])
    own = pairs.size().reset_index()
    n_labels = own.groupby("subject").transform("size").to_numpy()
    labels = own["y"].to_numpy(copy=True)
    for count in np.unique(n_labels):
        per_subject = labels[n_labels == count].reshape(-1, count)
        labels[n_labels == count] = rng.permuted(rng.permutation(per_subject), axis=1).ravel()
    return labels[pairs.ngroup().to_numpy()]
