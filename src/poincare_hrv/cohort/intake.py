"""From the entries of a listing to recordings: read, corrected, cut and judged."""

import os
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.cache import digest_of_values
from ..core.notes import Message, Note, Option, joined
from ..core.parameters import UsageError
from ..core.recording import PHASE, Recording, with_more_meta
from ..core.spans import Span
from ..extraction.quality import FAILURE
from ..io.bids import sidecars
from ..io.discovery import find_recordings
from ..io.errors import announce
from ..io.files import digest_of
from ..io.output import encodable
from ..io.source import Options
from .edits import EditFiles, Edits
from .event_files import EventSource, events_file
from .events import Events, Phases
from .listing import Entry, Listing
from .loading import Content, Loader, failure

_ERRORS_SHOWN = 20
#: The key in ``meta`` of the position of a recording's entry in its listing.
ENTRY = "entry"
#: The key in ``meta`` of what results call its file.
LISTED_AS = "listed_as"


class Intake:
    """What is done to every file of a job. The keywords are those of :func:`gather_inputs`."""

    def __init__(
        self,
        reading: dict[str, Any] | None = None,
        *,
        edits: EditFiles | None = None,
        events: EventSource | None = None,
        phases: Phases | None = None,
        keeps_labels: bool = False,
        keeps_digests: bool = False,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        events = None if events is False else events
        if phases is not None and events is None:
            template = "{} chooses among events. Say where those are, with {}."
            raise UsageError(Message(template, Option("phases"), Option("events")))
        self.reading, self._n_jobs, self._progress = reading or {}, n_jobs, progress
        self.edits = None if edits is None else Edits(edits)
        self.events = None if events is None else Events(events, phases, self.reading.get("fs"))
        #: Whether the phases become the labels, and not a covariate alone.
        self.relabels = events is not None and not keeps_labels
        #: The SHA-256 of each file that was read, if they are kept.
        self.digests: dict[Path, str] | None = {} if keeps_digests else None
        self._keep_digests(self.edits.files if self.edits else [])

    def find(self, arguments: Sequence[str | Path]) -> tuple[list[Path], list[Note]]:
        """Return :func:`find_recordings`, without the files of edits and events among them."""
        files, notes = find_recordings(arguments, ecg=bool(Options(**self.reading).signal))
        own = list(self.edits.files if self.edits else [])
        if self.events and self.events.source is not True:
            own += [events_file(self.events.source, path, {}, Path()) for path in files]
        real = set(map(os.path.realpath, own))
        return [path for path in files if os.path.realpath(path) not in real] or files, notes

    def tables(self, listing: Listing) -> list[Path]:
        """Return the files of edits and events, which no result may replace."""
        of_events = {self._events_file(entry, listing) for entry in listing.entries}
        return [*(self.edits.files if self.edits else []), *(of_events if self.events else [])]

    def recordings(self, listing: Listing) -> Iterator[Recording]:
        """Yield each entry's recordings. One that fails gives an empty one, with its FAILURE."""
        self._keep_digests([listing.source] if listing.entries[0].line else [])
        uses = Counter(entry.path for entry in listing.entries if not _problem(entry))
        contents = Loader(self.reading, self._n_jobs, self.digests).read(list(uses), self._progress)
        held: dict[Path, Content] = {}
        for number, entry in enumerate(listing.entries):
            place = {ENTRY: number, LISTED_AS: listing.name_of(entry.path)}
            if problem := _problem(entry):
                note = Note("bad_row", "{problem}", severity="error", problem=problem, cause=None)
                yield _failed(entry, place, note)
                continue
            content = held.pop(entry.path, None) or self._corrected(next(contents), entry.path)
            uses[entry.path] -= 1
            if uses[entry.path]:  # a later row takes another span of this file
                held[entry.path] = content
            if content.error:
                yield _failed(entry, place, content.error)
            for recording in content.recordings:
                # Sheets of one workbook may well be one person, so they stay together.
                meta = _presumed(entry) | recording.meta | entry.meta | place
                whole = with_more_meta(recording, **meta)
                yield from self._parts(whole, entry.span, self._events_file(entry, listing))

    def given(self, recordings: list[Recording], span: Span | None) -> Iterator[Recording]:
        """Like :meth:`recordings`, for those that have been read already."""
        for recording in recordings:
            path = Path(recording.meta.get("path", recording.name or "recording"))
            row = recording.meta.get("covariates", {})
            events = events_file(self.events.source, path, row, Path()) if self.events else path
            yield from self._parts(self._edited(recording), span, events)

    def _parts(self, recording: Recording, span: Span | None, events: Path) -> list[Recording]:
        """Cut a recording to its span, and then into the phases that the file ``events`` marks."""
        cause = "the span could not be cut"
        try:
            part = span.cut(recording) if span else recording
            if self.events is None:
                return [part]
            cause = "the events could not be used"
            self._keep_digests([events, *sidecars(Path(recording.meta.get("path", "")))])
            return [self._as_phase(each) for each in self.events.split(part, events)]
        except ValueError as error:
            meta = recording.meta | {FAILURE: failure(error, cause)}
            return [Recording([], name=recording.name, meta=meta)]

    def notes(self) -> list[Note]:
        """Say what became of the edits and events, once all recordings have been taken."""
        return [note for each in (self.edits, self.events) if each for note in each.notes()]

    def _corrected(self, content: Content, path: Path) -> Content:
        recordings = (with_more_meta(each, path=str(path)) for each in content.recordings)
        return replace(content, recordings=list(map(self._edited, recordings)))

    def _edited(self, recording: Recording) -> Recording:
        return self.edits.apply(recording) if self.edits else recording

    def _as_phase(self, part: Recording) -> Recording:
        covariates = dict(part.meta.get("covariates", {}))
        if not self.relabels:
            return with_more_meta(part, covariates=covariates | {"phase": part.meta[PHASE]})
        if "label" in part.meta:  # that of a folder, or of a recording that was given with one
            covariates = {"group": part.meta["label"]} | covariates
        return with_more_meta(part, label=part.meta[PHASE], covariates=covariates)

    def _events_file(self, entry: Entry, listing: Listing) -> Path:
        if self.events is None:
            return entry.path
        row = entry.meta.get("covariates", {})
        return events_file(self.events.source, entry.path, row, listing.source.parent)

    def _keep_digests(self, files: list[Path]) -> None:
        if self.digests is not None:
            self.digests |= {
                f: digest_of(f) for f in files if f not in self.digests and f.is_file()
            }


def _problem(entry: Entry) -> str | None:
    if str(entry.path).encode(errors="replace").decode() != str(entry.path):
        return "its name is not UTF-8, so no table can hold it. Rename it."
    return entry.problem


def _presumed(entry: Entry) -> dict[str, Any]:
    return {"subject": entry.presumed_subject} if entry.presumed_subject else {}


def _failed(entry: Entry, place: dict[str, Any], error: Note) -> Recording:
    path = str(entry.path).encode(errors="replace").decode()
    meta = _presumed(entry) | entry.meta | place | {"path": path, FAILURE: error}
    return Recording([], name=Path(path.removesuffix(".gz")).stem, meta=meta)


def failure_line(failed: Recording, listing: Listing | None) -> Note:
    """Return a recording's failure, with its line in the manifest and its file before it."""
    error = failed.meta[FAILURE]
    entry = listing.entries[failed.meta[ENTRY]] if listing else None
    row = f"line {entry.line}: " if entry and entry.line else ""
    place = f"{failed.meta.get('path', failed.name)}{', ' if error.values.get('line') else ': '}"
    if entry and entry.problem:
        place = ""
    return Note(
        "failed", "{row}{place}{error}", severity="error", row=row, place=place, error=error
    )


def refuse_failures(
    recordings: list[Recording], listing: Listing | None, skip: bool = False, can_skip: bool = True
) -> None:
    """List all that cannot be used, so that one round of fixes is enough.

    A fault in the manifest itself is never skipped, and neither is everything.
    """
    failed = [each for each in recordings if FAILURE in each.meta]
    faulty_rows = [each for each in failed if each.meta[FAILURE].values["cause"] is None]
    is_all = len(failed) == len(recordings)
    if skip and not is_all:
        failed = faulty_rows
    if not failed:
        return
    lines: list[str] = [failure_line(each, listing) for each in failed[:_ERRORS_SHOWN]]
    if len(failed) > _ERRORS_SHOWN:
        lines.append(f"and {len(failed) - _ERRORS_SHOWN} more")
    heading = "Some recordings cannot be used:"
    if listing:
        what = "files" if listing.source.is_dir() else "rows"
        heading = f"{listing.source} has {what} that cannot be used:"
    cure = Message("To go on without them, pass {}.", Option("skip_unusable", True))
    listed = joined([heading, *lines], "\n  ")
    raise ValueError(
        listed if faulty_rows or is_all or not can_skip else joined([listed, cure], "\n")
    )


def announce_once(recordings: Iterable[Recording], but: Collection[str] = ()) -> None:
    """Give the readers' warnings, but for these kinds, once for all the parts of a recording."""
    for (path, _), each in {(r.meta["path"], r.name): r for r in recordings}.items():
        notes = [note for note in each.meta.get("warnings", []) if note.kind not in but]
        announce(with_more_meta(each, warnings=notes), path)


def named_digests(intake: Intake, source: Listing | list[Recording]) -> dict[str, str]:
    """Return the digest of each file that was read, and of each recording that was given."""
    files = intake.digests or {}
    if isinstance(source, Listing):
        return {_relative(path, source.folder): digest for path, digest in files.items()}
    digests = {encodable(path.name): digest for path, digest in files.items()}
    for number, each in enumerate(source):
        said = [each.meta.get(key) for key in ("label", "subject", "episodes", "covariates")]
        arrays = [
            np.asarray(a).tobytes() for a in (each.rr, each.time, each.flags) if a is not None
        ]
        digests[encodable(f"{number} {each.name}".strip())] = digest_of_values(*arrays, said)
    return digests


def _relative(path: Path, folder: Path) -> str:
    with suppress(ValueError):  # on another drive
        path = Path(os.path.relpath(path, folder))
    return encodable(path.as_posix())
