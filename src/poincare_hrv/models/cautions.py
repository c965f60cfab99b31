"""Cautions: what a model's training windows looked like, and why another window is unlike them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.fft import irfft, next_fast_len, rfft

from ..core.arrays import Floats, Ints, Mask
from ..core.points import n_present, quantiles
from ..core.recording import Recording
from ..indices.base import Column, IndexFamily
from ..preprocessing.resolution import estimate_fs

_MEMORY_LAGS = 10

TOO_FEW, TOO_REGULAR = "too few intervals", "too regular"
#: The percentiles of ``TrainingProfile.ranges``.
RANGE = (5, 50, 95)

# The share of each class's windows at either end that sets no limit, since data has artefacts.
_TAIL = 0.005
# The fewer the subjects and windows, the further a new person may lie beyond them. The margin is
# a share of the training range: the sum of these, each over its count.
_MARGIN_BY_SUBJECTS, _MARGIN_BY_WINDOWS = 2.5, 6
# Of many indices, a few lie outside their limits in anybody.
_MOST_OUTSIDE = 0.15

# With a greater share of gaps, a window has lost over a quarter of its Poincaré points.
_MOST_GAPS = 0.15
_MOST_REASONS = 2
# A recorder is coarser when its samples are this much further apart, and more than this far: 125 Hz
# passes for 128 Hz, and whole milliseconds for anything finer.
_COARSER_BY, _FINE_ENOUGH_MS = 1.05, 1.01
_SHARE_OF_WINDOWS = 0.25
# No heart repeats itself this closely over this many beats, however wide a small study's limits.
_EXACT_REPETITION, _BEYOND_CHANCE = -4, 50


class Traits(IndexFamily):
    """A few traits that tell whether a window resembles others, whatever a model measures.

    Each is a logarithm, so that a margin around it is a factor. Saved models hold limits on these
    numbers, so their definitions must not change.
    """

    key = "traits"

    def _columns(self) -> Sequence[Column]:
        return [
            Column("trait_interval", "", "Median interval"),
            Column("trait_spread", "", "Mean distance from the median"),
            Column("trait_step", "", "Mean change from one interval to the next"),
            Column("trait_memory", "", "Root mean square of the ranks' first autocorrelations"),
            Column("trait_novelty", "", "Distance of the ranks from their closest shifted copy"),
            Column("trait_irregularity", "", "Median change over memory"),
        ]

    def _compute(self, X: Floats) -> Mapping[str, Floats]:
        counts = np.count_nonzero(~np.isnan(X), axis=1)
        correlations, distances = _rank_lags(X, counts)
        # What is added before each logarithm is the size of its noise, and keeps it finite.
        memory = np.log((correlations**2).sum(axis=1) / _MEMORY_LAGS + 1 / counts) / 2
        steps = np.abs(np.diff(X, append=np.nan))
        median, median_step = (quantiles(np.sort(each), 0.5)[0] for each in (X, steps))
        spread = np.nansum(np.abs(X - median[:, np.newaxis]), axis=1) / counts
        return {
            "trait_interval": np.log(median),
            "trait_spread": np.log(spread + 0.5),
            "trait_step": np.log(np.nansum(steps, axis=1) / n_present(steps) + 0.5),
            "trait_memory": memory,
            "trait_novelty": np.log(distances.min(axis=1, initial=1) + 1e-4) / 2,
            "trait_irregularity": np.log(median_step + 4) - memory,
        }


def _rank_lags(X: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Return the ranks' first autocorrelations, and their variogram, which is 1 for noise.

    Ranks keep a few ectopic beats from hiding the order of the others.
    """
    width = X.shape[1]
    size = next_fast_len(2 * width, real=True)
    centred = pd.DataFrame(X.round(6)).rank(axis=1).to_numpy() - (counts[:, np.newaxis] + 1) / 2
    ranks = np.nan_to_num(centred)
    values, squares, present = (
        rfft(each, size) for each in (ranks, ranks**2, np.isfinite(X).astype(float))
    )
    products, energy, pairs = (
        irfft(each, size)[:, 1:width]
        for each in (abs(values) ** 2, (squares * present.conj()).real, abs(present) ** 2)
    )
    total = np.maximum((ranks**2).sum(axis=1, keepdims=True), 0.25)
    variogram = np.maximum(energy - products, 0) / pairs * counts[:, np.newaxis] / total
    has_pairs = pairs.round() >= np.maximum(counts[:, np.newaxis] / 2, 1)
    return products[:, :_MEMORY_LAGS] / total, np.where(has_pairs, variogram, 1)


class _Trait(NamedTuple):
    below: str | None
    above: str | None
    #: A margin is taken from at least this range, because a few people may happen to be alike.
    usual_range: float


_TRAITS = {
    "trait_novelty": _Trait(TOO_REGULAR, None, 1.5),
    "trait_interval": _Trait("heart rate too high", "heart rate too low", 0.7),
    "trait_spread": _Trait("too little variation", "too much variation", 2.5),
    "trait_irregularity": _Trait(None, "too irregular", 3.5),
    "trait_memory": _Trait("intervals in random order", None, 1.5),
    "trait_step": _Trait("beat-to-beat changes too small", "beat-to-beat changes too large", 3),
}
#: What has limits besides the features.
MEASURES = ("n_kept", "missing_share", *_TRAITS)


