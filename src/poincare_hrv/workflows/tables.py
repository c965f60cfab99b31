"""Turning many files into one table, a few at a time, without losing any to a bad one."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.rhythm import AF_DETECTOR, assessed_with_af
from ..cohort.edits import EditFiles
from ..cohort.event_files import EventSource
from ..cohort.events import Phases
from ..cohort.exclusions import (
    loss,
    loss_notes,
    loss_table,
    over_the_limit_cause,
    skipped_losses,
    unequal_loss_notes,
)
from ..cohort.intake import ENTRY, Intake, announce_once, failure_line
from ..cohort.listing import Entry, Listing, about_file
from ..cohort.loading import failure
from ..cohort.sources import list_arguments
from ..core.cache import caching
from ..core.compiled import expect_beats
from ..core.covariates import append_rows, typed_table
from ..core.notes import Message, Note, Option, counted, of_kind, some_of
from ..core.parameters import UsageError
from ..core.progress import tell
from ..core.recording import PHASE, PULSES, Recording, count_gaps, with_more_meta
from ..core.spans import shortfalls
from ..core.windows import count_windows, flags_of
from ..extraction.extractor import Extraction
from ..extraction.limits import caveats, check_max_removed, mixture_notes, over_the_limit
from ..extraction.quality import FAILURE, assessed, quality_of
from ..io.output import refuse_to_replace, table_writer
from ..models.storage.files import load_model, model_file

# Enough work for all workers at once, in a few tens of MB.
_BEATS_PER_BATCH = 2_000_000
_WINDOWS_PER_BATCH = 50_000


def write_features(
    arguments: Sequence[str],
    output: Path | None,
    extraction: Extraction,
    n_jobs: int | None,
    **inputs: Any,
) -> None:
    """Write the features of each window of the files. ``inputs`` are :func:`tabulate_files`'s."""

    def measure(recordings: list[Recording]) -> pd.DataFrame:
        index = extraction.locate(recordings)
        return index.join(extraction.compute(recordings, index, n_jobs))

    tabulate_files(
        arguments, extraction=extraction, tabulate=measure, output=output, n_jobs=n_jobs, **inputs
    )


def write_predictions(
    arguments: Sequence[str],
    output: Path | None,
    name: Path,
    per: str,
    explain: bool,
    n_jobs: int | None,
    **inputs: Any,
) -> None:
    """Write a model's calls ``per`` "window", "recording" or "episode" of the files."""
    refuse_to_replace(output, [model_file(name)])
    model = load_model(name)
    if per == "episode" and not model.classes:
        template = "{} needs classes; this model gives {}."
        raise UsageError(Message(template, Option("episodes", True), model.target))
    finds_af = str(name) == AF_DETECTOR
    for note in model.notes:
        tell(f"{name}: {note}" if finds_af else f"From the study that trained the model: {note}")
    if finds_af and per == "recording":
        template = (
            "Each row is a mean over the recording, which hides AF that comes and goes. Use {}."
        )
        tell(Message(template, Option("episodes", True)))
    if model.profile is None:
        tell(
            "This model was saved by release 0.1.0, so it cannot tell whether a recording is like "
            "its training data. Run the study again to get a model that can."
        )
    has_caution: list[bool] = []

    def predict(recordings: list[Recording]) -> pd.DataFrame:
        if per == "episode":
            return model.predict_episodes(recordings, n_jobs=n_jobs)
        method = model.predict if per == "window" else model.predict_recordings
        return method(recordings, explain=explain, n_jobs=n_jobs)

    inputs |= {"extraction": model.extraction, "keep_short": per == "episode" or model.keeps_short}
    try:
        tabulate_files(
            arguments,
            tabulate=predict,
            output=output,
            n_jobs=n_jobs,
            warns_of_ectopy=False,
            assess=assessed_with_af if finds_af else assessed,
            on_written=lambda rows: has_caution.extend(rows["caution"].notna()),
            **inputs,
        )
    finally:
        if any(has_caution):
            tell(
                f"Unlike the training data: {sum(has_caution)} of {len(has_caution)} {per}s. Do "
                "not trust their predictions; the column `caution` says why."
            )


