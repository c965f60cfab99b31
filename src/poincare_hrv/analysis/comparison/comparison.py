"""A whole comparison: measure, test, prune, and check the result against heart rate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...cohort.checks import StudyWarning
from ...cohort.cohort import Cohort
from ...cohort.features import FeatureStore, checked_cohort
from ...core.covariates import append_rows, with_covariates
from ...core.display import Displayed
from ...core.notes import Note, warn
from ...core.recording import Recording
from ...core.spellings import as_number
from ...selection import (
    recognise_design,
    shortlist_features,
    spearman_links,
)
from ...selection.comparison import NoOverlapError, compare_with_notes
from ...selection.design import Design
from ...selection.rank_tests import adjusted
from ..confounds import confounder_notes, confounder_scores
from .checks import comparison_notes
from .settings import ComparisonSettings
from .subjects import RATE, SubjectTable

_LINES_OF_A_SUMMARY = 10

_TEST = ["feature", "test", "n", "p", "p_adjusted", "effect_name", "effect"]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayed):
    """The results of :func:`run_comparison`.

    Attributes
    ----------
    design : Design
    classes : list of str
        In the order of the comparisons. Empty for a continuous target.
    table : DataFrame
        The result of :func:`compare_groups`, as in comparison.csv.
    stability : DataFrame
        The result of :func:`shortlist_features`.
    correlations : DataFrame
        :func:`spearman_links` between the features that passed the screen, for each ``label``.
    heart_rate : DataFrame
        For each feature: ``rho_mean_rr``, and the overall test with mean RR as one more covariate.
    rate_test : Series
        The overall row of :func:`compare_groups` for mean RR itself, without covariates.
    search : DataFrame
        The overall test of each feature that the searched values change, at each of them.
        ``p_adjusted`` is corrected over all its rows. Empty without a search.
    features : DataFrame
        Each window's features, and the manifest's other columns.
    people : SubjectTable
        The medians that were tested; ``subjects`` has them as one table.
    explanations : list of dict
        How well each possible confounder tells the classes apart by itself.
    notes, inputs : list of str
        What limits the results, and which columns and spans were taken.
    requantized_to : float or None
        The sampling rate in Hz that all recordings were moved to, if they were.
    settings : ComparisonSettings
    n_left_out : int
        How many recordings gave no usable window.
    """

    design: Design
    classes: list[str]
    table: pd.DataFrame
    stability: pd.DataFrame
    correlations: pd.DataFrame
    heart_rate: pd.DataFrame
    rate_test: pd.Series
    search: pd.DataFrame
    features: pd.DataFrame
    people: SubjectTable
    explanations: list[dict[str, Any]]
    notes: list[Note]
    inputs: Sequence[str]
    requantized_to: float | None
    settings: ComparisonSettings
    n_left_out: int = 0

    @property
    def overall(self) -> pd.DataFrame:
        """Each feature's overall test, stability and test at equal mean RR, the best first."""
        tests = self.table[self.table["comparison"] == "overall"].set_index("feature")
        rate = self.heart_rate.set_index("feature")
        at_equal_rate = rate[["p_adjusted", "share_left"]].add_suffix("_at_equal_rate")
        return self.stability.join(tests.join([rate[["rho_mean_rr"]], at_equal_rate]), on="feature")

    @property
    def passed(self) -> pd.DataFrame:
        """The rows of ``overall`` that are significant after the correction."""
        return self.overall.dropna(subset="representative")

    @property
    def short_list(self) -> pd.DataFrame:
        """The non-redundant features that passed, each with those that it ``stands_for``."""
        passed = self.passed
        others = passed[~passed["kept"]].groupby("representative")["feature"].agg(", ".join)
        kept = passed[passed["kept"]].reset_index(drop=True)
        kept["stands_for"] = [others.get(name, "") for name in kept["feature"]]
        return kept[
            [
                *("feature", "stands_for", "n", "p", "p_adjusted"),
                *("effect_name", "effect", "effect_low", "effect_high"),
                *("share_screened", "share_kept", "share_represented"),
                *("rho_mean_rr", "p_adjusted_at_equal_rate", "share_left_at_equal_rate"),
            ]
        ]

    @property
    def subjects(self) -> pd.DataFrame:
        """One row per subject and class: counts, medians and the manifest's other columns."""
        people = self.people
        table = people.about.join(people.features)
        given = {str(name).casefold() for name in (*table, *people.covariates)}
        further = people.adjusting[[n for n in people.adjusting if n.casefold() not in given]]
        return append_rows(table, people.covariates.join(further), range(len(table)))

    def compared_rows(self) -> dict[str, pd.Index]:
        """Return the rows of ``subjects`` that the tests use, for each class or for "all"."""
        about = self.people.about[self.people.adjusting.notna().all(axis=1)]
        if self.design.kind in ("paired", "repeated"):
            about = about[about.groupby("subject").transform("size") == len(self.classes)]
        rows = {label: about.index[about["label"] == label] for label in self.classes}
        return rows or {"all": about.index}

    def summary(self) -> str:
        """Return the design, the counts and the top of the short list as text."""
        short, passed, alpha = self.short_list, self.passed, self.settings.alpha
        p_name = "corrected p" if self.settings.correction else "p"
        lines = [
            f"Design: {self.design.name}. Test: {self.test_description}.",
            f"{len(passed)} of {self.overall['p'].count()} indices are significant at "
            f"{p_name} <= {alpha:g}.",
        ]
        if len(passed):
            n_left = (passed["p_adjusted_at_equal_rate"] <= alpha).sum()
            lines[1] += f" At equal mean RR too: {n_left}. On the short list: {len(short)}."
        if len(short) and len(self.classes) == 2:
            lines.append(f"An effect above 0 means larger values in {self.classes[1]}.")
        for row in short[:_LINES_OF_A_SUMMARY].itertuples():
            line = f"  {row.feature:24}p {row.p_adjusted:<9.2g}"
            if pd.notna(row.effect):
                line += f"{row.effect_name} {row.effect:.2f}"
            if pd.notna(row.effect_low):
                line += f" ({row.effect_low:.2f} to {row.effect_high:.2f})"
            lines.append(line.rstrip())
        return "\n".join(lines)

    @property
    def test_name(self) -> str:
        """The overall test, or the tests, that were applied."""
        return " or ".join(self.overall["test"].unique())

    @property
    def test_description(self) -> str:
        """The ``test_name``, and what it is adjusted for."""
        if not self.settings.adjust:
            return self.test_name
        return f"{self.test_name}, adjusted for {', '.join(self.settings.adjust)}"

    def __repr__(self) -> str:
        return self.summary()


