"""Everything that a study can be told."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from sklearn.base import BaseEstimator, is_classifier, is_regressor
from sklearn.pipeline import Pipeline

from ...cohort.settings import MeasurementSettings
from ...core.notes import Message, Option, joined
from ...core.parameters import UsageError, as_list, check_choice, check_integer, check_number
from ...extraction.extractor import set_parameters
from .learner import (
    CLASSIFIERS,
    REGRESSORS,
    belongs_to_learner,
    lacks_probabilities,
    make_learner,
    respelled,
)

_USUAL_SENSITIVITY = 0.9


@dataclass(frozen=True, kw_only=True)
class StudySettings(MeasurementSettings):
    """The settings of a study. :func:`run_study` takes each as a keyword, or all as ``settings``.

    Parameters
    ----------
    beats, seconds, step, filters, sinus_filters, families, columns
        What is measured, as in :class:`MeasurementSettings`.
    max_windows, max_removed, preset, target, requantize, seed, random_state
        Likewise.
    params : dict, optional
        Fixed parameters by ``step__parameter``. A step is a filter, a family, "screen"
        (:class:`WilcoxonSelector`), "prune" (:class:`SpearmanPruner`) or "classifier". By
        default every feature passes the screen, and pruning is at 0.95.
    search : dict, optional
        Values to try, by ``step__parameter``, "filters", "sinus_filters", "classifier", "beats"
        or "seconds". Every combination is tried inside each training fold.
    classifier : {"logistic", "xgboost", "forest", "svm"} or estimator
        With a ``target``, "logistic" is a ridge regression. An estimator of your own gets the
        features as normal scores, without NaN.
    folds : int, optional
        Folds of subjects. The default is 5, or the size of the smallest class if that is less.
    repeats : int, default=1
        How often to deal the subjects into folds. Scores are means over the repeats.
    train_windows : int or None, default=100
        Learn from at most this many evenly spaced windows per subject and class. Every window is
        still predicted and scored.
    covariates : sequence of str, optional
        Columns of the manifest to offer as features. The baseline gets them too.
    permutations : int, default=0
        Repeat the cross-validation this often with the labels shuffled between subjects.
    folds_by : str, optional
        A column of the manifest, such as "site". Each of its values is the test set of one fold.
    cv : scikit-learn splitter, optional
        It splits a table with one row for each subject, in sorted order, and gets their names as
        ``groups``. It must test everyone once, or once in each repeat.
    positive : str, optional
        The class to be found. Of two classes, the default is the one not named like a control.
    prevalence : float in (0, 1), optional
        How common that class is where the model will be used. The default is its share here.
    sensitivity : float in (0, 1), optional
        Choose a threshold for this sensitivity in each training fold. With ``positive`` or
        ``prevalence``, the default is 0.9.
    """

    classifier: str | BaseEstimator = "logistic"
    folds: int | None = None
    repeats: int = 1
    train_windows: int | None = 100
    covariates: Sequence[str] = ()
    permutations: int = 0
    folds_by: str | None = None
    cv: Any = None
    positive: str | None = None
    prevalence: float | None = None
    sensitivity: float | None = None

    _SEARCHABLE: ClassVar = ("filters", "sinus_filters", "beats", "seconds", "classifier")

    def __post_init__(self, random_state: Any) -> None:
        self._check_classifier()
        self._check_covariates()
        self._check_folds()
        self._check_outcome()
        check_integer("permutations", self.permutations, 0)
        check_integer("repeats", self.repeats, 1)
        for name, least in (("folds", 2), ("train_windows", 1)):
            if getattr(self, name) is not None:
                check_integer(name, getattr(self, name), least)
        super().__post_init__(random_state)
        if not self.search:
            self.learner()

    def learner(self) -> Pipeline:
        """Return the half of the pipeline that learns from labels, unfitted."""
        learner = make_learner(self.classifier, self.seed, self.target is not None)
        own = {name: value for name, value in self.params.items() if belongs_to_learner(name)}
        set_parameters(learner.steps, respelled(learner["classifier"], own))
        learner["screen"].check_parameters()
        learner["prune"].check_parameters()
        return learner

    def baseline(self, windows_of: Self) -> Self:
        """Return a linear model of mean RR, under these filters, on the windows of a candidate."""
        return replace(super().baseline(windows_of), classifier="logistic")

    @property
    def classifier_name(self) -> str:
        """The classifier, or the regressor, in words."""
        if not isinstance(self.classifier, str):
            return type(self.classifier).__name__
        return (REGRESSORS if self.target else CLASSIFIERS)[self.classifier]

    @property
    def needs_calibration(self) -> bool:
        """Whether the classifier's probabilities come from folds inside the training set."""
        return lacks_probabilities(self.learner()["classifier"])

    @property
    def wanted_sensitivity(self) -> float | None:
        """The sensitivity for which a threshold is chosen, or None if there is to be none."""
        is_asked = self.positive is not None or self.prevalence is not None
        return self.sensitivity or (_USUAL_SENSITIVITY if is_asked else None)

    def _check_folds(self) -> None:
        ways = {
            "folds": self.folds,
            "repeats": self.repeats != 1 or None,
            "folds_by": self.folds_by,
            "cv": self.cv,
        }
        given = [name for name, value in ways.items() if value is not None]
        if len(given) > 1 and given[-1] in ("folds_by", "cv"):
            template = "{} decides the folds, so it cannot be combined with {}."
            raise UsageError(Message(template, Option(given[-1]), Option(given[0])))
        if not isinstance(self.folds_by, str | None):
            raise ValueError(
                Message("{} must be the name of a column.", Option("folds_by", bare=True))
            )
        if self.cv is not None and not hasattr(self.cv, "get_n_splits"):
            template = (
                "cv must be a splitter, such as StratifiedKFold(5); got {!r}. For a number, use {}."
            )
            raise ValueError(Message(template, self.cv, Option("folds")))

    def _check_outcome(self) -> None:
        for name in ("prevalence", "sensitivity"):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), 0, 1, ends="()")
        if self.target is not None and self.wanted_sensitivity:
            options = joined(map(Option, ("positive", "prevalence", "sensitivity")), ", ")
            raise UsageError(Message("A continuous target cannot be combined with {}.", options))

    def _extraction_params(self) -> Mapping[str, Any]:
        return {name: value for name, value in self.params.items() if not belongs_to_learner(name)}

    def _check_classifier(self) -> None:
        if not isinstance(self.classifier, BaseEstimator):
            check_choice("classifier", self.classifier, CLASSIFIERS)
        elif not (is_regressor if self.target else is_classifier)(self.classifier):
            kind = "a regressor, since there is a target" if self.target else "a classifier"
            raise ValueError(f"classifier must be {kind}; got {self.classifier!r}.")

    def _check_covariates(self) -> None:
        names = () if self.covariates is None else as_list(self.covariates)
        self._set("covariates", tuple(dict.fromkeys(names)))
        answers = {"label", "subject", str(self.target or "label").casefold()}
        if leak := next((name for name in names if name.casefold() in answers), None):
            raise ValueError(
                f"{leak} would leak the answer to the model. Leave it out of the covariates."
            )
