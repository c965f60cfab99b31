"""The views of results in a notebook: a short text, its warnings, and a first plot or table."""

from functools import singledispatch
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..analysis.comparison.comparison import Comparison
from ..analysis.evaluation import Evaluation
from ..analysis.study.study import Study
from ..core.recording import Recording
from ..models.model import Model
from ..plot import poincare, tachogram
from .comparison import draw_effects, has_common_scale
from .designs import draw_values
from .outcome import positive_of
from .rendering import FigureFiles, render
from .study import draw_agreement, draw_roc

_ROWS_SHOWN = 10


@singledispatch
def view(result: Any) -> str:
    """Return a piece of HTML that needs no other file."""
    raise TypeError(f"There is no view of a {type(result).__name__}.")


@view.register
def _of_recording(recording: Recording) -> str:
    if pd.isna(recording.rr[1:] - recording.rr[:-1]).all():  # there is no point to draw
        return _html(recording)
    figure = Figure(figsize=(9, 3), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[2, 1])
    tachogram(recording, ax=left)
    return _html(recording, "Tachogram and Poincaré plot", poincare(recording, ax=right))


@view.register
def _of_model(model: Model) -> str:
    described = model.extraction.describe()[["unit", "meaning"]]
    return _html(model, table=described.reindex(model.features, fill_value=""))


@view.register(Study)
@view.register(Evaluation)
def _of_scores(result: Study | Evaluation) -> str:
    model, scored = result.model, result.predictions.dropna(subset="predicted")
    if model.target:
        return _html(
            result, "Predictions per subject", draw_agreement(scored, model.target, "subject")
        )
    if scored["label"].nunique() < len(model.classes):
        return _html(result)
    return _html(
        result,
        "ROC curve per subject",
        draw_roc(scored, model.classes, "subject", positive_of(result.metrics)),
    )


@view.register
def _of_comparison(result: Comparison) -> str:
    best = result.short_list[:_ROWS_SHOWN].dropna(subset="effect_low")
    if has_common_scale(result, best):
        return _html(result, "Effect sizes", draw_effects(result, best))
    name = result.overall["feature"].iloc[0]
    return _html(result, f"Values of {name}", draw_values(result, result.tested_values[name]))


def _html(result: Any, title: str = "", ax: Any = None, table: pd.DataFrame | None = None) -> str:
    notes = getattr(result, "notes", ())
    return render(
        "notebook.html",
        text=repr(result),
        warnings=[note for note in notes if getattr(note, "severity", "warning") != "info"],
        title=title,
        picture=None if ax is None else FigureFiles().add(title, ax),
        table=None
        if table is None
        else table.rename_axis(None).to_html(max_rows=_ROWS_SHOWN, border=0),
    )
