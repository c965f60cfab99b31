"""``poincare-hrv beats``."""

from pathlib import Path
from typing import Any

import click

from . import options
from .console import plain_messages, say


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="CSV file to write. [default: FILE.beats.csv in this folder]",
)
@options.reading_options
def beats(file: Path, output: Path | None, **given: Any) -> None:
    """Find the beats in an ECG, and save them as an RR file.

    FILE is a WFDB record, EDF, BDF or text. --ecg is implied.

    \b
    Example:
      poincare-hrv beats night.edf -o night.csv
    """
    from ..io import read_rr
    from ..io.ecg import describe_ecg, write_beats

    output = output or Path(f"{file.name}.beats.csv")
    with plain_messages():
        recording = read_rr(file, **options.pop_reading(given) | {"ecg": True})
        write_beats(recording, output)
    say(describe_ecg(recording))
    say(f"Wrote {output}")
