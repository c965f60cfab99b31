"""Colours, text and axes that all figures share."""

import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator, NullLocator

from ..core.recording import PULSES, Recording, interval_kind

#: Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
KEPT, REMOVED = COLOURS[:2]
GREY = "#777777"
UNDEFINED = "#CCCCCC"
#: For counts. It starts dark enough that a single point shows on white.
DENSITY = ListedColormap(mpl.colormaps["Blues"](np.linspace(0.35, 1, 256)))
REMOVED_DENSITY = ListedColormap(mpl.colormaps["Oranges"](np.linspace(0.3, 1, 256)))
#: For correlations from -1 to 1.
DIVERGING = mpl.colormaps["RdBu_r"].with_extremes(bad=UNDEFINED)
#: A white rim that sets a black line or number off from the points beneath.
HALO: list[Any] = [withStroke(linewidth=2.6, foreground="white")]

_ZERO_WIDTH_SPACE = "\u200b"
_ARE_PULSES = ContextVar("are_pulses", default=False)


@contextmanager
def labelled_for(recordings: Iterable[Recording]) -> Iterator[None]:
    """Within this block, axes name the recordings' kind of intervals, also for bare arrays."""
    token = _ARE_PULSES.set(interval_kind(recordings) == "pulse")
    try:
        yield
    finally:
        _ARE_PULSES.reset(token)


def interval_symbol(rr: Any = None) -> str:
    """Return "RR", or "PPI" for pulse-to-pulse intervals."""
    return "PPI" if _ARE_PULSES.get() or PULSES in getattr(rr, "meta", ()) else "RR"


def literal(text: object) -> str:
    """Return text that matplotlib draws as written, in a title, a tick label or a legend.

    Dollar signs would start a formula, and a legend leaves out what begins with an underscore.
    """
    shown = "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in str(text))
    if mpl.rcParams["text.parse_math"]:
        shown = shown.replace("$", r"\$")
    return _ZERO_WIDTH_SPACE + shown if shown.startswith("_") else shown


def axes(ax: Axes | None, size: tuple[float, float] = (5.4, 4.8), **options: Any) -> Axes:
    """Return ``ax``, or the axes of a new pyplot figure of ``size`` inches."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained").add_subplot(**options)


def colour_bar(ax: Axes, mappable: ScalarMappable, label: str, width: float = 0.035) -> Colorbar:
    """Add a bar as high as the axes; as their child, it takes no room from a neighbour."""
    bar = ax.figure.colorbar(mappable, cax=ax.inset_axes((1 + width, 0, width, 1)), label=label)
    bar.ax.spines[:].set_visible(False)
    bar.ax.tick_params(labelsize="small")
    return bar


def count_scale(counts: Any) -> LogNorm:
    """Return a logarithmic colour scale from one point to the fullest cell."""
    return LogNorm(1, max(2, counts.max()))


def count_bar(ax: Axes, mappable: ScalarMappable, label: str) -> None:
    """Add the bar of a :func:`count_scale`, with whole numbers as its ticks."""
    bar = colour_bar(ax, mappable, label)
    bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if bar.norm.vmax < 200 else (1,)))  # type: ignore[operator]
    bar.ax.yaxis.set_major_formatter("{x:,.0f}")
    bar.ax.yaxis.set_minor_locator(NullLocator())


def legend(ax: Axes, handles: list[Any], place: Any) -> None:
    """Add a compact legend that lets the points beneath it show."""
    ax.legend(
        handles=handles,
        loc=place,
        fontsize="small",
        framealpha=0.85,
        edgecolor="none",
        handlelength=1.3,
        handletextpad=0.5,
        labelspacing=0.3,
    )


def say_empty(ax: Axes, reason: str) -> Axes:
    """Say why there is nothing to see, in place of ticks that would mean nothing."""
    ax.text(0.5, 0.5, reason, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set(xticks=[], yticks=[])
    return ax
