"""settings.toml, and repeating a job from it."""

import hashlib
import os
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from sklearn.tree import DecisionTreeClassifier

from poincare_hrv import GridIndices, SquareFilter, run_comparison, run_study
from poincare_hrv.cli import main
from tests.cohorts import quick_study, small_cohort, write_project

QUICK = {"families": ["time"], "resamples": 0, "progress": False}


@pytest.fixture(autouse=True)
def _project(tmp_path, monkeypatch):
    write_project(tmp_path / "project")
    monkeypatch.chdir(tmp_path / "project")
    Path("edits.csv").write_text("recording,action,start,stop\nrr01,leave out,10,30\n")
    Path("events.csv").write_text("onset,duration,label\n0,120,rest\n120,120,stress\n")


def run(line):
    return CliRunner().invoke(main, line.split())


def tables(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}


def recorded(folder="first"):
    return tomllib.loads(Path(folder, "settings.toml").read_text("utf-8"))


@pytest.mark.parametrize(
    "line",
    [
        "check data --edits edits.csv --max-removed 0.05",
        "check data/rr01.txt data/rr02.txt --span 1min..3min",
        "compare manifest.csv --families time --events events.csv --correction none --resamples 3",
        "compare manifest.csv --preset kubios --set detrend.smoothing=300 --seconds 90",
        "compare . --families dfa --search dfa.short=(4,12),(4,16) --resamples 0",
        "study manifest.csv --beats 100 --columns sd1,sinus_rmssd --edits edits.csv --seed 3",
        "study manifest.csv --families time --search filters=square,none --search beats=100,200",
        "evaluate model/model.phrv manifest.csv --positive chf --max-removed 0.05",
    ],
)
def test_a_job_is_repeated_byte_for_byte_after_the_project_has_moved(line, tmp_path):
    job = line.split()[0]
    if job == "evaluate":
        quick_study(small_cohort(("nsr", "chf"), seed=1), "model")
    assert run(f"{line} -o first").exit_code == 0
    os.chdir(tmp_path)
    shutil.move("project", "moved")
    result = run(f"{job} --config moved/first/settings.toml -o moved/again")
    assert "The inputs and the versions are those of the recorded job." in result.stderr
    assert tables("moved/again") == tables("moved/first") != {}
    assert recorded("moved/again") | {"written_in": ""} == recorded("moved/first") | {
        "written_in": ""
    }


def test_the_defaults_are_filled_in_and_each_input_has_its_digest():
    run_study("manifest.csv", "first", columns=["sd1"], edits="edits.csv", progress=False)
    record = recorded()
    wanted = {"source": "../manifest.csv", "filters": ["square"], "sinus_filters": ["adaptive"]}
    wanted |= {"beats": 300, "folds": 5, "classifier": "logistic", "seconds": "(not set)"}
    assert wanted.items() <= record.items()
    assert len(record["families"]) == 22
    assert {"square__low": 300, "prune__threshold": 0.95}.items() <= record["params"].items()
    assert record["versions"]["numpy"] == np.__version__
    files = ["manifest.csv", "edits.csv", *(f"data/rr{n:02}.txt" for n in range(10))]
    assert record["inputs"] == {f: hashlib.sha256(Path(f).read_bytes()).hexdigest() for f in files}


def test_what_differs_is_said():
    run("check data -o first")
    np.savetxt("data/rr03.txt", np.loadtxt("data/rr03.txt") + 1)
    np.savetxt("data/more.txt", np.loadtxt("data/rr04.txt") + 2)
    Path("data/rr04.txt").unlink()
    file = Path("first/settings.toml")
    file.write_text(file.read_text().replace(f'numpy = "{np.__version__}"', 'numpy = "1.0"'))
    said = run("check --config first -o again").stderr
    assert "have changed since the recorded job: 1. By name: rr03.txt" in said
    assert "are new since the recorded job: 1. By name: more.txt" in said
    assert "are gone since the recorded job: 1. By name: rr04.txt" in said
    assert f"numpy {np.__version__} (was 1.0)" in said


