"""Hints on which option to give. An error offers one only if the table can be read with it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ...core.notes import Message, Option, joined
from ..errors import RRFileError
from ..source import Options

_MOST_TRIED = 12


class Hint(NamedTuple):
    """Options that may resolve an ambiguity, and the condition under which they are right."""

    unit: str | None = None
    column: int | None = None
    fs: float | None = None
    condition: str = ""

    @property
    def options(self) -> dict[str, Any]:
        given = {"column": self.column, "unit": self.unit, "fs": self.fs}
        return {name: value for name, value in given.items() if value is not None}

    @property
    def message(self) -> Message:
        """The options as a phrase that can follow "give"."""
        parts: list[Message | Option] = []
        for name, value in self.options.items():
            if name == "fs":  # its value only served to try the hint, and is no evidence
                parts.append(Message("the recorder's sampling rate in Hz with {}", Option(name)))
            else:
                parts.append(Option(name, value))
        return joined(parts, " and ")


class AmbiguityError(RRFileError):
    """The table leaves something open. ``otherwise`` is what to do if none of the hints works."""

    def __init__(
        self,
        problem: str,
        line: int | None = None,
        *,
        hints: Sequence[Hint] = (),
        otherwise: str = "",
    ) -> None:
        super().__init__(problem, line)
        self.hints, self.otherwise = hints, otherwise


def advised(error: AmbiguityError, options: Options, read: Callable[[Options], Any]) -> RRFileError:
    """Return the error with each hint under which ``read`` passes the audit without a warning."""
    working = []
    for hint in error.hints[:_MOST_TRIED]:
        try:
            read(replace(options, on_trial=True, **hint.options))
        except RRFileError:
            continue
        working.append(hint)
    advice: list[str] = [
        Message("If {}, give {}.", each.condition, each.message)
        for each in working
        if each.condition
    ]
    if plain := [each.message for each in working if not each.condition]:
        template = "Otherwise give {}." if advice else "Give {}."
        advice.append(Message(template, joined(plain[:4], " or ")))
    return RRFileError(joined([error.problem, *(advice or [error.otherwise])]), error.line)
