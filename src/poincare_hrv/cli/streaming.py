"""Turning many files into one table, a few at a time, without losing any to a bad one."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import click
import pandas as pd

from ..core.covariates import append_rows, typed_table
from ..core.notes import some_of
from ..core.progress import with_progress
from ..core.recording import Recording
from ..core.spans import Span, shortfalls
from ..core.windows import count_windows, flags_of
from ..extraction.extractor import Extraction
from ..io import RRFileError
from ..io.output import table_writer
from ..study.listing import Entry, Listing
from .console import Digest, say
from .sources import list_arguments

# Enough work for all workers at once, in a few tens of MB.
_BEATS_PER_BATCH = 2_000_000
_WINDOWS_PER_BATCH = 50_000


def tabulate_files(
    arguments: Sequence[str],
    reading: dict[str, Any],
    extraction: Extraction,
    tabulate: Callable[[list[Recording]], pd.DataFrame],
    output: Path | None,
    span: str | None = None,
    keep_short: bool = False,
    **columns: str | None,
) -> None:
    """Write ``tabulate``'s rows for every usable file. Exit with status 1 if any was not.

    ``span`` and ``columns`` are the values of ``options.input_options``. With ``keep_short``,
    ``tabulate`` also takes a file that is shorter than a window.
    """
    listing = list_arguments(arguments, output, ecg=bool(reading.get("ecg")), **columns)
    listing = listing.within(None if span is None else Span.parse(span))
    for sentence in listing.taken:
        say(f"{sentence} {listing.guesses.get(sentence, '')}".strip())
    # Typed over all rows, so that a column is the same in every batch.
    covariates = typed_table([entry.meta.get("covariates", {}) for entry in listing.entries])
    failed: dict[int, Path] = {}
    with Digest() as digest, table_writer(output) as append:
        batches = _batches(
            _usable(listing, reading, extraction, keep_short, failed, digest), extraction
        )
        first = next(batches, None)
        if first is None:
            raise click.ClickException("No file could be used, so nothing was written.")
        for batch in chain([first], batches):
            append(_described(tabulate(batch), batch, listing.entries, covariates))
    if failed:
        raise click.ClickException(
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
    digest: Digest,
) -> Iterator[Recording]:
    entries = listing.entries
    for number, entry in with_progress(enumerate(entries), len(entries), "Files", show=True):
        try:
            recordings = entry.read(reading)
        except RRFileError as error:
            failed[number] = entry.path
            digest.say(f"Error: {error}")
            continue
        for recording in recordings:
            # Quoted, so that the digest finds the messages about many recordings alike.
            quoted = replace(recording, name=repr(recording.name))
            is_short = not _n_windows(recording, extraction)  # too many would end the whole run
            try:
                if is_short and not keep_short:
                    extraction.locate([quoted])  # raises, with the advice
                if extraction.needs_flags:
                    flags_of(recording)
            except ValueError as error:
                failed[number] = entry.path
                digest.say(f"Error: {entry.path}: {error}")
                continue
            digest.say(*_what_was_found(recording))
            for sentence in shortfalls([quoted]):
                warnings.warn(f"{entry.path}: {sentence}", stacklevel=2)
            yield replace(recording, meta=recording.meta | {"entry": number})


def _what_was_found(recording: Recording) -> tuple[str, str]:
    """Return a line about the recording, and what files that were read alike have in common."""
    found = {
        key: f"{key} {recording.meta[key]}"
        for key in ("format", "member", "sheet", "subject", "column", "unit")
        if recording.meta.get(key) is not None
    }
    gaps = int(pd.isna(recording.rr).sum())
    counts = [f"{len(recording) - gaps} intervals", f"{gaps} gap" + "s" * (gaps != 1)]
    kind = str([found.get(key) for key in ("format", "column", "unit")])
    return f"{recording.meta['path']}: " + ", ".join([*found.values(), *counts]), kind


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
