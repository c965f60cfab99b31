"""Compiling the kernels of several filters and families side by side.

Each process tries the steps on a small window, and passes over those whose kernels another process
is compiling. They share the results through the cache on disk.
"""

import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
from joblib import cpu_count

from .compiled import Kernel, NotCachedError, announce_compiling, compiling_only, is_ours
from .progress import with_progress

# The slowest family takes about a fifth of the time of all, so more would not help.
_MOST_HELPERS = 4
_STEPS_PER_HELPER = 3
_HELPER_PROGRAM = f"from {__name__} import help_compile; help_compile()"

_tried: set[type] = set()
_one_thread_at_a_time = threading.RLock()


def compile_together(steps: Sequence[Any]) -> None:
    """Make the machine code of these steps ready, with the help of idle cores if it is new."""
    if len(steps) < 2 or Kernel.interpret or Kernel.seconds_uncompiled > 0:
        return
    with _one_thread_at_a_time, ExitStack() as helpers:
        if not (new := {type(step): step for step in steps if type(step) not in _tried}):
            return
        _tried.update(new)
        with compiling_only("never"):
            misses = [(step, _try(step)) for kind, step in new.items() if is_ours(kind)]
        locks = {type(step): miss.lock_file for step, miss in misses if miss and miss.lock_file}
        if not (missing := [new[kind] for kind in locks]):
            return
        announce_compiling()
        # The workers of a parallel job help each other, and a frozen program cannot start Python.
        is_alone = multiprocessing.parent_process() is None and not hasattr(sys, "frozen")
        n_helpers = min(cpu_count() - 1, len(missing) // _STEPS_PER_HELPER, _MOST_HELPERS)
        for _ in range(n_helpers if is_alone else 0):
            _start_helper(missing, helpers)
        shows = is_alone or _is_first(min(locks.values()).with_name("progress.lock"), helpers)
        for _ in with_progress(_compiled(missing), len(missing), "Compiling", shows):
            pass


def _is_first(lock_file: Path, stack: ExitStack) -> bool:
    """Tell whether no other worker holds this file, and hold it until ``stack`` ends."""
    from filelock import FileLock

    with suppress(OSError, NotImplementedError):  # a Timeout is an OSError
        stack.enter_context(FileLock(lock_file).acquire(blocking=False))
        return True
    return False


def help_compile() -> None:
    """Compile those of the steps on standard input that no other process has begun."""
    Kernel.seconds_uncompiled = 0.0
    with compiling_only("unless busy"):
        for step in pickle.load(sys.stdin.buffer):
            _try(step)


def _compiled(steps: list[Any]) -> Iterator[Any]:
    """Yield each step once it is ready. Those that other processes have begun come last."""
    begun_elsewhere = []
    for step in steps:
        with compiling_only("unless busy"):
            is_busy = _try(step) is not None
        if is_busy:
            begun_elsewhere.append(step)
        else:
            yield step
    for step in begun_elsewhere:
        _try(step)
        yield step


def _try(step: Any) -> NotCachedError | None:
    """Run a step on a window with a gap, and return the error if it lacks machine code."""
    window = 800 + 50 * np.sin(np.arange(120.0))
    window[60] = np.nan
    try:
        with suppress(ValueError):  # a step that needs beat flags has no kernel
            step.transform(window[np.newaxis])
    except NotCachedError as miss:
        return miss
    return None


def _start_helper(steps: list[Any], stack: ExitStack) -> None:
    """Start a process that ends with ``stack``. If it fails, this one does its share too."""
    with suppress(OSError, pickle.PicklingError):
        helper = subprocess.Popen(
            [sys.executable, "-P", "-c", _HELPER_PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
        stack.enter_context(helper)
        stack.callback(helper.kill)
        assert helper.stdin is not None
        with helper.stdin:
            pickle.dump(steps, helper.stdin)
