"""A cached kernel never outlives a change to what it was compiled from."""

import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import caching
from numba.core.dispatcher import Dispatcher

from poincare_hrv.core import kernel_cache
from poincare_hrv.core.compiled import Kernel, kernel, summing_kernel
from poincare_hrv.core.kernel_cache import fingerprint

HEAD = "from poincare_hrv.core.compiled import kernel\n"
PROGRAM = "import outer; print(outer.total(1), sum(outer.total.compiled.stats.cache_hits.values()))"


def write_kernels(folder):
    (folder / "inner.py").write_text(
        f"{HEAD}from sizes import WIDTH\n@kernel\ndef scaled(x): return x * WIDTH"
    )
    (folder / "outer.py").write_text(
        f"{HEAD}import inner\n@kernel\ndef total(x): return inner.scaled(x) + 1"
    )


@pytest.mark.parametrize("place", ["beside the source", "NUMBA_CACHE_DIR"])
def test_a_constant_two_files_away_recompiles_and_leaves_no_old_files(tmp_path, place):
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1", "NUMBA_CACHE_DIR": ""}
    if place == "NUMBA_CACHE_DIR":
        environment[place] = str(tmp_path / "elsewhere")

    def run(width):
        (tmp_path / "sizes.py").write_text(f"WIDTH = {width}")
        options = {"cwd": tmp_path, "env": environment, "text": True}
        return subprocess.check_output([sys.executable, "-c", PROGRAM], **options).split()

    write_kernels(tmp_path)
    assert [run(2), run(2), run(5)] == [["3", "0"], ["3", "1"], ["6", "0"]]
    assert len(list(tmp_path.rglob("*.nb[ic]"))) == 2  # an index and its code, for the outer one


def made(body="return TABLE[x] + 1", table=(1, 2), default=0, decorator=kernel):
    names = {"TABLE": np.array(table), "__name__": "made"}
    exec(f"def inner(x, y={default}): {body}\ndef outer(x): return [inner(i) for i in x]", names)
    names["inner"] = decorator(names["inner"])
    return fingerprint(kernel(names["outer"]))


@pytest.mark.parametrize(
    "change",
    [
        {"body": "return TABLE[x] + 2"},
        {"body": "return TABLE[x] - 1"},
        {"table": (1, 3)},
        {"default": 1},
        {"decorator": summing_kernel},
    ],
)
def test_each_kind_of_change_to_a_callee_changes_the_fingerprint(change):
    assert made() == made() != made(**change)


def test_files_of_earlier_releases_are_deleted_but_not_a_users(tmp_path, monkeypatch):
    (source := tmp_path / "own.py").write_text("def double(x): return 2 * x\ndef other(x): ...")
    kept = f"own.other-{'a' * 16}.py311.nbi"
    old = ["own.other-12.py311.nbi", f"own.gone-{'a' * 16}.py311.1.nbc", "moved.f-3.py311.nbi"]

    def compile_and_list():
        names = {"__name__": "builtins"}
        exec(compile(source.read_text(), source, "exec"), names)
        double = kernel(names["double"])
        folder = Path(double.compiled.stats.cache_path)
        for file in folder.iterdir():
            file.unlink()
        for name in (kept, *old):
            (folder / name).touch()
        assert double(2) == 4
        return {file.name for file in folder.iterdir() if "double" not in file.name}

    assert compile_and_list() == {kept, *old}
    monkeypatch.setattr(kernel_cache, "_PACKAGE", tmp_path)
    assert compile_and_list() == {kept}


@pytest.fixture
def run_anew(tmp_path, monkeypatch):
    """Return a function that imports the two kernels afresh, and gives ``WIDTH + 1`` by them."""
    write_kernels(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(kernel_cache, "_not_warned_yet", threading.Lock())

    def run(width):
        (tmp_path / "sizes.py").write_text(f"WIDTH = {width}")
        try:
            return __import__("outer").total(1)
        finally:
            for name in ("sizes", "inner", "outer"):
                del sys.modules[name]

    return run


def remove_a_class(patch):
    patch.delattr(caching, "CompileResultCacheImpl")


def change_the_constructor(patch):
    patch.setattr(caching.Cache, "__init__", lambda self, function, options: None)


def ignore_our_file_names(patch):
    construct = caching.Cache.__init__

    def with_its_own_names(self, function):
        self._impl_class = caching.CompileResultCacheImpl
        construct(self, function)

    patch.setattr(caching.Cache, "__init__", with_its_own_names)


def change_loading(patch):
    patch.setattr(caching.Cache, "load_overload", lambda self, signature, context, flags: None)


def change_saving(patch):
    patch.setattr(caching.Cache, "save_overload", lambda self, signature, data, flags: None)


def ignore_our_cache(patch):
    fixed = property(lambda self: caching.NullCache(), lambda self, cache: None)
    patch.setattr(Dispatcher, "_cache", fixed, raising=False)


def call_a_new_method(patch):
    compile_ = Dispatcher.compile

    def prepare_and_compile(self, signature):
        self._cache.prepare(signature)
        return compile_(self, signature)

    patch.setattr(caching._Cache, "prepare", lambda self, signature: None, raising=False)
    patch.setattr(Dispatcher, "compile", prepare_and_compile)


@pytest.mark.parametrize(
    "change",
    [
        remove_a_class,
        change_the_constructor,
        ignore_our_file_names,
        change_loading,
        change_saving,
        ignore_our_cache,
        call_a_new_method,
    ],
)
def test_a_change_to_numbas_private_classes_costs_the_cache_and_one_warning(
    change, run_anew, monkeypatch
):
    change(monkeypatch)
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert [run_anew(2), run_anew(5)] == [3, 6]
    (warning,) = caught
    assert "cache of compiled code does not work" in str(warning.message)


def test_a_damaged_cache_file_costs_only_time(run_anew, tmp_path):
    assert run_anew(2) == 3
    for file in tmp_path.rglob("*.nbc"):
        file.write_bytes(b"damaged")
    with pytest.warns(UserWarning, match="cache of compiled code"):
        assert run_anew(2) == 3


@pytest.mark.filterwarnings("error")
def test_kernels_call_each_other_if_numba_stops_asking_for_their_type(run_anew, monkeypatch):
    monkeypatch.delattr(Kernel, "_numba_type_")
    assert run_anew(2) == 3


def test_a_users_numba_function_can_be_the_first_to_call_a_kernel():
    program = (
        "import numba; from poincare_hrv.core.points import direction\n"
        "assert numba.njit(lambda change: direction(change))(-5.0) == -1"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.skipif(sys.version_info < (3, 12), reason="cached_property has a lock before 3.12")
def test_threads_that_start_a_kernel_at_once_share_its_dispatcher(monkeypatch):
    both_there = threading.Barrier(2, timeout=30)
    monkeypatch.setattr(kernel_cache, "attach_cache", lambda *arguments: both_there.wait())
    double = kernel(lambda x: 2 * x)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: double.compiled, range(2))
    assert first is second
