"""Poincaré plots of intervals that lie several beats apart."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.compiled import kernel
from ..core.parameters import check_integers
from ..core.points import deviation, lagged_points, ratio, scatter, sd1_sd2
from .base import Column, IndexFamily


class LaggedIndices(IndexFamily):
    """Pearson's r and SD1/SD2 of the points ``(r[i], r[i + lag])`` that span no NaN.

    Parameters
    ----------
    lags : int or sequence of int, default=(2, ..., 10)

    References
    ----------
    Platiša et al. (2022), section 2.6. Hörtenhuber (2013), section 3.1.

    Examples
    --------
    >>> LaggedIndices(lags=2).transform([[700, 900, 700, 900, 700]])
    array([[1., 0.]])
    """

    key = "lagged"
    source = "Platiša et al. 2022"

    def __init__(self, *, lags: int | Sequence[int] = (2, 3, 4, 5, 6, 7, 8, 9, 10)) -> None:
        self.lags = lags

    def _check_parameters(self) -> None:
        self._lags()

    def _lags(self) -> tuple[int, ...]:
        return check_integers("lags", self.lags, 1)

    def _columns(self) -> list[Column]:
        return [
            Column(
                f"lag_{name}_{lag}", "", f"{meaning} of intervals {lag} beats apart", beats=lag + 1
            )
            for name, meaning in (("r", "Correlation"), ("sd1_sd2", "Ratio of SD1 to SD2"))
            for lag in self._lags()
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        found = {}
        for lag, (r, shape) in zip(self._lags(), at_lags(X, np.array(self._lags())), strict=True):
            found[f"lag_r_{lag}"], found[f"lag_sd1_sd2_{lag}"] = r, shape
        return found


@kernel
def at_lags(X: Floats, lags: Ints) -> Floats:
    """Return r and SD1/SD2 in shape (n_lags, 2, n_windows)."""
    found = np.empty((len(lags), 2, len(X)))
    for w in range(len(X)):
        for m in range(len(lags)):
            x, y = lagged_points(X[w], lags[m])
            xx, yy, xy = scatter(x, y)
            spreads = deviation(xx, len(x), 1) * deviation(yy, len(x), 1)
            sd1, sd2 = sd1_sd2(x, y, 1)
            r = xy / (len(x) - 1) / spreads
            found[m, 0, w] = max(-1.0, min(1.0, r)) if spreads > 0 else np.nan
            found[m, 1, w] = ratio(sd1, sd2)
    return found
