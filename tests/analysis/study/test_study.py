from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

from poincare_hrv import (
    EllipseIndices,
    GridIndices,
    Recording,
    StudySettings,
    StudyWarning,
    WilcoxonSelector,
    extract_features,
)
from poincare_hrv.analysis.study.learner import CLASSIFIERS
from tests.cohorts import quick_study, small_cohort

SEARCH = {"families": ["ellipse", "grid"], "search": {"grid__n": [1, 8]}}


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_each_classifier_finds_af_despite_nan_and_unequal_classes(classifier):
    recordings = small_cohort(("nsr",), 14) + small_cohort(("af",), 5, seed=1)
    paced = np.concatenate([np.full(100, 800.0), recordings[0].rr[100:]])  # undefined ratios
    recordings[0] = replace(recordings[0], rr=paced)
    study = quick_study(recordings, classifier=classifier)
    assert study.features["csi"].isna().any()
    assert study.metrics["subject"]["balanced_accuracy"] > 0.9


def test_labels_drawn_at_random_per_subject_score_at_chance():
    """A forest knows each subject's windows by heart, so any leak would score near 1."""
    recordings = small_cohort(("nsr",), n_subjects=40, n_beats=1000)
    scores = [
        quick_study(
            recordings,
            labels=np.random.default_rng(seed).permutation(40) % 2,
            classifier="forest",
            params={"screen__alpha": 1, "classifier__n_estimators": 20},
        ).metrics["window"]["roc_auc"]
        for seed in range(6)
    ]
    assert np.mean(scores) == pytest.approx(0.5, abs=0.1)


def test_a_test_subjects_label_cannot_reach_its_own_prediction(monkeypatch):
    """Every fit, in the search too, sees only subjects from outside one test fold."""
    fitted_on, fit = [], WilcoxonSelector.fit
    monkeypatch.setattr(
        WilcoxonSelector,
        "fit",
        lambda self, X, y, **options: fitted_on.append(set(X.index)) or fit(self, X, y, **options),
    )
    study = quick_study(**SEARCH)
    del fitted_on[: 2 * 3 + 1]  # the final model and its search
    folds = [set(rows.index) for _, rows in study.predictions.groupby("fold")]
    assert (study.predictions.groupby("subject")["fold"].nunique() == 1).all()
    per_fold = 2 * 3  # candidates × inner folds
    for number, test in enumerate(folds):
        inner = fitted_on[number * per_fold : (number + 1) * per_fold]
        assert all(rows and not rows & test for rows in inner)
        assert fitted_on[3 * per_fold + number] == set(study.predictions.index) - test


def test_scores_are_those_of_the_out_of_fold_predictions():
    study = quick_study(small_cohort(("young", "old")), repeats=2)
    repeats = [rows for _, rows in study.predictions.groupby("repeat")]
    assert repeats[0]["fold"].tolist() != repeats[1]["fold"].tolist()
    expected = np.mean([balanced_accuracy_score(r["label"], r["predicted"]) for r in repeats])
    assert study.metrics["window"]["balanced_accuracy"] == pytest.approx(expected)
    means = [r.groupby(["subject", "label"], as_index=False)["p_young"].mean() for r in repeats]
    expected = np.mean([roc_auc_score(m["label"] == "young", m["p_young"]) for m in means])
    assert study.metrics["subject"]["roc_auc"] == pytest.approx(expected)


def test_the_search_picks_the_setting_that_works():
    study = quick_study(families=["grid"], search={"grid__n": [1, 200]})  # one cell says nothing
    assert study.search["chosen"].tolist() == [0, 1]
    assert study.search["score"][0] == pytest.approx(0.5)
    assert study.model.extraction.families[0].n == 200


def test_features_are_computed_once_per_setting(monkeypatch):
    calls = Counter()
    for family in (EllipseIndices, GridIndices):

        def counted(self, X, compute=family._compute):
            calls[repr(self)] += 1
            return compute(self, X)

        monkeypatch.setattr(family, "_compute", counted)
    quick_study(**SEARCH, repeats=2)
    assert calls == {"EllipseIndices()": 1, "GridIndices(n=1)": 1, "GridIndices(n=8)": 1}


def test_the_seed_fixes_the_result_and_threads_do_not_change_it():
    first = quick_study(classifier="xgboost").predictions
    assert_frame_equal(
        quick_study(classifier="xgboost", n_jobs=2).predictions, first, check_exact=True
    )
    assert not quick_study(classifier="xgboost", seed=1).predictions.equals(first)


