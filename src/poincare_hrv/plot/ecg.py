"""Strips of a signal with the beats that were found in it, for a person to check."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike
from scipy import ndimage

from ..core.arrays import Floats
from ..core.parameters import check_integer, check_number
from ..core.recording import Recording, signal_facts
from ..io.signal_files.reader import source_of
from ..io.signal_files.recording import describe_ecg
from ..signals.channel import Channel
from ..signals.ecg.filter_bank import split_bands
from .style import GREY, KEPT, REMOVED, axes, literal

#: An interval is irregular if it differs by this share from the median of its neighbours.
_IRREGULAR = 0.2
_MOST_CANDIDATES = 500
_ORDINARY = "nothing doubtful"
_ROW_INCHES = 1.1
# Within a row of height 1: the trace, the marks and the caption.
_BOTTOM, _TOP, _MARKS, _CAPTION = 0.04, 0.66, 0.72, 0.86
_GAP: dict[str, Any] = {"color": REMOVED, "alpha": 0.15, "lw": 0}
_MARK: dict[str, Any] = {"color": KEPT, "marker": "v", "ms": 4, "ls": ""}


def ecg_strips(
    recording: Recording,
    signal: ArrayLike | None = None,
    *,
    n: int = 6,
    seconds: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw strips of an ECG or a pulse wave with its beats and gaps, the doubtful ones first.

    Gaps, irregular intervals and noisy stretches take turns, the worst of each first. Ordinary
    strips fill the rest, and the last is always one, if there is any. Each has its own scale.

    Parameters
    ----------
    recording : Recording
        From :func:`from_ecg`, or from :func:`read_rr` with ``ecg=True``; the same for a
        pulse wave; or an excerpt of either.
    signal : array-like, optional
        What was given to :func:`from_ecg`. A file is read again by itself.
    n : int, default=6
        The number of strips, if the recording is long enough.
    seconds : float, optional
        The length of each. The default is 10, and less for an animal.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from poincare_hrv import from_ecg
    >>> simulated = np.exp(-(((np.arange(0, 30, 1 / 128) % 0.81 - 0.4) / 0.015) ** 2))
    >>> ecg_strips(from_ecg(simulated, 128), simulated, ax=Figure().subplots()).get_xlabel()
    'Time in the strip (s)'
    """
    check_integer("n", n, 1)
    with source_of(recording, signal) as channel:
        seconds = 10 / channel.time_scale if seconds is None else seconds
        check_number("seconds", seconds, 1, 600)
        strips, is_ecg = _choose_strips(recording, n, seconds), "ecg" in recording.meta
        ax = axes(ax, (10, _ROW_INCHES * len(strips) + 0.8))
        for row, (start, reason) in enumerate(strips):
            beats = _draw_marks(ax, recording, start, seconds, -row - 1)
            is_filtered = _draw_trace(ax, channel, start, seconds, -row - 1, beats, is_ecg)
            caption = f"{_offset(start)}   {reason}"
            if is_filtered:
                caption += "   (shown filtered)"
            ax.text(seconds / 200, _CAPTION - row - 1, caption, fontsize="small", va="center")
    ax.set(xlim=(0, seconds), ylim=(-len(strips), 0), yticks=[], xlabel="Time in the strip (s)")
    ax.hlines(-np.arange(1, len(strips)), 0, seconds, GREY, lw=0.5)
    ax.legend(
        handles=[Line2D([], [], label="beat", **_MARK), Patch(label="gap", **_GAP)],
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=2,
        borderaxespad=0,
        frameon=False,
        fontsize="small",
    )
    return ax


def with_strips(sheet: Figure | None, recording: Recording, **options: Any) -> Figure:
    """Add the strips, under a line about the signal, to the foot of a sheet or to a new one."""
    figure = sheet or Figure((10, 0.01))
    ax = ecg_strips(recording, ax=figure.add_axes((0, 0, 1, 1)), **options)
    width, above = figure.get_size_inches()
    strips = -_ROW_INCHES * ax.get_ylim()[0]
    height = above + strips + 1.2
    figure.set_size_inches(width, height)
    ax.set_position((0.3 / width, 0.55 / height, 1 - 0.6 / width, strips / height))
    if sheet:
        figure.set_layout_engine("constrained", rect=(0, 1 - above / height, 1, above / height))
    summary = textwrap.fill(literal(describe_ecg(recording)), int(12 * (width - 2.5)))
    ax.set_title(summary, loc="left", fontsize="small")
    return figure


