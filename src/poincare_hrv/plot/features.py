"""Figures of a table of features."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from ..core.arrays import Floats, Ints
from ..core.ordering import usual_order
from ..indices.union import describe_features
from .style import COLOURS, DIVERGING, GREY, axes, colour_bar, literal, say_empty

_MOST_DOTS = 300
# In points.
_SMALLEST_TYPE, _LARGEST_TYPE = 4.0, 9.0
_CELL_WITH_NUMBER = 22


def group_boxes(values: Any, labels: Any, *, ax: Axes | None = None) -> Axes:
    """Plot one feature by class: a box of the quartiles, with the values beside it as dots.

    Whiskers reach the last value within 1.5 interquartile ranges. A class of more than 300 values
    shows 300 of them, evenly spaced by rank, so that its extremes are among them.

    Parameters
    ----------
    values : Series or array-like of shape (n_samples,)
        A Series' name labels the axis, with its unit if :func:`describe_features` knows it.
        Missing values are left out.
    labels : array-like of shape (n_samples,)
        The class of each value, by position. Words such as "control" and "pre" come first, other
        classes are sorted, and a Categorical keeps its order.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> sd1 = pd.Series([41, 35, 52, 17, 22, 14], name="sd1")
    >>> group_boxes(sd1, ["young"] * 3 + ["old"] * 3, ax=Figure().subplots()).get_ylabel()
    'sd1 (ms)'
    """
    if np.ndim(values) != 1 or np.shape(labels) != np.shape(values):
        raise ValueError(
            "values and labels must be one column each, of the same length; got shapes "
            f"{np.shape(values)} and {np.shape(labels)}."
        )
    feature, classes = pd.Series(values), pd.Categorical(labels)
    if not isinstance(getattr(labels, "dtype", None), pd.CategoricalDtype):
        classes = classes.reorder_categories(usual_order(classes.categories))
    numbers = feature.to_numpy(dtype=float, na_value=np.nan)
    ax = axes(ax, (max(3.2, 1 + 0.9 * len(classes.categories)), 3.6))
    ticks = []
    for place, label in enumerate(classes.categories):
        group = np.sort(numbers[(classes.codes == place) & np.isfinite(numbers)])
        ticks.append((literal(label), f"n = {len(group):,}"))
        if len(group):
            _box(ax, group, place, COLOURS[place % len(COLOURS)])
    ax.set_ylabel(with_unit(feature.name))
    ax.spines[["top", "right"]].set_visible(False)
    if not ax.lines:
        return say_empty(ax, "No values")
    ax.set_xlim(-0.6, len(ticks) - 0.4)
    # A character is about 5 points wide.
    longest = max(len(line) for tick in ticks for line in tick)
    crowded = 5 * longest * len(ticks) > _size_in_points(ax)[0]
    slant: dict[str, Any] = {}
    if crowded:
        slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    texts = [f"{name} ({size})" if crowded else f"{name}\n{size}" for name, size in ticks]
    ax.set_xticks(range(len(ticks)), texts, fontsize="small", **slant)
    return ax


def correlation_map(features: Any, *, ax: Axes | None = None, reorder: bool = True) -> Axes:
    """Plot Spearman's correlation between all features; grey is undefined.

    Parameters
    ----------
    features : DataFrame of shape (n_samples, n_features)
        Each pair of numeric columns is compared on the rows where both have a value.
    ax : Axes, optional
        Allow 0.09 inch a column; on smaller axes, rows and columns take turns to be named. A new
        figure is made large enough.
    reorder : bool, default=True
        Put features that are alike side by side, so that redundant ones form blocks.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> table = pd.DataFrame({"sd1": [20, 35, 52], "rmssd": [28, 49, 74], "cv": [3, 1, 2]})
    >>> ax = correlation_map(table, ax=Figure().subplots())
    """
    table = pd.DataFrame(features).select_dtypes(["number", "bool"])
    n = table.shape[1]
    side = max(4.8, 2 + 0.1 * n)
    ax = axes(ax, (side + 0.8, side))
    if n == 0:
        return say_empty(ax, "No numeric columns")
    rho = table.corr(method="spearman").to_numpy()
    order = _alike_together(rho) if reorder and n > 2 else np.arange(n)
    rho = rho[np.ix_(order, order)]
    cell = min(_size_in_points(ax)) / n
    image = ax.imshow(rho, cmap=DIVERGING, vmin=-1, vmax=1, interpolation="nearest")
    colour_bar(ax, image, "Spearman's ρ", min(0.035, 12 / (cell * n))).set_ticks(
        [-1, -0.5, 0, 0.5, 1]
    )
    every = int(np.ceil(_SMALLEST_TYPE / cell))
    names = [literal(name) for name in table.columns[order]]
    size = float(np.clip(0.85 * cell * every, _SMALLEST_TYPE, _LARGEST_TYPE))
    # The map is symmetric, so where space is short the columns name what the rows leave out.
    ax.set_xticks(
        range(every // 2, n, every), names[every // 2 :: every], fontsize=size, rotation=90
    )
    ax.set_yticks(range(0, n, every), names[::every], fontsize=size)
    ax.tick_params(length=0 if every == 1 else 2, pad=2)
    ax.spines[:].set_visible(False)
    ax.grid(False)
    if cell >= _CELL_WITH_NUMBER:
        for row, column in np.argwhere(~np.isnan(rho)):
            value = rho[row, column]
            ink = "white" if abs(value) > 0.6 else "black"
            text = f"{value:z.2f}".replace("-", "−")
            ax.text(column, row, text, ha="center", va="center", color=ink, size=min(9, cell / 3.6))
    return ax


def spearman_graph(
    links: pd.DataFrame,
    names: Sequence[str] | None = None,
    *,
    bold: Collection[str] = (),
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Axes:
    """Plot features on a circle and join those that correlate, as Hörtenhuber (2013) does.

    Parameters
    ----------
    links : DataFrame
        As from :func:`spearman_links`.
    names : sequence of str, optional
        The features to show, anticlockwise. The default is all that have a link.
    bold : collection of str, default=()
        The features to emphasise.
    alpha : float, default=0.05
        A link whose ``p_adjusted`` is above this is dashed.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from poincare_hrv import spearman_links
    >>> table = pd.DataFrame({"sd1": [20, 35, 52], "rmssd": [28, 49, 74], "cv": [3, 1, 2]})
    >>> ax = spearman_graph(spearman_links(table), list(table), ax=Figure().subplots())
    """
    ends = links[["feature_a", "feature_b"]]
    names = list(pd.unique(ends.to_numpy().ravel()) if names is None else names)
    ax = axes(ax, (6, 6.3))
    if not names:
        return say_empty(ax, "No strong correlations")
    angles = pd.Series(np.linspace(0, 2 * np.pi, len(names), endpoint=False), names)
    t, kinds = np.linspace(0, 1, 30), {}
    for link in links[ends.isin(names).all(axis=1)].itertuples():
        start, stop = np.exp(1j * angles[[link.feature_a, link.feature_b]].to_numpy())
        # Bent inwards, since a straight link would graze the nodes between its ends.
        arc = (1 - t) ** 2 * start + t * (1 - t) * 0.55 * (start + stop) + t**2 * stop
        sign, colour = ("ρ < 0", COLOURS[1]) if link.rho < 0 else ("ρ > 0", COLOURS[0])
        style = "-" if link.p_adjusted <= alpha else "--"
        ax.plot(arc.real, arc.imag, color=colour, linestyle=style, linewidth=1.1)
        kinds[sign] = Line2D([], [], color=colour)
        if style == "--":
            kinds[f"p > {alpha:g}"] = Line2D([], [], color=GREY, linestyle="--")
    ax.plot(np.cos(angles), np.sin(angles), "ko", markersize=4)
    for name, angle in angles.items():
        flipped = np.cos(angle) < 0
        ax.text(
            1.05 * np.cos(angle),
            1.05 * np.sin(angle),
            literal(name),
            rotation=np.degrees(angle) + (180 if flipped else 0),
            rotation_mode="anchor",
            ha="right" if flipped else "left",
            va="center",
            fontsize="small",
            weight="bold" if name in bold else "normal",
        )
    if kinds:
        labels = sorted(kinds, reverse=True)
        handles = [kinds[label] for label in labels]
        ax.legend(handles, labels, loc="lower left", frameon=False, fontsize="small", borderpad=0)
    # Each name must end inside the axes; a character is about 4.5 points wide.
    lengths = np.array([4.5 * len(str(name)) for name in names]) / (min(_size_in_points(ax)) / 2)
    free = 1 / np.maximum(np.abs(np.cos(angles)), np.abs(np.sin(angles))) - lengths
    reach = 1.05 / np.clip(free.min(), 0.4, 0.9)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    ax.set_axis_off()
    return ax


def _box(ax: Axes, ranked: Floats, place: int, colour: str) -> None:
    pen = {"color": "#222222", "linewidth": 0.9}
    ax.boxplot(
        ranked,
        positions=[place - 0.16],
        widths=0.28,
        patch_artist=True,
        showfliers=False,
        showcaps=False,
        manage_ticks=False,
        boxprops={"facecolor": f"{colour}66", "edgecolor": pen["color"], "linewidth": 0.9},
        whiskerprops=pen,
        medianprops={**pen, "linewidth": 1.6, "solid_capstyle": "butt"},
    )
    shown = ranked[np.linspace(0, len(ranked) - 1, min(len(ranked), _MOST_DOTS)).astype(int)]
    x = place + 0.18 + np.random.default_rng(0).uniform(-0.1, 0.1, len(shown))
    ax.plot(x, shown, "o", color=colour, ms=3.5 if len(shown) < 80 else 2.2, mew=0, alpha=0.65)


def with_unit(name: Any) -> str:
    """Return an axis label for a feature."""
    if name is None:
        return ""
    unit = describe_features("all")["unit"].to_dict().get(str(name).removeprefix("sinus_"))
    return literal(f"{name} ({unit})" if unit else name)


def _size_in_points(ax: Axes) -> Floats:
    return np.array(ax.bbox.size) * 72 / ax.figure.dpi


def _alike_together(rho: Floats) -> Ints:
    distances = squareform(1 - np.abs(np.nan_to_num(rho)).clip(max=1), checks=False)
    return hierarchy.leaves_list(hierarchy.linkage(distances, "average", optimal_ordering=True))
