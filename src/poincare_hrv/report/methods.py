"""A paragraph of methods that states what a comparison did."""

from collections.abc import Iterable, Mapping, Sequence
from inspect import signature
from typing import Any

import pandas as pd

from .. import __version__
from ..analysis.comparison.comparison import Comparison
from ..core.notes import counted, in_words, of_kind
from ..extraction.extractor import Extraction, describe_step
from ..selection.rank_tests import MOST_SUBJECTS_TO_PERMUTE
from ..selection.spearman import RESAMPLED_SHARE
from .rendering import setting_text, step_text

CORRECTION_NAMES = {
    "fdr_bh": "the Benjamini-Hochberg method (false discovery rate)",
    "holm": "Holm’s method",
    "bonferroni": "Bonferroni’s method",
}
_ANCOVA = "analysis of covariance on ranks (Conover and Iman 1982)"
_TESTS = {
    "rank-sum": "Wilcoxon’s rank-sum test",
    "signed-rank": "Wilcoxon’s signed-rank test",
    "Kruskal-Wallis": "the Kruskal-Wallis test",
    "Friedman": "Friedman’s test",
    "Spearman": "Spearman’s rank correlation",
    "Simes": "Simes’ combination of the tests of all pairs of classes",
    "t": "Student’s t-test (where Shapiro-Wilk did not reject normality at 0.05)",
    "paired t": "the paired t-test (where Shapiro-Wilk did not reject normality at 0.05)",
    "rank ANCOVA": _ANCOVA,
    "within-subject rank ANCOVA": f"within-subject {_ANCOVA}",
    "mixed model": "a linear mixed model with a mean for each combination of the two factors and a "
    "random intercept for each subject (cluster-robust CR2 standard errors and the small-sample "
    "tests of Pustejovsky and Tipton 2018; joint tests used Welch’s degrees of freedom where "
    "those were fewer)",
    "Cox regression": "Wald’s test in a separate Cox model, with Efron’s method for ties and "
    "hazards assumed to be proportional",
    "rank regression": "regression of its ranks on the ranks of the target and the covariates",
}
_EFFECTS = {
    "rank-biserial": "the rank-biserial correlation, with a 95 % score confidence interval from "
    "Brunner and Munzel’s variance",
    "mean difference": "differences in the index’s own unit, with 95 % confidence intervals",
    "difference in differences": "differences in the index’s own unit, with 95 % confidence "
    "intervals",
    "hazard ratio per SD": "hazard ratios per standard deviation, with 95 % Wald confidence "
    "intervals",
    "matched rank-biserial": "the matched rank-biserial correlation, with a 95 % score confidence "
    "interval",
    "epsilon squared": "ε² overall",
    "Kendall's W": "Kendall’s W overall",
    "Spearman's rho": "Spearman’s ρ, with a 95 % confidence interval by Fisher’s transformation",
    "adjusted rank-biserial": "twice the adjusted difference in mean rank divided by the number of "
    "ranks, with its 95 % confidence interval",
    "adjusted rank slope": "the adjusted slope of rank on rank, with its 95 % confidence interval",
}
_MISSED = {
    "auto": "Any subject who missed a measurement contributed their other measurements.",
    True: "Any subject who missed a measurement was left out.",
    False: "All measurements were treated as independent, as if each came from a different "
    "subject.",
}
_POOLED = (
    "the weighted mean of the effects within and between subjects, with a 95 % confidence interval"
)


def methods_paragraph(result: Comparison) -> str:
    """Return the methods, from the settings and from the tests that the table names."""
    parts = (_measuring(result), _agreeing(result), _testing(result), _selecting(result))
    return " ".join(sentence for part in parts for sentence in part)


def intervals_in(inputs: Sequence[str]) -> str:
    """Return "RR intervals", or what else the notes on the inputs say that they are."""
    kinds = [note.values["intervals"] for note in of_kind(inputs, "pulse_intervals")]
    return f"{kinds[0] if kinds else 'RR'} intervals"


