"""Manifests as people have them, which must not end in a clean and false result."""

import html
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from poincare_hrv import (
    Recording,
    StudyWarning,
    evaluate_model,
    gather_inputs,
    run_comparison,
    run_study,
    write_beats,
)
from poincare_hrv.cli import main
from poincare_hrv.report.medians import medians_table
from poincare_hrv.report.methods import methods_paragraph
from tests.cohorts import quick_study, small_cohort, write_files
from tests.io.files import zipped

NAMES = ["ann", "bob", "cy", "dee", "eva", "flo", "gus", "hal"]
COMPARING = {"families": ["time"], "filters": ["square"], "resamples": 0, "beats": "all"}


@pytest.fixture
def manifest(tmp_path):
    """Writes a manifest of 16 files, the first 8 of class a."""
    files = write_files(tmp_path, small_cohort(n_subjects=8, n_beats=200))

    def write(**columns):
        table = pd.DataFrame({"path": files, "label": [*"a" * 8, *"b" * 8]} | columns)
        table.to_csv(tmp_path / "manifest.csv", index=False)
        return tmp_path / "manifest.csv"

    return write


@pytest.mark.parametrize(
    "column",
    [{"visit": [1, 2] * 8}, {"date_of_birth": [f"19{50 + n // 2}-01-02" for n in range(16)]}],
    ids=["visits", "birthdays"],
)
def test_signs_that_people_came_twice_are_refused_and_the_advice_works(manifest, column):
    with pytest.raises(ValueError, match=rf"{next(iter(column))}.*subject_column='file'"):
        gather_inputs(manifest(**column))
    assert "of 16 subjects" in gather_inputs(manifest(**column), subject_column="file").taken[-1]


