"""How predictable the next interval is."""

import numpy as np

from ..algorithms.matching import count_lasting_matches, rank_intervals
from ..core.arrays import Floats, Ints, Mask
from ..core.compiled import kernel
from ..core.parameters import check_integer, check_positive
from ..core.points import TIE, intervals, mean, positions_by_value, ratio, sd
from .base import Column, IndexFamily

LONGEST_TEMPLATE = 20


class EntropyIndices(IndexFamily):
    """Sample entropy, approximate entropy and the coefficient of sample entropy (COSEn).

    Two templates match when no pair of their intervals is further apart than the tolerance. No
    template spans a NaN. Sample entropy and COSEn are NaN when no longer templates match.

    Parameters
    ----------
    m : int, default=2
        The length of the templates. Above 2, time grows with the square of the window's length.
    tolerance : float, default=0.2
        As a share of the window's standard deviation.
    cosen_tolerance : float, default=30
        The tolerance of COSEn in ms. Its templates have length 1.

    References
    ----------
    Richman and Moorman (2000). Pincus (1991). Lake and Moorman (2011).

    Examples
    --------
    >>> indices = EntropyIndices().set_output(transform="pandas")
    >>> indices.transform([[700, 800, 900] * 10])[["sample_entropy", "cosen"]].round(2)
       sample_entropy  cosen
    0             0.0  -2.59
    """

    key = "entropy"
    kind = "standard"
    source = "Richman and Moorman 2000"

    def __init__(self, *, m: int = 2, tolerance: float = 0.2, cosen_tolerance: float = 30) -> None:
        self.m = m
        self.tolerance = tolerance
        self.cosen_tolerance = cosen_tolerance

    def _check_parameters(self) -> None:
        check_integer("m", self.m, 1, LONGEST_TEMPLATE)
        check_positive("tolerance", self.tolerance)
        check_positive("cosen_tolerance", self.cosen_tolerance)

    def _columns(self) -> list[Column]:
        pincus, lake = "Pincus 1991", "Lake and Moorman 2011"
        return [
            Column(
                "sample_entropy",
                "nat",
                "−ln of the probability that matching sequences still match one beat later",
            ),
            Column(
                "approximate_entropy",
                "nat",
                "Like sample entropy, but per template and with self-matches",
                pincus,
            ),
            Column("cosen", "nat", "Sample entropy as a density, relative to mean RR", lake),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        m, by_value = int(self.m), positions_by_value(X)
        mean_rr, sdnn = mean_and_sd(X)
        sample, approximate = entropies(X, by_value, self.tolerance * sdnn + TIE, m)
        of_single, _ = entropies(X, by_value, np.full(len(X), self.cosen_tolerance + TIE), 1)
        return {
            "sample_entropy": sample,
            "approximate_entropy": approximate,
            "cosen": of_single + np.log(2 * self.cosen_tolerance / mean_rr),
        }


def entropies(X: Floats, by_value: Ints, tolerances: Floats, m: int) -> tuple[Floats, Floats]:
    """Return each window's sample entropy and approximate entropy."""
    starts = template_starts(X, m), template_starts(X, m + 1)
    ranks = rank_intervals(X, by_value, tolerances)
    shorter, longer, could_last = count_lasting_matches(ranks, *starts, m)
    logarithms = np.log(np.maximum(np.arange(X.shape[1] + 1), 1))
    n, lasting, log_share = _summarise(longer, logarithms)
    # Sample entropy leaves out that each of the n templates matches itself.
    return np.log((could_last - n) / (lasting - n)), _summarise(shorter, logarithms)[2] - log_share


def template_starts(X: Floats, length: int) -> Mask:
    """Mark where ``length`` intervals without NaN begin."""
    present = ~np.isnan(X)
    starts = present.copy()
    for offset in range(1, length):
        starts[:, :-offset] &= present[:, offset:]
        starts[:, -offset:] = False
    return starts


@kernel
def _summarise(counts: Ints, logarithms: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the number of templates, of their matches, and the mean log of their shares."""
    n_templates, n_matches = np.empty(len(counts)), np.empty(len(counts))
    log_share = np.empty(len(counts))
    for w in range(len(counts)):
        n, matches, logs = 0, np.int64(0), 0.0
        for i in range(counts.shape[1]):
            count = counts[w, i]
            n, matches, logs = n + (count > 0), matches + count, logs + logarithms[count]
        n_templates[w], n_matches[w], log_share[w] = n, matches, ratio(logs, n) - logarithms[n]
    return n_templates, n_matches, log_share


@kernel
def mean_and_sd(X: Floats) -> tuple[Floats, Floats]:
    """Return each window's mean interval and their standard deviation."""
    mean_rr, sdnn = np.empty(len(X)), np.empty(len(X))
    for w in range(len(X)):
        rr = intervals(X[w])
        mean_rr[w], sdnn[w] = mean(rr), sd(rr, 1)
    return mean_rr, sdnn
