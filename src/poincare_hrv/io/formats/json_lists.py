"""JSON, and lists as Python and NumPy print them."""

import json
import re
from typing import Any

import numpy as np

from ...core.recording import Recording
from ..errors import LimitError, RRFileError, decoding
from ..files import check_shape
from ..source import Source
from .arrays import DEEPEST_STRUCTURE, Variables, variable_recordings
from .workbook import cell_text

_JSON = re.compile(r'(?:\[\s*)*\{\s*["}]|(?:\[\s*)+"[^"\n]*"\s*[,\]]')
_PRINTED = re.compile(
    r"(?:\w+ ?= ?)?(?:(?:np\.|numpy\.)?array)?[\[(][\s\[(]*"
    r"(?:array\(\[\s*|np\.\w+\()?(?:[-\d.\]]|nan|None|null)",
    re.IGNORECASE,
)
_DECORATION = re.compile(
    r",\s*(?:dtype=[\w.']+|shape=\([\d, ]*\))|(?:np\.|numpy\.)?(?:array|float\d*|u?int\d*)(?=\()"
)
_ONLY_NUMBERS = re.compile(r"[-+\d.eE,\s\[\]]*")
#: A list with more values than this is a recording, not one Bluetooth packet.
_LARGEST_PACKET = 12


def read(source: Source) -> list[Recording] | None:
    if _JSON.match(source.opening):
        document, kind = parse_json(source.text), "JSON"
    elif _PRINTED.match(source.opening):
        document, kind = _parse_printed(source.text), "list"
        if document is None:
            return None
    else:
        return None
    variables: Variables = {}
    _collect(document, (), variables, 0)
    return variable_recordings(variables, source.options, kind)


def parse_json(text: str) -> Any:
    """Return the document, or a list of them if one follows another."""
    documents, text, at = [], text.strip(), 0
    decoder, space = json.JSONDecoder(), re.compile(r"[\s,]*")
    with decoding("JSON"):
        while at < len(text):
            document, end = decoder.raw_decode(text, at)
            documents.append(document)
            at = end + len(space.findall(text, end, end + 1000)[0])
    return documents[0] if len(documents) == 1 else documents


def _parse_printed(text: str) -> Any:
    """Return nested lists of numbers, None if the text has anything else, as a table may."""
    bare = re.sub(r"\A\s*\w+ ?= ?|;\s*\Z", "", text).strip()
    if re.match(r"\[1\] +\d", bare):  # R begins each line with the number of its first value
        bare = "[" + re.sub(r"(?m)^ *\[\d+\]", "", bare) + "]"
    if _DECORATION.search(bare):
        bare = re.sub(r"[()]", "", _DECORATION.sub("", bare))
    bare = bare.replace("(", "[").replace(")", "]")
    without_missing = re.sub(r"(?i)nan?|none|null", "", bare)
    if not _ONLY_NUMBERS.fullmatch(without_missing):
        return None
    if "..." in bare:
        raise RRFileError(
            "this list was printed with '...' for most of its values. Save it with np.savetxt."
        )
    if bare.count("[") != bare.count("]"):
        raise RRFileError("this list is truncated: a bracket is not closed. Export it again.")
    if not bare.endswith("]"):
        return None
    stack: list[list[Any]] = [[]]
    with decoding("list"):
        for token in re.findall(r"[\[\]]|[^\s,\[\]]+", bare):
            if token == "[":
                stack.append([])
                _check_depth(len(stack))
            elif token == "]":
                stack[-2].append(stack.pop())
            else:
                stack[-1].append(None if token[0] in "nN" else float(token))
    return stack[0][0] if len(stack[0]) == 1 else stack[0]


def _check_depth(depth: int) -> None:
    if depth > DEEPEST_STRUCTURE:
        raise LimitError(f"this is nested over {DEEPEST_STRUCTURE} deep. Save a plain list.")


def _collect(node: Any, path: tuple[str, ...], variables: Variables, depth: int) -> None:
    _check_depth(depth)
    if isinstance(node, dict):
        # pandas writes a column as {"0": 812, "1": 845, ...}.
        if len(node) > 2 and list(node) == list(map(str, range(len(node)))):
            _collect(list(node.values()), path, variables, depth + 1)
            return
        for key, value in node.items():
            _collect(value, (*path, key), variables, depth + 1)
    elif _is_number(node):
        variables[path] = np.array(float(node))
    elif isinstance(node, list) and node:
        check_shape(len(node))
        _collect_list(node, path, variables, depth)


def _collect_list(
    items: list[Any], path: tuple[str, ...], variables: Variables, depth: int
) -> None:
    if all(item is None or _is_number(item) for item in items):
        variables[path] = np.array(items, dtype=np.float64)
    elif not any(isinstance(item, list | dict) for item in items):
        variables[path] = [cell_text(item).strip() for item in items]
    elif all(isinstance(item, list) and _is_cell(item) for item in items):
        if len(set(map(len, items))) > 1:  # packets
            _collect([value for item in items for value in item], path, variables, depth + 1)
        elif all(_is_number(value) or value is None for item in items for value in item):
            variables[path] = np.array(items, dtype=np.float64)
        else:
            for position, column in enumerate(zip(*items, strict=True)):
                variables[(*path, " " * (position + 1))] = [cell_text(value) for value in column]
    elif records := _records(items):
        keys = dict.fromkeys(key for record in records for key in record)
        check_shape(len(records), len(keys))
        for key in keys:
            variables[(*path, key)] = [cell_text(record.get(key)).strip() for record in records]
    else:
        for number, item in enumerate(items):
            _collect(item, (*path, str(number)) if len(items) > 1 else path, variables, depth + 1)


def _is_number(value: Any) -> bool:
    return type(value) is float or (type(value) is int and abs(value) < 1e30)


def _records(items: list[Any]) -> list[dict[str, Any]]:
    """Return the rows of a table, if that is what the items are. Inner objects add columns."""
    if len(items) < 3 or not all(isinstance(item, dict) for item in items):
        return []
    records = []
    for item in items:
        record: dict[str, Any] = {}
        for key, value in item.items():
            if isinstance(value, dict):
                record |= {f"{key} {inner}": each for inner, each in value.items()}
            else:
                record[key] = value
        if not all(map(_is_cell, record.values())):
            return []
        records.append(record)
    return records


def _is_cell(value: Any) -> bool:
    """Tell whether a value fits into one cell of a table, as a packet's intervals do."""
    if isinstance(value, list) and len(value) <= _LARGEST_PACKET:
        return not any(isinstance(each, list | dict) for each in value)
    return not isinstance(value, list | dict)