@dataclass(frozen=True, eq=False)
class TrainingProfile:
    """Summaries of the training windows. None of the windows is kept.

    Attributes
    ----------
    limits : DataFrame
        The rows "low" and "high", with a column for each of ``MEASURES`` and each feature.
    ranges : ndarray of shape (n_classes, 3, n_features)
        The 5th, 50th and 95th percentile of the features. A continuous target is one class.
    """

    limits: pd.DataFrame
    ranges: Floats

    @classmethod
    def of(cls, table: pd.DataFrame, features: Sequence[str], y: Ints, n_subjects: int) -> Self:
        """Summarise a table of ``n_kept``, traits and features, with a class number per row."""
        table = _with_missing_share(table, features)[[*MEASURES, *features]].astype(float)
        classes = table.groupby(y)
        low, high = classes.quantile(_TAIL).min(), classes.quantile(1 - _TAIL).max()
        usual = pd.Series({name: trait.usual_range for name, trait in _TRAITS.items()})
        widths = np.maximum(high - low, usual.reindex(table.columns, fill_value=0))
        margins = widths * (_MARGIN_BY_SUBJECTS / n_subjects + _MARGIN_BY_WINDOWS / len(table))
        margins += 1e-6 * high.abs() + 1e-9  # rounding noise
        limits = pd.DataFrame([low - margins, high + margins], index=["low", "high"])
        limits["n_kept"] = table["n_kept"].quantile([0.05, 0.95]).to_numpy() * [0.5, 2]
        limits["missing_share"] = [0, high["missing_share"] + 0.25]
        ranges = [rows[list(features)].quantile(np.divide(RANGE, 100)) for _, rows in classes]
        return cls(limits, np.array(ranges))

    def has_many_gaps(self, table: pd.DataFrame, lengths: Ints) -> Mask:
        """Mark the windows that came with gaps, and have fewer intervals than most in training."""
        is_gappy = table["n_intervals"].to_numpy() < (1 - _MOST_GAPS) * lengths
        return np.asarray(is_gappy & (table["n_kept"] < 2 * self.limits["n_kept"]["low"]))

    def objections(self, table: pd.DataFrame, covariates: Collection[str]) -> dict[str, Mask]:
        """Return the rows of ``table`` that each caution applies to, the weightiest first."""
        features = list(self.limits.columns[len(MEASURES) :])
        table = _with_missing_share(table, features)[self.limits.columns]
        below, above = table < self.limits.loc["low"], table > self.limits.loc["high"]
        outside = below | above
        found = {TOO_FEW: below["n_kept"], "far more intervals than in training": above["n_kept"]}
        for name, trait in _TRAITS.items():
            sides = ((trait.below, below[name]), (trait.above, above[name]))
            found |= {words: rows for words, rows in sides if words}
        found["many indices undefined"] = above["missing_share"]
        indices = [name for name in features if name not in covariates]
        found["indices outside the training range"] = outside[indices].mean(axis=1) > _MOST_OUTSIDE
        for name in features:
            if name in covariates:
                covariate = name.partition("=")[0]
                found[f"{covariate} is missing"] = table[name].isna()
                found[f"{name} outside the training range"] = outside[name]
        return {words: rows.to_numpy(dtype=bool) for words, rows in found.items()}


def _with_missing_share(table: pd.DataFrame, features: Sequence[str]) -> pd.DataFrame:
    share = table[list(features)].isna().mean(axis=1).rename("missing_share")
    return pd.concat([table, share], axis=1)


def coarser_recorders(
    recordings: Sequence[Recording], index: pd.DataFrame, resolution: float | None
) -> dict[str, Mask]:
    """Return the windows of recordings that are sampled more coarsely than the training data."""
    found: dict[str, Mask] = {}
    coarsest_step = max(_COARSER_BY * 1000 / (resolution or np.inf), _FINE_ENOUGH_MS)
    for number, fs in enumerate(map(estimate_fs, recordings)):
        if fs and 1000 / fs > coarsest_step:
            words = f"coarser recorder ({fs:.4g} Hz)"
            is_own = index["recording_number"].to_numpy() == number
            found[words] = found.get(words, False) | is_own
    return found


def repeats_exactly(traits: pd.DataFrame, n_kept: Ints) -> Mask:
    """Mark the windows that repeat themselves as no heart does, such as a sawtooth."""
    return (traits["trait_novelty"].to_numpy() < _EXACT_REPETITION) & (n_kept >= _BEYOND_CHANCE)


def caution_column(found: dict[str, Mask], too_few: Mask) -> pd.Series:
    """Return the first reasons that apply to each window, or None."""
    reasons = np.array(list(found), dtype=object)
    applies = np.reshape(list(found.values()), (len(found), len(too_few))).T.astype(bool)
    cautions = ["; ".join(reasons[row][:_MOST_REASONS]) or None for row in applies]
    # Any other oddity of a nearly empty window follows from that.
    return pd.Series(cautions, dtype=object).mask(too_few, TOO_FEW)


def shared_caution(cautions: pd.Series) -> str | None:
    """Return the commonest caution of several windows, if at least a quarter of them have one."""
    return cautions.mode().iloc[0] if cautions.notna().mean() >= _SHARE_OF_WINDOWS else None
