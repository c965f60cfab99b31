"""Format 3: ``model.json``, and a NumPy file for each array that it names.

In the JSON, an array is ``{"$array": MEMBER}``, and a part of the learner has its ``"$kind"``
beside its fields. ``schema.PARTS`` lists them.
"""

import io
import json
import zipfile
from functools import cache, partial
from typing import Any

import numpy as np

from .schema import KIND_OF, PARTS, build


def write(archive: zipfile.ZipFile, content: dict[str, Any]) -> None:
    """Write the content of a model into an empty archive."""

    def encoded(value: Any) -> Any:
        if kind := KIND_OF.get(type(value)):
            names = PARTS[kind][1].split()
            return {"$kind": kind} | {k: each for k, each in vars(value).items() if k in names}
        if isinstance(value, np.generic) or value.dtype == object:
            return value.tolist()
        with archive.open(name := f"{len(archive.namelist())}.npy", "w") as member:
            np.save(member, value, allow_pickle=False)
        return {"$array": name}

    archive.writestr("model.json", json.dumps(content, indent=1, default=encoded))


def read(archive: zipfile.ZipFile) -> dict[str, Any]:
    """Return the content of a model, with its arrays and the parts of its learner in place."""
    array = cache(partial(read_array, archive))

    def decoded(entry: dict[str, Any]) -> Any:
        if "$kind" in entry:
            return build(entry.pop("$kind"), entry)
        return array(entry["$array"]) if "$array" in entry else entry

    return json.loads(archive.read("model.json"), object_hook=decoded)


def read_array(archive: zipfile.ZipFile, name: str) -> Any:
    """Return the array in a member. Nothing is ever unpickled."""
    return np.lib.format.read_array(io.BytesIO(archive.read(name)), allow_pickle=False)
