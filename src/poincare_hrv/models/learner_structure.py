"""Checking a learner's every object and array before anything computes with it.

libsvm trusts the lengths of its arrays, so a wrong one ends the process instead of raising.
"""

import inspect
from collections.abc import Collection
from typing import Any

import numpy as np
from sklearn.calibration import CalibratedClassifierCV, _CalibratedClassifier, _SigmoidCalibration
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR

from ..selection import SpearmanPruner, WilcoxonSelector
from .normal_scores import NormalScores
from .plain_forest import LEAF, PlainForest, PlainRegressionForest
from .structure import expect, expect_array, is_number, is_setting, is_texts

KERNELS = ("linear", "poly", "rbf", "sigmoid")
_SVM_ARRAYS = (
    "support_ support_vectors_ _n_support dual_coef_ _dual_coef_ intercept_ _intercept_ _probA "
    "_probB class_weight_ _num_iter n_iter_"
)
#: Every class that a file may hold, with its attributes that are more than plain settings.
PARTS: dict[type, str] = {
    Pipeline: "steps",
    WilcoxonSelector: "support_ pvalues_ adjusted_pvalues_",
    SpearmanPruner: "support_",
    NormalScores: "quantiles_",
    LogisticRegression: "classes_ coef_ intercept_ n_iter_",
    Ridge: "coef_ n_iter_",
    PlainForest: "classes_ trees_",
    PlainRegressionForest: "trees_",
    SVC: f"classes_ {_SVM_ARRAYS}",
    SVR: _SVM_ARRAYS,
    CalibratedClassifierCV: "classes_ estimator calibrated_classifiers_",
    _CalibratedClassifier: "classes estimator calibrators",
    _SigmoidCalibration: "",
    TransformedTargetRegressor: "regressor regressor_ transformer transformer_",
    StandardScaler: "mean_ var_ scale_",
}


def check_learner(learner: Any, n_classes: int, offered: Collection[str]) -> list[str]:
    """Check a learner that picks from the ``offered`` columns, and return those that it keeps.

    Its last step may be "passthrough", where XGBoost's own file stands in for it.
    """
    _check_object(learner, Pipeline)
    expect(learner.memory is None, "the pipeline's settings")
    expect(type(learner.steps) is list, "the steps")
    expect(all(type(step) is tuple and len(step) == 2 for step in learner.steps), "the steps")
    order = [name for name, _ in learner.steps]
    orders = (["screen", "prune", "classifier"], ["screen", "prune", "scale", "classifier"])
    expect(is_texts(order) and order in orders, "the order of the steps")
    steps = dict(learner.steps)

    _check_object(steps["screen"], WilcoxonSelector)
    names = list(steps["screen"].feature_names_in_)
    expect(is_texts(names) and len(set(names)) == len(names), "the names of the features")
    expect(set(names) <= set(offered), "a feature that its families do not give")
    for selector, kind in ((steps["screen"], WilcoxonSelector), (steps["prune"], SpearmanPruner)):
        _check_object(selector, kind, names=names)
        expect(selector._sklearn_output_config == {"transform": "pandas"}, "a selector's output")
        expect_array(selector.support_, bool, (len(names),), "a selector's choice")
        names = [name for name, kept in zip(names, selector.support_, strict=True) if kept]
        expect(names, "a selector's choice")
    if "scale" in steps:
        _check_object(steps["scale"], NormalScores, names=names)
        expect_array(steps["scale"].quantiles_, np.float64, (len(names), 100), "the quantiles")
    if not (isinstance(final := steps["classifier"], str) and final == "passthrough"):
        _check_predictor(final, n_classes, names)
    return names


def _check_object(value: Any, *kinds: type, names: list[str] | None = None) -> None:
    """Check an object's class, which attributes it has, and which columns it takes."""
    kind = type(value)
    expect(kind in kinds, f"a {kind.__name__} in the place of a {kinds[0].__name__}")
    listed = [*PARTS[kind].split(), "feature_names_in_"]
    parameters = inspect.signature(kind).parameters
    for name, content in vars(value).items():
        # Each release of scikit-learn has settings of its own. None may hide a part of the class.
        may_be_setting = name in parameters or not hasattr(kind, name)
        is_known = name in listed or (may_be_setting and is_setting(content))
        expect(is_known, f"the attribute {name} of {kind.__name__}")
    if names is not None:
        state = vars(value)
        expect(state.get("n_features_in_", len(names)) == len(names), "the number of features")
        expect(list(state.get("feature_names_in_", names)) == names, "the names of the features")


