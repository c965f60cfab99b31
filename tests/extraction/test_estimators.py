import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.ensemble import AdaBoostClassifier, RandomForestClassifier, VotingClassifier
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score, cross_validate
from sklearn.multiclass import OutputCodeClassifier
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from xgboost import XGBClassifier

from poincare_hrv import (
    AnnotationFilter,
    Recording,
    RecordingFeatures,
    SquareFilter,
    TimeDomainIndices,
    WilcoxonSelector,
    WindowedClassifier,
    WindowedRegressor,
    extract_features,
    make_windows,
)
from tests.cohorts import small_cohort

pytestmark = pytest.mark.filterwarnings("ignore::poincare_hrv.NothingPassedWarning")

COHORT = small_cohort(n_subjects=6, n_beats=300)
LABELS = [each.meta["label"] for each in COHORT]
#: One long recording against three short ones, with the same intervals.
UNEVEN = [np.tile([800.0, 820, 790, 805, 810], n) for n in (200, 4, 4, 8)]


class GroupSpy(WilcoxonSelector):
    def fit(self, X, y, groups=None):
        self.groups_ = groups
        return super().fit(X, y, groups)


def classifier(*steps, **windows):
    return WindowedClassifier(
        make_pipeline(TimeDomainIndices(), *steps), **windows or {"beats": 50}
    )


def test_probabilities_are_the_means_over_windows_cut_by_hand():
    fitted = classifier(StandardScaler(), LogisticRegression()).fit(COHORT, LABELS)
    windows = make_windows(COHORT, beats=50)
    by_hand = clone(fitted.estimator).fit(windows.X, windows.index["label"])
    expected = by_hand.predict_proba(windows.X).reshape(12, 6, 2).mean(axis=1)
    assert_allclose(fitted.predict_proba(COHORT), expected, atol=1e-6)


@pytest.mark.parametrize(
    "last",
    [
        XGBClassifier(n_estimators=5),
        SVC(),
        LinearDiscriminantAnalysis(),
        AdaBoostClassifier(n_estimators=3),
        OutputCodeClassifier(DecisionTreeClassifier(), code_size=4, random_state=0),
    ],
    ids=lambda last: type(last).__name__,
)
def test_any_classifier_takes_string_labels_and_pickles(last):
    model = classifier(StandardScaler(), GroupSpy(), last, seconds=40)
    fitted = pickle.loads(pickle.dumps(clone(model).fit(COHORT[::2], LABELS[::2])))
    assert fitted.predict(COHORT[1::2]).tolist() == LABELS[1::2]
    assert len(set(fitted.estimator_["groupspy"].groups_)) == 6
    with pytest.raises(NotFittedError):
        model.predict(COHORT)


@pytest.mark.parametrize(
    ("last", "priors"),
    [(DummyClassifier(), "class_prior_"), (LinearDiscriminantAnalysis(), "priors_")],
)
def test_a_long_recording_does_not_outweigh_short_ones(last, priors):
    rng = np.random.default_rng(0)
    recordings = [rr + rng.normal(0, 5, len(rr)) for rr in UNEVEN]
    inner = WindowedClassifier(last, beats=5).fit(recordings, list("abbb")).estimator_
    assert_allclose(getattr(inner, priors), [0.25, 0.75])


def test_balanced_class_weights_do_not_correct_for_length_twice():
    tree = DecisionTreeClassifier(class_weight="balanced")
    fitted = WindowedClassifier(tree, beats=5).fit(UNEVEN, list("abbb"))
    assert_allclose(fitted.predict_proba(UNEVEN[:1]), [[0.5, 0.5]])


def test_class_weights_name_the_labels_as_given():
    tree = DecisionTreeClassifier(class_weight={1: 9, 2: 1})
    fitted = WindowedClassifier(tree, beats=5).fit(UNEVEN, [1, 2, 2, 2])
    assert_allclose(fitted.predict_proba(UNEVEN[:1]), [[0.75, 0.25]])


@pytest.mark.parametrize("last", [DummyRegressor(), KNeighborsRegressor(24)])
@pytest.mark.parametrize(("weights", "expected"), [(None, 40), ([2, 0, 2, 0], 60)])
def test_regressor_weighs_recordings(last, weights, expected):
    fitted = WindowedRegressor(last, beats=5).fit(UNEVEN, [100, 20, 20, 20], sample_weight=weights)
    assert_allclose(fitted.predict(UNEVEN[:1]), [expected])


def test_regressor_is_cross_validated_by_recording():
    means = np.linspace(600, 1000, 6)
    recordings = [np.full(20 + 7 * n, mean) for n, mean in enumerate(means)]
    regressor = WindowedRegressor(LinearRegression(), beats=5)
    assert_allclose(cross_val_score(regressor, recordings, means / 10, cv=3), 1)


