"""The files that a manifest or a folder per class stands for, before any of them is read."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..core.notes import Message, Note, Option, joined, some_of
from ..core.progress import with_progress
from ..core.recording import Recording
from ..core.spans import Span
from ..io import RRFileError, read_recordings
from ..io.discovery import find_recordings
from .subjects import PATH_PARTS, likely_part, path_part, say_subjects, subjects_by

_ERRORS_SHOWN = 20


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

    def read(self, reading: dict[str, Any]) -> list[Recording]:
        """Return its recordings, or raise a ValueError that says where the fault is."""
        place = "" if self.line is None else f"line {self.line}: "
        if self.problem:
            raise RRFileError(Message("{}{}", place, self.problem))
        if (shown := str(self.path).encode(errors="replace").decode()) != str(self.path):
            raise RRFileError(
                f"{shown}: its name is not UTF-8, so no table can hold it. Rename it."
            )
        try:
            found = read_recordings(self.path, **reading)
        except RRFileError as error:
            raise RRFileError(Message("{}{}", place, error)) from None
        try:
            found = [self.span.cut(each) for each in found] if self.span else found
        except ValueError as error:
            raise RRFileError(Message("{}{}: {}", place, self.path, error)) from None
        # Sheets of one workbook may well be one person, so they stay together.
        presumed = {"subject": self.presumed_subject} if self.presumed_subject else {}
        return [replace(each, meta=presumed | each.meta | self.meta) for each in found]


@dataclass(frozen=True)
class Listing:
    """The entries of a source, and notes on what was taken for what. A guess is a warning."""

    source: Path
    entries: list[Entry]
    notes: list[Note] = field(default_factory=list)

    def read(self, reading: dict[str, Any], progress: bool) -> list[Recording]:
        """Read every entry, or list all that cannot be, so that one round of fixes is enough."""
        recordings: list[Recording] = []
        errors: list[str] = []
        for entry in with_progress(self.entries, len(self.entries), "Files", progress):
            try:
                recordings += entry.read(reading)
            except RRFileError as error:
                errors.append(error.message)
        if errors:
            lines = errors[:_ERRORS_SHOWN]
            if len(errors) > _ERRORS_SHOWN:
                lines.append(f"and {len(errors) - _ERRORS_SHOWN} more")
            what = "files" if self.source.is_dir() else "rows"
            raise ValueError(
                joined([f"{self.source} has {what} that cannot be used:", *lines], "\n  ")
            )
        return recordings

    def within(self, span: Span | None) -> "Listing":
        """Return it with every entry cut to the span."""
        if span is None:
            return self
        if any(entry.span for entry in self.entries):
            template = "{} has spans of its own. Leave out {}."
            raise ValueError(Message(template, self.source, Option("span")))
        return replace(self, entries=[replace(entry, span=span) for entry in self.entries])


def about_file(recording: Recording, notes: Iterable[Note]) -> list[Note]:
    """Return the notes with the name of the recording's file before each."""
    path = recording.meta["path"]
    return [
        Note("of_file", "{path}: {note}", severity=note.severity, path=path, note=note)
        for note in notes
    ]


def list_folder(folder: Path, subject_column: str | None = None, ecg: bool = False) -> Listing:
    """List a folder that has one subfolder for each class."""
    found, passed_over = find_recordings([folder], ecg=ecg)
    files = [path for path in found if path != folder]
    inside = [path.relative_to(folder) for path in files]
    loose = [path for path in inside if len(path.parts) == 1]
    if loose or not files:
        what = f"files in no subfolder ({some_of(loose, 3)})" if loose else "no recordings"
        raise ValueError(
            f"{folder} has {what}. Put each file into a subfolder named after its class, or list "
            "the files in a manifest with the columns path, label and subject."
        )
    return list_classes(folder, files, subject_column, passed_over)


def list_classes(
    folder: Path, files: list[Path], subject_column: str | None, notes: list[Note]
) -> Listing:
    """List files that all lie in subfolders of ``folder``, which are their labels."""
    inside = [path.relative_to(folder) for path in files]
    labels = [path.parts[0] for path in inside]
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
        Entry(file, {"label": label} | ({"subject": subject} if is_stated else {}), subject)
        for file, label, subject in zip(files, labels, subjects, strict=True)
    ]
    template = "The labels are the subfolders of {folder}."
    of_labels = Note("labels_from_folders", template, severity="info", folder=folder.resolve().name)
    of_subjects = say_subjects(part, inside, subjects, not subject_column and part != "file")
    return Listing(folder, entries, [*notes, of_labels, of_subjects])
