"""Recordings, windows, the input check and what every estimator shares."""

from .compiled import kernel
from .leakage import LeakageWarning
from .recording import Flag, Recording
from .validation import UnitWarning
from .windows import Windows, make_windows

__all__ = [
    "Flag",
    "LeakageWarning",
    "Recording",
    "UnitWarning",
    "Windows",
    "kernel",
    "make_windows",
]
