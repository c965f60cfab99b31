"""From a manifest, a folder, a task or recordings to the indices that differ, in one call."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..analysis.comparison.comparison import Comparison, conduct_comparison
from ..analysis.comparison.settings import MEASURING, ComparisonSettings
from ..cohort.checks import StudyWarning
from ..cohort.edits import EditFiles
from ..cohort.event_files import EventSource
from ..cohort.events import Phases
from ..cohort.settings import MeasurementSettings, overruled
from ..cohort.sources import gather_inputs
from ..core.cache import caching
from ..core.notes import failures, warn
from ..core.parameters import check_choice
from ..core.recording import Recording
from ..datasets.tasks import TASKS
from ..extraction.steps import with_species
from ..report.folder import check_folder, staged_folder
from ..report.medians import medians_table
from ..report.methods import methods_paragraph
from ..report.rendering import FIGURE_FORMATS, FigureFiles
from .record import filled_in, settings_text, write_record
from .repeating import repeatable, with_differences
from .study import with_the_tasks

_JOB = "compare"
_FILE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet", ".html")


@repeatable(_JOB, list(ComparisonSettings().keywords()))
def run_comparison(
    source: str | Path | Iterable[Recording | ArrayLike] | None = None,
    output: str | Path | None = None,
    *,
    task: str | None = None,
    labels: Sequence[Any] | None = None,
    subjects: Sequence[Any] | None = None,
    path_column: str | None = None,
    label_column: str | None = None,
    subject_column: str | None = None,
    span: str | tuple[Any, Any] | None = None,
    data_home: str | Path | None = None,
    reading: dict[str, Any] | None = None,
    title: str | None = None,
    figure_format: str = "svg",
    n_jobs: int | None = None,
    progress: bool = True,
    settings: ComparisonSettings | MeasurementSettings | None = None,
    edits: EditFiles | None = None,
    events: EventSource | None = None,
    phases: Phases | None = None,
    skip_unusable: bool = False,
    cache: str | Path | None = None,
    config: str | Path | None = None,
    **keywords: Any,
) -> Comparison:
    """Find the indices that differ between classes or follow a target, and which say the same.

    Parameters
    ----------
    source, task, labels, subjects, path_column, label_column, subject_column, span, data_home, \
reading
        The labelled recordings, as in :func:`gather_inputs`.
    output : path, optional
        The folder for report.html, comparison.csv, the other tables, methods.txt and the figures.
        Earlier results in it are replaced only when all the new ones are ready.
    title : str, optional
        The report's heading.
    figure_format : {"svg", "pdf"}, default="svg"
    n_jobs : int, optional
        Threads to use, or workers under ``joblib.parallel_config``. It never changes the result.
    progress : bool, default=True
        Show progress on standard error when a stage takes long.
    settings : ComparisonSettings or MeasurementSettings, optional
        All the settings at once. They take the place of a task's.
    edits, events, phases, skip_unusable, cache : optional
        Corrections, phases, files to leave out, and a cache; see :func:`gather_inputs`.
    config : path, optional
        The settings.toml of an earlier run. It supplies every argument that is not given.
    **keywords
        Windows, filters, families, ``target``, ``adjust``, ``by``, ``event``, ``agreement``,
        ``search`` and the tests, one by one; see
        :class:`MeasurementSettings` and :class:`ComparisonSettings`. They overrule
        ``settings``.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> from poincare_hrv.datasets import make_cohort
    >>> simulated = make_cohort(10, classes=["nsr", "chf"], n_beats=300)
    >>> result = run_comparison(simulated, families=["time"], resamples=10, progress=False)
    >>> result.design.name, result.test_name
    ('2 independent groups', 'rank-sum')
    """
    check_choice("figure_format", figure_format, FIGURE_FORMATS)
    if getattr(settings, "covariates", ()) and "adjust" not in keywords:
        raise ValueError(
            "A comparison does not use a study's covariates. To adjust for them, name them with "
            "adjust=. To compare without them, pass adjust=[]."
        )
    if isinstance(settings, MeasurementSettings):
        settings = ComparisonSettings(measuring=settings)
    given = overruled(settings, (ComparisonSettings, MeasurementSettings), keywords)
    looks = {"title": title, "figure_format": figure_format}
    if task is not None:
        check_choice("task", task, TASKS)
        suited = {name: value for name, value in TASKS[task].settings.items() if name in MEASURING}
        suited.pop("params", None)  # they are those of the task's classifier
        given = with_the_tasks(given, suited)
        title = title or (None if given.get("target") else TASKS[task].title)
    source = list(source) if isinstance(source, Iterator) else source
    given["preset"], reading = with_species(given.get("preset"), reading, source)
    checked = ComparisonSettings.from_keywords(given)
    if output is not None:
        if Path(output).suffix.lower() in _FILE_SUFFIXES:
            raise ValueError(
                f"A comparison writes several files, so {output} must be a folder, such as "
                f"{Path(output).with_suffix('')}."
            )
        check_folder(Path(output), _JOB)

    taking: dict[str, Any] = {"source": source, "task": task, "data_home": data_home}
    taking |= {"path_column": path_column, "label_column": label_column, "labels": labels}
    taking |= {"subject_column": subject_column, "subjects": subjects, "reading": reading}
    taking |= {"span": span, "events": events, "phases": phases, "edits": edits}
    taking |= {"skip_unusable": skip_unusable}
    with caching(cache):
        inputs = gather_inputs(
            **taking, target=checked.target, by=checked.by, n_jobs=n_jobs, progress=progress
        )
        inputs = with_differences(inputs, config, progress)
        result = conduct_comparison(
            inputs.recordings, checked, inputs.taken, n_jobs, progress, inputs.skipped
        )
    if output is not None:
        used = result.settings
        filled = filled_in([used.measuring, *used.searching().candidates()])
        filled["params"] |= used.measuring.params
        record = taking | used.keywords() | filled | looks
        text = settings_text(_JOB, Path(output), record, inputs.digests)
        _write(result, Path(output), title, figure_format, text)
        warn(failures(result.notes), StudyWarning)
    return result


def _write(
    result: Comparison, folder: Path, title: str | None, figure_format: str, record: str
) -> None:
    from ..report.comparison import render_comparison  # loads matplotlib

    tables = {
        "comparison": result.table,
        "short_list": result.short_list,
        "stability": result.stability,
        "correlations": result.correlations,
        "heart_rate": result.heart_rate,
        "subjects": result.subjects,
        "features": result.features,
        "medians": medians_table(result),
    }
    if result.agreement is not None:
        tables["agreement"] = result.agreement
    if len(result.search):
        # settings.toml has one kind of sequence, and a repeated job must write the same table.
        tables["search"] = result.search.map(lambda v: tuple(v) if isinstance(v, list) else v)
    figures = FigureFiles(figure_format, result.notes)
    page = render_comparison(result, title, figures)
    with staged_folder(folder, _JOB) as staging:
        for name, table in tables.items():
            staging.write_table(f"{name}.csv", table)
        write_record(staging, record, result.left_out)
        staging.write_text("methods.txt", methods_paragraph(result) + "\n")
        staging.write_text("report.html", page)
        staging.write_figures(figures.files)
    result.notes.extend(staging.failed)
