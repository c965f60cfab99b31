"""Kernels: loops that Numba compiles, or that run as they are written when the input is tiny.

A kernel must give the same result both ways. In plain Python, 0 / 0 raises, so divide with
``points.ratio`` or by a NumPy number. The sum of two NumPy booleans is True there and not 2, so
convert them to integers first.
"""

import gc
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, ClassVar, Literal, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Up to here, plain Python is quicker than loading machine code that is already cached.
_MOST_BEATS_INTERPRETED = 1100
# Up to here it takes about a second, which is far less than compiling.
_MOST_BEATS_UNCOMPILED = 1600
# The fixed cost of a window, as the number of intervals that take the same time.
_BEATS_PER_WINDOW = 100
# A kernel whose work was not announced is judged by the size of its arguments.
_MOST_VALUES_UNCOMPILED = 10_000


class NotCachedError(Exception):
    """A kernel has no machine code for its arguments yet."""

    def __init__(self, lock_file: Path | None) -> None:
        #: Whoever compiles it holds this file. None if there is no cache to share the result by.
        self.lock_file = lock_file


class _ThisThread(threading.local):
    is_compiling = False
    is_announced = False
    compiles: Literal["always", "unless busy", "never"] = "always"


_this_thread = _ThisThread()


class Kernel:
    """A function that is compiled when that pays. Numba is imported at its first call."""

    #: Whether all kernels run as plain Python, in every thread; see :func:`interpreted`.
    interpret: ClassVar[bool] = False
    #: For how many more seconds our kernels may run as plain Python where they are not cached.
    #: A large batch ends that at once.
    seconds_uncompiled: ClassVar[float] = 3.0

    def __init__(self, function: Any, fastmath: set[str] | bool) -> None:
        update_wrapper(self, function)
        self.py_func = function
        # A kernel of a notebook, a script or a function cannot be imported by another process.
        self._token = None
        if function.__module__ == "__main__" or "<locals>" in function.__qualname__:
            self._token = uuid.uuid4().hex
            function.__qualname__ = f"{function.__qualname__.removesuffix('.py_func')}.py_func"
        # NumPy's error model makes 0 / 0 a NaN, which is what an undefined index should be.
        self.targetoptions = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if Kernel.interpret:
            return self._run_plain(arguments, named)
        try:
            return self.compiled(*arguments, **named)
        except NotCachedError as miss:
            lock_file = miss.lock_file
        sizes = [each.size for each in arguments if isinstance(each, np.ndarray)]
        is_small = max(sizes, default=0) <= _MOST_VALUES_UNCOMPILED
        if is_small and Kernel.seconds_uncompiled > 0 and is_ours(self.py_func):
            return self._run_plain(arguments, named)
        with _compiling(lock_file):
            return self.compiled(*arguments, **named)

    def _run_plain(self, arguments: tuple[Any, ...], named: dict[str, Any]) -> Any:
        given, start = (*arguments, *named.values()), time.perf_counter()
        saved = [(a, a.copy()) for a in given if isinstance(a, np.ndarray) and a.flags.writeable]
        try:
            with np.errstate(all="ignore"):
                return self._plain(*arguments, **named)
        except (ArithmeticError, ValueError):  # where machine code gives NaN or infinity
            for array, before in saved:
                array[...] = before
            with _compiling(None):
                return self.compiled(*arguments, **named)
        finally:
            Kernel.seconds_uncompiled -= time.perf_counter() - start

    def __reduce__(self) -> str | tuple[Any, ...]:
        if self._token is None:
            return self.py_func.__qualname__
        # joblib and Dask send the function's code. Plain pickle looks it up by its name.
        return _received, (self._token, self.py_func, self.targetoptions["fastmath"])

    @cached_property
    def compiled(self) -> Any:
        """Numba's dispatcher for calls from Python. Its machine code is cached on disk."""
        from .kernel_cache import attach_cache

        dispatcher = self._dispatcher()
        if dispatcher is not self.py_func:  # under NUMBA_DISABLE_JIT, the two are the same
            attach_cache(dispatcher, self, _report_miss)
        # If two threads get here at once, both must use one dispatcher.
        return vars(self).setdefault("compiled", dispatcher)

    @cached_property
    def embedded(self) -> Any:
        """The dispatcher for calls from machine code, which takes less compiling."""
        # Compiled callers hold only a weak reference to it, so two threads must not make two.
        return vars(self).setdefault("embedded", self._dispatcher(no_cpython_wrapper=True))

    def _dispatcher(self, **options: bool) -> Any:
        njit = _import_numba().njit(no_cfunc_wrapper=True, **options, **self.targetoptions)
        return njit(self.py_func)

    @property
    def _numba_type_(self) -> Any:
        """Lets a user's own Numba function call a kernel before :func:`_import_numba` has run."""
        return _import_numba().typeof(self.embedded)

    @cached_property
    def _plain(self) -> Callable[..., Any]:
        """The Python function, calling those of other kernels directly."""
        function, names = self.py_func, dict(self.py_func.__globals__)
        for name in function.__code__.co_names:
            if isinstance(callee := names.get(name), Kernel) and callee is not self:
                names[name] = callee._plain
        return FunctionType(
            function.__code__, names, None, function.__defaults__, function.__closure__
        )


