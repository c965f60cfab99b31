"""Telling a sampled ECG or pulse wave, in whatever unit, from a series of intervals."""

from typing import Literal, NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, quantile

_FEWEST_SAMPLES, _MOST_SAMPLES = 200, 20_000
# In values. A breath lasts fewer beats than this, and a pulse wave nearly always more samples.
_SHORTEST_PERIOD = 16

Likeness = Literal["yes", "maybe", "no"]


def resembles_wave(values: Floats) -> Likeness:
    """Tell by their shape whether values are a sampled ECG or pulse wave.

    The thresholds lie well beyond the values that excerpts of PhysioNet's RR intervals reach.
    """
    if len(values) >= 20 and np.mean(values <= 0) > 0.2 and len(set(values[values <= 0])) > 3:
        return "yes"
    values = values[:_MOST_SAMPLES]
    if len(values) < _FEWEST_SAMPLES:
        return "no"
    if (steps := _Steps.of(values)) is None:
        return "no"
    if _like_noisy_ecg(values):
        return "yes"
    verdicts = _like_ecg(steps), _like_pulse(values, steps)
    return "yes" if "yes" in verdicts else "maybe" if "maybe" in verdicts else "no"


class _Steps(NamedTuple):
    """How a series moves from one value to the next."""

    #: The lag-1 autocorrelation of the steps. It is high in a smooth wave, and low in intervals,
    #: where an outlier is followed by a step back.
    persistence: float
    skewness: float
    kurtosis: float
    #: The usual step as a share of a steep one.
    unrest: float
    #: The number of values from each steep move to the next.
    spacings: Ints
    length: int

    @classmethod
    def of(cls, values: Floats) -> "_Steps | None":
        steps = np.diff(values) - (values[-1] - values[0]) / (len(values) - 1)
        # Clipped, so that one artefact does not decide.
        steep = quantile(np.abs(steps), 0.99)
        steps = np.clip(steps, -steep, steep)
        if not np.ptp(steps) > 1e-9:
            return None
        moves = np.flatnonzero(np.abs(steps) > 0.6 * steep)
        scores = (steps - steps.mean()) / steps.std()
        squares, n = scores * scores, len(scores)
        return cls(
            float(scores[1:] @ scores[:-1]) / (n - 1),
            float(squares @ scores) / n,
            float(squares @ squares) / n,
            quantile(np.abs(steps)) / steep,
            np.diff(moves[np.diff(moves, prepend=-np.inf) > 20]),
            len(steps),
        )

    def rhythm(self, fewest: int, shortest: int = 0) -> float:
        """Return the share of steep moves that are evenly spaced; -1 if too few or irregular."""
        if len(self.spacings) < fewest or (usual := quantile(self.spacings)) < shortest:
            return -1
        if np.mean(np.abs(np.log(self.spacings / usual)) < 0.5) < 0.6:
            return -1
        return float(np.mean(np.abs(np.diff(np.log(self.spacings))) < 0.15))


def _like_noisy_ecg(values: Floats) -> bool:
    """Average three samples, to reduce the noise that hides the QRS complexes of a poor lead."""
    fewest, shortest = 8, 40
    if len(values) // 3 < fewest * shortest / 2:  # half the spacings must reach the median
        return False
    coarse = _Steps.of(values[: len(values) // 3 * 3].reshape(-1, 3).mean(axis=1))
    if coarse is None or coarse.persistence <= 0 or coarse.kurtosis <= 6:
        return False
    return coarse.rhythm(fewest, shortest) > 0.65


def _like_ecg(steps: _Steps) -> Likeness:
    """Look for QRS complexes: rare, steep and regular moves. Sighs are less steep and irregular."""
    if steps.persistence < 0.15 or steps.kurtosis < 3.5:
        return "no"
    is_long, is_calm = steps.length >= 600, steps.unrest < 0.085
    if (
        steps.persistence > (0.8 if not is_long else 0.58 if is_calm else 0.66)
        or (steps.length > 1800 and steps.persistence > 0.46 and steps.kurtosis > 5.5)
        or (steps.unrest < 0.05 and steps.rhythm(3) >= 0)
        or (is_calm and steps.rhythm(5) >= 0.4)
    ):
        return "yes"
    is_spiky = steps.unrest < 0.05 and len(steps.spacings) >= 2
    return "maybe" if is_spiky or steps.persistence > (0.52 if is_long else 0.66) else "no"


def _like_pulse(values: Floats, steps: _Steps) -> Likeness:
    """Look for a pulse wave: a periodic swing that is both large and smooth.

    A small, smooth swing may be simulated intervals, and a large, rough one a workout.
    """
    if not _repeats_slowly(values):
        return "no"
    low, median, high = np.percentile(values, [2, 50, 98])
    is_marked = high - low > 0.35 * abs(median) or abs(steps.skewness) > 0.5
    return "yes" if is_marked and steps.persistence > 0.6 else "maybe"


def _repeats_slowly(values: Floats) -> bool:
    centred = values - values.mean()
    if centred[1:] @ centred[:-1] < 0.8 * (centred @ centred):
        return False
    similarity = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * len(values))) ** 2)
    similarity = similarity[: len(values) // 3] / similarity[0]
    dip = int(np.argmax(similarity < 0))
    if dip == 0:
        return False
    period = dip + int(similarity[dip : 8 * dip].argmax())
    return bool(period >= _SHORTEST_PERIOD and similarity[period] > 0.6)
