"""Corrections by hand, from a table. The files stay as they are, and every beat keeps its time."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.notes import Note, counted, warn
from ..core.recording import Recording, beat_times, renumbered
from ..core.spans import seconds_into
from ..core.spellings import is_unknown
from ..core.windows import as_recordings
from ..io.text.names import words
from ..io.text.units import time_unit_of
from ..io.text_table import read_headed_table
from .columns import as_file_name, file_names, first_named

LEAVE_OUT, REMOVE, ADD = "leave out", "remove beat", "add beat"
_ACTIONS = {"leave": LEAVE_OUT, "exclude": LEAVE_OUT, "omit": LEAVE_OUT}
_ACTIONS |= {"remove": REMOVE, "delete": REMOVE, "add": ADD, "insert": ADD}
_COLUMNS = {
    "recording": "recording file path filename record",
    "action": "action edit",
    "start": "start time onset begin from",
    "stop": "stop end to",
    "reason": "reason comment note",
}
#: A beat to remove lies within this many seconds of its stated time.
NEAR_SECONDS = 0.15
#: Two beats are at least this many seconds apart. A time that is nearer means the beat itself.
SAME_SECONDS = 0.02
#: A piece of a gap becomes an interval if it is at most this many times the intervals around it.
LONGEST_FILLING = 1.5
NEIGHBOURS = 10
# The table's times are rounded to the millisecond.
ROUNDING = 0.0006

EditFiles = str | PathLike[str] | Iterable[str | PathLike[str]]


@dataclass(frozen=True)
class Edit:
    """One row of the table. Its times are as typed, and ``unit`` is that of a bare number."""

    recording: str
    action: str
    start: str
    stop: str
    reason: str
    unit: str | None
    place: str

    def times(self, recording: Recording) -> tuple[float, float]:
        """Return the start and the stop on the recording's ``time``. For a beat they are equal."""
        if self.action != LEAVE_OUT:
            return (seconds_into(recording, self.start, self.unit),) * 2
        start = 0.0 if self.start == "start" else seconds_into(recording, self.start, self.unit)
        if self.stop == "end":
            return start, float(recording.time[-1])
        return start, seconds_into(recording, self.stop, self.unit)


class Edits:
    """The rows of one or more tables, and which recordings they have been applied to."""

    def __init__(self, files: EditFiles) -> None:
        given = [files] if isinstance(files, str | PathLike) else list(files)
        if hasattr(files, "columns") or not all(isinstance(f, str | PathLike) for f in given):
            raise ValueError("edits must be the path of a table, or several. Save yours as CSV.")
        self.files = [file for each in given for file in _files_in(Path(each))]
        self._rows: dict[str, list[Edit]] = defaultdict(list)
        for file in self.files:
            for edit in _read(file):
                self._rows[as_file_name(edit.recording)].append(edit)
        self._owners: dict[str, tuple[str, str]] = {}
        self._counts: dict[tuple[str, str], Counter[str]] = {}

    def of(self, recording: Recording) -> list[Edit]:
        """Return a recording's edits. One that is listed twice counts once."""
        found = {}
        for name in sorted(file_names(recording) & self._rows.keys()):
            owner = self._owners.setdefault(name, _identity(recording))
            if owner != _identity(recording):
                raise ValueError(
                    f"{self._rows[name][0].place}: {name!r} fits both {owner[1]} in {owner[0]} and "
                    f"{recording.name} in {_identity(recording)[0]}. Add the folder to the name, "
                    "or add a slash and the sheet or subject."
                )
            for edit in self._rows[name]:
                with _blaming(edit):
                    found[edit.action, edit.times(recording)] = edit
        return list(found.values())

    def apply(self, recording: Recording) -> Recording:
        """Remove beats, then add beats, and then leave out stretches."""
        edits = self.of(recording)
        if edits:
            self._counts[_identity(recording)] = Counter(each.action for each in edits)
        edited = recording
        for action, change in ((REMOVE, _remove_beat), (ADD, _add_beat), (LEAVE_OUT, _leave_out)):
            for edit in (each for each in edits if each.action == action):
                with _blaming(edit):
                    edited = change(edited, *edit.times(recording))
        return edited

    def notes(self) -> list[Note]:
        """Count the edits that were applied, and warn of those that fit no recording."""
        total = sum(self._counts.values(), Counter())
        stretches = "1 stretch" if total[LEAVE_OUT] == 1 else f"{total[LEAVE_OUT]} stretches"
        applied = Note(
            "edits",
            "Corrections by hand in {recordings}: {stretches} left out, {removed} removed and "
            "{added} added.",
            severity="info",
            recordings=counted(len(self._counts), "recording"),
            stretches=stretches,
            removed=counted(total[REMOVE], "beat"),
            added=counted(total[ADD], "beat"),
        )
        notes = [applied] if total else []
        if unused := [rows for name, rows in self._rows.items() if name not in self._owners]:
            note = Note(
                "unused_edits",
                "Edits that are not applied, since they name no recording that was read: {count}.",
                count=sum(map(len, unused)),
                names=[rows[0].recording for rows in unused],
                advice="Name a recording by its file, as in ann.txt.",
            )
            notes.append(note)
        return notes


