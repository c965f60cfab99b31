"""The estimators that take whole recordings, made from estimators that take windows."""

import copy
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial, update_wrapper
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import issparse
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, TransformerMixin, clone
from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV
from sklearn.utils import Tags, check_array
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from ..core.arrays import Floats, Ints, durations_as_numbers, series_in
from ..core.parameters import check_choice
from ..core.recording import Recording
from ..core.windows import (
    FEWEST_INTERVALS,
    as_recordings,
    balanced_weights,
    cut_windows,
    evenly_spaced,
    is_measurable,
    locate_windows,
)
from ..filters.annotation import AnnotationFilter
from .inner import fit_with, is_search, last_step, n_kept, parts, takes_weights
from .labels import (
    are_codes,
    check_named_labels,
    expects_codes,
    has_foreign_classifier,
    prepare_for_labels,
    translate_to_codes,
)
from .training_subjects import TrainingSubjects

_STATISTICS: dict[str, Callable[[Any], pd.DataFrame]] = {
    "mean": lambda windows: windows.mean(),
    "median": lambda windows: windows.median(),
    "std": lambda windows: windows.std(),
    "iqr": lambda windows: windows.quantile(0.75) - windows.quantile(0.25),
    "min": lambda windows: windows.min(),
    "max": lambda windows: windows.max(),
}


class RecordingEstimator(BaseEstimator):
    """An estimator whose samples are recordings, around one whose samples are windows."""

    beats: int | None
    seconds: float | None
    step: float | None
    #: Whether a recording without a usable window is an error. If not, its features are NaN.
    _refuses_empty = True
    #: Whose labels it has learned from. Nobody's, before ``fit`` and in pickles of release 0.2.0.
    _seen = TrainingSubjects.of([])

    # With metadata routing on, the groups that split the folds arrive here unasked.
    __metadata_request__fit: Any = {"groups": True}  # noqa: RUF012

    def _cut(self, recordings: list[Recording], inner: Any) -> tuple[Floats, Ints]:
        """Return the windows that ``inner``'s filters do not empty, and the recording of each."""
        index = locate_windows(recordings, self.beats, self.seconds, self.step, keep_short=True)
        flags = any(isinstance(part, AnnotationFilter) for part in parts(inner, frozen_too=True))
        windows, numbers = (
            cut_windows(recordings, index, flags),
            index["recording_number"].to_numpy(),
        )
        usable = is_measurable(n_kept(inner, windows))
        for number in np.flatnonzero(np.bincount(numbers, usable) == 0).tolist():
            problem = (
                f"Recording {name_of(recordings, number)} has fewer than {FEWEST_INTERVALS} "
                "intervals left in each window after the filters, which is too few to measure. "
                "Check its unit, choose gentler filters, or leave it out."
            )
            if self._refuses_empty:
                raise ValueError(problem)
            warnings.warn(problem, stacklevel=3)
            usable[numbers == number] = True
        return windows[usable], numbers[usable]

    def _fit_inner(
        self, inner: Any, recordings: list[Recording], y: Any, groups: Any, sample_weight: Any
    ) -> Any:
        """Fit ``inner`` on the windows, so that each recording counts alike, and return it."""
        subjects = _subjects(recordings) if groups is None else groups
        subjects = one_per_recording("groups", subjects, recordings)
        targets = None if y is None else np.asarray(y)
        if targets is not None and targets.shape[:1] != (len(recordings),):
            one_per_recording("y", y, recordings)  # raises
        shares = _shares(sample_weight, recordings)

        def fit(windows: Floats, numbers: Ints) -> None:
            metadata = {}
            if takes_weights(inner):
                weights = len(numbers) * balanced_weights(np.zeros_like(numbers), numbers)
                metadata["sample_weight"] = shares[numbers] * weights
            else:
                wanted = np.ceil(shares * np.median(np.bincount(numbers))).astype(int)
                own_rows = pd.Series(numbers).groupby(numbers).indices
                rows = np.concatenate([evenly_spaced(own_rows[n], wanted[n]) for n in own_rows])
                windows, numbers = windows[rows], numbers[rows]
            metadata["groups"] = subjects[numbers]
            fit_with(metadata, inner, windows, None if targets is None else targets[numbers])

        windows, numbers = self._cut(recordings, inner)
        fit(windows, numbers)
        # Only now is it known which filters a search has chosen, and so which windows they empty.
        if any(map(is_search, parts(inner))) and not is_measurable(n_kept(inner, windows)).all():
            fit(*self._cut(recordings, inner))
        self._seen = TrainingSubjects.of([] if y is None else recordings)
        return inner

    def _cut_new(self, X: Any, inner: Any) -> tuple[Floats, Ints]:
        """Like ``_cut``, for recordings that are to be predicted or transformed."""
        recordings = recordings_in(X)
        self._seen.warn_of_overlap(recordings, type(self).__name__)
        return self._cut(recordings, inner)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def recordings_in(X: Any) -> list[Recording]:
    """Return the samples of ``X``. The NaN at the end of a plain series is padding, and goes."""
    if issparse(X):
        raise TypeError("X is sparse, but it must hold recordings or series of intervals.")
    rows = series_in(X)
    if hasattr(rows, "__array__") and not isinstance(rows, Recording):
        rows = np.asanyarray(durations_as_numbers(rows))
        if rows.ndim > 1 and not rows.size:
            check_array(rows)  # raises in scikit-learn's own words
    given = [rows] if isinstance(rows, Recording) else list(rows)
    recordings = as_recordings(given)
    for number, each in enumerate(recordings):
        if each is not given[number]:
            present = np.flatnonzero(~np.isnan(each.rr))
            recordings[number] = Recording(each.rr[: present.max(initial=0) + 1])
    return recordings


