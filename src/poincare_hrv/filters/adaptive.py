"""Filtering by the timing of ectopic beats, with a tolerance that follows the variability."""

import math

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.compiled import kernel
from ..core.parameters import check_integer, check_number
from ..core.points import TIE, intervals
from .base import BaseFilter

#: The level is the median of this many means of two intervals.
N_PAIRS = 11
#: A step above this share of the level does not count as sinus variability.
LARGEST_STEP = 0.18
#: The most premature beats in a row that count as a run.
LONGEST_RUN = 8
#: A tachycardia is below this share of the level, and faster than 100 beats a minute.
TACHYCARDIA_SHARE, TACHYCARDIA_MS = 0.7, 600.0
#: Before or after a tachycardia, the slower rhythm must last this many intervals. A burst of
#: missed beats raises the level too, but only briefly.
LASTING = 24
#: One interval above, or two together below, these multiples of the level are detector errors.
MISSED, EXTRA = 1.5, 1.3


class AdaptiveFilter(BaseFilter):
    """Remove premature beats with their pauses, and missed and extra detections.

    The *level* before an interval is the median of the last 11 means of two neighbours, which
    bigeminy does not shift; likewise the level after it. The *tolerance* is the level before,
    times ``floor + factor * variability``. The *variability* is the mean distance from an
    interval to the nearer of the two before it, as a share of the level; it counts as 0 after a
    step of 18 % or more. An interval is *expected* to be as long as the previous one or the level
    before, whichever is shorter. A *pause* exceeds the previous interval by more than the
    tolerance. These go:

    1. An interval that is short by more than a quarter of the tolerance and is followed by a
       pause, with that pause.
    2. An interval that is short by more than the tolerance. If it begins a run of up to 8 short
       intervals that ends in a pause, the run and the pause go too.
    3. A tachycardia above 100 beats a minute that begins and ends in one beat, and whose level is
       below 70 % of the levels on both sides, if on one side the slower rhythm lasts.
    4. An interval above 1.5 times both levels (a missed beat), and two neighbours that add up to
       less than 1.3 times both levels (an extra detection).

    No step is measured across a NaN. Atrial fibrillation loses much of its irregularity.

    Parameters
    ----------
    floor : float in (0, 1), default=0.04
        The tolerance in a perfectly steady rhythm, as a share of the level.
    factor : float, default=4.5
        How much the tolerance grows with the variability. A greater one removes less.
    reach : int, default=100
        The variability is taken over this many intervals on each side.

    References
    ----------
    Lipponen and Tarvainen (2019) also scale their thresholds by the local variability.

    Examples
    --------
    >>> AdaptiveFilter().transform([[800, 810, 500, 1100, 820, 800, 1610, 790]])
    array([[800., 810.,  nan,  nan, 820., 800.,  nan, 790.]])
    """

    key = "adaptive"

    def __init__(self, *, floor: float = 0.04, factor: float = 4.5, reach: int = 100) -> None:
        self.floor = floor
        self.factor = factor
        self.reach = reach

    def _check_parameters(self) -> None:
        check_number("floor", self.floor, 0, 1, ends="()")
        check_number("factor", self.factor, 0, ends="[)")
        check_integer("reach", self.reach, 1)

    def _rejected(self, X: Floats) -> Mask:
        reach = min(int(self.reach), X.shape[1])
        return _not_sinus(X, float(self.floor), float(self.factor), reach)


@kernel
def _exceeds(a: float, b: float) -> bool:
    """Tell whether ``a`` is greater beyond rounding noise. With a NaN, it is not."""
    return a > b + TIE


@kernel
def _is_pause(row: Floats, i: int, tolerance: float) -> bool:
    return i < len(row) and _exceeds(row[i] - row[i - 1], tolerance)


