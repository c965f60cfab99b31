"""What a reader of a comparison should know before trusting it."""

from typing import Any

import numpy as np
import pandas as pd

from ...cohort.columns import name_rank
from ...core.notes import Message, Note, Option, counted, in_words, some_of
from ...selection import Design, WilcoxonSelector
from ...selection.design import FEWEST_IN_A_CELL
from .settings import ComparisonSettings
from .subjects import SubjectTable

_MUCH_REMOVED = 0.2
_NEARLY_PERFECT = 0.95
_MOST_LEVELS_OF_A_CODE = 6
_EVENTS_PER_PREDICTOR = 10
_FEW_SWITCH = 0.25


def comparison_notes(
    people: SubjectTable,
    design: Design,
    settings: ComparisonSettings,
    windows: pd.DataFrame,
    explanations: list[dict[str, Any]],
) -> list[Note]:
    """Return the notes that only a comparison needs. The cohort has those of every job."""
    notes = [*_design_notes(people, design, settings, windows), *_covariate_notes(people, design)]
    notes += _second_factor_notes(people, design)
    # A manifest's spans may well define the classes.
    known = {
        str(name).casefold() for name in (*settings.adjust, settings.target, "span", *people.pooled)
    }
    for row in explanations:
        if row["covariate"] and row["tells"] and (name := row["name"]).casefold() not in known:
            template = (
                "{name} is a possible confounder: it is associated with {outcome}, and the tests "
                "are not adjusted for it."
            )
            advice: str = Message("To adjust for it, use {}.", Option("adjust", name))
            if row["score"] > _NEARLY_PERFECT:
                template = (
                    "{name} alone predicts {outcome} almost perfectly, so these data cannot "
                    "separate the effects of the two."
                )
                advice = ""
            outcome = row.get("of") or settings.target or "the class"
            notes.append(Note("unadjusted", template, name=name, outcome=outcome, advice=advice))
    classes = people.about["label"] if design.n_classes else np.full(len(people.about), "all")
    counts = people.about.groupby(classes)[["n_kept", "n_intervals"]].sum()
    removed = 1 - counts["n_kept"] / counts["n_intervals"]
    if removed.max() > _MUCH_REMOVED:
        cure = "If an irregular rhythm is what you study, keep it with {}."
        note = Note(
            "much_removed",
            "The filters removed {percent:.0f} % of the intervals{where}.",
            percent=100 * removed.max(),
            where=f" of class {removed.idxmax()}" if design.n_classes else "",
            advice=Message(cure, Option("filters", "square")),
        )
        notes.append(note)
    return notes


def _design_notes(
    people: SubjectTable, design: Design, settings: ComparisonSettings, windows: pd.DataFrame
) -> list[Note]:
    notes, about = [], people.about
    if design.kind == "survival":
        return _event_notes(design, 1 + len(settings.adjust))
    about = about[people.adjusting.notna().all(axis=1)]
    visits = about.groupby("subject").size()
    if design.kind in ("paired", "repeated") and design.n_linked < design.n_subjects:
        lacking = some_of(visits.index[visits < design.n_classes])
        template = (
            "These subjects are left out of the tests, because they are missing from a class: "
            "{subjects}."
        )
        notes.append(Note("missed_visits", template, subjects=lacking))
    if design.n_classes and not design.n_linked and visits.max() > 1:
        template = (
            "Some subjects are in several classes, but the classes were treated as independent, as "
            "requested. The p-values are not valid for such data."
        )
        notes.append(Note("pairs_ignored", template))
    if design.kind == "continuous" and windows.groupby("subject")["label"].nunique().max() > 1:
        template = (
            "Some subjects have several values of {target}. Each subject counts once, with the "
            "median value, so changes within a subject are ignored."
        )
        notes.append(Note("several_values", template, target=settings.target))
    if design.kind == "factorial":
        return notes + _switch_notes(about)
    # An index that separates the classes perfectly, without ties, has the smallest possible p.
    codes = pd.factorize(about["label"], sort=True)[0]
    ideal = codes * (1 + pd.factorize(about["subject"])[0] / 1e6) + np.arange(len(about)) / 1e12
    screen = WilcoxonSelector(alpha=1, paired=settings.paired, continuous=not design.n_classes)
    least = screen.fit(ideal[:, None], about["label"], about["subject"]).pvalues_[0]
    if least > settings.alpha:
        template = (
            "There are too few subjects for the rank test to reach significance: even a perfect "
            "index would get p = {p:.2g}. A non-significant result therefore does not show that "
            "there is no effect."
        )
        notes.append(Note("no_power", template, p=least))
    return notes