def name_of(recordings: list[Recording], number: int) -> str:
    """Return what a message calls a recording."""
    name = recordings[number].name
    return repr(name) if name else f"number {number}"


def one_per_recording(name: str, values: Any, recordings: list[Recording]) -> Any:
    """Return ``values`` as an array, if there is one for each recording and none is missing."""
    array = np.asarray(values)
    if array.shape != (len(recordings),):
        raise ValueError(
            f"{name} needs one value per recording, shape ({len(recordings)},); got {array.shape}."
        )
    if len(missing := np.flatnonzero(pd.isna(np.asarray(values, dtype=object)))):
        raise ValueError(
            f"{name} is missing for recording {name_of(recordings, missing[0])}. Fill it in, or "
            "leave the recording out."
        )
    return array


def _subjects(recordings: list[Recording]) -> list[Any]:
    stated = [each.meta.get("subject") for each in recordings]
    return [f"recording {n}" if pd.isna(each) else str(each) for n, each in enumerate(stated)]


def _shares(sample_weight: Any, recordings: list[Recording]) -> Floats:
    if sample_weight is None:
        return np.ones(len(recordings))
    weights = one_per_recording("sample_weight", sample_weight, recordings).astype(float)
    if weights.min() < 0 or not 0 < weights.sum() < np.inf:
        raise ValueError("sample_weight must be finite, never negative, and not all zero.")
    return weights / weights.mean()


