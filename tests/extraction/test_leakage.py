"""Natural code that leaks gets one warning, and correct code none."""

import warnings
from contextlib import contextmanager

import numpy as np
import pytest
from sklearn import config_context
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import StackingClassifier
from sklearn.feature_selection import RFECV
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    StratifiedGroupKFold,
    TunedThresholdClassifierCV,
    cross_val_predict,
    cross_val_score,
    cross_validate,
)
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier

from poincare_hrv import (
    LeakageWarning,
    RecordingFeatures,
    TimeDomainIndices,
    WilcoxonSelector,
    WindowedClassifier,
    WindowedRegressor,
    compare_groups,
    make_feature_union,
    make_windows,
    shortlist_features,
)
from poincare_hrv.datasets import load_physionet, make_cohort

PEOPLE = make_cohort(16, classes=["nsr"], n_beats=1200)
#: Four recordings a person, visit after visit, and labels that mean nothing.
VISITS = [each[start : start + 300] for start in range(0, 1200, 300) for each in PEOPLE]
SUBJECTS = np.tile(np.arange(16), 4)
Y = SUBJECTS // 8
TREE = DecisionTreeClassifier(random_state=0)
CLASSIFIER = WindowedClassifier(make_pipeline(TimeDomainIndices(), TREE), beats=100)
SUMMARISED = make_pipeline(RecordingFeatures(TimeDomainIndices(), beats=100), TREE)
REGRESSOR = WindowedRegressor(make_pipeline(TimeDomainIndices(), RidgeCV(cv=GroupKFold(2))))


@contextmanager
def leaks(count, match=""):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    found = [each for each in caught if each.category is LeakageWarning]
    assert len(found) == count, [str(each.message) for each in found]
    assert all(match in str(each.message) and each.filename == __file__ for each in found)


@pytest.mark.parametrize("estimator", [CLASSIFIER, SUMMARISED, REGRESSOR])
@pytest.mark.parametrize("validate", [cross_val_score, cross_val_predict])
def test_a_subject_on_both_sides_is_warned_of_once_in_each_call(estimator, validate):
    with leaks(2, "GroupKFold"):
        validate(estimator, VISITS, Y, cv=4)
        validate(estimator, VISITS, Y, cv=4)
    with leaks(0):
        validate(estimator, VISITS, Y, cv=GroupKFold(4), groups=SUBJECTS)


def test_a_search_warns_once_for_all_its_candidates():
    with leaks(1):
        GridSearchCV(CLASSIFIER, {"beats": [50, 100]}, cv=4).fit(VISITS, Y)


def test_the_training_set_itself_may_be_scored_and_everyone_predicted():
    with leaks(0):
        grouped = {"cv": GroupKFold(4), "groups": SUBJECTS}
        cross_validate(CLASSIFIER, VISITS, Y, return_train_score=True, **grouped)
        CLASSIFIER.fit(PEOPLE[4:12], Y[4:12]).predict(PEOPLE)
        CalibratedClassifierCV(CLASSIFIER, cv=2).fit(PEOPLE, Y[:16]).score(PEOPLE, Y[:16])
        GridSearchCV(CLASSIFIER, {}, cv=2).fit(PEOPLE, Y[:16]).score(PEOPLE[:4], Y[:4])


def test_copies_on_both_sides_are_warned_of_even_without_subjects():
    oversampled = [each.rr for each in PEOPLE + PEOPLE[:4]]
    with leaks(1, "Oversample only"):
        cross_val_score(CLASSIFIER, oversampled, Y[:20], cv=2, scoring="roc_auc")
    with leaks(1, "Oversample only"):
        cross_val_score(CLASSIFIER, PEOPLE * 2, Y[:32], cv=4)


def test_calibration_does_not_hide_copies_on_both_sides():
    calibrated = CalibratedClassifierCV(CLASSIFIER, cv=2)
    with leaks(1, "Oversample only"):
        cross_val_score(calibrated, PEOPLE * 2, Y[:32], cv=4)
    with leaks(0):
        cross_validate(calibrated, PEOPLE, Y[:16], cv=4, return_train_score=True)


def test_other_simulated_people_and_features_without_labels_are_no_leak():
    with leaks(0):
        others = make_cohort(16, classes=["nsr"], random_state=1)
        CLASSIFIER.fit(PEOPLE, Y[:16]).score(others, Y[:16])
        RecordingFeatures(TimeDomainIndices()).fit(VISITS[:16]).transform(VISITS[16:])


