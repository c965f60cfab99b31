"""Where the modules and names of earlier releases live now.

Programs import them, and pickles and saved models spell them out, so each keeps working. An old
module path gives the very module that replaced it.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: Old module: new module.
MOVED_MODULES = {
    "cli.streaming": "workflows.tables",
    "core.base": "core.transformer",
    "core.cells": "algorithms.cells",
    "core.dbscan": "algorithms.edbscan",
    "core.edbscan": "algorithms.edbscan",
    "core.kdtree": "algorithms.kdtree",
    "core.matching": "algorithms.matching",
    "core.order": "core.points",
    "datasets.cache": "datasets.physionet",
    "datasets.cohort": "datasets.simulation",
    "datasets.databases": "datasets.physionet",
    "datasets.download": "datasets.physionet",
    "datasets.folder": "datasets.physionet",
    "datasets.heart": "datasets.simulation",
    "datasets.signals": "datasets.simulation",
    "extraction.cleaning": "analysis.overview",
    "extraction.overview": "analysis.overview",
    "extraction.recording_features": "extraction.estimators",
    "extraction.windowed": "extraction.estimators",
    "filters.base_filter": "filters.base",
    "filters.catalogue": "filters",
    "indices.family_union": "indices.union",
    "indices.missing": "indices.union",
    "indices.range_index": "indices.range",
    "io.assembly": "io.audit",
    "io.cells": "io.text.numbers",
    "io.columns": "io.table.columns",
    "io.delimited": "io.text.delimited",
    "io.dropouts": "io.table.dropouts",
    "io.ecg": "io.signal_files",
    "io.ecg.beat_file": "io.signal_files.recording",
    "io.ecg.ecg_reader": "io.signal_files.reader",
    "io.ecg.losses": "io.signal_files.recording",
    "io.fit": "io.formats.fit",
    "io.flags": "io.table.columns",
    "io.formats.wfdb_annotations": "io.formats.wfdb",
    "io.layout": "io.table.layout",
    "io.names": "io.text.names",
    "io.options": "io.source",
    "io.sections": "io.formats.text",
    "io.subjects": "io.table.recordings",
    "io.tables": "io.text_table",
    "io.tabular": "io.table.recordings",
    "io.units": "io.table.units",
    "io.waves": "signals.waves",
    "io.wfdb_annotations": "io.formats.wfdb",
    "io.workbook": "io.formats.workbook",
    "models.covariate_encoder": "core.covariates",
    "models.model_file": "models.storage.files",
    "models.normal_scores": "models.learner",
    "models.plain_forest": "models.predictors",
    "models.training_profile": "models.cautions",
    "plot.clustered": "plot.poincare_plots",
    "plot.feature_tables": "plot.features",
    "plot.maps": "plot.poincare_plots",
    "plot.over_time": "plot.time_series",
    "plot.power": "plot.time_series",
    "plot.scatter": "plot.poincare_plots",
    "plot.strips": "plot.ecg",
    "preprocessing.base_preprocessor": "preprocessing.base",
    "preprocessing.requantize": "preprocessing.resolution",
    "report.figures": "report.study",
    "report.page": "report.study",
    "report.run": "workflows.study",
    "report.tables": "report.study",
    "selection.base": "selection.wilcoxon",
    "selection.links": "selection.spearman",
    "selection.samples": "selection.design",
    "selection.short_list": "selection.spearman",
    "selection.significance": "selection.rank_tests",
    "study.cohort": "cohort.cohort",
    "study.comparison_results": "analysis.comparison.comparison",
    "study.comparison_settings": "analysis.comparison.settings",
    "study.cross_validation": "analysis.study.cross_validation",
    "study.evaluation": "analysis.evaluation",
    "study.extraction": "extraction.extractor",
    "study.feature_store": "cohort.features",
    "study.folds": "analysis.folds",
    "study.learner": "analysis.study.learner",
    "study.manifest": "cohort.manifest",
    "study.metrics": "analysis.metrics",
    "study.model": "models.model",
    "study.model_file": "models.storage.files",
    "study.normal_scores": "models.learner",
    "study.parallel": "core.parallel",
    "study.plain_forest": "models.predictors",
    "study.preparation": "cohort.checks",
    "study.results": "analysis.study.study",
    "study.settings": "analysis.study.settings",
    "study.study": "analysis.study.study",
    "study.subject_table": "analysis.comparison.subjects",
    "study.versions": "core.versions",
    "workflows.comparison_workflow": "workflows.comparison",
    "workflows.evaluation_workflow": "workflows.evaluation",
    "workflows.inputs": "cohort.sources",
    "workflows.recording_workflow": "workflows.recording",
    "workflows.study_workflow": "workflows.study",
}

#: A name that left a module, under that module's present path: where it is now.
MOVED_NAMES = {
    "analysis.study.learner.balanced_weights": "core.windows.balanced_weights",
    "analysis.study.learner.chosen_features": "models.learner.chosen_features",
    "analysis.study.settings.DEFAULT_BEATS": "cohort.settings.DEFAULT_BEATS",
    "analysis.study.study.StudyWarning": "cohort.checks.StudyWarning",
    "cohort.cohort.FEWEST_INTERVALS": "core.windows.FEWEST_INTERVALS",
    "cohort.cohort.label_windows": "retired.label_windows",
    "indices.spectral.Band": "indices.bands.Band",
    "io.audit.places": "io.errors.places",
    "io.source.SECONDS_PER": "core.spellings.SECONDS_PER",
    "io.table.columns.Column": "io.table.columns.TableColumn",
    "io.table.units.RAW_SIGNAL": "io.audit.RAW_SIGNAL",
    "io.text.decode": "io.text.encodings.decode",
    "io.text.names.UNITS": "io.text.units.UNITS",
    "io.text.names.unit_of": "io.text.units.unit_of",
    "io.text.numbers.is_time": "io.text.clocks.is_time",
    "io.text.numbers.parse_times": "io.text.clocks.parse_times",
    "models.model.prediction_columns": "models.learner.prediction_columns",
    "models.predictors.PlainRegressionForest": "models.predictors.PlainForest",
    "report.folder.check_writable": "retired.check_writable",
    "report.folder.write_results": "workflows.study.write_results",
    "report.run_study": "workflows.run_study",
    "report.study.boxes": "retired.boxes",
    "report.study.correlations": "retired.correlations",
    "report.study.roc": "retired.roc",
    "report.study.search_surface": "retired.search_surface",
    "report.study.setting_text": "report.rendering.setting_text",
    "study.Model": "models.Model",
    "study.ModelFileError": "models.ModelFileError",
    "study.Study": "analysis.study.study.Study",
    "study.StudySettings": "analysis.study.settings.StudySettings",
    "study.StudyWarning": "cohort.checks.StudyWarning",
    "study.extract_features": "extraction.extract_features",
    "study.load_model": "models.load_model",
    "study.read_manifest": "cohort.manifest.read_manifest",
    "study.save_model": "models.save_model",
}


#: A package that is gone, and whose names went to several places.
DISSOLVED = "study"

_PREFIX = f"{__package__}."
_LOST_SOMETHING = {old.rpartition(".")[0] for old in (*MOVED_MODULES, *MOVED_NAMES)}


def install() -> None:
    """Let ``import`` find the old paths."""
    sys.meta_path.insert(0, _Finder())


def _moved_attribute(module: str, name: str) -> Any:
    old = f"{module}.{name}"
    if old in MOVED_MODULES:
        return import_module(_PREFIX + old)
    if old in MOVED_NAMES:
        home, _, new_name = MOVED_NAMES[old].rpartition(".")
        return getattr(import_module(_PREFIX + home), new_name)
    raise AttributeError(f"module {_PREFIX + module!r} has no attribute {name!r}")


class _Finder:
    """Answers for the modules that moved, and for those that something moved out of."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not fullname.startswith(_PREFIX):
            return None
        name = fullname.removeprefix(_PREFIX)
        if name in MOVED_MODULES:
            return ModuleSpec(fullname, _Loader(None))  # type: ignore[arg-type]
        if name == DISSOLVED:
            return ModuleSpec(fullname, _Loader(None), is_package=True)  # type: ignore[arg-type]
        if name in _LOST_SOMETHING:
            for finder in sys.meta_path:
                if not isinstance(finder, _Finder) and (spec := finder.find_spec(fullname, path)):
                    spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
                    return spec
        return None


class _Loader:
    """Swaps an old module for its successor, or runs a present one and adds what it lost."""

    def __init__(self, ordinary: Any) -> None:
        self._ordinary = ordinary

    def __getattr__(self, name: str) -> Any:  # such as get_source, for tracebacks
        return getattr(vars(self).get("_ordinary"), name)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__.removeprefix(_PREFIX)
        if name in MOVED_MODULES:
            sys.modules[module.__name__] = import_module(_PREFIX + MOVED_MODULES[name])
            return
        if name == DISSOLVED:
            places = (old.rpartition(".") for old in MOVED_NAMES)
            vars(module)["__all__"] = [lost for owner, _, lost in places if owner == name]
        else:
            self._ordinary.exec_module(module)
        vars(module)["__getattr__"] = partial(_moved_attribute, name)
