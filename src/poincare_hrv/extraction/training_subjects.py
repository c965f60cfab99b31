"""Whom an estimator has learned from, so that it notices when it is tested on them."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from ..core.callers import library_frames, module_of
from ..core.leakage import warn_of_leakage
from ..core.notes import counted, some_of
from ..core.recording import Recording


@dataclass(frozen=True)
class TrainingSubjects:
    """The stated subjects of the training recordings, and a digest of each recording."""

    subjects: frozenset[tuple[str, Any]]
    digests: frozenset[bytes]

    @classmethod
    def of(cls, recordings: Sequence[Recording]) -> Self:
        """Remember these recordings."""
        subjects = filter(None, map(_subject, recordings))
        return cls(frozenset(subjects), frozenset(map(_digest, recordings)))

    def warn_of_overlap(self, recordings: Sequence[Recording], estimator: str) -> None:
        """Warn if people from the training set are here again, other than as that very set."""
        if not self.digests:
            return
        digests = [_digest(each) for each in recordings]
        is_copy = [each in self.digests for each in digests]
        others = (each for each, copy in zip(recordings, is_copy, strict=True) if not copy)
        if again := sorted(name for name, _ in self.subjects & set(map(_subject, others))):
            message = (
                f"{estimator} was fitted on other recordings of {counted(len(again), 'subject')} "
                f"here ({some_of(again)}). It can recognise them, so a score on them is too high. "
                "Split by subject, with cv=StratifiedGroupKFold() or GroupKFold() and "
                "groups=[each.meta['subject'] for each in recordings]. If they are other people "
                "with the same IDs, give them different IDs."
            )
            warn_of_leakage(message, "subjects")
        elif any(is_copy) and _is_a_test(set(digests), self.digests):
            message = (
                f"{estimator} is tested on {counted(sum(is_copy), 'recording')} that it was "
                "fitted on, so the score is too high. Remove the copies, or split by subject. "
                "Oversample only within the training set."
            )
            warn_of_leakage(message, "subjects")


def _subject(recording: Recording) -> tuple[str, Any] | None:
    """Simulated cohorts of different seeds have the same names, but are other people."""
    stated = recording.meta.get("subject")
    return None if pd.isna(stated) else (str(stated), recording.meta.get("simulation_seed"))


def _digest(recording: Recording) -> bytes:
    return hashlib.sha256(recording.rr.tobytes()).digest()[:8]


def _is_a_test(here: set[bytes], trained_on: frozenset[bytes]) -> bool:
    """Tell a test set from a mere prediction, and from a score on a part of the training set."""
    if here == trained_on:
        return False
    frames = library_frames()[0]
    packages = {".".join(module_of(frame).split(".")[:2]) for frame in frames}
    # A fitted search or threshold also predicts from there, but without joblib.
    is_validation = {"sklearn.model_selection", "joblib.parallel"} <= packages
    if "sklearn.calibration" in packages:  # each of its members knows a part of the training set
        return is_validation and not trained_on <= here
    has_new = not here <= trained_on
    return is_validation or (has_new and any(frame.f_code.co_name == "score" for frame in frames))
