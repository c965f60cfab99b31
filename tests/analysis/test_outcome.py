import numpy as np
import pytest
from scipy.special import expit
from sklearn.metrics import average_precision_score

from poincare_hrv.analysis.outcome import at_prevalence, outcome_scores, threshold_for

#: Three of four patients and thirteen of 36 controls get 0.8, and the others 0.2.
Y = np.repeat([1, 0], [4, 36])
SAID = np.repeat([0.8, 0.2, 0.8, 0.2], [3, 1, 13, 23])


def scored(prevalence=None, thresholds=None):
    outputs = np.c_[1 - SAID, SAID][np.newaxis]
    return at_prevalence(outputs, Y, np.arange(40), ["no", "af"], "af", prevalence, thresholds)


def test_scores_are_for_these_people():
    found = scored()
    calls, calibration = found["outcome"]["usual_call"], found["calibration"]
    assert (calls["ppv"], calls["npv"]) == pytest.approx((3 / 16, 23 / 24))
    assert (calls["true_positives"], calls["positive_calls"]) == (3, 16)
    assert calibration["brier"] == pytest.approx(np.mean((SAID - Y) ** 2))
    assert calibration["brier_of_guessing"] == pytest.approx(0.09)
    odds = SAID / (1 - SAID) / 9
    assert calibration["corrected"]["brier"] == pytest.approx(np.mean((odds / (1 + odds) - Y) ** 2))
    assert found["outcome"]["average_precision"] == pytest.approx(0.75 * 3 / 16 + 0.25 * 0.1)


def test_another_prevalence_by_bayes_rule():
    calls = scored(0.02)["outcome"]["usual_call"]
    assert calls["ppv"] == pytest.approx(0.02 * 0.75 / (0.02 * 0.75 + 0.98 * 13 / 36))
    low, high = calls["intervals"]["ppv"]
    assert low < calls["ppv"] < high < 0.1


def test_a_threshold_decides_the_calls():
    assert scored(thresholds=0.2)["outcome"]["at_threshold"]["sensitivity"] == 1
    nobody = scored(thresholds=0.9)["outcome"]["at_threshold"]
    assert (nobody["specificity"], nobody["ppv"]) == (1, None)


def test_a_threshold_keeps_its_promise_for_new_positives():
    draws = np.random.default_rng(0).random((4000, 19))
    assert np.mean([1 - threshold_for(each, 0.9) for each in draws]) == pytest.approx(
        0.9, abs=0.005
    )


def test_the_interval_of_the_average_precision_holds_at_a_low_prevalence():
    def outcome(size, seed):
        y = np.arange(2 * size) % 2
        said = expit(np.random.default_rng(seed).normal(1.5 * y))
        weights = np.where(y, 0.1, 0.9)
        if size > 1000:
            return average_precision_score(y, said, sample_weight=weights)
        outputs = np.c_[1 - said, said][np.newaxis]
        found = outcome_scores(outputs, y, np.arange(len(y)), ["no", "af"], "af", 0.1)
        return found["intervals"]["average_precision"]

    truth = outcome(100_000, 0)
    low, high = np.transpose([outcome(40, seed) for seed in range(150)])
    assert np.mean((low < truth) & (truth < high)) > 0.9
    assert np.mean(high - low) < 0.5
