"""What a user waits for: the first use, a command's start, one window, one file and a study.

Usage: python -m experiments.waiting [PYTHON]

PYTHON, or else $POINCARE_HRV_RELEASED, is the interpreter of an environment that has release 0.2.0.
Without one, reading and the study are timed alone.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from poincare_hrv import make_feature_union, make_windows
from poincare_hrv.datasets import load_physionet

from .common import show
from .timing import best_of, gap_free_windows

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
PROGRAMS = {
    "imports.py": "import sklearn, pandas",
    "union.py": """
import sys, numpy
from poincare_hrv import make_feature_union
make_feature_union().fit_transform(numpy.load("day.npy")[: int(sys.argv[1])])
""",
    "reading.py": """
import timeit
from poincare_hrv import make_feature_union, read_rr
union, X = make_feature_union(), [read_rr("short.txt").rr]
union.transform(100 * X)
for work in lambda: read_rr("short.txt"), lambda: union.transform(X):
    print(min(timeit.repeat(work, number=20, repeat=20)) / 20)
""",
    "parse.py": "from poincare_hrv.datasets import load_task; load_task('chf')",
}
Runner = Callable[..., str]


def run(folder: Path, python: str, arguments: str, **variables: str) -> str:
    """Run Python with these arguments in the folder, and return what it prints."""
    variables["PYTHONDONTWRITEBYTECODE"] = ""  # an installed package has its byte code
    options = {"cwd": folder, "env": os.environ | variables, "capture_output": True, "text": True}
    return subprocess.run([python, *arguments.split()], check=True, **options).stdout


def write_inputs(folder: Path) -> None:
    rr = load_physionet("fantasia")[0].rr
    rr = rr[~np.isnan(rr)]
    for name, count in (("short", 300), ("medium", 900), ("long", 3600)):
        np.savetxt(folder / f"{name}.txt", rr[:count], fmt="%.0f")
    np.save(folder / "day.npy", make_windows(load_physionet("nsr2db")[0], beats=300).X)
    for name, text in PROGRAMS.items():
        (folder / name).write_text(text)


def start_up(folder: Path, python: Runner) -> None:
    def first(arguments: str) -> Callable[[], object]:
        """Each run starts with no machine code, as after installing."""
        return lambda: python(arguments, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder))

    def later(arguments: str) -> Callable[[], object]:
        return partial(python, arguments, NUMBA_CACHE_DIR=str(folder / "cache"))

    later("-m poincare_hrv features long.txt")()
    works = {
        "import sklearn, pandas": later("imports.py"),
        "Python, one window, first": first("union.py 1"),
        "Python, a day of windows, first": first("union.py 1000"),
        "Python, a day of windows, later": later("union.py 1000"),
        "--help": later("-m poincare_hrv --help"),
        "features, 300 beats, first": first("-m poincare_hrv features short.txt"),
        "features, 900 beats, later": later("-m poincare_hrv features medium.txt"),
        "features, 3,600 beats, later": later("-m poincare_hrv features long.txt"),
        "plot, 300 beats, first": first("-m poincare_hrv plot short.txt"),
        "report, 300 beats, first": first("-m poincare_hrv report short.txt"),
    }
    times = pd.Series(best_of(3, *works.values(), clock=time.perf_counter), index=list(works))
    show("Elapsed", pd.DataFrame({"s": times, "over the imports": times / times.iloc[0]}))


def one_window() -> None:
    union, rows = make_feature_union(), {}
    for database in ("nsr2db", "fantasia"):
        X = gap_free_windows(load_physionet(database), 300, 1000)
        alone, batch = best_of(
            5,
            lambda X=X: [union.transform(window) for window in X[:, np.newaxis]],
            lambda X=X: union.transform(X),
        )
        rows[database] = 1e6 * alone / len(X), 1e6 * batch / len(X), alone / batch
    table = pd.DataFrame(rows, index=["alone µs", "in a batch µs", "ratio"])
    show("One window of 300 beats through the default union", table.T)


def reading(releases: dict[str, Runner]) -> None:
    rounds = [[each("reading.py").split() for each in releases.values()] for _ in range(3)]
    best = 1000 * np.array(rounds, dtype=float).min(axis=0)
    table = pd.DataFrame(best, list(releases), ["reading ms", "measuring ms"])
    table["ratio"] = table["reading ms"] / table["measuring ms"]
    show("A text file of 300 intervals", table)


def study(folder: Path, releases: dict[str, Runner]) -> None:
    def task(python: Runner, name: str) -> None:
        output = Path(tempfile.mkdtemp(dir=folder)).name
        python(f"-m poincare_hrv study --task {name} --jobs 1 -o {output}")

    for python in releases.values():  # so that all is compiled and parsed
        task(python, "age")
        python("parse.py")
    works = [partial(task, python, "chf") for python in releases.values()]
    times = pd.Series(best_of(2, *works), index=list(releases))
    table = pd.DataFrame({"s": times, "share of the last row": times / times.iloc[-1]})
    show("study --task chf on one thread", table)


def main(released: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_inputs(folder)
        releases = {"this release": partial(run, folder, sys.executable, **ONE_THREAD)}
        if released := released or os.environ.get("POINCARE_HRV_RELEASED"):
            # The two releases would replace each other's parsed records in one cache.
            own = ONE_THREAD | {"PYTHONPATH": "", "POINCARE_HRV_CACHE": str(folder / "released")}
            releases["0.2.0"] = partial(run, folder, str(Path(released).absolute()), **own)
        start_up(folder, partial(run, folder, sys.executable))
        one_window()
        reading(releases)
        study(folder, releases)


if __name__ == "__main__":
    main(*sys.argv[1:2])
