import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from poincare_hrv.cli import main
from poincare_hrv.extraction.extractor import Extraction
from poincare_hrv.filters import FILTERS
from poincare_hrv.workflows import tables

RR = np.array([800, 820, 780, 2500, 810, 790, 805, 815])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    np.savetxt("data/a.txt", RR, fmt="%d")
    np.savetxt("data/b.txt", (RR + 100) / 1000, fmt="%.3f")
    return tmp_path


def features(*arguments):
    return CliRunner().invoke(main, ["features", "--families", "time", *arguments])


def test_one_row_a_window_with_what_the_filters_kept():
    result = features(
        "data/a.txt", "--beats", "4", "--filters", "square", "--set", "square.low=795"
    )
    table = pd.read_csv(io.StringIO(result.stdout))
    assert table[["recording", "start", "n_intervals", "n_kept", "mean_rr"]].values.tolist() == [
        ["a", 0, 4, 2, 810],
        ["a", 4, 4, 3, 810],
    ]


@pytest.mark.parametrize("argument", ["data", "data/*.txt"])
def test_folders_and_globs_stream_file_by_file_and_say_what_they_found(argument, monkeypatch):
    monkeypatch.setattr(tables, "_BEATS_PER_BATCH", 1)
    result = features(argument)
    assert pd.read_csv(io.StringIO(result.stdout))["mean_rr"].tolist() == [1015, 1115]
    assert "unit s, 8 intervals" in result.stderr


def test_bad_files_are_reported_and_the_others_written(folder):
    (folder / "data" / "empty.txt").touch()
    np.savetxt("data/short.txt", RR[:3], fmt="%d")
    result = features("data", "gone.txt", "--beats", "8", "-o", "out.csv")
    assert result.exit_code == 1
    assert all(word in result.stderr for word in ("empty.txt", "short.txt", "gone.txt", "3 of 5"))
    assert pd.read_csv("out.csv")["recording"].tolist() == ["a", "b"]


def test_a_failed_or_interrupted_run_leaves_the_earlier_output(folder, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (folder / "out.csv").write_text("earlier")
    assert (
        "nothing was written" in features("data", "--filters", "annotation", "-o", "out.csv").stderr
    )
    monkeypatch.setattr(Extraction, "compute", interrupt)
    assert features("data", "-o", "out.csv").exit_code == 1
    assert (folder / "out.csv").read_text() == "earlier"
    assert {path.name for path in folder.iterdir()} == {"data", "out.csv"}


def test_output_never_replaces_an_input_and_is_not_read_back(folder):
    for source in ("data/a.txt", "data"):
        assert "is an input too" in features(source, "-o", "data/a.txt").stderr
    assert [features("data", "-o", "data/out.csv").exit_code for _ in range(2)] == [0, 0]
    assert len(pd.read_csv("data/out.csv")) == 2


@pytest.mark.parametrize("sign", "=+-@")
def test_a_name_like_a_formula_stays_text(sign):
    np.savetxt(f"{sign}1.txt", RR, fmt="%d")
    row = features("--", f"{sign}1.txt").stdout.splitlines()[1]
    assert row.startswith(f"'{sign}1.txt,'{sign}1,")


def test_a_long_table_gives_a_row_per_subject(folder):
    rows = [f"{subject},{rr}" for subject in ("p1", "p2") for rr in RR]
    (folder / "long.csv").write_text("\n".join(["subject,rr", *rows]))
    assert len(pd.read_csv(io.StringIO(features("long.csv").stdout))["recording"].unique()) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "square.low"], "should look like"),
        (["--filters", "quotient", "--set", "quotient.threshold=20"], "in (0, 1); got 20"),
        (["--beats", "4", "--seconds", "3"], "not both"),
        (["-o", "no/such/folder/out.csv"], "no/such/folder"),
    ],
)
def test_wrong_options_get_a_message_and_no_traceback(arguments, message):
    result = features("data", *arguments)
    assert isinstance(result.exception, SystemExit)
    assert message in result.stderr


def test_help_lists_every_filter():
    assert all(key in features("--help").stdout for key in FILTERS)


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import poincare_hrv.cli", {"numpy", "sklearn", "numba", "pandas"}),
        ("from poincare_hrv import *", {"xgboost", "wfdb", "matplotlib", "skops", "dask"}),
    ],
)
def test_heavy_libraries_load_only_where_used(code, unwanted):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert not unwanted & set(loaded)


