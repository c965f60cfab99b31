"""A whole study, from labelled recordings to its results."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...cohort.checks import StudyWarning, censoring_notes
from ...cohort.cohort import Cohort
from ...cohort.features import checked_cohort
from ...core.covariates import CovariateEncoder, covariate_table, with_covariates
from ...core.display import Displayed
from ...core.notes import Message, Note, Option, warn, worded
from ...core.recording import Recording
from ...core.versions import installed_versions
from ...extraction.extractor import plain
from ...models.learner import prediction_columns
from ...models.model import Model, build_model
from ...selection.comparison import compare_groups
from ...selection.design import recognise_design
from ..confounds import confounder_notes, confounder_scores
from ..metrics import headline, per_subject, score
from ..outcome import at_prevalence, chosen_positive, guess_notes, outcome_lines, threshold_for
from .cross_validation import (
    CrossValidation,
    Validator,
    for_training,
    needed_in_training,
    permutation_test,
    subjects_needed,
)
from .importance import correlated_groups, reliance_table
from .learner import error_of_guessing, takes_weights
from .settings import StudySettings
from .splits import check_training_sets, ignored_site_notes, site_notes, site_scores


@dataclass(frozen=True, eq=False, repr=False)
class Study(Displayed):
    """The results of :func:`run_study`.

    Attributes
    ----------
    metrics : dict
        The content of metrics.json: "window", "subject", "baseline", "gain_over_baseline" and more.
    predictions : DataFrame
        Each window's out-of-fold prediction in each repeat.
    features : DataFrame
        Each window's features, under the final model's settings.
    screening : DataFrame
        :func:`compare_groups` on all subjects. It describes the data and plays no part in a score.
    selection : Series
        For each feature, the share of folds in which it reached the classifier.
    search : DataFrame
        For each searched combination: the ``score`` inside the training folds, its ``sd`` between
        them, the share of folds in which it was ``chosen``, and whether it is the ``final`` one.
    model : Model
        The pipeline fitted on all subjects.
    settings, final_settings : StudySettings
        As given, and with the values that the search chose for the final model.
    recordings : sequence of Recording
        As they were measured, so at the common resolution if they were moved to one.
    reliance : DataFrame
        The permutation importance of each ``group`` of correlated features, named after its best
        ``feature``. It is the increase in squared error (for classes, the Brier score) on held-out
        subjects after shuffling the group, divided by the error at chance. ``reliance`` is the
        mean over the folds, from ``least`` to ``most``.
    notes : list of str
        What limits the results. Each also has a ``kind``, a ``severity`` and its ``values``.
    sites : DataFrame or None
        With ``folds_by``, the scores per subject at each ``site``, and pooled.
    left_out : DataFrame
        Each recording that was left out or lost windows, with its class and the ``cause``.
    """

    metrics: dict[str, Any]
    predictions: pd.DataFrame
    features: pd.DataFrame
    screening: pd.DataFrame
    selection: pd.Series
    search: pd.DataFrame
    model: Model
    settings: StudySettings
    final_settings: StudySettings
    recordings: Sequence[Recording]
    reliance: pd.DataFrame | None = None
    notes: list[Note] = field(default_factory=list)
    sites: pd.DataFrame | None = None
    left_out: pd.DataFrame | None = None

    @property
    def pruning(self) -> pd.DataFrame:
        """Each ``feature`` that the final model pruned, and the one ``kept`` in its place."""
        pairs = self.model.learner["prune"].representatives_.items()
        return pd.DataFrame(pairs, columns=["feature", "kept"])

    def summary(self) -> str:
        """Return the main scores as a small text table."""
        data, target = self.metrics["data"], self.settings.target
        about = f"target: {target}" if target else f"classes: {', '.join(self.model.classes)}"
        names = ("r2", "mae") if target else ("balanced_accuracy", "roc_auc")
        titles = ("R²", "mean absolute error") if target else ("balanced accuracy", "ROC AUC")
        rival = ", baseline" if self.settings.covariates else ", mean RR"
        lines = [
            f"{data['n_windows']} windows from {data['n_subjects']} subjects in "
            f"{data['n_folds']} subject-wise folds; {about}",
            f"{'':24}{titles[0]:24}{titles[1]} (with 95 % confidence intervals)",
        ]
        for title, sections in (("", self.metrics), (rival, self.metrics["baseline"])):
            for level in ("window", "subject"):
                cells = [format_score(sections[level], name) for name in names]
                lines.append(f"{f'per {level}{title}':24}{cells[0]:23} {cells[1]}")
        for row in () if self.sites is None else self.sites[:-1].to_dict("records"):
            found = {name: row[name] for name in names}
            intervals = {name: (row[f"{name}_low"], row[f"{name}_high"]) for name in names}
            cells = [format_score(found | {"intervals": intervals}, name) for name in names]
            title = f"{row['site']} (n = {row['n_subjects']})"
            lines.append(f"{title:23} {cells[0]:23} {cells[1]}")
        for name, value in self.metrics["chosen_by_search"].items():
            setting = name.replace("__", ".")
            lines.append(f"For the final model, the search chose {setting} = {value}.")
        lines += outcome_lines(self.metrics.get("outcome"))
        if test := self.metrics.get("permutation_test"):
            lines.append(f"p = {test['p']:.3g} in {test['n']} permutations of the subjects' labels")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.summary()


def format_score(section: dict[str, Any], name: str) -> str:
    """Return a score with its interval, such as ``0.91 (0.85-0.96)``."""
    low, high = section["intervals"][name]
    if np.isnan(section[name]):
        return "-"
    return f"{section[name]:.2f} ({low:.2f}{' to ' if low < 0 else '-'}{high:.2f})"


def admit_to_study(cohort: Cohort, settings: StudySettings) -> Cohort:
    """Refuse too few subjects for the folds, and say which windows are learned from."""
    for candidate in settings.candidates():
        _check_class_weight(candidate.learner()["classifier"], cohort.classes)
    cohort = for_training(cohort, settings)
    advice = ", or change the number of folds" if settings.folds else ""
    if problem := cohort.shortage(
        subjects_needed(cohort, settings), "a study with these settings", advice
    ):
        raise ValueError(problem)
    if settings.folds_by or settings.cv is not None:
        check_training_sets(cohort, settings, max(needed_in_training(settings), 2))
    if (
        chosen_positive(cohort.classes, settings.positive, settings.prevalence) is None
        and settings.sensitivity
    ):
        raise ValueError(
            Message(
                "There are more than two classes. Name the positive class with {}.",
                Option("positive"),
            )
        )
    return cohort


def _check_class_weight(classifier: Any, classes: list[str]) -> None:
    """Refuse weights by label, since the classifier knows the classes by their positions."""
    weights = getattr(classifier, "class_weight", None)
    if not isinstance(weights, dict) or not set(map(str, weights)) <= set(classes):
        return
    if any(classes.index(str(key)) != key for key in weights):
        by_label = {str(key): weight for key, weight in weights.items()}
        meant = {number: by_label.get(label, 1) for number, label in enumerate(classes)}
        template = "class_weight takes the position of each class in {}, not its label. Give {}."
        raise ValueError(Message(template, classes, meant))


def conduct_study(
    recordings: Sequence[Recording],
    settings: StudySettings,
    n_jobs: int | None,
    progress: bool,
    skipped: Sequence[Recording] = (),
) -> Study:
    """Cross-validate the pipeline and its baseline, then fit the pipeline on everyone."""
    encoder, covariates = _encoded_covariates(recordings, settings)
    admit = partial(admit_to_study, settings=settings)
    settings, store = checked_cohort(recordings, settings, admit, n_jobs, progress, skipped=skipped)
    cohort, validator = store.cohort, Validator(store, covariates)
    winner, learner = validator.fit_on_everyone(settings)
    final = settings.candidates()[winner]
    extraction = final.extraction()
    own = cohort.rows_of(extraction)
    offered = validator.offered(final)[own].reset_index(drop=True)
    groups = correlated_groups(offered)
    validation = validator.cross_validate(settings, groups)
    outputs = validation.probabilities, validator.baseline(settings, validation).probabilities
    metrics = score(*outputs, cohort.y, cohort.subjects, cohort.classes, settings.seed)
    positive = chosen_positive(
        cohort.classes, settings.positive, settings.prevalence, dict(cohort.sizes)
    )
    threshold, late_notes = None, censoring_notes(recordings, settings.target)
    if cohort.classes:
        sections, threshold, notes = _at_prevalence(
            cohort, settings, validator, validation, positive
        )
        metrics |= sections
        late_notes += notes
        if settings.wanted_sensitivity and settings.positive is None:
            late_notes += guess_notes(cohort.classes, positive, cohort.sizes)
    sites = (
        site_scores(cohort, settings, validation.probabilities[0]) if settings.folds_by else None
    )
    if sites is not None:
        metrics["sites"] = sites.astype(object).where(sites.notna(), None).to_dict("records")
        late_notes += site_notes(cohort, str(settings.folds_by), sites)
    if settings.permutations:
        found = metrics["subject"][headline(cohort.classes)]
        metrics["permutation_test"] = permutation_test(store, covariates, settings, found)

    explanations = confounder_scores(store, extraction, settings.seed)
    late_notes += [*confounder_notes(explanations, settings.target), *_weight_notes(settings)]
    late_notes += [] if settings.folds_by else ignored_site_notes(explanations)
    late_notes += _missing_covariate_notes(recordings, settings)
    warn(late_notes, StudyWarning)
    notes = [*cohort.notes, *late_notes]
    features, y, subjects = store.table(extraction), cohort.y[own], cohort.subjects[own]
    design = {"paired": learner["screen"].paired, "continuous": settings.target is not None}
    labels = features["label"], features["subject"]
    screening = compare_groups(features[final.offered_columns()], *labels, **design)
    ranking = _by_pvalue(screening)
    assert cohort.resolutions is not None
    model = build_model(
        extraction,
        learner,
        cohort.classes,
        [worded(note.statement, str) for note in notes],  # a file's name can be a person's
        recordings=cohort.recordings,
        learned_from=cohort.index["recording_number"].unique(),
        windows=features.join(offered[encoder.columns]) if encoder else features,
        y=y,
        subjects=subjects,
        resolution=cohort.resolutions.coarsest,
        requantize=settings.requantize,
        moved=cohort.resolutions.moved,
        covariates=encoder,
        target=settings.target,
    )
    if settings.wanted_sensitivity:
        model = replace(model, positive=positive, threshold=threshold)
    metrics |= _about(cohort, len(features), validation, notes, settings, winner)
    metrics |= {"design": recognise_design(*labels, **design).name, "explanations": explanations}
    return Study(
        metrics=metrics,
        predictions=with_covariates(_predictions(cohort, validation), recordings),
        features=with_covariates(features, recordings),
        screening=screening,
        selection=_selection(validation, ranking),
        search=_search_table(settings, validation, winner),
        model=model,
        settings=settings,
        final_settings=final,
        recordings=cohort.recordings,
        notes=notes,
        sites=sites,
        left_out=cohort.left_out,
        reliance=reliance_table(
            validation.error_rises, groups, ranking, error_of_guessing(y, subjects)
        ),
    )


def _at_prevalence(
    cohort: Cohort,
    settings: StudySettings,
    validator: Validator,
    validation: CrossValidation,
    positive: str | None,
) -> tuple[dict[str, Any], float | None, list[Note]]:
    """Return the metrics that depend on the prevalence, the final model's threshold, and notes."""
    data = validation.probabilities, cohort.y, cohort.subjects
    about = cohort.classes, positive, settings.prevalence
    if positive is None or (wanted := settings.wanted_sensitivity) is None:
        return at_prevalence(*data, *about), None, []
    number = cohort.classes.index(positive)
    thresholds = validator.thresholds(settings, validation, number, wanted)
    sections = at_prevalence(*data, *about, thresholds)
    means, y, _ = per_subject(*data)
    final = float(np.mean([threshold_for(each[y == number, number], wanted) for each in means]))
    sections["outcome"] |= {"wanted_sensitivity": wanted, "threshold": final}
    learned_from = int(np.sum(y == number) * (1 - 1 / (validation.folds.max() + 1)))
    most = learned_from / (learned_from + 1)
    if most >= wanted - 1e-9:
        return sections, final, []
    template = (
        "A training fold has about {count} subjects of class {positive}, too few to set a "
        "threshold for a sensitivity of {wanted:g}. Expect a sensitivity of about {most:.2f}."
    )
    return (
        sections,
        final,
        [
            Note(
                "few_positives",
                template,
                count=learned_from,
                positive=positive,
                wanted=wanted,
                most=most,
            )
        ],
    )


