"""Everything that a study can be told."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, Literal, Self

from sklearn.base import BaseEstimator, is_classifier, is_regressor
from sklearn.pipeline import Pipeline

from ..core.parameters import check_choice, check_integer, check_switch
from ..extraction.extractor import Extraction, set_parameters
from ..extraction.presets import PresetChoice, apply_preset
from ..extraction.steps import StepChoice
from ..indices.union import FamilyChoice
from .learner import (
    CLASSIFIERS,
    LEARNER_STEPS,
    REGRESSORS,
    lacks_probabilities,
    make_learner,
    respelled,
)

DEFAULT_BEATS = 300
# What a search may vary besides the parameters of steps.
_SEARCHABLE_FIELDS = ("filters", "sinus_filters", "classifier", "beats", "seconds")


@dataclass(frozen=True, kw_only=True)
class StudySettings:
    """The settings of a study. :func:`run_study` takes each as a keyword.

    Parameters
    ----------
    beats, seconds, step
        The windows, as in :func:`make_windows`. ``beats="all"`` takes each recording whole. The
        default is 300 beats, or fewer if that would leave people out.
    filters : sequence of str or of instances, optional
        Filters and preprocessors, in order. The default is "square". Any stronger filter erases
        the irregularity that marks atrial fibrillation and ectopy.
    sinus_filters : sequence of str or of instances, optional
        Further filters, after which each window is measured again, as columns that begin with
        ``sinus_``. The classifier then sees both the ectopy and the sinus rhythm beneath it. The
        default is "adaptive", or none once ``filters`` or ``families`` are named.
    families : sequence of str or of instances, optional
        As in :func:`make_feature_union`. Instances are copied and stay as they are.
    columns : sequence of str, optional
        Offer the classifier only these columns of the families, such as ``["sd1", "sd2"]``.
    classifier : {"logistic", "xgboost", "forest", "svm"} or estimator
        With a ``target``, "logistic" is a ridge regression. An estimator of your own gets the
        features as normal scores, without NaN.
    params : dict
        Fixed parameters by ``step__parameter``. A step is a filter, a family, "screen"
        (:class:`WilcoxonSelector`), "prune" (:class:`SpearmanPruner`) or "classifier". By
        default every feature passes the screen, and pruning is at 0.95.
    search : dict
        Values to try, by ``step__parameter``, "filters", "sinus_filters", "classifier", "beats"
        or "seconds". Every combination is tried inside each training fold.
    folds : int, optional
        Folds of subjects. The default is 5, or the size of the smallest class if that is less.
    repeats : int, default=1
        How often to deal the subjects into folds. Scores are means over the repeats.
    train_windows : int or None, default=100
        Learn from at most this many evenly spaced windows per subject and class. Every window is
        still predicted and scored.
    seed : int, default=0
        Fixes the folds, the classifiers and the bootstrap.
    target : str, optional
        A column of the manifest, or a key of ``meta``, whose numbers are predicted instead of a
        class, such as "age".
    covariates : sequence of str, optional
        Columns of the manifest to offer as features. The baseline gets them too.
    requantize : bool, default=True
        If the classes differ in resolution, move every recording to the coarsest.
    permutations : int, default=0
        Repeat the cross-validation this often with the labels shuffled between subjects.
    max_windows : int, optional
        Use at most this many evenly spaced windows per recording and class, for scoring too.
    preset : str or sequence of str, optional
        As in :func:`extract_features`.
    """

    beats: int | Literal["all"] | None = None
    seconds: float | None = None
    step: float | None = None
    filters: StepChoice | None = None
    sinus_filters: StepChoice | None = None
    families: FamilyChoice = None
    columns: Sequence[str] | None = None
    classifier: str | BaseEstimator = "logistic"
    params: Mapping[str, Any] = field(default_factory=dict)
    search: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    folds: int | None = None
    repeats: int = 1
    train_windows: int | None = 100
    seed: int = 0
    target: str | None = None
    covariates: Sequence[str] = ()
    requantize: bool = True
    permutations: int = 0
    max_windows: int | None = None
    preset: PresetChoice = None

    #: False when ``beats`` is only the default, which a study may shorten.
    names_a_window = True

    def __post_init__(self) -> None:
        searches_length = bool({"beats", "seconds"} & set(self.search))
        if {"beats", "seconds"} <= set(self.search):
            raise ValueError("Search the window's length in beats or in seconds, not both.")
        if self.beats is None and self.seconds is None:
            object.__setattr__(self, "beats", DEFAULT_BEATS)
            object.__setattr__(self, "names_a_window", searches_length)
        self._check_classifier()
        self._check_covariates()
        check_switch("requantize", self.requantize)
        check_integer("permutations", self.permutations, 0)
        check_integer("repeats", self.repeats, 1)
        check_integer("seed", self.seed, 0, 2**31 - 1)
        if self.folds is not None:
            check_integer("folds", self.folds, 2)
        for name in ("train_windows", "max_windows"):
            if getattr(self, name) is not None:
                check_integer(name, getattr(self, name), 1)
        search = {name: _listed(name, values) for name, values in self.search.items()}
        object.__setattr__(self, "search", search)
        # Building every candidate now reports a wrong parameter before any long work.
        if self.search:
            self.candidates()
        else:
            self.extraction()
            self.learner()

    def search_points(self) -> list[dict[str, Any]]:
        """Return every combination of the searched values; without a search, one empty one."""
        return [
            dict(zip(self.search, each, strict=True)) for each in product(*self.search.values())
        ]

    def candidates(self) -> list[Self]:
        """Return the settings at each of the search points."""
        candidates = []
        for point in self.search_points():
            fields = {name: point.pop(name) for name in _SEARCHABLE_FIELDS if name in point}
            if {"beats", "seconds"} & set(fields):
                fields = {"beats": None, "seconds": None} | fields
            candidates.append(replace(self, params={**self.params, **point}, search={}, **fields))
        return candidates

    def extraction(self) -> Extraction:
        """Return the stateless half of the pipeline."""
        filters: Any = ("square",) if self.filters is None else self.filters
        filters, families, params = apply_preset(
            self.preset, filters, self.families, self._params(False)
        )
        usual = ("adaptive",) if self.filters is None and families is None else ()
        further = usual if self.sinus_filters is None else self.sinus_filters
        beats: Any = None if self.beats == "all" else self.beats
        windows = beats, self.seconds, self.step
        whole = Extraction.from_keys(*windows, filters, families, params, further)
        return whole if self.columns is None else whole.narrowed_to(self.columns)

    def offered_columns(self) -> list[str]:
        """Return the columns that reach the learner."""
        return [name for name in self.extraction().columns if name in (self.columns or [name])]

    def learner(self) -> Pipeline:
        """Return the half of the pipeline that learns from labels, unfitted."""
        learner = make_learner(self.classifier, self.seed, self.target is not None)
        set_parameters(learner.steps, respelled(learner["classifier"], self._params(True)))
        learner["screen"].check_parameters()
        learner["prune"].check_parameters()
        return learner

    def baseline(self, windows_of: Self) -> Self:
        """Return a linear model of mean RR, under these filters, on the windows of a candidate."""
        return replace(
            windows_of,
            filters=self.extraction().filters,
            sinus_filters=(),
            families=["time"],
            columns=["mean_rr"],
            classifier="logistic",
            params={},
            preset=None,
        )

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

    def _check_classifier(self) -> None:
        if not isinstance(self.classifier, BaseEstimator):
            check_choice("classifier", self.classifier, CLASSIFIERS)
        elif not (is_regressor if self.target else is_classifier)(self.classifier):
            kind = "a regressor, since there is a target" if self.target else "a classifier"
            raise ValueError(f"classifier must be {kind}; got {self.classifier!r}.")

    def _check_covariates(self) -> None:
        names = [self.covariates] if isinstance(self.covariates, str) else self.covariates or ()
        object.__setattr__(self, "covariates", tuple(dict.fromkeys(names)))
        answers = {"label", "subject", str(self.target or "label").casefold()}
        if leak := next((name for name in names if name.casefold() in answers), None):
            raise ValueError(f"{leak} would give the answer away. Leave it out of the covariates.")

    def _params(self, of_learner: bool) -> dict[str, Any]:
        return {
            name: value
            for name, value in self.params.items()
            if (name.partition("__")[0] in LEARNER_STEPS) == of_learner
        }


def _listed(name: str, values: Any) -> list[Any]:
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    if not listed:
        raise ValueError(f"search[{name!r}] must be a list of values to try; got {values!r}.")
    return listed
