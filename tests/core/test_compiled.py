"""Kernels give the same in plain Python as compiled, and a short file never waits for Numba."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from poincare_hrv import DFAIndices, EntropyIndices, SpectralIndices, extract_features, save_model
from poincare_hrv.cli.console import plain_messages
from poincare_hrv.core.compiled import Kernel, announce_compiling, interpreted, kernel
from tests.cohorts import quick_study
from tests.series import simulated_window
from tests.test_estimators import DEGENERATE, EVERY_ESTIMATOR

ECTOPIC = simulated_window(3, 90, fs=360)
ECTOPIC[10::12] *= 0.6
ECTOPIC[11::12] *= 1.4
WINDOWS = {
    **{name: rr[-40:] for name, rr in DEGENERATE.items()},
    # Without the -1e300, whose sum with 1e300 leaves whatever the order of adding makes of it.
    "absurdly large": np.append(simulated_window(0, 40), [1e300, 5.0]),
    "plain": simulated_window(0, 130),
    "gappy": simulated_window(1, 130, fs=128, gaps=0.06),
    "half missing": simulated_window(2, 60, fs=250, gaps=0.5),
    "ectopic": ECTOPIC,
    "three beats": np.array([800.0, 810.0, 790.0]),
    "ramp": np.arange(700.0, 740.0),
    "zeros": np.zeros(20),
}
ESTIMATORS = {
    **{key: kind() for key, kind in EVERY_ESTIMATOR.items()},
    "long templates": EntropyIndices(m=4, tolerance=1),
    "unbridged": SpectralIndices(gaps="skip"),
    "small boxes": DFAIndices(short=(3, 5), long=(5, 9)),
}
# The same loops as by default, fewer times.
ESTIMATORS["grid"].set_params(n=[2, 17, 100, 200])
ESTIMATORS["generalized"].set_params(max_order=12, orders=[2, 5])
ESTIMATORS["long_term"].set_params(segment=20)


@pytest.fixture
def forbid_compiling(monkeypatch):
    """Return a function after whose call any use of machine code fails the test."""
    refusal = property(lambda self: pytest.fail(f"{self.__name__} needed compiling"))
    return lambda: monkeypatch.setattr(Kernel, "compiled", refusal)


@pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS.keys())
@pytest.mark.filterwarnings("error")
def test_plain_python_agrees_with_machine_code(estimator, forbid_compiling):
    expected = {name: estimator.transform([rr]) for name, rr in WINDOWS.items()}
    forbid_compiling()
    with interpreted():
        for name, rr in WINDOWS.items():
            # Third moments of a million ms³ leave 1e-7 where they cancel.
            assert_allclose(estimator.transform([rr]), expected[name], 1e-7, 1e-6, err_msg=name)


@kernel
def count_and_divide(calls, a, b):
    calls[0] += 1
    return a / b


def test_what_raises_in_plain_python_is_compiled_and_starts_afresh():
    calls = np.zeros(1)
    with interpreted():
        assert count_and_divide(calls, 1, 0) == np.inf
    assert calls[0] == 1


def test_the_command_says_once_that_it_compiles(capsys):
    announce_compiling.cache_clear()
    names = {"__name__": "made"}
    exec("def one(): return 1\ndef two(): return 2", names)  # without a file, so never cached
    with plain_messages():
        assert kernel(names["one"])() + kernel(names["two"])() == 3
    assert capsys.readouterr().err.count("Compiling") == 1


@pytest.mark.parametrize(("step", "stays_plain"), [(100, True), (1, False)])
def test_overlapping_windows_count_as_a_large_batch(step, stays_plain):
    with interpreted():
        extract_features([simulated_window(0)], beats=100, step=step, families="time")
        assert Kernel.interpret == stays_plain
    assert not Kernel.interpret


@pytest.mark.parametrize(
    ("command", "n_beats", "needs_numba"),
    [
        ("features --families all --filters adaptive,edbscan", 100, False),
        ("plot -o out.png --filters adaptive", 100, False),
        ("report", 100, False),
        ("predict --explain model.phrv", 100, False),
        ("plot -o out.png --filters adaptive", 2500, True),
    ],
)
def test_the_command_loads_numba_only_for_a_long_file(tmp_path, command, n_beats, needs_numba):
    np.savetxt(tmp_path / "rr.txt", simulated_window(0, n_beats), fmt="%d")
    if "predict" in command:
        save_model(quick_study().model, tmp_path / "model.phrv")
    program = [sys.executable, "-X", "importtime", "-m", "poincare_hrv", *command.split(), "rr.txt"]
    done = subprocess.run(program, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (" numba.core\n" in done.stderr) == needs_numba
