"""What every page is made with: the templates, the number formats and the figures."""

import base64
import io
import re
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from itertools import cycle
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
import pandas as pd

from ..core.notes import Note, Option, worded
from ..core.ordering import positive_class
from ..core.parameters import check_choice
from .folder import not_written

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIGURE_FORMATS = ("svg", "pdf")
# More marks than this are stored as pixels; axes and text stay vectors.
_MOST_VECTOR_MARKS = 1000
# Matplotlib's settings and the warning filters belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()
_NO_PICTURE = (
    b'<svg xmlns="http://www.w3.org/2000/svg" width="260" height="40">'
    b'<text x="5" y="25" font-family="sans-serif">This figure could not be drawn.</text></svg>'
)
_NO_DATE_OR_MAKER = {
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
# A fixed salt makes a run repeatable byte for byte, and journals refuse the default Type 3 fonts.
_FILE_SETTINGS: Any = {"svg.hashsalt": "poincare-hrv", "svg.image_inline": True, "pdf.fonttype": 42}


def render(
    template: str, filters: Mapping[str, Callable[..., Any]] | None = None, /, **values: Any
) -> str:
    """Fill in a file of ``templates/``, with the filters ``number`` and ``p``. Text is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        finalize=worded,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number_text, "p": pvalue_text, **(filters or {})}
    environment.globals["option"] = Option
    return environment.get_template(template).render(**values)


def number_text(value: Any) -> str:
    """Return three significant digits, without an exponent in the everyday range."""
    if pd.isna(value):
        return "–"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"


def pvalue_text(value: float) -> str:
    """Return three decimals, or one digit and an exponent below 0.001."""
    return "–" if pd.isna(value) else f"{value:.3f}" if value >= 0.001 else f"{value:.0e}"


def setting_text(value: Any) -> str:
    """Return a parameter's value as one would type it."""
    if isinstance(value, list | tuple | range):
        return ", ".join(map(setting_text, value)) or "none"
    return f"{value:g}" if isinstance(value, float) else str(value)


def step_text(key: str, params: dict[str, Any]) -> str:
    """Return a step's name, with the parameters that are set in brackets."""
    given = ", ".join(f"{name}={value}" for name, value in params.items() if value is not None)
    return f"{key} ({given})" if given else key


def drawn_classes(classes: Iterable[str], positive: str | None = None) -> list[tuple[str, str]]:
    """Return the classes that get a curve, with their colours. Of two, the other would mirror."""
    from ..plot.style import COLOURS

    coloured = list(zip(classes, cycle(COLOURS)))
    if len(coloured) != 2:
        return coloured
    return [(positive or positive_class([label for label, _ in coloured]), COLOURS[1])]


def new_axes(width: float, height: float) -> "Axes":
    """Return the axes of a new figure of this size in inches, which pyplot does not keep."""
    from matplotlib.figure import Figure

    ax = Figure(figsize=(width, height), layout="constrained").subplots()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


class FigureFiles:
    """The figures of one page, each embedded in it and kept as a file for a paper.

    Attributes
    ----------
    files : dict
        The bytes of each figure, by its path in the results folder.
    notes : list
        The list that gains a note for each figure that cannot be drawn.

    Examples
    --------
    >>> figures = FigureFiles("pdf")
    >>> figures.add("roc per subject", new_axes(3, 3))[:25], list(figures.files)
    ('data:image/svg+xml;base64', ['figures/roc-per-subject.pdf'])
    """

    def __init__(self, figure_format: str = "svg", notes: list[Note] | None = None) -> None:
        check_choice("figure_format", figure_format, FIGURE_FORMATS)
        self.figure_format = figure_format
        self.files: dict[str, bytes] = {}
        self.notes = [] if notes is None else notes

    def draw(self, name: str, drawing: Callable[..., Any], *arguments: Any, **named: Any) -> str:
        """Call ``drawing`` and :meth:`add` what it returns. A failure costs only this figure."""
        try:
            return self.add(name, drawing(*arguments, **named))
        except Exception as error:  # the numbers of a long job are worth more than any picture
            self.notes.append(not_written(f"figure {name!r}", error))
            return _source(_NO_PICTURE)

    def add(self, name: str, drawing: Any) -> str:
        """Keep a figure, or that of some axes, and return the ``src`` of its ``<img>``.

        ``name`` may hold a user's text: it is made a safe file name that no other figure has.
        """
        figure = drawing.figure
        _rasterize_crowds(figure)
        svg = _saved(figure, "svg")
        self.files[self._free_path(name)] = (
            svg if self.figure_format == "svg" else _saved(figure, self.figure_format)
        )
        return _source(svg)

    def _free_path(self, name: str) -> str:
        # Lower case, since some file systems do not tell "Old" from "old".
        stem = re.sub(r"\W+", "-", name.lower())[:60].strip("-") or "figure"
        stems = [stem, *(f"{stem}-{number + 2}" for number in range(len(self.files)))]
        paths = (f"figures/{each}.{self.figure_format}" for each in stems)
        return next(path for path in paths if path not in self.files)


def _rasterize_crowds(figure: Any) -> None:
    for ax in figure.axes:
        marks = {line: len(line.get_xydata()) for line in ax.lines}
        for group in ax.collections:
            is_mesh = hasattr(group, "get_coordinates")
            shapes = np.size(group.get_array()) if is_mesh else len(group.get_paths())
            marks[group] = max(shapes, len(group.get_offsets()))
        for artist, count in marks.items():
            if count > _MOST_VECTOR_MARKS:
                artist.set_rasterized(True)


def _source(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def _saved(figure: Any, file_format: str) -> bytes:
    import matplotlib

    buffer = io.BytesIO()
    with _ONE_AT_A_TIME, matplotlib.rc_context(_FILE_SETTINGS), ExitStack() as stack:
        if file_format == "svg" and _lacks_glyphs(figure):
            # As text rather than outlines, the reader's own fonts can show it.
            matplotlib.rcParams["svg.fonttype"] = "none"
            stack.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format=file_format, dpi=250, metadata=_NO_DATE_OR_MAKER[file_format])
    return buffer.getvalue()


def _lacks_glyphs(figure: Any) -> bool:
    from matplotlib.font_manager import FontProperties, findfont, get_font
    from matplotlib.text import Text

    font = get_font(findfont(FontProperties()))
    characters = {each for text in figure.findobj(Text) for each in text.get_text()} - {"\n"}
    return not all(font.get_char_index(ord(each)) for each in characters)


def duration_text(seconds: float) -> str:
    """Spell a length of time in its two largest units.

    >>> duration_text(299.6), duration_text(80_000)
    ('5 min', '22 h 13 min')
    """
    if round(seconds) < 3600:
        parts = zip(divmod(round(seconds), 60), ("min", "s"), strict=True)
    else:
        parts = zip(divmod(round(seconds / 60), 60), ("h", "min"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"