def _choose_strips(recording: Recording, n: int, seconds: float) -> list[tuple[float, str]]:
    """Return the start of each strip, and why it is shown."""
    first, last = _extent(recording)
    doubts = _doubts(recording, first, last)
    turns = sorted(
        (rank, kind, moment, reason)
        for kind, listed in enumerate(doubts)
        for rank, (moment, reason) in enumerate(listed[:_MOST_CANDIDATES])
    )
    latest = max(first, last - seconds)
    doubtful = [(np.clip(moment - seconds / 2, first, latest), why) for *_, moment, why in turns]
    starts = first + seconds * np.arange(int((latest - first) / seconds) + 1)
    troubles = np.sort([moment for listed in doubts for moment, _ in listed])
    troubled = np.searchsorted(troubles, starts) < np.searchsorted(troubles, starts + seconds)
    for start, stop, *_ in signal_facts(recording)["gaps"] + signal_facts(recording)["noisy"]:
        troubled[np.searchsorted(starts, start - seconds) : np.searchsorted(starts, stop)] = True
    calm = starts[~troubled]
    # Evenly spread ones first; the others stand in for those that overlap a doubtful strip.
    spread = np.append(calm[:: max(len(calm) // n, 1)], calm[: 3 * n])
    ordinary = [(start, _ORDINARY) for start in spread]
    chosen: list[tuple[float, str]] = []
    # The last place is kept for an ordinary strip, and goes to a doubtful one if there is none.
    for listed, room in (doubtful, max(n - 1, 1)), (ordinary, n), (doubtful, n):
        for start, reason in listed:
            if len(chosen) >= room:
                break
            if all(abs(start - other) >= 0.99 * seconds for other, _ in chosen):
                chosen.append((float(start), reason))
    return sorted(chosen, key=lambda strip: strip[1] == _ORDINARY) or [(first, "")]


def _extent(recording: Recording) -> tuple[float, float]:
    """Return the first and last second to show: the intervals, and gaps at the signal's ends."""
    facts = signal_facts(recording)
    first, last = recording.start_time, recording.start_time + recording.duration
    for start, stop, _ in facts["gaps"][:1] + facts["gaps"][-1:]:
        first = 0 if start == 0 and np.isclose(stop, first) else first
        last = stop if stop == facts["seconds"] and np.isclose(start, last) else last
    return max(first - 0.3, 0), min(last + 0.3, facts["seconds"])


def _doubts(recording: Recording, first: float, last: float) -> list[list[tuple[float, str]]]:
    """List the moments of each kind of doubt, the worst first."""
    facts = signal_facts(recording)

    def longest_first(spans: list[tuple]) -> list[tuple]:
        inside = [span for span in spans if span[1] > first + 0.3 and span[0] < last - 0.3]
        return sorted(inside, key=lambda span: span[0] - span[1])

    known = ~np.isnan(recording.rr)
    rr, time = recording.rr[known], recording.time[known]
    usual = ndimage.median_filter(rr, 11, mode="mirror")
    stray = np.abs(np.log(rr / usual))
    gaps = []
    for start, stop, cause in longest_first(facts["gaps"]):
        # A long gap is shown at its edge, where one can judge whether beats were lost.
        moment = stop if start == 0 else min(start + 2, (start + stop) / 2)
        gaps.append((moment, f"gap of {stop - start:,.1f} s: {cause}"))
    irregular = [
        (time[each], f"interval of {rr[each]:.0f} ms, usually {usual[each]:.0f} ms")
        for each in np.argsort(-stray)[: np.count_nonzero(stray > _IRREGULAR)]
    ]
    noisy = [
        ((max(start, first) + min(stop, last)) / 2, "beats kept in noise")
        for start, stop in longest_first(facts["noisy"])
    ]
    return [gaps, irregular, noisy]


def _draw_trace(
    ax: Axes,
    channel: Channel,
    start: float,
    seconds: float,
    base: float,
    beats: Floats,
    is_ecg: bool,
) -> bool:
    """Draw the samples, filtered if hum or drift dwarfs the beats. Return whether they were."""
    first, last = channel.sample_at(start), channel.sample_at(start + seconds)
    samples = channel.read(first, last) if last > first else np.empty(0)
    if not np.isfinite(samples).any():
        return False
    time = channel.seconds(np.arange(first, last)) - start
    samples[~np.isfinite(samples) | (np.diff(time, prepend=time[0]) > 1.5 / channel.fs)] = np.nan
    samples /= np.nanmax(np.abs(samples), initial=0) or 1
    is_filtered = False
    if len(samples) > channel.fs and not np.isnan(samples).any():
        bands = split_bands(samples, channel.human_fs, channel.time_scale)
        wave, stride = (bands.wide, bands.stride) if is_ecg else (bands.slow, 2 * bands.stride)
        steps = time[0] + np.arange(len(wave)) * stride / channel.fs
        raw, filtered = _limits(time, samples, beats), _limits(steps, wave, beats)
        if is_filtered := bool(np.ptp(raw) > 3 * np.ptp(filtered)):
            time, samples = steps, wave
    low, high = _limits(time, samples, beats)
    shown = np.clip(samples, 2 * low - high, 2 * high - low)
    height = (shown - np.nanmin(shown)) / (np.nanmax(shown) - np.nanmin(shown) or 1)
    ax.plot(time, base + _BOTTOM + (_TOP - _BOTTOM) * height, color="black", lw=0.6)
    return is_filtered


def _limits(time: Floats, samples: Floats, beats: Floats) -> tuple[float, float]:
    """Return the range of the samples near beats, so that an artefact cannot set the scale."""
    is_near = np.searchsorted(beats, time - 0.3) < np.searchsorted(beats, time + 0.1)
    shown = samples[is_near] if np.isfinite(samples[is_near]).any() else samples
    return float(np.nanmin(shown)), float(np.nanmax(shown))


def _draw_marks(
    ax: Axes, recording: Recording, start: float, seconds: float, base: float
) -> Floats:
    """Mark the beats and gaps, and return the beats' times in the strip."""
    beats = _beat_times(recording) - start
    beats = beats[(beats >= 0) & (beats <= seconds)]
    ax.plot(beats, np.full(len(beats), base + _MARKS), **_MARK)
    for begin, end, _ in signal_facts(recording)["gaps"]:
        if end > start and begin < start + seconds:
            span = np.clip([begin - start, end - start], 0, seconds)
            ax.fill_between(span, base, base + _MARKS, **_GAP)
    return beats


def _beat_times(recording: Recording) -> Floats:
    known = ~np.isnan(recording.rr)
    ends = recording.time[known]
    opens_run = ~np.append(False, known[:-1])[known]
    return np.sort(np.append(ends, (ends - recording.rr[known] / 1000)[opens_run]))


def _offset(seconds: float) -> str:
    minutes, second = divmod(round(seconds, 1), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{second:04.1f}"
