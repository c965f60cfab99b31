"""Dealing subjects, never windows, into folds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Ints
from ..core.windows import is_continuous

#: Folds inside a training set, for a search or a calibration.
INNER_FOLDS = 3


def subject_splits(
    y: Any, subjects: Ints, n_folds: int, seed: int | Sequence[int]
) -> list[tuple[Ints, Ints]]:
    """Return the training rows and the test rows of each fold.

    Each class's subjects are spread as evenly as can be. StratifiedGroupKFold balances windows
    instead, which can leave a fold without any subject of a small class. A continuous target,
    which is an array of floats, is spread evenly too.
    """
    if is_continuous(y):
        ranks = pd.Series(y).groupby(subjects).mean().rank(method="first") - 1
        y = (ranks // n_folds).astype(int)[subjects].to_numpy()
    classes = pd.crosstab(subjects, y).clip(upper=1)
    members = classes.to_numpy()
    order = np.random.default_rng(seed).permutation(len(members))
    # Subjects of the rarest class go first, while every fold is still open to them.
    rarity = np.where(members, members.sum(axis=0), np.inf)
    order = order[np.argsort(rarity.min(axis=1)[order], kind="stable")]
    dealt = np.zeros((n_folds, members.shape[1]))
    fold_of_subject = np.empty(len(members), dtype=int)
    for subject in order:
        rarest = dealt[:, rarity[subject].argmin()]
        fold = np.lexsort((dealt.sum(axis=1), dealt @ members[subject], rarest))[0]
        fold_of_subject[subject] = fold
        dealt[fold] += members[subject]
    folds = fold_of_subject[classes.index.get_indexer(subjects)]
    return [
        (np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)) for fold in np.unique(folds)
    ]
