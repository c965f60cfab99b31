"""Classifiers and regressors that predict from documented numbers alone.

A loaded model ends in one of these instead of an object of scikit-learn or XGBoost, so it keeps
working when those libraries change. The fitted attributes have the names that they have there.
"""

import math
from typing import Any, Self

import numpy as np
from scipy.special import expit, logit, softmax
from sklearn.base import BaseEstimator
from sklearn.utils import gen_batches

from ..core.arrays import Floats, Ints
from ..core.compiled import expect_beats, kernel

#: What stands in ``children`` for a node that has none.
LEAF = -1
#: The arrays of a tree, with one row for each node. ``shares`` holds the values of the leaves.
NODE_ARRAYS = ("children", "feature", "threshold", "missing_goes_left", "shares")
_KERNEL_VALUES_AT_ONCE = 4_000_000
# Walking this many trees in plain Python takes about as long as measuring one interval.
_TREES_PER_BEAT = 30


class Predictor(BaseEstimator):
    """A classifier if it has ``classes_``, and otherwise a regressor.

    ``settings`` holds the parameters under which the original was fitted. They are also attributes.
    """

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in vars(self).get("settings", {}):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return self.settings[name]

    def fit(self, X: Any, y: Any) -> Self:
        """Refuse, since a saved model holds only the results of its fit."""
        raise TypeError("A saved model only predicts. Run the study again to fit a new one.")

    def predict_proba(self, X: Any) -> Floats:
        """Return a column of probabilities for each class, or the one column of a regression."""
        return self._outputs(np.asarray(X, dtype=np.float64))

    def predict(self, X: Any) -> Any:
        """Return the most probable class, or the estimate of a continuous target."""
        outputs = self.predict_proba(X)
        return self.classes_[outputs.argmax(axis=1)] if hasattr(self, "classes_") else outputs[:, 0]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the accuracy of a classifier, or R² of a regressor."""
        from sklearn.metrics import accuracy_score, r2_score

        metric = accuracy_score if hasattr(self, "classes_") else r2_score
        return float(metric(y, self.predict(X), sample_weight=sample_weight))

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "classifier" if hasattr(self, "classes_") else "regressor"
        return tags


def _linked(scores: Floats, link: str) -> Floats:
    """Turn scores into probabilities. The "identity" link of a regression leaves them alone."""
    if link == "identity":
        return scores
    if link == "softmax":
        return softmax(scores if scores.shape[1] > 1 else np.hstack([-scores, scores]), axis=1)
    # Under the "logistic" link each score sets one class against the rest.
    shares = np.maximum(expit(scores), np.finfo(scores.dtype).tiny)
    if scores.shape[1] == 1:
        return np.hstack([1 - shares, shares])
    return shares / shares.sum(axis=1, keepdims=True)


class PlainLinear(Predictor):
    """A logistic or ridge regression, or XGBoost's linear booster, which skips missing values."""

    def decision_function(self, X: Any) -> Floats:
        """Return the scores before the ``link``. Two classes have one score."""
        scores = np.nan_to_num(np.asarray(X)) @ np.atleast_2d(self.coef_).T + self.intercept_
        return scores if scores.shape[1] > 1 else scores[:, 0]

    def _outputs(self, rows: Floats) -> Floats:
        return _linked(self.decision_function(rows).reshape(len(rows), -1), self.link)


