"""From files to a verdict on each, and a contact sheet of them all."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, cast

import pandas as pd
from numpy.typing import ArrayLike

from ..analysis.quality import quality_table, verdict_counts
from ..analysis.rhythm import with_af
from ..cohort.edits import EditFiles
from ..cohort.event_files import EventSource
from ..cohort.events import Phases
from ..cohort.exclusions import (
    loss,
    loss_notes,
    loss_table,
    over_the_limit_cause,
    unequal_loss_notes,
)
from ..cohort.intake import Intake, named_digests
from ..cohort.sources import check_one_source, list_arguments, manifest_in
from ..core.cache import caching
from ..core.notes import MOST_NAMED, Note, Option, counted, in_words, some_of
from ..core.progress import announce_notes
from ..core.recording import Recording
from ..core.shelf import shelved
from ..core.spans import Span, shortfalls
from ..core.windows import as_recordings
from ..datasets.tasks import load_task
from ..extraction.limits import check_max_removed, mixture_notes
from ..extraction.quality import assessed, percent, quality_of
from ..io.discovery import files_behind
from ..io.output import encodable
from ..report.folder import check_folder, staged_folder
from .record import settings_text, write_record
from .repeating import differences, repeatable

_JOB = "check"


@repeatable(_JOB)
def check_quality(
    source: str | Path | Iterable[str | Path | Recording | ArrayLike] | None = None,
    output: str | Path | None = None,
    *,
    task: str | None = None,
    data_home: str | Path | None = None,
    path_column: str | None = None,
    label_column: str | None = None,
    subject_column: str | None = None,
    span: str | tuple[Any, Any] | None = None,
    reading: dict[str, Any] | None = None,
    edits: EditFiles | None = None,
    events: EventSource | None = None,
    phases: Phases | None = None,
    skip_unusable: bool = False,
    max_removed: float | None = None,
    title: str | None = None,
    cache: str | Path | None = None,
    config: str | Path | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Judge each recording as good, doubtful or unusable, and say why.

    A file that cannot be read is unusable, and no error. An irregular rhythm is stated as a finding
    and does not count as noise. The built-in detector of atrial fibrillation helps to tell the two
    apart. Its episodes are a research finding, and no diagnosis.

    Parameters
    ----------
    source : path, iterable of paths, or iterable of Recording
        A manifest, a folder, files or globs, or recordings. They need no labels.
    output : path, optional
        The folder for report.html, quality.csv and settings.toml.
    task, data_home, path_column, label_column, subject_column, span, reading : optional
        As in :func:`gather_inputs`.
    edits, events, phases, cache, n_jobs, progress : optional
        Likewise.
    skip_unusable, max_removed : optional
        Add the column ``left_out``, which says whom these would leave out for their verdict or
        their ``share_removed``. No row is dropped.
    title : str, optional
        The report's heading.
    config : path, optional
        The settings.toml of an earlier run. It supplies every argument that is not given.

    Returns
    -------
    DataFrame
        One row for each recording, the worst first: ``file``, ``verdict``, ``share_removed`` and
        ``reason``, and then its length, resolution and gaps. ``share_removed`` is the sum of
        ``share_gaps``, ``share_noise`` and ``share_ectopy``. ``af_burden`` is the share of the time
        in the ``n_af_episodes``, and ``af_caution`` says why they may be false. They are missing
        for animals, pulse intervals and unusable recordings.

    Examples
    --------
    >>> steady, missing_beats = [800, 810, 790, 805] * 10, [800, 810, 1600, 805, 790] * 10
    >>> check_quality([steady, missing_beats])[["file", "verdict", "share_removed"]]
      file   verdict  share_removed
    0    1  doubtful       0.333333
    1    0      good       0.000000
    """
    check_one_source(source, task)
    check_max_removed(max_removed)
    if output is not None:
        check_folder(Path(output), _JOB)
    columns = {"path_column": path_column, "label_column": label_column}
    columns |= {"subject_column": subject_column}
    changes: dict[str, Any] = {"edits": edits, "events": events, "phases": phases}
    intake = Intake(
        reading,
        **changes,
        keeps_labels=bool(label_column),
        keeps_digests=True,
        n_jobs=n_jobs,
        progress=progress,
    )
    if isinstance(source, Iterator):
        source = list(source)
    if paths := _paths_in(source):
        recordings, notes, digests = _read(paths, intake, cache, span=span, **columns)
    else:
        series = load_task(task, data_home) if task else as_recordings(cast(Any, source))
        stretch = None if span is None else Span.parse(span)
        recordings = list(map(assessed, intake.given(series, stretch)))
        notes, digests = [], named_digests(intake, series)
    notes += [*intake.notes(), *shortfalls(recordings), *differences(config, digests)]
    notes += mixture_notes(each for each in recordings if len(each))
    by_timing, recordings = recordings, with_af(recordings, n_jobs, progress)
    table = quality_table(recordings)
    notes += _stricter_jobs_notes(table, by_timing)
    if skip_unusable or max_removed is not None:
        losses = loss_table(_loss(each, skip_unusable, max_removed) for each in by_timing)
        table["left_out"] = losses["cause"].notna()
        notes += [*loss_notes(losses), *unequal_loss_notes(losses)]
    announce_notes(notes, progress)
    if output is not None:
        from ..report.quality import render_quality

        record = {"source": source, "task": task, "data_home": data_home, **columns, **changes}
        record |= {"span": span, "reading": reading, "skip_unusable": skip_unusable}
        record |= {"max_removed": max_removed, "title": title}
        with staged_folder(Path(output), _JOB) as staging:
            staging.write_table("quality.csv", table)
            staging.write_text(
                "report.html", encodable(render_quality(table, recordings, notes, title))
            )
            write_record(staging, settings_text(_JOB, Path(output), record, digests), None)
    return table.reset_index(drop=True)


