"""The order in which people expect classes: the reference first, and earlier before later."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .spellings import as_number

# Labels are ordered by the lines that have their words. Those without any stand at the empty line.
_PLACES = (
    "screening",
    "baseline base bl basal",
    "control controls ctrl ctl con hc placebo sham vehicle reference ref healthy normal untreated "
    "negative neg no non not none false absent alive survivor survivors survived "
    "stable free uncomplicated term usual waitlist kontrolle",
    "pre before prior vor vorher avant antes",
    "rest resting supine test wake awake day morning first low mild",
    "",
    "during mid medium moderate second afternoon",
    "high severe third evening night retest",
    "post after nach nachher après después",
    "recovery followup follow fu final end",
)
_PRE_OR_POST = re.compile(
    r"(pre|post)(?=test|op|treat|interv|exerc|train|dos|dial|ablat|surg|ther)"
)
# "Non-survivor" is no reference, although each of its words is one.
_NEGATIONS = {"no", "non", "not"}
_WELL = {"normal", "healthy", "survivor", "survivors", "survived"}
_PLACE_OF = {word: place for place, words in enumerate(_PLACES) for word in words.split()}
_DAYS = {"min": 1 / 1440, "minute": 1 / 1440, "h": 1 / 24, "hour": 1 / 24, "d": 1, "day": 1}
_DAYS |= {"w": 7, "wk": 7, "week": 7, "mo": 30.4, "month": 30.4, "y": 365, "yr": 365, "year": 365}
# They are no positive class either. Tables keep them in sorted order, which programs rely on.
_NOT_POSITIVE = {"nsr", "sinus", "sr", "young"}


def usual_order(labels: Iterable[Any]) -> list[Any]:
    """Return the different labels in their usual order, or else sorted, with numbers by value.

    >>> usual_order(["post", "pre"]), usual_order(["af", "control"])
    (['pre', 'post'], ['control', 'af'])
    >>> usual_order(["month 12", "week 2", "baseline", "month 6"])
    ['baseline', 'week 2', 'month 6', 'month 12']
    """
    different = list(dict.fromkeys(labels))
    if not all(isinstance(label, str) for label in different):
        return sorted(different, key=lambda label: (isinstance(label, str), label))
    if None not in map(as_number, different):
        return sorted(different, key=lambda label: as_number(label) or 0)
    shared = set.intersection(*(set(_words(label)) for label in different)) if different else set()
    return sorted(different, key=lambda label: _key(label, shared))


def positive_class(classes: Sequence[str], sizes: Mapping[str, int] | None = None) -> str:
    """Return the class that a test is meant to find: by its name, or else the smallest.

    >>> positive_class(["chf", "nsr"]), positive_class(["a", "b"], {"a": 5, "b": 40})
    ('chf', 'a')
    """
    ordered = usual_order(classes)
    if sizes and not names_tell(classes):
        return min(reversed(ordered), key=lambda label: sizes[label])
    return [ordered[-1], *(c for c in ordered if not _NOT_POSITIVE & set(_words(c)))][-1]


def names_tell(classes: Sequence[str]) -> bool:
    """Tell whether the names of the classes say which is the reference."""
    words = [set(_words(label)) for label in classes]
    telling = words[0].union(*words) - words[0].intersection(*words)
    return set(classes) == {"0", "1"} or bool(telling & {*_PLACE_OF, *_NOT_POSITIVE})


def _words(label: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", label).casefold()
    return re.findall(r"[^\W\d_]+", _PRE_OR_POST.sub(r"\1 ", spaced))


def _key(label: str, shared: set[str]) -> tuple[Any, ...]:
    words, number = _words(label), re.search(r"((?<!\w)-)?\d+([.,]\d+)?", label)
    units = [_DAYS[unit] for word in words if (unit := word.removesuffix("s")) in _DAYS]
    days = (as_number(number[0]) or 0) * units[0] if number and units else None
    # In "day 3", the word is a unit. A word that all labels have tells none apart.
    telling = [word for word in words if word not in shared and (days is None or word != "day")]
    place = sorted(_PLACE_OF[word] for word in telling if word in _PLACE_OF) or [_PLACES.index("")]
    if _NEGATIONS & set(words) and _WELL & set(words):
        place = [len(_PLACES)]
    pieces = re.split(r"([0-9]+)", label)
    natural = [int(piece) if at % 2 else piece for at, piece in enumerate(pieces)]
    return place, days is not None, days or 0, natural