@pytest.mark.parametrize("routing", [False, True])
def test_groups_reach_a_selector_however_deep(routing):
    model = classifier(make_union(make_pipeline(GroupSpy())), LogisticRegression(max_iter=500))

    def seen(fitted):
        return fitted.estimator_[1].transformer_list[0][1][0].groups_

    pairs = np.arange(12) // 2
    with config_context(enable_metadata_routing=routing):
        assert_array_equal(seen(model.fit(COHORT, LABELS, groups=pairs)), np.repeat(pairs, 6))
        assert set(seen(model.fit(COHORT, LABELS))) == {each.meta["subject"] for each in COHORT}
        assert len(set(seen(model.fit([each.rr for each in COHORT], LABELS)))) == 12
        given = {"params": {"groups": pairs}} if routing else {"groups": pairs}
        folds = cross_validate(
            model, COHORT, LABELS, cv=GroupKFold(3), return_estimator=True, **given
        )
    assert len(set(seen(folds["estimator"][0]))) == (4 if routing else 8)


def test_groups_reach_a_splitter_inside():
    search = GridSearchCV(DecisionTreeClassifier(), {"max_depth": [1, 2]}, cv=GroupKFold(3))
    assert classifier(search).fit(COHORT, LABELS).score(COHORT, LABELS) == 1


def test_a_search_over_the_length_gives_the_same_on_dask():
    distributed = pytest.importorskip("distributed")
    model = classifier(WilcoxonSelector(), StandardScaler(), LogisticRegression())
    search = GridSearchCV(model, {"beats": [10, 100]}, cv=2, scoring="neg_log_loss", n_jobs=1)
    alone = search.fit(COHORT, LABELS).cv_results_["mean_test_score"]
    cluster = {"processes": False, "n_workers": 1, "threads_per_worker": 2}
    with distributed.Client(**cluster, dashboard_address=None), joblib.parallel_config("dask"):
        shared = search.set_params(n_jobs=2).fit(COHORT, LABELS).cv_results_["mean_test_score"]
    assert alone[0] != alone[1]
    assert_allclose(shared, alone)


def test_every_container_gives_the_same():
    series = [each.rr[: 110 + 15 * number] for number, each in enumerate(COHORT)]
    fitted = classifier(StandardScaler(), LogisticRegression()).fit(series, LABELS)
    padded = pd.DataFrame(make_windows(series).X)
    recordings = pd.Series([Recording(rr) for rr in series], index=range(12, 0, -1))
    for X in (padded, padded.to_numpy(), recordings, recordings.to_frame(), iter(series)):
        assert_array_equal(fitted.predict_proba(X), fitted.predict_proba(series))


def test_a_short_recording_is_taken_whole_with_a_warning():
    features = RecordingFeatures(TimeDomainIndices(), beats=50)
    with pytest.warns(UserWarning, match="50 beats: brief. They are measured as whole recordings"):
        table = features.transform([Recording([700, 800, 900], name="brief"), COHORT[0]])
    assert table[0, 0] == 800


def test_a_window_inside_a_dropout_is_left_out():
    rr = np.concatenate([[800.0] * 5, [np.nan] * 5, [900.0] * 5])
    fitted = WindowedRegressor(LinearRegression(), beats=5).fit([rr[:5], rr[10:]], [0, 10])
    assert_allclose(fitted.predict([rr]), [5])


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        (COHORT, LABELS[1:], r"one value per recording, shape \(12,\)"),
        (COHORT, [np.nan, *LABELS[1:]], "y is missing for recording"),
        (COHORT, np.linspace(0, 1, 12), "continuous"),
        ([[800, np.nan], COHORT[0]], [0, 1], "number 0 has fewer than 3 intervals"),
        (["a.txt", "b.txt"], [0, 1], "read_rr"),
    ],
)
def test_bad_input_is_named(X, y, message):
    with pytest.raises(ValueError, match=message):
        classifier(DummyClassifier()).fit(X, y)


def test_recording_features_equal_statistics_of_the_window_table():
    steps = make_pipeline(AnnotationFilter(), SquareFilter(), TimeDomainIndices())
    statistics = ["mean", "median", "std", "min", "max"]
    features = RecordingFeatures(steps, seconds=30, step=20, statistics=[*statistics, "iqr"])
    table = clone(features.set_output(transform="pandas")).fit_transform(COHORT)
    windows = extract_features(
        COHORT, seconds=30, step=20, filters=["annotation", "square"], families=["time"]
    ).groupby("recording_number")["rmssd"]
    assert_allclose(table[[f"rmssd_{name}" for name in statistics]], windows.agg(statistics))
    quartiles = np.percentile(windows.get_group(0), [25, 75])
    assert table.loc[0, "rmssd_iqr"] == pytest.approx(quartiles[1] - quartiles[0])


