"""Reading the formats 1 and 2, of releases 0.1.0 and 0.2.0, as the content of format 3.

Their learner is in the format of skops: a ZIP archive of arrays, and a JSON schema that names each
object's class. It is read here as mere data. Nothing that it names is imported or built.
"""

import io
import json
import zipfile
from collections.abc import Callable
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from ...algorithms.stretches import BLOCKS
from ..fingerprints import DIGEST_BYTES
from ..predictors import joined_trees
from .conversion import converted, copied, from_booster
from .format3 import read_array
from .schema import expect, expect_within, open_archive

_OUR_STEPS = {"WilcoxonSelector": "screen", "SpearmanPruner": "prune", "NormalScores": "scale"}
#: A file has the raw state of a support vector machine. These are the public names for it.
_PUBLIC_NAMES = {
    "_gamma": "gamma_",
    "_n_support": "n_support_",
    "_probA": "probA_",
    "_probB": "probB_",
}
#: What format 2 added, with the values under which a file of format 1 predicts as it did.
_SINCE_FORMAT_2: dict[str, Any] = dict.fromkeys(("target", "resolution", "profile"))
_SINCE_FORMAT_2 |= {"covariates": {}, "requantize": True, "moved": False, "fingerprints": False}
# Trees may share their arrays, so the file's size alone does not bound a forest.
_MOST_VALUES = 300_000_000


def read(archive: zipfile.ZipFile, header: dict[str, Any], size: int) -> dict[str, Any]:
    """Return the content of a file of ``size`` bytes, as format 3 has it."""
    content = header | _SINCE_FORMAT_2 if header["format_version"] == 1 else dict(header)
    with open_archive(io.BytesIO(archive.read("learner.skops")), size) as inner:
        pipeline = _value(json.loads(inner.read("schema.json")), cache(partial(read_array, inner)))
    steps = dict(pipeline.steps)
    if "xgboost" in header:
        settings = SimpleNamespace(**header["xgboost"])
        if names := json.loads(booster := archive.read("xgboost.json"))["learner"]["feature_names"]:
            settings.feature_names_in_ = names
        steps["classifier"] = from_booster(booster, settings)
    content["learner"] = [[name, converted(step)] for name, step in steps.items()]

    if profile := content["profile"]:
        content["profile"] = {
            "columns": list(profile["limits"]),
            "limits": np.transpose(list(profile["limits"].values())),
            "ranges": np.array(profile["ranges"]),
        }
    content["fingerprints"] = (
        None
        if content["fingerprints"] is False
        else {
            name: np.frombuffer(archive.read(f"{name}.bin"), np.uint8).reshape(-1, width)
            for name, width in (("marks", BLOCKS), ("digests", DIGEST_BYTES))
        }
    )
    rows = _probe_rows(len(steps["screen"].feature_names_in_))
    return content | {"probe": {"rows": rows, "outputs": np.array(header["probe"])}}


def _probe_rows(width: int) -> Any:
    """Return the made-up rows whose predictions these formats stored, from -1000 to 1000."""
    steps = np.arange(8 * width).reshape(8, -1) * 7 % 23 - 8
    return np.sign(steps) * 10.0 ** (np.abs(steps) / 2.8 - 2)


def _value(node: dict[str, Any], array: Callable[[str], Any]) -> Any:
    loader, name = node["__loader__"], node["__class__"]
    if loader == "JsonNode":
        return json.loads(node["content"])
    if loader == "NdArrayNode" and node["type"] == "numpy":
        return array(node["file"]) if name == "ndarray" else array(node["file"]).item()
    if loader in ("ListNode", "TupleNode", "NdArrayNode"):
        return [_value(each, array) for each in node["content"]]
    if loader == "DictNode":
        return {key: _value(each, array) for key, each in node["content"].items()}
    expect(loader == "ObjectNode", f"types that a study never writes ({name})")
    state = _value(node["content"], array)
    # A class that has the same name and only holds attributes, which is all the converters read.
    record = type(name, (SimpleNamespace,), {})()
    vars(record).update({_PUBLIC_NAMES.get(key, key): each for key, each in state.items()})
    if name in ("PlainForest", "PlainRegressionForest"):
        n_values = sum(each.size for tree in record.trees_ for each in tree.values())
        expect_within(n_values, 1, _MOST_VALUES, "the number of values in the trees")
        return copied("forest", record, **joined_trees(record.trees_))
    return copied(_OUR_STEPS[name], record) if name in _OUR_STEPS else record