def test_a_manifest_gives_each_row_its_subject_label_span_and_other_columns(folder, monkeypatch):
    monkeypatch.setattr(tables, "_BEATS_PER_BATCH", 1)
    (folder / "list.csv").write_text(
        "File,Group,Patient,mean_rr,site,from,to\n"
        "data/a.txt,rest,007,1,12,0,2.4\ndata/a.txt,Stress,007,2.5,A,5,\ndata/b.txt,REST,8,,3,,\n"
    )
    result = features("list.csv", "-o", "out.parquet")
    assert "'Patient' as the subject" in result.stderr
    assert "'rest' = 'REST'" in result.stderr
    table = pd.read_parquet("out.parquet")
    assert table["mean_rr"].tolist() == [800, 805, 1115]
    assert table.iloc[:, -5:].fillna(0).to_dict("list") == {
        "subject": ["007", "007", "8"],
        "label": ["rest", "Stress", "rest"],
        "given_mean_rr": [1, 2.5, 0],
        "site": ["12", "A", "3"],
        "span": ["0 s to 2.4 s", "5 s to end", "start to end"],
    }
    assert "is an input too" in features("list.csv", "-o", "list.csv").stderr


def test_a_manifest_needs_no_labels_and_a_long_table_is_none(folder):
    (folder / "list.csv").write_text("file,age\ndata/a.txt,31\n")
    assert features("list.csv").stdout.splitlines()[1].endswith(",31")
    (folder / "long.csv").write_text("file,rr\n" + "".join(f"data/a.txt,{v + 1}\n" for v in RR))
    assert pd.read_csv(io.StringIO(features("long.csv").stdout))["mean_rr"].tolist() == [1016]


def test_subfolders_are_labels_and_an_earlier_workbook_among_them_is_not_read(folder):
    for name, label in (("a", "old"), ("b", "young")):
        (folder / "data" / label).mkdir()
        (folder / "data" / f"{name}.txt").rename(folder / "data" / label / f"{name}.txt")
    assert [features("data", "-o", "data/out.xlsx").exit_code for _ in range(2)] == [0, 0]
    table = pd.read_excel("data/out.xlsx", engine="calamine")
    assert table[["mean_rr", "label"]].values.tolist() == [[1015, "old"], [1115, "young"]]


def test_the_advice_for_short_recordings_works():
    assert "--beats all for whole" in features("data", "--seconds", "300").stderr
    assert features("data", "--beats", "all").stdout == features("data").stdout


def test_a_tiny_step_is_refused_once():
    result = features("data", "--seconds", "4", "--step", "0.000001")
    assert result.stderr.count("limit is 2,000,000. Give a larger --step,") == 1


def test_many_files_print_few_lines_but_the_odd_one_gets_its_own(folder):
    for number in range(60):
        np.savetxt(f"data/{number}.txt", RR, fmt="%d")
        np.savetxt(f"data/short{number}.txt", RR[:3], fmt="%d")
        np.savetxt(f"data/zero{number}.txt", [*RR, 0, *RR], fmt="%d")
    result = features("data", "--beats", "8")
    assert len(result.stderr.splitlines()) < 60  # eleven lines for each of five kinds
    assert "b.txt: format text, column 0, unit s" in result.stderr
    assert "60 of 182 files" in result.stderr
    assert features("data", "--beats", "8", "-v").stderr.count("Shorter than") == 60


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out.parquet"])
def test_a_full_disk_names_the_file(folder, name):
    (folder / name).symlink_to("/dev/full")
    assert f"Error: {name}: No space left on device. Make" in features("data", "-o", name).stderr


def test_a_preset_chooses_the_families():
    header = (
        CliRunner().invoke(main, ["features", "data", "--preset", "kubios"]).stdout.split("\n")[0]
    )
    assert ",welch_lf," in header
    assert ",gdr," not in header


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_name_that_is_not_utf_8_costs_only_its_own_file():
    np.savetxt("data/caf\udce9.txt", RR, fmt="%d")
    result = features("data")
    assert "caf?.txt: its name is not UTF-8" in result.stderr
    assert pd.read_csv(io.StringIO(result.stdout))["recording"].tolist() == ["a", "b"]


def test_verbose_names_every_file_that_is_passed_over(folder):
    for number in range(7):
        (folder / f"data/notes{number}.md").write_text("Notes")
    assert "notes6.md" not in features("data").stderr
    assert "notes6.md" in features("data", "-v").stderr


def test_predictions_never_replace_the_model(folder):
    (folder / "model.phrv").write_text("a model")
    result = CliRunner().invoke(main, ["predict", "model.phrv", "data", "-o", "model.phrv"])
    assert "model.phrv is an input too" in result.stderr
