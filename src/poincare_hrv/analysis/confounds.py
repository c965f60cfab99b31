"""Possible confounders: how well the recorder, length or a covariate alone predicts the label."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from ..cohort.features import FeatureStore
from ..core.covariates import covariate_table
from ..core.notes import Message, Note, Option
from ..core.recording import Recording, recorded_seconds
from ..core.spans import start_clock, time_of_day
from ..core.spellings import DAY
from ..core.windows import balanced_weights, count_windows
from ..extraction.extractor import Extraction
from .folds import subject_splits
from .metrics import headline, score

# One variable acts through a few levels or thresholds, so a small tree is enough.
_LEAVES_PER_CLASS, _LEAST_LEAF = 2, 2
# A variable is flagged if the lower 95 % bound of its score exceeds chance by this share of the way
# to 1, which is 0.55 for two classes. Without a margin, too many would be flagged by luck.
_MARGIN = 0.1
_LENGTH = "recording length"


def confounder_scores(
    store: FeatureStore, extraction: Extraction, seed: int = 0, ignored: Collection[Any] = ()
) -> list[dict[str, Any]]:
    """Predict the label from each circumstance alone, cross-validated by subject.

    Returns
    -------
    list of dict
        ``name``; whether it ``varies``; the ``score`` per subject (balanced accuracy, or R² for a
        continuous target) with its ``interval`` and what ``chance`` gives; whether it ``tells``,
        which is that the interval lies clearly above chance; whether it is a ``covariate`` of the
        manifest; and whether the study ``removed`` it.
    """
    cohort = store.cohort
    windows = cohort.index.join(store.counts(extraction)).assign(
        y=cohort.y, person=cohort.subjects, n_cut=lambda rows: rows["stop"] - rows["start"]
    )
    zeros = np.array([start_clock(each) for each in cohort.recordings], dtype=float)
    windows["hand"] = _clock_hands(zeros[windows["recording_number"]] + windows["start_time"])
    windows = windows[cohort.rows_of(extraction)]
    units = windows.groupby(["recording_number", "y", "person"], as_index=False).agg(
        n_cut=("n_cut", "sum"), n_kept=("n_kept", "sum"), hand=("hand", "mean")
    )
    recordings = [cohort.recordings[number] for number in units["recording_number"]]
    resolutions = cohort.resolutions
    assert resolutions is not None
    circumstances = {
        "resolution": [resolutions.names[number] for number in units["recording_number"]],
        _LENGTH: _lengths(recordings),
        "file format": [str(each.meta.get("format")) for each in recordings],
        "share of intervals removed": 1 - units["n_kept"] / units["n_cut"],
    }
    if units["hand"].notna().any():
        circumstances["time of day"] = units["hand"]
    covariates = covariate_table(recordings).apply(_as_clock_hands)
    answers = {str(name).casefold() for name in (cohort.target, *ignored)}
    is_answer = [str(name).casefold() in answers for name in covariates]
    covariates = covariates.loc[:, ~np.array(is_answer, dtype=bool)]
    y, people = units["y"].to_numpy(), units["person"].to_numpy()
    splits = subject_splits(y, people, cohort.n_folds, (seed, 0))
    rows = []
    for number, (name, values) in enumerate([*circumstances.items(), *covariates.items()]):
        row = _alone(pd.Series(list(values)), y, people, splits, cohort.classes, seed)
        removed = number == 0 and resolutions.moved
        rows.append(
            {
                "name": str(name),
                **row,
                "covariate": number >= len(circumstances),
                "removed": removed,
            }
        )
    is_cut = extraction.beats or extraction.seconds
    is_long_enough = count_windows(recordings, *extraction.windows).all()
    rows[list(circumstances).index(_LENGTH)]["equal_windows"] = bool(is_cut and is_long_enough)
    return rows


def _clock_hands(seconds: Any) -> Any:
    """Return times of day as points on a circle, on which 23:00 lies beside 01:00.

    The mean over a whole day is near 0, whenever that day began.
    """
    with np.errstate(invalid="ignore"):
        return np.exp(2j * np.pi * np.asarray(seconds, dtype=float) / DAY)


def _as_clock_hands(column: pd.Series) -> pd.Series:
    """Convert a column of times of day, in which no two are equal as texts."""
    seconds = column.map(time_of_day)
    if (
        pd.api.types.is_numeric_dtype(column)
        or seconds.count() < column.count()
        or not seconds.count()
    ):
        return column
    return pd.Series(_clock_hands(seconds), column.index)


def confounder_notes(explanations: list[dict[str, Any]], target: str | None = None) -> list[Note]:
    """Return a note for each circumstance of recording that gives the label away."""
    notes = []
    for row in explanations:
        if not row["tells"] or row["covariate"] or row["removed"]:
            continue
        apart = f"the values of {row['of']}" if row.get("of") else "the classes"
        what = f"predicts {target} (R²" if target else f"predicts {apart} (balanced accuracy"
        chance = "" if target or row["chance"] == 0.5 else ", where chance level is {chance:.2f}"
        template, advice = "The {name} alone {what} {score:.2f}" + chance + ")", ""
        if row.get("equal_windows"):
            template += (
                ". All windows have the same length, so this does not bias the indices. It may "
                "show that people were recorded in different settings."
            )
        elif row["name"] == _LENGTH:
            template += (
                ", and recordings were measured whole. Many indices depend on the length, so these "
                "results may reflect only this confounder."
            )
            advice = Message(
                "Use windows that are short enough for every recording, with {}.",
                Option("beats"),
            )
        else:
            template += ", so the results may partly reflect this confounder rather than the heart."
        values = {"name": row["name"], "what": what, "score": row["score"], "chance": row["chance"]}
        notes.append(Note("confounder", template, advice=advice, **values))
    return notes


def _lengths(recordings: list[Recording]) -> list[float]:
    """Return the durations, or zeros if all have as many beats: then they only show heart rate."""
    beats = np.array([len(each) for each in recordings])
    if np.ptp(beats) <= 0.02 * beats.max():
        return [0.0] * len(recordings)
    return [round(recorded_seconds(each), -1) for each in recordings]


def _alone(
    values: pd.Series, y: Any, people: Any, splits: list[Any], classes: list[str], seed: int
) -> dict[str, Any]:
    from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

    chance = 1 / len(classes) if classes else 0.0
    if values.nunique(dropna=False) < 2:
        level = {"score": chance, "interval": [chance, chance]}
        return {"varies": False, **level, "chance": chance, "tells": False}
    if pd.api.types.is_complex_dtype(values):
        # Each column says how near a time is to one of twelve hours: one split can find any part.
        X = (values.to_numpy()[:, np.newaxis] * _clock_hands(-np.arange(12) * 3600)).real.round(1)
    elif pd.api.types.is_numeric_dtype(values):
        X = values.to_numpy(dtype=float)[:, np.newaxis]
    else:
        commonest = values.value_counts().index[:30]
        X = np.column_stack([values.isin([each]) for each in commonest])
    tree = (DecisionTreeClassifier if classes else DecisionTreeRegressor)(
        max_leaf_nodes=_LEAVES_PER_CLASS * max(2, len(classes)),
        min_samples_leaf=_LEAST_LEAF,
        random_state=seed,
    )
    predicted = np.empty((1, len(y), max(1, len(classes))))
    for train, test in splits:
        tree.fit(X[train], y[train], balanced_weights(y[train], people[train]))
        calls = tree.predict_proba(X[test]) if classes else tree.predict(X[test])[:, np.newaxis]
        predicted[0, test] = calls.round(9)
    section, name = score(predicted, None, y, people, classes, seed)["subject"], headline(classes)
    low, high = section["intervals"][name]
    level = {"score": section[name], "interval": [low, high]}
    tells = low > chance + _MARGIN * (1 - chance)
    return {"varies": True, **level, "chance": chance, "tells": tells}