def _covariate_notes(people: SubjectTable, design: Design) -> list[Note]:
    notes, subjects = [], people.about["subject"]
    if people.pooled:
        template = (
            "Some subjects' recordings differ in {columns}, but were still pooled into one median. "
            "If the classes contain different kinds of recording, that alone can make the classes "
            "differ."
        )
        advice: str = "If the recordings are visits, list one visit only."
        if design.n_classes and not design.n_levels:
            advice = Message(
                "If the recordings are visits or conditions to be compared, pass {}.",
                Option("by", people.pooled[0]),
            )
        notes.append(Note("pooled_visits", template, columns=some_of(people.pooled), advice=advice))
    left, where = "", " where it is missing" if design.kind in ("factorial", "mixed") else ""
    if design.kind == "independent":
        sizes = people.adjusting.notna().all(axis=1).groupby(people.about["label"]).sum()
        listed = in_words(f"{count} in {label}" for label, count in sizes.items())
        left = f" Subjects with every covariate: {listed}."
    for name, column in people.adjusting.items():
        if len(lacking := subjects[column.isna()].unique()):
            template = (
                "Subjects without a value of {name}, who are left out of the tests{where}: {count} "
                "({subjects}).{left}"
            )
            values = {"name": name, "count": len(lacking), "subjects": some_of(lacking)}
            notes.append(Note("missing_covariate", template, left=left, where=where, **values))
        is_linked = design.kind in ("paired", "repeated")
        if column.nunique() == 1:
            template = "Everyone has the same {name}, so adjusting for it changes nothing."
            notes.append(Note("constant_covariate", template, name=name))
        elif is_linked and column.groupby(subjects).nunique().max() == 1:
            template = (
                "{name} is constant within each subject, so the within-subject comparison already "
                "controls for it."
            )
            notes.append(Note("unchanging_covariate", template, name=name))
        elif (
            pd.api.types.is_numeric_dtype(column)
            and 2 < column.nunique() <= _MOST_LEVELS_OF_A_CODE < len(column) / 2
        ):
            template = (
                "{name} was treated as a continuous covariate. If its numbers are codes, such as "
                "those of sites, replace them with names."
            )
            notes.append(Note("coded_covariate", template, name=name))
    return notes


def _second_factor_notes(people: SubjectTable, design: Design) -> list[Note]:
    """Point out visits of several groups that were compared as if there were one factor."""
    if design.kind not in ("paired", "repeated", "mixed"):
        return []
    about = people.about
    for name, column in people.covariates.items():
        sizes = column.dropna().groupby([column, about["label"]]).size().unstack(fill_value=0)
        can_split = len(sizes) > 1 and sizes.min(axis=None) >= FEWEST_IN_A_CELL
        if can_split and name_rank(str(name), "label") is not None:
            template = "The subjects differ in {name}, but these tests pool them all."
            advice = Message(
                "To test whether these groups change differently, pass {}.", Option("by", name)
            )
            return [Note("second_factor", template, name=name, advice=advice)]
    attended = about.groupby("subject")["label"].agg(frozenset)
    fullest = {each for each in set(attended) if not any(each < other for other in set(attended))}
    if (
        len(fullest) > 1
        and min(map(len, fullest)) > 1
        and sum(map(len, fullest)) == design.n_classes
    ):
        template = (
            "The labels seem to hold two factors, a group and a visit. These tests do not say "
            "whether the groups change differently."
        )
        advice = Message(
            "To test that, use the visit as the label, add a column named group, and pass {}.",
            Option("by", "group"),
        )
        return [Note("second_factor", template, advice=advice)]
    return []


def _switch_notes(about: pd.DataFrame) -> list[Note]:
    """Point out the few subjects who change in a factor that is constant in the others."""
    repeated = about[about.duplicated("subject", keep=False)].groupby("subject")
    for _, changes in (repeated[["label", "level"]].nunique() > 1).items():
        if 0 < changes.mean() < _FEW_SWITCH:
            template = (
                "Most subjects stay in one group, but {count} are in several. They were analysed "
                "as if they had changed group. Check for a typing error."
            )
            return [
                Note("switched", template, count=int(changes.sum()), names=changes.index[changes])
            ]
    return []


def _event_notes(design: Design, n_predictors: int) -> list[Note]:
    if design.n_events >= _EVENTS_PER_PREDICTOR * n_predictors:
        return []
    template = (
        "There are only {count} events for {predictors}. With fewer than {needed} events per "
        "predictor, hazard ratios are uncertain and tend to be too far from 1."
    )
    predictors = counted(n_predictors, "predictor")
    return [
        Note(
            "few_events",
            template,
            count=design.n_events,
            predictors=predictors,
            needed=_EVENTS_PER_PREDICTOR,
        )
    ]


def unequal_spread_notes(tests: pd.DataFrame, alpha: float) -> list[Note]:
    """Point out significant rank-sum tests that may only show the smaller class's larger spread."""
    tests = tests[(tests["test"] == "rank-sum") & (tests["p_adjusted"] <= alpha)]
    holds_zero = (tests["effect_low"] < 0) & (tests["effect_high"] > 0)
    smaller_varies_more = (tests["n_a"] - tests["n_b"]) * (tests["sd_a"] - tests["sd_b"]) < 0
    if not len(names := tests["feature"][holds_zero & smaller_varies_more]):
        return []
    template = (
        "The rank-sum test gives too many false positives when the smaller class has the larger "
        "variance. This applies to {count} of the significant indices. The confidence intervals of "
        "their effect sizes, which allow for unequal variances, include 0."
    )
    return [Note("unequal_spread", template, count=len(names), names=names)]
