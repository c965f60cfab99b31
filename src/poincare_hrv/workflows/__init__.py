"""One function for each job: gather the recordings, analyse them, and write the results."""

from .comparison import run_comparison
from .evaluation import evaluate_model
from .quality import check_quality
from .recording import report_recording
from .study import run_study

__all__ = ["check_quality", "evaluate_model", "report_recording", "run_comparison", "run_study"]
