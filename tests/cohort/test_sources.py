"""Who is who: one person taken for several leaks across a split."""

import numpy as np
import pandas as pd
import pytest

from poincare_hrv import Recording, run_study
from poincare_hrv.cohort.sources import gather_inputs
from poincare_hrv.core.covariates import covariate_table

PEOPLE = ["anna", "bob", "carl", "dora", "emil", "fay"]


def write(folder, *names, n=20):
    for number, name in enumerate(names):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        rr = np.random.default_rng(number).integers(700, 900, n)
        (folder / name).write_text("\n".join(map(str, rr)))


def manifest(folder, header, rows):
    write(folder, *dict.fromkeys(row.split(",")[0] for row in rows), n=400)
    (folder / "list.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    return folder / "list.csv"


def two_files_each(folder, header):
    return manifest(
        folder, header, [f"r{i}.txt,{'ab'[i // 6]},{PEOPLE[i // 2]}" for i in range(12)]
    )


def meta(inputs, key):
    return [each.meta[key] for each in inputs.recordings]


@pytest.mark.parametrize(
    "header",
    [
        "path,label,subject_id",
        "File,Group,Patient",
        "File name,DIAGNOSIS,Participant No.",
        "rr_file,class,ID",
        "filepath,condition,animalID",
        "Datei,Gruppe,Proband",
        "Nom du fichier,Diagnostic,Sujet",
        "plik,grupa,pacjent",
        "Файл,Диагноз,Пациент",
        "文件,组别,患者编号",
    ],
)
def test_the_usual_names_of_columns_are_recognised_and_said(tmp_path, header):
    inputs = gather_inputs(two_files_each(tmp_path, header))
    assert meta(inputs, "subject") == list(np.repeat(PEOPLE, 2))
    assert meta(inputs, "label") == [*"aaaaaabbbbbb"]
    assert f"{header.split(',')[2]!r} as the subject" in inputs.taken[0]


def test_a_column_that_could_be_the_subject_is_named_and_both_cures_work(tmp_path):
    path = two_files_each(tmp_path, "path,label,who")
    with pytest.raises(ValueError, match=r"subject_column='who'.*subject_column='file'"):
        gather_inputs(path)
    assert set(meta(gather_inputs(path, subject_column="WHO"), "subject")) == set(PEOPLE)
    assert len(set(meta(gather_inputs(path, subject_column="file"), "subject"))) == 12


def test_an_id_that_numbers_the_rows_does_not_hide_the_person(tmp_path):
    rows = [f"r{i}.txt,{'ab'[i // 6]},{i},{PEOPLE[i // 2]}" for i in range(12)]
    with pytest.raises(ValueError, match="'who' could be"):
        gather_inputs(manifest(tmp_path, "path,label,ID,who", rows))
    inputs = gather_inputs(manifest(tmp_path, "path,label,ID,Patient", rows))
    assert set(meta(inputs, "subject")) == set(PEOPLE)


def test_age_and_sex_are_no_subjects_but_are_carried(tmp_path):
    rows = [f"r{i}.txt,{'ab'[i % 2]},{40 + i // 2},{'MF'[i // 6]}" for i in range(12)]
    inputs = gather_inputs(manifest(tmp_path, "path,label,patient_age,Sex", rows))
    assert len(set(meta(inputs, "subject"))) == 12
    assert covariate_table(inputs.recordings).iloc[-1].to_dict() == {"patient_age": 45, "Sex": "F"}


def test_two_columns_of_classes_need_a_choice(tmp_path):
    path = manifest(tmp_path, "x,group,diagnosis", ["a.txt,1,x", "b.txt,1,y"])
    with pytest.raises(ValueError, match="path_column="):
        gather_inputs(path)
    with pytest.raises(ValueError, match=r"'group' and 'diagnosis'.*label_column="):
        gather_inputs(path, path_column="X")
    assert meta(gather_inputs(path, path_column="X", label_column="diagnosis"), "label") == [*"xy"]


@pytest.mark.parametrize("nobody", [None, np.nan, pd.NA, " ", "None", "n/a", "?"])
def test_a_missing_subject_is_refused(tmp_path, nobody):
    with pytest.raises(ValueError, match="subject is missing for recording number 1"):
        gather_inputs([[800], [810]], labels=[*"ab"], subjects=["x", nobody])
    if isinstance(nobody, str):
        path = manifest(tmp_path, "path,label,subject", ["a.txt,a,x", f"b.txt,b,{nobody}"])
        with pytest.raises(ValueError, match="line 3: the subject is"):
            gather_inputs(path)


def test_a_subject_that_only_some_recordings_have_is_refused():
    some = [Recording([800], meta={"subject": "x"}), Recording([810], name="late")]
    with pytest.raises(ValueError, match="missing for recording 'late'"):
        gather_inputs(some, labels=[*"ab"])


def test_spellings_are_merged_and_said():
    labels, subjects = ["old", "Old ", "old", "young"], ["S 1", "s1", 2, 2.0]
    with pytest.warns(UserWarning, match="differ only in case or spacing"):
        inputs = gather_inputs([[800]] * 4, labels=labels, subjects=subjects)
    assert meta(inputs, "label") == ["old", "old", "old", "young"]
    assert meta(inputs, "subject") == ["S 1", "S 1", "2", "2"]
    assert any("'old' = 'Old'" in sentence for sentence in inputs.taken)


def test_a_target_needs_no_label_and_must_be_numbers(tmp_path):
    path = manifest(tmp_path, "file,Age,sex", ['a.txt,"31,5",M', "b.txt,NA,F", "c.txt,70,F"])
    with pytest.warns(UserWarning, match="Left out.*'b'"):
        assert meta(gather_inputs(path, target="age"), "label") == [31.5, 70]
    with pytest.raises(ValueError, match="must hold numbers, but is 'M'"):
        gather_inputs(path, target="sex")
    with pytest.raises(ValueError, match="The available columns are: Age, sex"):
        gather_inputs(path, target="weight")


@pytest.mark.filterwarnings("ignore:Files ", "ignore:The files of each")
@pytest.mark.parametrize(
    "layout",
    [
        "{label}/s{n}_{take}.txt",
        "{label}/s{n}{take}.txt",
        "{label}/{label}_{n}_{take}.txt",
        "{label}/{person}-{i}.txt",
        "{label}/2024-03-0{i} {person}.txt",
        "{label}/day{i}_{person}.txt",
        "{label}/{person}/{take}/IBI.csv",
        "{label}/{person}/visit{i}.txt",
        "{label}/{person}/{person}{i}.txt",
        "{label}/p{n}/{i}.txt",
        "{label}/session{i}/{person}.txt",
        "{label}/{take}/s{n}.txt",
        "{label}/{take}_sub-{n}.txt",
        "{label}/s{n}v{i}.txt",
        "{label}/{person}{i}.txt",
    ],
)
def test_one_persons_files_in_a_folder_are_one_subject(tmp_path, layout):
    owner = {
        layout.format(label="xy"[n // 3], n=n, person=person, i=i, take=take): person
        for n, person in enumerate(PEOPLE)
        for i, take in enumerate("abc", 1)
    }
    write(tmp_path, *owner)
    inputs = gather_inputs(tmp_path)
    truth = [owner[path.removeprefix(f"{tmp_path}/")] for path in meta(inputs, "path")]
    assert len(set(meta(inputs, "subject"))) == 6
    assert len(set(zip(truth, meta(inputs, "subject"), strict=True))) == 6
    assert "are one subject, such as" in inputs.taken[1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "layout",
    ["{label}/{label}_{i}.txt", "{label}/f1{label}0{i}.txt", "{label}/2024-01-0{n} 10-00-00.txt"],
)
def test_different_people_in_a_folder_stay_apart(tmp_path, layout):
    write(tmp_path, *(layout.format(label="yo"[n // 4], i=n % 4, n=n) for n in range(8)))
    inputs = gather_inputs(tmp_path)
    assert inputs.taken[-1] == "8 recordings of 8 subjects. Subjects in each class: o 4, y 4."


def test_one_name_in_two_classes_is_one_person_unless_told(tmp_path):
    write(tmp_path, *(f"{label}/0{i}.txt" for label in ("a", "b") for i in range(4)))
    with pytest.warns(UserWarning, match="a/00.txt, b/00.txt.*subject_column='file'"):
        assert len(set(meta(gather_inputs(tmp_path), "subject"))) == 4
    assert len(set(meta(gather_inputs(tmp_path, subject_column="file"), "subject"))) == 8


def test_a_folder_in_which_names_or_subfolders_could_be_the_people_is_refused(tmp_path):
    write(tmp_path, *(f"x/{a}/{b}.txt" for a in PEOPLE[:3] for b in ("mon", "tue", "wed")))
    with pytest.raises(ValueError, match="subject_column='folder' or subject_column='name'"):
        gather_inputs(tmp_path)
    assert set(meta(gather_inputs(tmp_path, subject_column="folder"), "subject")) == {*PEOPLE[:3]}


def test_names_of_which_several_parts_could_be_the_person_are_refused(tmp_path):
    write(tmp_path, *(f"x/{take}_{person}.txt" for take in "abc" for person in PEOPLE))
    with pytest.raises(ValueError, match=r"Several parts of a name such as a_anna\.txt"):
        gather_inputs(tmp_path)


def test_a_file_outside_every_class_is_refused(tmp_path):
    write(tmp_path, "x/a.txt", "stray.txt")
    with pytest.raises(ValueError, match=r"in no subfolder \(stray.txt\)"):
        gather_inputs(tmp_path)


def test_a_manifest_without_subjects_whose_names_betray_them_is_refused(tmp_path):
    rows = [f"s{n}_{take}.txt,{'xy'[n // 3]}" for n in range(6) for take in "ab"]
    path = manifest(tmp_path, "path,label", rows)
    with pytest.raises(ValueError, match=r"s0_a.txt, s0_b.txt look like.*'prefix'"):
        gather_inputs(path)
    assert len(set(meta(gather_inputs(path, subject_column="prefix"), "subject"))) == 6


def test_rest_and_stress_from_one_file_are_one_subject(tmp_path):
    rows = ["a.txt,rest,1,,2", "./a.txt,stress,2,1.5,"]
    path = manifest(tmp_path, "path,label,ID,start (min),stop (min)", rows)
    rest, stress = gather_inputs(path).recordings
    rr = np.loadtxt(tmp_path / "a.txt")
    np.testing.assert_array_equal(rest.rr, rr[np.cumsum(rr) <= 120_000])
    np.testing.assert_array_equal(stress.rr, rr[np.cumsum(rr) > 90_000])
    assert rest.meta["subject"] == stress.meta["subject"]
    with pytest.raises(ValueError, match="same beats would count as those of two people"):
        gather_inputs(path, subject_column="ID")
    with pytest.raises(ValueError, match="spans of its own"):
        gather_inputs(path, span="0 to 60")


def test_a_span_that_a_recording_only_partly_covers_is_said():
    people = [Recording([1000] * n, name=f"r{n}") for n in (100, 45)]
    with pytest.warns(UserWarning, match=r"r45 \(lacks 15 s\)"):
        inputs = gather_inputs(people, labels=[*"ab"], span="30s to 1min")
    assert [len(each) for each in inputs.recordings] == [30, 15]
    with pytest.raises(ValueError, match=r"r45: The span .* lies outside .*from 0 s to 45 s"):
        gather_inputs(people, labels=[*"ab"], span=(50, 60))


def test_half_a_span_is_said_to_cut_nothing(tmp_path):
    with pytest.warns(UserWarning, match="used whole, although there is a column 'start'"):
        inputs = gather_inputs(manifest(tmp_path, "path,label,start,duration", ["a.txt,x,60,60"]))
    assert len(inputs.recordings[0]) == 400


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_random_labels_of_people_with_four_files_each_cannot_be_learned(tmp_path):
    rng, rows = np.random.default_rng(0), ["path,label,subject_id"]
    for person in range(20):
        level, noise, swing, pace = rng.uniform([650, 5, 5, 0.3], [1100, 40, 60, 2.5])
        for number in range(4 * person, 4 * person + 4):
            rr = level + rng.normal(0, noise, 320) + swing * np.sin(pace * np.arange(320))
            np.savetxt(tmp_path / f"{number}.txt", rr, fmt="%d")
            rows.append(f"{number}.txt,{'ab'[person % 2]},{person}")
    (tmp_path / "m.csv").write_text("\n".join(rows))
    settings = {"families": ["time"], "classifier": "svm", "progress": False}
    honest, leaky = (
        run_study(tmp_path / "m.csv", subject_column=column, **settings).metrics["window"][
            "roc_auc"
        ]
        for column in (None, "file")
    )
    assert honest < 0.65 < leaky
