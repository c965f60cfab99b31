"""Acting on the verdicts: warning of what no filter removes, and leaving out what lost too much."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Mask
from ..core.notes import Message, Note, Option, some_of, warn
from ..core.parameters import check_number
from ..core.recording import PULSES, Recording, beat_times
from ..core.windows import sums_within
from ..filters.adaptive import AdaptiveFilter
from ..filters.annotation import AnnotationFilter
from ..filters.keep_first import KeepFirstPoints
from ..filters.square import SquareFilter
from ..preprocessing.base import BasePreprocessor
from ..preprocessing.detrend import Detrend
from .quality import (
    DOUBTFUL_SHARE,
    FEW,
    FEWEST,
    filtered,
    has_labelled_beats,
    mark,
    percent,
    quality_of,
    range_filter,
)

# Beats that are left in deserve a warning if they raise RMSSD by the first factor, and filters
# have removed them once it is down to the second.
_INFLATED, _CURED = 1.2, 1.05


def caveats(recording: Recording, steps: Sequence[Any] | None, limit: float | None) -> list[Note]:
    """Say what to know before measuring a recording: its verdict, or what ``steps`` leave in it."""
    quality = quality_of(recording)
    notes = [] if steps is None else unfiltered_notes(recording, steps)
    only_lost_beats = [each.kind for each in quality.findings] == ["much_removed"]
    is_said = notes and only_lost_beats and quality.share_gaps < DOUBTFUL_SHARE
    if quality.verdict == "good" or (quality.verdict == "doubtful" and is_said):
        return notes
    is_unusable = quality.verdict == "unusable"
    option = Option("skip_unusable", True) if is_unusable else Option("max_removed")
    has_cure = limit is None and (is_unusable or quality.share_removed > DOUBTFUL_SHARE)
    note = Note(
        quality.verdict,
        "The recording is {verdict}. {reason}",
        verdict=quality.verdict,
        reason=quality.reason,
        advice=Message("To leave such recordings out, use {}.", option) if has_cure else "",
    )
    return [note, *notes]


def mixture_notes(recordings: Iterable[Recording]) -> list[Note]:
    """Warn if some recordings hold RR intervals and others pulse intervals."""
    counts = Counter((PULSES in each.meta, each.meta.get("label")) for each in recordings)
    n_pulses = sum(count for (is_pulse, _), count in counts.items() if is_pulse)
    if n_pulses in (0, counts.total()):
        return []
    labels = sorted({label for _, label in counts if label is not None}, key=str)
    by_class = some_of(f"{label} {counts[True, label]}" for label in labels)
    note = Note(
        "mixed_intervals",
        "{n_pulses} of {total} recordings hold pulse intervals{by_class}, and the others RR "
        "intervals. The two kinds differ, especially in RMSSD and other short-term indices, so a "
        "difference between these recordings may be caused by the sensor.",
        n_pulses=n_pulses,
        total=counts.total(),
        by_class=f" ({by_class})" if 1 < len(labels) <= 12 else "",
    )
    return [note]


def unfiltered_notes(recording: Recording, steps: Sequence[Any]) -> list[Note]:
    """Compare RMSSD with that of the sinus beats, unless some step judges beats by their rhythm.

    Labels are not enough: a Holter system often labels both ends of a missed beat as sinus.
    """
    blind_to_rhythm = AnnotationFilter | SquareFilter | KeepFirstPoints | BasePreprocessor
    is_short = np.isfinite(recording.rr).sum() < FEW
    if is_short or not all(isinstance(step, blind_to_rhythm) for step in steps):
        return []
    quality = quality_of(recording)
    if not (affected := quality.share_noise + quality.share_ectopy):
        return []  # which spares a clean recording a second marking
    kept = recording.rr
    for step in steps:
        if isinstance(step, SquareFilter):
            kept = filtered(step, kept)
        elif isinstance(step, AnnotationFilter) and recording.flags is not None:
            kept = np.where(np.isin(recording.flags, step._kept_flags()), kept, np.nan)
    removed = mark(recording).removed & np.isfinite(kept)
    raw, clean = _rmssd(kept), _rmssd(np.where(removed, np.nan, kept))
    if not raw > _INFLATED * clean:
        return []
    # Advise the gentlest filters that do the job, as far as any do.
    keys = [step.key for step in steps]
    if recording.flags is not None and has_labelled_beats(recording) and "annotation" not in keys:
        keys, kept = ["annotation", *keys], np.where(recording.flags, np.nan, kept)
    in_range = filter(None, [range_filter(recording)])
    for step in (*in_range, AdaptiveFilter()):
        is_needed = _rmssd(kept) > _CURED * clean and step.key not in keys
        if is_needed and not np.array_equal(after := filtered(step, kept), kept, equal_nan=True):
            keys, kept = [*keys, step.key], after
    note = Note(
        "unfiltered",
        "RMSSD is {raw:.0f} ms, but {clean:.0f} ms without the ectopic beats and noise, which "
        "affect {share} of the intervals, counting any missed beats.",
        raw=raw,
        clean=min(clean, _rmssd(kept)),  # the advised filters may remove a little more
        share=percent(affected),
        advice=advice_to_filter(keys),
    )
    return [note]


def advice_to_filter(keys: Iterable[str]) -> Message:
    """Advise these steps, with detrending last, since an ectopic beat would bend the trend."""
    in_order = sorted(keys, key=lambda key: key == Detrend.key)
    return Message("To remove them, pass {}.", Option("filters", in_order))


def _rmssd(rr: Floats) -> float:
    changes = np.diff(rr)
    changes = changes[np.isfinite(changes)]
    return float(np.sqrt(np.mean(changes**2))) if len(changes) >= FEWEST else np.nan


def check_max_removed(limit: Any) -> None:
    """Refuse what is no share."""
    if limit is not None:
        check_number("max_removed", limit, 0, 1, ends="[)")


def over_the_limit(
    recordings: Sequence[Recording], windows: pd.DataFrame, limit: float, seconds: Any
) -> Mask:
    """Mark the windows that lost more than ``limit``, and all those of a recording that did.

    A loss is measured twice, as in the verdict and by the job's own filters, and the greater
    counts. ``windows`` has the places and the counts of each window. A table of whole
    recordings or of episodes is judged by the recording. ``seconds`` is the length of all
    windows or of each, and None where they are counted in beats.
    """
    marked = np.zeros(len(windows), dtype=bool)
    lengths = np.broadcast_to(np.array(seconds, dtype=float), len(windows))
    for number, rows in windows.groupby("recording_number").indices.items():
        recording, own = recordings[number], windows.iloc[rows]
        counts = own.reindex(columns=["n_intervals", "n_kept"], fill_value=0).to_numpy()
        filtered_out = counts[:, 0] - counts[:, 1]
        shares = filtered_out / np.maximum(counts[:, 0], 1)
        whole = filtered_out.sum() / max(counts[:, 0].sum(), 1)
        if np.isfinite(share_removed := quality_of(recording).share_removed):
            whole = max(whole, share_removed)
        if "start_time" in own and np.isfinite(share_removed):
            shares = np.maximum(shares, _shares_lost(recording, own, lengths[rows]))
        marked[rows] = np.maximum(shares, whole) > limit + 1e-12
    return marked


def _shares_lost(recording: Recording, windows: pd.DataFrame, seconds: Floats) -> Floats:
    """Return each window's share of gaps, noise and ectopy. A window in seconds can cut a gap."""
    marks = mark(recording)
    beats = beat_times(recording)
    starts = windows["start_time"].to_numpy()

    def within(weights: Floats) -> Floats:
        so_far = np.append(0, np.cumsum(weights))
        by_time = np.interp(starts + seconds, beats, so_far) - np.interp(starts, beats, so_far)
        return np.where(np.isnan(seconds), sums_within(weights, windows), by_time)

    return within(marks.beats * marks.removed) / np.maximum(within(marks.beats), 1e-9)


