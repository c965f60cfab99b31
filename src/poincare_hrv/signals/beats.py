"""The beats of a whole channel, found five minutes at a time by the detector of its kind."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Mask
from ..core.progress import with_progress
from .channel import Channel, Stretch

# In seconds of a human heart. Each piece is read with a margin, in which the filters and
# thresholds settle.
_PIECE, _MARGIN = 300, 10
_PROBE, _MOST_PROBES = 60, 8
#: How far apart two pieces may time the same beat.
_SAME_BEAT = 0.06


def _no_beats() -> Mask:
    return np.empty(0, dtype=bool)


@dataclass(frozen=True)
class Beats:
    """Beats in order, as sample numbers with a fraction."""

    samples: Floats = field(default_factory=lambda: np.empty(0))
    #: Whether the interval that ends at the beat is trusted.
    trusted: Mask = field(default_factory=_no_beats)
    noisy: Mask = field(default_factory=_no_beats)
    #: Whether the usual complex or pulse around the beat points down.
    inverted: Mask = field(default_factory=_no_beats)
    #: Whether the usual complex there has no T wave, like the pulse of a trigger.
    bare: Mask = field(default_factory=_no_beats)

    @property
    def intervals(self) -> Floats:
        """The trusted intervals, in samples."""
        return np.diff(self.samples)[self.trusted[1:]]

    @property
    def worth(self) -> float:
        """The samples that trusted intervals cover. Noisy ones count for a little less."""
        return float(np.diff(self.samples) @ (self.trusted * (1 - 0.1 * self.noisy))[1:])

    def __getitem__(self, part: slice) -> "Beats":
        return Beats(*(values[part].copy() for values in vars(self).values()))


#: Finds the beats of a stretch, counting from its first sample.
Detector = Callable[[Stretch], Beats]


def find_beats(
    channel: Channel, detect: Detector, progress: bool = True
) -> tuple[Beats, NDArray[np.int8]]:
    """Return the beats, and the worst :class:`Fault` of each ``int(fs)`` samples.

    The pieces depend on nothing but the channel's length and rate, so an array and a file give
    the same beats.
    """
    second, margin = int(channel.fs), int(_MARGIN * channel.human_fs)
    length = round(_PIECE / channel.time_scale) * second
    count = max(round(channel.n_samples / length), 1)
    cuts = [*range(0, count * length, length), channel.n_samples]
    pieces: list[Beats] = []
    all_faults = []
    for start, stop in with_progress(pairwise(cuts), count, "Finding beats", progress):
        first = max(start - margin, 0)
        stretch = channel.stretch(first, min(stop + margin, channel.n_samples))
        beats = detect(stretch)
        beats = replace(beats, samples=beats.samples + first)
        earlier = pieces[-1] if pieces else Beats()
        pieces.append(_continued(earlier, beats, start, stop, channel.human_fs))
        own = stretch.faults[start - first : stop - first]
        all_faults.append(np.maximum.reduceat(own, np.arange(0, len(own), second)))
    return _joined(pieces), np.concatenate(all_faults)


def probes(channel: Channel) -> Iterator[Stretch]:
    """Yield a few evenly spread minutes, by which a channel can be judged."""
    length = min(int(_PROBE * channel.human_fs), channel.n_samples)
    count = int(np.clip(channel.n_samples / (10 * length), 1, _MOST_PROBES))
    starts = (np.arange(count) + 0.5) / count * (channel.n_samples - length)
    for start in starts.astype(np.int64):
        yield channel.stretch(start, start + length)


def probe_beats(channel: Channel, detect: Detector) -> tuple[Beats, float]:
    """Return the beats of the probes, and the share of them that trusted intervals cover."""
    found = [(detect(each), len(each.samples)) for each in probes(channel)]
    beats = _joined([each for each, _ in found])
    return beats, beats.worth / sum(length for _, length in found)


def _joined(pieces: list[Beats]) -> Beats:
    columns = zip(*(vars(piece).values() for piece in pieces), strict=True)
    return Beats(*map(np.concatenate, columns))


def _continued(earlier: Beats, beats: Beats, start: int, stop: int, fs: float) -> Beats:
    """Return a piece's own beats, timed on the same point of the complex as those before."""
    samples, joined = beats.samples, False
    first = int(np.searchsorted(samples, start))
    if len(earlier.samples) and len(samples):
        shared = earlier.samples[-9:]
        twins = np.abs(samples - shared[:, None]).argmin(axis=1)
        offsets = shared - samples[twins]
        agree = np.abs(offsets) < _SAME_BEAT * fs
        shift = np.median(offsets[agree]) if agree.any() else 0.0
        if joined := bool(agree[-1] and abs(offsets[-1] - shift) < 0.01 * fs):
            samples, first = samples + shift, twins[-1] + 1
        else:
            first = int(np.searchsorted(samples, max(start - fs / 10, shared[-1] + fs / 5)))
    own = replace(beats, samples=samples)[first : np.searchsorted(samples, stop)]
    own.trusted[:1] &= joined
    return own
