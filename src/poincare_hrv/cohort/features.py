"""The one way from labelled recordings to a checked cohort and its features."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..core.arrays import Mask
from ..core.notes import Note, warn
from ..core.recording import Recording
from ..core.windows import is_measurable
from ..extraction.extractor import COUNTS, SINUS, SINUS_SHARE, Extraction, describe_step
from ..extraction.limits import nothing_within, over_the_limit
from .checks import StudyWarning, size_notes
from .cohort import Cohort, fitting_window, select_windows
from .exclusions import (
    EMPTIED,
    NO_WINDOW,
    doubt_notes,
    loss,
    loss_notes,
    loss_table,
    over_the_limit_cause,
    skipped_losses,
    unequal_loss_notes,
    unlabelled_artefact_notes,
)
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
        if (emptied := ~is_measurable(self._counted(settings)["n_kept"].to_numpy())).any():
            self._narrow(*self.cohort.without(emptied))

    def drop_over_the_limit(self, settings: MeasurementSettings) -> None:
        """Take out the windows of which more than ``max_removed`` was removed."""
        if (limit := settings.max_removed) is None:
            return
        seconds = np.empty(len(self.cohort.index))
        for (_, length, _), rows in self.cohort.cuts.items():
            seconds[rows] = length or np.nan
        over = over_the_limit(self.cohort.recordings, self._counted(settings), limit, seconds)
        if over.all():
            raise ValueError(nothing_within(limit))
        self._narrow(*self.cohort.only(~over))

    def _counted(self, settings: MeasurementSettings) -> pd.DataFrame:
        """Return the windows with their counts, under the strictest of the candidates' filters."""
        counts = [self.counts(each.extraction()) for each in settings.candidates()]
        least = np.min([each["n_kept"] for each in counts], axis=0)
        return self.cohort.index.assign(n_intervals=counts[0]["n_intervals"], n_kept=least)

    def _narrow(self, cohort: Cohort, kept: Mask) -> None:
        self.cohort = cohort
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
    skipped: Sequence[Recording] = (),
) -> tuple[Settings, FeatureStore]:
    """Choose the window, label, find a common resolution, measure, and drop what is empty.

    Returns the settings with the window that was chosen, and the features of every candidate.
    ``store.cohort.notes`` says what was done and found. Unless ``quiet``, each note is also a
    warning as soon as it is known. The other arguments are as in
    :func:`select_windows`. ``admit`` runs again once the emptied windows have left.
    ``skipped`` are the recordings that were left out as unusable, which the notes count too.
    """
    skip_notes = loss_notes(loss_table(skipped_losses(skipped)))
    if not quiet:
        warn(skip_notes, StudyWarning)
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
    store.drop_over_the_limit(settings)
    within_limit = store.cohort.index
    store.drop_emptied(settings)
    rows = _losses(cohort, within_limit, store.cohort.index, settings.max_removed)
    late_notes = [*store.cohort.notes[len(cohort.notes) :], *loss_notes(loss_table(rows))]
    final = admit(replace(store.cohort, notes=late_notes + cohort.notes))
    losses = loss_table([*skipped_losses(skipped), *rows])
    late_notes += unequal_loss_notes(losses)
    first = settings.candidates()[0].extraction()
    used = final.index.join(store.counts(first))[final.rows_of(first)]
    used = used if final.classes else used.assign(label=None)
    filterings = {repr(each.extraction().filters) for each in settings.candidates()}
    late_notes += doubt_notes(recordings, used, of_several=len(filterings) > 1)
    late_notes += unlabelled_artefact_notes(recordings, used, first.filters)
    late_notes += size_notes(final.index, final.classes)
    if not quiet:
        warn(late_notes, StudyWarning)
    left_out = losses.dropna(subset="cause").reset_index(drop=True)
    notes = [*skip_notes, *cohort.notes, *late_notes]
    store.cohort = replace(final, notes=notes, left_out=left_out)
    return settings, store


def _losses(
    cohort: Cohort, within_limit: pd.DataFrame, final: pd.DataFrame, limit: float | None
) -> list[tuple[Any, ...]]:
    """Return what each recording lost in each of its classes, from the windows at three stages."""
    first, second, last = (
        Counter(zip(each["recording_number"], each["label"], strict=True))
        for each in (cohort.index, within_limit, final)
    )
    with_windows = {number for number, _ in first}
    without = [
        (number, each.meta.get("label"))
        for number, each in enumerate(cohort.recordings)
        if number not in with_windows
    ]
    rows = []
    for key in sorted([*first, *without], key=lambda key: key[0]):
        recording, cause = cohort.recordings[key[0]], None
        if not first[key]:
            cause = NO_WINDOW
        elif limit is not None and second[key] < first[key]:
            cause = over_the_limit_cause(limit)
        elif last[key] < first[key]:
            cause = EMPTIED
        if not recording.meta.get("train_only"):
            label = key[1] if cohort.classes else None
            rows.append(loss(recording, cause, first[key], first[key] - last[key], label=label))
    return rows