def tabulate_files(
    arguments: Sequence[str],
    reading: dict[str, Any],
    extraction: Extraction,
    tabulate: Callable[[list[Recording]], pd.DataFrame],
    output: Path | None,
    *,
    n_jobs: int | None = None,
    keep_short: bool = False,
    warns_of_ectopy: bool = True,
    assess: Callable[[Recording], Recording] = assessed,
    show: Callable[[Note], None] = tell,
    on_written: Callable[[pd.DataFrame], None] = lambda rows: None,
    edits: EditFiles | None = None,
    events: EventSource | None = None,
    phases: Phases | None = None,
    skip_unusable: bool | None = False,
    max_removed: float | None = None,
    cache: Path | None = None,
    **listed: Any,
) -> None:
    """Write ``tabulate``'s rows for every usable file, and then raise if any was not.

    With ``keep_short``, ``tabulate`` also takes a file that is shorter than a window. ``show`` gets
    the notes on each file. The other keywords are as in :func:`run_study`.
    """
    check_max_removed(max_removed)
    keeps_labels = bool(listed.get("label_column"))
    intake = Intake(
        reading,
        edits=edits,
        events=events,
        phases=phases,
        keeps_labels=keeps_labels,
        n_jobs=n_jobs,
        progress=True,
    )
    listing = list_arguments(arguments, output, intake, **listed)
    for note in listing.notes:
        show(note)
    # Typed over all rows, so that a column is the same in every batch.
    covariates = typed_table([entry.meta.get("covariates", {}) for entry in listing.entries])
    sorter = _Sorter(
        listing,
        extraction,
        keep_short,
        bool(skip_unusable),
        max_removed,
        warns_of_ectopy,
        assess,
        show,
    )
    is_empty = True
    with caching(cache), table_writer(output) as append:
        for batch in _batches(sorter.usable(intake.recordings(listing)), extraction):
            table = sorter.within_limit(tabulate(batch), batch)
            if len(table):
                append(_described(table, batch, listing.entries, covariates, bool(events)))
                on_written(table)
                is_empty = False
        losses = loss_table(sorter.losses)
        notes = [*intake.notes(), *loss_notes(losses), *mixture_notes(sorter.kinds)]
        for note in notes + (unequal_loss_notes(losses) if of_kind(notes, "left_out") else []):
            show(note)
        if is_empty:
            raise ValueError("No file could be used, so nothing was written.")
    if failed := sorter.failed:
        raise ValueError(
            f"{len(failed)} of {len(listing.entries)} files could not be used "
            f"({some_of(failed.values(), 3)}); the others were written."
        )


_OF_RR, _OF_PULSES = Recording([]), Recording([], meta={PULSES: True})


@dataclass
class _Sorter:
    """Passes on what can be measured, says what there is to say, and keeps count of the rest."""

    listing: Listing
    extraction: Extraction
    keep_short: bool
    skips_unusable: bool
    limit: float | None
    warns_of_ectopy: bool
    assess: Callable[[Recording], Recording]
    show: Callable[[Note], None]
    #: The files that end the command in an error, by their entry's position.
    failed: dict[int, Path] = field(default_factory=dict)
    losses: list[tuple[Any, ...]] = field(default_factory=list)
    #: For each recording that was passed on, an empty one that has its kind of intervals.
    kinds: list[Recording] = field(default_factory=list)

    def usable(self, recordings: Iterable[Recording]) -> Iterator[Recording]:
        n_beats, previous = 0, None
        for recording in recordings:
            n_beats += len(recording)
            expect_beats(n_beats)  # many short files are worth compiling for
            recording = self.assess(self._checked(recording))
            meta, quality = recording.meta, quality_of(recording)
            if (meta["path"], recording.name) != previous:  # not once more for each phase
                previous = meta["path"], recording.name
                announce_once([recording])
                for note in about_file(recording, meta.get("notes", [])):
                    self.show(note)
            is_faulty_row = FAILURE in meta and quality.cause is None
            if self.skips_unusable and quality.verdict == "unusable" and not is_faulty_row:
                self.losses += skipped_losses([recording])
            elif FAILURE in meta:
                self.show(failure_line(recording, self.listing))
                self.failed[meta[ENTRY]] = meta["path"]
            elif not (self.keep_short or _n_windows(recording, self.extraction)):
                self.losses.append(loss(recording, "no run of the phase filled a window"))
            else:
                self.show(_what_was_found(recording))
                self.kinds.append(_OF_PULSES if PULSES in meta else _OF_RR)
                steps = self.extraction.filters if self.warns_of_ectopy else None
                notes = [*shortfalls([recording]), *caveats(recording, steps, self.limit)]
                for note in about_file(recording, notes, names_the_part=True):
                    self.show(note)
                yield recording

    def _checked(self, recording: Recording) -> Recording:
        """Mark a recording as failed if it has no window, or lacks the flags that are needed."""
        if FAILURE in recording.meta:
            return recording
        # Too many windows end the whole run. A phase may well be too short for one.
        may_be_short = self.keep_short or PHASE in recording.meta
        is_short = not _n_windows(recording, self.extraction) and not may_be_short
        try:
            if is_short:
                self.extraction.locate([recording])  # raises, with the advice
            if self.extraction.needs_flags:
                flags_of(recording)
        except ValueError as error:
            cause = "no whole window fitted" if is_short else "the beats had no labels"
            return with_more_meta(recording, **{FAILURE: failure(error, cause)})
        return recording

    def within_limit(self, table: pd.DataFrame, batch: list[Recording]) -> pd.DataFrame:
        limit, seconds = self.limit, self.extraction.seconds
        over = (
            np.zeros(len(table), bool)
            if limit is None
            else over_the_limit(batch, table, limit, seconds)
        )
        counts = pd.Series(over).groupby(table["recording_number"].to_numpy()).agg(["size", "sum"])
        for number, n_windows, n_over in counts.itertuples():
            cause = over_the_limit_cause(limit) if limit is not None and n_over else None
            self.losses.append(loss(batch[number], cause, n_windows, n_over))
        return table[~over]


