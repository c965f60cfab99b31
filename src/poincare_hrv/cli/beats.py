"""``poincare-hrv beats``."""

from pathlib import Path
from typing import Any

import click

from . import options
from .console import plain_messages
from .workers import workers


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="CSV file to write, or a folder if there are several input files. [default: "
    "FILE.beats.csv in this folder]",
)
@options.edits_option
@options.many_files_options
@options.reading_options
@options.ppg_option
@options.worker_options
def beats(
    files: tuple[str, ...],
    output: Path | None,
    jobs: int | None,
    scheduler: str | None,
    **given: Any,
) -> None:
    """Find the beats in ECGs or pulse waves, and save their intervals.

    FILE is a file of signals, such as EDF, WFDB or text, or a folder, a glob or a manifest of
    them. It holds an ECG unless you give --ppg. If a file cannot be used, it is reported, the
    results of the other files are still written, and the exit status is 1.

    \b
    Examples:
      poincare-hrv beats night.edf -o night.csv
      poincare-hrv beats nights/ -o beats
    """
    from ..workflows.beats import save_beats

    reading = options.pop_reading(given)
    with plain_messages() as show, workers(jobs, scheduler) as n_jobs:
        save_beats(files, output, reading, show, n_jobs=n_jobs, **given)
