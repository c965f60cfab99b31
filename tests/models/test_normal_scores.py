import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from poincare_hrv.models.learner import NormalScores


@pytest.mark.parametrize("lowest", [0, 1])
def test_rounding_noise_does_not_move_a_tied_value(lowest):
    """As for the median step at 360 Hz: half the rows have the lowest value, up to noise."""
    rng = np.random.default_rng(0)
    exact = (lowest + np.repeat([0, 1, 2], [200, 100, 100]))[:, np.newaxis] * 1000 / 360
    noisy = exact + rng.normal(0, 1e-13, exact.shape)
    scale = NormalScores().fit(noisy)
    assert_allclose(scale.transform(noisy.round(9)), scale.transform(noisy), atol=1e-6)
    assert_allclose(scale.transform(noisy[:200]), norm.ppf(0.25), atol=1e-6)


def test_distinct_values_keep_their_scores_over_many_orders_of_magnitude():
    X = np.logspace(-6, 6, 1001)[:, np.newaxis]
    scores = NormalScores().fit(X).transform(X[[100, 500, 900]])
    assert_allclose(scores[:, 0], norm.ppf([0.1, 0.5, 0.9]), atol=0.01)
