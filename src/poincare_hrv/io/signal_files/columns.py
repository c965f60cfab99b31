"""Channels from the columns of a table or of arrays, timed by their stamps or a stated rate."""

import re
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.notes import Message, Note, Option
from ...core.spellings import SECONDS_PER
from ...signals.channel import Channel
from ..errors import RRFileError
from ..source import Options
from ..text.names import role_of, words
from ..text.units import tick_rate_of, time_unit_of, unit_of
from .kinds import HIGHEST_FS
from .stamps import Clock, Read, Resampler, StampError, read_clock

_COUNTER = re.compile(r"n ?seq|(sample|samples)( (number|no|index|nr|count))?|index|idx|counter|n")
#: In seconds. Stamps that scatter less can hide no loss that matters.
_HARMLESS = 0.01


class Column(NamedTuple):
    name: str
    read: Read


def is_counter(name: str) -> bool:
    return _COUNTER.fullmatch(" ".join(words(name))) is not None


def rank_as_clock(name: str, position: int, numbers: Floats) -> int | None:
    """Rank a column by its name and first values: the best clock has 0, and None is no clock."""
    steps = np.diff(numbers)
    is_named = role_of(name) == "time" or words(name)[:1] in (["t"], ["timer"])
    if len(steps) < 20:  # perhaps only the first row of each packet is stamped
        return 1 if is_named and len(numbers) else None
    rises = steps.min() >= 0 and np.mean(steps > 0) > 0.9
    if is_named:
        return 0 if rises else 1
    if is_counter(name) and np.mean(steps == 1) > 0.8:
        return 2
    return 3 if rises and position == 0 else None


def timed_channels(
    columns: Mapping[int, Column],
    n_rows: int,
    stamps: Column | None,
    stated: float | None,
    options: Options,
) -> tuple[dict[int, Channel], list[Note]]:
    """Return the channels, and notes on the stamps. ``stated`` is the rate in the file's header."""
    rate, notes = stated or options.fs, []
    highest = HIGHEST_FS / 4 if options.ppg else HIGHEST_FS  # a slow camera is likelier than that
    try:
        clock = stamps and read_clock(stamps.read, n_rows)
        resampler = None
        if stamps and clock and clock.is_uneven:
            resampler = Resampler(stamps.read, n_rows, clock.period)
    except StampError as error:
        if options.fs is None:
            template = "{} Split the file there or, if only the clock is wrong, give {}."
            raise RRFileError(Message(template, error.problem, Option("fs"))) from None
        template = "{problem} The time stamps are ignored, so lost samples cannot be detected."
        notes.append(Note("stamps_ignored", template, problem=error.problem))
        clock = resampler = None
    if (
        stamps
        and clock
        and (seconds := _seconds_per_unit(stamps.name, clock.period, rate, highest))
    ):
        # A poor clock cannot overrule a known rate that lies within its scatter.
        by_stamps, doubt = 1 / (clock.period * seconds), clock.scatter / (clock.period * n_rows)
        rate = rate if rate and abs(rate / by_stamps - 1) < doubt else by_stamps
        if clock.scatter and (known := stated or options.fs) and known > 1.01 * rate:
            template = (
                "the time stamps give {rate:.5g} Hz. If {known:g} Hz is right, {percent:.0f} % of "
                "the samples were lost at places that the time stamps do not show, and intervals "
                "are wrong."
            )
            lost = 100 * (1 - rate / known)
            notes.append(Note("hidden_losses", template, rate=rate, known=known, percent=lost))
        elif stated and abs(stated / rate - 1) > 0.01:
            template = (
                "the header says {stated:g} Hz, but the time stamps give {rate:.5g} Hz, which is "
                "used."
            )
            notes.append(Note("rates_differ", template, stated=stated, rate=rate))
    if rate is None:
        template = (
            "the file does not state its sampling rate, or states several. Look it up in the "
            "recorder's settings, and give it in Hz with {}. If the file holds intervals, leave "
            "out {}."
        )
        raise RRFileError(Message(template, Option("fs"), Option(options.signal or "ecg", True)))
    clock = clock or Clock(1.0, np.zeros(1, np.int64), np.zeros(1))
    channels = {
        number: Channel(
            name,
            float(rate),
            resampler.n_samples if resampler else n_rows,
            partial(resampler.read, read) if resampler else read,
            clock.starts,
            clock.times / clock.period / rate,
        )
        for number, (name, read) in columns.items()
    }
    return channels, notes + _about(clock, rate)


def _about(clock: Clock, rate: float) -> list[Note]:
    if clock.is_uneven:
        template = "the samples are unevenly spaced, and were resampled to {rate:.4g} Hz."
        return [Note("resampled", template, rate=rate)]
    if (scatter := clock.scatter / clock.period / rate) > _HARMLESS:
        template = (
            "the time stamps have jitter, so the samples are assumed to be evenly spaced at "
            "{rate:.5g} Hz. A dropout shorter than {ms:.0f} ms cannot be detected, and many such "
            "dropouts make this sampling rate too low."
        )
        return [Note("poor_clock", template, rate=rate, ms=1000 * scatter)]
    return []


def _seconds_per_unit(
    name: str, period: float, known_rate: float | None, highest: float
) -> float | None:
    """Return the unit of a time column in seconds, or None if the column may count samples."""
    if is_counter(name) or unit_of(name) == "samples":
        return None
    if ticks := tick_rate_of(name):
        return 1 / ticks
    if unit := time_unit_of(name):
        return SECONDS_PER[unit]
    if abs(period - 1) < 1e-9:
        return None
    # The four units are a thousand times apart, so at most one of them gives a possible rate.
    # Others, such as minutes or ticks, show only beside a rate that is known.
    for unit in ("s", "ms", "us", "ns"):
        rate = 1 / (period * SECONDS_PER[unit])
        if highest / 1000 < rate <= highest:
            return None if known_rate and not 1 / 8 < rate / known_rate < 8 else SECONDS_PER[unit]
    return None
