"""A folder that keeps each file's beats and features from one run to the next."""

import hashlib
import json
import pickle
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from joblib import Memory

from .versions import installed_versions

#: The cache's own folder, within the one that the user names. Its dot keeps it out of listings.
_FOLDER = ".poincare-hrv-cache"
_DIGEST_BYTES = 32
_active: ContextVar["Cache | None"] = ContextVar("cache", default=None)


class Cache:
    """Values under keys that name everything on which they depend.

    joblib writes each entry aside and then renames it, so jobs can share the folder.
    """

    def __init__(self, folder: Path) -> None:
        try:
            (folder / _FOLDER).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder / _FOLDER).close()
        except OSError as error:
            raise ValueError(
                f"Cannot keep a cache in {folder} ({error.strerror}). Choose another folder."
            ) from None
        # Each version has a folder of its own, or joblib would clear that of another job.
        memory = Memory(folder / _FOLDER / _version(), verbose=-1)
        self._entry = memory.cache(_entry, ignore=["sealed"])
        self._entry.warn = lambda message: None  # a damaged entry needs no traceback on the screen
        try:
            self._entry.check_call_in_cache("", None)
        except ValueError:  # joblib's own record of the function is damaged
            self._entry.clear(warn=False)

    def get(self, key: str) -> Any:
        """Return the value, or None if there is none or it is damaged."""
        try:
            sealed = self._entry(key, None)
        except LookupError:
            return None
        if not isinstance(sealed, bytes) or _seal(key, sealed[_DIGEST_BYTES:]) != sealed:
            return None
        return pickle.loads(sealed[_DIGEST_BYTES:])

    def put(self, key: str, value: Any) -> None:
        """Keep a value, in place of any earlier one."""
        self._entry.call(key, _seal(key, pickle.dumps(value)))


def _entry(key: str, sealed: bytes | None) -> bytes:
    """The function that joblib remembers. Values are computed elsewhere, many at a time."""
    if sealed is None:
        raise LookupError(key)
    return sealed


def _seal(key: str, payload: bytes) -> bytes:
    """Put a checksum before the payload. joblib itself would not notice a changed number."""
    return hashlib.sha256(key.encode() + payload).digest() + payload


def digest_of_values(*parts: Any) -> str:
    """Return one SHA-256 of bytes and of values that JSON can hold."""
    digest = hashlib.sha256()
    for part in parts:
        content = part if isinstance(part, bytes) else json.dumps(part, default=repr).encode()
        digest.update(hashlib.sha256(content).digest())
    return digest.hexdigest()


@cache
def _version() -> str:
    """Name the libraries' versions and our own code, which can change under one version number."""
    sources = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    return digest_of_values(installed_versions(), *sources)[:16]


def active_cache() -> Cache | None:
    """Return the cache of the running job, if it has one."""
    return _active.get()


@contextmanager
def caching(folder: str | Path | None) -> Iterator[None]:
    """Let reading and measuring use a cache in this folder. None changes nothing."""
    if folder is None:
        yield
        return
    token = _active.set(Cache(Path(folder)))
    try:
        yield
    finally:
        _active.reset(token)
