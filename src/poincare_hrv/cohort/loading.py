"""Reading many files: side by side, on a cluster's workers, or not again if the cache has them."""

import os
import tempfile
import traceback
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate, chain
from pathlib import Path
from typing import Any

from joblib import effective_n_jobs

from ..core.cache import active_cache, digest_of_values
from ..core.notes import Note, message_of
from ..core.parallel import can_fork, has_chosen_backend, results_of
from ..core.progress import progress_counter, tell
from ..core.recording import Recording
from ..io.discovery import files_behind
from ..io.errors import NoHeartbeatError, RRFileError
from ..io.files import digest_of
from ..io.reader import read_quietly
from ..io.source import Options

# Rough seconds of work for each file, and for each byte of intervals and of a signal.
_PER_FILE, _PER_BYTE, _PER_SIGNAL_BYTE = 0.004, 2e-7, 3e-8
# The seconds from which on workers pay. Threads would gain little, since reading holds the GIL.
_WORTH_A_FORK, _WORTH_NEW_PROCESSES = 0.5, 5.0
_SECONDS_PER_JOB = 0.2
# The results of one round of jobs are held at once.
_JOBS_PER_WORKER = 16
_NO_BEATS = "no heartbeat was found"


@dataclass(frozen=True)
class Content:
    """What came of reading one file: recordings, or the error that says why there are none."""

    recordings: Sequence[Recording] = ()
    error: Note | None = None


@dataclass(frozen=True)
class _File:
    """A file to read, and how a worker can tell that it sees the same one."""

    path: Path
    #: The size and the time of change of each file that it needs.
    stamps: dict[Path, tuple[int, int] | None]
    #: Their bytes, for a worker that cannot see them.
    sent: dict[Path, bytes] = field(default_factory=dict)

    def is_visible(self) -> bool:
        return all(_stamp(path) == stamp for path, stamp in self.stamps.items())


def failure(error: ValueError, cause: str) -> Note:
    """Return an error as data. ``cause`` completes the words "left out because".

    Errors that one line of code raised are of one kind, so that the command can count them.
    """
    first: BaseException = error
    while first.__context__:
        first = first.__context__
    place = traceback.extract_tb(first.__traceback__)[-1]
    line = getattr(error, "line", None)
    problem = RRFileError(getattr(error, "problem", None) or message_of(error), line).message
    kind = f"failure in {place.name}, line {place.lineno}"
    return Note(kind, "{problem}", severity="error", problem=problem, cause=cause, line=line)


