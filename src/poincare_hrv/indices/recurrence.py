"""Recurrence quantification, one diagonal at a time, so that the matrix is never held."""

import math
import warnings

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.compiled import expect_beats, kernel
from ..core.notes import Message, Option
from ..core.parameters import check_integer, check_positive
from ..core.points import TIE, n_present, stretches
from .base import Column, IndexFamily
from .entropy import mean_and_sd

# This many cells of a diagonal are worked on at once, so that they fit into the L1 cache.
_CHUNK = 1024
# This many pairs of intervals take as long here as one interval takes in other families.
_PAIRS_PER_BEAT = 300


class RecurrenceIndices(IndexFamily):
    """How often, and for how long, the series returns to where it has been.

    Two runs of ``m`` intervals without NaN recur when their Euclidean distance is at most
    ``radius·√m·sdnn``. A line is a diagonal of recurrences, and a NaN ends it. The main diagonal,
    where each run meets itself, is left out.

    Parameters
    ----------
    m : int, default=10
        The embedding dimension. The delay is 1.
    radius : float, default=1
    min_line : int, default=2
        The fewest recurrences that make a line.
    max_beats : int, default=150000
        Time grows with the square of the length, to some seconds for a day. A window with more
        intervals than this is NaN, with a warning.

    References
    ----------
    Webber and Zbilut (1994). The defaults are those of Kubios.

    Examples
    --------
    >>> indices = RecurrenceIndices(m=2).set_output(transform="pandas")
    >>> indices.transform([[700, 900] * 3])[["recurrence_rate", "determinism", "longest_line"]]
       recurrence_rate  determinism  longest_line
    0             40.0         75.0           3.0
    """

    key = "recurrence"
    kind = "standard"
    source = "Webber and Zbilut 1994"

    def __init__(
        self, *, m: int = 10, radius: float = 1, min_line: int = 2, max_beats: int = 150_000
    ) -> None:
        self.m = m
        self.radius = radius
        self.min_line = min_line
        self.max_beats = max_beats

    def _check_parameters(self) -> None:
        check_integer("m", self.m, 1, 100)
        check_positive("radius", self.radius)
        check_integer("min_line", self.min_line, 1)
        check_integer("max_beats", self.max_beats, 1)

    def _columns(self) -> list[Column]:
        m, line = self.m, self.m + self.min_line - 1
        return [
            Column("recurrence_rate", "%", "Share of the pairs of runs that recur", beats=m),
            Column("determinism", "%", "Share of the recurrences that lie in lines", beats=m),
            Column("mean_line", "beats", "Mean length of the lines", beats=line),
            Column("longest_line", "beats", "Length of the longest line", beats=line),
            Column("line_entropy", "nat", "Entropy of the lines' lengths", beats=line),
        ]

    def _why_missing(self, column: Column, X: Floats) -> str | None:
        if n_present(X)[0] > self.max_beats:
            return f"the window has more intervals than max_beats, {self.max_beats:,}"
        return None

    def _compute(self, X: Floats) -> dict[str, Floats]:
        expect_beats(X.size * X.shape[1] // _PAIRS_PER_BEAT)
        limits = (self.radius * math.sqrt(self.m) * mean_and_sd(X)[1] + TIE) ** 2
        if (too_long := n_present(X) > self.max_beats).any():
            limits[too_long] = np.nan
            message = Message(
                "The recurrence indices are NaN for windows of more than {:,} intervals. Use "
                "shorter windows, or raise {}, which takes longer.",
                self.max_beats,
                Option("recurrence__max_beats", bare=True),
            )
            warnings.warn(message, stacklevel=2)
        found = _quantify(X, limits, int(self.m), int(self.min_line))
        return {column.name: found[:, k] for k, column in enumerate(self._columns())}


@kernel
def _quantify(X: Floats, limits: Floats, m: int, min_line: int) -> Floats:
    found = np.full((len(X), 5), np.nan)
    for w in range(len(X)):
        bounds, n_runs = stretches(X[w]), 0
        for s in range(len(bounds)):
            n_runs += max(bounds[s, 1] - bounds[s, 0] - m + 1, 0)
        if n_runs < 2 or math.isnan(limits[w]):
            continue
        counts = _count_lines(X[w, bounds[0, 0] : bounds[-1, 1]], limits[w], m)
        recurrences = in_lines = n_lines = longest = 0
        weighted = 0.0
        for length in range(1, len(counts)):
            count = counts[length]
            recurrences += length * count
            if count and length >= min_line:
                in_lines, n_lines, longest = in_lines + length * count, n_lines + count, length
                weighted += count * math.log(count)
        found[w, 0] = 200 * recurrences / (n_runs * (n_runs - 1))
        found[w, 1] = 100 * in_lines / recurrences
        if n_lines:
            found[w, 2], found[w, 3] = in_lines / n_lines, longest
            found[w, 4] = max(math.log(n_lines) - weighted / n_lines, 0.0)
    return found


@kernel
def _count_lines(rr: Floats, limit: float, m: int) -> Ints:
    """Count the diagonal lines of each length above the main diagonal."""
    n_runs = len(rr) - m + 1
    counts = np.zeros(n_runs + 1, np.int64)
    squares, distances = np.empty(_CHUNK + m), np.empty(_CHUNK)
    turns = np.empty(n_runs + 2, np.int64)
    for offset in range(1, n_runs):
        n_turns, inside = np.uintp(0), False
        for first in range(0, n_runs - offset, _CHUNK):
            size = min(_CHUNK, n_runs - offset - first)
            earlier, later = rr[first:], rr[first + offset :]
            for i in range(size + m - 1):
                squares[i] = (later[i] - earlier[i]) ** 2
            for i in range(size):
                distances[i] = squares[i]
            k = 1
            while k < m:  # three at a time, since storing costs more than adding
                a, b, c = squares[k:], squares[k + 1 :], squares[k + 2 :]
                if k + 3 <= m:
                    for i in range(size):
                        distances[i] += a[i] + b[i] + c[i]
                else:
                    for i in range(size):
                        distances[i] += a[i]
                k += 3 if k + 3 <= m else 1
            # Note where lines begin and end, without a branch. A NaN is no recurrence.
            for i in range(size):
                recurs = distances[i] <= limit
                turns[n_turns] = first + i
                n_turns += np.uintp(recurs != inside)
                inside = recurs
        turns[n_turns] = n_runs - offset
        for begin in range(0, np.intp(n_turns), 2):
            counts[turns[begin + 1] - turns[begin]] += 1
    return counts
