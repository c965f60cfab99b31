"""The array types in signatures, and the conversion of the containers that users hold."""

import datetime
import math
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]

_DURATIONS = (datetime.timedelta, np.timedelta64)


def durations_as_numbers(values: Any, unit: Literal["ms", "s"] = "ms") -> Any:
    """Return timedeltas as floats in ``unit``, with NaN for NaT. Anything else is passed on.

    Read as plain numbers, they would be nanoseconds, or whichever unit the container uses.
    """
    if isinstance(values, pd.DataFrame) and {each.kind for each in values.dtypes} & set("mMO"):
        return np.column_stack([durations_as_numbers(each, unit) for _, each in values.items()])
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):  # the caller says what is wrong with it
        return values
    if array.dtype.kind == "c":
        raise ValueError("Complex data not supported. Give real numbers.")
    if array.dtype.kind not in "mMO":
        return values
    first = next((each for each in array.flat if pd.isna(each) is not True), None)
    if isinstance(first, datetime.date | np.datetime64):
        raise ValueError(
            f"Expected durations or numbers, but got dates such as {first}. Subtract them first: "
            "times.diff() gives the intervals, and times - times[0] the time since the start."
        )
    if array.dtype.kind == "O" and isinstance(first, _DURATIONS):
        if not all(isinstance(each, _DURATIONS) or pd.isna(each) for each in array.flat):
            raise ValueError("Timedeltas and plain numbers are mixed. Give one of the two kinds.")
        array = pd.to_timedelta(array.ravel()).to_numpy().reshape(array.shape)
    elif array.dtype.kind == "O":
        return values
    numbers = array / np.timedelta64(1, unit)
    return np.where(np.ma.getmask(values), np.nan, numbers)


def series_in(X: Any) -> Any:
    """Return the cells of a column that has a series in each. Anything else is passed on."""
    if isinstance(X, list | tuple) or not hasattr(X, "shape"):
        return X
    if len(X.shape) == 2 and X.shape[1] == 1 and hasattr(X, "columns"):
        column = X.iloc[:, 0] if hasattr(X, "iloc") else X[X.columns[0]]
    elif X.shape[1:] == (1,) and isinstance(X, np.ndarray):
        column = X[:, 0]
    else:
        column = X
    if len(column.shape) != 1 or getattr(getattr(column, "dtype", None), "kind", "O") != "O":
        return X
    cells = list(column)
    holds_series = any(hasattr(cell, "__len__") and not isinstance(cell, str) for cell in cells)
    return cells if holds_series else X


def without_channel(array: NDArray[Any], n_axes: int) -> NDArray[Any]:
    """Drop the axis of one channel, which aeon puts before the beats and tslearn after them."""
    if array.ndim == n_axes + 1 and array.shape[-1] == 1:
        return array[..., 0]
    # Two values after the channel are one interval and its flag.
    if array.ndim == n_axes + 1 and array.shape[-2] == 1 and array.shape[-1] != 2:
        return array[..., 0, :]
    return array


def stretches(mask: Mask) -> tuple[Ints, Ints]:
    """Return where each run of True starts and stops.

    >>> stretches(np.array([True, True, False, True]))
    (array([0, 3]), array([2, 4]))
    """
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def quantile(values: Floats | Ints, share: float = 0.5) -> float:
    """Return the median, or another quantile, of the values that are not NaN. NaN if none is.

    On a few hundred values, NumPy's own functions take ten times as long.

    >>> quantile(np.array([3, np.nan, 1, 4, 2])), quantile(np.array([10, 20]), 0.9)
    (2.5, 19.0)
    """
    ascending = np.sort(values[~np.isnan(values)])
    if not len(ascending):
        return math.nan
    rank = share * (len(ascending) - 1)
    below, above = float(ascending[math.floor(rank)]), float(ascending[math.ceil(rank)])
    return below if below == above else below + (above - below) * (rank % 1)
