"""Which features drove a call: Shapley values, which need nothing of a classifier but its output.

A window is set against the median training window of the runner-up class. Its features replace
that window's one by one, and each is credited with the change in log-odds that it makes, averaged
over several orders."""

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from ..core.arrays import Floats, Ints
from .cautions import TrainingProfile
from .learner import chosen_features, output_names

# Random orders of the features, each also taken backwards. For a linear model, one is exact.
_ORDERS = 4
_VALUES_AT_ONCE = 4_000_000
# A recording's reasons come from this many evenly spaced windows.
_WINDOWS_PER_RECORDING = 40


def explain_calls(
    learner: Pipeline,
    classes: list[str],
    profile: TrainingProfile | None,
    calls: pd.DataFrame,
    windows: pd.DataFrame,
    table: pd.DataFrame,
    top: int | None,
) -> pd.DataFrame:
    """Return the table of ``Model.explain``. ``calls`` are the ``windows`` or their recordings."""
    if profile is None:
        raise ValueError(
            "This model was saved by release 0.1.0, without the ranges of its classes, so its "
            "predictions cannot be explained. Run the study again."
        )
    features, ranges = chosen_features(learner), profile.ranges
    owners = windows.index if calls is windows else pd.factorize(windows["recording_number"])[0]
    usable = np.flatnonzero(windows["predicted"].notna())
    values = pd.DataFrame(table[features].to_numpy()[usable], index=np.asarray(owners)[usable])
    position = values.groupby(level=0).cumcount().to_numpy()
    stride = np.ceil(values.groupby(level=0).transform("size").to_numpy() / _WINDOWS_PER_RECORDING)
    sample = values[position % stride == 0]

    ranking = np.argsort(-calls[output_names(classes)].to_numpy(), axis=1, kind="stable")
    called, rival = ranking[:, 0], ranking[:, min(1, ranking.shape[1] - 1)]
    shares = _shapley_values(
        learner, classes, sample.to_numpy(), ranges[:, 1], called[sample.index], rival[sample.index]
    )
    means = pd.DataFrame(shares, index=sample.index).groupby(level=0).mean()
    # A class is driven by what speaks for it, a number by what moves it either way.
    strength = means.to_numpy() if classes else np.abs(means.to_numpy())
    leading = np.argsort(-strength, axis=1, kind="stable")[:, :top]
    rows, columns = np.repeat(np.arange(len(means)), leading.shape[1]), leading.ravel()
    numbers = means.index[rows]

    result = calls.loc[numbers, ["recording", "predicted"]]
    if classes:
        result["against"] = np.array(classes, dtype=object)[rival[numbers]]
    result["feature"] = np.array(features, dtype=object)[columns]
    result["value"] = values.groupby(level=0).median().to_numpy()[rows, columns]
    result["contribution"] = means.to_numpy()[rows, columns]
    suffixes = [f"_{label}" for label in classes] or [""]
    for suffix, (low, _, high) in zip(suffixes, ranges, strict=True):
        result[f"low{suffix}"], result[f"high{suffix}"] = low[columns], high[columns]
    return result


def reasons_in_words(reasons: pd.DataFrame) -> pd.Series:
    """Return one text per call, such as ``sd1 12 (old 8 to 40, young 21 to 90); ...``."""

    def in_words(row: dict[str, float]) -> str:
        def span(suffix: str) -> str:
            return f"{_short(row['low' + suffix])} to {_short(row['high' + suffix])}"

        if "against" in row:
            beside = ", ".join(f"{row[k]} {span(f'_{row[k]}')}" for k in ("predicted", "against"))
        else:
            beside = f"training {span('')}, effect {row['contribution']:+.3g}"
        return f"{row['feature']} {_short(row['value'])} ({beside})"

    contributions = reasons["contribution"]
    driving = reasons[contributions > 0 if "against" in reasons else contributions != 0]
    texts = pd.Series(map(in_words, driving.to_dict("records")), driving.index, dtype=object)
    return texts.groupby(level=0).agg("; ".join)


def _short(value: float) -> str:
    if np.isnan(value):
        return "undefined"
    return f"{value:.0f}" if abs(value) >= 99.5 else f"{value:.3g}"


def _shapley_values(
    learner: Pipeline,
    classes: list[str],
    values: Floats,
    medians: Floats,
    called: Ints,
    rival: Ints,
) -> Floats:
    """Return each feature's part in the log-odds of ``called`` against ``rival``."""
    width = values.shape[1]
    rng = np.random.default_rng(0)
    turns = np.array([rng.permutation(width) for _ in range(_ORDERS)])
    turns = np.vstack([turns, width - 1 - turns])
    # Shape (n_orders, width + 1, width): whether a feature has had its turn.
    is_own = turns[:, np.newaxis, :] < np.arange(width + 1)[:, np.newaxis]
    shares = np.empty(values.shape)
    batch = max(1, _VALUES_AT_ONCE // is_own.size)
    for start in range(0, len(values), batch):
        part = slice(start, start + batch)
        mixed = np.where(is_own, values[part, None, None], medians[rival[part], None, None])
        scores = _scores(learner, classes, mixed.reshape(-1, width)).reshape(*mixed.shape[:3], -1)
        each = np.arange(len(scores))
        odds = scores[each, ..., called[part]]
        if classes:
            odds = odds - scores[each, ..., rival[part]]
        gains = np.take_along_axis(np.diff(odds, axis=2), turns[np.newaxis], axis=2)
        shares[part] = gains.mean(axis=1)
    return shares


def _scores(learner: Pipeline, classes: list[str], chosen: Floats) -> Floats:
    """Return log-probabilities, or the estimate, from the features that pruning leaves."""
    rest = learner[list(learner.named_steps).index("prune") + 1 :]
    rows = pd.DataFrame(chosen, columns=chosen_features(learner))
    if not classes:
        return np.asarray(rest.predict(rows), dtype=float)
    # A forest's votes reach exactly 0, where one vote would outweigh all the others.
    floor = 1e-3 if "Forest" in type(rest[-1]).__name__ else 1e-300
    return np.log(np.asarray(rest.predict_proba(rows), dtype=float) + floor)
