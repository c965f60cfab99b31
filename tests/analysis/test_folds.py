import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from poincare_hrv.analysis.folds import subject_splits


@given(
    sizes=st.lists(st.integers(3, 12), min_size=2, max_size=4),
    n_folds=st.integers(2, 3),
    seed=st.integers(0, 99),
)
def test_subjects_stay_whole_and_each_class_is_spread_evenly(sizes, n_folds, seed):
    label_of_subject = np.repeat(np.arange(len(sizes)), sizes)
    n_windows = np.random.default_rng(seed).integers(1, 200, sum(sizes))
    subjects = np.repeat(np.arange(sum(sizes)), n_windows)
    y = label_of_subject[subjects]
    splits = subject_splits(y, subjects, n_folds, seed)
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(len(y)))
    for train, test in splits:
        assert len(train) + len(test) == len(y)
        assert not set(subjects[train]) & set(subjects[test])
        tested = np.bincount(label_of_subject[np.unique(subjects[test])], minlength=len(sizes))
        assert (np.abs(tested - np.array(sizes) / n_folds) < 1).all()


@given(seed=st.integers(0, 999))
def test_subjects_with_two_classes_leave_no_fold_without_the_rare_one(seed):
    subjects = np.array([*range(12), 0, 1, 2])
    y = np.array([0] * 12 + [1] * 3)
    assert [y[test].sum() for _, test in subject_splits(y, subjects, 3, seed)] == [1, 1, 1]
