"""The verdict on a recording: how much of it is gaps, noise and ectopic beats.

Every job shares these verdicts. They do not depend on the job's own filters. The jobs that exist
to judge recordings also ask the detector of atrial fibrillation; see ``analysis.rhythm``.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from ..core.arrays import Floats, Mask, stretches
from ..core.compiled import expect_beats
from ..core.notes import Message, Note, Wording, in_words, joined
from ..core.recording import (
    EMPTY_ENDS,
    EMPTY_ROWS,
    PHASE,
    Flag,
    Recording,
    in_runs,
    signal_facts,
    untimed_gaps,
    with_more_meta,
)
from ..core.transformer import SameShapeTransformer
from ..filters.adaptive import AdaptiveFilter
from ..filters.square import SquareFilter, square_for

Verdict = Literal["good", "doubtful", "unusable"]
VERDICTS = ("unusable", "doubtful", "good")

#: A recording is doubtful if more than this share of it is gaps, noise and ectopic beats.
DOUBTFUL_SHARE = 0.05
# It is unusable if more than the first share is, and more than the second is gaps and noise.
_UNUSABLE_SHARE, _NOISY_SHARE = 0.5, 0.2
# With fewer intervals than these, it is unusable or doubtful.
FEWEST, FEW = 10, 30
# So many seconds without beats at an end of a signal are no loss.
_SETTLING_SECONDS = 5
# So many equal intervals in a row are no sinus rhythm, even from a coarse recorder.
_STUCK = 100
# No laboratory animal's usual interval is shorter, in ms.
_SHORTEST_MEDIAN = 60
# The readers' warnings that cast doubt on all the values.
_READERS_DOUBTS = (
    *("all_flagged", "among_results", "duration_mismatch", "listed_twice", "hidden_losses"),
    *("resembles_signal", "test_signal", "stamps_ignored", "truncated", "unusual_heart_rate"),
    *("clock_ignored", "doubtful_rate"),
)

#: A stretch is unsteady if the adaptive filter would remove more than this share of it, as it
#: would of most atrial fibrillation and of hardly any healthy rhythm.
UNSTEADY_SHARE = 0.1
_STRETCH_BEATS = 350
# The median change from one interval to the next, as a share of the interval. What the adaptive
# filter leaves of atrial fibrillation exceeds the first, and hardly any of it reaches the second.
_IRREGULAR_STEP, _RANDOM_STEP = 0.07, 0.33
# As multiples of the usual interval: one in which a beat was missed, the pause after a premature
# beat at its longest, and two between which a false beat was found.
_MISSED, _LONGEST_PAUSE, _EXTRA = 1.5, 1.8, 1.15
_PREMATURE = 0.9

#: The key in ``meta`` of the Note that says why a file gave no intervals.
FAILURE = "reading_failure"
#: The key in ``meta`` of the :class:`Quality`, once a job has assessed the recording.
QUALITY = "assessed_quality"
#: The key in ``meta`` of the start and stop of each stretch that is taken for atrial fibrillation.
FIBRILLATION = "fibrillating_stretches"
LOOK_AT_THEM = Wording("check_quality", "`check`")


class Marks(NamedTuple):
    """What is wrong with each interval. None is marked twice, but for ``irregular``."""

    gaps: Mask
    noise: Mask
    ectopy: Mask
    irregular: Mask
    #: How many beats each stands for: 1, or in a gap or an overlong interval as many as fit.
    beats: Floats

    @property
    def removed(self) -> Mask:
        return self.gaps | self.noise | self.ectopy


@dataclass(frozen=True)
class Quality:
    """A verdict, its findings with the gravest first, and the shares of the beats behind it."""

    verdict: Verdict
    findings: tuple[Note, ...]
    share_gaps: float = np.nan
    share_noise: float = np.nan
    share_ectopy: float = np.nan
    share_irregular: float = np.nan

    @property
    def share_removed(self) -> float:
        return self.share_gaps + self.share_noise + self.share_ectopy

    @property
    def reason(self) -> Message:
        return joined(self.findings)

    @property
    def cause(self) -> str:
        """Why an unusable recording is so, in words that complete "left out because"."""
        return self.findings[0].values["cause"]


def has_labelled_beats(recording: Recording) -> bool:
    """Whether some beat is labelled as other than sinus. A mere detector calls all beats normal."""
    return recording.flags is not None and bool(recording.flags.any())


def range_filter(recording: Recording) -> SquareFilter | None:
    """Return the square filter of the recording's species, if its usual interval passes that."""
    square = square_for(recording.meta.get("species"))
    return square if square.low <= np.nanmedian(recording.rr) <= square.high else None


