"""Atrial fibrillation: train on ltafdb, test on afdb.

Usage: python -m experiments.af_detection

Windows are 128 beats, without overlap, labelled by the rhythm that covers most of them. All 25
afdb records count. The model and the threshold come from ltafdb alone, and the model moves
afdb's beats to ltafdb's 128 Hz.
"""

import warnings

import numpy as np
import pandas as pd
from sklearn.metrics import roc_curve

from poincare_hrv import StudyWarning, evaluate_model, run_study
from poincare_hrv.datasets import load_task

from .classifiers import FEATURE_SETS
from .common import show

SETTINGS = {"beats": 128, "classifier": "xgboost", "train_windows": 300}
TARGET = {"sensitivity": 0.975, "specificity": 0.985}


def threshold_for_target(predictions: pd.DataFrame) -> float:
    """Return the threshold that leaves the widest margin to the nearer of the two targets."""
    false_alarms, hits, thresholds = roc_curve(predictions["label"] == "AF", predictions["p_AF"])
    margins = np.minimum(hits - TARGET["sensitivity"], 1 - false_alarms - TARGET["specificity"])
    return thresholds[margins.argmax()]


def share_with_interval(hits: pd.Series, totals: pd.Series, subjects: pd.Series) -> str:
    """Return the share of hits in %, with a 95 % interval from a bootstrap over subjects."""
    counts = pd.DataFrame({"hits": hits, "all": totals}).groupby(subjects).sum().to_numpy()
    drawn = np.random.default_rng(0).choice(counts, (2000, len(counts))).sum(axis=1)
    low, high = np.percentile(100 * drawn[:, 0] / drawn[:, 1].clip(1), [2.5, 97.5])
    return f"{100 * hits.sum() / totals.sum():.2f} ({low:.1f}-{high:.1f})"


def rates(predictions: pd.DataFrame, threshold: float) -> dict[str, str]:
    """Return sensitivity and specificity at a threshold."""
    is_af = predictions["label"] == "AF"
    right = (predictions["p_AF"] >= threshold) == is_af
    return {
        name: share_with_interval(right & among, among, predictions["subject"])
        for name, among in (("sensitivity", is_af), ("specificity", ~is_af))
    }


def main() -> None:
    warnings.simplefilter("ignore", StudyWarning)  # the manual says what they say
    recordings = load_task("af")
    train = [each for each in recordings if each.meta["database"] == "ltafdb"]
    test = [each for each in recordings if each.meta["database"] == "afdb"]
    rows = {}
    for name, features in FEATURE_SETS.items():
        study = run_study(train, n_jobs=-1, **SETTINGS, **features)
        threshold = threshold_for_target(study.predictions)
        predictions = evaluate_model(study.model, test, n_jobs=-1).predictions
        rows[name, "ltafdb, out of fold"] = rates(study.predictions, threshold)
        rows[name, "afdb"] = rates(predictions, threshold) | {"threshold": f"{threshold:.2f}"}
    rows[name, "afdb, at 0.5"] = rates(predictions, 0.5)
    published = "Zhou et al. 2015: Se 97.37, Sp 98.44."
    show(f"AF. {published}", pd.DataFrame(rows).T.fillna(""))


if __name__ == "__main__":
    main()
