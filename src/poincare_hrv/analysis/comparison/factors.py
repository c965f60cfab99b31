"""The second factor, or the events, of a comparison: from a manifest's column to each recording."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...cohort.cohort import FEWEST_SUBJECTS
from ...cohort.features import FeatureStore
from ...cohort.labels import with_meta
from ...core.covariates import covariate, covariate_table
from ...core.notes import Message, Note, Option, joined, message_of, some_of
from ...core.recording import Recording
from ...core.spellings import as_names, as_number, comparable, lacks_value
from ...core.survival import had_event, names_an_event
from ...selection.survival import FEWEST_EVENTS
from .settings import ComparisonSettings

#: The class and the level that each combined label stands for.
Cells = dict[str, tuple[str, str]]


def with_design(
    recordings: Sequence[Recording], settings: ComparisonSettings
) -> tuple[list[Recording], Cells, list[Note]]:
    """Leave out the recordings that lack the design's column, and label those of a second factor.

    Each combination of class and level becomes a class of the cohort, so that the checks of size,
    resolution and confounders cover both factors.
    """
    if (name := settings.by or settings.event) is None:
        return list(recordings), {}, []
    if settings.by and any("label" not in each.meta for each in recordings):
        raise ValueError(Message("{} needs one label for each recording.", Option("by")))
    column = covariate_table(recordings, [name])[name]
    lacking = np.isnan(had_event(column)) if settings.event else lacks_value(column)
    kept = [each for each, lacks in zip(recordings, lacking, strict=True) if not lacks]
    notes = []
    if lacking.any():
        names = [each.name for each, lacks in zip(recordings, lacking, strict=True) if lacks]
        template = "Recordings left out because they have no value of {target}: {count}."
        notes.append(Note("no_target", template, target=name, count=len(names), names=names))
    if settings.event and not names_an_event(name):
        template = (
            "A 1 or yes in {name} was interpreted as an event, and all other times as censored."
        )
        notes.append(
            Note("event_coding", template, name=name, advice="If that is wrong, recode the column.")
        )
    if settings.event:
        return kept, {}, notes
    levels = as_names(column[~lacking])
    pairs = [(str(each.meta["label"]), level) for each, level in zip(kept, levels, strict=True)]
    try:
        _refuse_empty_cells(pairs, name)
    except ValueError as error:
        raise ValueError(joined([*notes, message_of(error)])) from None
    labels = [cell_name(*pair) for pair in pairs]
    return with_meta(kept, "label", labels), dict(zip(labels, pairs, strict=True)), notes


def in_their_cells(skipped: Sequence[Recording], by: str | None, cells: Cells) -> list[Recording]:
    """Label the recordings that were left out as :func:`with_design` labels the others."""
    if by is None:
        return list(skipped)

    def spelling(label: object, level: object) -> tuple[str, object]:
        return str(label), as_number(level) or comparable(level)

    names = {spelling(*pair): name for name, pair in cells.items()}
    pairs = (spelling(each.meta.get("label"), covariate(each, by)) for each in skipped)
    return with_meta(skipped, "label", [names.get(pair) for pair in pairs])


def cell_name(label: str, level: str) -> str:
    """Return what tables call a class at one level of the second factor."""
    return f"{level}, {label}"


def _refuse_empty_cells(pairs: list[tuple[str, str]], name: str) -> None:
    classes, levels = (list(dict.fromkeys(each)) for each in zip(*pairs, strict=True))
    if min(len(classes), len(levels)) < 2:
        raise ValueError(
            f"Two factors need two values each, but the classes are {some_of(classes)}, and {name} "
            f"is {some_of(levels)}."
        )
    present = set(pairs)
    if empty := next(((a, b) for a in classes for b in levels if (a, b) not in present), None):
        raise ValueError(
            Message(
                "{} needs every class at every level, but nobody has the class {!r} with {} {!r}. "
                "Fill in each row, merge levels or leave one out.",
                Option("by"),
                empty[0],
                name,
                empty[1],
            )
        )


def events_of(store: FeatureStore, name: str) -> Any:
    """Return for each recording 1 if its subject had the event, or 0. Refuse too few events."""
    cohort = store.cohort
    events = had_event(covariate_table(cohort.recordings, [name])[name]).astype(int)
    if (
        count := len(set(cohort.subjects[events[cohort.index["recording_number"]] == 1]))
    ) < FEWEST_EVENTS:
        raise ValueError(
            f"Cox regression needs {FEWEST_EVENTS} events or more, but {name} has {count}. Check "
            "that it has 1 for an event."
        )
    return events


def outcomes_to_explain(
    store: FeatureStore, settings: ComparisonSettings, cells: Cells
) -> dict[str | None, FeatureStore]:
    """Return the store under each label that a confounder might predict, by its column's name.

    Those are the class or the target (None), each of two factors, or the event of a censored time.
    """
    index = store.cohort.index
    if settings.agreement:  # the recorder is meant to differ
        return {}
    labels: dict[str | None, Any]
    if settings.event:
        labels = {settings.event: events_of(store, settings.event)[index["recording_number"]]}
    elif cells:
        labels = dict(
            zip(
                (None, settings.by),
                np.transpose([cells[each] for each in index["label"]]),
                strict=True,
            )
        )
        if len(cells) == 4:  # the diagonals of two by two, which its interaction compares
            first, second = (values == values[0] for values in labels.values())
            labels[f"the interaction with {settings.by}"] = first == second
    else:
        return {None: store}
    stores = {}
    for name, values in labels.items():
        y, classes = pd.factorize(values, sort=True)
        sizes = pd.Series(store.cohort.subjects).groupby(y).nunique()
        if len(sizes) > 1 and sizes.min() >= FEWEST_SUBJECTS:
            stores[name] = copy(store)
            stores[name].cohort = replace(store.cohort, y=y, classes=list(map(str, classes)))
    return stores
