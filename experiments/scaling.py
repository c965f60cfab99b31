"""How time and memory grow, what a second core gives, how fast files are read, and Dask.

Usage: python -m experiments.scaling
"""

import multiprocessing
import tempfile
import time
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster

from poincare_hrv import (
    EDBSCANFilter,
    extract_features,
    make_feature_union,
    make_windows,
    read_rr,
)
from poincare_hrv.datasets import load_physionet

from .timing import best_of, seconds, seconds_and_megabytes

DATABASES = ("fantasia", "nsr2db", "nsrdb", "chf2db", "mitdb", "svdb", "afdb", "ltafdb", "crisdb")
DAY = 100_000
WORKS = {
    "default families, 300-beat windows": lambda rr: extract_features([rr], beats=300),
    "default families, one window": lambda rr: extract_features([rr]),
    "EDBSCANFilter, one window": lambda rr: EDBSCANFilter().transform([rr]),
}

# These times are of whole, unfiltered records. The setting must reach the worker processes too.
warnings.filterwarnings("ignore", "Recording ")


def cost(rr: np.ndarray, work: str) -> tuple[float, float]:
    WORKS[work](rr[:25_000])
    return seconds_and_megabytes(lambda: WORKS[work](rr))


def growth() -> None:
    print("\nFrom a day of nsr2db's beats to ten, each in a fresh process")
    quantised = np.concatenate([each.rr for each in load_physionet("nsr2db")[:12]])
    dithered = quantised + np.random.default_rng(0).uniform(-3.9, 3.9, len(quantised))
    for work in WORKS:
        for kind, rr in (("128 Hz", quantised), ("dithered", dithered)):
            with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
                costs = [pool.apply(cost, (rr[: days * DAY], work)) for days in (1, 10)]
            print(f"{work:32} {kind:9}", *(f"{s:6.2f} s {mb:4.0f} MB" for s, mb in costs))


def second_core() -> None:
    print("\nn_jobs=2 on nsr2db's 300-beat windows, the default families")
    recordings = load_physionet("nsr2db")
    X = make_windows(recordings, beats=300).X
    for title, compute in {
        "extract_features": lambda n: extract_features(recordings, beats=300, n_jobs=n),
        "make_feature_union": lambda n: make_feature_union(n_jobs=n).transform(X),
    }.items():
        pd.testing.assert_frame_equal(*(pd.DataFrame(compute(n)) for n in (1, 2)), check_exact=True)
        one, two = best_of(
            3, lambda f=compute: f(1), lambda f=compute: f(2), clock=time.perf_counter
        )
        print(f"{title:19} {one:.2f} s and {two:.2f} s: {one / two:.2f} times, identical results")


def reading() -> None:
    print("\nread_rr on a day of beats")
    rr = load_physionet("nsr2db")[0].rr[:DAY]
    stamps = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.nancumsum(rr), "ms")
    tables = {
        "one column": pd.DataFrame({"rr": rr}),
        "with dates": pd.DataFrame({"time": stamps.strftime("%FT%T.%f"), "rr": rr}),
        "with times": pd.DataFrame({"time": stamps.strftime("%T.%f"), "rr": rr}),
    }
    with tempfile.TemporaryDirectory() as folder:
        for title, table in tables.items():
            table.to_csv(file := Path(folder) / "day.csv", index=False)
            print(f"{title:10} {best_of(3, lambda f=file: read_rr(f))[0]:.2f} s")


def throughput() -> None:
    recordings = [each for database in DATABASES for each in load_physionet(database)]
    n_beats = sum(map(len, recordings))
    print(
        f"\nSquare filter and the default families on {len(recordings)} records, {n_beats:,} beats"
    )

    def report(title: str, n_jobs: int) -> None:
        options = {"beats": 300, "filters": ["square"], "n_jobs": n_jobs}
        extract_features(recordings[:100], **options)
        elapsed = seconds(lambda: extract_features(recordings, **options), time.perf_counter)
        print(f"{title:18} {elapsed:5.1f} s, {n_beats / elapsed:,.0f} beats a second")

    report("one thread", 1)
    report("two threads", 2)
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        report("two Dask workers", -1)


def main() -> None:
    growth()
    second_core()
    reading()
    throughput()


if __name__ == "__main__":
    main()
