"""Writing settings.toml: the record of a job, in its folder of results."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
from sklearn.base import BaseEstimator

from ..cohort.settings import MeasurementSettings
from ..core.spans import Span
from ..core.versions import installed_versions
from ..extraction.steps import is_built_in
from ..io.output import encodable
from ..models.storage.files import BUILT_IN
from ..report.folder import Staging

FILE_NAME = "settings.toml"
#: TOML has no None.
NOT_SET = "(not set)"
# The key of a table that stands for an object which a file cannot hold.
OBJECT = "python_object"
_HEADING = """\
# To repeat this job: poincare-hrv {job} --config settings.toml -o NEW_FOLDER
# Paths start from this file's folder. "(not set)" leaves a choice to the program, or an option off.

"""
PATHS = ("source", "model", "edits", "events", "data_home")
READING: dict[str, Any] = dict.fromkeys(("ecg", "ppg"), False)
READING |= dict.fromkeys(("unit", "column", "fs", "sheet", "encoding", "species"))
# They change no result, and so are not recorded.
UNRECORDED = ("output", "config", "cache", "n_jobs", "progress", "settings", "random_state")
STEP_LISTS = ("filters", "sinus_filters", "families")


def settings_text(
    job: str, folder: Path, settings: Mapping[str, Any], digests: Mapping[str, str]
) -> str:
    """Return the content of settings.toml, for the results in ``folder``."""
    own = {name: value for name, value in settings.items() if name not in UNRECORDED}
    own["reading"] = READING | (own.get("reading") or {})
    if not isinstance(own.get("span"), str | None):
        own["span"] = str(Span.parse(own["span"]))
    for name in own.keys() & PATHS:
        own[name] = _from_folder(own[name], folder.resolve(), name)
    record = {"job": job, "written_in": folder.resolve(), **own}
    record |= {"versions": installed_versions(), "inputs": digests}
    return _HEADING.format(job=job) + tomli_w.dumps(as_toml(record))


def filled_in(variants: Sequence[MeasurementSettings]) -> dict[str, Any]:
    """Return the steps and all their parameters, as far as these settings agree on them."""
    found = []
    for settings in variants:
        extraction = replace(settings, columns=None).extraction()
        lists = {name: getattr(extraction, name) for name in STEP_LISTS}
        params = _parameters(step for steps in lists.values() for step in steps)
        keys = {name: [_key_of(step, params) for step in steps] for name, steps in lists.items()}
        found.append((keys, params))
    keys, params = (agreed(dicts) for dicts in zip(*found, strict=True))
    return keys | {"params": params}


def _parameters(steps: Iterable[Any]) -> dict[str, Any]:
    return {f"{s.key}__{name}": value for s in steps for name, value in s.get_params().items()}


def _key_of(step: Any, params: dict[str, Any]) -> Any:
    """Return a step's key if that and ``params`` make the same step again, or else the step."""
    own = _parameters([step])
    return step.key if is_built_in(step) and agreed([own, params]).keys() == own.keys() else step


def agreed(dicts: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Return the entries that are the same in all of them."""
    return {
        name: value
        for name, value in dicts[0].items()
        if all(name in other and as_toml(other[name]) == as_toml(value) for other in dicts)
    }


def _from_folder(value: Any, folder: Path, name: str) -> Any:
    if isinstance(value, list | tuple) and all(isinstance(v, str | os.PathLike) for v in value):
        return [_from_folder(each, folder, name) for each in value]
    if not isinstance(value, str | os.PathLike):
        is_object = value is not None and not isinstance(value, bool)
        return {OBJECT: type(value).__name__} if is_object else value
    if name == "events" and not os.path.isfile(value):  # noqa: PTH113 (it is a column or an ending)
        return str(value)
    if str(value) in BUILT_IN:
        return str(value)
    path = Path(value).expanduser()
    path = path.parent.resolve() / path.name  # a linked file has its neighbours beside the link
    try:
        relative = Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()
    return relative if "/" in relative else f"./{relative}"


def as_toml(value: Any) -> Any:
    """Return a value in the types that TOML has."""
    value = value.item() if isinstance(value, np.generic) else value
    if value is None:
        return NOT_SET
    if isinstance(value, str | os.PathLike):
        return encodable(str(value))
    if isinstance(value, bool | float):
        return value
    if isinstance(value, int):
        return int(value)
    if isinstance(value, Mapping):
        if all(isinstance(key, str) for key in value):
            return {key: as_toml(each) for key, each in value.items()}
    elif isinstance(value, Iterable) and not isinstance(value, BaseEstimator):
        return [as_toml(each) for each in value]
    return {OBJECT: " ".join(repr(value).split())}


def write_record(staging: Staging, record: str | None, left_out: pd.DataFrame | None) -> None:
    """Write settings.toml, and the table of those who were left out, if anyone was."""
    if record is not None:
        staging.write_text(FILE_NAME, record)
    if left_out is not None and len(left_out):
        staging.write_table("left_out.csv", left_out)
