"""The points of a window and their basic statistics, most of them for use inside kernels."""

import math

import numpy as np

from .arrays import Floats, Ints
from .compiled import kernel, summing_kernel

#: Differences up to this size (ms) are rounding noise. RR intervals are multiples of a sampling
#: step and so fall exactly on thresholds, where noise must not decide the comparison.
TIE = 1e-6
#: A difference of two sums of squares is rounding noise if it is below this share of them.
CANCELLATION = 1e-12
SQRT2 = math.sqrt(2)


@kernel
def _is_whole(row: Floats) -> bool:
    """Tell whether there is no NaN. Such a row's points are views and need no copy."""
    missing = 0
    for i in range(len(row)):
        missing += math.isnan(row[i])
    return missing == 0


@kernel
def intervals(row: Floats) -> Floats:
    """Return the intervals that are present, for statistics that ignore their order."""
    if _is_whole(row):
        return row
    present = np.empty(len(row))
    n = np.uintp(0)
    for value in row:
        present[n] = value
        n += np.uintp(not math.isnan(value))
    return present[:n]


@kernel
def lagged_points(row: Floats, lag: int) -> tuple[Floats, Floats]:
    """Return x and y of each point ``(row[i], row[i + lag])`` that spans no NaN."""
    first, last = row[: max(len(row) - lag, 0)], row[lag:]
    if _is_whole(row):
        return first, last
    x, y = np.empty(len(row)), np.empty(len(row))
    n, run = np.uintp(0), 0
    for value in row[:lag]:
        run = 0 if math.isnan(value) else run + 1
    for i in range(len(last)):
        run = 0 if math.isnan(last[i]) else run + 1
        x[n], y[n] = first[i], last[i]
        n += np.uintp(run > lag)
    return x[:n], y[:n]


@kernel
def points(row: Floats) -> tuple[Floats, Floats]:
    """Return x and y of each point ``(row[i], row[i + 1])`` that holds no NaN."""
    return lagged_points(row, int(np.intp(1)))  # a literal 1 would compile a second copy


@kernel
def triples(row: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the first, second and third of each three successive intervals without NaN."""
    first, second, third = row[:-2], row[1:-1], row[2:]
    if _is_whole(row):
        return first, second, third
    a, b, c = np.empty(len(row)), np.empty(len(row)), np.empty(len(row))
    n = np.uintp(0)
    for i in range(len(third)):
        a[n], b[n], c[n] = first[i], second[i], third[i]
        n += np.uintp(not math.isnan(first[i] - second[i] + third[i]))
    return a[:n], b[:n], c[:n]


@kernel
def stretches(row: Floats) -> Ints:
    """Return start and stop of each stretch without NaN, in shape (n_stretches, 2)."""
    bounds = np.empty((len(row) // 2 + 1, 2), np.intp)
    n = start = 0
    for i in range(len(row) + 1):
        if i == len(row) or math.isnan(row[i]):
            if i > start:
                bounds[n, 0], bounds[n, 1] = start, i
                n += 1
            start = i + 1
    return bounds[:n]


@kernel
def running_sums(stretch: Floats, centre: float) -> Floats:
    """Return the sums of the first 0, 1, 2, ... values, each less ``centre``."""
    sums = np.empty(len(stretch) + 1)
    sums[0] = total = 0.0
    for i in range(len(stretch)):
        total += stretch[i] - centre
        sums[i + 1] = total
    return sums


@kernel
def direction(difference: float) -> int:
    """Return 1 for a lengthening, -1 for a shortening and 0 for a tie."""
    return int(difference > TIE) - int(difference < -TIE)


@kernel
def ratio(numerator: float, denominator: float) -> float:
    """Divide as NumPy does, also in plain Python: 0 / 0 is NaN."""
    return np.float64(numerator) / denominator


@summing_kernel
def mean(values: Floats) -> float:
    """Return the mean, or NaN if there are no values."""
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return ratio(total, len(values))


@kernel
def deviation(sum_of_squares: float, n: int, ddof: int) -> float:
    """Return the standard deviation. It is NaN for too few values, and 0 if it is below ``TIE``."""
    if n <= ddof:
        return np.nan
    result = math.sqrt(sum_of_squares / (n - ddof))
    return 0.0 if result <= TIE else result


@summing_kernel
def sd(values: Floats, ddof: int) -> float:
    """Return the standard deviation of values without NaN; see :func:`deviation`."""
    centre = mean(values)
    squares = 0.0
    for i in range(len(values)):
        squares += (values[i] - centre) ** 2
    return deviation(squares, len(values), ddof)


@summing_kernel
def sd1_sd2(x: Floats, y: Floats, ddof: int) -> tuple[float, float]:
    """Return the spread of points across and along the line of identity."""
    mean_x, mean_y = mean(x), mean(y)
    across = along = 0.0
    for i in range(len(x)):
        dx, dy = x[i] - mean_x, y[i] - mean_y
        across += (dy - dx) ** 2
        along += (dy + dx) ** 2
    return deviation(across / 2, len(x), ddof), deviation(along / 2, len(x), ddof)


@summing_kernel
def scatter(x: Floats, y: Floats) -> tuple[float, float, float]:
    """Return the sums of the centred x², y² and x·y."""
    mean_x, mean_y = mean(x), mean(y)
    xx = yy = xy = 0.0
    for i in range(len(x)):
        dx, dy = x[i] - mean_x, y[i] - mean_y
        xx, yy, xy = xx + dx * dx, yy + dy * dy, xy + dx * dy
    return xx, yy, xy


@kernel
def value_range(x: Floats, y: Floats, x_weight: float, y_weight: float) -> float:
    """Return the range of ``x_weight·x + y_weight·y``. It is 0 if it is below ``TIE``."""
    low, high = np.inf, -np.inf
    for i in range(len(x)):
        value = x_weight * x[i] + y_weight * y[i]
        low, high = min(low, value), max(high, value)
    if len(x) == 0:
        return np.nan
    return 0.0 if high - low <= TIE else high - low


@kernel
def sums_and_means(X: Floats) -> Floats:
    """Return each window's sum and mean, in two columns. Padding changes no digit of them."""
    found = np.empty((len(X), 2))
    for w in range(len(X)):
        rr = intervals(X[w])
        found[w, 1] = mean(rr)
        found[w, 0] = found[w, 1] * len(rr)
    return found


# --- Order statistics of whole batches, where NumPy's sort is faster than a kernel's ---


def positions_by_value(X: Floats) -> Ints:
    """Return the positions that sort each window, with NaN last."""
    # NumPy sorts faster when there is no NaN.
    return np.argsort(np.where(np.isnan(X), np.inf, X))


def successors(X: Floats) -> Floats:
    """Return the interval that follows each one, NaN after the last."""
    return np.concatenate([X[:, 1:], np.full((len(X), 1), np.nan)], axis=1)


def n_present(X: Floats) -> Ints:
    """Count the values in each row that are not NaN."""
    return X.shape[1] - np.count_nonzero(np.isnan(X), axis=1)


def quantiles(ascending: Floats, *shares: float) -> Floats:
    """Return linearly interpolated quantiles of sorted rows, in shape (n_shares, n_rows)."""
    rank = np.multiply.outer(shares, np.maximum(n_present(ascending) - 1, 0))
    rows = np.arange(len(ascending))
    below, above = ascending[rows, rank.astype(int)], ascending[rows, np.ceil(rank).astype(int)]
    return below + (above - below) * (rank % 1)
