"""The units that column names and cells state."""

import re

from ...core.spellings import TIME_UNITS
from .names import role_of, words

# In most names these say how long a recording is, as in "RR 24 hours", and are not its unit.
_ONLY_OF_TIMES = {"minute", *(word for word, unit in TIME_UNITS.items() if unit == "h")}
_OTHER_SPELLINGS = {"samples": "sample samples", "bpm": "bpm spm уд", "mV": "mv uv μv"}
#: Each lower-case spelling of a unit that any column or cell may have, and its short form.
UNITS = {word: unit for word, unit in TIME_UNITS.items() if word not in _ONLY_OF_TIMES}
UNITS |= {word: unit for unit, spellings in _OTHER_SPELLINGS.items() for word in spellings.split()}
# "24 h", "H10" and "S1" only look like units.
_LOOKALIKE = re.compile(r"\d ?h(?:ours?|rs)?\b|(?<![a-z])[hs]\d", re.IGNORECASE)
_TICKS = re.compile(r"\b(?:s(?:ec)? ?/ ?(\d{2,4})|1 ?/ ?(\d{2,4}) ?(?:th )?s(?:ec\w*)?)\b")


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
    if found[-1] in _ONLY_OF_TIMES and role_of(name) in ("time", "beats"):
        return time_unit_of(name)
    # "Interval(s)" may be a plural. If it does mean seconds, the values show that.
    return None if found[-1] == "s" and re.search(r"\w\(s\)", name) else UNITS.get(found[-1])


def time_unit_of(name: str) -> str | None:
    """Return the unit of a column that is known to hold times, wherever its name has it.

    The result is a key of ``SECONDS_PER``.

    >>> [time_unit_of(name) for name in ("Minutes elapsed", "start (h:min)", "time H10")]
    ['min', 'h', None]
    """
    units = [TIME_UNITS[word] for word in words(_LOOKALIKE.sub(" ", name)) if word in TIME_UNITS]
    if not units or tick_rate_of(name):
        return None
    return units[0] if ":" in name else units[-1]
