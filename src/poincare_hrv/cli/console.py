"""What a command says on standard error: errors, warnings and notes, in terms of its options."""

import errno
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click

#: The key in the context's ``meta`` that asks for every message.
VERBOSE = "poincare_hrv.verbose"
#: The context's ``obj`` when the process runs this one command, so no later one gains by compiling.
ALONE = "poincare_hrv.alone"
# The commands whose whole input may be a few minutes of beats.
_BRIEF = ("features", "plot", "predict", "report")


def say(message: str) -> None:
    """Print a line on standard error without tearing a progress bar."""
    from ..core.progress import tell

    tell(message)


def conclude(summary: str, folder: Path, notes: Iterable[str]) -> None:
    """End a job that wrote a results folder."""
    text = f"{summary}\nReport: {folder / 'report.html'}"
    # Redirected output on Windows has an encoding that lacks many letters, such as Ł.
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding))
    exit_if_incomplete(notes)


def exit_if_incomplete(notes: Iterable[str]) -> None:
    """End with status 1 if a model or a figure could not be written."""
    from ..core.notes import failures

    if failures(notes):
        raise click.exceptions.Exit(1)


@contextmanager
def plain_messages(command: click.Command | None = None) -> Iterator[Callable[[Any], None]]:
    """Show the library's errors and warnings as one line each, and yield a way to show a note.

    Advice names the flags of ``command``, by default those of the one that is running.
    """
    from ..core.compiled import interpreted
    from ..core.notes import message_of, spelling, worded
    from ..core.parameters import UsageError
    from .messages import Digest, as_flags

    context = click.get_current_context(silent=True)
    spell = partial(as_flags, command or (context.command if context else click.Command(None)))
    is_verbose = bool(context and context.meta.get(VERBOSE))
    digest = Digest(spell, is_verbose)
    is_brief = bool(context and context.obj == ALONE and context.info_name in _BRIEF)
    with spelling(spell), warnings.catch_warnings(), interpreted(is_brief), digest:
        warnings.showwarning = lambda warning, *_, **__: digest.say(message_of(warning), "warning")
        try:
            yield lambda note: digest.say(note, note.severity)
        except BrokenPipeError:  # click ends quietly on it, as `| head` expects
            raise
        except UsageError as error:
            raise click.UsageError(worded(error)) from error
        except (ValueError, OSError, MemoryError) as error:
            raise click.ClickException(worded(_plainly(error))) from error


def _plainly(error: Exception) -> str | Exception:
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use fewer or shorter windows, or fewer families."
    if not (isinstance(error, OSError) and error.filename and error.strerror):
        return error
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{error.filename}: {error.strerror}. Make room, or write elsewhere."
    return f"{error.filename}: {error.strerror}."