def test_windows_take_the_label_that_covers_most_of_them():
    episodes = [(0, 151, "a"), (151, 350, "b"), (350, 400, "a")]
    recordings = [
        replace(each, meta={"subject": number, "episodes": episodes})
        for number, each in enumerate(small_cohort())
    ]
    with pytest.warns(
        StudyWarning, match="left out because they are empty or have no majority label: 40"
    ):
        windows = quick_study(recordings).features.query("subject == '0'")
    assert windows[["start", "label"]].values.tolist() == [[0, "a"], [100, "a"], [200, "b"]]


@pytest.mark.parametrize(("in_step_with_class", "n_notes"), [(True, 1), (False, 0)])
def test_a_class_with_a_sampling_rate_of_its_own_is_pointed_out(in_step_with_class, n_notes):
    recordings = small_cohort()
    for number, each in enumerate(recordings):
        each.meta["fs"] = (
            250 if (each.meta["label"] == "af" if in_step_with_class else number % 2) else 128
        )
    notes = quick_study(recordings).metrics["notes"]
    assert sum("differ in sampling rate" in note for note in notes) == n_notes


def test_the_same_recording_under_two_subjects_is_refused():
    recordings = small_cohort()
    in_seconds = (recordings[0].rr / 1000).round(9)
    copy = Recording(in_seconds * 1000, name="copy", meta={"subject": "other", "label": "nsr"})
    with pytest.raises(ValueError, match=r"listed twice.*copy \(subject other\)"):
        quick_study([*recordings, copy])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"labels": ["a"] * 18 + ["b"] * 2}, r"Too few subjects in class 'b'.*a: 18, b: 2"),
        ({"subjects": ["p", "q"] * 10}, "Too few subjects"),
        ({"folds": 11}, "needs 11 in each class"),
        ({"labels": ["a"] * 20}, "at least two classes"),
        ({"labels": ["a"] * 3}, "one value per recording"),
        ({"labels": ["a", "b"] * 9 + [None, np.nan]}, "has no label"),
        ({"classifier": "tree"}, "'logistic', 'xgboost'"),
        ({"search": {"grid__n": [5]}}, "not belong to any step in use"),
        ({"search": {"screen__alpha": 0.1}}, "list of values"),
        ({"search": {"screen__alpha": [0.1, 2]}}, "alpha must be"),
        ({"params": {"classifier__depth": 3}}, "no parameter 'depth'"),
        ({"task": "age"}, "either a source"),
        ({"columns": ["sd1", "gde"]}, "columns must list"),
    ],
)
def test_what_cannot_work_is_said_before_any_feature_is_computed(changes, message, monkeypatch):
    monkeypatch.setattr(EllipseIndices, "_compute", lambda *_: pytest.fail("work has begun"))
    with pytest.raises(ValueError, match=message):
        quick_study(**changes)


def test_five_subjects_a_class_are_enough_for_a_search_with_an_svm():
    recordings = small_cohort(n_subjects=5)
    study = quick_study(recordings, classifier="svm", search={"classifier__C": [1, 9]}, folds=None)
    assert study.metrics["data"]["n_folds"] == 5


def test_columns_narrow_what_the_classifier_is_offered():
    study = quick_study(columns=["sd2", "sd1"])
    assert study.screening["feature"].tolist() == ["sd1", "sd2"]
    assert [family.key for family in study.model.extraction.families] == ["ellipse"]
    assert study.model.predict(small_cohort(n_subjects=1))["predicted"].iloc[-1] == "af"


def test_sinus_columns_are_the_same_families_after_the_further_filters():
    cohort = small_cohort(("nsr", "ectopy"), 4)
    study = quick_study(
        cohort, sinus_filters=["quotient"], columns=["sd1", "sinus_sd1", "sinus_share"]
    )
    first, second = (
        extract_features(cohort, beats=100, filters=filters, families=["ellipse"])
        for filters in (["square"], ["square", "quotient"])
    )
    expected = np.column_stack([first["sd1"], second["sd1"], second["n_kept"] / first["n_kept"]])
    assert_allclose(study.features[["sd1", "sinus_sd1", "sinus_share"]], expected)
    learner = study.model.learner
    from_table = learner.predict_proba(study.features[learner.feature_names_in_])
    assert_allclose(study.model.predict(cohort).filter(like="p_"), from_table)


@pytest.mark.parametrize(
    ("given", "has_sinus_columns"),
    [({}, True), ({"filters": ["square"]}, False), ({"families": ["time"]}, False)],
)
def test_naming_filters_or_families_gives_just_those(given, has_sinus_columns):
    assert ("sinus_mean_rr" in StudySettings(**given).offered_columns()) == has_sinus_columns
