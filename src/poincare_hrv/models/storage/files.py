"""Saving a model in the newest format, and opening one of any format."""

import io
import json
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from ...algorithms.stretches import BLOCKS
from ...core.arrays import Floats
from ...core.covariates import CovariateEncoder
from ...core.notes import in_words
from ...core.species import TIME_SCALES
from ...core.versions import installed_versions
from ...extraction.extractor import Extraction, describe_step, plain
from ...io.output import atomic_path
from ..cautions import MEASURES, RANGE, TrainingProfile
from ..fingerprints import DIGEST_BYTES, Fingerprints
from ..learner import chosen_features, learner_outputs
from ..model import Model
from . import format2, format3, schema
from .conversion import converted, why_not_saveable
from .schema import StructureError, expect, expect_within, is_texts

FORMAT = "poincare-hrv model"
FORMAT_VERSION = 3
#: The models that come with the package.
BUILT_IN = {"builtin:af": Path(__file__).parents[1] / "builtin" / "af.phrv"}

_WINDOWS = ("beats", "seconds", "step")
_AS_THEY_ARE = ("classes", "notes", "target", "resolution", "requantize", "moved")
_OPTIONAL = ("positive", "threshold", "species")
_PROBE_ROWS = 32
# XGBoost computes in single precision. A misread number is off by far more.
_TOLERANCE = 1e-4
_LONGEST_WINDOW = 5_000_000  # a month of beats
_MOST_CLASSES, _MOST_FEATURES = 1000, 20_000


class ModelFileError(ValueError):
    """A file cannot be opened as a model."""


def save_model(model: Model, path: str | Path) -> None:
    """Write a model to a file, whole or not at all. It holds no recording and no subject's name.

    The file is opened again before it takes its place, and must predict what the model does. A
    support vector machine does hold the scaled features of some training windows.

    Parameters
    ----------
    model : Model
    path : str or path

    Raises
    ------
    TypeError
        If it is another estimator, such as a :class:`WindowedClassifier`. Use ``joblib.dump``.
    ValueError
        If the model has a filter, family or classifier of the user's own.
    """
    if not isinstance(model, Model):
        advice = (
            "Pass its attribute model."
            if isinstance(getattr(model, "model", None), Model)
            else "Save an estimator of your own with joblib.dump(estimator, path), and open it "
            "with joblib.load under the same versions of the libraries."
        )
        raise TypeError(
            f"save_model takes the Model of a study; got a {type(model).__name__}. {advice}"
        )
    if reason := why_not_saveable(model.extraction, model.learner):
        raise ValueError(reason)
    with atomic_path(Path(path)) as temporary:
        buffer = io.BytesIO()
        try:
            with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
                format3.write(archive, _content(model))
            _read(buffer, buffer.tell())
        except StructureError as error:
            raise ValueError(
                "This model could not be loaded again if it were saved. The problem is in: "
                f"{error}."
            ) from None
        temporary.write_bytes(buffer.getbuffer())


def model_file(path: str | Path) -> Path:
    """Return the file that a path, or the name of a built-in model, stands for."""
    name = str(path)
    if name.startswith("builtin:") and name not in BUILT_IN:
        raise ModelFileError(f"There is no model {name}. Built-in models: {in_words(BUILT_IN)}.")
    return BUILT_IN.get(name, Path(path))