class _WindowedPredictor(RecordingEstimator, ABC):
    def __init__(
        self,
        estimator: Any,
        *,
        beats: int | None = None,
        seconds: float | None = None,
        step: float | None = None,
    ) -> None:
        self.estimator = estimator
        self.beats = beats
        self.seconds = seconds
        self.step = step

    def fit(self, X: Any, y: Any, groups: Any = None, sample_weight: Any = None) -> Self:
        """Fit a clone of ``estimator`` on the windows, each with its recording's target.

        Parameters
        ----------
        X : sequence of Recording, or of series in ms
        y : array-like of shape (n_recordings,)
        groups : array-like of shape (n_recordings,), optional
            Each recording's subject, for the selectors and splitters inside. The default is
            ``meta["subject"]``, or else one subject per recording.
        sample_weight : array-like of shape (n_recordings,), optional
            What each recording counts relative to the others, whatever its length.
        """
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        if np.asarray(y).shape[1:] == (1,):
            y = column_or_1d(y, warn=True)
        recordings = recordings_in(X)
        fit = partial(
            self._fit_inner, recordings=recordings, groups=groups, sample_weight=sample_weight
        )
        self.estimator_ = self._fitted_clone(fit, y, recordings)
        return self

    @abstractmethod
    def _fitted_clone(self, fit: Callable[..., Any], y: Any, recordings: list[Recording]) -> Any:
        """Check ``y``, and return what ``fit(inner, y=...)`` makes of a clone of the estimator."""

    def _of_windows(self, method: str, X: Any) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the inner estimator's answer for each window, and the window's recording."""
        check_is_fitted(self)
        windows, numbers = self._cut_new(X, self.estimator_)
        return np.asarray(getattr(self.estimator_, method)(windows)), numbers

    def _mean(self, method: str, X: Any) -> Floats:
        values, numbers = self._of_windows(method, X)
        means = pd.DataFrame(values, dtype=float).groupby(numbers).mean().to_numpy(copy=True)
        return means.reshape(-1, *values.shape[1:])

    def _inner_has(self, method: str) -> bool:
        return hasattr(getattr(self, "estimator_", self.estimator), method)


class WindowedClassifier(ClassifierMixin, _WindowedPredictor):
    """Classify whole recordings by the mean over their windows.

    With one recording a person, any scikit-learn splitter keeps subjects apart, and the window's
    length can be searched. Each recording counts alike in the fit, however long it is.

    Parameters
    ----------
    estimator : classifier
        It takes windows, so it is usually a pipeline of filters, families and a classifier. It
        gets the labels as they are, and here XGBoost takes any.
    beats, seconds, step
        The windows, as in :func:`make_windows`. A recording that is shorter than one is taken
        whole, with a warning. A window that the estimator's filters leave with fewer than three
        intervals is left out, and a recording that has no other is refused.

    Attributes
    ----------
    estimator_ : classifier
        The fitted clone.
    classes_ : ndarray of shape (n_classes,)

    Warns
    -----
    LeakageWarning
        If it predicts for a ``meta["subject"]`` whom it knows from another recording, or a
        splitter inside the estimator puts a subject on both sides.

    Examples
    --------
    >>> from sklearn.linear_model import LogisticRegression
    >>> from sklearn.pipeline import make_pipeline
    >>> from poincare_hrv import OccurrenceIndices
    >>> pipeline = make_pipeline(OccurrenceIndices(), LogisticRegression())
    >>> recordings = [[800, 810, 820, 810] * 50, [600, 1000] * 30]
    >>> classifier = WindowedClassifier(pipeline, beats=20).fit(recordings, ["sinus", "bigeminy"])
    >>> classifier.predict([[500, 900] * 40]).tolist()
    ['bigeminy']
    """

    #: Whether the estimator knows the classes by their positions, as all did in release 0.2.0.
    _on_codes = True

    def _fitted_clone(self, fit: Callable[..., Any], y: Any, recordings: list[Recording]) -> Any:
        labels = one_per_recording("y", y, recordings)
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        inner = clone(self.estimator)
        check_named_labels(inner, self.classes_)
        self._on_codes = expects_codes(inner, self.classes_)
        if self._on_codes:
            translate_to_codes(inner, self.classes_)
            return fit(inner, y=codes)
        prepare_for_labels(inner, self.classes_)
        try:
            return fit(inner, y=labels)
        except (TypeError, ValueError):
            # Other libraries' classifiers may insist on 0, 1, 2, ..., and nothing says so before.
            if are_codes(self.classes_) or not has_foreign_classifier(inner):
                raise
            self._on_codes = True
            translate_to_codes(inner := clone(self.estimator), self.classes_)
            return fit(inner, y=codes)

    @available_if(lambda self: self._inner_has("predict_proba"))
    def predict_proba(self, X: Any) -> Floats:
        """Return the windows' mean probabilities, in shape (n_recordings, n_classes)."""
        return self._mean("predict_proba", X)

    # Scorers prefer it to probabilities, whose mean may rank the recordings differently.
    @available_if(
        lambda self: self._inner_has("decision_function") and not self._inner_has("predict_proba")
    )
    def decision_function(self, X: Any) -> Floats:
        """Return the windows' mean score, for an estimator that gives no probabilities."""
        return self._mean("decision_function", X)

    def predict(self, X: Any) -> NDArray[Any]:
        """Return each recording's class: by mean probability, else mean score, else by vote.

        If the estimator ends in a threshold, that is applied to the mean.
        """
        check_is_fitted(self)
        known = np.arange(len(self.classes_)) if self._on_codes else self.classes_
        last = last_step(self.estimator_)
        if isinstance(last, FixedThresholdClassifier | TunedThresholdClassifierCV):
            threshold = copy.copy(last)
            threshold.estimator_ = _MeanScores(self, known)
            return self.classes_[np.searchsorted(known, threshold.predict(X))]
        if hasattr(self, "predict_proba"):
            scores = self.predict_proba(X)
        elif hasattr(self, "decision_function"):
            scores = self.decision_function(X)
        else:
            calls, numbers = self._of_windows("predict", X)
            scores = np.zeros((numbers[-1] + 1, len(known)))
            np.add.at(scores, (numbers, np.searchsorted(known, calls)), 1)
        return self.classes_[
            scores.argmax(axis=1) if scores.ndim == 2 else np.where(scores > 0, 1, 0)
        ]


