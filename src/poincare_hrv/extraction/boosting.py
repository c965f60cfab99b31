"""XGBoost's classifiers with any labels. Its own insist on 0, 1, 2, ..."""

import copy
from typing import Any, Self

import numpy as np
import xgboost


class _AnyLabels:
    def fit(self, X: Any, y: Any, *, sample_weight: Any = None, **params: Any) -> Self:
        vars(self).pop("labels_", None)
        labels, codes = np.unique(y, return_inverse=True)
        super().fit(X, codes, sample_weight=sample_weight, **params)  # type: ignore[misc]
        self.labels_ = labels
        return self

    def predict(self, X: Any, **params: Any) -> Any:
        answers = super().predict(X, **params)  # type: ignore[misc]
        return answers if params.get("output_margin") else self.classes_[answers]

    @property
    def classes_(self: Any) -> Any:
        return getattr(self, "labels_", np.arange(self.n_classes_))

    def get_params(self, deep: bool = True) -> Any:
        # XGBoost finds its parameters by walking along the first base classes.
        plain = copy.copy(self)
        plain.__class__ = type(self).__bases__[1]
        return plain.get_params(deep)


class XGBClassifier(_AnyLabels, xgboost.XGBClassifier):
    """XGBoost's classifier, for any labels."""


class XGBRFClassifier(_AnyLabels, xgboost.XGBRFClassifier):
    """XGBoost's random forest, for any labels."""
