"""Reading many files: the cache, other processes, and the shelf on which they wait."""

import os
import pickle
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from poincare_hrv import (
    EllipseIndices,
    Recording,
    check_quality,
    extract_features,
    gather_inputs,
)
from poincare_hrv.cohort import loading
from poincare_hrv.core import cache, shelf
from poincare_hrv.extraction import extractor
from tests.cohorts import quick_study, small_cohort, write_project
from tests.io.signal_files.waveforms import beat_times, simulated_ecg, write_wfdb


@pytest.fixture(autouse=True)
def _project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_project(Path())


@pytest.fixture
def work(monkeypatch):
    """The names of the files that are read, and the number of windows in each measured batch."""
    done = {"read": [], "measured": []}
    read, measure = loading.read_quietly, extractor.Extraction._compute_batch

    def reading(path, *options):
        done["read"].append(path.name)
        return read(path, *options)

    def measuring(self, X):
        done["measured"].append(len(X))
        return measure(self, X)

    monkeypatch.setattr(loading, "read_quietly", reading)
    monkeypatch.setattr(extractor.Extraction, "_compute_batch", measuring)
    return done


def study(**changes):
    return quick_study("manifest.csv", **{"cache": "cache", "progress": False} | changes)


def test_another_classifier_measures_nothing_again(work):
    first = study()
    assert len(work["read"]) == 10
    work.update(read=[], measured=[])
    second = study(classifier="forest")
    assert work == {"read": [], "measured": []}
    assert_frame_equal(second.features, first.features, check_exact=True)
    assert_frame_equal(study(cache=None).features, first.features, check_exact=True)


