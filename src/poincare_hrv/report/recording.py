"""The page for one recording, with its figures."""

import base64
import hashlib
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from jinja2.utils import htmlsafe_json_dumps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from .. import __version__
from ..analysis.overview import (
    LONG_SECONDS,
    MAIN_INDICES,
    SLOW_POWERS,
    WINDOW_SECONDS,
    RecordingOverview,
    sliding_window,
)
from ..analysis.rhythm import af_summary, why_not_searched
from ..core.notes import worded
from ..core.recording import (
    Flag,
    Recording,
    count_gaps,
    interval_kind,
    recorded_seconds,
    run_slices,
    signal_facts,
    untimed_gaps,
)
from ..core.spans import clock_text, start_clock
from ..core.spellings import DAY
from ..extraction.extractor import describe_step
from ..extraction.quality import percent, quality_of
from ..filters.base import BaseFilter
from ..io.signal_files.recording import describe_ecg
from ..plot.cloud import view
from ..plot.ecg import ecg_strips
from ..plot.poincare_plots import poincare
from ..plot.style import COLOURS, GREY, KEPT, REMOVED, interval_symbol, labelled_for
from ..plot.time_series import ellipse_path, spectrum, tachogram, time_axis
from .rendering import FigureFiles, duration_text, new_axes, render

# In inches. A wide figure is drawn a second time for phones, on which its text would be tiny.
_WIDTHS = {"wide": 9.3, "narrow": 4.2}
_PANEL = (4.5, 4.0)
_STRIPS = {
    "Heart rate\n(1/min)": {"mean_hr": ("", KEPT)},
    "Variability\n(ms)": {"sdnn": ("SDNN", "black"), "rmssd": ("RMSSD", KEPT)},
    "Power\n(ms²)": {"welch_lf": ("LF", COLOURS[4]), "welch_hf": ("HF", COLOURS[2])},
    "Removed\n(%)": {"removed": ("", REMOVED)},
}


