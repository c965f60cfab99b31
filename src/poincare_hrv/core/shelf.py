"""Recordings whose intervals wait in a temporary file, so that a cohort need not fit in memory."""

import os
import threading
import weakref
from collections.abc import Iterable
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np

from .recording import Recording

# A small cohort never touches the disk.
_BYTES_IN_MEMORY = 16 * 2**20
_ARRAYS = ("rr", "flags", "time")


class Shelf:
    """Holds the arrays of many recordings. Its file goes with the last of them."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        # Windows are cut from one recording after another, so most reads repeat the last one.
        self._last_read: dict[str, tuple[int, np.ndarray]] = {}

    def keep(self, recording: Recording) -> Recording:
        """Return an equal recording, which fetches an array from here whenever it is used."""
        places = {}
        with self._lock:
            for name in _ARRAYS:
                if (array := getattr(recording, name)) is not None:
                    places[name] = self._file.seek(0, os.SEEK_END), array.nbytes, array.dtype
                    self._file.write(array.tobytes())
        shelved = object.__new__(_Shelved)
        vars(shelved).update(
            name=recording.name,
            meta=recording.meta,
            shelf=self,
            places=places,
            length=len(recording),
        )
        return shelved

    def fetch(self, name: str, offset: int, n_bytes: int, dtype: np.dtype) -> np.ndarray:
        """Return a read-only array."""
        with self._lock:
            last_offset, array = self._last_read.get(name, (None, np.empty(0)))
            if last_offset != offset or array.nbytes != n_bytes:
                self._file.seek(offset)
                array = np.frombuffer(self._file.read(n_bytes), dtype)
                self._last_read[name] = offset, array
            return array


class _Shelved(Recording):
    """Whatever is made from it, by slicing, ``replace`` or pickling, is an ordinary recording."""

    def __new__(cls, *arguments: Any, **named: Any) -> Any:
        return Recording(*arguments, **named)

    def __getattr__(self, name: str) -> Any:
        if name not in _ARRAYS:
            raise AttributeError(f"A Recording has no attribute {name!r}.")
        return self.shelf.fetch(name, *self.places[name]) if name in self.places else None

    def __len__(self) -> int:
        return self.length

    def __reduce__(self) -> tuple[Any, ...]:
        return Recording, (self.rr, self.flags, self.time, self.name, self.meta)


def shelved(recordings: Iterable[Recording]) -> list[Recording]:
    """Put each recording on one new shelf as it comes."""
    return list(map(Shelf().keep, recordings))
