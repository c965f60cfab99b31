import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from poincare_hrv import ModelFileError, load_model, save_model
from tests.models.mutations import unzipped, zipped

SAVED = Path(__file__).with_name("saved")


@pytest.fixture
def damaged(tmp_path):
    """Change a JSON member of a saved model, as it was released or converted to format 3."""
    path = tmp_path / "model.phrv"

    def damage(name, change, member="model.json", convert=False):
        path.write_bytes((SAVED / f"{name}.phrv").read_bytes())
        if convert:
            save_model(load_model(path), path)
        members = unzipped(path.read_bytes())
        inner = unzipped(members["learner.skops"]) if member == "schema.json" else members
        change(content := json.loads(inner[member]), inner)
        inner[member] = json.dumps(content)
        if inner is not members:
            members["learner.skops"] = zipped(inner)
        path.write_bytes(zipped(members))
        return path

    return damage


def with_arrays(**changes):
    """Return a change to the arrays of the last step in a file of format 3."""

    def change(header, members):
        for field, altered in changes.items():
            name, buffer = header["learner"][-1][1][field]["$array"], io.BytesIO()
            np.save(buffer, altered(np.load(io.BytesIO(members[name]))))
            members[name] = buffer.getvalue()

    return change


def first_set_to(value):
    return lambda old: np.concatenate([np.full_like(old[:1], value), old[1:]])


@pytest.mark.parametrize(
    ("key", "value", "fault"),
    [
        ("left_children", 10**6, "children"),
        ("right_children", -7, "children"),
        ("left_children", 0, "children"),
        ("split_indices", 10**6, "features"),
        ("split_type", 1, "categories"),
        ("split_conditions", 1e9, "predictions"),
    ],
)
def test_an_old_boosted_tree_with_a_wrong_index_is_refused(damaged, key, value, fault):
    def change(document, _):
        document["learner"]["gradient_booster"]["model"]["trees"][0][key][0] = value

    with pytest.raises(ModelFileError, match=f"The problem is in: .*{fault}"):
        load_model(damaged("format1-xgboost", change, "xgboost.json"))


@pytest.mark.parametrize(
    ("field", "change", "fault"),
    [
        ("children", first_set_to(0), "children"),
        ("children", first_set_to(10**6), "children"),
        ("feature", first_set_to(-1), "features"),
        ("feature", first_set_to(10**6), "more columns"),
        ("threshold", lambda old: old[:-1], "thresholds"),
        ("missing_goes_left", lambda old: old[:-1], "branches"),
        ("shares", lambda old: np.tile(old, 9), "more columns"),
        ("tree_sizes", first_set_to(10**6), "sizes"),
        ("tree_scores", first_set_to(-1), "order"),
        ("tree_scores", first_set_to(3), "more columns"),
    ],
)
def test_the_compiled_walk_never_sees_a_wrong_index(damaged, monkeypatch, field, change, fault):
    path = damaged("format1-xgboost", with_arrays(**{field: change}), convert=True)
    monkeypatch.setattr("poincare_hrv.models.predictors._add_leaves", pytest.fail)
    with pytest.raises(ModelFileError, match=fault):
        load_model(path)


def test_a_changed_coefficient_is_noticed(damaged):
    path = damaged("0.2.0/logistic", with_arrays(coef_=lambda old: 1.01 * old), convert=True)
    with pytest.raises(ModelFileError, match="does not predict"):
        load_model(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"$kind": "os.system"}, "types that a study never writes.*os.system"),
        ({"predict_proba": 1}, "attribute predict_proba"),
        ({"__class__": "dict"}, "attribute __class__"),
    ],
)
def test_only_the_listed_parts_and_fields_are_built(damaged, change, message):
    path = damaged(
        "0.2.0/logistic", lambda old, _: old["learner"][-1][1].update(change), convert=True
    )
    with pytest.raises(ModelFileError, match=message):
        load_model(path)


def test_an_array_of_objects_is_not_unpickled(damaged):
    path = damaged(
        "0.2.0/logistic", with_arrays(coef_=lambda old: old.astype(object)), convert=True
    )
    with pytest.raises(ModelFileError, match="allow_pickle=False"):
        load_model(path)


@pytest.mark.parametrize("loader", ["ObjectNode", "FunctionNode"])
def test_nothing_that_an_old_file_names_is_imported(damaged, loader):
    def change(schema, _):
        step = schema["content"]["content"]["steps"]["content"][2]["content"][1]
        step.update(__module__="this", __class__="Zen", __loader__=loader)

    with pytest.raises(ModelFileError, match=r"types that a study never writes \(Zen\)"):
        load_model(damaged("format1-svm", change, "schema.json"))
    assert "this" not in sys.modules


def step(key, **params):
    return [{"key": key, "params": params}]


@pytest.mark.parametrize("convert", [False, True], ids=["format 1", "format 3"])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"classes": ["af", "nsr"]}, "class numbers"),
        ({"classes": ["af", "af", "nsr"]}, "the classes"),
        ({"notes": "text"}, "the notes"),
        ({"families": step("grid")}, "families do not give"),
        ({"filters": step("os.system")}, "does not have"),
        ({"filters": step("square", low="x")}, "low must be"),
        ({"windows": {"beats": -1, "seconds": None, "step": None}}, "beats must be"),
        ({"windows": {"beats": 10**9, "seconds": None, "step": None}}, "window's length"),
        ({"windows": {"beats": None, "seconds": 300, "step": 1e-6}}, "windows' step"),
        ({"families": step("grid", n=10**6)}, "n must be"),
        ({"families": step("lagged", lags=list(range(1, 5000)))}, "values of lagged.lags"),
        ({"families": step("dfa", long=[16, 10**9])}, "dfa.long"),
        ({"families": step("histogram", bin_width=1e-9)}, "histogram.bin_width"),
        ({"filters": step("edbscan", n_runs=10**9)}, "n_runs"),
        ({"filters": step("square") * 5000}, "number of filters"),
    ],
)
def test_a_header_that_does_not_fit_or_asks_too_much_is_refused(damaged, change, message, convert):
    with pytest.raises(ModelFileError, match=message):
        load_model(damaged("format1-forest", lambda old, _: old.update(change), convert=convert))


def test_a_huge_forest_is_refused(damaged):
    stumps = with_arrays(tree_sizes=lambda _: np.ones(10**6, int))
    with pytest.raises(ModelFileError, match="number of trees, which is 1,000,000"):
        load_model(damaged("format1-forest", stumps, convert=True))


def test_a_small_file_that_unpacks_to_much_is_refused_unread(tmp_path):
    with zipfile.ZipFile(tmp_path / "model.phrv", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("model.json", bytes(50_000_000))
    with pytest.raises(ModelFileError, match="unpacked size"):
        load_model(tmp_path / "model.phrv")


@pytest.mark.parametrize("convert", [False, True], ids=["as released", "format 3"])
def test_mutated_models_are_refused_or_work_and_never_end_the_process(tmp_path, convert):
    paths = [path for path in sorted(SAVED.glob("*.phrv")) if path.name != "format1-logistic.phrv"]
    if convert:
        for path in paths:
            save_model(load_model(path), tmp_path / path.name)
        paths = sorted(tmp_path.iterdir())
    run = subprocess.run(
        [sys.executable, Path(__file__).with_name("mutations.py"), "25", "0", *paths],
        capture_output=True,
        text=True,
    )
    last_line = run.stdout.splitlines()[-1:]
    assert run.returncode == 0, f"{last_line}\n{run.stderr[-2000:]}"
    counts = json.loads(last_line[0])
    assert counts["refused"] > counts["opened"] > 0
