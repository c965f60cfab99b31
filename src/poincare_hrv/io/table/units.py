"""The unit of a column of intervals or of beat positions."""

from collections.abc import Iterable

import numpy as np

from ...core.arrays import Floats, quantile
from ...core.notes import Message, Option, joined
from ...core.species import time_scale
from ...core.spellings import SECONDS_PER
from ..audit import RAW_SIGNAL
from ..errors import IF_A_SIGNAL, RRFileError, SignalError
from ..source import UNIT_CHOICES, Options
from .hints import AmbiguityError, Hint

HEART_RATE = (
    "is a heart rate in bpm, which devices smooth and round, so intervals cannot be recovered from "
    "it. Export the RR intervals."
)
# A median in one of these ranges shows the unit. Heart rates in bpm lie between the two.
_IN_SECONDS, _IN_MS = (0.05, 3.0), (220.0, 3000.0)
_TIMES = ("ms", "us", "ns")
_USUAL_RATES = (1000, 128, 256, 360, 512, 1024, 2000, 2048)


def _within(value: float, bounds: tuple[float, float]) -> bool:
    return bool(bounds[0] <= value <= bounds[1])


def _median(values: Floats) -> float:
    positive = values[values > 0]
    return quantile(positive) if positive.size else 0.0


def could_be_intervals(values: Floats) -> bool:
    """Tell whether values are of the size of intervals in seconds or in ms."""
    median = _median(values)
    sized = _within(median, _IN_SECONDS) or _within(median, _IN_MS)
    return sized and 2 * int(np.sum(values > 0)) > len(values)


def per_second(unit: str, fs: float | None) -> float:
    """Return how many of ``unit`` make a second."""
    if unit != "samples":
        return 1 / SECONDS_PER[unit]
    if fs is None:
        template = "samples need a sampling rate. Give it in Hz with {}."
        raise RRFileError(Message(template, Option("fs")))
    return fs


def interval_unit(values: Floats, stated: str | None, options: Options, column: str) -> str:
    """Return the unit of intervals: the user's, else the file's, else the one the median shows."""
    median = _median(values)
    if options.unit or median == 0:
        return options.unit or "ms"
    if stated == "mV":
        raise SignalError(f"column {column} {RAW_SIGNAL}")
    if stated == "bpm":
        raise RRFileError(f"column {column} {HEART_RATE}")
    if stated == "samples" and options.fs is None:
        raise AmbiguityError(f"column {column} is in samples.", hints=_unit_hints(values, ()))
    if stated:
        if not _within(median / per_second(stated, options.fs), _IN_SECONDS):
            raise AmbiguityError(
                f"column {column} is labelled as {stated}, but its median is {median:g}.",
                hints=_unit_hints(values, UNIT_CHOICES),
                otherwise="Export the RR intervals.",
            )
        return stated
    scale = time_scale(options.species)
    if options.fs and options.fs != 1000 and not (values % 1).any():
        may_be_samples = _within(scale * median / options.fs, (0.25, 2.0))
        if may_be_samples and scale * median >= 350:
            raise AmbiguityError(
                f"column {column}, with median {median:g}, could be ms or samples at "
                f"{options.fs:g} Hz.",
                hints=[Hint(unit="ms"), Hint(unit="samples")],
            )
        if may_be_samples:
            return "samples"
    if could_be_intervals(values[values > 0]):
        return "s" if _within(median, _IN_SECONDS) else "ms"
    if scale > 1 and _within(scale * median, _IN_MS):
        return "ms"
    if _within(median, (25, _IN_MS[0])):
        animal = Hint(unit="ms", condition="they are a small animal's intervals")
        raise AmbiguityError(
            f"column {column}, with median {median:g}, likely {HEART_RATE}",
            hints=[animal, *_unit_hints(values, ())],
        )
    raise AmbiguityError(
        f"the values of column {column}, with median {median:g}, are not plausible intervals in "
        "either seconds or ms.",
        hints=_unit_hints(values, ("us", "ns")),
        otherwise=joined(["Export the RR intervals.", IF_A_SIGNAL]),
    )


def _unit_hints(intervals: Floats, units: Iterable[str]) -> list[Hint]:
    """Suggest each of the units that gives a usual heart rate or, if none does, samples."""
    median = _median(intervals)
    hints = [Hint(unit=unit) for unit in units if _within(median * SECONDS_PER[unit], (0.2, 3))]
    if hints or (intervals % 1).any() or not (rate := _example_rate(median)):
        return hints
    return [Hint(unit="samples", fs=rate, condition="they are intervals in samples")]


def _example_rate(samples: float) -> int | None:
    """Return a common sampling rate at which so many samples are an ordinary interval."""
    rates = (250, 500, 1000, 128, 2000, 64, 5000, 10_000, 30)
    return next((rate for rate in rates if _within(samples / rate, (0.5, 1.25))), None)


def position_unit(values: Floats, stated: str | None, options: Options, column: str) -> str:
    """Return the unit of beat positions. Whole numbers are ambiguous: samples or ms."""
    step, whole = _median(np.diff(values)), not (values % 1).any()
    if options.unit:
        return options.unit
    if stated in SECONDS_PER or (stated == "samples" and options.fs):
        unit = str(stated)
    elif whole and step > 3 and options.fs:
        unit = "samples"
    elif stated == "samples" or (step > 3 and whole and values[0] < 1e11):
        rate = _example_rate(step)
        hints = [Hint(fs=rate, condition="they are sample numbers")] if rate else []
        raise AmbiguityError(
            f"column {column} rises in whole numbers, by about {step:g}, which may be the beats' "
            "sample numbers or their times.",
            hints=hints + [each for each in _unit_hints(np.array([step]), _TIMES) if not each.fs],
            otherwise="Export the RR intervals.",
        )
    else:
        unit = "ms" if step > 3 else "s"
    seconds = step / per_second(unit, options.fs)
    if not _within(seconds, _IN_SECONDS) or (whole and unit == "s"):
        raise AmbiguityError(
            f"column {column} rises in steps of about {step:g}, which is not plausible for beat "
            f"times in {unit}.",
            hints=[] if whole and step <= 3 else _unit_hints(np.diff(values), UNIT_CHOICES),
            otherwise="Export the RR intervals.",
        )
    return unit


def as_meant(rr: Floats) -> Floats:
    """Round differences of printed times to the sampling rate that they fit.

    Otherwise floating-point noise would make equal intervals unequal.
    """
    rr = np.where(rr >= 0.5, rr, np.nan)  # anything less would round to no interval
    known = rr[rr > 0]
    for rate in _USUAL_RATES if len(known) >= 8 else ():
        samples = known * rate / 1000
        if np.abs(samples - samples.round()).max() < 0.05:
            return (rr * rate / 1000).round() * 1000 / rate
    return rr.round(3)


def sampling_rate(samples: Floats, seconds: Floats) -> float | None:
    """Return the roundest rate at which sample numbers keep pace with a clock that shows ms."""
    both = np.flatnonzero(~np.isnan(samples + seconds))
    if len(both) < 3 or not (span := seconds[both[-1]] - seconds[both[0]]) > 0:
        return None
    samples, seconds = samples[both] - samples[both[0]], seconds[both] - seconds[both[0]]
    for decimals in range(4):
        rate = round(float(samples[-1] / span), decimals)
        if rate > 10 and np.abs(samples / rate - seconds).max() <= 0.0011 + 1 / rate:
            return rate
    return None
