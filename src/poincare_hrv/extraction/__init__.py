"""From recordings to tables of features, and the estimators that take whole recordings."""

from .estimators import RecordingFeatures, WindowedClassifier, WindowedRegressor
from .extractor import extract_features

__all__ = ["RecordingFeatures", "WindowedClassifier", "WindowedRegressor", "extract_features"]
