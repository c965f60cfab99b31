"""Small simulated studies that the tests share."""

import numpy as np

from poincare_hrv import run_study
from poincare_hrv.datasets import make_cohort

#: Settings under which a study takes a fraction of a second.
QUICK = {"beats": 100, "families": ["time", "ellipse"], "classifier": "logistic", "folds": 3}


def small_cohort(classes=("nsr", "af"), n_subjects=10, n_beats=500, seed=0):
    return make_cohort(n_subjects, classes=classes, n_beats=n_beats, random_state=seed)


def paroxysmal():
    """Return simulated intervals: 300 each of sinus rhythm, fibrillation and sinus rhythm."""
    sinus, af = make_cohort(1, classes=["nsr", "af"], n_beats=600, random_state=0)
    return np.concatenate([sinus.rr[:300], af.rr[:300], sinus.rr[300:]])


def quick_study(source=None, output=None, **changes):
    return run_study(small_cohort() if source is None else source, output, **QUICK | changes)


def write_files(folder, recordings):
    """Save each recording as one column of text, and return the file names."""
    names = [f"rr{number:02}.txt" for number in range(len(recordings))]
    for name, recording in zip(names, recordings, strict=True):
        np.savetxt(folder / name, recording.rr, fmt="%.4f")
    return names


def write_project(folder, recordings=None):
    """Save recordings under data/, and return their manifest."""
    recordings = recordings or small_cohort(("nsr", "chf"), n_subjects=5)
    (folder / "data").mkdir(parents=True)
    pairs = zip(write_files(folder / "data", recordings), recordings, strict=True)
    rows = (f"data/{name},{each.meta['label']}\n" for name, each in pairs)
    (folder / "manifest.csv").write_text("path,label\n" + "".join(rows))
    return folder / "manifest.csv"
