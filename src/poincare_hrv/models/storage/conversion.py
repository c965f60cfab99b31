"""Taking the documented numbers out of fitted estimators.

The same functions serve a live estimator and the record of one in a file of format 1 or 2, since
both have the same class name and attributes.
"""

import json
from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit
from sklearn.pipeline import Pipeline

from ...extraction.extractor import Extraction, plain
from ..predictors import LEAF, PlainForest, PlainSVM, Predictor, joined_trees
from .schema import KERNELS, KIND_OF, PARTS, STEP_KINDS, build, expect, is_setting

#: XGBoost's objectives that a saved model may have, and the link of each.
_LINKS = {"binary:logistic": "logistic", "multi:softprob": "softmax"} | dict.fromkeys(
    ("reg:squarederror", "reg:absoluteerror", "reg:pseudohubererror", "reg:squaredlogerror"),
    "identity",
)
#: The parameters that only some values of can be stored.
_CHOICES: dict[str, tuple[Any, ...]] = {
    "kernel": KERNELS,
    "method": ("sigmoid",),
    "objective": tuple(_LINKS),
    "multi_strategy": (None, "one_output_per_tree"),
    "early_stopping_rounds": (None,),
    "func": (None,),
}
#: The estimators that wrap others, and what those may be.
_INNER: dict[str, dict[str, tuple[str, ...]]] = {
    "CalibratedClassifierCV": {"estimator": ("SVC",)},
    "TransformedTargetRegressor": {
        "regressor": ("SVR", "Ridge"),
        "transformer": ("StandardScaler",),
    },
}


def why_not_saveable(extraction: Extraction, learner: Pipeline) -> str | None:
    """Say why a model of these parts could not be saved, or return None if it can.

    The learner need not be fitted. A model file holds no code, and so nothing of a user's own.
    """
    for name, kinds in STEP_KINDS.items():
        for step in getattr(extraction, name):
            if kinds.get(type(step).key) is not type(step):
                return _foreign(step)
            for parameter, value in step.get_params().items():
                if callable(value) or not is_setting(plain(value)):
                    return _odd_parameter(step, parameter)
    last = learner["classifier"]
    if isinstance(last, Predictor):
        return None
    if _library_name(last) not in _CONVERTERS:
        return _foreign(last)
    for name, allowed in _INNER.get(type(last).__name__, {}).items():
        if _library_name(inner := getattr(last, name)) not in allowed:
            return _foreign(inner, f" inside a {type(last).__name__}")
    for name, value in last.get_params().items():
        choices = _CHOICES.get(name.rpartition("__")[2])
        if (choices and value not in choices) or (name == "missing" and not np.isnan(value)):
            return _odd_parameter(last, name)
    return None


def _library_name(estimator: Any) -> str | None:
    """Return the name of the class, unless it is a user's own, which may predict otherwise."""
    kind = type(estimator)
    return kind.__name__ if kind.__module__.startswith(("sklearn.", "xgboost.")) else None


def _foreign(step: Any, place: str = "") -> str:
    return (
        f"A model file cannot hold {type(step).__name__}{place}: it takes only this package's "
        "own filters, families and classifiers, so that opening it runs no code."
    )


def _odd_parameter(step: Any, name: str) -> str:
    return f"A model file cannot hold {type(step).__name__} with this value of {name}."


def converted(estimator: Any) -> Any:
    """Return one of our own steps as it is, and a library's estimator as a :class:`Predictor`."""
    if type(estimator) in KIND_OF:
        return estimator
    name = type(estimator).__name__
    expect(name in _CONVERTERS, f"types that a study never writes ({name})")
    return _CONVERTERS[name](estimator)


def copied(kind: str, source: Any, **derived: Any) -> Any:
    """Return a part with the ``derived`` fields, and with the others that ``source`` has."""
    wanted = [name for name in PARTS[kind][1].split() if name not in derived]
    found = {name: getattr(source, name) for name in wanted if hasattr(source, name)}
    if "settings" in wanted:
        found["settings"] = {
            name: plain(value)
            for name, value in vars(source).items()
            if "_" not in (name[0], name[-1]) and is_setting(value) and name != "missing"
        }
    return build(kind, found | derived)


def _logistic(source: Any) -> Predictor:
    # Up to scikit-learn 1.7, several classes could also be fitted each against the rest.
    scheme = getattr(source, "multi_class", None)
    is_one_against_rest = scheme == "ovr" or source.solver == "liblinear" or len(source.coef_) == 1
    link = "logistic" if is_one_against_rest and scheme != "multinomial" else "softmax"
    linear = copied("linear", source, link=link)
    if linear.settings.get("C", "deprecated") == "deprecated":  # scikit-learn 1.10 has alpha
        linear.settings["C"] = 1 / source.alpha if source.alpha else np.inf
    else:
        linear.settings.pop("alpha", None)  # it is unused where C is given
    return linear


def _forest(source: Any) -> Predictor:
    return copied("forest", source, **vars(PlainForest.of(source)))


def _svm(source: Any, platt: bool = False) -> PlainSVM:
    # scikit-learn warns when Platt's coefficients are read, so they are only where they count.
    unused = {} if platt else {"probA_": None, "probB_": None}
    svm = copied("svm", source, **unused)
    if not hasattr(svm, "gamma_"):
        svm.gamma_ = _gamma(source, svm) if isinstance(source.gamma, str) else source.gamma
    return svm


