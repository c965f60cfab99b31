"""The label and the subject of each recording, checked and cleaned, and those of each window."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Mask
from ..core.covariates import covariate, covariate_names
from ..core.notes import Message, Note, Option, some_of
from ..core.recording import Recording, with_more_meta
from ..core.spellings import as_number, comparable, is_blank, is_unknown, one_spelling
from ..core.windows import is_measurable, sums_within


def labelled(
    recordings: Sequence[Recording], target: str | None = None
) -> tuple[list[Recording], list[Note]]:
    """Return the recordings with a sound "label" and "subject", and what was done to get there."""
    recordings, notes = _with_subjects(recordings)
    recordings, more = _with_numbers(recordings, target) if target else _with_classes(recordings)
    _refuse_overlapping_spans(recordings)
    return recordings, notes + more


def with_meta(recordings: Sequence[Recording], key: str, values: Any) -> list[Recording]:
    """Return the recordings with one of the values each under ``key``, if there are values."""
    if values is None:
        return list(recordings)
    count = "one text" if isinstance(values, str | Mapping) else len(values := list(values))
    if count != len(recordings):
        raise ValueError(f"{key}s needs one value per recording, {len(recordings)}; got {count}.")
    pairs = zip(recordings, values, strict=True)
    return [with_more_meta(each, **{key: value}) for each, value in pairs]


def _names(recordings: Sequence[Recording], marked: Sequence[bool]) -> str:
    numbers = [number for number, is_marked in enumerate(marked) if is_marked]
    return some_of(
        repr(recordings[n].name) if recordings[n].name else f"number {n}" for n in numbers
    )


def merged_spellings(values: list[Any], what: str) -> tuple[list[str], list[Note]]:
    """Return the values in one spelling each, and a note if that changed any."""
    texts, merged = one_spelling(values)
    if not merged:
        return texts, []
    listed = some_of(" = ".join(map(repr, spellings)) for spellings in merged)
    template = "{what} that differ only in case or spacing are treated as the same: {listed}."
    return texts, [Note("merged_spellings", template, what=what, listed=listed)]


def _with_subjects(recordings: Sequence[Recording]) -> tuple[list[Recording], list[Note]]:
    if not any("subject" in each.meta for each in recordings):
        names = [each.name or str(number) for number, each in enumerate(recordings)]
        return with_meta(recordings, "subject", names), []
    subjects = [each.meta.get("subject") for each in recordings]
    if nameless := _names(recordings, [is_unknown(subject) for subject in subjects]):
        raise ValueError(
            f"The subject is missing for recording {nameless}. Give every recording one, so that "
            "nobody is counted as two people."
        )
    texts, said = merged_spellings(subjects, "Subjects")
    return with_meta(recordings, "subject", texts), said


def _unlabelled(names: str) -> ValueError:
    return ValueError(f"Recording {names} has no label. Pass labels=, or set its meta['label'].")


def _with_classes(recordings: list[Recording]) -> tuple[list[Recording], list[Note]]:
    has_label = [not is_blank(each.meta.get("label")) for each in recordings]
    lacks = [
        not has and "episodes" not in r.meta for r, has in zip(recordings, has_label, strict=True)
    ]
    if unlabelled := _names(recordings, lacks):
        raise _unlabelled(unlabelled)
    numbers = [number for number, has in enumerate(has_label) if has]
    texts, said = merged_spellings(
        [recordings[number].meta["label"] for number in numbers], "Labels"
    )
    cleaned = with_meta([recordings[number] for number in numbers], "label", texts)
    by_number = dict(zip(numbers, cleaned, strict=True))
    return [by_number.get(number, each) for number, each in enumerate(recordings)], said


def _with_numbers(recordings: list[Recording], target: str) -> tuple[list[Recording], list[Note]]:
    values = [covariate(each, target) for each in recordings]
    missing = [is_unknown(value) for value in values]
    if all(missing):
        others = some_of(covariate_names(recordings), 20) or "none"
        raise ValueError(
            Message(
                "No recording has a value for the target {!r}. Give {} a column of the manifest "
                "that holds numbers. The available columns are: {}.",
                target,
                Option("target"),
                others,
            )
        )
    known = [
        (r, value) for r, value in zip(recordings, values, strict=True) if not is_unknown(value)
    ]
    for recording, value in known:
        if as_number(value) is None:
            raise ValueError(
                Message(
                    "The target {target!r} must hold numbers, but is {value!r} for recording "
                    "{name!r}. Correct it, or for classes pass {} instead of {}.",
                    Option("label_column", target),
                    Option("target"),
                    target=target,
                    value=value,
                    name=recording.name,
                )
            )
    kept = with_meta([each for each, _ in known], "label", [as_number(v) for _, v in known])
    if not any(missing):
        return kept, []
    template = "Left out because they have no value of {target}: {listed}."
    listed = _names(recordings, missing)
    return kept, [Note("no_target", template, target=target, listed=listed, count=sum(missing))]


def subject_of(recording: Recording, number: int) -> str:
    """Return the stated subject, or else the recording's name or number."""
    return str(recording.meta.get("subject", recording.name or number))