def _encoded_covariates(
    recordings: Sequence[Recording], settings: StudySettings
) -> tuple[CovariateEncoder | None, pd.DataFrame | None]:
    if not settings.covariates:
        return None, None
    table = covariate_table(recordings, settings.covariates)
    encoder = CovariateEncoder.of(table)
    taken = {name for each in settings.candidates() for name in each.extraction().columns}
    taken |= {"recording", "start", "stop", "start_time", "n_intervals", "n_kept"}
    if clashes := taken & set(encoder.columns):
        raise ValueError(
            f"The covariate {min(clashes)} has the same name as a column of the results. Rename it."
        )
    return encoder, encoder.transform(table)


def _missing_covariate_notes(
    recordings: Sequence[Recording], settings: StudySettings
) -> list[Note]:
    template = (
        "Recordings without a value of {name}: {count}. They are kept, so the classifier may learn "
        "from which values are missing."
    )
    counts = covariate_table(recordings, settings.covariates).isna().sum()
    return [
        Note("missing_covariate", template, name=name, count=int(count))
        for name, count in counts[counts > 0].items()
    ]


def _weight_notes(settings: StudySettings) -> list[Note]:
    unweighted = (c for c in settings.candidates() if not takes_weights(c.learner()["classifier"]))
    return [
        Note(
            "unweighted",
            "{classifier} takes no sample weights, so large classes and long recordings count for "
            "more in its training.",
            classifier=name,
        )
        for name in dict.fromkeys(each.classifier_name for each in unweighted)
    ]


