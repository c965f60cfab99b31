"""A study's folder of results."""

from pathlib import Path

from ..models.storage.conversion import why_not_saveable
from ..models.storage.files import save_model
from ..study.results import Study
from .staging import check_folder, staged_folder


def check_writable(folder: Path) -> None:
    """Say now, not after the work, if a study's results cannot go into ``folder``."""
    check_folder(folder, "study")


def write_results(
    study: Study, folder: Path, title: str | None, figure_format: str = "svg"
) -> None:
    """Write every file aside, then move them all in. Other files in the folder are left alone."""
    from ..report.page import render_page  # loads matplotlib
    from ..report.rendering import FigureFiles

    tables = {
        "features": study.features,
        "screening": study.screening,
        "predictions": study.predictions,
        "stability": study.selection.rename_axis("feature").reset_index(name="share_of_folds"),
        "pruning": study.pruning,
        "reliance": study.reliance,
    }
    figures = FigureFiles(figure_format)
    with staged_folder(folder, "study") as staging:
        for stem, table in tables.items():
            if table is not None:
                staging.write_table(f"{stem}.csv", table)
        if not why_not_saveable(study.model.extraction, study.model.learner):
            save_model(study.model, staging.path("model.phrv"))
        staging.write_json("metrics.json", study.metrics)
        staging.write_text("report.html", render_page(study, title, figures))
        staging.write_files(figures.files)
