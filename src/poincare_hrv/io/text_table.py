"""Reading a table of text, such as a study's manifest, as tolerantly as one of intervals."""

import csv
from collections.abc import Callable, Collection, Iterator
from os import PathLike
from pathlib import Path

import pandas as pd

from ..core.notes import Message, some_of
from .errors import RRFileError, blaming
from .files import read_bytes
from .formats.workbook import is_workbook, read_sheets
from .text.delimited import Rows, split_at
from .text.encodings import decode, warn_of_guessed_encoding

_LONGEST_PREAMBLE = 100


def read_table(path: str | PathLike[str], required: Collection[str]) -> pd.DataFrame:
    """Return the trimmed text under the first row that has all ``required`` lower-case names.

    Columns are named in lower case, and the index holds the line numbers.
    """

    def lacking(names: list[str]) -> list[str]:
        return [repr(name) for name in required if name not in map(str.casefold, names)]

    cure = f"Add a header: {','.join(required)}"
    return read_headed_table(path, lacking, cure).rename(columns=str.casefold)


def read_headed_table(
    path: str | PathLike[str],
    lacking: Callable[[list[str]], list[str]],
    cure: str,
    most_lines: int | None = None,
    may_be_empty: bool = False,
) -> pd.DataFrame:
    """Return the trimmed cells under the header, indexed by their line numbers.

    The header is the first row for which ``lacking`` returns no missing names. If there is none,
    the error ends with ``cure``, which may be a Message. ``most_lines`` limits the reading, for a
    caller that only wants to know what kind of file it is.
    """
    with blaming(path):
        nearest: list[str] = []
        for rows in _readings(content := read_bytes(Path(path)), most_lines):
            for number, row in enumerate(rows.cells[:_LONGEST_PREAMBLE]):
                names = [cell.strip().lstrip("# ") for cell in row]
                if not lacking(names):
                    if most_lines is None and not is_workbook(content):
                        warn_of_guessed_encoding(content, path)
                    table = _under(rows, number, names)
                    if table.empty and not may_be_empty:
                        raise RRFileError("there is a header but no row under it. Add the rows.")
                    return table
                nearest = min(nearest, names, key=lambda each: (len(lacking(each)), -len(each)))
        problem = f"no column is named {' and '.join(lacking(nearest))}"
        if any(nearest):
            problem += f" (found: {some_of(filter(None, nearest), 12)[:200]})"
        raise RRFileError(Message("{}. {}", problem, cure))


def _readings(content: bytes, most_lines: int | None) -> Iterator[Rows]:
    if is_workbook(content):
        yield from read_sheets(content).values()
        return
    if (lines := decode(content)) is None:
        raise RRFileError("this is not a table. Save it as CSV or as an Excel workbook.")
    lines = lines[:most_lines]
    for separator in ",;\t|":
        reader = csv.reader(
            (f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True
        )
        try:
            numbered = [(reader.line_num, row) for row in reader if "".join(row).strip()]
        except csv.Error:  # the separator is wrong, or a title has a stray quote
            yield split_at(lines, list(range(1, len(lines) + 1)), separator)
        else:
            yield Rows([row for _, row in numbered], [line for line, _ in numbered])


def _under(rows: Rows, header: int, names: list[str]) -> pd.DataFrame:
    folded = [name.casefold() for name in names]
    if twice := sorted({name for name in folded if name and folded.count(name) > 1}):
        raise RRFileError(f"two columns are named {twice[0]!r}. Rename one.", rows.lines[header])
    body = {}
    for line, row in zip(rows.lines[header + 1 :], rows.cells[header + 1 :], strict=True):
        cells = [cell.strip() for cell in row]
        if cells[0].startswith(("# ", "```")):
            continue
        if any(cells[len(names) :]):
            raise RRFileError(
                "there are more cells than column names. Put quotes around any text that contains "
                "the separator.",
                line,
            )
        body[line] = [*cells, *[""] * len(names)][: len(names)]
    return pd.DataFrame(list(body.values()), index=list(body), columns=names)
