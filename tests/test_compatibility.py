"""What earlier releases offered still works. The files in released/ were written by them."""

import lzma
import pickle
import subprocess
import sys
from enum import EnumType
from functools import reduce
from importlib import import_module
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest

import poincare_hrv
from poincare_hrv.cli import main
from poincare_hrv.compatibility import MOVED_MODULES
from tests.surface import parameters

RELEASED = Path(__file__).parent / "released"


def frozen(kind):
    files = sorted(RELEASED.glob("*.txt"))
    lines = [line.split() for file in files for line in file.read_text("utf-8").splitlines()]
    found = [words[1:] for words in lines if words[0] == kind]
    assert found
    return found


def accepts_the_old_calls(old, new):
    in_order = [name.rstrip("=") for name in old if name[0] not in "*."]
    bare = {name.lstrip("*").rstrip("="): name.endswith("=") for name in new}
    required = {name.lstrip("*") for name in old if not name.endswith("=")}
    return (
        [name.rstrip("=") for name in new[: len(in_order)]] == in_order
        and all(name.lstrip("*").rstrip("=") in bare for name in old)
        and all(
            name in required or name.startswith("...") or f"**{name}" in new
            for name, has_default in bare.items()
            if not has_default
        )
    )


@pytest.mark.parametrize(
    ("new", "accepted"),
    [("a b= *c= *d=", True), ("a b= d= c=", True), ("b= a *c=", False), ("a b *c=", False),
     ("a b=", False), ("a *b= *c=", False), ("a b= *c= *d", False)],
)  # fmt: skip
def test_the_comparison_of_signatures_tells_a_break(new, accepted):
    assert accepts_the_old_calls(["a", "b=", "*c="], new.split()) == accepted


def test_every_module_imports_and_is_an_attribute_of_its_package():
    for (name,) in frozen("module"):
        package, _, last = name.rpartition(".")
        assert import_module(name)
        assert hasattr(import_module(package), last), name


def test_every_name_is_there_and_takes_its_arguments():
    broken = []
    for place, *old in frozen("name"):
        module, path = place.split(":")
        value = reduce(
            lambda at, name: getattr(at, name, ...), path.split("."), import_module(module)
        )
        if isinstance(value, EnumType):  # its signature is Python's own, and differs by version
            continue
        if value is ... or (old and not accepts_the_old_calls(old, parameters(value))):
            broken.append(place)
    assert broken == []


def test_an_old_path_gives_the_same_module_and_leaves_it_as_it_is():
    for old, new in MOVED_MODULES.items():
        module = import_module(f"poincare_hrv.{old}")
        assert module is import_module(f"poincare_hrv.{new}")
        assert module.__spec__.name == f"poincare_hrv.{new}"


def test_old_paths_work_in_a_fresh_process():
    code = (
        "import poincare_hrv.io; poincare_hrv.io.layout.Table\n"
        "from poincare_hrv.study import extraction, load_model\n"
        "import poincare_hrv.report.run as run; run.run_study\n"
        "from poincare_hrv.study import *; extract_features, Model, Study\n"
        "from poincare_hrv.report import *; run_study"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_every_flag_is_there():
    for command, *flags in frozen("command"):
        assert set(flags) <= {flag for each in main.commands[command].params for flag in each.opts}


def test_the_default_columns_keep_their_order():
    columns = [name for (name,) in frozen("column")][:162]
    assert poincare_hrv.make_feature_union().get_feature_names_out().tolist() == columns


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 2 wrote the pickle")
def test_a_pickled_pipeline_predicts_as_before():
    """It holds every filter and family, both selectors and the scaler, fitted on simulated data."""
    pipeline, windows, expected = joblib.load(RELEASED / "0.1.0-pipeline.joblib")
    np.testing.assert_allclose(pipeline.predict_proba(windows), expected, atol=1e-6)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.skipif(pd.__version__ < "3", reason="pandas 3 wrote the pickle")
def test_pickled_results_of_release_0_2_0_still_work():
    """They come from simulated people."""
    kept = pickle.loads(lzma.decompress((RELEASED / "0.2.0-results.pickle.xz").read_bytes()))
    new, expected = kept["new"], kept["expected"]
    reworded = {
        "95 % intervals": "95 % confidence intervals",
        " At equal mean RR too: 0.": "\nAfter adjusting for mean RR, 0 of them remain.",
        " On the short list: 2.": "\nThe short list, which leaves out redundant indices, has 2.",
    }
    for name, summary in expected["summaries"].items():
        for old_words, new_words in reworded.items():
            summary = summary.replace(old_words, new_words)
        assert repr(kept[name]) == summary
    assert kept["study"].model.predict(new)["p_af"].tolist() == pytest.approx(expected["study"])
    assert kept["forest"].predict(new)["p_af"].tolist() == pytest.approx(expected["forest"])
    assert kept["windowed"].predict_proba(new)[:, 0] == pytest.approx(expected["windowed"])
    assert kept["study"].final_settings.extraction().beats == 50
    assert kept["comparison"].settings.measuring.extraction().columns[0] == "mean_rr"