class _MeanScores(ClassifierMixin, BaseEstimator):
    """Stands behind a threshold in the classifier's place, so that it judges whole recordings."""

    def __init__(self, windowed: WindowedClassifier, classes: NDArray[Any]) -> None:
        self.classes_ = classes
        for method in filter(windowed._inner_has, ("predict_proba", "decision_function")):
            mean = partial(windowed._mean, method)
            setattr(self, method, update_wrapper(mean, getattr(windowed.estimator_, method)))

    def fit(self, X: Any, y: Any) -> Self:
        """Learn nothing. scikit-learn takes only what has this method for an estimator."""
        return self


class WindowedRegressor(RegressorMixin, _WindowedPredictor):
    """Predict a number for each recording, as the mean over its windows.

    Parameters
    ----------
    estimator : regressor
        It takes windows, so it is usually a pipeline of filters, families and a regressor.
    beats, seconds, step
        As in :class:`WindowedClassifier`.

    Attributes
    ----------
    estimator_ : regressor
        The fitted clone.

    Examples
    --------
    >>> from sklearn.linear_model import LinearRegression
    >>> regressor = WindowedRegressor(LinearRegression(), beats=3)
    >>> regressor.fit([[600] * 30, [1000] * 9], [20, 60]).predict([[800] * 12]).round(1)
    array([40.])
    """

    def _fitted_clone(self, fit: Callable[..., Any], y: Any, recordings: list[Recording]) -> Any:
        targets = np.asarray(y)
        if targets.dtype.kind in "mM":
            raise ValueError("y holds times. Give numbers, such as y / pd.Timedelta(days=1).")
        if not targets.dtype.names:  # a survival outcome has named fields
            for column in targets.T if targets.ndim == 2 else [y]:
                one_per_recording("y", column, recordings)
            targets = targets.astype(float)
        return fit(clone(self.estimator), y=targets)

    def predict(self, X: Any) -> Floats:
        """Return the windows' mean prediction, in shape (n_recordings,), or that of a 2-D ``y``."""
        return self._mean("predict", X)


class RecordingFeatures(TransformerMixin, RecordingEstimator):
    """Measure the windows of each recording, and sum them up in one row.

    Parameters
    ----------
    transformer : transformer
        It takes windows: a family, a union, or a pipeline that begins with filters. If it needs
        no ``fit``, neither does this.
    beats, seconds, step
        As in :class:`WindowedClassifier`.
    statistics : str or sequence of str, default=("median",)
        Of "mean", "median", "std" (ddof 1), "iqr", "min" and "max". Each skips the windows in
        which a feature is NaN. The columns are named ``FEATURE_STATISTIC``.

    Attributes
    ----------
    transformer_ : transformer
        The fitted clone.

    Examples
    --------
    >>> from poincare_hrv import TimeDomainIndices
    >>> features = RecordingFeatures(TimeDomainIndices(), beats=3, statistics=["mean", "max"])
    >>> table = features.set_output(transform="pandas").transform([[800] * 3 + [900] * 3])
    >>> table[["mean_rr_mean", "mean_rr_max"]]
       mean_rr_mean  mean_rr_max
    0         850.0        900.0
    """

    _refuses_empty = False

    def __init__(
        self,
        transformer: Any,
        *,
        beats: int | None = None,
        seconds: float | None = None,
        step: float | None = None,
        statistics: str | Sequence[str] = ("median",),
    ) -> None:
        self.transformer = transformer
        self.beats = beats
        self.seconds = seconds
        self.step = step
        self.statistics = statistics

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        """Fit a clone of ``transformer`` on the windows; see :meth:`WindowedClassifier.fit`."""
        self._statistics()
        inner = clone(self.transformer)
        self.transformer_ = self._fit_inner(inner, recordings_in(X), y, groups, None)
        return self

    def transform(self, X: Any) -> Floats:
        """Return the features, in shape (n_recordings, n_statistics * n_features)."""
        statistics = self._statistics()
        windows, numbers = self._cut_new(X, self._inner)
        features = np.asarray(self._inner.transform(windows), dtype=float)
        by_recording = pd.DataFrame(features.reshape(len(windows), -1)).groupby(numbers)
        return np.hstack([_STATISTICS[name](by_recording) for name in statistics])

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Return the names of the columns, statistic after statistic."""
        names = self._inner.get_feature_names_out()
        return np.array([f"{name}_{each}" for each in self._statistics() for name in names], object)

    @property
    def _inner(self) -> Any:
        return getattr(self, "transformer_", self.transformer)

    def _statistics(self) -> list[str]:
        given = self.statistics
        names = list(given) if np.ndim(given) else [given]
        for name in names:
            check_choice("statistics", name, _STATISTICS)
        if not names or len(set(names)) < len(names):
            raise ValueError(f"statistics must name at least one, and each once; got {given!r}.")
        return [str(name) for name in names]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False  # a transformer that does need it says so itself
        return tags
