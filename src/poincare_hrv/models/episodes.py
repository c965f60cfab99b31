"""A model's calls as episodes, in which every beat of a recording has a class."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Ints, stretches
from ..core.compiled import kernel
from ..core.recording import Recording, beat_times, in_runs
from ..extraction.extractor import Extraction
from .cautions import TOO_FEW, shared_caution
from .learner import output_names

_STEPS_PER_WINDOW = 4
# Seconds without a beat, in which the rhythm may have changed unseen.
_DROPOUT = 30
# Overlapping windows are many, so only this many beats' features are held at once.
_BEATS_PER_BATCH = 500_000

# Both are in log-odds: the most that one window can speak for a class, and the penalty for a change
# of class. A window's log-odds are shared out among its beats.
_MOST_EVIDENCE, _COST_OF_CHANGE = 5.0, 2.0
# A relative change below this is as good as none.
_LEAST_CHANGE = 0.01
# Added to the spreads of the log interval and of its log change, which may be 0 on a lattice.
_LEAST_SPREADS = np.array([0.02, 0.1])
_DEGREES_OF_FREEDOM = 4


def find_episodes(
    series: list[Recording],
    extraction: Extraction,
    classes: list[str],
    predict: Callable[[list[Recording], pd.DataFrame], pd.DataFrame],
) -> pd.DataFrame:
    """Return the table of :meth:`Model.predict_episodes`. ``predict`` calls the given windows."""
    if empty := [number for number, each in enumerate(series) if not len(each)]:
        raise ValueError(f"Recording {series[empty[0]].name or empty[0]} is empty. Leave it out.")
    batches = np.cumsum([len(each) for each in series]) // _BEATS_PER_BATCH
    rows = []
    for batch in np.unique(batches):
        numbers = np.flatnonzero(batches == batch).tolist()
        recordings = [series[number] for number in numbers]
        calls = predict(recordings, _places(recordings, extraction)).groupby("recording_number")
        for number, (_, windows) in zip(numbers, calls, strict=True):
            names = {"recording": series[number].name or str(number), "recording_number": number}
            rows += [names | row for row in _episodes(series[number], windows, classes)]
    table = pd.DataFrame(rows)
    recorded = table.groupby("recording_number")["duration"].transform("sum")
    in_class = table.groupby(["recording_number", "predicted"])["duration"].transform("sum")
    table.insert(table.columns.tolist().index("predicted") + 1, "burden", in_class / recorded)
    return table


def _places(recordings: list[Recording], extraction: Extraction) -> pd.DataFrame:
    """Place overlapping windows on every stretch of the recordings."""
    places = []
    for number, recording in enumerate(recordings):
        clock = beat_times(recording)
        for first, last in _stretches(recording):
            # The gaps at its end would leave the last windows half empty.
            last -= int(np.argmax(np.isfinite(recording.rr[first:last][::-1])))
            windows = first + _sliding_windows(clock[first : last + 1], extraction)
            places += [(number, start, stop) for start, stop in windows]
    return pd.DataFrame(places, columns=["recording_number", "start", "stop"])


def _stretches(recording: Recording) -> list[tuple[int, int]]:
    """Return start and stop of the parts between dropouts. Each dropout ends the part before it."""
    clock = beat_times(recording)
    lost = (np.diff(clock) >= _DROPOUT) | ~in_runs(recording)
    starts, stops = stretches(np.isnan(recording.rr))  # as where a stretch was left out by hand
    lost[starts[clock[stops] - clock[starts] >= _DROPOUT]] = True
    beats = np.flatnonzero(~lost & ~np.isnan(recording.rr))
    resumed = beats[1:][np.diff(np.cumsum(lost)[beats]) > 0]
    return list(pairwise([0, *resumed.tolist(), len(recording)]))


def _sliding_windows(clock: Floats, extraction: Extraction) -> Ints:
    """Return start and stop of windows from the first beat to the last, or of one if too few."""
    if extraction.seconds:
        length, step = extraction.seconds, extraction.seconds / _STEPS_PER_WINDOW
        # A dropout takes no part in a window's length.
        elapsed = np.diff(clock, prepend=clock[0])
        axis = np.cumsum(np.where(elapsed < _DROPOUT, elapsed, 0))
    else:
        length = extraction.beats or len(clock)
        axis, step = np.arange(len(clock)), max(length // _STEPS_PER_WINDOW, 1)
    latest = max(axis[-1] - length, 0)
    begins = np.append(np.arange(0, latest, step), latest)
    edges = np.column_stack([begins, begins + length]) + 1e-6
    return np.unique(np.searchsorted(axis[1:], edges), axis=0)


def _episodes(
    recording: Recording, windows: pd.DataFrame, classes: list[str]
) -> Iterator[dict[str, Any]]:
    names, clock = output_names(classes), beat_times(recording)
    is_beat = ~np.isnan(recording.rr) & (np.diff(clock) < _DROPOUT)
    called = windows["predicted"].notna().to_numpy()
    bounds, probabilities = windows[["start", "stop"]].to_numpy(), windows[names].to_numpy()
    centres, cautions = bounds.mean(axis=1) - 0.5, windows["caution"]

    def row(start: int, stop: int, predicted: str | None, means: Any) -> dict[str, Any]:
        beats = start + np.flatnonzero(is_beat[start:stop])
        first, last = (beats[0], beats[-1] + 1) if len(beats) else (start, start)
        inside = cautions.iloc[slice(*np.searchsorted(centres, [start - 0.5, stop - 0.5]))]
        return {
            "start": start,
            "stop": stop,
            "onset": round(clock[first], 6) + 0.0,
            "end": round(clock[last], 6),
            "duration": round(recording.rr[beats].sum() / 1000, 6),
            "predicted": predicted,
            **dict(zip(names, means, strict=True)),
            "caution": shared_caution(inside) if len(inside) else TOO_FEW,
        }

    if not called.any():
        yield row(0, len(recording), None, np.full(len(names), np.nan))
        return
    for first, last in _stretches(recording):
        own = called & (bounds[:, 0] >= first) & (bounds[:, 1] <= last)
        # A few beats between two dropouts cannot be measured, and follow the windows around them.
        used = own if own.any() else called
        evidence = centres[used] - first, probabilities[used]
        width = np.median(np.diff(bounds[used]))
        borders, numbers = decode(recording.rr[first:last], *evidence, float(width))
        of_beats = spread_over_beats(evidence[1], evidence[0], last - first)
        for (start, stop), number in zip(pairwise(borders), numbers, strict=True):
            means = of_beats[start:stop].mean(axis=0)
            yield row(first + start, first + stop, classes[number], means)


def decode(rr: Floats, centres: Floats, probabilities: Floats, width: float) -> tuple[Ints, Ints]:
    """Return the borders of the episodes, from 0 to ``len(rr)``, and the class of each.

    ``centres`` are the rising positions of the windows' middles, ``probabilities`` has a row for
    each, and ``width`` is the number of beats in a window.
    """
    odds = probabilities / probabilities.max(axis=1, keepdims=True)
    evidence = np.log(np.maximum(odds, np.exp(-_MOST_EVIDENCE)))
    path = _best_path(spread_over_beats(evidence, centres, len(rr)) / width, _COST_OF_CHANGE)
    starts = np.flatnonzero(np.diff(path, prepend=-1))
    return _sharpened(np.append(starts, len(rr)), rr, round(width)), path[starts]


def spread_over_beats(values: Floats, centres: Floats, n_beats: int) -> Floats:
    """Interpolate each column between the windows' middles, and hold it beyond the outermost."""
    return np.column_stack([np.interp(np.arange(n_beats), centres, each) for each in values.T])


