"""Signs that the rows of a table are windows of a few people, where no subjects were given."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Ints
from ..core.leakage import warn_of_leakage
from .design import Observations
from .factorial import cells_of

_FEWEST_ROWS = 20
# A part of a large table is enough, and costs little beside the tests themselves.
_MOST_COLUMNS, _MOST_ROWS, _MOST_QUERIES = 40, 2000, 200
# A sign counts only if it is both large and this many standard errors above nothing.
_LEAST_EXCESS, _LEAST_Z = 0.25, 3.5
_ADVICE = (
    "Each row is tested as if it were a different person, so the p-values are far too small. Pass "
    "each row's subject as groups. Under cross-validation, groups reach a selector only after "
    "sklearn.set_config(enable_metadata_routing=True): then call cross_validate(..., "
    "params={'groups': subjects}) or search.fit(X, y, groups=subjects). If each row really is a "
    "different person, pass groups=range(len(y))."
)


def warn_if_rows_are_windows(observed: Observations, groups: Any) -> None:
    """Give a :class:`LeakageWarning` if rows without subjects do not look like a person each."""
    if groups is not None or observed.design.kind in ("paired", "repeated"):
        return
    cells = cells_of(observed) if observed.levels else observed.y
    if sign := sign_of_windows(observed.values, cells, not observed.classes):
        message = f"The rows look like several windows of each person: {sign}. {_ADVICE}"
        warn_of_leakage(message, "rows")


def sign_of_windows(values: Floats, y: Any, continuous: bool) -> str | None:
    """Return the evidence in words, or None if there is none."""
    step = math.ceil(values.shape[1] / _MOST_COLUMNS)
    table = pd.DataFrame(values[:_MOST_ROWS, ::step])
    labels = pd.factorize(np.asarray(y))[0][:_MOST_ROWS]
    classes = np.zeros_like(labels) if continuous else labels
    steps = table.groupby(classes).diff()
    table = table.loc[:, (steps > 0).any() & (steps < 0).any()]  # neither constant nor sorted
    if len(table) < _FEWEST_ROWS or table.empty:
        return None
    ranks = table.rank(pct=True).fillna(0.5)
    within_classes = (ranks - ranks.groupby(classes).transform("mean")) / ranks.std(ddof=0)
    if _is_evidence(_excess_correlation(within_classes.to_numpy()), len(ranks)):
        return "rows that follow each other are alike"
    if not continuous and _is_evidence(*_excess_agreement(ranks.to_numpy(), labels)):
        return "each row has the same label as its nearest neighbour, but not as other similar rows"
    return None


def _is_evidence(excess: float, count: int) -> bool:
    return excess > max(_LEAST_EXCESS, _LEAST_Z / math.sqrt(count))


def _excess_correlation(centred: Floats) -> float:
    """Return how much more a row correlates with the next than with one a tenth of the table on.

    A table that is merely sorted, as by age or by site, correlates about equally at both lags.
    """
    lag = max(len(centred) // 10, 4)
    near, far = (np.mean((centred[k:] - centred[:-k]) ** 2, axis=0) for k in (1, lag))
    return float(np.median((far - near) / 2))


def _excess_agreement(ranks: Floats, labels: Ints) -> tuple[float, int]:
    """Return how much better the nearest row tells a row's label than others nearby, and n.

    A real difference between classes shows in a whole neighbourhood. A person shows in a few rows.
    """
    rows = np.arange(0, len(ranks), math.ceil(len(ranks) / _MOST_QUERIES))
    distances = (ranks**2).sum(axis=1) - 2 * ranks[rows] @ ranks.T
    distances[np.arange(len(rows)), rows] = np.inf
    agrees = labels[np.argsort(distances, axis=1)] == labels[rows, np.newaxis]
    # The neighbourhood ends well within the size of the row's own class.
    sizes, places = np.bincount(labels)[labels[rows], np.newaxis], np.arange(len(ranks))
    nearby = (places >= sizes // 6) & (places <= sizes // 3)
    excess = agrees[:, 0] - (agrees & nearby).sum(axis=1) / nearby.sum(axis=1)
    return float(excess.mean()), len(rows)
