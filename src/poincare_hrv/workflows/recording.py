"""From one recording to its page, or to a sheet of figures."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..analysis.overview import RecordingOverview, survey
from ..cohort.edits import EditFiles, Edits
from ..cohort.manifest import is_manifest
from ..core.notes import Message, Option, failures, of_kind, some_of, warn
from ..core.parameters import UsageError
from ..core.progress import tell
from ..core.recording import Recording
from ..core.spans import Span, clock_text, shortfalls
from ..core.windows import make_windows
from ..extraction.extractor import Extraction
from ..extraction.steps import StepChoice, apply_preset, with_species
from ..indices.union import FamilyChoice
from ..io import read_recordings
from ..io.output import atomic_path, encodable
from ..io.reader import read_rr
from ..io.signal_files.recording import describe_ecg
from ..io.source import Options

_PICTURE_FORMATS = (".png", ".svg", ".pdf")
_USUAL_KINDS = ("tachogram", "poincare", "gridded", "ellipse_path")


def report_recording(
    source: str | PathLike[str] | Recording | ArrayLike,
    output: str | PathLike[str] | None = None,
    *,
    filters: StepChoice | None = None,
    families: FamilyChoice = None,
    params: Mapping[str, Any] | None = None,
    preset: str | Sequence[str] | None = None,
    span: str | tuple[Any, Any] | None = None,
    night: str | tuple[Any, Any] = "22:00 to 06:00",
    start_clock: str | None = None,
    recording: str | None = None,
    title: str | None = None,
    reading: dict[str, Any] | None = None,
    edits: EditFiles | None = None,
) -> RecordingOverview:
    """Measure one recording, and write a page about it that needs no other file.

    The page says what was read, and shows the tachogram with what each filter removed, the
    Poincaré plot, the spectrum and the main indices. From 20 minutes on it adds the course over
    time, day against night, and a sliding window to step through.

    Parameters
    ----------
    source : path, Recording or array-like of intervals in ms
    output : path, optional
        The HTML file to write.
    filters : iterable of str or of instances, optional
        The default is "annotation" and "square" if the file labels its ectopic beats, and else
        "square" and "adaptive". A rhythm that is mostly irregular gets "square" alone.
    families : iterable of str or of instances, optional
        Families whose every column is shown, below the main indices.
    params : dict, optional
        Parameters of the filters and families, such as ``{"square__high": 2500}``.
    preset : str or sequence of str, optional
        Ready settings: "kubios", or a species such as "mouse".
    span : str or pair, optional
        Use only this stretch, as in :func:`gather_inputs`.
    night : str or pair, default="22:00 to 06:00"
    start_clock : str, optional
        The time of day at which the recording began, such as "09:30", if the file does not say.
    recording : str, optional
        Which recording, if the file holds several sheets or subjects.
    title : str, optional
        The page's heading. The default is the recording's name.
    reading : dict, optional
        Options of :func:`read_rr`.
    edits : path or list of paths, optional
        Corrections by hand, such as the page itself saves; see :func:`apply_edits`.

    Returns
    -------
    RecordingOverview
        The page's numbers.

    Examples
    --------
    >>> found = report_recording([800, 810, 790, 2500, 805, 795], filters=["square"])
    >>> print(found.indices.loc["mean_rr", "value"])
    800.0
    """
    stretch, dark = None if span is None else Span.parse(span), Span.parse(night)
    if not dark.by_clock or dark.start is None or dark.stop is None:
        template = "{} must be two times of day, as in '22:00 to 06:00'; got {!r}."
        raise ValueError(Message(template, Option("night", bare=True), night))
    if output is not None and Path(output).suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"The page is HTML, so its name must end in .html; got {output}.")
    with nullcontext() if output is None else atomic_path(output) as temporary:
        preset, reading = with_species(preset, reading, source)
        series = _one_recording(source, recording, reading or {})
        if (
            output is not None
            and Path(output).resolve() == Path(series.meta.get("path", "")).resolve()
        ):
            raise ValueError(f"{output} is the input too. Write to another file.")
        if start_clock is not None:
            series = replace(series, meta=series.meta | {"start_clock": _time_of_day(start_clock)})
        corrections = Edits([] if edits is None else edits)
        edited = corrections.apply(series)
        cut = stretch.cut if stretch else lambda whole: whole
        overview = survey(cut(edited), dark, filters, families, params, preset)
        own_edits = corrections.of(series)
        # A cohort's table has rows for other recordings, which matters only if it has no others.
        overview.notes.extend(corrections.notes()[:1])
        if temporary is not None:
            from ..report.editor import editor_data
            from ..report.recording import render_recording  # loads matplotlib

            page = render_recording(overview, title, editor_data(series, cut(series), own_edits))
            temporary.write_text(encodable(page), encoding="utf-8")
    warn([*failures(overview.notes), *of_kind(overview.notes, "unused_edits")])
    return overview


def plot_recording(
    path: Path,
    output: Path,
    *,
    kinds: Sequence[str] | None,
    start: float,
    seconds: float,
    span: str | None,
    dpi: int,
    filters: Sequence[str],
    params: Mapping[str, Any],
    reading: dict[str, Any],
) -> None:
    """Draw a sheet of figures of one file. ``params`` are those of the filters and the figures."""
    from ..plot.ecg import with_strips
    from ..plot.sheet import KINDS, sheet  # loads matplotlib
    from ..plot.style import labelled_for

    if output.suffix.lower() not in _PICTURE_FORMATS:
        raise UsageError(f"The picture's name must end in one of {', '.join(_PICTURE_FORMATS)}.")
    wants_all, is_signal = "all" in (kinds or ()), bool(Options(**reading).signal)
    chosen = list(KINDS if wants_all else kinds or _USUAL_KINDS)
    chosen = ["ecg" if kind == "ppg" else kind for kind in chosen]  # the strips show either signal
    shows_ecg = "ecg" in chosen or (is_signal and (wants_all or not kinds))
    panels = [kind for kind in chosen if kind != "ecg"]
    of_filters, of_ecg, of_panels = {}, {}, {}
    for name, value in params.items():
        step, _, parameter = name.partition("__")
        if step in filters:
            of_filters[name] = value
        elif step in ("ecg", "ppg") and shows_ecg:
            of_ecg[parameter] = value
        else:
            of_panels[name] = value
    if unknown := [*of_ecg.keys() - {"n", "seconds"}, *([] if panels else of_panels)]:
        raise UsageError(f"The figure ecg takes n and seconds; got {unknown[0]}.")
    with atomic_path(output) as temporary:
        preset = with_species(None, reading)[0]
        steps = apply_preset(preset, filters, ["spectral"], of_filters)
        extraction = Extraction.from_keys(None, None, None, *steps)
        if preset and "spectrum" in panels:
            bands = apply_preset(preset, (), ["welch"], None)[2] or {}
            of_panels = {k.replace("welch", "spectrum"): v for k, v in bands.items()} | of_panels
        stretch = Span.parse(span) if span else None
        recording = read_rr(path, **reading)
        recording = (stretch.cut(recording) if stretch else recording).excerpt(
            start, start + seconds
        )
        warn(shortfalls([recording]))
        if is_signal:
            tell(describe_ecg(recording))
        kept = extraction.filtered(make_windows([recording], flags=extraction.needs_flags).X)[0]
        title = f"{path.name} ({'filters: ' + ', '.join(filters) if filters else 'unfiltered'})"
        with labelled_for([recording]):
            figure = sheet(recording, kept, panels, of_panels, title) if panels else None
        if shows_ecg or figure is None:
            figure = with_strips(figure, recording, **of_ecg)
        figure.savefig(temporary, dpi=dpi, format=output.suffix[1:].lower())


def _one_recording(source: Any, name: str | None, reading: dict[str, Any]) -> Recording:
    if not isinstance(source, str | PathLike):
        return source if isinstance(source, Recording) else Recording(source)
    if is_manifest(Path(source)):
        raise ValueError(
            f"{source} is a manifest, but a page shows one recording. Name one of its files."
        )
    found = read_recordings(source, **reading)
    names = [each.name.partition("/")[2] or each.name for each in found]
    if name in names or (name is None and len(found) == 1):
        return found[0 if name is None else names.index(name)]
    raise ValueError(
        Message(
            "{} holds {}, but a page shows one recording. Choose it, as in {}.",
            source,
            some_of(map(repr, names), 10),
            Option("recording", names[0]),
        )
    )


def _time_of_day(given: Any) -> str:
    with suppress(ValueError):
        if (start := Span.parse((given, None))).by_clock:
            return clock_text(start.start or 0)
    template = "{} must be a time of day, such as 09:30; got {!r}."
    raise ValueError(Message(template, Option("start_clock", bare=True), given))
