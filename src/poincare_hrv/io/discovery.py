"""Which files are recordings, in folders, globs and archives."""

import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from os import PathLike
from pathlib import Path

_COMPANION_NAME = re.compile(
    r"(readme|licen[cs]e|copying|changelog|manifest|records|annotators|doi|\w*sums)"
    r"([-_]\w+)?(\.(txt|csv|tsv|xlsx))?|thumbs\.db|desktop\.ini|~\$.*|.*~",
    re.IGNORECASE,
)
_COMPANION_SUFFIXES = (
    *(".hea", ".hea-", ".xws", ".md", ".rst", ".pdf", ".doc", ".docx", ".html", ".htm", ".shtml"),
    *(".png", ".jpg", ".jpeg", ".svg", ".py", ".ipynb", ".r", ".m", ".md5", ".sha1", ".sha256"),
)
#: What an Empatica E4 export holds beside its IBI.csv.
_E4_COMPANIONS = {"ACC.csv", "BVP.csv", "EDA.csv", "HR.csv", "TEMP.csv", "tags.csv", "info.txt"}


def find_files(arguments: Iterable[str | PathLike[str]], *, ecg: bool = False) -> list[Path]:
    """Return the files, sorted and each once, that files, folders and globs stand for.

    Folders are searched at every depth. There and in globs, hidden files and the usual companions
    of recordings are passed over; a file that is named outright never is. An argument that yields
    nothing is returned as it is, so that reading it reports the cause. With ``ecg``, the files
    are signals, and a WFDB record is found once, by its header.
    """
    found: dict[str, Path] = {}
    for argument in arguments:
        for path in _expand(Path(argument), ecg) or [Path(argument)]:
            found.setdefault(os.path.realpath(path), path)
    # A shell's glob names a record's header, signal and annotations outright.
    return sorted(one_file_per_record(found.values()) if ecg else found.values())


def _expand(argument: Path, ecg: bool) -> list[Path]:
    def chosen(paths: Iterable[Path]) -> list[Path]:
        return [path for path in paths if not is_companion(path) or (ecg and _is_header(path))]

    if os.path.isdir(argument):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
        return chosen(_walk(argument))
    if os.path.lexists(argument):
        return [argument]
    pattern = os.path.expanduser(argument)  # noqa: PTH111 (Path's raises for an unknown user)
    matches = [Path(match) for match in sorted(glob.glob(pattern, recursive=True))]  # noqa: PTH207
    files = [match for match in matches if not match.is_dir()]
    in_folders = [path for match in matches if match.is_dir() for path in _walk(match)]
    return chosen(files + in_folders) or files


def _walk(folder: Path) -> Iterator[Path]:
    unreadable: list[OSError] = []
    visited = set()
    for parent, folders, names in os.walk(folder, onerror=unreadable.append, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        yield from (Path(parent, name) for name in sorted(names))
    yield from (Path(error.filename) for error in unreadable)


def _is_header(path: Path) -> bool:
    return path.suffix == ".hea" and not path.name.startswith(".")


def is_companion(path: Path, exists: Callable[[Path], bool] = Path.exists) -> bool:
    """Tell whether a file is of those that lie beside recordings, in a folder or an archive."""
    suffix = path.suffix.lower()
    return (
        path.name.startswith(".")
        or suffix in _COMPANION_SUFFIXES
        or _COMPANION_NAME.fullmatch(path.name) is not None
        # Without a WFDB header beside it, a .dat file is as likely to be a column of intervals.
        or (suffix == ".dat" and exists(path.with_suffix(".hea")))
        or (path.name in _E4_COMPANIONS and exists(path.with_name("IBI.csv")))
    )


def one_file_per_record(paths: Iterable[Path]) -> list[Path]:
    """Keep of each WFDB record its header alone, and all other files.

    Parameters
    ----------
    paths : iterable of Path
        The files of a folder, headers included.

    Returns
    -------
    list of Path
        Without the records' signal files, annotation files and segments.
    """
    paths = list(paths)
    headers = {path for path in paths if path.suffix == ".hea"}
    parts = set()
    for header in headers:
        with suppress(OSError), header.open(encoding="latin-1") as file:
            lines = (line.split() for line in file.read(2**20).splitlines())
            named = [words[0] for words in lines if words and not words[0].startswith("#")][1:]
            parts |= {header.parent / f"{name}{end}" for name in named for end in ("", ".hea")}
    return [
        path
        for path in paths
        if path not in parts and (path in headers or path.with_suffix(".hea") not in headers)
    ]
