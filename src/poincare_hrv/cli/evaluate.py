"""``poincare-hrv evaluate``."""

from pathlib import Path
from typing import Any

import click

from . import options
from .console import conclude, plain_messages
from .workers import workers


@click.command()
@click.argument("model_file", metavar="MODEL", required=False, type=click.Path(path_type=Path))
@click.argument("source", required=False, type=click.Path(path_type=Path))
@options.folder_output_option
@options.config_option
@options.task_options
@click.option(
    "--target",
    metavar="NAME",
    help="The column with the true values of a continuous target. [default: the model's]",
)
@options.input_options
@options.outcome_options
@click.option(
    "--seed",
    "--random-state",
    "seed",
    type=int,
    help="Random seed for the bootstrap and for the folds of the baseline. [default: 0]",
)
@click.option("--title", help="The report's heading.")
@options.figure_format_option
@options.signal_options
@options.reading_options
@options.worker_options
def evaluate(
    model_file: Path | None,
    source: Path | None,
    output: Path,
    jobs: int | None,
    scheduler: str | None,
    **given: Any,
) -> None:
    """Test a saved model on other labelled data and write a report.

    MODEL is a study's model.phrv, or builtin:af. SOURCE is a manifest, or a folder with one
    subfolder per class, of people who were not in the model's training data. The results are
    report.html, metrics.json and predictions.csv.

    \b
    Example:
      poincare-hrv evaluate results/model.phrv other-clinic.csv -o outside
    """
    if options.lacks_one_source(source, given):
        raise click.UsageError("Give either a SOURCE or --task NAME.")
    from ..workflows.evaluation import evaluate_model

    chosen = options.keywords(given)
    with plain_messages(), workers(jobs, scheduler) as n_jobs:
        result = evaluate_model(model_file, source, output, n_jobs=n_jobs, **chosen)
    conclude(result.summary(), output, result.notes)
