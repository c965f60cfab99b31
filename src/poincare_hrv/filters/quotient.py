"""Filtering by the ratio of neighbouring intervals."""

import math

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.compiled import kernel
from ..core.parameters import check_choice, check_integer, check_number
from ..core.points import TIE
from .base import BaseFilter


class QuotientFilter(BaseFilter):
    """Remove an interval where the next one differs from it too much.

    By default two neighbours fail when their ratio, either way up, is at least ``1 + threshold``
    or at most ``1 - threshold``. Neighbours are the surviving intervals that follow one another,
    so two filters in a row equal ``n_passes=2``.

    Parameters
    ----------
    threshold : float in (0, 1), default=0.2
    n_passes : int, default=1
        How often to filter. A run of similar ectopic beats needs more than one pass.
    drop : {"first", "second", "both"}, default="first"
        Which of two failing neighbours goes: the first as in Piskorski and Guzik, or the second
        as in Yan et al.
    rule : {"ratio", "change"}, default="ratio"
        With "change", neighbours fail when the second differs from the first by more than
        ``threshold`` of the first, so that 1000 → 820 passes. That and ``drop="second"`` is the
        rule of Yan et al.

    References
    ----------
    Piskorski and Guzik (2005), eq. 9. Yan et al. (2019), section 2.1.

    Examples
    --------
    >>> QuotientFilter().transform([[800, 810, 500, 1100, 820, 800]])
    array([[800.,  nan,  nan,  nan, 820., 800.]])
    """

    key = "quotient"
    rule = "ratio"  # for objects that were saved without it

    def __init__(
        self, *, threshold: float = 0.2, n_passes: int = 1, drop: str = "first", rule: str = "ratio"
    ) -> None:
        self.threshold = threshold
        self.n_passes = n_passes
        self.drop = drop
        self.rule = rule

    def _check_parameters(self) -> None:
        check_number("threshold", self.threshold, 0, 1, ends="()")
        check_integer("n_passes", self.n_passes, 1)
        check_choice("drop", self.drop, ("first", "second", "both"))
        check_choice("rule", self.rule, ("ratio", "change"))

    def _rejected(self, X: Floats) -> Mask:
        drop_first, drop_second = self.drop != "second", self.drop != "first"
        threshold, by_ratio = float(self.threshold), self.rule == "ratio"
        return _failing(X, threshold, by_ratio, int(self.n_passes), drop_first, drop_second)


@kernel
def _failing(
    X: Floats, threshold: float, by_ratio: bool, n_passes: int, drop_first: bool, drop_second: bool
) -> Mask:
    rejected = np.zeros(X.shape, dtype=np.bool_)
    for w in range(len(X)):
        for _ in range(n_passes):
            previous = -1
            for i in range(X.shape[1]):
                if rejected[w, i] or math.isnan(X[w, i]):
                    continue
                if previous >= 0:
                    shorter, longer = min(X[w, previous], X[w, i]), max(X[w, previous], X[w, i])
                    if by_ratio:
                        # A ratio of at most 1 - t is at least 1 + t the other way up.
                        fails = longer >= (1 + threshold) * shorter - TIE
                    else:
                        fails = longer - shorter > threshold * X[w, previous] + TIE
                    if fails:
                        rejected[w, previous] |= drop_first
                        rejected[w, i] |= drop_second
                previous = i
    return rejected
