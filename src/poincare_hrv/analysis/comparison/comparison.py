"""A whole comparison: measure, test, prune, and check the result against heart rate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...cohort.checks import StudyWarning, censoring_notes
from ...cohort.cohort import Cohort
from ...cohort.features import FeatureStore, checked_cohort
from ...core.covariates import append_rows, with_covariates
from ...core.display import Displayed
from ...core.notes import Note, warn
from ...core.recording import Recording
from ...core.spellings import as_number
from ...selection import (
    shortlist_features,
    spearman_links,
)
from ...selection.comparison import NoOverlapError, compare_with_notes, tested_values
from ...selection.design import Design
from ...selection.rank_tests import adjusted
from ...selection.spearman import CUSTOMARY
from ..confounds import confounder_notes, confounder_scores
from .agreement import agreement_keys, agreement_notes, agreement_title, measure_agreement
from .checks import comparison_notes, unequal_spread_notes
from .factors import Cells, cell_name, in_their_cells, outcomes_to_explain, with_design
from .settings import ComparisonSettings
from .subjects import RATE, SubjectTable

_LINES_OF_A_SUMMARY = 10

_TEST = ["feature", "test", "n", "p", "p_adjusted", "effect_name", "effect"]
_TEST += ["effect_low", "effect_high"]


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
    levels : list of str
        The levels of the second factor ``by``, in order.
    agreement : DataFrame or None
        With ``agreement=True``, as in agreement.csv: for each feature ``n``, the ``bias`` (class_b
        minus class_a), ``lower_limit``, ``upper_limit`` and ``icc``, each with ``_low`` and
        ``_high`` for its 95 % interval.
    tested : DataFrame
        Which of the subjects' values entered the overall test.
    left_out : DataFrame
        Each recording that was left out or lost windows, with its class and the ``cause``.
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
    levels: Sequence[str] = ()
    agreement: pd.DataFrame | None = None
    tested: pd.DataFrame | None = None
    left_out: pd.DataFrame | None = None

    @property
    def overall(self) -> pd.DataFrame:
        """Each feature's overall test, stability and test at equal mean RR, the best first.

        With two factors, it is the test of their interaction.
        """
        tests = _overall(self.table).set_index("feature")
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
        table = people.about.drop(columns=["level", "event"], errors="ignore").join(people.features)
        given = {str(name).casefold() for name in (*table, *people.covariates)}
        further = people.adjusting[[n for n in people.adjusting if n.casefold() not in given]]
        return append_rows(table, people.covariates.join(further), range(len(table)))

    @property
    def tested_values(self) -> pd.DataFrame:
        """The features of ``subjects``, with NaN for each value that entered no test."""
        features = self.people.features
        return features if self.tested is None else features.where(self.tested)

    def compared_rows(self) -> dict[str, pd.Index]:
        """Return the rows of ``subjects`` that the tests use, for each class or for "all".

        With two factors, there is an entry for each class at each level.
        """
        about = self.people.about[self.tested_values.notna().any(axis=1)]
        rows = {label: about.index[about["label"] == label] for label in self.classes}
        cells = {
            cell_name(label, level): own[about["level"][own] == level]
            for level in self.levels
            for label, own in rows.items()
        }
        return cells or rows or {"all": about.index}

    @property
    def direction(self) -> str:
        """A sentence that says what an effect's sign means, or in which order the classes are."""
        if self.settings.event:
            return (
                "A hazard ratio above 1 means that larger values are associated with earlier "
                "events."
            )
        if self.settings.target:
            return f"An effect above 0 means that the index rises with {self.settings.target}."
        if len(self.classes) > 2 or len(self.levels) > 2:
            levels = f", and the levels {', '.join(self.levels)}" if self.levels else ""
            return f"The classes are in the order {', '.join(self.classes)}{levels}."
        first, second = self.classes
        if not self.levels:
            return f"An effect above 0 means larger values in {second}."
        one, other = (
            f"{self.settings.by} {each}" if as_number(each) is not None else each
            for each in self.levels
        )
        return (
            f"The effect is a difference in differences: ({second} minus {first} in {other}) minus "
            f"({second} minus {first} in {one}), in the index's own unit."
        )

    def summary(self) -> str:
        """Return the design, the counts and the top of the short list as text."""
        short, passed, alpha = self.short_list, self.passed, self.settings.alpha
        n_tested = self.overall["p"].count()
        p_name = "corrected p" if self.settings.correction and n_tested > 1 else "p"
        what = f"have an interaction with {self.settings.by}" if self.levels else "are significant"
        lines = [
            f"Design: {self.design.name}. Test: {self.test_description}.",
            f"{len(passed)} of {n_tested} indices {what} at {p_name} <= {alpha:g}.",
        ]
        if len(passed):
            n_left = (passed["p_adjusted_at_equal_rate"] <= alpha).sum()
            lines.append(f"After adjusting for mean RR, {n_left} of them remain.")
            lines.append(f"The short list, which leaves out redundant indices, has {len(short)}.")
        lines.append(self.direction)
        form = ".3g" if self.levels else ".2f"
        for row in short[:_LINES_OF_A_SUMMARY].itertuples():
            line = f"  {row.feature:24}p {row.p_adjusted:<9.2g}"
            if pd.notna(row.effect):
                line += f"{row.effect_name} {row.effect:{form}}"
            if pd.notna(row.effect_low):
                line += f" ({row.effect_low:{form}} to {row.effect_high:{form}})"
            lines.append(line.rstrip())
        for name, effects in self.main_effects().items():
            count = (effects["p_adjusted"] <= alpha).sum()
            lines.append(f"The main effect of {name} is significant in {count} indices.")
        return "\n".join([*lines, *self._agreement_lines()])

    def main_effects(self) -> dict[str, pd.DataFrame]:
        """Return the rows of ``table`` for each of two factors, under its name in words."""
        if not self.levels:
            return {}
        _, of_classes, of_levels, *_ = (
            rows for _, rows in self.table.groupby("comparison", sort=False)
        )
        return {" against ".join(self.classes): of_classes, str(self.settings.by): of_levels}

    @property
    def shown_features(self) -> list[str]:
        """The customary indices among the features, and then the others."""
        names = list(self.people.features)
        return list(dict.fromkeys([*(n for line in CUSTOMARY for n in line if n in names), *names]))

    def _agreement_lines(self) -> list[str]:
        if self.agreement is None:
            return []
        lines = []
        for keys, rows in self.agreement.groupby(agreement_keys(self.agreement), sort=False):
            lines.append(f"Agreement, {agreement_title(*keys)}:")
            for row in rows.set_index("feature").loc[self.shown_features[:3]].itertuples():
                doubt = ", not normal" if row.p_normal <= self.settings.alpha else ""
                lines.append(
                    f"  {row.Index:24}bias {row.bias:.3g}, limits {row.lower_limit:.3g} to "
                    f"{row.upper_limit:.3g}, ICC {row.icc:.3f} (n = {row.n}{doubt})"
                )
        return lines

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