def test_a_changed_file_setting_or_version_is_never_served_from_it(work, monkeypatch):
    study()
    path, before = Path("data/rr03.txt"), Path("data/rr03.txt").stat()
    path.write_text(path.read_text().replace("1", "2"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    work.update(read=[], measured=[])
    changed = study()
    assert (work["read"], work["measured"][0]) == (["rr03.txt"], 5)
    assert_frame_equal(changed.features, study(cache=None).features)
    for change in (
        {"params": {"square__low": 700}},
        {"params": {"ellipse__ddof": 0}},
        {"step": 50},
    ):
        assert_frame_equal(study(**change).features, study(cache=None, **change).features)
    work.update(read=[])
    study(reading={"unit": "ms"})
    monkeypatch.setattr(cache, "_version", lambda: "another")
    study()
    assert len(work["read"]) == 20


def test_a_record_is_read_again_when_its_signal_file_changes():
    pytest.importorskip("sleepecg")
    for mean in (0.8, 0.6):
        ecg = simulated_ecg(beat_times(30, mean), 30, 200)
        header = Path("a.hea").read_text() if Path("a.hea").exists() else None
        write_wfdb(Path(), "a", {"ECG": ecg}, 200)
        if header:
            Path("a.hea").write_text(header)
        table = check_quality("a.hea", reading={"ecg": True}, cache="cache", progress=False)
        assert table["n_intervals"][0] == len(beat_times(30, mean)) - 1


@pytest.mark.parametrize("damage", ["a bit", "cut off", "garbage", "swapped"])
def test_a_damaged_entry_is_made_anew(damage, work, capsys):
    wanted = study().features
    files = sorted(Path("cache").rglob("*.*" if damage == "garbage" else "output.pkl"))
    contents = [bytearray(file.read_bytes()) for file in files if file.is_file()]
    for number, file in enumerate(filter(Path.is_file, files)):
        flipped = contents[number].copy()
        flipped[len(flipped) * 3 // 4] ^= 1
        ways = {"a bit": flipped, "cut off": flipped[:50], "garbage": b"\xff\xfe" * 40}
        file.write_bytes(ways.get(damage, contents[number - 1]))
    for n_read in (10, 0):
        work.update(read=[])
        assert_frame_equal(study().features, wanted, check_exact=True)
        assert len(work["read"]) == n_read
    assert "Traceback" not in capsys.readouterr().err


def test_an_interrupted_job_goes_on_where_it_stopped(work, monkeypatch):
    monkeypatch.setattr(extractor, "_BEATS_PER_SAVE", 1000)
    monkeypatch.setattr(loading, "_SECONDS_PER_JOB", 0)

    def interrupting(owner, name, kind, after):
        original = getattr(owner, name)

        def call(*arguments):
            if len(work[kind]) == after:
                raise KeyboardInterrupt
            return original(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(owner, name, call)
            with pytest.raises(KeyboardInterrupt):
                study()

    interrupting(loading, "read_quietly", "read", 4)
    interrupting(extractor.Extraction, "_compute_batch", "measured", 2)
    study()
    assert work["read"] == [f"rr{n:02}.txt" for n in range(10)]
    assert work["measured"][:5] == [10] * 5


def test_cached_features_do_not_depend_on_their_batch():
    cohort, options = small_cohort(n_subjects=3), {"seconds": 100, "families": "all"}
    for recording in cohort[::2]:
        extract_features(recording, cache="cache", **options)
    found = extract_features(cohort, cache="cache", **options)
    assert_frame_equal(found, extract_features(cohort, **options), check_exact=True)


def test_a_users_own_family_is_never_cached():
    class Scaled(EllipseIndices):
        factor = 1

        def _compute(self, X):
            return super()._compute(self.factor * X)

    once = extract_features(small_cohort(), families=[Scaled()], cache="cache")["sd1"]
    Scaled.factor = 2
    twice = extract_features(small_cohort(), families=[Scaled()], cache="cache")["sd1"]
    np.testing.assert_allclose(twice, 2 * once)


def test_two_jobs_share_the_folder_and_read_on_two_cores():
    """They are new processes, which have no other threads and so may fork."""
    code = (
        "from poincare_hrv.cohort import loading\n"
        "from poincare_hrv.cli import main\n"
        "loading._WORTH_A_FORK = loading._SECONDS_PER_JOB = 0\n"
        "main()"
    )
    Path("data/rr03.txt").write_text("words")
    command = [sys.executable, "-c", code, "features", "data", "--families", "time"]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    jobs = [subprocess.Popen([*command, "-j", "2", "--cache", "cache"], **options) for _ in "ab"]
    alone = subprocess.run([*command, "-j", "1"], check=False, **options)
    for job in jobs:
        table, said = job.communicate()
        assert table == alone.stdout
        assert len(table.splitlines()) == 10
        assert "Error: data/rr03.txt" in said


def test_other_processes_give_the_same_recordings_and_warnings():
    np.savetxt("data/rr03.txt", [*np.loadtxt("data/rr03.txt"), 0, 800])
    with joblib.parallel_config(backend="loky"), pytest.warns(UserWarning, match="rr03.txt: zero"):
        there = gather_inputs("manifest.csv", n_jobs=2).recordings
    for one, other in zip(there, gather_inputs("manifest.csv").recordings, strict=True):
        np.testing.assert_array_equal(one.rr, other.rr)
        assert one.meta["path"] == other.meta["path"]


def test_a_shelved_recording_acts_like_any_other():
    given = [
        Recording([800, 810, np.nan], [0, 1, 0], name="a"),
        Recording([]),
        Recording([700, 710]),
    ]
    for one, other in zip(shelf.shelved(given), given, strict=True):
        for twin in (one, one[:], replace(one), pickle.loads(pickle.dumps(one))):
            assert_frame_equal(twin.to_frame(), other.to_frame())
            assert repr(twin) == repr(other)
            assert not twin.rr.flags.writeable


def test_the_intervals_of_a_cohort_are_not_held_in_memory(monkeypatch):
    monkeypatch.setattr(shelf, "_BYTES_IN_MEMORY", 1)
    for number in range(10):
        np.savetxt(f"data/rr{number:02}.txt", np.random.default_rng(number).normal(800, 20, 20_000))
    gather_inputs("manifest.csv")  # loads the libraries
    tracemalloc.start()
    inputs = gather_inputs("manifest.csv")
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 0.25 * sum(each.rr.nbytes + each.time.nbytes for each in inputs.recordings)
