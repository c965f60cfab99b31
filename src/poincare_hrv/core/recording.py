"""One series of RR intervals, with what is known about it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .arrays import Floats, Mask, durations_as_numbers, stretches
from .display import Displayed
from .notes import counted

_CLOCK_NOISE, _TOUCHING = 1e-7, 0.01  # seconds
#: The key in ``meta`` of the runs, if a recording was put together from stretches that lie apart.
RUNS = "run_bounds"
#: The key in ``meta`` of the label of the events that a recording was cut to.
PHASE = "event_label"
#: The key in ``meta`` of the gaps that stand for several rows of a file, with the number of those.
EMPTY_ROWS = "empty_rows_in_gaps"
#: The key in ``meta`` of the number of empty rows before the first beat and after the last.
EMPTY_ENDS = "empty_rows_at_ends"
#: The key in ``meta`` that is there if empty rows of unknown length precede the first beat.
UNTIMED_START = "untimed_start"
#: The key in ``meta`` of the markers in a signal's file, as (onset, duration, text).
MARKERS = "markers"
#: The key in ``meta`` that is there if the intervals are those of a pulse wave, not of an ECG.
PULSES = "pulse_intervals"


class Flag(IntEnum):
    """What kind of beat an interval touches."""

    SINUS = 0
    VENTRICULAR = 1
    SUPRAVENTRICULAR = 2
    OTHER = 3
    ARTEFACT = 4


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Recording(Displayed):
    """A series of RR intervals. Its arrays are read-only copies.

    ``recording[100:400]`` is a recording of those intervals, and :meth:`excerpt` cuts by time.

    Parameters
    ----------
    rr : array-like of shape (n_intervals,)
        Intervals in ms, or timedeltas. A gap of any length is one NaN.
    flags : array-like of shape (n_intervals,), optional
        One :class:`Flag` per interval, 0 at a gap. None when the beats are not labelled.
    time : array-like of shape (n_intervals,), optional
        When each interval or gap ends, in seconds. By default the running sum of ``rr``, in
        which a gap takes no time.
    name : str
        What tables and messages call the recording.
    meta : dict, optional
        Anything else that is known, such as ``"subject"``, ``"format"`` or ``"fs"``.

    Examples
    --------
    >>> Recording([800, 820, 780], name="rest").time.tolist()
    [0.8, 1.62, 2.4]
    """

    rr: Floats
    flags: NDArray[np.int8] | None
    time: Floats
    name: str
    meta: dict[str, Any] = field(default_factory=dict)

    def __init__(
        self,
        rr: ArrayLike,
        flags: ArrayLike | None = None,
        time: ArrayLike | None = None,
        name: str = "",
        meta: dict[str, Any] | None = None,
    ) -> None:
        intervals = _checked_intervals(rr)
        values = {
            "rr": intervals,
            "flags": None if flags is None else _checked_flags(flags, intervals),
            "time": _checked_time(time, intervals),
            "name": str(name),
            "meta": dict(meta or {}),
        }
        for attribute, value in values.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, attribute, value)

    def __len__(self) -> int:
        return len(self.rr)

    def __getitem__(self, positions: slice) -> "Recording":
        if not isinstance(positions, slice) or positions.step not in (None, 1):
            raise TypeError(
                "A recording takes a slice of successive intervals, such as [100:400]; got "
                f"{positions!r}. For single values, index its rr."
            )
        first, last, _ = positions.indices(len(self))
        meta = renumbered(self.meta, lambda position: min(max(position, first), last) - first)
        flags = None if self.flags is None else self.flags[first:last]
        return Recording(self.rr[first:last], flags, self.time[first:last], self.name, meta)

    # It can be sliced, but NumPy and pandas must go on seeing one object, not a sequence. Otherwise
    # an array or a column of recordings would fall apart.
    __iter__ = None

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[np.object_]:
        if dtype not in (None, object):
            raise TypeError(
                "A Recording is not an array of numbers. Its intervals are recording.rr."
            )
        holder = np.empty((), dtype=object)
        holder[()] = self
        return holder

    def __repr__(self) -> str:
        gaps = int(np.isnan(self.rr).sum())
        return (
            f"Recording({self.name!r}, {counted(len(self) - gaps, 'interval')}, "
            f"{counted(gaps, 'gap')}, {self.duration / 60:.1f} min)"
        )

    @property
    def start_time(self) -> float:
        """When the first interval begins, in seconds."""
        return float(self.time[0] - np.nan_to_num(self.rr[0]) / 1000) if len(self) else 0.0

    @property
    def duration(self) -> float:
        """Seconds from the first beat to the last."""
        return float(self.time[-1]) - self.start_time if len(self) else 0.0

    def excerpt(self, start: Any = 0, stop: Any = np.inf) -> "Recording":
        """Return the intervals that end after ``start`` and up to ``stop``.

        Parameters
        ----------
        start, stop : float, timedelta or str
            The time since the first beat: in seconds, or as text such as "5min". It is not on
            the clock of ``time``, which an excerpt keeps.

        Examples
        --------
        >>> Recording([800, 820, 780, 790]).excerpt(1, "3s").rr.tolist()
        [820.0, 780.0]
        """
        start, stop = _seconds(start or 0), _seconds(np.inf if stop is None else stop)
        first, last = positions_between(self, self.start_time + start, self.start_time + stop)
        if first >= last:
            raise ValueError(
                f"No interval ends between {start:g} and {stop:g} s; the recording lasts "
                f"{self.duration:.0f} s."
            )
        return self[first:last]

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each interval: ``time_s``, when it ends, ``rr_ms`` and any ``flag``.

        Examples
        --------
        >>> Recording([800, 820]).to_frame()
           time_s  rr_ms
        0    0.80  800.0
        1    1.62  820.0
        """
        flags = {} if self.flags is None else {"flag": self.flags}
        return pd.DataFrame({"time_s": self.time, "rr_ms": self.rr, **flags})