def _gamma(source: Any, svm: PlainSVM) -> float:
    """Return the number that gamma="scale" or "auto" stood for.

    scikit-learn keeps it private, so it is found as the one that reproduces the public scores.
    """
    from scipy.optimize import least_squares

    vectors = source.support_vectors_
    if source.gamma == "auto" or source.kernel == "linear" or not np.any(vectors):
        return 1 / source.n_features_in_
    rows = pd.DataFrame(vectors[:50], columns=getattr(source, "feature_names_in_", None))
    method = "decision_function" if hasattr(source, "classes_") else "predict"
    # The scores of pairs change smoothly with gamma, unlike the votes.
    pairs = copy(source)
    pairs.decision_function_shape = "ovo"
    wanted = np.ravel(getattr(pairs, method)(rows))

    def misfit(log_gamma: Any) -> Any:
        svm.gamma_ = float(np.exp(log_gamma[0]))
        return svm.pair_scores(rows.to_numpy()).ravel() - wanted

    guess = -np.log(vectors.shape[1] * (vectors.var() or 1))
    return float(np.exp(least_squares(misfit, [guess], xtol=1e-15, ftol=1e-15, gtol=None).x[0]))


def _calibrated(source: Any) -> Predictor:
    members = []
    for member in source.calibrated_classifiers_:
        sigmoids = [copied("record", each) for each in member.calibrators]
        members.append(
            build("record", {"estimator": _svm(member.estimator), "calibrators": sigmoids})
        )
    return copied("calibrated", source, calibrated_classifiers_=members)


def _scaled_target(source: Any) -> Predictor:
    scaler, regressor = source.transformer_, converted(source.regressor_)
    scale = copied("record", scaler, mean_=scaler.mean_ if scaler.with_mean else np.zeros(1))
    return copied("scaled_target", source, regressor_=regressor, transformer_=scale)


def _xgboost(source: Any) -> Predictor:
    return from_booster(source.get_booster().save_raw("json"), source)


def from_booster(document: bytes, source: Any) -> Predictor:
    """Convert a model in XGBoost's JSON format. ``source`` has its settings as attributes."""
    learner = json.loads(document)["learner"]
    booster, shape = learner["gradient_booster"], learner["learner_model_param"]
    link, width = _LINKS[learner["objective"]["name"]], int(shape["num_feature"])
    n_scores = max(int(shape["num_class"]), 1)
    expect(0 < width <= 100_000 and n_scores <= 1000, "XGBoost's numbers of features and classes")
    start = np.broadcast_to(np.array(json.loads(shape["base_score"]), np.float32), n_scores)
    fields = {"link": link, "n_features_in_": width, "intercept_": start.astype(float)}
    if link != "identity":
        fields["classes_"] = np.arange(max(n_scores, 2))
    if booster["name"] == "gblinear":
        weights = np.array(booster["model"]["weights"], np.float32).reshape(width + 1, n_scores)
        fields["intercept_"] = weights[-1] + (logit(start) if link == "logistic" else start)
        coefficients = weights[:-1].T if n_scores > 1 else weights[:-1, 0]
        return copied("linear", source, **fields, coef_=coefficients)

    # Releases of XGBoost differ in where they keep the trees of DART, and their weights.
    model = booster.get("gbtree", booster)["model"]
    drops = booster.get("weight_drop") or model.get("weight_drop") or [1] * len(model["trees"])
    trees = [_boosted_tree(*each) for each in zip(model["trees"], drops, strict=True)]
    fields |= joined_trees(trees) | {"tree_scores": np.array(model["tree_info"])}
    if not hasattr(source, "feature_importances_"):
        fields["feature_importances_"] = _mean_gains(fields, model["trees"])
    return copied("boosting", source, **fields)


def _boosted_tree(tree: dict[str, Any], weight: float) -> dict[str, Any]:
    expect(not any(tree["split_type"]), "a tree's categories")
    # At a leaf, this holds the value instead of a threshold.
    conditions = np.array(tree["split_conditions"], np.float32)
    return {
        "children": np.column_stack([tree["left_children"], tree["right_children"]]),
        "feature": np.array(tree["split_indices"]),
        # XGBoost goes left below its threshold, which is at most the next smaller number.
        "threshold": np.nextafter(conditions, np.float32(-np.inf)),
        "missing_goes_left": np.array(tree["default_left"], bool),
        "shares": conditions[:, np.newaxis] * np.float32(weight),
    }


def _mean_gains(fields: dict[str, Any], trees: list[dict[str, Any]]) -> Any:
    """Return XGBoost's default importances: each feature's mean gain, scaled to a sum of 1."""
    is_split, width = fields["children"][:, 0] != LEAF, fields["n_features_in_"]
    features = fields["feature"][is_split]
    expect(((features >= 0) & (features < width)).all(), "a tree's features")
    gains = np.concatenate([tree["loss_changes"] for tree in trees])[is_split]
    means = np.bincount(features, gains, width) / np.bincount(features, minlength=width).clip(1)
    return means / (means.sum() or 1)


_CONVERTERS: dict[str, Callable[[Any], Predictor]] = {
    "LogisticRegression": _logistic,
    "Ridge": lambda source: copied("linear", source, link="identity"),
    "RandomForestClassifier": _forest,
    "RandomForestRegressor": _forest,
    "SVC": lambda source: _svm(source, platt=True),
    "SVR": _svm,
    "CalibratedClassifierCV": _calibrated,
    "TransformedTargetRegressor": _scaled_target,
    "XGBClassifier": _xgboost,
    "XGBRegressor": _xgboost,
}
