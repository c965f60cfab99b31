"""The last step of every reader: checking that the values can be a heart's intervals.

A fault is raised, so that the reader can try another column or unit. A doubt becomes a warning.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Mask, quantile, stretches
from ..core.notes import Note
from ..core.recording import EMPTY_ENDS, EMPTY_ROWS, UNTIMED_START, Recording
from ..signals.waves import resembles_wave
from .errors import RRFileError, SignalError, places

RAW_SIGNAL = "is a sampled signal such as an ECG or a PPG, not one value per beat."
#: No heart has a median interval outside these, in ms.
_POSSIBLE_MEDIANS = (20, 10_000)
#: A value this many times above or below the median is not an interval.
_FAR = 20
# ann2rr starts with the time to the first beat, which we can recognise only if it is this long.
_LONGEST_FIRST_MS = 5000
_USUAL_EMPTY_ROWS = 2


class Pace(NamedTuple):
    """How the sum of the intervals compares with a clock, leaving out its dropouts."""

    #: Seconds of intervals for each second of the clock.
    ratio: float
    seconds: float
    #: By how many seconds the two may differ because the clock is coarse or late.
    slack: float
    clock: str
    #: The seconds from row to row. None for a stated duration, which may cover another span.
    step: float | None = None
    #: Whether rows come at a fixed rate, whatever the heart does.
    is_even: bool = False

    @classmethod
    def of_session(cls, rr_seconds: float, seconds: float) -> "Pace | None":
        """Compare the intervals' sum with the duration that a device states, if it does."""
        if not 0 < seconds < np.inf:
            return None
        return cls(rr_seconds / seconds, seconds, max(10, 0.04 * seconds), "the device")

    @property
    def excess(self) -> float:
        """The relative lead of the intervals over the clock, less the slack. A lag is negative."""
        beyond = max(abs(self.ratio - 1) - self.slack / self.seconds, 0.0)
        return float(np.copysign(beyond, self.ratio - 1))

    @property
    def is_kept(self) -> bool:
        # A few undetected dropouts make the intervals lag behind the clock, so more lag than lead
        # is tolerated.
        return -(0.01 if self.step is None else 0.05) <= self.excess <= 0.01


@dataclass(frozen=True)
class Evidence:
    """What a reader knows about its intervals. By default they are differences of marked beats."""

    what: str = "the series"
    #: Who says that the values are intervals: the user, the column's name, or nobody. It is None if
    #: the reader computed them from beat times, which needs nobody's word.
    vouched_by: Literal["nobody", "user", "name"] | None = None
    #: The values as the file has them, zero and negative ones included.
    values: Floats | None = None
    is_named: bool = True
    pace: Pace | None = None
    #: The column whose codes were taken for flags.
    flag_column: str | None = None
    #: The names of HRV indices among the table's columns.
    results: Sequence[str] = ()
    #: Whether the user named the column or its unit.
    is_chosen: bool = False
    #: Whether a doubt raises an error instead of a warning. An option is only advised to the user
    #: if the file can be read with it under this stricter rule.
    is_strict: bool = False


def assemble(
    rr: Floats,
    *,
    flags: Ints | None = None,
    time: Floats | None = None,
    lines: Ints | None = None,
    notes: Sequence[Note] = (),
    evidence: Evidence | None = None,
    **meta: Any,
) -> Recording:
    """Make one gap of each run of NaN, zero or negative values, and drop those at the ends.

    ``lines`` says where each value stands in the file. ``notes`` become ``meta["warnings"]``.
    The intervals are audited against the ``evidence``.
    """
    notes = list(notes)
    impossible = np.flatnonzero((rr <= 0) | np.isinf(rr))
    if impossible.size:
        if lines is None:
            where = places("interval", impossible + 1)
        else:
            where = places("line", lines[impossible])
        template = "zero or negative intervals are left out as gaps ({where})."
        notes.append(Note("not_positive", template, where=where))
    rr = np.where(np.isfinite(rr) & (rr > 0), rr, np.nan)
    if np.isnan(rr).all():
        raise RRFileError("there is no usable interval: none is a positive number.")
    stated, rr = rr, audit(rr, flags, lines, evidence or Evidence(), notes)
    usable = ~np.isnan(rr)
    # Of each run of NaN the last is kept, because the time of a gap is the time at which it ends.
    kept = usable | np.append(usable[1:], False)
    first = np.argmax(usable)
    kept[:first] = False
    if time is not None and "start_clock" not in meta:
        time = time - np.nansum(stated[:first]) / 1000  # values left out at the start take no time
    meta |= _empty_rows(stated, usable, kept, time, lines, has_clock=meta.get("clock") is not None)
    return Recording(
        rr[kept],
        None if flags is None else np.where(usable, flags, 0)[kept],
        None if time is None else np.maximum.accumulate(time[kept]),
        meta={**meta, "warnings": notes},
    )


