"""``poincare-hrv compare``."""

from pathlib import Path
from typing import Any

import click

from . import options
from .console import conclude, plain_messages
from .workers import workers


def _names(flag: str, metavar: str, help: str) -> options.Decorator:
    return click.option(
        flag, multiple=True, callback=options.parse_keys, metavar=metavar, help=help
    )


@click.command()
@click.argument("source", required=False, type=click.Path(path_type=Path))
@options.task_options
@options.folder_output_option
@options.config_option
@options.input_options
@options.target_option
@_names(
    "--adjust", "NAME,...", "Allow for columns of the manifest or indices, such as age,sex,mean_rr."
)
@click.option(
    "--by",
    metavar="NAME",
    help="The column of a second factor, such as the arm of a trial whose classes are visits. "
    "Tests their interaction.",
)
@click.option(
    "--event",
    metavar="NAME",
    help="The column that has 1 if the time in --target ended in an event, and 0 if "
    "it was censored. Fits Cox models.",
)
@click.option(
    "--agreement",
    is_flag=True,
    default=None,
    help="The classes are devices or sessions. Adds bias, limits of agreement and the ICC.",
)
@_names(
    "--order",
    "CLASS,...",
    "The classes in order, and the levels of --by. [default: control or pre first, else sorted]",
)
@click.option(
    "--paired/--no-paired",
    default=None,
    help="Use only the subjects who are in every class, or treat the classes as independent. "
    "[default: detected]",
)
@click.option(
    "--test",
    type=click.Choice(["rank", "auto", "kruskal"]),
    help="auto takes the t-test where values look normal; kruskal takes Kruskal-Wallis for pairs "
    "of groups too. [default: rank]",
)
@click.option(
    "--correction",
    type=click.Choice(["fdr_bh", "holm", "bonferroni", "none"]),
    help="Correction for the number of indices. [default: fdr_bh]",
)
@click.option("--alpha", type=float, help="Level of significance. [default: 0.05]")
@click.option(
    "--threshold", type=float, help="Correlation above which an index is redundant. [default: 0.85]"
)
@click.option(
    "--resamples", type=int, help="Resamples that show stability. [default: 100, or 0 with --event]"
)
@click.option(
    "--search",
    multiple=True,
    callback=options.parse_search,
    metavar="STEP.NAME=A,B,...",
    help="Show how the separation changes with a setting, such as grid.n=10,50,200, beats=100,300 "
    "or, with --filters edbscan, 'edbscan.eps_range=(5,20),(10,40)'. Repeatable.",
)
@options.window_options(default="the task's, or up to 300")
@options.filter_options(default="square,adaptive")
@_names(
    "--sinus-filters",
    "KEY,...",
    "Further filters, after which each window is measured again as sinus_ columns.",
)
@options.families_option
@options.preset_option
@_names("--columns", "NAME,...", "Compare only these indices, such as sd1,sd2.")
@options.requantize_option
@options.figure_format_option
@click.option(
    "--seed", "--random-state", "seed", type=int, help="Fixes the resamples. [default: 0]"
)
@click.option("--title", help="The report's heading.")
@options.reading_options
@options.signal_options
@options.worker_options
def compare(
    source: Path | None, output: Path, jobs: int | None, scheduler: str | None, **given: Any
) -> None:
    """Find the indices that differ, and write a report.

    SOURCE is a manifest, which is a table with the columns path, label and subject, or a folder
    with one subfolder per class. The test fits the design: groups, before and after, several
    visits, two factors, a continuous target or the time to an event.

    The results are report.html, comparison.csv, a short list of
    non-redundant indices, a table of medians, a paragraph of methods and the figures.

    \b
    Examples:
      poincare-hrv compare manifest.csv --adjust age,sex -o results
      poincare-hrv compare trial.csv --by arm -o results
      poincare-hrv compare --task age --search grid.n=10,50,200 -o results
    """
    if options.lacks_one_source(source, given):
        raise click.UsageError("Give either a SOURCE (a manifest or a folder) or --task NAME.")
    from ..workflows import run_comparison

    chosen = options.keywords(given)
    if chosen.get("correction") == "none":
        chosen["correction"] = None
    with plain_messages(), workers(jobs, scheduler) as n_jobs:
        result = run_comparison(source, output, n_jobs=n_jobs, **chosen)
    conclude(result.summary(), output, result.notes)
