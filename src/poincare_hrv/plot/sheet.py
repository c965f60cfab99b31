"""Several figures of one recording on one page."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.arrays import Floats
from ..core.parameters import check_choice
from ..core.recording import Recording
from ..indices.cluster import ClusterIndices
from ..indices.welch import WelchIndices
from .poincare_plots import (
    clusters,
    generalized,
    generalized_map,
    gridded,
    lagged,
    poincare,
    poincare_3d,
)
from .style import literal
from .time_series import ellipse_path, spectrum, tachogram

#: Each figure's function and its title.
KINDS: dict[str, tuple[Callable[..., Axes], str]] = {
    "tachogram": (tachogram, "Tachogram"),
    "poincare": (poincare, "Poincaré plot"),
    "clusters": (clusters, "Clusters, unfiltered"),
    "gridded": (gridded, "Gridded plot"),
    "poincare_3d": (poincare_3d, "Three successive intervals"),
    "lagged": (lagged, "Lagged plot"),
    "generalized": (generalized, "Generalized plot"),
    "generalized_map": (generalized_map, "Correlation of sums"),
    "ellipse_path": (ellipse_path, "Sliding window"),
    "spectrum": (spectrum, "Spectrum"),
}
# In inches.
_PANEL_WIDTH, _PANEL_HEIGHT, _STRIP_HEIGHT, _STRIP_WIDTH = 4.7, 4.2, 2.7, 9.0


def sheet(
    recording: Recording,
    kept: Floats,
    kinds: Sequence[str],
    params: Mapping[str, Any],
    title: str,
) -> Figure:
    """Lay out the tachogram as a strip on top, and the other kinds in rows beneath it.

    ``params`` holds the figures' own parameters, named as in ``{"lagged__lag": 5}``.
    """
    options = _options(kinds, params)
    panels = [kind for kind in options if kind != "tachogram"]
    rows = math.ceil(len(panels) / 4)
    columns = math.ceil(len(panels) / rows) if rows else 1
    heights, width, first_panel = [_PANEL_HEIGHT] * rows, _PANEL_WIDTH * columns + 0.4, 0
    if "tachogram" in options:
        heights, width, first_panel = [_STRIP_HEIGHT, *heights], max(width, _STRIP_WIDTH), columns
    figure = Figure((width, sum(heights) + 0.4), layout="constrained")
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    places = {kind: grid[first_panel + number] for number, kind in enumerate(panels)}
    for kind, chosen in options.items():
        function, name = KINDS[kind]
        projection = "3d" if function is poincare_3d else None
        ax = figure.add_subplot(places.get(kind, grid[0, :]), projection=projection)
        if "kept" in inspect.signature(function).parameters:
            function(recording, kept, ax=ax, **chosen)
        else:
            function(recording if function is clusters else kept, ax=ax, **chosen)
        if len(options) > 1:
            ax.set_title(name, loc="left", fontsize="medium")
    figure.suptitle(literal(title))
    return figure


def _options(kinds: Sequence[str], params: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    options: dict[str, dict[str, Any]] = {kind: {} for kind in kinds}
    for kind in options:
        check_choice("kind", kind, KINDS)
    for full_name, value in params.items():
        kind, _, name = full_name.partition("__")
        if kind not in options:
            raise ValueError(
                f"{kind!r} is neither a chosen filter nor a chosen figure ({', '.join(options)})."
            )
        allowed = _parameters(KINDS[kind][0])
        if name not in allowed:
            raise ValueError(
                f"{kind} has no parameter {name!r}. Its parameters: {', '.join(allowed)}."
            )
        options[kind][name] = value
    return options


def _parameters(function: Callable[..., Axes]) -> list[str]:
    names = list(inspect.signature(function).parameters)
    if function is clusters:
        names += ClusterIndices().get_params()
    if function is spectrum:
        names += WelchIndices().get_params()
    return [name for name in names if name not in ("rr", "kept", "ax", "parameters")]
