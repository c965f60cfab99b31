"""The built-in detector of atrial fibrillation: train it, and score it beat by beat.

Usage: python -m experiments.af_episodes

It writes experiments-output/af.phrv, which ships as src/poincare_hrv/models/builtin/af.phrv. The
first table is cross-validated by subject within the databases of the task af_episodes. The others
are of afdb, mitdb and healthy children, on whom nothing was trained. The children are read from the
folder "ages" in $POINCARE_HRV_STUDIES, and skipped without it.
"""

import os
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from poincare_hrv import (
    Model,
    Recording,
    StudySettings,
    StudyWarning,
    load_model,
    run_study,
    save_model,
)
from poincare_hrv.analysis.folds import subject_splits
from poincare_hrv.analysis.study.cross_validation import Validator, for_training
from poincare_hrv.analysis.study.learner import Labelled, fit_learner
from poincare_hrv.cohort.features import checked_cohort
from poincare_hrv.datasets import load_physionet, load_task
from poincare_hrv.datasets.simulation import distorted_copy, with_detector_errors
from poincare_hrv.datasets.tasks import TASKS, with_af_episodes

from .af_detection import share_with_interval
from .common import OUTPUT, show

TASK = "af_episodes"
EXCERPTS_PER_RECORDING = 20
HEALTHY = ("fantasia", "nsrdb", "nsr2db")
#: Seconds. A shorter run of fibrillation is not counted among the episodes to be found.
SHORTEST_EPISODE = 30
#: A rhythm, or a subject's fibrillation, is scored by itself if it has this many beats.
FEWEST_BEATS = 500
AGES = {"under 1": 0, "1 to 5": 1, "6 to 11": 6, "12 to 17": 12, "adults": 18}
NOTES = [
    "It is a research tool that sees only the timing of beats, so an episode is not a diagnosis. "
    "The manual's pages on atrial fibrillation give its training data, scores and known failures."
]


def trained() -> Model:
    """Return the task's model as it ships: without the marks of stretches, which take 3 MB."""
    model = run_study(task=TASK, n_jobs=-1).model
    digests_only = replace(model.fingerprints, marks=model.fingerprints.marks[:0])
    return replace(model, fingerprints=digests_only, notes=NOTES, species="human")


def truth_of(recording: Recording) -> np.ndarray:
    """Return 1 for each interval in AF, 0 for one outside, and NaN for a gap or no label."""
    truth = np.full(len(recording), np.nan)
    for start, stop, label in recording.meta["episodes"]:
        truth[start:stop] = label == "AF"
    return np.where(np.isnan(recording.rr), np.nan, truth)