def conduct_comparison(
    recordings: Sequence[Recording],
    settings: ComparisonSettings,
    inputs: Sequence[str],
    n_jobs: int | None,
    progress: bool,
    skipped: Sequence[Recording] = (),
) -> Comparison:
    """Test every feature at the given settings, and apart from that at the searched ones."""
    recordings, cells, left_out = with_design(recordings, settings)
    warn(left_out, StudyWarning)
    check = partial(
        checked_cohort,
        admit=_admit,
        n_jobs=n_jobs,
        progress=progress,
        of_two_methods=settings.agreement,
        skipped=in_their_cells(skipped, settings.by, cells),
    )
    measuring, store = check(recordings, settings.measuring)
    settings = replace(settings, measuring=measuring)
    people = SubjectTable.of(store, measuring, settings, cells)
    observed, asked, order = (
        people.observed(settings),
        people.arguments(settings),
        people.order(settings),
    )
    design, classes, levels = observed.design, observed.classes, observed.levels
    agreement = measure_agreement(people, classes, levels) if settings.agreement else None
    table, notes = compare_with_notes(**asked, order=order)
    if table["p"].isna().all() and agreement is None:
        raise ValueError(
            "No index could be tested: none varies, or too few subjects have values. Add subjects"
            + (
                ", or adjust for fewer covariates."
                if settings.adjust
                else ", or choose other families."
            )
        )
    stability = shortlist_features(
        **asked,
        alpha=settings.alpha,
        threshold=settings.threshold,
        resamples=settings.resamples,
        seed=measuring.seed,
    )
    heart_rate, rate_notes = _at_equal_rate(people, asked, order)
    explanations = _explanations(store, settings, cells)
    if not notes:  # a lack of overlap is said once
        notes += rate_notes
    notes += comparison_notes(people, design, settings, store.cohort.index, explanations)
    notes += confounder_notes(explanations, None if settings.event else settings.target)
    notes += [] if settings.event else censoring_notes(recordings, settings.target)
    notes += agreement_notes(people) if settings.agreement else []
    notes += unequal_spread_notes(_overall(table), settings.alpha)
    searched = store
    if {"beats", "seconds"} & set(settings.search):
        _, searched = check(recordings, settings.searching(), quiet=True)
        new = [note for note in searched.cohort.notes if note not in store.cohort.notes]
        notes += [Note("in_search", "In the search: {note}", note=note) for note in new]
    warn(notes, StudyWarning)
    rate_alone = {"features": people.rate.to_frame(), "adjust": None}
    resolutions, features = store.cohort.resolutions, store.table(measuring.extraction())
    if cells:
        features["label"] = [cells[label][0] for label in features["label"]]
    tested = tested_values(observed, settings.test, len(people.about))
    return Comparison(
        design=design,
        classes=classes,
        table=table,
        stability=stability,
        correlations=_correlations(people, stability, classes, settings),
        heart_rate=heart_rate,
        rate_test=compare_with_notes(**(asked | rate_alone), order=order)[0].iloc[0],
        search=_search(searched, settings, cells),
        features=with_covariates(features, recordings),
        people=people,
        explanations=explanations,
        notes=[*left_out, *store.cohort.notes, *notes],
        inputs=[*inputs, *left_out],
        requantized_to=resolutions.coarsest if resolutions and resolutions.moved else None,
        settings=settings,
        n_left_out=len(recordings) - store.cohort.index["recording_number"].nunique(),
        levels=levels,
        agreement=agreement,
        left_out=store.cohort.left_out,
        tested=pd.DataFrame(tested, people.features.index, people.features.columns),
    )


