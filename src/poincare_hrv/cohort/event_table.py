"""A table of events: which column holds what, whose rows are whose, and their times."""

import math
from functools import cached_property
from pathlib import Path

import pandas as pd

from ..core.notes import Note, in_words, some_of
from ..core.recording import Recording
from ..core.spans import seconds_into, time_of_day
from ..core.spellings import DAY, as_number, is_unknown
from ..io.errors import RRFileError
from ..io.text.units import time_unit_of
from ..io.text_table import read_headed_table
from .columns import BARE_ID, as_file_name, file_names, first_named, name_rank

_NAMES = {
    "onset": "onset start begin from start_time onset_time time",
    "duration": "duration dur length dauer duree duracion durata duracao duur",
    "end": "end stop to until offset end_time stop_time",
    "label": "trial_type phase stage sleep_stage label condition event description annotation task "
    "activity type value name",
    "recording": "recording file path filename file_name record",
}
# The roles of a manifest's columns whose names serve here too, in all its languages.
_IN_A_MANIFEST = {"onset": "start", "end": "stop", "label": "label", "recording": "subject"}

_LONGEST_BY_CLOCK = 23 * 3600


class EventTable:
    """The rows of one file, which may serve many recordings."""

    def __init__(self, file: Path) -> None:
        def lacking(names: list[str]) -> list[str]:
            found = _columns(pd.DataFrame(columns=names))
            return [repr(role) for role in ("onset", "label") if role not in found]

        self._rows = read_headed_table(file, lacking, "Add a header such as onset,duration,label.")
        self._columns = _columns(self._rows)
        self._units = {role: time_unit_of(name) for role, name in self._columns.items()}
        #: For each recording that the table names, whether it has been asked for.
        self.is_used: dict[str, bool] = {}

    @property
    def has_bare_times(self) -> bool:
        """Whether neither the header nor the first row gives a unit."""
        roles = self._columns.keys() & {"onset", "duration", "end"}
        first = (self._rows[self._columns[role]].iloc[0] for role in roles)
        return not any(map(self._units.get, roles)) and None not in map(as_number, first)

    def notes(self) -> list[Note]:
        """Say which column was taken for what, and warn if one may hold the durations."""
        roles = in_words(f"{name!r} as the {role}" for role, name in self._columns.items())
        spare = f" Not used: {some_of(map(repr, self._spare()), 12)}." if self._spare() else ""
        template = "From the table of events: column {roles}.{spare}"
        notes = [Note("event_columns", template, severity="info", roles=roles, spare=spare)]
        numbers = [name for name in self._spare() if as_number(self._rows[name].iloc[0])]
        if numbers and not self._columns.keys() & {"duration", "end"}:
            template = (
                "The events have no duration or end. If the column {name!r} holds one of these, "
                "rename it to duration or end."
            )
            notes.append(Note("no_durations", template, name=numbers[0]))
        if "recording" not in self._columns and (name := self._starts_anew_with):
            template = (
                "Every recording gets all the events, but their times restart with each value of "
                "{name!r}. If that column says which recording an event belongs to, rename it to "
                "subject or file."
            )
            notes.append(Note("shared_events", template, name=name))
        return notes

    @cached_property
    def _starts_anew_with(self) -> str | None:
        """Return an unused column that changes wherever the onsets go back, as subjects would."""
        onsets = self._rows[self._columns["onset"]]
        moments = onsets.map(lambda cell: time_of_day(cell) or as_number(cell)).astype(float)
        is_repeated = self._rows.duplicated([onsets.name, self._columns["label"]])
        goes_back = (moments.diff() < 0) | ((moments.diff() == 0) & is_repeated)
        for name in self._spare():
            if goes_back.any() and (self._rows[name] != self._rows[name].shift())[goes_back].all():
                return name
        return None

    def marks(self, recording: Recording) -> list[tuple[float, float, str]]:
        """Return the onset, the duration (0 if none is stated) and the label of its events."""
        marks = []
        for line, row in self._rows_of(recording).iterrows():
            cells = {role: row[name] for role, name in self._columns.items()}
            try:
                onset = seconds_into(recording, cells["onset"], self._units["onset"])
                if (length := self._length(recording, cells, onset)) < 0:
                    raise ValueError("the event ends before it starts.")
            except ValueError as error:
                raise RRFileError(f"line {line} of its events: {error}") from None
            is_daily = time_of_day(cells["onset"]) is not None
            spans = _on_every_day(recording, onset, length) if is_daily else [(onset, length)]
            marks += [(*span, cells["label"]) for span in spans]
        return marks

    def _spare(self) -> list[str]:
        return [name for name in self._rows if name and name not in self._columns.values()]

    def _rows_of(self, recording: Recording) -> pd.DataFrame:
        names = file_names(recording) | {str(recording.meta.get("subject"))}
        for name in [] if "recording" in self._columns else self._spare():
            # A column of any name says whose rows they are, if it spells out this recording.
            words = (cell for cell in self._rows[name].unique() if as_number(cell) is None)
            if any(as_file_name(cell) in names for cell in words if cell):
                self._columns.setdefault("recording", name)
        if "recording" not in self._columns:
            return self._rows
        owners = self._rows[self._columns["recording"]]
        if (owners == "").any():
            raise RRFileError(
                f"line {(owners == '').idxmax()} of its events: {owners.name} is empty. Fill it "
                "in for every row."
            )
        if not self.is_used:
            self.is_used = dict.fromkeys(owners, False)
        own = [cell for cell in self.is_used if as_file_name(cell) in names]
        self.is_used |= dict.fromkeys(own, True)
        return self._rows[owners.isin(own)]

    def _length(self, recording: Recording, cells: dict[str, str], onset: float) -> float:
        if not is_unknown(duration := cells.get("duration", "")):
            if ":" in duration:
                raise ValueError(f"write the duration {duration} in seconds, or as in 5min.")
            return seconds_into(
                recording, duration, self._units["duration"] or self._units["onset"]
            )
        end = cells.get("end", "n/a")
        if end.casefold() in ("", "end"):
            return max(recording.time[-1] - onset, 0.0)
        if is_unknown(end):
            return 0.0
        length = seconds_into(recording, end, self._units["end"] or self._units["onset"]) - onset
        # An end that is a little before the start is a slip, and not on the next day.
        return length % DAY if ":" in end and length % DAY < _LONGEST_BY_CLOCK else length


