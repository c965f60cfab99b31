"""`check`, and how the other jobs leave out and count what it finds."""

import base64
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from PIL import Image

from poincare_hrv import Recording, check_quality, evaluate_model, read_rr, run_comparison
from poincare_hrv.cli import main
from poincare_hrv.core.notes import of_kind
from tests.cohorts import quick_study, write_project
from tests.extraction.test_quality import sinus, with_premature_beats

QUICK = {"beats": 100, "families": ["time"], "resamples": 0, "progress": False}


@pytest.fixture(autouse=True)
def _project(tmp_path, monkeypatch):
    """Eight of each class. Of the ill, one is garbage, one noise, one ectopic and one partly so."""
    monkeypatch.chdir(tmp_path)
    series = [sinus(seed=seed) + 5 * seed for seed in range(16)]
    series[9] = np.random.default_rng(0).uniform(300, 2000, 400).round()
    series[10] = with_premature_beats(series[10], 5)
    series[11][:100] = with_premature_beats(series[11][:100], 5)
    labels = ["well"] * 8 + ["ill"] * 8
    write_project(
        Path(), [Recording(rr, meta={"label": x}) for rr, x in zip(series, labels, strict=True)]
    )
    Path("data/rr08.txt").write_text("nothing but words\n")


def run(*arguments):
    return CliRunner().invoke(main, arguments)


def test_the_table_and_the_page_put_the_worst_first():
    result = run("check", "manifest.csv", "-o", "out")
    assert "16 recordings: 12 good, 2 doubtful and 2 unusable." in result.stdout
    table = pd.read_csv("out/quality.csv")
    assert list(table)[:4] == ["file", "verdict", "share_removed", "reason"]
    assert table["file"][:4].tolist() == [f"data/rr{n:02}.txt" for n in (8, 9, 10, 11)]
    assert table["share_removed"][2:5].tolist() == pytest.approx([0.4, 0.1, 0], abs=0.01)
    assert table["duration_s"][4] == pytest.approx(sinus().sum() / 1000, abs=0.01)
    page = Path("out/report.html").read_text("utf-8")
    assert re.findall(r"<h3>(\S+)", page) == table["file"].tolist()
    pictures = re.findall(r'src="data:image/png;base64,([^"]+)"', page)
    assert len(pictures) == 15
    orange = [
        (
            np.array(Image.open(io.BytesIO(base64.b64decode(each))).convert("RGB")) == (230, 159, 0)
        ).all(axis=2)
        for each in pictures[2:4]
    ]
    # The ectopic beats of rr11 are in the first quarter of its tachogram, which is 300 pixels wide.
    assert orange[0][:, :78].any()
    assert not orange[0][:, 78:300].any()
    assert not orange[1].any()


def test_any_source_will_do_and_earlier_results_are_no_recordings():
    by_manifest = check_quality("manifest.csv", "data/out", progress=False)["verdict"]
    for source in (".", "data", "data/*.txt", sorted(Path("data").glob("*.txt"))):
        assert check_quality(source, progress=False)["verdict"].tolist() == by_manifest.tolist()
    with pytest.raises(ValueError, match="does not exist"):
        check_quality("nowhere")
    marked = check_quality("data", skip_unusable=True, max_removed=0.2, progress=False)
    assert marked["left_out"].tolist() == [True] * 3 + [False] * 13


def test_a_users_text_stays_text():
    check_quality([Recording(sinus(), name="=<script>")], "out", title="<script>")
    assert "<script>" not in Path("out/report.html").read_text("utf-8")
    assert pd.read_csv("out/quality.csv")["file"][0] == "'=<script>"


def test_a_job_names_the_way_on_and_then_counts_who_was_left_out():
    assert "To go on without them, pass --skip-unusable." in run("compare", ".", "-o", "x").stderr
    result = run_comparison("manifest.csv", "out", skip_unusable=True, max_removed=0.2, **QUICK)
    counts = result.features["recording"].value_counts()
    assert counts.reindex([f"rr{n:02}" for n in range(7, 13)], fill_value=0).tolist() == [
        4,
        0,
        0,
        0,
        3,
        4,
    ]
    methods = Path("out/methods.txt").read_text("utf-8")
    for sentence in (
        "1 recording (ill: 1), because the file could not be read.",
        "1 recording (ill: 1), because most of the intervals were lost to gaps and noise.",
        "1 recording (ill: 1), because more than 20 % of the intervals were missing, noisy, "
        "ectopic or filtered.",
        "1 window (ill: 1) of 1 recording, because more than 20 %",
        "unequal shares of their data (ill: 41 %; well: none)",  # 3.25 of 8
    ):
        assert sentence in methods
    assert pd.read_csv("out/left_out.csv")["recording"].tolist() == ["rr08", "rr09", "rr10", "rr11"]
    assert "Recordings that were left out, wholly or in part (4)" in Path(
        "out/report.html"
    ).read_text("utf-8")