class Trees(Predictor):
    """The ``NODE_ARRAYS`` hold the nodes of all trees in turn, ``tree_sizes`` of each.

    A node sends a row to its first child if the feature is at most the threshold. Children are
    numbered within their own tree.
    """

    def _plus_leaves(self, totals: Floats, rows: Floats, columns: Ints) -> Floats:
        """Add each tree's leaf to the totals, from that tree's entry of ``columns`` on."""
        n_needed = self.feature[self.children[:, 0] != LEAF].max(initial=0) + 1
        if rows.shape[1] < n_needed or columns.max() + self.shares.shape[1] > totals.shape[1]:
            raise ValueError("The trees need more columns than there are.")
        expect_beats(len(rows) * len(self.tree_sizes) // _TREES_PER_BEAT)
        roots = np.cumsum(self.tree_sizes) - self.tree_sizes
        rounded = np.array(rows, np.float32, order="C")  # the precision of both libraries' trees
        _add_leaves(totals, rounded, roots, columns, tuple(getattr(self, n) for n in NODE_ARRAYS))
        return totals


def joined_trees(trees: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the attributes that hold these trees, each of which has the ``NODE_ARRAYS``."""
    arrays = {name: np.concatenate([tree[name] for tree in trees]) for name in NODE_ARRAYS}
    return arrays | {"tree_sizes": np.array([len(tree["children"]) for tree in trees])}


@kernel
def _add_leaves(totals: Floats, rows: Floats, roots: Ints, columns: Ints, nodes: Any) -> None:
    children, feature, threshold, missing_goes_left, shares = nodes
    for tree in range(len(roots)):
        for row in range(len(rows)):
            node = roots[tree]
            while children[node, 0] != LEAF:
                value = rows[row, feature[node]]
                is_left = missing_goes_left[node] if math.isnan(value) else value <= threshold[node]
                node = roots[tree] + children[node, 0 if is_left else 1]
            for k in range(shares.shape[1]):
                totals[row, columns[tree] + k] += shares[node, k]


class PlainForest(Trees):
    """A random forest, which gives the mean of its trees' leaves."""

    @classmethod
    def of(cls, forest: Any) -> Self:
        """Copy the trees of a fitted ``RandomForestClassifier`` or ``RandomForestRegressor``."""
        trees = [
            {
                "children": np.column_stack([tree.children_left, tree.children_right]),
                "feature": tree.feature,
                "threshold": tree.threshold,
                "missing_goes_left": tree.missing_go_to_left.astype(bool),
                "shares": tree.value[:, 0],
            }
            for tree in (each.tree_ for each in forest.estimators_)
        ]
        plain = cls()
        plain.__dict__.update(joined_trees(trees))
        if hasattr(forest, "classes_"):
            plain.classes_ = forest.classes_
        return plain

    @property
    def trees_(self) -> list[dict[str, Any]]:
        """The ``NODE_ARRAYS`` of each tree."""
        parts = (np.split(getattr(self, n), np.cumsum(self.tree_sizes)[:-1]) for n in NODE_ARRAYS)
        return [dict(zip(NODE_ARRAYS, tree, strict=True)) for tree in zip(*parts, strict=True)]

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles up to release 0.2.0 hold a list of trees.
        self.__dict__.update(
            joined_trees(state.pop("trees_")) if "trees_" in state else {}, **state
        )

    def _outputs(self, rows: Floats) -> Floats:
        zeros = np.zeros((len(rows), self.shares.shape[1]))
        return self._plus_leaves(zeros, rows, np.zeros_like(self.tree_sizes)) / len(self.tree_sizes)


class PlainBoosting(Trees):
    """Gradient-boosted trees. Each adds its leaf to the score that ``tree_scores`` names."""

    def _outputs(self, rows: Floats) -> Floats:
        # XGBoost states the starting point of two classes as a probability.
        start = logit(self.intercept_) if self.link == "logistic" else self.intercept_
        totals = np.tile(start.astype(np.float32).ravel(), (len(rows), 1))
        return _linked(self._plus_leaves(totals, rows, self.tree_scores), self.link)


class PlainSVM(Predictor):
    """A support vector machine. ``gamma_`` is the number that its setting ``gamma`` stood for."""

    def pair_scores(self, rows: Floats) -> Floats:
        """Return a score for each pair of classes, or the one column of a regression."""
        from sklearn.metrics.pairwise import pairwise_kernels

        vectors, scores = self.support_vectors_, np.tile(self.intercept_, (len(rows), 1))
        if not len(vectors):
            return scores
        shape = {"gamma": self.gamma_, "degree": self.degree, "coef0": self.coef0}
        for batch in gen_batches(len(rows), _KERNEL_VALUES_AT_ONCE // len(vectors) + 1):
            near = pairwise_kernels(rows[batch], vectors, self.kernel, filter_params=True, **shape)
            if len(self.dual_coef_) == 1:
                scores[batch] += near @ self.dual_coef_.T
                continue
            # The vectors are sorted by class, and have a coefficient against each other class.
            of_classes = np.split(np.arange(len(vectors)), np.cumsum(self.n_support_)[:-1])
            sums = np.stack([near[:, own] @ self.dual_coef_[:, own].T for own in of_classes], 1)
            first, second = np.triu_indices(len(of_classes), 1)
            scores[batch] += sums[:, first, second - 1] + sums[:, second, first]
        return scores

    def class_scores(self, rows: Floats) -> Floats:
        """Return ``SVC.decision_function``: each class's votes, with its scores to break ties."""
        scores = self.pair_scores(rows)
        if scores.shape[1] == 1 or self.decision_function_shape == "ovo":
            return scores
        first, second = np.eye(len(self.n_support_))[list(np.triu_indices(len(self.n_support_), 1))]
        sums = scores @ (first - second)
        return (scores >= 0) @ first + (scores < 0) @ second + sums / (3 * (np.abs(sums) + 1))

    def _outputs(self, rows: Floats) -> Floats:
        scores = self.pair_scores(rows)
        if not hasattr(self, "classes_"):
            return scores
        # This is an SVC with probability=True. libsvm's sign for two classes is reversed.
        n_classes = len(self.n_support_)
        scores = -scores if n_classes == 2 else scores
        pairwise = np.clip(expit(-(self.probA_ * scores + self.probB_)), 1e-7, 1 - 1e-7)
        first, second = np.triu_indices(n_classes, 1)
        wins = np.zeros((len(rows), n_classes, n_classes))
        wins[:, first, second], wins[:, second, first] = pairwise, 1 - pairwise
        # Pairwise coupling: the probabilities p minimise p·Q·p, to within libsvm's tolerance.
        Q = np.eye(n_classes) * (wins**2).sum(axis=1, keepdims=True) - wins * wins.swapaxes(1, 2)
        p = np.full((len(rows), n_classes), 1 / n_classes)
        for k in np.tile(np.arange(n_classes), 100):
            gradient = np.einsum("rij,rj->ri", Q, p)
            residuals = (p * gradient).sum(axis=1, keepdims=True) - gradient
            if k == 0 and not (is_open := abs(residuals).max(axis=1) >= 0.005 / n_classes).any():
                break
            p[is_open, k] += (residuals[:, k] / Q[:, k, k])[is_open]
            p /= p.sum(axis=1, keepdims=True)
        return p


class PlainCalibrated(Predictor):
    """The mean of its ``calibrated_classifiers_``, each an SVM with Platt's sigmoid per class."""

    def _outputs(self, rows: Floats) -> Floats:
        probabilities = []
        for member in self.calibrated_classifiers_:
            slopes, offsets = np.transpose([(each.a_, each.b_) for each in member.calibrators])
            scores = member.estimator.class_scores(rows)[:, : len(slopes)]
            probabilities.append(_linked(-(slopes * scores + offsets), "logistic"))
        return np.mean(probabilities, axis=0)


class PlainScaledTarget(Predictor):
    """A ``regressor_`` of the standardised target, and the ``transformer_`` that undoes that."""

    def _outputs(self, rows: Floats) -> Floats:
        scale = self.transformer_
        return self.regressor_.predict_proba(rows) * scale.scale_ + scale.mean_
