"""A stretch of ECG in the frequency bands that later steps look at, at one working rate."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ...core.arrays import Floats, Ints
from ..samples import Singles, spectrum_of

#: Every signal is brought to about this rate in Hz, so that its own rate changes no decision.
RATE = 200
# In Hz. Nothing passes from the stop upwards, which removes mains hum of 50 and of 60 Hz.
_FADE, _STOP = 30.0, 47.0
_LOWER_EDGES, _BLUNT_EDGE = (2.0, 5.0, 15.0), 8.0
_SLOW_EDGES = 0.5, 15.0
# In an animal's signal, which is slowed down, the hum and its overtones fall within the bands.
_MAINS, _NOTCH_WIDTH = (50, 60, 100, 120, 150, 180, 250, 300), 0.7
_MIRRORED = 512
#: The rows of :class:`Bands`. The sharp one lies above most of the noise of moving electrodes.
WIDE, QRS, SHARP, ENVELOPE = range(4)


@dataclass(frozen=True)
class Bands:
    """Filtered without delay. Position ``i`` is sample ``i * stride`` of the stretch."""

    #: The bands from 2 Hz (wide), 5 Hz (qrs) and 15 Hz (sharp), and the envelope of the second.
    #: Each is mirrored for ``_MIRRORED`` samples beyond either end.
    rows: Singles
    #: From 2 to 8 Hz, where broad ventricular beats are strongest. At half the rate.
    blunt: Singles
    #: From 0.5 to 15 Hz, where T waves keep their form. At half the rate.
    slow: Singles
    stride: float

    @property
    def wide(self) -> Singles:
        """The waves as a person would see them, without the baseline."""
        return self.rows[WIDE, _MIRRORED:-_MIRRORED]

    @property
    def sharp(self) -> Singles:
        return self.rows[SHARP, _MIRRORED:-_MIRRORED]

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


def split_bands(samples: Floats, fs: float, time_scale: float = 1.0) -> Bands:
    """Filter and resample in one step, through the spectrum. Single precision halves the time."""
    spectrum, size, new_size = spectrum_of(samples, fs, RATE)
    gains = _gains(size, fs, time_scale)
    filtered = spectrum[: gains.shape[1]] * gains
    length = int(len(samples) * new_size / size)
    rows = fft.irfft(filtered[:-2], new_size)[:, :length]
    rows[ENVELOPE] = np.sqrt(rows[QRS] ** 2 + rows[ENVELOPE] ** 2)
    blunt, slow = fft.irfft(filtered[-2:], new_size // 2)[:, : (length + 1) // 2]
    return Bands(np.pad(rows, [(0, 0), (_MIRRORED,) * 2], "reflect"), blunt, slow, size / new_size)


@lru_cache(maxsize=4)
def _gains(size: int, fs: float, time_scale: float) -> np.ndarray:
    hertz = fft.rfftfreq(size, 1 / fs)
    hertz = hertz[hertz < _STOP]
    fade = np.cos(np.pi / 2 * np.clip((hertz - _FADE) / (_STOP - _FADE), 0, 1)) ** 2
    for hum in _MAINS:
        if hum < _STOP * time_scale:
            fade *= 1 - np.exp(-(((hertz * time_scale - hum) / _NOTCH_WIDTH) ** 4))
    wide, qrs, sharp = (fade * hertz**4 / (hertz**4 + low**4) for low in _LOWER_EDGES)
    blunt = wide * np.exp(-0.5 * (hertz / _BLUNT_EDGE) ** 2)
    low, high = _SLOW_EDGES
    slow = fade * hertz**4 / (hertz**4 + low**4) * np.exp(-0.5 * (hertz / high) ** 2)
    return np.array([wide, qrs, sharp, 1j * qrs, blunt, slow], dtype=np.complex64)