def load_model(path: str | Path) -> Model:
    """Open a model that a study saved, in this release or an earlier one. No code in it is run.

    Parameters
    ----------
    path : str or path
        A study's model.phrv, or "builtin:af" for the detector of atrial fibrillation that comes
        with the package.

    Returns
    -------
    Model

    Raises
    ------
    ModelFileError
        If the file is no model, is damaged, asks for too much work, comes from a newer release, or
        no longer predicts what it did when it was saved.

    Examples
    --------
    >>> load_model("builtin:af").classes
    ['AF', 'not AF']
    """
    location = model_file(path)
    try:
        with location.open("rb") as file:
            return _read(file, location.stat().st_size)
    except ModelFileError as error:
        problem = str(error)
    except StructureError as error:
        problem = (
            f"it is damaged or too large. The problem is in: {error}. Ask its author for the file "
            "as the study saved it."
        )
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        problem = f"{error.strerror}. Give the model.phrv in a study's folder."
    except Exception as error:  # damaged bytes can trip any of the readers, in any way
        raise ModelFileError(
            f"Cannot open {path}: it is damaged or is not a poincare-hrv model ({error}). Give the "
            "model.phrv in a study's folder; pickle files are never opened."
        ) from error
    raise ModelFileError(f"Cannot open {path}: {problem}")


def _content(model: Model) -> dict[str, Any]:
    extraction, profile = model.extraction, model.profile
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "versions": installed_versions(),
        **{name: getattr(model, name) for name in _AS_THEY_ARE},
        **{name: getattr(model, name) for name in _OPTIONAL},
        "intervals": model.intervals,
        "windows": {name: getattr(extraction, name) for name in _WINDOWS},
        **{name: [*map(_stored_step, getattr(extraction, name))] for name in schema.STEP_KINDS},
        "covariates": model.encoder.levels if model.encoder else {},
    }
    rows = _probe_rows(model)
    return plain(header) | {
        "learner": [[name, converted(step)] for name, step in model.learner.steps],
        "profile": profile
        and {
            "columns": list(profile.limits),
            "limits": profile.limits.to_numpy(),
            "ranges": profile.ranges,
        },
        "fingerprints": model.fingerprints and vars(model.fingerprints),
        "probe": {"rows": rows, "outputs": _predicted(model, rows)},
    }


def _stored_step(step: Any) -> dict[str, Any]:
    stored = describe_step(step) | {"key": type(step).key}
    named_by = getattr(step, "_named_by", ())
    return stored | {"twin": [step.key, *named_by]} if named_by else stored


def _probe_rows(model: Model) -> Floats:
    """Make up rows that mix the features' usual values with missing and extreme ones."""
    rng, names = np.random.default_rng(0), list(model.learner.feature_names_in_)
    shape = _PROBE_ROWS, len(names)
    rows = rng.choice([-1, 1, 1, 1], shape) * 10.0 ** rng.integers(-2, 4, shape)
    if model.profile:
        usual = model.profile.ranges.reshape(-1, len(model.features))
        drawn = rng.integers(len(usual), size=(_PROBE_ROWS - 4, usual.shape[1]))
        used = [names.index(name) for name in model.features]
        rows[4:, used] = np.take_along_axis(usual, drawn, axis=0)
    rows[rng.random(shape) < 0.05] = np.nan
    return rows


def _predicted(model: Model, rows: Floats) -> Floats:
    table = pd.DataFrame(rows, columns=model.learner.feature_names_in_)
    return learner_outputs(model.learner, table, model.classes)


def _read(file: IO[bytes], size: int) -> Model:
    with schema.open_archive(file, size) as archive:
        header = json.loads(archive.read("model.json"))
        if header["format"] != FORMAT:
            raise ValueError(f"its format is {header['format']!r}")
        version = header["format_version"]
        expect(type(version) is int and version >= 1, "the format version")
        if version > FORMAT_VERSION:
            raise ModelFileError(
                f"it has format version {version}, and this release reads up to {FORMAT_VERSION}. "
                "Upgrade poincare-hrv."
            )
        content = format3.read(archive) if version == 3 else format2.read(archive, header, size)
    model = _model(content)
    rows, then = content["probe"]["rows"], content["probe"]["outputs"]
    expect_within(len(rows), 1, _PROBE_ROWS, "the number of test rows")
    with np.errstate(all="ignore"):
        now = _predicted(model, rows)
    is_same = now.shape == then.shape == (len(rows), len(model.classes) or 1) and np.allclose(
        now, then, _TOLERANCE, _TOLERANCE
    )
    expect(is_same, "its predictions. It does not predict what it did when it was saved")
    return model


