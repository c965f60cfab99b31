"""Which files are recordings, in folders, globs and archives."""

import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from os import PathLike
from pathlib import Path

from ..core.notes import Note, counted
from .bids import sidecars
from .output import RECORD

_COMPANION_NAME = re.compile(
    r"(?i:(readme([-_][a-z]+)?|licen[cs]e|copying|changelog)(\.txt)?"
    r"|(md5|sha\d+|check)sums(\.txt)?|manifest(\.(txt|csv|tsv|xlsx))?"
    r"|.*\.edits( ?\(\d+\))?\.csv|.*_events\.tsv|sub-.*_events\.json|(.*_)?physio\.json"
    r"|settings\.toml|dataset_description\.json|participants\.(tsv|json)|.*\.nii(\.gz)?"
    r"|sub-.*_(scans|sessions|channels|electrodes)\.tsv|sub-.*\.bv(al|ec)"
    r"|thumbs\.db|desktop\.ini|~\$.*|.*~)"
    r"|RECORDS(-[\w-]+)?|ANNOTATORS|DOI|CHANGES"  # lists of PhysioNet and BIDS
)
# These are mostly lists too, and one of record numbers would pass for intervals. But they may be
# data, so passing them over deserves a warning.
_DOUBTFUL_NAME = re.compile(
    r"(records|annotators|doi|readme|changelog|(manifest|readme|changelog|licen[cs]e|copying)[-_]\w+)"
    r"(\.(txt|csv|tsv|xlsx))?",
    re.IGNORECASE,
)
_COMPANION_SUFFIXES = (
    *(".hea", ".hea-", ".xws", ".md", ".rst", ".pdf", ".doc", ".docx", ".html", ".htm", ".shtml"),
    *(".png", ".jpg", ".jpeg", ".svg", ".py", ".ipynb", ".r", ".m", ".md5", ".sha1", ".sha256"),
)
_BRAINVISION_PARTS = (".vmrk", ".eeg", ".dat")
#: What an Empatica E4 export holds beside its IBI.csv.
_E4_COMPANIONS = {"ACC.csv", "BVP.csv", "EDA.csv", "HR.csv", "TEMP.csv", "tags.csv", "info.txt"}


def find_recordings(
    arguments: Iterable[str | PathLike[str]], *, ecg: bool = False
) -> tuple[list[Path], list[Note]]:
    """Return the files that files, folders and globs stand for, and notes on those passed over.

    The files are sorted, and each is listed once. Folders are searched at every depth. There and
    in globs, the usual companions of recordings are passed over with a note, and hidden files
    without one. A file that is named outright is always taken. An argument that yields nothing is
    returned as it is, so that reading it reports the cause. With ``ecg``, the files are signals,
    and a WFDB record is found once, by its header.
    """
    found: dict[str, Path] = {}
    seen: dict[str, Path] = {}
    for argument in arguments:
        taken, visible = _expand(Path(argument), ecg)
        for path in taken or [Path(argument)]:
            found.setdefault(os.path.realpath(path), path)
        for path in visible:
            seen.setdefault(os.path.realpath(path), path)
    # A shell's glob names a record's header, signal and annotations outright.
    files = set(one_file_per_record(found.values()) if ecg else found.values())
    passed_over = [path for path in (seen | found).values() if path not in files]
    return sorted(files), passed_over_notes(passed_over)


def find_files(arguments: Iterable[str | PathLike[str]], *, ecg: bool = False) -> list[Path]:
    """Return the files of :func:`find_recordings`, without its notes."""
    return find_recordings(arguments, ecg=ecg)[0]


def _expand(argument: Path, ecg: bool) -> tuple[list[Path], list[Path]]:
    """Return the files to take for an argument, and all its files that are not hidden."""
    if os.path.isdir(argument):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
        matches = [argument]
    elif os.path.lexists(argument):
        return [argument], [argument]
    else:
        pattern = os.path.expanduser(argument)  # noqa: PTH111 (Path's raises for an unknown user)
        matches = sorted(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207
    files = [match for match in matches if not match.is_dir()]
    in_folders = [path for match in matches if match.is_dir() for path in _walk(match)]
    visible = [path for path in files + in_folders if not is_hidden(path.name)]
    taken = [path for path in visible if not is_companion(path) or (ecg and path.suffix == ".hea")]
    # A glob that matches nothing but companions means them.
    return taken or files, visible


def _walk(folder: Path) -> Iterator[Path]:
    unreadable: list[OSError] = []
    visited = set()
    for parent, folders, names in os.walk(folder, onerror=unreadable.append, followlinks=True):
        holds_results = RECORD in names and Path(parent) != folder
        if (real := os.path.realpath(parent)) in visited or holds_results:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not is_hidden(name))
        yield from (Path(parent, name) for name in sorted(names))
    yield from (Path(error.filename) for error in unreadable)


