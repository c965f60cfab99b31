"""A fitted model on other people's labelled recordings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..cohort.checks import StudyWarning
from ..cohort.cohort import Cohort
from ..cohort.features import FeatureStore, checked_cohort
from ..cohort.labels import spelled_like
from ..core.arrays import Floats, Ints
from ..core.display import Displayed
from ..core.notes import Note, some_of, warn, worded
from ..core.recording import Recording, with_more_meta
from ..core.versions import installed_versions
from ..extraction.extractor import plain
from ..models.learner import output_names
from ..models.model import Model
from .confounds import confounder_notes, confounder_scores
from .metrics import central, per_subject, score, score_some_classes, subject_weights
from .outcome import at_prevalence, chosen_positive, guess_notes, outcome_lines
from .study.cross_validation import Validator, for_training, subjects_needed
from .study.settings import StudySettings
from .study.study import format_score

_FEWEST_VALUES = 3
_TITLES = {
    "balanced_accuracy": "balanced accuracy",
    "roc_auc": "ROC AUC",
    "r2": "R²",
    "mae": "mean absolute error",
}

# People who are like the training subjects get a caution in up to 5 % of their windows.
_MANY_CAUTIONS = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Displayed):
    """The results of :func:`evaluate_model`.

    Attributes
    ----------
    metrics : dict
        The content of metrics.json: "window" and "subject" as in a study, "calibration",
        "outcome", "cautions" and more.
    predictions : DataFrame
        :meth:`Model.predict` for each labelled window, with its ``subject`` and ``label``.
    model : Model
    notes : list of str
        What limits the results, as in :class:`Study`.
    left_out : DataFrame
        Likewise.
    """

    metrics: dict[str, Any]
    predictions: pd.DataFrame
    model: Model
    notes: list[Note] = field(default_factory=list)
    left_out: pd.DataFrame | None = None

    @property
    def n_unscored(self) -> int:
        """The number of windows that the filters emptied, which get a caution and no call."""
        return int(self.predictions["predicted"].isna().sum())

    def summary(self) -> str:
        """Return the main scores in a few lines."""
        data, present = self.metrics["data"], self.metrics["classes_present"]
        about = f"classes: {', '.join(present)}" if present else f"target: {self.model.target}"
        lines = [f"{data['n_windows']} windows from {data['n_subjects']} subjects; {about}"]
        for level in ("window", "subject"):
            section = self.metrics[level]
            titles = {"accuracy": "sensitivity"} if len(present) == 1 else _TITLES
            scores = [f"{t} {format_score(section, n)}" for n, t in titles.items() if n in section]
            lines.append(f"per {level + ':':9}{', '.join(scores)}")
        lines += outcome_lines(self.metrics.get("outcome"))
        share = self.metrics["cautions"]["share"]
        lines.append(f"{100 * share:.1f} % of the windows have a caution")
        if self.n_unscored:
            lines[-1] += (
                f", counting {self.n_unscored} more in which the filters left too few intervals"
            )
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.summary()


def conduct_evaluation(
    model: Model,
    recordings: Sequence[Recording],
    seed: int,
    n_jobs: int | None,
    positive: str | None = None,
    prevalence: float | None = None,
    max_removed: float | None = None,
    skipped: Sequence[Recording] = (),
) -> Evaluation:
    """Predict every labelled window, and score the predictions. The model learns nothing."""
    recordings = with_known_labels(model, recordings)
    refuse_training_data(model, recordings)
    settings, store = checked_cohort(
        recordings,
        replace(_baseline_settings(model, seed), max_removed=max_removed),
        partial(_admit, model=model),
        n_jobs,
        progress=False,
        keep_short=model.keeps_short,
        measured_as=model.prepared(recordings),
        skipped=spelled_like(model.classes, skipped),
    )
    cohort = store.cohort
    # The windows that the filters emptied get no call, but they count among the cautions.
    index = pd.concat([cohort.index, cohort.emptied]).sort_values(["recording_number", "start"])
    predictions, _ = model.measure(recordings, n_jobs, index)
    scored = predictions.dropna(subset="predicted").reset_index(drop=True)

    classes, subjects = model.classes, cohort.subjects
    y = pd.Index(classes).get_indexer(scored["label"]) if classes else cohort.y
    outputs = scored[output_names(classes)].to_numpy()
    present = [label for label in classes if (scored["label"] == label).any()]
    notes = _model_notes(model, predictions, present)
    baseline, explanations = None, []
    if problem := cohort.shortage(subjects_needed(cohort, settings), "cross-validation"):
        template = "There is no baseline, and no check for confounders. {reason}"
        notes.append(Note("no_baseline", template, reason=problem))
    else:
        explanations = confounder_scores(store, settings.extraction(), seed)
        notes += confounder_notes(explanations, model.target)
        if present == classes:
            baseline = _baseline(store, settings, model)
    if present != classes:
        metrics = score_some_classes(outputs, y, subjects, classes, seed) | {"calibration": None}
    else:
        metrics = score(outputs[np.newaxis], baseline, y, subjects, classes, seed)
        if classes:
            is_guess = positive is None and prevalence is not None
            positive = chosen_positive(classes, positive, prevalence, dict(cohort.sizes))
            notes += guess_notes(classes, positive, cohort.sizes) if is_guess else []
            threshold = model.threshold if positive == model.positive else None
            metrics |= at_prevalence(
                outputs[np.newaxis], y, subjects, classes, positive, prevalence, threshold
            )
        else:
            metrics["calibration"] = target_calibration(outputs, y, subjects, seed)
    warn(notes, StudyWarning)
    notes = [*cohort.notes, *notes]
    metrics |= {
        "cautions": _cautions(predictions, present),
        "explanations": explanations,
        "classes": classes,
        "classes_present": present,
        "target": model.target,
        "data": {"n_subjects": int(subjects.max()) + 1, "n_windows": len(scored)},
        "notes": worded(notes),
        "model_notes": model.notes,
        "versions": installed_versions(),
    }
    return Evaluation(plain(metrics), predictions, model, notes, cohort.left_out)


def _admit(cohort: Cohort, model: Model) -> Cohort:
    """Refuse a cohort on which nothing can be scored. One subject of one class is enough."""
    if cohort.index.empty and cohort.emptied is None:
        raise ValueError("No window has both a label and enough intervals, so none can be scored.")
    if cohort.index.empty:
        keys = some_of(each.key for each in model.extraction.filters)
        raise ValueError(
            f"The model's filters ({keys}) leave too few intervals in every window. Check the "
            "files' unit."
        )
    if not model.classes and cohort.index[["subject", "label"]].nunique().min() < _FEWEST_VALUES:
        raise ValueError(
            f"Scoring estimates of {model.target} needs at least {_FEWEST_VALUES} subjects with "
            "different values. Add subjects, or use predict, which does not score."
        )
    return cohort


def _baseline_settings(model: Model, seed: int) -> StudySettings:
    """Return a linear model of mean RR, on the model's own windows and after its filters."""
    extraction = model.extraction
    return StudySettings(
        beats=extraction.beats or (None if extraction.seconds else "all"),
        seconds=extraction.seconds,
        step=extraction.step,
        filters=extraction.filters,
        families=["time"],
        columns=["mean_rr"],
        target=model.target,
        requantize=False,  # the model moves recordings to its own resolution
        seed=seed,
    )


