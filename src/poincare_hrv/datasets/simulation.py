"""Simulated data: cohorts, distorted copies of real recordings, and synthetic signals."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator, RandomState
from sklearn.utils import check_random_state

from ..core.arrays import Floats, Ints
from ..core.parameters import check_choice, check_integer, check_number
from ..core.recording import Flag, Recording
from ..preprocessing.resolution import Requantize


class _Population(NamedTuple):
    """A class's medians, around which each subject draws values of their own."""

    ages: tuple[int, int]
    mean_rr: float
    #: Variability as a multiple of that of a healthy person of the same age and heart rate.
    tone: float = 1.0
    #: Beat-to-beat noise in ms.
    erratic: float = 5.0
    #: Share of premature beats, and the SD of its logarithm between subjects.
    premature: tuple[float, float] = (0.001, 1.2)
    ventricular: float = 0.4


# The order is part of each subject's seed: add new classes at the end.
_POPULATIONS = {
    "nsr": _Population((30, 75), 810),
    "chf": _Population(
        (35, 79), 700, tone=0.68, erratic=7, premature=(0.008, 1.4), ventricular=0.8
    ),
    "af": _Population((50, 85), 720),
    "ectopy": _Population((40, 85), 810, tone=0.9, erratic=7, premature=(0.055, 0.9)),
    "young": _Population((21, 34), 980),
    "old": _Population((68, 85), 1030, premature=(0.003, 1.2)),
}
_MOST_PREMATURE = 0.3


def make_cohort(
    n_subjects: int = 20,
    *,
    classes: Iterable[str] = ("nsr", "chf", "af", "ectopy"),
    n_beats: int = 1500,
    fs: float = 128,
    random_state: int | RandomState | None = 0,
) -> list[Recording]:
    """Simulate labelled recordings, one per subject.

    Subjects differ and classes overlap. The data is for trying out and testing code: a score on
    it says nothing about patients.

    Parameters
    ----------
    n_subjects : int, default=20
        Subjects per class.
    classes : iterable of str, default=("nsr", "chf", "af", "ectopy")
        Normal sinus rhythm, heart failure, atrial fibrillation and frequent premature beats;
        also ``"young"`` and ``"old"``, healthy and at rest.
    n_beats : int, default=1500
        Intervals per recording.
    fs : float, default=128
        Beats fall on the samples of an ECG at this rate, in Hz.
    random_state : int, RandomState or None, default=0
        With the same integer, a subject stays the same whatever other subjects are asked for.

    Returns
    -------
    recordings : list of Recording
        Class by class, in ms, with flags. ``meta`` holds ``subject``, ``label``, ``age``, ``fs``
        and ``simulated``. As in PhysioNet's databases, beats conducted during atrial fibrillation
        have flag 0.

    Examples
    --------
    >>> cohort = make_cohort(2, classes=["nsr", "af"], n_beats=300)
    >>> [recording.name for recording in cohort]
    ['simulated-nsr-01', 'simulated-nsr-02', 'simulated-af-01', 'simulated-af-02']
    >>> cohort[-1].meta["label"], len(cohort[-1])
    ('af', 300)
    """
    check_integer("n_subjects", n_subjects, 1)
    check_integer("n_beats", n_beats, 1)
    check_number("fs", fs, 10, ends="[)")
    labels = [classes] if isinstance(classes, str) else list(classes)
    for label in labels:
        check_choice("class", label, _POPULATIONS)
    if not labels or len(set(labels)) < len(labels):
        raise ValueError(f"classes must name at least one class, each once; got {labels!r}.")
    seed = int(check_random_state(random_state).randint(2**31 - 1))
    return [
        _subject(label, number, n_beats, fs, seed)
        for label in labels
        for number in range(1, n_subjects + 1)
    ]


def _subject(label: str, number: int, n_beats: int, fs: float, seed: int) -> Recording:
    rng = np.random.default_rng([seed, list(_POPULATIONS).index(label), number])
    population = _POPULATIONS[label]
    age = int(rng.integers(*population.ages, endpoint=True))
    mean_rr = population.mean_rr * rng.lognormal(0, 0.11)
    if label == "af":
        rr = fibrillation(rng, n_beats, mean_rr, rng.uniform(0.12, 0.26))
        flags: Ints = np.zeros(n_beats, dtype=np.int8)
    else:
        rr, flags = _sinus_with_ectopy(rng, n_beats, population, age, mean_rr)
    # Rounding the times, not the intervals, gives the jitter of a real sampled ECG.
    samples = np.round(np.cumsum(rr) * fs / 1000)
    name = f"simulated-{label}-{number:02d}"
    meta = {"subject": name, "label": label, "age": age, "fs": fs, "simulated": True}
    meta["simulation_seed"] = seed
    return Recording(np.diff(samples, prepend=0) * 1000 / fs, flags, samples / fs, name, meta)


