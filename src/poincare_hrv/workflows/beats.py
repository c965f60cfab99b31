"""From files of signals to files of their beats."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..cohort.edits import EditFiles
from ..cohort.exclusions import loss_notes, loss_table, skipped_losses
from ..cohort.intake import LISTED_AS, Intake, announce_once, failure_line
from ..cohort.listing import Entry, Listing
from ..cohort.sources import list_arguments
from ..core.cache import caching
from ..core.notes import Note, some_of
from ..core.parameters import UsageError
from ..extraction.quality import FAILURE, assessed, quality_of
from ..io.output import refuse_to_replace
from ..io.signal_files.recording import describe_ecg, write_beats

_ENDING = ".beats.csv"


def save_beats(
    arguments: Sequence[str],
    output: Path | None,
    reading: dict[str, Any],
    show: Callable[[Note], None],
    *,
    edits: EditFiles | None = None,
    skip_unusable: bool | None = False,
    cache: Path | None = None,
    n_jobs: int | None = None,
) -> None:
    """Write the beats of every usable file, and then raise if any was not.

    For one file, ``output`` is a file. For several it is a folder, which gets their subfolders.
    """
    intake = Intake(
        reading | {"ecg": not reading.get("ppg")}, edits=edits, n_jobs=n_jobs, progress=True
    )
    found = list_arguments(arguments, None, intake)
    paths = list(dict.fromkeys(entry.path for entry in found.entries))
    paths = [path for path in paths if not path.name.endswith(_ENDING)] or paths
    is_one = len(arguments) == 1 and paths == [Path(arguments[0])]
    if output is not None and not is_one and output.suffix.lower() in (".csv", ".txt"):
        raise UsageError(f"Several files need a folder, such as {output.with_suffix('')}.")
    listing = Listing(Path(os.devnull), [Entry(path) for path in paths])
    failed, skipped = [], []
    with caching(cache):
        for recording in intake.recordings(listing):
            recording = assessed(recording) if skip_unusable else recording
            meta = recording.meta
            if skip_unusable and quality_of(recording).verdict == "unusable":
                skipped.append(recording)
            elif FAILURE in meta and is_one:
                raise ValueError(failure_line(recording, listing))
            elif FAILURE in meta:
                failed.append(meta["path"])
                show(failure_line(recording, listing))
            else:
                target = (output or Path()) / (meta[LISTED_AS] + _ENDING)
                if is_one and output is not None and not output.is_dir():
                    target = output
                elif not is_one:
                    target.parent.mkdir(parents=True, exist_ok=True)
                announce_once([recording], but=() if is_one else ["signal_lost"])
                refuse_to_replace(target, intake.tables(listing))
                write_beats(recording, target)
                template = "{found}\nWrote {target}"
                found_in = describe_ecg(recording)
                show(Note("wrote", template, severity="info", found=found_in, target=target))
    for note in (*intake.notes(), *loss_notes(loss_table(skipped_losses(skipped)))):
        show(note)
    if len(failed) + len(skipped) == len(paths):
        raise ValueError("No file could be used, so nothing was written.")
    if failed:
        raise ValueError(
            f"{len(failed)} of {len(paths)} files could not be used ({some_of(failed, 3)}); the "
            "others were written."
        )