def is_hidden(name: str) -> bool:
    """Tell whether a file or folder is hidden, or is one that macOS adds to archives."""
    return name.startswith((".", "__MACOSX")) and name != ".."


def is_companion(path: Path, exists: Callable[[Path], bool] = Path.exists) -> bool:
    """Tell whether a file in a folder or an archive is no recording, going by its name."""
    suffix = path.suffix.lower()
    return (
        suffix in _COMPANION_SUFFIXES
        or _COMPANION_NAME.fullmatch(path.name) is not None
        or _DOUBTFUL_NAME.fullmatch(path.name) is not None
        # Without a WFDB header beside it, a .dat file is as likely to be a column of intervals.
        or (suffix == ".dat" and exists(path.with_suffix(".hea")))
        or (suffix in _BRAINVISION_PARTS and exists(path.with_suffix(".vhdr")))
        or (path.name in _E4_COMPANIONS and exists(path.with_name("IBI.csv")))
    )


def passed_over_notes(paths: Iterable[Path]) -> list[Note]:
    """Count and name the files that were passed over: a warning if they may be recordings."""
    sure, doubtful = [], []
    for path in sorted(paths):
        if _DOUBTFUL_NAME.fullmatch(path.name) and not _COMPANION_NAME.fullmatch(path.name):
            doubtful.append(path)
        else:
            sure.append(path)
    notes = []
    if sure:
        note = Note(
            "passed_over",
            "Skipped {files} of a type that usually accompanies recordings.",
            severity="info",
            count=len(sure),
            files=counted(len(sure), "file"),
            names=sure,
        )
        notes.append(note)
    if doubtful:
        note = Note(
            "passed_over",
            "Skipped {files} named like a list or a description.",
            count=len(doubtful),
            files=counted(len(doubtful), "file"),
            names=doubtful,
            advice="If one is a recording, rename it.",
        )
        notes.append(note)
    return notes


def one_file_per_record(paths: Iterable[Path]) -> list[Path]:
    """Keep the header of each WFDB record, and drop its signal files, annotations and segments."""
    paths = list(paths)
    headers = {path for path in paths if path.suffix == ".hea"}
    parts = {part for header in headers for part in _named_in(header)}
    of_brainvision = (path for path in paths if path.suffix == ".vhdr")
    parts |= {path.with_suffix(end) for path in of_brainvision for end in _BRAINVISION_PARTS}
    parts |= {path for path in paths if path.suffix == ".json"}  # no signal is read from JSON
    return [
        path
        for path in paths
        if path not in parts and (path in headers or path.with_suffix(".hea") not in headers)
    ]


def _named_in(header: Path) -> list[Path]:
    """Return what may be the signal files and the segments' headers that a WFDB header names."""
    with suppress(OSError), header.open(encoding="latin-1") as file:
        lines = (line.split() for line in file.read(2**20).splitlines())
        named = [words[0] for words in lines if words and not words[0].startswith("#")][1:]
        return [header.parent / f"{name}{end}" for name in named for end in ("", ".hea")]
    return []


def files_behind(path: Path, ecg: bool) -> list[Path]:
    """Return the files that reading ``path`` may open: itself, its headers, and their signals."""
    stems = (path.name, path.stem, Path(path.name.removesuffix(".gz")).stem)
    headers = [path.parent / f"{stem}{end}" for stem in stems for end in (".hea", ".HEA")]
    if ecg:
        headers += sidecars(path)
    if ecg and path.suffix == ".vhdr" and path.is_file():
        named = re.findall(r"(?m)^(?:Data|Marker)File=(.*?)\s*$", path.read_text("latin-1"))
        headers += [path.parent / name for name in named]
    files = list(filter(os.path.isfile, dict.fromkeys([path, *headers])))
    for file in files:  # the list grows, since a segment's header names signals in turn
        if ecg and file.suffix == ".hea":
            files += [f for f in dict.fromkeys(_named_in(file)) if f.is_file() and f not in files]
    return files
