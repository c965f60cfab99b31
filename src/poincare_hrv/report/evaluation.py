"""The report of a model on other people's data: one self-contained page."""

from typing import Any

import numpy as np

from ..analysis.evaluation import Evaluation
from ..analysis.metrics import N_RESAMPLES
from ..plot.style import literal
from .rendering import FigureFiles, drawn_classes, new_axes, render
from .study import error_pictures

_LEVELS = ("subject", "window")


def render_evaluation(evaluation: Evaluation, title: str | None, figures: FigureFiles) -> str:
    """Return the page, and keep its figures. Every text from the user or the model is escaped."""
    model, metrics = evaluation.model, evaluation.metrics
    scored = evaluation.predictions.dropna(subset="predicted")
    present, pictures = metrics["classes_present"], {}
    if present == model.classes:
        pictures = error_pictures(scored, present, model.target, figures)
        if present:
            pictures["calibration"] = figures.draw(
                "calibration", _calibration, metrics["calibration"]
            )
    # The confusion table has a row for each class that occurs, and these lead its columns.
    order = np.argsort([label not in present for label in model.classes], kind="stable")
    return render(
        "evaluation.html",
        title=title or f"{model.target or ' or '.join(model.classes)}: an outside test",
        model=model,
        metrics=metrics,
        failed=figures.notes,
        n_unscored=evaluation.n_unscored,
        present=present,
        pictures=pictures,
        n_resamples=N_RESAMPLES,
        called=[model.classes[number] for number in order],
        confusion={
            level: np.array(metrics[level]["confusion"])[np.ix_(order[: len(present)], order)]
            for level in (_LEVELS if present else ())
        },
        sizes=scored.groupby("label")["subject"].agg(["nunique", "size"]).to_dict("index"),
    )


def _calibration(calibration: dict[str, Any]) -> Any:
    """Draw the calibration curve of each class."""
    ax, curves = new_axes(4, 3.8), calibration["curves"]
    ax.plot([0, 1], [0, 1], color="0.75", linestyle=":")
    lines, names = [], []
    for label, colour in drawn_classes(curves):
        curve = curves[label]
        points = curve["predicted"], curve["observed"]
        lines += ax.plot(*points, color=colour, linewidth=1)
        ax.scatter(*points, 4 + 300 * np.array(curve["weight"]), colour, alpha=0.7, lw=0)
        names.append(literal(label))
    ax.legend(lines, names, loc="best", frameon=False)
    ax.set(xlabel="Probability given", ylabel="Share in which it was true", aspect="equal")
    return ax