def _baseline(store: FeatureStore, settings: StudySettings, model: Model) -> Floats:
    """Cross-validate the baseline within this data, with the covariates that the model has."""
    store.cohort = cohort = for_training(store.cohort, settings)
    validator = Validator(store, model.encoded_covariates(cohort.recordings))
    outputs = validator.cross_validate(settings).probabilities
    return outputs[..., [cohort.classes.index(label) for label in model.classes] or [0]]


def _cautions(predictions: pd.DataFrame, present: list[str]) -> dict[str, Any]:
    """Return the shares of windows with a caution, and the mean error with and without one."""
    has_caution, called = predictions["caution"].notna(), predictions["predicted"].notna()
    said, true = predictions["predicted"][called], predictions["label"][called]
    errors = (said != true if present else (said - true).abs()).groupby(has_caution).mean()
    reasons = predictions["caution"].dropna().astype(str).str.split("; ").explode()
    return {
        "share": has_caution.mean(),
        "by_class": {label: has_caution[predictions["label"] == label].mean() for label in present},
        "by_reason": (reasons.value_counts() / len(predictions)).to_dict(),
        "error_with": errors.get(True),
        "error_without": errors.get(False),
    }


def with_known_labels(model: Model, recordings: Sequence[Recording]) -> list[Recording]:
    """Spell each label as the model does, and refuse one that is none of its classes."""
    spelling = {_folded(label): label for label in model.classes}
    spelling |= {label: label for label in model.classes}
    unknown = set()

    def known(label: object) -> str | None:
        if (found := spelling.get(str(label), spelling.get(_folded(label)))) is None:
            unknown.add(repr(str(label)))
        return found

    def relabelled(recording: Recording) -> Recording:
        meta = dict(recording.meta)
        if pd.notna(meta.get("label")):
            meta["label"] = known(meta["label"])
        else:
            meta["episodes"] = [
                (start, stop, known(label)) for start, stop, label in meta["episodes"]
            ]
        return with_more_meta(recording, **meta)

    # What a task adds only to be learned from, such as simulated copies, is no test.
    scored = [each for each in recordings if not each.meta.get("train_only")]
    result = list(map(relabelled, scored)) if model.classes else scored
    if unknown:
        raise ValueError(
            f"The model knows the classes {some_of(map(repr, model.classes), 20)}, but not "
            f"{some_of(sorted(unknown))}. Rename these labels, or leave out their recordings."
        )
    return result


