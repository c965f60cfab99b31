import numpy as np

from poincare_hrv.analysis.study.cross_validation import permuted


def test_labels_move_between_like_subjects_and_within_pairs():
    subjects = np.array([0, 0, 1, 2, 2, 3, 3, 3, 4, 4])
    y = np.array([0, 0, 1, 1, 1, 0, 0, 1, 0, 1])
    rng = np.random.default_rng(0)
    found = {tuple(permuted(y, subjects, rng).tolist()) for _ in range(200)}
    singles = [(0, 0, 1, 1, 1), (1, 1, 0, 1, 1), (1, 1, 1, 0, 0)]
    assert found == {
        (*one, *two, *three)
        for one in singles
        for two in [(0, 0, 1), (1, 1, 0)]
        for three in [(0, 1), (1, 0)]
    }
