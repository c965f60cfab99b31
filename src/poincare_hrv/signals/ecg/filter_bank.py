"""A stretch of ECG in the frequency bands that later steps look at, at one working rate."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ...core.arrays import Floats, Ints

#: Every signal is brought to about this rate in Hz, so that its own rate changes no decision.
RATE = 200
# In Hz. Nothing passes from the stop upwards, which removes mains hum of 50 and of 60 Hz.
_FADE, _STOP = 30.0, 47.0
_LOWER_EDGES, _BLUNT_EDGE = (2.0, 5.0, 15.0), 8.0
_PADDING_SECONDS = 3
_MIRRORED = 512
#: The rows of :class:`Bands`. The sharp one lies above most of the noise of moving electrodes.
WIDE, QRS, SHARP, ENVELOPE = range(4)
#: Keeps a quotient finite. Signals are scaled to a range of 1.
TINY = 1e-20
Singles = NDArray[np.float32]


@dataclass(frozen=True)
class Bands:
    """Filtered without delay. Position ``i`` is sample ``i * stride`` of the stretch."""

    #: The bands from 2 Hz (wide), 5 Hz (qrs) and 15 Hz (sharp), and the envelope of the second.
    #: Each is mirrored for ``_MIRRORED`` samples beyond either end.
    rows: Singles
    #: From 2 to 8 Hz, where broad ventricular beats are strongest. At half the rate.
    blunt: Singles
    stride: float

    @property
    def wide(self) -> Singles:
        """The waves as a person would see them, without the baseline."""
        return self.rows[WIDE, _MIRRORED:-_MIRRORED]

    @property
    def envelope(self) -> Singles:
        return self.rows[ENVELOPE, _MIRRORED:-_MIRRORED]

    def around(
        self, band: int | slice, places: Ints, before: int, after: int, step: int = 1
    ) -> Singles:
        """Return a row of each chosen band for each place."""
        width, size = (before + after) // step + 1, self.rows.itemsize
        shape = (len(self.rows), self.rows.shape[1] - before - after, width)
        windows = np.ndarray(
            shape, self.rows.dtype, self.rows, 0, (self.rows.strides[0], size, step * size)
        )
        return windows[band][..., places + (_MIRRORED - before), :]


def split_bands(samples: Floats, fs: float) -> Bands:
    """Filter and resample in one step, through the spectrum. Single precision halves the time."""
    size = fft.next_fast_len(len(samples) + int(_PADDING_SECONDS * fs), real=True)
    new_size = 2 * fft.next_fast_len(round(size * RATE / fs / 2), real=True)
    # The transform joins the end to the start, so a smooth ramp leads from one to the other.
    ramp = np.cos(np.linspace(0, np.pi / 2, size - len(samples))) ** 2
    start, end = samples[: int(fs / 10)].mean(), samples[-int(fs / 10) :].mean()
    spectrum = fft.rfft(np.concatenate([samples - start, (end - start) * ramp], dtype=np.float32))
    gains = _gains(size, fs)
    filtered = spectrum[: gains.shape[1]] * np.float32(new_size / size) * gains
    length = int(len(samples) * new_size / size)
    rows = fft.irfft(filtered[:-1], new_size)[:, :length]
    rows[ENVELOPE] = np.sqrt(rows[QRS] ** 2 + rows[ENVELOPE] ** 2)
    blunt = fft.irfft(filtered[-1], new_size // 2)[: (length + 1) // 2]
    return Bands(np.pad(rows, [(0, 0), (_MIRRORED,) * 2], "reflect"), blunt, size / new_size)


@lru_cache(maxsize=4)
def _gains(size: int, fs: float) -> np.ndarray:
    hertz = fft.rfftfreq(size, 1 / fs)
    hertz = hertz[hertz < _STOP]
    fade = np.cos(np.pi / 2 * np.clip((hertz - _FADE) / (_STOP - _FADE), 0, 1)) ** 2
    wide, qrs, sharp = (fade * hertz**4 / (hertz**4 + low**4) for low in _LOWER_EDGES)
    blunt = wide * np.exp(-0.5 * (hertz / _BLUNT_EDGE) ** 2)
    return np.array([wide, qrs, sharp, 1j * qrs, blunt], dtype=np.complex64)


def medians(rows: Singles, axis: int = -1) -> Singles:
    """For many short rows, sorting is several times faster than ``np.median``."""
    ordered, count = np.sort(rows, axis=axis), rows.shape[axis]
    return (ordered.take((count - 1) // 2, axis) + ordered.take(count // 2, axis)) / 2


def quantile(values: np.ndarray, share: float) -> float:
    """Return the nearest value below a quantile, without the overhead of NumPy's function."""
    return float(np.sort(values)[int(share * (len(values) - 1))])
