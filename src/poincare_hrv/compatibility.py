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

from . import moved_io, moved_methods

#: Old module: new module.
MOVED_MODULES = {
    "core.base": "core.transformer",
    "core.cells": "algorithms.cells",
    "core.dbscan": "algorithms.dbscan",
    "core.edbscan": "algorithms.ensemble_dbscan",
    "core.kdtree": "algorithms.kdtree",
    "core.matching": "algorithms.matching",
    "datasets.cohort": "datasets.simulation",
    "datasets.folder": "datasets.local_files",
    "filters.base": "filters.base_filter",
    "io.cells": "io.table.cell_values",
    "io.columns": "io.table.columns",
    "io.delimited": "io.formats.delimited",
    "io.dropouts": "io.table.dropouts",
    "io.fit": "io.formats.fit",
    "io.flags": "io.table.flags",
    "io.layout": "io.table.layout",
    "io.names": "io.table.names",
    "io.options": "io.read_options",
    "io.sections": "io.formats.sections",
    "io.subjects": "io.table.subjects",
    "io.tables": "io.text_table",
    "io.tabular": "io.table.conversion",
    "io.units": "io.table.units",
    "io.waves": "io.table.waves",
    "io.wfdb_annotations": "io.formats.wfdb_annotations",
    "io.workbook": "io.formats.workbook",
    "plot.features": "plot.feature_tables",
    "report.figures": "report.study_figures",
    "report.folder": "workflows.results_folder",
    "report.run": "workflows.study_workflow",
    "report.tables": "report.study_tables",
    "selection.base": "selection.selector",
    "study.extraction": "extraction.extractor",
    "study.model": "models.model",
    "study.model_file": "models.storage.files",
    "models.model_file": "models.storage.files",
    "models.plain_forest": "models.predictors",
    "study.normal_scores": "models.normal_scores",
    "study.parallel": "core.parallel",
    "study.plain_forest": "models.predictors",
    "study.study": "study.results",
    "study.versions": "models.versions",
}

#: A name that left a module, under that module's present path: where it is now.
MOVED_NAMES = {
    "io.formats.wfdb_annotations.is_header": "io.formats.wfdb_header.is_header",
    "io.table.columns.Column": "io.table.columns.TableColumn",
    "models.predictors.PlainRegressionForest": "models.predictors.PlainForest",
    "report.run_study": "workflows.run_study",
    "study.Model": "models.Model",
    "study.ModelFileError": "models.ModelFileError",
    "study.extract_features": "extraction.extract_features",
    "study.learner.chosen_features": "models.outputs.chosen_features",
    "study.cohort.FEWEST_INTERVALS": "extraction.extractor.FEWEST_INTERVALS",
    "study.load_model": "models.load_model",
    "study.results.StudyWarning": "study.preparation.StudyWarning",
    "study.results.conduct_study": "study.conduct.conduct_study",
    "study.save_model": "models.save_model",
}

MOVED_MODULES |= moved_io.MOVED_MODULES | moved_methods.MOVED_MODULES
MOVED_NAMES |= moved_io.MOVED_NAMES | moved_methods.MOVED_NAMES
for _restored in moved_methods.RESTORED_MODULES:
    MOVED_MODULES.pop(_restored)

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
        if self._ordinary is None:
            sys.modules[module.__name__] = import_module(_PREFIX + MOVED_MODULES[name])
        else:
            self._ordinary.exec_module(module)
            vars(module)["__getattr__"] = partial(_moved_attribute, name)
