"""``poincare-hrv predict``."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from . import options
from .console import plain_messages, say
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
    help="What a row stands for.",
)
@click.option(
    "--explain",
    is_flag=True,
    help="Add the indices that drove each call, with their values and the classes' ranges.",
)
@click.option(
    "--episodes",
    is_flag=True,
    help="One row per episode, with onset, end and burden; every beat gets a call.",
)
@options.input_options
@options.ecg_option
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
    """Classify RR files with a study's model.

    MODEL is a study's model.phrv, which brings its own windows, filters and families. FILE is a
    file, a folder, a glob or a manifest. The column `caution` says where the input is unlike the
    training data. The output is for research, not for diagnosis.

    \b
    Example:
      poincare-hrv predict results/model.phrv new/*.txt --per recording
    """
    if episodes and (explain or per == "recording"):
        raise click.UsageError("--episodes goes with neither --explain nor --per recording.")
    from ..models.storage.files import load_model
    from .streaming import tabulate_files

    with plain_messages(), workers(jobs, scheduler) as n_jobs:
        model = load_model(model_file)
        for note in model.notes:
            say(f"From the model's study: {note}")
        if model.profile is None:
            say(
                "This model was saved by release 0.1.0, so it cannot tell whether a recording is "
                "like its training data. Run the study again for one that can."
            )
        cautioned: list[bool] = []
        method: Any = model.predict if per == "window" else model.predict_recordings
        method = partial(method, explain=explain)
        if episodes:
            if not model.classes:
                raise click.UsageError(
                    f"--episodes needs classes; this model gives {model.target}."
                )
            method, per = model.predict_episodes, "episode"

        def classify(recordings: Any) -> Any:
            table = method(recordings, n_jobs=n_jobs)
            cautioned.extend(table["caution"].notna())
            return table

        try:
            reading, keep_short = options.pop_reading(given), episodes or model.profile is not None
            tabulate_files(
                files, reading, model.extraction, classify, output, keep_short=keep_short, **given
            )
        finally:
            if any(cautioned):
                say(
                    f"Unlike the training data: {sum(cautioned)} of {len(cautioned)} {per}s. Do "
                    "not trust their calls; the column `caution` says why."
                )
