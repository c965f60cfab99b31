"""What a model file may hold, and the checks that it passes before anything computes with it."""

import inspect
import zipfile
from collections.abc import Collection
from types import SimpleNamespace
from typing import IO, Any

import numpy as np
from sklearn.pipeline import Pipeline

from ...extraction.steps import STEPS
from ...indices.union import FAMILIES
from ...selection import SpearmanPruner, WilcoxonSelector
from .. import predictors
from ..learner import NormalScores

#: For each list of steps in an extraction, the classes that it may hold, by key.
STEP_KINDS: dict[str, Any] = {"filters": STEPS, "sinus_filters": STEPS, "families": FAMILIES}
KERNELS = ("linear", "poly", "rbf", "sigmoid")

_INPUT = "n_features_in_ feature_names_in_"
_SELECTOR = f"{_INPUT} paired continuous support_"
_PREDICTOR = f"{_INPUT} settings classes_ n_classes_ n_iter_"
_TREES = f"{_PREDICTOR} feature_importances_ tree_sizes {' '.join(predictors.NODE_ARRAYS)}"
_SCREEN = f"{_SELECTOR} alpha correction pvalues_ adjusted_pvalues_ design_ test_"
_VECTORS = "support_ support_vectors_ n_support_ dual_coef_ class_weight_ fit_status_ shape_fit_"
#: The parts of a learner: the name of each in a file, its class and its fields.
PARTS: dict[str, tuple[type, str]] = {
    "screen": (WilcoxonSelector, _SCREEN),
    "prune": (SpearmanPruner, f"{_SELECTOR} threshold representatives_"),
    "scale": (NormalScores, f"{_INPUT} quantiles_"),
    "linear": (
        predictors.PlainLinear,
        f"{_PREDICTOR} link coef_ intercept_ solver_ feature_importances_",
    ),
    "forest": (predictors.PlainForest, _TREES),
    "boosting": (predictors.PlainBoosting, f"{_TREES} link intercept_ tree_scores"),
    "svm": (predictors.PlainSVM, f"{_PREDICTOR} {_VECTORS} gamma_ intercept_ probA_ probB_"),
    "calibrated": (predictors.PlainCalibrated, f"{_PREDICTOR} calibrated_classifiers_"),
    "scaled_target": (predictors.PlainScaledTarget, f"{_PREDICTOR} regressor_ transformer_"),
    "record": (SimpleNamespace, "estimator calibrators a_ b_ mean_ scale_ var_"),
}
KIND_OF = {cls: kind for kind, (cls, _) in PARTS.items()}

_MOST_TREES = 50_000
_LARGEST_UNPACKED = 2 * 1024**3
# Real models shrink far less when they are packed. Small files are let through regardless.
_MOST_COMPRESSION, _ALWAYS_ALLOWED = 200, 20_000_000
# The work on a window grows with these parameters, whose own checks allow any size.
_LIMITS = {"bin_width": (0.01, np.inf), "n_runs": (0, 1000), "n_passes": (0, 1000)}
_LIMITS |= {"short": (0, 100_000), "long": (0, 100_000)}


class StructureError(ValueError):
    """A part of a model is not as a study writes it. The message names the part."""


def expect(holds: Any, part: str) -> None:
    """Refuse a model in which something does not hold."""
    if not holds:
        raise StructureError(part)


def expect_within(size: float, low: float, high: float, what: str) -> None:
    """Refuse a model that asks for more work or memory than any study would."""
    expect(low <= size <= high, f"{what}, which is {size:,} where {low:,} to {high:,} is allowed")


def is_setting(value: Any) -> bool:
    """Tell whether a value is a number, a text, a switch or None, or a flat collection of them."""
    members = [value]
    if type(value) in (list, tuple, dict):
        members = [*value, *value.values()] if isinstance(value, dict) else list(value)
    return all(each is None or isinstance(each, str | int | float | np.generic) for each in members)


def is_texts(value: Any) -> bool:
    """Tell whether a value is a list of texts."""
    return type(value) is list and all(isinstance(each, str) for each in value)


def open_archive(file: IO[bytes], size: int) -> zipfile.ZipFile:
    """Open a ZIP archive from a file of ``size`` bytes, unless it would unpack to too much."""
    members = (archive := zipfile.ZipFile(file)).infolist()
    allowed = min(_LARGEST_UNPACKED, _ALWAYS_ALLOWED + _MOST_COMPRESSION * size)
    expect_within(sum(each.file_size for each in members), 0, allowed, "the unpacked size in bytes")
    # Formats 1 and 2 have five arrays for each tree.
    expect_within(len(members), 0, 5 * _MOST_TREES + 100, "the number of arrays")
    return archive


