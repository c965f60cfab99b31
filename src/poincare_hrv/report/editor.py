"""What the page of a recording needs for corrections by hand: its beats, edits and signal."""

import base64
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..cohort import edits as rules
from ..cohort.columns import part_of_file
from ..cohort.edits import Edit
from ..core.arrays import Floats, Ints
from ..core.recording import Recording, beat_times, signal_facts
from ..extraction.quality import mark
from ..io.signal_files.reader import source_of
from ..io.signal_files.recording import kind_of
from ..plot.style import interval_symbol

_RULES = {
    "LEAVE_OUT": rules.LEAVE_OUT,
    "REMOVE": rules.REMOVE,
    "ADD": rules.ADD,
    "NEAR": rules.NEAR_SECONDS,
    "SAME": rules.SAME_SECONDS,
    "LONGEST_FILLING": rules.LONGEST_FILLING,
    "NEIGHBOURS": rules.NEIGHBOURS,
    "ROUNDING": rules.ROUNDING,
}
# The signal is shown at the first of these rates in Hz at which it fits the page.
_RATES, _MOST_SAMPLES = (500, 250, 125), 12_000_000
_SMALL_PAGE = 2_000_000
_PIECE_SECONDS, _DRIFT_SECONDS = 300, 1.5
_LARGEST, _MISSING = 127, -128


def editor_data(whole: Recording, shown: Recording, edits: Sequence[Edit]) -> dict[str, Any]:
    """Return what editor.js works on. ``shown`` is a span of ``whole``. Both are unedited."""
    marks = mark(shown)
    beats = beat_times(shown)
    listed = []
    for edit in edits:
        start, stop = edit.times(whole)
        stop_if_any = stop if edit.action == rules.LEAVE_OUT else None
        reason = edit.reason.removeprefix("'")
        listed.append(
            {"action": edit.action, "start": start, "stop": stop_if_any, "reason": reason}
        )
    signal, lacks_signal = None, ""
    if signal_facts(shown) and "path" in shown.meta:
        signal, lacks_signal = _signal(shown)
    name = _name(whole)
    return {
        "name": name,
        "saveAs": re.sub(r"[^\w.-]+", "-", whole.name or name).strip(".-") + ".edits.csv",
        "rules": _RULES,
        "edits": listed,
        # Steps between the beats' times, which take fewer digits than the times.
        "elapsed": np.diff((1000 * beats).round(), prepend=0).astype(int).tolist(),
        "gaps": [0, *(1 + np.flatnonzero(np.isnan(shown.rr))).tolist()],
        "doubtful": (1 + np.flatnonzero(marks.noise | marks.ectopy)).tolist(),
        "symbol": interval_symbol(shown),
        "signalName": kind_of(shown).noun if signal_facts(shown) else "",
        "signal": signal,
        "lacksSignal": lacks_signal,
    }


def _name(recording: Recording) -> str:
    """Name the file with its folder if the user did, since each may have a file of that name."""
    if "path" not in recording.meta:
        return recording.name or "recording"
    path = Path(recording.meta["path"])
    folder = path.parent.name.removeprefix("..")
    return "/".join(filter(None, [folder, path.name, part_of_file(recording)]))


def _signal(recording: Recording) -> tuple[dict[str, Any] | None, str]:
    """Return the signal as one byte a sample, or else a sentence on why the page lacks it."""
    begins = max(recording.start_time - 1, 0)
    seconds = recording.time[-1] + 1 - begins
    rate: float = next((each for each in _RATES if each * seconds <= _SMALL_PAGE), _RATES[-1])
    if rate * seconds > _MOST_SAMPLES:
        return None, "The signal is too long for the page. To see it, choose a part with --span."
    try:
        with source_of(recording) as channel:
            rate = min(rate, channel.fs)
            samples = np.full(int(rate * seconds) + 2, _MISSING, dtype=np.int8)
            for start in np.arange(begins, begins + seconds, _PIECE_SECONDS):
                stop = min(start + _PIECE_SECONDS, begins + seconds)
                first, last = channel.sample_at(start), channel.sample_at(stop)
                if last > first:
                    places = np.rint((channel.seconds(np.arange(first, last)) - begins) * rate)
                    _draw(samples, places.astype(int), channel.read(first, last), channel.human_fs)
    except ValueError as error:
        return None, f"The signal could not be read again: {error}"
    return {"begins": begins, "rate": rate, "samples": base64.b64encode(samples.data).decode()}, ""


def _draw(samples: np.ndarray, places: Ints, values: Floats, fs: float) -> None:
    """Give each place the value farthest from the baseline, so that no QRS complex gets lost."""
    known = np.isfinite(values)
    if not known.any():
        return
    places, values = places[known], values[known]
    values = values - uniform_filter1d(values, int(_DRIFT_SECONDS * fs))
    firsts = np.flatnonzero(np.diff(places, prepend=-1))
    low, high = np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)
    farthest = np.where(high > -low, high, low)
    scale = 2 * np.percentile(np.abs(farthest), 99.5) or 1.0
    samples[places[firsts]] = np.rint(_LARGEST * np.clip(farthest / scale, -1, 1))
