"""The second factor, or the events, of a comparison: from a manifest's column to each recording."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ...cohort.features import FeatureStore
from ...cohort.labels import with_meta
from ...core.covariates import covariate_table
from ...core.notes import Message, Note, Option, some_of
from ...core.recording import Recording
from ...core.survival import had_event
from ...selection.adjustment import lacks_value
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
        template = "Recordings without a value of {target} that are left out: {count}."
        notes.append(Note("no_target", template, target=name, count=len(names), names=names))
    if settings.event:
        return kept, {}, notes
    levels = [f"{each:g}" if isinstance(each, float) else str(each) for each in column[~lacking]]
    pairs = [(str(each.meta["label"]), level) for each, level in zip(kept, levels, strict=True)]
    _refuse_empty_cells(pairs, name)
    labels = [cell_name(*pair) for pair in pairs]
    return with_meta(kept, "label", labels), dict(zip(labels, pairs, strict=True)), notes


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
                "Merge levels or leave one out. To allow for a quantity, use {} instead.",
                Option("by"),
                empty[0],
                name,
                empty[1],
                Option("adjust"),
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
            f"Cox regression needs {FEWEST_EVENTS} events or more, but {name} shows {count}. Check "
            "that it has 1 for an event."
        )
    return events


def classed_by_event(store: FeatureStore, name: str) -> FeatureStore | None:
    """Return the store with the event as its label, or None if nearly everyone had one."""
    events = events_of(store, name)[store.cohort.index["recording_number"]]
    if len(set(store.cohort.subjects[events == 0])) < FEWEST_EVENTS:
        return None
    classed = copy(store)
    classed.cohort = replace(store.cohort, y=events, classes=["no event", "event"])
    return classed
