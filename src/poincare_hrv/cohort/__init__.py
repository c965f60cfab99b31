"""From a source to a checked cohort: manifests, subjects, labels, windows and features."""

from .checks import StudyWarning
from .edits import apply_edits
from .events import split_by_events
from .manifest import read_manifest
from .settings import MeasurementSettings
from .sources import Inputs, gather_inputs

__all__ = [
    "Inputs",
    "MeasurementSettings",
    "StudyWarning",
    "apply_edits",
    "gather_inputs",
    "read_manifest",
    "split_by_events",
]