def test_a_name_behind_a_running_number_is_found(tmp_path):
    for number, each in enumerate(small_cohort(n_subjects=8, n_beats=50)):
        (folder := tmp_path / "ab"[number // 8]).mkdir(exist_ok=True)
        np.savetxt(folder / f"rec{number:03}_{NAMES[number // 2]}.txt", each.rr, fmt="%.3f")
    with pytest.raises(ValueError, match=r"ann.*subject_column='prefix'"):
        gather_inputs(tmp_path)
    assert "of 8 subjects" in gather_inputs(tmp_path, subject_column="prefix").taken[-1]


def test_a_prefix_that_joins_nothing_is_refused(manifest):
    with pytest.raises(ValueError, match="No two file names share a code"):
        gather_inputs(manifest(), subject_column="prefix")


def test_one_number_in_several_spellings_is_doubted_as_several_people(manifest):
    subjects = ["001", "1", "1.0", "10", "1.1", "1.10", *range(20, 30)]
    with pytest.warns(StudyWarning, match=r"too optimistic.*By name: 001 and 1 and 1.0\.$"):
        run_comparison(manifest(subject=subjects), **COMPARING)


@pytest.mark.parametrize(
    ("facts", "doubted"),
    [
        ({"sex": [*"ffffmmmm", *"fmffmmmm"]}, True),
        ({"age": [*range(30, 70, 5), *range(70, 30, -5)]}, True),
        ({"sex": [*"ffffmmmm", *"FFFFMMMM"], "age": [*range(30, 70, 5), *range(32, 72, 5)]}, False),
    ],
)
def test_people_numbered_within_each_class_are_doubted_as_pairs(manifest, facts, doubted):
    result = run_comparison(manifest(subject=[*range(8)] * 2, **facts), **COMPARING)
    assert any("sex or age differs between the classes" in note for note in result.notes) == doubted


def test_pooled_visits_are_said_and_not_described_as_one_of_them(manifest):
    trial = manifest(subject=np.repeat(NAMES, 2), time=["pre", "post"] * 8)
    with pytest.warns(StudyWarning, match="differ in time, but were still pooled"):
        result = run_comparison(trial, **COMPARING)
    assert set(result.subjects["time"]) == {"(mixed)"}
    assert "pooled recordings that differ in time" in methods_paragraph(result)
    with pytest.raises(ValueError, match=r"cannot be adjusted for.*label_column='time'"):
        run_comparison(trial, adjust=["time"], **COMPARING)
    assert run_comparison(trial, label_column="time", **COMPARING).design.kind == "paired"


def test_the_methods_name_spans_and_tiny_windows_get_a_note(manifest):
    with pytest.warns(StudyWarning, match=r"only about \d intervals"):
        result = run_comparison(manifest(start=[0] * 16, stop=[5] * 16), **COMPARING)
    assert "spans given in the manifest's columns 'start' and 'stop'" in methods_paragraph(result)
    assert "Each span was one window" in methods_paragraph(result)


def test_the_methods_count_what_was_left_out_and_effects_say_their_direction():
    cohort = small_cohort(n_subjects=8, n_beats=200)
    cohort[0] = cohort[0].excerpt(0, 30)
    result = run_comparison(cohort, **COMPARING | {"beats": 100})
    assert "We left out 1 recording (nsr: 1) that had no usable window" in methods_paragraph(result)
    assert "larger values in nsr" in result.summary()
    assert "Rank-biserial, nsr minus af (95 % CI)" in medians_table(result)


def test_a_stray_word_does_not_turn_numbers_into_categories(manifest):
    with pytest.raises(ValueError, match="'ef' holds numbers, but also '>55'"):
        quick_study(manifest(ef=[*range(40, 55), ">55"]), covariates=["ef"])


def test_the_target_is_not_offered_as_its_own_explanation(manifest):
    study = quick_study(manifest(Age=range(30, 46)), target="age")
    assert "Age" not in [row["name"] for row in study.metrics["explanations"]]


def test_a_target_that_every_subject_has_all_values_of_is_sent_to_the_label(manifest):
    doses = manifest(subject=[n // 2 for n in range(16)], dose=[0, 9, 1, 8, 2, 7, 3, 6] * 2)
    with pytest.raises(ValueError, match="label_column='dose'"):
        run_comparison(doses, target="dose", **COMPARING)


def test_a_model_calls_a_recording_that_is_short_of_its_window(tmp_path):
    model = quick_study(None, tmp_path).model
    short = small_cohort(n_subjects=3, n_beats=90, seed=5)
    with pytest.warns(
        UserWarning, match="Shorter than one window of 100 beats.*measured as whole recordings"
    ):
        calls = model.predict(short)
    assert calls[["n_intervals", "predicted"]].values.tolist() == [
        [90, r.meta["label"]] for r in short
    ]
    assert len(evaluate_model(model, short).predictions) == 6
    file = tmp_path / write_files(tmp_path, short)[0]
    result = CliRunner().invoke(main, ["predict", str(tmp_path / "model.phrv"), str(file)])
    assert (result.exit_code, len(result.stdout.splitlines())) == (0, 2)


def test_beats_are_not_written_as_text_under_another_formats_name(tmp_path):
    with pytest.raises(ValueError, match="written as CSV"):
        write_beats(Recording([800, 810]), tmp_path / "beats.xlsx")
    assert list(Path(tmp_path).iterdir()) == []


def test_the_methods_hold_neither_a_covariates_name_as_a_span_nor_a_warning(manifest):
    path = manifest(**{"digit span score": np.arange(16) % 7})
    methods = methods_paragraph(run_comparison(path, **COMPARING))
    assert "span" not in methods
    assert "Each recording was analysed as a whole." in methods
    with pytest.warns(UserWarning, match="Only a part of the span"):
        methods = methods_paragraph(run_comparison(path, span="0 to 1h", **COMPARING))
    assert "from 0 s to 3600 s of each recording was used." in methods
    assert "that were read, 16 covered only a part of the span" in methods
    assert "rr00" not in methods


def test_a_page_gives_advice_in_its_readers_terms(manifest, tmp_path):
    path = manifest(arm=[*"xxxxxxxy", *"yyyyyyyx"])
    options = ["--families", "time", "--beats", "all", "--resamples", "0"]
    CliRunner().invoke(main, ["compare", str(path), "-o", str(tmp_path / "shell"), *options])
    run_comparison(path, tmp_path / "python", **COMPARING)
    shell, python = (
        html.unescape((tmp_path / name / "report.html").read_text("utf-8"))
        for name in ("shell", "python")
    )
    assert ("use --adjust arm." in shell, "adjust='arm'" in shell) == (True, False)
    assert ("use adjust='arm'." in python, "--adjust" in python) == (True, False)


def test_a_folder_keeps_names_like_a_companions_and_says_what_it_passed_over(tmp_path):
    names = ["a/records_01.txt", "a/ann.txt", "b/doi_rest.txt", "b/bob.txt", "b/README.txt"]
    for name, recording in zip(names, small_cohort(), strict=False):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        np.savetxt(tmp_path / name, recording.rr)
    inputs = gather_inputs(tmp_path, subject_column="file")
    assert len(inputs.recordings) == 4
    assert "Skipped 1 file" in inputs.taken[0]
    assert "README.txt" in inputs.taken[0]
    assert "README.txt" in CliRunner().invoke(main, ["features", str(tmp_path)]).stderr


def test_what_is_passed_over_in_an_archive_is_named_too(tmp_path):
    for label, recording in zip("ab", small_cohort(), strict=False):
        (tmp_path / label).mkdir()
        members = {"rr.txt": "\n".join(map(str, recording.rr)), "README.md": "An export."}
        (tmp_path / label / "export.zip").write_bytes(zipped(members))
    said = (
        "export.zip: Skipped 1 file of a type that usually accompanies recordings. By name: README"
    )
    assert said in gather_inputs(tmp_path, subject_column="file").taken[2]
    assert said in CliRunner().invoke(main, ["features", str(tmp_path)]).stderr


def test_a_file_that_is_lost_inside_an_archive_reaches_the_report(manifest, tmp_path):
    path = manifest()
    members = {"ann.txt": (tmp_path / "rr00.txt").read_text(), "bob.txt": "Dear colleague"}
    (tmp_path / "rr00.txt").write_bytes(zipped(members))
    with pytest.warns(UserWarning, match="bob.txt") as caught:
        run_comparison(path, tmp_path / "out", **COMPARING)
    assert sum("bob.txt" in str(each.message) for each in caught) == 1
    assert "a file is left out: bob.txt" in (tmp_path / "out/report.html").read_text("utf-8")


def test_subjects_without_a_covariate_are_not_counted_as_tested(manifest):
    path = manifest(age=[None] * 3 + [30 + 7 * n % 20 for n in range(13)])
    with pytest.warns(StudyWarning, match="with every covariate: 5 in a and 8 in b"):
        result = run_comparison(path, adjust=["age"], **COMPARING)
    assert result.overall["n"].max() == 13
    assert "(a, n = 5; b, n = 8)" in methods_paragraph(result)
    assert {"a (n = 5)", "b (n = 8)"} <= set(medians_table(result))
    with pytest.warns(StudyWarning, match="Recordings without a value of age: 3. They are kept"):
        run_study(path, covariates=["age"], families=["time"], beats="all")


def test_a_class_is_counted_without_the_recordings_that_the_filters_empty(manifest, tmp_path):
    path = manifest()
    np.savetxt(tmp_path / "rr00.txt", np.random.default_rng(0).normal(2700, 50, 200), fmt="%d")
    with pytest.warns(StudyWarning, match="Class a has only 7 subjects") as caught:
        run_comparison(path, **COMPARING)
    assert not any("only 8" in str(each.message) for each in caught)


def test_a_shortage_names_the_recording_that_is_too_short_and_the_cure_works():
    cohort = small_cohort(n_subjects=3, n_beats=300)
    cohort[0] = Recording(cohort[0].rr[:40], name="brief", meta=cohort[0].meta)
    with pytest.raises(ValueError, match=r"Too few.*one window of 300 beats: brief.*beats="):
        run_comparison(cohort, families=["time"], resamples=0)
    assert run_comparison(cohort, families=["time"], resamples=0, beats=40).n_left_out == 0


def test_equally_small_classes_are_all_said_to_be_small():
    with pytest.warns(StudyWarning, match="Each class has only 8 subjects"):
        run_comparison(small_cohort(n_subjects=8, n_beats=200), **COMPARING)


def test_the_methods_name_a_single_outcome_and_claim_no_selection():
    result = run_comparison(small_cohort(), columns=["rmssd"], **COMPARING)
    assert "corrected" not in result.summary()
    methods = methods_paragraph(result)
    assert "We computed the index rmssd," in methods
    assert "multiple testing" not in methods
    assert "redundant" not in methods
