"""Figures. Each function draws on ``ax``, or on a new pyplot figure, and returns the axes.

With ``ax`` given, pyplot is not needed. No function changes matplotlib's settings.
"""

from .ecg import ecg_strips
from .features import correlation_map, group_boxes, spearman_graph
from .poincare_plots import (
    clusters,
    generalized,
    generalized_map,
    gridded,
    lagged,
    poincare,
    poincare_3d,
)
from .time_series import ellipse_path, spectrum, tachogram

__all__ = [
    "clusters",
    "correlation_map",
    "ecg_strips",
    "ellipse_path",
    "generalized",
    "generalized_map",
    "gridded",
    "group_boxes",
    "lagged",
    "poincare",
    "poincare_3d",
    "spearman_graph",
    "spectrum",
    "tachogram",
]
