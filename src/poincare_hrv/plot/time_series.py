"""The intervals as a time series: the tachogram, the path of the ellipse, and the spectrum."""

from collections.abc import Callable, Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.patches import Patch
from matplotlib.ticker import MultipleLocator

from ..core.arrays import Floats
from ..core.parameters import check_positive
from ..core.recording import Recording
from ..core.spans import clock_text, start_clock
from ..core.validation import check_window
from ..core.windows import make_windows
from ..indices.ellipse import EllipseIndices
from ..indices.welch import WelchIndices, welch_spectrum
from . import cloud as draw
from .cloud import Limits
from .style import COLOURS, KEPT, axes, colour_bar, interval_symbol, legend, literal, say_empty

_LONGEST_LINE = 2500
_MOST_WINDOWS = 3000
_FEWEST_POINTS = 10
_REMOVAL_COLOURS = (COLOURS[1], COLOURS[6], COLOURS[2], COLOURS[3], COLOURS[4])
_LEGEND_INCHES, _TICKS_PER_INCH = 2.8, 1.5
_CLOCK_STEPS = (10, 30, *(60 * m for m in (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)))


def tachogram(
    rr: Any,
    kept: Any = None,
    *,
    ax: Axes | None = None,
    limits: Limits | None = None,
    by_clock: bool = False,
) -> Axes:
    """Plot the intervals over time, as a line that breaks at each gap or, if many, as dots.

    Parameters
    ----------
    rr : Recording or array-like of shape (n_beats,)
        Intervals in ms. A Recording brings its own time, so its gaps have their true length.
    kept : array-like or dict, optional
        The series after filtering. With one after each filter, by the filter's name, what each
        removed gets a colour.
    ax : Axes, optional
    limits : (float, float), optional
        The range of the vertical axis in ms.
    by_clock : bool, default=False
        Show a Recording's time of day.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> tachogram([800, 820, 810, 790], ax=Figure().subplots()).get_xlabel()
    'Time (s)'
    """
    stages = kept if isinstance(kept, Mapping) else {"": kept}
    before = check_window(rr)
    recording = _timed(rr, before)
    span = draw.view(before, limits)
    ax = axes(ax, (9, 3))
    time = time_axis(ax, recording, by_clock)(recording.time)
    ax.set(ylabel=f"{interval_symbol(rr)} (ms)", ylim=span)
    ax.margins(x=0.005)
    if not (total := int(np.isfinite(before).sum())):
        return say_empty(ax, "No intervals")
    points, after, handles = np.column_stack([time, before]), before, []
    for (name, stage), colour in zip(stages.items(), cycle(_REMOVAL_COLOURS)):
        earlier = after
        _, after = draw.before_and_after(before, stage)
        removed = np.isnan(after) & ~np.isnan(earlier)
        if count := int(removed.sum()):
            draw.dots(ax, points[removed], colour, min(len(before), 10 * count), "x")
            what = f"removed by {name}" if name else "removed"
            label = f"{count:,} {what} ({100 * count / total:.3g} %)"
            handles.append(draw.key(literal(label), colour, "x"))
    present = ~np.isnan(after)
    if len(before) <= _LONGEST_LINE:
        # A line does not show an interval with a gap on either side.
        alone = present & ~np.r_[False, present[:-1]] & ~np.r_[present[1:], False]
        ax.plot(time, after, ".-", color=KEPT, lw=0.7, ms=2, markevery=alone.tolist())
    else:
        size = 1.3 if len(before) < 20_000 else 0.7
        ax.plot(time, after, "o", color=KEPT, ms=size, mew=0, alpha=0.6, rasterized=True)
    if handles:
        ax.legend(
            handles=handles,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            borderaxespad=0,
            handletextpad=0,
            frameon=False,
            fontsize="small",
            ncols=max(1, int(ax.bbox.width / ax.figure.dpi / _LEGEND_INCHES)),
        )
    draw.note_outside(ax, draw.count_outside(before[:, None], span), "interval")
    return ax


def time_axis(ax: Axes, recording: Recording, by_clock: bool) -> Callable[[Any], Any]:
    """Label the horizontal axis, and return the function from seconds to positions on it."""
    if not by_clock:
        size, label = _handy_unit(recording.duration)
        ax.set_xlabel(label)
        return lambda seconds: seconds / size
    if (zero := start_clock(recording)) is None:
        raise ValueError("The recording does not say when it began, so it has no time of day.")
    n_ticks = max(3, ax.bbox.width / ax.figure.dpi * _TICKS_PER_INCH)
    step = next((s for s in _CLOCK_STEPS if recording.duration / s <= n_ticks), _CLOCK_STEPS[-1])
    ax.xaxis.set_major_locator(MultipleLocator(step))
    ax.xaxis.set_major_formatter(lambda seconds, _: clock_text(seconds))
    ax.set_xlabel("Time of day")
    return lambda seconds: seconds + zero


