"""Reading a column that says who had an event, such as death, and who was censored."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .arrays import Floats
from .notes import some_of
from .spellings import as_number, is_unknown

_YES = {"true", "yes", "y", "ja", "event", "dead", "died", "death", "deceased"}
_NO = {"false", "no", "n", "nein", "no event", "none", "alive", "survived", "censored"}
_EVENT = re.compile(
    r"event|died|dead|death|deceased|mortal|cens|cnsr|alive|relapse|recurr|mace|scd"
)
_NO_EVENT = re.compile(r"cens|cnsr|alive|living|surviv|free|lost|withdr|dropout|(?<![a-z])no[_ -]")
_VAGUE_EVENT = re.compile(r"status|outcome")
_FOLLOW_UP = re.compile(
    r"time|follow|surviv|(?<![a-z])(fu|days?|weeks?|months?|years?|tte|os)(?![a-z])"
)
_AGE = re.compile(r"(?<![a-z])age")


def had_event(values: Any) -> Floats:
    """Return 1 for an event, 0 for a censored time and NaN where it is not known.

    >>> had_event(["alive", "Dead", "1", "?"])
    array([ 0.,  1.,  1., nan])
    """
    name = str(getattr(values, "name", None) or "event")
    cells = pd.Series(np.asarray(values, dtype=object).ravel())
    codes = cells.map(_code).to_numpy(dtype=float)
    if len(strange := cells[np.isnan(codes) & ~cells.map(is_unknown).astype(bool)].unique()):
        raise ValueError(
            f"The column {name!r} must hold 1 for an event and 0 for a censored time, or yes and "
            f"no; got {some_of(repr(str(each)) for each in strange)}. Recode it."
        )
    if is_ambiguous(name, cells):
        raise ValueError(
            f"In a column named {name!r}, a 1 may mean that there was no event. Make a column "
            "such as 'event' that has 1 for an event and 0 for a censored time."
        )
    return codes


def names_an_event(name: str) -> bool:
    """Tell whether a column's name says that its 1 is an event."""
    return any(each.search(name.casefold()) for each in (_EVENT, _VAGUE_EVENT))


def is_ambiguous(name: str, cells: Any) -> bool:
    """Tell whether a column is named for the absence of the event, and holds only yes and no."""
    says_which = {str(cell).strip().casefold() for cell in cells} & {"censored", "alive", "dead"}
    return bool(_NO_EVENT.search(name.casefold())) and not says_which


def _code(cell: Any) -> float:
    text = str(cell).strip().casefold()
    if text in _YES or as_number(cell) == 1:
        return 1
    return 0 if text in _NO or as_number(cell) == 0 else np.nan


def likely_event_column(covariates: pd.DataFrame, target: str) -> str | None:
    """Return a column of two values whose name, with the target's, suggests censored follow-up."""
    named = target.casefold()
    if _AGE.search(named) and not _EVENT.search(named):
        return None
    is_time, ranked = bool(_FOLLOW_UP.search(named)), []
    for name, column in covariates.items():
        values = {str(cell).casefold() for cell in column if not is_unknown(cell)}
        if len(values) == 2:
            is_event, is_vague = (
                each.search(str(name).casefold()) for each in (_EVENT, _VAGUE_EVENT)
            )
            is_binary = not np.isnan([_code(each) for each in values]).any()
            if is_event or (is_time and (is_vague or is_binary)):
                ranked.append((not is_event, not is_vague, str(name)))
    return min(ranked)[-1] if ranked else None
