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
from ..core.notes import Message, Note, Option, in_words
from ..core.recording import Recording
from ..core.spans import seconds_into, start_clock, time_of_day
from ..core.spellings import DAY, is_unknown, lacks_value, one_spelling
from ..io.annotations import Annotations, read_annotations
from ..io.errors import RRFileError
from ..io.text.units import time_unit_of
from ..io.text_table import read_headed_table
from .columns import as_file_name, file_names, first_named, named

_COLUMNS = {
    "onset": "onset start begin from start_time onset_time time",
    "duration": "duration length",
    "end": "end stop to until offset end_time stop_time",
    "label": "trial_type phase stage sleep_stage label condition event description annotation task "
    "name type value",
    "owner": "recording file path filename file_name record subject subject_id participant "
    "participant_id patient patient_id",
}
_BIDS_ENDING = "_events.tsv"
_HOW = Message(
    "Give {} a table, the manifest's column that names each row's table, or the ending of the "
    "files beside the recordings, such as .an.",
    Option("events", bare=True),
)
# So many marks at equal steps, of at most so many seconds, are the epochs of a scoring.
_FEWEST_EPOCHS, _LONGEST_EPOCH = 20, 60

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


def read_marks(file: Path, is_recording: bool, fs: float | None) -> Annotations | pd.DataFrame:
    """Return a file's annotations, or the table that it is."""
    if not file.is_file():
        raise RRFileError(Message("there is no file of events {}. {}", file.name, _HOW))
    try:
        found = read_annotations(file, fs)
        if found is None and not is_recording:
            return read_headed_table(file, _lacking, "Add a header such as onset,duration,label.")
    except RRFileError as error:
        raise RRFileError(Message("its events in {}: {}", file.name, error.problem)) from None
    if not (found and found.marks):
        raise RRFileError(Message("{} marks no events. {}", file.name, _HOW))
    return found


def _lacking(names: list[str]) -> list[str]:
    header = pd.DataFrame(columns=names)
    return [repr(role) for role in ("onset", "label") if not first_named(header, _COLUMNS[role])]


def events_of(
    recording: Recording, found: Annotations | pd.DataFrame
) -> tuple[list[Event], list[Note]]:
    """Return a recording's events in order, and notes on how the marks were read."""
    notes = []

    def say(template: str, **values: Any) -> None:
        notes.append(Note("events", template, severity="info", **values))

    if isinstance(found, pd.DataFrame):
        columns = {role: first_named(found, names) for role, names in _COLUMNS.items()}
        roles = in_words(f"{name!r} as the {role}" for role, name in columns.items() if name)
        template = "From the table of events: column {roles}."
        notes.append(Note("event_columns", template, severity="info", roles=roles))
        found = Annotations(_marks_in_table(found, columns, recording))
    lead = _lead(found.start_clock, recording)
    marks = sorted((at + lead, length, " ".join(text.split())) for at, length, text in found.marks)
    onsets = np.unique([at for at, _, _ in marks])
    if any(length for _, length, _ in marks):
        say("The phases were events of a stated duration.")
        if not all(length for _, length, _ in marks):
            say("Marks without a duration were ignored.")
        events = [Event(at, at + length, text) for at, length, text in marks if length]
    elif epoch := _epoch(onsets):
        say("The phases were scored in epochs of {epoch:g} s.", epoch=epoch)
        events = [Event(at, at + epoch, text) for at, _, text in marks]
        if found.is_wfdb:  # its further words say what else happened in the epoch
            say("The first word of each mark was its label.")
            events = [each._replace(label=each.label.partition(" ")[0]) for each in events]
    else:
        say("Each phase lasted from its mark until the next mark, or the end.")
        ends = dict(zip(onsets, np.append(onsets, recording.time[-1])[1:], strict=True))
        events = [Event(at, max(ends[at], at), text) for at, _, text in marks]
    labels = pd.Series(one_spelling([each.label for each in events])[0], dtype=object)
    known = labels[~lacks_value(labels)]
    return [events[number]._replace(label=label) for number, label in known.items()], notes


def _marks_in_table(
    table: pd.DataFrame, columns: dict[str, str | None], recording: Recording
) -> list[tuple[float, float, str]]:
    if owner := columns["owner"]:
        names = file_names(recording) | {str(recording.meta.get("subject"))}
        own = [cell for cell in table[owner].unique() if as_file_name(cell) in names]
        table = table[table[owner].isin(own)]
    units = {role: time_unit_of(name or "") for role, name in columns.items()}
    marks = []
    for line, row in table.iterrows():
        cells = {role: row[name] for role, name in columns.items() if name}
        try:
            onset, length = seconds_into(recording, cells["onset"], units["onset"]), 0.0
            if not is_unknown(cells.get("duration")):
                length = _duration(cells["duration"], units["duration"] or units["onset"])
            elif not is_unknown(cells.get("end")):
                length = (
                    _end(recording, cells["end"], units["end"] or units["onset"], onset) - onset
                )
            if length < 0:
                raise ValueError("the event ends before it starts.")
        except ValueError as error:
            raise RRFileError(f"line {line} of its events: {error}") from None
        marks.append((onset, length, cells["label"]))
    return marks


def _duration(cell: str, unit: str | None) -> float:
    if ":" in cell:
        raise ValueError(f"write the duration {cell} in seconds, or with a unit as in 5min.")
    return seconds_into(Recording([]), cell, unit)


def _end(recording: Recording, cell: str, unit: str | None, onset: float) -> float:
    if cell.casefold() == "end":
        return float(recording.time[-1])
    end = seconds_into(recording, cell, unit)
    return onset + (end - onset) % DAY if ":" in cell else end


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
