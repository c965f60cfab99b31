"""A study's outer folds: dealt by chance, one for each site, or from the user's splitter."""

import re
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ...cohort.checks import class_sizes
from ...cohort.cohort import Cohort, label_groups
from ...core.arrays import Floats, Ints
from ...core.covariates import covariate_table
from ...core.notes import Message, Note, Option, some_of
from ...core.ordering import usual_order
from ...core.spellings import as_names, lacks_value
from ..folds import subject_splits
from ..metrics import headline, score, score_some_classes
from .settings import StudySettings

POOLED = "all (pooled)"
_FEWEST_FOR_R2 = 3
_SITE = re.compile(r"site|cent(er|re)|hospital|clinic(?!al)|device|recorder|database")
# The p-value from which sites count as unlike. A missed difference costs more than a needless note.
_UNLIKE_SITES = 0.1


class Split(NamedTuple):
    """The rows of a cohort's windows that one fold learns from, and those that it tests."""

    repeat: int
    fold: int
    train: Ints
    test: Ints


def outer_splits(cohort: Cohort, settings: StudySettings) -> list[Split]:
    """Return the folds, repeat after repeat. In none is a subject on both sides."""
    if settings.cv is not None:
        return _from_splitter(cohort, settings.cv)
    if settings.folds_by is None:
        return [
            Split(repeat, fold, *rows)
            for repeat in range(settings.repeats)
            for fold, rows in enumerate(
                subject_splits(cohort.y, cohort.subjects, cohort.n_folds, (settings.seed, repeat))
            )
        ]
    sites = sites_of(cohort, settings.folds_by)
    tests = [np.flatnonzero(sites.codes == code) for code in range(len(sites.categories))]
    # Whoever was recorded at two sites is learned from in neither of those folds.
    return [
        Split(0, fold, np.flatnonzero(~np.isin(cohort.subjects, cohort.subjects[test])), test)
        for fold, test in enumerate(tests)
    ]


def sites_of(cohort: Cohort, name: str) -> pd.Categorical:
    """Return each window's value of the column that makes the folds."""
    numbers = cohort.index["recording_number"]
    column = covariate_table(cohort.recordings, [name])[name].iloc[numbers]
    if (lacking := lacks_value(column)).any():
        names = some_of(cohort.index["recording"][lacking].unique())
        raise ValueError(
            f"These recordings have no {name}, so they belong to no fold: {names}. Fill it in."
        )
    if column.nunique() < 2:
        template = "{} needs two values or more, but everyone has the {} {}."
        raise ValueError(Message(template, Option("folds_by"), name, column.iloc[0]))
    texts = as_names(column)
    return pd.Categorical(texts, usual_order(texts))


def _from_splitter(cohort: Cohort, cv: Any) -> list[Split]:
    people = cohort.index.assign(y=cohort.y).groupby(cohort.subjects)
    names = people["subject"].first().to_numpy()
    y = people["y"].max() if cohort.classes else people["y"].median()
    splits: list[Split] = []
    times_tested, fold = np.zeros(len(names), dtype=int), 0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The groups parameter is ignored")  # a row is a subject
        pairs = list(cv.split(np.zeros((len(names), 1)), y.to_numpy(), names))
    for train, test in pairs:
        if np.isin(train, test).any():
            raise ValueError(f"{cv!r} puts a subject on both sides of a split. Choose another.")
        repeat = int(times_tested.min())
        times_tested[test] += 1
        if np.ptp(times_tested) > 1:
            break
        splits.append(
            Split(
                repeat,
                fold,
                *(np.flatnonzero(np.isin(cohort.subjects, side)) for side in (train, test)),
            )
        )
        fold = fold + 1 if np.ptp(times_tested) else 0
    if np.ptp(times_tested) or not splits:
        raise ValueError(
            f"{cv!r} does not test every subject equally often. Use one that does, such as "
            "StratifiedKFold, RepeatedStratifiedKFold or LeaveOneOut."
        )
    return splits


