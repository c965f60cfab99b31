import csv
import json
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest

from poincare_hrv import load_model, run_study
from poincare_hrv.report import study as page
from tests.cohorts import quick_study, small_cohort

FILES = {
    "report.html",
    "metrics.json",
    "methods.txt",
    "settings.toml",
    "predictive_values.csv",
    "features.csv",
    "screening.csv",
    "predictions.csv",
    "model.phrv",
    "stability.csv",
    "pruning.csv",
    "reliance.csv",
}
SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+$\\frac$"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "new" / "results"
    quick_study(
        small_cohort(),
        folder,
        labels=[SCRIPT] * 10 + [FORMULA] * 10,
        subjects=[f"@{number}" for number in range(20)],
        search={"filters": [[], ["square", "quotient"]], "prune__threshold": [0.8, 0.9]},
    )
    return folder


def test_the_folder_holds_the_tables_the_model_and_every_figure(folder):
    figures = {path.name for path in (folder / "figures").glob("*.svg")}
    assert set(contents(folder)) == FILES | figures
    assert len(figures) == len(Page(folder / "report.html").links)
    pruned = pd.read_csv(folder / "pruning.csv")
    kept = load_model(folder / "model.phrv").features
    assert {*pruned["feature"], *kept} == set(pd.read_csv(folder / "screening.csv")["feature"])
    assert set(pruned["kept"]) <= set(kept)
    assert pd.read_csv(folder / "stability.csv")["share_of_folds"].between(0.3, 1).all()
    assert (
        len(pd.read_csv(folder / "features.csv"))
        == len(pd.read_csv(folder / "predictions.csv"))
        == 100
    )
    assert load_model(folder / "model.phrv").classes == [SCRIPT, FORMULA]


@pytest.mark.parametrize("level", ["window", "subject"])
def test_metrics_have_every_score_inside_its_interval(folder, level):
    section = json.loads((folder / "metrics.json").read_text(encoding="utf-8"))[level]
    for name in ("balanced_accuracy", "accuracy", "roc_auc"):
        low, high = section["intervals"][name]
        assert 0.5 < low <= section[name] <= high <= 1
    for name in ("sensitivity", "specificity"):
        assert set(section[name]) == set(section["intervals"][name]) == {SCRIPT, FORMULA}


def test_the_page_is_self_contained_and_labels_stay_text(folder):
    report = Page(folder / "report.html")
    assert not report.tags & {"script", "link"}
    assert SCRIPT in report.text
    assert len(report.links) == 12
    assert all(link.startswith("data:image/svg") for link in report.links)
    assert "not a medical device" in report.text
    assert "The data is simulated" in report.text


@pytest.mark.parametrize("name", ["features.csv", "screening.csv", "predictions.csv"])
def test_no_cell_is_a_spreadsheet_formula(folder, name):
    with (folder / name).open(encoding="utf-8") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert any(FORMULA in cell for cell in cells)
    assert not any(cell.startswith(("=", "@")) for cell in cells)


def test_an_interrupted_run_leaves_earlier_results_whole(folder, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    before = contents(folder)
    monkeypatch.setattr(page, "render_page", interrupt)  # the last file to be written
    with pytest.raises(KeyboardInterrupt):
        quick_study(output=folder)
    assert contents(folder) == before


def test_an_interrupt_between_two_moves_still_leaves_one_whole_set(tmp_path, monkeypatch):
    for name in [*FILES, "notes.txt"]:
        (tmp_path / name).write_text("old")
    replace, interrupts = Path.replace, [KeyboardInterrupt]

    def replace_then_interrupt(self, target):
        replace(self, target)
        if Path(target).parent == tmp_path and interrupts:
            raise interrupts.pop()

    monkeypatch.setattr(page, "render_page", lambda *_: "new")
    monkeypatch.setattr(Path, "replace", replace_then_interrupt)
    with pytest.raises(KeyboardInterrupt):
        quick_study(output=tmp_path)
    assert [name for name, content in contents(tmp_path).items() if content == b"old"] == [
        "notes.txt"
    ]


def test_a_study_in_which_nothing_differs_says_so(tmp_path):
    quick_study(output=tmp_path, families=["grid"], params={"grid__n": 1})
    assert (
        "does not show that the pipeline is better than chance"
        in Page(tmp_path / "report.html").text
    )


def test_the_share_of_sinus_intervals_alone_gets_a_report(tmp_path):
    quick_study(output=tmp_path, sinus_filters=["quotient"], columns=["sinus_share"])
    assert "Share of the intervals that pass as sinus" in Page(tmp_path / "report.html").text


def test_an_impossible_folder_is_refused_before_reading_anything(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ValueError, match="Cannot write into"):
        run_study(tmp_path / "missing.csv", tmp_path / "file" / "results")


def test_the_verdict_on_the_baseline_is_per_subject_and_the_methods_list_the_search(tmp_path):
    study = quick_study(small_cohort(("nsr", "chf")), tmp_path, search={"beats": [100, 200]})
    gain = study.metrics["gain_over_baseline"]
    gains = {level: gain[level]["balanced_accuracy"] for level in ("window", "subject")}
    assert round(gains["subject"], 2) != round(gains["window"], 2)
    assert f"per subject changes by {gains['subject']:+.2f}" in Page(tmp_path / "report.html").text
    assert "its own beats (100; 200)" in (tmp_path / "methods.txt").read_text("utf-8")


def test_a_warning_about_searched_filters_says_that_it_holds_at_one_setting():
    study = quick_study(search={"filters": [["quotient"], ["square"]]})
    (note,) = (each for each in study.notes if each.kind == "much_filtered")
    assert note.startswith("At one setting of the search, which may not be the chosen one, the")
