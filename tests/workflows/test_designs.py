"""The designs of real studies from end to end, and the false results that they once gave."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from sklearn.model_selection import GroupShuffleSplit, KFold, RepeatedStratifiedKFold

from poincare_hrv import (
    Recording,
    Requantize,
    compare_groups,
    evaluate_model,
    load_model,
    run_comparison,
    run_study,
)
from poincare_hrv.cli import main
from poincare_hrv.core.notes import of_kind
from poincare_hrv.datasets import make_cohort
from poincare_hrv.report.medians import medians_table
from poincare_hrv.report.methods import methods_paragraph

pytestmark = pytest.mark.filterwarnings("ignore::poincare_hrv.StudyWarning")

PEOPLE = make_cohort(24, classes=["nsr"], n_beats=600, fs=1000)
QUICK = {"families": ["time"], "progress": False}
COMPARING = QUICK | {"resamples": 2, "filters": []}


def entry(rr, subject, label=None, clock=None, **covariates):
    meta = {"subject": str(subject), "label": label, "covariates": covariates, "start_clock": clock}
    return Recording(rr, name=f"{subject}-{label}", meta=meta)


def two_groups(**columns):
    return [
        entry(each.rr, n, ["control", "case"][n % 2], **{k: v[n] for k, v in columns.items()})
        for n, each in enumerate(PEOPLE)
    ]


def trial(label="{visit}"):
    """Everyone's intervals grow by 20 ms, and by 50 more under the drug."""
    rows = []
    for n, each in enumerate(PEOPLE):
        arm = ["placebo", "drug"][n % 2]
        first, second = each.rr[:300], each.rr[300:] - each.rr[300:].mean() + each.rr[:300].mean()
        change = 20 + 50 * (n % 2) + (n // 2 - 5.5)
        for visit, rr in (("pre", first), ("post", second + change)):
            rows.append(entry(rr, n, label.format(visit=visit, arm=arm), arm=arm, visit=visit))
    return rows


def kinds(result):
    return {note.kind for note in result.notes}


# --- Copies ---


@pytest.mark.parametrize("job", [run_study, run_comparison])
@pytest.mark.parametrize(
    "copy",
    [
        lambda rr: rr[3:-4],
        lambda rr: rr[200:310],
        lambda rr: Requantize(fs=128).transform([rr[5:]])[0],
    ],
    ids=["trimmed", "short", "coarser"],
)
def test_a_copy_under_a_new_id_is_refused(job, copy):
    with pytest.raises(ValueError, match=r"same beats, in 1 pair: 4-control .* and new-case"):
        job([*two_groups(), entry(copy(PEOPLE[4].rr), "new", "case")], **QUICK)


def test_paced_hearts_are_alike_without_being_copies():
    paced = [entry(np.resize([859, 852, 859], 400 + n), f"paced{n}", "case") for n in range(2)]
    assert run_comparison(two_groups() + paced, **COMPARING).design.n_subjects == 26


# --- Who was tested ---


def test_every_count_and_median_is_of_those_with_the_covariates():
    sexes = ["?", "f", "NA", "m", "unknown", "f", *["f", "f", "m", "m"] * 5]
    result = run_comparison(two_groups(sex=sexes), adjust=["sex"], **COMPARING)
    row = result.table.iloc[0]
    assert (row["n_a"], row["n_b"], row["n"]) == (9, 12, 21)
    assert row["median_a"] == pytest.approx(np.median([each.rr.mean() for each in PEOPLE[6::2]]))
    assert "control, n = 9; case, n = 12" in methods_paragraph(result)
    assert "control (n = 9)" in medians_table(result)
    assert of_kind(result.notes, "missing_covariate")[0].values["count"] == 3


def test_no_medication_is_a_value():
    result = run_comparison(
        two_groups(drug=["none", "none", "a", "a"] * 6), adjust="drug", **COMPARING
    )
    assert result.table["n"][0] == 24


def test_those_who_came_once_count_only_if_they_were_tested():
    dropouts = [each for n, each in enumerate(trial()) if n >= 16 or n % 2 == 0]
    result = run_comparison(dropouts, **COMPARING)
    row = result.table.iloc[0]
    assert (row["test"], row["n"], row["n_a"], row["n_b"]) == ("signed-rank", 16, 16, 16)
    assert "pre, n = 16; post, n = 16" in methods_paragraph(result)


def test_pairs_too_few_to_adjust_are_not_named_in_the_test():
    rng = np.random.default_rng(0)
    subjects, y = np.r_[0, 0, 1, 1, 2, 2, 3:23], np.arange(26) % 2
    row = compare_groups(rng.normal(size=(26, 1)), y, subjects, adjust=rng.normal(size=26)).iloc[0]
    assert (row["test"], row["n"], row["n_a"]) == ("rank ANCOVA", 20, 10)


# --- What else explains it ---


@pytest.mark.parametrize("where", ["clock", "start_of_recording"])
@pytest.mark.parametrize(("hours", "tells"), [((14, 23), True), ((23, 23), False)])
def test_the_time_of_day_is_a_confounder(where, hours, tells):
    clocks = [f"{(hours[n % 2] + n // 8) % 24}:{n:02}" for n in range(24)]
    rows = run_comparison(two_groups(**{where: clocks}), **COMPARING).explanations
    name = "time of day" if where == "clock" else where
    assert next(row["tells"] for row in rows if row["name"] == name) == tells


@pytest.mark.parametrize(
    ("beats", "words"), [(100, "does not bias"), ("all", "reflect only this confounder")]
)
def test_unequal_lengths_are_fatal_only_for_whole_recordings(beats, words):
    cohort = [each[: 200 if n % 2 else 600] for n, each in enumerate(two_groups())]
    assert words in of_kind(run_comparison(cohort, beats=beats, **COMPARING).notes, "confounder")[0]


def test_rmssd_stands_for_its_twins():
    cohort = make_cohort(12, classes=["young", "old"], n_beats=300)
    short = run_comparison(cohort, columns=["cvi", "rmssd", "sd1"], resamples=0).short_list
    assert short["feature"].tolist() == ["rmssd"]


# --- Group and time ---


def test_a_trial(tmp_path):
    result = run_comparison(trial(), tmp_path, by="arm", requantize=False, **COMPARING)
    table = pd.read_csv(tmp_path / "comparison.csv").query("feature == 'mean_rr'")
    effects = table.set_index("comparison")["effect"]
    assert effects[["interaction", "overall", "pre vs post in placebo"]].tolist() == pytest.approx(
        [50, 45, 20]
    )
    assert "(post minus pre in drug) minus (post minus pre in placebo)" in result.summary()
    assert result.short_list["feature"][0] == "mean_rr"
    assert "drug, post (n = 12)" in pd.read_csv(tmp_path / "medians.csv")
    assert set(result.features["label"]) == {"pre", "post"}
    assert "not_written" not in kinds(result)


@pytest.mark.parametrize(
    ("label", "advice"),
    [
        ("{visit}", "by='arm'"),
        ("{arm}", "by='visit'"),
        ("{arm} {visit}", "use the visit as the label"),
    ],
)
def test_a_trial_without_by_gets_advice_that_works(label, advice):
    assert any(advice in note for note in run_comparison(trial(label), **COMPARING).notes)
    if advice.startswith("by="):
        result = run_comparison(trial(label), by=advice[4:-1], requantize=False, **COMPARING)
        assert result.overall["effect"][0] == pytest.approx(50)


def test_a_trial_is_checked_factor_by_factor():
    timed = [
        replace(each, meta=each.meta | {"start_clock": f"{9 + 6 * (n % 2)}:{n:02}"})
        for n, each in enumerate(trial())
    ]
    timed[1].meta["covariates"]["arm"] = "drug"
    result = run_comparison(timed, by="arm", requantize=False, **COMPARING)
    assert [row["tells"] for row in result.explanations if row["name"] == "time of day"] == [
        True,
        False,
        False,
    ]
    assert of_kind(result.notes, "switched")[0].names == ("0",)


def test_a_time_of_day_that_follows_the_interaction_is_noticed():
    timed = [
        replace(each, meta=each.meta | {"start_clock": f"{21 if n % 4 in (1, 2) else 9}:{n:02}"})
        for n, each in enumerate(trial())
    ]
    notes = of_kind(
        run_comparison(timed, by="arm", requantize=False, **COMPARING).notes, "confounder"
    )
    (note,) = [each for each in notes if each.values["name"] == "time of day"]
    assert "predicts the values of the interaction with arm" in note


def test_paired_leaves_out_those_who_missed_a_visit():
    sizes = [
        run_comparison(trial()[1:], by="arm", paired=p, **COMPARING).design.n_subjects
        for p in ("auto", True)
    ]
    assert sizes == [24, 23]


def test_an_increase_from_pre_to_post_is_positive():
    assert run_comparison(trial(), **COMPARING).table["effect"][0] == 1


# --- Time to an event ---


def followed_up():
    rng = np.random.default_rng(0)
    return two_groups(months=rng.uniform(1, 60, 24), died=["?", *rng.integers(0, 2, 23)])


@pytest.mark.parametrize("job", [run_study, run_comparison])
def test_a_follow_up_time_without_its_events_is_warned_of(job):
    assert (
        "event='died'"
        in of_kind(job(followed_up(), target="months", **QUICK).notes, "censored_target")[0]
    )
    aged = two_groups(age_years=range(24), smoker=[0, 1] * 12)
    assert "censored_target" not in kinds(job(aged, target="age_years", **QUICK))


@pytest.mark.parametrize("name", ["CNSR", "event_free", "censored", "is_living"])
def test_a_column_named_for_no_event_is_never_advised_or_taken(name):
    cohort = two_groups(**{"months": range(1, 25), name: [0, 1, 1] * 8})
    assert (
        "Add a column named event" in run_comparison(cohort, target="months", **COMPARING).notes[-1]
    )
    with pytest.raises(ValueError, match="a 1 may mean that there was no event"):
        run_comparison(cohort, target="months", event=name, **QUICK)


def test_a_column_of_another_name_says_how_it_was_read():
    cohort = two_groups(months=range(1, 25), well=[0, 1, 1] * 8)
    assert "event_coding" in kinds(run_comparison(cohort, target="months", event="well", **QUICK))


def test_survival(tmp_path):
    result = run_comparison(followed_up(), tmp_path, target="months", event="died", **QUICK)
    people = result.subjects
    expected = compare_groups(people[["rmssd"]], people["months"], event=people["died"])
    assert result.table.set_index("feature")["p"]["rmssd"] == pytest.approx(expected["p"][0])
    assert kinds(result) == {"no_target"}
    assert "few_events" in kinds(
        run_comparison(followed_up()[:12], target="months", event="died", **QUICK)
    )
    assert "left out 1 recording without a value of died" in (tmp_path / "methods.txt").read_text(
        "utf-8"
    )


# --- Agreement ---


def two_devices():
    coarse = Requantize(fs=128).transform(PEOPLE)
    return [
        entry(rr, n, name)
        for n, each in enumerate(PEOPLE)
        for name, rr in (("ecg", each.rr), ("watch", coarse[n]))
    ]


def test_agreement_keeps_the_bias_of_the_coarser_device(tmp_path):
    result = run_comparison(two_devices(), tmp_path, agreement=True, beats="all", **COMPARING)
    rmssd = np.reshape([np.sqrt(np.mean(np.diff(each.rr) ** 2)) for each in two_devices()], (-1, 2))
    row = pd.read_csv(tmp_path / "agreement.csv").set_index("feature").loc["rmssd"]
    assert 0 < row["bias_low"] < row["bias"] == pytest.approx(np.diff(rmssd).mean())
    assert kinds(result) == set()
    assert list((tmp_path / "figures").glob("bland-altman-rmssd*"))


def test_two_devices_are_recognised_without_the_option():
    result = run_comparison(two_devices(), **COMPARING)
    assert result.requantized_to is None
    assert "agreement=True" in of_kind(result.notes, "simultaneous")[0]


def test_identical_devices_agree_and_strangers_cannot(tmp_path):
    same = [entry(each.rr, n, name) for n, each in enumerate(PEOPLE) for name in "ab"]
    result = run_comparison(same, tmp_path, agreement=True, **COMPARING)
    assert (set(result.agreement["icc"]), kinds(result)) == ({1}, {"identical_values"})
    with pytest.raises(ValueError, match="3 subjects who are in two classes"):
        run_comparison(two_groups(), agreement=True, **COMPARING)


def test_agreement_does_not_pool_unlike_occasions():
    cohort = [
        entry(each.rr[start : start + 300] + (device == "b"), n, device, task=task)
        for n, each in enumerate(PEOPLE)
        for device in "ab"
        for start, task in ((0, "rest"), (300, "run"))
    ][1:]
    with pytest.raises(ValueError, match="Pass by='task'"):
        run_comparison(cohort, agreement=True, **COMPARING)
    table = run_comparison(cohort, agreement=True, by="task", **COMPARING).agreement
    rows = table[table["feature"] == "mean_rr"]
    assert (rows["n"].tolist(), rows["bias"].tolist()) == ([23, 24], pytest.approx([1, 1]))
    crossed = [
        each
        for each in cohort
        if (each.meta["label"] == "a") == (each.meta["covariates"]["task"] == "run")
    ]
    assert "unlike_occasions" in kinds(run_comparison(crossed, agreement=True, **COMPARING))


# --- Sites and splitters ---

RHYTHMS = make_cohort(12, classes=["nsr", "ectopy"], n_beats=300)


def at_sites(sites):
    return [
        replace(each, meta=each.meta | {"covariates": {"site": site}})
        for each, site in zip(RHYTHMS, sites, strict=True)
    ]


def test_each_site_is_one_fold_with_its_own_scores(tmp_path):
    study = run_study(
        at_sites([*"ABC" * 7, *"DDD"]), tmp_path, folds_by="site", permutations=2, **QUICK
    )
    called = study.predictions
    assert called.groupby("site")["fold"].unique().map(list).tolist() == [[0], [1], [2], [3]]
    sites = pd.read_csv(tmp_path / "sites.csv")
    right = called["predicted"] == called["label"]
    assert sites["accuracy"].tolist() == pytest.approx(
        [*right.groupby(called["site"]).mean(), right.mean()]
    )
    assert sites["roc_auc"].isna().tolist() == [False, False, False, True, False]
    assert kinds(study) == {"simulated", "one_class_site", "doubtful_used"}
    assert json.loads((tmp_path / "metrics.json").read_text("utf-8"))["sites"][3]["roc_auc"] is None


def test_sites_with_unlike_classes_are_warned_of_beside_the_score(tmp_path):
    study = run_study(
        at_sites("A" * 10 + "BB" + "B" * 10 + "AA"), tmp_path, folds_by="site", **QUICK
    )
    assert (
        f"is {study.sites['balanced_accuracy'][:2].mean():.2f} on"
        in of_kind(study.notes, "unlike_sites")[0]
    )


def test_a_site_that_gives_the_label_away_is_warned_of():
    (note,) = of_kind(run_study(at_sites("A" * 12 + "B" * 12), **QUICK).notes, "site_tells")
    assert "folds_by='site'" in note


@pytest.fixture
def splits(monkeypatch):
    """The subjects on both sides of every fit of a study."""
    from poincare_hrv.analysis.study import cross_validation

    real, seen = cross_validation._predict, []

    def spy(settings, train, test, groups=None):
        seen.append((set(train.subjects), set(test.subjects)))
        return real(settings, train, test, groups)

    monkeypatch.setattr(cross_validation, "_predict", spy)
    return seen


def test_a_subject_at_two_sites_is_never_on_both_sides(splits):
    cohort = at_sites("AB" * 12)
    study = run_study(cohort, subjects=[0, 0, *range(2, 24)], folds_by="site", **QUICK)
    assert "several_sites" in kinds(study)
    assert [train & test for train, test in splits] == [set()] * 4


def test_any_splitter_splits_subjects_and_the_baseline_gets_the_same_folds(splits):
    run_study(RHYTHMS, beats=100, cv=KFold(3, shuffle=True), **QUICK)
    assert splits[:3] == splits[3:]
    assert not any(train & test for train, test in splits)
    study = run_study(RHYTHMS, cv=RepeatedStratifiedKFold(n_splits=2, n_repeats=3), **QUICK)
    assert study.predictions.groupby(["repeat", "fold"]).size().tolist() == [12] * 6


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"folds_by": "site"}, "Without site A, only 0 subjects of class 'nsr'"),
        ({"folds_by": "site", "folds": 3}, "cannot be combined with folds="),
        ({"cv": GroupShuffleSplit(3, random_state=0)}, "does not test every subject"),
        ({"cv": 5}, "For a number, use folds="),
        ({"positive": "af"}, "must be one of 'ectopy', 'nsr'"),
        ({"prevalence": 10}, r"prevalence must be a number in \(0, 1\)"),
    ],
)
def test_wrong_designs_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        run_study(at_sites("A" * 12 + "B" * 12), **settings, **QUICK)


