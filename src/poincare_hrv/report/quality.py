"""The contact sheet: a small tachogram and Poincaré plot of every recording.

A figure of Matplotlib takes a tenth of a second and 20 kB, so these are set pixel by pixel.
"""

import base64
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image

from .. import __version__
from ..analysis.quality import verdict_counts
from ..core.arrays import Floats, Ints, stretches
from ..core.notes import Note
from ..core.recording import Recording, in_runs
from ..extraction.quality import VERDICTS, mark, percent
from .rendering import duration_text, render

_HEIGHT, _WIDTH, _BETWEEN = 120, 300, 8
#: What the page's legend names, in the order of drawing.
_COLOURS = {
    "page": "#ffffff",
    "panel": "#f3f6f9",
    "gap": "#c5ccd6",
    "kept": "#0072b2",
    "irregular": "#009e73",
    "ectopy": "#e69f00",
    "noise": "#c2185b",
}
_CODE = {name: number for number, name in enumerate(_COLOURS)}
# With more intervals than this, each is one pixel and not four.
_CROWDED = 3000


def render_quality(
    table: pd.DataFrame, recordings: Sequence[Recording], notes: Sequence[Note], title: str | None
) -> str:
    """Return the page for :func:`quality_table`."""
    cards = []
    for number, row in table.astype(object).where(table.notna(), None).iterrows():
        card: dict[Any, Any] = dict(row)
        recording = recordings[number]
        if row["share_removed"] is not None:
            card["picture"], card["limits"] = thumbnail(recording)
        card["part"] = recording.name.partition("/")[2] if row["file"] != recording.name else ""
        card["warnings"] = [
            note for note in recording.meta.get("warnings", []) if note not in row["reason"]
        ]
        cards.append(card)
    return render(
        "quality.html",
        {"percent": percent, "duration": duration_text},
        title=title or "Quality of the recordings",
        version=__version__,
        groups={name: [card for card in cards if card["verdict"] == name] for name in VERDICTS},
        counts=verdict_counts(table),
        notes=notes,
        colours=_COLOURS,
        is_simulated=any(each.meta.get("simulated") for each in recordings),
    )


def thumbnail(recording: Recording) -> tuple[str, tuple[int, int]]:
    """Return the ``src`` of both plots side by side, and the range of their intervals in ms."""
    rr, marks = recording.rr, mark(recording)
    low, high = _limits(rr)
    height = np.clip((np.nan_to_num(rr) - low) / (high - low), 0, 1)
    codes = np.full(len(rr), _CODE["kept"])
    for name in ("irregular", "ectopy", "noise"):
        codes[getattr(marks, name)] = _CODE[name]
    # The time between runs is left out, or an hour of one sleep stage would be mostly empty.
    steps = np.diff(recording.time, prepend=recording.start_time) * in_runs(recording)
    along = np.append(0, np.cumsum(steps)) / steps.sum()

    tachogram = np.full((_HEIGHT, _WIDTH), _CODE["panel"], dtype=np.uint8)
    starts, stops = (np.rint(along[each] * _WIDTH).astype(int) for each in stretches(marks.gaps))
    for start, stop in zip(starts, stops, strict=True):
        tachogram[:, start : max(stop, start + (len(rr) <= _CROWDED))] = _CODE["gap"]
    known = np.isfinite(rr)
    _set_dots(tachogram, along[1:][known], height[known], codes[known])
    poincare = np.full((_HEIGHT, _HEIGHT), _CODE["panel"], dtype=np.uint8)
    np.fill_diagonal(poincare[::-1], _CODE["gap"])
    pairs = known[:-1] & known[1:]
    _set_dots(
        poincare, height[:-1][pairs], height[1:][pairs], np.maximum(codes[:-1], codes[1:])[pairs]
    )

    space = np.zeros((_HEIGHT, _BETWEEN), dtype=np.uint8)
    picture = Image.fromarray(np.hstack([tachogram, space, poincare]))
    picture.putpalette(bytes.fromhex("".join(_COLOURS.values()).replace("#", "")))
    picture.save(packed := io.BytesIO(), "png")
    return "data:image/png;base64," + base64.b64encode(packed.getvalue()).decode(), (low, high)


def _limits(rr: Floats) -> tuple[int, int]:
    """Return a round range that is wide enough for a steady rhythm to look steady."""
    lowest, usual, highest = np.nanpercentile(rr, [0.5, 50, 99.5])
    low, high = min(0.95 * lowest, 0.7 * usual), min(max(1.05 * highest, 1.3 * usual), 3 * usual)
    step = 10 ** max(int(np.log10(usual / 2.5)), 0)
    return int(low // step * step), int((high // step + 1) * step)


def _set_dots(pixels: np.ndarray, x: Floats, y: Floats, codes: Ints) -> None:
    """Draw points of the unit square. Each pixel takes the colour of most of its points."""
    size = 1 if len(x) > _CROWDED else 2
    n_rows, n_columns = pixels.shape
    rows = np.rint((1 - y) * (n_rows - size)).astype(int)
    columns = np.rint(x * (n_columns - size)).astype(int)
    votes = np.zeros((len(_COLOURS), n_rows, n_columns), dtype=np.int32)
    for down, right in np.ndindex(size, size):
        np.add.at(votes, (codes, rows + down, columns + right), 1)
    is_hit = votes.any(axis=0)
    pixels[is_hit] = votes[:, is_hit].argmax(axis=0)
