"""How often the heart rate changes direction, and how much it moves when it does."""

import numpy as np

from ..core.arrays import Floats
from ..core.compiled import kernel, summing_kernel
from ..core.parameters import check_number
from ..core.points import TIE, direction, ratio, stretches
from .base import Column, IndexFamily

_LONG_SEGMENT, _ALTERNATION = 3, 4


class FragmentationIndices(IndexFamily):
    """Heart rate fragmentation, and the deceleration and acceleration capacities.

    A segment is a run of successive differences of one sign, and its length is their number. A
    tie or a NaN ends it, so coarse sampling and many gaps both make a series look fragmented.

    Parameters
    ----------
    max_change : float, default=0.05
        An interval anchors a capacity only if it differs from the previous one by at most this
        share. ``inf`` admits all.

    References
    ----------
    Costa et al. (2017). Bauer et al. (2006).

    Examples
    --------
    >>> indices = FragmentationIndices().set_output(transform="pandas")
    >>> indices.transform([[800, 810, 820, 830, 820, 810]])[["pip", "ials", "pss"]]
        pip  ials   pss
    0  25.0   0.4  40.0
    """

    key = "fragmentation"
    kind = "standard"
    source = "Costa et al. 2017"

    def __init__(self, *, max_change: float = 0.05) -> None:
        self.max_change = max_change

    def _check_parameters(self) -> None:
        check_number("max_change", self.max_change, 0, ends="(]")

    def _columns(self) -> list[Column]:
        bauer = "Bauer et al. 2006"
        return [
            Column(
                "pip",
                "%",
                "Percentage of inflection points, including those beside an equal interval",
            ),
            Column("ials", "1/beat", "Inverse of the mean length of the segments"),
            Column("pss", "%", "Share of the differences outside segments of three or more"),
            Column("pas", "%", "Share of the differences in alternations of four or more"),
            Column(
                "deceleration_capacity",
                "ms",
                "Phase-rectified mean change in RR around decelerations",
                bauer,
            ),
            Column(
                "acceleration_capacity",
                "ms",
                "Phase-rectified mean change in RR around accelerations",
                bauer,
            ),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        pip, ials, pss, pas = _fragmentation(X).T
        deceleration, acceleration = _capacities(X, float(self.max_change))
        return {
            "pip": 100 * pip,
            "ials": ials,
            "pss": 100 * pss,
            "pas": 100 * pas,
            "deceleration_capacity": deceleration,
            "acceleration_capacity": acceleration,
        }


@kernel
def _newly_counted(run: int, least: int) -> int:
    """Return how many more differences lie in long runs when a run grows to the length ``run``.

    A run is long from ``least`` differences on. The result is computed without a branch, for speed.
    """
    return (run == least) * least + (run > least)


@kernel
def _fragmentation(X: Floats) -> Floats:
    found = np.empty((len(X), 4))
    for w in range(len(X)):
        differences = n_triples = onward = moves = in_long = in_alternation = 0
        for start, stop in stretches(X[w]):
            rr = X[w][start:stop]
            differences, n_triples = differences + len(rr) - 1, n_triples + max(len(rr) - 2, 0)
            previous = segment = alternation = 0
            for i in range(len(rr) - 1):
                sign = direction(rr[i + 1] - rr[i])
                same, opposite = sign * previous > 0, sign * previous < 0
                segment, alternation = segment * same + 1, alternation * opposite + 1
                moves, onward, previous = moves + abs(sign), onward + same, sign
                in_long += _newly_counted(segment, _LONG_SEGMENT)
                in_alternation += _newly_counted(alternation, _ALTERNATION)
        found[w, 0], found[w, 1] = 1 - ratio(onward, n_triples), ratio(moves - onward, moves)
        found[w, 2] = 1 - ratio(in_long, differences)
        found[w, 3] = ratio(in_alternation, differences)
    return found


@summing_kernel
def _capacities(X: Floats, max_change: float) -> tuple[Floats, Floats]:
    deceleration, acceleration = np.empty(len(X)), np.empty(len(X))
    for w in range(len(X)):
        n_up = n_down = up = down = 0.0
        for start, stop in stretches(X[w]):
            rr = X[w][start:stop]
            for i in range(len(rr) - 3):
                change = rr[i + 2] - rr[i + 1]
                rise = (change + rr[i + 3] - rr[i]) / 4
                is_anchor = abs(change) <= max_change * abs(rr[i + 1]) + TIE
                longer, shorter = is_anchor & (change > TIE), is_anchor & (change < -TIE)
                n_up, up = n_up + longer, up + longer * rise
                n_down, down = n_down + shorter, down + shorter * rise
        deceleration[w], acceleration[w] = ratio(up, n_up), ratio(down, n_down)
    return deceleration, acceleration
