"""Filtering by a plausible range."""

from ..core.arrays import Floats, Mask
from ..core.parameters import check_number
from ..core.points import TIE
from ..core.species import time_scale
from .base import BaseFilter


class SquareFilter(BaseFilter):
    """Remove the intervals outside a range, which is a square in the Poincaré plot.

    Parameters
    ----------
    low, high : float, default=300 and 2000
        The shortest and the longest interval to keep, in ms.

    References
    ----------
    Piskorski and Guzik (2005), section 4.3.

    Examples
    --------
    >>> SquareFilter().transform([[300, 299, 800, 2400]])
    array([[300.,  nan, 800.,  nan]])
    """

    key = "square"

    def __init__(self, *, low: float = 300, high: float = 2000) -> None:
        self.low = low
        self.high = high

    def _check_parameters(self) -> None:
        low = check_number("low", self.low)
        check_number("high (above low)", self.high, low, ends="(]")

    def _rejected(self, X: Floats) -> Mask:
        shortest, longest = self.low - TIE, self.high + TIE
        return (shortest > X) | (longest < X)


def square_for(species: str | None) -> SquareFilter:
    """Return the filter with its default limits on a species' scale of time."""
    human, scale = SquareFilter(), time_scale(species)
    return SquareFilter(low=round(human.low / scale), high=round(human.high / scale))
