"""Signals in text columns. They are parsed once, in pieces, into temporary files."""

import io
from contextlib import ExitStack
from dataclasses import replace
from typing import IO, Any

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.notes import Message, Note, Option
from ...core.progress import with_progress
from ...core.spellings import as_number
from ..errors import RRFileError
from ..source import Options
from ..text.clocks import (
    parse_times,
    suffix_columns,
    with_whole_stamps,
)
from ..text.encodings import open_decoded
from .channels import SignalFile, Spool, check_bytes
from .columns import Column, is_counter, rank_as_clock, timed_channels
from .kinds import KINDS
from .labchart import Blocks
from .layout import TextLayout, find_layout

_CHARACTERS_AT_ONCE = 2**21


def open_text(
    file: IO[bytes], stack: ExitStack, options: Options, sidecar: dict[str, Any] | None = None
) -> SignalFile:
    """Return the columns that may hold the signal. They can be read until ``stack`` closes."""
    size, kind = file.seek(0, 2), KINDS[options.signal or "ecg"]
    check_bytes(size)
    text, lines = open_decoded(file, options.encoding)
    stack.enter_context(text)
    if lines is None:
        template = (
            "this is binary data of no known format. A signal is read from WFDB (with its .hea "
            "file beside it), EDF, BDF, NumPy, MATLAB, AcqKnowledge, BrainVision, FIF or text. "
            "Read annotation files without {}."
        )
        raise RRFileError(Message(template, kind.option))
    layout = _with_sidecar(find_layout(lines, kind.word), sidecar or {})
    clocks = _clock_columns(layout)
    clock = clocks[0] if clocks else None
    others = {number: name for number, name in enumerate(layout.names) if number not in clocks}
    chosen = kind.candidates(others, options.column)
    spools = {number: Spool(stack) for number in chosen + clocks[:1]}
    counts = clock is not None and is_counter(layout.names[clock])
    parser = _StampParser(clock in layout.stamp_columns, counts, layout.decimal)
    header = "".join(text.readline() for _ in range(layout.skipped))
    blocks = Blocks(has_time=clock is not None) if layout.format == "labchart" else None
    if blocks:
        blocks.rows_of("\n".join(line for line in header.splitlines() if "=" in line))
    pieces = iter(lambda: text.read(_CHARACTERS_AT_ONCE) + text.readline(2**20), "")
    n_pieces = -(-size // _CHARACTERS_AT_ONCE)
    for piece in with_progress(pieces, n_pieces, "Reading text", options.progress):
        table = _parse(blocks.rows_of(piece) if blocks else piece, layout, list(spools))
        for number, spool in spools.items():
            cells = table[number]
            spool.add(parser.parse(cells) if number == clock else _numbers(cells, layout.decimal))

    columns = {number: Column(layout.names[number], spool.read) for number, spool in spools.items()}
    stamps = None if clock is None else columns.pop(clock)
    if stamps and clock in layout.stamp_columns:
        stamps = stamps._replace(name="seconds")
    if blocks and blocks.are_several:
        stamps = None
    stated = None if layout.doubtful_rate and options.fs else layout.fs
    channels, notes = timed_channels(columns, spools[chosen[0]].length, stamps, stated, options)
    if layout.doubtful_rate and stamps is None and stated:
        template = (
            "the rate is taken from the line {line!r}. If that is not the rate of these samples, "
            "give {fs}."
        )
        notes.append(Note("doubtful_rate", template, line=layout.doubtful_rate, fs=Option("fs")))
    if blocks and blocks.are_several:
        channels = {number: blocks.timed(each) for number, each in channels.items()}
    markers = blocks.markers(channels[chosen[0]]) if blocks else []
    return SignalFile(layout.format, channels, layout.start_clock, notes, markers)


def _with_sidecar(layout: TextLayout, facts: dict[str, Any]) -> TextLayout:
    """Take the rate and the columns' names from a BIDS sidecar."""
    if "SamplingFrequency" not in facts:
        return layout
    rate = as_number(str(facts["SamplingFrequency"]))
    names = facts.get("Columns", layout.names)
    if not rate or rate < 0 or not isinstance(names, list) or len(names) != len(layout.names):
        raise RRFileError(
            f"its BIDS sidecar must give a SamplingFrequency in Hz, and Columns with "
            f"{len(layout.names)} names; got {facts['SamplingFrequency']!r} and {names!r}."
        )
    return replace(layout, names=list(map(str, names)), fs=rate, format="bids", doubtful_rate=None)


def _parse(piece: str, layout: TextLayout, wanted: list[int]) -> pd.DataFrame:
    width = len(layout.names)
    # In a single column, an empty line is a missing sample, unless every other line is empty.
    keep_blanks = width == 1 and 4 * piece.count("\n\n") < piece.count("\n")
    if layout.stamp_columns:
        piece = with_whole_stamps(piece, suffix_columns(layout.names))
    # A first row of full width keeps pandas from judging the width by a damaged one.
    first_row = (layout.separator.replace(r"\s+", " ")).join(["nan"] * width)
    try:
        table = pd.read_csv(
            io.BytesIO(f"{first_row}\n{piece}".replace("−", "-").encode()),
            sep=layout.separator,
            decimal=layout.decimal,
            header=None,
            usecols=wanted,
            index_col=False,
            skip_blank_lines=not keep_blanks,
            skipinitialspace=True,
            low_memory=False,
        )
    except ValueError as error:
        raise RRFileError(f"the rows are damaged ({error}). Export the file again.") from None
    return table.iloc[1:]


def _numbers(cells: pd.Series, decimal: str) -> Floats:
    if not pd.api.types.is_numeric_dtype(cells):
        cells = pd.to_numeric(cells.astype(str).str.replace(decimal, "."), errors="coerce")
    return cells.to_numpy(np.float64, na_value=np.nan)


def _clock_columns(layout: TextLayout) -> list[int]:
    """List the time columns, the best first: a sensor's stamps, a phone's, then a counter."""
    ranks = dict.fromkeys(layout.stamp_columns, 1)
    for number, cells in enumerate(zip(*layout.rows, strict=True)):
        numbers = np.array([value for value in map(as_number, cells) if value is not None])
        rank = rank_as_clock(layout.names[number], number, numbers)
        if number not in ranks and len(layout.names) > 1 and rank is not None:
            ranks[number] = rank
    return sorted(ranks, key=lambda number: (ranks[number], number))


class _StampParser:
    """Turns the pieces of a time column into the time since its first value.

    The count goes on across midnight, and across the overflow of a sample counter.
    """

    def __init__(self, is_clock: bool, is_counter: bool, decimal: str) -> None:
        self.is_clock, self.is_counter, self.decimal = is_clock, is_counter, decimal
        #: The last valid cell so far, and the time that had passed by then.
        self.last: Any = None
        self.reached = self.highest = 0.0

    def parse(self, cells: pd.Series) -> Floats:
        if self.is_clock:
            values = cells.fillna("").astype(str).str.strip("' ").to_numpy(object)
            is_known = values != ""
        else:
            values = _numbers(cells, self.decimal)
            is_known = np.isfinite(values)
        elapsed = np.full(len(values), np.nan)
        if not is_known.any():
            return elapsed
        known = values[is_known]
        # With the last cell of the previous piece in front, the step between pieces counts too.
        continued = np.insert(known, 0, known[0] if self.last is None else self.last)
        since = parse_times(continued.tolist()) if self.is_clock else self._counted(continued)
        elapsed[is_known] = self.reached + since[1:]
        if (valid := np.flatnonzero(np.isfinite(elapsed))).size:
            self.last, self.reached = values[valid[-1]], elapsed[valid[-1]]
        return elapsed

    def _counted(self, values: Floats) -> Floats:
        steps = np.diff(values)
        if self.is_counter:
            # Rows may be lost just before the overflow, so the highest value of all counts.
            self.highest = max(self.highest, values.max())
            wraps = steps < 0
            is_the_limit = np.sum(values[:-1][wraps] == self.highest) > 1
            power_of_two = 2 ** np.ceil(np.log2(max(self.highest, 1) + 1))
            steps[wraps] += self.highest + 1 - values.min() if is_the_limit else power_of_two
        return np.append(0, np.cumsum(steps))