def measuring_sentences(
    windows: pd.DataFrame,
    extraction: Extraction,
    notes: Sequence[str],
    inputs: Sequence[str],
    requantized_to: float | None,
    max_windows: int | None = None,
) -> list[str]:
    """Say what was analysed and how it was cut and filtered. ``windows`` has a row for each."""
    recordings = "simulated recordings" if of_kind(notes, "simulated") else "recordings"
    if of_kind(inputs, "events"):
        recordings = f"phases in {recordings}"
    sentences = [
        f"We analysed {windows['recording_number'].nunique()} {recordings} of "
        f"{intervals_in(inputs)} from {windows['subject'].nunique()} subjects with poincare-hrv "
        f"{__version__}."
    ]
    sentences += [note.statement for note in of_kind(inputs, "mixed_intervals")]
    for note in of_kind(inputs, "species"):
        sentences.append("The species was {species}.".format(**note.values))
    spans = _spans(inputs)
    for note in of_kind(inputs, "no_target"):
        target, count = note.values["target"], note.values["count"]
        sentences.append(f"We left out {counted(count, 'recording')} without a value of {target}.")
    for note in of_kind(notes, "left_out"):
        sentences.append("We left out {what}{by_class}, because {cause}.".format(**note.values))
    for note in of_kind(notes, "lost_recordings"):
        what = counted(note.values["count"], note.values["noun"]) + note.values["by_class"]
        sentences.append(f"We left out {what} that had no usable window.")
    for note in of_kind(notes, "unequal_loss"):
        sentences.append(
            f"The classes lost unequal shares of their data ({note.values['shares']})."
        )
    for note in of_kind(inputs, "edits"):
        template = (
            "We corrected {recordings} by hand, with {stretches} left out, {removed} removed and "
            "{added} added."
        )
        sentences.append(template.format(**note.values))
        if spans or of_kind(inputs, "events"):
            sentences.append("Those counts include any corrections outside the analysed spans.")
    if requantized_to:
        sentences.append(
            "Because the recordings differed in time resolution, all beat times were requantised "
            f"to {requantized_to:g} Hz."
        )
    phases = [
        note.statement for kind in ("events", "marks_ignored") for note in of_kind(inputs, kind)
    ]
    sentences += [*spans, *phases]
    length, unit = (extraction.beats, "beats") if extraction.beats else (extraction.seconds, "s")
    if length is None:
        whole = "Each span was one window." if spans else "Each recording was analysed as a whole."
        sentences.append("Each continuous period of a phase was one window." if phases else whole)
    else:
        within = " within each continuous period of a phase" if phases else ""
        sentences.append(
            f"The intervals were cut into windows of {length:g} {unit}, one every "
            f"{extraction.step or length:g} {unit}{within}. Incomplete windows were dropped, "
            f"and {len(windows):,} windows were used."
        )
    if most := max_windows:
        sentences.append(f"At most {most} evenly spaced windows were used per recording and class.")
    if extraction.filters:
        removed = 100 * (1 - windows["n_kept"].sum() / windows["n_intervals"].sum())
        sentences.append(
            f"The intervals were processed with {_steps(extraction.filters)}, which removed "
            f"{removed:.1f} % of them; removed intervals were left as gaps."
        )
    else:
        sentences.append("No filter was applied.")
    if extraction.sinus_filters:
        sentences.append(
            "Indices with the prefix sinus_ were measured after further filtering with "
            f"{_steps(extraction.sinus_filters)}."
        )
    return sentences


def indices_text(columns: Sequence[str], chosen: Any, extraction: Extraction) -> str:
    """Name the indices if the user chose them one by one, and otherwise their families."""
    if chosen:
        return f"the {'indices' if len(columns) > 1 else 'index'} {in_words(columns)}"
    return f"{len(columns)} indices (families: {families_text(extraction)})"