def render_recording(
    overview: RecordingOverview, title: str | None, editing: dict[str, Any]
) -> str:
    """Return a page that needs no other file and loads nothing. See :func:`editor_data`."""
    cleaning, recording = overview.cleaning, overview.cleaning.recording
    script = _script(["editor"] if overview.course is None else ["editor", "sliding_window"])
    steps = [
        describe_step(step)
        | {"removed": count if isinstance(step, BaseFilter) else None, "does": _summary(step)}
        for step, count in zip(cleaning.steps, cleaning.removed, strict=True)
    ]
    indices, kind = overview.indices, interval_kind([recording])
    names = {key: name for group in MAIN_INDICES.values() for key, name in group.items()}
    with labelled_for([recording]):
        figures = draw_figures(overview)
    return render(
        "recording.html",
        {"compact_json": partial(htmlsafe_json_dumps, separators=(",", ":")), "percent": percent},
        editing=editing,
        title=title or recording.name or f"{kind[0].upper()}{kind[1:]} intervals",
        kind=kind,
        version=__version__,
        overview=overview,
        length=duration_text(recorded_seconds(recording)),
        n_read=int(np.isfinite(recording.rr).sum()),
        has_clock=start_clock(recording) is not None,
        facts=_facts(overview),
        file_warnings=recording.meta.get("warnings") or [],
        steps=steps,
        is_changed=not indices["value"].equals(indices["as_read"]),
        indices=indices.astype(object).where(indices.notna(), None).to_dict("index"),
        groups=MAIN_INDICES,
        hidden=SLOW_POWERS if overview.course is None else ["welch_vlf"],
        af=_af(overview),
        names=names | ({"mean_rr": "Mean pulse interval"} if kind == "pulse" else {}),
        figures=figures,
        hours=None if overview.course is None else _by_hour(overview),
        sliding=None if overview.course is None else _sliding(overview),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _script(parts: list[str]) -> str:
    """Join the page's scripts. Each part stands in a block, so that its names are its own."""
    folder = files(__package__) / "templates"
    shared, *own = ((folder / f"{name}.js").read_text("utf-8") for name in ["canvas", *parts])
    return shared + "".join(f"{{\n{text}}}\n" for text in own)


def _summary(step: Any) -> str:
    return (type(step).__doc__ or "").strip().partition("\n")[0].replace("``", "")


def _facts(overview: RecordingOverview) -> dict[str, str]:
    """Return what was read and from where, leaving out what is not known."""
    recording = overview.cleaning.recording
    meta = recording.meta
    n_gaps, seconds = count_gaps(recording), recorded_seconds(recording)
    quality = quality_of(recording)
    lost = seconds - float(np.nansum(recording.rr)) / 1000
    gaps = "1 gap" if n_gaps == 1 else f"{n_gaps:,} gaps"
    if lost >= 1:
        gaps += f" ({duration_text(lost)})"
    if n_untimed := int(untimed_gaps(recording).sum()):
        gaps += f", {n_untimed} of unknown length" if n_gaps > 1 else " of unknown length"
    facts = {
        "File": meta.get("path"),
        "Format": meta.get("format"),
        "Database": meta.get("database"),
        "In the archive": meta.get("member"),
        "Variable": meta.get("variable"),
        "Sheet": meta.get("sheet"),
        "Subject": meta.get("subject"),
        "Column": meta.get("column"),
        "Unit in the file": meta.get("unit"),
        "ECG": describe_ecg(recording) if "ecg" in meta else None,
        "Pulse wave": describe_ecg(recording) if "ppg" in meta else None,
        "Species": meta.get("species"),
        "Span": meta.get("span"),
        "Time of day": _clock_times(recording),
        "Intervals": f"{np.isfinite(recording.rr).sum():,} in {duration_text(seconds)}, with "
        + (gaps if n_gaps else "no gap"),
        "Verdict": f"{quality.verdict.capitalize()}. {worded(quality.reason)}",
        "Beat labels": _flag_counts(recording),
        "Resolution": overview.resolution
        and f"{1000 / overview.resolution:.3g} ms ({overview.resolution:g} Hz), "
        + ("the sampling rate" if meta.get("fs") else "estimated from the intervals"),
    }
    return {name: str(fact) for name, fact in facts.items() if fact not in (None, "")}


def _clock_times(recording: Recording) -> str | None:
    if (zero := start_clock(recording)) is None:
        return None
    runs = []
    for run in (recording[start:stop] for start, stop in run_slices(recording)):
        first, last = (60 * int((zero + t) // 60) for t in (run.start_time, run.time[-1]))
        days = last // DAY - first // DAY
        later = {0: "", 1: " the next day"}.get(days, f", {days} days later")
        runs.append(f"{clock_text(first)} to {clock_text(last)}{later}")
    return ", and then ".join(runs)


def _flag_counts(recording: Recording) -> str:
    if recording.flags is None:
        return "none"
    counts = np.bincount(recording.flags[np.isfinite(recording.rr)], minlength=len(Flag))
    # Annotators call a beat normal by its shape, also in atrial fibrillation.
    names = {flag: flag.name.lower() for flag in Flag} | {Flag.SINUS: "normal"}
    listed = ", ".join(f"{counts[flag]:,} {names[flag]}" for flag in Flag if counts[flag])
    return (
        f"{listed} (counted in intervals, which take their label from the beats at their two ends)"
    )


def _af(overview: RecordingOverview) -> dict[str, Any]:
    """Return the burden and the rows of the episodes, or why there are none."""
    recording = overview.cleaning.recording
    if overview.af_episodes is None:
        return {"why_not": why_not_searched(recording) or "too little of the recording is usable"}
    zero = start_clock(recording)
    episodes = [
        {
            "onset": f"{row['onset']:,.0f} s" if zero is None else clock_text(zero + row["onset"]),
            "duration": duration_text(row["duration"]),
            "probability": row["p_AF"],
            "caution": None if pd.isna(row["caution"]) else row["caution"],
        }
        for row in overview.af_episodes.to_dict("records")
    ]
    return af_summary(recording) | {
        "episodes": episodes,
        "share_gaps": quality_of(recording).share_gaps,
    }


def _by_hour(overview: RecordingOverview) -> list[dict[str, Any]]:
    """Return the medians of each hour's windows."""
    windows, recording = pd.DataFrame(overview.course), overview.cleaning.recording
    zero = start_clock(recording)
    hours = (windows["start_time"] + WINDOW_SECONDS / 2 + (zero or 0)) // 3600
    return [
        {
            "hour": f"{hour:.0f} h" if zero is None else clock_text(3600 * hour),
            "count": part["mean_hr"].count(),
            **medians,
        }
        for (hour, part), (_, medians) in zip(
            windows.groupby(hours), windows.groupby(hours).median().iterrows(), strict=True
        )
    ]


def _sliding(overview: RecordingOverview) -> dict[str, Any]:
    """Return what the page's script draws. It computes no index itself."""
    recording, kept = overview.cleaning.recording, overview.cleaning.kept
    read, filtered = sliding_window(recording), sliding_window(kept)
    is_kept = np.isfinite(kept.rr)
    is_moved = (kept.rr != recording.rr)[is_kept].any()
    return {
        "seconds": WINDOW_SECONDS,
        "step": round(read["start_time"].iloc[1] - read["start_time"].iloc[0]),
        "begins": read["start_time"].iloc[0],
        "clock": start_clock(recording) if shows_clock(overview) else None,
        "symbol": interval_symbol(recording),
        "limits": view(recording.rr),
        # Steps between the beats' times, which take fewer digits than the times.
        "elapsed": np.diff((1000 * recording.time).round(), prepend=0).astype(int).tolist(),
        "rr": _listed(recording.rr),
        "removed": np.flatnonzero(~is_kept).tolist(),
        "moved": _listed(kept.rr) if is_moved else None,
        "start": read["start"].tolist(),
        "stop": read["stop"].tolist(),
        "read": {name: _listed(read[name]) for name in ("sd1", "sd2")},
        "filtered": {name: _listed(filtered[name]) for name in ("sd1", "sd2")},
    }


def _listed(values: Any) -> list[float | None]:
    return [None if np.isnan(value) else value for value in np.round(values, 1).tolist()]


def draw_figures(overview: RecordingOverview) -> dict[str, Any]:
    """Return the ``src`` of each figure by name; for a wide one, a dict of both its forms."""
    files, cleaning = FigureFiles(notes=overview.notes), overview.cleaning
    recording, kept = cleaning.recording, cleaning.kept.rr

    def in_both_widths(name: str, draw: Callable[..., Axes]) -> dict[str, str]:
        return {form: files.draw(name, draw, overview, width) for form, width in _WIDTHS.items()}

    def panel(name: str, draw: Callable[..., Axes], *arguments: Any, **named: Any) -> str:
        return files.draw(name, draw, *arguments, ax=new_axes(*_PANEL), **named)

    sources: dict[str, Any] = {
        "tachogram": in_both_widths("tachogram", _tachogram),
        "poincare": panel("poincare", poincare, recording, kept),
        "spectrum": panel("spectrum", spectrum, cleaning.with_trend, **overview.welch.get_params()),
    }
    if overview.course is not None:
        sources["course"] = in_both_widths("course", _course)
        sources["path"] = panel("path", ellipse_path, recording, kept)
    if signal_facts(recording) and "path" in recording.meta:
        sources["ecg"] = files.draw("ecg", ecg_strips, recording, n=4, ax=new_axes(9.3, 4.6))
    return sources


def shows_clock(overview: RecordingOverview) -> bool:
    """Whether times are given as times of day, which suits only a long recording."""
    recording = overview.cleaning.recording
    return start_clock(recording) is not None and recording.duration >= LONG_SECONDS


def _tachogram(overview: RecordingOverview, width: float) -> Axes:
    cleaning = overview.cleaning
    keys = [step.key for step in cleaning.steps]
    names = [f"{k}, step {n}" if keys.count(k) > 1 else k for n, k in enumerate(keys, 1)]
    # The values as read, since a preprocessor would move the line away from what was removed.
    stages = [
        np.where(np.isnan(stage), np.nan, cleaning.stages[0]) for stage in cleaning.stages[1:]
    ]
    by_filter = dict(zip(names, stages, strict=True))
    ax = new_axes(width, 3.1)
    return tachogram(cleaning.recording, by_filter, ax=ax, by_clock=shows_clock(overview))


def _course(overview: RecordingOverview, width: float) -> Axes:
    recording, windows = overview.cleaning.recording, pd.DataFrame(overview.course)
    figure = Figure((width, 5.8), layout="constrained")
    strips = figure.subplots(len(_STRIPS), sharex=True, height_ratios=[3, 3, 3, 1.6])
    place = time_axis(strips[-1], recording, shows_clock(overview))
    middles = place(windows["start_time"] + WINDOW_SECONDS / 2)
    nights = overview.night.occurrences(recording) if shows_clock(overview) else []
    for ax, (label, lines) in zip(strips, _STRIPS.items(), strict=True):
        for column, (name, colour) in lines.items():
            ax.plot(middles, windows[column], ".-", color=colour, lw=0.9, ms=2.5, label=name)
        for start, stop in nights:
            ax.axvspan(place(start), place(stop), color=GREY, alpha=0.14, linewidth=0)
        if len(lines) > 1:
            corner: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 0.95)}
            ax.legend(ncols=2, frameon=False, fontsize="small", borderaxespad=0, **corner)
        ax.set_ylabel(label)
        ax.spines[["top", "right"]].set_visible(False)
    _, variability, power, removed = strips
    variability.set_ylim(bottom=0)
    removed.set_ylim(0, max(removed.get_ylim()[1], 1))
    removed.set_xlim(place(recording.start_time), place(recording.time[-1]))
    if (windows[["welch_lf", "welch_hf"]] > 0).any(axis=None):
        power.set_yscale("log")
        low, high = power.get_ylim()
        power.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 50 * low else (1,)))
        power.yaxis.set_major_formatter("{x:,g}")
        power.yaxis.set_minor_formatter(NullFormatter())
    figure.align_ylabels()
    return removed