# --- A rare outcome ---


def test_a_threshold_comes_from_the_training_fold_alone(splits):
    run_study(RHYTHMS, folds=2, sensitivity=0.8, **QUICK)
    outer, inner = splits[:2], splits[4:]
    assert [train | test for train, test in inner] == [outer[0][0]] * 3 + [outer[1][0]] * 3


def test_without_telling_names_the_smaller_class_is_positive_and_that_is_said():
    study = run_study(RHYTHMS, labels=["MI"] * 8 + ["other"] * 16, prevalence=0.05, **QUICK)
    assert study.metrics["outcome"]["positive"] == "MI"
    assert "guessed_positive" in kinds(study)


def test_a_rare_outcome_from_the_study_to_the_evaluation(tmp_path):
    study = run_study(RHYTHMS, tmp_path / "study", prevalence=0.05, **QUICK)
    model = load_model(tmp_path / "study" / "model.phrv")
    assert (model.positive, model.threshold) == ("ectopy", study.metrics["outcome"]["threshold"])
    others = make_cohort(18, classes=["nsr", "ectopy"], n_beats=300, random_state=1)[:20]
    result = evaluate_model(model, others, tmp_path / "test", progress=False)
    said, ill = result.predictions["p_ectopy"], result.predictions["label"] == "ectopy"
    table = pd.read_csv(tmp_path / "test" / "predictive_values.csv")
    assert table["ppv"].tolist() == pytest.approx(
        [ill[said > 0.5].mean(), ill[said >= model.threshold].mean()]
    )
    page = (tmp_path / "test" / "report.html").read_text("utf-8")
    brier = np.mean((said - ill) ** 2)
    assert f"<b>{brier:.3f}</b>. A perfect model scores 0, and chance level is 0.090" in page
    assert "ectopy at a prevalence of 10 %" in result.summary()


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("compare --by arm", "post minus pre in drug"),
        ("compare --by visit", "drug minus placebo in post"),
        ("compare --label-column visit --agreement", "Agreement, post minus pre"),
        ("compare --target months --event died", "Cox regression"),
        (
            "study --label-column visit --folds-by arm --positive PRE --prevalence 0.2",
            "pre at a prevalence of 20 %",
        ),
    ],
)
def test_the_commands(tmp_path, command, said):
    rows = []
    for n, each in enumerate(trial()):
        np.savetxt(tmp_path / f"{n}.txt", each.rr)
        outcome = {"months": n // 2 + 1, "died": n // 2 % 3 > 0}
        rows.append(
            {"file": f"{n}.txt", "subject": f"s{n // 2}", **each.meta["covariates"], **outcome}
        )
    pd.DataFrame(rows).to_csv(tmp_path / "m.csv", index=False)
    arguments = [
        *command.split(),
        str(tmp_path / "m.csv"),
        "--families",
        "time",
        "-o",
        str(tmp_path / "out"),
    ]
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 0, result.output
    assert said in result.output
