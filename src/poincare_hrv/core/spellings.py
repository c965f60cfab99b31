"""Reading one typed value: a number, a blank, a unit of time, or a name spelled several ways.

``io.text`` builds on this for whole columns and files.
"""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .arrays import Mask

DAY = 86_400
SECONDS_PER = {"ms": 1e-3, "s": 1.0, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_TIME_SPELLINGS = {
    "ms": "ms msec msecs millis millisecond milliseconds millisekunden millisecondes мс 毫秒",
    "s": "s sec secs second seconds sek sekunden secondes seg segundos с сек 秒",
    "us": "us μs usec microseconds",
    "ns": "ns nsec nanos nanoseconds",
    "min": "min mins minute minutes minuten мин",
    "h": "h hrs hour hours stunden",
}
#: Each lower-case spelling of a unit of time, and its key in ``SECONDS_PER``.
TIME_UNITS = {word: unit for unit, words in _TIME_SPELLINGS.items() for word in words.split()}
#: What programs write for a missing value, in lower case.
NOT_AVAILABLE = {"", "na", "n/a", "n.a.", "<na>", "nan", "none", "null"}
_NOT_KNOWN = NOT_AVAILABLE | {"n.a", "#n/a", "unknown", "missing"}
_NUMBER = re.compile(r"[-+−]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[-+]?[0-9]+)?", re.IGNORECASE)


def is_blank(value: Any) -> bool:
    """Whether there is nothing at all: None, NaN or empty text."""
    return not value.strip() if isinstance(value, str) else pd.isna(value) is True


def is_unknown(value: Any) -> bool:
    """Whether a value is blank, or says that it is not known, as "NA" and "?" do."""
    return is_blank(value) or str(value).strip(" -–?.").casefold() in _NOT_KNOWN


def as_number(value: Any) -> float | None:
    """Return the finite number that a value spells, with a decimal point or comma, else None."""
    if isinstance(value, str) and _NUMBER.fullmatch(value.strip()):
        value = float(value.replace(",", ".").replace("−", "-"))
    return float(value) if isinstance(value, Real) and math.isfinite(value) else None


def after_midnight(hour: int, minute: int, second: float = 0, half: str | None = None) -> float:
    """Return a time of day in seconds. On a 12-hour clock, ``half`` is "a" or "p", in any case.

    >>> after_midnight(12, 30, half="a"), after_midnight(1, 0, 5, "P")
    (1800, 46805)
    >>> after_midnight(15, 0, half="a")
    54000
    """
    if half and hour <= 12:  # a later hour is on a 24-hour clock, whatever follows it
        hour = hour % 12 + (12 if half.lower() == "p" else 0)
    return 3600 * hour + 60 * minute + second


def are_numbers(name: str, values: Iterable[Any]) -> bool:
    """Whether a covariate is a quantity and no category. Refuse numbers with a stray word."""
    known = [value for value in values if not is_unknown(value)]
    words = list(dict.fromkeys(str(value) for value in known if as_number(value) is None))
    numbers = {as_number(value) for value in known} - {None}
    if words and len(words) < len(numbers):
        raise ValueError(
            f"The covariate {name!r} holds numbers, but also {words[0]!r}. Correct that value, or "
            "leave it empty."
        )
    return not words


def one_spelling(values: Sequence[Any]) -> tuple[list[str], list[list[str]]]:
    """Spell values that differ only in case or spacing as most of them are spelled.

    Returns the texts, and each set of spellings that became one, with the one kept first.

    >>> one_spelling(["old", "Old ", "young", "old"])
    (['old', 'old', 'young', 'old'], [['old', 'Old']])
    """
    texts = [" ".join(str(value).split()) for value in values]
    keys = [
        comparable(text) if isinstance(value, str) or as_number(value) is None else _exact(value)
        for value, text in zip(values, texts, strict=True)
    ]
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for key, text in zip(keys, texts, strict=True):
        counts[key][text] += 1
    ranked = {key: [text for text, _ in each.most_common()] for key, each in counts.items()}
    return [ranked[key][0] for key in keys], [each for each in ranked.values() if len(each) > 1]


def _exact(number: Any) -> str:
    return str(number).casefold().removesuffix(".0")


def comparable(value: Any) -> str:
    """Return what a name has in common with those that differ only in case or spacing."""
    text = " ".join(str(value).split())
    # A space between digits stays, since "1 11" is not "11 1".
    return re.sub(r"(?<!\d) | (?!\d)", "", unicodedata.normalize("NFKC", text).casefold())


def lacks_value(column: pd.Series) -> Mask:
    """Mark the unknown values of a covariate. Among words, "none" is a value, as of medication."""
    unknown = column.map(is_unknown).to_numpy(dtype=bool)
    if all(as_number(cell) is not None for cell in column[~unknown]):
        return unknown
    says_none = [isinstance(cell, str) and cell.strip().casefold() == "none" for cell in column]
    return unknown & ~np.array(says_none, dtype=bool)


def as_names(column: pd.Series) -> list[str]:
    """Return a column's values as the names of groups. A whole number has no decimals."""
    return [f"{each:g}" if isinstance(each, float) else str(each) for each in column]
