"""Arithmetic on samples that both detectors need, in single precision for speed."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..core.arrays import Floats

#: Keeps a quotient finite. Signals are scaled to a range of 1.
TINY = 1e-20
Singles = NDArray[np.float32]
_PADDING_SECONDS = 3


def spectrum_of(samples: Floats, fs: float, rate: float) -> tuple[np.ndarray, int, int]:
    """Return the spectrum of the padded samples, their number, and the number at about ``rate``.

    An inverse transform to the second length resamples the signal.
    """
    size = fft.next_fast_len(len(samples) + int(_PADDING_SECONDS * fs), real=True)
    new_size = 2 * fft.next_fast_len(round(size * rate / fs / 2), real=True)
    # The transform joins the end to the start, so a smooth ramp leads from one to the other.
    ramp = np.cos(np.linspace(0, np.pi / 2, size - len(samples))) ** 2
    edge = max(int(fs / 10), 1)
    start, end = samples[:edge].mean(), samples[-edge:].mean()
    spectrum = fft.rfft(np.concatenate([samples - start, (end - start) * ramp], dtype=np.float32))
    return spectrum * np.float32(new_size / size), size, new_size


def medians(rows: Singles, axis: int = -1) -> Singles:
    """For many short rows, sorting is several times faster than ``np.median``."""
    ordered, count = np.sort(rows, axis=axis), rows.shape[axis]
    return (ordered.take((count - 1) // 2, axis) + ordered.take(count // 2, axis)) / 2


def quantile(values: np.ndarray, share: float) -> float:
    """Return the nearest value below a quantile, without the overhead of NumPy's function."""
    return float(np.sort(values)[int(share * (len(values) - 1))])


def standardized(rows: Singles) -> Singles:
    """Centre and scale each row, so that the product of two is their correlation."""
    rows = rows - np.einsum("...i->...", rows)[..., None] / rows.shape[-1]
    return rows / np.sqrt(np.einsum("...i,...i->...", rows, rows) + TINY)[..., None]
