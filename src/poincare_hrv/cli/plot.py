"""``poincare-hrv plot``."""

import math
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
    help="PNG, SVG or PDF file to write. [default: FILE.png in this folder]",
)
@click.option(
    "--kinds",
    multiple=True,
    callback=options.parse_keys,
    metavar="KIND,...",
    help="Figures: tachogram, poincare, clusters, gridded, poincare_3d, lagged, generalized, "
    "generalized_map, ellipse_path, spectrum, ecg, ppg, or all. [default: tachogram, poincare, "
    "gridded, ellipse_path, and strips of the signal with --ecg or --ppg]",
)
@click.option("--start", type=click.FloatRange(0), default=0.0, help="Seconds to skip.")
@click.option("--seconds", type=click.FloatRange(0), default=math.inf, help="Seconds to show.")
@options.span_option
@click.option("--dpi", type=click.IntRange(10, 1200), default=150, show_default=True)
@options.filter_options()
@options.reading_options
@options.signal_options
def plot(file: Path, output: Path | None, **given: Any) -> None:
    """Draw the Poincaré plot of an RR file, and related figures.

    --set takes a figure's parameters too, such as lagged.lag=5, gridded.n=50 or ecg.n=12.

    \b
    Example:
      poincare-hrv plot holter.atr --filters annotation --kinds all -o holter.pdf
    """
    from ..workflows.recording import plot_recording

    output, reading = output or Path(f"{file.name}.png"), options.pop_reading(given)
    with plain_messages():
        plot_recording(file, output, reading=reading, **given | {"filters": given["filters"] or ()})
    say(f"Wrote {output}")
