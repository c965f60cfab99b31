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
    "--adjust",
    "NAME,...",
    "Adjust for these covariates: columns of the manifest or indices, such as age,sex,mean_rr.",
)
@click.option(
    "--by",
    metavar="NAME",
    help="The column of a second factor, such as the arm of a trial in which the classes are "
    "visits. Tests the interaction of the two factors.",
)
@click.option(
    "--event",
    metavar="NAME",
    help="For survival analysis: the column that has 1 if the time in --target ended in an event, "
    "and 0 if it was censored. Fits Cox models.",
)
@click.option(
    "--agreement",
    is_flag=True,
    default=None,
    help="Measure the agreement between classes that are devices or sessions: Bland-Altman bias "
    "and limits of agreement, and the intraclass correlation (ICC).",
)
@_names(
    "--order",
    "CLASS,...",
    "The order of the classes, and of the levels of --by. [default: control or pre first, else "
    "sorted]",
)
@click.option(
    "--paired/--no-paired",
    default=None,
    help="--paired uses only the subjects who are in every class. --no-paired treats the classes "
    "as independent groups. [default: detected]",
)
@click.option(
    "--test",
    type=click.Choice(["rank", "auto", "kruskal"]),
    help="rank uses rank tests; auto uses the t-test where the values look normally distributed; "
    "kruskal uses the Kruskal-Wallis test even for two groups. [default: rank]",
)
@click.option(
    "--correction",
    type=click.Choice(["fdr_bh", "holm", "bonferroni", "none"]),
    help="Correction for multiple testing of the indices. fdr_bh controls the false discovery "
    "rate. [default: fdr_bh]",
)
@click.option("--alpha", type=float, help="Significance level. [default: 0.05]")
@click.option(
    "--threshold",
    type=float,
    help="Absolute Spearman correlation above which an index is redundant. [default: 0.85]",
)
@click.option(
    "--resamples",
    type=int,
    help="Number of random subsamples of the subjects, to show how stable the results are. "
    "[default: 100, or 0 with --event]",
)
@click.option(
    "--search",
    multiple=True,
    callback=options.parse_search,
    metavar="STEP.NAME=A,B,...",
    help="Show how the effect changes with a setting, such as grid.n=10,50,200, beats=100,300 or, "
    "with --filters edbscan, 'edbscan.eps_range=(5,20),(10,40)'. Repeatable.",
)
@options.window_options(default="300, fewer for short recordings, or that of --task")
@options.filter_options(default="square,adaptive")
@_names(
    "--sinus-filters",
    "KEY,...",
    "Extra filters. Each window is measured again after them, in columns with the prefix sinus_.",
)
@options.families_option
@options.preset_option
@_names("--columns", "NAME,...", "Compare only these indices, such as sd1,sd2.")
@options.requantize_option
@options.figure_format_option
@click.option(
    "--seed",
    "--random-state",
    "seed",
    type=int,
    help="Random seed for the subsamples and the confounder check. [default: 0]",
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
    with one subfolder per class. The test is chosen to fit the design: groups, before and after,
    several visits, two factors, a continuous target or the time to an event.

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
