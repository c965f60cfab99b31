"""Studies, comparisons, evaluations, and the overview of one recording."""

from .comparison import Comparison, ComparisonSettings
from .evaluation import Evaluation
from .overview import RecordingOverview
from .study import Study, StudySettings

__all__ = [
    "Comparison",
    "ComparisonSettings",
    "Evaluation",
    "RecordingOverview",
    "Study",
    "StudySettings",
]
