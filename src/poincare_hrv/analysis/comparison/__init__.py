"""Which indices differ between classes or follow a target, and which say the same."""

from .comparison import Comparison
from .settings import ComparisonSettings

__all__ = ["Comparison", "ComparisonSettings"]
