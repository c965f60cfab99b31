"""The library's notes and advice, in terms of a command's options and without endless repeats."""

import shlex
import traceback
from collections import Counter
from collections.abc import Hashable
from typing import Any, Self

import click

from ..core.notes import MOST_NAMED, Message, Note, Option, Speller, Wording, worded
from ..core.progress import tell

_MOST_OF_A_KIND = 10
_PREFIXES = {"info": "", "warning": "Warning: ", "error": "Error: "}


class Digest:
    """Says the first few messages of each kind, and at the end how many more there were.

    The one odd file among thousands thus still gets its line.
    """

    def __init__(self, spell: Speller, is_verbose: bool) -> None:
        # Kept here, since a warning may come from a worker's thread, which has no context.
        self._spell, self._is_verbose = spell, is_verbose
        self._counts: Counter[Hashable] = Counter()
        self._last: dict[Hashable, str] = {}

    def say(self, message: str, severity: str) -> None:
        """Print the message, unless there have been enough of its kind."""
        kind, line = _kind_of(message), _PREFIXES[severity] + worded(message, self._spell)
        if self._is_verbose and isinstance(message, Note) and len(message.names) > MOST_NAMED:
            line += f" All of them: {', '.join(message.names)}."
        self._counts[kind] += 1
        if self._counts[kind] > _MOST_OF_A_KIND and not self._is_verbose:
            self._last[kind] = line
        else:
            tell(line)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        for kind, line in self._last.items():
            more = self._counts[kind] - _MOST_OF_A_KIND - 1
            tell(f"{line} (and {more} more like it; --verbose lists all)" if more else line)


def _kind_of(message: Any) -> Hashable:
    """Return what messages have in common that differ only in their files and numbers."""
    if isinstance(message, BaseException):  # errors are alike if one line of code raised them
        while message.__context__:
            message = message.__context__
        *_, (frame, line) = traceback.walk_tb(message.__traceback__)
        return frame.f_code, line
    if not isinstance(message, Message):
        return message
    own = message.kind if isinstance(message, Note) else message.template
    parts = [*message.arguments, *message.values.values()]
    return own, *(_kind_of(each) for each in parts if isinstance(each, Note | BaseException))


def as_flags(command: click.Command, part: Option | Wording) -> str:
    """Spell a part of a message as one would type it for this command.

    >>> command = click.Command("c", params=[click.Option(["--subject-column"])])
    >>> as_flags(command, Option("subject_column", "Pat No"))
    "--subject-column 'Pat No'"
    """
    if isinstance(part, Wording):
        return part.command_line
    options = {each.name: each for each in command.params if isinstance(each, click.Option)}
    if "__" in part.name and "params" in options:
        return _flags(options["params"], {part.name: "VALUE" if part.value is ... else part.value})
    if part.name not in options:
        return str(part)
    option = options[part.name]
    return _flag(option) if part.value is ... else _flags(option, part.value)


def _flag(option: click.Option) -> str:
    return max(option.opts, key=len)


def _flags(option: click.Option, value: Any) -> str:
    flag = _flag(option)
    if option.is_flag:
        return option.secondary_opts[0] if value is False and option.secondary_opts else flag
    if isinstance(value, dict):
        spell = _joined if option.name == "search" else str
        pairs = (f"{name.replace('__', '.')}={spell(each)}" for name, each in value.items())
        return " ".join(f"{flag} {shlex.quote(pair)}" for pair in pairs)
    return f"{flag} {shlex.quote(_joined(value))}"


def _joined(value: Any) -> str:
    if not isinstance(value, list | tuple):
        return str(value)
    return ",".join(map(str, value)) or "none"