def _model(content: dict[str, Any]) -> Model:
    classes, target, levels = content["classes"], content["target"], content["covariates"]
    expect(is_texts(classes) and len(set(classes)) == len(classes), "the classes")
    expect(
        len(classes) > 1 if target is None else is_texts([target]) and not classes, "the classes"
    )
    expect_within(len(classes), 0, _MOST_CLASSES, "the number of classes")
    expect(is_texts(content["notes"]), "the notes")
    expect(type(levels) is dict and all(map(is_texts, levels.values())), "the covariates")
    n_encoded = sum(len(each) + 1 for each in levels.values())
    expect_within(n_encoded, 0, _MOST_FEATURES, "the number of covariates and their levels")
    fs = content["resolution"]
    expect(fs is None or 1 <= fs <= 1e6, "the resolution")
    expect(type(content["requantize"]) is type(content["moved"]) is bool, "the resolution")
    positive, threshold, species = map(content.get, _OPTIONAL)
    expect(species in (None, *TIME_SCALES), "the species")
    expect(positive in (None, *classes), "the positive class")
    expect(threshold is None or (positive is not None and 0 <= threshold <= 1), "the threshold")
    intervals = content.get("intervals", "RR")
    expect(intervals in ("RR", "pulse", "RR and pulse"), "the kind of intervals")
    extraction = _extraction(content)
    encoder = CovariateEncoder({name: tuple(each) for name, each in levels.items()})
    offered = extraction.columns + encoder.columns
    learner = schema.checked_learner(dict(content["learner"]), len(classes), offered)
    return Model(
        extraction,
        learner,
        **{name: content[name] for name in _AS_THEY_ARE},
        encoder=encoder if levels else None,
        profile=_profile(content["profile"], chosen_features(learner), len(classes)),
        fingerprints=_fingerprints(content["fingerprints"]),
        positive=positive,
        threshold=threshold,
        intervals=intervals,
        species=species,
    )


def _extraction(content: dict[str, Any]) -> Extraction:
    expect(set(content["windows"]) == set(_WINDOWS), "the windows")
    steps: dict[str, Any] = {
        name: schema.checked_steps(content[name], kinds)
        for name, kinds in schema.STEP_KINDS.items()
    }
    extraction = Extraction(**steps, **content["windows"])
    if (length := extraction.beats or extraction.seconds) not in (None, "all"):
        expect_within(length, 0.01, _LONGEST_WINDOW, "the window's length")
        expect_within(extraction.step or length, 0.01, np.inf, "the windows' step")
    expect_within(len(extraction.columns), 0, _MOST_FEATURES, "the number of indices")
    expect(len(set(extraction.columns)) == len(extraction.columns), "the families")
    return extraction


def _profile(stored: Any, features: list[str], n_classes: int) -> TrainingProfile | None:
    if stored is None:
        return None
    columns, limits, ranges = stored["columns"], stored["limits"], stored["ranges"]
    expect(columns == [*MEASURES, *features], "the training limits")
    expect(limits.dtype == float and limits.shape == (2, len(columns)), "the training limits")
    expect(not (limits[0] > limits[1]).any(), "the training limits")
    is_whole = ranges.dtype == float and ranges.shape == (n_classes or 1, len(RANGE), len(features))
    expect(is_whole and not (np.abs(ranges) > np.finfo(np.float32).max).any(), "the ranges")
    return TrainingProfile(pd.DataFrame(limits, ["low", "high"], columns), ranges)


def _fingerprints(stored: Any) -> Fingerprints | None:
    if stored is None:
        return None
    for name, width in (("marks", BLOCKS), ("digests", DIGEST_BYTES)):
        expect(stored[name].dtype == np.uint8 and stored[name].shape[1:] == (width,), f"the {name}")
    return Fingerprints(stored["marks"], stored["digests"])
