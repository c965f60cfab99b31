"""Band powers from the Lomb-Scargle periodogram."""

import math

import numpy as np

from ..algorithms.spectra import Bridged, band_powers, bridge, lost_power_below
from ..core.arrays import Floats
from ..core.parameters import check_choice, check_switch
from .bands import Band, BandFamily, mean_seconds, ratios, seconds_needed
from .base import Column

# By default, VLF is given from a third of the time that it needs for a whole cycle. That is 90 s,
# which 300 beats last at any heart rate up to 200 a minute.
_VLF_SHORTFALL = 3


class SpectralIndices(BandFamily):
    """The power of the intervals in frequency bands. A sine of amplitude A has A²/2.

    Each interval stands at the time of the beat that ends it. Only the mean is removed, no trend.
    The spectrum ends at half the mean heart rate, and a band above that is NaN. So is a band whose
    upper edge has no whole cycle in the window.

    VLF is too low in a window shorter than five minutes, typically by 30 % at 90 s and by 17 % at
    two minutes. Compare it only between windows of like duration.

    Parameters
    ----------
    vlf : (float, float), default=(0.0033, 0.04)
    lf : (float, float), default=(0.04, 0.15)
    hf : (float, float), default=(0.15, 0.4)
        The bands in Hz.
    gaps : {"bridge", "skip"}, default="bridge"
        "bridge" fills a gap of up to 10 intervals with what the beats around it predict, and cuts
        a longer one to that length. "skip" leaves gaps open, so that slow power leaks into HF; it
        is there for models fitted on it.
    check_length : bool, default=True
        Give NaN for VLF in a window shorter than 90 s. The limit follows the band's edges.
    strict : bool, default=False
        Give NaN in place of a doubtful value. A window that would be more than half bridges then
        has no spectrum, and ``check_length`` asks for about one cycle of each band's lower edge:
        270 s for VLF, 23 s for LF and 6 s for HF. In windows of 300 beats, only slow hearts then
        have VLF.

    References
    ----------
    Task Force of the ESC and NASPE (1996). Lomb (1976). Scargle (1982).

    Examples
    --------
    >>> rr = 1000 + 20 * np.sin(2 * np.pi * 0.1 * np.arange(600))
    >>> SpectralIndices().set_output(transform="pandas").transform([rr])[["lf", "hf"]].round(-1)
          lf   hf
    0  200.0  0.0
    """

    key = "spectral"
    kind = "standard"
    source = "Task Force 1996"

    # What objects that were saved without these parameters have always computed.
    gaps = "skip"
    check_length = False
    strict = True

    def __init__(
        self,
        *,
        vlf: Band = (0.0033, 0.04),
        lf: Band = (0.04, 0.15),
        hf: Band = (0.15, 0.4),
        gaps: str = "bridge",
        check_length: bool = True,
        strict: bool = False,
    ) -> None:
        self.vlf = vlf
        self.lf = lf
        self.hf = hf
        self.gaps = gaps
        self.check_length = check_length
        self.strict = strict

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_choice("gaps", self.gaps, ("bridge", "skip"))
        check_switch("check_length", self.check_length)
        check_switch("strict", self.strict)

    def _seconds_needed(self) -> dict[str, float]:
        bands = self._bands()
        if not self.check_length:
            return dict.fromkeys(bands, 0.0)
        if self.strict:
            return super()._seconds_needed()
        # The periodogram itself needs one cycle of each upper edge. Rounding down adds no limit.
        needed = {name: math.floor(100 / high) / 100 for name, (_, high) in bands.items()}
        needed["vlf"] = max(needed["vlf"], math.ceil(seconds_needed(bands["vlf"]) / _VLF_SHORTFALL))
        return needed

    def _bridged(self, X: Floats) -> Bridged:
        return bridge(X, keep_sparse=not self.strict)

    def _columns(self) -> list[Column]:
        return self._power_columns()

    def _compute(self, X: Floats) -> dict[str, Floats]:
        bands = self._bands()
        series, lost = self._bridged(X) if self.gaps == "bridge" else (X, None)
        found = dict(zip(bands, band_powers(series, np.array([*bands.values()])).T, strict=True))
        if lost is not None and lost.any():
            beat = mean_seconds(series)
            for name, band in bands.items():
                low, high = (lost_power_below(lost, edge * beat) for edge in band)
                found[name] += np.where(found[name] > 0, high - low, 0.0)
        for name, long_enough in self._long_enough(series).items():
            found[name][~long_enough] = np.nan
        return found | ratios(found["lf"], found["hf"])
