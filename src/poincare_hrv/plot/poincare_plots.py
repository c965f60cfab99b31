"""The Poincaré plot and its lagged, generalized, 3-D, clustered and gridded forms."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse

from ..core.arrays import Floats
from ..core.parameters import check_integer
from ..core.points import TIE
from ..core.validation import check_window
from ..indices.cluster import cluster_labels
from ..indices.generalized import generalized_correlations, generalized_maxima
from ..indices.grid import GridIndices, gridded_plot
from . import cloud as draw
from .cloud import Limits
from .style import (
    COLOURS,
    DENSITY,
    DIVERGING,
    GREY,
    HALO,
    KEPT,
    REMOVED,
    axes,
    colour_bar,
    count_bar,
    count_scale,
    interval_symbol,
    legend,
    say_empty,
)

_MOST_IN_3D = 20_000


def interval_label(offset: int, rr: Any = None) -> str:
    """Return the axis label of the interval ``offset`` beats on."""
    index = f"i+{offset}" if offset else "i"
    return rf"$\mathregular{{{interval_symbol(rr)}}}_{{{index}}}$ (ms)"


def poincare(
    rr: Any,
    kept: Any = None,
    *,
    ax: Axes | None = None,
    ellipse: bool = True,
    density: bool | None = None,
    limits: Limits | None = None,
) -> Axes:
    """Plot each interval against the next, with the SD1-SD2 ellipse and the removed points.

    Parameters
    ----------
    rr : Recording or array-like of shape (n_beats,)
        Intervals in ms before filtering. No point is drawn across a NaN.
    kept : array-like of shape (n_beats,), optional
        The same series after filtering. The points it lacks are drawn in orange.
    ax : Axes, optional
    ellipse : bool, default=True
        Draw the ellipse of the kept points, whose half-axes are SD1 and SD2.
    density : bool, optional
        Shade cells by their count instead of drawing dots. The default does so above 5,000 points.
    limits : (float, float), optional
        The range of both axes in ms. The default leaves out rare, very long intervals; the plot
        says how many points are out of view, and they still count for the ellipse.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from poincare_hrv import QuotientFilter
    >>> rr = [800, 820, 810, 500, 1100, 790, 830, 815]
    >>> ax = poincare(rr, QuotientFilter().transform([rr])[0], ax=Figure().subplots())
    """
    before, after = (draw.runs(series, 2) for series in draw.before_and_after(rr, kept))
    points, removed = draw.whole(after), draw.whole(before[np.isnan(after).any(axis=1)])
    everything = np.concatenate([points, removed])
    span = draw.view(everything, limits)
    ax = axes(ax)
    draw.frame(ax, span, span, interval_label(0, rr), interval_label(1, rr))
    if not len(everything):
        return say_empty(ax, "No two successive intervals")
    draw.cloud(ax, points, density, removed)
    handles = [draw.key(draw.amount(len(points), "point"), KEPT)]
    if len(removed):
        handles = [
            draw.key(f"{len(points):,} kept", KEPT),
            draw.key(f"{len(removed):,} removed", REMOVED, "x"),
        ]
    if ellipse and len(points) > 1:
        handles += _ellipse(ax, points)
    legend(ax, handles, draw.emptiest_corner(ax, everything))
    draw.note_outside(ax, draw.count_outside(everything, span))
    return ax


def lagged(
    rr: Any,
    lag: int = 2,
    *,
    ax: Axes | None = None,
    density: bool | None = None,
    limits: Limits | None = None,
) -> Axes:
    """Plot each interval against the one ``lag`` beats later, with their correlation.

    A pair with a NaN between its intervals is no point.

    Parameters
    ----------
    rr, ax, density, limits
        As in :func:`poincare`.
    lag : int
        In beats.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = lagged([800, 820, 810, 790, 830, 815], lag=3, ax=Figure().subplots())
    """
    lag = check_integer("lag", lag, 1)
    points = draw.whole(draw.runs(check_window(rr), lag + 1))[:, [0, -1]]
    span = draw.view(points, limits)
    ax = axes(ax)
    draw.frame(ax, span, span, interval_label(0, rr), interval_label(lag, rr))
    return _correlated(ax, points, lag + 1, density, ellipse=True)


def generalized(
    rr: Any,
    j: int = 10,
    k: int | None = None,
    *,
    ax: Axes | None = None,
    density: bool | None = None,
) -> Axes:
    """Plot the sum of the ``j`` intervals before each beat against that of the ``k`` after it.

    No sum reaches across a NaN.

    Parameters
    ----------
    rr, ax, density
        As in :func:`poincare`.
    j, k : int
        The number of intervals before and after. ``k`` is ``j`` by default.

    Returns
    -------
    Axes

    References
    ----------
    Platiša et al. (2022), section 2.4.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = generalized([800, 820, 810, 790, 830, 815], 2, 3, ax=Figure().subplots())
    """
    j = check_integer("j", j, 1)
    k = j if k is None else check_integer("k", k, 1)
    spans = draw.runs(check_window(rr), j + k)
    points = draw.whole(np.column_stack([spans[:, :j].sum(axis=1), spans[:, j:].sum(axis=1)]))
    if j == k:
        x = y = draw.view(points)
    else:
        x, y = draw.view(points[:, 0]), draw.view(points[:, 1])
    ax = axes(ax)
    draw.frame(ax, x, y, f"Sum of {j} before a beat (ms)", f"Sum of {k} after it (ms)")
    return _correlated(ax, points, j + k, density, ellipse=j == k)


def poincare_3d(rr: Any, *, ax: Axes | None = None, limits: Limits | None = None) -> Axes:
    """Plot each three successive intervals as a point in space, with its shadow on the floor.

    Colour repeats the height, and the shadow is the ordinary Poincaré plot. Of a long recording,
    20,000 evenly spaced points are drawn.

    Parameters
    ----------
    rr, limits
        As in :func:`poincare`.
    ax : Axes, optional
        With ``projection="3d"``.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = poincare_3d([800, 820, 810, 790], ax=Figure().add_subplot(projection="3d"))
    """
    if ax is not None and ax.name != "3d":
        raise ValueError('ax must be 3-D: make it with figure.add_subplot(projection="3d").')
    points = draw.whole(draw.runs(check_window(rr), 3))
    span = low, high = draw.view(points, limits)
    shown = points[((points >= low) & (points <= high)).all(axis=1)]
    if len(shown) > _MOST_IN_3D:
        shown = shown[np.linspace(0, len(shown) - 1, _MOST_IN_3D).astype(int)]
    space: Any = axes(ax, projection="3d")
    draw.dots(
        space, np.column_stack([shown[:, :2], np.full(len(shown), low)]), "#C4C4C4", len(shown)
    )
    # Colour by height gives the depth that a flat picture lacks.
    size = draw.dot_size(len(shown)) ** 2
    marks = {"s": size, "linewidth": 0, "depthshade": False, "rasterized": len(shown) > 1000}
    space.scatter(*shown.T, c=shown[:, 2], cmap="viridis", alpha=0.7, zorder=3, **marks)
    space.computed_zorder = False
    space.plot(span, span, span, color=GREY, linewidth=0.7, linestyle=(0, (5, 4)))
    space.set(xlim=span, ylim=span, zlim=span)
    for offset, axis in enumerate((space.xaxis, space.yaxis, space.zaxis)):
        axis.set_label_text(interval_label(offset, rr))
        axis.labelpad = 2
        axis.set_pane_color((1, 1, 1, 0))
        axis.get_major_locator().set_params(nbins=5, prune="both")
    space.tick_params(labelsize="small", pad=0)
    space.tick_params(axis="z", pad=4)
    space.zaxis.labelpad = 7
    space.view_init(elev=20, azim=-62)
    # Layout engines do not see the z label, so leave it room.
    space.set_box_aspect((1, 1, 1), zoom=0.8)
    if len(shown) < len(points) or not len(points):
        note = f"{len(shown):,} of {len(points):,} points"
        space.text2D(0, 0.95, note, transform=space.transAxes, fontsize="small")
    return space


def _correlated(ax: Axes, points: Floats, span: int, density: bool | None, ellipse: bool) -> Axes:
    if not len(points):
        return say_empty(ax, f"No {span} successive intervals")
    draw.cloud(ax, points, density)
    label = draw.amount(len(points), "point")
    if points.std(axis=0).min() > TIE:
        label += f", r = {np.asarray(np.corrcoef(points.T))[0, 1]:.2f}".replace("-", "−")
    handles = [draw.key(label, KEPT)]
    if ellipse and len(points) > 1:
        handles += _ellipse(ax, points)
    legend(ax, handles, draw.emptiest_corner(ax, points))
    draw.note_outside(ax, draw.count_outside(points, ax.get_xlim(), ax.get_ylim()))
    return ax


def _ellipse(ax: Axes, points: Floats) -> list[Line2D]:
    """Draw the ellipse and its half-axes, and return their legend entries."""
    centre = points.mean(axis=0)
    across, along = np.array([[-1, 1], [1, 1]]) / np.sqrt(2)
    sd1, sd2 = (np.std(points @ direction, ddof=1) for direction in (across, along))
    pen: dict[str, Any] = {"color": "black", "linewidth": 1.1, "path_effects": HALO, "zorder": 4}
    ax.add_patch(Ellipse(tuple(centre), 2 * sd2, 2 * sd1, angle=45, fill=False, **pen))
    half_axes = {"SD1": (sd1, across, "-"), "SD2": (sd2, along, (0, (2.5, 1)))}
    return [
        ax.plot(
            *np.column_stack([centre, centre + sd * direction]),
            linestyle=style,
            label=f"{name} {sd:.1f} ms",
            **pen,
        )[0]
        for name, (sd, direction, style) in half_axes.items()
    ]


# --- The plot coloured by cluster ---

_NAMED = 5
_NOISE = "#999999"


def clusters(
    rr: Any, *, ax: Axes | None = None, limits: Limits | None = None, **parameters: Any
) -> Axes:
    """Plot the clusters that ensemble DBSCAN finds among the points of an unfiltered series.

    The five largest get a colour and a number each, the others share black, and noise is drawn
    as grey crosses.

    Parameters
    ----------
    rr, ax, limits
        As in :func:`poincare`.
    **parameters
        Those of :class:`ClusterIndices`.

    Returns
    -------
    Axes

    References
    ----------
    Hörtenhuber (2013), section 3.2.1.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> rr = [800, 805, 810, 805, 800, 500, 1100] * 5
    >>> ax = clusters(rr, eps_range=(10, 20), ax=Figure().subplots())
    """
    series = check_window(rr)
    labels = cluster_labels(series, **parameters)
    points, labels = draw.runs(series, 2)[labels >= -1], labels[labels >= -1]
    span = draw.view(points, limits)
    ax = axes(ax)
    draw.frame(ax, span, span, interval_label(0, rr), interval_label(1, rr))
    if not len(points):
        return say_empty(ax, "No points to cluster")
    if len(points) > draw.MANY:
        points = draw.dithered(points, draw.sampling_step(points))
    groups = [
        *((str(label + 1), labels == label, COLOURS[label], "o") for label in range(_NAMED)),
        (f"{labels.max() + 1 - _NAMED} more", labels >= _NAMED, "black", "o"),
        ("noise", labels == -1, _NOISE, "x"),
    ]
    handles = []
    for position, (name, members, colour, marker) in enumerate(groups):
        if size := int(members.sum()):
            # A small cluster in a long recording needs larger dots to be seen.
            draw.dots(ax, points[members], colour, min(len(points), 20 * size), marker)
            handles.append(draw.key(f"{name} (n = {size:,})", colour, marker))
            if position < _NAMED:
                _number(ax, name, np.median(points[members], axis=0))
    legend(ax, handles, draw.emptiest_corner(ax, points))
    draw.note_outside(ax, draw.count_outside(points, span))
    return ax


def _number(ax: Axes, name: str, centre: Any) -> None:
    """Write a cluster's number beside it, for readers who cannot tell the colours apart."""
    ax.annotate(
        name,
        tuple(centre),
        (-9, 7),
        textcoords="offset points",
        ha="center",
        fontweight="bold",
        fontsize="small",
        path_effects=HALO,
    )