def check_training_sets(cohort: Cohort, settings: StudySettings, needed: int) -> None:
    """Refuse given folds of which one leaves too few subjects to learn from."""
    for split in outer_splits(cohort, settings):
        sizes = class_sizes(cohort.index.iloc[split.train], cohort.classes)
        if sizes.min() < needed:
            left_out = f"fold {split.fold + 1}"
            if settings.folds_by:
                left_out = (
                    f"{settings.folds_by} {sites_of(cohort, settings.folds_by)[split.test[0]]}"
                )
            of_class = f" of class {sizes.idxmin()!r}" if cohort.classes else ""
            raise ValueError(
                f"Without {left_out}, only {sizes.min()} subjects{of_class} are left for training, "
                f"and these settings need {needed}. Each class must be in several folds."
            )


def site_scores(cohort: Cohort, settings: StudySettings, outputs: Floats) -> pd.DataFrame:
    """Return the scores per subject at each site, and of all sites pooled."""
    sites, rows = sites_of(cohort, str(settings.folds_by)), []
    names = ("balanced_accuracy", "roc_auc", "accuracy") if cohort.classes else ("r2", "mae")
    for site, is_there in [*((each, sites == each) for each in sites.categories), (POOLED, True)]:
        own = is_there & ~np.isnan(outputs[:, 0])
        y, people = cohort.y[own], pd.factorize(cohort.subjects[own], sort=True)[0]
        section: dict[str, Any] = {}
        if cohort.classes:
            section = score_some_classes(outputs[own], y, people, cohort.classes, settings.seed)[
                "subject"
            ]
        elif min(len(set(people)), len(set(y))) >= _FEWEST_FOR_R2:
            section = score(outputs[np.newaxis, own], None, y, people, [], settings.seed)["subject"]
        sizes = class_sizes(cohort.index[own], cohort.classes)
        row = {"site": site, "n_subjects": len(set(people))} | {
            f"n_{label}": sizes[label] for label in cohort.classes
        }
        for name in names:
            low, high = section["intervals"][name] if name in section else (np.nan, np.nan)
            row |= {name: section.get(name, np.nan), f"{name}_low": low, f"{name}_high": high}
        rows.append(row)
    return pd.DataFrame(rows)


def site_notes(cohort: Cohort, name: str, scores: pd.DataFrame) -> list[Note]:
    """Point out subjects at several sites, and sites that differ in their classes."""
    sites, notes = sites_of(cohort, name), []
    counts = pd.Series(sites.codes).groupby(cohort.index["subject"]).nunique()
    if len(shared := counts.index[counts > 1]):
        template = (
            "Subjects with several values of {name}: {count}. When a recording of such a subject "
            "is tested, none of that subject's recordings is used for training."
        )
        notes.append(Note("several_sites", template, name=name, count=len(shared), names=shared))
    people = pd.DataFrame(
        {
            "site": sites,
            "group": label_groups(cohort.index, cohort.target),
            "subject": cohort.subjects,
        }
    ).drop_duplicates()
    mix = pd.crosstab(people["site"], people["group"])
    if cohort.classes and (mix > 0).sum(axis=1).min() < 2:
        template = (
            "Where a {name} has only one class, it has no balanced accuracy or AUC of its own."
        )
        notes.append(Note("one_class_site", template, name=name))
    if stats.chi2_contingency(mix).pvalue <= _UNLIKE_SITES:
        template = (
            "{outcome} from one {name} to another, so the pooled score may reflect only that "
            "difference. Within a {name}, the {title} is {within} on average. Report each {name} "
            "separately."
        )
        within = scores[headline(cohort.classes)][:-1].mean()
        values: dict[str, Any] = {
            "outcome": f"The {cohort.target} differs"
            if cohort.target
            else "The shares of the classes differ",
            "title": "R²" if cohort.target else "balanced accuracy",
            "within": "unknown" if np.isnan(within) else f"{within:.2f}",
        }
        notes.append(Note("unlike_sites", template, name=name, **values))
    return notes


def ignored_site_notes(explanations: list[dict[str, Any]]) -> list[Note]:
    """Point out a column of sites or devices that predicts the label, where the folds ignore it."""
    template = (
        "The column {name} alone predicts the label, so the score may reflect only this confounder."
    )
    return [
        Note(
            "site_tells",
            template,
            name=row["name"],
            advice=Message("To test this, use {}.", Option("folds_by", row["name"])),
        )
        for row in explanations
        if row["covariate"] and row["tells"] and _SITE.search(row["name"].casefold())
    ]
