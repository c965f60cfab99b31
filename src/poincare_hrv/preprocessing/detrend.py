"""Removing slow changes of the heart rate."""

from ..algorithms.resampling import check_trend, detrended
from ..core.arrays import Floats
from .base import BasePreprocessor


class Detrend(BasePreprocessor):
    """Take off the trend by smoothness priors, as Kubios does, and keep each window's mean.

    A cubic spline through the intervals is sampled evenly, its trend is subtracted, and the rest
    is read back at the beats. The trend runs across a gap as if a straight line filled it, and the
    gap stays NaN. Filter first: an artefact bends the trend for many seconds around it.

    Reading back smooths a very fast heart, by 5 % of RMSSD at 160 beats a minute; a higher
    ``rate`` avoids that. A window of fewer than four intervals is left as it is.

    Parameters
    ----------
    smoothing : float, default=500
        λ. The greater it is, the slower what is removed. Half of a sine's amplitude goes at
        ``rate / (2π·√λ)`` Hz, which is 0.028 Hz by default.
    rate : float, default=4
        Samples per second.

    References
    ----------
    Tarvainen et al. (2002).

    Examples
    --------
    >>> import numpy as np
    >>> Detrend().transform([[800, 810, np.nan, 830, 840]]).round()
    array([[820., 820.,  nan, 820., 820.]])
    """

    key = "detrend"

    def __init__(self, *, smoothing: float = 500, rate: float = 4) -> None:
        self.smoothing = smoothing
        self.rate = rate

    def _check_parameters(self) -> None:
        check_trend(self.smoothing, self.rate, optional=False)

    def _changed(self, X: Floats) -> Floats:
        return detrended(X, self.rate, self.smoothing)