def ellipse_path(
    rr: Any,
    kept: Any = None,
    *,
    ax: Axes | None = None,
    seconds: float = 300,
    step: float | None = None,
) -> Axes:
    """Plot the path of (SD1, SD2) as a window slides along the recording, coloured by time.

    Parameters
    ----------
    rr : Recording or array-like of shape (n_beats,)
        Intervals in ms before filtering, which set the time.
    kept : array-like of shape (n_beats,), optional
        The same series after filtering, from which SD1 and SD2 are then computed.
    ax : Axes, optional
    seconds : float, default=300
        Length of the window. The path breaks where a window has fewer than 10 points.
    step : float, optional
        Seconds between windows. The default is 1, or what gives 3,000 windows if that is more.

    Returns
    -------
    Axes

    References
    ----------
    Piskorski and Guzik (2005), section 5.2.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from poincare_hrv.datasets import make_cohort
    >>> ax = ellipse_path(make_cohort(1)[0], seconds=120, ax=Figure().subplots())
    """
    before, after = draw.before_and_after(rr, kept)
    recording = Recording(after, time=_timed(rr, before).time)
    check_positive("seconds", seconds)
    step = max(1, recording.duration / _MOST_WINDOWS) if step is None else step
    check_positive("step", step)
    ax = axes(ax)
    ax.set(xlabel="SD1 (ms)", ylabel="SD2 (ms)", box_aspect=1)
    if recording.duration < seconds:
        return say_empty(ax, f"Shorter than one window of {seconds:g} s")
    windows = make_windows(recording, seconds=seconds, step=step)
    spreads = EllipseIndices().set_output(transform="pandas").transform(windows.X)
    path = spreads[["sd1", "sd2"]].to_numpy(copy=True)
    path[np.isfinite(np.diff(windows.X)).sum(axis=1) < _FEWEST_POINTS] = np.nan
    if np.isnan(path).all():
        return say_empty(ax, f"No window with {_FEWEST_POINTS} points")
    middles = windows.index["start_time"].to_numpy() + seconds / 2
    unit, label = _handy_unit(recording.duration)
    time = middles / unit
    colours: dict[str, Any] = {"cmap": "viridis", "norm": Normalize(time[0], time[-1])}
    segments = np.stack([path[:-1], path[1:]], axis=1)
    line = LineCollection(list(segments), array=time[:-1], linewidth=0.8, alpha=0.8, **colours)
    ax.add_collection(line, autolim=False)
    size = 3 if len(path) > 50 else 16
    marks = ax.scatter(
        path[:, 0], path[:, 1], size, time, linewidth=0, rasterized=True, zorder=3, **colours
    )
    colour_bar(ax, marks, label)
    right, top = np.maximum(1.08 * np.nanmax(path, axis=0), 1)
    ax.set(xlim=(0, right), ylim=(0, top))
    return ax


def _timed(rr: Any, intervals: Floats) -> Recording:
    return rr if isinstance(rr, Recording) else Recording(intervals)


def _handy_unit(duration: float) -> tuple[int, str]:
    """Return the seconds in a unit that suits the duration, and the label of its axis."""
    if duration > 3 * 3600:
        return 3600, "Time (h)"
    if duration > 180:
        return 60, "Time (min)"
    return 1, "Time (s)"


_BAND_COLOURS = {"vlf": COLOURS[3], "lf": COLOURS[4], "hf": COLOURS[2]}


def spectrum(rr: Any, *, ax: Axes | None = None, **parameters: Any) -> Axes:
    """Plot the Welch spectrum, with each band shaded and its power in the legend.

    Parameters
    ----------
    rr : Recording or array-like of shape (n_beats,)
        Intervals in ms, after any filters.
    ax : Axes, optional
    **parameters
        Those of :class:`WelchIndices`. A band for which the series is too short is not shaded.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = spectrum(1000 + 20 * np.sin(np.arange(300)), ax=Figure().subplots())
    """
    series, family = check_window(rr), WelchIndices(**parameters)
    density = welch_spectrum(series, **parameters)
    ax = axes(ax)
    ax.set(xlabel="Frequency (Hz)", ylabel="Density (ms²/Hz)")
    powers = family.set_output(transform="pandas").transform(series[np.newaxis]).iloc[0]
    measured = {band: powers[f"welch_{band}"] for band in _BAND_COLOURS}
    if density.empty or not np.nansum(list(measured.values())) > 0:
        return say_empty(ax, "No spectrum")
    top = 1.25 * family.hf[1]
    density = density.loc[:top]
    hertz, values = density.index.to_numpy(), density.to_numpy()
    handles = []
    for band, power in measured.items():
        if np.isfinite(power):
            low, high = getattr(family, band)
            inside = np.r_[low, hertz[(hertz > low) & (hertz < high)], high]
            shade: dict[str, Any] = {"color": _BAND_COLOURS[band], "alpha": 0.6, "linewidth": 0}
            ax.fill_between(inside, np.interp(inside, hertz, values), **shade)
            amount = f"{power:,.0f}" if power >= 100 else f"{power:.3g}"
            label = f"{band.upper()} {amount} ms²{', detrended' if family.removes_trend else ''}"
            handles.append(Patch(label=label, **shade))
    ax.plot(hertz, values, color="black", linewidth=0.8)
    # Headroom for the legend, wherever the spectrum is high beneath it.
    highest = max(1.05 * values.max(), 1.4 * values[hertz > top / 2].max(initial=0))
    ax.set(xlim=(0, top), ylim=(0, highest))
    legend(ax, handles, "upper right")
    return ax
