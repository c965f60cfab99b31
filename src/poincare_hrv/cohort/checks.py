"""What a reader of the results should know about a cohort, such as unequal resolutions."""

import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.covariates import covariate, covariate_table
from ..core.notes import Message, Note, Wording
from ..core.recording import PHASE, Recording
from ..core.shelf import shelved
from ..core.spellings import as_number, is_unknown
from ..core.survival import is_ambiguous, likely_event_column
from ..preprocessing.resolution import estimate_fs, is_rounded, lies_on, requantized
from .exclusions import by_class, listed_name

# Classes differ when this share of one would have to change recorder to match another. One odd
# recording among many does not cost everyone their precision.
_UNLIKE_SHARE = 0.1
# A short recording fits neighbouring rates too, such as 125 and 128 Hz.
_NEIGHBOURING = 1.1

FEW_SUBJECTS = 10
_FEW_INTERVALS = 20
# Years by which the time between two visits may differ from one subject to another.
_SPREAD_OF_FOLLOW_UP = 10
_FOR_DEVICES = Message(
    "To measure how well they agree, use {}.",
    Wording("run_comparison with agreement=True", "compare --agreement"),
)


class StudyWarning(UserWarning):
    """Something about the data limits what the results mean."""


@dataclass(frozen=True)
class Resolutions:
    """The recorders behind a cohort, as its intervals show them."""

    #: Each recording's resolution in words, such as "128 Hz".
    names: list[str]
    #: The lowest rate in Hz, or None if no recording lies on a lattice.
    coarsest: float | None
    #: Whether every recording was moved to ``coarsest``.
    moved: bool
    notes: list[Note]


def common_resolution(
    recordings: Sequence[Recording], windows: pd.DataFrame, requantize: bool
) -> tuple[Sequence[Recording], Resolutions]:
    """Move all recordings to the coarsest resolution if the classes differ in it.

    ``windows`` has ``recording_number``, ``subject`` and the class as ``label``.
    """
    used = windows["recording_number"].unique()
    rates = _rates(recordings)
    names = [_name(each, fs) for each, fs in zip(recordings, rates, strict=True)]
    coarsest = min(filter(None, (rates[number] for number in used)), default=None)
    mix = class_mix(windows, names)
    if coarsest is None or unlike_share(mix) <= _UNLIKE_SHARE:
        return recordings, Resolutions(names, coarsest, False, [])
    found = "; ".join(f"{label}: {_listed(shares)}" for label, shares in mix.items())
    if requantize:
        recordings = shelved(requantized(each, coarsest) for each in recordings)
        outcome = "Every recording was requantised to {fs:g} Hz."
    else:
        outcome = (
            "The recordings were not requantised, so the results may reflect the recorder, not the "
            "heart."
        )
    template = "The classes differ in resolution ({found}). " + outcome
    is_paired = windows.groupby("subject")["label"].nunique().median() > 1
    advice = Message(
        "If the classes are devices, requantising hides the bias between them. {}",
        _FOR_DEVICES,
    )
    advice = advice if requantize and is_paired else Message("")
    note = Note("unequal_resolution", template, found=found, fs=coarsest, advice=advice)
    return recordings, Resolutions(names, coarsest, requantize, [note])


def devices_note(count: int) -> Note:
    """Say that the classes were recorded at the same time."""
    template = (
        "In {count} subjects, two classes hold the same beats, as if two devices were worn at "
        "once. The recordings keep their own resolutions."
    )
    return Note("simultaneous", template, count=count, advice=_FOR_DEVICES)


