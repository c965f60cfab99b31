import numpy as np
import pandas as pd
import pytest

from poincare_hrv.analysis.study.importance import correlated_groups, error_rises, reliance_table
from poincare_hrv.analysis.study.learner import Labelled, fit_learner, make_learner


def people(seed, n=400):
    rng = np.random.default_rng(seed)
    y, noise = np.arange(n) % 2, rng.normal(size=(4, n))
    signal = 8 * y + noise[0]
    columns = {"signal": signal, "twin": -signal + noise[1], "noise": noise[2], "other": noise[3]}
    return Labelled(pd.DataFrame(columns).assign(flat=1.0), y, np.arange(n))


def test_twins_share_a_group_whatever_their_sign():
    groups = correlated_groups(people(0).features)
    assert groups["signal"] == groups["twin"]
    assert len(set(groups.values())) == 4


@pytest.mark.parametrize("classifier", ["logistic", "xgboost"])
def test_shuffling_all_that_a_perfect_classifier_knows_costs_twice_guessings_error(classifier):
    """It is then sure, and wrong half of the time: a Brier score of 1, where guessing has 0.5."""
    train = people(0)
    groups = correlated_groups(train.features)
    learner = fit_learner(make_learner(classifier, 0), train, 0)
    rises = [error_rises(learner, people(seed), groups, seed) for seed in (1, 2, 3)]
    table = reliance_table(rises, groups, ["twin", "noise"], 0.5)
    assert table.loc[0, ["feature", "group"]].tolist() == ["twin", "twin, signal"]
    assert table["reliance"].tolist() == pytest.approx([1.85, 0, 0, 0], abs=0.25)
    assert table["least"][0] < table["reliance"][0] < table["most"][0]
