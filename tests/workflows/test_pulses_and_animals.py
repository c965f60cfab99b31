"""What jobs make of pulse intervals and of animals."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from poincare_hrv import (
    Recording,
    check_quality,
    extract_features,
    load_model,
    read_rr,
    report_recording,
    run_comparison,
    run_study,
    save_model,
)
from poincare_hrv.cli import main
from tests.io.signal_files.waveforms import PULSE, beat_times, simulated_ecg

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = {"families": ["time"], "beats": 60}


def run(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result.output


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pulses")
    for number in range(12):
        beats = beat_times(70, 0.7 + 0.2 * (number % 2), seed=number)
        (path := folder / "ab"[number % 2] / f"p{number}.npz").parent.mkdir(exist_ok=True)
        np.savez(path, pleth=simulated_ecg(beats, 70, 50, PULSE, 0.003), fs=50)
    return folder


@pytest.fixture(scope="module")
def pulses(folder):
    paths = sorted(folder.glob("*/*.npz"))
    recordings = [read_rr(path, ppg=True) for path in paths]
    return [
        replace(r, meta=r.meta | {"label": p.parent.name})
        for r, p in zip(recordings, paths, strict=True)
    ]


def as_rr(recording):
    return Recording(recording.rr, name=recording.name, meta={"label": recording.meta["label"]})


def test_pages_and_methods_say_pulse_intervals_and_the_job_repeats(folder, tmp_path):
    run("compare", folder, "--ppg", "--families", "time", "--beats", 60, "-o", tmp_path / "one")
    run("compare", "--config", tmp_path / "one", "-o", tmp_path / "two")
    run("report", folder / "a/p0.npz", "--ppg", "-o", tmp_path / "page.html")
    assert "12 recordings of pulse intervals" in (tmp_path / "two/methods.txt").read_text()
    assert "A comparison of pulse intervals" in (tmp_path / "two/report.html").read_text()
    page = (tmp_path / "page.html").read_text()
    assert "of pulse intervals, measured" in page
    assert "Strips of the pulse wave" in page
    assert "RR intervals" not in page


def test_saved_pulses_are_known_again_and_a_mixture_is_pointed_out(folder, tmp_path):
    run("beats", folder / "a/p0.npz", "--ppg", "-o", tmp_path / "watch.csv")
    np.savetxt(tmp_path / "strap.txt", 1000 * np.diff(beat_times(70)))
    assert "1 of 2 recordings hold pulse intervals" in run(
        "features", tmp_path, "--families", "time"
    )


def test_a_mixed_cohort_counts_its_kinds_by_class(pulses, tmp_path):
    mixed = [each if each.meta["label"] == "a" else as_rr(each) for each in pulses]
    with pytest.warns(UserWarning, match=r"6 of 12 recordings hold pulse intervals \(a 6, b 0\)"):
        run_comparison(mixed, tmp_path, **QUICK)
    assert "of RR and pulse intervals" in (tmp_path / "methods.txt").read_text()


@pytest.mark.parametrize("learns_pulses", [False, True])
def test_a_saved_model_cautions_against_the_other_kind(pulses, tmp_path, learns_pulses):
    own, other = (pulses, [*map(as_rr, pulses)])[:: 1 if learns_pulses else -1]
    save_model(run_study(own, classifier="logistic", folds=2, **QUICK).model, tmp_path / "m.phrv")
    model = load_model(tmp_path / "m.phrv")
    assert model.predict(other)["caution"].str.contains("intervals, but trained on").all()
    assert not model.predict(own)["caution"].fillna("").str.contains("trained on").any()


@pytest.fixture
def mouse(tmp_path):
    rr = np.round(110 + 4 * np.sin(2 * np.pi * 2.5 * 0.11 * np.arange(900)), 1)
    rr[500] = 420
    np.savetxt(path := tmp_path / "mouse.txt", rr)
    return path


@pytest.mark.parametrize("option", ["--species", "--preset"])
def test_a_species_sets_the_unit_the_filter_and_the_bands(mouse, tmp_path, option):
    output = tmp_path / "out.csv"
    run(
        "features",
        mouse,
        option,
        "mouse",
        "--filters",
        "square",
        "--families",
        "welch",
        "-o",
        output,
    )
    row = pd.read_csv(output).iloc[0]
    assert row["n_kept"] == 899
    assert 4 < row["welch_hf"] < 9  # the sine's variance is 8, at 2.5 Hz


def test_a_recording_brings_its_species(mouse):
    recording = read_rr(mouse, species="mouse")
    assert extract_features(recording, filters=["square"], families=["time"])["n_kept"][0] == 899
    assert check_quality([recording])["share_noise"][0] == pytest.approx(4 / 903, abs=1e-6)
    assert report_recording(recording).cleaning.steps[0].get_params() == {"low": 45, "high": 300}
    with pytest.raises(ValueError, match="one species at a time; got mouse and rat"):
        extract_features(recording, preset="rat")


def test_intervals_unlike_the_species_are_doubtful(mouse):
    np.savetxt(mouse, 1000 * np.diff(beat_times(70)))
    assert "unusual for a mouse" in check_quality(mouse, reading={"species": "mouse"})["reason"][0]


def test_an_animals_intervals_without_a_species_get_that_advice(mouse):
    with pytest.warns(UserWarning, match="small animal's.*give species="):
        read_rr(mouse, unit="ms")
