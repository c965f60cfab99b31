"""``poincare-hrv features``."""

from pathlib import Path
from typing import Any

import click

from . import options
from .console import plain_messages
from .workers import workers


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@options.table_output_option
@options.window_options(default="whole recordings")
@options.filter_options()
@options.families_option
@options.preset_option
@options.input_options
@options.reading_options
@options.signal_options
@options.worker_options
def features(
    files: tuple[str, ...],
    output: Path | None,
    beats: Any,
    seconds: float | None,
    step: float | None,
    filters: tuple[str, ...] | None,
    params: dict[str, Any],
    families: tuple[str, ...] | None,
    jobs: int | None,
    scheduler: str | None,
    preset: tuple[str, ...] | None,
    **inputs: Any,
) -> None:
    """Compute indices from RR files, one row per window.

    FILE is a file, a folder or a glob. If it is a single manifest, or a single folder with a
    subfolder for each class, each row also gets its subject, its label and the manifest's other
    columns. If a file cannot be used, it is reported, the results of the other files are still
    written, and the exit status is 1.

    \b
    Examples:
      poincare-hrv features recordings/ --beats 300 --filters adaptive -o features.csv
      poincare-hrv features manifest.csv --span '22:00 to 06:00' --preset kubios -o night.xlsx
    """
    from ..extraction.extractor import Extraction
    from ..extraction.steps import apply_preset, with_species
    from ..workflows.tables import write_features

    reading = options.pop_reading(inputs)
    with plain_messages() as show, workers(jobs, scheduler) as n_jobs:
        preset, reading = with_species(preset, reading)
        steps = apply_preset(preset, filters or (), families, params)
        extraction = Extraction.from_keys(beats, seconds, step, *steps)
        write_features(files, output, extraction, n_jobs, reading=reading, show=show, **inputs)
