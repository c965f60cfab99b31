"""Poincaré plots of the k-th interval before a beat against the k-th after it."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.parameters import check_integers
from .base import Column, IndexFamily
from .lagged import at_lags


class DistancedIndices(IndexFamily):
    """Pearson's r and SD1/SD2 of the distanced generalized plot, whose order k is lag 2k - 1.

    Parameters
    ----------
    orders : int or sequence of int, default=(2, ..., 10)

    References
    ----------
    Platiša et al. (2022), section 2.5.

    Examples
    --------
    >>> DistancedIndices(orders=2).transform([[700, 800, 900, 700, 800, 900]])
    array([[1., 0.]])
    """

    key = "distanced"
    source = "Platiša et al. 2022"

    def __init__(self, *, orders: int | Sequence[int] = (2, 3, 4, 5, 6, 7, 8, 9, 10)) -> None:
        self.orders = orders

    def _check_parameters(self) -> None:
        self._orders()

    def _orders(self) -> tuple[int, ...]:
        return check_integers("orders", self.orders, 1)

    def _columns(self) -> list[Column]:
        return [
            Column(
                f"dgpp_{name}_{k}",
                "",
                f"{meaning} of interval {k} before and {k} after a beat",
                beats=2 * k,
            )
            for name, meaning in (("r", "Correlation"), ("sd1_sd2", "Ratio of SD1 to SD2"))
            for k in self._orders()
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        found, orders = {}, self._orders()
        for k, (r, ratio) in zip(orders, at_lags(X, 2 * np.array(orders) - 1), strict=True):
            found[f"dgpp_r_{k}"], found[f"dgpp_sd1_sd2_{k}"] = r, ratio
        return found
