"""From a manifest, a folder per class, a task or recordings to checked, labelled recordings."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..core.notes import some_of
from ..core.progress import tell
from ..core.recording import Recording
from ..core.spans import Span, shortfalls
from ..core.windows import as_recordings
from ..datasets.tasks import load_task
from ..study.labelling import labelled, with_meta
from ..study.listing import Listing, list_folder
from ..study.manifest import list_manifest


@dataclass(frozen=True)
class Inputs:
    """What a study, a comparison or an evaluation starts from.

    Attributes
    ----------
    recordings : list of Recording
        ``meta`` has "subject", "label" (or "episodes") and a manifest's "covariates".
    taken : list of str
        In plain sentences, which columns, folders and spans were taken.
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
    guesses: dict[str, str] = {}
    if isinstance(source, str | Path):
        listing = _list_source(
            Path(source),
            (path_column, label_column, subject_column),
            bool((reading or {}).get("ecg")),
            needs_label=labels is None and target is None,
            needs_subject=subjects is None,
            target=target,
        )
        recordings = listing.within(stretch).read(reading or {}, progress)
        taken, guesses = list(listing.taken), dict(listing.guesses)
        listed = {entry.meta.get("subject", entry.presumed_subject) for entry in listing.entries}
        if subjects is None and any(each.meta["subject"] not in listed for each in recordings):
            taken.append("But where a file names its own subjects, those are taken.")
    else:
        if path_column or label_column or subject_column:
            raise ValueError("Only a manifest has columns to name. Leave out the names of columns.")
        recordings = load_task(str(task), data_home) if source is None else as_recordings(source)
        recordings, taken = _within(recordings, stretch), []
        if subjects is None and not any("subject" in each.meta for each in recordings):
            taken.append(
                "No subjects were given: only recordings of the same name are one subject."
            )

    if stretch is not None:
        taken.append(f"Each recording is cut to the span {stretch}.")
    if target is not None:
        taken.append(f"The target is {target}.")
    recordings = with_meta(with_meta(recordings, "label", labels), "subject", subjects)
    # Labels that are given outright are the target's values, whatever it is called.
    key = "label" if target and labels is not None else target
    recordings, changes = labelled(recordings, guesses, key)
    for sentence in (cut_short := shortfalls(recordings)):
        warnings.warn(sentence, stacklevel=2)
    count = _count(recordings, by_class=target is None)
    for sentence in [*taken, count]:
        if progress and sentence not in guesses:
            tell(sentence)
    return Inputs(recordings, [*taken, *changes, *cut_short, count])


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


def _count(recordings: list[Recording], by_class: bool) -> str:
    people = defaultdict(set)
    for each in recordings:
        if by_class and "label" in each.meta:
            people[str(each.meta["label"])].add(each.meta["subject"])
    sizes = some_of((f"{label} {len(people[label])}" for label in sorted(people)), 12)
    n_subjects = len({each.meta["subject"] for each in recordings})
    count = f"{len(recordings)} recordings of {n_subjects} subjects."
    return count + f" Subjects in each class: {sizes}." * bool(people)