def _empty_rows(
    stated: Floats,
    usable: Mask,
    kept: Mask,
    time: Floats | None,
    lines: Ints | None,
    has_clock: bool,
) -> dict[str, Any]:
    """Count the empty rows that become one gap, or none, since a verdict must still see them."""
    found: dict[str, Any] = {}
    if usable.all():
        return found
    starts, stops = stretches(~usable)
    several = (stops - starts > 1) & (starts > 0) & (stops < len(usable))
    if several.any():
        ends, counts = np.cumsum(kept)[stops[several] - 1], (stops - starts)[several]
        found[EMPTY_ROWS] = [
            (int(e) - 1, int(e), int(n)) for e, n in zip(ends, counts, strict=True)
        ]
    # A dropout that the clock shows has been given the line of the row after it.
    lines = np.arange(len(stated)) if lines is None else lines
    first, last = np.flatnonzero(~np.isnan(stated))[[0, -1]]
    n_leading = len(np.setdiff1d(lines[:first], lines[first]))
    is_timed = time is not None and time[first] - stated[first] / 1000 > 1e-3
    if n_leading > 1 and not is_timed:  # one is usual, since the first beat ends no interval
        found[UNTIMED_START] = True
    # Without a clock, empty cells at the end may only pad a column to the length of its neighbours.
    n_trailing = len(np.unique(lines[last + 1 :])) if has_clock else 0
    if n_leading + n_trailing > _USUAL_EMPTY_ROWS:
        found[EMPTY_ENDS] = n_leading + n_trailing
    return found


def audit(
    rr: Floats, flags: Ints | None, lines: Ints | None, evidence: Evidence, notes: list[Note]
) -> Floats:
    """Return a copy with NaN for each value that cannot be an interval. Add doubts to ``notes``."""
    rr = rr.copy()
    lines = np.arange(1, len(rr) + 1) if lines is None else lines
    doubts = [_results(evidence), _pace(rr, evidence), _wave(evidence), _size(rr, evidence)]
    if evidence.vouched_by is not None:
        _trim_ends(rr, lines, evidence, notes)
        doubts += [_far_values(rr, lines, evidence), _second_listing(rr, lines, evidence)]
        doubts.append(_heading_rate(rr, lines, evidence))
        _check_single_rows(rr, evidence)
    doubts.append(_what_is_left(rr, flags, evidence))
    for doubt in filter(None, doubts):
        if evidence.is_strict:
            raise RRFileError(doubt)
        notes.append(doubt)
    return rr


def results_error(names: Sequence[str]) -> RRFileError:
    listed = ", ".join(repr(name[:30]) for name in names[:3])
    return RRFileError(
        f"this is a table of HRV results, such as {listed}, not of beats. Give the file of "
        "intervals that they were computed from."
    )


def _results(evidence: Evidence) -> Note | None:
    """Refuse a table of HRV indices, unless a clock confirms that its rows are beats.

    Some loggers write running indices beside each interval.
    """
    is_confirmed = evidence.pace is not None and evidence.pace.is_kept
    fewest = 1 if evidence.vouched_by == "nobody" else 2
    if is_confirmed or len(evidence.results) < fewest:
        return None
    if not evidence.is_chosen:
        raise results_error(evidence.results)
    template = "{what} is in a table of HRV results. Check that it has one value for each beat."
    return Note("among_results", template, what=evidence.what)