_TEST += ["effect_low", "effect_high"]


def conduct_comparison(
    recordings: Sequence[Recording],
    settings: ComparisonSettings,
    inputs: Sequence[str],
    n_jobs: int | None,
    progress: bool,
) -> Comparison:
    """Test every feature at the given settings, and apart from that at the searched ones."""
    measuring, store = checked_cohort(recordings, settings.measuring, _admit, n_jobs, progress)
    settings = replace(settings, measuring=measuring)
    people = SubjectTable.of(store, measuring, settings.adjust)
    asked, classes = people.arguments(settings), _classes(store.cohort.classes, settings.order)
    design = recognise_design(
        asked["y"], asked["groups"], paired=settings.paired, continuous=not classes
    )
    table, notes = _compared(asked, classes)
    if table["p"].isna().all():
        raise ValueError(
            "No index could be tested: none varies, or too few subjects have values. Add subjects"
            + (", or adjust for less." if settings.adjust else ", or choose other families.")
        )
    stability = shortlist_features(
        **asked,
        alpha=settings.alpha,
        threshold=settings.threshold,
        resamples=settings.resamples,
        seed=measuring.seed,
    )
    heart_rate, rate_notes = _at_equal_rate(people, asked, classes)
    explanations = confounder_scores(store, measuring.extraction(), measuring.seed)
    if not notes:  # a lack of overlap is said once
        notes += rate_notes
    notes += comparison_notes(people, design, settings, store.cohort.index, explanations)
    notes += confounder_notes(explanations, settings.target)
    searched = store
    if {"beats", "seconds"} & set(settings.search):
        _, searched = checked_cohort(
            recordings, settings.searching(), _admit, n_jobs, progress, quiet=True
        )
        new = [note for note in searched.cohort.notes if note not in store.cohort.notes]
        notes += [Note("in_search", "In the search: {note}", note=note) for note in new]
    warn(notes, StudyWarning, stacklevel=3)
    rate_alone = {"features": people.rate.to_frame(), "adjust": None}
    resolutions = store.cohort.resolutions
    return Comparison(
        design=design,
        classes=classes,
        table=table,
        stability=stability,
        correlations=_correlations(people, stability, classes, settings),
        heart_rate=heart_rate,
        rate_test=_compared(asked | rate_alone, classes)[0].iloc[0],
        search=_search(searched, settings, classes),
        features=with_covariates(store.table(measuring.extraction()), recordings),
        people=people,
        explanations=explanations,
        notes=[*store.cohort.notes, *notes],
        inputs=inputs,
        requantized_to=resolutions.coarsest if resolutions and resolutions.moved else None,
        settings=settings,
        n_left_out=len(recordings) - store.cohort.index["recording_number"].nunique(),
    )


