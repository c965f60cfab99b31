"""Recordings that hold the same beats: copies, or two devices that one person wore at once."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..algorithms.stretches import sharing_a_stretch
from ..core.arrays import Floats
from ..core.notes import counted, some_of
from ..core.recording import Recording
from .labels import subject_of


class _Intervals(Sequence[Floats]):
    """Each recording's intervals, fetched one at a time, since all may not fit in memory."""

    def __init__(self, recordings: Sequence[Recording]) -> None:
        self._recordings = recordings

    def __len__(self) -> int:
        return len(self._recordings)

    def __getitem__(self, number: Any) -> Any:
        return self._recordings[number].rr


def refuse_copies(recordings: Sequence[Recording], of_two_methods: bool = False) -> None:
    """Refuse a recording that is there twice, under whatever name.

    With ``of_two_methods``, one subject's recordings of different classes may be equal.
    """
    seen: dict[bytes, int] = {}
    for number, recording in enumerate(recordings):
        # To the microsecond, so that a copy saved in seconds or in another format is found too.
        digest = hashlib.sha256(np.nan_to_num(recording.rr).round(3).tobytes()).digest()
        first = seen.setdefault(digest, number)
        if first != number and not (of_two_methods and _are_two_methods(recordings, first, number)):
            raise ValueError(
                f"The same recording is listed twice: {_described(recordings, first)} and "
                f"{_described(recordings, number)}. It would count as two, so remove one."
            )


def recorded_at_once(recordings: Sequence[Recording]) -> set[str]:
    """Return the subjects who have the same beats in two classes. Refuse those of two subjects."""
    pairs = sharing_a_stretch(_Intervals(recordings))
    subjects = [subject_of(each, number) for number, each in enumerate(recordings)]
    if copies := [(one, other) for one, other in pairs if subjects[one] != subjects[other]]:
        listed = (f"{_described(recordings, a)} and {_described(recordings, b)}" for a, b in copies)
        raise ValueError(
            "Recordings of different subjects hold the same beats, in "
            f"{counted(len(copies), 'pair')}: {some_of(listed, 3)}. One person would count as "
            "several, and the results would be too optimistic. Remove the copies, or give "
            "recordings of one person the same subject."
        )
    return {subjects[pair[0]] for pair in pairs if _are_two_methods(recordings, *pair)}


def _are_two_methods(recordings: Sequence[Recording], one: int, other: int) -> bool:
    first, second = recordings[one], recordings[other]
    is_one_person = subject_of(first, one) == subject_of(second, other)
    is_scored = not (first.meta.get("train_only") or second.meta.get("train_only"))
    return is_one_person and is_scored and first.meta.get("label") != second.meta.get("label")


def _described(recordings: Sequence[Recording], number: int) -> str:
    recording = recordings[number]
    return f"{recording.meta.get('path', recording.name)} (subject {subject_of(recording, number)})"
