"""From a table to recordings: one per subject and session, from the best column."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Ints
from ...core.notes import Message, Note, Option, Wording, joined
from ...core.recording import PULSES, Recording
from ...signals.waves import resembles_wave
from ..audit import RAW_SIGNAL
from ..errors import IF_A_SIGNAL, RRFileError, SignalError, places
from ..source import Options
from ..text.names import is_corrected, words
from .columns import TableColumn, candidate_columns, listed, named_column
from .hints import AmbiguityError, Hint, advised
from .intervals import from_intervals, from_positions
from .layout import Table
from .reshaping import names_subject, one_row_per_interval, series_columns, unwrapped
from .units import could_be_intervals

#: Tables that ``ecg=True`` can open.
_KINDS_WITH_ECG = ("text", "workbook", "NumPy", "MATLAB")
_PULSE_INTERVAL = re.compile(r"\b(pulse intervals?|ppi|pp intervals?|ppg)\b")


def table_recordings(
    table: Table, options: Options, kind: str, subject: str | int | None = None
) -> list[Recording]:
    """Return one recording, or one for each subject and session of a long or a wide table."""
    columns = [
        TableColumn(i, *both) for i, both in enumerate(zip(table.names, table.columns, strict=True))
    ]
    notes = [*table.notes]
    lines = table.lines
    if options.column is None and subject is None:
        if wide := series_columns(columns, notes):
            return [_of_column(each, lines, options, notes, kind) for each in wide]
        columns, lines = unwrapped(columns, lines, notes)
    columns, lines = one_row_per_interval(columns, lines, notes)
    keys = [each for each in columns if each.role in ("subject", "recording") and _repeats(each)]
    if subject is not None:
        chosen = named_column(columns, subject)
        keys = [chosen, *(each for each in keys if each.role == "recording" and each is not chosen)]
    if not keys or len(keys) == len(columns):
        return [to_recording(columns, lines, options, notes, kind)]

    # A name that is written once, as in merged cells, holds until the next.
    names = pd.DataFrame({i: [cell or None for cell in key.cells] for i, key in enumerate(keys)})
    names = names.ffill().fillna("")
    is_subject = [key.role != "recording" for key in keys]
    recordings = []
    for _, group in names.groupby(list(names.columns), sort=False):
        rows, values = group.index.to_numpy(), list(group.iloc[0])
        part = [each.take(rows) for each in columns if each not in keys]
        try:
            found = to_recording(part, lines[rows], options, notes, kind)
        except RRFileError as error:
            raise error.within(f"for {'/'.join(values)!r}") from None
        meta = {**found.meta, **_constant_label(part)}
        if any(is_subject):
            meta["subject"] = values[is_subject.index(True)]
        recordings.append(replace(found, name="/".join(values), meta=meta))
    return recordings


def with_stated_rate(options: Options, table: Table, rate: float | None) -> Options:
    """Use the file's sampling rate for rising sample numbers, but not for intervals."""
    columns = (TableColumn(0, *both) for both in zip(table.names, table.columns, strict=True))
    if options.fs or not rate or not all(each.is_rising for each in columns if each.is_numeric):
        return options
    return replace(options, fs=rate)


def _of_column(
    column: TableColumn, lines: Ints, options: Options, notes: list[Note], kind: str
) -> Recording:
    found = to_recording([column], lines[: len(column.cells)], options, notes, kind)
    meta = found.meta | ({"subject": column.name} if names_subject(column) else {})
    return replace(found, name=column.name or f"column {column.position}", meta=meta)


def _repeats(column: TableColumn) -> bool:
    """Tell a column of subjects from one of row numbers, or of one subject's intervals."""
    cells = [cell for cell in column.cells if cell]
    changes, half = sum(a != b for a, b in pairwise(cells)), len(column.cells) / 2
    are_intervals = column.is_numeric and could_be_intervals(column.known) and changes >= half
    are_small_numbers = set(column.known) <= set(range(10))
    return 0 < len(set(cells)) <= half and (are_small_numbers or not are_intervals)


def _constant_label(columns: list[TableColumn]) -> dict[str, str]:
    labels = [set(each.cells) - {""} for each in columns if each.role == "label"]
    return next(({"label": only.pop()} for only in labels if len(only) == 1), {})


def to_recording(
    columns: list[TableColumn], lines: Ints, options: Options, notes: list[Note], kind: str
) -> Recording:
    """Read the intervals or the beats, and what the other columns say about them."""

    def read_with(given: Options) -> Recording:
        return _best(columns, given, lambda each: _read(each, columns, lines, given, notes, kind))

    try:
        return read_with(options)
    except AmbiguityError as error:
        raise advised(error, options, read_with) from None
    except SignalError as error:
        raise SignalError(joined([error.problem, _signal_advice(kind)])) from None


