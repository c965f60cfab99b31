"""Checks that name a wrong parameter, its value and what is allowed."""

import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from .notes import Message, Option

# The built-in types come first, since the abstract ones are slow to test for.
_INTEGERS = (int, Integral)
_NUMBERS = (float, int, Real)
_LARGEST_SEED = 2**31 - 1


class UsageError(ValueError):
    """The arguments do not go together. The command line ends with status 2 on it."""


def _refuse(name: str, allowed: str, value: Any) -> ValueError:
    option = Option(name, bare=True)
    return ValueError(Message("{} must be {}; got {!r}.", option, allowed, value))


def _is_integer(value: Any, low: int, high: float) -> bool:
    is_integer = isinstance(value, _INTEGERS) and not isinstance(value, bool | np.timedelta64)
    return is_integer and low <= int(value) <= high


def _span(low: int, high: float) -> str:
    return f">= {low}" if high == math.inf else f"from {low} to {high}"


def check_integer(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """Return ``value`` if it is an integer from ``low`` to ``high``."""
    if not _is_integer(value, low, high):
        raise _refuse(name, f"an integer {_span(low, high)}", value)
    return int(value)


def check_integers(name: str, value: Any, low: int, high: float = math.inf) -> tuple[int, ...]:
    """Return one integer, or several different ones, as a tuple."""
    values = as_list(value)
    valid = values and all(_is_integer(each, low, high) for each in values)
    if not valid or len(set(values)) < len(values):
        raise _refuse(name, f"an integer {_span(low, high)}, or several different ones", value)
    return tuple(map(int, values))


def check_number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, ends: str = "[]"
) -> float:
    """Return ``value`` if it lies in the interval; ``ends`` is "[]", "(]", "[)" or "()"."""
    if isinstance(value, _NUMBERS) and not isinstance(value, bool | np.timedelta64):
        number = float(value)
        above = number >= low if ends[0] == "[" else number > low
        below = number <= high if ends[1] == "]" else number < high
        if above and below:
            return number
    raise _refuse(name, f"a number in {ends[0]}{low:g}, {high:g}{ends[1]}", value)


def check_positive(name: str, value: Any) -> float:
    """Return ``value`` if it is a finite number above zero."""
    return check_number(name, value, 0, ends="()")


def check_band(name: str, value: Any, low: float, *, integers: bool = False) -> tuple[float, float]:
    """Return ``value`` if it is a pair of finite numbers, rising from ``low`` or above."""
    kind, what = (_INTEGERS, "integers") if integers else (_NUMBERS, "numbers")
    ends = list(value) if isinstance(value, Iterable) else []
    is_pair = len(ends) == 2 and all(isinstance(end, kind) for end in ends)
    if not (is_pair and low <= ends[0] < ends[1] < math.inf):
        raise _refuse(name, f"two {what} (low, high) with {low:g} <= low < high", value)
    return float(ends[0]), float(ends[1])


def check_choice(name: str, value: Any, choices: Collection[str | None]) -> None:
    """Refuse a value that is none of ``choices``."""
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise _refuse(name, "one of " + ", ".join(map(repr, choices)), value)


def check_switch(name: str, value: Any) -> None:
    """Refuse a value that is neither True nor False."""
    if not isinstance(value, bool | np.bool_):
        raise _refuse(name, "True or False", value)


def as_list(given: Any) -> list[Any]:
    """Return one value, or any collection of values, as a list. A text is one value."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return list(given) if several else [given]


def check_seed(seed: Any, random_state: Any = None) -> int:
    """Return the seed, which may also be given under scikit-learn's name and as a RandomState."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(_LARGEST_SEED)
    if random_state is None:
        return check_integer("seed", seed, 0, _LARGEST_SEED)
    if seed not in (0, random_state):
        raise ValueError("seed and random_state are one setting. Give one of them.")
    return check_integer("random_state", random_state, 0, _LARGEST_SEED)
