"""Running statistics of a series of beats, which both detectors judge intervals by."""

import numpy as np

from ..core.arrays import Floats, Mask


def running(values: np.ndarray, size: int, share: float = 0.5) -> Floats:
    """Return a quantile, by default the median, of the ``size`` values around each."""
    mirrored = np.arange(-(size // 2), len(values) + size // 2) % max(2 * len(values) - 2, 1)
    padded = values[np.minimum(mirrored, max(2 * len(values) - 2, 1) - mirrored)]
    windows = np.ndarray((len(values), size), padded.dtype, padded, 0, 2 * padded.strides)
    return np.sort(windows, axis=1)[:, int(share * size)]


def excess_of(intervals: np.ndarray) -> Floats:
    """Return the log ratio of each interval to the median of its neighbours."""
    intervals = np.maximum(intervals, 1e-9)
    return np.log(intervals / running(intervals, 15))


def is_steady(excess: Floats) -> Mask:
    """Tell where most intervals are close to their neighbours, unlike in fibrillation."""
    return running(np.abs(excess), 21, 0.55) < 0.08


def both(of_beats: Mask) -> Mask:
    """Tell for each interval whether something holds for both of its beats."""
    return of_beats[:-1] & of_beats[1:]