class Loader:
    """Reads files in order. ``digests`` gets the SHA-256 of each, if it is a dict."""

    def __init__(
        self, reading: dict[str, Any], n_jobs: int | None, digests: dict[Path, str] | None = None
    ) -> None:
        self._options = reading
        self._is_signal, self._n_jobs = bool(Options(**reading).signal), n_jobs
        self._cache, self._n_from_cache = active_cache(), 0
        self._digests = {} if digests is None and self._cache else digests

    def read(self, paths: Sequence[Path], progress: bool) -> Iterator[Content]:
        """Yield the content of each file."""
        count_one = progress_counter(len(paths), "Files", progress)
        groups = self._grouped(paths)
        n_jobs = self._n_jobs if self._gains_by_workers(paths) else 1
        size = 1 if effective_n_jobs(n_jobs) == 1 else _JOBS_PER_WORKER * effective_n_jobs(n_jobs)
        for start in range(0, len(groups), size):
            # A round ends before anything is yielded, since the caller may need the workers too.
            contents = dict.fromkeys(chain(*groups[start : start + size]), Content())
            for path, content in self._round(groups[start : start + size], n_jobs, progress):
                contents[path] = content
                count_one()
            if progress and self._cache and start + size >= len(groups):
                tell(f"Files whose beats were in the cache: {self._n_from_cache} of {len(paths)}.")
            yield from contents.values()

    def _round(
        self, groups: list[list[Path]], n_jobs: int | None, progress: bool
    ) -> Iterator[tuple[Path, Content]]:
        files, keys = {}, {}
        for path in chain(*groups):
            behind = files_behind(path, self._is_signal)
            file = _File(path.absolute(), {f.absolute(): _stamp(f) for f in behind or [path]})
            keys[path] = self._key(path, behind)
            if self._cache and keys[path] and (known := self._cache.get(keys[path])):
                self._n_from_cache += 1
                yield path, known
            else:
                files[path] = file
        groups = [left for group in groups if (left := [path for path in group if path in files])]
        is_here = effective_n_jobs(n_jobs) == 1
        options = Options(**self._options, progress=progress and is_here)
        unseen: set[Path] = set()
        if files and not is_here and has_chosen_backend():
            (unseen,) = results_of([partial(_unseen, files)], n_jobs, "processes")

        def job(group: list[Path]) -> Any:
            own = [_with_bytes(files[path]) if path in unseen else files[path] for path in group]
            return partial(_read_all, own, options)

        results = results_of(map(job, groups), n_jobs, "processes") if groups else []
        for group, contents in zip(groups, results, strict=True):
            for path, content in zip(group, contents, strict=True):
                # One worker may lack a disk that the others have.
                content = content or _read(files[path].path, options)
                # Other errors may be the machine's, and are quickly found again.
                is_lasting = content.error is None or content.error.values["cause"] == _NO_BEATS
                if self._cache and keys[path] and is_lasting and files[path].is_visible():
                    self._cache.put(keys[path], content)
                yield path, content

    def _key(self, path: Path, behind: list[Path]) -> str:
        """Note the files' digests, and return the key in the cache. A pipe has none."""
        if self._digests is None or not behind:
            return ""
        try:
            digests = {file: digest_of(file) for file in behind}
        except OSError:  # reading will say why
            return ""
        self._digests |= digests
        named = [(file.name, digest) for file, digest in digests.items()]
        return digest_of_values(path.name, named, sorted(self._options.items()))

    def _seconds(self, path: Path) -> float:
        size = sum(file.stat().st_size for file in files_behind(path, self._is_signal))
        return _PER_FILE + size * (_PER_SIGNAL_BYTE if self._is_signal else _PER_BYTE)

    def _grouped(self, paths: Sequence[Path]) -> list[list[Path]]:
        """Put small files together, so that a job is worth sending."""
        groups: list[list[Path]] = []
        seconds = _SECONDS_PER_JOB
        for path in paths:
            if seconds >= _SECONDS_PER_JOB:
                groups.append([])
                seconds = 0
            groups[-1].append(path)
            seconds += self._seconds(path)
        return groups

    def _gains_by_workers(self, paths: Sequence[Path]) -> bool:
        if len(paths) < 2 or any(_is_pipe(path) for path in paths):
            return False
        enough = _WORTH_A_FORK if can_fork() else _WORTH_NEW_PROCESSES
        totals = accumulate(map(self._seconds, paths))
        return has_chosen_backend() or any(total > enough for total in totals)


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns


def _is_pipe(path: Path) -> bool:
    return os.path.exists(path) and not (path.is_file() or path.is_dir())  # noqa: PTH110


def _unseen(files: dict[Path, _File]) -> set[Path]:
    return {path for path, file in files.items() if not file.is_visible()}


def _with_bytes(file: _File) -> _File:
    with suppress(OSError):  # then the client reads it, and says why that fails
        return replace(file, sent={path: path.read_bytes() for path in file.stamps})
    return file


def _read_all(files: list[_File], options: Options) -> list[Content | None]:
    """A worker's job. None stands for a file that it neither sees nor was sent."""
    contents: list[Content | None] = []
    for file in files:
        if not file.sent:
            contents.append(_read(file.path, options) if file.is_visible() else None)
            continue
        with tempfile.TemporaryDirectory() as folder:
            for path, content in file.sent.items():
                Path(folder, path.name).write_bytes(content)
            contents.append(_read(Path(folder, file.path.name), options))
    return contents


def _read(path: Path, options: Options) -> Content:
    try:
        return Content(read_quietly(path, options))
    except RRFileError as error:
        if error.path and Path(error.path) != path:  # the fault is in a file beside it
            error = error.within(Path(error.path).name).with_traceback(error.__traceback__)
        is_silent = isinstance(error, NoHeartbeatError)
        return Content(
            error=failure(error, _NO_BEATS if is_silent else "the file could not be read")
        )