def _paths_in(source: Any) -> list[Any]:
    """Return the paths that a source is or lists, and none if it holds recordings."""
    if isinstance(source, str | os.PathLike):
        return [source]
    if isinstance(source, Mapping):
        raise ValueError(
            "Give a list of recordings, not a dict. Recording(rr, name=...) names one."
        )
    if not isinstance(source, list | tuple | set):
        return []
    paths = [each for each in source if isinstance(each, str | os.PathLike)]
    if not source or 0 < len(paths) < len(source):
        raise ValueError("Give a list either of files or of recordings, with at least one in it.")
    return paths


def _read(
    paths: list[Any], intake: Intake, cache: str | Path | None, **listed: Any
) -> tuple[list[Recording], list[Note], dict[str, str]]:
    arguments = [str(manifest_in(Path(paths[0])))] if len(paths) == 1 else list(map(str, paths))
    listing = list_arguments(arguments, None, intake, **listed)
    first = listing.entries[0]
    if len(listing.entries) == 1 and not files_behind(first.path, ecg=False) and not first.line:
        raise ValueError(f"{first.path} holds no recording, or does not exist. Check its name.")
    with caching(cache):
        recordings = shelved(map(assessed, intake.recordings(listing)))
    return recordings, list(listing.notes), named_digests(intake, listing)


def _stricter_jobs_notes(table: pd.DataFrame, by_timing: list[Recording]) -> list[Note]:
    """Name the recordings whose verdict is better here than in a job that has no AF detector."""
    verdicts = pd.Series([quality_of(each).verdict for each in by_timing])
    names = _names(table).sort_index()[verdicts != table["verdict"].sort_index()].tolist()
    if not names:
        return []
    template = (
        "The irregular beats of {files} look like atrial fibrillation, and do not count as lost "
        "here. Other jobs, such as a study, do not search for that rhythm, so they give a worse "
        "verdict, and {option} may leave out more than this table suggests."
    )
    return [Note("af_kept", template, files=some_of(names), option=Option("max_removed"))]


def _loss(recording: Recording, skip_unusable: bool, limit: float | None) -> tuple[Any, ...]:
    quality = quality_of(recording)
    if skip_unusable and quality.verdict == "unusable":
        return loss(recording, quality.cause or "the manifest's row is faulty")
    if limit is not None and quality.share_removed > limit:
        return loss(recording, over_the_limit_cause(limit))
    return loss(recording, None, n_windows=1)


def _names(table: pd.DataFrame) -> pd.Series:
    """Return each row's file, with its sheet or subject, and its phase."""
    names = table["file"] + table["recording"].str.extract("(/.*)")[0].fillna("")
    if "phase" in table:
        names += [f" in {phase}" if pd.notna(phase) else "" for phase in table["phase"]]
    return names


def summary(table: pd.DataFrame) -> str:
    """Return the counts of the verdicts, and the worst recordings with their reasons."""
    counts = in_words(f"{n} {verdict}" for verdict, n in verdict_counts(table).sum().items())
    lines = [f"{counted(len(table), 'recording')}: {counts}."]
    table = table.assign(file=_names(table))
    worst = table[table["verdict"] != "good"]
    lines += [
        f"  {row.verdict}  {row.file}: {row.reason}" for row in worst[:MOST_NAMED].itertuples()
    ]
    if len(worst) > MOST_NAMED:
        lines.append(f"  and {len(worst) - MOST_NAMED} more, which quality.csv lists")
    burdens = table[table["af_burden"] > 0].sort_values("af_burden", ascending=False, kind="stable")
    if len(burdens):
        listed = some_of(f"{row.file} ({percent(row.af_burden)})" for row in burdens.itertuples())
        lines.append(f"Time in possible atrial fibrillation, which is not a diagnosis: {listed}.")
    return "\n".join(lines)
