"""Reading one column as intervals or as beat positions, checked against the table's clock."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints, quantile
from ...core.notes import Message, Note, Option
from ...core.recording import Recording
from ...core.species import time_scale
from ...core.spellings import SECONDS_PER
from ...signals.waves import resembles_wave
from ..audit import RAW_SIGNAL, Evidence, assemble
from ..beats import from_beats
from ..errors import RRFileError, SignalError, places
from ..source import Options
from ..text.clocks import start_clock
from ..text.units import tick_rate_of
from .columns import (
    TableColumn,
    code_columns,
    flags_of_rows,
    gap_rows,
    holds_foreign_codes,
    symbol_columns,
    symbols_of,
)
from .dropouts import Dropouts, find_dropouts
from .hints import AmbiguityError
from .units import as_meant, interval_unit, per_second, position_unit, sampling_rate

_UNIX_SECONDS = 1e9
_LONGEST_REPEAT = 8  # rows
#: Ticks to the second in which devices count. Bluetooth's come first.
_TICK_RATES = (1024, 256, 128, 250, 360, 500, 512, 200, 2000, 2048)


@dataclass(frozen=True, eq=False)
class _Reading:
    """One way to read the column: which rows count, and in what unit."""

    column: TableColumn
    others: list[TableColumn]
    lines: Ints
    unit: str
    per_second: float
    notes: tuple[Note, ...] = ()

    @cached_property
    def rr(self) -> Floats:
        rr = self.column.values * (1000 / self.per_second)
        # Rounding makes 1.001 s exactly 1001 ms.
        return rr.round(9) if self.unit in SECONDS_PER and self.unit != "ms" else rr

    @cached_property
    def seconds(self) -> Floats:
        return np.where(self.rr > 0, self.rr, 0) / 1000

    @cached_property
    def clocks(self) -> list[TableColumn]:
        return [each for each in self.others if each.could_be_clock]

    @cached_property
    def timing(self) -> tuple[Dropouts | None, list[Note]]:
        notes: list[Note] = []
        return find_dropouts(self.seconds, self.clocks, notes), notes

    @property
    def is_exact(self) -> bool:
        return self.timing[0] is not None and self.timing[0].is_exact

    def fits_clock(self, within: float) -> bool:
        """Tell whether a clock agrees with the intervals, without a gap after nearly every row."""
        dropouts = self.timing[0]
        if dropouts is None or dropouts.pace is None:
            return False
        return abs(dropouts.pace.excess) <= within and float(np.mean(dropouts.before != 0)) < 0.9

    def of_rows(self, rows: Ints, *notes: Note) -> "_Reading":
        return replace(
            self,
            column=self.column.take(rows),
            others=[each.take(rows) for each in self.others],
            lines=self.lines[rows],
            notes=(*self.notes, *notes),
        )


def from_intervals(
    column: TableColumn,
    others: list[TableColumn],
    lines: Ints,
    options: Options,
    notes: list[Note],
    meta: dict[str, Any],
) -> Recording:
    """Read the intervals, with the flags and the dropouts that the other columns show."""
    if not column.name and column.known[0] > _UNIX_SECONDS and len(column.known) > 3:
        raise RRFileError(
            "this column begins with a start time, as in Empatica's signal files. Use IBI.csv.",
            lines[0],
        )
    is_the_users = options.unit is not None and not options.on_trial
    is_chosen = is_the_users or (options.column is not None and not options.on_trial)
    vouched_by: Literal["nobody", "user", "name"]
    if column.role == "rr":
        vouched_by = "name"
    elif is_the_users:
        vouched_by = "user"
    else:
        vouched_by = "nobody"
    reading = _likeliest_reading(column, others, lines, options, vouched_by == "nobody")
    column, others, lines = reading.column, reading.others, reading.lines
    dropouts, about_clocks = reading.timing
    # Any values match a clock in total at some sampling rate. So for samples, the clock must agree
    # beat by beat.
    agrees = reading.is_exact if reading.unit == "samples" else dropouts is not None
    if options.on_trial and reading.clocks and not agrees:
        raise RRFileError("no clock agrees.")
    notes += [*reading.notes, *about_clocks]
    _note_empty_cells(column, notes)
    is_guessed = vouched_by == "nobody" and not (column.unit or options.unit or dropouts)
    positive = column.known[column.known > 0]  # zeros are gaps
    shortest = 300 / time_scale(options.species)
    if is_guessed and reading.unit == "ms" and positive.size and quantile(positive) < shortest:
        advice = Message("If the values are samples, give {}.", Option("fs"))
        notes.append(
            Note(
                "unusual_heart_rate",
                "read as ms, the values give a heart rate of over {rate:.0f} beats a minute.",
                rate=60_000 / shortest,
                advice=advice,
            )
        )

    for foreign in filter(holds_foreign_codes, code_columns(others)):
        template = "column {column} would flag every interval, so its codes are ignored."
        notes.append(Note("flags_ignored", template, column=str(foreign)))
        others = [each for each in others if each is not foreign]
    flags = flags_of_rows(others, options.sinus)
    coded = [] if symbol_columns(others) else code_columns(others)
    results = [each.name for each in (column, *others) if each.role == "result"]
    evidence = Evidence(
        f"column {column}",
        vouched_by,
        column.known,
        is_named=bool(column.name),
        pace=dropouts and dropouts.pace,
        flag_column=f"column {coded[0]}" if coded else None,
        results=results,
        is_chosen=is_chosen,
        is_strict=options.on_trial,
    )

    lost = np.zeros(len(lines)) if dropouts is None else dropouts.before
    if (lost < 0).any():
        template = "the clock restarts, which is treated as a gap ({where})."
        notes.append(Note("clock_restarts", template, where=places("line", lines[lost < 0])))
    time, at = np.cumsum(reading.seconds + np.maximum(lost, 0)), np.flatnonzero(lost)
    rr = np.where(gap_rows(others, len(lines)), np.nan, reading.rr)
    if len(at):
        rr, lines = np.insert(rr, at, np.nan), np.insert(lines, at, lines[at])
        flags = None if flags is None else np.insert(flags, at, 0)
        time = np.insert(time, at, (time - reading.seconds)[at])
    return assemble(
        rr,
        flags=flags,
        time=time,
        lines=lines,
        notes=notes,
        evidence=evidence,
        unit=reading.unit,
        **meta,
        **_about_clock(reading.clocks, dropouts),
    )


def _note_empty_cells(column: TableColumn, notes: list[Note]) -> None:
    if 2 * len(column.known) < len(column.cells):
        template = "most cells of column {column} are empty, and each run of them is a gap."
        notes.append(Note("mostly_empty", template, column=str(column)))


def _likeliest_reading(
    column: TableColumn, others: list[TableColumn], lines: Ints, options: Options, is_guess: bool
) -> _Reading:
    """Read the column as it stands, unless only another reading agrees with the clock.

    The other readings leave out repeated rows, or take the values as ticks of a device.
    """
    stated = column.unit or {"rate": "bpm", "wave": "mV"}.get(column.role or "")
    ticks = None if options.unit else tick_rate_of(column.name)
    try:
        given = replace(options, fs=ticks) if ticks else options
        unit = interval_unit(column.known, "samples" if ticks else stated, given, str(column))
    except AmbiguityError:
        unknown = _Reading(column, others, lines, "ms", 1000)
        if found := next(_in_ticks(unknown), None) if stated in (None, "samples") else None:
            return found
        if is_guess and resembles_wave(column.known) == "yes":
            raise SignalError(f"column {column} {RAW_SIGNAL}") from None
        raise
    name = f"1/{ticks:g} s" if ticks else unit
    plain = _without_idle_rows(_Reading(column, others, lines, name, per_second(unit, given.fs)))
    if not plain.clocks:
        return plain
    once = _without_repeats(plain)
    # An exact clock never gives two beats the same time, so such rows are duplicates.
    if once is not plain and once.is_exact and once.fits_clock(0.003):
        return once
    if plain.fits_clock(0.003):
        return plain
    may_be_ticks = unit == "ms" and not options.unit
    if may_be_ticks and (found := next(_in_ticks(plain), None)):
        return found
    # With a coarse clock, some equal intervals share a time by chance. They count as duplicates
    # only if they make up 40 % of the rows.
    if len(once.lines) > 0.6 * len(plain.lines) and not once.is_exact:
        return plain
    if once.fits_clock(0.003):
        return once
    return next(_in_ticks(once), plain) if may_be_ticks else plain


def _without_idle_rows(reading: _Reading) -> _Reading:
    """Leave out the rows without an interval, if rows are samples or packets and not beats."""
    values, strays = reading.column.values, reading.column.strays
    rows = np.union1d(np.flatnonzero(~np.isnan(values) & (values != 0)), strays).astype(np.int64)
    n_idle = rows[-1] - rows[0] + 1 - len(rows) if len(rows) > 2 else 0
    if not n_idle:
        return reading
    compact = reading.of_rows(rows)
    if not compact.clocks:
        if n_idle < 3 or quantile(np.diff(rows)) < 4:
            return reading
        template = "rows without an interval are skipped. No clock shows whether beats are missing."
        return replace(compact, notes=(Note("empty_rows", template),))
    dropouts = compact.timing[0]
    if n_idle > len(rows) and dropouts is not None:
        return compact
    if dropouts is None or dropouts.pace is None:
        return reading
    # If the empty rows were lost beats, the clock would show their time as missing.
    pace, if_lost = dropouts.pace, n_idle * quantile(compact.seconds)
    missing = (1 - pace.ratio) * pace.seconds + dropouts.before.sum()
    if n_idle >= 3 and max(missing, 0) + pace.slack / 2 < if_lost / 2:
        return compact
    whole = reading.timing[0]
    if whole is None or whole.pace is None or not whole.pace.is_even:
        return reading
    # An empty packet is no gap if the next interval is long enough to span it.
    idle = np.diff(rows) - 1
    is_spanned = compact.seconds[1:] > 0.95 * idle * (whole.pace.step or 0)
    return reading.of_rows(np.union1d(rows, rows[1:][~is_spanned] - 1))


def _without_repeats(reading: _Reading) -> _Reading:
    """Leave out the rows that repeat the time and the interval of one shortly before."""
    values, times = reading.column.values, reading.clocks[0].values
    # The intervals of a packet have its time only once.
    times = pd.Series(times).bfill().to_numpy()
    again = np.zeros(len(values), bool)
    for back in range(1, _LONGEST_REPEAT + 1):
        again[back:] |= (values[back:] == values[:-back]) & (times[back:] == times[:-back])
    if not again.any():
        return reading
    where = places("line", reading.lines[again])
    note = Note("repeated_rows", "duplicate rows are left out ({where}).", where=where)
    return reading.of_rows(np.flatnonzero(~again), note)


def _in_ticks(reading: _Reading) -> Iterator[_Reading]:
    """Yield each reading in a device's ticks, such as 1/1024 s, that the clock confirms."""
    if not reading.clocks or (reading.column.known % 1).any():
        return
    template = (
        "the values are read in units of 1/{rate} s, because only then do they match the time "
        "stamps."
    )
    for rate in _TICK_RATES:
        note = Note("read_as_ticks", template, rate=rate)
        ticked = replace(reading, unit=f"1/{rate} s", per_second=rate, notes=(*reading.notes, note))
        dropouts = ticked.timing[0]
        # A clock that counts samples itself fits any rate.
        if not (dropouts and dropouts.pace and dropouts.tells_time and ticked.fits_clock(0.002)):
            continue
        if abs(dropouts.pace.ratio - 1) > 0.008:
            continue
        # An inexact clock can confirm only Bluetooth's ticks of 1/1024 s: read as ms, they run
        # ahead of it by a steady 2.4 %.
        as_ms = reading.timing[0] and reading.timing[0].pace
        outruns = as_ms and as_ms.excess > 0 and abs(as_ms.ratio - rate / 1000) < 0.008
        if dropouts.is_exact or (rate == 1024 and outruns and quantile(ticked.rr) > 220):
            yield ticked


