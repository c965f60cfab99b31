"""More lines of the tables in ``compatibility``."""

MOVED_MODULES: dict[str, str] = {
    "core.dbscan": "algorithms.edbscan",
    "core.edbscan": "algorithms.edbscan",
    "core.order": "core.points",
    "datasets.cache": "datasets.physionet",
    "datasets.databases": "datasets.physionet",
    "datasets.distortion": "datasets.simulation",
    "datasets.download": "datasets.physionet",
    "datasets.folder": "datasets.physionet",
    "datasets.heart": "datasets.simulation",
    "datasets.signals": "datasets.simulation",
    "filters.base_filter": "filters.base",
    "filters.catalogue": "filters",
    "indices.family_union": "indices.union",
    "indices.missing": "indices.union",
    "indices.range_index": "indices.range",
    "plot.clustered": "plot.poincare_plots",
    "plot.feature_tables": "plot.features",
    "plot.maps": "plot.poincare_plots",
    "plot.over_time": "plot.time_series",
    "plot.power": "plot.time_series",
    "plot.scatter": "plot.poincare_plots",
    "plot.strips": "plot.ecg",
    "preprocessing.base_preprocessor": "preprocessing.base",
    "preprocessing.requantize": "preprocessing.resolution",
    "selection.base": "selection.wilcoxon",
    "selection.contrasts": "selection.comparison",
    "selection.links": "selection.spearman",
    "selection.samples": "selection.design",
    "selection.short_list": "selection.spearman",
    "selection.significance": "selection.rank_tests",
}
MOVED_NAMES: dict[str, str] = {}
#: Modules that have their names of release 0.1.0 again.
RESTORED_MODULES = ("filters.base", "plot.features")
