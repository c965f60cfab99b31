"""Finding the file with a recording's events, and turning its marks into labelled spans."""

import os
import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.notes import Message, Note, Option, Severity
from ..core.recording import Recording
from ..core.spans import start_clock, time_of_day
from ..core.spellings import DAY, lacks_value, one_spelling
from ..io.annotations import Annotations, read_annotations
from ..io.bids import bids_facts
from ..io.errors import RRFileError, decoding
from .columns import named
from .event_table import EventTable

_BIDS_ENDING = "_events.tsv"
_HOW = Message(
    "Give {} a table, the manifest's column that names each row's table, or the ending of the "
    "files beside the recordings, such as .an.",
    Option("events", bare=True),
)
# So many marks at equal steps, of at most so many seconds, are the epochs of a scoring.
_FEWEST_EPOCHS, _LONGEST_EPOCH = 20, 60
_LEAST_LEAD = 0.001  # seconds

#: A table, a manifest's column, the ending of the files beside the recordings, or True.
EventSource = bool | str | PathLike[str]


class Event(NamedTuple):
    """A labelled span of a recording's ``time``."""

    onset: float
    end: float
    label: str


def events_file(source: EventSource, path: Path, row: Mapping[str, str], folder: Path) -> Path:
    """Return the file with the events of the recording in ``path``, which may be that file.

    ``row`` holds its other columns in the manifest, which lies in ``folder``.
    """
    is_own = source is True
    if not is_own and os.path.isfile(str(source)):  # noqa: PTH113 (Path's raises for a long name)
        return Path(str(source))
    if column := named(list(row), "events" if is_own else str(source)):
        return folder / PureWindowsPath(row[column]).as_posix()
    ending = _BIDS_ENDING if is_own else str(source)
    if Path(ending).name != ending or re.fullmatch(r"[^._-].*\..*", ending):
        raise ValueError(Message("There is no file of events {}. {}", ending, _HOW))
    ending = ending if ending.startswith((".", "_", "-")) else f".{ending}"
    stem = Path(path.name.removesuffix(".gz")).stem
    # In BIDS, a signal and its events share all but the last parts of their names.
    in_bids = re.sub(r"^(sub-.*?)(_recording-[^_]+)?_[^_]+$", r"\1", stem)
    beside = [path.parent / f"{name}{ending}" for name in (stem.split(".")[0], stem, in_bids)]
    return next((each for each in beside[::-1] if each.is_file()), path if is_own else beside[0])


def read_marks(file: Path, is_recording: bool, fs: float | None) -> Annotations | EventTable:
    """Return a file's annotations, or the table that it is."""
    if not file.is_file():
        raise RRFileError(Message("there is no file of events {}. {}", file.name, _HOW))
    try:
        found = read_annotations(file, fs)
        if found is None and not is_recording:
            return EventTable(file)
    except RRFileError as error:
        problem = RRFileError(error.problem, error.line).message
        raise RRFileError(Message("its events in {}: {}", file.name, problem)) from None
    if not (found and found.marks):
        raise RRFileError(
            Message("{} marks no events. {}", "it" if is_recording else file.name, _HOW)
        )
    return found


def events_of(
    recording: Recording, found: Annotations | EventTable
) -> tuple[list[Event], list[Note]]:
    """Return a recording's events in order, and notes on how the marks were read."""
    notes = []

    def say(template: str, **values: Any) -> None:
        notes.append(Note("events", template, severity="info", **values))

    if isinstance(found, EventTable):
        annotations, lead = Annotations(found.marks(recording)), _bids_lead(recording)
        notes += found.notes()
    else:
        annotations, lead = found, _lead(found.start_clock, recording)
        if found.start_clock and start_clock(recording) is None:
            say(
                "Recordings without a clock were assumed to start at the same time as their event "
                "files."
            )
    if abs(lead) > _LEAST_LEAD:
        template = (
            "Event times were shifted to match the start time stated in the event file or in a "
            "BIDS sidecar."
        )
        name = f"{recording.name} (by {lead:g} s)"
        # The clock of an EDF file is often blanked or wrong.
        severity: Severity = "info" if isinstance(found, EventTable) else "warning"
        notes.append(Note("events_moved", template, severity=severity, names=[name]))
    marks = sorted(
        (at + lead, length, " ".join(text.split())) for at, length, text in annotations.marks
    )
    events = [Event(at, at + length, text) for at, length, text in marks if length]
    points = [(at, text) for at, length, text in marks if not length]
    onsets = np.unique([at for at, _ in points])
    if events:
        say("The length of each event was taken from its stated duration or end.")
    if len(points) <= len(events):
        if points:
            template = "Marks without a duration were ignored, since most marks have one."
            notes.append(Note("marks_ignored", template, names=[text for _, text in points]))
    elif epoch := _epoch(onsets):
        say("The phases were scored in epochs of {epoch:g} s.", epoch=epoch)
        if annotations.is_wfdb:  # the further words say what else happened in the epoch
            say("The first word of each mark was its label.")
            points = [(at, text.partition(" ")[0]) for at, text in points]
        events += [Event(at, at + epoch, text) for at, text in points]
    else:
        say("A mark without a duration began a phase that lasted until the next such mark.")
        ends = dict(
            zip(onsets, np.append(onsets, np.inf)[1:].clip(max=recording.time[-1]), strict=True)
        )
        events += [Event(max(at, 0), max(ends[at], at, 0), text) for at, text in points]
    events.sort()
    labels = pd.Series(one_spelling([each.label for each in events])[0], dtype=object)
    if (unlabelled := lacks_value(labels)).any():
        say("Events whose label is empty or unknown, such as NA, were not used.")
    return [events[n]._replace(label=label) for n, label in labels[~unlabelled].items()], notes


def _bids_lead(recording: Recording) -> float:
    """BIDS counts events from the start of the scan, and StartTime says when the signal began."""
    facts = bids_facts(Path(recording.meta.get("path", "")))
    with decoding("BIDS sidecar", "Correct its StartTime."):
        return -float(facts.get("StartTime", 0))


def _lead(own_clock: str | None, recording: Recording) -> float:
    """Return by how many seconds a file of annotations starts after the recording."""
    theirs, ours = time_of_day(own_clock), start_clock(recording)
    if theirs is None or ours is None:
        return 0.0
    return (theirs - ours + DAY / 2) % DAY - DAY / 2


def _epoch(onsets: Floats) -> float | None:
    """Return the step between marks that come at a fixed pace, where a few may be missing."""
    steps = np.diff(onsets).round(1)
    if len(steps) < _FEWEST_EPOCHS or not 0 < (usual := float(np.median(steps))) <= _LONGEST_EPOCH:
        return None
    return usual if np.mean(steps == usual) > 0.9 else None
