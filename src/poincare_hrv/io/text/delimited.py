"""From lines of text to rows of cells, whatever separates them."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise, takewhile

import numpy as np

from ..errors import RRFileError
from .clocks import SUFFIXES, suffix_columns, with_whole_stamps
from .names import role_of, words
from .numbers import is_missing, is_value
from .units import UNITS

_SPACES = " "
_LONGEST_CELL = 20  # lines
_COMMENT_STARTS = ("#", "%", "//", "```")
_QUOTED = re.compile(r'"[^"\n]*"')
_DIGIT = re.compile(r"\d")
_ONE_DIGIT = str.maketrans("023456789", "1" * 9)
# Whole lines in which a comma or a space may not be what it seems.
_NUMBER_WITH_COMMA = r"^\s*[-+]?\d+,\d+(?:[eE][-+]?\d+)?(?: ?m?s)?\s*$"
_NUMBER_WITH_THOUSANDS = r"^\s*[12](?:[., \xa0\u202f]\d{3}[.,]\d+| \d{3})\s*$"
_STAMP_THEN_COMMA = r"^\s*[-\d./]+ \d+:[\d:]+,\d+\s*$"
_SPACED_WITH_DECIMAL_COMMAS = r"^\s*[-\d:]+(?:,\d+)?(?:\s+(?:[-\d:]+(?:,\d+)?|[^\d\s,]+))+\s*$"
_TWO_VALUES = re.compile(r"(?:\d|[ap]m|Z)\s+\d", re.IGNORECASE)
_TOKEN = re.compile(r'"[^"]*"|[^ \t]+')


@dataclass(frozen=True)
class Rows:
    """The rows that are not empty, and the line on which each stands."""

    cells: list[list[str]]
    lines: list[int]
    #: The last comment before the first row, which may be the header.
    comment: list[str] = field(default_factory=list)
    blank_lines: list[int] = field(default_factory=list)


def split_numbers(lines: list[str]) -> Rows:
    """Split the lines of a table of numbers."""
    kept, numbers, blank, comment = [], [], [], ""
    for number, line in enumerate(lines, 1):
        bare = line.strip()
        if not bare:
            blank.append(number)
        elif not bare.startswith(_COMMENT_STARTS) or _starts_with_cell(bare):
            kept.append(line)
            numbers.append(number)
        elif not kept:
            comment = bare.lstrip("#%/ ")
    kept = _with_whole_stamps(kept, comment) if kept else kept
    separator = _stated_separator(lines) or _separator(kept)
    if separator not in (None, _SPACES):
        kept, numbers = _with_broken_cells_joined(kept, numbers, separator)
    rows = split_at(kept, numbers, separator)
    return Rows(
        rows.cells, rows.lines, (split_at([comment], [0], separator).cells or [[]])[0], blank
    )


def _with_whole_stamps(lines: list[str], comment: str) -> list[str]:
    usual, own_columns = lines[len(lines) // 2], suffix_columns([comment, *lines[:99]])
    if with_whole_stamps(usual, own_columns) == usual:
        return lines
    if _separator([with_whole_stamps(usual)]) == _SPACES:
        # Spaces part a date from its time too, so only the count of names tells what has a column.
        above = [comment, *takewhile(lambda line: not re.search(r"\d:\d", line), lines[:100])]
        names, cells = _tokens(above[-1]), _tokens(usual)
        # A last column that is mostly empty gives equal counts too, but puts "RR" above the "PM".
        fits = len(names) == len(cells) and all(
            is_value(cell) or is_missing(cell)
            for name, cell in zip(names, cells, strict=True)
            if role_of(name) == "rr"
        )
        own_columns = list(SUFFIXES) if fits else []
    return with_whole_stamps("\n".join(lines), own_columns).split("\n")


def _with_broken_cells_joined(
    lines: list[str], numbers: list[int], separator: str
) -> tuple[list[str], list[int]]:
    """Join the lines of a quoted cell with line breaks, if its closing quote follows soon."""
    odd = [i for i, line in enumerate(lines) if '"' in line and line.count('"') % 2]
    mark, inside, joined = re.escape(separator), set[int](), [*lines]
    for first, last in pairwise(odd):
        opens = re.search(rf'(?:^|{mark}) *"(?:[^"]|"")*$', lines[first][-2000:])
        closes = re.match(rf'(?:[^"]|"")*" *(?:{mark}|$)', lines[last][:2000])
        if opens and closes and last - first <= _LONGEST_CELL and first not in inside:
            joined[first] = " ".join(lines[first : last + 1])
            inside.update(range(first + 1, last + 1))
    if not inside:
        return lines, numbers
    kept = [i for i in range(len(lines)) if i not in inside]
    return [joined[i] for i in kept], [numbers[i] for i in kept]


def _starts_with_cell(line: str) -> bool:
    """Tell ``#N/A`` and a column named ``#`` from a comment."""
    return is_missing(re.split(r"[,;\t|]", line)[0]) or re.match(r"#[,;\t]\S", line) is not None


