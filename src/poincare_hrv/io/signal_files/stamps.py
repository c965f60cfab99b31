"""What a column of time stamps says about the samples: their rate, and where some were lost.

Stamps are of three sorts. True ones of a steady sampler jump only where samples were lost. Those
of a poor clock, such as the times at which packets arrived, scatter around a straight line. Those
of an uneven sampler, such as a camera, wander away from any line, and the samples are resampled.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...core.arrays import Floats, Ints, Mask
from ..errors import RRFileError

Read = Callable[[int, int], Floats]

_ROWS_AT_ONCE = 2**19
#: Jumps that come more often than once in so many rows are no single losses.
_OFTEN = 300
#: A late packet is made good within so many blocks, unless the file shows longer stalls.
_PATIENCE = 8
#: A wait of more than so many periods is not interpolated.
_LONGEST_STEP = 2.6
_ROWS_PER_MARK = 1024


class StampError(RRFileError):
    """The stamps fit no sampling rate."""


class Clock(NamedTuple):
    """The time from row to row, and the first row and time of each run, in the stamps' unit."""

    period: float
    starts: Ints
    times: Floats
    is_uneven: bool = False
    #: How far the stamps of a poor clock scatter. A shorter loss cannot be seen.
    scatter: float = 0.0


def read_clock(read: Read, n_rows: int) -> Clock | None:
    """Judge the stamps, which count from 0. None if they do not advance."""
    ends, rows, steps, reached = next(_advances(read, n_rows))
    if len(steps) < 3 or not (usual := np.median(steps / rows)) > 0:
        return None
    overall, lost = _overall_period(ends, reached, excess := steps - rows * usual, usual)
    backlog = _longest_backlog(ends, reached - ends * overall, overall) if overall > 0 else 0
    poor_clock = partial(_poor_clock, read, n_rows, backlog)
    waits = ends[steps > 3 * rows * overall]
    if usual < 0.4 * overall and len(waits) > max(ends[-1] / 1000, 4):  # rows come in bursts
        return poor_clock(np.median(np.diff(waits)), overall)
    if backlog:
        return poor_clock(np.median(rows), overall)
    if len(steps) > 0.9 * ends[-1] and _wanders(steps, usual):
        period = steps[(steps > 0) & (steps < 3 * usual)].mean()
        return Clock(period, np.zeros(1, np.int64), np.zeros(1), is_uneven=True)
    if np.percentile(np.abs(excess[~lost]), 60) > 3 * usual and np.median(rows) > 1:
        return poor_clock(np.median(rows), overall)  # one late stamp to a packet
    # A step may be off by about half its length, because stamps are rounded and packets arrive
    # late.
    tolerance = 0.51 * float(np.percentile(steps[steps < 1.9 * rows * usual], 90, method="lower"))
    for _ in range(2):
        steady = (np.abs(steps - rows * usual) <= 2 * tolerance) & ~lost
        usual = steps[steady].sum() / rows[steady].sum() if steady.any() else usual
    excess = steps - rows * usual
    jumps = np.flatnonzero(np.abs(excess) > tolerance)
    # Lost samples never make a stamp early, and seldom go missing one by one at a steady pace.
    is_jittery = np.sum(excess[jumps] < 0) > max(0.2 * len(jumps), ends[-1] / 2000, 2)
    is_rounded = len(jumps) > max(ends[-1] / _OFTEN, 4) and np.median(excess[jumps]) < 3 * usual
    if is_jittery or is_rounded:
        return poor_clock(np.median(np.diff(ends[jumps])), max(overall, usual))
    return _true_clock(read, n_rows, usual, tolerance)


def _overall_period(
    ends: Ints, reached: Floats, excess: Floats, usual: float
) -> tuple[float, Mask]:
    """Return the period over long spans, and the frequent losses that were left out of it."""
    span = len(ends) // 16 + 1

    def over_spans(values: Floats | Ints) -> Floats:
        return np.asarray(values[span:] - values[:-span], dtype=float)

    period = float(np.median(over_spans(reached) / over_spans(ends)))
    lost = _are_losses(excess, usual)
    # A radio that sends only at fixed times makes long steps too, but spreads them evenly.
    unevenness = np.ptp(np.quantile(over_spans(reached - ends * period), [0.1, 0.9]))
    if not lost.any() or usual < 0.4 * period or unevenness < 1.5 * np.median(excess[lost]):
        return period, np.zeros_like(lost)
    unbroken = reached - np.cumsum(excess * lost)
    return float(np.median(over_spans(unbroken) / over_spans(ends))), lost


def _are_losses(excess: Floats, period: float) -> Mask:
    """Mark the steps that are late by far more than others are early, as jitter never is."""
    early, typical = np.quantile(excess, [0.005, 0.25])
    return excess - typical > max(4 * (typical - early), 3 * period)


