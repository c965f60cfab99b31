import io
import json
import re
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from poincare_hrv.cli import main
from tests.cohorts import small_cohort, write_files


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.mark.filterwarnings("default::poincare_hrv.StudyWarning")
def test_from_a_manifest_to_predictions_for_new_files(tmp_path):
    recordings = small_cohort(n_subjects=7)
    names = write_files(tmp_path, recordings)
    rows = [f"{name},{each.meta['label']}" for name, each in zip(names, recordings, strict=True)]
    (tmp_path / "manifest.csv").write_text("\n".join(["path,label", *rows[1:-1]]))
    options = ["--beats", "100", "--families", "time", "--classifier", "logistic"]
    options += ["--folds", "3", "--seed", "4"]
    options += ["--set", "classifier.C=2", "--filters", "edbscan"]
    options += ["--search", "edbscan.eps_range=(50,100),(200,400)"]
    options += ["--search", "filters=edbscan,square+edbscan"]
    result = run("study", tmp_path / "manifest.csv", "-o", tmp_path / "out", *options)
    assert "60 windows from 12 subjects in 3 subject-wise folds" in result.stdout
    assert "only 6 subjects" in result.stderr
    settings = json.loads((tmp_path / "out" / "metrics.json").read_text())["settings"]
    assert (settings["seed"], settings["params"]) == (4, {"classifier__C": 2})
    assert settings["search"] == {
        "edbscan__eps_range": [[50, 100], [200, 400]],
        "filters": [["edbscan"], ["square", "edbscan"]],
    }

    unseen = [tmp_path / names[0], tmp_path / names[-1]]
    result = run("predict", tmp_path / "out" / "model.phrv", *unseen, "--per", "recording")
    table = pd.read_csv(io.StringIO(result.stdout))
    assert table[["predicted", "n_windows"]].values.tolist() == [["nsr", 5], ["af", 5]]


def test_the_demo_writes_a_report_and_says_that_it_is_simulated(tmp_path):
    result = run("demo", "-o", tmp_path)
    assert "Simulated data" in result.stdout
    assert "--max-removed" in result.stderr
    assert "simulated" in (tmp_path / "report.html").read_text(encoding="utf-8")
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert 0.6 < metrics["window"]["balanced_accuracy"] < 1
    assert f"{metrics['window']['balanced_accuracy']:.2f}" in result.stdout
    assert f"the search chose grid.n = {metrics['chosen_by_search']['grid__n']}." in result.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("study -o out", "either a MANIFEST or --task"),
        ("study gone.csv -o out", "gone.csv"),
        ("study --task sleep -o out", "'rhythm'"),
        ("study --task age -o out --search grid.n=0,5", "n must be an integer"),
        ("predict gone.phrv rr.txt", "Cannot open gone.phrv"),
    ],
)
def test_mistakes_get_a_message_and_write_nothing(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run(*arguments.split())
    assert isinstance(result.exception, SystemExit)
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


def fail(*_, **__):
    raise RuntimeError("a library has changed")


@pytest.fixture
def manifest(tmp_path):
    recordings = small_cohort(n_subjects=4, n_beats=200, seed=3)
    names = write_files(tmp_path, recordings)
    rows = [f"{name},{each.meta['label']}" for name, each in zip(names, recordings, strict=True)]
    (tmp_path / "manifest.csv").write_text("\n".join(["path,label", *rows]))
    return tmp_path / "manifest.csv"


@pytest.mark.filterwarnings("default::poincare_hrv.StudyWarning")
@pytest.mark.parametrize(
    ("broken", "lost", "named"),
    [
        ("models.storage.files.converted", "model.phrv", "model.phrv"),
        ("report.study.draw_importance", "figures/reliance.svg", "reliance"),
    ],
)
def test_a_model_or_figure_that_fails_costs_only_itself(manifest, monkeypatch, broken, lost, named):
    out = manifest.with_name("out")
    arguments = "study", manifest, "-o", out, "--families", "time"
    assert run(*arguments).exit_code == 0
    whole = set(out.rglob("*"))
    monkeypatch.setattr(f"poincare_hrv.{broken}", fail)
    result = run(*arguments)
    assert (result.exit_code, whole - set(out.rglob("*"))) == (1, {out / lost})
    assert "balanced accuracy" in result.stdout
    texts = [(out / name).read_text("utf-8") for name in ("report.html", "metrics.json")]
    for text in (result.stderr, *texts):
        assert re.search(f"No .*{named}.* could be written.*a library has changed", text)


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("command", ["compare", "evaluate", "report"])
def test_every_other_page_is_written_without_its_figures(manifest, monkeypatch, command):
    model, out = Path(__file__).parents[1] / "models/saved/0.2.0/logistic.phrv", manifest.parent
    arguments = {
        "compare": [manifest, "--families", "time", "-o", out],
        "evaluate": [model, manifest, "-o", out],
        "report": [manifest.with_name("rr00.txt"), "-o", out / "report.html"],
    }
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", fail)
    result = run(command, *arguments[command])
    assert result.exit_code == 1
    assert "a library has changed" in result.stderr
    assert "a library has changed" in (out / "report.html").read_text("utf-8")
