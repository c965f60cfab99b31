"""The detector of atrial fibrillation that comes with the package."""

import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from experiments.af_episodes import NOTES, tallies
from poincare_hrv import (
    Recording,
    StudySettings,
    check_quality,
    evaluate_model,
    load_model,
    save_model,
)
from poincare_hrv.cli.predict import predict
from poincare_hrv.datasets import load_physionet, make_cohort
from poincare_hrv.datasets.tasks import TASKS, with_af_episodes
from poincare_hrv.models.storage.files import model_file
from tests.cohorts import paroxysmal


def test_it_is_small_and_is_the_tasks_model_without_the_family_difference():
    model = load_model("builtin:af")
    assert model_file("builtin:af").stat().st_size < 1e6
    assert model.notes == NOTES
    task = StudySettings(**TASKS["af_episodes"].settings).extraction()
    assert model.extraction.columns == task.columns
    assert "difference" not in [each.key for each in model.extraction.families]


def test_the_command_finds_a_simulated_episode(tmp_path):
    np.savetxt(tmp_path / "rr.txt", paroxysmal(), fmt="%d")
    result = CliRunner().invoke(predict, ["builtin:af", str(tmp_path / "rr.txt"), "--episodes"])
    table = pd.read_csv(io.StringIO(result.stdout))
    assert table["predicted"].tolist() == ["not AF", "AF", "not AF"]
    assert table["start"].tolist() == pytest.approx([0, 300, 600], abs=5)
    assert "not a diagnosis" in result.stderr


def test_an_unknown_name_is_told_what_there_is():
    with pytest.raises(ValueError, match=r"no model builtin:chf\. Built-in models: builtin:af\."):
        load_model("builtin:chf")


def test_an_animal_is_refused_also_by_a_saved_copy(tmp_path):
    save_model(load_model("builtin:af"), tmp_path / "copy.phrv")
    with pytest.raises(ValueError, match="cannot be applied to dog recordings"):
        load_model(tmp_path / "copy.phrv").predict(Recording(paroxysmal(), meta={"species": "dog"}))


def test_an_evaluation_says_what_it_cannot_notice_and_can_be_repeated(tmp_path):
    cohort = make_cohort(3, classes=["nsr", "af"], n_beats=100, random_state=0)
    options = {"source": cohort, "labels": ["not AF"] * 3 + ["AF"] * 3, "progress": False}
    with pytest.warns(UserWarning, match="cannot notice an excerpt"):
        first = evaluate_model("builtin:af", output=tmp_path / "first", **options)
    settings = tmp_path / "first" / "settings.toml"
    assert 'model = "builtin:af"' in settings.read_text()
    assert evaluate_model(config=settings, **options).predictions.equals(first.predictions)


def test_an_evaluation_notices_its_training_records(physionet):
    # Fantasia was moved from 250 to 128 Hz for training.
    known = load_physionet("svdb", records="800") + load_physionet("fantasia", records="f1y01")
    new = load_physionet("mitdb", records="100")
    with pytest.raises(ValueError, match="trained on 2 of these 3 recordings"):
        evaluate_model("builtin:af", known + new, labels=["not AF"] * 3, progress=False)


def test_it_holds_on_a_database_that_it_never_saw(physionet):
    recordings = list(map(with_af_episodes, load_physionet("mitdb")))
    counts = pd.DataFrame(tallies(load_model("builtin:af"), recordings)).sum()
    assert counts["hits"] / counts["af"] > 0.98
    assert counts["passes"] / counts["other"] > 0.96


def test_scattered_gaps_get_a_caution_since_they_hide_fibrillation():
    rr, model = paroxysmal()[300:600], load_model("builtin:af")
    assert model.predict_episodes([rr])["caution"].isna().all()
    rr[::5] = np.nan
    assert set(model.predict_episodes([rr])["caution"]) == {"many gaps"}
    assert check_quality([rr])["af_caution"].item() == "many gaps"


def test_a_stretch_that_was_left_out_ends_an_episode():
    whole = Recording(paroxysmal())
    rr = whole.rr.copy()
    rr[400:500] = np.nan
    found = load_model("builtin:af").predict_episodes(Recording(rr, time=whole.time))
    assert found["predicted"].tolist() == ["not AF", "AF", "AF", "not AF"]
    assert found["start"][2] == 500


def test_the_command_does_not_count_the_fibrillation_that_it_finds_as_lost(tmp_path):
    np.savetxt(path := tmp_path / "rr.txt", paroxysmal()[200:400], fmt="%d")
    options = ["--max-removed", "0.05", "--per", "recording"]
    result = CliRunner().invoke(predict, ["builtin:af", str(path), *options])
    assert result.exit_code == 0
    assert "doubtful" not in result.stderr
    assert "Use --episodes" in result.stderr
