"""Finding the same stretch of beats in two series, even after a change of resolution."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints

# A mark is the duration of 24 successive blocks of 6 beats. Moving beats to another sampling
# rate changes a duration by under one sample, however many beats it has.
BLOCKS, _BLOCK_BEATS = 24, 6
MARK_BEATS = BLOCKS * _BLOCK_BEATS
TOLERANCE = 12  # ms
# So many intervals that are equal to the millisecond are a copy too, however little they vary.
_EXACT_BEATS = 48
# Of a series, only so many places are looked up. Of two that overlap, one begins within the other.
_PROBES = 6
# These leave hardly a false candidate, and a tree of all 24 is several times slower.
_SEARCHED_BLOCKS = slice(None, None, 4)


def block_durations(rr: Floats) -> Floats:
    """Return the durations from each beat on, shape (n_starts, 24): a copy may start at any."""
    times = np.cumsum(np.append(0, rr[~np.isnan(rr)]))
    if len(times) <= MARK_BEATS:
        return np.empty((0, BLOCKS))
    durations = times[_BLOCK_BEATS:] - times[:-_BLOCK_BEATS]
    stretches = np.lib.stride_tricks.sliding_window_view(durations, MARK_BEATS - _BLOCK_BEATS + 1)
    return stretches[:, ::_BLOCK_BEATS]


def is_distinctive(durations: Floats) -> NDArray[np.bool_]:
    """Even or repeating rhythms look alike in different people, so they make no mark."""
    changes = [
        (np.abs(durations[:, lag:] - durations[:, :-lag]) > 2 * TOLERANCE).mean(axis=1)
        for lag in range(1, BLOCKS // 4)
    ]
    return np.min(changes, axis=0) >= 1 / 3


def marks_of(rr: Floats) -> Floats:
    """Return the marks of a series' successive stretches, in shape (n_marks, 24)."""
    durations = block_durations(rr)[::MARK_BEATS]
    return durations[is_distinctive(durations)].round()


def sharing_a_stretch(series: Sequence[Floats]) -> list[tuple[int, int]]:
    """Return the pairs of positions whose series have beats in common, in about linear time."""
    pairs = (*_with_a_mark_in_common(series), *_with_intervals_in_common(series))
    return sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]})


def _probes(n_starts: int, length: int) -> Ints:
    """Return runs of starts from the beginning to the end, each long enough to meet any mark."""
    firsts = np.linspace(0, max(n_starts - length, 0), _PROBES).astype(int)
    return np.unique(firsts[:, np.newaxis] + np.arange(min(length, n_starts)))


def _with_a_mark_in_common(series: Sequence[Floats]) -> Iterator[tuple[int, int]]:
    from scipy.spatial import KDTree

    marks = [marks_of(rr) for rr in series]
    owners = np.repeat(np.arange(len(series)), [len(each) for each in marks])
    if not len(owners):
        return
    stacked = np.vstack(marks)
    tree = KDTree(stacked[:, _SEARCHED_BLOCKS], leafsize=32)
    for number, rr in enumerate(series):
        durations = block_durations(rr)
        probed = durations[_probes(len(durations), MARK_BEATS)]
        near = tree.query_ball_point(probed[:, _SEARCHED_BLOCKS], TOLERANCE, p=np.inf)
        for place in np.flatnonzero(near):
            found = np.array(near[place])
            is_same = (np.abs(stacked[found] - probed[place]) <= TOLERANCE).all(axis=1)
            yield from ((number, int(owner)) for owner in owners[found[is_same]])


def _with_intervals_in_common(series: Sequence[Floats]) -> Iterator[tuple[int, int]]:
    def in_whole_ms(rr: Floats) -> Ints:
        return rr[~np.isnan(rr)].round(3).round().astype(np.int32)

    owners = defaultdict(set)
    for number, whole in enumerate(map(in_whole_ms, series)):
        for start in range(0, len(whole) - _EXACT_BEATS + 1, _EXACT_BEATS):
            owners[hash(whole[start : start + _EXACT_BEATS].tobytes())].add(number)
    for number, whole in enumerate(map(in_whole_ms, series)):
        for start in _probes(max(len(whole) - _EXACT_BEATS + 1, 0), _EXACT_BEATS).tolist():
            stretch = whole[start : start + _EXACT_BEATS]
            others = owners.get(hash(stretch.tobytes()), set()) - {number}
            if others and _never_repeats(stretch):
                yield from ((number, other) for other in others)


def _never_repeats(stretch: Ints) -> bool:
    """A paced or repeating rhythm can be equal in two people, and has the same triples again."""
    triples = np.lib.stride_tricks.sliding_window_view(stretch, 3)
    return len(np.unique(triples, axis=0)) > len(triples) / 2
