"""Filters: transformers that turn unwanted intervals into NaN and change nothing else.

One that ``__all__`` lists is known to the command line by its ``key``, and covered by the common
tests.
"""

from .adaptive import AdaptiveFilter
from .annotation import AnnotationFilter
from .base import BaseFilter
from .edbscan import EDBSCANFilter
from .keep_first import KeepFirstPoints
from .quotient import QuotientFilter
from .square import SquareFilter

__all__ = [
    "AdaptiveFilter",
    "AnnotationFilter",
    "BaseFilter",
    "EDBSCANFilter",
    "KeepFirstPoints",
    "QuotientFilter",
    "SquareFilter",
]

#: Every filter by its key.
FILTERS: dict[str, type[BaseFilter]] = {
    globals()[name].key: globals()[name] for name in __all__ if name != "BaseFilter"
}