@pytest.mark.parametrize(
    ("first", "flags", "same_as"),
    [
        ("--search beats=100,200", "--beats 150", "--beats 150"),
        ("--beats 100 --step 50", "--seconds 60", "--seconds 60"),
        (
            "--set square.low=600",
            "--set square.high=900",
            "--set square.low=600 --set square.high=900",
        ),
        ("--set square.low=600", "--filters quotient", "--filters quotient"),
        (
            "--set square.low=600",
            "--filters square,detrend",
            "--filters square,detrend --set square.low=600",
        ),
        (
            "--families welch",
            "--preset rat --filters none",
            "--families welch --preset rat --filters none",
        ),
    ],
)
def test_flags_overrule_it(first, flags, same_as):
    base = "compare manifest.csv --resamples 0 --families ellipse"
    assert run(f"{base} {first} -o first").exit_code == 0
    run(f"compare --config first/settings.toml {flags} -o again")
    run(f"{base} {same_as} -o direct")
    assert tables("again") == tables("direct") != tables("first")
    assert tables("again")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("beats =", "beets =", "unknown key 'beets'. Do you mean 'beats'"),
        ("[reading]\n", "[reading]\nunits = 'ms'\n", "unknown key 'units'. Do you mean 'unit'"),
        ("[inputs]\n", "[inputs]\nseed = 1\n", "'seed'. Move it above the first heading"),
        ("[versions]\n", "[versions]\ncolour = 1\n", "unknown key 'colour'"),
        ("[search]\n", "[serach]\n", "unknown key 'serach'"),
        ("square__low", "square__lo", "square has no parameter 'lo'"),
        ("square__low", "sqare__low", "does not belong to any step in use"),
        ('job = "compare"', 'job = "study"', "settings of `study`, not of `compare`"),
        ('"../manifest.csv"', "3", "source must be a path"),
        ("seed = 0", "seed = ", "is not a valid TOML settings file"),
    ],
)
def test_a_faulty_file_is_refused(old, new, message):
    run_comparison("manifest.csv", "first", **QUICK)
    file = Path("first/settings.toml")
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        run_comparison(config=file)


def test_our_own_instances_are_recorded_and_other_objects_must_be_given_again():
    cohort, tree = small_cohort(), DecisionTreeClassifier(random_state=0)
    steps = {"filters": [SquareFilter(low=450)], "families": [GridIndices(n=7)]}
    quick_study(cohort, "first", classifier=tree, **steps)
    with pytest.raises(ValueError, match="does not record source, because"):
        run_study(config="first")
    with pytest.raises(ValueError, match="does not record classifier, because"):
        run_study(cohort, config="first")
    run_study(cohort, "again", classifier=tree, config="first")
    assert tables("again") == tables("first")
    other = run_study(cohort, classifier=tree, filters=[SquareFilter(low=200)], config="first")
    assert other.model.extraction.filters[0].low == 200


def test_the_file_alone_may_move_too(tmp_path):
    run_comparison("manifest.csv", "first", **QUICK)
    run_comparison(None, "again", config=shutil.copy("first/settings.toml", tmp_path))
    assert tables("again") == tables("first")


def test_none_switches_a_recorded_option_off():
    run_comparison("manifest.csv", "first", span="0 to 100s", beats="all", **QUICK)
    assert run_comparison(config="first", span=None).features["n_intervals"].min() == 500


def test_a_recorded_table_that_is_gone_is_named_as_such():
    run_comparison("manifest.csv", "first", edits="edits.csv", **QUICK)
    Path("edits.csv").rename("moved.csv")
    with pytest.raises(
        ValueError, match=r"edits\.csv as its edits, but that file no longer exists"
    ):
        run_comparison(config="first")
    run_comparison(None, "again", config="first", edits="moved.csv")
    assert tables("again") == tables("first")
