"""Large cohorts: thousands of short files, and a few long ECGs on two cores or a Dask cluster.

Usage: python -m experiments.cohort_size

The short files are five minutes each, cut from PhysioNet's Holters, and each passes for a subject.
That serves for timing only: the scores mean nothing, since one person is in several folds. The
long ECGs are half hours of MIT-BIH, repeated to fill a night; they need POINCARE_HRV_ECG. Every
job is the whole command in a fresh process, imports included. It needs Linux.
"""

import os
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from poincare_hrv.datasets import load_physionet

from .common import show

SIZES = (4000, 40_000)
DATABASES = ("nsr2db", "chf2db", "nsrdb", "ltafdb")
NIGHTS, HOURS = ("100", "104", "105", "113", "114", "200", "222", "228"), (8, 24)


def run(*arguments: object) -> dict[str, float]:
    """Return a command's elapsed time, its CPU time, and the peak memory of its largest process."""
    command = [sys.executable, "-m", "poincare_hrv", *map(str, arguments)]
    start = time.perf_counter()
    # A small process starts it, since a child's peak memory begins at its parent's.
    measure = (
        "import resource, subprocess, sys; "
        "subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "used = resource.getrusage(resource.RUSAGE_CHILDREN); "
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)"
    )
    cpu, peak = map(
        float, subprocess.check_output([sys.executable, "-c", measure, *command]).split()
    )
    return {"s": time.perf_counter() - start, "CPU s": cpu, "MB": peak}


def write_short_files(folder: Path) -> pd.DataFrame:
    """Write the files, and return their manifest in random order."""
    pieces = []
    for database in DATABASES:
        for record in load_physionet(database):
            edges = np.searchsorted(record.time, np.arange(0, record.time[-1], 300))
            parts = (record.rr[start:stop] for start, stop in pairwise(edges))
            pieces += [(rr, database) for rr in parts if len(rr) > 200 and np.isfinite(rr).all()]
    rows = []
    for number in np.random.default_rng(0).permutation(len(pieces))[: max(SIZES)]:
        rr, database = pieces[number]
        np.savetxt(folder / f"{number}.txt", rr, fmt="%.3f", header="RR (ms)", comments="")
        rows.append((f"{number}.txt", "healthy" if "nsr" in database else "ill", number))
    return pd.DataFrame(rows, columns=["path", "label", "subject"])


def many_short_files(folder: Path) -> pd.DataFrame:
    manifest, costs = write_short_files(folder), {}
    study = ("study", folder / "manifest.csv", "-o", folder / "study", "--families", "time")
    for size in (100, *SIZES):  # the first run compiles
        manifest[:size].to_csv(folder / "manifest.csv", index=False)
        costs["study", size] = run(*study, "--beats", "all", "--skip-unusable")
    manifest[:1000].to_csv(folder / "manifest.csv", index=False)
    costs["check", 1000] = run("check", folder / "manifest.csv", "-o", folder / "check")
    print(f"The page of check has {(folder / 'check/report.html').stat().st_size / 1e6:.1f} MB.")
    return pd.DataFrame(costs).T


def write_nights(folder: Path, hours: int) -> None:
    import edfio
    import wfdb

    for name in NIGHTS:
        record = wfdb.rdrecord(Path(os.environ["POINCARE_HRV_ECG"], "mitdb", name))
        lead = np.tile(record.p_signal[: 1800 * record.fs, 0], 2 * hours)
        edfio.Edf([edfio.EdfSignal(lead, record.fs, label="ECG")]).write(folder / f"{name}.edf")


def long_ecgs(folder: Path) -> pd.DataFrame:
    from distributed import Client, LocalCluster

    features = ("features", folder, "--ecg", "--beats", 300, "--families", "time,ellipse")
    costs = {}
    for hours in HOURS:
        write_nights(folder, hours)
        for jobs in (1, 2) * 3:
            cost = run(*features, "-j", jobs)
            key = hours, f"-j {jobs}"
            costs[key] = min(costs.get(key, cost), cost, key=lambda each: each["s"])
        run(*features, "--cache", folder / ".cache")
        costs[hours, "again, from the cache"] = run(*features, "--cache", folder / ".cache")
        options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
        with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
            on_cluster = (*features, "--scheduler", cluster.scheduler_address)
            run(*on_cluster)  # the workers import and load
            before = sum(client.run(time.process_time).values())
            cost = run(*on_cluster)
            workers = sum(client.run(time.process_time).values()) - before
        costs[hours, "Dask"] = cost | {"client's share": cost["CPU s"] / (cost["CPU s"] + workers)}
    table = pd.DataFrame(costs).T
    table["as fast as -j 1"] = [
        costs[hours, "-j 1"]["s"] / each["s"] for (hours, _), each in costs.items()
    ]
    return table


def main() -> None:
    if "POINCARE_HRV_ECG" in os.environ:
        with tempfile.TemporaryDirectory() as folder:
            show("Eight long EDFs, by their hours", long_ecgs(Path(folder)))
    with tempfile.TemporaryDirectory() as folder:
        show("Five-minute files, on all cores", many_short_files(Path(folder)))


if __name__ == "__main__":
    main()