def refuse_training_data(model: Model, recordings: Sequence[Recording]) -> None:
    """Refuse recordings that the model has learned from, as far as its fingerprints tell."""
    if model.fingerprints is None:
        return
    # The fingerprints are those of the training recordings after any move to another resolution.
    found = model.fingerprints.recognise(model.prepared(recordings))
    names = [
        str(each.meta.get("path") or each.name or f"number {number}")
        for number, each in enumerate(recordings)
        if found[number]
    ]
    if names:
        raise ValueError(
            f"The model was trained on {len(names)} of these {len(recordings)} recordings, or on a "
            f"stretch of them: {some_of(names, 20)}. A score on training data would be too "
            "optimistic. Leave them out, together with all other recordings of the same people."
        )


def _model_notes(model: Model, predictions: pd.DataFrame, present: list[str]) -> list[Note]:
    """Return the notes on how the data fits the model. The cohort has those on the data itself."""
    notes = []
    if model.fingerprints is None or model.profile is None:
        template = (
            "The model was saved by release 0.1.0 and keeps no record of its training data, so "
            "nothing checked that these recordings are new to it, or that they resemble that data."
        )
        notes.append(Note("old_model", template))
    elif not len(model.fingerprints.marks):
        template = (
            "The model recognises a training recording only if it is used whole and unchanged. It "
            "cannot notice an excerpt or a span of one, a corrected or resampled copy, or another "
            "recording of the same person. Any of those would make the scores too optimistic."
        )
        notes.append(Note("whole_recordings_only", template))
    if (share := predictions["caution"].notna().mean()) > _MANY_CAUTIONS:
        template = (
            "{percent:.0f} % of the windows are unlike the model's training data; most often: "
            "{caution}."
        )
        commonest = predictions["caution"].mode().iloc[0]
        notes.append(Note("many_cautions", template, percent=100 * share, caution=commonest))
    if absent := [label for label in model.classes if label not in present]:
        template = (
            "The data has no example of {classes}, so the scores cover only the other classes and "
            "do not show how good the model is as a whole. There are no predictive values."
        )
        notes.append(Note("absent_classes", template, classes=some_of(absent)))
    return notes


def _folded(label: object) -> str:
    return " ".join(str(label).split()).casefold()


def target_calibration(estimates: Floats, y: Floats, subjects: Ints, seed: int) -> dict[str, Any]:
    """Return, per subject, the ``bias`` (estimate less truth) and the truth's ``slope`` on it.

    They are 0 and 1 for estimates that hold. Estimates that are all alike have no slope.
    """
    means, truth, people = per_subject(estimates[np.newaxis], y, subjects)
    said, weights = means[0, :, 0], subject_weights(y, subjects, seed)[:, people]
    bias = weights @ (said - truth) / weights.sum(axis=1)
    slope = float(np.polyfit(said, truth, 1)[0]) if np.ptp(said) > 1e-9 * np.ptp(truth) else None
    return {"bias": float(bias[0]), "slope": slope, "intervals": {"bias": central(bias).tolist()}}
