"""The half of a pipeline that learns from labels: screen, prune, scale, classify."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import BaseEstimator, clone, is_regressor
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from ...core.arrays import Floats, Ints
from ...core.parameters import check_choice, check_number
from ...core.windows import balanced_weights, is_continuous
from ...models.learner import NormalScores
from ...selection.spearman import SpearmanPruner
from ...selection.wilcoxon import WilcoxonSelector
from ..folds import INNER_FOLDS, subject_splits

CLASSIFIERS = {
    "logistic": "logistic regression",
    "xgboost": "XGBoost",
    "forest": "random forest",
    "svm": "support vector machine",
}
#: What the same keys mean for a continuous target.
REGRESSORS = CLASSIFIERS | {"logistic": "ridge regression"}
LEARNER_STEPS = ("screen", "prune", "classifier")

# One thread each: folds run side by side, and results do not depend on the machine's cores.
_BOOSTING = {
    "n_estimators": 200,
    "max_depth": 4,
    "learning_rate": 0.1,
    "subsample": 0.8,
    "colsample_bytree": 0.3,
    "max_bin": 64,
    "n_jobs": 1,
}
_FOREST = {"n_estimators": 200, "min_samples_leaf": 5}
#: What the values of the logistic regression's former parameter ``penalty`` stand for.
_PENALTIES: dict[str | None, dict[str, float]] = {
    "l1": {"classifier__l1_ratio": 1},
    "l2": {"classifier__l1_ratio": 0},
    "elasticnet": {},
    None: {"classifier__C": np.inf},
}


@dataclass(frozen=True)
class Labelled:
    """Features with the class number, or the target's value, and the subject number of each row."""

    features: pd.DataFrame
    y: Any
    subjects: Ints

    def rows(self, chosen: Any) -> Self:
        """Return the rows at these positions, or under this mask."""
        return type(self)(self.features.iloc[chosen], self.y[chosen], self.subjects[chosen])


def belongs_to_learner(parameter: str) -> bool:
    """Tell whether a ``step__parameter`` is of the screen, the pruning or the classifier."""
    return parameter.partition("__")[0] in LEARNER_STEPS


def make_learner(classifier: str | BaseEstimator, seed: int, continuous: bool = False) -> Pipeline:
    """Return the unfitted steps for one of the ``CLASSIFIERS``, or for a copy of the user's own."""
    # A feature that says nothing alone may sharpen others, so stricter selection costs accuracy.
    selectors = [
        ("screen", WilcoxonSelector(alpha=1, paired="auto", continuous=continuous)),
        ("prune", SpearmanPruner(threshold=0.95, continuous=continuous)),
    ]
    for _, selector in selectors:
        selector.set_output(transform="pandas")
    # Trees need no scaling, and give NaN a branch of its own.
    scale = [] if classifier in ("xgboost", "forest") else [("scale", NormalScores())]
    if isinstance(classifier, str):
        last = (_make_regressor if continuous else _make_classifier)(classifier, seed)
    else:
        last = clone(classifier)
        unseeded = [k for k, v in last.get_params().items() if "random_state" in k and v is None]
        last.set_params(**dict.fromkeys(unseeded, seed))
        _switch_off_own_probabilities(last)
    return Pipeline([*selectors, *scale, ("classifier", last)])


def _switch_off_own_probabilities(estimator: BaseEstimator) -> None:
    """An SVC is calibrated by subject instead, which must start from its scores."""
    from sklearn.svm import SVC

    if isinstance(estimator, SVC) and getattr(estimator, "probability", None) is True:
        estimator.set_params(probability=SVC().probability)


def fit_learner(learner: Pipeline, data: Labelled, seed: int) -> Pipeline:
    """Fit so that each class counts alike, and each subject alike within its class."""
    from sklearn.calibration import CalibratedClassifierCV
    from sklearn.compose import TransformedTargetRegressor
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVR

    last, weights = learner["classifier"], balanced_weights(data.y, data.subjects)
    # The weights of a penalised model add up to the number of subjects, since windows of one person
    # are no independent evidence. For trees they add up to the number of windows, because a leaf's
    # least size is measured in weight.
    weights *= len(np.unique(data.subjects)) if _is_penalised(last) else len(weights)
    if calibrates := lacks_probabilities(last):
        splits = subject_splits(data.y, data.subjects, INNER_FOLDS, seed)
        learner.set_params(classifier=CalibratedClassifierCV(last, cv=splits, ensemble=False))
    elif isinstance(last, SVR):  # its margin is in the target's unit
        scaled = TransformedTargetRegressor(last, transformer=StandardScaler())
        learner.set_params(classifier=scaled)
    with config_context(enable_metadata_routing=False):
        learner.fit(
            data.features,
            data.y,
            screen__groups=data.subjects,
            screen__warn=False,  # the report shows what passed in how many folds
            prune__groups=data.subjects,
            **({"classifier__sample_weight": weights} if takes_weights(last) else {}),
        )
    if calibrates:
        learner["classifier"].cv = None  # row numbers of the training set mean nothing later
    return learner