@kernel
def _levels(rr: Floats) -> Floats:
    """Return the median of each ``N_PAIRS`` successive pair means, or of all if there are fewer."""
    means = (rr[:-1] + rr[1:]) / 2
    width = min(N_PAIRS, len(means))
    levels = np.empty(len(means) - width + 1)
    ordered = np.full(width, np.inf)
    for k in range(len(means)):
        leaving = means[k - width] if k >= width else np.inf
        # Remove one value from the sorted window and insert one. Branches would be slower.
        below = -np.inf
        for j in range(width):
            following = ordered[j + 1] if j + 1 < width else np.inf
            above = ordered[j] if ordered[j] < leaving else following
            ordered[j] = max(below, min(above, means[k]))
            below = above
        levels[max(k - width + 1, 0)] = ordered[width // 2]
    return levels


@kernel
def _context(
    row: Floats, rr: Floats, floor: float, factor: float, reach: int
) -> tuple[Floats, Floats, Floats]:
    """Return the level before, the level after and the tolerance, at each place in ``row``."""
    before, after = np.full(len(row), np.nan), np.full(len(row), np.nan)
    tolerance = np.full(len(row), np.nan)
    levels, places = _levels(rr), np.flatnonzero(~np.isnan(row))
    sums, counts = np.zeros(len(rr) + 1), np.zeros(len(rr) + 1)
    for k, i in enumerate(places):
        before[i] = levels[max(k - N_PAIRS - 1, 0)]
        after[i] = levels[min(k + 1, len(levels) - 1)]
        step = abs(row[i] - row[i - 1]) if i else np.nan
        is_small = _exceeds(LARGEST_STEP * before[i], step)
        # Bigeminy repeats after two beats. Taking the smaller step keeps its tolerance narrow.
        if i >= 2 and abs(row[i] - row[i - 2]) < step:
            step = abs(row[i] - row[i - 2])
        sums[k + 1] = sums[k] + (step / before[i] if is_small else 0.0)
        counts[k + 1] = counts[k] + (not math.isnan(step))
    for k, i in enumerate(places):
        start, stop = max(k - reach, 0), min(k + reach + 1, len(rr))
        variability = (sums[stop] - sums[start]) / max(counts[stop] - counts[start], 1)
        tolerance[i] = (floor + factor * variability) * before[i]
    return before, after, tolerance


@kernel
def _mark_premature(row: Floats, before: Floats, tolerance: Floats, rejected: Mask) -> None:
    for i in range(len(row)):
        # The level stands in for a previous interval that is missing or is itself a pause.
        expected = row[i - 1] if i and row[i - 1] < before[i] else before[i]
        early = expected - tolerance[i] / 4
        if not _exceeds(early, row[i]):
            continue
        if _is_pause(row, i + 1, tolerance[i]):
            rejected[i : i + 2] = True
        if _exceeds(expected - row[i], tolerance[i]):
            rejected[i] = True
            end = i + 1
            while end < min(i + LONGEST_RUN, len(row)) and _exceeds(early, row[end]):
                end += 1
            if _is_pause(row, end, tolerance[i]):
                rejected[i : end + 1] = True


@kernel
def _mark_tachycardia(
    row: Floats, before: Floats, after: Floats, tolerance: Floats, rejected: Mask
) -> None:
    onset, limit = -1, 0.0
    for i in range(1, len(row)):
        if onset < 0:
            limit = min(TACHYCARDIA_SHARE * before[i], TACHYCARDIA_MS)
            sudden = _exceeds(row[i - 1] - row[i], tolerance[i])
            if sudden and _exceeds(limit, max(row[i], after[i])):
                onset = i
        elif _exceeds(row[i], limit) and _exceeds(after[i], limit):
            # Sinus tachycardia fades, and must stay even if a premature beat set in with it.
            sudden = _is_pause(row, i, tolerance[i])
            if sudden and _exceeds(TACHYCARDIA_SHARE * after[i], before[i]):
                earlier = np.nanmin(before[max(onset - LASTING, 0) : onset + 1])
                later = np.nanmin(after[i : i + LASTING + 1])
                if _exceeds(float(max(earlier, later)), limit):
                    rejected[onset : i + 1] = True
            onset = -1


@kernel
def _mark_detector_errors(row: Floats, before: Floats, after: Floats, rejected: Mask) -> None:
    for i in range(len(row)):
        if _exceeds(row[i], MISSED * max(before[i], after[i])):
            rejected[i] = True
        if i and _exceeds(EXTRA * min(before[i], after[i]), row[i - 1] + row[i]):
            rejected[i - 1 : i + 1] = True


@kernel
def _not_sinus(X: Floats, floor: float, factor: float, reach: int) -> Mask:
    rejected = np.zeros(X.shape, dtype=np.bool_)
    for w in range(len(X)):
        rr = intervals(X[w])
        if len(rr) >= 2:
            before, after, tolerance = _context(X[w], rr, floor, factor, reach)
            _mark_premature(X[w], before, tolerance, rejected[w])
            _mark_tachycardia(X[w], before, after, tolerance, rejected[w])
            _mark_detector_errors(X[w], before, after, rejected[w])
    return rejected