def searched_text(search: Mapping[str, Sequence[Any]]) -> str:
    """Name each searched setting with its values, as in "grid.n (10; 50)"."""
    return in_words(
        f"{name.replace('__', '.')} ({'; '.join(map(setting_text, values))})"
        for name, values in search.items()
    )


def _measuring(result: Comparison) -> list[str]:
    measuring = result.settings.measuring
    extraction = measuring.extraction()
    facts = result.notes, result.inputs, result.requantized_to, measuring.max_windows
    sentences = measuring_sentences(result.features, extraction, *facts)
    indices = indices_text(list(result.people.features), measuring.columns, extraction)
    sentences.append(
        f"We computed {indices}, and took the median over the windows of each "
        f"{'subject in each class' if result.classes else 'subject'}."
    )
    if pooled := result.people.pooled:
        sentences.append(f"These medians pooled recordings that differ in {in_words(pooled)}.")
    return sentences


def _spans(inputs: Sequence[str]) -> list[str]:
    sentences = [
        f"Only the span from {note.values['span']} of each recording was used."
        for note in of_kind(inputs, "span")
    ]
    for note in of_kind(inputs, "span_columns"):
        template = (
            "Files were cut to the spans given in the manifest's columns {start!r} and "
            "{stop!r}{example}."
        )
        sentences.append(template.format(**note.values))
    for note in of_kind(inputs, "span_incomplete"):
        count = note.values["count"]
        sentences.append(
            f"Of all recordings that were read, {count} covered only a part of the "
            f"{note.values['what']}."
        )
    for note in of_kind(inputs, "span_repeats"):
        sentences.append(
            f"In {counted(note.values['count'], 'recording')} the span occurred more than once, "
            "and every occurrence was used."
        )
    return sentences


def _steps(steps: Iterable[Any]) -> str:
    return in_words(step_text(**describe_step(step)) for step in steps)


def families_text(extraction: Extraction) -> str:
    """List the families, each with the parameters that are not its defaults."""
    return ", ".join(step_text(each.key, _changed(each)) for each in extraction.families) or "none"


def _changed(family: Any) -> dict[str, Any]:
    """Return the parameters that differ from those in the family's signature."""
    defaults = {name: each.default for name, each in signature(type(family)).parameters.items()}
    return {k: v for k, v in family.get_params().items() if repr(v) != repr(defaults.get(k))}


def _agreeing(result: Comparison) -> list[str]:
    if result.agreement is None:
        return []
    apart = f", separately for each {result.settings.by}" if result.levels else ""
    return [
        f"Agreement was assessed in up to {result.agreement['n'].max()} subjects{apart}, and each "
        "recording kept its own resolution. The bias is the mean difference, and the limits of "
        "agreement lie 1.96 standard deviations of the differences around it (Bland and Altman "
        "1986). The 95 % confidence intervals of the bias and the limits are from the t and the "
        "noncentral t distribution, respectively. The intraclass correlation coefficient is for "
        "absolute agreement of single measurements in a two-way model, ICC(A,1) or ICC(2,1) "
        "(McGraw and Wong 1996)."
    ]


