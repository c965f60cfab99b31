"""Permutation importance on held-out subjects: how much the error rises when features are shuffled.

Features are shuffled in groups because a learner that loses one of two near twins leans on the
other, and both would look useless."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from ...core.windows import balanced_weights, is_continuous
from ...models.learner import chosen_features, estimator_outputs
from .learner import Labelled, squared_errors

#: The mean absolute Spearman correlation at which features join one group.
GROUP_CORRELATION = 0.7
_ROWS_PER_FOLD = 600
_ROWS_FOR_GROUPS = 2000


def correlated_groups(features: pd.DataFrame) -> dict[str, int]:
    """Return the number of each column's group. No label is used."""
    from scipy.cluster.hierarchy import fcluster, linkage

    if features.shape[1] < 2:
        return dict.fromkeys(features, 0)
    ranks = features.iloc[:: len(features) // _ROWS_FOR_GROUPS + 1].rank(pct=True).fillna(0.5)
    with np.errstate(all="ignore"):
        strength = np.nan_to_num(np.abs(np.corrcoef(ranks.to_numpy().T)))
    distances = np.maximum(1 - strength[np.triu_indices(len(strength), 1)], 0)
    numbers = fcluster(linkage(distances, "average"), 1 - GROUP_CORRELATION, "distance")
    return dict(zip(features, numbers.tolist(), strict=True))


def error_rises(
    learner: Pipeline, test: Labelled, groups: Mapping[str, int], seed: int
) -> dict[int, float]:
    """Return how much the mean squared error rises when each group is shuffled between windows."""
    rng = np.random.default_rng(seed)
    # Drawn by weight, so that classes count alike, and subjects within them.
    weights = balanced_weights(test.y, test.subjects)
    rows = np.searchsorted(np.cumsum(weights), (np.arange(_ROWS_PER_FOLD) + 0.5) / _ROWS_PER_FOLD)
    # Every step before the last treats each column on its own, so they need to run only once.
    ready = learner[:-1].transform(test.features.iloc[rows])
    values, partners = np.asarray(ready), rng.permutation(len(rows))
    group_of_column = np.array([groups.get(name, -1) for name in chosen_features(learner)])

    def error(shuffled: np.ndarray) -> float:
        X = np.where(shuffled, values[partners], values)
        named = pd.DataFrame(X, columns=ready.columns) if hasattr(ready, "columns") else X
        predicted = estimator_outputs(learner[-1], named, continuous=is_continuous(test.y))
        return float(squared_errors(predicted, test.y[rows]).mean())

    intact = error(np.zeros(len(group_of_column), dtype=bool))
    present = set(group_of_column.tolist()) - {-1}
    return {group: error(group_of_column == group) - intact for group in sorted(present)}


def reliance_table(
    rises: Sequence[Mapping[int, float]],
    groups: Mapping[str, int],
    ranking: Sequence[str],
    error_of_guessing: float,
) -> pd.DataFrame:
    """Return a row per group, named after its first member in ``ranking``, the largest first."""
    members: dict[int, list[str]] = {}
    for name in dict.fromkeys([*ranking, *groups]):
        if name in groups:
            members.setdefault(groups[name], []).append(name)
    per_fold = pd.DataFrame(rises).fillna(0) / error_of_guessing
    table = pd.DataFrame(
        {
            "feature": [members[group][0] for group in per_fold],
            "reliance": per_fold.mean().to_numpy(),
            "least": per_fold.min().to_numpy(),
            "most": per_fold.max().to_numpy(),
            "group": [", ".join(members[group]) for group in per_fold],
        }
    )
    return table.sort_values("reliance", ascending=False, kind="stable", ignore_index=True)