def _check_predictor(model: Any, n_classes: int, names: list[str]) -> None:
    classifiers = (LogisticRegression, PlainForest, SVC, CalibratedClassifierCV)
    regressors = (Ridge, PlainRegressionForest, SVR, TransformedTargetRegressor)
    _check_object(model, *(classifiers if n_classes else regressors), names=names)
    if n_classes:
        _check_classes(model.classes_, n_classes)
    width, n_scores = len(names), 1 if n_classes == 2 else n_classes
    if isinstance(model, LogisticRegression):
        expect_array(model.coef_, np.floating, (n_scores, width), "the coefficients")
        expect_array(np.atleast_1d(model.intercept_), np.floating, (n_scores,), "the intercept")
    elif isinstance(model, Ridge):
        expect_array(model.coef_, np.floating, (width,), "the coefficients")
        expect(is_number(model.intercept_), "the intercept")
    elif isinstance(model, PlainForest | PlainRegressionForest):
        expect(type(model.trees_) is list and model.trees_, "the trees")
        for tree in model.trees_:
            _check_tree(tree, n_classes, width)
    elif isinstance(model, SVC | SVR):
        _check_svm(model, n_classes, width)
    elif isinstance(model, CalibratedClassifierCV):
        _check_object(model.estimator, SVC)
        members = model.calibrated_classifiers_
        expect(type(members) is list and members, "the calibrated classifiers")
        for member in members:
            _check_calibrated(member, n_classes, names)
    else:
        _check_scaled_target(model, names)


def _check_classes(classes: Any, n_classes: int) -> None:
    expect_array(classes, np.integer, (n_classes,), "the class numbers")
    expect((classes == np.arange(n_classes)).all(), "the class numbers")


def _check_tree(tree: Any, n_classes: int, width: int) -> None:
    arrays = {"children", "feature", "threshold", "missing_goes_left", "shares"}
    expect(type(tree) is dict and set(tree) == arrays, "a tree's arrays")
    size = len(tree["children"])
    expect_array(tree["children"], np.signedinteger, (size, 2), "a tree's children")
    expect_array(tree["feature"], np.signedinteger, (size,), "a tree's features")
    # A split that only parts the missing values from the others lies at infinity.
    thresholds = np.minimum(tree["threshold"], np.finfo(float).max)
    expect_array(thresholds, np.float64, (size,), "a tree's thresholds")
    expect_array(tree["missing_goes_left"], bool, (size,), "a tree's branches for NaN")
    expect_array(tree["shares"], np.float64, (size, max(n_classes, 1)), "a tree's leaves")
    splits = np.flatnonzero(tree["children"][:, 0] != LEAF)
    children, features = tree["children"][splits], tree["feature"][splits]
    leads_on = (children > splits[:, np.newaxis]) & (children < size)
    expect(size and leads_on.all(), "a tree's children")
    expect(((features >= 0) & (features < width)).all(), "a tree's features")
    if n_classes:
        are_shares = (tree["shares"] >= 0).all() and np.allclose(tree["shares"].sum(axis=1), 1)
        expect(are_shares, "a tree's leaves")


def _check_svm(svm: Any, n_classes: int, width: int) -> None:
    expect(svm.kernel in KERNELS and svm._sparse is False, "the kernel")
    expect(all(map(is_number, (svm._gamma, svm.coef0, svm.degree))), "the kernel's parameters")
    expect(0 <= svm.degree <= 1000 and is_number(svm.cache_size), "the kernel's parameters")
    n_sides, n_vectors = max(n_classes, 2), len(svm.support_)
    n_pairs = n_sides * (n_sides - 1) // 2
    expect_array(svm.support_, np.int32, (n_vectors,), "the support vectors' numbers")
    expect_array(svm.support_vectors_, np.float64, (n_vectors, width), "the support vectors")
    expect_array(svm._n_support, np.int32, (n_sides,), "the counts of support vectors")
    counts = svm._n_support.tolist() if n_classes else svm._n_support.tolist()[:1]
    expect(min(counts) >= 0 and sum(counts) == n_vectors, "the counts of support vectors")
    for coefficients in (svm.dual_coef_, svm._dual_coef_):
        expect_array(coefficients, np.float64, (n_sides - 1, n_vectors), "the dual coefficients")
    for intercept in (svm.intercept_, svm._intercept_):
        expect_array(intercept, np.float64, (n_pairs,), "the intercept")
    for slope in (svm._probA, svm._probB):
        expect_array(slope, np.float64, (n_pairs if len(svm._probA) else 0,), "Platt's scaling")
    if n_classes:
        expect_array(svm.class_weight_, np.float64, (n_classes,), "the class weights")
    else:
        expect(not len(vars(svm).get("class_weight_", ())), "the class weights")


def _check_calibrated(member: Any, n_classes: int, names: list[str]) -> None:
    _check_object(member, _CalibratedClassifier)
    _check_classes(member.classes, n_classes)
    _check_object(member.estimator, SVC)
    _check_predictor(member.estimator, n_classes, names)
    expect(member.method == "sigmoid" and type(member.calibrators) is list, "the calibrators")
    expect(len(member.calibrators) == (1 if n_classes == 2 else n_classes), "the calibrators")
    for calibrator in member.calibrators:
        _check_object(calibrator, _SigmoidCalibration)
        expect(is_number(calibrator.a_) and is_number(calibrator.b_), "a calibrator")


def _check_scaled_target(model: Any, names: list[str]) -> None:
    for regressor, scaler in (
        (model.regressor, model.transformer),
        (model.regressor_, model.transformer_),
    ):
        _check_object(regressor, SVR, Ridge)
        _check_object(scaler, StandardScaler)
    _check_predictor(model.regressor_, 0, names)
    for values in (model.transformer_.mean_, model.transformer_.scale_):
        expect_array(values, np.float64, (1,), "the target's scale")
