"""Looking into the user's estimator, and giving its parts the weights and the subjects."""

import copy
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator, TransformerMixin, is_classifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.model_selection import BaseCrossValidator, check_cv
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from ..core.arrays import Floats, Ints
from ..core.leakage import warn_of_leakage
from ..core.transformer import SameShapeTransformer, WindowTransformer
from ..selection.wilcoxon import WilcoxonSelector


def parts(value: Any, frozen_too: bool = False) -> list[Any]:
    """Return an estimator and all those inside it, also the candidates of a search.

    ``get_params`` would fail on one that was pickled before scikit-learn gave it a new parameter.
    """
    if isinstance(value, list | tuple | dict):
        members = value.values() if isinstance(value, dict) else value
        return [part for each in members for part in parts(each, frozen_too)]
    if not hasattr(value, "fit") or isinstance(value, type):
        return []
    if isinstance(value, FrozenEstimator):  # it is the user's own object, not a clone
        return parts(value.estimator, frozen_too) if frozen_too else []
    return [value, *parts(parameters(value), frozen_too)]


def parameters(estimator: Any) -> dict[str, Any]:
    """Return an estimator's own parameters."""
    return {name: each for name, each in vars(estimator).items() if "_" not in (name[0], name[-1])}


def is_search(estimator: Any) -> bool:
    """Tell whether it is a search over parameters."""
    return hasattr(estimator, "param_grid") or hasattr(estimator, "param_distributions")


def last_step(estimator: Any) -> Any:
    """Return the estimator that has the last word: that of a pipeline, or a search's winner."""
    if isinstance(estimator, FrozenEstimator):
        return last_step(estimator.estimator)
    if isinstance(estimator, Pipeline):
        return last_step(estimator.steps[-1][1])
    return (
        last_step(estimator.best_estimator_) if hasattr(estimator, "best_estimator_") else estimator
    )


def _active_steps(pipeline: Pipeline) -> list[Any]:
    return [step for _, step in pipeline.steps if step not in (None, "passthrough")]


def n_kept(estimator: Any, X: Floats) -> Ints:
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
    elif is_search(estimator):
        branches = [getattr(estimator, "best_estimator_", None)]
    else:  # a union or an ensemble sees what any of its branches does
        named = getattr(estimator, "transformer_list", None) or vars(estimator).get("estimators")
        wrapped = [getattr(estimator, name, None) for name in ("estimator", "regressor")]
        branches = [part for _, part in named or ()] or wrapped
    if branches := [each for each in branches if hasattr(each, "fit")]:
        return np.max([n_kept(each, X) for each in branches], axis=0)
    return np.count_nonzero(~np.isnan(X[:, :, 0] if X.ndim == 3 else X), axis=1)


def takes_weights(estimator: Any) -> bool:
    """Tell whether weights can make the recordings count alike. If not, windows are repeated."""
    last = last_step(estimator)
    return (
        has_fit_parameter(last, "sample_weight")
        # A wrapper may hold an estimator that takes none.
        and len(parts(last)) == 1
        # "balanced" may count rows whatever their weight, and so correct for length twice.
        and not isinstance(getattr(last, "class_weight", None), str)
        # A scorer would have to ask for them, and a sampler changes the number of rows.
        and not any(hasattr(p, "scoring") or _is_sampler(p) for p in parts(estimator))
    )


def fit_with(metadata: dict[str, Any], estimator: Any, X: Floats, y: Any) -> None:
    """Fit, giving each piece of metadata to every part that takes it, however deep it lies."""
    _refuse_subjects_behind_a_sampler(estimator)
    with _subjects_for_splitters(estimator, y, metadata["groups"]):
        with config_context(enable_metadata_routing=True):
            try:
                _request(list(metadata), estimator)
                wanted = get_routing_for_object(estimator).consumes("fit", list(metadata))
            except NotImplementedError:  # AdaBoost, for one, refuses to be routed
                pass
            else:
                estimator.fit(X, y, **{name: metadata[name] for name in wanted})
                return
        with config_context(enable_metadata_routing=False):
            estimator.fit(X, y, **_by_step_name(metadata, estimator))


def _behind_a_sampler(estimator: Any) -> list[Any]:
    """Return the parts whose rows a sampler has reordered or made up, so that no subject fits."""
    behind, candidates = [], defaultdict(list)
    for search in filter(is_search, parts(estimator)):
        grids = getattr(search, "param_grid", None) or getattr(search, "param_distributions", {})
        for grid in [grids] if isinstance(grids, dict) else grids:
            for name, values in grid.items():
                candidates[name.rpartition("__")[2]].append(values)
    for pipeline in (part for part in parts(estimator) if isinstance(part, Pipeline)):
        choices = [[step, candidates.get(name)] for name, step in pipeline.steps]
        samplers = [at for at, each in enumerate(choices) if any(map(_is_sampler, parts(each)))]
        behind += parts(choices[samplers[0] + 1 :]) if samplers else []
    return behind


def _is_sampler(part: Any) -> bool:
    return hasattr(part, "fit_resample")


