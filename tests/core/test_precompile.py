"""The first use: little work compiles nothing, and much work compiles each kernel once."""

import os
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose

from poincare_hrv import make_feature_union
from tests.series import simulated_window

FAMILIES = ["ellipse", "ccm", "asymmetry", "fragmentation"]


@pytest.fixture
def first_use(tmp_path):
    """Return a function that runs a program with an empty cache, and gives its two outputs."""
    np.save(tmp_path / "X.npy", [simulated_window(seed) for seed in range(20)])
    # Numba's log names each file of machine code that it writes.
    settings = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DEBUG_CACHE": "1"}

    def run(program):
        start = "import numpy as np; from poincare_hrv import *; X = np.load('X.npy')\n"
        start += f"union = make_feature_union({FAMILIES})\n"
        command = [sys.executable, "-u", "-c", start + program]
        options = {"cwd": tmp_path, "env": os.environ | settings, "text": True, "check": True}
        done = subprocess.run(command, capture_output=True, **options)
        return done.stdout, done.stderr

    return run


def test_one_window_compiles_nothing_and_gives_the_same(first_use, tmp_path):
    _, messages = first_use("np.save('found', union.fit_transform(X[:1]))")
    assert not messages
    assert not list(tmp_path.rglob("*.nbc"))
    expected = make_feature_union(FAMILIES).fit_transform([simulated_window(0)])
    assert_allclose(np.load(tmp_path / "found.npy"), expected, 1e-9, 1e-9)


def test_a_batch_says_that_it_compiles_and_the_next_run_is_silent(first_use, tmp_path):
    program = "np.save('found', union.fit_transform(X))"
    assert first_use(program)[1].count("Compiling for this machine") == 1
    expected = make_feature_union(FAMILIES).fit_transform(np.load(tmp_path / "X.npy"))
    assert_allclose(np.load(tmp_path / "found.npy"), expected, 1e-12)
    log, messages = first_use(program)
    assert not messages
    assert "data saved" not in log


def test_workers_compile_each_kernel_once_between_them(first_use, tmp_path):
    log, _ = first_use(
        "from joblib import Parallel, delayed\n"
        "Parallel(2)(delayed(union.fit_transform)(X) for _ in range(2))"
    )
    saved = Counter(line for line in log.splitlines() if "data saved" in line)
    assert set(saved.values()) == {1}
    assert len(saved) == len(list(tmp_path.rglob("*.nbc")))
