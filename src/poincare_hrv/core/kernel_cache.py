"""A disk cache for kernels that notices every change to what they depend on.

Numba compiles a kernel's constants and callees into it, but watches only the kernel's own file.
Here a digest of all of them is part of the cache file's name, in whichever folder Numba picks.

This takes private classes of Numba. If they change, kernels run without any cache, and one warning
says so.
"""

import hashlib
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

#: It is given the file to lock while compiling, or None if nothing can be cached.
OnMiss = Callable[[Path | None], None]

_PACKAGE = Path(__file__).parents[1]
# Such as "grid._cells-0123456789abcdef.py311.1.nbc". Numba itself puts a line number in the middle.
_CACHE_FILE = re.compile(
    r"(?P<module>\w+)\.(?P<kernel>[\w.]+)-(?P<digest>\w+)\.(?P<python>py\w+)\."
)
_DIGEST_LENGTH = 16
# The first thread that warns takes this lock and keeps it.
_not_warned_yet = threading.Lock()


def fingerprint(function: FunctionType) -> str:
    """Return a digest of a function's code and of every value and function that it reaches."""
    text = "\n".join(_describe(function, (), set()))
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_LENGTH]


def _describe(value: Any, names: tuple[str, ...], seen: set[int]) -> Iterator[str]:
    """Yield text that identifies a value, and is the same in every process.

    ``names`` are the global and attribute names in the function that refers to the value.
    """
    parts: list[Any] = []
    if hasattr(value, "py_func") and not isinstance(value, ModuleType):
        parts = [sorted(value.targetoptions.items()), value.py_func]
    elif isinstance(value, FunctionType):
        yield value.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            names = _names_in(value.__code__)
            parts = [value.__code__, value.__defaults__]
            parts += [cell.cell_contents for cell in value.__closure__ or ()]
            parts += [value.__globals__[name] for name in names if name in value.__globals__]
    elif isinstance(value, CodeType):
        parts = [value.co_code, value.co_names, value.co_consts]
    elif isinstance(value, ModuleType):
        # A library is identified by its version, any other module by the members that are used.
        members = vars(value)
        version = members.get("__version__")
        yield f"{value.__name__} {version}"
        if version is None:
            parts = [members[name] for name in names if name in members]
            names = tuple(name for name in names if not isinstance(members.get(name), ModuleType))
    elif isinstance(value, np.ndarray):
        parts = [value.dtype.str, value.shape, value.tobytes()]
    elif isinstance(value, tuple | list | set | frozenset):
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        parts = sorted(value, key=repr) if isinstance(value, set | frozenset) else list(value)
    elif isinstance(value, type):
        yield f"{value.__module__}.{value.__qualname__}"
        parts = [getattr(value, "_fields", ()), list(getattr(value, "__members__", {}).items())]
    else:
        yield re.sub(r" at 0x\w+", "", repr(value))
    for part in parts:
        yield from _describe(part, names, seen)


def _names_in(code: CodeType) -> tuple[str, ...]:
    inner = [name for each in code.co_consts if type(each) is CodeType for name in _names_in(each)]
    return (*code.co_names, *inner)


def attach_cache(dispatcher: Any, kernel: Any, on_miss: OnMiss) -> None:
    """Give a dispatcher that has no cache one of ours, or warn that this Numba does not allow it.

    ``on_miss`` is called whenever the kernel has to be compiled, and may refuse that by raising.
    """
    with _failure_as_warning():
        cache = KernelCache(kernel, dispatcher._cache, on_miss)
        dispatcher._cache = cache
        if dispatcher.stats.cache_path != cache.cache_path:
            raise AttributeError("the dispatcher ignores the cache that it was given")


class KernelCache:
    """Takes the place of a dispatcher's ``null_cache``, which stores nothing.

    The arguments of Numba's calls are passed on unread, so their signatures may change.
    """

    def __init__(self, kernel: Any, null_cache: Any, on_miss: OnMiss) -> None:
        self._null_cache = null_cache
        self._on_miss = on_miss
        self._source = Path(kernel.py_func.__code__.co_filename)
        self._files: Any = None
        self._name = f"{self._source.stem}.{kernel.py_func.__name__}"
        self.cache_path: str | None = None
        with _failure_as_warning():
            files = _open_files(kernel)
            if files is not None:
                self._files, self.cache_path = files, files.cache_path

    def __getattr__(self, name: str) -> Any:
        """Leave a method that is new to us to the null cache, and stop caching."""
        method = getattr(vars(self).get("_null_cache"), name)
        self._files = None
        _warn_once(f"its cache has an unknown method, {name}")
        return method

    def load_overload(self, *arguments: Any, **named: Any) -> Any:
        """Return the stored machine code, or None if the kernel has to be compiled."""
        found = None
        if self._files is not None:
            with _failure_as_warning(), suppress(OSError):
                found = self._files.load_overload(*arguments, **named)
        if found is None:
            self._on_miss(Path(self.cache_path, f"{self._name}.lock") if self.cache_path else None)
        return found

    def save_overload(self, *arguments: Any, **named: Any) -> None:
        """Store machine code and delete what it outdates. A full disk only costs the cache."""
        if self._files is not None:
            with _failure_as_warning(), suppress(OSError):
                self._files.save_overload(*arguments, **named)
                _delete_outdated(self._files, self._source)


@contextmanager
def _failure_as_warning() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # a change to a private class can show as any error
        _warn_once(f"{type(error).__name__}: {error}")


def _warn_once(cause: str) -> None:
    if _not_warned_yet.acquire(blocking=False):
        warnings.warn(
            f"The cache of compiled code does not work with Numba {numba.__version__} ({cause}). "
            "Results are the same, but each run takes longer, since the code is compiled again.",
            stacklevel=2,
        )


def _open_files(kernel: Any) -> Any:
    """Return Numba's cache with the kernel's digest in its file names, or None for no folder."""
    from numba.core.caching import CompileResultCacheImpl, FunctionCache

    digest = fingerprint(kernel)

    class Naming(CompileResultCacheImpl):
        def get_filename_base(self, *arguments: Any, **named: Any) -> str:
            name = super().get_filename_base(*arguments, **named)
            return re.sub(r"-\w+\.", f"-{digest}.", name)

    class Files(FunctionCache):
        _impl_class = Naming

    try:
        files = Files(kernel.py_func)
    except RuntimeError:  # no cache folder is writable, so each process compiles for itself
        return None
    # Without the digest this would be Numba's own cache, which can return outdated code.
    if digest not in files._impl.filename_base:
        raise AttributeError("the cache's files cannot be renamed")
    return files


def _delete_outdated(files: Any, source: Path) -> None:
    """Delete a kernel's other versions, and whatever this package's earlier releases left."""
    current = _CACHE_FILE.match(f"{files._impl.filename_base}.")
    for file in Path(files.cache_path).glob("*.nb[ic]"):
        if not (current and (found := _CACHE_FILE.match(file.name))):
            continue
        if all(found[part] == current[part] for part in ("module", "kernel", "python")):
            outdated = found["digest"] != current["digest"]
        else:  # beside a user's kernel, other files are not ours to judge
            outdated = source.is_relative_to(_PACKAGE) and _is_orphan(found, source.parent)
        if outdated:
            file.unlink(missing_ok=True)


def _is_orphan(name: re.Match[str], folder: Path) -> bool:
    module = folder / f"{name['module']}.py"
    return (
        len(name["digest"]) != _DIGEST_LENGTH
        or not module.exists()
        or f"def {name['kernel'].rpartition('.')[2]}(" not in module.read_text("utf-8")
    )
