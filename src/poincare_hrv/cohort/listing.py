"""The files that a manifest or a folder per class stands for, before any of them is read."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..core.notes import Message, Note, Option, some_of
from ..core.recording import Recording, full_name
from ..core.spans import Span
from ..io.output import encodable
from .subjects import PATH_PARTS, likely_part, path_part, say_subjects, subjects_by


@dataclass(frozen=True)
class Entry:
    """One file, or one span of it, with what is said about it."""

    path: Path
    #: What each of its recordings gets in ``meta``: "label", "subject" and "covariates".
    meta: dict[str, Any] = field(default_factory=dict)
    #: The subject, if neither ``meta`` nor the file names one.
    presumed_subject: str | None = None
    span: Span | None = None
    #: The manifest's line.
    line: int | None = None
    #: Why it cannot be used, if that is known without reading it.
    problem: str | None = None


@dataclass(frozen=True)
class Listing:
    """The entries of a source, and notes on what was taken for what. A guess is a warning."""

    source: Path
    entries: list[Entry]
    notes: list[Note] = field(default_factory=list)

    @cached_property
    def folder(self) -> Path:
        """The folder that the manifest's paths start from, or else that holds all the files."""
        if self.entries[0].line:
            return self.source.parent
        if self.source.is_dir() and all(self.source in e.path.parents for e in self.entries):
            return self.source
        return Path(os.path.commonpath([entry.path.parent.resolve() for entry in self.entries]))

    def name_of(self, path: Path) -> str:
        """Return a file's name in results, which stays the same when the whole project moves."""
        for spelled in (path, path.parent.resolve() / path.name):
            if spelled.is_relative_to(self.folder):
                return encodable(spelled.relative_to(self.folder).as_posix())
        return encodable(str(path))

    def within(self, span: Span | None) -> "Listing":
        """Return it with every entry cut to the span."""
        if span is None:
            return self
        if any(entry.span for entry in self.entries):
            template = "{} has spans of its own. Leave out {}."
            raise ValueError(Message(template, self.source, Option("span")))
        return replace(self, entries=[replace(entry, span=span) for entry in self.entries])


def about_file(
    recording: Recording, notes: Iterable[Note], names_the_part: bool = False
) -> list[Note]:
    """Return the notes with the name of the recording's file before each."""
    path = recording.meta["path"]
    if names_the_part:
        path = full_name(recording, path)
    return [
        Note("of_file", "{path}: {note}", severity=note.severity, path=path, note=note)
        for note in notes
    ]


def list_folder(
    folder: Path,
    subject_column: str | None,
    listed: tuple[list[Path], list[Note]],
    needs_label: bool,
) -> Listing:
    """List a folder that has one subfolder for each class, or any folder if events label it."""
    found, passed_over = listed
    files = [path for path in found if path != folder]
    inside = [path.relative_to(folder) for path in files]
    loose = [path for path in inside if len(path.parts) == 1]
    if loose and not needs_label:
        return list_classes(folder, files, subject_column, passed_over, has_labels=False)
    if loose or not files:
        what = f"files in no subfolder ({some_of(loose, 3)})" if loose else "no recordings"
        raise ValueError(
            f"{folder} has {what}. Put each file into a subfolder named after its class, or list "
            "the files in a manifest with the columns path, label and subject."
        )
    return list_classes(folder, files, subject_column, passed_over)


def list_classes(
    folder: Path,
    files: list[Path],
    subject_column: str | None,
    notes: list[Note],
    has_labels: bool = True,
) -> Listing:
    """List files that all lie in subfolders of ``folder``, which are their labels."""
    inside = [path.relative_to(folder) for path in files]
    labels = [path.parts[0] if has_labels else "" for path in inside]
    part = path_part(subject_column) if subject_column else likely_part(inside, labels)
    if part is None:
        raise ValueError(
            Message(
                "A folder has no column {!r}. For a folder, {} is one of {}.",
                subject_column,
                Option("subject_column"),
                ", ".join(PATH_PARTS),
            )
        )
    subjects = subjects_by(part, inside, labels)
    is_stated = bool(subject_column) and part != "file"
    entries = [
        Entry(
            file,
            ({"label": label} if label else {}) | ({"subject": subject} if is_stated else {}),
            subject,
        )
        for file, label, subject in zip(files, labels, subjects, strict=True)
    ]
    template = "The labels are the subfolders of {folder}."
    of_labels = Note("labels_from_folders", template, severity="info", folder=folder.resolve().name)
    of_subjects = say_subjects(part, inside, subjects, not subject_column and part != "file")
    return Listing(folder, entries, [*notes, *([of_labels] if has_labels else []), of_subjects])