def _sinus_with_ectopy(
    rng: Generator, n_beats: int, population: _Population, age: int, mean_rr: float
) -> tuple[Floats, Ints]:
    tone = population.tone * (mean_rr / 1000) ** 1.5 * rng.lognormal(0, 0.25)
    years = age - 25
    # The breathing rhythm declines faster with age than the slow rhythms do.
    vagal = 34 * np.exp(-years / 42) * tone * rng.lognormal(0, 0.3)
    slow = 68 * np.exp(-years / 85) * tone * rng.lognormal(0, 0.15)
    erratic = np.hypot(population.erratic * rng.lognormal(0, 0.4), 0.35 * vagal)
    sinus = sinus_rhythm(rng, n_beats, mean_rr, vagal=vagal, slow=slow, erratic=erratic)
    median, spread = population.premature
    share = min(median * rng.lognormal(0, spread), _MOST_PREMATURE)
    # Most people's premature beats are mainly of one kind.
    ventricular = rng.beta(population.ventricular, 1 - population.ventricular)
    return add_premature_beats(rng, sinus, share, ventricular)


# --- One heart: sinus rhythm, atrial fibrillation and premature beats ---

#: No simulated beat follows another sooner than this (ms).
REFRACTORY = 260.0
# Drift is no stronger over hours than over this many beats, so that a five-minute window has the
# same statistics in a short recording as in a long one.
_LONGEST_DRIFT = 2000
_BAROREFLEX_HZ = 0.1
_BAROREFLEX_WIDTH_HZ = 0.02


def sinus_rhythm(
    rng: Generator, n: int, mean: float, *, vagal: float, slow: float, erratic: float
) -> Floats:
    """Return ``n`` sinus intervals around ``mean``.

    The other arguments are standard deviations in ms: of the breathing rhythm, of the slow drift,
    and of beat-to-beat noise. The baroreflex rhythm follows the first two.
    """
    level = np.exp(slow / mean * _drift(rng, n))
    seconds = np.cumsum(mean * level) / 1000
    baroreflex = 0.6 * np.sqrt(vagal * slow) * rng.lognormal(0, 0.25)
    swing = (
        vagal * _breathing(rng, seconds)
        + baroreflex * _baroreflex(rng, seconds)
        + erratic * rng.standard_normal(n)
    )
    # Variability grows with the interval, which gives the healthy plot its comet shape.
    return np.maximum(mean * level * np.exp(swing / mean * level), REFRACTORY)


def fibrillation(rng: Generator, n: int, mean: float, spread: float) -> Floats:
    """Return ``n`` nearly independent intervals whose SD is about ``spread`` times ``mean``.

    Each is the AV node's refractory time plus a skewed wait for the next impulse to pass.
    """
    refractory = max(REFRACTORY, mean * rng.uniform(0.42, 0.58))
    wait, sd = mean - refractory, spread * mean
    return (refractory + rng.gamma((wait / sd) ** 2, sd**2 / wait, n)) * np.exp(
        0.05 * _drift(rng, n)
    )


def add_premature_beats(
    rng: Generator, sinus: Floats, share: float, ventricular: float
) -> tuple[Floats, Ints]:
    """Make about ``share`` of the beats premature, and return the intervals and their flags.

    ``ventricular`` is the share of those that come from the ventricles. Such a beat leaves the
    sinus node alone, so the pause makes up for it in full; an atrial one resets the node.
    """
    rr, flags = sinus.copy(), np.zeros(len(sinus), dtype=np.int8)
    coupling = {
        Flag.VENTRICULAR: rng.uniform(0.55, 0.75),
        Flag.SUPRAVENTRICULAR: rng.uniform(0.62, 0.85),
    }
    # Premature beats come in spells; in a dense one every second beat is early (bigeminy).
    spells = np.exp(0.9 * _drift(rng, len(rr)))
    chance = share / (1 - share) * spells / spells.mean()
    for i in np.flatnonzero(rng.random(len(rr)) < chance):
        if flags[i] or i == len(rr) - 1:
            continue
        kind = Flag.VENTRICULAR if rng.random() < ventricular else Flag.SUPRAVENTRICULAR
        rr[i] = max(REFRACTORY, sinus[i] * (coupling[kind] + rng.normal(0, 0.03)))
        if kind == Flag.VENTRICULAR:
            rr[i + 1] += sinus[i] - rr[i]
        else:
            rr[i + 1] *= rng.uniform(1.03, 1.15)
        flags[i : i + 2] = kind
    return rr, flags


