"""Options that several commands share."""

import ast
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from .console import VERBOSE

Decorator = Callable[[Any], Any]
_OWN_EVENTS = "(own)"
# A comma separates values, unless it is inside brackets as in (5,20).
_SEPARATOR = re.compile(r",(?![^(\[]*[)\]])")


def _together(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def split_keys(text: str, separator: str) -> tuple[str, ...]:
    """Return the keys in a list of them, of which "none" is the empty one."""
    keys = (key.strip() for key in text.split(separator))
    return tuple(key for key in keys if key not in ("", "none"))


def parse_keys(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Any:
    """Return the keys given in one option or several; None if the option is absent."""
    return split_keys(",".join(given), ",") if given else None


def parse_value(text: str) -> Any:
    """Read a Python literal such as ``0.2``, ``None`` or ``(5,20)``; anything else is text."""
    try:
        return ast.literal_eval(text.strip())
    except (ValueError, SyntaxError):
        return {"true": True, "false": False}.get(text.strip().lower(), text.strip())


def split_assignments(given: tuple[str, ...], example: str) -> dict[str, str]:
    """Return the text after the equals sign by name, with ``grid.n`` as ``grid__n``."""
    assignments = {}
    for text in given:
        name, equals, value = text.partition("=")
        if not (equals and name.strip() and value.strip()):
            raise click.BadParameter(f"{text!r} should look like {example}.")
        assignments[name.strip().replace(".", "__")] = value
    return assignments


def parse_search(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Any:
    """Return the values to try by name, from options such as ``grid.n=50,100``."""
    search: dict[str, list[Any]] = {}
    for name, text in split_assignments(given, "grid.n=50,100,200").items():
        values = _SEPARATOR.split(text)
        if name in ("filters", "sinus_filters"):
            search[name] = [split_keys(value, "+") for value in values]
        else:
            search[name] = [parse_value(value) for value in values]
    return search


def _params(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Any:
    return {name: parse_value(text) for name, text in split_assignments(given, "grid.n=50").items()}


def _column(context: click.Context, option: click.Parameter, given: str | None) -> Any:
    return int(given) if given and given.isdecimal() else given


def _verbose(context: click.Context, option: click.Parameter, given: bool) -> None:
    context.meta[VERBOSE] = given


READING = ("unit", "column", "fs", "sheet", "encoding", "species")
#: Passes the ``READING`` arguments of ``read_rr``.
reading_options = _together(
    click.option(
        "--unit",
        help="Unit of the values in the files: ms, s, us, ns, min or samples. [default: detected]",
    ),
    click.option(
        "--column",
        callback=_column,
        help="RR column or signal channel, by name or by number (the first is 0).",
    ),
    click.option(
        "--fs",
        type=float,
        metavar="HZ",
        help="Sampling rate in Hz. Needed if the values are in samples, or if a signal file does "
        "not state its rate.",
    ),
    click.option("--sheet", help="The sheet to read from an Excel workbook."),
    click.option("--encoding", help="Encoding of text files, such as cp1250. [default: detected]"),
    click.option(
        "--species",
        metavar="NAME",
        help="human, dog, rabbit, rat or mouse. It scales the beat detector, the filters' limits "
        "and the frequency bands. [default: human]",
    ),
    click.option(
        "-v",
        "--verbose",
        is_flag=True,
        expose_value=False,
        callback=_verbose,
        help="Print every message, even if it repeats for many files.",
    ),
)
ppg_option = click.option(
    "--ppg",
    is_flag=True,
    default=None,
    help="The files hold a pulse wave (PPG): detect its pulses.",
)
#: Passes ``ecg`` and ``ppg``, which ``pop_reading`` collects with the other reading options.
signal_options = _together(
    click.option(
        "--ecg", is_flag=True, default=None, help="The files hold an ECG: detect its beats."
    ),
    ppg_option,
)


def pop_reading(given: dict[str, Any]) -> dict[str, Any]:
    """Take the arguments of ``read_rr`` out of a command's, and return those that are set."""
    values = {name: given.pop(name, None) for name in (*READING, "ecg", "ppg")}
    return {name: value for name, value in values.items() if value is not None}


def keywords(given: dict[str, Any]) -> dict[str, Any]:
    """Return a command's options that are set, as the keywords of its workflow."""
    reading = pop_reading(given)
    return {name: value for name, value in given.items() if value is not None} | {
        "reading": reading
    }


def lacks_one_source(source: Any, given: dict[str, Any]) -> bool:
    """Whether both a source and a task are given, or neither and no recorded job."""
    has_source, has_task = source is not None, given["task"] is not None
    return (has_source and has_task) or not (has_source or has_task or given["config"])


#: Passes ``span``.
span_option = click.option(
    "--span",
    metavar="'START to STOP'",
    help="Use only this part of each recording, given as times from the start ('5min to 10min') or "
    "as times of day ('22:00 to 06:00').",
)

#: Passes ``edits``: paths, or None if absent.
edits_option = click.option(
    "--edits",
    multiple=True,
    type=click.Path(exists=True, path_type=Path),
    callback=lambda context, option, given: list(given) or None,
    metavar="FILE",
    help="A table of manual corrections, as downloaded from the page that `report` writes, or a "
    "folder of such tables. Repeatable.",
)

#: Passes ``skip_unusable`` (True, False, or None if absent) and ``cache``.
many_files_options = _together(
    click.option(
        "--skip-unusable/--no-skip-unusable",
        default=None,
        help="Leave out the files that `check` rates as unusable, and count them. [default: off]",
    ),
    click.option(
        "--cache",
        type=click.Path(file_okay=False, path_type=Path),
        help="Folder that keeps each file's beats and features, so that later runs reuse them.",
    ),
)

#: Passes ``config``.
config_option = click.option(
    "--config",
    type=click.Path(exists=True, path_type=Path),
    metavar="FILE",
    help="Repeat a job from its settings.toml. Other options override its settings.",
)

#: Passes the keywords of ``gather_inputs`` that every job has, and ``max_removed``.
input_options = _together(
    click.option("--path-column", metavar="NAME", help="The manifest's column of files."),
    click.option("--label-column", metavar="NAME", help="The manifest's column of classes."),
    click.option(
        "--subject-column",
        metavar="NAME",
        help="The manifest's column of subjects, or the part of the path that identifies the "
        "subject: file (each file is a different subject), name (files of the same name), "
        "folder (each subfolder) or prefix (a code in the file names). [default: detected]",
    ),
    span_option,
    click.option(
        "--events",
        is_flag=False,
        flag_value=_OWN_EVENTS,
        callback=lambda context, option, given: True if given == _OWN_EVENTS else given,
        metavar="[TABLE|COLUMN|ENDING]",
        help="Cut the recordings into phases, which become the labels. Give a file of events, such "
        "as protocol.csv. If each recording has its own file, give the manifest's column that "
        "names it, or its ending, such as .an. Without a value, it uses BIDS event tables or the "
        "annotations in each file.",
    ),
    click.option(
        "--phases",
        metavar="LABEL,...",
        help="Use only the events with these labels. Labels can be merged and renamed, as in "
        "'W,R,NREM=1+2+3'.",
    ),
    edits_option,
    click.option(
        "--max-removed",
        type=float,
        metavar="SHARE",
        help="Leave out windows and recordings in which more than this share of the intervals "
        "(such as 0.2) is lost to gaps, noise, ectopic beats or the filters.",
    ),
    many_files_options,
)

#: Passes ``task`` and ``data_home`` of ``gather_inputs``.
task_options = _together(
    click.option(
        "--task",
        metavar="NAME",
        help="Use a built-in task on PhysioNet data instead of SOURCE: age, chf, af, af_episodes "
        "or rhythm.",
    ),
    click.option(
        "--data-home",
        type=click.Path(path_type=Path),
        help="Folder of a task's databases. [default: $POINCARE_HRV_DATA]",
    ),
)

#: Passes ``target`` of ``gather_inputs``.
target_option = click.option(
    "--target",
    metavar="NAME",
    help="A numeric column, such as age, to use as a continuous target instead of classes.",
)

#: Passes ``preset``: names, or None if absent.
preset_option = click.option(
    "--preset",
    multiple=True,
    callback=parse_keys,
    metavar="NAME,...",
    help="Predefined settings: kubios, or a species such as mouse. Other options override them.",
)


def filter_options(default: str = "none") -> Decorator:
    """Pass ``filters`` (keys, or None if absent) and ``params`` (as in ``{"grid__n": 50}``)."""
    return _together(
        click.option(
            "--filters",
            multiple=True,
            callback=parse_keys,
            metavar="KEY,...",
            help="Filters in order: annotation, square, quotient, adaptive, edbscan, keep_first, "
            f"detrend, requantize, or none. [default: {default}]",
        ),
        click.option(
            "--set",
            "params",
            multiple=True,
            callback=_params,
            metavar="STEP.NAME=VALUE",
            help="Set a parameter, such as quotient.threshold=0.3. Repeatable.",
        ),
    )


def _beats(context: click.Context, option: click.Parameter, given: str | None) -> Any:
    if given is None or given.strip().lower() == "all":
        return given and "all"
    try:
        return int(given)
    except ValueError:
        raise click.BadParameter(f"{given!r} is neither a whole number nor 'all'.") from None


def window_options(default: str) -> Decorator:
    """Pass ``beats``, ``seconds`` and ``step``."""
    return _together(
        click.option(
            "--beats",
            callback=_beats,
            metavar="NUMBER|all",
            help=f"Intervals per window, or all for whole recordings. [default: {default}]",
        ),
        click.option(
            "--seconds",
            type=float,
            help="Duration of a window in seconds, instead of --beats.",
        ),
        click.option(
            "--step",
            type=parse_value,
            metavar="NUMBER",
            help="Beats or seconds between the starts of windows. [default: the window length]",
        ),
    )


families_option = click.option(
    "--families",
    multiple=True,
    callback=parse_keys,
    metavar="KEY,...",
    help="Index families, such as time,ellipse,grid, or the sets default, standard, poincare and "
    "all. The manual's page Features lists them. [default: the 22 families of the set default]",
)

folder_output_option = click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder for the results.",
)

table_output_option = click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="File to write: .csv, .tsv, .xlsx or .parquet. [default: CSV on standard output]",
)

#: Passes ``jobs`` and ``scheduler``, the arguments of ``workers``.
worker_options = _together(
    click.option("-j", "--jobs", type=click.IntRange(1), help="Cores to use. [default: all]"),
    click.option("--scheduler", metavar="ADDRESS", help="Compute on this Dask cluster."),
)

#: Passes ``requantize``: True, False, or None if absent.
requantize_option = click.option(
    "--requantize/--no-requantize",
    default=None,
    help="If the classes differ in time resolution (sampling rate), reduce all recordings to the "
    "coarsest one. [default: on]",
)

#: Passes ``positive`` and ``prevalence``.
outcome_options = _together(
    click.option(
        "--positive",
        metavar="CLASS",
        help="The positive class, which the model should detect. [default: of two classes, the one "
        "whose name does not suggest a control group]",
    ),
    click.option(
        "--prevalence",
        type=float,
        metavar="P",
        help="Prevalence of the positive class where the model will be used, such as 0.05. "
        "[default: its share of the subjects]",
    ),
)

#: Passes ``figure_format``, or None if absent.
figure_format_option = click.option(
    "--figure-format",
    type=click.Choice(["svg", "pdf"]),
    help="Format of the files in figures/. [default: svg]",
)
