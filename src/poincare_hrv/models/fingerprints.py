"""Recognising a training recording without keeping it."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..algorithms.stretches import TOLERANCE, block_durations, marks_of
from ..core.recording import Recording

# Durations are kept modulo one byte of ms, which hides the heart rate.
_MODULUS = 256
DIGEST_BYTES = 8


@dataclass(frozen=True, eq=False)
class Fingerprints:
    """Marks of stretches of the training recordings, and a hash of each whole one.

    Both are sorted, so that they tell neither whose they are nor what followed what.
    """

    #: Shape (n_marks, 24).
    marks: NDArray[np.uint8]
    #: Shape (n_recordings, 8). They serve the recordings too short or too even to have a mark.
    digests: NDArray[np.uint8]

    @classmethod
    def of(cls, recordings: Sequence[Recording]) -> Self:
        """Take the fingerprints of recordings."""
        marks = np.vstack([marks_of(each.rr) for each in recordings]) % _MODULUS
        digests = np.array([_digest(each) for each in recordings])
        return cls(np.unique(marks.astype(np.uint8), axis=0), np.unique(digests, axis=0))

    def recognise(self, recordings: Iterable[Recording]) -> list[bool]:
        """Return whether each recording is one of these, or shares a stretch with one."""
        from scipy.spatial import KDTree

        tree = KDTree(self.marks, boxsize=_MODULUS) if len(self.marks) else None

        def is_known(recording: Recording) -> bool:
            if (self.digests == _digest(recording)).all(axis=1).any():
                return True
            durations = block_durations(recording.rr)
            if tree is None or not len(durations):
                return False
            distances, _ = tree.query(durations, p=np.inf, distance_upper_bound=TOLERANCE)
            return bool(np.isfinite(distances).any())

        return [is_known(each) for each in recordings]


def _digest(recording: Recording) -> NDArray[np.uint8]:
    # Rounding twice keeps the noise of a change of unit from tipping a half.
    whole = recording.rr[~np.isnan(recording.rr)].round(3).round().astype("<i8")
    return np.frombuffer(hashlib.sha256(whole.tobytes()).digest()[:DIGEST_BYTES], dtype=np.uint8)
