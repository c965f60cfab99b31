"""The jobs on a real Dask cluster: two worker processes on loopback."""

import os
import signal
import socket
from contextlib import contextmanager
from functools import partial

import joblib
import numpy as np
import pytest
from click.testing import CliRunner
from pandas.testing import assert_frame_equal
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from poincare_hrv import (
    RecordingFeatures,
    WindowedClassifier,
    WindowedRegressor,
    evaluate_model,
    extract_features,
    make_feature_union,
    run_comparison,
)
from poincare_hrv.cli import main, workers
from poincare_hrv.cohort import loading
from poincare_hrv.extraction import extractor as extraction
from tests.cohorts import quick_study, small_cohort, write_files
from tests.io.signal_files.waveforms import beat_times, simulated_ecg, write_wfdb

distributed = pytest.importorskip("distributed")

SEARCH = {"families": ["time", "grid"], "search": {"grid__n": [5, 20]}}


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(**options, dashboard_address="127.0.0.1:0") as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def tasks_run(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


def kill_a_worker_at_its_third_task(client):
    class Killer(distributed.WorkerPlugin):
        started = 0

        def __init__(self, pid):
            self.pid = pid

        def transition(self, key, start, finish, **_):
            self.started += finish == "executing"
            if self.started == 3 and os.getpid() == self.pid:
                os.kill(self.pid, signal.SIGKILL)

    client.wait_for_workers(2, timeout=60)
    victim = min(client.run(os.getpid).values())
    client.register_plugin(Killer(victim), name="killer")
    return victim


def test_the_command_computes_on_the_cluster(client, tmp_path, monkeypatch):
    monkeypatch.setattr(extraction, "_BEATS_PER_JOB", 500)
    write_files(tmp_path, small_cohort())
    command = ["features", str(tmp_path), "--beats", "100", "--families", "time,grid"]
    before = sum(tasks_run(client).values())
    remote = CliRunner().invoke(main, [*command, "--scheduler", client.scheduler.address])
    assert sum(tasks_run(client).values()) == before + 2 + 20  # look, read, and measure
    assert remote.stdout == CliRunner().invoke(main, command).stdout


@pytest.mark.parametrize("sees_the_files", [True, False])
def test_workers_get_the_path_if_they_see_it_and_else_the_bytes(
    client, tmp_path, monkeypatch, sees_the_files
):
    pytest.importorskip("sleepecg")
    for seed in range(3):
        ecg = simulated_ecg(beat_times(30, seed=seed), 30, 200)
        write_wfdb(tmp_path, f"r{seed}", {"ECG": ecg}, 200)
    command = ["features", str(tmp_path), "--ecg", "--families", "time"]
    local, sent, with_bytes = CliRunner().invoke(main, command), [], loading._with_bytes
    monkeypatch.setattr(loading, "_with_bytes", lambda f: sent.append(f.path.name) or with_bytes(f))
    monkeypatch.setattr(loading, "read_quietly", None)  # the client must not read
    if not sees_the_files:  # what the workers find at these paths is then not the client's file
        monkeypatch.setattr(loading, "_stamp", lambda path: (1, 1))
    remote = CliRunner().invoke(main, [*command, "--scheduler", client.scheduler.address])
    assert remote.stdout == local.stdout != ""
    assert sent == ([] if sees_the_files else ["r0.hea", "r1.hea", "r2.hea"])


@contextmanager
def on_the_cluster(client):
    before = sum(tasks_run(client).values())
    with joblib.parallel_config(backend="dask"):
        yield
    assert sum(tasks_run(client).values()) > before


def test_a_comparison_on_the_cluster_equals_a_local_one(client):
    options = {"beats": 100, "filters": "square", "resamples": 10, "progress": False, **SEARCH}
    with on_the_cluster(client):
        remote = run_comparison(small_cohort(), n_jobs=-1, **options)
    local = run_comparison(small_cohort(), **options)
    for name in ("table", "search", "stability"):
        assert_frame_equal(getattr(remote, name), getattr(local, name), rtol=1e-10, atol=0)


def test_an_evaluation_on_the_cluster_equals_a_local_one(client):
    model, others = quick_study().model, small_cohort(seed=1)
    with on_the_cluster(client):
        remote = evaluate_model(model, others, n_jobs=-1, progress=False)
    local = evaluate_model(model, others, progress=False)
    assert_frame_equal(remote.predictions, local.predictions, rtol=1e-10, atol=0)


@pytest.mark.parametrize("kind", ["classifier", "regressor", "features"])
def test_estimators_of_whole_recordings_are_cross_validated_on_the_cluster(client, kind):
    recordings, union = small_cohort(), make_feature_union(["time"])
    logistic, ridge = (make_pipeline(StandardScaler(), m) for m in (LogisticRegression(), Ridge()))
    estimator, method = {
        "classifier": (
            WindowedClassifier(make_pipeline(union, logistic), beats=100),
            "predict_proba",
        ),
        "regressor": (WindowedRegressor(make_pipeline(union, ridge), beats=100), "predict"),
        "features": (make_pipeline(RecordingFeatures(union, beats=100), ridge), "predict"),
    }[kind]
    y = [int(each.meta["label"] == recordings[0].meta["label"]) for each in recordings]
    predict = partial(cross_val_predict, estimator, recordings, y, cv=3, method=method)
    with on_the_cluster(client):
        remote = predict(n_jobs=-1)
    np.testing.assert_allclose(remote, predict(), rtol=1e-8, atol=1e-10)


def test_extraction_survives_a_killed_worker(client, monkeypatch):
    monkeypatch.setattr(extraction, "_BEATS_PER_JOB", 2000)
    recordings, options = small_cohort(n_beats=4000), {"beats": 100, "families": ["time", "grid"]}
    victim = kill_a_worker_at_its_third_task(client)
    with joblib.parallel_config(backend="dask"):
        remote = extract_features(recordings, n_jobs=-1, **options)
    assert victim not in client.run(os.getpid).values()
    assert_frame_equal(remote, extract_features(recordings, **options), check_exact=True)


def test_a_search_survives_a_killed_worker(client):
    victim = kill_a_worker_at_its_third_task(client)
    with joblib.parallel_config(backend="dask"):
        remote = quick_study(**SEARCH, n_jobs=-1)
    assert victim not in client.run(os.getpid).values()
    local = quick_study(**SEARCH)
    assert_frame_equal(remote.features, local.features, check_exact=True)
    # Some BLAS builds round by where an array lies in memory.
    assert_frame_equal(remote.predictions, local.predictions, rtol=1e-10, atol=0)
    assert np.array_equal(remote.search["score"], local.search["score"])


def test_an_address_where_nothing_listens_is_explained(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        result = CliRunner().invoke(main, ["features", "rr.txt", "--scheduler", address])
    assert f"No Dask scheduler answers at {address}" in result.stderr