@pytest.mark.parametrize("routing", [False, True])
def test_recording_features_lead_a_pipeline(routing):
    features = RecordingFeatures(make_pipeline(TimeDomainIndices(), GroupSpy()), beats=50)
    pipeline = make_pipeline(features, StandardScaler(), LogisticRegression())
    with config_context(enable_metadata_routing=routing):
        given = {"groups" if routing else "recordingfeatures__groups": np.arange(12) // 2}
        fitted = pickle.loads(pickle.dumps(pipeline.fit(COHORT, LABELS, **given)))
    assert set(fitted[0].transformer_[1].groups_) == set(range(6))
    assert fitted.score(COHORT, LABELS) == 1


@pytest.mark.parametrize("statistics", ["mode", [], ["mean", "mean"], None])
def test_wrong_statistics_are_refused(statistics):
    with pytest.raises(ValueError, match="statistics must"):
        RecordingFeatures(TimeDomainIndices(), statistics=statistics).fit(COHORT)


SLOW = Recording(np.linspace(2500, 3000, 200), name="slow")


def filtered_forest():
    return make_pipeline(
        SquareFilter(), TimeDomainIndices(), RandomForestClassifier(5, random_state=0)
    )


@pytest.mark.parametrize(
    "wrap",
    [
        lambda inner: inner,
        lambda inner: make_pipeline(inner[:2], inner[2]),
        lambda inner: make_pipeline(make_union(inner[:2]), inner[2]),
        lambda inner: GridSearchCV(inner, {"squarefilter__low": [250, 300]}, cv=2),
        lambda inner: CalibratedClassifierCV(inner, cv=2),
        lambda inner: VotingClassifier([("one", inner)], voting="soft"),
    ],
    ids=["pipeline", "nested", "union", "search", "calibrated", "voting"],
)
def test_a_recording_that_the_filters_empty_is_refused_by_name(wrap):
    classifier = WindowedClassifier(wrap(filtered_forest()), beats=100)
    with pytest.raises(ValueError, match="'slow' has fewer than 3 intervals left"):
        clone(classifier).fit([*COHORT, SLOW], [*LABELS, "nsr"])
    with pytest.raises(ValueError, match="'slow' has fewer than 3 intervals left"):
        classifier.fit(COHORT, LABELS).predict([COHORT[0], SLOW])


def test_emptied_windows_do_not_vote():
    classifier = WindowedClassifier(filtered_forest(), beats=100).fit(COHORT, LABELS)
    for each in (COHORT[0], COHORT[-1]):
        padded = np.concatenate([each.rr, SLOW.rr])
        assert_array_equal(classifier.predict_proba([padded]), classifier.predict_proba([each]))


def test_a_recording_is_kept_if_a_branch_or_the_winner_of_a_search_keeps_it():
    inner = filtered_forest()
    both = make_pipeline(make_union(inner[:2], TimeDomainIndices()), inner[2])
    search = GridSearchCV(inner, {"squarefilter__high": [4000]}, cv=2)
    for each in (both, search):
        classifier = WindowedClassifier(each, beats=100).fit([*COHORT, SLOW], [*LABELS, "nsr"])
        assert classifier.predict([SLOW]).tolist() == ["nsr"]


def test_a_regressor_of_a_transformed_target_refuses_it_too():
    inner = make_pipeline(SquareFilter(), TimeDomainIndices(), DummyRegressor())
    regressor = WindowedRegressor(TransformedTargetRegressor(inner), beats=100)
    with pytest.raises(ValueError, match="'slow' has fewer than 3 intervals left"):
        regressor.fit(COHORT, np.arange(len(COHORT))).predict([SLOW])


def test_the_features_of_an_emptied_recording_are_nan_with_a_warning():
    summary = RecordingFeatures(filtered_forest()[:2], beats=100)
    with pytest.warns(UserWarning, match="'slow' has fewer than 3 intervals left"):
        features = summary.fit_transform([COHORT[0], SLOW])
    assert np.isnan(features).all(axis=1).tolist() == [False, True]


def test_a_frozen_classifier_must_know_the_classes_of_y():
    frozen = FrozenEstimator(filtered_forest().fit([each.rr[:100] for each in COHORT], LABELS))
    classifier = WindowedClassifier(frozen, beats=100)
    assert set(classifier.fit(COHORT, LABELS).predict(COHORT)) == set(LABELS)
    with pytest.raises(ValueError, match="frozen estimator knows the classes"):
        classifier.fit(COHORT, ["a third", *LABELS[1:]])
