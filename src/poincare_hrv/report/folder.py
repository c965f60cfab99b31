"""Writing a results folder whole or not at all.

A hidden file in the folder lists what the last run wrote, with checksums. That is how a later run
tells the files that it has outdated from the user's own."""

import json
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.notes import Note
from ..extraction.extractor import plain
from ..io.files import digest_of
from ..io.output import RECORD, write_csv

_STAGING_PREFIX = ".unfinished-"


def not_written(what: str, error: Exception) -> Note:
    """Return the note for a figure or a model that failed."""
    cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
    template = "No {what} could be written, but the other results were. The cause: {cause}"
    return Note("not_written", template, severity="error", what=what, cause=cause)


class Staging:
    """The files of one run, written aside. Names are relative to the results folder."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self.names: list[str] = []
        #: A note for each file that the results have to do without.
        self.failed: list[Note] = []

    def path(self, name: str) -> Path:
        """Return where to write the file ``name``. Ask just before writing: errors name it."""
        self.names.append(name)
        (self._root / name).parent.mkdir(parents=True, exist_ok=True)
        return self._root / name

    def write_text(self, name: str, text: str) -> None:
        """Write text as UTF-8."""
        self.path(name).write_text(text, encoding="utf-8")

    def write_json(self, name: str, value: Any) -> None:
        """Write indented JSON."""
        self.write_text(name, json.dumps(value, indent=2, ensure_ascii=False, default=plain) + "\n")

    def write_table(self, name: str, table: pd.DataFrame) -> None:
        """Write CSV without the index, in which text stays text."""
        with self.path(name).open("w", encoding="utf-8", newline="") as file:
            write_csv(table, file)

    def attempt(self, name: str, write: Callable[[Path], object]) -> None:
        """Write a file that the results can do without. If that fails, note it in ``failed``."""
        path = self.path(name)
        try:
            write(path)
        except Exception as error:  # a library may fail in any way, and must not cost the tables
            path.unlink(missing_ok=True)
            self.failed.append(not_written(name, error))

    def write_figures(self, files: Mapping[str, bytes]) -> None:
        """Write a page's figures, each as far as it can be."""
        for name, content in files.items():
            self.attempt(name, partial(Path.write_bytes, data=content))


def check_folder(folder: Path, job: str) -> None:
    """Say now, not after the work, if the results of ``job`` cannot go into ``folder``."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    try:
        with tempfile.TemporaryDirectory(dir=nearest, prefix=_STAGING_PREFIX):
            pass
    except OSError as error:
        raise ValueError(
            f"Cannot write into {folder} ({nearest}: {error.strerror}). Choose another folder."
        ) from None
    _refuse_other_job(folder, job)
    for path in (folder / name for name in _earlier_run(folder)[1]):
        try:
            path.replace(path)  # this changes nothing, but Windows refuses it for an open file
        except OSError as error:
            raise ValueError(_in_the_way(path, error)) from None


def _refuse_other_job(folder: Path, job: str) -> None:
    if (earlier_job := _earlier_run(folder)[0]) not in (None, job):
        raise ValueError(
            f"{folder} holds the results of `{earlier_job}`, and `{job}` would replace their "
            "report. Choose another folder."
        )


@contextmanager
def staged_folder(folder: Path, job: str) -> Iterator[Staging]:
    """Yield a :class:`Staging`, whose files enter ``folder`` if the block ends without an error.

    ``job`` is the command's name. What its last run wrote there and this one does not is removed,
    unless it has been edited since. Other files are left alone.
    """
    _refuse_other_job(folder, job)
    new_folders = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with tempfile.TemporaryDirectory(dir=folder, prefix=_STAGING_PREFIX) as aside:
            new, old = Path(aside, "new"), Path(aside, "old")
            staging = Staging(new)
            with _errors_naming_the_file(staging, folder):
                yield staging
                written = {n: digest_of(new / n) for n in staging.names if (new / n).is_file()}
                staging.write_json(RECORD, {"job": job, "files": written})
            _replace(folder, staging.names, new, old)
    except BaseException:
        _remove_if_empty(new_folders)
        raise


@contextmanager
def _errors_naming_the_file(staging: Staging, folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        is_about_another = error.filename and _STAGING_PREFIX not in str(error.filename)
        if error.errno is None or is_about_another or not staging.names:
            raise
        raise OSError(error.errno, error.strerror, str(folder / staging.names[-1])) from None


def _replace(folder: Path, names: list[str], new: Path, old: Path) -> None:
    """Move the files from ``new`` into the folder, or else put those kept in ``old`` back.

    A name without a new file removes the earlier one, which would not belong to these results.
    """
    for target in (folder / name for name in names):
        if target.is_dir() or target.parent.is_file():
            obstacle = target if target.is_dir() else target.parent
            raise ValueError(f"{obstacle} is in the way of the results. Move or rename it.")
    earlier = _earlier_run(folder)[1]
    stale = [n for n in earlier if n not in names and digest_of(folder / n) == earlier[n]]
    has_successor = {name: (new / name).exists() for name in dict.fromkeys([*stale, *names])}
    started: list[str] = []

    def move_in() -> None:
        for name, is_replaced in has_successor.items():
            if name not in started:
                started.append(name)
                _keep(folder / name, old / name)
            if not is_replaced:
                (folder / name).unlink(missing_ok=True)
            elif (new / name).exists():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (new / name).replace(folder / name)

    try:
        move_in()
    except KeyboardInterrupt:  # half old and half new would be worse than either
        move_in()
        raise
    except OSError as error:
        for name in started:
            if has_successor[name] and not (new / name).exists():
                (folder / name).replace(new / name)
            if (old / name).exists() and not (folder / name).exists():
                (old / name).replace(folder / name)
        problem = _in_the_way(folder / started[-1], error)
        raise ValueError(
            f"{problem} The earlier results are unchanged.{_rescued(new, folder)}"
        ) from None
    _remove_if_empty([(folder / name).parent for name in stale])


def _keep(path: Path, copy: Path) -> None:
    """Keep a file under a second name, which takes no time where hard links are possible."""
    if path.is_file() and not copy.exists():
        copy.parent.mkdir(parents=True, exist_ok=True)
        try:
            copy.hardlink_to(path)
        except OSError:
            shutil.copy2(path, copy)


def _in_the_way(path: Path, error: OSError) -> str:
    return (
        f"{path} cannot be replaced ({error.strerror}). If it is open in a program such as Excel, "
        "close it and run the job again."
    )


def _rescued(new: Path, folder: Path) -> str:
    """Move the new results beside the folder, so that the work is not lost, and say where."""
    spare = folder.resolve().with_name(f"{folder.resolve().name}-{secrets.token_hex(2)}")
    try:
        new.rename(spare)
    except OSError:
        return ""
    return f" The new results are in {spare}."


def _earlier_run(folder: Path) -> tuple[str | None, dict[str, str]]:
    """Return the job whose results are in the folder, and the checksums of its remaining files."""
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
        files = {
            name: checksum
            for name, checksum in record["files"].items()
            if (folder / name).is_file() and folder.resolve() in (folder / name).resolve().parents
        }
        return (record["job"] if files else None), files
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        # Release 0.1.0 kept no record.
        is_study = (folder / "model.phrv").is_file() and (folder / "report.html").is_file()
        return ("study" if is_study else None), {}


def _remove_if_empty(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