def unsteady_stretches(before: Floats, after: Floats) -> list[slice]:
    """Return the stretches of which the adaptive filter, between the two series, took much."""
    count = max(1, len(before) // _STRETCH_BEATS)
    edges = -(-np.arange(count + 1) * len(before) // count)
    present, left = (np.add.reduceat(np.isfinite(each), edges[:-1]) for each in (before, after))
    is_unsteady = present - left > UNSTEADY_SHARE * present
    return [slice(*ends) for ends, is_so in zip(pairwise(edges), is_unsteady, strict=True) if is_so]


def fibrillating(recording: Recording) -> Mask:
    """Mark the intervals that the detector, if it was asked, takes for atrial fibrillation."""
    marked = np.zeros(len(recording), dtype=bool)
    for start, stop in recording.meta.get(FIBRILLATION, ()):
        marked[start:stop] = True
    return marked


def mark(recording: Recording) -> Marks:
    """Tell gaps, noise, ectopic beats and an irregular rhythm apart, by labels or by timing."""
    rr, inside = recording.rr, in_runs(recording)
    expect_beats(len(rr))
    noise = np.zeros(len(rr), dtype=bool)
    if square := range_filter(recording):
        noise = np.isnan(filtered(square, rr))
    labelled = np.zeros(len(rr), dtype=bool)
    if recording.flags is not None:
        noise |= recording.flags == Flag.ARTEFACT
        labelled = (recording.flags != Flag.SINUS) & (recording.flags != Flag.ARTEFACT)
    plausible = np.where(noise | labelled, np.nan, rr)
    steady = filtered(AdaptiveFilter(), plausible)
    irregular = fibrillating(recording)
    # A stretch that holds an episode is irregular as a whole only if the rest of it is too.
    others = [np.where(irregular, np.nan, each) for each in (plausible, steady)]
    also_elsewhere = {each.start for each in unsteady_stretches(*others)}
    for stretch in unsteady_stretches(plausible, steady):
        if min(_median_step(plausible[stretch], lag) for lag in (1, 2, 3)) > _RANDOM_STEP:
            noise[stretch], irregular[stretch] = True, False
        elif (
            stretch.start in also_elsewhere
            and _median_step(others[1][stretch], 1) > _IRREGULAR_STEP
        ):
            irregular[stretch] = True
    out_of_step = np.isnan(steady) & np.isfinite(plausible) & ~irregular
    usual = _usual_intervals(rr, steady)
    noise = (noise | (out_of_step & _look_misdetected(rr / usual))) & np.isfinite(rr)
    # The filter takes the interval after a false beat for a pause, although it is as long as usual.
    out_of_step[1:] &= ~(noise[:-1] & (np.abs(rr / usual - 1) < 1 - _PREMATURE)[1:])
    ectopy = (labelled if labelled.any() else out_of_step) & np.isfinite(rr) & ~noise
    gaps = np.isnan(rr) & inside
    elapsed = 1000 * np.diff(recording.time, prepend=recording.start_time)
    beats = np.where(gaps | noise, np.maximum(np.rint(elapsed / usual), 1), inside)
    for position, _, n_rows in recording.meta.get(EMPTY_ROWS, ()):
        if elapsed[position] < 1:  # then only its rows tell how long a gap is
            beats[position] = n_rows
    return Marks(gaps, noise, ectopy, irregular & np.isfinite(rr), beats)


def filtered(step: SameShapeTransformer, rr: Floats) -> Floats:
    """Filter a recording's intervals, which need no further check."""
    return step._transform(np.array([rr]))[0]


def _median_step(rr: Floats, lag: int) -> float:
    steps = 2 * np.abs(rr[lag:] - rr[:-lag]) / (rr[lag:] + rr[:-lag])
    steps = steps[np.isfinite(steps)]
    return float(np.median(steps)) if len(steps) >= FEWEST else 0.0


def _usual_intervals(rr: Floats, steady: Floats) -> Floats:
    """Return the sinus interval around each place, or the mean of two if few are left."""
    places = np.flatnonzero(np.isfinite(steady))
    if len(places) < FEWEST:
        pairs = (rr[1:] + rr[:-1]) / 2
        return np.full(len(rr), np.nanmedian(pairs if np.isfinite(pairs).any() else rr))
    from scipy.ndimage import median_filter

    return np.interp(np.arange(len(rr)), places, median_filter(steady[places], 9, mode="mirror"))


def _look_misdetected(relative: Floats) -> Mask:
    """Mark what a missed or a false beat would leave. ``relative`` is 1 for a usual interval."""
    previous = np.append(1, relative[:-1])
    is_missed = (relative > _LONGEST_PAUSE) | ((relative > _MISSED) & (previous > _PREMATURE))
    ends_a_split = previous + relative < _EXTRA
    return is_missed | ends_a_split | np.append(ends_a_split[1:], False)


def assess(recording: Recording) -> Quality:
    """Return the verdict on a recording.

    >>> missed_beats = assess(Recording([800, 810, 1600, 790, 805, 795, 800, 810] * 5))
    >>> missed_beats.verdict, missed_beats.reason
    ('doubtful', '22 % of the intervals are lost to noise, counting the beats that were missed.')
    """
    if failure := recording.meta.get(FAILURE):
        return Quality("unusable", (Note("failure", "{problem}", **failure.values),))
    if (count := int(np.isfinite(recording.rr).sum())) < FEWEST:
        template, cause = "There are too few intervals: {count}.", "there were too few intervals"
        return Quality("unusable", (Note("too_short", template, count=count, cause=cause),))
    marks = mark(recording)
    at_the_ends = _beats_lost_at_the_ends(recording)
    total = marks.beats.sum() + at_the_ends
    gaps, noise, ectopy, irregular = (float(marks.beats[each].sum() / total) for each in marks[:4])
    ends = float(at_the_ends / total)
    losses = {
        "gaps": gaps,
        "gaps at the edges": ends,
        "noise": noise,
        "ectopic beats": ectopy,
    }
    gaps += ends
    if recording.flags is not None:
        paced = float(np.sum(marks.ectopy & (recording.flags == Flag.OTHER)) / total)
        losses |= {"ectopic beats": ectopy - paced, "paced or unclassified beats": paced}

    doubts = _doubts(recording, count)
    if (removed := gaps + noise + ectopy) > DOUBTFUL_SHARE:
        counted_once = (marks.removed.sum() + at_the_ends) / (len(recording) + at_the_ends)
        doubts.insert(0, _losses(losses, has_long_ones=removed > 1.5 * counted_once))
    verdict: Verdict = "doubtful" if doubts else "good"
    if removed > _UNUSABLE_SHARE and gaps + noise > _NOISY_SHARE:
        verdict = "unusable"
    findings = (*doubts, *_remarks(recording, irregular))
    return Quality(verdict, findings, gaps, noise, ectopy, irregular)


def _beats_lost_at_the_ends(recording: Recording) -> float:
    """A recording runs from beat to beat, but its file or its span may begin or end in a gap."""
    meta = recording.meta
    seconds = meta.get("span_edge_gaps", 0.0)
    if "span" in meta or PHASE in meta:
        return float(1000 * seconds / np.nanmedian(recording.rr))
    first, last = recording.start_time + 1e-6, recording.time[-1] - 1e-6
    gaps = signal_facts(recording).get("gaps", [])
    ends = [stop - start for start, stop, _ in gaps if stop <= first or start >= last]
    seconds = sum(length for length in ends if length > _SETTLING_SECONDS)
    return float(1000 * seconds / np.nanmedian(recording.rr) + meta.get(EMPTY_ENDS, 0))


def _losses(shares: dict[str, float], has_long_ones: bool) -> Note:
    notable = {what: share for what, share in shares.items() if share > 0.005}
    ranked = sorted(notable, key=notable.__getitem__, reverse=True)
    parts = [f"{what} ({percent(notable[what])})" for what in ranked] if ranked[1:] else ranked
    return Note(
        "much_removed",
        "{share} of the intervals are lost to {parts}{how}.",
        how=", counting the beats that were missed" if has_long_ones else "",
        share=percent(sum(shares.values())),
        parts=in_words(parts),
        cause="most of the intervals were lost to gaps and noise",
    )


def _doubts(recording: Recording, count: int) -> list[Note]:
    doubts = [
        Note("readers_doubt", "Warning from reading the file: {note}", note=note)
        for note in recording.meta.get("warnings", ())
        if getattr(note, "kind", None) in _READERS_DOUBTS
    ]
    if count < FEW:
        doubts.append(Note("short", "There are only {count} intervals.", count=count))
    median, species = np.nanmedian(recording.rr), recording.meta.get("species")
    if species and not range_filter(recording):
        template = (
            "The median interval is {median:,.0f} ms, which is unusual for a {species}. Check the "
            "species and the unit."
        )
        doubts.append(Note("odd_rate", template, median=median, species=species))
    elif not _SHORTEST_MEDIAN <= median <= SquareFilter().high:
        template = "The median interval is {median:,.0f} ms. Check the unit."
        doubts.append(Note("odd_rate", template, median=median))
    starts, stops = stretches(np.abs(np.diff(recording.rr)) < 1e-3)
    if (n_equal := 1 + int(np.max(stops - starts, initial=0))) >= min(_STUCK, count):
        template = (
            "{count} intervals in a row do not vary, which suggests a stuck sensor or a pacemaker."
        )
        doubts.append(Note("constant", template, count=n_equal))
    return doubts


def _remarks(recording: Recording, irregular: float) -> list[Note]:
    """Return the findings that leave the verdict as it is."""
    remarks = []
    if irregular > DOUBTFUL_SHARE:
        template = (
            "The rhythm is irregular in {share} of the intervals, as in atrial fibrillation. These "
            "intervals do not count as noise."
        )
        remarks.append(Note("irregular", template, severity="info", share=percent(irregular)))
    if n_untimed := int(untimed_gaps(recording).sum()):
        template = "Gaps of unknown length, which count as one beat for each empty row: {count}."
        remarks.append(Note("untimed", template, severity="info", count=n_untimed))
    median = np.nanmedian(recording.rr)
    if _SHORTEST_MEDIAN <= median < SquareFilter().low and "species" not in recording.meta:
        template = "The median interval is {median:.0f} ms, as in a small animal."
        remarks.append(Note("fast_rate", template, severity="info", median=median))
    return remarks


def percent(share: float) -> str:
    """Return a share in whole percent."""
    return "under 1 %" if share <= 0.005 else f"{100 * share:.0f} %"


def assessed(recording: Recording) -> Recording:
    """Return the recording with its verdict in ``meta``."""
    return with_more_meta(recording, **{QUALITY: assess(recording)})


def quality_of(recording: Recording) -> Quality:
    """Return the verdict that was reached when the recording entered the job."""
    return recording.meta.get(QUALITY) or assess(recording)