def apply_edits(recordings: Iterable[Recording], edits: EditFiles) -> list[Recording]:
    """Correct recordings by a table of edits, as ``edits=`` does in a job.

    Parameters
    ----------
    recordings : iterable of Recording
    edits : path or iterable of paths
        Tables, or folders of them, with the columns ``recording``, ``action`` ("leave out",
        "remove beat" or "add beat"), ``start``, ``stop`` and ``reason``. Times are in seconds on
        the recording's ``time``.

    Returns
    -------
    list of Recording

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = Path(folder, "edits.csv")
    ...     _ = table.write_text("recording,action,start\\nann,add beat,1.6\\n")
    ...     apply_edits([Recording([800, 1600, 800], name="ann")], table)[0].rr.round().tolist()
    [800.0, 800.0, 800.0, 800.0]
    """
    corrections = Edits(edits)
    edited = [corrections.apply(each) for each in as_recordings(recordings)]
    warn(corrections.notes())
    return edited


def _identity(recording: Recording) -> tuple[str, str]:
    return os.path.realpath(recording.meta.get("path", "")), recording.name


@contextmanager
def _blaming(edit: Edit) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{edit.place}: {error}") from None


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    if not (files := sorted(path.glob("*.edits*.csv")) or sorted(path.glob("*.csv"))):
        raise ValueError(f"The folder {path} holds no CSV file of edits.")
    return files


def _read(file: Path) -> Iterator[Edit]:
    def lacking(names: list[str]) -> list[str]:
        header = pd.DataFrame(columns=names)
        return [repr(n) for n in list(_COLUMNS)[:3] if not first_named(header, _COLUMNS[n])]

    cure = f"Add the header {','.join(_COLUMNS)}."
    table = read_headed_table(file, lacking, cure, may_be_empty=True)
    columns = {role: first_named(table, names) for role, names in _COLUMNS.items()}
    units = {time_unit_of(columns[role] or "") for role in ("start", "stop")} - {None}
    if len(units) > 1:
        raise ValueError(f"{file}: the start and the stop have different units. Use one.")
    for line, row in table.iterrows():
        cells = {role: row[name] if name else "" for role, name in columns.items()}
        place = f"{file}, line {line}"
        action = _ACTIONS.get("".join(words(cells["action"])[:1]))
        if action is None:
            raise ValueError(
                f"{place}: {cells['action']!r} is not an action. Write {LEAVE_OUT!r}, {REMOVE!r} "
                f"or {ADD!r}."
            )
        has_stop = not is_unknown(cells["stop"]) and cells["stop"] != cells["start"]
        if not cells["recording"]:
            raise ValueError(
                f"{place}: the cell for the recording is empty. Name its file in every row."
            )
        if action == LEAVE_OUT and not has_stop:
            raise ValueError(f"{place}: a stretch needs its end, in a column named stop.")
        if action != LEAVE_OUT and has_stop:
            raise ValueError(
                f"{place}: a beat has one time, but the stop is {cells['stop']!r}. Write decimals "
                f"with a point, and for a stretch use {LEAVE_OUT!r}."
            )
        yield Edit(**cells | {"action": action}, unit=next(iter(units), None), place=place)


