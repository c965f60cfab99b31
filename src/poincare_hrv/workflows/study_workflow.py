"""From a manifest, a task or recordings to a folder of results, in one call."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..core.parameters import check_choice
from ..core.recording import Recording
from ..datasets.tasks import TASKS
from ..models.storage.conversion import why_not_saveable
from ..study.conduct import conduct_study
from ..study.preparation import warn
from ..study.results import Study
from ..study.settings import StudySettings
from .inputs import gather_inputs
from .results_folder import check_writable, write_results


def run_study(
    source: str | Path | Iterable[Recording | ArrayLike] | None = None,
    output: str | Path | None = None,
    *,
    task: str | None = None,
    labels: Sequence[Any] | None = None,
    subjects: Sequence[Any] | None = None,
    title: str | None = None,
    data_home: str | Path | None = None,
    reading: dict[str, Any] | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
    path_column: str | None = None,
    label_column: str | None = None,
    subject_column: str | None = None,
    span: str | tuple[Any, Any] | None = None,
    figure_format: str = "svg",
    **settings: Any,
) -> Study:
    """Filter, extract, screen, prune and classify, cross-validated by subject.

    Parameters
    ----------
    source : path or iterable of Recording
        A manifest (see :func:`read_manifest`), a folder with one subfolder per class, or
        recordings whose ``meta`` has "label" and "subject".
    output : path, optional
        The folder for report.html, metrics.json, the tables as CSV, the figures and model.phrv.
        Earlier results in it are replaced only when all the new ones are ready.
    task : {"age", "chf", "af", "af_episodes", "rhythm"}, optional
        A ready task instead of ``source``; see :func:`datasets.load_task`.
    labels, subjects : sequence, optional
        One value per recording, instead of those in ``meta``. Without any subject, recordings of
        the same name are one subject.
    title : str, optional
        The report's heading.
    data_home : path, optional
        Where a task's databases are.
    reading : dict, optional
        Options of :func:`read_rr` for a manifest's files.
    n_jobs : int, optional
        Threads to use, or workers under ``joblib.parallel_config``. It never changes the result.
    progress : bool, default=True
        Show progress on standard error when a stage takes long.
    path_column, label_column, subject_column, span : optional
        A manifest's columns, and the stretch of each recording to use; see :func:`gather_inputs`.
    figure_format : {"svg", "pdf"}, default="svg"
    **settings
        Windows, filters, families, classifier, search and folds; see :class:`StudySettings`.

    Returns
    -------
    Study

    Examples
    --------
    >>> study = run_study(task="age", output="results", classifier="logistic")  # doctest: +SKIP
    >>> study.metrics["subject"]["roc_auc"]  # doctest: +SKIP
    """
    from ..report.rendering import FIGURE_FORMATS

    check_choice("figure_format", figure_format, FIGURE_FORMATS)
    if task is not None:
        check_choice("task", task, TASKS)
        settings = with_the_tasks(settings, TASKS[task].settings)
        title = title or (None if settings.get("target") else TASKS[task].title)
    checked = StudySettings(**settings)
    unsaved = []
    if output is not None:
        check_writable(Path(output))
        warn(unsaved := _unsaved_notes(checked))

    inputs = gather_inputs(
        source,
        task=task,
        labels=labels,
        subjects=subjects,
        target=checked.target,
        path_column=path_column,
        label_column=label_column,
        subject_column=subject_column,
        span=span,
        data_home=data_home,
        reading=reading,
        progress=progress,
    )
    study = conduct_study(inputs.recordings, checked, n_jobs, progress)
    study.metrics["inputs"] = inputs.taken
    if unsaved:
        study.metrics["notes"] = [*study.metrics["notes"], *_unsaved_notes(study.final_settings)]
    if output is not None:
        write_results(study, Path(output), title, figure_format)
    return study


def with_the_tasks(given: dict[str, Any], suited: dict[str, Any]) -> dict[str, Any]:
    """Fill in a task's settings. A window in seconds replaces its length and step in beats."""
    in_seconds = given.get("seconds") or "seconds" in (given.get("search") or {})
    replaced = ("beats", "step") if in_seconds or given.get("beats") == "all" else ()
    # A task's parameters are those of its classifier.
    own_classifier = "classifier" in given or "classifier" in (given.get("search") or {})
    params = ({} if own_classifier else suited.get("params", {})) | dict(given.get("params") or {})
    kept = {name: value for name, value in suited.items() if name not in replaced}
    return kept | given | {"params": params}


def _unsaved_notes(settings: StudySettings) -> list[str]:
    reasons = (why_not_saveable(c.extraction(), c.learner()) for c in settings.candidates())
    return [
        f"No model.phrv can be written. {reason} The other results are, and the model is the "
        "returned study's `model`."
        for reason in dict.fromkeys(reasons)
        if reason
    ]
