"""What the three spectra share: their bands, and which of them a window can measure."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from ..algorithms.resampling import check_trend, passed_share, resampled, spline_gain
from ..algorithms.spectra import MOST_BRIDGED, Bridged, bridge, lost_density
from ..core.arrays import Floats, Ints, Mask
from ..core.parameters import check_band
from ..core.points import TIE, n_present, sums_and_means
from ..core.validation import check_window
from .base import Column, IndexFamily

Band = tuple[float, float]

# The share of a cycle that a window must hold. It is below 1 so that a five-minute recording which
# has lost its first and last beats still has VLF.
_NEARLY = 0.89
# A lower edge counts as at least the upper edge over this ratio, which is that of standard VLF.
_WIDEST_BAND = 12


def seconds_needed(band: Band) -> float:
    """Return the shortest window for a band: nearly one cycle of its lower edge."""
    seconds = _NEARLY / max(band[0], band[1] / _WIDEST_BAND)
    return float(math.ceil(seconds / 10) * 10 if seconds > 100 else math.ceil(seconds))


def mean_seconds(series: Floats) -> Floats:
    """Return each window's mean interval in seconds."""
    return sums_and_means(series)[:, 1] / 1000


class BandFamily(IndexFamily):
    """A family of powers in the bands ``vlf``, ``lf`` and ``hf``."""

    vlf: Band
    lf: Band
    hf: Band

    def _check_parameters(self) -> None:
        self._bands()

    def _bands(self) -> dict[str, Band]:
        bands = {name: check_band(name, getattr(self, name), 0) for name in ("vlf", "lf", "hf")}
        return {**bands, "total_power": (0.0, max(high for _, high in bands.values()))}

    def _seconds_needed(self) -> dict[str, float]:
        needed = {name: seconds_needed(band) for name, band in self._bands().items()}
        # The total power is defined as soon as any band is.
        return needed | {"total_power": min(needed.values())}

    def _bridged(self, X: Floats) -> Bridged:
        return bridge(X)

    def _long_enough(self, series: Floats) -> dict[str, Mask]:
        seconds = sums_and_means(series)[:, 0].round(3) / 1000
        return {name: seconds >= least for name, least in self._seconds_needed().items()}

    def _power_columns(self, prefix: str = "") -> list[Column]:
        needed = self._seconds_needed()
        both = max(needed["lf"], needed["hf"])
        share = "in normalised units: its share of lf + hf"
        return [
            *(
                Column(prefix + name, "ms²", f"Power from {a:g} to {b:g} Hz", seconds=needed[name])
                for name, (a, b) in self._bands().items()
            ),
            Column(f"{prefix}lf_hf", "", "Ratio of lf to hf", seconds=both),
            Column(f"{prefix}lf_nu", "%", f"lf {share}", seconds=both),
            Column(f"{prefix}hf_nu", "%", f"hf {share}", seconds=both),
        ]

    def _why_missing(self, column: Column, X: Floats) -> str | None:
        if not n_present(self._bridged(X).series)[0]:
            return f"more than {100 * MOST_BRIDGED:g} % of the intervals are missing"
        return None


def ratios(lf: Floats, hf: Floats) -> dict[str, Floats]:
    """Return the columns that compare the two bands."""
    return {"lf_hf": lf / hf, "lf_nu": 100 * lf / (lf + hf), "hf_nu": 100 * hf / (lf + hf)}


# --- Spectra of the evenly sampled intervals: Welch's and the autoregressive one ---

# A spectrum is far longer than a short window, so these need smaller blocks than other families.
_WINDOWS_AT_ONCE = 128


class Estimate(NamedTuple):
    """The spectra of a batch of windows."""

    hertz: Floats
    density: Floats
    """In ms²/Hz."""
    power: Callable[[Band], Floats]
    """Integrates them over a band."""


