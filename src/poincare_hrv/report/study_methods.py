"""A paragraph of methods that states what a study or an evaluation did."""

from collections.abc import Sequence
from typing import Any

from ..analysis.evaluation import Evaluation
from ..analysis.folds import INNER_FOLDS
from ..analysis.metrics import N_RESAMPLES
from ..analysis.study.study import Study
from ..core.notes import in_words
from .methods import indices_text, measuring_sentences, searched_text

_WIDENED = (
    ". To allow for small samples, one imaginary subject was added to each resample, who counted "
    "as misclassified for the lower bound and as correctly classified for the upper bound."
)


def study_methods(study: Study, inputs: Sequence[str]) -> str:
    """Return the methods of a study, under the settings of its final model."""
    model, settings, data = study.model, study.settings, study.metrics["data"]
    moved_to = model.resolution if model.moved else None
    sentences = measuring_sentences(
        study.features, model.extraction, study.notes, inputs, moved_to, settings.max_windows
    )
    screen, prune = model.learner["screen"], model.learner["prune"]
    screened = (
        f"screened by a rank test at a significance level of {screen.alpha:g}, "
        if screen.alpha < 1
        else ""
    )
    covariates = (
        f" and the covariates {in_words(settings.covariates)}" if settings.covariates else ""
    )
    final = study.final_settings
    indices = indices_text(final.offered_columns(), final.columns, model.extraction)
    selected = f"{screened}pruned at a Spearman correlation of ±{prune.threshold:g}, and "
    if screen.n_features_in_ == 1:
        selected = ""
    kind = "chosen by the search" if "classifier" in settings.search else final.classifier_name
    sentences += [
        f"The features were {indices}{covariates}.",
        f"Within each training fold they were {selected}used to train the model ({kind}).",
    ]
    if settings.folds_by:
        folds = f"by {settings.folds_by}, leaving out each of its {data['n_folds']} values in turn"
    else:
        dealer = f"seed {settings.seed}" if settings.cv is None else repr(settings.cv)
        repeats = data.get("n_repeats", settings.repeats)
        again = f", repeated {repeats} times" if repeats > 1 else ""
        folds = f"in {data['n_folds']} folds of subjects{again} ({dealer})"
    sentences.append(f"We cross-validated {folds}, with no subject on both sides of a split.")
    if settings.search:
        searched = searched_text(settings.search)
        sentences.append(
            f"Each training fold chose its own {searched}, by nested cross-validation with "
            f"{INNER_FOLDS} inner folds. The settings stated above are those of the final model "
            f"({final.classifier_name}), which was trained on all subjects."
        )
    if settings.permutations:
        within = f" within each {settings.folds_by}" if settings.folds_by else ""
        sentences.append(
            f"For a permutation test, the whole procedure was repeated {settings.permutations} "
            f"times with the labels shuffled between subjects{within}."
        )
    if settings.wanted_sensitivity:
        sentences.append(
            f"The threshold for a sensitivity of {settings.wanted_sensitivity:g} was chosen in "
            f"each training fold, by an inner cross-validation with {INNER_FOLDS} folds."
        )
    return " ".join([*sentences, *_scoring(study.metrics)])


def evaluation_methods(evaluation: Evaluation, inputs: Sequence[str]) -> str:
    """Return the methods of an evaluation."""
    model, scored = evaluation.model, evaluation.predictions.dropna(subset="predicted")
    sentences = measuring_sentences(scored, model.extraction, evaluation.notes, inputs, None)
    if model.resolution and model.requantize:
        sentences.append(
            "Any recordings with a finer time resolution were requantised to the model's "
            f"{model.resolution:g} Hz."
        )
    sentences.append("A model that had been fitted on other recordings predicted each window.")
    if "at_threshold" in evaluation.metrics.get("outcome", {}):
        sentences.append(f"Its threshold, {model.threshold:.3g}, came from its training data.")
    return " ".join([*sentences, *_scoring(evaluation.metrics)])


def _scoring(metrics: dict[str, Any]) -> list[str]:
    sentences = [
        "A subject's prediction is the mean over that subject's windows. The 95 % confidence "
        f"intervals of the main scores are from {N_RESAMPLES:,} bootstrap resamples of the subjects"
        + (_WIDENED if metrics["classes"] else ".")
    ]
    if outcome := metrics.get("outcome"):
        source = "an assumed" if outcome["prevalence_is_given"] else "the sample's"
        sentences.append(
            f"Predictive values, precision and calibration for {outcome['positive']} are at "
            f"{source} prevalence of {100 * outcome['prevalence']:.3g} %. The confidence intervals "
            "of the predictive values are from the Jeffreys posterior, and that of the average "
            "precision is from a Bayesian bootstrap."
        )
    return sentences
