import numpy as np
import pytest
from scipy import stats
from sklearn import metrics as reference

from poincare_hrv.analysis import metrics
from poincare_hrv.analysis.metrics import (
    OVERALL,
    draw_errors,
    draw_scores,
    per_subject,
    score,
    subject_weights,
)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_each_resample_equals_scikit_learn_on_the_repeated_rows(n_classes):
    rng = np.random.default_rng(0)
    subjects = rng.integers(0, 12, 200)
    y = subjects % n_classes
    counts = rng.integers(1, 4, (200, n_classes)) + np.eye(n_classes)[y]  # many ties
    probabilities = counts / counts.sum(axis=1, keepdims=True)
    weights = subject_weights(y, subjects, seed=0)[:4]
    draws = draw_scores(probabilities[np.newaxis], y, subjects, weights)
    for number, drawn in enumerate(weights):
        rows = np.repeat(np.arange(200), drawn[subjects].astype(int))
        true, scores, called = y[rows], probabilities[rows], probabilities[rows].argmax(axis=1)
        expected = {
            "balanced_accuracy": reference.balanced_accuracy_score(true, called),
            "accuracy": reference.accuracy_score(true, called),
            "roc_auc": reference.roc_auc_score(
                true, scores if n_classes > 2 else scores[:, 1], multi_class="ovr"
            ),
            "sensitivity": reference.recall_score(true, called, average=None),
            "specificity": [
                reference.recall_score(true != c, called != c) for c in range(n_classes)
            ],
            "confusion": reference.confusion_matrix(true, called),
        }
        for name, value in expected.items():
            assert draws[name][number] == pytest.approx(value)


def test_a_subject_with_two_classes_counts_once_in_each():
    probabilities = np.array([[[0.9, 0.1], [0.5, 0.5], [0.2, 0.8], [0.4, 0.6]]])
    means, y, subjects = per_subject(probabilities, np.array([0, 0, 1, 1]), np.array([7, 7, 7, 8]))
    assert means[0, :, 0] == pytest.approx([0.7, 0.2, 0.4])
    assert (y.tolist(), subjects.tolist()) == ([0, 1, 1], [7, 7, 8])


def called_right(n_right, n_subjects, n_windows=1):
    subjects = np.repeat(np.arange(n_subjects), n_windows)
    y = subjects % 2
    return np.eye(2)[np.where(subjects < n_right, y, 1 - y)][np.newaxis], y, subjects


@pytest.mark.parametrize(("n_right", "n"), [(80, 100), (20, 20), (0, 20), (38, 40), (200, 200)])
def test_intervals_follow_the_subjects_and_are_clopper_and_pearsons(n_right, n):
    probabilities, y, subjects = called_right(n_right, n, n_windows=50)
    result = score(probabilities, None, y, subjects, ["a", "b"], seed=0)
    exact = list(stats.binomtest(n_right, n).proportion_ci())
    tolerance = 0.001 if n_right in (0, n) else 0.015
    for level in ("window", "subject"):
        for name in OVERALL:
            assert result[level]["intervals"][name] == pytest.approx(exact, abs=tolerance)


def test_a_small_class_keeps_the_interval_wide():
    y = np.array([0] * 50 + [1] * 5)
    perfect = np.eye(2)[y][np.newaxis]
    result = score(perfect, perfect, y, np.arange(55), ["a", "b"], seed=0)
    intervals = result["subject"]["intervals"]
    least = {n: pytest.approx([0.025 ** (1 / n), 1], abs=0.001) for n in (5, 10, 50, 55)}
    assert intervals["sensitivity"] == {"a": least[50], "b": least[5]}
    assert intervals["specificity"] == {"a": least[5], "b": least[50]}
    assert (intervals["balanced_accuracy"], intervals["accuracy"]) == (least[10], least[55])
    gain = result["gain_over_baseline"]["subject"]["intervals"]["accuracy"]
    assert gain == pytest.approx([-0.065, 0.065], abs=0.001)


def test_rows_that_a_repeat_did_not_predict_are_skipped():
    probabilities, y, subjects = called_right(8, 10, n_windows=2)
    repeats = np.concatenate([probabilities, np.eye(2)[y][np.newaxis]])
    repeats[0, ::2] = repeats[1, 1::2] = np.nan
    result = score(repeats, None, y, subjects, ["a", "b"], seed=0)["window"]
    assert (result["accuracy"], np.sum(result["confusion"])) == (pytest.approx(0.9), 10)


def test_each_resample_of_a_continuous_target_equals_scikit_learn():
    rng = np.random.default_rng(0)
    subjects = rng.integers(0, 12, 200)
    y = 20.0 + 5 * subjects
    predicted = y + rng.normal(3, 9, 200)
    weights = subject_weights(y, subjects, seed=0)[:4]
    assert len(np.unique(weights, axis=0)) == 4
    draws = draw_errors(predicted[np.newaxis, :, np.newaxis], y, subjects, weights)
    for number, drawn in enumerate(weights):
        options = {"y_true": y, "y_pred": predicted, "sample_weight": drawn[subjects]}
        assert draws["r2"][number] == pytest.approx(reference.r2_score(**options))
        assert draws["mae"][number] == pytest.approx(reference.mean_absolute_error(**options))
        assert draws["rmse"][number] == pytest.approx(reference.root_mean_squared_error(**options))


@pytest.mark.parametrize("classes", [["a", "b"], []])
def test_the_scores_do_not_depend_on_how_many_resamples_are_taken_at_once(classes, monkeypatch):
    rng, subjects = np.random.default_rng(0), np.arange(60) // 2
    y = subjects % 2 if classes else rng.normal(size=30)[subjects]
    outputs = rng.dirichlet([1, 1], (1, 60))[..., : len(classes) or 1]
    at_once = score(outputs, None, y, subjects, classes, 0)["subject"]["intervals"]
    monkeypatch.setattr(metrics, "_NUMBERS_AT_ONCE", 5000)
    in_blocks = score(outputs, None, y, subjects, classes, 0)["subject"]["intervals"]
    for name in OVERALL if classes else ("r2", "mae"):
        assert in_blocks[name] == pytest.approx(at_once[name], rel=1e-12)


def test_the_released_weights_can_be_calculated_with():
    assert (subject_weights(np.arange(20) % 2, np.arange(20), seed=0) - 1).min() == -1
