"""The report of a model on other people's data: one self-contained page."""

from collections.abc import Sequence

import numpy as np

from ..analysis.evaluation import Evaluation
from ..analysis.metrics import N_RESAMPLES
from .outcome import outcome_pictures, positive_of
from .rendering import FigureFiles, render
from .study import error_pictures
from .study_methods import evaluation_methods

_LEVELS = ("subject", "window")


def render_evaluation(
    evaluation: Evaluation, title: str | None, figures: FigureFiles, inputs: Sequence[str] = ()
) -> str:
    """Return the page, and keep its figures. Every text from the user or the model is escaped."""
    model, metrics = evaluation.model, evaluation.metrics
    scored = evaluation.predictions.dropna(subset="predicted")
    present, pictures = metrics["classes_present"], {}
    if present == model.classes:
        pictures = error_pictures(scored, present, model.target, figures, positive_of(metrics))
        pictures |= outcome_pictures(scored, metrics, figures)
    # The confusion table has a row for each class that occurs, and these lead its columns.
    order = np.argsort([label not in present for label in model.classes], kind="stable")
    return render(
        "evaluation.html",
        title=title or f"{model.target or ' or '.join(model.classes)}: external validation",
        model=model,
        metrics=metrics,
        failed=figures.notes,
        left_out=evaluation.left_out,
        n_unscored=evaluation.n_unscored,
        present=present,
        pictures=pictures,
        methods=evaluation_methods(evaluation, inputs),
        n_resamples=N_RESAMPLES,
        called=[model.classes[number] for number in order],
        confusion={
            level: np.array(metrics[level]["confusion"])[np.ix_(order[: len(present)], order)]
            for level in (_LEVELS if present else ())
        },
        sizes=scored.groupby("label")["subject"].agg(["nunique", "size"]).to_dict("index"),
    )