def runs(marked: np.ndarray) -> list[slice]:
    """Return the stretches in which ``marked`` is true."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return [slice(*pair) for pair in edges.reshape(-1, 2)]


def called_af(episodes: pd.DataFrame) -> np.ndarray:
    """Mark the intervals of one recording that lie in its episodes of AF."""
    return np.repeat(episodes["predicted"] == "AF", episodes["stop"] - episodes["start"]).to_numpy()


def tally(recording: Recording, episodes: pd.DataFrame) -> dict[str, object]:
    """Count the right and wrong beats and episodes of one recording."""
    called, truth = called_af(episodes), truth_of(recording)
    known = ~np.isnan(truth)
    called, is_af, seconds = called[known], truth[known] == 1, recording.rr[known] / 1000
    to_find = [each for each in runs(is_af) if seconds[each].sum() >= SHORTEST_EPISODE]
    return {
        "subject": recording.meta["subject"],
        "hits": (called & is_af).sum(),
        "af": is_af.sum(),
        "passes": (~called & ~is_af).sum(),
        "other": (~is_af).sum(),
        "burden_error": 100 * abs(seconds[called].sum() - seconds[is_af].sum()) / seconds.sum(),
        "false_episodes": sum(not is_af[each].any() for each in runs(called)),
        "found": sum(called[each].any() for each in to_find),
        "to_find": len(to_find),
        "days": seconds.sum() / 86400,
    }


def tallies(model: Model, recordings: list[Recording]) -> list[dict[str, object]]:
    """Return the tally of each recording."""
    found = model.predict_episodes(recordings, n_jobs=-1).groupby("recording_number")
    return [tally(recordings[number], episodes) for number, episodes in found]


def summary(name: str, rows: list[dict[str, object]]) -> dict[str, str]:
    """Return one row of a table. Excerpts and copies have no burden or episodes to speak of."""
    table = pd.DataFrame(rows)
    row = {"Sp": share_with_interval(table["passes"], table["other"], table["subject"])}
    if table["af"].sum():
        row["Se"] = share_with_interval(table["hits"], table["af"], table["subject"])
    if "," not in name:
        subjects = table.groupby("subject")[["hits", "af"]].sum().query(f"af >= {FEWEST_BEATS}")
        if len(subjects):
            row["lowest Se of a subject"] = f"{100 * (subjects['hits'] / subjects['af']).min():.1f}"
        errors = table["burden_error"]
        row["burden error, mean / median"] = f"{errors.mean():.2f} / {errors.median():.2f}"
        row["false episodes a day"] = f"{table['false_episodes'].sum() / table['days'].sum():.2f}"
        row["episodes found"] = f"{table['found'].sum()} of {table['to_find'].sum()}"
    return row


def excerpts(recording: Recording, seconds: float, errors: float = 0) -> Iterator[Recording]:
    """Yield evenly spaced excerpts of one rhythm, with simulated detector errors if asked."""
    truth, rng = truth_of(recording), np.random.default_rng(len(recording))
    for start in np.linspace(0, len(recording) - 200, EXCERPTS_PER_RECORDING).astype(int):
        stop = np.searchsorted(recording.time, recording.time[start] + seconds)
        if stop - start > 5 and np.ptp(truth[start:stop]) == 0:
            rr, _ = with_detector_errors(recording.rr[start:stop], errors, rng)
            episode = (0, len(rr), "AF" if truth[start] else "not AF")
            yield Recording(rr, meta={"subject": recording.meta["subject"], "episodes": [episode]})


def trials(recording: Recording) -> Iterator[tuple[str, list[Recording]]]:
    """Yield a recording as it is, and in the harder forms, each with the name of its row."""
    database = recording.meta["database"]
    yield database, [recording]
    if database in HEALTHY:
        rng = np.random.default_rng(len(recording))
        yield f"{database}, childlike", [distorted_copy(recording, 20, 128, rng, childlike=True)]
    elif database != "chf2db":
        yield f"{database}, 30 s", list(excerpts(recording, 30))
        yield f"{database}, 30 s, 5 % errors", list(excerpts(recording, 30, 0.05))
        yield f"{database}, 15 s", list(excerpts(recording, 15))
    if database == "afdb":
        draws = np.random.default_rng(len(recording)).random(len(recording))
        for percent in (10, 20, 30):
            gappy = replace(recording, rr=np.where(draws < percent / 100, np.nan, recording.rr))
            yield f"{database}, {percent} % gaps", [gappy]


def scores(tests: Iterator[tuple[Model, list[Recording]]]) -> pd.DataFrame:
    """Return the table for these models, each on its own test recordings."""
    counted = defaultdict(list)
    for model, recordings in tests:
        by_name = defaultdict(list)
        for recording in recordings:
            for name, forms in trials(recording):
                by_name[name] += forms
        for name, forms in by_name.items():
            counted[name] += tallies(model, forms)
    rows = {name: summary(name, counted[name]) for name in sorted(counted)}
    return pd.DataFrame(rows).T.fillna("")


def folds(model: Model) -> Iterator[tuple[Model, list[Recording]]]:
    """Yield the model as fitted on each training fold, with the real recordings held out of it."""
    settings = StudySettings(**TASKS[TASK].settings)
    admit = partial(for_training, settings=settings)
    _, store = checked_cohort(load_task(TASK), settings, admit, -1, False)
    cohort = store.cohort
    data = Labelled(Validator(store).offered(settings), cohort.y, cohort.subjects)
    for train, test in subject_splits(cohort.y, cohort.subjects, cohort.n_folds, (0, 0)):
        learner = fit_learner(settings.learner(), data.rows(train), settings.seed)
        numbers = cohort.index["recording_number"].iloc[test].unique()
        held_out = [cohort.recordings[number] for number in numbers]
        real = [each for each in held_out if not each.meta.get("simulated")]
        yield replace(model, learner=learner, profile=None), real


def outside(model: Model) -> Iterator[tuple[Model, list[Recording]]]:
    """Yield the finished model with each database that it has never seen."""
    for database in ("afdb", "mitdb"):
        yield model, [with_af_episodes(each) for each in load_physionet(database)]


def by_rhythm(model: Model) -> pd.DataFrame:
    """Return the percentage of each marked rhythm's beats that is called AF in afdb and mitdb."""
    rows = []
    for recording in load_physionet("afdb") + load_physionet("mitdb"):
        called = called_af(model.predict_episodes(recording))
        for start, stop, rhythm in recording.meta["rhythms"]:
            rows.append((rhythm, recording.meta["subject"], stop - start, called[start:stop].sum()))
    table = pd.DataFrame(rows, columns=["rhythm", "subject", "beats", "called"]).groupby("rhythm")
    totals = table.agg({"subject": "nunique", "beats": "sum", "called": "sum"})
    totals["called"] *= 100 / totals["beats"]
    return totals[totals["beats"] >= FEWEST_BEATS]


def children(model: Model, folder: Path) -> pd.DataFrame:
    """Score the healthy people of Irurzun et al. (2021) by age. Every call of AF is false."""
    years = pd.read_csv(folder / "patient-info.csv", index_col="File")["Age (years)"]
    counted = defaultdict(list)
    for path in sorted(folder.glob("*.txt.gz")):
        number, rr = int(path.name.partition(".")[0]), np.loadtxt(path)
        meta = {"subject": number, "episodes": [(0, len(rr), "not AF")]}
        reached = [name for name, least in AGES.items() if years.get(number, np.nan) >= least]
        found = tallies(model, [Recording(np.where(rr > 0, rr, np.nan), meta=meta)])
        for name in (reached[-1] if reached else "age not given", "all"):
            counted[name] += found
    rows = {
        name: {"people": len(counted[name])}
        | summary(name, counted[name])
        | {"highest false burden": max(each["burden_error"] for each in counted[name])}
        for name in (*AGES, "age not given", "all")
        if counted[name]
    }
    return pd.DataFrame(rows).T.drop(columns="episodes found")


def main() -> None:
    warnings.simplefilter("ignore", StudyWarning)  # the manual says what they say
    OUTPUT.mkdir(exist_ok=True)
    save_model(trained(), OUTPUT / "af.phrv")
    model = load_model(OUTPUT / "af.phrv")
    show("AF episodes, cross-validated by subject (%)", scores(folds(model)))
    show("Test. Targets: afdb Se 97.5, Sp 98.5; mitdb Se 98, Sp 96.", scores(outside(model)))
    show("Beats called AF in afdb and mitdb (%)", by_rhythm(model))
    if studies := os.environ.get("POINCARE_HRV_STUDIES"):
        show("Healthy people by age in years (%)", children(model, Path(studies, "ages")))


if __name__ == "__main__":
    main()
