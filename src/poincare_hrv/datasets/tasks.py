"""Ready classification tasks on PhysioNet's databases."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core.parameters import check_choice
from ..core.recording import Recording
from ..filters.square import SquareFilter
from ..preprocessing.resolution import at_resolution
from .physionet import load_physionet
from .simulation import distorted_copy

Loader = Callable[[str], list[Recording]]

_AF = "AFIB"
_RHYTHM_BEATS = 300
_HOLTER_FS = 128


@dataclass(frozen=True)
class Task:
    """A question, the recordings that pose it, and the study settings that suit it."""

    title: str
    recordings: Callable[[Loader], Iterator[Recording]]
    settings: dict[str, Any]


def _with(recording: Recording, **meta: Any) -> Recording:
    return replace(recording, meta={**recording.meta, **meta})


def _labelled(load: Loader, **label_of_database: str) -> Iterator[Recording]:
    for database, label in label_of_database.items():
        yield from (_with(recording, label=label) for recording in load(database))


def _age(load: Loader) -> Iterator[Recording]:
    for recording in load("fantasia"):
        yield _with(recording, label=recording.meta["age_group"])


def with_af_episodes(recording: Recording) -> Recording:
    """Turn a record's rhythm marks into episodes of "AF" and "not AF". Flutter is not AF."""
    episodes = [
        (start, stop, "AF" if rhythm == _AF else "not AF")
        for start, stop, rhythm in recording.meta["rhythms"]
    ]
    return _with(recording, episodes=episodes)


def _without_af(recordings: list[Recording]) -> list[Recording]:
    return [_with(each, episodes=[(0, len(each), "not AF")]) for each in recordings]


def _af(load: Loader) -> Iterator[Recording]:
    return map(with_af_episodes, load("ltafdb") + load("afdb"))


def _af_episodes(load: Loader) -> Iterator[Recording]:
    young = [
        _with(at_resolution(each, _HOLTER_FS), fs=_HOLTER_FS)
        for each in load("fantasia")
        if each.meta["age_group"] == "young"
    ]
    # Some of the healthy young people have marks of AF in their files, which we take for errors.
    healthy = _without_af(young + load("nsrdb") + load("nsr2db"))
    ectopic = _without_af(load("svdb") + load("chf2db"))
    real = [*map(with_af_episodes, load("ltafdb")), *ectopic, *healthy]
    yield from real
    rng = np.random.default_rng(0)
    yield from (distorted_copy(each, 32, _HOLTER_FS, rng, childlike=False) for each in real)
    yield from (distorted_copy(each, 50, _HOLTER_FS, rng, childlike=True) for each in healthy)


def _rhythm(load: Loader) -> Iterator[Recording]:
    yield from _labelled(load, nsr2db="NSR", nsrdb="NSR", chf2db="CHF", svdb="arrhythmia")
    for whole in load("ltafdb"):
        for start, stop, rhythm in whole.meta["rhythms"]:
            if rhythm == _AF and stop - start >= _RHYTHM_BEATS:
                yield Recording(
                    whole.rr[start:stop],
                    None if whole.flags is None else whole.flags[start:stop],
                    whole.time[start:stop],
                    f"{whole.name} from interval {start}",
                    {**whole.meta, "label": "AF", "rhythms": [(0, stop - start, _AF)]},
                )


TASKS = {
    "age": Task("Young against old (Fantasia)", _age, {"beats": 300}),
    "chf": Task(
        "Heart failure against normal rhythm (chf2db, nsr2db)",
        partial(_labelled, nsr2db="NSR", chf2db="CHF"),
        {"beats": 1000},
    ),
    "af": Task(
        "Atrial fibrillation against other rhythms (ltafdb, afdb)",
        _af,
        {"beats": 128, "classifier": "xgboost"},
    ),
    "rhythm": Task(
        "Normal rhythm, heart failure, atrial fibrillation and arrhythmia",
        _rhythm,
        {"beats": _RHYTHM_BEATS},
    ),
    "af_episodes": Task(
        "Episodes of atrial fibrillation (ltafdb, against ectopy and sinus rhythm)",
        _af_episodes,
        {
            "beats": 32,  # a recording of 30 seconds holds about one
            "filters": [SquareFilter(low=200, high=3000)],
            "families": [
                *("time", "ellipse", "asymmetry", "occurrence", "ccm", "lagged", "entropy"),
                *("fragmentation", "multipole", "neighbours"),
            ],
            "classifier": "xgboost",
            "params": {
                "prune__threshold": 1,
                "classifier__max_depth": 7,
                "classifier__min_child_weight": 10,
                "classifier__colsample_bytree": 0.2,
            },
            "max_windows": 200,
            "train_windows": None,
            "folds": 3,
        },
    ),
}


def load_task(name: str, data_home: str | Path | None = None) -> list[Recording]:
    """Load the labelled recordings of a ready task.

    Parameters
    ----------
    name : {"age", "chf", "af", "rhythm", "af_episodes"}
        - "age": Fantasia, young against old.
        - "chf": nsr2db (NSR) against chf2db (CHF).
        - "af": ltafdb and afdb. A window is AF or not AF by the rhythm that covers most of it;
          flutter is not AF.
        - "rhythm": NSR (nsr2db, nsrdb), CHF (chf2db), AF (ltafdb's episodes of at least 300
          beats) and arrhythmia (svdb). All are sampled at 128 Hz, so that the sampling rate
          cannot give the class away.
        - "af_episodes": ltafdb's episodes, with svdb, chf2db, nsrdb, nsr2db and Fantasia's young
          as not AF, for :meth:`Model.predict_episodes`. Simulated copies of them follow, which
          have ``meta["train_only"]``. afdb and mitdb are kept out, as tests.
    data_home : str or Path, optional
        As in :func:`load_physionet`.

    Returns
    -------
    list of Recording
        ``meta`` has "subject" and "label"; for the AF tasks it has "episodes" instead of "label",
        a list of ``(start, stop, label)`` in positions of ``rr``.
    """
    check_choice("task", name, TASKS)
    return list(TASKS[name].recordings(partial(load_physionet, data_home=data_home)))
