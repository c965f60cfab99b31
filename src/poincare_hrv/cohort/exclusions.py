"""Who was left out, why and from which class, and who was kept in spite of doubts."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from ..core.notes import Message, Note, Option, counted, some_of, worded
from ..core.recording import PHASE, Recording, full_name
from ..extraction.limits import advice_to_filter, unfiltered_notes
from ..extraction.quality import DOUBTFUL_SHARE, LOOK_AT_THEM, percent, quality_of
from ..filters.annotation import AnnotationFilter
from .intake import LISTED_AS

_COLUMNS = ["name", "recording", "subject", "label", "phase"]
_COLUMNS += ["cause", "n_windows", "n_left_out", "reason"]
NO_WINDOW = "no window was usable"
EMPTIED = "the filters left too few intervals"
# The classes lose unequally if their shares differ by more than this.
_UNEQUAL = 0.1
# A recording is pointed out if the job's filters take more than this share of it.
_MUCH = 0.2
_AT_ONE_SETTING = "At one setting of the search, which may not be the chosen one, the filters"


def over_the_limit_cause(limit: float) -> str:
    """Complete the words "left out because" for ``max_removed``."""
    return f"more than {100 * limit:g} % of the intervals were missing, noisy, ectopic or filtered"


def listed_name(recording: Recording) -> str:
    """Name a recording by its file, as the manifest does, and by its part of that file."""
    return full_name(recording, recording.meta.get(LISTED_AS))


def loss(
    recording: Recording, cause: str | None, n_windows: int = 0, n_left_out: int = 0, **said: Any
) -> tuple[Any, ...]:
    """Return a recording's row in a table of losses. Without a ``cause``, it lost nothing."""
    meta = recording.meta | said
    names = listed_name(recording), recording.name, *map(meta.get, ("subject", "label", PHASE))
    reason = worded(quality_of(recording).reason) if cause else ""
    return *names, cause, n_windows, n_left_out, reason


def loss_table(rows: Iterable[tuple[Any, ...]]) -> pd.DataFrame:
    """Return the rows of :func:`loss`, one for each recording in each of its classes."""
    return pd.DataFrame(list(rows), columns=_COLUMNS)


def skipped_losses(skipped: Sequence[Recording]) -> list[tuple[Any, ...]]:
    """Return the rows for the recordings that were left out as unusable."""
    return [loss(each, quality_of(each).cause) for each in skipped]


def by_class(labels: Iterable[Any], counts: Any = 1) -> str:
    """Return " (old: 2; young: 1)", or nothing if there are no classes."""
    totals = pd.DataFrame({"label": list(labels), "n": counts}).groupby("label")["n"].sum()
    listed = some_of((f"{label}: {n}" for label, n in totals.items()), 12, "; ")
    return f" ({listed})" if listed else ""


def loss_notes(losses: pd.DataFrame) -> list[Note]:
    """Count the recordings and windows that the user's options left out, by cause and class."""

    def note(cause: Any, what: str, classes: str, names: Iterable[str] = ()) -> Note:
        template = "Left out because {cause}: {what}{by_class}."
        return Note(
            "left_out",
            template,
            cause=cause,
            what=what,
            by_class=classes,
            names=dict.fromkeys(names),
        )

    notes = []
    chosen = losses[~losses["cause"].isin([NO_WINDOW, EMPTIED])]
    is_whole = chosen["n_left_out"] == chosen["n_windows"]
    for cause, rows in chosen[is_whole].groupby("cause", sort=False):
        notes.append(note(cause, _counted(rows), by_class(rows["label"]), rows["name"]))
    for cause, rows in chosen[~is_whole].groupby("cause", sort=False):
        windows = counted(int(rows["n_left_out"].sum()), "window")
        counts = by_class(rows["label"], rows["n_left_out"].to_numpy())
        notes.append(note(cause, windows, f"{counts} of {_counted(rows)}"))
    return notes


def _counted(rows: pd.DataFrame) -> str:
    return counted(len(rows), "phase" if rows["phase"].notna().all() else "recording")