def _explanations(
    store: FeatureStore, settings: ComparisonSettings, cells: Cells
) -> list[dict[str, Any]]:
    """Ask what else predicts the outcome. ``of`` names its column, unless it is the label's."""
    measuring, in_design = settings.measuring, [settings.by, settings.event]
    return [
        row | {"of": name}
        for name, labelled in outcomes_to_explain(store, settings, cells).items()
        for row in confounder_scores(labelled, measuring.extraction(), measuring.seed, in_design)
    ]


def _admit(cohort: Cohort) -> Cohort:
    if problem := cohort.shortage(cohort.fewest_needed, "a comparison"):
        raise ValueError(problem)
    return cohort


def _overall(table: pd.DataFrame) -> pd.DataFrame:
    """Return the main test, which comes first: the overall one, or that of the interaction."""
    return table[table["comparison"] == table["comparison"].iloc[0]]


def _at_equal_rate(
    people: SubjectTable, asked: dict[str, Any], order: list[str] | None
) -> tuple[pd.DataFrame, list[Note]]:
    columns = [*_TEST, "adjusted_for", "share_left"]
    covariates = people.adjusting.assign(**{RATE: people.rate})
    at_equal_rate = asked | {"adjust": covariates, "test": "rank"}
    try:
        table, notes = compare_with_notes(**at_equal_rate, order=order)
        table = _overall(table)[columns]
        template = "This concerns only the check for heart rate. {note}"
        notes = [Note("at_equal_rate", template, note=note) for note in notes]
    except NoOverlapError:
        table = pd.DataFrame({"feature": list(people.features)}).reindex(columns=columns)
        template = (
            "No index can be compared at equal heart rate, since mean RR alone determines the "
            "class or the target."
        )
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
    about = people.about
    # Where a subject is in a class at several levels, the median keeps the rows independent.
    parts = {
        label: values[about["label"] == label].groupby(about["subject"]).median()
        for label in classes
    } or {"all": values}
    links = {
        label: spearman_links(part, threshold=settings.threshold, correction=settings.correction)
        for label, part in parts.items()
    }
    return pd.concat(links, names=["label"]).reset_index(level=0).reset_index(drop=True)


def _search(
    store: FeatureStore,
    settings: ComparisonSettings,
    cells: Cells,
) -> pd.DataFrame:
    measuring = settings.searching()
    if not measuring.search:
        return pd.DataFrame(columns=_TEST)
    points = [SubjectTable.of(store, each, settings, cells) for each in measuring.candidates()]
    parts = []
    for number, (point, people) in enumerate(zip(measuring.search_points(), points, strict=True)):
        changed = [
            name
            for name, column in people.features.items()
            if len(points) == 1 or not all(column.equals(p.features.get(name)) for p in points)
        ]
        if changed:
            asked = people.arguments(settings) | {"features": people.features[changed]}
            tests = _overall(compare_with_notes(**asked, order=people.order(settings))[0])[_TEST]
            where = pd.DataFrame([point] * len(tests), dtype=object)
            parts.append(where.join(tests).assign(point=number))
    if not parts:
        raise ValueError(
            f"The search over {', '.join(measuring.search)} changes no index. Search other values, "
            "or a parameter of the indices that are compared."
        )
    table = pd.concat(parts, ignore_index=True)
    return table.assign(p_adjusted=adjusted(np.array(table["p"]), settings.correction))