# --- Plots made of cells ---

_MOST_GRID_LINES = 50


def gridded(rr: Any, n: int = 25, *, ax: Axes | None = None) -> Axes:
    """Plot the counts of an ``n`` × ``n`` grid over the Poincaré plot, with its GDR and GDE.

    The grid spans the range of the points, as in :class:`GridIndices`, so filter ``rr`` first.

    Parameters
    ----------
    rr : Recording or array-like of shape (n_beats,)
        Intervals in ms.
    n : int, default=25
        Cells along each axis.
    ax : Axes, optional

    Returns
    -------
    Axes

    References
    ----------
    Yan et al. (2019), section 2.1.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = gridded([800, 820, 810, 790, 830, 815], n=5, ax=Figure().subplots())
    """
    series = check_window(rr)
    counts, points = gridded_plot(series, n), draw.whole(draw.runs(series, 2))
    span = (points.min(), points.max()) if counts.any() else (0, 1)
    ax = axes(ax)
    draw.frame(ax, span, span, interval_label(0, rr), interval_label(1, rr))
    if not counts.any():
        return say_empty(ax, "No range to lay a grid over")
    image = ax.imshow(
        np.ma.masked_equal(counts.T, 0),
        cmap=DENSITY,
        norm=count_scale(counts),
        extent=(*span, *span),
        origin="lower",
        interpolation="nearest",
    )
    count_bar(ax, image, "Points per cell")
    if n <= _MOST_GRID_LINES:
        for lines in (ax.hlines, ax.vlines):
            lines(np.linspace(span[0], span[1], n + 1), *span, color="#DDDDDD", linewidth=0.4)
    found = GridIndices(n).set_output(transform="pandas").transform([series]).iloc[0]
    label = f"{n} × {n} cells\nGDR {found['gdr']:.3g}\nGDE {found['gde']:.2f}"
    legend(ax, [draw.key(label, KEPT, "s")], draw.emptiest_corner(ax, points))
    return ax