def _longest_backlog(ends: Ints, lateness: Floats, period: float) -> int:
    """Return the most rows that came in haste after a stall. None do after a loss."""
    jumps, longest = np.diff(lateness), 0
    for each in np.argsort(jumps)[-20:]:
        reach = int(4 * jumps[each] / period)
        soon = lateness[each + 1 : np.searchsorted(ends, ends[each + 1] + reach)]
        if jumps[each] > 20 * period and soon.min() < lateness[each] + 0.3 * jumps[each]:
            longest = max(longest, reach)
    return longest


def _wanders(steps: Floats, usual: float) -> bool:
    """Tell whether the steps' departures add up like a random walk, and do not cancel out."""
    if np.sum(steps < 0) > 2:
        return False
    departures = steps - steps[(steps > 0) & (steps < 3 * usual)].mean()
    lateness = np.cumsum(departures)[np.abs(departures) > 0.02 * usual]
    if len(lateness) < max(len(steps) / _OFTEN, 24):
        return False
    lag = min(len(lateness) // 4, 200)
    near, far = (np.median(np.abs(lateness[k:] - lateness[:-k])) for k in (1, lag))
    return bool(far > max(2.5 * near, 0.5 * usual))


def _true_clock(read: Read, n_rows: int, usual: float, tolerance: float) -> Clock:
    """Stamps may be rounded, or shared by a packet, so the period is a mean over all runs."""
    starts: list[Ints] = [np.zeros(1, np.int64)]
    stamps: list[Floats] = [np.zeros(1)]
    spans, is_exact = [], True
    for ends, rows, steps, reached in _advances(read, n_rows):
        broken = np.abs(steps - rows * usual) > tolerance
        # A late packet is no break if the next one arrives early by as much.
        made_good = np.abs(steps[1:] + steps[:-1] - (rows[1:] + rows[:-1]) * usual) <= tolerance
        delayed = broken[:-1] & made_good
        broken &= ~(np.append(delayed, False) | np.append(False, delayed))[: len(broken)]
        is_exact &= np.abs(steps - rows * usual)[1:-1][~broken[1:-1]].max(initial=0) < 3 * usual
        starts.append(ends[broken])
        stamps.append(reached[broken])
        spans.append((steps[~broken].sum(), rows[~broken].sum()))
    elapsed, counted = np.sum(spans, axis=0)
    if counted < n_rows / 2:
        raise StampError("the time stamps do not advance at one rate.")
    period, first = elapsed / counted, np.concatenate(starts)
    _check_one_rate(read, first, n_rows, period, tolerance)
    clock = in_order(period, first, np.concatenate(stamps))
    return clock if is_exact else clock._replace(scatter=tolerance)


def in_order(period: float, starts: Ints, times: Floats) -> Clock:
    """Return the clock of these runs. Where it was set back, the next run follows at once."""
    pauses = np.maximum(np.diff(times) - np.diff(starts) * period, 0)
    return Clock(period, starts, starts * period + np.append(0, np.cumsum(pauses)))


def _poor_clock(read: Read, n_rows: int, backlog: int, packet: float, period: float) -> Clock:
    """Fit a line to the earliest stamp of each block. A lasting step in it is a break."""
    block = int(np.clip(2 * packet, 16, max(n_rows // 4, 1)))
    for _ in range(2):
        period += (
            float(np.median(_drifts(_least_lateness(read, n_rows, block, period), period))) / block
        )
    lateness = _least_lateness(read, n_rows, block, period)
    scatter = 6 * float(np.median(np.abs(_drifts(lateness, period)))) + 0.6 * period
    reach = max(backlog // block, _PATIENCE) // 2
    ahead, behind = (
        ndimage.minimum_filter1d(lateness, 2 * reach + 1, mode="nearest", origin=origin)
        for origin in (-reach, reach)
    )
    # A loss as long as the scatter must show, although the scatter may shorten its step.
    is_loss = np.diff(ahead) > 0.6 * scatter + 0.24 * period
    is_first = np.append(True, is_loss | (np.diff(behind) < -scatter))
    starts = [0]
    for number in np.flatnonzero(is_first)[1:]:
        rows = np.arange(max((number - 1) * block, starts[-1]), min((number + 1) * block, n_rows))
        late = read(rows[0], rows[-1] + 1) - rows * period
        # Rows can come late but never early, so a loss follows the last one that was on time.
        on_time = np.flatnonzero(late < (ahead[number] + ahead[number - 1]) / 2)
        if is_loss[number - 1] and len(on_time):
            starts.append(int(rows[on_time[-1]]) + 1)
        else:
            starts.append(int(rows[0]) + 1 + int(np.nan_to_num(np.abs(np.diff(late))).argmax()))
    # One slope for all runs, by least squares, without the blocks that came late.
    run, middles = np.cumsum(is_first) - 1, block * (np.arange(len(lateness)) + 0.5)
    lateness = np.minimum(lateness, np.maximum(ahead, behind) + scatter)
    centre, level = (np.bincount(run, each) / np.bincount(run) for each in (middles, lateness))
    apart = middles - centre[run]
    slope = apart @ lateness / (apart @ apart or 1)
    rows = np.array(starts)
    astray = np.abs(lateness - level[run] - slope * apart)
    if astray.max() > 4 * scatter + 0.002 * n_rows * period:
        raise StampError("the sampling rate that the time stamps show is not constant.")
    times = rows * period + level + slope * (rows - centre)
    return in_order(period + slope, rows, times)._replace(scatter=scatter)


def _drifts(lateness: Floats, period: float) -> Floats:
    """Return the changes in lateness from block to block, without those of the losses."""
    changes = np.diff(lateness)
    return changes[~_are_losses(changes, period)]


def _least_lateness(read: Read, n_rows: int, block: int, period: float) -> Floats:
    whole, step = n_rows // block * block, max(_ROWS_AT_ONCE // block, 1) * block
    parts = []
    for start in range(0, whole, step):
        rows = np.arange(start, min(start + step, whole))
        lateness = read(start, rows[-1] + 1) - rows * period
        parts.append(np.fmin.reduce(lateness.reshape(-1, block), axis=1))
    least = np.concatenate(parts)
    known = np.flatnonzero(np.isfinite(least))
    return np.interp(np.arange(len(least)), known, least[known])


def _check_one_rate(read: Read, starts: Ints, n_rows: int, period: float, tolerance: float) -> None:
    for first, stop in zip(starts, [*starts[1:], n_rows], strict=True):
        for start in range(first, stop - 5000, 5000):
            stamps = read(start, start + 5001)
            if abs(stamps[-1] - stamps[0] - 5000 * period) > 50 * period + 4 * tolerance:
                raise StampError(
                    f"the sampling rate that the time stamps show changes at about row {start:,}."
                )


def _advances(read: Read, n_rows: int) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
    """Yield, a piece at a time, four arrays about the rows at which the stamp changes.

    They hold the row numbers, the rows and the time since the previous change, and the stamps.
    """
    last_row, last_stamp = 0, 0.0
    for start in range(0, n_rows, _ROWS_AT_ONCE):
        stamps = read(start, min(start + _ROWS_AT_ONCE, n_rows))
        rows = np.flatnonzero(np.isfinite(stamps))
        rows = rows[np.diff(stamps[rows], prepend=last_stamp) != 0]
        ends, reached = rows + start, stamps[rows]
        yield ends, np.diff(ends, prepend=last_row), np.diff(reached, prepend=last_stamp), reached
        if len(rows):
            last_row, last_stamp = ends[-1], reached[-1]


class Resampler:
    """Reads unevenly sampled columns as if they had been sampled once in each ``period``."""

    def __init__(self, stamps: Read, n_rows: int, period: float) -> None:
        self._stamps, self._n_rows, self._period = stamps, n_rows, period
        marks, latest = [], 0.0
        for start in range(0, n_rows, _ROWS_PER_MARK):
            marks.append(latest)
            part = stamps(start, min(start + _ROWS_PER_MARK, n_rows))
            reached = np.fmax.accumulate(np.append(latest, part))
            if (part < reached[1:] - _LONGEST_STEP * period).any():
                raise StampError(f"the time stamps are uneven, and go back near row {start:,}.")
            latest = reached[-1]
        #: The time that has been reached before each ``_ROWS_PER_MARK`` rows.
        self._marks = np.array(marks)
        self.n_samples = int(latest / period) + 1

    def read(self, column: Read, start: int, stop: int) -> Floats:
        """Return the new samples from ``start`` up to ``stop``, NaN where rows are far apart."""
        from scipy.interpolate import PchipInterpolator

        wanted = np.arange(start, stop) * self._period
        first, last = np.searchsorted(self._marks, wanted[[0, -1]]) * _ROWS_PER_MARK
        rows = max(first - 2 * _ROWS_PER_MARK, 0), min(last + _ROWS_PER_MARK, self._n_rows)
        times, values = self._stamps(*rows), column(*rows)
        known = np.isfinite(values) & (np.diff(np.fmax.accumulate(times), prepend=-1) > 0)
        times, values = times[known], values[known]
        if len(times) < 2:
            return np.full(len(wanted), np.nan)
        samples = PchipInterpolator(times, values, extrapolate=False)(wanted)
        waits = np.diff(times).take(np.searchsorted(times, wanted) - 1, mode="clip")
        return np.where(waits > _LONGEST_STEP * self._period, np.nan, samples)
