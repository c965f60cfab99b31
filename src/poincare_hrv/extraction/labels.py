"""The labels that a classifier of windows gets: the user's own, unless it needs 0, 1, 2, ..."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import is_classifier
from sklearn.dummy import DummyClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import check_scoring

from ..core.notes import some_of
from ..core.parameters import as_list
from ..selection.wilcoxon import BaseSelector
from .inner import parameters, parts


def are_codes(classes: NDArray[Any]) -> bool:
    """Tell whether the classes are their own positions."""
    return list(classes) == list(range(len(classes)))


def prepare_for_labels(inner: Any, classes: NDArray[Any]) -> None:
    """Let XGBoost take these labels, and keep selectors from taking them for a quantity."""
    for part in parts(inner):
        if isinstance(part, BaseSelector) and part.continuous == "auto":
            part.continuous = False
        kind = type(part).__module__, type(part).__name__
        if kind == ("xgboost.sklearn", "XGBClassifier") and not are_codes(classes):
            from .boosting import XGBClassifier

            part.__class__ = XGBClassifier


def expects_codes(inner: Any, classes: NDArray[Any]) -> bool:
    """Tell whether the estimator speaks of a class by its position, as ``scoring="f1"`` does."""
    if hasattr(inner, "classes_"):  # it is frozen, and will not learn the classes of y
        return _frozen_on_codes(list(inner.classes_), classes)
    for part in parts(inner):
        own = parameters(part)
        if isinstance(frozen := own.get("estimator"), FrozenEstimator) and is_classifier(frozen):
            return _frozen_on_codes(list(frozen.classes_), classes)
        if own.get("pos_label") in set(range(len(classes))) - set(classes):
            return True
        if own.get("scoring") is not None and _scores_only_codes(own["scoring"], classes):
            return True
    return False


def translate_to_codes(inner: Any, classes: NDArray[Any]) -> None:
    """Put positions in the place of the labels that parameters name."""
    code_of = {label: code for code, label in enumerate(classes)}
    for part in parts(inner):
        own = parameters(part)
        if own.get("pos_label") in code_of:
            part.pos_label = code_of[part.pos_label]
        if isinstance(weights := own.get("class_weight"), dict):
            part.class_weight = {code_of[label]: weight for label, weight in weights.items()}


def check_named_labels(inner: Any, classes: NDArray[Any]) -> None:
    """Refuse a ``class_weight`` for a class that is not there."""
    for part in parts(inner):
        weights = parameters(part).get("class_weight")
        if isinstance(weights, dict) and (unknown := set(weights) - set(classes)):
            raise ValueError(f"class_weight names {unknown.pop()!r}, which is not a label in y.")


def _frozen_on_codes(known: list[Any], classes: NDArray[Any]) -> bool:
    if known not in (list(classes), list(range(len(classes)))):
        raise ValueError(
            f"The frozen estimator knows the classes {some_of(known)}, but y has "
            f"{some_of(classes)}. Give the same classes, or do not freeze it."
        )
    return known != list(classes)


def _scores_only_codes(scoring: Any, classes: NDArray[Any]) -> bool:
    """Try it out, since a search would turn the scorer's error into scores of NaN."""

    def can_score(labels: NDArray[Any]) -> bool:
        X, y = np.zeros((2 * len(labels), 1)), np.tile(labels, 2)
        dummy = DummyClassifier(strategy="uniform", random_state=0).fit(X, y)
        scorers = scoring.values() if isinstance(scoring, dict) else as_list(scoring)
        try:
            for each in scorers:
                check_scoring(dummy, each)(dummy, X, y)
        except Exception:  # a user's own scorer may fail on the stand-in in any way
            return False
        return True

    with warnings.catch_warnings(action="ignore"):
        return not can_score(classes) and can_score(np.arange(len(classes)))


def has_foreign_classifier(inner: Any) -> bool:
    """Tell whether a part predicts and is not scikit-learn's, all of whose take any labels."""
    homes = {
        type(part).__module__.partition(".")[0] for part in parts(inner) if hasattr(part, "predict")
    }
    return bool(homes - {"sklearn", "imblearn", "poincare_hrv"})