def _stated_separator(lines: list[str]) -> str | None:
    """Return the separator of the ``sep=;`` line that Excel understands."""
    match = re.fullmatch(r'"?sep=([,;\t|])"? *', lines[0], re.IGNORECASE)
    return match[1] if match else None


def split_at(lines: list[str], numbers: list[int], separator: str | None) -> Rows:
    """Split line by line, so that a stray quote cannot swallow the rest of the file."""
    if separator is None:
        return Rows([[line.strip().strip('"').strip()] for line in lines], numbers)
    if separator == _SPACES:
        return Rows([_tokens(line) for line in lines], numbers)
    try:
        rows = [
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if '"' in line
            else line.split(separator)
            for line in lines
        ]
    except csv.Error as error:
        raise RRFileError(f"this is not a well-formed table ({error}). Check its quotes.") from None
    filled = [i for i, row in enumerate(rows) if row[0].strip() or "".join(row).strip()]
    return Rows([rows[i] for i in filled], [numbers[i] for i in filled])


def _tokens(line: str) -> list[str]:
    if '"' not in line and line.isascii() and not re.search(r"[a-z#)\]]", line):
        return line.split()
    tokens: list[str] = []
    for token in _TOKEN.findall(line):
        # A unit belongs to the name or the number before it.
        if tokens and (re.fullmatch(r"\(.*\)|\[\D*\]|#|ms|sec|bpm", token)):
            tokens[-1] += f" {token}"
        else:
            tokens.append(token[1:-1] if _QUOTED.fullmatch(token) else token)
    return tokens


def _separator(lines: list[str]) -> str | None:
    """Return the separator, or None for one column. Later lines decide, as titles come first."""
    later = lines[len(lines) // 2 :]
    sample = list(filter(_DIGIT.search, later[:: len(later) // 200 + 1])) or later
    bare = _QUOTED.sub('""', "\n".join(line[:2000] for line in sample)).split("\n")
    # Lines that differ only in their digits are alike here, so few have to be searched.
    shapes = Counter("\n".join(bare).translate(_ONE_DIGIT).split("\n"))

    def mostly(pattern: str, counts: Counter[str] = shapes) -> bool:
        return 2 * sum(n for line, n in counts.items() if re.search(pattern, line)) > len(bare)

    for separator in ";|":
        if mostly(f"[{separator}]"):
            return separator
    if mostly(r"\t") and not mostly(r",\t|\S  +\S.*\t"):
        return "\t"
    if mostly(_NUMBER_WITH_COMMA):
        return "," if _commas_separate(lines) else None
    if mostly(_NUMBER_WITH_THOUSANDS) and mostly(_NUMBER_WITH_THOUSANDS, Counter(bare)):
        return "," if mostly(",") and _has_two_names(lines) else None
    if mostly(",") and (
        mostly(_STAMP_THEN_COMMA)
        or not mostly(_SPACED_WITH_DECIMAL_COMMAS)
        or re.fullmatch(r"[^\W\d]\w*(?:,[^\W\d]\w*)+", lines[0].strip())
    ):
        return ","
    if not mostly(r"[^\d\s.]") and not mostly(r"\d\s+\d") and _has_two_names(lines):
        return ","  # most rows leave their last cell out
    if not mostly(r"\S[ \t]+\S"):
        return None
    singles = sum(is_value(line.strip()) and not _TWO_VALUES.search(line) for line in bare)
    return _SPACES if 2 * singles <= len(bare) else None


def _has_two_names(lines: list[str]) -> bool:
    """Tell whether there is a header with a comma between two names."""
    first = next((i for i, line in enumerate(lines) if re.match(r'\s*"?[-+]?\d', line)), 0)
    if first == 0 or is_missing(lines[first - 1].strip()):
        return False
    header = re.sub(r'"[^"]*"|\([^)]*\)|\[[^]]*\]', "name", lines[first - 1][:2000])
    _, comma, second = header.partition(",")
    return bool(comma) and "," not in second and " ".join(words(second)) not in UNITS


def _commas_separate(lines: list[str]) -> bool:
    """Decide whether ``812,5`` is one number or two."""
    pairs = [re.fullmatch(r"\s*(\d{1,18}),(\d{1,18})\s*", line) for line in lines[:2000]]
    left, right = ([pair[part] for pair in pairs if pair] for part in (1, 2))
    if len(left) < 2 or any(re.match(r"0\d", digits) for digits in right):
        return _has_two_names(lines) and len(left) < 2
    if _has_two_names(lines):
        return True
    steps, second = np.diff(np.array(left, float)), np.array(right, float)
    # Decimal digits spread evenly over their range, whereas a second quantity has a narrow one.
    is_narrow = np.percentile(second, 2, method="lower") >= 0.4 * second.max() >= 12
    is_quantity = is_narrow and (
        (steps == 1).all() or (len(left) >= 12 and min(map(len, left)) > 1)
    )
    is_clock = any(
        np.median(np.abs(steps - rr)) <= 1 < rr.min() / 100 for rr in (second[1:], second[:-1])
    )
    are_flags = 0 < second.max() <= 4 and np.mean(second == 0) >= 0.5 and min(map(len, left)) > 2
    return bool(is_quantity or is_clock or are_flags)
