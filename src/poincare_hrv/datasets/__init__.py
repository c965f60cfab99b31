"""Recordings to work with: PhysioNet's databases and simulated data."""

from .physionet import load_physionet
from .simulation import make_cohort, make_signals
from .tasks import load_task

__all__ = ["load_physionet", "load_task", "make_cohort", "make_signals"]