def _pace(rr: Floats, evidence: Evidence) -> Note | None:
    pace = evidence.pace
    if pace is None or pace.is_kept:
        return None
    sums = (
        f"the intervals add up to {pace.ratio * pace.seconds:.0f} s, but according to {pace.clock} "
        f"the recording lasted {pace.seconds:.0f} s."
    )
    if pace.step is None or (pace.excess < 0.5 and not (pace.is_even and abs(pace.excess) > 0.1)):
        template = "{sums} Beats are missing or extra, and the file does not say where."
        return Note("duration_mismatch", template, sums=sums)
    rows = (
        f"according to {pace.clock}, there is a row every {1000 * pace.step:.4g} ms, not one per "
        "beat, so"
    )
    if pace.step < 0.1 and evidence.vouched_by != "name":
        raise SignalError(f"{rows} {evidence.what} {RAW_SIGNAL}")
    if pace.is_even or pace.step < 0.3:
        raise RRFileError(
            f"{rows} this is a sampled signal or a resampled series. Export one row per beat."
        )
    raise RRFileError(f"{sums} Export each beat once or, if the clock is wrong, delete its column.")


def _wave(evidence: Evidence) -> Note | None:
    if evidence.vouched_by == "name" or evidence.values is None:
        return None
    likeness = resembles_wave(evidence.values)
    if likeness == "yes" and evidence.vouched_by == "nobody":
        raise SignalError(f"{evidence.what} {RAW_SIGNAL}")
    if likeness == "yes" or (likeness == "maybe" and evidence.vouched_by == "nobody"):
        template = (
            "the values oscillate like an ECG or a pulse wave. Check that they are intervals."
        )
        return Note("resembles_signal", template)
    return None


def _size(rr: Floats, evidence: Evidence) -> Note | None:
    known = rr[~np.isnan(rr)]
    median = quantile(known)
    if len(known) > 2 and not _POSSIBLE_MEDIANS[0] <= median <= _POSSIBLE_MEDIANS[1]:
        raise RRFileError(
            f"read this way, {evidence.what} has a median interval of {median:.4g} ms, which is "
            "impossible for a heart. Check the unit and the sampling rate."
        )
    if evidence.vouched_by == "nobody" and len(known) > 20 and not np.ptp(known):
        template = (
            "every interval is {ms:g} ms. Check that {what} holds intervals, and not a device "
            "setting."
        )
        return Note("constant_intervals", template, ms=median, what=evidence.what)
    return None


