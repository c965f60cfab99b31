"""The units that column names and cells state."""

import re

from .names import words

_SPELLINGS = {
    "ms": "ms msec msecs millis millisecond milliseconds millisekunden millisecondes мс 毫秒",
    "s": "s sec secs second seconds sek sekunden secondes seg segundos с сек 秒",
    "us": "us μs usec microseconds",
    "ns": "ns nsec nanos nanoseconds",
    "min": "min mins minutes minuten мин",
    "samples": "sample samples",
    "bpm": "bpm spm уд",
    "mV": "mv uv μv",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_TICKS = re.compile(r"\b(?:s(?:ec)? ?/ ?(\d{2,4})|1 ?/ ?(\d{2,4}) ?(?:th )?s(?:ec\w*)?)\b")

SECONDS_PER = {"ms": 1e-3, "s": 1.0, "us": 1e-6, "ns": 1e-9, "min": 60.0}


def tick_rate_of(name: str) -> float | None:
    """Return the ticks to the second of a name that states them.

    >>> tick_rate_of("RR_interval [s/256]"), tick_rate_of("rr (1/1024 s)"), tick_rate_of("RR")
    (256.0, 1024.0, None)
    """
    match = _TICKS.search(name[:200].casefold())
    return (float(match[1] or match[2]) or None) if match else None


def unit_of(name: str) -> str | None:
    """Return the unit that ends a name, as in ``RR [ms]`` or ``rr_s``."""
    found = words(name)
    if not found or tick_rate_of(name) or re.search(r"(?:['’]s|/ ?min)\W*$", name):
        return None
    # "Interval(s)" is as likely a plural, and seconds show in the values.
    return None if found[-1] == "s" and re.search(r"\w\(s\)", name) else UNITS.get(found[-1])
