"""Variability over hours."""

import math

import numpy as np
from scipy import fft

from ..algorithms.resampling import resampled
from ..algorithms.spectra import joined_by_lines
from ..core.arrays import Floats
from ..core.compiled import kernel
from ..core.parameters import check_band, check_number
from ..core.points import TIE, intervals, mean, n_present, sd
from .bands import Band, seconds_needed
from .base import Column, IndexFamily

_FEWEST_SEGMENTS = 3
# Samples per second for ULF.
_RATE = 2


class LongTermIndices(IndexFamily):
    """SDANN, the SDNN index and ULF power. They are meant for a whole day.

    An interval belongs to the segment in which it ends. A segment counts if it is whole and its
    intervals cover half of it, and three must count. The clock and ULF run across a gap as if a
    straight line filled it, and ULF needs half of the intervals. A dropout that is a single NaN
    thus takes the time of one beat. All three grow with the length, so compare like with like.

    Parameters
    ----------
    segment : float, default=300
        The length of the segments in seconds.
    ulf : (float, float), default=(0, 0.0033)
        The band in Hz. The default needs 54 minutes.

    References
    ----------
    Task Force of the ESC and NASPE (1996).

    Examples
    --------
    >>> rr = [1000] * 300 + [750] * 400 + [500] * 600
    >>> LongTermIndices().set_output(transform="pandas").transform([rr])
       sdann  sdnn_index  ulf
    0  250.0         0.0  NaN
    """

    key = "long_term"
    kind = "standard"
    source = "Task Force 1996"

    def __init__(self, *, segment: float = 300, ulf: Band = (0, 0.0033)) -> None:
        self.segment = segment
        self.ulf = ulf

    def _check_parameters(self) -> None:
        check_number("segment", self.segment, 1, ends="[)")
        check_number("the upper edge of ulf", check_band("ulf", self.ulf, 0)[1], 0, 0.1)

    def _columns(self) -> list[Column]:
        each, seconds = f"of the segments of {self.segment:g} s", _FEWEST_SEGMENTS * self.segment
        power = "Power from {:g} to {:g} Hz".format(*self.ulf)
        return [
            Column("sdann", "ms", f"Standard deviation of the means {each}", seconds=seconds),
            Column("sdnn_index", "ms", f"Mean of the standard deviations {each}", seconds=seconds),
            Column("ulf", "ms²", power, seconds=seconds_needed(self.ulf)),
        ]

    def _why_missing(self, column: Column, X: Floats) -> str | None:
        if np.nansum(joined_by_lines(X)) / 1000 >= column.seconds:
            return "too many of the intervals are missing"
        return None

    def _compute(self, X: Floats) -> dict[str, Floats]:
        series = joined_by_lines(X)
        sdann, sdnn_index = _over_segments(X, series, 1000.0 * self.segment)
        has_ulf = np.nansum(series, axis=1).round(3) / 1000 >= seconds_needed(self.ulf)
        has_ulf &= 2 * n_present(X) >= n_present(series)
        ulf = np.full(len(X), np.nan)
        if has_ulf.any():
            signals, lengths = resampled(series, _RATE, None)
            for w in np.flatnonzero(has_ulf & (lengths > 0)):
                ulf[w] = _power(signals[w, : lengths[w]], self.ulf)
        return {"sdann": sdann, "sdnn_index": sdnn_index, "ulf": ulf}


def _power(signal: Floats, band: Band) -> float:
    """Return the part of the variance that lies in the band, by one periodogram with no taper."""
    spectrum = fft.rfft(signal)
    # Each bin reaches half a step to either side.
    edges = (np.arange(len(spectrum) + 1) - 0.5) * _RATE / len(signal)
    covered = np.diff(np.clip(edges, *band)) * len(signal) / _RATE
    power = float(2 * np.sum(covered * np.abs(spectrum) ** 2) / len(signal) ** 2)
    return 0.0 if power <= TIE**2 else power


@kernel
def _over_segments(X: Floats, series: Floats, length: float) -> tuple[Floats, Floats]:
    sdann, sdnn_index = np.full(len(X), np.nan), np.full(len(X), np.nan)
    means, spreads = np.empty(X.shape[1]), np.empty(X.shape[1])
    for w in range(len(X)):
        n = start = 0
        clock, end = 0.0, length
        for i in range(X.shape[1] + 1):
            is_last = i == X.shape[1]
            clock += 0.0 if is_last or math.isnan(series[w, i]) else series[w, i]
            if clock > end + TIE or (is_last and clock >= end - TIE):
                rr = intervals(X[w, start:i])
                if len(rr) > 1 and 2 * len(rr) * mean(rr) >= length - TIE:
                    means[n], spreads[n] = mean(rr), sd(rr, 1)
                    n += 1
                start, end = i, length * np.ceil((clock - TIE) / length)
        if n >= _FEWEST_SEGMENTS:
            sdann[w], sdnn_index[w] = sd(means[:n], 1), mean(spreads[:n])
    return sdann, sdnn_index