def build(kind: str, fields: dict[str, Any]) -> Any:
    """Return a part of a learner. Only the compiled walk of trees needs its arrays checked.

    Everything else is computed by NumPy, which raises on a wrong shape when the model is tried.
    """
    expect(kind in PARTS, f"types that a study never writes ({kind})")
    part = PARTS[kind][0]()
    for name, value in fields.items():
        expect(name in PARTS[kind][1].split(), f"the attribute {name} of {kind}")
        setattr(part, name, np.array(value, object) if name == "feature_names_in_" else value)
    if kind == "svm":
        expect(part.kernel in KERNELS, "the kernel")
        expect_within(len(getattr(part, "n_support_", ())), 0, 1000, "the number of classes")
    if isinstance(part, predictors.Trees):
        _check_trees(part)
    return part


def _check_trees(trees: predictors.Trees) -> None:
    sizes, n_nodes = trees.tree_sizes, len(trees.children)
    expect_within(len(sizes), 1, _MOST_TREES, "the number of trees")
    scores = getattr(trees, "tree_scores", sizes)
    for name, array, kinds, shape in (
        ("the trees' sizes", sizes, "i", (len(sizes),)),
        ("the trees' order", scores, "i", (len(sizes),)),
        ("a tree's children", trees.children, "i", (n_nodes, 2)),
        ("a tree's features", trees.feature, "i", (n_nodes,)),
        ("a tree's thresholds", trees.threshold, "f", (n_nodes,)),
        ("a tree's branches for NaN", trees.missing_goes_left, "b", (n_nodes,)),
        ("a tree's leaves", trees.shares, "f", (n_nodes, trees.shares.shape[-1])),
    ):
        expect(array.shape == shape and array.dtype.kind in kinds and array.dtype.isnative, name)
    expect(min(sizes) > 0 and sum(sizes.tolist()) == n_nodes, "the trees' sizes")
    expect(min(scores) >= 0 and max(scores) < 2**31, "the trees' order")
    is_split = trees.children[:, 0] != predictors.LEAF
    places = np.arange(n_nodes) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    leads_on = (places < trees.children.T) & (np.repeat(sizes, sizes) > trees.children.T)
    expect(leads_on[:, is_split].all(), "a tree's children")
    expect(((trees.feature >= 0) & (trees.feature < 2**31))[is_split].all(), "a tree's features")
    expect(np.isfinite(trees.shares).all(), "a tree's leaves")


def checked_steps(stored: list[dict[str, Any]], kinds: dict[str, Any]) -> tuple[Any, ...]:
    """Return the filters or families that are stored by key and parameters."""
    expect_within(len(stored), 0, 100, "the number of filters or families")
    steps = []
    for each in stored:
        key, params = each["key"], each["params"]
        expect(key in kinds, f"the step {key!r}, which this release does not have")
        for name, value in params.items():
            expect(is_setting(value), f"the parameters of {key}")
            expect_within(np.size(value), 0, 1000, f"the number of values of {key}.{name}")
            if name in _LIMITS:
                expect_within(np.max(value), *_LIMITS[name], f"{key}.{name}")
        # A parameter added since the file was saved has the old behaviour as its class attribute.
        kind = kinds[key]
        added = [name for name in inspect.signature(kind).parameters if hasattr(kind, name)]
        steps.append(kind(**{name: getattr(kind, name) for name in added} | params))
        if twin := each.get("twin"):  # one of several of its kind: its own key, and what names it
            expect(is_texts(twin) and set(twin[1:]) <= set(params), f"the names of {key}")
            vars(steps[-1]).update(key=twin[0], _named_by=tuple(twin[1:]))
    return tuple(steps)


def checked_learner(steps: dict[str, Any], n_classes: int, offered: Collection[str]) -> Pipeline:
    """Return the pipeline of these steps, which picks from the ``offered`` columns."""
    *first, (last_name, last) = steps.items()
    order = [name for name, step in first if KIND_OF.get(type(step)) == name]
    is_in_order = order == list(steps)[:-1] and order[:2] == ["screen", "prune"]
    expect(is_in_order and last_name == "classifier", "the order of the steps")
    expect(isinstance(last, predictors.Predictor), "the classifier")
    expect(list(getattr(last, "classes_", ())) == list(range(n_classes)), "the class numbers")
    names = list(steps["screen"].feature_names_in_)
    expect(len(set(names) & set(offered)) == len(names), "a feature that its families do not give")
    for name in ("screen", "prune"):
        steps[name].set_output(transform="pandas")
        expect(steps[name].support_.dtype == bool, "a selector's choice")
    return Pipeline(list(steps.items()))
