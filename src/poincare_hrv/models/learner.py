"""The fitted half of a pipeline: what it takes and gives, and its scaling step."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ..core.arrays import Floats
from ..core.points import quantiles

_LEVELS = np.linspace(0.005, 0.995, 100)


class NormalScores(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Map each column's training quantiles to a standard normal's, and NaN to the median's 0.

    HRV indices span orders of magnitude. Unlike scikit-learn's quantile transformer and imputer,
    this bounds the scores at ±2.6 and keeps its whole state in one public array, which a saved
    model can rely on from one release to the next.
    """

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the quantiles of each column."""
        X = validate_data(self, X, dtype=np.float64, ensure_all_finite="allow-nan")
        X = np.where(np.isnan(X).all(axis=0), 0, X)
        self.quantiles_ = quantiles(np.sort(X.T), *_LEVELS).T
        # Quantiles that differ by rounding noise are one tied value. Told apart, they would turn
        # that noise into large steps of the score.
        for row in self.quantiles_:
            is_new = np.append(True, ~np.isclose(row[1:], row[:-1], 1e-6, 1e-9))
            row[:] = row[is_new][np.cumsum(is_new) - 1]
        return self

    def transform(self, X: Any) -> Floats:
        """Return the scores, in the shape of ``X``."""
        check_is_fitted(self)
        X = validate_data(self, X, dtype=np.float64, ensure_all_finite="allow-nan", reset=False)
        scores = np.empty_like(X)
        for column, row in enumerate(self.quantiles_):
            # A value that fills several quantiles gets the middle of their levels.
            values, position = np.unique(row, return_inverse=True)
            levels = np.bincount(position, _LEVELS) / np.bincount(position)
            scores[:, column] = ndtri(np.interp(X[:, column], values, levels))
        return np.nan_to_num(scores)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def chosen_features(learner: Pipeline) -> list[str]:
    """Return the columns that reach a fitted learner's classifier."""
    return list(learner["prune"].get_feature_names_out())


def estimator_outputs(fitted: Any, rows: Any, *, continuous: bool) -> Floats:
    """Return a column of probabilities per class, or the one column of a continuous target."""
    outputs = fitted.predict(rows) if continuous else fitted.predict_proba(rows)
    if not continuous and (np.abs(np.asarray(outputs) - 0.5) > 0.501).any():
        raise ValueError(
            "The classifier gives probabilities outside 0 to 1. Choose settings under which it "
            "gives valid probabilities, such as XGBoost's default objective."
        )
    return np.array(outputs, dtype=float).reshape(len(rows), -1)


def learner_outputs(learner: Pipeline, table: pd.DataFrame, classes: Sequence[str]) -> Floats:
    """Return :func:`estimator_outputs` for a table that has the learner's columns among others."""
    rows = table.reindex(columns=learner.feature_names_in_)
    return estimator_outputs(learner, rows, continuous=not classes)


def output_names(classes: Sequence[str]) -> list[str]:
    """Return the columns of :func:`prediction_columns` that hold the learner's outputs."""
    return [f"p_{label}" for label in classes] or ["predicted"]


def prediction_columns(probabilities: Floats, classes: Sequence[str]) -> pd.DataFrame:
    """Return ``predicted`` and the ``p_CLASS`` columns; a row of NaN predicts nothing."""
    table = pd.DataFrame(probabilities, columns=output_names(classes), dtype=float)
    if len(classes):
        predicted = np.array(classes, dtype=object)[probabilities.argmax(axis=1)]
        predicted[np.isnan(probabilities[:, 0])] = None
        table.insert(0, "predicted", predicted)
    return table