def _noise(rng: Generator, amplitudes: Floats) -> Floats:
    """Return Gaussian noise of expected variance 1 with these amplitudes at rfft's frequencies."""
    size = 2 * (len(amplitudes) - 1)
    spectrum = np.fft.rfft(rng.standard_normal(size)) * amplitudes
    return np.fft.irfft(spectrum) / np.sqrt(np.mean(amplitudes**2))


def _drift(rng: Generator, n: int) -> Floats:
    """Return 1/f noise, which fades out above a period of some ten beats."""
    frequency = np.fft.rfftfreq(2 * max(n, _LONGEST_DRIFT))
    power = 1 / np.maximum(frequency, 1 / _LONGEST_DRIFT) / (1 + (frequency / 0.08) ** 2)
    return _noise(rng, np.sqrt(power))[:n]


def _breathing(rng: Generator, seconds: Floats) -> Floats:
    """Return a wave of variance near 1 whose rate and depth wander."""
    n = len(seconds)
    rate = rng.uniform(0.19, 0.31) * np.exp(0.12 * _drift(rng, n))
    phase = 2 * np.pi * (rng.random() + np.cumsum(rate * np.diff(seconds, prepend=0)))
    return np.sqrt(2) * np.sin(phase) * np.exp(0.25 * _drift(rng, n) - 0.25**2)


def _baroreflex(rng: Generator, seconds: Floats) -> Floats:
    """Return narrow-band noise around 0.1 Hz (Mayer waves)."""
    step = 0.5
    frequency = np.fft.rfftfreq(2 * int(seconds[-1] + 100), step)
    centre = _BAROREFLEX_HZ * rng.uniform(0.8, 1.1)
    wave = _noise(rng, np.exp(-0.25 * ((frequency - centre) / _BAROREFLEX_WIDTH_HZ) ** 2))
    return np.interp(seconds, step * np.arange(len(wave)), wave)


# --- Distorted copies of real recordings, as other hearts and detectors might give them ---

# With the gap that follows it, a stretch is a whole number of windows of 32, 64 or 128 beats.
_STRETCH = 127
# The range of the random factor on the intervals, for an adult and for a child.
_PACE, _CHILDS_PACE = (0.7, 1.4), (0.5, 0.95)
# The range of the exponent that deepens a child's swings around the running median.
_CHILDS_DEPTH = (1.0, 2.2)
_BEATS_PER_SWING = 15
# The share of the stretches with detector errors, and the most errors per beat.
_FAULTY, _MOST_ERRORS = 0.4, 0.1
# The relative SD of the noise on each interval. It also hides the original sampling rate.
_NOISE = 0.003


def distorted_copy(
    recording: Recording, n_stretches: int, fs: float, rng: np.random.Generator, *, childlike: bool
) -> Recording:
    """Return evenly spaced stretches of a recording, each distorted in its own way, at ``fs`` Hz.

    Each has another heart rate, and some have missed and extra beats. ``childlike`` makes them
    faster and deepens their swings. The copy keeps the subject and the ``meta["episodes"]``, and
    is marked as simulated and as for training only.
    """
    label_of = np.full(len(recording), None)
    for start, stop, label in recording.meta["episodes"]:
        label_of[start:stop] = label
    series, labels = [], []
    for start in np.linspace(0, max(len(recording) - 2 * _STRETCH, 0), n_stretches).astype(int):
        rr = recording.rr[start : start + 2 * _STRETCH]  # some to spare for missed beats
        if childlike:
            rr = _deepened(rr, rng.uniform(*_CHILDS_DEPTH))
        rr = rr * rng.uniform(*_CHILDS_PACE if childlike else _PACE)
        rr = rr * rng.normal(1, _NOISE, len(rr))
        error_rate, is_faulty = rng.uniform(0, _MOST_ERRORS), rng.random() < _FAULTY
        rr, origins = with_detector_errors(rr, error_rate if is_faulty else 0.0, rng)
        series += [np.asarray(Requantize(fs).transform([rr]))[0, :_STRETCH], np.array([np.nan])]
        labels += [label_of[start + origins[:_STRETCH]], np.array([None])]
    meta = {key: recording.meta.get(key) for key in ("subject", "database")}
    meta |= {"fs": fs, "simulated": True, "train_only": True}
    meta["episodes"] = _runs(np.concatenate(labels))
    kind = "childlike" if childlike else "distorted"
    return Recording(np.concatenate(series), name=f"{recording.name}, {kind} copy", meta=meta)