def censoring_notes(recordings: Sequence[Recording], target: str | None) -> list[Note]:
    """Warn if the target looks like a follow-up time beside a column of events."""
    if not target:
        return []
    covariates = covariate_table(recordings)
    if (column := likely_event_column(covariates, target)) is None:
        return []
    template = (
        "The column {column!r} may say who had an event. If {target} is the follow-up time, it is "
        "censored for the subjects without an event, and these results are not valid."
    )
    cure, name = "If 1 or yes in that column marks an event, use {} for Cox regression.", column
    if is_ambiguous(column, covariates[column]):
        cure, name = (
            "Add a column named event, with 1 for an event and 0 for none, and use {}.",
            "event",
        )
    advice = Message(
        cure, Wording(f"run_comparison with event={name!r}", f"compare --event {shlex.quote(name)}")
    )
    return [Note("censored_target", template, column=column, target=target, advice=advice)]


def class_mix(windows: pd.DataFrame, of_recording: Sequence[object]) -> pd.DataFrame:
    """Return each value's share (rows) of each class (columns), with subjects counting alike."""
    weights = 1 / windows.groupby(["label", "subject"]).transform("size")
    values = pd.Series(of_recording, dtype=object).to_numpy()[windows["recording_number"]]
    totals = weights.groupby([values, windows["label"].to_numpy()]).sum().unstack(fill_value=0)
    return totals / totals.sum()


def unlike_share(mix: pd.DataFrame) -> float:
    """Return the largest share of one class that has no match in another."""
    shares: Floats = mix.to_numpy(dtype=float).T
    if not shares.size:
        return 0.0
    return round(float(np.abs(shares[:, np.newaxis] - shares).sum(axis=2).max()) / 2, 9)


def _rates(recordings: Sequence[Recording]) -> list[float | None]:
    """Estimate each sampling rate. Of two rates that fit, take the one commoner in the cohort."""
    estimates = [estimate_fs(each) for each in recordings]
    by_use = [fs for fs, _ in Counter(filter(None, estimates)).most_common()]

    def agreed(recording: Recording, own: float | None) -> float | None:
        rivals = (fs for fs in by_use if fs < (own or np.inf) * _NEIGHBOURING)
        return next((fs for fs in rivals if fs == own or lies_on(recording.rr, fs)), own)

    return [agreed(*pair) for pair in zip(recordings, estimates, strict=True)]


def _name(recording: Recording, fs: float | None) -> str:
    if fs is None:
        return "no detectable sampling rate"
    return f"{fs:g} Hz rounded" if is_rounded(recording.rr, fs) else f"{fs:g} Hz"


def _listed(shares: pd.Series) -> str:
    present = shares[shares > 0].sort_values(ascending=False, kind="stable")
    if len(present) == 1:
        return str(present.index[0])
    return ", ".join(f"{100 * share:.0f} % {name}" for name, share in present[:3].items())


def class_sizes(index: pd.DataFrame, classes: list[str]) -> pd.Series:
    """Count the subjects of each class, or all if there are no classes."""
    if not classes:
        return pd.Series({"all": index["subject"].nunique()})
    return index.groupby("label")["subject"].nunique().reindex(classes, fill_value=0)


def size_notes(index: pd.DataFrame, classes: list[str]) -> list[Note]:
    """Point out a class with few subjects."""
    sizes = class_sizes(index, classes).loc[lambda sizes: sizes > 0]
    if sizes.min() >= FEW_SUBJECTS:
        return []
    template = (
        "{who} has only {count} subjects, so the results are uncertain and their confidence "
        "intervals may be too narrow."
    )
    who = f"Class {sizes.idxmin()}" if classes else "The cohort"
    if len(sizes) > 1 and sizes.nunique() == 1:
        who = "Each class"
    return [Note("few_subjects", template, who=who, count=int(sizes.min()))]


def data_notes(recordings: Sequence[Recording], index: pd.DataFrame) -> list[Note]:
    """Point out simulated data and tiny windows."""
    notes = []
    copies = [each for each in recordings if each.meta.get("train_only")]
    if any(each.meta.get("simulated") and not each.meta.get("train_only") for each in recordings):
        template = "The data is simulated. The results say nothing about real hearts."
        notes.append(Note("simulated", template))
    if copies:
        what = "Simulated recordings" if copies[0].meta.get("simulated") else "Recordings"
        template = "{what} that were used only for training, and never scored: {count}."
        notes.append(Note("train_only", template, what=what, count=len(copies)))
    if (usual := (index["stop"] - index["start"]).median()) < _FEW_INTERVALS:
        notes.append(
            Note(
                "tiny_windows",
                "A window holds only about {count:.0f} intervals, too few for most indices to mean "
                "anything. Check the unit of the window's length and of any spans.",
                count=usual,
            )
        )
    return notes


