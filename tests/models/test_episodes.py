from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from poincare_hrv import Recording, run_study, save_model
from poincare_hrv.cli import main
from poincare_hrv.models import episodes
from poincare_hrv.models.episodes import _best_path, decode
from tests.cohorts import small_cohort, write_files

pytestmark = pytest.mark.filterwarnings("ignore::poincare_hrv.StudyWarning")

COHORT = small_cohort(n_subjects=9, n_beats=1000)
SINUS, AF = COHORT[:9], COHORT[9:]


def paroxysmal(number, *lengths):
    """Sinus rhythm and fibrillation by turns, from one simulated subject of each."""
    ends = np.cumsum([0, *lengths])
    spans = [(ends[k], ends[k + 1], ("sinus", "AF")[k % 2]) for k in range(len(lengths))]
    parts = [(AF if name == "AF" else SINUS)[number].rr[a:b] for a, b, name in spans]
    return Recording(np.concatenate(parts), name=f"p{number}", meta={"episodes": spans})


def trained(**window):
    recordings = [paroxysmal(number, 300, 400, 300) for number in range(8)]
    quick = {"families": ["time", "difference"], "params": {"classifier__C": 100}, "folds": 3}
    return run_study(recordings, **quick, **window).model


@pytest.fixture(scope="module")
def model():
    return trained(beats=32)


@pytest.fixture(scope="module", params=["beats", "seconds"])
def either(request, model):
    return model if request.param == "beats" else trained(seconds=30)


def test_onsets_are_placed_within_a_few_beats(either):
    recording = paroxysmal(8, 203, 151, 322, 95)
    found = either.predict_episodes(recording)
    assert found["predicted"].tolist() == ["sinus", "AF", "sinus", "AF"]
    assert found["stop"].tolist() == pytest.approx([203, 354, 676, 771], abs=2)
    assert found["end"].tolist() == pytest.approx(recording.time[found["stop"] - 1])
    assert found["onset"].tolist() == pytest.approx([0, *found["end"][:-1]])
    burden = (recording.rr[203:354].sum() + recording.rr[676:].sum()) / recording.rr.sum()
    assert found["burden"].tolist() == pytest.approx([1 - burden, burden] * 2, abs=0.01)
    assert (found["p_AF"] > 0.5).tolist() == [False, True, False, True]


def test_recordings_shorter_than_a_window_are_called(either):
    found = either.predict_episodes([AF[8].rr[:25], SINUS[8].rr[:25], AF[8].rr[:6]])
    assert found["stop"].tolist() == [25, 25, 6]
    assert found["predicted"][:2].tolist() == ["AF", "sinus"]
    assert found["caution"][2] == "too few intervals"


@settings(max_examples=15)
@given(st.integers(12, 500), st.sampled_from([0, 0.05, 0.3]), st.sampled_from([0, 5, 4000]))
def test_episodes_cover_every_position_once(either, n_beats, gaps, seconds_lost):
    rr = paroxysmal(8, 100, 150, 250).rr[:n_beats].copy()
    rr[np.random.default_rng(n_beats).random(n_beats) < gaps] = np.nan
    rr[5:9] = 800
    time = np.cumsum(np.where(np.isnan(rr), seconds_lost, rr / 1000))
    found = either.predict_episodes(Recording(rr, time=time))
    assert [*found["start"], n_beats] == [0, *found["stop"]]
    assert (found["start"] < found["stop"]).all()
    assert found["predicted"].notna().all()
    assert found["duration"].sum() == pytest.approx(np.nansum(rr) / 1000)
    assert found.groupby("predicted")["burden"].first().sum() == pytest.approx(1)


def test_a_dropout_ends_an_episode_and_counts_for_no_burden(either):
    parts = [AF[8].rr[:40], [np.nan], AF[8].rr[40:80], [np.nan], SINUS[8].rr[:40]]
    rr = np.concatenate(parts)
    time = np.cumsum(np.where(np.isnan(rr), 3600, rr / 1000))
    found = either.predict_episodes(Recording(rr, time=time))
    assert found["stop"].tolist() == [41, 82, 122]
    assert found["predicted"].tolist() == ["AF", "AF", "sinus"]
    assert found["onset"][1] - found["end"][0] == pytest.approx(3600)
    assert found["burden"][0] == pytest.approx(AF[8].rr[:80].sum() / np.nansum(rr))


def test_what_cannot_be_measured_gets_no_call_and_no_burden(model):
    found = model.predict_episodes([[800, 810], [np.nan] * 50, np.full(50, 5000.0)])
    assert found["stop"].tolist() == [2, 50, 50]
    assert found[["predicted", "burden", "p_AF"]].isna().all(axis=None)
    assert set(found["caution"]) == {"too few intervals"}


def test_batches_change_nothing(model, monkeypatch):
    recordings = [paroxysmal(8, 100, 200), SINUS[8].rr, AF[8].rr[:30]]
    together = model.predict_episodes(recordings)
    monkeypatch.setattr(episodes, "_BEATS_PER_BATCH", 100)
    pd.testing.assert_frame_equal(model.predict_episodes(recordings), together)
    assert together["recording_number"].tolist() == [0, 0, 1, 2]


def test_the_command_writes_the_episodes_of_short_files_too(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recordings = [paroxysmal(8, 200, 150), Recording(AF[8].rr[:25])]
    save_model(model, "model.phrv")
    files = write_files(tmp_path, recordings)
    result = CliRunner().invoke(
        main, ["predict", "model.phrv", *files, "--episodes", "-o", "e.csv"]
    )
    assert result.exit_code == 0, result.output
    written, expected = pd.read_csv("e.csv"), model.predict_episodes(recordings)
    assert written["predicted"].tolist() == ["sinus", "AF", "AF"]
    columns = ["start", "stop", "onset", "end", "burden"]
    np.testing.assert_allclose(written[columns], expected[columns], atol=1e-3)


def test_refusals(model):
    with pytest.raises(ValueError, match="model of classes, but this one estimates age"):
        replace(model, classes=[], target="age").predict_episodes(AF)
    with pytest.raises(ValueError, match="Recording 1 is empty"):
        model.predict_episodes([AF[0], []])


@pytest.mark.parametrize("seed", range(5))
def test_the_path_is_the_best_of_all(seed):
    evidence = np.random.default_rng(seed).normal(size=(7, 3))

    def worth(path):
        return evidence[range(7), path].sum() - 0.7 * np.count_nonzero(np.diff(path))

    assert tuple(_best_path(evidence, 0.7)) == max(product(range(3), repeat=7), key=worth)


@pytest.mark.parametrize(("n_windows", "classes"), [(1, [0]), (8, [0, 2, 0])])
def test_one_odd_window_is_no_episode(n_windows, classes):
    probabilities = np.tile([0.99, 0.01, 0], (40, 1))
    probabilities[20 : 20 + n_windows] = [0, 0, 1]
    _, found = decode(np.full(344, 800.0), 15.5 + 8 * np.arange(40), probabilities, 32)
    assert found.tolist() == classes
