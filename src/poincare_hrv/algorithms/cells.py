"""Histograms that hold only their occupied cells, so that an outlier costs no memory."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.compiled import kernel
from ..core.points import TIE

#: One sample at 128 Hz, in ms. A fixed width lets counts compare across devices.
BIN_WIDTH = 7.8125
_LARGEST_HASHED = 2.0**60
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


@kernel
def cell(value: float, bin_width: float) -> float:
    """Return the number of the cell whose centre is nearest. A value on a border goes up."""
    return np.floor((value + TIE) / bin_width + 0.5)


@kernel
def _scrambled(number: float, seed: np.uint64) -> np.uint64:
    bounded = np.int64(number if abs(number) < _LARGEST_HASHED else 0.0)
    return (np.uint64(bounded) ^ seed) * _SCRAMBLE


@kernel
def count_cells(columns: Floats, rows: Floats) -> tuple[Ints, Ints]:
    """Return the first point in each point's cell, and each cell's count at its first point."""
    bits = 2
    while 1 << bits < 3 * len(columns):
        bits += 1
    table = np.zeros(1 << bits, np.uint32)
    first, counts = np.empty(len(columns), np.uint32), np.zeros(len(columns), np.uint32)
    for i in range(len(columns)):
        slot = _scrambled(rows[i], _scrambled(columns[i], np.uint64(0))) >> np.uint64(64 - bits)
        while True:
            if table[slot] == 0:
                table[slot] = i + 1
            owner = np.uint32(table[slot] - 1)
            if owner == i or (columns[owner] == columns[i] and rows[owner] == rows[i]):
                break
            slot = (slot + np.uint64(1)) & np.uint64(len(table) - 1)
        first[i] = owner
        counts[owner] += 1
    return first, counts


@kernel
def fullest_cell(columns: Floats, rows: Floats, counts: Ints) -> int:
    """Return a point in the fullest cell. A tie goes to the lowest column, then row."""
    best = 0
    for i in range(len(counts)):
        if counts[i] >= counts[best]:
            is_lower = columns[i] < columns[best] or (
                columns[i] == columns[best] and rows[i] < rows[best]
            )
            if counts[i] > counts[best] or is_lower:
                best = i
    return best


@kernel
def fullest_bin(ascending: Floats, width: float, centre: float) -> tuple[float, int]:
    """Return the number and the count of the fullest bin. Bin 0 lies around ``centre``."""
    tallest = height = 0
    previous = fullest = np.nan
    for value in ascending:
        current = cell(value - centre, width)
        height = height + 1 if current == previous else 1
        previous = current
        if height > tallest:
            tallest, fullest = height, current
    return fullest, tallest