def _classes(found: list[str], order: Sequence[str] | None) -> list[str]:
    """Return the classes in the order given. By default, month 6 comes before month 12."""
    if order is None:
        numbers = {name: as_number(name) for name in found}
        return found if None in numbers.values() else sorted(found, key=lambda n: numbers[n] or 0)
    spelled = {name.casefold(): name for name in found}
    return [spelled.get(str(name).casefold(), name) for name in order]


def _admit(cohort: Cohort) -> Cohort:
    if problem := cohort.shortage(cohort.fewest_needed, "a comparison"):
        raise ValueError(problem)
    return cohort


def _compared(asked: dict[str, Any], classes: list[str]) -> tuple[pd.DataFrame, list[Note]]:
    return compare_with_notes(**asked, order=classes or None)


def _overall(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["comparison"] == "overall"]


def _at_equal_rate(
    people: SubjectTable, asked: dict[str, Any], classes: list[str]
) -> tuple[pd.DataFrame, list[Note]]:
    columns = [*_TEST, "adjusted_for", "share_left"]
    covariates = people.adjusting.assign(**{RATE: people.rate})
    try:
        table, notes = _compared(asked | {"adjust": covariates, "test": "rank"}, classes)
        table = _overall(table)[columns]
        notes = [Note("at_equal_rate", "At equal heart rate: {note}", note=note) for note in notes]
    except NoOverlapError:
        table = pd.DataFrame({"feature": list(people.features)}).reindex(columns=columns)
        template = "No index can be compared at equal heart rate, since mean RR does not overlap."
        notes = [Note("no_rate_overlap", template)]
    rho = people.features.join(people.rate.rename("")).corr("spearman")[""]
    table.insert(1, "rho_mean_rr", rho.to_numpy()[:-1])
    return table, notes


def _correlations(
    people: SubjectTable, stability: pd.DataFrame, classes: list[str], settings: ComparisonSettings
) -> pd.DataFrame:
    """Correlate within each class, where rows are independent and no class effect lifts ρ."""
    passed = stability.dropna(subset="representative")["feature"].tolist()
    values = people.features[passed] if passed else people.features.iloc[:, :1]
    parts = {label: values[people.about["label"] == label] for label in classes} or {"all": values}
    links = {
        label: spearman_links(part, threshold=settings.threshold, correction=settings.correction)
        for label, part in parts.items()
    }
    return pd.concat(links, names=["label"]).reset_index(level=0).reset_index(drop=True)


def _search(
    store: FeatureStore,
    settings: ComparisonSettings,
    classes: list[str],
) -> pd.DataFrame:
    measuring = settings.searching()
    if not measuring.search:
        return pd.DataFrame(columns=_TEST)
    points = [SubjectTable.of(store, each, settings.adjust) for each in measuring.candidates()]
    parts = []
    for number, (point, people) in enumerate(zip(measuring.search_points(), points, strict=True)):
        changed = [
            name
            for name, column in people.features.items()
            if len(points) == 1 or not all(column.equals(p.features.get(name)) for p in points)
        ]
        if changed:
            asked = people.arguments(settings) | {"features": people.features[changed]}
            tests = _overall(_compared(asked, classes)[0])[_TEST]
            where = pd.DataFrame([point] * len(tests), dtype=object)
            parts.append(where.join(tests).assign(point=number))
    if not parts:
        raise ValueError(
            f"The search over {', '.join(measuring.search)} changes no index. Search other values, "
            "or a parameter of the indices that are compared."
        )
    table = pd.concat(parts, ignore_index=True)
    return table.assign(p_adjusted=adjusted(np.array(table["p"]), settings.correction))
