"""Repeating a job from its settings.toml, and saying what has changed since."""

import inspect
import os
import re
import tomllib
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from ..analysis.study.learner import belongs_to_learner
from ..cohort.settings import MeasurementSettings
from ..cohort.sources import Inputs
from ..core.notes import Message, Note, Option
from ..core.parameters import as_list
from ..core.progress import announce_notes
from ..core.versions import LIBRARIES, installed_versions
from ..models.storage.files import BUILT_IN
from .record import (
    FILE_NAME,
    NOT_SET,
    OBJECT,
    PATHS,
    READING,
    STEP_LISTS,
    UNRECORDED,
    agreed,
    as_toml,
    filled_in,
)

Job = TypeVar("Job", bound=Callable[..., Any])

# Giving the first sets the recorded values of the others aside.
_REPLACES = {
    "source": ("task", "labels", "subjects"),
    "task": ("source", "labels", "subjects"),
    "beats": ("seconds",),
    "seconds": ("beats",),
    "folds": ("folds_by", "cv"),
    "repeats": ("folds_by", "cv"),
    "folds_by": ("folds", "repeats", "cv"),
    "cv": ("folds", "repeats", "folds_by"),
    "random_state": ("seed",),
}


def repeatable(job: str, more_names: Collection[str] = ()) -> Callable[[Job], Job]:
    """Let a job's keyword ``config`` supply the arguments that the call does not give.

    ``more_names`` are the settings that the job takes as ``**keywords``.
    """

    def decorate(run: Job) -> Job:
        parameters = inspect.signature(run).parameters
        named = [name for name, each in parameters.items() if each.kind != each.VAR_KEYWORD]

        @wraps(run)
        def run_with_config(*arguments: Any, **keywords: Any) -> Any:
            if keywords.get("config") is None:
                return run(*arguments, **keywords)
            given = dict(zip(named, arguments, strict=False)) | keywords
            # The output can only be given by position after a source, so that may be a mere None.
            optional = ("model", "source", "task", "settings")
            given = {k: v for k, v in given.items() if v is not None or k not in optional}
            path = _file(keywords["config"])
            recorded = _settings_in(path, job, {*named, *more_names} - {*UNRECORDED})
            if "settings" in given:
                recorded = {k: v for k, v in recorded.items() if k not in more_names}
            return run(**_overruled(recorded, given, path))

        return cast(Job, run_with_config)

    return decorate


def _file(config: str | Path) -> Path:
    return Path(config, FILE_NAME) if Path(config).is_dir() else Path(config)


def _record(path: Path) -> dict[str, Any]:
    try:
        record = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise ValueError(f"{path} is not a valid TOML settings file: {error}.") from None
    for name in ("reading", "params", "search", "versions", "inputs"):
        if not isinstance(record.get(name, {}), dict):
            raise ValueError(f"{path}: {name} must be a table, under the heading [{name}].")
    return record


def _settings_in(path: Path, job: str, known: set[str]) -> dict[str, Any]:
    record = _record(path)
    if (theirs := record.pop("job", job)) != job:
        raise ValueError(f"{path} holds the settings of `{theirs}`, not of `{job}`.")
    first_folder = Path(str(record.pop("written_in", path.parent)))
    inputs = record.pop("inputs", {})
    _refuse_unknown(path, record.pop("versions", {}), LIBRARIES, known)
    _refuse_unknown(path, record.get("reading", {}), [*READING, "sinus"], known)
    _refuse_unknown(path, [k for k, v in inputs.items() if not _is_digest(v)], (), known)
    _refuse_unknown(path, record, known, known)
    settings = _loaded(record)
    for name in settings.keys() & PATHS:
        settings[name] = _found(settings[name], [path.parent.resolve(), first_folder], name)
    return settings


def _is_digest(value: Any) -> bool:
    return re.fullmatch("[0-9a-f]{64}", str(value)) is not None


def _refuse_unknown(
    path: Path, keys: Iterable[str], allowed: Collection[str], settings: set[str]
) -> None:
    for key in (each for each in keys if each not in allowed):
        cure = "Remove it."
        if key in settings:
            cure = "Move it above the first heading in square brackets."
        elif alike := get_close_matches(key, [*allowed, *settings], 1):
            cure = f"Do you mean {alike[0]!r}?"
        raise ValueError(f"{path} has the unknown key {key!r}. {cure}")


def _loaded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _loaded(each) for key, each in value.items()}
    if isinstance(value, list):
        return tuple(map(_loaded, value))
    return None if value == NOT_SET else value


def _found(value: Any, folders: list[Path], name: str) -> Any:
    """Start a path from the file's folder or, if only the file has moved, from its first one."""
    if isinstance(value, tuple):
        return tuple(_found(each, folders, name) for each in value)
    if isinstance(value, dict | None) or (name == "events" and isinstance(value, bool)):
        return value
    if not isinstance(value, str):
        raise ValueError(f"The setting {name} must be a path in quotes; got {value!r}.")
    paths = [os.path.normpath(folder / value) for folder in folders]
    is_path = "/" in value or (name != "events" and value not in BUILT_IN)
    return next(filter(os.path.exists, paths), paths[0] if is_path else value)


