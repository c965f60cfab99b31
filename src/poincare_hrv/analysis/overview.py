"""Everything that is measured for one recording's page: its cleaning, indices and trends."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..core.arrays import Floats, Mask
from ..core.notes import Message, Note, Option, some_of
from ..core.parameters import as_list
from ..core.recording import (
    RUNS,
    Recording,
    recorded_seconds,
    signal_facts,
    untimed_gaps,
    with_more_meta,
)
from ..core.spans import Span, shortfalls, start_clock, untimed_notes
from ..core.transformer import SameShapeTransformer
from ..core.windows import FEWEST_INTERVALS, find_windows, flags_of, sums_within
from ..extraction.extractor import Extraction
from ..extraction.limits import unfiltered_notes
from ..extraction.quality import (
    fibrillating,
    has_labelled_beats,
    percent,
    range_filter,
    unsteady_stretches,
)
from ..extraction.steps import StepChoice, apply_preset, make_families
from ..filters.adaptive import AdaptiveFilter
from ..filters.annotation import AnnotationFilter
from ..indices.bands import BandFamily
from ..indices.base import IndexFamily
from ..indices.ellipse import EllipseIndices
from ..indices.union import FamilyChoice, describe_features, explain_missing
from ..indices.welch import WelchIndices
from ..preprocessing.detrend import Detrend
from ..preprocessing.resolution import estimate_fs, is_coarser
from .rhythm import af_episodes, af_summary, assessed_with_af

WINDOW_SECONDS = 300
#: A shorter recording has no course to show.
LONG_SECONDS = 1200
#: Day and night are compared if each has this many windows.
FEWEST_WINDOWS = 12
COURSE_COLUMNS = ("mean_hr", "sdnn", "rmssd", "sd1", "sd2", "welch_lf", "welch_hf", "welch_lf_hf")
_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300)  # seconds
_MOST_POSITIONS = 3000

#: The columns that every page shows, under their headings, with the names that papers use.
MAIN_INDICES = {
    "Rate": {
        "mean_rr": "Mean RR",
        "mean_hr": "Mean heart rate",
        "min_hr": "Lowest heart rate",
        "max_hr": "Highest heart rate",
    },
    "Time domain": {
        "sdnn": "SDNN",
        "rmssd": "RMSSD",
        "pnn50": "pNN50",
        "triangular_index": "Triangular index",
        "sdann": "SDANN",
        "sdnn_index": "SDNN index",
    },
    "Poincaré plot": {
        "sd1": "SD1",
        "sd2": "SD2",
        "sd1_sd2": "SD1/SD2",
        "porta_index": "Porta’s index",
        "guzik_index": "Guzik’s index",
    },
    "Spectrum": {
        "ulf": "ULF power",
        "vlf": "VLF power",
        "welch_vlf": "VLF power",
        "welch_lf": "LF power",
        "welch_hf": "HF power",
        "welch_lf_hf": "LF/HF",
        "welch_hf_nu": "HF, normalised",
        "welch_hf_peak": "HF peak",
    },
    "Complexity": {
        "dfa_alpha1": "DFA α1",
        "dfa_alpha2": "DFA α2",
        "sample_entropy": "Sample entropy",
    },
}
_MAIN_FAMILIES = ("time", "rate", "long_term", "ellipse", "asymmetry", "welch", "dfa", "entropy")
#: A long recording shows these in place of ``welch_vlf``. Detrending would erase most of them.
SLOW_POWERS = ["ulf", "vlf"]
# A smaller share of a recording is not worth a note.
_NOTABLE_SHARE = 0.05
_SHORT_SECONDS = 270
_COARSE_HZ = 250


@dataclass(frozen=True)
class Cleaning:
    """A recording, and its intervals after each of the filters and preprocessors."""

    recording: Recording
    steps: Sequence[SameShapeTransformer]
    #: The intervals as read, and then after each step.
    stages: list[Floats]

    @classmethod
    def of(cls, recording: Recording, steps: Sequence[SameShapeTransformer]) -> "Cleaning":
        """Apply the steps to the whole recording."""
        stages = [recording.rr]
        for step in steps:
            is_annotation = isinstance(step, AnnotationFilter)
            X = np.column_stack([stages[-1], flags_of(recording)]) if is_annotation else stages[-1]
            stages.append(np.asarray(step.transform(X[np.newaxis]))[0])
        return cls(recording, steps, stages)

    @property
    def kept(self) -> Recording:
        """The recording after the last step, on its own clock."""
        return replace(self.recording, rr=self.stages[-1])

    @property
    def with_trend(self) -> Recording:
        """The intervals that were kept, with the values that they had before any detrending."""
        first = next((k for k, step in enumerate(self.steps) if isinstance(step, Detrend)), -1)
        return replace(
            self.recording, rr=np.where(np.isnan(self.stages[-1]), np.nan, self.stages[first])
        )

    @property
    def removed(self) -> list[int]:
        """How many intervals each step removed."""
        return np.diff([np.isnan(stage).sum() for stage in self.stages]).tolist()


def irregular_intervals(recording: Recording) -> Mask:
    """Mark the stretches whose rhythm is irregular even without the beats labelled as ectopic."""
    labelled = [AnnotationFilter()] if has_labelled_beats(recording) else []
    *_, before, after = Cleaning.of(recording, [*labelled, AdaptiveFilter()]).stages
    is_irregular = fibrillating(recording)
    others = [np.where(is_irregular, np.nan, each) for each in (before, after)]
    for stretch in unsteady_stretches(*others):
        is_irregular[stretch] = True
    return is_irregular


def suitable_filters(recording: Recording, irregular: Mask) -> tuple[tuple[str, ...], str]:
    """Return the keys of the filters that suit a recording, and why they do."""
    in_range = ("square",) if range_filter(recording) else ()
    if has_labelled_beats(recording):
        by_labels = ("annotation", *in_range)
        steps = [AnnotationFilter(), *filter(None, [range_filter(recording)])]
        if irregular.mean() <= 0.5 and unfiltered_notes(recording, steps):
            reason = "the file has beat labels, but some missed or false beats are not marked"
            return (*by_labels, "adaptive"), reason
        return by_labels, "the file labels its beats"
    if irregular.mean() > 0.5:
        return in_range, "a filter for ectopic beats would erase much of this irregular rhythm"
    return (*in_range, "adaptive"), (
        "the file labels no ectopic beats, so only their timing can reveal them"
    )


def _trends(cleaning: Cleaning, families: Sequence[IndexFamily]) -> pd.DataFrame:
    """Return the ``COURSE_COLUMNS`` and the percentage ``removed`` for each five minutes."""
    # Each window is detrended by itself, or all would have the whole recording's heart rate.
    detrending = tuple(step for step in cleaning.steps if isinstance(step, Detrend))
    extraction = Extraction(None, WINDOW_SECONDS, None, detrending, tuple(families))
    table = _measured(cleaning.with_trend, extraction.narrowed_to(COURSE_COLUMNS))
    present = pd.Series(sums_within(np.isfinite(cleaning.recording.rr), table))
    table["removed"] = 100 * (1 - table["n_kept"] / present.where(present > 0))
    return table[["start_time", *COURSE_COLUMNS, "removed"]]


def sliding_window(recording: Recording) -> pd.DataFrame:
    """Return ``start``, ``stop``, SD1 and SD2 as five minutes slide along, by a second or more."""
    step = next((s for s in _STEPS if recording.duration / s <= _MOST_POSITIONS), _STEPS[-1])
    table = _measured(recording, Extraction(None, WINDOW_SECONDS, step, (), (EllipseIndices(),)))
    return table[["start_time", "start", "stop", "sd1", "sd2"]]


def day_and_night(windows: pd.DataFrame, nights: Sequence[tuple[float, float]]) -> pd.DataFrame:
    """Return the count and the quartiles of each index over the windows of the day and the night.

    A window belongs to where its middle lies. Both parts are thus measured at one length.
    """
    middles = windows["start_time"] + WINDOW_SECONDS / 2
    period = pd.Series("day", index=windows.index)
    for start, stop in nights:
        period[middles.between(start, stop, inclusive="left")] = "night"
    parts = {
        name: windows.loc[period == name, list(COURSE_COLUMNS)].describe().T
        for name in ("day", "night")
    }
    return pd.concat(
        {name: part[["count", "25%", "50%", "75%"]] for name, part in parts.items()}, axis=1
    )


def _measured(recording: Recording, extraction: Extraction) -> pd.DataFrame:
    """Measure the windows, of which those that are not half full of intervals get NaN."""
    # The page's windows lie evenly along its time axis, so they may reach across runs.
    evenly = with_more_meta(recording, **{RUNS: [(0, len(recording), None)]})
    index, _ = find_windows([evenly], *extraction.windows)
    table = index.join(extraction.compute([recording], index))
    is_sparse = sums_within(np.nan_to_num(recording.rr), index) / 1000 < WINDOW_SECONDS / 2
    table.loc[is_sparse, extraction.columns] = np.nan
    return table


@dataclass(frozen=True, eq=False, repr=False)
class RecordingOverview:
    """What :func:`report_recording` found.

    Attributes
    ----------
    indices : DataFrame
        One row per column of the families: its ``value`` after the filters, its value
        ``as_read``, its ``family``, ``unit`` and ``meaning``, ``why_missing``, and whether the
        value is ``detrended``. From 20 minutes on, ``ulf`` and ``vlf`` never are.
    course : DataFrame or None
        For 20 minutes or more: the main indices and the percentage ``removed`` of each five
        minutes, by ``start_time`` (s).
    day_night : DataFrame or None
        The count and the quartiles of those indices by day and by night, if the recording has a
        clock and an hour of each.
    notes : list of str
        What a reader should know before trusting the figures.
    af_episodes : DataFrame or None
        The episodes that ``load_model("builtin:af")`` takes for atrial fibrillation: ``start``,
        ``stop``, ``onset``, ``end``, ``duration``, ``p_AF``, ``caution`` and ``burden``, as in
        :meth:`Model.predict_episodes`. None if it does not apply, as for an animal.
    """

    indices: pd.DataFrame
    course: pd.DataFrame | None
    day_night: pd.DataFrame | None
    notes: list[Note]
    cleaning: Cleaning
    #: Why these filters were chosen; None if the user chose them.
    filter_reason: str | None
    #: The families that the user asked for, beside those of the main indices.
    further_families: list[str]
    welch: IndexFamily
    night: Span
    #: The sampling rate in Hz that the file states, or else that the intervals show.
    resolution: float | None
    af_episodes: pd.DataFrame | None = None

    def __repr__(self) -> str:
        shown = self.indices.loc[["mean_hr", "sdnn", "rmssd"], "value"]
        values = ", ".join(f"{name} {value:.1f}" for name, value in shown.items())
        return f"RecordingOverview({self.cleaning.recording.name!r}, {values})"


def survey(
    recording: Recording,
    night: Span,
    filters: StepChoice | None = None,
    families: FamilyChoice = None,
    params: Mapping[str, Any] | None = None,
    preset: str | Sequence[str] | None = None,
) -> RecordingOverview:
    """Filter and measure a recording, whole and, if it is long, window by window."""
    if (n_intervals := int(np.isfinite(recording.rr).sum())) < FEWEST_INTERVALS:
        raise ValueError(
            f"A report needs at least {FEWEST_INTERVALS} intervals, and there are {n_intervals}. "
            "Give a longer recording or span."
        )
    recording = assessed_with_af(recording)
    irregular, reason = irregular_intervals(recording), None
    if filters is None:
        filters, reason = suitable_filters(recording, irregular)
    further = apply_preset(preset, (), families, None)[1] or ()
    further = as_list(further)
    made = make_families(further) if further else []
    asked = [each.key for each in made]
    # Families of one kind keep their numbered keys, and so stand beside the page's own.
    twins = [each for each in made if each._named_by]
    kinds = {type(each).key for each in twins}
    further = [*(each for each in further if getattr(each, "key", each) not in kinds), *twins]
    is_long = recording.duration >= LONG_SECONDS
    main = (*_MAIN_FAMILIES, "spectral") if is_long else _MAIN_FAMILIES
    chosen = [*(key for key in main if key not in asked), *further]
    extraction = Extraction.from_keys(
        None, None, None, *apply_preset(preset, filters, chosen, params)
    )
    cleaning = Cleaning.of(recording, extraction.filters)
    welch = next(each for each in extraction.families if each.key == WelchIndices.key)

    windows = day_night = None
    if is_long:
        windows = _trends(cleaning, extraction.families)
    if windows is not None and start_clock(recording) is not None:
        table = day_and_night(windows, night.occurrences(recording))
        counts = [table.loc["mean_hr", (period, "count")] for period in ("day", "night")]
        day_night = table if min(counts) >= FEWEST_WINDOWS else None
    # Beats that we found in a signal lie between its samples.
    resolution = (
        None if signal_facts(recording) else recording.meta.get("fs") or estimate_fs(recording)
    )
    notes = [
        *_rhythm_notes(cleaning, irregular),
        *_quality_notes(cleaning, resolution, welch),
        *shortfalls([recording]),
    ]
    if reason is None:
        notes += unfiltered_notes(recording, extraction.filters)
    if windows is not None and untimed_gaps(recording).any():
        notes += untimed_notes([recording.name], "the five-minute windows")
    return RecordingOverview(
        _indices(cleaning, extraction, SLOW_POWERS if is_long else []),
        windows,
        day_night,
        notes,
        cleaning,
        reason,
        asked,
        welch,
        night,
        resolution,
        af_episodes(recording),
    )


def _indices(cleaning: Cleaning, extraction: Extraction, with_trend: list[str]) -> pd.DataFrame:
    recording, kept = cleaning.recording, cleaning.kept

    def measured(how: Extraction) -> pd.Series:
        return how.compute([recording], how.locate([recording])).iloc[0][how.columns]

    table = describe_features(extraction.families)[["family", "unit", "meaning"]]
    table.insert(0, "value", measured(extraction))
    undetrended = table["value"].copy()
    for columns, again in _without_detrending(extraction):
        undetrended[columns] = measured(again).to_numpy()
    table.loc[with_trend, "value"] = undetrended[with_trend]
    is_same = np.array_equal(kept.rr, recording.rr, equal_nan=True)
    table.insert(
        1, "as_read", table["value"] if is_same else measured(replace(extraction, filters=()))
    )
    lacking = set(table.loc[table["value"].isna(), "family"])
    incomplete = [each for each in extraction.families if each.key in lacking]
    reasons = explain_missing(kept.rr, incomplete) if incomplete else {}
    is_changed = ~np.isclose(table["value"], undetrended, 1e-9, 0, equal_nan=True)
    # A spectrum's peak may stay where it was, and is read from the detrended curve all the same.
    spectra = [f.key for f in extraction.families if isinstance(f, BandFamily) and f.removes_trend]
    return table.assign(
        why_missing=[reasons.get(name) for name in table.index],
        detrended=is_changed | table["family"].isin(spectra),
    )


def _without_detrending(extraction: Extraction) -> Iterator[tuple[list[str], Extraction]]:
    """Yield the columns of each family that detrending reaches, and how to keep their trend.

    They come one by one, since a repeated family's names may hold the λ that is switched off.
    """
    filters = tuple(step for step in extraction.filters if not isinstance(step, Detrend))
    for family in extraction.families:
        if family.removes_trend or filters != extraction.filters:
            plain = clone(family).set_params(smoothing=None) if family.removes_trend else family
            columns = list(family.get_feature_names_out())
            yield columns, replace(extraction, filters=filters, families=(plain,))


def _rhythm_notes(cleaning: Cleaning, irregular: Mask) -> list[Note]:
    recording, notes = cleaning.recording, []
    beats: Counter[str] = Counter()
    for start, stop, rhythm in recording.meta.get("rhythms") or ():
        beats[rhythm] += stop - start
    others = {r: n / len(recording) for r, n in beats.most_common() if r not in ("N", "SBR")}
    if sum(others.values()) >= _NOTABLE_SHARE:
        listed = some_of(f"{rhythm} ({percent(share)})" for rhythm, share in others.items())
        template = (
            "The file marks rhythms other than sinus: {rhythms} of the intervals. Indices that "
            "include them do not measure autonomic control of the sinus node."
        )
        notes.append(Note("other_rhythms", template, rhythms=listed))
    if (share := irregular.mean()) >= _NOTABLE_SHARE:
        template = (
            "In about {share} of the recording, the rhythm is irregular: many intervals differ "
            "sharply from their neighbours. {detector} Only an ECG can confirm the cause. Without "
            "one, do not interpret the indices as measures of autonomic control."
        )
        view = _detectors_view(recording)
        notes.append(Note("irregular", template, share=percent(share), detector=view))
    return notes


def _detectors_view(recording: Recording) -> Message:
    causes = "frequent ectopic beats, a poor signal or an extreme sinus arrhythmia"
    found = af_summary(recording)
    if np.isnan(found["af_burden"]) or found["af_caution"]:
        return Message("The cause may be atrial fibrillation, {}.", causes)
    if not found["af_burden"]:
        return Message(
            "The built-in detector finds no atrial fibrillation, so the cause may be {}.", causes
        )
    template = "The built-in detector classifies {} of the time as atrial fibrillation."
    return Message(template, percent(found["af_burden"]))


def _quality_notes(cleaning: Cleaning, resolution: float | None, welch: IndexFamily) -> list[Note]:
    recording, notes = cleaning.recording, []
    if recording.meta.get("simulated"):
        notes.append(Note("simulated", "The data is simulated."))
    if not range_filter(recording) and welch.get_params()["hf"] == WelchIndices().hf:
        template = (
            "The median interval is {median:,.0f} ms, but the bands and pNN50 are meant for an "
            "adult human. Check the unit, or name the species with {species}."
        )
        notes.append(
            Note(
                "not_human", template, median=np.nanmedian(recording.rr), species=Option("species")
            )
        )
    if (removed := sum(cleaning.removed) / np.isfinite(recording.rr).sum()) >= _NOTABLE_SHARE:
        template = (
            "The filters removed {share} of the intervals. The indices describe the rest, and "
            "depend on the choice of filters."
        )
        notes.append(Note("much_removed", template, share=percent(removed)))
    covered, seconds = float(np.nansum(recording.rr)) / 1000, recorded_seconds(recording)
    if covered < (1 - _NOTABLE_SHARE) * seconds:
        template = (
            "Gaps take up {share} of the time. The spectrum and SDANN treat each dropout as one "
            "lost beat, so they are less reliable than the other indices."
        )
        notes.append(Note("gaps", template, share=percent(1 - covered / seconds)))
    if recording.duration < _SHORT_SECONDS:
        template = (
            "The recording lasts {seconds:.0f} s. Its indices are not comparable with those of the "
            "usual five minutes."
        )
        notes.append(Note("short", template, seconds=recording.duration))
    steps = np.diff(cleaning.stages[-1])
    steps = steps[np.isfinite(steps)]
    # Rounding each beat's time to a tick adds half a tick squared to the mean squared step.
    if is_coarser(resolution, _COARSE_HZ) and steps.size and resolution:
        tick = 1000 / resolution
        if tick**2 / 2 > 0.1 * np.mean(steps**2):
            template = (
                "The time resolution is {tick:.1f} ms, which is coarse for such a steady rhythm: "
                "RMSSD, SD1 and HF power are overestimated."
            )
            notes.append(Note("coarse", template, tick=tick))
    return notes
