"""Index families: transformers from windows to named columns."""

# ruff: noqa: F403, F405

from .base import Column, IndexFamily
from .families import *
from .image import PoincareImage
from .union import describe_features, explain_missing, make_feature_union

__all__ = [
    "AsymmetryIndices",
    "AutoregressiveIndices",
    "ClusterIndices",
    "Column",
    "ComplexCorrelationIndices",
    "ContourIndices",
    "DFAIndices",
    "DifferenceIndices",
    "DispersionIndices",
    "DistancedIndices",
    "EllipseIndices",
    "EntropyIndices",
    "ExtentIndices",
    "FragmentationIndices",
    "GeneralizedPoincareIndices",
    "GridIndices",
    "HistogramIndices",
    "IndexFamily",
    "InertiaIndices",
    "LaggedIndices",
    "LongTermIndices",
    "MultipoleIndices",
    "MultiscaleIndices",
    "NeighbourIndices",
    "OccurrenceIndices",
    "PoincareImage",
    "RangeIndices",
    "RateIndices",
    "RecurrenceIndices",
    "RunIndices",
    "SegmentedIndices",
    "SpectralIndices",
    "TimeDomainIndices",
    "VarianceAsymmetryIndices",
    "WelchIndices",
    "autoregressive_spectrum",
    "cluster_labels",
    "contour_profile",
    "describe_features",
    "explain_missing",
    "generalized_correlations",
    "generalized_maxima",
    "gridded_plot",
    "make_feature_union",
    "welch_spectrum",
]