def _described(
    table: pd.DataFrame,
    batch: list[Recording],
    entries: list[Entry],
    covariates: pd.DataFrame,
    has_phases: bool,
) -> pd.DataFrame:
    """Put each row's file before it, and after it what its manifest or folder says."""
    table = table.drop(columns=["subject", "label"], errors="ignore").reset_index(drop=True)
    metas = [batch[number].meta for number in table.pop("recording_number")]
    stated = {"subject": any(e.presumed_subject or "subject" in e.meta for e in entries)}
    stated["label"] = "label" in entries[0].meta or has_phases
    files = pd.Series([str(meta["path"]) for meta in metas], name="file")
    ends = [pd.Series([meta[key] for meta in metas], name=key) for key in stated if stated[key]]
    # Of a phase and a label, one has become a covariate that the entries do not have.
    for name in metas[0].get("covariates", {}).keys() - set(covariates):
        ends.append(pd.Series([meta["covariates"].get(name) for meta in metas], name=name))
    table = pd.concat([files, table, *ends], axis=1)
    return append_rows(table, covariates, [meta[ENTRY] for meta in metas])


def _what_was_found(recording: Recording) -> Note:
    """Say what was read. Files of one format, column and unit give notes of one kind."""
    meta, gaps = recording.meta, count_gaps(recording)
    keys = ("format", "member", "sheet", "subject", "column", "unit")
    found = [f"{key} {meta[key]}" for key in keys if meta.get(key) not in (None, "")]
    found += [f"phase {meta[PHASE]}"] if PHASE in meta else []
    found += [f"{np.isfinite(recording.rr).sum()} intervals", counted(gaps, "gap")]
    kind = f"read as {meta.get('format')}, {meta.get('column')}, {meta.get('unit')}"
    return Note(kind, "{path}: {found}", severity="info", path=meta["path"], found=", ".join(found))


def _n_windows(recording: Recording, extraction: Extraction) -> int:
    return int(count_windows([recording], extraction.beats, extraction.seconds, extraction.step)[0])


def _batches(recordings: Iterator[Recording], extraction: Extraction) -> Iterator[list[Recording]]:
    batch: list[Recording] = []
    n_beats = n_windows = 0
    for recording in recordings:
        n_more = _n_windows(recording, extraction)
        if batch and (n_beats >= _BEATS_PER_BATCH or n_windows + n_more > _WINDOWS_PER_BATCH):
            yield batch
            batch, n_beats, n_windows = [], 0, 0
        batch.append(recording)
        n_beats, n_windows = n_beats + len(recording), n_windows + n_more
    if batch:
        yield batch