def with_detector_errors(rr: Floats, rate: float, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """Miss beats and add false ones, ``rate`` per beat in all.

    Returns the intervals, and for each the position in ``rr`` at which it begins.
    """
    chance = rng.random(len(rr))
    origins = np.repeat(np.arange(len(rr)), 1 + (chance < rate / 2))
    is_second = np.diff(origins, prepend=-1) == 0
    cut = np.where(chance < rate / 2, rng.uniform(0.25, 0.75, len(rr)), 1)[origins]
    pieces = rr[origins] * np.where(is_second, 1 - cut, cut)
    detected = np.flatnonzero((chance[origins] < 1 - rate / 2) | (origins == 0))
    return np.add.reduceat(pieces, detected), origins[detected]


def _deepened(rr: Floats, depth: float) -> Floats:
    level = pd.Series(rr).rolling(_BEATS_PER_SWING, center=True, min_periods=1).median().to_numpy()
    return level * (rr / level) ** depth


def _runs(labels: np.ndarray) -> list[tuple[int, int, str]]:
    starts = np.flatnonzero(np.append(True, labels[1:] != labels[:-1])).tolist()
    bounds = zip(starts, [*starts[1:], len(labels)], strict=True)
    return [(start, stop, labels[start]) for start, stop in bounds if labels[start] is not None]


# --- Synthetic signals of known complexity ---

_PERIOD = 12
_TRANSIENT = 200


def make_signals(
    kind: str,
    n_series: int = 30,
    n_points: int = 400,
    *,
    p: float = 0.1,
    random_state: int | RandomState | None = 0,
) -> Floats:
    """Make the signals on which Yan et al. tried their indices. They have no unit.

    Parameters
    ----------
    kind : {"gaussian", "logistic", "mix", "sine"}
        Standard normal noise; the chaotic map ``x → 4x(1 - x)`` from a random start, less its
        first 200 values; the sine with a share ``p`` of its values replaced by uniform noise of
        the same variance; a sine of period 12 and variance 1, the same in every row.
    n_series : int, default=30
    n_points : int, default=400
        Values per series.
    p : float, default=0.1
        The share of noise in ``"mix"``.
    random_state : int, RandomState or None, default=0

    Returns
    -------
    X : ndarray of shape (n_series, n_points)

    References
    ----------
    Yan et al. (2019), section 2.4.1.

    Examples
    --------
    >>> make_signals("sine", 1, 3).round(3)
    array([[0.707, 1.225, 1.414]])
    """
    check_choice("kind", kind, ("gaussian", "logistic", "mix", "sine"))
    shape = check_integer("n_series", n_series, 1), check_integer("n_points", n_points, 1)
    check_number("p", p, 0, 1)
    rng = check_random_state(random_state)
    if kind == "gaussian":
        return rng.standard_normal(shape)
    if kind == "logistic":
        return _logistic_orbits(rng.uniform(0.01, 0.99, n_series), n_points)
    phase = np.arange(1, n_points + 1) % _PERIOD / _PERIOD
    X = np.tile(np.sqrt(2) * np.sin(2 * np.pi * phase), (n_series, 1))
    if kind == "mix":
        for row in X:
            replaced = rng.choice(n_points, round(p * n_points), replace=False)
            row[replaced] = rng.uniform(-np.sqrt(3), np.sqrt(3), len(replaced))
    return X


def _logistic_orbits(x: Floats, n_points: int) -> Floats:
    orbits = np.empty((len(x), _TRANSIENT + n_points))
    for step in range(orbits.shape[1]):
        x = 4 * x * (1 - x)
        orbits[:, step] = x
    return orbits[:, _TRANSIENT:].copy()
