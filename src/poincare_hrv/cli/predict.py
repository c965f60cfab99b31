"""``poincare-hrv predict``."""

from pathlib import Path
from typing import Any

import click

from . import options
from .console import plain_messages
from .workers import workers


@click.command()
@click.argument("model_file", metavar="MODEL", type=click.Path(path_type=Path))
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@options.table_output_option
@click.option(
    "--per",
    type=click.Choice(["window", "recording"]),
    default="window",
    show_default=True,
    help="Write one row per window or per recording.",
)
@click.option(
    "--explain",
    is_flag=True,
    help="Add the indices that contributed most to each prediction, with their values and their "
    "range in each class.",
)
@click.option(
    "--episodes",
    is_flag=True,
    help="Classify every beat, and write one row per episode, with its onset, end and burden.",
)
@options.input_options
@options.signal_options
@options.reading_options
@options.worker_options
def predict(
    model_file: Path,
    files: tuple[str, ...],
    output: Path | None,
    per: str,
    explain: bool,
    episodes: bool,
    jobs: int | None,
    scheduler: str | None,
    **given: Any,
) -> None:
    """Classify RR files with a study's model, or find atrial fibrillation.

    MODEL is a study's model.phrv, which includes its settings for windows, filters and families,
    or builtin:af for the atrial fibrillation detector. FILE is a file, a folder, a glob or a
    manifest. The column `caution` says where the input is unlike the training data. The output is
    for research, not for diagnosis.

    \b
    Examples:
      poincare-hrv predict builtin:af holter.txt --episodes
      poincare-hrv predict results/model.phrv new/*.txt --per recording
    """
    if episodes and (explain or per == "recording"):
        raise click.UsageError("--episodes cannot be combined with --explain or --per recording.")
    from ..workflows.tables import write_predictions

    per, reading = "episode" if episodes else per, options.pop_reading(given)
    with plain_messages() as show, workers(jobs, scheduler) as n_jobs:
        write_predictions(
            files, output, model_file, per, explain, n_jobs, reading=reading, show=show, **given
        )
