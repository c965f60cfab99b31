"""Heart failure, age and four rhythms: repeated cross-validation by subject.

Usage: python -m experiments.classifiers [TASK ...]

The protocol is the same for all three tasks. The study's defaults were chosen on these very data,
so the row to quote is the nested one, which makes the main choices again inside each training fold.
"""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd

from poincare_hrv import Study, StudyWarning, describe_features, run_study
from poincare_hrv.datasets import load_task

from .common import show

PROTOCOL = {"folds": 5, "repeats": 3, "train_windows": 40, "seed": 0}
STANDARD_FAMILIES = {"time", "spectral", "entropy", "dfa", "fragmentation"}
POINCARE = [key for key in describe_features()["family"].unique() if key not in STANDARD_FAMILIES]
FEATURE_SETS: dict[str, dict[str, Any]] = {
    "mean RR": {"columns": ["mean_rr"]},
    "SD1, SD2": {"columns": ["sd1", "sd2", "sinus_sd1", "sinus_sd2"]},
    "Poincaré families": {"families": POINCARE, "sinus_filters": ["adaptive"]},
    "everything": {},
}
VARIANTS: dict[str, dict[str, Any]] = {
    "without sinus_ columns": {"sinus_filters": []},
    "screened at 0.05, pruned at 0.85": {
        "params": {"screen__alpha": 0.05, "prune__threshold": 0.85}
    },
    "XGBoost": {"classifier": "xgboost"},
    "nested": {
        "search": {
            "sinus_filters": [[], ["adaptive"]],
            "screen__alpha": [0.05, 1],
            "classifier": ["logistic", "xgboost"],
        }
    },
}
SCORES = [
    ("window", "accuracy"),
    ("window", "roc_auc"),
    ("subject", "balanced_accuracy"),
    ("subject", "roc_auc"),
]
#: Each task's window in beats, and any published figure.
TASKS = {
    "age": (300, ""),
    "chf": (1000, "Wang et al. 2019: window accuracy 0.875."),
    "rhythm": (300, ""),
}


def scores_of(study: Study) -> dict[str, str]:
    row = {}
    for level, name in SCORES:
        low, high = study.metrics[level]["intervals"][name]
        row[f"{level} {name}"] = f"{study.metrics[level][name]:.3f} ({low:.2f}-{high:.2f})"
    return row


def main(tasks: Sequence[str] = ()) -> None:
    warnings.simplefilter("ignore", StudyWarning)  # the manual says what they say
    for task in tasks or TASKS:
        (beats, published), recordings, rows = TASKS[task], load_task(task), {}
        for name, settings in (FEATURE_SETS | VARIANTS).items():
            study = run_study(recordings, beats=beats, n_jobs=-1, **PROTOCOL, **settings)
            rows[name] = scores_of(study)
        show(f"{task}. {published}", pd.DataFrame(rows).T)
        show("The nested search", study.search)


if __name__ == "__main__":
    main(sys.argv[1:])
