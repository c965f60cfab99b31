"""Turning many files into one table, a few at a time, without losing any to a bad one."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from ..cohort.listing import Entry, Listing, about_file
from ..cohort.sources import list_arguments
from ..core.covariates import append_rows, typed_table
from ..core.notes import Message, Note, Option, counted, some_of
from ..core.parameters import UsageError
from ..core.progress import tell, with_progress
from ..core.recording import Recording
from ..core.spans import Span, shortfalls
from ..core.windows import count_windows, flags_of
from ..extraction.extractor import Extraction
from ..io import RRFileError
from ..io.output import refuse_to_replace, table_writer
from ..models.storage.files import load_model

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

    tabulate_files(arguments, extraction=extraction, tabulate=measure, output=output, **inputs)


def write_predictions(
    arguments: Sequence[str],
    output: Path | None,
    model_file: Path,
    per: str,
    explain: bool,
    n_jobs: int | None,
    **inputs: Any,
) -> None:
    """Write a model's calls ``per`` "window", "recording" or "episode" of the files."""
    refuse_to_replace(output, [Path(model_file)])
    model = load_model(model_file)
    if per == "episode" and not model.classes:
        template = "{} needs classes; this model gives {}."
        raise UsageError(Message(template, Option("episodes", True), model.target))
    for note in model.notes:
        tell(f"From the model's study: {note}")
    if model.profile is None:
        tell(
            "This model was saved by release 0.1.0, so it cannot tell whether a recording is like "
            "its training data. Run the study again for one that can."
        )
    has_caution: list[bool] = []

    def predict(recordings: list[Recording]) -> pd.DataFrame:
        if per == "episode":
            table = model.predict_episodes(recordings, n_jobs=n_jobs)
        else:
            method = model.predict if per == "window" else model.predict_recordings
            table = method(recordings, explain=explain, n_jobs=n_jobs)
        has_caution.extend(table["caution"].notna())
        return table

    inputs |= {"extraction": model.extraction, "keep_short": per == "episode" or model.keeps_short}
    try:
        tabulate_files(arguments, tabulate=predict, output=output, **inputs)
    finally:
        if any(has_caution):
            tell(
                f"Unlike the training data: {sum(has_caution)} of {len(has_caution)} {per}s. Do "
                "not trust their calls; the column `caution` says why."
            )


def tabulate_files(
    arguments: Sequence[str],
    reading: dict[str, Any],
    extraction: Extraction,
    tabulate: Callable[[list[Recording]], pd.DataFrame],
    output: Path | None,
    span: str | None = None,
    keep_short: bool = False,
    show: Callable[[Note], None] = tell,
    **columns: str | None,
) -> None:
    """Write ``tabulate``'s rows for every usable file, and then raise if any was not.

    ``span`` and ``columns`` are as in :func:`gather_inputs`. With ``keep_short``, ``tabulate`` also
    takes a file that is shorter than a window. ``show`` gets a note on each file.
    """
    listing = list_arguments(arguments, output, ecg=bool(reading.get("ecg")), **columns)
    listing = listing.within(None if span is None else Span.parse(span))
    for note in listing.notes:
        show(note)
    # Typed over all rows, so that a column is the same in every batch.
    covariates = typed_table([entry.meta.get("covariates", {}) for entry in listing.entries])
    failed: dict[int, Path] = {}
    with table_writer(output) as append:
        usable = _usable(listing, reading, extraction, keep_short, failed, show)
        batches = _batches(usable, extraction)
        first = next(batches, None)
        if first is None:
            raise ValueError("No file could be used, so nothing was written.")
        for batch in chain([first], batches):
            append(_described(tabulate(batch), batch, listing.entries, covariates))
    if failed:
        raise ValueError(
            f"{len(failed)} of {len(listing.entries)} files could not be used "
            f"({some_of(failed.values(), 3)}); the others were written."
        )


def _described(
    table: pd.DataFrame, batch: list[Recording], entries: list[Entry], covariates: pd.DataFrame
) -> pd.DataFrame:
    """Put each row's file before it, and after it what its manifest or folder says."""
    table = table.drop(columns=["subject", "label"], errors="ignore").reset_index(drop=True)
    metas = [batch[number].meta for number in table.pop("recording_number")]
    stated = {"subject": any(e.presumed_subject or "subject" in e.meta for e in entries)}
    stated["label"] = "label" in entries[0].meta
    files = pd.Series([str(meta["path"]) for meta in metas], name="file")
    ends = [pd.Series([meta[key] for meta in metas], name=key) for key in stated if stated[key]]
    table = pd.concat([files, table, *ends], axis=1)
    return append_rows(table, covariates, [meta["entry"] for meta in metas])


def _usable(
    listing: Listing,
    reading: dict[str, Any],
    extraction: Extraction,
    keep_short: bool,
    failed: dict[int, Path],
    show: Callable[[Note], None],
) -> Iterator[Recording]:
    entries = listing.entries
    for number, entry in with_progress(enumerate(entries), len(entries), "Files", show=True):
        try:
            recordings = entry.read(reading)
        except RRFileError as error:
            failed[number] = entry.path
            show(Note("unreadable", "{error}", severity="error", error=error))
            continue
        for recording in recordings:
            is_short = not _n_windows(recording, extraction)  # too many would end the whole run
            try:
                if is_short and not keep_short:
                    extraction.locate([recording])  # raises, with the advice
                if extraction.needs_flags:
                    flags_of(recording)
            except ValueError as error:
                failed[number] = entry.path
                template = "{path}: {error}"
                show(Note("unusable", template, severity="error", path=entry.path, error=error))
                continue
            show(_what_was_found(recording))
            notes = [*recording.meta.get("notes", []), *shortfalls([recording])]
            for note in about_file(recording, notes):
                show(note)
            yield replace(recording, meta=recording.meta | {"entry": number})


def _what_was_found(recording: Recording) -> Note:
    """Say what was read. Files of one format, column and unit give notes of one kind."""
    meta, gaps = recording.meta, int(pd.isna(recording.rr).sum())
    keys = ("format", "member", "sheet", "subject", "column", "unit")
    found = [f"{key} {meta[key]}" for key in keys if meta.get(key) is not None]
    found += [f"{len(recording) - gaps} intervals", counted(gaps, "gap")]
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
