"""Telling from the names of files and folders which of them are one person's."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile, zip_longest
from pathlib import Path, PurePath

import pandas as pd

from ..core.notes import Message, Note, Option, some_of

#: The parts of a path that can stand for its subject, and how to say so.
PATH_PARTS = {
    "file": "Each file is a subject of its own",
    "name": "Files of the same name are one subject",
    "folder": "The files of each subfolder are one subject",
    "prefix": "Files whose names share a person's code are one subject",
}
OWN_SUBJECTS = Message(
    "If each file is from a different person, pass {}.",
    Option("subject_column", "file"),
)
_DATE = re.compile(
    r"(?<!\d)(19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d([-_ t]?[0-2]\d([-_.:]?[0-5]\d){1,2})?(?!\d)"
)
_OCCASION = re.compile(
    r"(?<![^\W_])((day|night|week|month|session|ses|visit|trial|run|part|take|rep|seg|segment|"
    r"window|epoch|batch)([-_ ]?\d+)?|(site|centre|center)[-_ ]?(\d+|[a-z])|rest|stress|pre|post|"
    r"before|after|baseline|followup|supine|standing|sitting|tilt|exercise|recovery|sleep|wake|"
    r"morning|evening)(?![^\W_])"
)
_PERSON = re.compile(r"(?<![a-z])(s|p|id|sub|subj|subject|patient|participant|person)[-_ ]?(\d+)")
# A part of the paths with fewer values than this in a class is a sex or an occasion, not a person.
_FEWEST_PEOPLE = 3


class UnclearRoleError(ValueError):
    """It cannot be told what holds the ``role``, such as the label or the subject."""

    def __init__(self, message: str, role: str = "subject") -> None:
        super().__init__(message)
        self.role = role


def subjects_by(part: str, paths: Sequence[PurePath], labels: Sequence[str]) -> list[str]:
    """Return the subject that this part of each path, one of ``PATH_PARTS``, stands for."""
    if part == "file":
        return [path.as_posix() for path in paths]
    if part == "folder":
        return _folders(paths, labels)
    names = [_stem(path) for path in paths]
    return names if part == "name" else _codes(names, labels)[0]


def likely_part(paths: Sequence[PurePath], labels: Sequence[str]) -> str:
    """Return the part of the paths that most likely names the subjects.

    In doubt it takes files together, since one person taken for two leaks across a split.

    Raises
    ------
    UnclearRoleError
        If two parts could be the people, and neither keeps together what the other does.
    """
    folders, names = _folders(paths, labels), [_stem(path) for path in paths]
    codes, has_rival = _codes(names, labels)
    in_folder, in_name = _are_numbered_people(folders), _are_numbered_people(codes)
    has_folders = folders != names
    if has_folders and (in_folder or (_varies(folders, labels) and not in_name)):
        is_nested = pd.Series(folders).groupby(codes).nunique().max() == 1
        if is_nested or in_folder != in_name or not _varies(codes, labels):
            return "folder"
        raise UnclearRoleError(
            Message(
                "The same file names occur in several subfolders, as in {path}, so either the "
                "subfolder or the file name could identify the subject. Say which with {} or {}.",
                Option("subject_column", "folder"),
                Option("subject_column", "name"),
                path=paths[0].as_posix(),
            )
        )
    if has_folders and not in_name and len(set(names)) < min(_FEWEST_PEOPLE, len(set(paths))):
        return "folder"  # as when every file is called IBI.csv
    if len(set(codes)) == len(set(paths)):
        return "file"
    if len(set(codes)) == len({name.casefold() for name in names}):
        return "name"
    if has_rival:
        raise UnclearRoleError(
            Message(
                "Several parts of a name such as {name} could identify the subject. If {code!r} "
                "does, pass {}. {} Otherwise name the subjects in a manifest.",
                Option("subject_column", "prefix"),
                OWN_SUBJECTS,
                name=paths[0].name,
                code=codes[0],
            )
        )
    return "prefix"


def path_part(subject_column: str) -> str | None:
    """Return the one of ``PATH_PARTS`` that a user means, if any."""
    name = subject_column.strip().casefold()
    return "file" if name in ("none", "path") else name if name in PATH_PARTS else None


def say_subjects(
    part: str, paths: Sequence[Path], subjects: Sequence[str], is_guess: bool = False
) -> Note:
    """Say how the subjects follow from the paths, with an example of files taken together."""
    files: dict[str, dict[str, None]] = {}
    for path, subject in zip(paths, subjects, strict=True):
        files.setdefault(subject.casefold(), {})[path.as_posix()] = None
    most = max(files.values(), key=len)
    if part == "prefix" and len(most) == 1:
        raise ValueError(
            Message(
                "No two file names share a code that could identify a subject. Name the subjects "
                "in a manifest. {}",
                OWN_SUBJECTS,
            )
        )
    return Note(
        "subjects_from_paths",
        "{rule}{example}.",
        rule=PATH_PARTS[part],
        example=f", such as {some_of(most, 2)}" if len(most) > 1 else "",
        severity="warning" if is_guess else "info",
        advice=OWN_SUBJECTS if is_guess else "",
    )


def _stem(path: PurePath) -> str:
    return PurePath(path.name.removesuffix(".gz")).stem


def _pieces(name: str) -> list[str]:
    """Split a name without its dates and occasions. "sub-01" is one piece, and s01a is two."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).casefold()
    bare = _PERSON.sub(r"\1\2 ", _OCCASION.sub(" ", _DATE.sub(" ", name)))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=\d)(?=[a-z](?![^\W_]))", " ", bare))


