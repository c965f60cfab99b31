"""The JSON sidecars in which BIDS keeps the facts about a file of signals."""

import glob
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from .errors import decoding

#: A file lies at most so many folders below the root: subject, session and kind of data.
_DEPTH = 3


def sidecars(path: Path) -> list[Path]:
    """Return the sidecars that apply to a file, the most general first.

    By the inheritance principle, one in a higher folder applies if its name has only parts that
    the file's has too.
    """
    stem = path.name.partition(".")[0]
    *entities, suffix = stem.split("_")
    if suffix != "physio" and not stem.startswith("sub-"):
        return []
    found = []
    for folder in path.absolute().parents[: _DEPTH + 1]:
        fitting = []
        with suppress(OSError):
            fitting = [
                each
                for each in folder.glob(f"*{glob.escape(suffix)}.json")
                if set(each.stem.split("_")) <= {*entities, suffix}
            ]
        found += sorted(fitting, key=lambda each: -len(each.name))
        if (folder / "dataset_description.json").is_file():
            break
    else:  # outside a dataset, only the file's own folder counts
        found = [each for each in found if each.parent == path.absolute().parent]
    return found[::-1]


def bids_facts(path: Path) -> dict[str, Any]:
    """Return what the sidecars say about a file, such as its SamplingFrequency."""
    facts: dict[str, Any] = {}
    for sidecar in sidecars(path):
        with decoding(f"BIDS sidecar, {sidecar.name},", "Correct it."):
            said = json.loads(sidecar.read_bytes())
            facts |= said if isinstance(said, dict) else {}
    return facts
