"""Cutting recordings into windows, and the rules for windows that every job and estimator shares.

- A recording that is shorter than a window gives none, unless a call on it is wanted. Then it is
  taken whole.
- A window with fewer than three intervals after the filters is neither learned from nor called.
- A window lies within one run. Taken whole, a recording is one window, but each event is its own.
- Windows are weighted so that a long recording counts no more than a short one.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .arrays import Floats, Ints, durations_as_numbers, series_in, without_channel
from .notes import Message, Note, Option, joined, some_of, warn
from .parameters import check_integer, check_positive
from .recording import PHASE, RUNS, Recording, beat_times, run_slices, untimed_gaps
from .spans import minutes_notes, untimed_notes

# Summed beat times carry rounding noise, which must not move a beat to another window.
_TIME_TIE = 1e-6
_LENGTHS = Option("beats"), Option("seconds")
#: The most windows that one call makes. Their 162 default columns alone fill 2.4 GiB.
MOST_WINDOWS = 2_000_000
#: Fewer intervals than this give no spread of points.
FEWEST_INTERVALS = 3

#: The length of a window in intervals; "all" and None stand for whole recordings.
Beats = int | Literal["all"] | None


@dataclass(frozen=True, eq=False)
class Windows:
    """A batch of windows and where each came from.

    Attributes
    ----------
    X : ndarray of shape (n_windows, n_beats) or (n_windows, n_beats, 2)
        Intervals in ms, padded with NaN; the second channel, if any, holds the flags.
    index : DataFrame
        One row per window: ``recording`` (its name), ``recording_number`` (its place in the
        input, which tells equal names apart), ``start`` and ``stop`` (the window is
        ``rr[start:stop]``) and ``start_time`` (s); also ``subject`` and ``label`` where the
        recordings' ``meta`` has them.
    """

    X: Floats
    index: pd.DataFrame

    def __len__(self) -> int:
        return len(self.X)


def make_windows(
    recordings: Recording | Iterable[Recording | ArrayLike],
    *,
    beats: Beats = None,
    seconds: float | None = None,
    step: float | None = None,
    flags: bool = False,
) -> Windows:
    """Cut recordings into windows of equal beat count or equal duration.

    Only whole windows are made: the tail of a recording is left out, and a recording shorter
    than one window is named in a warning. With no length, each recording is one row. More than
    2,000,000 windows are refused.

    Parameters
    ----------
    recordings : Recording, or iterable of Recording or of series in ms
    beats : int or "all", optional
        Intervals per window. A gap counts as one. "all" makes each recording one window.
    seconds : float, optional
        Duration of a window. An interval belongs to the window in which it ends. A recording
        starts and stops between beats, so a window may lack up to two beats at its end.
    step : int or float, optional
        Distance between the starts of windows, in the unit of the length. The default is the
        length; less makes windows overlap.
    flags : bool, default=False
        Add the beat flags as a second channel, for :class:`AnnotationFilter`.

    Returns
    -------
    Windows

    Examples
    --------
    >>> make_windows([Recording([800, 810, 820, 830, 840])], beats=3, step=2).X
    array([[800., 810., 820.],
           [820., 830., 840.]])
    """
    series = as_recordings(recordings)
    index = locate_windows(series, beats, seconds, step)
    return Windows(cut_windows(series, index, flags), index)


def locate_windows(
    recordings: Sequence[Recording],
    beats: Beats,
    seconds: float | None,
    step: float | None,
    keep_short: bool = False,
) -> pd.DataFrame:
    """Return the index of :class:`Windows`, and warn of recordings that are too short."""
    index, notes = find_windows(recordings, beats, seconds, step, keep_short)
    warn(notes)
    return index


def find_windows(
    recordings: Sequence[Recording],
    beats: Beats,
    seconds: float | None,
    step: float | None,
    keep_short: bool = False,
) -> tuple[pd.DataFrame, list[Note]]:
    """Return the index of :class:`Windows`, and a note on the recordings that are too short.

    With ``keep_short``, a recording that is shorter than a window is one window as it is.
    """
    check_window_length(beats, seconds, step)
    beats = None if beats == "all" else beats
    counts = count_windows(recordings, beats, seconds, step)
    names = np.array([each.name or str(number) for number, each in enumerate(recordings)], object)
    bounds = []
    for recording, count in zip(recordings, counts, strict=True):
        parts = _parts(recording, beats, seconds)
        longest = max(parts, key=lambda first: len(parts[first]))
        for first, part in parts.items():
            is_kept_short = keep_short and not count and first == longest
            n_windows = int(is_kept_short or _count(part, beats, seconds, step))
            starts, stops, times = _bounds(part, n_windows, beats, seconds, step)
            bounds.append((first + starts, first + stops, times))
    if not (keep_short or counts.any()) and (in_minutes := minutes_notes(recordings)):
        raise ValueError(joined(["No recording is long enough for one window.", *in_minutes]))
    notes = _short_notes(names[counts == 0].tolist(), len(recordings), beats, seconds, keep_short)
    if seconds is not None:
        untimed = [untimed_gaps(each).any() for each in recordings]
        notes += untimed_notes(names[untimed].tolist(), "windows in seconds")
    counts = np.maximum(counts, keep_short)
    starts, stops, times = (np.concatenate(part) for part in zip(*bounds, strict=True))
    numbers = np.repeat(np.arange(len(recordings)), counts)
    index = pd.DataFrame(
        {
            "recording": names[numbers],
            "recording_number": numbers,
            "start": starts,
            "stop": stops,
            "start_time": times.round(6) + 0.0,  # adding 0 turns -0 into 0
        }
    )
    for key in ("subject", "label"):
        if any(key in each.meta for each in recordings):
            index[key] = [recordings[number].meta.get(key) for number in numbers.tolist()]
    return index, notes


def cut_windows(recordings: Sequence[Recording], index: pd.DataFrame, flags: bool) -> Floats:
    """Return the windows that the rows of ``index`` locate, padded with NaN."""
    places = index[["recording_number", "start", "stop"]].to_numpy()
    width = max(1, (places[:, 2] - places[:, 1]).max())
    X = np.full((len(index), width, 2 if flags else 1), np.nan)
    for row, (number, start, stop) in zip(X, places, strict=True):
        row[: stop - start, 0] = recordings[number].rr[start:stop]
        if flags:
            row[: stop - start, 1] = flags_of(recordings[number])[start:stop]
    return X if flags else X[:, :, 0]


def check_window_length(beats: Beats, seconds: float | None, step: float | None) -> None:
    """Refuse a length or step that cannot make windows."""
    if beats is not None and seconds is not None:
        raise ValueError(Message("Give the window length as {} or as {}, not both.", *_LENGTHS))
    if beats is not None and beats != "all":
        check_integer("beats", beats, 2)
        if step is not None:
            check_integer("step", step, 1)
    elif seconds is not None:
        check_positive("seconds", seconds)
        if step is not None:
            check_positive("step", step)
    elif step is not None:
        template = "{} needs a window length: give a number as {} or {}."
        raise ValueError(Message(template, Option("step", bare=True), *_LENGTHS))


def count_windows(
    recordings: Sequence[Recording], beats: Beats, seconds: float | None, step: float | None
) -> Ints:
    """Return how many windows each recording gives. Refuse more than ``MOST_WINDOWS`` in all."""
    length = None if beats == "all" else beats
    counts = [
        sum(_count(part, length, seconds, step) for part in _parts(each, length, seconds).values())
        for each in recordings
    ]
    if sum(counts) > MOST_WINDOWS:
        raise ValueError(
            Message(
                "That makes {count:,.0f} windows, and the limit is {most:,}. Give a larger {}, "
                "which is in {unit}.",
                Option("step"),
                count=sum(counts),
                most=MOST_WINDOWS,
                unit="beats" if seconds is None else "seconds",
            )
        )
    return np.array(counts, dtype=np.int64)


def _parts(recording: Recording, beats: int | None, seconds: float | None) -> dict[int, Recording]:
    """Return the parts that no window may reach across, by their first positions."""
    is_one_window = beats is None and seconds is None and PHASE not in recording.meta
    if is_one_window or RUNS not in recording.meta:
        return {0: recording}
    return {first: recording[first:last] for first, last in run_slices(recording)}


def _count(part: Recording, beats: int | None, seconds: float | None, step: float | None) -> float:
    if seconds is not None:
        return _count_by_time(part, seconds, step or seconds)
    return 1 if beats is None else max(0, (len(part) - beats) // (step or beats) + 1)


def _count_by_time(recording: Recording, seconds: float, stride: float) -> float:
    count = max(0, (recording.duration - seconds + _TIME_TIE) // stride + 1)
    lacking = count * stride + seconds - recording.duration
    # Windows that overlap hold the tail already.
    if lacking > seconds / 10 or (count and stride < seconds):
        return count
    # A five-minute recording loses a part of an interval at each end.
    known = recording.rr[~np.isnan(recording.rr)]
    ends = np.concatenate([known[:5], known[-5:]])
    return count + bool(known.size and lacking < 2 * np.median(ends) / 1000)


def _bounds(
    recording: Recording, count: int, beats: int | None, seconds: float | None, step: float | None
) -> tuple[Ints, Ints, Floats]:
    """Return the first position, the end position and the start time of each window."""
    if seconds is not None:
        times = recording.start_time + (step or seconds) * np.arange(count)
        edges = np.array([times, times + seconds]) + _TIME_TIE
        starts, stops = np.searchsorted(recording.time, edges)
        return starts, stops, times
    length = len(recording) if beats is None else beats
    starts = min(int(step or length), len(recording)) * np.arange(count)
    times = beat_times(recording)[starts]
    return starts, starts + min(length, len(recording)), times


def as_recordings(recordings: Recording | Iterable[Recording | ArrayLike]) -> list[Recording]:
    """Return a list of recordings, whether given one, several or plain series."""
    recordings = series_in(recordings)
    if hasattr(recordings, "columns"):
        raise ValueError(
            "A DataFrame is not a list of recordings. Convert a table of intervals with "
            "from_table, and give a manifest by the path of its file."
        )
    items = [recordings] if isinstance(recordings, Recording) else list(recordings)
    if not items:
        raise ValueError("There are no recordings to cut into windows.")
    if any(not isinstance(item, Recording) and np.ndim(item) == 0 for item in items):
        raise ValueError(
            "recordings must hold Recording objects or series of intervals. Read files with "
            "read_rr(path), and pass a single series as [rr]."
        )
    return [item if isinstance(item, Recording) else _as_recording(item) for item in items]


def _as_recording(series: Any) -> Recording:
    return Recording(without_channel(np.asanyarray(durations_as_numbers(series)), 1))


def flags_of(recording: Recording) -> Ints:
    """Return the beat flags, or say that there are none."""
    if recording.flags is None:
        raise ValueError(
            f"Recording {recording.name!r} has no beat flags, which the annotation filter needs. "
            "Use a source that labels its beats, or the adaptive filter, which needs no flags."
        )
    return recording.flags


def _short_notes(
    names: list[str], total: int, beats: int | None, seconds: float | None, kept: bool
) -> list[Note]:
    if not names:
        return []
    if len(names) == total and not kept:
        template = "Choose a shorter window, or {} for whole recordings."
        outcome: str = Message(template, Option("beats", "all"))
    else:
        outcome = "They are measured as whole recordings." if kept else "They give no rows."
    note = Note(
        "short_recordings",
        "Shorter than one window of {length}: {recordings}. {outcome}",
        length=f"{beats} beats" if beats else f"{seconds:g} s",
        recordings=some_of(names),
        outcome=outcome,
    )
    if len(names) == total and not kept:
        raise ValueError(note)
    return [note]


def is_measurable(n_kept: Any) -> Any:
    """Tell which windows have enough intervals left to be learned from, scored or predicted."""
    return n_kept >= FEWEST_INTERVALS


def sums_within(values: Any, windows: pd.DataFrame) -> Any:
    """Add up one recording's ``values``, one for each interval, over each of its windows."""
    so_far = np.concatenate([[0], np.cumsum(values)])
    return so_far[windows["stop"]] - so_far[windows["start"]]


def evenly_spaced(rows: Ints, count: int) -> Ints:
    """Return ``count`` of the rows, evenly spaced, and repeated if there are too few."""
    return rows[((np.arange(count) + 0.5) * len(rows) / max(count, 1)).astype(int)]


def is_continuous(y: Any) -> bool:
    """Tell a continuous target from class numbers, which are integers."""
    return bool(np.asarray(y).dtype.kind == "f")


def balanced_weights(y: Any, subjects: Ints) -> Floats:
    """Return weights that sum to 1: equal for each class, and for each subject within a class."""
    rows = pd.DataFrame({"y": 0 if is_continuous(y) else y, "subject": subjects})
    windows = rows.groupby(["y", "subject"]).transform("size")
    peers = rows.groupby("y")["subject"].transform("nunique")
    return np.array(1 / (windows * peers * rows["y"].nunique()), dtype=float)