def _about_clock(clocks: list[TableColumn], dropouts: Dropouts | None) -> dict[str, Any]:
    if dropouts is None:
        return {}
    meta: dict[str, Any] = {"clock": dropouts.clock.name or dropouts.clock.position}
    for clock in (each for each in clocks if each.is_clock):
        stamp = clock.cells[int(np.isfinite(clock.values).argmax())]
        meta = start_clock(stamp, dropouts.first_stamp, clock.name) | meta
    return meta


def from_positions(
    column: TableColumn,
    others: list[TableColumn],
    lines: Ints,
    options: Options,
    notes: list[Note],
    meta: dict[str, Any],
) -> Recording:
    """Take the differences of a rising column."""
    # Equal steps may be a paced heart, but only if they last 0.25 to 1 s.
    is_vouched_for = (options.unit or options.fs) and not options.on_trial
    is_even = column.is_regular and len(column.known) > 20 and not is_vouched_for
    if not column.is_rising or (is_even and not 0.25 < quantile(np.diff(column.known)) < 1):
        raise RRFileError(
            f"column {column} is a row number or a sampling clock, not one time per beat. Export "
            "the RR intervals."
        )
    stated = column.unit or column.unix_unit
    if options.unit is None and (ticks := tick_rate_of(column.name)):
        stated, options = "samples", replace(options, fs=ticks)
    if options.fs is None and options.unit is None and stated in (None, "samples"):
        rates = (sampling_rate(column.values, each.values) for each in others if each.is_rising)
        options = replace(options, fs=next(filter(None, rates), None))
    unit = position_unit(column.known, stated, options, str(column))
    rate = per_second(unit, options.fs)
    positions = column.values - (column.known[0] if column.unix_unit else 0)

    symbols = symbol_columns(others)
    is_alone = all(
        each.is_rising or each.role == "offline" or not each.is_numeric for each in others
    )
    is_alone &= "stamp" not in column.name.casefold()
    if not (is_alone or symbols or column.role == "beats" or options.column is not None):
        template = "no column holds intervals, so column {column} is read as beat times."
        notes.append(Note("read_as_beat_times", template, column=str(column)))
    _note_empty_cells(column, notes)
    meta = meta | {"format": f"{meta['format']} (beat positions)", "unit": unit}
    for clock in (each for each in (column, *others) if each.is_clock):
        row = int(np.isfinite(clock.values + positions).argmax())
        if np.isfinite(positions[row]):
            meta = start_clock(clock.cells[row], positions[row] / rate, clock.name) | meta
    recording = from_beats(
        positions,
        rate,
        symbols_of(symbols[0]) if symbols else None,
        options.sinus,
        lines,
        after_gap=gap_rows(others, len(lines)),
        notes=notes,
        evidence=Evidence(f"column {column}", is_strict=options.on_trial),
        **meta,
        **({"fs": options.fs} if unit == "samples" else {}),
    )
    return recording if unit == "samples" else replace(recording, rr=as_meant(recording.rr))
