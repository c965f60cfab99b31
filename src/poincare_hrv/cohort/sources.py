"""From a manifest, a folder, a task or recordings to checked, labelled recordings."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..core.notes import Note, counted, message_of, some_of, warn
from ..core.parameters import UsageError
from ..core.progress import tell
from ..core.recording import Recording
from ..core.spans import Span, shortfalls
from ..core.windows import as_recordings
from ..datasets.tasks import load_task
from ..io import RRFileError
from ..io.discovery import find_recordings
from ..io.output import refuse_to_replace
from ..io.text_table import read_headed_table
from .labels import labelled, merged_spellings, with_meta
from .listing import Entry, Listing, about_file, list_classes, list_folder
from .manifest import is_manifest, list_manifest
from .subjects import UnclearRoleError

# How every table of features or predictions begins.
_HEADER = ["file", "recording"]
# The readers' warnings that may mean a lost subject, and so belong in a report.
_OMISSIONS = ("passed_over", "file_left_out", "sheet_left_out", "series_left_out")


@dataclass(frozen=True)
class Inputs:
    """What a study, a comparison or an evaluation starts from.

    Attributes
    ----------
    recordings : list of Recording
        ``meta`` has "subject", "label" (or "episodes") and a manifest's "covariates".
    taken : list of str
        Notes on which columns, folders and spans were taken.
    """

    recordings: list[Recording]
    taken: list[str]


def gather_inputs(
    source: str | Path | Iterable[Recording | ArrayLike] | None = None,
    *,
    task: str | None = None,
    labels: Sequence[Any] | None = None,
    subjects: Sequence[Any] | None = None,
    target: str | None = None,
    by: str | None = None,
    path_column: str | None = None,
    label_column: str | None = None,
    subject_column: str | None = None,
    span: str | tuple[Any, Any] | None = None,
    data_home: str | Path | None = None,
    reading: dict[str, Any] | None = None,
    progress: bool = False,
) -> Inputs:
    """Read labelled recordings, check who is who, and say what was taken.

    Labels and subjects that differ only in case or spacing become one. A missing one is refused.

    Parameters
    ----------
    source : path or iterable of Recording
        A manifest (see :func:`read_manifest`), a folder with one subfolder per class, or
        recordings whose ``meta`` has "label" and "subject".
    task : str, optional
        A ready task instead of ``source``; see :func:`load_task`.
    labels, subjects : sequence, optional
        One value per recording, instead of those in ``meta``. Without any subject, recordings of
        the same name are one subject.
    target : str, optional
        A column or key of ``meta`` that holds numbers, such as "age". It becomes the label.
        Recordings without a value are left out.
    by : str, optional
        The column of a second factor, which is then not taken for the label.
    path_column, label_column, subject_column : str, optional
        A manifest's columns, if their names do not tell. For a manifest or a folder, the subject
        may also be a part of the path: "file" (each file is another person), "name", "folder", or
        "prefix" (s01 of s01_a.txt).
    span : str or pair, optional
        Use only this stretch of each recording: offsets as in ``"5min to 10min"`` or
        ``(300, 600)`` (s), or times of day as in ``"22:00 to 06:00"``.
    data_home : path, optional
        Where a task's databases are.
    reading : dict, optional
        Options of :func:`read_rr` for the files.
    progress : bool, default=False
        Show progress, and what was taken, on standard error.

    Returns
    -------
    Inputs

    Examples
    --------
    >>> inputs = gather_inputs([[800, 810], [700, 690]], labels=["old", "young"])
    >>> inputs.taken[-1]
    '2 recordings of 2 subjects. Subjects in each class: old 1, young 1.'
    """
    if (source is None) == (task is None):
        raise ValueError(
            "Give either a source (a manifest, a folder or recordings) or a task, not both or "
            "neither."
        )
    stretch = None if span is None else Span.parse(span)
    info = partial(Note, severity="info")
    already_warned: list[Note] = []
    if isinstance(source, str | Path):
        listing = _list_source(
            Path(source),
            (path_column, label_column, subject_column),
            bool((reading or {}).get("ecg")),
            needs_label=labels is None and target is None,
            needs_subject=subjects is None,
            target=target,
            by=by,
        )
        recordings = listing.within(stretch).read(reading or {}, progress)
        notes = list(listing.notes)
        for recording in recordings:
            notes += about_file(recording, recording.meta.get("notes", []))
            omissions = [note for note in recording.meta["warnings"] if note.kind in _OMISSIONS]
            already_warned += about_file(recording, omissions)
        listed = {entry.meta.get("subject", entry.presumed_subject) for entry in listing.entries}
        if subjects is None and any(each.meta["subject"] not in listed for each in recordings):
            template = "But where a file names its own subjects, those are taken."
            notes.append(info("subjects_from_files", template))
    else:
        if path_column or label_column or subject_column:
            raise ValueError("Only a manifest has columns to name. Leave out the names of columns.")
        recordings = load_task(str(task), data_home) if source is None else as_recordings(source)
        recordings, notes = _within(recordings, stretch), []
        if subjects is None and not any("subject" in each.meta for each in recordings):
            template = "No subjects were given: only recordings of the same name are one subject."
            notes.append(info("subjects_from_names", template))

    if stretch is not None:
        notes.append(info("span", "Each recording is cut to the span {span}.", span=str(stretch)))
    if target is not None:
        notes.append(info("target", "The target is {target}.", target=target))
    recordings = with_meta(with_meta(recordings, "label", labels), "subject", subjects)
    # Labels that are given outright are the target's values, whatever it is called.
    key = "label" if target and labels is not None else target
    recordings, changes = labelled(recordings, key)
    notes += [*changes, *shortfalls(recordings), _count(recordings, by_class=target is None)]
    warn(notes)
    for note in notes:
        if progress and note.severity == "info":
            tell(note)
    return Inputs(recordings, [*already_warned, *notes])


def _list_source(source: Path, columns: tuple[str | None, ...], ecg: bool, **needs: Any) -> Listing:
    if not source.is_dir():
        return list_manifest(source, *columns, **needs)
    if manifests := sorted(path for path in source.glob("*.*") if path.stem.lower() == "manifest"):
        return list_manifest(manifests[0], *columns, **needs)
    if columns[0] or columns[1]:
        raise ValueError(f"{source} is a folder, which has no columns to name. Give a manifest.")
    return list_folder(source, columns[2] if needs["needs_subject"] else "file", ecg)


def _within(recordings: list[Recording], span: Span | None) -> list[Recording]:
    if span is None:
        return recordings
    parts, errors = [], {}
    for number, recording in enumerate(recordings):
        try:
            parts.append(span.cut(recording))
        except ValueError as error:
            errors[recording.name or f"number {number}"] = error
    if errors:
        first, reason = next(iter(errors.items()))
        raise ValueError(f"The span cannot be cut from {some_of(errors)}. For {first}: {reason}")
    return parts


def _count(recordings: list[Recording], by_class: bool) -> Note:
    people = defaultdict(set)
    for each in recordings:
        if by_class and "label" in each.meta:
            people[str(each.meta["label"])].add(each.meta["subject"])
    sizes = some_of((f"{label} {len(people[label])}" for label in sorted(people)), 12)
    return Note(
        "count",
        "{recordings} of {subjects}.{sizes}",
        severity="info",
        recordings=counted(len(recordings), "recording"),
        subjects=counted(len({each.meta["subject"] for each in recordings}), "subject"),
        sizes=f" Subjects in each class: {sizes}." if people else "",
    )


def list_arguments(
    arguments: Sequence[str],
    output: Path | None,
    path_column: str | None = None,
    label_column: str | None = None,
    subject_column: str | None = None,
    ecg: bool = False,
) -> Listing:
    """List the files. One manifest, or one folder of subfolders, also gives labels and subjects.

    A table of features can do without both. So if it is unclear which they are, the table gets no
    such column, where a study would refuse.
    """
    source = Path(arguments[0])
    if len(arguments) == 1 and (path_column or label_column or is_manifest(source)):
        listing = _from_manifest(source, path_column, label_column, subject_column)
        refuse_to_replace(output, [source, *(entry.path for entry in listing.entries)])
        return _with_one_spelling(listing)
    found, notes = find_recordings(arguments, ecg=ecg)
    files = _without_output(found, output)
    if len(arguments) == 1 and _are_in_subfolders(files, source):
        try:
            return _with_one_spelling(list_classes(source, files, subject_column, notes))
        except UnclearRoleError as doubt:
            listing = list_classes(source, files, "file", notes)
            entries = [Entry(each.path, each.meta) for each in listing.entries]
            kept = [note for note in listing.notes if note.kind != "subjects_from_paths"]
            return Listing(source, entries, [*kept, _no_column(doubt)])
    if path_column or label_column or subject_column:
        raise UsageError(
            "To name columns, give one manifest, or one folder with a subfolder for each class."
        )
    return Listing(source, [Entry(path) for path in files], notes)


def _no_column(doubt: UnclearRoleError) -> Note:
    template = "The table gets no column of {role}s. {reason}"
    return Note("unclear_role", template, role=doubt.role, reason=message_of(doubt))


def _from_manifest(source: Path, *columns: str | None) -> Listing:
    needs, notes = {"label": True, "subject": True}, []
    while True:
        try:
            listing = list_manifest(
                source, *columns, needs_label=needs["label"], needs_subject=needs["subject"]
            )
        except UnclearRoleError as doubt:
            if not needs.get(doubt.role):
                raise
            needs[doubt.role] = False
            notes.append(_no_column(doubt))
        else:
            return replace(listing, notes=notes + listing.notes)


def _are_in_subfolders(files: list[Path], folder: Path) -> bool:
    if not all(folder in file.parents and file.parent != folder for file in files):
        return False
    return len({file.relative_to(folder).parts[0] for file in files}) > 1


def _with_one_spelling(listing: Listing) -> Listing:
    entries, notes = [replace(e, meta=dict(e.meta)) for e in listing.entries], list(listing.notes)
    for key in ("label", "subject"):
        metas = [entry.meta for entry in entries if entry.meta.get(key)]
        texts, said = merged_spellings([meta[key] for meta in metas], f"{key.title()}s")
        notes += said
        for meta, text in zip(metas, texts, strict=True):
            meta[key] = text
    return replace(listing, entries=entries, notes=notes)


def _without_output(files: list[Path], output: Path | None) -> list[Path]:
    """Leave out an earlier result that lies in an input folder, but never replace an input."""
    if output is None or not output.is_file():
        return files
    others = [path for path in files if path.resolve() != output.resolve()]
    if len(others) < len(files) and not _is_result(output):
        refuse_to_replace(output, files)
    return others


def _is_result(path: Path) -> bool:
    with path.open("rb") as file:
        if file.read(4) in (b"", b"PAR1"):  # empty, or Parquet
            return True
    try:
        read_headed_table(
            path, lambda names: [] if names[:2] == _HEADER else _HEADER, "", most_lines=2
        )
    except RRFileError:
        return False
    return True
