"""``poincare-hrv study``."""

from pathlib import Path
from typing import Any

import click

from . import options
from .console import conclude, plain_messages
from .workers import workers


@click.command()
@click.argument("manifest", required=False, metavar="[SOURCE]", type=click.Path(path_type=Path))
@options.task_options
@options.folder_output_option
@options.config_option
@options.input_options
@options.target_option
@options.window_options(default="300, fewer for short recordings, or that of --task")
@options.filter_options(default="square")
@click.option(
    "--sinus-filters",
    multiple=True,
    callback=options.parse_keys,
    metavar="KEY,...",
    help="Extra filters. Each window is measured again after them, in columns with the prefix "
    "sinus_. [default: adaptive; none if you give --filters or --families]",
)
@options.families_option
@options.preset_option
@click.option(
    "--columns",
    multiple=True,
    callback=options.parse_keys,
    metavar="NAME,...",
    help="Use only these indices as features, such as sd1,sd2.",
)
@click.option(
    "--covariates",
    multiple=True,
    callback=options.parse_keys,
    metavar="NAME,...",
    help="Columns of the manifest to use as features, such as age,sex.",
)
@click.option(
    "--classifier",
    metavar="KEY",
    help="logistic, xgboost, forest or svm. [default: logistic, or the task's]",
)
@click.option(
    "--search",
    multiple=True,
    callback=options.parse_search,
    metavar="STEP.NAME=A,B,...",
    help="Values to try in nested cross-validation, such as grid.n=50,100 or "
    "'edbscan.eps_range=(5,20),(10,40)', beats=100,300, classifier=logistic,svm or "
    "filters=square,square+adaptive. Repeatable.",
)
@click.option(
    "--folds",
    type=int,
    help="Number of cross-validation folds, split by subject. [default: 5]",
)
@click.option(
    "--folds-by",
    metavar="NAME",
    help="A column such as site. Each of its values is held out in turn as the test fold.",
)
@click.option(
    "--repeats",
    type=int,
    help="Number of times to repeat the cross-validation, each with a new random split. [default: "
    "1]",
)
@click.option(
    "--train-windows",
    type=int,
    help="Maximum number of training windows per subject and class. [default: 100]",
)
@click.option(
    "--permutations",
    type=int,
    help="Permutation test: number of times to repeat the study with shuffled labels. [default: 0]",
)
@options.outcome_options
@click.option(
    "--sensitivity",
    type=float,
    help="Choose a decision threshold for this sensitivity, using only the training folds. "
    "[default: 0.9 with --positive or --prevalence]",
)
@options.requantize_option
@options.figure_format_option
@click.option(
    "--max-windows",
    type=int,
    help="Maximum number of windows to use per recording and class. [default: all]",
)
@click.option(
    "--seed",
    "--random-state",
    "seed",
    type=int,
    help="Random seed, which makes the result reproducible. [default: 0]",
)
@click.option("--title", help="The report's heading.")
@options.reading_options
@options.signal_options
@options.worker_options
def study(
    manifest: Path | None, output: Path, jobs: int | None, scheduler: str | None, **given: Any
) -> None:
    """Cross-validate a classifier by subject and write a report.

    SOURCE is a manifest, which is a table with the columns path, label and subject, or a folder
    with one subfolder per class. The results are report.html, metrics.json, tables, figures and
    model.phrv.

    \b
    Examples:
      poincare-hrv study manifest.csv -o results
      poincare-hrv study --task age --search grid.n=10,50,200 -o results
    """
    if options.lacks_one_source(manifest, given):
        raise click.UsageError(
            "Give either a MANIFEST or --task NAME. A folder with one subfolder per class can "
            "replace the manifest."
        )
    from ..workflows import run_study

    chosen = options.keywords(given)
    with plain_messages(), workers(jobs, scheduler) as n_jobs:
        result = run_study(manifest, output, n_jobs=n_jobs, **chosen)
    conclude(result.summary(), output, result.notes)
