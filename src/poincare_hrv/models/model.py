"""A fitted pipeline together with the windows that it expects."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline

from ..core.compiled import counted_as
from ..core.covariates import CovariateEncoder, covariate, covariate_table
from ..core.display import Displayed
from ..core.notes import counted, some_of
from ..core.parameters import check_choice, check_integer
from ..core.recording import Recording, interval_kind
from ..core.windows import as_recordings, is_measurable, locate_windows
from ..extraction.extractor import COUNTS, Extraction
from ..preprocessing.base import BasePreprocessor
from ..preprocessing.resolution import at_resolution
from .cautions import (
    TOO_FEW,
    TOO_REGULAR,
    TrainingProfile,
    Traits,
    caution_column,
    coarser_recorders,
    repeats_exactly,
    shared_caution,
)
from .episodes import find_episodes
from .explain import explain_calls, reasons_in_words
from .fingerprints import Fingerprints
from .learner import chosen_features, learner_outputs, output_names, prediction_columns

Recordings = Recording | Iterable[Recording | ArrayLike]

# Per subject and class, so that a long recording does not outweigh the others.
_WINDOWS_IN_PROFILE = 100


@dataclass(frozen=True, eq=False, repr=False)
class Model(Displayed):
    """The classifier that a study fits on all its subjects. See also :func:`load_model`.

    Attributes
    ----------
    extraction : Extraction
        The window settings (``beats``, ``seconds``, ``step``), ``filters`` and ``families``.
    learner : Pipeline
        Screening, pruning and the classifier, which predicts positions in ``classes``. In a
        loaded model, the last step keeps the classifier's fitted attributes and only predicts.
    classes : list of str
        Empty for a continuous target.
    notes : list of str
        The study's cautions about its data, such as that it was simulated.
    target : str or None
        The name of a continuous target, which the learner then predicts.
    encoder : CovariateEncoder or None
        Turns the ``covariates`` into features.
    resolution : float or None
        The sampling rate of the coarsest training recording, in Hz.
    requantize : bool
        Whether finer recordings are moved to ``resolution`` before they are measured.
    moved : bool
        Whether the study moved its own, which also undoes the rounding of files at that rate.
    profile : TrainingProfile or None
        What the training windows looked like. Models of release 0.1.0 have none.
    fingerprints : Fingerprints or None
        They recognise the training recordings. Models of release 0.1.0 have none.
    positive, threshold : str and float, or None
        The study's class of interest, and the mean probability of it from which a subject is called
        positive, for the sensitivity that the study asked for. Only evaluations use them.
    intervals : {"RR", "pulse", "RR and pulse"}
        What it was trained on. A recording of another kind gets a caution.
    species : str or None
        If set, recordings that are said to be of another species are refused.
    """

    extraction: Extraction
    learner: Pipeline
    classes: list[str]
    notes: list[str]
    target: str | None = None
    encoder: CovariateEncoder | None = None
    resolution: float | None = None
    requantize: bool = True
    moved: bool = False
    profile: TrainingProfile | None = None
    fingerprints: Fingerprints | None = None
    positive: str | None = None
    threshold: float | None = None
    intervals: str = "RR"
    species: str | None = None

    def summary(self) -> str:
        """Return what the model predicts, and from what, in a few lines."""
        beats, seconds, _ = self.extraction.windows
        length = f"{beats} beats" if beats else f"{seconds:g} s" if seconds else "a whole recording"
        outcome = f"the classes {some_of(self.classes)}" if self.classes else self.target
        filters = ", ".join(each.key for each in self.extraction.filters) or "none"
        features = self.features
        return (
            f"Model of {outcome}, from windows of {length}\n"
            f"Filters: {filters}\n"
            f"{counted(len(features), 'feature').capitalize()}: {some_of(features)}"
        )

    def __repr__(self) -> str:
        return self.summary()

    @property
    def features(self) -> list[str]:
        """The features that the classifier uses."""
        return chosen_features(self.learner)

    @property
    def covariates(self) -> list[str]:
        """What each recording must bring besides its intervals, as from a manifest's columns."""
        return list(self.encoder.levels) if self.encoder else []

    @property
    def keeps_short(self) -> bool:
        """Whether a recording shorter than a window is taken whole, so that slow hearts get a call.

        A model of format 1 leaves it out instead.
        """
        return self.profile is not None

    def predict(
        self, recordings: Recordings, *, explain: bool = False, n_jobs: int | None = None
    ) -> pd.DataFrame:
        """Classify each window of the recordings, or estimate its target.

        Parameters
        ----------
        recordings : Recording, or iterable of Recording or of series in ms
        explain : bool, default=False
            Add ``reasons``: the three leading rows of :meth:`explain`, in words.
        n_jobs : int, optional
            Threads to use. It never changes the result.

        Returns
        -------
        DataFrame
            The columns of ``Windows.index``, ``n_intervals``, ``n_kept``, the ``predicted`` class
            or number, and a probability ``p_CLASS`` for each class, on the footing that all
            classes are equally common. ``caution`` is missing where the window is like the
            training data, and otherwise says why not. A window with too few intervals left to be
            measured has no prediction.
        """
        return self._calls(recordings, "window", explain, n_jobs)

    def predict_recordings(
        self, recordings: Recordings, *, explain: bool = False, n_jobs: int | None = None
    ) -> pd.DataFrame:
        """Like :meth:`predict`, with one row per recording: the mean over its ``n_windows``.

        ``caution_share`` is the share of its windows with a caution. From a quarter on,
        ``caution`` has the commonest.
        """
        return self._calls(recordings, "recording", explain, n_jobs)

    def predict_episodes(
        self, recordings: Recordings, *, n_jobs: int | None = None
    ) -> pd.DataFrame:
        """Give every beat a class, and return the runs of one class.

        Overlapping windows are smoothed, and each change is placed at the beat where the rhythm
        changes. A recording that is shorter than a window is taken whole. It is meant for models
        trained on ``meta["episodes"]``, such as that of the task "af_episodes".

        Returns
        -------
        DataFrame
            One row per episode, without holes: ``recording``, ``recording_number``, ``start`` and
            ``stop`` (it is ``rr[start:stop]``), ``onset`` and ``end`` (s on the recording's clock),
            ``duration`` (s, less any gaps), the ``predicted`` class, that class's ``burden`` (its
            share of the recording's recorded time), the mean ``p_CLASS`` and ``caution``. A dropout
            of 30 s ends an episode. A recording with nothing to measure has no prediction.
        """
        if not self.classes:
            raise ValueError(
                f"Episodes need a model of classes, but this one estimates {self.target}. Predict "
                "windows or recordings instead."
            )

        def predict(batch: list[Recording], index: pd.DataFrame) -> pd.DataFrame:
            return self.measure(batch, n_jobs, index)[0]

        series = as_recordings(recordings)
        # The many small windows of a short recording are not worth compiling for.
        with counted_as(sum(map(len, series))):
            return find_episodes(series, self.extraction, self.classes, predict)

    def explain(
        self,
        recordings: Recordings,
        *,
        per: str = "window",
        top: int | None = 3,
        n_jobs: int | None = None,
    ) -> pd.DataFrame:
        """Name the features that drove each call.

        Parameters
        ----------
        recordings, n_jobs
            As in :meth:`predict`.
        per : {"window", "recording"}
            Which calls to explain.
        top : int or None, default=3
            How many features to name for each call. None gives all.

        Returns
        -------
        DataFrame
            ``top`` rows per call, the strongest first, under that call's row number in
            :meth:`predict` or :meth:`predict_recordings`: ``recording``, ``predicted``, the
            runner-up that it is set ``against``, the ``feature``, its ``value`` (a recording's
            median), its ``contribution``, and the central 90 % of each class's training windows
            as ``low_CLASS`` and ``high_CLASS``. A call's contributions add up to how far its
            log-odds exceed those of the runner-up's median window. For a continuous target they
            are in its unit, from the median training window, and the range is ``low``, ``high``.
        """
        check_choice("per", per, ("window", "recording"))
        if top is not None:
            check_integer("top", top, 1)
        windows, table = self.measure(recordings, n_jobs)
        calls = windows if per == "window" else self.per_recording(windows)
        return explain_calls(self.learner, self.classes, self.profile, calls, windows, table, top)

    def prepared(self, recordings: Recordings) -> list[Recording]:
        """Return the recordings at the model's resolution, treated as its training data was."""
        series = as_recordings(recordings)
        others = {each.meta.get("species") for each in series} - {None, self.species}
        if self.species and others:
            raise ValueError(
                f"The model is for the {self.species} heart, and cannot be applied to "
                f"{others.pop()} recordings. Train one on recordings of that species."
            )
        if self.resolution is None or not self.requantize:
            return series
        return [at_resolution(each, self.resolution, only_finer=not self.moved) for each in series]

    def encoded_covariates(self, recordings: Sequence[Recording]) -> pd.DataFrame:
        """Return the features that the ``covariates`` give, one row for each recording."""
        if self.encoder is None:
            return pd.DataFrame(index=range(len(recordings)))
        for name in self.covariates:
            if all(covariate(each, name) is None for each in recordings):
                raise ValueError(
                    f"The model needs each recording's {name}. Give a manifest with a column "
                    f"{name}, or in Python set the recordings' meta[{name!r}]."
                )
        return self.encoder.transform(covariate_table(recordings, self.covariates))

    def locate(self, recordings: Sequence[Recording]) -> pd.DataFrame:
        """Place the windows, as ``Windows.index`` does."""
        beats, seconds, step = self.extraction.windows
        return locate_windows(recordings, beats, seconds, step, self.keeps_short)

    def measure(
        self, recordings: Recordings, n_jobs: int | None = None, index: pd.DataFrame | None = None
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the table of :meth:`predict` and the features behind it.

        ``index`` places the windows, as ``Windows.index`` does, instead of the model's own rule.
        """
        given = as_recordings(recordings)
        index = self.locate(given) if index is None else index.reset_index(drop=True)
        prepared = self.prepared(given)
        table = self._features(prepared, index, n_jobs)
        outputs = learner_outputs(self.learner, table, self.classes)
        outputs[~is_measurable(table["n_kept"].to_numpy())] = np.nan
        calls = prediction_columns(outputs, self.classes)
        calls["caution"] = self._cautions(given, index, table, were_moved=prepared != given)
        return pd.concat([index, table[list(COUNTS)], calls], axis=1), table

    def per_recording(self, windows: pd.DataFrame) -> pd.DataFrame:
        """Turn the table of :meth:`predict` into that of :meth:`predict_recordings`."""
        groups = windows.groupby("recording_number")
        totals = groups.agg(
            recording=("recording", "first"),
            n_windows=("predicted", "count"),
            **{count: (count, "sum") for count in COUNTS},
        )
        means = groups[output_names(self.classes)].mean().to_numpy()
        shares = (groups["caution"].count() / groups.size()).to_numpy()
        commonest = [shared_caution(cautions) for _, cautions in groups["caution"]]
        table = totals.reset_index().join(prediction_columns(means, self.classes))
        return table.assign(caution=pd.Series(commonest, dtype=object), caution_share=shares)

    def _calls(
        self, recordings: Recordings, per: str, explain: bool, n_jobs: int | None
    ) -> pd.DataFrame:
        windows, table = self.measure(recordings, n_jobs)
        calls = windows if per == "window" else self.per_recording(windows)
        if explain:
            reasons = explain_calls(
                self.learner, self.classes, self.profile, calls, windows, table, 3
            )
            calls["reasons"] = reasons_in_words(reasons).reindex(calls.index)
        return calls

    def _cautions(
        self, given: list[Recording], index: pd.DataFrame, table: pd.DataFrame, were_moved: bool
    ) -> pd.Series:
        n_kept = table["n_kept"].to_numpy()
        kinds = np.array([interval_kind([each]) for each in given])[index["recording_number"]]
        found = {
            f"{kind} intervals, but trained on {self.intervals} intervals": kinds == kind
            for kind in ("RR", "pulse")
            if kind not in self.intervals.split()
        }
        lengths = (index["stop"] - index["start"]).to_numpy()
        if self.profile is None:
            lost_most = 2 * n_kept < lengths
            return caution_column(found, lost_most | ~is_measurable(n_kept))
        found |= coarser_recorders(given, index, self.resolution)
        found["many gaps"] = self.profile.has_many_gaps(table, lengths)
        found |= self.profile.objections(table, self.encoder.columns if self.encoder else ())
        # Moving or detrending blurs an exact repetition, so it is sought in the input as given.
        if were_moved or any(isinstance(f, BasePreprocessor) for f in self.extraction.filters):
            bare = replace(self.extraction, filters=(), sinus_filters=(), families=(Traits(),))
            table = bare.compute(given, index)
        found[TOO_REGULAR] = found[TOO_REGULAR] | repeats_exactly(table, n_kept)
        too_few = found.pop(TOO_FEW) | ~is_measurable(n_kept)
        return caution_column(found, too_few)

    def _features(
        self, recordings: list[Recording], index: pd.DataFrame, n_jobs: int | None
    ) -> pd.DataFrame:
        encoded = self.encoded_covariates(recordings).iloc[index["recording_number"]]
        needed = replace(self.extraction, families=(), sinus_filters=())
        if indices := sorted(set(self.features) & set(self.extraction.columns)):
            needed = self.extraction.narrowed_to(indices)
        if self.profile:
            needed = replace(needed, families=(*needed.families, Traits()))
        return needed.compute(recordings, index, n_jobs).join(encoded.set_axis(index.index))


def build_model(
    extraction: Extraction,
    learner: Pipeline,
    classes: Sequence[str],
    notes: Sequence[str],
    *,
    recordings: Sequence[Recording],
    windows: pd.DataFrame,
    y: ArrayLike,
    subjects: ArrayLike,
    resolution: float | None = None,
    requantize: bool = True,
    moved: bool = False,
    covariates: CovariateEncoder | None = None,
    target: str | None = None,
    learned_from: Iterable[int] | None = None,
) -> Model:
    """Return the model, with a profile of its training windows and its recordings' fingerprints.

    Parameters
    ----------
    extraction, learner, classes, notes, resolution, requantize, moved, target
        As in :class:`Model`.
    recordings : sequence of Recording
        As they were measured, that is, after any move to another resolution.
    windows : DataFrame
        The training windows: their places, as in ``Windows.index``, and the learner's columns.
    y, subjects : array-like of shape (n_windows,)
        The class number or target value, and the subject, of each window.
    covariates : CovariateEncoder, optional
        What made the learner's columns that are no indices.
    learned_from : iterable of int, optional
        The positions of the recordings that the study used. The default is all.
    """
    used = recordings if learned_from is None else [recordings[n] for n in learned_from]
    groups = np.asarray(y) if target is None else np.zeros(len(windows), dtype=int)
    members = windows.groupby([groups, np.asarray(subjects)]).indices.values()
    rows = np.concatenate([each[:: math.ceil(len(each) / _WINDOWS_IN_PROFILE)] for each in members])
    sample, features = windows.iloc[rows].reset_index(drop=True), chosen_features(learner)
    traits = replace(extraction, families=(Traits(),), sinus_filters=()).compute(recordings, sample)
    table = pd.concat([traits, sample[features]], axis=1)
    return Model(
        extraction,
        learner,
        list(classes),
        list(notes),
        target=target,
        encoder=covariates if covariates and covariates.levels else None,
        resolution=resolution,
        requantize=requantize,
        moved=moved,
        profile=TrainingProfile.of(table, features, groups[rows], len(np.unique(subjects))),
        fingerprints=Fingerprints.of(used),
        intervals=interval_kind(used),
    )
