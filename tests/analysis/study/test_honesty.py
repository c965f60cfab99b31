"""Ways in which a study once could, or still might, give a clean and false result."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import LogisticRegression

from poincare_hrv import Recording, StudyWarning, WilcoxonSelector, estimate_fs, run_study
from poincare_hrv.analysis.study import cross_validation
from tests.cohorts import quick_study, small_cohort


def person(rng, seconds=None, n=400, mean=None, spread=None):
    mean, spread = mean or rng.uniform(700, 1000), spread or rng.uniform(10, 30)
    rr = rng.normal(mean, spread, n)
    return rr if seconds is None else rr[np.cumsum(rr) <= 1000 * seconds]


def recorded(rr, fs):
    """As a text file in whole ms has them."""
    return np.round(np.diff(np.round(np.cumsum(rr) * fs / 1000)) * 1000 / fs)


def explanation(study, name):
    return next(row for row in study.metrics["explanations"] if row["name"] == name)


def two_recorders(seed, rates=(128, 1000), n_people=24):
    rng = np.random.default_rng(seed)
    series = [recorded(person(rng), rates[number % 2]) for number in range(n_people)]
    return series, {"labels": ["a", "b"] * (n_people // 2), "families": ["occurrence", "grid"]}


def test_the_recorder_does_not_give_the_class_away():
    areas = []
    for seed in range(5):
        series, settings = two_recorders(seed)
        with pytest.warns(
            StudyWarning, match=r"a: 128 Hz rounded; b: 1000 Hz.*requantised to 128 Hz"
        ):
            study = quick_study(series, **settings)
        areas.append(study.metrics["window"]["roc_auc"])
    assert np.mean(areas) == pytest.approx(0.5, abs=0.12)
    assert {estimate_fs(each) for each in study.recordings} == {study.model.resolution} == {128}
    assert explanation(study, "resolution")["removed"]


def test_recorders_that_are_left_as_they_are_get_the_blame():
    series, settings = two_recorders(0)
    with pytest.warns(StudyWarning, match="resolution alone predicts the classes"):
        study = quick_study(series, **settings, requantize=False)
    assert study.metrics["subject"]["roc_auc"] == explanation(study, "resolution")["score"] == 1


def test_the_same_recorder_is_told_apart_by_the_rounding_of_its_files():
    series, settings = two_recorders(0, (128, 128))
    series[::2] = [np.round(rr * 0.128) / 0.128 for rr in series[::2]]
    with pytest.warns(StudyWarning, match="a: 128 Hz; b: 128 Hz rounded"):
        study = quick_study(series, **settings)
    assert all((each.rr % 7.8125 == 0).all() for each in study.recordings)


@pytest.mark.parametrize(
    "rates", [[128, 128, 1000, 1000] * 6, [128] + [1000] * 23], ids=["in both classes", "one odd"]
)
def test_recorders_that_do_not_follow_the_class_change_nothing(rates):
    rng = np.random.default_rng(0)
    series = [recorded(person(rng), fs) for fs in rates]
    study = quick_study(series, labels=["a", "b"] * 12)
    assert all((each.rr == rr).all() for each, rr in zip(study.recordings, series, strict=True))
    assert study.metrics["notes"] == []


@pytest.mark.parametrize("name", ["recording length", "file format", "share of intervals removed"])
def test_a_circumstance_that_follows_the_class_is_named_and_no_other(name):
    rng, recordings = np.random.default_rng(0), []
    for number in range(24):
        marked = number % 2
        rr = person(rng, 200 + 100 * marked * (name == "recording length"), n=500)
        time = np.cumsum(rr) / 1000
        if marked and name == "share of intervals removed":
            rr[::10] = 250
        kind = "text" if marked and name == "file format" else "Excel"
        recordings.append(Recording(rr, time=time, meta={"label": marked, "format": kind}))
    with pytest.warns(StudyWarning, match=f"{name} alone predicts the classes"):
        study = quick_study(recordings)
    assert [row["name"] for row in study.metrics["explanations"] if row["tells"]] == [name]


@pytest.mark.parametrize("params", [{}, {"screen__paired": True}])
def test_the_same_people_in_both_classes_get_the_signed_rank_test(params):
    rng = np.random.default_rng(0)
    means = rng.uniform(600, 1100, 16)
    series = [person(rng, mean=mean + shift) for shift in (0, 25) for mean in means]
    study = quick_study(
        series, labels=["after"] * 16 + ["before"] * 16, subjects=[*range(16)] * 2, params=params
    )
    medians = study.features.groupby(["label", "subject"])["mean_rr"].median()
    row = study.screening.set_index("feature").loc["mean_rr"]
    assert row["test"] == "signed-rank"
    assert row["p"] == pytest.approx(stats.wilcoxon(medians["after"], medians["before"]).pvalue)
    assert "paired" in study.metrics["design"]


def test_windows_that_the_filters_empty_are_neither_learned_nor_scored():
    rng = np.random.default_rng(0)
    series = [person(rng) for _ in range(20)]
    for rr in series[::2]:
        rr[100:398] += 2000  # leaves 100, 0, 0 and 2 intervals
    with pytest.warns(
        StudyWarning, match=r"left out because the filters left too few intervals: 30 \(a: 30\)"
    ):
        study = quick_study(series, labels=["a", "b"] * 10, classifier="forest")
    assert len(study.features) == len(study.predictions) == study.metrics["data"]["n_windows"] == 50
    called = study.model.predict(series).dropna(subset="predicted")
    place = ["recording_number", "start"]
    assert called[place].values.tolist() == study.predictions[place].values.tolist()


def test_a_class_that_the_filters_empty_is_refused_for_that_reason():
    series = [person(np.random.default_rng(n)) + 2000 * (n % 2) for n in range(8)]
    with pytest.raises(
        ValueError, match=r"class 'b'.*filters left too few intervals.*gentler filters"
    ):
        quick_study(series, labels=["a", "b"] * 4)


def five_minutes():
    rng = np.random.default_rng(0)
    return [person(rng, 300, 500, mean) for mean in np.linspace(700, 1250, 20)]


@pytest.mark.parametrize("window", [{}, {"seconds": 300}, {"beats": "all"}], ids=str)
def test_five_minute_recordings_keep_their_slow_hearts(window):
    series = five_minutes()
    study = run_study(series, labels=["a", "b"] * 10, families=["time"], **window)
    assert study.features["subject"].nunique() == 20
    said = [note for note in study.metrics["notes"] if f"have {len(series[-1])} beats" in note]
    assert len(said) == (not window)


def test_a_failed_recording_does_not_shorten_the_default_and_a_named_window_stands():
    series = [*five_minutes()[:10], np.linspace(800, 810, 20)]
    with pytest.warns(
        StudyWarning, match=r"no usable window and are left out: 1 \(a: 1\). By name: 10"
    ):
        study = run_study(series, labels=["a", "b"] * 5 + ["a"], families=["time"])
    assert study.settings.beats == 300
    assert study.model.notes[0].endswith("left out: 1 (a: 1).")
    study = run_study(five_minutes(), labels=["a", "b"] * 10, families=["time"], beats=300)
    assert study.features["subject"].nunique() == 11


def test_the_folds_inside_a_search_keep_subjects_whole(monkeypatch):
    overlaps, predict = [], cross_validation._predict

    def watched(settings, train, test, *rest):
        overlaps.append(set(train.subjects) & set(test.subjects))
        return predict(settings, train, test, *rest)

    monkeypatch.setattr(cross_validation, "_predict", watched)
    quick_study(search={"classifier__C": [1, 2]})
    assert len(overlaps) == (3 + 1) * 2 * 3 + 3 + 3  # searches, folds, and the baseline's folds
    assert not any(overlaps)


def test_screening_tests_subjects_not_windows():
    study = quick_study(small_cohort(("young", "old")))
    medians = study.features.groupby(["label", "subject"])["sdnn"].median()
    expected = pytest.approx(stats.mannwhitneyu(medians["old"], medians["young"]).pvalue)
    assert study.screening.set_index("feature").loc["sdnn", "p"] == expected
    screen = study.model.learner["screen"]
    assert screen.pvalues_[list(screen.feature_names_in_).index("sdnn")] == expected


def test_training_takes_evenly_spaced_windows_and_scoring_takes_all(monkeypatch):
    fitted_on, fit = [], WilcoxonSelector.fit
    monkeypatch.setattr(
        WilcoxonSelector,
        "fit",
        lambda self, X, y, **options: fitted_on.extend(X.index) or fit(self, X, y, **options),
    )
    study = quick_study(train_windows=2)
    assert set(study.features["start"][fitted_on]) == {100, 300}
    assert len(study.predictions) == 100


@pytest.mark.parametrize(("differs", "baseline"), [("mean", 1), ("spread", 0.5)])
def test_the_baseline_knows_mean_rr_only_and_the_gain_is_over_it(differs, baseline):
    rng = np.random.default_rng(0)
    values = {"mean": (700, 900), "spread": (10, 40)}[differs]
    series = [person(rng, **{differs: values[n % 2]}) for n in range(40)]
    metrics = quick_study(series, labels=["a", "b"] * 20).metrics
    ours, theirs, gain = (
        each["window"]["balanced_accuracy"]
        for each in (metrics, metrics["baseline"], metrics["gain_over_baseline"])
    )
    assert (ours, theirs) == (pytest.approx(1, abs=0.02), pytest.approx(baseline, abs=0.2))
    assert gain == pytest.approx(ours - theirs)


def test_a_permutation_test_tells_an_effect_from_none():
    real = quick_study(permutations=9).metrics["permutation_test"]
    assert (real["p"], real["n"]) == (0.1, 9)
    assert np.mean(real["scores"]) == pytest.approx(0.5, abs=0.12)
    null = quick_study(small_cohort(("nsr",), 20), labels=["a", "b"] * 10, permutations=9).metrics
    as_good = sum(
        s >= null["subject"]["balanced_accuracy"] for s in null["permutation_test"]["scores"]
    )
    assert null["permutation_test"]["p"] == (1 + as_good) / 10 > 0.1


def test_a_copy_that_is_only_learned_from_is_never_scored_nor_seen_by_its_subjects_fold():
    class Watched(LogisticRegression):
        def fit(self, X, y, sample_weight):
            sizes.append(len(X))
            return super().fit(X, y, sample_weight)

    sizes, real = [], small_cohort(n_subjects=6)
    copies = [replace(r, rr=r.rr + 7.8125, meta={**r.meta, "train_only": True}) for r in real]
    with pytest.warns(StudyWarning, match="only for training, and never scored: 12"):
        study = quick_study(real + copies, classifier=Watched())
    assert sorted(sizes) == [80, 80, 80, 120]
    assert (
        study.predictions["recording_number"].max()
        == study.features["recording_number"].max()
        == 11
    )


def test_thinning_applies_to_scoring_too_and_is_no_loss_to_warn_of():
    study = quick_study(max_windows=2)
    assert study.predictions["start"].tolist() == [100, 300] * 20
    assert not any("left out" in note for note in study.metrics["notes"])


def test_a_fixed_count_of_beats_is_no_difference_in_length():
    rng = np.random.default_rng(0)
    series = [person(rng, mean=700 + 200 * (n % 2)) for n in range(20)]
    assert not explanation(quick_study(series, labels=["a", "b"] * 10), "recording length")[
        "varies"
    ]


def test_the_default_window_keeps_a_subjects_shorter_visit():
    rng = np.random.default_rng(0)
    series = [person(rng, n=n) for n in [400] * 6 + [400] * 3 + [250, 260, 270]]
    with pytest.warns(StudyWarning, match="250 beats.*left out 3 of the subjects"):
        run_study(series, labels=[*"aaaaaabbbbbb"], subjects=[*range(6)] * 2, families=["time"])
