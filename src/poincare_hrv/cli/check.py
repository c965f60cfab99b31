"""``poincare-hrv check``."""

from pathlib import Path
from typing import Any

import click

from . import options
from .console import conclude, plain_messages
from .workers import workers


@click.command()
@click.argument("sources", nargs=-1, metavar="[SOURCE]...")
@options.task_options
@options.folder_output_option
@options.config_option
@options.input_options
@click.option("--title", help="The report's heading.")
@options.reading_options
@options.signal_options
@options.worker_options
def check(
    sources: tuple[str, ...], output: Path, jobs: int | None, scheduler: str | None, **given: Any
) -> None:
    """Rate each recording as good, doubtful or unusable.

    SOURCE is a manifest, a folder, a file or a glob. The results are quality.csv, and report.html
    with a small tachogram and Poincaré plot of each recording, the worst first. --skip-unusable
    and --max-removed only mark the recordings that they would leave out.

    \b
    Example:
      poincare-hrv check manifest.csv -o quality
    """
    source = sources[0] if len(sources) == 1 else list(sources) or None
    if options.lacks_one_source(source, given):
        raise click.UsageError("Give either a SOURCE (a manifest or files) or --task NAME.")
    from ..workflows.quality import check_quality, summary

    with plain_messages(), workers(jobs, scheduler) as n_jobs:
        table = check_quality(source, output, n_jobs=n_jobs, **options.keywords(given))
    conclude(summary(table), output, [])