def unequal_loss_notes(losses: pd.DataFrame) -> list[Note]:
    """Warn if one class lost more of its data than another. Each recording counts alike."""
    shares = (losses["n_left_out"] / losses["n_windows"]).fillna(1).groupby(losses["label"]).mean()
    if len(shares) < 2 or shares.max() - shares.min() <= _UNEQUAL + 1e-9:
        return []
    template = (
        "The classes lost unequal shares of their data ({shares}). What remains may not be typical "
        "of its class, which can bias the results."
    )
    ranked = shares.sort_values(ascending=False, kind="stable")
    listed = (f"{label}: {percent(share) if share else 'none'}" for label, share in ranked.items())
    return [Note("unequal_loss", template, shares=some_of(listed, 12, "; "))]


def doubt_notes(
    recordings: Sequence[Recording], windows: pd.DataFrame, of_several: bool
) -> list[Note]:
    """Point out the recordings that are used in spite of their verdict or of what was filtered.

    ``windows`` has the ``label`` (None without classes) and the counts of each scored window.
    ``of_several`` says that those counts are for one of several settings of the filters.
    """
    used = windows.groupby("recording_number").agg(
        label=("label", "first"), n_intervals=("n_intervals", "sum"), n_kept=("n_kept", "sum")
    )
    people = [recordings[number] for number in used.index]
    qualities = list(map(quality_of, people))
    used["name"] = [listed_name(each) or n for n, each in zip(used.index, people, strict=True)]
    used["verdict"] = [each.verdict for each in qualities]
    used["share"] = [each.share_removed for each in qualities]
    used["filtered"] = 1 - used["n_kept"] / used["n_intervals"]
    skip, limit = Option("skip_unusable", True), Option("max_removed")
    notes = []
    for verdict, option in (("unusable", skip), ("doubtful", limit)):
        rows = used[used["verdict"] == verdict].sort_values("share", ascending=False, kind="stable")
        if len(rows):
            most = rows["share"].max()
            lost = ""
            if most > DOUBTFUL_SHARE:
                lost = (
                    f" The worst of them loses {percent(most)} of its intervals to gaps, noise and "
                    "ectopic beats."
                )
            note = Note(
                f"{verdict}_used",
                "Recordings that are {verdict}, but were used: {count}{by_class}.{lost}",
                verdict=verdict,
                count=len(rows),
                by_class=by_class(rows["label"]),
                lost=lost,
                names=dict.fromkeys(rows["name"]),
                advice=Message("{} shows why, and {} leaves recordings out.", LOOK_AT_THEM, option),
            )
            notes.append(note)
    rows = used[used["filtered"] > _MUCH].sort_values("filtered", ascending=False, kind="stable")
    if len(rows):
        ends = dict.fromkeys(map(percent, (rows["filtered"].min(), rows["filtered"].max())))
        note = Note(
            "much_filtered",
            "{filters} removed {shares} of the intervals of {recordings}{by_class}. Their "
            "indices describe only the rest.",
            filters=_AT_ONE_SETTING if of_several else "The filters",
            shares=" to ".join(ends),
            recordings=counted(len(rows), "recording"),
            by_class=by_class(rows["label"]),
            names=dict.fromkeys(rows["name"]),
            advice=Message("To leave them out, pass {}.", Option("max_removed", _MUCH)),
        )
        notes.append(note)
    return notes


def unlabelled_artefact_notes(
    recordings: Sequence[Recording], windows: pd.DataFrame, steps: Sequence[Any]
) -> list[Note]:
    """Warn if a job relies on beat labels that overlook enough artefacts to inflate RMSSD."""
    if not any(isinstance(step, AnnotationFilter) for step in steps):
        return []
    labels = windows.groupby("recording_number")["label"].first()
    inflated = [number for number in labels.index if unfiltered_notes(recordings[number], steps)]
    if not inflated:
        return []
    note = Note(
        "unlabelled_artefacts",
        "In {recordings}{by_class}, artefacts that pass the filters raise RMSSD by over a fifth.",
        recordings=counted(len(inflated), "recording"),
        by_class=by_class(labels[inflated]),
        names=dict.fromkeys(listed_name(recordings[number]) or number for number in inflated),
        advice=advice_to_filter([*(step.key for step in steps), "adaptive"]),
    )
    return [note]
