"""Cutting a recording into its phases, such as rest and stress or the stages of sleep."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..core.notes import Message, Note, Option, some_of, warn
from ..core.parameters import as_list
from ..core.recording import MARKERS, PHASE, Recording, with_more_meta
from ..core.spans import cut_to, shortfalls
from ..core.windows import as_recordings
from ..io.annotations import Annotations
from ..io.errors import RRFileError, blaming
from .event_files import Event, EventSource, events_file, events_of, read_marks
from .event_table import EventTable

_OUTSIDE = "Some phases hold no beat, since they lie wholly outside their recording or in a gap."
_OVERLAP = "Events of different labels overlap, so some beats count in several phases."

#: The labels to use, or for each new name the labels that it stands for.
Phases = str | Iterable[str] | Mapping[str, str | Iterable[str]]


class Events:
    """Cuts recordings by their events, and remembers what there is to say about that."""

    def __init__(self, source: EventSource, phases: Phases | None, fs: float | None) -> None:
        if not isinstance(source, bool | str | PathLike):
            raise ValueError("events must be a path, a name or True. Save a table as CSV first.")
        self.source, self._fs = source, fs
        self._phases = None if phases is None else parse_phases(phases)
        self._read = lru_cache(maxsize=1)(read_marks)  # one table may serve all recordings
        self._labels: dict[str, None] = {}
        #: The labels that each phase took in.
        self._taken: dict[str, set[str]] = defaultdict(set)
        #: Each note, and the names that it has gathered from all recordings.
        self._said: dict[tuple[str, str, Any], dict[str, None]] = defaultdict(dict)
        self._owners: dict[str, bool] = {}

    def split(self, recording: Recording, file: Path) -> list[Recording]:
        """Return one recording for each phase, in which each of its events is a run."""
        is_own = file == Path(recording.meta.get("path", ""))
        found: Annotations | EventTable
        if MARKERS in recording.meta and (is_own or (self.source is True and not file.is_file())):
            found = Annotations(recording.meta[MARKERS])
        else:
            found = self._read(file, is_own, self._fs)
        events, notes = events_of(recording, found)
        self._keep(notes)
        may_be_minutes = False
        if isinstance(found, EventTable):
            self._owners |= found.is_used
            fits = bool(events) and 60 * events[-1].onset < recording.time[-1]
            may_be_minutes = found.has_bare_times and fits
        self._labels |= dict.fromkeys(each.label for each in events)
        phase_of = {label: self._phase_of(label) for label in {each.label for each in events}}
        spans = defaultdict(list)
        for onset, end, label in events:
            if phase := phase_of[label]:
                spans[phase].append((onset, end))
        is_cut = "span" in recording.meta  # then events are meant to be missing
        parts = []
        for phase, stretches in spans.items():
            wanted = 0.0 if is_cut else float(np.diff(stretches).sum())
            if len(part := cut_to(recording, stretches, wanted, may_be_minutes)):
                parts.append(with_more_meta(part, **{PHASE: phase}))
                self._taken[phase] |= {label for label in phase_of if phase_of[label] == phase}
        if not parts:
            raise RRFileError(self._nothing_found(recording, file, events, bool(spans)))
        if len(parts) < len(spans) and not is_cut:
            self._keep([Note("events_outside", _OUTSIDE, names=[recording.name])])
        ends = np.concatenate([part.time[np.isfinite(part.rr)] for part in parts])
        if len(np.unique(ends)) < len(ends):
            self._keep([Note("events_overlap", _OVERLAP, names=[recording.name])])
        return parts

    def notes(self) -> list[Note]:
        """Say how the events were read, and what is in doubt."""
        notes = [
            Note(kind, "{text}", severity=severity, text=text, names=names)
            for (kind, text, severity), names in self._said.items()
        ]
        if unused := [name for name, is_used in self._owners.items() if not is_used]:
            template = "Some events are not used, since they name no recording that was read."
            notes.append(Note("unused_events", template, names=unused))
        if not self._taken:
            return notes
        asked = [text for texts in (self._phases or {}).values() for text in texts]
        if absent := [text for text in asked if not any(_begins(x, text) for x in self._labels)]:
            template = "No event is called {absent}. The labels are: {labels}."
            listed, labels = some_of(map(repr, absent)), some_of(self._labels, 20)
            notes.append(Note("absent_phases", template, absent=listed, labels=labels))
        taken = {n: sorted(self._taken[n]) for n in self._phases or self._taken if n in self._taken}
        listed = some_of(
            (
                name if labels == [name] else f"{name} ({some_of(labels, 12)})"
                for name, labels in taken.items()
            ),
            20,
        )
        template = "We used these phases: {listed}."
        return [*notes, Note("events", template, severity="info", listed=listed)]

    def _keep(self, notes: list[Note]) -> None:
        for note in notes:
            self._said[note.kind, note.statement, note.severity] |= dict.fromkeys(note.names)

    def _phase_of(self, label: str) -> str | None:
        """Return the chosen phase that names this label, or else the most of its first words."""
        if self._phases is None:
            return label
        named = [(text, name) for name, texts in self._phases.items() for text in texts]
        fitting = [(len(text), name) for text, name in named if _begins(label, text)]
        return max(fitting)[1] if fitting else None

    def _nothing_found(
        self, recording: Recording, file: Path, events: list[Event], has_phases: bool
    ) -> str:
        if not events:
            return f"{file.name} lists no event for this recording. Check how it names the file."
        if not has_phases:
            labels = some_of(dict.fromkeys(each.label for each in events), 20)
            return f"none of its events is among the chosen phases. Their labels are: {labels}."
        return (
            f"its events run from {events[0].onset:g} s to {events[-1].end:g} s, and its beats "
            f"from {recording.start_time:.0f} s to {recording.time[-1]:.0f} s. Check the unit."
        )


def _begins(label: str, first_words: str) -> bool:
    return f"{label.casefold()} ".startswith(f"{first_words.casefold()} ")


def parse_phases(phases: Phases) -> dict[str, list[str]]:
    """Return the labels that each phase stands for.

    >>> parse_phases("W, NREM=1+2")
    {'W': ['W'], 'NREM': ['1', '2']}
    """
    if isinstance(phases, Mapping):
        given = {name: as_list(labels) for name, labels in phases.items()}
    else:
        items = phases.split(",") if isinstance(phases, str) else map(str, as_list(phases))
        parts = [item.partition("=") for item in items]
        given = {
            name: labels.split("+") if is_named else [name] for name, is_named, labels in parts
        }
    parsed = {
        str(name).strip(): [" ".join(str(label).split()) for label in labels]
        for name, labels in given.items()
    }
    labels = [label.casefold() for texts in parsed.values() for label in texts]
    if not (labels and all(parsed) and all(labels)) or len(set(labels)) < len(labels):
        template = "{} must name each label once, as in 'W,R,NREM=1+2+3'; got {!r}."
        raise ValueError(Message(template, Option("phases", bare=True), phases))
    return parsed


def split_by_events(
    recording: Recording, events: EventSource = True, phases: Phases | None = None
) -> list[Recording]:
    """Cut a recording into its phases, as ``events=`` does in a job.

    Parameters
    ----------
    recording : Recording
    events : path, str or True, default=True
        A table with ``onset``, ``duration`` or ``end``, and ``label``; an EDF+ or WFDB file of
        annotations; or the ending of such a file beside the recording's. True takes a BIDS table
        beside it, or else the marks in the recording's own file.
    phases : str, list or dict, optional
        The labels to keep. ``{"NREM": ["1", "2", "3"], "REM": "R"}`` also merges and renames.

    Returns
    -------
    list of Recording
        One for each phase, with its name as ``meta["label"]``. It has a gap between one event and
        the next, and no window reaches across that.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = Path(folder, "events.csv")
    ...     _ = table.write_text("onset,duration,label\\n0,4,rest\\n4,2,stress\\n")
    ...     parts = split_by_events(Recording([1000] * 4 + [500] * 4), table)
    >>> [(part.meta["label"], len(part)) for part in parts]
    [('rest', 4), ('stress', 4)]
    """
    (recording,) = as_recordings([recording])
    cutter, path = Events(events, phases, None), Path(recording.meta.get("path", "recording"))
    with blaming(recording.meta.get("path", recording.name)):
        parts = cutter.split(recording, events_file(events, path, {}, Path()))
    warn([*cutter.notes(), *shortfalls(parts)])
    return [with_more_meta(part, label=part.meta[PHASE]) for part in parts]
