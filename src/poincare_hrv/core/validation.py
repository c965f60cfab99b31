"""The one check that turns whatever a user has into a batch of windows."""

import warnings
import weakref
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import check_array

from .arrays import Floats, durations_as_numbers, series_in, without_channel
from .callers import library_frames
from .compiled import expect_beats
from .recording import Recording
from .windows import Windows

_SECONDS = (
    "The intervals look like seconds, but thresholds and results are in milliseconds. "
    "Multiply them by 1000."
)
_POSITIONS = (
    "The rows rise like the positions of peaks, but intervals in milliseconds are expected. Use "
    "from_peaks(peaks, fs).rr."
)
_warned: dict[str, weakref.WeakSet[BaseEstimator]] = {
    _SECONDS: weakref.WeakSet(),
    _POSITIONS: weakref.WeakSet(),
}


class UnitWarning(UserWarning):
    """The intervals look like seconds or like positions of peaks, where ms are expected."""


def check_windows(X: Any, *, keep_flags: bool = False) -> Floats:
    """Return ``X`` as a read-only, C-ordered float array of shape (n_windows, n_beats).

    Takes a 2-D array, a DataFrame, a list or a column of series of any lengths (padded with NaN),
    and any of these with one channel, or with flags as a second. Timedeltas become ms.
    The flags are dropped unless ``keep_flags``.
    """
    windows = without_channel(_as_float_array(X), 2)
    if windows.shape == (0,):
        raise ValueError("X holds no windows.")
    if windows.ndim == 1:
        raise ValueError(
            "Expected a 2-D array with one window per row, got a 1-D array. Reshape your data: "
            "pass [rr] for one window, or cut it up with make_windows([rr], beats=300).X."
        )
    if windows.ndim < 2 or windows.shape[2:] not in ((), (2,)):
        raise ValueError(
            "Expected shape (n_windows, n_beats), or (n_windows, n_beats, 2) with flags in the "
            f"second channel; got {windows.shape}."
        )
    if windows.size == 0:
        check_array(windows.reshape(windows.shape[:2]))  # raises in scikit-learn's own words
    intervals = windows[:, :, 0] if windows.ndim == 3 else windows
    expect_beats(intervals.size, len(intervals))
    if np.isinf(intervals).any():
        row, beat = np.argwhere(np.isinf(intervals))[0]
        raise ValueError(
            f"X contains infinity (window {row}, interval {beat}). Put NaN where there is no "
            "usable interval: np.where(np.isinf(X), np.nan, X)."
        )
    if _rises_like_positions(intervals):
        _warn_once(_POSITIONS)
    elif _looks_like_seconds(intervals):
        _warn_once(_SECONDS)
    # Always read-only: kernels cannot change the input, and each is compiled for one type only.
    checked = np.ascontiguousarray(windows if keep_flags else intervals).view()
    checked.flags.writeable = False
    return checked


def check_window(rr: Any) -> Floats:
    """Return one series, or a Recording's intervals, as a read-only 1-D float array."""
    if not isinstance(rr, Recording) and np.ndim(rr) != 1:
        raise ValueError(
            f"Expected one window, a 1-D series of intervals; got shape {np.shape(rr)}. "
            "Pick a row, such as X[0]."
        )
    return check_windows([rr])[0]


def _as_float_array(X: Any) -> Floats:
    if isinstance(X, Windows):
        X = X.X
    if isinstance(X, Recording):
        X = X.rr
    if isinstance(X, np.ndarray) and X.dtype == np.float64 and not np.ma.isMaskedArray(X):
        return np.asarray(X)
    if _is_list_of_series(X := series_in(X)):
        return _padded([without_channel(_as_float_array(row), 1) for row in X])
    if "rr_ms" in list(getattr(X, "columns", ())):
        raise ValueError(
            "This table has a row for each interval, but a row must be a window. Pass "
            "[table['rr_ms']], or cut it up with make_windows(from_table(table), beats=300).X."
        )
    if np.ma.isMaskedArray(X := durations_as_numbers(X)):
        return np.ma.filled(X.astype(np.float64), np.nan)
    return check_array(
        X,
        dtype=np.float64,
        ensure_all_finite=False,
        ensure_2d=False,
        allow_nd=True,
        ensure_min_samples=0,
        ensure_min_features=0,
    )


def _is_list_of_series(X: Any) -> bool:
    if not isinstance(X, list | tuple) or not X or not _is_series(X[0]):
        return False
    if (odd := next((n for n, row in enumerate(X) if not _is_series(row)), None)) is not None:
        raise ValueError(f"Row {odd} is {X[odd]!r}, not a series of intervals. Leave it out.")
    return True


def _is_series(row: Any) -> bool:
    return hasattr(row, "__len__") and not isinstance(row, str | dict)


def _padded(rows: list[Floats]) -> Floats:
    channels = {row.shape[1:] for row in rows}
    if len(channels) > 1:
        raise ValueError("Some windows have flags and some do not. Give them to all or to none.")
    padded = np.full((len(rows), max(map(len, rows)), *channels.pop()), np.nan)
    for target, row in zip(padded, rows, strict=True):
        target[: len(row)] = row
    return padded


def _looks_like_seconds(intervals: Floats) -> bool:
    n_windows, n_beats = intervals.shape
    sample = intervals[:: n_windows // 16 + 1, :: n_beats // 64 + 1]
    plausible_seconds = np.count_nonzero((sample > 0.05) & (sample < 5))
    return bool(plausible_seconds > 0.9 * np.count_nonzero(~np.isnan(sample)))


def _rises_like_positions(intervals: Floats) -> bool:
    """A heart may slow down for some beats, but not with every beat, and not by so much."""
    sample = intervals[:: len(intervals) // 4 + 1, :64]
    steps = sample[:, 1:] - sample[:, :-1]
    n_rising = np.count_nonzero(steps > 0)
    if n_rising < 8 * len(sample) or n_rising < 0.98 * np.count_nonzero(~np.isnan(steps)):
        return False
    # Intervals that were made to rise, as in a ramp, stay of the size of intervals.
    low, high = np.nanmin(sample), np.nanmax(sample)
    return bool(low < 200 or high > 2500)


def _warn_once(message: str) -> None:
    """Warn once for the outermost estimator, not for each step, family and fold inside it."""
    frames, stacklevel = library_frames()
    owners = [frame.f_locals.get("self") for frame in frames]
    if estimators := [each for each in owners if isinstance(each, BaseEstimator)]:
        if estimators[-1] in _warned[message]:
            return
        _warned[message].add(estimators[-1])
    warnings.warn(message, UnitWarning, stacklevel=stacklevel)