def _refuse_subjects_behind_a_sampler(estimator: Any) -> None:
    for part in _behind_a_sampler(estimator):
        if isinstance(part, WilcoxonSelector) or _splits_by_subject(part):
            raise ValueError(
                f"{type(part).__name__} needs each window's subject, which is lost in the sampler "
                "before it. Put a selector before the sampler, and a search around the pipeline."
            )


def _splits_by_subject(part: Any) -> bool:
    return _holds_out_windows(part) and bool(
        get_routing_for_object(part.cv).consumes("split", ["groups"])
    )


def _request(names: list[str], estimator: Any) -> None:
    every_part = parts(estimator)
    resampled = [id(each) for each in _behind_a_sampler(estimator)]
    searched = [id(each) for part in filter(is_search, every_part) for each in parts(part)]
    for part in every_part:
        is_idle = isinstance(part, WindowTransformer) and id(part) not in searched
        taken = [name for name in names if has_fit_parameter(part, name)]
        if taken and not is_idle and hasattr(part, "set_fit_request"):
            part.set_fit_request(**dict.fromkeys(taken, id(part) not in resampled))
    for part in every_part:
        wraps_pipeline = isinstance(getattr(part, "estimator", None), Pipeline)
        if wraps_pipeline and parameters(part).get("scoring", "") is None:
            part.scoring = _own_score
        # Stacking hands all that its members ask for to its last estimator too, unasked.
        if hasattr(part, "final_estimator") and get_routing_for_object(part).consumes("fit", names):
            usual = LogisticRegression() if is_classifier(part) else RidgeCV()
            last = usual if part.final_estimator is None else part.final_estimator
            if not get_routing_for_object(last).consumes("fit", names):
                part.final_estimator = make_pipeline(_IgnoreGroups(), last)


def _own_score(estimator: Any, X: Any, y: Any) -> float:
    """Under routing, a pipeline that ends in an ensemble or a threshold fails to score itself."""
    with config_context(enable_metadata_routing=False):
        return float(estimator.score(X, y))


class _IgnoreGroups(TransformerMixin, BaseEstimator):
    __metadata_request__fit: Any = {"groups": True}  # noqa: RUF012

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        return self

    def transform(self, X: Any) -> Any:
        return X


def _by_step_name(metadata: dict[str, Any], estimator: Any) -> dict[str, Any]:
    """Return the keywords that take metadata to the steps of pipelines without routing."""
    if is_search(estimator):
        return _by_step_name(metadata, estimator.estimator)
    if isinstance(estimator, Pipeline):
        resampled = [id(each) for each in _behind_a_sampler(estimator)]
        return {
            f"{step_name}__{key}": value
            for step_name, step in estimator.steps
            if id(step) not in resampled
            for key, value in _by_step_name(metadata, step).items()
        }
    return {name: value for name, value in metadata.items() if has_fit_parameter(estimator, name)}


class _SubjectSplitter(BaseCrossValidator):
    """A splitter that brings the subjects along, for the estimators that do not pass them on."""

    def __init__(self, cv: Any, subjects: Any) -> None:
        self.cv = cv
        self.subjects = subjects

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Ints, Ints]]:
        if groups is None and len(X) != len(self.subjects):
            raise ValueError(
                f"{self.cv!r} needs the subjects of a part of the windows, and scikit-learn does "
                "not pass them on to it here. Move the search around it out of the "
                "windowed estimator."
            )
        yield from self.cv.split(X, y, self.subjects if groups is None else groups)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return int(self.cv.get_n_splits(X, y, self.subjects if groups is None else groups))

    def get_metadata_routing(self) -> Any:
        return self.cv.get_metadata_routing()


@contextmanager
def _subjects_for_splitters(estimator: Any, y: Any, subjects: Any) -> Iterator[None]:
    """While it is fitted, give the subjects to the splitters that use them. Warn of the others."""
    replaced = []
    for part in filter(_holds_out_windows, parts(estimator)):
        if _splits_by_subject(part):
            replaced.append((part, part.cv))
            part.cv = _SubjectSplitter(part.cv, subjects)
        elif _splits_a_subject(part, y, subjects):
            message = (
                f"{type(part).__name__} with cv={part.cv!r} puts windows of one subject on both "
                "sides of its splits, so its scores are too high and favour overfitting. Give it "
                "cv=StratifiedGroupKFold(), or cv=GroupKFold() for a continuous target. The "
                "subjects are passed to it for you."
            )
            warn_of_leakage(message, "inner_split")
    try:
        yield
    finally:
        for part, cv in replaced:
            part.cv = cv


def _holds_out_windows(part: Any) -> bool:
    is_frozen = isinstance(getattr(part, "estimator", None), FrozenEstimator)
    return "cv" in parameters(part) and not isinstance(part.cv, str) and not is_frozen


def _splits_a_subject(part: Any, y: Any, subjects: Any) -> bool:
    if isinstance(part.cv, float):  # a share of the windows, drawn at random
        return len(set(subjects)) < len(subjects)
    classifies = is_classifier(part) or is_classifier(getattr(part, "estimator", part))
    splits = check_cv(copy.deepcopy(part.cv), y, classifier=classifies).split(subjects, y)
    return any(np.isin(subjects[test], subjects[train]).any() for train, test in splits)
