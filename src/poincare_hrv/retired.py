"""Functions of release 0.1.0 that the package itself no longer needs.

``compatibility`` answers their old paths from here, so that programs which call them still work.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from .analysis.study.settings import StudySettings
from .analysis.study.study import Study, admit_to_study
from .cohort.cohort import Cohort, select_windows
from .core.recording import Recording
from .report import study as page
from .report.folder import check_folder
from .report.rendering import FigureFiles


def label_windows(recordings: Sequence[Recording], settings: StudySettings) -> Cohort:
    """Cut and label the windows of a study."""
    return select_windows(recordings, settings, partial(admit_to_study, settings=settings))


def check_writable(folder: Path) -> None:
    """Refuse a folder that a study's results cannot go into."""
    check_folder(folder, "study")


def roc(study: Study, level: str) -> str:
    """Return the ROC curves as a data URI."""
    return FigureFiles().add("roc", page.draw_roc(study.predictions, study.model.classes, level))


def boxes(study: Study, feature: str) -> str:
    """Return one feature's box plots as a data URI."""
    return FigureFiles().add("boxes", page.draw_feature(study, feature))


def correlations(study: Study, features: list[str]) -> str | None:
    """Return the map of correlations as a data URI, if there are several features."""
    if len(features) < 2:
        return None
    return FigureFiles().add("correlations", page.draw_correlations(study, features))


def search_surface(study: Study) -> str | None:
    """Return the scores of the search as a data URI, if there was one."""
    return None if study.search.empty else FigureFiles().add("search", page.draw_search(study))
