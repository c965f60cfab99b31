"""Finding dropouts: time that passes on a table's clock without intervals to fill it."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.arrays import Floats, quantile
from ...core.notes import Note
from ...core.spellings import SECONDS_PER
from ..audit import Pace
from ..errors import RRFileError
from .columns import TableColumn

# Seconds per unit of a clock: ns to days, which is how spreadsheets count.
_SCALES = np.array([1e-9, 1e-6, 1e-3, 1, 60, 3600, 86_400])
# A late packet shifts the clock for a few rows; a dropout shifts it for good.
_LASTING_ROWS = 10
# A clock that counts samples advances by at least this much per beat. Smaller steps are the
# milliseconds between the frames of a camera.
_FEWEST_SAMPLES = 45


class Dropouts(NamedTuple):
    """Seconds that are missing before each row; negative where the clock starts anew."""

    before: Floats
    tolerance: float
    clock: TableColumn
    pace: Pace | None = None
    #: Whether the clock's steps go up and down with the intervals, beat by beat.
    is_exact: bool = False
    #: When the clock's first stamp was taken, in seconds since the first interval began.
    first_stamp: float = 0.0
    #: Whether the clock counts in a unit of time, not in samples of an unknown rate.
    tells_time: bool = True


def find_dropouts(seconds: Floats, clocks: list[TableColumn], notes: list[Note]) -> Dropouts | None:
    """Compare the duration of each row with each clock, and return the dropouts that one shows.

    Among the clocks that show at least 80 % as much lost time as any other, the one with the
    smallest tolerance is used.
    """
    found = list(filter(None, (_compare(seconds, clock) for clock in clocks)))
    if not found:
        if named := [clock for clock in clocks if clock.role == "time" or clock.is_clock]:
            template = (
                "column {column} does not match the running sum of the intervals, so it cannot be "
                "used to detect dropouts."
            )
            notes.append(Note("clock_ignored", template, column=str(named[0])))
        return None
    found = [each for each in found if each.pace and abs(each.pace.excess) < 0.5] or found
    most = max(np.abs(each.before).sum() for each in found)
    telling = [each for each in found if np.abs(each.before).sum() >= 0.8 * most]
    best = min(telling, key=lambda each: each.tolerance)
    # A time column may be just the cumulative sum of the intervals, which always agrees with them.
    # So the pace is taken from a wall clock if there is one.
    true = next((each for each in found if each.clock.is_clock or each.clock.unix_unit), best)
    return best._replace(pace=true.pace, first_stamp=true.first_stamp)


def _compare(seconds: Floats, clock: TableColumn) -> Dropouts | None:
    rows = np.flatnonzero(~np.isnan(clock.values))
    if len(rows) < 2 or not seconds.any():
        return None
    usual, ends = quantile(seconds[seconds > 0]), np.cumsum(seconds)
    ticks = clock.values[rows] - clock.values[rows[0]]
    _check_order(ticks, clock)
    both_marks = ends[rows], (ends - seconds)[rows]
    scale = _known_scale(ticks, clock) or _scale(ticks, *both_marks, clock)
    if not (scale := scale or _likely_scale(ticks, seconds, clock)):
        return None
    # A clock marks the end of an interval or its start. The wrong choice misplaces every gap.
    steps = np.diff(ticks) * scale
    misfits = [np.minimum(np.abs(steps - np.diff(each)), usual / 4) for each in both_marks]
    marks = both_marks[int(np.argmin([each.round(6).sum() for each in misfits]))]
    lag = ticks * scale - marks
    jumps = np.diff(lag)
    # Dropouts only put the clock ahead of the intervals, so its backward jumps measure its jitter.
    jitter = float(np.percentile(np.clip(-jumps, 0, usual), 98, method="nearest"))
    resolution = quantile(steps[steps > 0]) if np.mean(steps == 0) > 0.05 else 0.0
    swing = quantile(np.abs(seconds[seconds > 0] - usual))
    scatter = quantile(np.abs(jumps - quantile(jumps)))
    is_exact = len(rows) > 7 and scatter < min(0.25 * swing, 0.02 * usual)
    if swing and not is_exact and np.abs(steps - steps.round()).max() < 0.06:
        resolution = max(resolution, 1.0)  # whole seconds
    is_even = clock.is_regular and len(rows) > 20 and seconds[rows].std() > 1e-3 * usual
    if is_even:
        resolution = quantile(steps)  # of packets, which come at their own pace
    tolerance = max(0.3 * usual, 3 * jitter, 1.5 * resolution)

    around = sliding_window_view(np.pad(lag, _LASTING_ROWS - 1, "edge"), _LASTING_ROWS)
    at = np.flatnonzero(np.abs(jumps) > tolerance)
    earlier, later = around[at], around[at + _LASTING_ROWS]
    shift = np.maximum(
        later.min(axis=1) - earlier.max(axis=1), earlier.min(axis=1) - later.max(axis=1)
    )
    lasting = at[shift > tolerance / 2]
    before = np.zeros(len(seconds))
    before[rows[lasting] + 1] = jumps[lasting]

    running = ticks * scale - np.cumsum(before)[rows]
    slack = (2 * jitter + 1.5 * resolution + 0.002) * (1 + len(lasting)) ** 0.5
    if len(rows) < 50 and not is_exact:  # too few to show how late the clock can be
        slack += usual
    pace = None
    if ratio := _ratio(marks, running):
        slack = (slack + usual * np.sum(seconds == 0)) / max(1, ratio)
        step = running[-1] / (rows[-1] - rows[0])
        pace = Pace(ratio, running[-1], slack, f"column {clock}", step, bool(is_even))
    return Dropouts(
        before,
        tolerance,
        clock,
        pace,
        is_exact=bool(is_exact),
        first_stamp=float(marks[0]),
        tells_time=scale in _SCALES,
    )


def _ratio(marks: Floats, running: Floats) -> float | None:
    """Return the seconds of intervals per second of the clock.

    It is the median over stretches of half the rows, so one burst of packets does not affect it.
    """
    half = len(marks) // 2
    beaten, ticked = marks[half:] - marks[:-half], running[half:] - running[:-half]
    if not (ticked > 0).any() or not running[-1] > 0:
        return None
    return quantile(beaten[ticked > 0] / ticked[ticked > 0])


def _known_scale(ticks: Floats, clock: TableColumn) -> float | None:
    """Return the seconds per tick of a wall clock or Unix time with enough distinct values."""
    if not (clock.is_clock or clock.unix_unit) or not _is_fine(ticks):
        return None
    return SECONDS_PER[clock.unix_unit or "s"]


def _likely_scale(ticks: Floats, seconds: Floats, clock: TableColumn) -> float | None:
    """Return the seconds per tick of a clock whose steps are much shorter than the intervals.

    The rows are then samples and not beats, which the audit reports.
    """
    if not _is_fine(ticks) or not (step := ticks[-1] / (len(ticks) - 1)) > 0:
        return None
    usual = quantile(seconds[seconds > 0])
    if clock.role == "time" and not (clock.is_regular and step == 1 and not clock.unit):
        # Longer steps may be samples from beat to beat.
        in_ms = 3 < step < _FEWEST_SAMPLES or (step > 3 and clock.is_regular)
        scale = SECONDS_PER.get(clock.unit or "") or (1e-3 if in_ms else 1.0)
    else:
        scale = 1.0 if clock.is_regular and len(ticks) > 20 else np.inf
    return scale if step * scale < 0.6 * usual else None


def _is_fine(ticks: Floats) -> bool:
    """Tell a clock from a column of a few dates or visits."""
    return len(np.unique(ticks[:20_000])) > min(20, max(3, len(ticks) / 3))


def _check_order(ticks: Floats, clock: TableColumn) -> None:
    if (
        len(ticks) > 3
        and np.mean(np.diff(ticks) < 0) > 0.3
        and (clock.is_clock or clock.role == "time")
    ):
        raise RRFileError(f"the rows are not in the order of column {clock}. Sort them by it.")


def _scale(ticks: Floats, ends: Floats, starts: Floats, clock: TableColumn) -> float | None:
    """Estimate the seconds per tick from the ratio of the intervals to the steps of the clock.

    Single steps are tried first, as few of them contain a dropout. Longer strides follow, which
    average out the rounding of a coarse clock.
    """
    leeway = 0.1 if clock.is_clock or clock.role == "time" else 0.03
    for marks, stride in ((ends, 1), (starts, 1), (ends, 10), (ends, len(ticks) - 1)):
        ticked, beaten = np.diff(ticks[::stride]), np.diff(marks[::stride])
        if not (valid := (ticked > 0) & (beaten > 0)).any():
            continue
        ratios = beaten[valid] / ticked[valid]
        # Dropouts only lower the ratio, and may spoil most steps.
        for ratio in np.percentile(ratios, [50, 90], method="higher"):
            nearest = _SCALES[np.abs(np.log(_SCALES / ratio)).argmin()]
            if abs(nearest / ratio - 1) < leeway:
                return float(nearest)
            # A steady ratio means that the clock counts samples, unless its steps are small: then
            # it is the regular clock of a nearly constant signal.
            counts_samples = ratio < 0.02 and np.mean(np.abs(ratios / ratio - 1) < 5e-3) > 0.6
            if counts_samples and len(ratios) > 10 and quantile(np.diff(ticks)) > _FEWEST_SAMPLES:
                return float(ratio)
    is_long_enough = ticks[-1] + np.diff(ticks).max() > 0.9 * (ends[-1] - ends[0])
    return 1.0 if clock.is_clock and is_long_enough else None