def is_ours(definition: Any) -> bool:
    """Whether a function or class is this package's."""
    return bool(definition.__module__.startswith("poincare_hrv."))


def _report_miss(lock_file: Path | None) -> None:
    if not _this_thread.is_compiling:
        raise NotCachedError(lock_file)
    announce_compiling()


@cache
def announce_compiling() -> None:
    """Say, once in a process, why there is a wait."""
    from .progress import tell

    tell("Compiling for this machine, in up to half a minute. Each function is compiled only once.")


@contextmanager
def _compiling(lock_file: Path | None) -> Iterator[None]:
    """Let this thread compile. If another process is at it, wait, and its result is loaded."""
    from filelock import FileLock, Timeout

    if _this_thread.compiles == "never":
        raise NotCachedError(lock_file)
    lock: Any = nullcontext()
    try:
        if lock_file:
            lock = FileLock(lock_file).acquire(blocking=_this_thread.compiles == "always")
    except Timeout:
        raise NotCachedError(lock_file) from None
    except (OSError, NotImplementedError):  # without locks, each process compiles for itself
        pass
    was_collecting, _this_thread.is_compiling = gc.isenabled(), True
    gc.disable()  # searching Numba's many objects for garbage would take a tenth of the time
    try:
        with lock:
            yield
    finally:
        _this_thread.is_compiling = False
        if was_collecting:
            gc.enable()


@contextmanager
def compiling_only(when: Literal["unless busy", "never"]) -> Iterator[None]:
    """Let a kernel raise NotCachedError where it would compile, or wait for another process."""
    before, _this_thread.compiles = _this_thread.compiles, when
    try:
        yield
    finally:
        _this_thread.compiles = before


_RECEIVED: dict[str, Kernel] = {}


def _received(token: str, function: Any, fastmath: set[str] | bool) -> Kernel:
    """Return a kernel from another process, and the same one for each job, so it compiles once."""
    return _RECEIVED.setdefault(token, Kernel(function, fastmath))


@cache
def _import_numba() -> Any:
    """Import Numba, and tell it that a call of a kernel is a call of that kernel's dispatcher."""
    import numba
    from numba.extending import typeof_impl

    typeof_impl.register(Kernel, lambda kernel, context: numba.typeof(kernel.embedded))
    return numba


@contextmanager
def interpreted(wanted: bool = True) -> Iterator[None]:
    """Run kernels as plain Python, far more slowly but at once, until a large batch comes.

    Results agree with the compiled ones up to rounding, since sums are taken in another order.
    The setting holds for the whole process, so only the command line uses it.
    """
    before, Kernel.interpret = Kernel.interpret, wanted
    try:
        yield
    finally:
        Kernel.interpret = before


def expect_beats(n_beats: int, n_windows: int = 1) -> None:
    """Announce a batch of intervals. A large one ends the use of plain Python."""
    work = 0 if _this_thread.is_announced else n_beats + n_windows * _BEATS_PER_WINDOW
    if work > _MOST_BEATS_INTERPRETED:
        Kernel.interpret = False
    if work > _MOST_BEATS_UNCOMPILED:
        Kernel.seconds_uncompiled = 0.0


@contextmanager
def counted_as(n_beats: int) -> Iterator[None]:
    """Announce the work within as so many intervals, whatever its own batches announce."""
    expect_beats(n_beats)
    before, _this_thread.is_announced = _this_thread.is_announced, True
    try:
        yield
    finally:
        _this_thread.is_announced = before


def kernel(function: Function) -> Function:
    """Compile a function with Numba on first use, cache it on disk, and release the GIL.

    Parameters
    ----------
    function : callable
        It may use NumPy arrays, numbers and other kernels.

    Returns
    -------
    callable
        It also works in other processes, even if it was defined in a notebook.
    """
    return cast(Function, Kernel(function, fastmath=False))


def summing_kernel(function: Function) -> Function:
    """Like :func:`kernel`, but sums may be reordered, which lets them use vector instructions.

    NaN keeps its meaning. Remove NaN before summing, as ``points`` does. Otherwise a row's padding
    changes the order of the sum, and with it the last digit.
    """
    return cast(Function, Kernel(function, fastmath={"reassoc", "contract"}))


def in_plain_python(quicker: Callable[..., Any]) -> Callable[[Function], Function]:
    """Give a kernel a stand-in for when it is not compiled, such as a built-in function."""

    def decorate(compiled: Function) -> Function:
        vars(compiled)["_plain"] = quicker
        return compiled

    return decorate