def test_equal_losses_get_no_warning_and_a_faulty_row_is_never_skipped():
    for name in ("rr00.txt", "rr01.txt"):
        Path("data", name).unlink()
    result = run_comparison("manifest.csv", skip_unusable=True, **QUICK)
    assert of_kind(result.notes, "unequal_loss") == []
    assert of_kind(result.notes, "left_out")[0].values["by_class"] == " (ill: 1; well: 2)"
    Path("manifest.csv").write_text(
        Path("manifest.csv").read_text().replace("rr05.txt,well", "rr05.txt,")
    )
    with pytest.raises(ValueError, match="line 7: the label is empty"):
        run_comparison("manifest.csv", skip_unusable=True, **QUICK)


def test_those_who_stay_in_spite_of_their_verdict_are_named():
    np.savetxt("data/rr08.txt", sinus(seed=99))
    notes = run_comparison("manifest.csv", **QUICK).notes
    assert of_kind(notes, "unusable_used")[0].names == ("data/rr09.txt",)
    assert of_kind(notes, "doubtful_used")[0].names == ("data/rr10.txt", "data/rr11.txt")
    assert of_kind(notes, "much_filtered")[0].names == ("data/rr09.txt", "data/rr10.txt")


def test_every_job_leaves_out_the_same_windows():
    options = {"skip_unusable": True, "max_removed": 0.2, "progress": False}
    study = quick_study("manifest.csv", "study", **options)
    windows = study.features[["recording", "start"]].values.tolist()
    assert len(windows) == 13 * 4 - 1
    flags = ("manifest.csv", "--skip-unusable", "--max-removed", "0.2")
    for result in (
        run("features", "--beats", "100", *flags),
        run("predict", "study/model.phrv", *flags),
    ):
        assert result.exit_code == 0
        assert (
            pd.read_csv(io.StringIO(result.stdout))[["recording", "start"]].values.tolist()
            == windows
        )
        assert "unequal shares of their data (ill: 41 %; well: none)" in result.stderr
    others = [
        Recording(sinus(seed=50 + n), meta={"label": ["well", "ill"][n % 2]}) for n in range(8)
    ]
    evaluation = evaluate_model(quick_study(others).model, "manifest.csv", **options)
    assert evaluation.predictions[["recording", "start"]].values.tolist() == windows
    assert len(evaluation.left_out) == len(study.left_out) == 4


def test_the_four_real_files_without_an_ecg_are_the_unusable_ones(studies):
    table = check_quality(studies / "arithmetic" / "*.edf", reading={"ecg": True}, progress=False)
    unusable = table["recording"][table["verdict"] == "unusable"]
    assert unusable.tolist() == [f"Subject{name}" for name in ("02_1", "13_1", "20_2", "35_2")]


def test_a_recording_that_a_study_left_out_is_no_training_data():
    model = quick_study("manifest.csv", skip_unusable=True, max_removed=0.2).model
    assert model.fingerprints.recognise([read_rr(f"data/rr{n}.txt") for n in (10, 11)]) == [
        False,
        True,
    ]


def test_a_clock_that_disagrees_with_the_intervals_makes_a_file_doubtful(tmp_path):
    rr = np.random.default_rng(0).uniform(500, 1100, 400).round()
    rows = [f"{time:.3f},{value:.0f}" for time, value in zip(rr.cumsum() / 1000, rr, strict=True)]
    (tmp_path / "halved.csv").write_text("\n".join(["time_s,rr_ms", *rows[::2]]))
    (row,) = check_quality(tmp_path / "halved.csv").to_dict("records")
    assert row["verdict"] == "doubtful"
    assert "does not match the running sum" in row["reason"]
