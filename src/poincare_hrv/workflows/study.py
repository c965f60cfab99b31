"""From a manifest, a task or recordings to a folder of results, in one call."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..analysis.study.settings import StudySettings
from ..analysis.study.study import Study, conduct_study
from ..cohort.checks import StudyWarning
from ..cohort.edits import EditFiles
from ..cohort.event_files import EventSource
from ..cohort.events import Phases
from ..cohort.settings import MeasurementSettings, as_dict, overruled
from ..cohort.sources import gather_inputs
from ..core.cache import caching
from ..core.notes import Note, warn, worded
from ..core.parameters import check_choice
from ..core.recording import Recording
from ..datasets.tasks import TASKS
from ..extraction.steps import with_species
from ..models.storage.conversion import why_not_saveable
from ..models.storage.files import save_model
from ..report.folder import check_folder, staged_folder
from ..report.outcome import write_outcome
from ..report.rendering import FIGURE_FORMATS, FigureFiles
from ..report.study_methods import study_methods
from .record import filled_in, settings_text, write_record
from .repeating import repeatable, with_differences


@repeatable("study", [each.name for each in fields(StudySettings) if each.init])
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
    settings: MeasurementSettings | None = None,
    edits: EditFiles | None = None,
    events: EventSource | None = None,
    phases: Phases | None = None,
    skip_unusable: bool = False,
    cache: str | Path | None = None,
    config: str | Path | None = None,
    **keywords: Any,
) -> Study:
    """Filter, extract, screen, prune and classify, cross-validated by subject.

    Parameters
    ----------
    source : path or iterable of Recording
        A manifest (see :func:`read_manifest`), a folder with one subfolder per class, or
        recordings whose ``meta`` has "label" and "subject".
    output : path, optional
        The folder for report.html, metrics.json, the tables as CSV, methods.txt, the figures and
        model.phrv.
        Earlier results in it are replaced only when all the new ones are ready. If the model or a
        figure cannot be written, the rest is, with a warning.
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
    settings : StudySettings or MeasurementSettings, optional
        All the settings at once. They take the place of a task's.
    edits, events, phases, skip_unusable, cache : optional
        Corrections, phases, files to leave out, and a cache; see :func:`gather_inputs`.
    config : path, optional
        The settings.toml of an earlier run. It supplies every argument that is not given.
    **keywords
        Windows, filters, families, classifier, search and folds, one by one; see
        :class:`StudySettings`. They overrule ``settings``.

    Returns
    -------
    Study

    Examples
    --------
    >>> study = run_study(task="age", output="results", classifier="logistic")  # doctest: +SKIP
    >>> study.metrics["subject"]["roc_auc"]  # doctest: +SKIP
    """
    check_choice("figure_format", figure_format, FIGURE_FORMATS)
    given = overruled(settings, (StudySettings, MeasurementSettings), keywords)
    looks = {"title": title, "figure_format": figure_format}
    if task is not None:
        check_choice("task", task, TASKS)
        given = with_the_tasks(given, TASKS[task].settings)
        title = title or (None if given.get("target") else TASKS[task].title)
    source = list(source) if isinstance(source, Iterator) else source
    given["preset"], reading = with_species(given.get("preset"), reading, source)
    checked = StudySettings(**given)
    if output is not None:
        check_folder(Path(output), "study")
        warn(_unsaved_notes(checked), StudyWarning)

    taking: dict[str, Any] = {"source": source, "task": task, "data_home": data_home}
    taking |= {"path_column": path_column, "label_column": label_column, "labels": labels}
    taking |= {"subject_column": subject_column, "subjects": subjects, "reading": reading}
    taking |= {"span": span, "events": events, "phases": phases, "edits": edits}
    taking |= {"skip_unusable": skip_unusable}
    with caching(cache):
        inputs = gather_inputs(**taking, target=checked.target, n_jobs=n_jobs, progress=progress)
        inputs = with_differences(inputs, config, progress)
        study = conduct_study(inputs.recordings, checked, n_jobs, progress, inputs.skipped)
    study.metrics["inputs"] = worded(inputs.taken)
    if output is not None:
        record = settings_text(
            "study", Path(output), taking | _filled(study) | looks, inputs.digests
        )
        failed = write_results(study, Path(output), title, figure_format, inputs.taken, record)
        study.notes.extend(failed)
        warn(failed, StudyWarning)
    return study


def with_the_tasks(given: dict[str, Any], suited: dict[str, Any]) -> dict[str, Any]:
    """Fill in a task's settings. A window in seconds replaces its length and step in beats."""
    search = as_dict("search", given.get("search"))
    in_seconds = given.get("seconds") or "seconds" in search
    replaced = ("beats", "step") if in_seconds or given.get("beats") == "all" else ()
    # A task's parameters are those of its classifier.
    params = {} if "classifier" in given or "classifier" in search else suited.get("params", {})
    kept = {name: value for name, value in suited.items() if name not in replaced}
    return kept | given | {"params": params | as_dict("params", given.get("params"))}


def _filled(study: Study) -> dict[str, Any]:
    """Return the study's settings, with the defaults that it used."""
    settings = study.settings
    filled = filled_in(settings.candidates())
    learner = settings.candidates()[0].learner()
    screen, prune = (learner[step].get_params() for step in ("screen", "prune"))
    usual = {"screen__alpha": screen["alpha"], "prune__threshold": prune["threshold"]}
    usual = {name: value for name, value in usual.items() if name not in settings.search}
    filled["params"] |= usual | dict(settings.params)
    if settings.folds_by is None and settings.cv is None:
        filled["folds"] = study.metrics["data"]["n_folds"]
    return settings.keywords() | filled


def _unsaved_notes(settings: StudySettings) -> list[Note]:
    reasons = (why_not_saveable(c.extraction(), c.learner()) for c in settings.candidates())
    template = (
        "No model.phrv can be written. {reason} The other results are written, and the model is "
        "the returned study's `model`."
    )
    return [Note("unsaveable", template, reason=each) for each in dict.fromkeys(reasons) if each]


def write_results(
    study: Study,
    folder: Path,
    title: str | None,
    figure_format: str = "svg",
    inputs: Sequence[str] = (),
    record: str | None = None,
) -> list[Note]:
    """Write a study's folder, and return a note for a model or figure that could not be written."""
    from ..plot.style import labelled_for  # loads matplotlib
    from ..report.study import render_page

    tables = {
        "features": study.features,
        "screening": study.screening,
        "predictions": study.predictions,
        "stability": study.selection.rename_axis("feature").reset_index(name="share_of_folds"),
        "pruning": study.pruning,
        "reliance": study.reliance,
        "sites": study.sites,
    }
    with staged_folder(folder, "study") as staging:
        for stem, table in tables.items():
            if table is not None:
                staging.write_table(f"{stem}.csv", table)
        write_record(staging, record, study.left_out)
        staging.attempt("model.phrv", partial(save_model, study.model))
        figures = FigureFiles(figure_format, staging.failed)
        with labelled_for(study.recordings):
            staging.write_text("report.html", render_page(study, title, figures, inputs))
        staging.write_text("methods.txt", study_methods(study, inputs) + "\n")
        write_outcome(staging, study.metrics)
        staging.write_figures(figures.files)
        study.metrics["notes"] += worded(staging.failed)
        staging.write_json("metrics.json", study.metrics)
    return staging.failed