class ResampledSpectrum(BandFamily):
    """Band powers and peaks of a spectrum whose estimate is left to the subclass."""

    #: What the names of the columns begin with.
    prefix: ClassVar[str]
    smoothing: float | None
    rate: float

    @abstractmethod
    def _estimate(self, signals: Floats, lengths: Ints, top: float) -> Estimate:
        """Return the spectrum of each signal, to just beyond ``top`` Hz."""

    @property
    def removes_trend(self) -> bool:
        """Whether it detrends by itself."""
        return self.smoothing is not None

    def _check_parameters(self) -> None:
        check_trend(self.smoothing, self.rate, optional=True)
        top = self._bands()["total_power"][1]
        if self.rate < 2 * top:
            raise ValueError(
                f"rate must be at least {2 * top:g} for a band that reaches {top:g} Hz; "
                f"got {self.rate!r}."
            )

    def _columns(self) -> list[Column]:
        needed = self._seconds_needed()
        return self._power_columns(self.prefix) + [
            Column(f"{self.prefix}{band}_{name}", unit, f"{meaning} {band}", seconds=needed[band])
            for name, unit, meaning in (
                ("share", "%", "Share of the total power that is in"),
                ("peak", "Hz", "Frequency of the highest density in"),
            )
            for band in ("vlf", "lf", "hf")
        ]

    def _why_missing(self, column: Column, X: Floats) -> str | None:
        if np.nansum(X) > 0 and mean_seconds(X)[0] * self.rate < 1:
            return (
                f"the heart beats faster than the resampling rate of {self.rate:g} Hz; raise the "
                "parameter rate"
            )
        return super()._why_missing(column, X)

    def _spectra(self, series: Floats, lost: Floats, top: float) -> Estimate:
        """Return the spectra to just beyond ``top`` Hz, with ``lost`` added."""
        signals, lengths = resampled(series, self.rate, self.smoothing)
        beat = mean_seconds(series)[:, np.newaxis]
        hertz, density, power = estimate = self._estimate(signals, lengths, top)
        # Beats that come faster than the samples would be aliased into the bands.
        undefined, gappy = (lengths == 0) | (beat[:, 0] * self.rate < 1), lost.any(axis=1)
        if not (undefined | gappy).any():
            return estimate
        added, cycles = np.zeros(density.shape), hertz * beat[gappy]
        gain = spline_gain(cycles) * passed_share(hertz, self.rate, self.smoothing)
        added[gappy] = lost_density(lost[gappy], cycles) * beat[gappy] * gain**2
        added[undefined] = np.nan
        return Estimate(
            hertz, density + added, lambda band: power(band) + trapezoids(hertz, added, band)
        )

    def _spectrum(self, rr: Any) -> pd.Series:
        self.check_parameters()
        with np.errstate(all="ignore"):
            series, lost = self._bridged(check_window(rr)[np.newaxis])
            hertz, density, _ = self._spectra(series, lost, self.rate / 2)
        return pd.Series(density[0], pd.Index(hertz, name="frequency"), name="density").dropna()

    def _compute(self, X: Floats) -> dict[str, Floats]:
        starts = range(0, len(X), _WINDOWS_AT_ONCE)
        parts = [self._measure(X[start : start + _WINDOWS_AT_ONCE]) for start in starts]
        return {self.prefix + name: np.hstack([each[name] for each in parts]) for name in parts[0]}

    def _measure(self, X: Floats) -> dict[str, Floats]:
        series, lost = self._bridged(X)
        hertz, density, power_in = self._spectra(series, lost, self._bands()["total_power"][1])
        long_enough, highest = self._long_enough(series), 0.5 / mean_seconds(series)
        found = {}
        for name, band in self._bands().items():
            power = power_in(band)
            power[power <= TIE**2] = 0.0
            found[name] = np.where(long_enough[name] & (band[0] < highest), power, np.nan)
        for name, band in self._bands().items():
            found[f"{name}_share"] = 100 * found[name] / found["total_power"]
            found[f"{name}_peak"] = np.where(found[name] > 0, _peak(hertz, density, band), np.nan)
        return found | ratios(found["lf"], found["hf"])


def frequencies(count: int, rate: float, top: float) -> Floats:
    """Return ``count`` even steps up to half the rate, cut off just beyond ``top``."""
    hertz = np.linspace(0, rate / 2, count)
    return hertz[: np.searchsorted(hertz, top) + 1]


def trapezoids(hertz: Floats, density: Floats, band: Band) -> Floats:
    """Integrate each row over a band, with the density interpolated at the band's edges."""
    # Each frequency stands for a triangle, of which this much lies below each edge.
    reach = np.clip((np.array(band)[:, np.newaxis] - hertz) / hertz[1], -1, 1)
    low, high = reach - reach * np.abs(reach) / 2
    return np.asarray(np.einsum("wf,f->w", density, (high - low) * hertz[1]))


def _peak(hertz: Floats, density: Floats, band: Band) -> Floats:
    inside = np.flatnonzero((hertz >= band[0] - TIE) & (hertz <= band[1] + TIE))
    if not len(inside):
        return np.full(len(density), np.nan)
    return np.asarray(hertz[inside[density[:, inside[0] : inside[-1] + 1].argmax(axis=1)]])