def _is_penalised(estimator: BaseEstimator) -> bool:
    from sklearn.linear_model import LogisticRegression, LogisticRegressionCV, Ridge
    from sklearn.svm import SVC, SVR

    if isinstance(estimator, LogisticRegressionCV):  # it finds the strength itself
        return False
    return isinstance(estimator, LogisticRegression | Ridge | SVC | SVR) or hasattr(estimator, "C")


def respelled(estimator: BaseEstimator, params: Mapping[str, Any]) -> dict[str, Any]:
    """Return ``step__parameter`` values under the names that the installed scikit-learn has.

    A study's settings thus mean the same under every release of it.
    """
    from sklearn.linear_model import LogisticRegression
    from sklearn.svm import SVC

    params = dict(params)
    if isinstance(estimator, SVC):
        params.pop("classifier__probability", None)  # a study calibrates by subject anyway
    if type(estimator) is not LogisticRegression:
        return params
    # scikit-learn marks a retired parameter that is not in use by the value "deprecated".
    current = {name for name, value in estimator.get_params().items() if value != "deprecated"}
    if "classifier__penalty" in params and "penalty" not in current:
        penalty = params.pop("classifier__penalty")
        check_choice("penalty", penalty, _PENALTIES)
        params |= _PENALTIES[penalty]
    old, new = ("alpha", "C") if "C" in current else ("C", "alpha")
    if {"classifier__C", "classifier__alpha"} <= set(params):
        raise ValueError("The classifier's C and alpha are one setting: alpha is 1 / C. Give one.")
    if params.get("classifier__C") == 0:
        raise ValueError("The classifier's C must be above 0. A small C means a strong penalty.")
    if f"classifier__{old}" in params:
        strength = check_number(old, params.pop(f"classifier__{old}"), 0)
        params[f"classifier__{new}"] = 1 / strength if strength else np.inf
    return params


def lacks_probabilities(estimator: BaseEstimator) -> bool:
    """Tell whether it is a classifier that must be calibrated to give probabilities."""
    from sklearn.svm import SVC

    # An SVC's own probabilities come from folds that ignore the subjects.
    has_none = not is_regressor(estimator) and not hasattr(estimator, "predict_proba")
    return has_none or isinstance(estimator, SVC)


def takes_weights(estimator: BaseEstimator) -> bool:
    """Tell whether classes and subjects can be made to count alike in its fit."""
    return bool(has_fit_parameter(estimator, "sample_weight"))


def squared_errors(predicted: Floats, y: Any) -> Floats:
    """Return each row's squared error. Of probabilities, that is the Brier score."""
    truth = y[:, np.newaxis] if is_continuous(y) else np.eye(predicted.shape[1])[y]
    return ((predicted - truth) ** 2).sum(axis=1)


def error_of_guessing(y: Any, subjects: Ints) -> float:
    """Return the squared error of always giving the mean, or equal odds to the classes."""
    if not is_continuous(y):
        return 1 - 1 / len(np.unique(y))
    weights = balanced_weights(y, subjects)
    return float(weights @ (y - weights @ y) ** 2) or 1.0


def skill(predicted: Floats, y: Any, subjects: Ints) -> float:
    """Return the skill score: 1 minus the squared error over the squared error at chance."""
    error = balanced_weights(y, subjects) @ squared_errors(predicted, y)
    return float(1 - error / error_of_guessing(y, subjects))


def _make_classifier(key: str, seed: int) -> BaseEstimator:
    if key == "xgboost":
        return _xgboost().XGBClassifier(**_BOOSTING, random_state=seed)
    if key == "forest":
        from sklearn.ensemble import RandomForestClassifier

        return RandomForestClassifier(**_FOREST, random_state=seed)
    if key == "svm":
        from sklearn.svm import SVC

        return SVC()
    from sklearn.linear_model import LogisticRegression

    return LogisticRegression(max_iter=1000)


def _make_regressor(key: str, seed: int) -> BaseEstimator:
    if key == "xgboost":
        return _xgboost().XGBRegressor(**_BOOSTING, random_state=seed)
    if key == "forest":
        from sklearn.ensemble import RandomForestRegressor

        return RandomForestRegressor(**_FOREST, max_features="sqrt", random_state=seed)
    if key == "svm":
        from sklearn.svm import SVR

        return SVR()
    from sklearn.linear_model import Ridge

    # There are usually more features than subjects, which the default penalty would overfit.
    return Ridge(alpha=10)


def _xgboost() -> Any:
    try:
        import xgboost
    except (ImportError, OSError, ValueError) as error:  # its own XGBoostError is a ValueError
        raise ValueError(
            "XGBoost cannot be loaded. It needs the OpenMP runtime: on macOS run `brew install "
            "libomp`, on Linux install libgomp, and on Windows the Visual C++ Redistributable. "
            f"The other classifiers work without it. The cause: {' '.join(str(error).split())}"
        ) from error
    return xgboost
