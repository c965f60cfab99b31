"""The warning that a result is too good, because one person's data is used twice."""

import warnings

from .callers import library_frames

_MARK = "_has_warned_of_leakage"


class LeakageWarning(UserWarning):
    """One subject is on both sides of a split, or windows are tested as if they were people.

    Scores are then too high, and p-values too small. It is given once for each call that you make,
    however many folds and candidates that call has.
    """


def warn_of_leakage(message: str, kind: str) -> None:
    """Warn, unless the call that the user made has had a warning of this kind."""
    frames, stacklevel = library_frames()
    # The outermost frame lives just as long as that call, so it is the place to remember.
    outermost = frames[-1].f_locals
    if not outermost.get(f"{_MARK}_{kind}"):
        warnings.warn(message, LeakageWarning, stacklevel=stacklevel)
        outermost[f"{_MARK}_{kind}"] = True
