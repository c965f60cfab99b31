"""Small models of every kind, fitted on simulated data without a study's cross-validation."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR
from xgboost import XGBClassifier, XGBRegressor

from poincare_hrv import SpearmanPruner, WilcoxonSelector
from poincare_hrv.core.covariates import CovariateEncoder, covariate_table
from poincare_hrv.extraction.extractor import Extraction
from poincare_hrv.models.learner import NormalScores
from poincare_hrv.models.model import build_model
from tests.cohorts import small_cohort

CLASSIFIERS = {
    "logistic": LogisticRegression,
    "xgboost": lambda **options: XGBClassifier(n_estimators=5, n_jobs=1, **options),
    "forest": lambda: RandomForestClassifier(4, max_depth=3, random_state=0),
    "svm": lambda: CalibratedClassifierCV(SVC(), cv=2, ensemble=False),
}
REGRESSORS = {
    "ridge": Ridge,
    "xgboost-regressor": lambda: XGBRegressor(n_estimators=5, max_depth=2, n_jobs=1),
    "forest-regressor": lambda: RandomForestRegressor(3, max_depth=3, random_state=0),
    "svr": lambda: TransformedTargetRegressor(SVR(), transformer=StandardScaler()),
}
KINDS = CLASSIFIERS | REGRESSORS


def people(classes=("af", "nsr"), n_subjects=8, seed=0):
    """Simulated people with a made-up age, which rises with their mean interval, and a sex."""
    return [
        replace(each, meta=each.meta | {"age": np.nanmean(each.rr) / 15, "sex": "FM"[number % 2]})
        for number, each in enumerate(small_cohort(classes, n_subjects, seed=seed))
    ]


@cache
def fitted(kind="logistic", classes=("af", "nsr"), covariates=(), **options):
    """Return a model of ``people(classes)``, whom the simulation records at 128 Hz."""
    recordings = people(classes)
    extraction = Extraction.from_keys(100, filters=["square"], families=["time", "ellipse"])
    index = extraction.locate(recordings)
    numbers = index["recording_number"]
    table = covariate_table(recordings, covariates).iloc[numbers] if covariates else index[[]]
    encoder = CovariateEncoder.of(table)
    windows = index.join(extraction.compute(recordings, index))
    windows = windows.join(encoder.transform(table).reset_index(drop=True))
    is_number = kind in REGRESSORS
    ages = np.array([each.meta["age"] for each in recordings])[numbers]
    y = ages if is_number else pd.Index(classes).get_indexer(index["label"])
    selectors = [("screen", WilcoxonSelector(alpha=1)), ("prune", SpearmanPruner(threshold=0.95))]
    steps = [(name, each.set_output(transform="pandas")) for name, each in selectors]
    steps += [] if kind.startswith(("forest", "xgboost")) else [("scale", NormalScores())]
    learner = Pipeline([*steps, ("classifier", KINDS[kind](**options))])
    learner.fit(windows[extraction.columns + encoder.columns], y)
    return build_model(
        extraction,
        learner,
        [] if is_number else classes,
        ["The data is simulated."],
        recordings=recordings,
        windows=windows,
        y=y,
        subjects=numbers,
        resolution=128.0,
        covariates=encoder,
        target="age" if is_number else None,
    )
