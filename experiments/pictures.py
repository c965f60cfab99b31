"""Draw the methods for the manual, from simulated recordings: python -m experiments.pictures"""

from itertools import pairwise

import numpy as np

from poincare_hrv import (
    AdaptiveFilter,
    AnnotationFilter,
    EDBSCANFilter,
    OccurrenceIndices,
    QuotientFilter,
    Recording,
    SquareFilter,
    make_windows,
    plot,
)
from poincare_hrv.datasets import make_cohort

from .common import new_figure, save

FOLDER = "docs/pictures"
LIMITS = (300, 1500)
TITLES = {"nsr": "Normal rhythm", "ectopy": "Ectopic beats", "af": "Atrial fibrillation"}


def simulated(label: str, n_beats: int = 900, fs: float = 500) -> Recording:
    return make_cohort(1, classes=[label], n_beats=n_beats, fs=fs, random_state=3)[0]


def construction() -> None:
    """Six intervals, and the five points that they make."""
    rr = np.array([800, 840, 860, 560, 1120, 820])
    figure = new_figure(9, 3.8, "From intervals to points")
    series, points = figure.subplots(1, 2, width_ratios=[3, 2.2])
    series.plot(np.arange(1, len(rr) + 1), rr, "o-")
    series.set(xlabel="Number of the interval", ylabel="RR (ms)", ylim=(500, 1200))
    points.plot(rr[:-1], rr[1:], "o")
    points.axline((800, 800), slope=1, color="0.6", linewidth=0.8)
    points.set(xlabel="RR (ms)", ylabel="Next RR (ms)", xlim=(500, 1250), ylim=(500, 1250))
    points.set_aspect("equal")
    for number, point in enumerate(pairwise(rr), start=1):
        offset = (-28, 0) if number == 1 else (-10, 7)
        points.annotate(f"{number}, {number + 1}", point, offset, textcoords="offset points")
    save(figure, FOLDER, "construction")


def rhythms() -> None:
    figure = new_figure(10, 3.7, "Simulated recordings")
    for ax, (label, title) in zip(figure.subplots(1, 3), TITLES.items(), strict=True):
        plot.poincare(simulated(label), limits=LIMITS, ax=ax).set_title(title)
    save(figure, FOLDER, "rhythms")


def filters() -> None:
    original = simulated("ectopy")
    rr = original.rr.copy()
    rr[[200, 500, 700]] = [2150, 2250, 240]
    recording = Recording(rr, original.flags)
    kept = {
        "Annotation": AnnotationFilter().transform(make_windows(recording, flags=True).X),
        "Square": SquareFilter().transform([rr]),
        "Quotient": QuotientFilter().transform([rr]),
        "Adaptive": AdaptiveFilter().transform([rr]),
    }
    figure = new_figure(8.5, 8.5, "A simulated recording with ectopic beats and three artefacts")
    for ax, (name, filtered) in zip(figure.subplots(2, 2).flat, kept.items(), strict=True):
        plot.poincare(rr, filtered[0], limits=(100, 2400), ax=ax).set_title(f"{name} filter")
    save(figure, FOLDER, "filters")


def clusters() -> None:
    recording = simulated("ectopy")
    figure = new_figure(9, 5, "A simulated recording with ectopic beats")
    left, right = figure.subplots(1, 2)
    plot.clusters(recording, limits=LIMITS, ax=left).set_title("Clusters")
    kept = EDBSCANFilter().transform([recording])[0]
    plot.poincare(recording, kept, limits=LIMITS, ax=right).set_title("EDBSCAN filter")
    save(figure, FOLDER, "clusters")


def grid() -> None:
    kept = AdaptiveFilter().transform([simulated("young", 300, fs=250)])[0]
    figure = new_figure(11, 3.3, "Five simulated minutes on three grids")
    for ax, n in zip(figure.subplots(1, 3), (5, 20, 100), strict=True):
        plot.gridded(kept, n, ax=ax)
    save(figure, FOLDER, "grid")


def occurrence() -> None:
    figure = new_figure(10, 4.4, "Co-occurrence matrices of simulated recordings at 128 Hz, in %")
    family = OccurrenceIndices().set_output(transform="pandas")
    for ax, (label, title) in zip(figure.subplots(1, 3), TITLES.items(), strict=True):
        found = 100 * family.transform([simulated(label, fs=128)]).iloc[0]
        matrix = np.array([[found[f"com_{first}{then}"] for then in "uod"] for first in "uod"])
        ax.imshow(matrix, cmap="Blues", vmin=0, vmax=60)
        for (row, column), share in np.ndenumerate(matrix):
            ax.text(column, row, f"{share:.0f}", ha="center", va="center")
        ax.set_xticks(range(3), "UOD")
        ax.set_yticks(range(3), "UOD")
        overall = ", ".join(f"{side.upper()} {found[f'gom_{side}']:.0f}" for side in "uod")
        ax.set(xlabel="Next point", ylabel="This point", title=f"{title}\nAll points: {overall}")
    save(figure, FOLDER, "occurrence")


def generalized() -> None:
    figure = new_figure(11, 7.2, "Simulated normal rhythm (top) and atrial fibrillation (bottom)")
    for axes, label in zip(figure.subplots(2, 3), ("nsr", "af"), strict=True):
        recording = simulated(label, 1200)
        plot.generalized(recording, 1, ax=axes[0])
        plot.generalized(recording, 10, ax=axes[1])
        plot.generalized_map(recording, 30, ax=axes[2])
    save(figure, FOLDER, "generalized")


def main() -> None:
    for draw in (construction, rhythms, filters, clusters, grid, occurrence, generalized):
        draw()


if __name__ == "__main__":
    main()
