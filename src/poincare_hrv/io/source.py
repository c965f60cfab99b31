"""A file as the formats see it, on disk or in an archive, and the options to read it with."""

import codecs
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..core.notes import Message, Note, Option
from ..core.parameters import check_choice, check_integer, check_switch
from ..core.recording import Recording
from ..core.species import time_scale
from .beats import SINUS_SYMBOLS, check_fs, check_sinus
from .errors import ECG_OPTION, PPG_OPTION
from .files import check_size, read_bytes
from .text.encodings import decode

#: The units of time that the ``unit`` option takes. It also takes "samples".
UNIT_CHOICES = ("ms", "s", "us", "ns", "min")


@dataclass(frozen=True)
class Options:
    """The keyword arguments of :func:`read_rr`."""

    unit: str | None = None
    column: str | int | None = None
    fs: float | None = None
    sheet: str | None = None
    encoding: str | None = None
    sinus: Collection[str] = SINUS_SYMBOLS
    #: Whether the options come from a hint that is being tested. Unlike the user's, they confirm
    #: nothing.
    on_trial: bool = False
    #: Whether a long signal shows its progress.
    progress: bool = True
    ecg: bool = False
    ppg: bool = False
    species: str | None = None

    @property
    def signal(self) -> str | None:
        """The kind of signal that the file holds, "ecg" or "ppg". None for intervals or beats."""
        return "ecg" if self.ecg else "ppg" if self.ppg else None

    def __post_init__(self) -> None:
        check_choice("unit", self.unit, (*UNIT_CHOICES, "samples", None))
        check_sinus(self.sinus)
        check_switch("ecg", self.ecg)
        check_switch("ppg", self.ppg)
        time_scale(self.species)
        if self.ecg and self.ppg:
            template = "Give {} or {}, not both. To compare them, read the files once with each."
            raise ValueError(Message(template, ECG_OPTION, PPG_OPTION))
        if self.signal and self.unit is not None:
            template = "{} applies only to intervals, not to a signal. Leave it out."
            raise ValueError(Message(template, Option("unit", bare=True)))
        if self.fs is not None:
            check_fs(self.fs)
        if not isinstance(self.column, str | None):
            check_integer("column", self.column, 0)
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            template = "{} must be one that Python knows, such as 'cp1250'; got {!r}."
            raise ValueError(
                Message(template, Option("encoding", bare=True), self.encoding)
            ) from None


@dataclass
class Allowance:
    """Counts all that is unpacked from one file, at any depth, against the size limit."""

    spent: int = 0

    def spend(self, size: int) -> None:
        self.spent += size
        check_size(self.spent, "what the file unpacks to")


def _from_disk(path: Path) -> bytes | None:
    return read_bytes(path) if path.is_file() else None


@dataclass(frozen=True)
class Source:
    """The content of a file, with what the user said about it."""

    content: bytes
    path: Path
    options: Options = field(default_factory=Options)
    #: Returns another file of the same disk or archive, None if there is no such file.
    fetch: Callable[[Path], bytes | None] = _from_disk
    allowance: Allowance = field(default_factory=Allowance)
    #: The number of archives around it.
    depth: int = 0

    @cached_property
    def lines(self) -> list[str] | None:
        """The lines of text, None if the content is binary."""
        return decode(self.content, self.options.encoding)

    @cached_property
    def opening(self) -> str:
        """How the text begins, after any white space. Empty for binary content."""
        return "\n".join(line[:2000] for line in (self.lines or [])[:100]).lstrip()

    @property
    def text(self) -> str:
        return "\n".join(self.lines or [])

    def beside(self, name: str) -> bytes | None:
        """Return the content of a file in the same folder, if there is one."""
        return self.fetch(self.path.with_name(name))


def own_rate_note(own: float, given: float) -> Note:
    """Say that the sampling rate which a file states overrules the ``fs`` option."""
    template = "the file's own sampling rate of {own:.5g} Hz is used, not {given:g} Hz."
    return Note("fs_ignored", template, own=own, given=given)


def named_after(whole: str, found: list[Recording], **meta: Any) -> list[Recording]:
    """Name recordings after the file or sheet that holds them, and add to their ``meta``."""
    return [
        replace(
            each, name=f"{whole}/{each.name}" if len(found) > 1 else whole, meta=each.meta | meta
        )
        for each in found
    ]
