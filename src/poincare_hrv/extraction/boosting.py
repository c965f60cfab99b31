"""XGBoost's classifier with any labels. Its own insists on 0, 1, 2, ..."""

from typing import Any, Self

import numpy as np
import xgboost


class XGBClassifier(xgboost.XGBClassifier):
    """XGBoost's classifier, for any labels."""

    def fit(self, X: Any, y: Any, *, sample_weight: Any = None, **params: Any) -> Self:
        self.labels_: Any = None  # while it is fitted, XGBoost must see its own classes
        labels, codes = np.unique(y, return_inverse=True)
        super().fit(X, codes, sample_weight=sample_weight, **params)
        self.labels_ = labels
        return self

    def predict(self, X: Any, **params: Any) -> Any:
        answers = super().predict(X, **params)
        return answers if params.get("output_margin") else self.classes_[answers]

    @property
    def classes_(self) -> Any:
        return super().classes_ if getattr(self, "labels_", None) is None else self.labels_
