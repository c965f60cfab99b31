"""Findings and advice as data, which become words only where they are shown.

Advice names an option, and that is spelled ``beats=300`` in Python and ``--beats 300`` on the
command line. So a message keeps its template and its values, and nobody has to rewrite a sentence.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal, Self

from .callers import library_frames

#: How many recordings or files a message names before it only counts them.
MOST_NAMED = 5


@dataclass(frozen=True)
class Option:
    """A keyword argument that a message names, with or without a value.

    >>> print(Option("beats", "all"), Option("fs"), Option("seed", bare=True))
    beats='all' fs= seed
    """

    name: str
    value: Any = ...
    #: Whether Python shows the name alone, as the subject of a sentence.
    bare: bool = False

    def __str__(self) -> str:
        if self.bare:
            return self.name
        return f"{self.name}=" if self.value is ... else f"{self.name}={self.value!r}"


@dataclass(frozen=True)
class Wording:
    """Words that differ between Python and the command line, where no option takes their place."""

    python: str
    command_line: str

    def __str__(self) -> str:
        return self.python


Severity = Literal["warning", "info", "error"]
Speller = Callable[[Option | Wording], str]
_speller: ContextVar[Speller] = ContextVar("speller", default=str)


class Message(str):
    """A template and what fills it. As a string, it is the wording for Python.

    The template has the fields of :meth:`str.format`, and is never an f-string, since a user's
    text may hold braces. A value may be an :class:`Option`, a :class:`Wording`, another message or
    an exception that was raised with one.

    >>> Message("{name} is too short. Pass {}.", Option("beats", 100), name="rest.txt")
    'rest.txt is too short. Pass beats=100.'
    """

    template: str
    arguments: tuple[Any, ...]
    values: dict[str, Any]

    def __new__(cls, template: str, /, *arguments: Any, **values: Any) -> Self:
        message = super().__new__(cls, template.format(*arguments, **values))
        message.template, message.arguments, message.values = template, arguments, values
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return str.__new__, (type(self), self[:]), vars(self)


class Note(Message):
    """A finding about the data, or a statement of what was done with it.

    Attributes
    ----------
    kind : str
        What it is about, such as "few_subjects". Code tells notes apart by this alone.
    severity : {"warning", "info", "error"}
        A warning limits what the results mean. An error is a part of the job that failed.
    values : dict
        The numbers and names in its statement.
    statement : Message
        The finding, without ``names`` and ``advice``.
    names : tuple of str
        The recordings or subjects concerned. They are kept apart, since they may name people.
    advice : str
        What the user can do about it.

    Examples
    --------
    >>> note = Note("short", "{count} recordings are short.", count=2, names=["a.txt", "b.txt"])
    >>> note, note.values
    ('2 recordings are short. By name: a.txt, b.txt.', {'count': 2})
    """

    kind: str
    severity: Severity
    statement: Message
    names: tuple[str, ...]
    advice: str

    def __new__(
        cls,
        kind: str,
        template: str,
        /,
        *,
        severity: Severity = "warning",
        names: Iterable[Any] = (),
        advice: str = "",
        **values: Any,
    ) -> Self:
        statement, names = Message(template, **values), tuple(map(str, names))
        by_name = f"By name: {some_of(names)}." if names else ""
        note = super().__new__(cls, "{}", joined([statement, by_name, advice]))
        note.kind, note.severity, note.values = kind, severity, values
        note.statement, note.names, note.advice = statement, names, advice
        return note


def of_kind(notes: Iterable[str], kind: str) -> list[Note]:
    """Return the notes of one kind. Results of release 0.2.0 hold plain strings, of no kind."""
    return [note for note in notes if isinstance(note, Note) and note.kind == kind]


def failures(notes: Iterable[str]) -> list[Note]:
    """Return the notes of severity "error"."""
    return [note for note in notes if isinstance(note, Note) and note.severity == "error"]


def joined(parts: Iterable[Any], separator: str = " ") -> Message:
    """Join texts, messages or options into one message. Empty texts are left out."""
    present = [part for part in parts if part != ""]
    return Message(separator.join(["{}"] * len(present)), *present)


def message_of(error: BaseException | str) -> str:
    """Return the message that an error or a warning was raised with. ``str`` gives a plain copy."""
    if isinstance(error, str):
        return error
    given = getattr(error, "message", None) or next(iter(error.args), None)
    return given if isinstance(given, Message) else str(error)


def worded(value: Any, spell: Speller | None = None) -> Any:
    """Put a message, or those in a list, into words for the present reader."""
    spell = spell or _speller.get()
    if isinstance(value, BaseException):
        value = message_of(value)
    if type(value) is list:
        return [worded(each, spell) for each in value]
    if isinstance(value, Option | Wording):
        return spell(value)
    if not isinstance(value, Message):
        return value
    arguments = [worded(each, spell) for each in value.arguments]
    values = {name: worded(each, spell) for name, each in value.values.items()}
    return value.template.format(*arguments, **values)


@contextmanager
def spelling(spell: Speller) -> Iterator[None]:
    """Spell options in this way wherever a message is shown, on the screen or in a file."""
    token = _speller.set(spell)
    try:
        yield
    finally:
        _speller.reset(token)


def warn(notes: Sequence[Note], category: type[Warning] = UserWarning) -> None:
    """Give a Python warning, at the user's own line, for each note that is more than "info"."""
    for note in notes:
        if note.severity != "info":
            warnings.warn(category(note), stacklevel=library_frames()[1])


def some_of(items: Iterable[Any], most: int = MOST_NAMED, separator: str = ", ") -> str:
    """List the first few items and count the rest.

    >>> some_of("abcdefg", 2)
    'a, b and 5 more'
    """
    texts = [str(item) for item in items]
    listed = separator.join(texts[:most])
    return f"{listed} and {len(texts) - most} more" if len(texts) > most else listed


def in_words(items: Iterable[Any], last: str = "and") -> str:
    """Return "a, b and c"."""
    *first, final = map(str, items)
    return f"{', '.join(first)} {last} {final}" if first else final


def counted(count: int, noun: str) -> str:
    """Return "1 gap" or "2 gaps"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
