"""Who called, so that a warning points at the user's line and is not repeated in every fold."""

import inspect
from types import FrameType

_LIBRARIES = ("poincare_hrv", "sklearn", "joblib")


def library_frames() -> tuple[list[FrameType], int]:
    """Return the running calls of this package, scikit-learn and joblib, the innermost first.

    Also returns the ``stacklevel`` at which a warning of the caller names the line that began them.
    """
    frames, stacklevel = [], 1
    frame, depth = inspect.currentframe(), 0
    while frame is not None and (frame := frame.f_back) is not None:
        depth += 1
        if module_of(frame).partition(".")[0] in _LIBRARIES:
            frames.append(frame)
            stacklevel = depth + 1
    return frames, stacklevel


def module_of(frame: FrameType) -> str:
    """Return the name of the module whose code a frame runs."""
    return str(frame.f_globals.get("__name__"))
