"""From a saved model and other labelled data to a folder of results, in one call."""

from collections.abc import Iterable
from inspect import signature
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..analysis.evaluation import Evaluation, conduct_evaluation
from ..analysis.outcome import chosen_positive
from ..cohort.checks import StudyWarning
from ..cohort.sources import gather_inputs
from ..core.cache import caching
from ..core.notes import Message, Option, warn, worded
from ..core.parameters import check_choice, check_seed
from ..core.recording import Recording
from ..extraction.limits import check_max_removed
from ..io.files import digest_of
from ..io.output import encodable
from ..models.model import Model
from ..models.storage.files import load_model, model_file
from ..report.folder import check_folder, staged_folder
from ..report.outcome import write_outcome
from ..report.rendering import FIGURE_FORMATS, FigureFiles
from ..report.study_methods import evaluation_methods
from .record import settings_text, write_record
from .repeating import repeatable, with_differences

_INPUTS = {
    name: parameter.default
    for name, parameter in signature(gather_inputs).parameters.items()
    if name not in ("source", "target", "by", "cache", "n_jobs", "progress")
}


@repeatable("evaluate", _INPUTS)
def evaluate_model(
    model: Model | str | Path | None = None,
    source: str | Path | Iterable[Recording | ArrayLike] | None = None,
    output: str | Path | None = None,
    *,
    target: str | None = None,
    positive: str | None = None,
    prevalence: float | None = None,
    title: str | None = None,
    figure_format: str = "svg",
    seed: int = 0,
    random_state: Any = None,
    n_jobs: int | None = None,
    progress: bool = True,
    max_removed: float | None = None,
    cache: str | Path | None = None,
    config: str | Path | None = None,
    **inputs: Any,
) -> Evaluation:
    """Test a fitted model on labelled recordings of people whom it has not seen.

    Parameters
    ----------
    model : Model or path
        A study's model, its model.phrv, or "builtin:af".
    source : path or iterable of Recording
        As in :func:`run_study`. It may lack some of the model's classes, but not have others.
    output : path, optional
        The folder for report.html, metrics.json, the tables, methods.txt and the figures.
    target : str, optional
        For a continuous target, the column with the true values, if not named as in the study.
    positive : str, optional
        The class to be found. The default is the study's, or of two classes the one that is not
        named like a control, or else the smaller.
    prevalence : float in (0, 1), optional
        How common it is where the model will be used. The default is its share of these subjects.
    title : str, optional
        The report's heading.
    figure_format : {"svg", "pdf"}, default="svg"
    seed, random_state : int, default=0
        Fixes the bootstrap and the baseline's folds.
    n_jobs : int, optional
        Threads to use. It never changes the result.
    progress : bool, default=True
        Show progress, and what was taken from the source, on standard error.
    max_removed, cache, config : optional
        As in :func:`run_study`.
    **inputs
        ``task``, ``labels``, ``subjects``, ``span`` and the rest of :func:`gather_inputs`.

    Returns
    -------
    Evaluation

    Raises
    ------
    ValueError
        If the model was trained on one of the recordings, or on a stretch of it.

    Examples
    --------
    >>> from poincare_hrv import run_study
    >>> from poincare_hrv.datasets import make_cohort
    >>> ours, theirs = (make_cohort(4, classes=("nsr", "af"), random_state=n) for n in (0, 1))
    >>> model = run_study(ours, families=["time"], progress=False).model
    >>> evaluate_model(model, theirs, progress=False).metrics["subject"]["roc_auc"]
    1.0
    """
    check_choice("figure_format", figure_format, FIGURE_FORMATS)
    seed = check_seed(seed, random_state)
    if output is not None:
        check_folder(Path(output), "evaluate")
    if model is None:
        raise ValueError("Give a model: a study's model.phrv, or in Python its `model`.")
    check_max_removed(max_removed)
    record = {"model": model, "source": source, **_INPUTS, **inputs, "target": target}
    record |= {"positive": positive, "prevalence": prevalence, "max_removed": max_removed}
    record |= {"seed": seed, "title": title, "figure_format": figure_format}
    fitted = model if isinstance(model, Model) else load_model(model)
    if fitted.classes and target:
        template = "The model predicts classes. Name their column with {}."
        raise ValueError(Message(template, Option("label_column")))
    if not fitted.classes:
        target = target or inputs.pop("label_column", None) or fitted.target
    positive = fitted.positive if positive is None else positive
    chosen_positive(fitted.classes, positive, prevalence)  # refuses wrong ones before any reading
    with caching(cache):
        gathered = gather_inputs(source, target=target, n_jobs=n_jobs, progress=progress, **inputs)
        if not isinstance(model, Model):
            gathered.digests[encodable(Path(model).name)] = digest_of(model_file(model))
        gathered = with_differences(gathered, config, progress)
        evaluation = conduct_evaluation(
            fitted,
            gathered.recordings,
            seed,
            n_jobs,
            positive,
            prevalence,
            max_removed,
            gathered.skipped,
        )
    evaluation.metrics["inputs"] = worded(gathered.taken)
    if output is not None:
        from ..report.evaluation import render_evaluation  # loads matplotlib

        with staged_folder(Path(output), "evaluate") as staging:
            figures = FigureFiles(figure_format, staging.failed)
            staging.write_table("predictions.csv", evaluation.predictions)
            text = settings_text("evaluate", Path(output), record, gathered.digests)
            write_record(staging, text, evaluation.left_out)
            staging.write_text(
                "report.html", render_evaluation(evaluation, title, figures, gathered.taken)
            )
            staging.write_text("methods.txt", evaluation_methods(evaluation, gathered.taken) + "\n")
            write_outcome(staging, evaluation.metrics)
            staging.write_figures(figures.files)
            evaluation.metrics["notes"] += worded(staging.failed)
            staging.write_json("metrics.json", evaluation.metrics)
        evaluation.notes.extend(staging.failed)
        warn(staging.failed, StudyWarning)
    return evaluation