def nothing_within(limit: float) -> Message:
    """Say that the limit leaves no window."""
    template = "{} leaves out every window. Raise it, or choose gentler filters."
    return Message(template, Option("max_removed", limit))


def screened(
    recordings: Sequence[Recording],
    windows: pd.DataFrame,
    steps: Sequence[Any],
    skip_unusable: bool,
    limit: float | None,
    seconds: float | None,
) -> pd.DataFrame:
    """Return the windows that are to be kept, and warn once of each kind of trouble."""
    numbers = windows["recording_number"]
    is_skipped = [skip_unusable and quality_of(each).verdict == "unusable" for each in recordings]
    left_out = np.array(is_skipped)[numbers]
    if limit is not None:
        left_out |= over_the_limit(recordings, windows, limit, seconds)
    notes, by_kind = [], defaultdict(list)
    for number, name in windows[~left_out].groupby(numbers)["recording"].first().items():
        if np.isfinite(recordings[number].rr).sum() >= FEW:  # a toy series needs no verdict
            for note in caveats(recordings[number], steps, limit):
                by_kind[note.kind].append((name, note))
    for kind, ((name, first), *others) in by_kind.items():
        more = f" Other recordings with the same kind of problem: {len(others)}." if others else ""
        notes.append(Note(kind, "Recording {name}: {note}{more}", name=name, note=first, more=more))
    if left_out.any():
        template = "Left out as unusable or over the limit: {count} of {total} windows."
        names = windows["recording"][left_out].unique()
        notes.append(
            Note("left_out", template, count=left_out.sum(), total=len(windows), names=names)
        )
    warn(notes)
    return windows[~left_out].reset_index(drop=True)
