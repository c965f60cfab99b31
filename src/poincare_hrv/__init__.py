"""Poincaré-plot analysis of RR intervals, as scikit-learn estimators.

A batch of windows is a 2-D float array in milliseconds in which NaN means "no usable interval
here". Filters only ever turn intervals into NaN, and no index reaches across one.
"""

# ruff: noqa: F405

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import compatibility

__version__ = "0.3.0"

# The packages behind ``__all__``. Its names load on first use,
# so that `poincare-hrv --help` does not wait for scikit-learn.
_EXPORTING = (
    "core",
    "filters",
    "preprocessing",
    "indices",
    "io",
    "selection",
    "extraction",
    "models",
    "cohort",
    "analysis",
    "workflows",
)
_SUBPACKAGES = (*_EXPORTING, "cli", "datasets", "plot", "report", "study")

__all__ = [
    "AdaptiveFilter",
    "AnnotationFilter",
    "AsymmetryIndices",
    "AutoregressiveIndices",
    "BaseFilter",
    "BasePreprocessor",
    "ClusterIndices",
    "Column",
    "Comparison",
    "ComparisonSettings",
    "ComplexCorrelationIndices",
    "ContourIndices",
    "DFAIndices",
    "Design",
    "Detrend",
    "DifferenceIndices",
    "DispersionIndices",
    "DistancedIndices",
    "EDBSCANFilter",
    "EllipseIndices",
    "EntropyIndices",
    "Evaluation",
    "ExtentIndices",
    "Flag",
    "FragmentationIndices",
    "GeneralizedPoincareIndices",
    "GridIndices",
    "HistogramIndices",
    "IndexFamily",
    "InertiaIndices",
    "Inputs",
    "KeepFirstPoints",
    "LaggedIndices",
    "LeakageWarning",
    "LongTermIndices",
    "MeasurementSettings",
    "Model",
    "ModelFileError",
    "MultipoleIndices",
    "MultiscaleIndices",
    "NeighbourIndices",
    "NothingPassedWarning",
    "OccurrenceIndices",
    "OverlapWarning",
    "PoincareImage",
    "QuotientFilter",
    "RRFileError",
    "RRFileWarning",
    "RangeIndices",
    "RateIndices",
    "Recording",
    "RecordingFeatures",
    "RecordingOverview",
    "RecurrenceIndices",
    "Requantize",
    "RunIndices",
    "SegmentedIndices",
    "SpearmanPruner",
    "SpectralIndices",
    "SquareFilter",
    "Study",
    "StudySettings",
    "StudyWarning",
    "TimeDomainIndices",
    "UnitWarning",
    "VarianceAsymmetryIndices",
    "WelchIndices",
    "WilcoxonSelector",
    "WindowedClassifier",
    "WindowedRegressor",
    "Windows",
    "apply_edits",
    "autoregressive_spectrum",
    "check_quality",
    "cluster_labels",
    "compare_groups",
    "contour_profile",
    "describe_ecg",
    "describe_features",
    "estimate_fs",
    "evaluate_model",
    "explain_missing",
    "extract_features",
    "from_ecg",
    "from_peaks",
    "from_ppg",
    "from_table",
    "gather_inputs",
    "generalized_correlations",
    "generalized_maxima",
    "gridded_plot",
    "kernel",
    "load_model",
    "make_feature_union",
    "make_windows",
    "read_manifest",
    "read_recordings",
    "read_rr",
    "read_wfdb",
    "recognise_design",
    "report_recording",
    "run_comparison",
    "run_study",
    "save_model",
    "shortlist_features",
    "spearman_links",
    "split_by_events",
    "welch_spectrum",
    "write_beats",
]

compatibility.install()


def __dir__() -> list[str]:
    return __all__


if TYPE_CHECKING:
    from .analysis import *  # noqa: F403
    from .cohort import *  # noqa: F403
    from .core import *  # noqa: F403
    from .extraction import *  # noqa: F403
    from .filters import *  # noqa: F403
    from .indices import *  # noqa: F403
    from .io import *  # noqa: F403
    from .models import *  # noqa: F403
    from .preprocessing import *  # noqa: F403
    from .selection import *  # noqa: F403
    from .workflows import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        if name in _SUBPACKAGES:
            return import_module(f".{name}", __name__)
        if name in __all__:
            for each in _EXPORTING:
                if name in (package := import_module(f".{each}", __name__)).__all__:
                    return getattr(package, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