def _overruled(recorded: dict[str, Any], given: dict[str, Any], path: Path) -> dict[str, Any]:
    replaced = {
        other for name in given if given[name] is not None for other in _REPLACES.get(name, ())
    }
    if any(recorded.get(name) is not None for name in replaced & {"beats", "seconds"}):
        replaced.add("step")  # it was in the other unit too
    if given.get("beats") == "all":
        replaced.add("step")
    merged = {name: value for name, value in recorded.items() if name not in replaced} | given
    # A value that the call fixes is no longer searched.
    fixed = {*given, *replaced, *(given.get("params") or ())}
    searched = {k: v for k, v in recorded.get("search", {}).items() if k not in fixed}
    recorded = recorded | {"search": searched} if "search" in recorded else recorded
    for name in ("reading", "params", "search"):
        if name in recorded:
            merged[name] = recorded[name] | dict(given.get(name) or {})
    for name in {"edits", "events", "model"} & recorded.keys() - given.keys():
        files = [each for each in as_list(recorded[name]) if isinstance(each, str)]
        if gone := [f for f in files if Path(f).is_absolute() and not Path(f).exists()]:
            template = (
                "{} names {} as its {}, but that file no longer exists. Give its new path together "
                "with {}."
            )
            raise ValueError(Message(template, path, gone[0], name, Option("config", bare=True)))
    for name, value in merged.items():
        if _holds_an_object(value):
            template = (
                "{} does not record {}, because it was a Python object. Give it again, together "
                "with {}."
            )
            raise ValueError(Message(template, path, name, Option("config", bare=True)))
    if recorded.get("params"):
        merged["params"] = _still_meant(recorded, merged, given) | dict(given.get("params") or {})
    return merged


def _holds_an_object(value: Any) -> bool:
    if isinstance(value, dict):
        return OBJECT in value or any(map(_holds_an_object, value.values()))
    return isinstance(value, tuple) and any(map(_holds_an_object, value))


def _still_meant(
    recorded: dict[str, Any], merged: dict[str, Any], given: dict[str, Any]
) -> dict[str, Any]:
    """Return the recorded parameters that apply, if the call changes the steps or the preset.

    A default that was only filled in must not overrule a new preset. A step that is given as an
    instance keeps its own parameters.
    """

    def defaults(settings: dict[str, Any]) -> list[dict[str, Any]]:
        names = [name for name in (*STEP_LISTS, "preset") if name in settings]
        choice = {name: settings[name] for name in names if not _holds_an_object(settings[name])}
        search = {k: v for k, v in (settings.get("search") or {}).items() if k in STEP_LISTS}
        variants = MeasurementSettings(**choice, search=search).candidates()
        return [filled_in([each])["params"] for each in variants]

    params, before, now = recorded["params"], defaults(recorded), defaults(merged)
    if given.keys() & {*STEP_LISTS, "preset", "search"} and as_toml(before) != as_toml(now):
        in_use = set.intersection(*map(set, now))
        were_defaults = agreed([params, *before])
        params = {
            name: value
            for name, value in params.items()
            if belongs_to_learner(name) or (name in in_use and name not in were_defaults)
        }
    steps = [step for name in STEP_LISTS for step in as_list(given.get(name) or [])]
    instances = tuple(f"{step.key}__" for step in steps if hasattr(step, "key"))
    params = {name: value for name, value in params.items() if not name.startswith(instances)}
    if given.get("classifier", recorded.get("classifier")) != recorded.get("classifier"):
        params = {k: v for k, v in params.items() if not k.startswith("classifier__")}
    return params


def differences(config: str | Path | None, digests: Mapping[str, str]) -> list[Note]:
    """Say which inputs and versions are not those of the job that wrote ``config``."""
    record = {} if config is None else _record(_file(config))
    notes = []
    then, now = record.get("versions", {}), installed_versions()
    if changed := [f"{n} {now[n]} (was {then[n]})" for n in then if now.get(n, then[n]) != then[n]]:
        template = (
            "Versions differ from those of the recorded job, so the results may differ too: "
            "{listed}."
        )
        notes.append(Note("other_versions", template, listed=", ".join(changed)))
    then = record.get("inputs", {})
    earlier, present = set(then.values()), set(digests.values())
    # A file that has only moved is known by its digest.
    kinds = {
        "have changed": [name for name in then if digests.get(name, then[name]) != then[name]],
        "are new": [n for n, digest in digests.items() if n not in then and digest not in earlier],
        "are gone": [n for n, digest in then.items() if n not in digests and digest not in present],
    }
    for what, names in kinds.items():
        if names and then:
            template = "Inputs that {what} since the recorded job: {count}."
            notes.append(Note("other_inputs", template, what=what, count=len(names), names=names))
    if then and not notes:
        template = "The inputs and the versions are those of the recorded job."
        notes.append(Note("same_inputs", template, severity="info"))
    return notes


def with_differences(inputs: Inputs, config: str | Path | None, progress: bool) -> Inputs:
    """Show the :func:`differences`, and add them to the notes on what was taken."""
    notes = differences(config, inputs.digests)
    announce_notes(notes, progress)
    return replace(inputs, taken=[*inputs.taken, *notes])
