"""How often a model's windows get a caution, and whom its fingerprints recognise.

Usage: python -m experiments.cautions

Cautions should be rare on people of the training databases whom the model never saw, and the rule
on input that is unlike them. Each recording gives up to 40 evenly spaced windows.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from poincare_hrv import Model, Recording
from poincare_hrv.analysis.study.learner import Labelled, fit_learner
from poincare_hrv.analysis.study.settings import StudySettings
from poincare_hrv.datasets import load_physionet, load_task
from poincare_hrv.models.cautions import Traits
from poincare_hrv.models.fingerprints import Fingerprints
from poincare_hrv.models.model import build_model
from poincare_hrv.preprocessing.resolution import at_resolution

from .common import show

TASKS = {"age": (300, 250), "chf": (1000, 128)}  # beats, Hz
WINDOWS, FOLDS, DRAWS = 40, 5, 20


class Windowed:
    """A task's windows, measured once, of which any part can train a model."""

    def __init__(self, task: str) -> None:
        beats, self.fs = TASKS[task]
        self.settings = StudySettings(beats=beats)
        self.extraction = self.settings.extraction()
        whole = [at_resolution(each, self.fs) for each in load_task(task)]
        self.recordings = [thinned(each, beats) for each in whole]
        index = self.extraction.locate(self.recordings)
        with_traits = replace(self.extraction, families=(*self.extraction.families, Traits()))
        self.table = index.join(with_traits.compute(self.recordings, index))
        self.people = index["recording_number"].to_numpy()
        self.y, self.classes = pd.factorize(index["label"], sort=True)

    def model(self, rows: np.ndarray) -> Model:
        table, y, people = self.table.iloc[rows], self.y[rows], self.people[rows]
        data = Labelled(table[self.extraction.columns], y, people)
        learner = fit_learner(self.settings.learner(), data, 0)
        parts = (self.extraction, learner, list(self.classes), [])
        return build_model(
            *parts, recordings=self.recordings, windows=table, y=y, subjects=people,
            resolution=self.fs,
        )  # fmt: skip

    def cautioned(self, rows: np.ndarray) -> np.ndarray:
        """Train on these rows, and mark the cautioned ones among all other people's windows."""
        others = self.table[~np.isin(self.people, self.people[rows])]
        return np.any(list(self.model(rows).profile.objections(others, ()).values()), axis=0)


def thinned(recording: Recording, beats: int) -> Recording:
    windows = recording.rr[: len(recording) // beats * beats].reshape(-1, beats)
    chosen = np.unique(np.linspace(0, len(windows) - 1, WINDOWS).astype(int))
    return Recording(windows[chosen].ravel(), name=recording.name, meta=recording.meta)


def held_out(data: Windowed, rng: np.random.Generator) -> dict[str, str]:
    folds = []
    for fold in range(FOLDS):
        model = data.model(np.flatnonzero(data.people % FOLDS != fold))
        folds.append(model.predict(data.recordings[fold::FOLDS])["caution"].notna())
    row = {"held-out people": f"{100 * np.concatenate(folds).mean():.1f}"}
    for size, one_window in ((10, False), (5, False), (3, False), (10, True), (3, True)):
        shares = []
        for _ in range(DRAWS):
            members = [np.unique(data.people[data.y == label]) for label in (0, 1)]
            chosen = np.concatenate([rng.choice(each, size, replace=False) for each in members])
            rows = [np.flatnonzero(data.people == person) for person in chosen]
            rows = [rng.choice(each, 1) if one_window else each for each in rows]
            shares.append(100 * data.cautioned(np.concatenate(rows)).mean())
        name = f"study of {size} a class" + ", one window each" * one_window
        row[name] = f"{np.mean(shares):.1f} (worst {max(shares):.1f})"
    return row


def unlike(data: Windowed, af: list[np.ndarray], rng: np.random.Generator) -> dict[str, str]:
    beats = data.extraction.beats
    own = [each.rr[:beats] for each in data.recordings]
    time = np.arange(beats)

    def scaled(factor: float) -> list[np.ndarray]:
        """Rounded to the model's samples, or the scaled lattice alone would give it away."""
        return [np.round(rr * factor * data.fs / 1000) * 1000 / data.fs for rr in own]

    inputs = {
        "constant": [np.full(beats, rr) for rr in (600, 800, 1000)],
        "sawtooth": [700 + time % n * size / n for n in (5, 20, 50) for size in (50, 200, 400)],
        "sine": [900 + size * np.sin(time * 6.28 / n) for n in (4.3, 30) for size in (20, 100)],
        "4 intervals left": [np.where(time < 4, rr, 5000) for rr in own],
        "at 100 Hz": [at_resolution(Recording(rr), 100) for rr in own],
        "shuffled": [rng.permutation(rr) for rr in own],
        "halved": scaled(0.5),
        "times 1.5": scaled(1.5),
        "AF (afdb)": [rr[:beats] for rr in af],
    }
    model = data.model(np.arange(len(data.table)))
    return {
        name: f"{100 * model.predict(series)['caution'].notna().mean():.0f}"
        for name, series in inputs.items()
    }


def recognised(rng: np.random.Generator) -> pd.DataFrame:
    """Take the fingerprints of two databases, and look for copies and for other people."""
    training = [*load_task("age"), *load_task("chf")]
    fingerprints = Fingerprints.of(training)

    def excerpts(beats: int) -> list[Recording]:
        starts = [rng.integers(len(each) - beats) for each in training]
        return [Recording(r.rr[a : a + beats]) for r, a in zip(training, starts, strict=True)]

    inputs = {
        "whole, in whole ms": [Recording(each.rr.round()) for each in training],
        "whole, at 100 Hz": [at_resolution(each, 100) for each in training],
        **{f"{beats} beats of it": excerpts(beats) for beats in (300, 1000, 3000)},
        "300 beats at 100 Hz": [at_resolution(each, 100) for each in excerpts(300)],
        "other people": [r for name in ("mitdb", "svdb", "nsrdb") for r in load_physionet(name)],
    }
    found = {name: fingerprints.recognise(series) for name, series in inputs.items()}
    return pd.DataFrame({name: {"recognised": sum(v), "of": len(v)} for name, v in found.items()}).T


def main() -> None:
    rng = np.random.default_rng(0)
    af = [
        each.rr[start:stop]
        for each in load_physionet("afdb")
        for start, stop, label in each.meta["rhythms"]
        if label == "AFIB" and stop - start > 1000
    ]
    columns = {}
    for task in TASKS:
        data = Windowed(task)
        columns[task] = held_out(data, rng) | unlike(data, af, rng)
    show("Windows with a caution, in %", pd.DataFrame(columns))
    show("Fingerprints of the age and heart failure tasks", recognised(rng))


if __name__ == "__main__":
    main()
