"""Kernels: loops that Numba compiles, or that run as they are written when the input is tiny.

A kernel must give the same result both ways. In plain Python, 0 / 0 raises, so divide with
``points.ratio`` or by a NumPy number. The sum of two NumPy booleans is True there and not 2, so
convert them to integers first.
"""

import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, update_wrapper
from types import FunctionType
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Up to here, plain Python costs about a second more than machine code that is already cached.
_MOST_BEATS_INTERPRETED = 1600
# The fixed cost of a window, as the number of intervals that take the same time.
_BEATS_PER_WINDOW = 100


class Kernel:
    """A function that is compiled at its first call. Until then, Numba is not even imported."""

    #: Whether all kernels run as plain Python, in every thread; see :func:`interpreted`.
    interpret: ClassVar[bool] = False
    #: Each is called whenever a kernel is not in the cache, and so is about to be compiled.
    before_compiling: ClassVar[list[Callable[[], None]]] = []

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
        if not Kernel.interpret:
            return self.compiled(*arguments, **named)
        given = (*arguments, *named.values())
        saved = [(a, a.copy()) for a in given if isinstance(a, np.ndarray) and a.flags.writeable]
        try:
            with np.errstate(all="ignore"):
                return self._plain(*arguments, **named)
        except (ArithmeticError, ValueError):  # where machine code gives NaN or infinity
            for array, before in saved:
                array[...] = before
            return self.compiled(*arguments, **named)

    def __reduce__(self) -> str | tuple[Any, ...]:
        if self._token is None:
            return self.py_func.__qualname__
        # joblib and Dask send the function's code. Plain pickle looks it up by its name.
        return _received, (self._token, self.py_func, self.targetoptions["fastmath"])

    @cached_property
    def compiled(self) -> Any:
        """Numba's dispatcher."""
        from .kernel_cache import attach_cache

        dispatcher = _import_numba().njit(cache=False, **self.targetoptions)(self.py_func)
        if dispatcher is not self.py_func:  # under NUMBA_DISABLE_JIT, the two are the same
            attach_cache(dispatcher, self, Kernel.before_compiling)
        # If two threads get here at once, both must use one dispatcher. Compiled callers hold
        # only a weak reference to it.
        return vars(self).setdefault("compiled", dispatcher)

    @property
    def _numba_type_(self) -> Any:
        """Lets a user's own Numba function call a kernel before :func:`_import_numba` has run."""
        return _import_numba().typeof(self.compiled)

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


_RECEIVED: dict[str, Kernel] = {}


def _received(token: str, function: Any, fastmath: set[str] | bool) -> Kernel:
    """Return a kernel from another process, and the same one for each job, so it compiles once."""
    return _RECEIVED.setdefault(token, Kernel(function, fastmath))


@cache
def _import_numba() -> Any:
    """Import Numba, and tell it that a call of a kernel is a call of that kernel's dispatcher."""
    import numba
    from numba.extending import typeof_impl

    typeof_impl.register(Kernel, lambda kernel, context: numba.typeof(kernel.compiled))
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
    """Announce a batch of intervals. A large one ends :func:`interpreted` early."""
    if n_beats + n_windows * _BEATS_PER_WINDOW > _MOST_BEATS_INTERPRETED:
        Kernel.interpret = False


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