@kernel
def _best_path(evidence: Floats, cost: float) -> Ints:
    """Return the classes with the most evidence, less ``cost`` a change (Viterbi's algorithm)."""
    n_beats, n_classes = evidence.shape
    totals, leaders = evidence.copy(), np.zeros(n_beats, np.intp)
    for i in range(n_beats):
        for k in range(n_classes):
            if i > 0:
                totals[i, k] += max(totals[i - 1, k], totals[i - 1, leaders[i - 1]] - cost)
            if totals[i, k] > totals[i, leaders[i]]:
                leaders[i] = k
    path = leaders.copy()
    for i in range(n_beats - 2, -1, -1):
        if totals[i, path[i + 1]] >= totals[i, leaders[i]] - cost:
            path[i] = path[i + 1]
    return path


def _sharpened(borders: Ints, rr: Floats, width: int) -> Ints:
    """Move each inner border, by at most half a window, to where the beats themselves change."""
    level = np.log(rr)
    beats = np.column_stack([level, np.log(abs(np.diff(level, prepend=np.nan)) + _LEAST_CHANGE)])
    beats = np.ma.masked_invalid(beats)
    borders = borders.copy()
    for k in range(1, len(borders) - 1):
        rough = borders[k]
        first, last = max(borders[k - 1], rough - width), min(borders[k + 1], rough + width)
        nearby = beats[first:last]
        gain = _likelihood(nearby, beats[first:rough]) - _likelihood(nearby, beats[rough:last])
        places = np.arange(first + 1, last)
        within_reach = abs(places - rough) <= width // 2
        totals = np.cumsum(gain.filled(0).sum(axis=1))[:-1]
        best = places[within_reach & (totals == totals[within_reach].max())]
        borders[k] = best[abs(best - rough).argmin()]
    return borders


def _likelihood(beats: np.ma.MaskedArray, like: np.ma.MaskedArray) -> np.ma.MaskedArray:
    """Return log densities under Student's t, whose tails forgive a single ectopic beat."""
    spread = like.std(axis=0) + _LEAST_SPREADS
    squares = ((beats - like.mean(axis=0)) / spread) ** 2
    tails = (_DEGREES_OF_FREEDOM + 1) / 2 * np.ma.log(1 + squares / _DEGREES_OF_FREEDOM)
    return -np.ma.log(spread) - tails
