"""Runs of lengthening and of shortening intervals."""

import math

import numpy as np

from ..core.arrays import Floats
from ..core.compiled import kernel
from ..core.parameters import check_integer
from ..core.points import direction, ratio, stretches
from .base import Column, IndexFamily

#: The letter and the word for each kind of run, in the order of ``direction``.
_KINDS = {"a": "accelerations", "tie": "ties", "d": "decelerations"}


class RunIndices(IndexFamily):
    """How the successive differences divide among monotonic runs of each length.

    A run is a longest stretch of lengthenings (decelerations, ``_d``), of shortenings (``_a``) or
    of ties, and its length is their number. A NaN ends it, so gaps make runs look shorter. The
    shares add up to 100. A kind's entropy is ``−Σ p·ln p`` over its lengths, however long, where
    p is the share of all differences that lie in such runs.

    Parameters
    ----------
    max_length : int, default=10
        The last length with a column of its own. That column takes the longer runs too.

    References
    ----------
    Piskorski and Guzik (2011).

    Examples
    --------
    >>> indices = RunIndices().set_output(transform="pandas")
    >>> indices.transform([[800, 810, 820, 830, 820]])[["runs_d_3", "runs_a_1"]]
       runs_d_3  runs_a_1
    0      75.0      25.0
    """

    key = "runs"
    source = "Piskorski and Guzik 2011"

    def __init__(self, *, max_length: int = 10) -> None:
        self.max_length = max_length

    def _check_parameters(self) -> None:
        check_integer("max_length", self.max_length, 1, 100)

    def _columns(self) -> list[Column]:
        lengths = {k: f"{k}" for k in range(1, self.max_length)}
        lengths[self.max_length] = f"{self.max_length} or more"
        return [
            *(
                Column(
                    f"runs_{kind}_{k}",
                    "%",
                    f"Share of the differences in runs of {_KINDS[kind]}, length {n}",
                )
                for kind in "da"
                for k, n in lengths.items()
            ),
            Column("runs_tie", "%", "Share of the differences that are zero"),
            *(
                Column(f"runs_entropy_{kind}", "nat", f"Entropy of the runs of {_KINDS[kind]}")
                for kind in ("d", "a", "tie")
            ),
            Column("runs_entropy", "nat", "Sum of the three entropies"),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        shares, entropies = _tally(X, int(self.max_length))
        found = {"runs_tie": 100 * shares[:, 1].sum(axis=1), "runs_entropy": entropies.sum(axis=1)}
        for k, kind in enumerate(_KINDS):
            found[f"runs_entropy_{kind}"] = entropies[:, k]
            found |= {f"runs_{kind}_{i}": 100 * each for i, each in enumerate(shares[:, k].T, 1)}
        return found


@kernel
def _tally(X: Floats, max_length: int) -> tuple[Floats, Floats]:
    shares, entropies = np.zeros((len(X), 3, max_length)), np.zeros((len(X), 3))
    for w in range(len(X)):
        counts, n, longest = np.zeros((3, X.shape[1] + 1)), 0, 1
        bounds = stretches(X[w])
        for s in range(len(bounds)):
            previous = length = 0
            for i in range(bounds[s, 0] + 1, bounds[s, 1]):
                kind = direction(X[w, i] - X[w, i - 1]) + 1
                # A new kind starts at length 0. The run is then recounted as one longer.
                length *= kind == previous
                counts[kind, length] -= 1
                counts[kind, length + 1] += 1
                previous, length, n = kind, length + 1, n + 1
                longest = max(longest, length)
        for kind in range(3):
            for length in range(1, max(longest, max_length) + 1):
                share = ratio(length * counts[kind, length] if length <= longest else 0.0, n)
                shares[w, kind, min(length, max_length) - 1] += share
                entropies[w, kind] -= 0.0 if share == 0 else share * math.log(share)
    return shares, entropies
