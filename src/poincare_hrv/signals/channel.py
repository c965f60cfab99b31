"""A sampled channel, and the faults in its samples: missing, clipped or flat."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints, Mask, stretches

# In seconds: the longest dropout that is interpolated, and the shortest constant stretch that
# counts as clipped, as flat, and as flat even in a coarse signal.
_BRIDGED, _CLIPPED, _FLAT, _ALWAYS_FLAT = 0.0041, 0.08, 0.15, 2.0
#: A pause of at most so many seconds is no break. Stamps in whole ms make such pauses.
_ROUNDING = 0.0015
#: How many times the usual range a sample may lie outside it.
_WILD = 10_000


@dataclass(frozen=True)
class Channel:
    """Samples at a constant rate, in runs between which the recorder may have stopped."""

    name: str
    fs: float
    n_samples: int
    #: Returns the samples from ``start`` up to ``stop``, NaN where one is missing.
    read: Callable[[int, int], Floats]
    #: The first sample of each run, and its time in seconds.
    run_starts: Ints = field(default_factory=lambda: np.zeros(1, dtype=np.int64))
    run_times: Floats = field(default_factory=lambda: np.zeros(1))
    #: How many times faster than a human's the heart is.
    time_scale: float = 1.0

    @property
    def human_fs(self) -> float:
        """The rate at which the samples would look like a human's."""
        return self.fs / self.time_scale

    @property
    def duration(self) -> float:
        """Seconds from the first sample to the end of the last, breaks included."""
        return float(self.seconds(self.n_samples))

    def seconds(self, samples: np.ndarray | int) -> Floats:
        """Return the time of sample numbers, which may have fractions."""
        run = np.searchsorted(self.run_starts[1:], samples, side="right")
        return self.run_times[run] + (samples - self.run_starts[run]) / self.fs

    def sample_at(self, second: float) -> int:
        """Return the first sample at or after a time."""
        run = np.searchsorted(self.run_times[1:], second, side="right")
        sample = self.run_starts[run] + np.ceil((second - self.run_times[run]) * self.fs)
        return int(np.clip(sample, 0, np.append(self.run_starts, self.n_samples)[run + 1]))

    def stretch(self, start: int, stop: int) -> "Stretch":
        """Read the samples from ``start`` up to ``stop``, and mend them."""
        pauses = np.diff(self.run_times) - np.diff(self.run_starts) / self.fs
        breaks = self.run_starts[1:][(pauses < 1e-6) | (pauses > _ROUNDING)]
        breaks = breaks[(breaks > start) & (breaks < stop)]
        samples, faults = mend(self.read(start, stop), self.human_fs, breaks - start)
        return Stretch(samples, faults, self.human_fs, self.time_scale)


@dataclass(frozen=True)
class Stretch:
    """Mended samples that fit in memory. The detectors take them for a human's, at ``fs``."""

    samples: Floats
    faults: NDArray[np.int8]
    fs: float
    time_scale: float = 1.0

    def is_sound(self, firsts: Floats, lasts: Floats) -> Mask:
        """Tell for each pair of sample numbers whether no fault lies between them."""
        faulty = np.flatnonzero(self.faults != 0)
        return np.searchsorted(faulty, firsts) == np.searchsorted(faulty, lasts)


class Fault(IntEnum):
    """Why a sample cannot be used."""

    NONE = 0
    FLAT = 1
    CLIPPED = 2
    MISSING = 3
    BREAK = 4


def mend(samples: Floats, fs: float, breaks: Ints) -> tuple[Floats, NDArray[np.int8]]:
    """Return the samples with faulty stretches levelled out, and each sample's :class:`Fault`.

    ``breaks`` are the samples that follow a break. The jumps into and out of a fault are taken
    out too, since they would ring through the filters and pass for beats.
    """
    faults = np.zeros(len(samples), dtype=np.int8)
    missing = _is_missing(samples)
    if missing.all():
        return np.zeros(len(samples)), faults + np.int8(Fault.MISSING)
    if missing.any():
        samples = np.interp(np.arange(len(samples)), np.flatnonzero(~missing), samples[~missing])
    for start, stop, fault in _constant_stretches(samples, fs):
        faults[start:stop] = fault
    for start, stop in zip(*stretches(missing), strict=True):
        if stop - start > _BRIDGED * fs:
            faults[start:stop] = Fault.MISSING
    faults[breaks] = Fault.BREAK
    if not faults.any():
        return samples, faults
    steps = np.diff(samples, prepend=samples[0])
    steps[1:][(faults[1:] | faults[:-1]) > 0] = 0
    return np.cumsum(steps), faults


def _is_missing(samples: Floats) -> Mask:
    """Find NaN and extreme values, such as a code for "missing", which would swamp the signal."""
    some = np.sort(samples[:: len(samples) // 2000 + 1])
    some = some[np.isfinite(some)]
    low, high = (some[len(some) // 20], some[-len(some) // 20]) if len(some) else (0, 0)
    leeway = _WILD * (high - low) or np.finfo(np.float64).max / 4
    return ~((samples > low - leeway) & (samples < high + leeway))


def _constant_stretches(samples: Floats, fs: float) -> list[tuple[int, int, Fault]]:
    same = samples[1:] == samples[:-1]
    starts, stops = stretches(same)
    long = stops - starts >= _CLIPPED * fs
    starts, stops = starts[long], stops[long] + 1
    if not len(starts):
        return []
    values, seconds = samples[starts], (stops - starts) / fs
    # A coarse or simulated signal rests between all its beats. Its baseline is no fault.
    busy = np.ones(len(samples), dtype=bool)
    for start, stop in zip(
        starts[seconds >= _ALWAYS_FLAT], stops[seconds >= _ALWAYS_FLAT], strict=True
    ):
        busy[start:stop] = False
    baseline = np.median(samples[busy]) if busy.any() else values[0]
    low, high = samples.min(), samples.max()
    at_rail = np.minimum(values - low, high - values) <= 0.01 * (high - low)
    clipped = at_rail & (np.abs(values - baseline) > 0.1 * (high - low))
    rests = seconds[~clipped & (seconds < _ALWAYS_FLAT)]
    is_coarse = len(rests) > 0.5 * busy.sum() / fs
    flat = seconds >= (min(2 * np.percentile(rests, 90), _ALWAYS_FLAT) if is_coarse else _FLAT)
    return [
        (starts[each], stops[each], Fault.CLIPPED if clipped[each] else Fault.FLAT)
        for each in np.flatnonzero(clipped | flat)
    ]
