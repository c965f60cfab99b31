import numpy as np
from numpy.testing import assert_allclose
from sklearn.ensemble import RandomForestClassifier

from poincare_hrv.models.predictors import PlainForest


def test_predicts_as_scikit_learn_does_also_for_missing_values():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 5)).round(1)
    y = np.digitize(X[:, 0] + X[:, 1], [-1, 1])
    X[rng.random(X.shape) < 0.1] = np.nan
    forest = RandomForestClassifier(20, min_samples_leaf=3, random_state=0)
    forest.fit(X[:300], y[:300], sample_weight=rng.random(300))
    assert_allclose(PlainForest.of(forest).predict_proba(X), forest.predict_proba(X), atol=1e-12)