def _columns(table: pd.DataFrame) -> dict[str, str]:
    """Return the column of each role that has one."""
    found = {role: name for role, names in _NAMES.items() if (name := first_named(table, names))}
    for role, as_in_manifest in _IN_A_MANIFEST.items():
        for name in (each for each in table if each not in found.values()):
            rank = name_rank(name, as_in_manifest)
            numbers_the_rows = role == "recording" and rank == BARE_ID and table[name].is_unique
            if rank is not None and not numbers_the_rows:
                found.setdefault(role, name)
    return found


def _on_every_day(recording: Recording, onset: float, length: float) -> list[tuple[float, float]]:
    """Repeat an event that is given by the time of day, as a span is repeated."""
    first, last = recording.start_time, float(recording.time[-1])
    onsets = [onset + day * DAY for day in range(-1, math.ceil(last / DAY) + 1)]
    if not length:
        # Yesterday's mark still holds in a Holter, but not before the marks of a short session.
        reach = DAY if last > DAY / 2 else DAY / 2
        holding = [at for at in onsets if first - reach < at < last]
        return [(at, 0.0) for at in holding or [onset % DAY]]
    inside = [at for at in onsets if at < last and at + length > first]
    if len(inside) < 2:
        return [(at, length) for at in inside or [onset]]
    return [(max(at, first), min(at + length, last) - max(at, first)) for at in inside]
