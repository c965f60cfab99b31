"""Errors that name an option as the cure, but only once that option has been tried."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..errors import RRFileError
from ..source import Options

_MOST_TRIED = 12


class Cure(NamedTuple):
    """Options that may settle a reading, and when they are the right ones."""

    unit: str | None = None
    column: int | None = None
    fs: float | None = None
    condition: str = ""

    @property
    def options(self) -> dict[str, Any]:
        given = {"column": self.column, "unit": self.unit, "fs": self.fs}
        return {name: value for name, value in given.items() if value is not None}

    def __str__(self) -> str:
        return " and ".join(
            f"{'the sampling rate, as in ' * (name == 'fs')}{name}={value!r} (--{name} {value})"
            for name, value in self.options.items()
        )


class AmbiguityError(RRFileError):
    """The table leaves something open. ``otherwise`` is what to do if none of the cures works."""

    def __init__(
        self,
        problem: str,
        line: int | None = None,
        *,
        cures: Sequence[Cure] = (),
        otherwise: str = "",
    ) -> None:
        super().__init__(problem, line)
        self.cures, self.otherwise = cures, otherwise


def advised(error: AmbiguityError, options: Options, read: Callable[[Options], Any]) -> RRFileError:
    """Return the error with those cures under which ``read`` passes the audit beyond doubt."""
    working = []
    for cure in error.cures[:_MOST_TRIED]:
        try:
            read(replace(options, on_trial=True, **cure.options))
        except RRFileError:
            continue
        working.append(cure)
    advice = [f"If {each.condition}, give {each}." for each in working if each.condition]
    if plain := [str(each) for each in working if not each.condition]:
        advice.append(f"{'Otherwise give' if advice else 'Give'} {' or '.join(plain[:4])}.")
    return RRFileError(
        " ".join([error.problem, *(advice or [error.otherwise])]).strip(), error.line
    )