def _remove_beat(recording: Recording, time: float, _: float) -> Recording:
    """Join the two intervals around a false beat."""
    beats = beat_times(recording)
    beat = int(np.abs(beats - time).argmin())
    if abs(beats[beat] - time) > NEAR_SECONDS:
        raise ValueError(
            f"there is no beat at {time:.3f} s. The nearest is at {beats[beat]:.3f} s."
        )
    first, last = max(beat - 1, 0), min(beat + 1, len(recording))
    if last - first < 2:  # the first or the last beat has one interval only
        return _replaced(recording, first, last, [], [])
    flag = 0
    if recording.flags is not None:
        # The joined interval stays flagged if a beat at one of its ends is, as a neighbour shows.
        before, one, other, after = np.pad(recording.flags, 1)[first : first + 4]
        flag = other if after else one if before else 0
    return _replaced(recording, first, last, [recording.rr[first:last].sum()], [beats[last]], flag)


def _add_beat(recording: Recording, time: float, _: float) -> Recording:
    """Split the interval, or the gap, in which a beat was missed."""
    beats = beat_times(recording)
    if not beats[0] < time < beats[-1]:
        raise ValueError(_outside(recording, f"{time:.3f} s"))
    if np.abs(beats - time).min() < SAME_SECONDS:
        raise ValueError(f"there is a beat at {time:.3f} s already.")
    at = int(np.searchsorted(recording.time, time))
    pieces = 1000 * np.array([time - beats[at], beats[at + 1] - time])
    if np.isnan(recording.rr[at]):
        around = recording.rr[max(at - NEIGHBOURS, 0) : at + NEIGHBOURS + 1]
        usual = np.nanmedian(around) if np.isfinite(around).any() else 0
        pieces[pieces > LONGEST_FILLING * usual] = np.nan
    flag = 0 if recording.flags is None else recording.flags[at]
    return _replaced(recording, at, at + 1, pieces.round(6), [time, beats[at + 1]], flag)


def _leave_out(recording: Recording, start: float, stop: float) -> Recording:
    """Turn each interval that reaches into the stretch into a gap."""
    if stop <= start:
        raise ValueError("the stretch must stop after it starts.")
    beats = beat_times(recording)
    inside = (beats[1:] > start + ROUNDING) & (beats[:-1] < stop - ROUNDING)
    if not inside.any():
        raise ValueError(_outside(recording, f"{start:g} s to {stop:g} s"))
    flags = None if recording.flags is None else np.where(inside, 0, recording.flags)
    return replace(recording, rr=np.where(inside, np.nan, recording.rr), flags=flags)


def _outside(recording: Recording, when: str) -> str:
    return (
        f"{when} is outside {recording.name}, whose beats run from {recording.start_time:.3f} s "
        f"to {recording.time[-1]:.3f} s. Give times in seconds."
    )


def _replaced(
    recording: Recording, first: int, last: int, rr: Any, time: Sequence[float], flag: int = 0
) -> Recording:
    """Put other intervals in the place of those from ``first`` up to ``last``."""

    def spliced(old: np.ndarray, new: Any) -> np.ndarray:
        return np.concatenate([old[:first], new, old[last:]])

    flags = None
    if recording.flags is not None:
        flags = spliced(recording.flags, np.where(np.isnan(rr), 0, flag))
    shift = len(rr) - (last - first)
    meta = renumbered(recording.meta, lambda old: old if old <= first else max(old + shift, first))
    return Recording(
        spliced(recording.rr, rr), flags, spliced(recording.time, time), recording.name, meta
    )