def _varies(names: Sequence[str], labels: Sequence[str]) -> bool:
    """Whether the names take enough values in some class to be people."""
    keys = pd.Series(["_".join(_pieces(name)) for name in names])
    return bool(keys.groupby(list(labels)).nunique().max() >= _FEWEST_PEOPLE)


def _are_numbered_people(names: Sequence[str]) -> bool:
    return len(set(names)) > 1 and all(_PERSON.search(name.casefold()) for name in names)


def _folders(paths: Sequence[PurePath], labels: Sequence[str]) -> list[str]:
    """Name each file after its highest folder that could be a person, or else its lowest."""
    # A file that lies directly in its class's folder is a subject of its own.
    chains = [
        [name for name in path.parent.parts if name.casefold() != label.casefold()] or [_stem(path)]
        for path, label in zip(paths, labels, strict=True)
    ]
    depths = range(max(map(len, chains)))
    levels = [[chain[min(depth, len(chain) - 1)] for chain in chains] for depth in depths]
    possible = [level for level in levels if _varies(level, labels)]
    return max(possible, key=_are_numbered_people) if possible else levels[-1]


def _codes(names: list[str], labels: Sequence[str]) -> tuple[list[str], bool]:
    """Return the part of each name that looks like its person, and whether another varies more."""
    codes, has_rival = [name.casefold() for name in names], False
    for rows in pd.Series(names).groupby(list(labels)).indices.values():
        pieces = list(zip_longest(*(_pieces(names[row]) for row in rows), fillvalue=""))
        numbered = [piece for piece in pieces if _are_numbered_people(piece)]
        parts = (part for piece in pieces for part in _beginnings(piece))
        varied = [part for part in parts if len(set(part)) >= _FEWEST_PEOPLE]
        first = next(iter(varied), None)
        if first and len(set(first)) == len(rows):  # it may only number the files: rec007_ann
            first = next(filter(_are_recurring_names, varied), first)
        if not (chosen := max(numbered, key=lambda piece: len(set(piece)), default=first)):
            continue
        texts = map(" ".join, zip(*pieces, strict=True))
        runs = zip_longest(*(re.findall(r"\d+|[^\d ]+", text) for text in texts))
        has_rival |= not numbered and any(len(set(run)) > len(set(chosen)) for run in runs)
        # What the whole class begins with stays, since young_01 is not old_01.
        shared = [piece[0] for piece in takewhile(lambda piece: len(set(piece)) == 1, pieces)]
        for row, code in zip(rows, chosen, strict=True):
            codes[row] = "_".join([*shared, code]) if code else codes[row]
    return codes, has_rival


def _are_recurring_names(part: Sequence[str]) -> bool:
    is_text = not any(text.isdecimal() or not text for text in part)
    return is_text and _FEWEST_PEOPLE < len(set(part)) <= len(part) / 1.5


def _beginnings(piece: Sequence[str]) -> Iterator[Sequence[str]]:
    """Yield the words of texts that are all a word and a number, such as anna1; then the texts."""
    words = [re.fullmatch(r"(\D{3,})\d+", text) for text in piece]
    if all(words):
        yield [word[1] for word in words if word]
    yield piece