def labelled_windows(
    recordings: Sequence[Recording], index: pd.DataFrame, continuous: bool = False
) -> pd.DataFrame:
    """Return the rows of ``index`` with ``subject`` and ``label``, less those that have no use.

    Those are the windows that are empty, or that no label covers for the most part.
    """
    labels, filled = [], []
    for number, windows in index.groupby("recording_number"):
        labels += _window_labels(recordings[number], windows, continuous)
        filled += list(is_measurable(sums_within(~np.isnan(recordings[number].rr), windows)))
    subjects = np.array([subject_of(each, n) for n, each in enumerate(recordings)], object)
    index = index.assign(subject=subjects[index["recording_number"]], label=labels)
    return index[index["label"].notna() & np.array(filled)].reset_index(drop=True)


def _window_labels(recording: Recording, windows: pd.DataFrame, continuous: bool) -> list[Any]:
    """Return the recording's label, or that of the episodes which cover most of each window."""
    label: Any = recording.meta.get("label")
    if pd.notna(label):
        return [float(label) if continuous else str(label)] * len(windows)
    if continuous or "episodes" not in recording.meta:
        raise _unlabelled(repr(recording.name))
    covered: dict[str, Mask] = {}
    for start, stop, label in recording.meta["episodes"]:
        covered.setdefault(str(label), np.zeros(len(recording), dtype=bool))[start:stop] = True
    labels = np.full(len(windows), None)
    for label, marked in covered.items():
        labels[2 * sums_within(marked, windows) > windows["stop"] - windows["start"]] = label
    return list(labels)


def _refuse_overlapping_spans(recordings: Sequence[Recording]) -> None:
    """Refuse spans of one series that overlap and yet belong to different subjects."""
    by_series = defaultdict(list)
    for each in recordings:
        if each.meta.get("path") and len(each):
            by_series[os.path.realpath(each.meta["path"]), each.name].append(each)
    for parts in by_series.values():
        for one, other in combinations(parts, 2):
            overlap = one.time[0] <= other.time[-1] and other.time[0] <= one.time[-1]
            if overlap and one.meta["subject"] != other.meta["subject"]:
                raise ValueError(
                    f"The same recording is listed twice, whole or in part: {one.meta['path']} "
                    f"(subject {one.meta['subject']}) and {other.meta['path']} (subject "
                    f"{other.meta['subject']}). The same beats would count as those of two "
                    "people, so remove one or give both one subject."
                )


def spelled_like(classes: Iterable[Any], skipped: Sequence[Recording]) -> list[Recording]:
    """Spell the labels of skipped recordings as the classes. Without classes, they have none."""
    known = {comparable(label): label for label in classes}
    labels = [each.meta.get("label") if known else None for each in skipped]
    return with_meta(skipped, "label", [known.get(comparable(each), each) for each in labels])