@pytest.mark.parametrize(
    "wrap",
    [
        lambda cv: GridSearchCV(TREE, {"max_depth": [1, 9]}, cv=cv),
        lambda cv: CalibratedClassifierCV(TREE, cv=cv),
        lambda cv: RFECV(TREE, cv=cv, step=5),
        lambda cv: StackingClassifier([("tree", TREE)], cv=cv),
        lambda cv: TunedThresholdClassifierCV(TREE, cv=cv),
    ],
)
@pytest.mark.parametrize(
    ("cv", "count"), [(KFold(3, shuffle=True), 1), (None, 1), (StratifiedGroupKFold(3), 0)]
)
def test_a_splitter_inside_must_keep_subjects_apart(wrap, cv, count):
    classifier = WindowedClassifier(make_pipeline(TimeDomainIndices(), wrap(cv)), beats=100)
    with leaks(count, "cv=StratifiedGroupKFold()"):
        cross_val_score(
            classifier, VISITS, Y, cv=GroupKFold(2), groups=SUBJECTS, error_score="raise"
        )


def test_any_splitter_will_do_inside_if_each_subject_has_one_window():
    search = GridSearchCV(TREE, {}, cv=KFold(3, shuffle=True))
    with leaks(0):
        WindowedClassifier(make_pipeline(TimeDomainIndices(), search)).fit(PEOPLE, Y[:16])


# --- Windows that are tested as if they were people ---

UNION = make_feature_union(["time", "ellipse", "asymmetry", "occurrence"])
WINDOWS = make_windows(PEOPLE, beats=100)
OWNERS = WINDOWS.index["recording_number"].to_numpy()


def test_groups_that_reach_only_the_splitter_are_missed_and_the_advice_works():
    pipeline = make_pipeline(UNION, WilcoxonSelector(), TREE)
    data = pipeline, WINDOWS.X, OWNERS % 2
    with leaks(1, "enable_metadata_routing=True"):
        cross_validate(*data, cv=GroupKFold(4), groups=OWNERS)
    with leaks(0), config_context(enable_metadata_routing=True):
        cross_validate(*data, cv=GroupKFold(4), params={"groups": OWNERS})


@pytest.mark.parametrize("test", [compare_groups, shortlist_features, WilcoxonSelector().fit])
@pytest.mark.parametrize("y", [OWNERS % 2, OWNERS * 7 % 16 + 0.5], ids=["classes", "target"])
def test_every_test_of_a_table_looks_for_windows(test, y):
    table = UNION.transform(WINDOWS)
    with leaks(1, "rows that follow each other are alike"):
        test(table, y)
    with leaks(0):
        test(table, y, OWNERS)
        test(table, y, range(len(y)))


def test_shuffled_windows_are_known_by_their_twins():
    rng = np.random.default_rng(0)
    owners = rng.permutation(np.repeat(np.arange(30), 6))
    table = rng.normal(size=(30, 10))[owners] + rng.normal(0, 0.4, (180, 10))
    with leaks(1, "nearest neighbour"):
        compare_groups(table, owners % 2)


@pytest.mark.parametrize("n_rows", [24, 60, 300])
@pytest.mark.parametrize("order", ["random", "class", "value"])
def test_one_row_a_person_is_silent_however_it_is_sorted(n_rows, order):
    with leaks(0):
        for seed in range(20):
            rng = np.random.default_rng(seed)
            y = rng.permutation(n_rows) % 2
            table = rng.normal(size=(n_rows, 12)) + rng.normal(seed % 4 * y)[:, np.newaxis]
            rows = np.argsort(
                {"random": np.arange(n_rows), "class": y, "value": table[:, 0]}[order]
            )
            WilcoxonSelector().fit(table[rows], y[rows])


def test_real_windows_are_noticed_and_real_people_are_not(physionet):
    windows = make_windows(load_physionet("fantasia", data_home=physionet), beats=300)
    table, owners = UNION.transform(windows), windows.index["recording_number"].to_numpy()
    shuffled = np.random.default_rng(0).permutation(len(owners))
    with leaks(2):
        compare_groups(table, owners % 2)
        compare_groups(table[shuffled], owners[shuffled] % 2)
    with leaks(0):
        for start in range(0, 4500, 300):
            compare_groups(table[windows.index["start"] == start], np.arange(40) // 20)
