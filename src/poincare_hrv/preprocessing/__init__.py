"""Preprocessors: transformers that change values, and never which of them are NaN.

The ``key`` of one that ``__all__`` lists goes wherever a filter's does.
"""

from .base import BasePreprocessor
from .detrend import Detrend
from .resolution import Requantize, estimate_fs

__all__ = ["BasePreprocessor", "Detrend", "Requantize", "estimate_fs"]
