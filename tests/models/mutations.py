"""Damage saved models at random, and open them.

Usage: python -m tests.models.mutations N_PER_MODEL SEED MODEL...

Each must be refused with a ModelFileError, or open and predict. Every change is printed before it
is tried, so the last line names the one that ended the process.
"""

import io
import json
import random
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import numpy as np

from poincare_hrv import ModelFileError, Recording, load_model

ODD_VALUES = [-2, -1, 0, 1, 3, 10**6, 2**31 - 1, 2**63, 0.5, 1e300, float("nan")]
ODD_VALUES += [None, True, "", "7", "precomputed", [], [1], {}]


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def places(node, path=()):
    """Yield the path of every part of a JSON document."""
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in keys:
        yield (*path, key)
        yield from places(node[key], (*path, key))


def mutate_json(content, rng):
    document = json.loads(content)
    # Each field is as likely as any other, however many values it has.
    fields = {}
    for path in places(document):
        if path[-1] not in ("__id__", "is_json") and "key_types" not in path:
            fields.setdefault(tuple(key for key in path if isinstance(key, str)), []).append(path)
    paths = list(fields.values())
    # Most of a schema names types, which one list guards; its contents are the harder part.
    weights = [0.1 if str(each[0][-1]).startswith("__") else 1 for each in paths]
    *above, key = rng.choice(rng.choices(paths, weights)[0])
    parent = document
    for step in above:
        parent = parent[step]
    old, action = parent[key], rng.random()
    if action < 0.15:
        del parent[key]
        return json.dumps(document), f"{above} without {key}"
    new = rng.choice(ODD_VALUES)
    if isinstance(old, list) and old and action < 0.7:
        new = rng.choice([old[:-1], old + old[-1:], old[::-1]])
    elif isinstance(old, str) and action < 0.7:
        new = json.dumps(new)  # skops and XGBoost both keep numbers as text
    parent[key] = new
    return json.dumps(document), f"{above} {key} = {str(new)[:40]}"


def mutate_array(content, rng):
    array = np.load(io.BytesIO(content))
    rows, spoilt = np.atleast_1d(array), np.atleast_1d(array).astype(float)
    if spoilt.size:
        spoilt.flat[rng.randrange(spoilt.size)] = rng.choice([-5, -1, 0, 1, 10**6, 2**31 - 1])
    changes = {
        "shorter": rows[:-1],
        "longer": np.repeat(rows, 500, axis=0),
        "empty": rows[:0],
        "narrower": rows[..., :-1],
        "transposed": rows.T,
        "another type": array.astype(rng.choice(["i1", "i8", "f4", ">f8", "U3"])),
        "one value": spoilt.astype(array.dtype).reshape(array.shape),
        "NaN": array * np.nan,
    }
    change, buffer = rng.choice(list(changes)), io.BytesIO()
    np.save(buffer, changes[change])
    return buffer.getvalue(), f"{array.dtype}{array.shape} {change}"


def mutate(content, rng):
    """Return an archive with one thing changed, and what that is."""
    members = unzipped(content)
    weights = {"learner.skops": 8, "xgboost.json": 12}
    weights["schema.json"] = len(members)
    weights["model.json"] = max(4, len(members))
    name = rng.choices(list(members), [weights.get(each, 1) for each in members])[0]
    mutators = {".json": mutate_json, ".npy": mutate_array, ".skops": mutate}
    if (mutator := mutators.get(Path(name).suffix)) and rng.random() < 0.95:
        members[name], change = mutator(members[name], rng)
    else:
        at = rng.randrange(len(members[name]) + 1)
        members[name] = members[name][:at] + rng.randbytes(1) + members[name][at + 2 :]
        change = f"bytes at {at}"
    return zipped(members), f"{name}: {change}"


def main(n_per_model, seed, *paths):
    warnings.simplefilter("ignore")
    rr = np.random.default_rng(0).normal(800, 40, 200)
    recording = Recording(rr, meta={"age": 50, "sex": "F"})
    counts = {"refused": 0, "opened": 0}
    with tempfile.TemporaryDirectory() as folder:
        mutant = Path(folder, "model.phrv")
        for path in map(Path, paths):
            rng = random.Random(f"{seed} {path.name}")
            for _ in range(int(n_per_model)):
                content, change = mutate(path.read_bytes(), rng)
                print(path.name, change, flush=True)
                mutant.write_bytes(content)
                try:
                    model = load_model(mutant)
                except ModelFileError:
                    counts["refused"] += 1
                    continue
                counts["opened"] += 1
                try:
                    model.predict(recording, explain=model.profile is not None)
                except ValueError as error:
                    # A longer window, or another covariate, makes a sound model of other input.
                    if not any(words in str(error) for words in ("window", "The model knows")):
                        raise
    print(json.dumps(counts))


if __name__ == "__main__":
    main(*sys.argv[1:])