def signal_facts(recording: Recording) -> dict[str, Any]:
    """Return ``meta["ecg"]`` or ``meta["ppg"]``, or nothing if the beats were given to us."""
    return recording.meta.get("ecg") or recording.meta.get("ppg") or {}


def interval_kind(recordings: Iterable[Recording]) -> str:
    """Return what stands before the word "intervals": "RR", "pulse" or "RR and pulse"."""
    are_pulses = {PULSES in each.meta for each in recordings}
    return "RR and pulse" if len(are_pulses) > 1 else "pulse" if any(are_pulses) else "RR"


def beat_times(recording: Recording) -> Floats:
    """Return the time of each beat: when the first interval begins, and when each ends."""
    return np.append(recording.start_time, recording.time)


def positions_between(recording: Recording, start: float, stop: float) -> tuple[int, int]:
    """Return the slice of the intervals that end after ``start`` and up to ``stop`` on ``time``."""
    first, last = np.searchsorted(recording.time, np.array([start, stop]) + _CLOCK_NOISE)
    return int(first), int(last)


def renumbered(meta: dict[str, Any], new_position: Callable[[int], Any]) -> dict[str, Any]:
    """Return ``meta`` for a series in which the intervals have moved to new positions."""
    moved = dict(meta)
    for key in {"rhythms", "episodes", RUNS, EMPTY_ROWS} & set(meta):
        spans = [(int(new_position(a)), int(new_position(b)), name) for a, b, name in meta[key]]
        moved[key] = [span for span in spans if span[0] < span[1]]
    return moved


def with_more_meta(recording: Recording, **meta: Any) -> Recording:
    """Return the recording with more in its ``meta``. The two share their arrays."""
    twin = object.__new__(type(recording))
    vars(twin).update(vars(recording), meta=recording.meta | meta)
    return twin


def full_name(recording: Recording, file: str | None = None) -> str:
    """Name a recording with its phase. After a ``file``, its sheet or subject is added too."""
    name = "/".join([file, *recording.name.split("/")[1:]]) if file else recording.name
    return f"{name} ({recording.meta[PHASE]})" if PHASE in recording.meta else name


def untimed_gaps(recording: Recording) -> Mask:
    """Mark the gaps of unknown length. They take no time, so all that follows is too early."""
    return np.isnan(recording.rr) & (np.diff(recording.time, prepend=-np.inf) < _CLOCK_NOISE)


def count_gaps(recording: Recording) -> int:
    """Return the number of gaps. One between two runs is no gap in what was recorded."""
    return len(stretches(np.isnan(recording.rr) & in_runs(recording))[0])


