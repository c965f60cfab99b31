"""What the readers raise and warn."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from typing import Self

from ..core.arrays import Ints
from ..core.callers import library_frames
from ..core.notes import Message, Option, joined, some_of
from ..core.recording import Recording

#: Many errors advise this option, or advise against it.
ECG_OPTION = Option("ecg", True)
PPG_OPTION = Option("ppg", True)
IF_A_SIGNAL = Message("If it is an ECG, give {}, and for a pulse wave {}.", ECG_OPTION, PPG_OPTION)


class RRFileError(ValueError):
    """A file cannot be read. The message gives the file, the line, the cause and the cure.

    Attributes
    ----------
    problem : str
        The cause and the cure.
    line : int or None
        The line or row, counted from 1, where one is to blame.
    path : str or None
        The file.
    """

    def __init__(self, problem: str, line: int | None = None, path: str | None = None) -> None:
        super().__init__(problem)
        self.problem = problem
        self.line = None if line is None else int(line)
        self.path = path

    @property
    def message(self) -> Message:
        """The whole text, with the options that it names as data."""
        line = "" if self.line is None else f"line {self.line}"
        return joined([joined([self.path or "", line], ", "), self.problem], ": ")

    def __str__(self) -> str:
        return str(self.message)

    def within(self, part: str) -> Self:
        """Return the same error, said of a part of the file such as a sheet."""
        return type(self)(joined([part, self.problem], ", "), self.line)


class SignalError(RRFileError):
    """The values are samples of a signal, not one for each beat."""


class NoHeartbeatError(RRFileError):
    """A signal was read and searched, and holds no beats."""


class LimitError(RRFileError):
    """The file is too large, so that no part of it is read."""


class RRFileWarning(UserWarning):
    """A file was read, but something in it was left out or deserves a look.

    The same text is kept in the recording's ``meta["warnings"]``, as a string that also has a
    ``kind``.
    """


@contextmanager
def blaming(path: str | PathLike[str]) -> Iterator[None]:
    """Put the file's name on errors that have none yet."""
    try:
        yield
    except RRFileError as error:
        error.path = error.path or str(path)
        raise


def announce(recording: Recording, source: str | PathLike[str]) -> Recording:
    """Issue each of the recording's warnings, attributed to the caller of the public function."""
    for note in recording.meta["warnings"]:
        warnings.warn(
            RRFileWarning(joined([str(source), note], ": ")), stacklevel=library_frames()[1]
        )
    return recording


@contextmanager
def decoding(what: str, cure: str = "Export or copy it again.") -> Iterator[None]:
    """Turn the many ways in which a decoder fails on damaged data into one error."""
    try:
        yield
    except RRFileError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise RRFileError(f"this {what} is truncated or damaged ({cause}). {cure}") from None


def places(noun: str, numbers: Ints | Sequence[int]) -> str:
    """List the first few places.

    >>> places("line", range(1, 9))
    'lines 1, 2, 3, 4, 5 and 3 more'
    """
    return f"{noun}s {some_of(numbers)}" if len(numbers) > 1 else f"{noun} {some_of(numbers)}"
