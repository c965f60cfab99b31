"""The labelled windows that a study, a comparison or an evaluation works on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ..core.arrays import Ints, Mask
from ..core.notes import Message, Note, Option, joined, of_kind
from ..core.recording import PHASE, Recording, run_slices
from ..core.spans import minutes_notes
from ..core.windows import evenly_spaced, find_windows
from ..extraction.extractor import Extraction
from .checks import (
    FEW_SUBJECTS,
    Resolutions,
    class_sizes,
    common_resolution,
    data_notes,
    devices_note,
    lost_note,
    namesake_notes,
    numbering_notes,
    origin_notes,
)
from .copies import recorded_at_once, refuse_copies
from .exclusions import by_class
from .labels import labelled_windows, subject_of
from .settings import DEFAULT_BEATS, MeasurementSettings

FEWEST_SUBJECTS = 3
_DEFAULT_FOLDS = 5
# A recording far shorter than the rest is a failed one, and must not shorten everyone's windows.
_LEAST_SHARE_OF_USUAL = 0.25
_SHORTEST_WINDOW = 10


@dataclass(frozen=True)
class Cohort:
    """Recordings and their windows. ``index`` is as in ``Windows``, with subject and label.

    A search over the windows' length cuts the recordings in several ways, and ``index`` holds the
    windows of all. With a continuous target, ``classes`` is empty and ``y`` holds its values.
    """

    recordings: Sequence[Recording]
    index: pd.DataFrame
    classes: list[str]
    y: Any
    subjects: Ints
    #: Into how many folds the subjects are dealt when something is cross-validated.
    n_folds: int
    #: The windows that a classifier may learn from.
    trainable: Mask
    #: What a reader of the results should know about the data.
    notes: list[Note]
    resolutions: Resolutions | None = None
    target: str | None = None
    #: For each (beats, seconds, step) in a search, the rows of ``index`` that were cut that way.
    cuts: dict[tuple[Any, ...], Mask] = field(default_factory=dict)
    #: The windows that the filters emptied, which are not in ``index``.
    emptied: pd.DataFrame | None = None
    #: A row for each recording that was left out or lost windows.
    left_out: pd.DataFrame | None = None

    @property
    def sizes(self) -> pd.Series:
        """The number of subjects in each class, or of all if there are no classes."""
        return class_sizes(self.index, self.classes)

    def rows_of(self, extraction: Extraction, *, to_learn: bool = False) -> Mask:
        """Mark the windows of this extraction's length that are scored.

        With ``to_learn``, mark those that a classifier learns from instead.
        """
        rows = self.cuts.get(extraction.windows, True)
        return rows & (self.trainable if to_learn else _is_scored(self.recordings, self.index))

    def only(self, usable: Mask) -> tuple[Self, Mask]:
        """Return the cohort of the ``usable`` windows, and a mask of the rows that it kept.

        Lengths of window compete on the same people, or a long one would win by dropping the hard
        cases. So a subject who has no usable window of some length loses all.
        """
        owners = self.index.groupby(["subject", "label"]).ngroup().to_numpy()
        scored = usable & _is_scored(self.recordings, self.index)
        in_each_cut = [np.isin(owners, owners[rows & scored]) for rows in self.cuts.values()]
        kept = usable & np.all(in_each_cut, axis=0)
        index = self.index[kept].reset_index(drop=True)
        cuts = {way: rows[kept] for way, rows in self.cuts.items()}
        return replace(self, cuts=cuts, **_fields_of(index, self.classes)), kept

    def without(self, emptied: Mask) -> tuple[Self, Mask]:
        """Return the cohort without the ``emptied`` windows, and a mask of the rows it kept."""
        cohort, kept = self.only(~emptied)
        note = Note(
            "emptied_windows",
            "Windows left out because the filters left too few intervals: {count}{by_class}.",
            count=int(emptied.sum()),
            by_class=by_class(self.index["label"][emptied]) if self.classes else "",
        )
        before, what = self.index["recording_number"], "the filters emptied"
        notes = [*self.notes, note, *lost_note(self.recordings, before, cohort.index, what)]
        return replace(cohort, notes=notes, emptied=self.index[emptied]), kept

    def shortage(self, needed: int, job: str, advice: str = "") -> str | None:
        """Say why there are too few classes or subjects for a ``job``, or return None."""
        sizes, cure = self.sizes, ""
        if in_minutes := minutes_notes(self.recordings):
            cure = in_minutes[0]
        elif left_out := of_kind(self.notes, "left_out"):
            cure = joined([*(note.statement for note in left_out), "Leave out less data."])
        elif any(PHASE in each.meta for each in self.recordings):
            template = "Choose or merge phases with {}, or shorten the window with {}."
            cure = Message(template, Option("phases"), Option("beats"))
        elif emptied := of_kind(self.notes, "emptied_windows"):
            cure = f"{emptied[0]} Choose gentler filters, or check the files' unit."
        elif lost := of_kind(self.notes, "lost_recordings"):
            cure = Message(
                "{} Add subjects, or shorten the window with {}.", lost[0], Option("beats")
            )
        if self.target is None and len(sizes) < 2:
            return (
                f"{job.capitalize()} needs at least two classes, but the labels are {self.classes}."
            )
        if sizes.min() < needed and self.target:
            problem = (
                f"Too few subjects: {job} needs {needed} with a value of {self.target}, and "
                f"{sizes.min()} have a window."
            )
            return joined([problem, cure or "Add subjects."])
        if sizes.min() < needed:
            if pd.to_numeric(sizes.index, errors="coerce").notna().sum() > FEW_SUBJECTS:
                template = "These labels look like measurements: name their column with {}."
                cure = Message(template, Option("target"))
            return Message(
                "Too few subjects in class {label!r}: {job} needs {needed} in each class (subjects "
                "with a window: {counts}). {cure}",
                label=sizes.idxmin(),
                job=job,
                needed=needed,
                counts=", ".join(f"{label}: {size}" for label, size in sizes[:20].items()),
                cure=cure or f"Add subjects, merge classes or check the labels' spelling{advice}.",
            )
        if self.target and (n_values := self.index["label"].nunique()) < 3:
            return (
                f"{self.target} has only {n_values} different values, so it is not a continuous "
                "target. Use it as the label instead."
            )
        return None

    @property
    def fewest_needed(self) -> int:
        """The least number of subjects for any test: in each class, or in all for a target."""
        return 2 * FEWEST_SUBJECTS if self.target else FEWEST_SUBJECTS


def select_windows(
    recordings: Sequence[Recording],
    settings: MeasurementSettings,
    admit: Callable[[Cohort], Cohort],
    *,
    keep_short: bool = False,
    measured_as: Sequence[Recording] | None = None,
    of_two_methods: bool = False,
) -> Cohort:
    """Cut and label the windows, and make the checks that need no features.

    ``admit`` is the job's own step. It refuses a cohort that is too small for the job. In a study
    it also sets the number of folds and the windows to learn from.

    The next two are for evaluating a model. With ``keep_short``, a recording that is shorter than
    a window is taken whole. ``measured_as`` holds the same recordings at the model's resolution.

    With ``of_two_methods``, the classes are devices or sessions whose agreement is to be measured.
    """
    refuse_copies(recordings, of_two_methods)
    at_once = recorded_at_once(recordings)
    continuous = settings.target is not None
    ways = dict.fromkeys(each.extraction().windows for each in settings.candidates())
    parts, short_notes, n_dropped = [], [], 0
    for way in ways:
        located, notes = find_windows(recordings, way[0], way[1], way[2], keep_short)
        rows = labelled_windows(recordings, located, continuous)
        parts.append(rows[thinned(rows, "recording_number", settings.max_windows)])
        short_notes += notes
        n_dropped += len(located) - len(rows)
    index = pd.concat(parts, ignore_index=True)
    way_of_row = np.repeat(np.arange(len(ways)), [len(each) for each in parts])
    stated = {str(each.meta["label"]) for each in recordings if "label" in each.meta}
    classes = [] if continuous else sorted(stated | set(index["label"]))
    everything = Cohort(
        measured_as or recordings,
        classes=classes,
        notes=[],
        target=settings.target,
        cuts={way: way_of_row == number for number, way in enumerate(ways)},
        **_fields_of(index, classes),
    )
    cohort = everything.only(np.ones(len(index), dtype=bool))[0]
    untimed = of_kind(short_notes, "untimed_gaps")[:1]
    short_notes = of_kind(short_notes, "short_recordings")
    reasons = [] if keep_short else short_notes
    what, everyone = "gave no usable window", range(len(recordings))
    lost = lost_note(recordings, everyone, cohort.index, what, joined(reasons))
    cohort = admit(replace(cohort, notes=lost))

    windows = cohort.index.assign(label=label_groups(cohort.index, settings.target))
    scored = windows[_is_scored(recordings, windows)]
    notes = data_notes(recordings, cohort.index)
    are_devices = 2 * len(at_once) >= scored["subject"].nunique() and not continuous
    if are_devices and not of_two_methods:
        notes.append(devices_note(len(at_once)))
    # The recorder's effect is what a comparison of devices is about, so it must stay.
    compares_recorders = are_devices or of_two_methods
    requantize = settings.requantize and not compares_recorders
    moved, resolutions = common_resolution(cohort.recordings, scored, requantize)
    if not compares_recorders:
        notes += resolutions.notes
        notes += origin_notes(recordings, scored, skip_rate=bool(resolutions.notes))
    notes += numbering_notes(scored)
    if classes:
        notes += namesake_notes(recordings, scored)
    if keep_short:
        notes += short_notes
    notes += [*lost, *untimed]
    if n_dropped:
        template = "Windows left out because they are empty or have no majority label: {count}."
        notes.append(Note("unlabelled_windows", template, count=n_dropped))
    return replace(cohort, recordings=moved, notes=notes, resolutions=resolutions)


def fitting_window(recordings: Sequence[Recording]) -> tuple[int, list[Note]]:
    """Return the default window, shortened if it would drop people, and a note that says so.

    Five minutes hold fewer than 300 beats below 60 bpm, so dropping would select by heart rate.
    """
    subjects = [subject_of(each, number) for number, each in enumerate(recordings)]
    labels = [str(each.meta.get("label")) for each in recordings]
    lengths = [max(last - first for first, last in run_slices(each)) for each in recordings]
    longest = pd.Series(lengths).groupby([subjects, labels]).max()
    usual = min(DEFAULT_BEATS, longest.median())
    kept = longest[longest >= max(_SHORTEST_WINDOW, _LEAST_SHARE_OF_USUAL * usual)]
    if kept.empty or kept.min() >= DEFAULT_BEATS:
        return DEFAULT_BEATS, []
    note = Note(
        "shorter_window",
        "Windows have {beats} beats, since the usual {usual} would have left out {count} of the "
        "subjects.",
        beats=int(kept.min()),
        usual=DEFAULT_BEATS,
        count=kept[kept < DEFAULT_BEATS].index.get_level_values(0).nunique(),
        advice=Message(
            "To leave those subjects out instead, pass {}.",
            Option("beats", DEFAULT_BEATS),
        ),
    )
    return int(kept.min()), [note]


def label_groups(index: pd.DataFrame, target: str | None) -> pd.Series:
    """Return each window's class. Those of a continuous target are its lower and upper half."""
    if target is None:
        return index["label"]
    values = index.drop_duplicates(["subject", "label"])["label"]
    middle = values.median()
    is_high = index["label"] > middle if middle < values.max() else index["label"] >= middle
    return is_high.map({False: f"lower {target}", True: f"higher {target}"})


def thinned(index: pd.DataFrame, per: str, most: int | None) -> Mask:
    """Mark at most ``most`` evenly spaced windows of each label and each value of ``per``."""
    chosen = np.zeros(len(index), dtype=bool)
    for rows in index.groupby([per, "label"]).indices.values():
        chosen[evenly_spaced(rows, min(len(rows), most or len(rows)))] = True
    return chosen


def _is_scored(recordings: Sequence[Recording], index: pd.DataFrame) -> Mask:
    """A recording marked "train_only", such as a simulated copy, is only learned from."""
    is_scored = np.array([not each.meta.get("train_only") for each in recordings])
    return is_scored[index["recording_number"]]


def _fields_of(index: pd.DataFrame, classes: list[str]) -> dict[str, Any]:
    """Return the fields of a cohort that follow from its windows."""
    labels, fewest = index["label"], int(class_sizes(index, classes).min())
    return {
        "index": index,
        "y": pd.Index(classes).get_indexer(labels) if classes else labels.to_numpy(dtype=float),
        "subjects": pd.factorize(index["subject"], sort=True)[0],
        "n_folds": max(FEWEST_SUBJECTS, min(_DEFAULT_FOLDS, fewest)),
        "trainable": np.ones(len(index), dtype=bool),
    }