def run_slices(recording: Recording) -> list[tuple[int, int]]:
    """Return the first and the end position of each run. Most recordings are one run."""
    return [
        (first, last) for first, last, _ in recording.meta.get(RUNS) or [(0, len(recording), 0)]
    ]


def in_runs(recording: Recording) -> Mask:
    """Mark everything but the gaps that stand between runs."""
    inside = np.zeros(len(recording), dtype=bool)
    for first, last in run_slices(recording):
        inside[first:last] = True
    return inside


def recorded_seconds(recording: Recording) -> float:
    """Return the duration, without the time between runs."""
    between = np.diff(recording.time, prepend=recording.start_time)[~in_runs(recording)]
    return recording.duration - float(between.sum())


def within(recording: Recording, spans: Iterable[tuple[float, float]]) -> Recording:
    """Return the intervals that end in these spans of ``time``, with a gap between their runs."""
    wanted = np.zeros(len(recording), dtype=bool)
    reached = -np.inf
    for start, stop in sorted(spans):
        first, last = positions_between(recording, start, stop)
        # A gap that began before this span keeps it apart from the one before.
        if start > reached + _TOUCHING and wanted.any() and first < last:
            first += int(np.isnan(recording.rr[first]))
        wanted[first:last] = True
        reached = max(reached, stop)
    wanted &= in_runs(recording)
    starts, stops = stretches(wanted)
    taken = wanted.copy()
    taken[starts[1:] - 1] = (
        True  # the interval before a later run becomes the gap, and has its time
    )
    position = np.append(0, np.cumsum(taken))
    meta = recording.meta | {RUNS: [(a, b, None) for a, b in zip(starts, stops, strict=True)]}
    meta = renumbered(meta, lambda old: position[min(old, len(taken))])
    if len(starts) < 2:
        del meta[RUNS]
    rr = np.where(wanted, recording.rr, np.nan)[taken]
    flags = None if recording.flags is None else np.where(wanted, recording.flags, 0)[taken]
    return Recording(rr, flags, recording.time[taken], recording.name, meta)


def _seconds(moment: Any) -> float:
    if isinstance(moment, str) and not any(map(str.isalpha, moment)):
        raise ValueError(
            f"{moment!r} has no unit. Give the time since the first beat, as in 300 or '5min'."
        )
    given = pd.Timedelta(moment) if isinstance(moment, str) else moment
    return float(durations_as_numbers(given, "s"))


def _checked_intervals(rr: ArrayLike) -> Floats:
    if type(rr) is np.ndarray and rr.dtype == np.float64:
        intervals = rr.copy()
    else:
        numbers = durations_as_numbers(rr)
        intervals = np.ma.filled(np.ma.array(numbers, np.float64, copy=True), np.nan)
    if intervals.ndim != 1:
        raise ValueError(f"rr must be one series of intervals; got shape {intervals.shape}.")
    unusable = np.flatnonzero(np.isinf(intervals) | (intervals <= 0))
    if unusable.size:
        raise ValueError(
            f"rr[{unusable[0]}] is {intervals[unusable[0]]}, but an interval is positive and "
            "finite. Put NaN where there is no usable interval."
        )
    return intervals


def _one_per_interval(name: str, values: ArrayLike, intervals: Floats) -> Floats:
    array = np.array(values, dtype=np.float64)
    if array.shape != intervals.shape:
        raise ValueError(
            f"{name} must have one value per interval, shape {intervals.shape}; got {array.shape}."
        )
    return array


def _checked_flags(flags: ArrayLike, intervals: Floats) -> NDArray[np.int8]:
    codes = _one_per_interval("flags", flags, intervals)
    unknown = codes[codes != np.clip(codes.round(), 0, max(Flag).value)]
    if unknown.size:
        allowed = ", ".join(f"{flag.value} ({flag.name.lower()})" for flag in Flag)
        raise ValueError(f"flags must be among {allowed}; got {unknown[0]:g}.")
    return codes.astype(np.int8)


def _checked_time(time: ArrayLike | None, intervals: Floats) -> Floats:
    if time is None:
        return np.nancumsum(intervals) / 1000
    seconds = _one_per_interval("time", durations_as_numbers(time, "s"), intervals)
    if not np.isfinite(seconds).all() or (np.diff(seconds) < 0).any():
        raise ValueError(
            "time must be finite and never run backwards. Leave it out to use the sum of rr."
        )
    return seconds
