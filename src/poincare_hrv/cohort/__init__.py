"""From a source to a checked cohort: manifests, subjects, labels, windows and features."""

from .checks import StudyWarning
from .manifest import read_manifest
from .settings import MeasurementSettings
from .sources import Inputs, gather_inputs

__all__ = ["Inputs", "MeasurementSettings", "StudyWarning", "gather_inputs", "read_manifest"]