def _trim_ends(rr: Floats, lines: Ints, evidence: Evidence, notes: list[Note]) -> None:
    """Leave out leading values that are no intervals, such as a count, and a final total."""
    known = np.flatnonzero(~np.isnan(rr))
    if len(known) < 4:
        return
    usual = quantile(rr)
    for row in known[: min(3, len(known) // 4)]:
        is_first = row == 0 and not evidence.is_named
        is_count = (
            is_first
            and evidence.values is not None
            and evidence.values[0] == len(evidence.values) - 1
            and _is_apart(rr)
        )
        is_offset = is_first and rr[0] > max(_LONGEST_FIRST_MS, 5 * usual)
        if not (is_count or is_offset or not usual / _FAR < rr[row] < usual * _FAR):
            break
        template = (
            "line {line} is left out: its value, which equals {seconds:g} s, is not a plausible "
            "interval. It may be a sampling rate, a count, an ID or the time to the first beat."
        )
        notes.append(Note("leading_value", template, line=lines[row], seconds=rr[row] / 1000))
        rr[row] = np.nan
    if rr[-1] > 2.5 * usual and np.isclose(rr[-1], np.nansum(rr[:-1]), rtol=1e-5):
        template = "line {line} is left out: it is the total of the others."
        notes.append(Note("summary_rows", template, line=lines[-1]))
        rr[-1] = np.nan


def _heading_rate(rr: Floats, lines: Ints, evidence: Evidence) -> Note | None:
    """Warn of a first value that may be a sampling rate. It is kept, as it may be an artefact."""
    is_rate = not evidence.is_named and rr[0] in (100, 125, 128, 200, 250, 256, 360, 500, 1000)
    if is_rate and np.isfinite(rr).sum() > 20 and _is_apart(rr):
        template = "line {line} is read as {ms:g} ms. If it is the sampling rate, delete it."
        return Note("possible_rate_line", template, line=lines[0], ms=rr[0])
    return None


def _is_apart(rr: Floats) -> bool:
    return not 0.7 * np.nanmin(rr[1:]) < rr[0] < 1.4 * np.nanmax(rr[1:])


def _check_single_rows(rr: Floats, evidence: Evidence) -> None:
    """Refuse a series in which every value is repeated two, three or four times."""
    if len(rr) < 20:
        return
    is_repeat = rr[1:] == rr[:-1]
    if is_repeat.mean() < 0.45:
        return
    for times in range(2, 5):
        within = np.arange(len(is_repeat)) % times < times - 1
        if is_repeat[within].mean() > 0.98 and is_repeat[~within].mean() < 0.6:
            raise RRFileError(
                f"each value of {evidence.what} appears {times} times in a row. Export each "
                "interval once."
            )


def _far_values(rr: Floats, lines: Ints, evidence: Evidence) -> Note | None:
    usual = quantile(rr)
    factor = np.maximum(rr / usual, usual / np.maximum(rr, 1e-9))
    # Lost signal makes long intervals of any length. Another unit makes them 1,000 times as long.
    mixed = np.flatnonzero((factor > 300) | (rr < usual / 100))
    if len(mixed) > max(1, 0.05 * len(rr)):
        raise RRFileError(
            f"{evidence.what} mixes units: {rr[mixed[0]]:g} ms is far from the median, {usual:g} "
            "ms. Write all values in one unit.",
            lines[mixed[0]],
        )
    if not (far := np.flatnonzero(factor > _FAR)).size:
        return None
    return Note(
        "implausible_intervals",
        "{ms:g} ms is not a plausible interval ({where}). It is kept unchanged, and the filter "
        "square can remove it.",
        ms=rr[far[0]],
        seconds=rr[far[0]] / 1000,
        where=places("line", lines[far]),
    )


def _second_listing(rr: Floats, lines: Ints, evidence: Evidence) -> Note | None:
    """Detect a second half that repeats the first, perhaps corrected, and drop it if sure."""
    ends = np.nancumsum(rr)
    middle = int(np.abs(ends - ends[-1] / 2).argmin()) + 1
    gaps = np.flatnonzero(np.isnan(rr))
    titles = gaps[np.abs(gaps - middle) <= 0.1 * len(rr)]
    if titles.size:
        middle = int(titles[np.abs(titles - middle).argmin()])
    first, second = _runs(rr[:middle], len(rr)), _runs(rr[middle:], len(rr))
    if min(len(first), len(second)) < 4 or _share_among(second, first) < 0.3:
        return None
    if len(np.unique(first)) < 0.9 * len(first):  # paced or simulated, and so repeating anyway
        return None
    twice = "the same beats are listed twice, the second time from line {line}."
    is_whole_copy = titles.size or first[0] == second[0] or first[-1] == second[-1]
    if evidence.pace is not None or not is_whole_copy:
        return Note("listed_twice", twice, line=lines[middle], advice="Delete one of the two.")
    rr[middle:] = np.nan
    return Note("second_listing", twice + " Only the first listing is read.", line=lines[middle])


def _share_among(values: Floats, others: Floats) -> float:
    return sum(map(set(others.tolist()).__contains__, values.tolist())) / len(values)


def _runs(rr: Floats, n_rows: int) -> Floats:
    """Return a checksum of each run of successive intervals that is too long to recur by chance."""
    weights = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53])
    weights = weights[: 6 if n_rows < 200 else 10 if n_rows < 4000 else 16]
    known = rr[~np.isnan(rr)].round()
    return np.correlate(known, weights).round(6) if len(known) >= len(weights) else known[:0]


def _what_is_left(rr: Floats, flags: Ints | None, evidence: Evidence) -> Note | None:
    known = ~np.isnan(rr)
    if known.sum() >= 8 and np.sum(known[1:] & known[:-1]) < 0.05 * known.sum():
        by_clock = f", according to {evidence.pace.clock}" if evidence.pace else ""
        raise RRFileError(
            f"a gap follows nearly every value of {evidence.what}{by_clock}, so these are not the "
            "intervals of successive beats. Export one row per beat."
        )
    share = 0.0 if flags is None else float(np.mean(flags[known] != 0))
    if evidence.flag_column and known.sum() >= 8 and share > 0.8:
        return Note(
            "all_flagged",
            "{how_many} interval is flagged by {column}. Check that 0 stands for a normal beat "
            "there.",
            how_many="every" if share == 1 else "nearly every",
            column=evidence.flag_column,
        )
    return None
