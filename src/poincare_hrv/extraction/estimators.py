"""The estimators that take whole recordings, made from estimators that take windows."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn import config_context
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, TransformerMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from ..core.arrays import Floats, Ints
from ..core.notes import some_of
from ..core.parameters import check_choice
from ..core.recording import Recording
from ..core.transformer import SameShapeTransformer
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

    # With metadata routing on, the groups that split the folds arrive here unasked.
    __metadata_request__fit: Any = {"groups": True}  # noqa: RUF012

    def _cut(self, recordings: list[Recording], inner: Any) -> tuple[Floats, Ints]:
        """Return the windows that ``inner``'s filters do not empty, and the recording of each."""
        index = locate_windows(recordings, self.beats, self.seconds, self.step, keep_short=True)
        flags = any(isinstance(part, AnnotationFilter) for part in _parts(inner))
        windows, numbers = (
            cut_windows(recordings, index, flags),
            index["recording_number"].to_numpy(),
        )
        usable = is_measurable(_n_kept(inner, windows))
        for number in np.flatnonzero(np.bincount(numbers, usable) == 0).tolist():
            problem = (
                f"Recording {name_of(recordings, number)} has fewer than {FEWEST_INTERVALS} "
                "intervals left in each window after the filters, which say nothing. Check its "
                "unit, choose gentler filters, or leave it out."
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
        targets = None if y is None else one_per_recording("y", y, recordings)
        shares = _shares(sample_weight, recordings)

        def fit(windows: Floats, numbers: Ints) -> None:
            metadata = {}
            if _takes_weights(inner):
                weights = len(numbers) * balanced_weights(np.zeros_like(numbers), numbers)
                metadata["sample_weight"] = shares[numbers] * weights
            else:
                wanted = np.ceil(shares * np.median(np.bincount(numbers))).astype(int)
                own_rows = pd.Series(numbers).groupby(numbers).indices
                rows = np.concatenate([evenly_spaced(own_rows[n], wanted[n]) for n in own_rows])
                windows, numbers = windows[rows], numbers[rows]
            metadata["groups"] = subjects[numbers]
            _fit_with(metadata, inner, windows, None if targets is None else targets[numbers])

        windows, numbers = self._cut(recordings, inner)
        fit(windows, numbers)
        # Only now is it known which filters a search has chosen, and so which windows they empty.
        if any(map(_is_search, _parts(inner))) and not is_measurable(_n_kept(inner, windows)).all():
            fit(*self._cut(recordings, inner))
        return inner

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def recordings_in(X: Any) -> list[Recording]:
    """Return the samples of ``X``. The NaN at the end of a plain series is padding, and goes."""
    rows = np.asarray(X) if hasattr(X, "columns") else X
    if isinstance(rows, np.ndarray) and rows.dtype.kind == "O" and rows.shape[1:] == (1,):
        rows = rows[:, 0]  # a table's one column of recordings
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


def _parts(value: Any) -> list[Any]:
    """Return an estimator and all those inside it.

    ``get_params`` would fail on one that was pickled before scikit-learn gave it a new parameter.
    """
    if isinstance(value, list | tuple):
        return [part for each in value for part in _parts(each)]
    if not hasattr(value, "fit") or isinstance(value, type):
        return []
    given = [each for name, each in vars(value).items() if "_" not in (name[0], name[-1])]
    return [value, *_parts(given)]


def _is_search(estimator: Any) -> bool:
    return hasattr(estimator, "param_grid") or hasattr(estimator, "param_distributions")


def _active_steps(pipeline: Pipeline) -> list[Any]:
    return [step for _, step in pipeline.steps if step not in (None, "passthrough")]


def _n_kept(estimator: Any, X: Floats) -> Ints:
    """Count the intervals of each window that get past the filters at the start of an estimator."""
    branches = []
    if isinstance(estimator, Pipeline):
        steps = _active_steps(estimator)
        while steps and isinstance(steps[0], SameShapeTransformer | Pipeline):
            if isinstance(first := steps.pop(0), Pipeline):
                steps = _active_steps(first) + steps
            else:
                X = np.asarray(first.transform(X))
        branches = steps[:1]
    elif _is_search(estimator):
        branches = [getattr(estimator, "best_estimator_", None)]
    else:  # a union or an ensemble sees what any of its branches does
        named = getattr(estimator, "transformer_list", None) or vars(estimator).get("estimators")
        wrapped = [getattr(estimator, name, None) for name in ("estimator", "regressor")]
        branches = [part for _, part in named or ()] or wrapped
    if branches := [each for each in branches if hasattr(each, "fit")]:
        return np.max([_n_kept(each, X) for each in branches], axis=0)
    return np.count_nonzero(~np.isnan(X[:, :, 0] if X.ndim == 3 else X), axis=1)


def _takes_weights(estimator: Any) -> bool:
    while isinstance(estimator, Pipeline):
        estimator = estimator.steps[-1][1]
    return (
        has_fit_parameter(estimator, "sample_weight")
        # A wrapper may hold an estimator that takes none.
        and len(_parts(estimator)) == 1
        # "balanced" may count rows whatever their weight, and so correct for length twice.
        and not isinstance(getattr(estimator, "class_weight", None), str)
    )


def _fit_with(metadata: dict[str, Any], estimator: Any, X: Floats, y: Any) -> None:
    """Fit, giving each piece of metadata to every part that takes it, however deep it lies."""

    def taken_by(part: Any) -> list[str]:
        return [name for name in metadata if has_fit_parameter(part, name)]

    with config_context(enable_metadata_routing=True):
        for part in _parts(estimator):
            if taken_by(part) and hasattr(part, "set_fit_request"):
                part.set_fit_request(**dict.fromkeys(taken_by(part), True))
        try:
            wanted = get_routing_for_object(estimator).consumes("fit", list(metadata))
        except NotImplementedError:  # AdaBoost, for one, refuses to be routed
            pass
        else:
            estimator.fit(X, y, **{name: metadata[name] for name in wanted})
            return
    named = {f"{key}__": part for key, part in estimator.get_params().items()} | {"": estimator}
    steps = named if isinstance(estimator, Pipeline) else {"": estimator}
    with config_context(enable_metadata_routing=False):
        estimator.fit(
            X, y, **{key + name: metadata[name] for key in steps for name in taken_by(steps[key])}
        )


class _WindowedPredictor(RecordingEstimator):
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
        recordings, inner = recordings_in(X), clone(self.estimator)
        targets = self._targets(one_per_recording("y", y, recordings), inner)
        self.estimator_ = self._fit_inner(inner, recordings, targets, groups, sample_weight)
        return self

    def _targets(self, y: NDArray[Any], inner: Any) -> NDArray[Any]:
        return y.astype(float)

    def _of_windows(self, method: str, X: Any) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the inner estimator's answer for each window, and the window's recording."""
        check_is_fitted(self)
        windows, numbers = self._cut(recordings_in(X), self.estimator_)
        return np.asarray(getattr(self.estimator_, method)(windows), dtype=float), numbers

    def _mean(self, method: str, X: Any) -> Floats:
        values, numbers = self._of_windows(method, X)
        means = pd.DataFrame(values).groupby(numbers).mean().to_numpy(copy=True)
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
        sees the classes as 0, 1, …, so XGBoost takes any labels.
    beats, seconds, step
        The windows, as in :func:`make_windows`. A recording that is shorter than one is taken
        whole, with a warning. A window that the estimator's filters leave with fewer than three
        intervals is left out, and a recording that has no other is refused.

    Attributes
    ----------
    estimator_ : classifier
        The fitted clone.
    classes_ : ndarray of shape (n_classes,)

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

    def _targets(self, y: NDArray[Any], inner: Any) -> NDArray[Any]:
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if hasattr(inner, "classes_"):  # it is frozen, and will not learn the classes of y
            own = list(inner.classes_)
            if own not in (list(self.classes_), list(range(len(self.classes_)))):
                raise ValueError(
                    f"The frozen estimator knows the classes {some_of(own)}, but y has "
                    f"{some_of(self.classes_)}. Give the same classes, or do not freeze it."
                )
        code_of = {label: code for code, label in enumerate(self.classes_)}
        for name, weights in inner.get_params().items():
            if name.endswith("class_weight") and isinstance(weights, dict):
                if unknown := [label for label in weights if label not in code_of]:
                    raise ValueError(f"{name} names {unknown[0]!r}, which is not a label in y.")
                inner.set_params(**{name: {code_of[key]: each for key, each in weights.items()}})
        return codes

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
        """Return each recording's class: by mean probability, else mean score, else by vote."""
        if hasattr(self, "predict_proba"):
            scores = self.predict_proba(X)
        elif hasattr(self, "decision_function"):
            scores = self.decision_function(X)
        else:
            codes, numbers = self._of_windows("predict", X)
            scores = np.zeros((numbers[-1] + 1, len(self.classes_)))
            np.add.at(scores, (numbers, codes.astype(int)), 1)
        return self.classes_[
            scores.argmax(axis=1) if scores.ndim == 2 else np.where(scores > 0, 1, 0)
        ]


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

    def predict(self, X: Any) -> Floats:
        """Return the windows' mean prediction, in shape (n_recordings,)."""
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
        windows, numbers = self._cut(recordings_in(X), self._inner)
        features = np.asarray(self._inner.transform(windows), dtype=float)
        by_recording = pd.DataFrame(features).groupby(numbers)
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
