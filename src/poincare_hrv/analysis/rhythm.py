"""Asking the built-in detector which stretches of recordings look like atrial fibrillation."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ..core.progress import with_progress
from ..core.recording import Recording, interval_kind, with_more_meta
from ..extraction.quality import FEW, FIBRILLATION, assessed, quality_of, range_filter
from ..models.cautions import shared_caution
from ..models.model import Model
from ..models.storage.files import load_model

AF_DETECTOR = "builtin:af"
_EPISODES, _CAUTION = "detected_af_episodes", "detected_af_caution"
_COLUMNS = ["start", "stop", "onset", "end", "duration", "p_AF", "caution", "burden"]
_BEATS_AT_ONCE = 100_000


@cache
def _detector() -> Model:
    return load_model(AF_DETECTOR)


def why_not_searched(recording: Recording) -> str | None:
    """Return why the detector is not applied to a recording, or None if it is."""
    if recording.meta.get("species") not in (None, "human"):
        return "it is for humans only"
    if interval_kind([recording]) == "pulse":
        return "it was not trained on pulse intervals"
    if np.isfinite(recording.rr).sum() < FEW:
        return f"it needs at least {FEW} intervals"
    if not range_filter(recording):
        return "the heart rate is outside the human range"
    return None


def with_af(
    recordings: Sequence[Recording], n_jobs: int | None = None, progress: bool = False
) -> list[Recording]:
    """Return the recordings with their episodes, and with verdicts that do not count AF as noise.

    An episode with a caution is unlike the training data, as random numbers are, and so it does
    not change the verdict.
    """
    result = list(recordings)
    numbers = np.flatnonzero([why_not_searched(each) is None for each in recordings])
    batches = np.cumsum(list(map(len, recordings)))[numbers] // _BEATS_AT_ONCE
    groups = [numbers[batches == batch].tolist() for batch in np.unique(batches)]
    for group in with_progress(groups, len(groups), "Rhythm", progress):
        calls = _detector().predict_episodes([recordings[n] for n in group], n_jobs=n_jobs)
        for number, (_, own) in zip(group, calls.groupby("recording_number"), strict=True):
            if own["predicted"].notna().any():
                result[number] = _with_episodes(result[number], own)
    return result


def _with_episodes(recording: Recording, calls: pd.DataFrame) -> Recording:
    episodes = calls[calls["predicted"] == "AF"]
    rows = episodes[_COLUMNS].to_dict("records")
    trusted = [(row["start"], row["stop"]) for row in rows if pd.isna(row["caution"])]
    # Where the rest has a caution, AF may have been missed.
    caution = _main_caution(calls) or _main_caution(episodes)
    found = with_more_meta(recording, **{_EPISODES: rows, _CAUTION: caution, FIBRILLATION: trusted})
    return assessed(found) if trusted else found


def _main_caution(calls: pd.DataFrame) -> str | None:
    """Return the caution that most of the intervals have, if a quarter of them have one."""
    return shared_caution(calls["caution"].repeat(calls["stop"] - calls["start"]))


def af_episodes(recording: Recording) -> pd.DataFrame | None:
    """Return the episodes that :func:`with_af` found, or None if it has no answer."""
    if _EPISODES not in recording.meta or quality_of(recording).verdict == "unusable":
        return None
    return pd.DataFrame(recording.meta[_EPISODES], columns=_COLUMNS)


def af_summary(recording: Recording) -> dict[str, Any]:
    """Return the share of the time in AF, the number of episodes, and why both may be wrong."""
    episodes = af_episodes(recording)
    if episodes is None:
        return {"af_burden": np.nan, "n_af_episodes": np.nan, "af_caution": None}
    return {
        "af_burden": round(episodes["burden"].iloc[0], 6) if len(episodes) else 0.0,
        "n_af_episodes": len(episodes),
        "af_caution": recording.meta[_CAUTION],
    }


def assessed_with_af(recording: Recording) -> Recording:
    """Return the recording with the verdict that ``check`` gives it."""
    return with_af([assessed(recording)])[0]
