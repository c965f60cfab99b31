"""``poincare-hrv report``."""

from pathlib import Path
from typing import Any

import click

from . import options
from .console import exit_if_incomplete, plain_messages, say


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="HTML file to write. [default: FILE.html in this folder]",
)
@options.span_option
@options.edits_option
@click.option(
    "--night",
    metavar="'START to STOP'",
    help="The hours that count as night. [default: 22:00 to 06:00]",
)
@click.option(
    "--start-clock",
    metavar="HH:MM",
    help="Time of day at which the recording began, if the file does not state it.",
)
@options.filter_options(default="chosen for the file")
@click.option(
    "--families",
    multiple=True,
    callback=options.parse_keys,
    metavar="KEY,...",
    help="Show every index of these families too.",
)
@options.preset_option
@click.option(
    "--recording",
    metavar="NAME",
    help="The recording to use, if the file holds several.",
)
@click.option("--title", help="The page's heading.")
@options.reading_options
@options.signal_options
def report(file: Path, output: Path | None, **given: Any) -> None:
    """Write a page about one recording.

    It says what was read and what each filter removed, and shows the Poincaré plot, the spectrum
    and the main indices. A long recording also gets trends over time, a comparison of day and
    night, and a sliding window to step through. The page needs no other file. On it you can mark
    corrections with the mouse, and download them for --edits.

    \b
    Examples:
      poincare-hrv report morning.txt -o morning.html
      poincare-hrv report holter.atr --span '22:00 to 06:00' -o night.html
    """
    from ..core.notes import worded
    from ..workflows.recording import report_recording

    output = output or Path(f"{file.name}.html")
    with plain_messages():
        notes = report_recording(file, output, **options.keywords(given)).notes
        for note in notes:
            if note.severity != "error" and note.kind != "unused_edits":  # those were warnings
                say(f"Note: {worded(note)}")
    say(f"Wrote {output}")
    exit_if_incomplete(notes)
