"""A classifier or regressor, cross-validated by subject."""

from .settings import StudySettings
from .study import Study

__all__ = ["Study", "StudySettings"]