def generalized_map(rr: Any, max_order: int = 50, *, ax: Axes | None = None) -> Axes:
    """Plot the correlation r(j,k) of the sums before and after a beat, with its local maxima.

    Parameters
    ----------
    rr : Recording or array-like of shape (n_beats,)
        Intervals in ms.
    max_order : int, default=50
        The greatest j and k.
    ax : Axes, optional

    Returns
    -------
    Axes

    References
    ----------
    Platiša et al. (2022), section 2.4.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = generalized_map([800, 820, 810, 790, 830] * 9, 4, ax=Figure().subplots())
    """
    r, span = generalized_correlations(rr, max_order), (0.5, max_order + 0.5)
    ax = axes(ax)
    draw.frame(ax, span, span, "j (intervals before the beat)", "k (intervals after the beat)")
    if np.isnan(r).all():
        return say_empty(ax, "Too few beats in a row")
    image = ax.imshow(
        r.T,
        cmap=DIVERGING,
        vmin=-1,
        vmax=1,
        extent=(*span, *span),
        origin="lower",
        interpolation="nearest",
    )
    colour_bar(ax, image, "Pearson's r")
    maxima = generalized_maxima(r).astype(float)
    if len(maxima):
        dots = ax.scatter(
            maxima[:, 0], maxima[:, 1], s=14, c="black", edgecolors="white", linewidths=0.6
        )
        dots.set_label("local maxima")
        legend(ax, [dots], draw.emptiest_corner(ax, maxima))
    return ax