def _about(
    cohort: Cohort,
    n_windows: int,
    validation: CrossValidation,
    notes: list[Note],
    settings: StudySettings,
    winner: int,
) -> dict[str, Any]:
    data = {
        "n_subjects": int(cohort.subjects.max()) + 1,
        "n_windows": n_windows,
        "n_folds": int(validation.folds.max()) + 1,
        "n_repeats": len(validation.folds),
    }
    return {
        "classes": cohort.classes,
        "data": data,
        "notes": worded(notes),
        "settings": plain(settings.keywords()),
        "chosen_by_search": plain(settings.search_points()[winner]),
        "versions": installed_versions(),
    }


def _predictions(cohort: Cohort, validation: CrossValidation) -> pd.DataFrame:
    repeats = [
        cohort.index.assign(repeat=repeat, fold=folds)
        .join(prediction_columns(values, cohort.classes))
        .loc[~np.isnan(values[:, 0])]
        for repeat, (folds, values) in enumerate(
            zip(validation.folds, validation.probabilities, strict=True)
        )
    ]
    return pd.concat(repeats, ignore_index=True)


def _by_pvalue(screening: pd.DataFrame) -> list[str]:
    overall = screening[screening["comparison"] == "overall"]
    return list(overall.sort_values("p", kind="stable")["feature"])


def _selection(validation: CrossValidation, ranking: list[str]) -> pd.Series:
    """Return the share of folds that chose each feature: the most first, then by ``ranking``."""
    counts = Counter(name for fold in validation.chosen_features for name in fold)
    ranked = (name for name in dict.fromkeys([*ranking, *counts]) if name in counts)
    names = sorted(ranked, key=lambda name: -counts[name])
    return pd.Series(counts)[names] / len(validation.chosen_features)


def _search_table(
    settings: StudySettings, validation: CrossValidation, winner: int
) -> pd.DataFrame:
    if len(points := settings.search_points()) == 1:
        return pd.DataFrame(columns=["score", "sd", "chosen", "final"])
    scores = pd.DataFrame(validation.search_scores)
    chosen = (
        scores.idxmax(axis=1).value_counts(normalize=True).reindex(scores.columns, fill_value=0)
    )
    return pd.DataFrame(points, dtype=object).assign(
        score=scores.mean(), sd=scores.std(), chosen=chosen, final=scores.columns == winner
    )
