"""Band powers of an autoregressive model."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import fft

from ..algorithms.spectra import fit_autoregression
from ..core.arrays import Floats, Ints
from ..core.compiled import kernel
from ..core.parameters import check_integer
from .bands import Band, Estimate, ResampledSpectrum, frequencies

# Points around the unit circle at which the spectrum is drawn and its peaks are sought.
_N_FREQUENCIES = 2**12
_SAMPLES_PER_COEFFICIENT = 3


class AutoregressiveIndices(ResampledSpectrum):
    """Powers and peaks of an autoregressive spectrum. The defaults are Kubios' usual settings.

    The model is fitted by Burg's method to the whole of the signal that :class:`WelchIndices`
    uses. Its spectrum is smooth, so it moves some power across the edges of the bands. It needs
    some noise, as every real series has: a pure sine can read a fifth low.

    Parameters
    ----------
    smoothing : float or None, default=500
        λ of the trend that is removed, as in :class:`Detrend`. None removes only the mean.
    order : int, default=16
        The number of coefficients. A window needs three samples for each.
    rate : float, default=4
        Samples per second. A window whose heart beats faster than that is NaN.
    vlf : (float, float), default=(0, 0.04)
    lf : (float, float), default=(0.04, 0.15)
    hf : (float, float), default=(0.15, 0.4)
        The bands in Hz.

    References
    ----------
    Burg (1975). Task Force of the ESC and NASPE (1996).

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(0, 5, 600)
    >>> rr = 1000 + 20 * np.sin(2 * np.pi * 0.25 * np.arange(600)) + noise
    >>> indices = AutoregressiveIndices().set_output(transform="pandas")
    >>> indices.transform([rr])[["ar_hf_peak"]].round(2)
       ar_hf_peak
    0        0.25
    """

    key = "autoregressive"
    kind = "standard"
    prefix = "ar_"
    source = "Task Force 1996"

    def __init__(
        self,
        *,
        smoothing: float | None = 500,
        order: int = 16,
        rate: float = 4,
        vlf: Band = (0, 0.04),
        lf: Band = (0.04, 0.15),
        hf: Band = (0.15, 0.4),
    ) -> None:
        self.smoothing = smoothing
        self.order = order
        self.rate = rate
        self.vlf = vlf
        self.lf = lf
        self.hf = hf

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_integer("order", self.order, 1, 100)

    def _seconds_needed(self) -> dict[str, float]:
        for_model = _SAMPLES_PER_COEFFICIENT * self.order / self.rate
        return {name: max(each, for_model) for name, each in super()._seconds_needed().items()}

    def _estimate(self, signals: Floats, lengths: Ints, top: float) -> Estimate:
        coefficients, variances = _fit_each(signals, lengths, int(self.order))
        grid = frequencies(_N_FREQUENCIES // 2 + 1, self.rate, top)
        response = fft.rfft(coefficients, _N_FREQUENCIES)[:, : len(grid)]
        density = 2 * variances[:, np.newaxis] / self.rate / (response.real**2 + response.imag**2)
        poles, residues = _partial_fractions(coefficients)

        # Regular breathing gives a peak too narrow for any grid, so integrate in closed form.
        def power_below(hertz: float) -> Floats:
            angle = 2 * np.pi * hertz / self.rate
            up, down = (np.log(1 - poles * np.exp(sign * 1j * angle)) for sign in (1, -1))
            terms = (residues * (angle + 1j * (up - down))).real
            return np.where(variances == 0, 0.0, variances * terms.sum(axis=1) / np.pi)

        return Estimate(grid, density, lambda band: power_below(band[1]) - power_below(band[0]))


def autoregressive_spectrum(rr: Any, **parameters: Any) -> pd.Series:
    """Return the spectrum of one window, of which :class:`AutoregressiveIndices` gives the powers.

    Parameters
    ----------
    rr : array-like of shape (n_beats,), or Recording
        Intervals in ms, NaN where there is no usable interval.
    **parameters
        Those of :class:`AutoregressiveIndices`.

    Returns
    -------
    Series
        The density in ms²/Hz, indexed by frequency in Hz. Empty if the window has no spectrum.

    Examples
    --------
    >>> rr = np.random.default_rng(0).normal(800, 20, 300)
    >>> print(autoregressive_spectrum(rr).index.max())
    2.0
    """
    return AutoregressiveIndices(**parameters)._spectrum(rr)


def _partial_fractions(coefficients: Floats) -> tuple[Any, Any]:
    """Return the poles p and residues c for which the autocovariance at lag k is ``Σ c·pᵏ``.

    That is for errors of variance 1.
    """
    order = coefficients.shape[1] - 1
    companions = np.tile(np.eye(order, k=-1), (len(coefficients), 1, 1))
    companions[:, 0] = -coefficients[:, 1:]
    poles = np.linalg.eigvals(companions).astype(complex)
    own, other = poles[:, :, np.newaxis], poles[:, np.newaxis]
    factors = (own - other + np.eye(order)) * (1 - own * other)
    return poles, poles ** (order - 1) / factors.prod(axis=2)


@kernel
def _fit_each(signals: Floats, lengths: Ints, order: int) -> tuple[Floats, Floats]:
    coefficients, variances = np.ones((len(signals), order + 1)), np.full(len(signals), np.nan)
    for w in range(len(signals)):
        if lengths[w] > order:
            a, variances[w] = fit_autoregression(signals[w, : lengths[w]], order)
            for k in range(order + 1):
                coefficients[w, k] = a[k]
    return coefficients, variances
