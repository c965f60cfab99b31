"""``poincare-hrv demo``."""

from pathlib import Path

import click

from .console import conclude, plain_messages
from .study import study

# A first run compiles each family that it uses, so the demo takes the best-known few.
_FAMILIES = ("time", "ellipse", "asymmetry", "variance_asymmetry", "occurrence", "grid")


@click.command()
@click.option(
    "-o",
    "--output",
    default="demo-report",
    show_default=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder for the results.",
)
@click.option(
    "--seed",
    "--random-state",
    "seed",
    type=int,
    default=0,
    show_default=True,
    help="Random seed for the simulated cohort and the folds.",
)
def demo(output: Path, seed: int) -> None:
    """Run a whole study on simulated recordings."""
    from ..datasets import make_cohort
    from ..workflows import run_study

    click.echo(
        "Simulated data: normal rhythm, heart failure, atrial fibrillation and ectopy.\n"
        "The classifier is XGBoost, and the grid size is chosen by nested cross-validation."
    )
    with plain_messages(study):
        result = run_study(
            make_cohort(20, n_beats=3000, random_state=seed),
            output,
            title="Demo: four simulated rhythms",
            filters=["square"],
            families=_FAMILIES,
            classifier="xgboost",
            params={"screen__alpha": 0.05, "prune__threshold": 0.85},
            search={"grid__n": [10, 30, 100]},
            seed=seed,
            n_jobs=-1,
        )
    conclude(f"\n{result.summary()}", output, result.notes)