def _signal_advice(kind: str) -> Message:
    if kind in _KINDS_WITH_ECG:
        return Message(
            "{} Add {} unless the file states its sampling rate.", IF_A_SIGNAL, Option("fs")
        )
    how = Wording(
        "pass its samples to from_ecg or from_ppg",
        "save its samples as text and give --ecg or --ppg",
    )
    return Message("If it is an ECG or a pulse wave, {}.", how)


def _best(
    columns: list[TableColumn], options: Options, read: Callable[[TableColumn], Recording]
) -> Recording:
    if options.column is not None:
        if not (column := named_column(columns, options.column)).is_numeric:
            raise RRFileError(f"column {column} holds no numbers. Choose another.")
        return read(column)
    failures: dict[TableColumn, RRFileError] = {}
    for number, rank in enumerate(candidate_columns(columns)):
        passed = {}
        for column in rank:
            try:
                passed[column] = read(column)
            except RRFileError as error:
                failures[column] = error
        if not passed:
            continue
        # A column is trusted if its name says that it holds beats, or if a clock confirms it.
        sure = {
            column: recording
            for column, recording in passed.items()
            if column.role in ("rr", "beats") or "clock" in recording.meta
        }
        if not sure:
            _refuse_signals(columns, failures)
        if not sure and failures:
            raise _undecided([*passed, *failures], passed) if number == 0 else _first(failures)
        recording = _the_only(sure or passed)
        if number > 0:
            template = "column {column} is skipped: {problem}"
            recording.meta["warnings"] += [
                Note("column_left_out", template, column=str(column), problem=error.problem)
                for column, error in failures.items()
            ]
        return recording
    raise _first(failures)


def _first(failures: dict[TableColumn, RRFileError]) -> RRFileError:
    """Return the most informative error. If several columns failed, its hints name the column."""
    signals = [error for error in failures.values() if isinstance(error, SignalError)]
    column, error = next(iter(failures.items()))
    if len(failures) > 1 and isinstance(error, AmbiguityError):
        error.hints = [hint._replace(column=column.position) for hint in error.hints]
    return signals[0] if signals and column.role != "rr" else error


def _refuse_signals(columns: list[TableColumn], failures: dict[TableColumn, RRFileError]) -> None:
    """Refuse the table if any column is a sampled signal, since its rows are then no beats."""
    for column in columns:
        if isinstance(error := failures.get(column), SignalError):
            raise error
        if column.role == "wave" and resembles_wave(column.known) == "yes":
            raise SignalError(f"column {column} {RAW_SIGNAL}")


def _the_only(passed: dict[TableColumn, Recording]) -> Recording:
    """Return the one series that these columns hold, preferring measured to corrected values."""
    measured = [column for column in passed if not is_corrected(column.name)] or list(passed)
    # If one series is given in two units, the smaller unit has the smaller rounding error.
    best = max(measured, key=lambda column: float(np.median(column.known)))
    different = [column for column in passed if not _agree(passed[best], passed[column])]
    if any(column in measured for column in different):
        raise _undecided(list(passed), passed)
    for column in different:
        note = Note(
            "corrected_column",
            "column {column} is read, because it holds the uncorrected intervals.",
            column=str(best),
            advice=Message(
                "For column {}, give {}.", str(column), Option("column", column.position)
            ),
        )
        passed[best].meta["warnings"].append(note)
    return passed[best]


def _agree(one: Recording, other: Recording) -> bool:
    return len(one) == len(other) and np.allclose(one.rr, other.rr, 1e-3, equal_nan=True)


def _undecided(candidates: list[TableColumn], passed: dict[TableColumn, Recording]) -> RRFileError:
    # Many columns without names may be one series with several values to the line.
    is_a_choice = len(candidates) < 4 or any(each.name for each in candidates)
    return AmbiguityError(
        f"columns {listed(sorted(candidates, key=lambda each: each.position))} could each be the "
        "intervals.",
        hints=[Hint(column=column.position) for column in passed if is_a_choice],
        otherwise="Export the RR intervals alone.",
    )


def _read(
    column: TableColumn,
    columns: list[TableColumn],
    lines: Ints,
    options: Options,
    notes: list[Note],
    kind: str,
) -> Recording:
    others, notes = [each for each in columns if each is not column], [*notes]
    if column.strays:
        example, where = column.cells[column.strays[0]][:20], places("line", lines[column.strays])
        template = (
            "values that are not numbers, such as {example!r}, are left out as gaps ({where})."
        )
        notes.append(Note("not_a_number", template, example=example, where=where))
    read = from_positions if column.is_rising or column.is_clock else from_intervals
    meta: dict[str, Any] = {"format": kind, "column": column.name or column.position}
    if _PULSE_INTERVAL.search(" ".join(words(column.name))):
        meta[PULSES] = True
    return read(column, others, lines, options, notes, meta)
