"""From recordings to a table of features, in bounded memory."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from ..core.arrays import Floats
from ..core.cache import Cache, active_cache, caching, digest_of_values
from ..core.compiled import Kernel, expect_beats
from ..core.notes import Message, Option, Wording, warn
from ..core.parallel import run_jobs
from ..core.precompile import compile_together
from ..core.progress import with_progress
from ..core.recording import Recording
from ..core.transformer import SameShapeTransformer
from ..core.windows import as_recordings, check_window_length, cut_windows, flags_of, locate_windows
from ..filters.annotation import AnnotationFilter
from ..indices.base import IndexFamily
from ..indices.union import FamilyChoice, describe_features
from ..preprocessing.detrend import Detrend
from .limits import check_max_removed, mixture_notes, screened
from .quality import assessed
from .steps import (
    PresetChoice,
    StepChoice,
    apply_preset,
    is_built_in,
    make_families,
    make_steps,
    refuse_equal_columns,
    with_species,
)

COUNTS = ("n_intervals", "n_kept")
SINUS, SINUS_SHARE = "sinus_", "sinus_share"
# Large enough to hide Python's overhead, small enough to share out evenly and to stay in cache.
_BEATS_PER_JOB = 200_000
# An interrupted job with a cache loses at most this much work.
_BEATS_PER_SAVE = 20 * _BEATS_PER_JOB


@dataclass(frozen=True)
class Extraction:
    """How recordings become features: the windows, the filters in order, and the families."""

    beats: int | None
    seconds: float | None
    step: float | None
    filters: tuple[SameShapeTransformer, ...]
    families: tuple[IndexFamily, ...]
    #: Further filters, after which each window is measured again.
    sinus_filters: tuple[SameShapeTransformer, ...] = ()

    def __post_init__(self) -> None:
        check_window_length(self.beats, self.seconds, self.step)
        for estimator in (*self.filters, *self.sinus_filters, *self.families):
            estimator.check_parameters()
        if any(
            isinstance(each, AnnotationFilter) for each in (*self.filters[1:], *self.sinus_filters)
        ):
            raise ValueError(
                "The annotation filter must be the first: the other filters discard the beat flags."
            )

    @classmethod
    def from_keys(
        cls,
        beats: int | None = None,
        seconds: float | None = None,
        step: float | None = None,
        filters: StepChoice = (),
        families: FamilyChoice = None,
        params: Mapping[str, Any] | None = None,
        sinus_filters: StepChoice = (),
    ) -> Self:
        """Build it from keys or instances, with parameters named as in ``{"grid__n": 50}``."""
        first, further = make_steps(filters), make_steps(sinus_filters)
        chosen = make_families(families)
        set_parameters([(each.key, each) for each in (*first, *further, *chosen)], params)
        refuse_equal_columns(chosen)
        return cls(beats, seconds, step, first, chosen, further)

    @property
    def windows(self) -> tuple[Any, ...]:
        """How recordings are cut: ``beats``, ``seconds`` and ``step``."""
        return self.beats, self.seconds, self.step

    @property
    def needs_flags(self) -> bool:
        """Whether the windows must carry the beat flags."""
        return any(isinstance(each, AnnotationFilter) for each in self.filters)

    @property
    def columns(self) -> list[str]:
        """The names of the features."""
        names = [name for family in self.families for name in family.get_feature_names_out()]
        again = [*(SINUS + name for name in names), SINUS_SHARE]
        return names + again if self.sinus_filters else names

    def describe(self) -> pd.DataFrame:
        """Return the rows of :func:`describe_features` for the ``columns``."""
        plain_columns = describe_features(self.families or None)  # sinus_share needs no family
        again = plain_columns.add_prefix(SINUS, axis=0)
        again["meaning"] += ", without ectopic beats"
        again.loc[SINUS_SHARE] = ["filters", "", "Share of the intervals that pass as sinus", ""]
        return pd.concat([plain_columns, again]).loc[self.columns]

    def narrowed_to(self, columns: Sequence[str]) -> Self:
        """Return it without the families that give none of ``columns``."""
        if isinstance(columns, str) or not len(columns) or set(columns) - set(self.columns):
            raise ValueError(
                Message(
                    "{} must list columns of the chosen families; got {!r}. {} has their names.",
                    Option("columns", bare=True),
                    columns,
                    Wording("describe_features()", "The header that `features` writes"),
                )
            )
        bare = {name.removeprefix(SINUS) for name in columns}
        needed = [f for f in self.families if set(f.get_feature_names_out()) & bare]
        further = () if bare == set(columns) else self.sinus_filters
        return replace(self, families=tuple(needed), sinus_filters=further)

    def locate(self, recordings: Sequence[Recording]) -> pd.DataFrame:
        """Return one row per window, as in ``Windows.index``."""
        return locate_windows(recordings, self.beats, self.seconds, self.step)

    def filtered(self, X: Floats) -> Floats:
        """Apply the filters to windows."""
        for each in self.filters:
            X = np.asarray(each.transform(X))
        return X

    def compute(
        self,
        recordings: Sequence[Recording],
        index: pd.DataFrame,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Return the counts and the features of the windows in ``index``."""
        # The total work decides whether kernels are compiled, and all batches must do the same.
        expect_beats(_widest(index) * len(index))
        steps = [*self.filters, *self.sinus_filters, *self.families]
        # No key can tell whether the code of a user's own step has changed.
        if (cache := active_cache()) and all(map(is_built_in, steps)):
            values = self._through(cache, recordings, index, n_jobs, progress)
        else:
            values = self._values(recordings, index, n_jobs, progress)
        table = pd.DataFrame(values, index=index.index, columns=[*COUNTS, *self.columns])
        counts = table[list(COUNTS)].astype(int)
        return pd.concat([counts, table[self.columns]], axis=1)

    def _through(
        self,
        cache: Cache,
        recordings: Sequence[Recording],
        index: pd.DataFrame,
        n_jobs: int | None,
        progress: bool,
    ) -> Floats:
        """Take each recording's rows from the cache. Measure the others, and keep them there."""
        groups = self.filters, self.sinus_filters, self.families
        steps = [[(type(each), describe_step(each)) for each in group] for group in groups]
        how = digest_of_values(steps, Kernel.interpret)
        values = np.empty((len(index), len(COUNTS) + len(self.columns)))
        places = index[["start", "stop"]].to_numpy(dtype=np.int64)
        missing, n_beats = defaultdict(list), 0
        for number, rows in index.groupby("recording_number").indices.items():
            recording = recordings[number]
            flags = flags_of(recording).tobytes() if self.needs_flags else None
            key = digest_of_values(how, recording.rr.tobytes(), flags, places[rows].tobytes())
            if (known := cache.get(key)) is not None:
                values[rows] = known
            else:
                missing[n_beats // _BEATS_PER_SAVE].append((key, rows))
                n_beats += np.diff(places[rows]).sum()
        for entries in with_progress(missing.values(), len(missing), "Features", progress):
            together = np.concatenate([rows for _, rows in entries])
            values[together] = self._values(recordings, index.iloc[together], n_jobs, False)
            for key, rows in entries:
                cache.put(key, values[rows])
        return values

    def _values(
        self,
        recordings: Sequence[Recording],
        index: pd.DataFrame,
        n_jobs: int | None,
        progress: bool,
    ) -> Floats:
        rows_per_job = max(1, _BEATS_PER_JOB // _widest(index))
        parts = [index[row : row + rows_per_job] for row in range(0, len(index), rows_per_job)]
        jobs = (
            partial(self._compute_batch, cut_windows(recordings, part, self.needs_flags))
            for part in parts
        )
        return np.vstack(run_jobs(jobs, len(parts), "Features", n_jobs, progress))

    def _compute_batch(self, X: Floats) -> Floats:
        expect_beats(X.size, len(X))
        compile_together([*self.filters, *self.sinus_filters, *self.families])
        kept = self.filtered(X)
        before = X[:, :, 0] if self.needs_flags else X
        counts = [np.count_nonzero(~np.isnan(each), axis=1) for each in (before, kept)]
        values = self._measured(self.filters, X, kept)
        if not self.sinus_filters:
            return np.column_stack([*counts, values])
        sinus = replace(self, filters=self.sinus_filters, sinus_filters=()).filtered(kept)
        # A window that had no ectopic beat is the same as before, and is not measured again.
        changed = ((sinus != kept) & ~np.isnan(kept)).any(axis=1)
        again = values.copy()
        if changed.any():
            again[changed] = self._measured(
                self.filters + self.sinus_filters, X[changed], sinus[changed]
            )
        n_sinus = np.count_nonzero(~np.isnan(sinus), axis=1)
        return np.column_stack(
            [*counts, values, again, n_sinus / np.where(counts[1], counts[1], np.nan)]
        )

    def _measured(self, steps: Sequence[SameShapeTransformer], X: Floats, kept: Floats) -> Floats:
        pairs = zip(self.families, _family_inputs(self.families, steps, X, kept), strict=True)
        return np.column_stack([kept[:, :0], *(family.transform(each) for family, each in pairs)])


def _widest(index: pd.DataFrame) -> int:
    return max(1, (index["stop"] - index["start"]).max())


def plain(value: Any) -> Any:
    """Return a parameter value in the types that JSON has; any other object as its text."""
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Iterable) and not isinstance(value, BaseEstimator):
        return [plain(each) for each in value]
    return " ".join(repr(value).split())


def describe_step(step: SameShapeTransformer | IndexFamily) -> dict[str, Any]:
    """Return a filter's or family's key and all its parameters, the defaults too."""
    return {"key": step.key, "params": plain(step.get_params())}


def set_parameters(
    steps: Sequence[tuple[str, BaseEstimator]], params: Mapping[str, Any] | None
) -> None:
    """Set each ``step__parameter`` on the steps of that name, or say which names exist."""
    for full_name, value in (params or {}).items():
        key, _, name = full_name.partition("__")
        matching = [estimator for step, estimator in steps if step == key]
        if not matching:
            raise ValueError(
                Message(
                    "'{}' does not belong to any step in use. Write {}, where STEP is one of the "
                    "chosen filters and families: {}.",
                    Wording(full_name, full_name.replace("__", ".")),
                    Wording("STEP__PARAMETER", "STEP.NAME"),
                    ", ".join(dict(steps)),
                )
            )
        for estimator in matching:
            if name not in estimator.get_params():
                allowed = ", ".join(estimator.get_params(deep=False)) or "none"
                raise ValueError(f"{key} has no parameter {name!r}. Its parameters: {allowed}.")
            estimator.set_params(**{name: value})


def extract_features(
    recordings: Recording | Iterable[Recording | ArrayLike],
    *,
    beats: int | None = None,
    seconds: float | None = None,
    step: float | None = None,
    filters: StepChoice = (),
    families: FamilyChoice = None,
    params: Mapping[str, Any] | None = None,
    n_jobs: int | None = None,
    progress: bool = False,
    preset: PresetChoice = None,
    skip_unusable: bool = False,
    max_removed: float | None = None,
    cache: str | Path | None = None,
) -> pd.DataFrame:
    """Cut, filter and measure recordings, a few hundred windows at a time.

    Parameters
    ----------
    recordings, beats, seconds, step
        As in :func:`make_windows`.
    filters : iterable of str or of instances, default=()
        The filters and preprocessors to apply in order, such as ``["square", "quotient"]``.
    families : iterable of str or of instances, optional
        As in :func:`make_feature_union`.
    params : dict, optional
        Parameters of the filters and families, such as ``{"grid__n": 50}``.
    n_jobs : int, optional
        Threads to use, or workers under ``joblib.parallel_config``. It never changes the result.
    progress : bool, default=False
        Show a progress bar on standard error.
    preset : str or iterable of str, optional
        "kubios" or a species, such as "mouse": filters, families and parameters that lie under
        those given. Recordings that were read with a ``species`` bring its preset.
    skip_unusable, max_removed, cache : optional
        As in :func:`run_study`. A warning counts what is left out, and another points out
        doubtful recordings, and ectopic beats that no filter removes.

    Returns
    -------
    DataFrame
        One row per window: the columns of ``Windows.index``, ``n_intervals`` before the filters,
        ``n_kept`` after them, and the features.

    Examples
    --------
    >>> table = extract_features([[800, 810, 2500, 790, 805]], filters=["square"])
    >>> table[["n_intervals", "n_kept", "mean_rr"]]
       n_intervals  n_kept  mean_rr
    0            5       4   801.25
    """
    series = as_recordings(recordings)
    steps = apply_preset(with_species(preset, None, series)[0], filters, families, params)
    extraction = Extraction.from_keys(beats, seconds, step, *steps)
    check_max_removed(max_removed)
    warn(mixture_notes(series))
    index = extraction.locate(series)
    with caching(cache):
        table = index.join(extraction.compute(series, index, n_jobs, progress))
    return screened(
        list(map(assessed, series)), table, extraction.filters, skip_unusable, max_removed, seconds
    )


def _family_inputs(
    families: Sequence[IndexFamily], steps: Sequence[SameShapeTransformer], X: Floats, kept: Floats
) -> list[Floats]:
    """Return each family's windows, where ``steps`` have turned ``X`` into ``kept``.

    That is ``kept``, but a family that removes a trend itself gets the same intervals with the
    values that they had before :class:`Detrend`.
    """
    detrending = [k for k, step in enumerate(steps) if isinstance(step, Detrend)]
    if not (detrending and any(family.removes_trend for family in families)):
        return [kept] * len(families)
    for step in steps[: detrending[0]]:
        X = np.asarray(step.transform(X))
    with_trend = np.where(np.isnan(kept), np.nan, X)
    return [with_trend if family.removes_trend else kept for family in families]
