"""Band powers by Welch's method, as Kubios computes them."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft

from ..core.arrays import Floats, Ints
from ..core.compiled import summing_kernel
from ..core.parameters import check_number
from .bands import Band, Estimate, ResampledSpectrum, frequencies, seconds_needed, trapezoids


class WelchIndices(ResampledSpectrum):
    """Powers and peaks of the Welch spectrum. The defaults are Kubios' usual settings.

    A cubic spline through the intervals is sampled evenly and detrended. Its segments get a Hann
    taper and overlap by half; what is left after the last whole one is not used. Gaps, and windows
    that are too short for a band, are treated as by :class:`SpectralIndices`.

    Parameters
    ----------
    smoothing : float or None, default=500
        λ of the trend that is removed, as in :class:`Detrend`. It takes most of VLF with it. None
        removes only the mean, which is also right for input that has been detrended.
    segment : float, default=300
        The length of a segment in seconds. A shorter window is one segment.
    rate : float, default=4
        Samples per second. A window whose heart beats faster than that is NaN.
    vlf : (float, float), default=(0, 0.04)
    lf : (float, float), default=(0.04, 0.15)
    hf : (float, float), default=(0.15, 0.4)
        The bands in Hz.

    References
    ----------
    Welch (1967). Task Force of the ESC and NASPE (1996). Tarvainen et al. (2002).

    Examples
    --------
    >>> rr = 1000 + 20 * np.sin(2 * np.pi * 0.1 * np.arange(600))
    >>> indices = WelchIndices(smoothing=None).set_output(transform="pandas")
    >>> indices.transform([rr])[["welch_lf", "welch_lf_peak"]].round({"welch_lf": -1})
       welch_lf  welch_lf_peak
    0     200.0            0.1
    """

    key = "welch"
    kind = "standard"
    prefix = "welch_"
    source = "Task Force 1996"

    def __init__(
        self,
        *,
        smoothing: float | None = 500,
        segment: float = 300,
        rate: float = 4,
        vlf: Band = (0, 0.04),
        lf: Band = (0.04, 0.15),
        hf: Band = (0.15, 0.4),
    ) -> None:
        self.smoothing = smoothing
        self.segment = segment
        self.rate = rate
        self.vlf = vlf
        self.lf = lf
        self.hf = hf

    def _check_parameters(self) -> None:
        super()._check_parameters()
        # Shorter segments would smear LF into its neighbours.
        check_number("segment", self.segment, seconds_needed(self._bands()["lf"]), 3600)

    def _estimate(self, signals: Floats, lengths: Ints, top: float) -> Estimate:
        half = max(round(self.segment * self.rate / 2), 2)
        hertz = frequencies(half + 1, self.rate, top)
        counts = np.maximum(lengths // half - 1, 1)
        spectra = fft.rfft(_tapered(signals, lengths, counts, 2 * half))[:, : len(hertz)]
        total = spectra.real**2 + spectra.imag**2
        if len(total) > len(signals):
            total = np.add.reduceat(total, np.cumsum(counts) - counts)
        total[:, 1:half] *= 2
        energy = 3 / 8 * np.minimum(lengths, 2 * half)
        density = total / (counts * energy * self.rate)[:, np.newaxis]
        return Estimate(hertz, density, partial(trapezoids, hertz, density))


@summing_kernel
def _tapered(signals: Floats, lengths: Ints, counts: Ints, width: int) -> Floats:
    """Return ``counts`` segments of each signal, which overlap by half, under a Hann taper."""
    segments, row = np.zeros((counts.sum(), width)), 0
    for w in range(len(signals)):
        size = min(lengths[w], width)
        turn = complex(math.cos(math.pi / max(size, 1)), math.sin(math.pi / max(size, 1)))
        for number in range(counts[w]):
            signal, segment = signals[w, number * (width // 2) :], segments[row]
            phase = 1 + 0j  # turning it step by step is far quicker than a sine for each sample
            for i in range(size):
                segment[i] = signal[i] * phase.imag**2
                phase *= turn
            row += 1
    return segments


def welch_spectrum(rr: Any, **parameters: Any) -> pd.Series:
    """Return the spectrum of one window, of which :class:`WelchIndices` gives the band powers.

    Parameters
    ----------
    rr : array-like of shape (n_beats,), or Recording
        Intervals in ms, NaN where there is no usable interval.
    **parameters
        Those of :class:`WelchIndices`.

    Returns
    -------
    Series
        The density in ms²/Hz, indexed by frequency in Hz. Empty if the window has no spectrum.

    Examples
    --------
    >>> rr = 1000 + 20 * np.sin(2 * np.pi * 0.25 * np.arange(600))
    >>> print(welch_spectrum(rr).idxmax())
    0.25
    """
    return WelchIndices(**parameters)._spectrum(rr)
