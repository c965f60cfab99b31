"""From a manifest, a folder, a task or recordings to checked, labelled recordings."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..core.cache import caching
from ..core.notes import Message, Note, counted, message_of, some_of
from ..core.parameters import UsageError, check_switch
from ..core.progress import announce_notes
from ..core.recording import PHASE, Recording, interval_kind
from ..core.shelf import shelved
from ..core.spans import Span, shortfalls
from ..core.windows import as_recordings
from ..datasets.tasks import load_task
from ..extraction.limits import mixture_notes
from ..extraction.quality import assessed, quality_of
from ..io import RRFileError
from ..io.output import refuse_to_replace
from ..io.text_table import read_headed_table
from .edits import EditFiles
from .event_files import EventSource
from .events import Phases
from .intake import Intake, announce_once, named_digests, refuse_failures
from .labels import labelled, merged_spellings, spelled_like, subject_of, with_meta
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
    skipped : list of Recording
        Those that ``skip_unusable`` left out. A file that could not be read has no intervals.
    digests : dict
        The SHA-256 of each input, by its name.
    """

    recordings: list[Recording]
    taken: list[str]
    skipped: list[Recording] = field(default_factory=list)
    digests: dict[str, str] = field(default_factory=dict)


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
    edits: EditFiles | None = None,
    events: EventSource | None = None,
    phases: Phases | None = None,
    skip_unusable: bool = False,
    cache: str | Path | None = None,
    n_jobs: int | None = None,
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
    edits : path or list of paths, optional
        Corrections by hand; see :func:`apply_edits`.
    events, phases : optional
        Cut each recording into its phases; see :func:`split_by_events`. ``events`` may also be the
        manifest's column that names each row's table. The phases become the labels. Beside a
        ``label_column``, ``labels`` or a ``target``, they are the covariate "phase" instead.
    skip_unusable : bool, default=False
        Leave out the files that cannot be read, and those that :func:`check_quality` calls
        unusable.
    cache : path, optional
        A folder that keeps each file's beats, and in a job its features, for later runs.
    n_jobs : int, optional
        Processes to read with, if there is enough to read.

    Returns
    -------
    Inputs

    Examples
    --------
    >>> inputs = gather_inputs([[800, 810], [700, 690]], labels=["old", "young"])
    >>> inputs.taken[-1]
    '2 recordings of 2 subjects. Subjects in each class: old 1, young 1.'
    """
    check_one_source(source, task)
    check_switch("skip_unusable", skip_unusable)
    stretch = None if span is None else Span.parse(span)
    intake = Intake(
        reading,
        edits=edits,
        events=events,
        phases=phases,
        keeps_labels=bool(label_column or target) or labels is not None,
        keeps_digests=True,
        n_jobs=n_jobs,
        progress=progress,
    )
    info = partial(Note, severity="info")
    already_warned: list[Note] = []
    if isinstance(source, str | Path):
        listing = _list_source(
            Path(source),
            (path_column, label_column, subject_column),
            intake,
            needs_label=labels is None and target is None and not intake.relabels,
            needs_subject=subjects is None,
            target=target,
            by=by,
        )
        with caching(cache):
            recordings = shelved(map(assessed, intake.recordings(listing.within(stretch))))
        refuse_failures(recordings, listing, skip_unusable)
        announce_once(recordings, but=["signal_lost"])  # the verdicts sum those up
        notes, already_warned = _reading_notes(recordings, listing, subjects is None)
        recordings = with_meta(with_meta(recordings, "label", labels), "subject", subjects)
        digests = named_digests(intake, listing)
    else:
        if path_column or label_column or subject_column:
            raise ValueError("Only a manifest has columns to name. Leave out the names of columns.")
        given = load_task(str(task), data_home) if source is None else as_recordings(source)
        given, notes = with_meta(with_meta(given, "label", labels), "subject", subjects), []
        if not any("subject" in each.meta for each in given):
            template = (
                "No subjects were given: recordings count as the same subject only if they have "
                "the same name."
            )
            notes.append(info("subjects_from_names", template))
            given = with_meta(given, "subject", [subject_of(r, n) for n, r in enumerate(given)])
        recordings = list(map(assessed, intake.given(given, stretch)))
        refuse_failures(recordings, None, skip_unusable)
        digests = named_digests(intake, given)

    if stretch is not None:
        notes.append(info("span", "Each recording is cut to the span {span}.", span=str(stretch)))
    if target is not None:
        notes.append(info("target", "The target is {target}.", target=target))
    recordings, skipped = _without_unusable(recordings) if skip_unusable else (recordings, [])
    # Labels that are given outright are the target's values, whatever it is called.
    key = "label" if target and labels is not None else target
    recordings, changes = labelled(recordings, key)
    notes += [*intake.notes(), *changes, *shortfalls(recordings), *mixture_notes(recordings)]
    if (kind := interval_kind(recordings)) != "RR":
        template = (
            "Pulse intervals come from a pulse wave, and only approximate RR intervals. The "
            "indices keep their usual names, such as mean RR."
        )
        notes.append(info("pulse_intervals", template, intervals=kind))
    if species := (reading or {}).get("species"):
        notes.append(info("species", "The species is {species}.", species=species))
    notes.append(_count(recordings, len(skipped), by_class=target is None))
    announce_notes(notes, progress)
    classes = [] if target else {each.meta.get("label") for each in recordings}
    return Inputs(recordings, [*already_warned, *notes], spelled_like(classes, skipped), digests)


def check_one_source(source: Any, task: str | None) -> None:
    """Refuse both a source and a task, or neither."""
    if (source is None) == (task is None):
        raise ValueError(
            "Give either a source (a manifest, a folder or recordings) or a task, not both or "
            "neither."
        )


def _reading_notes(
    recordings: list[Recording], listing: Listing, finds_subjects: bool
) -> tuple[list[Note], list[Note]]:
    """Return the notes on the listing and its files, and those that were warnings already."""
    notes, already_warned = list(listing.notes), []
    for each in {(r.meta["path"], r.name): r for r in recordings}.values():
        notes += about_file(each, each.meta.get("notes", []))
        omissions = [note for note in each.meta.get("warnings", []) if note.kind in _OMISSIONS]
        already_warned += about_file(each, omissions)
    listed = {entry.meta.get("subject", entry.presumed_subject) for entry in listing.entries}
    if finds_subjects and any(each.meta["subject"] not in listed for each in recordings):
        template = "Where a file names its own subjects, those names are used instead."
        notes.append(Note("subjects_from_files", template, severity="info"))
    return notes, already_warned


def _without_unusable(recordings: list[Recording]) -> tuple[list[Recording], list[Recording]]:
    usable = [each for each in recordings if quality_of(each).verdict != "unusable"]
    unusable = [each for each in recordings if quality_of(each).verdict == "unusable"]
    if not usable:
        template = "Every recording is unusable, such as {}. {}"
        raise ValueError(Message(template, unusable[0].name, quality_of(unusable[0]).reason))
    return usable, unusable


def _list_source(
    source: Path, columns: tuple[str | None, ...], intake: Intake, **needs: Any
) -> Listing:
    if not (source := manifest_in(source)).is_dir():
        return list_manifest(source, *columns, **needs)
    if columns[0] or columns[1]:
        raise ValueError(f"{source} is a folder, which has no columns to name. Give a manifest.")
    subject_column = columns[2] if needs["needs_subject"] else "file"
    return list_folder(source, subject_column, intake.find([source]), not intake.relabels)


def manifest_in(source: Path) -> Path:
    """Return the manifest that a folder holds and stands for, or else ``source`` itself."""
    manifests = (path for path in source.glob("*.*") if path.stem.lower() == "manifest")
    return min(manifests, default=source) if os.path.isdir(source) else source  # noqa: PTH112


def _count(recordings: list[Recording], n_skipped: int, by_class: bool) -> Note:
    people = defaultdict(set)
    for each in recordings:
        if by_class and "label" in each.meta:
            people[str(each.meta["label"])].add(each.meta["subject"])
    sizes = some_of((f"{label} {len(people[label])}" for label in sorted(people)), 12)
    return Note(
        "count",
        "{recordings} of {subjects}{skipped}.{sizes}",
        severity="info",
        skipped=f", not counting {n_skipped} unusable" if n_skipped else "",
        recordings=counted(
            len(recordings), "phase" if PHASE in recordings[0].meta else "recording"
        ),
        subjects=counted(len({each.meta["subject"] for each in recordings}), "subject"),
        sizes=f" Subjects in each class: {sizes}." if people else "",
    )


def list_arguments(
    arguments: Sequence[str],
    output: Path | None,
    intake: Intake,
    path_column: str | None = None,
    label_column: str | None = None,
    subject_column: str | None = None,
    span: Any = None,
) -> Listing:
    """List the files. One manifest, or one folder of subfolders, also gives labels and subjects.

    A table of features can do without both. So if it is unclear which they are, the table gets no
    such column, where a study would refuse.
    """
    columns = path_column, label_column, subject_column
    listing = _list_arguments(arguments, output, intake, *columns)
    refuse_to_replace(output, intake.tables(listing))
    return listing.within(None if span is None else Span.parse(span))


def _list_arguments(
    arguments: Sequence[str],
    output: Path | None,
    intake: Intake,
    path_column: str | None,
    label_column: str | None,
    subject_column: str | None,
) -> Listing:
    source = Path(arguments[0])
    if len(arguments) == 1 and (path_column or label_column or is_manifest(source)):
        listing = _from_manifest(
            source, not intake.relabels, path_column, label_column, subject_column
        )
        refuse_to_replace(output, [source, *(entry.path for entry in listing.entries)])
        return _with_one_spelling(listing)
    found, notes = intake.find(arguments)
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


def _from_manifest(source: Path, needs_label: bool, *columns: str | None) -> Listing:
    needs, notes = {"label": needs_label, "subject": True}, []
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