def _testing(result: Comparison) -> list[str]:
    settings, table = result.settings, result.table[result.table["p"].notna()]
    if table.empty:
        return ["No index could be tested for a difference."]
    is_overall = table["comparison"] == result.table["comparison"].iloc[0]
    sizes = [f"{label}, n = {len(rows)}" for label, rows in result.compared_rows().items()]
    what = "; ".join(sizes)
    if settings.target:
        what = f"{settings.target}, n = {len(result.compared_rows()['all'])}"
    sentences = [
        f"The design was {result.design.name} ({what}).",
        f"Each index was tested, two-sided, by {_tests(table['test'][is_overall])}.",
    ]
    if result.levels:
        sentences.append(
            f"We tested the interaction of the classes with {settings.by}, both main effects "
            "(as unweighted means over the other factor), and the difference between the classes "
            f"within each {settings.by}. " + _MISSED[settings.paired]
        )
    elif settings.event:
        sentences.append(
            f"The column {settings.event} marked the events, and all other times were censored. "
            "Kaplan-Meier curves show the tertiles of an index."
        )
    elif (table["test"] == "Friedman").any() and table["n"][
        is_overall
    ].min() <= MOST_SUBJECTS_TO_PERMUTE:
        sentences.append(
            f"With up to {MOST_SUBJECTS_TO_PERMUTE} subjects, the p-value of Friedman’s test came "
            "from permutations."
        )
    if not is_overall.all() and not result.levels:
        sentences.append(
            f"Pairs of classes were then compared by {_tests(table['test'][~is_overall])}."
        )
    if settings.adjust:
        covariates = [
            name if pd.api.types.is_numeric_dtype(column) else f"{name} (as a category)"
            for name, column in result.people.adjusting.items()
        ]
        sentences.append(
            f"The tests were adjusted for {in_words(covariates)}, and each n above counts only "
            "subjects with every covariate."
        )
        if result.levels:
            sentences.append("Each covariate had a separate slope at each visit.")
        elif not settings.event:
            sentences.append(
                "Each test was computed with the classical variance and with the jackknife "
                "variance over subjects (HC3), and the larger p-value was reported."
            )
    effects = [_EFFECTS.get(name, _POOLED) for name in table["effect_name"].dropna().unique()]
    sentences.append(f"Effect sizes are {in_words(dict.fromkeys(effects))}.")
    if is_overall.sum() == 1:
        sentences.append(f"The significance level was {settings.alpha:g}.")
    elif settings.correction:
        scope = ""
        if not is_overall.all():
            scope = ", separately for each comparison between classes"
        sentences.append(
            f"P-values were corrected for multiple testing of {is_overall.sum()} indices by "
            f"{CORRECTION_NAMES[settings.correction]}{scope}. The significance level was "
            f"{settings.alpha:g}."
        )
    else:
        sentences.append(
            f"P-values were not corrected for multiple testing of {is_overall.sum()} indices. The "
            f"significance level was {settings.alpha:g}."
        )
    if "mean_rr" not in result.people.adjusting and result.heart_rate["p"].notna().any():
        how = "" if result.levels or settings.event else "as a regression on ranks "
        sentences.append(
            f"To adjust for heart rate, each comparison was repeated {how}with mean RR as a "
            f"{'further covariate' if settings.adjust else 'covariate'}."
        )
    return sentences


def _tests(names: pd.Series) -> str:
    def worded(name: str) -> str:
        within, _, between = name.partition(" and ")
        if not between:
            return _TESTS[name]
        return (
            f"{_TESTS[within]} for the subjects in both classes and {_TESTS[between]} for the "
            "others, combined by Stouffer’s weighted method"
        )

    return in_words(map(worded, names.unique()), "or")


def _selecting(result: Comparison) -> list[str]:
    settings, sentences = result.settings, []
    has_choice = len(result.people.features.columns) > 1
    if has_choice:
        sentences.append(
            "To remove redundant indices, we considered the significant ones in turn: conventional "
            "indices such as RMSSD first, then the others in order of increasing p-value. An index "
            "was dropped if its Spearman correlation with an index already kept was beyond "
            f"±{settings.threshold:g}."
        )
    if has_choice and settings.resamples:
        sentences.append(
            f"The tests and this selection were repeated on {settings.resamples} random "
            f"subsamples of {100 * RESAMPLED_SHARE:.0f} % of the subjects, drawn without "
            f"replacement (seed {settings.measuring.seed})."
        )
    if settings.search:
        sentences.append(
            f"We also explored {searched_text(settings.search)}. This exploratory search did not "
            "determine the settings above."
        )
    return sentences
