"""Signals in NumPy and MATLAB files. The arrays stay on disk, and are read in pieces."""

import mmap
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from typing import IO

import numpy as np

from ...core.arrays import Floats
from ..errors import RRFileError, decoding
from ..formats.arrays import Variables, is_matlab, matlab_variables, npy_variables, rate_among
from ..source import Options
from ..text.names import words
from .channels import SignalFile, check_bytes
from .columns import Column, rank_as_clock, timed_channels
from .kinds import KINDS

_BYTES_AT_ONCE = 2**20
_FEWEST_SAMPLES, _MOST_CHANNELS = 50, 512


def is_array_file(head: bytes) -> bool:
    """Tell .npy, .npz and .mat by their first bytes. A zip file begins with a member's name."""
    name = head[30 : 30 + int.from_bytes(head[26:28], "little")]
    is_npz = head.startswith(b"PK\3\4") and name.endswith(b".npy")
    return is_npz or head.startswith(b"\x93NUMPY") or is_matlab(head)


def open_arrays(file: IO[bytes], options: Options) -> SignalFile:
    """Return the arrays, or the columns of a matrix, that may hold the signal."""
    maps = _Maps()
    content = maps.of(file)
    if is_matlab(content[:256]):
        kind, variables = "MATLAB", matlab_variables(content, maps.inflated)
    elif content[:2] == b"PK":
        kind, variables = "NumPy", _members(file, maps)
    else:
        kind, variables = "NumPy", npy_variables(content, ())
    if np.size(variables.get(("datastart",), ())) > 1:
        raise RRFileError(
            "LabChart has joined this file's channels and blocks into one array. Export it as "
            "text, or export only one channel and block."
        )
    series = list(_series(variables))
    if not series:
        raise RRFileError(f"the {kind} file holds no series of samples. Save a plain array.")
    ranks = {
        number: rank
        for number, (name, values) in enumerate(series)
        if (rank := rank_as_clock(name, number, values[:20_000].astype(np.float64))) is not None
    }
    names = {number: name for number, (name, _) in enumerate(series) if number not in ranks}
    chosen = KINDS[options.signal or "ecg"].candidates(names, options.column)
    # Shorter arrays beside the signal are mostly results, such as its peaks.
    n_rows = max(len(series[number][1]) for number in chosen)
    columns = {
        number: Column(name, partial(maps.read, values, 0))
        for number, (name, values) in enumerate(series)
        if number in chosen and len(values) == n_rows
    }
    stamps = None
    if clocks := [number for number in ranks if len(series[number][1]) == n_rows]:
        name, values = series[min(clocks, key=ranks.__getitem__)]
        stamps = Column(name, partial(maps.read, values, float(values[0])))
    rate = _rate_of(next(iter(columns.values())).name, variables)
    channels, notes = timed_channels(columns, n_rows, stamps, rate, options)
    return SignalFile(kind, channels, notes=notes)


def _rate_of(name: str, variables: Variables) -> float | None:
    """Return an array's own rate, as in ``ppg_fs`` or ``ppg.fs``, or else that of the file."""
    for path, values in variables.items():
        others = [word for word in words(" ".join(path)) if word not in ("fs", "sfreq", "srate")]
        is_own = 0 < len(others) < len(words(" ".join(path))) and set(others) <= set(words(name))
        if is_own and np.size(values) == 1 and (rate := rate_among({("fs",): values})):
            return rate
    interval = variables.get(("isi",), ())  # in ms, as AcqKnowledge exports it
    if name == "data" and np.size(interval) == 1 and (ms := float(np.ravel(interval)[0])) > 0:
        return 1000 / ms
    return rate_among(variables)


def _series(variables: Variables) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each vector, and each row or column of a matrix, whichever is longer."""
    for path, values in variables.items():
        if not isinstance(values, np.ndarray):
            continue
        values = values.squeeze()
        if values.ndim == 1 and len(values) >= _FEWEST_SAMPLES:
            yield ".".join(path), values
        elif values.ndim == 2 and max(values.shape) >= _FEWEST_SAMPLES:
            rows = values if len(values) < values.shape[1] else values.T
            yield from ((".".join(path), row) for row in rows[:_MOST_CHANNELS])


def _members(file: IO[bytes], maps: "_Maps") -> Variables:
    variables: Variables = {}
    with decoding("NumPy file"), zipfile.ZipFile(file) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                content = maps.of_pieces(iter(partial(member.read, _BYTES_AT_ONCE), b""))
            variables |= npy_variables(content, (name.removesuffix(".npy"),))
    return variables


class _Maps:
    """Maps files into memory, and lets go of their pages after each reading."""

    def __init__(self) -> None:
        self._maps: list[mmap.mmap] = []
        self._unpacked = 0

    def of(self, file: IO[bytes]) -> mmap.mmap:
        self._maps.append(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        return self._maps[-1]

    def of_pieces(self, pieces: Iterable[bytes]) -> mmap.mmap:
        with tempfile.TemporaryFile() as file:  # the map keeps it open
            for piece in pieces:
                self._unpacked += file.write(piece)
                check_bytes(self._unpacked)
                self._let_go()
            file.flush()
            return self.of(file)

    def inflated(self, data: memoryview) -> memoryview:
        inflater, step = zlib.decompressobj(), _BYTES_AT_ONCE // 64
        pieces = (inflater.decompress(data[at : at + step]) for at in range(0, len(data), step))
        content = self.of_pieces(pieces)
        if not inflater.eof:
            raise ValueError("a packed variable ends early")
        return memoryview(content)

    def read(self, values: np.ndarray, zero: float, start: int, stop: int) -> Floats:
        part = values[start:stop].astype(np.float64) - zero
        self._let_go()
        return part

    def _let_go(self) -> None:
        if hasattr(mmap, "MADV_DONTNEED"):  # Windows has none
            for each in self._maps:
                each.madvise(mmap.MADV_DONTNEED)