def origin_notes(
    recordings: Sequence[Recording], windows: pd.DataFrame, skip_rate: bool
) -> list[Note]:
    """Point out where most of a class has another origin than the rest."""
    origins = {"database": "database", "fs": "sampling rate", "format": "file format"}
    return [
        Note(
            "unequal_origin",
            "The classes differ in {what}, so the results may partly reflect the recorder and the "
            "setting rather than the heart.",
            what=what,
        )
        for key, what in origins.items()
        if not (key == "fs" and skip_rate)
        and unlike_share(class_mix(windows, [each.meta.get(key) for each in recordings])) > 0.5
    ]


def numbering_notes(windows: pd.DataFrame) -> list[Note]:
    """Warn if 001, 1 and 1.0 are three subjects, since spreadsheets turn one into another."""
    subjects = windows["subject"].drop_duplicates()
    numbers = subjects.str.replace(r"^0*(\d+)(\.0)?$", r"\1", regex=True)
    alike = [" and ".join(names) for _, names in subjects.groupby(numbers) if len(names) > 1]
    if not alike:
        return []
    template = (
        "Subjects with the same number in different spellings were treated as different people. If "
        "they are the same person, the results are too optimistic: use one spelling."
    )
    return [Note("same_number", template, names=alike)]


def namesake_notes(recordings: Sequence[Recording], windows: pd.DataFrame) -> list[Note]:
    """Warn if a subject is in several classes with another sex or age, and so may be two people."""
    rows = windows.drop_duplicates(["subject", "label"]).sort_values("label", kind="stable")
    rows = rows[rows.duplicated("subject", keep=False)]
    people = [recordings[number] for number in rows["recording_number"]]
    stated = [covariate(each, "sex") or covariate(each, "gender") for each in people]
    sexes = pd.Series(
        [None if is_unknown(s) else str(s).strip().casefold()[0] for s in stated], dtype=object
    )
    ages = pd.Series([as_number(covariate(each, "age")) for each in people], dtype=float)
    subjects = rows["subject"].to_numpy()
    years = ages.groupby(subjects).last() - ages.groupby(subjects).first()
    if (
        sexes.groupby(subjects).nunique().max() > 1
        or years.max() - years.min() > _SPREAD_OF_FOLLOW_UP
    ):
        template = (
            "Subjects who are in several classes were treated as the same people, but their sex or "
            "age differs between the classes. If each class has its own numbering, give the "
            "subjects unique IDs."
        )
        return [Note("namesakes", template)]
    return []


def lost_note(
    recordings: Sequence[Recording], before: Any, after: pd.DataFrame, what: str, why: str = ""
) -> list[Note]:
    """Return a note on the recordings numbered in ``before`` that have no window ``after``."""
    numbers = sorted(set(before) - set(after["recording_number"]))
    if not numbers:
        return []
    names = [listed_name(recordings[number]) or str(number) for number in numbers]
    metas = [recordings[number].meta for number in numbers]
    # A number is a target, and no class.
    parts = ([meta.get("label"), meta.get(PHASE)] for meta in metas)
    labels = [", ".join(dict.fromkeys(x for x in each if isinstance(x, str))) for each in parts]
    noun = "phase" if PHASE in metas[0] else "recording"
    note = Note(
        "lost_recordings",
        "{nouns} that {what} and are left out: {count}{by_class}.",
        noun=noun,
        nouns=f"{noun.capitalize()}s",
        what=what,
        count=len(numbers),
        by_class=by_class(label or None for label in labels),
        names=names,
        advice=why,
    )
    return [note]
