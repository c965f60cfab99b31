"""The one way from labelled recordings to a checked cohort and its features."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..core.notes import Note, warn
from ..core.recording import Recording
from ..core.windows import is_measurable
from ..extraction.extractor import COUNTS, SINUS, SINUS_SHARE, Extraction, describe_step
from .checks import StudyWarning, size_notes
from .cohort import Cohort, fitting_window, select_windows
from .settings import MeasurementSettings

Settings = TypeVar("Settings", bound=MeasurementSettings)


class FeatureStore:
    """Keeps each family's columns under each filtering.

    Filters and families look at one window and no label, so sharing their results between folds
    leaks nothing. A search over one family's parameter recomputes that family alone.
    """

    def __init__(self, cohort: Cohort, n_jobs: int | None, progress: bool) -> None:
        self.cohort, self.n_jobs, self.progress = cohort, n_jobs, progress
        self._blocks: dict[Any, pd.DataFrame] = {}

    def features(self, extraction: Extraction) -> pd.DataFrame:
        """Return the features of every window of the cohort."""
        first = _key(extraction.filters)
        both = (first, SINUS, _key(extraction.sinus_filters))
        views = {first: "", both: SINUS} if extraction.sinus_filters else {first: ""}
        missing = [
            family
            for family in extraction.families
            if any((view, _key([family])) not in self._blocks for view in views)
        ]
        if missing or any(view not in self._blocks for view in views):
            table = replace(extraction, families=tuple(missing)).compute(
                self.cohort.recordings, self.cohort.index, self.n_jobs, self.progress
            )
            for view, prefix in views.items():
                self._blocks[view] = table[[SINUS_SHARE] if prefix else list(COUNTS)]
                for family in missing:
                    columns = [prefix + name for name in family.get_feature_names_out()]
                    self._blocks[view, _key([family])] = table[columns]
        wanted: list[Any] = [(view, _key([each])) for view in views for each in extraction.families]
        if extraction.sinus_filters:
            wanted.append(both)
        return pd.concat([self.cohort.index[[]], *(self._blocks[key] for key in wanted)], axis=1)

    def counts(self, extraction: Extraction) -> pd.DataFrame:
        """Return ``n_intervals`` and ``n_kept`` of every window of the cohort."""
        self.features(extraction)
        return self._blocks[_key(extraction.filters)]

    def table(self, extraction: Extraction) -> pd.DataFrame:
        """Return the extraction's own windows: place, subject, label, counts and features."""
        parts = [self.cohort.index, self.counts(extraction), self.features(extraction)]
        return pd.concat(parts, axis=1)[self.cohort.rows_of(extraction)].reset_index(drop=True)

    def drop_emptied(self, settings: MeasurementSettings) -> None:
        """Take the windows that some candidate's filters empty out of the cohort.

        A learner would take the emptiness for a sign of the class, and a model makes no call there.
        """
        left = [self.counts(each.extraction())["n_kept"] for each in settings.candidates()]
        if (emptied := ~is_measurable(np.min(left, axis=0))).any():
            self.cohort, kept = self.cohort.without(emptied)
            for key, block in self._blocks.items():
                self._blocks[key] = block[kept].reset_index(drop=True)


def _key(steps: Iterable[Any]) -> tuple[Any, ...]:
    # A user's subclass has its parent's key and parameters, so the class is part of the key too.
    return tuple((type(step), json.dumps(describe_step(step))) for step in steps)


def checked_cohort(
    recordings: Sequence[Recording],
    settings: Settings,
    admit: Callable[[Cohort], Cohort],
    n_jobs: int | None,
    progress: bool,
    *,
    quiet: bool = False,
    keep_short: bool = False,
    measured_as: Sequence[Recording] | None = None,
    of_two_methods: bool = False,
) -> tuple[Settings, FeatureStore]:
    """Choose the window, label, find a common resolution, measure, and drop what is empty.

    Returns the settings with the window that was chosen, and the features of every candidate.
    ``store.cohort.notes`` says what was done and found. Unless ``quiet``, each note is also a
    warning as soon as it is known. The other arguments are as in
    :func:`select_windows`. ``admit`` runs again once the emptied windows have left.
    """
    window_notes: list[Note] = []
    if not settings.names_a_window:
        beats, window_notes = fitting_window(recordings)
        if window_notes:
            settings = replace(settings, beats=beats)
    cohort = select_windows(
        recordings,
        settings,
        admit,
        keep_short=keep_short,
        measured_as=measured_as,
        of_two_methods=of_two_methods,
    )
    cohort = replace(cohort, notes=[*cohort.notes, *window_notes])
    if not quiet:
        warn(cohort.notes, StudyWarning)
    store = FeatureStore(cohort, n_jobs, progress)
    store.drop_emptied(settings)
    final = admit(store.cohort)
    store.cohort = replace(final, notes=[*final.notes, *size_notes(final.index, final.classes)])
    if not quiet:
        warn(store.cohort.notes[len(cohort.notes) :], StudyWarning)
    return settings, store
