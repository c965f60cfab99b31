"""Drawing pairs of intervals: the view, and dots or a density."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ..core.arrays import Floats
from ..core.parameters import check_number, check_switch
from ..core.points import TIE
from ..core.validation import check_window
from .style import DENSITY, GREY, KEPT, REMOVED, REMOVED_DENSITY, count_bar, count_scale

Limits = tuple[float, float]

#: Above this many points, dots hide one another and swell a vector file.
MANY = 5000
_MOST_CELLS = 160
_MOST_CROSSES = 300


def before_and_after(rr: Any, kept: Any) -> tuple[Floats, Floats]:
    """Return a series before and after filtering; without ``kept`` they are the same."""
    before = check_window(rr)
    after = before if kept is None else check_window(kept)
    if len(after) != len(before):
        raise ValueError(
            f"kept has {len(after)} intervals and rr has {len(before)}. Pass the filter's output "
            "as it is, with NaN in place of each removed interval."
        )
    return before, after


def runs(rr: Floats, length: int) -> Floats:
    """Return every run of ``length`` successive intervals, NaN or not, one per row."""
    if length > len(rr):
        return np.empty((0, length))
    return np.lib.stride_tricks.sliding_window_view(rr, length)


def whole(rows: Floats) -> Floats:
    """Return the rows that reach across no NaN."""
    return rows[~np.isnan(rows).any(axis=1)]


def view(values: Floats, limits: Limits | None = None) -> Limits:
    """Return ``limits``, or a range for the values that a few long dropouts cannot stretch."""
    if limits is not None:
        if np.shape(limits) != (2,):
            raise ValueError(f"limits must be a pair such as (300, 1500); got {limits!r}.")
        low = check_number("limits[0]", limits[0], ends="()")
        return low, check_number("limits[1]", limits[1], low, ends="()")
    values = values[~np.isnan(values)]
    if values.size == 0:
        return 0, 1
    if values.min() > 0:
        # A missed beat, at twice the usual interval, stays in sight.
        fence = max(2.2 * np.median(values), 1.25 * np.quantile(values, 0.99, method="lower"))
        values = values[values <= fence]
    low, high = float(values.min()), float(values.max())
    margin = 0.06 * (high - low)
    if high - low <= TIE:
        margin = 0.05 * abs(high) if high else 1
    return low - margin, high + margin


def frame(ax: Axes, x: Limits, y: Limits, xlabel: str, ylabel: str) -> None:
    """Set up square axes, with the line of identity if they share a range."""
    ax.set(xlim=x, ylim=y, xlabel=xlabel, ylabel=ylabel, box_aspect=1)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    if x == y:
        ax.plot(x, y, color=GREY, linewidth=0.7, linestyle=(0, (5, 4)), zorder=2.5)


def dot_size(total: int) -> float:
    """Return the diameter, in points, of one dot among ``total``."""
    return float(np.clip(26 / max(total, 1) ** 0.32, 1.3, 4.5))


def dots(ax: Axes, points: Floats, colour: str, total: int, marker: str = "o") -> None:
    """Draw points, the smaller the more there are in the whole plot."""
    size = dot_size(total)
    ax.plot(
        *points.T,
        linestyle="none",
        marker=marker,
        markersize=size,
        markeredgewidth=size / 4 if marker == "x" else 0,
        color=colour,
        alpha=0.8 if marker == "x" and total <= MANY else 0.5,
        rasterized=len(points) > MANY // 5,
    )


def key(label: str, colour: str, marker: str = "o") -> Line2D:
    """Return a legend entry whose marker is legible however small the dots are."""
    return Line2D([], [], linestyle="none", marker=marker, markersize=4, color=colour, label=label)


def cloud(ax: Axes, points: Floats, density: bool | None, removed: Floats | None = None) -> None:
    """Draw points of shape (n, 2) on framed axes, as a density if asked or if they are many."""
    removed = points[:0] if removed is None else removed
    total = len(points) + len(removed)
    if density is None:
        density = total > MANY
    check_switch("density", density)
    if not density:
        dots(ax, points, KEPT, total)
        dots(ax, removed, REMOVED, total, "x")
        return
    step = sampling_step(np.concatenate([points, removed]))
    kept, others = (_counts(ax, each, step) for each in (points, removed))
    shading: dict[str, Any] = {
        "norm": count_scale(np.maximum(kept, others)),
        "extent": (*ax.get_xlim(), *ax.get_ylim()),
        "origin": "lower",
        "aspect": "auto",
        "interpolation": "nearest",
    }
    image = ax.imshow(np.ma.masked_equal(kept, 0), DENSITY, **shading)
    if len(removed) > _MOST_CROSSES:
        # A cell takes the colour of what it holds more of.
        ax.imshow(np.ma.masked_where(others <= kept, others), REMOVED_DENSITY, **shading)
    else:
        dots(ax, removed, REMOVED, MANY // 3, "x")
    count_bar(ax, image, "Points per cell")


def _counts(ax: Axes, points: Floats, step: float) -> Floats:
    """Count the points in each cell of the view, with y along the rows."""
    limits = np.array([ax.get_xlim(), ax.get_ylim()])
    spread = dithered(points, step)
    spans = limits[:, 1] - limits[:, 0]
    cells = np.ceil(spans / np.maximum(step, spans / _MOST_CELLS)).astype(int)
    return np.histogramdd(spread, bins=cells.tolist(), range=limits.tolist())[0].T


def dithered(points: Floats, step: float) -> Floats:
    """Jitter each point within its sampling step, so that the density shows no stripes."""
    return points + np.random.default_rng(0).uniform(-step / 2, step / 2, points.shape)


def sampling_step(points: Floats) -> float:
    """Return the usual distance between distinct values, or 0 if there are too few."""
    steps = np.diff(np.unique(points.round(6)))
    return float(np.quantile(steps, 0.25)) if len(steps) > 5 else 0.0


def emptiest_corner(ax: Axes, points: Floats) -> str:
    """Return the corner where a legend hides the fewest points."""
    x, y = ax.transLimits.transform(points).T
    left, right, upper, lower = x < 0.42, x > 0.58, y > 0.72, y < 0.28
    hidden = {"upper left": upper & left, "lower right": lower & right}
    if not count_outside(points, ax.get_xlim(), ax.get_ylim()):  # or note_outside writes there
        hidden["upper right"] = upper & right
    return min(hidden, key=lambda corner: hidden[corner].sum())


def amount(count: int, noun: str) -> str:
    """Return "1 point" or "1,200 points"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def note_outside(ax: Axes, outside: int, what: str = "point") -> None:
    """Say in the corner how much is out of view."""
    if outside:
        ax.annotate(
            f"{amount(outside, what)} out of view",
            (1, 1),
            (-3, -3),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="right",
            va="top",
            fontsize="x-small",
            color="#555555",
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
            zorder=6,
        )


def count_outside(points: Floats, *limits: Limits) -> int:
    """Count the points that lie beyond the limits, given once or per coordinate."""
    low, high = np.transpose(limits)
    return int(((points < low) | (points > high)).any(axis=1).sum())
