"""Progress of long work, on standard error."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from tqdm import tqdm

from .notes import Note, warn, worded

Item = TypeVar("Item")

_SECONDS_BETWEEN_LINES = 5


def tell(message: str) -> None:
    """Print a line on standard error without tearing a progress bar."""
    tqdm.write(worded(message), file=sys.stderr)
    sys.stderr.flush()


def with_progress(items: Iterable[Item], total: int, what: str, show: bool) -> Iterable[Item]:
    """Show a bar in a terminal once the work has taken a second, and a few lines in a log."""
    if not show or total < 2:
        return items
    if sys.stderr.isatty():
        return tqdm(items, what, total, delay=1, leave=False)
    return _logged(items, total, what)


def _logged(items: Iterable[Item], total: int, what: str) -> Iterator[Item]:
    last = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
            print(f"{what}: {done} of {total}", file=sys.stderr, flush=True)
            last = time.monotonic()


def progress_counter(total: int, what: str, show: bool) -> Callable[[], object]:
    """Return a function to call whenever one more piece of the work is done."""
    steps = iter(with_progress(range(total), total, what, show))
    next(steps, None)
    return partial(next, steps, None)


def announce_notes(notes: Sequence[Note], progress: bool) -> None:
    """Give the warnings among the notes and, with ``progress``, print the others."""
    warn(notes)
    for note in notes:
        if progress and note.severity == "info":
            tell(note)
