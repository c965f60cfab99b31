"""A quick run of experiments/null_cohorts.py."""

import pytest

from experiments.null_cohorts import DESIGNS, overall_tests
from experiments.null_designs import TRIALS, trial


@pytest.mark.parametrize("design", DESIGNS)
def test_each_design_rejects_at_about_its_stated_rate(design):
    plain = overall_tests(design, 20, n_cohorts=2, n_columns=600)
    assert 0.025 < (plain["p"] <= 0.05).mean() < 0.075
    confounded = overall_tests(design, 20, n_cohorts=3, n_columns=300, confounding=1)
    assert (confounded["p_crude"] <= 0.05).mean() > 0.15
    assert 0.015 < (confounded["p"] <= 0.05).mean() < 0.075
    real = overall_tests(design, 20, n_cohorts=1, n_columns=20, confounding=1, effect=2)
    assert (real["p"] <= 0.05).mean() > 0.8


@pytest.mark.parametrize(
    "kind", ["both arms change alike", "one arm varies 3 times as much", "skewed"]
)
def test_an_interaction_is_found_only_where_there_is_one(kind):
    null, planted = (trial(10, 0, 2000, effect, **TRIALS[kind])[:2000] for effect in (0, 3))
    assert 0.02 < (null["p"] <= 0.05).mean() < 0.07  # this rate has a standard error of 0.004
    assert (planted["p"] <= 0.05).mean() > 0.9
