"""Suunto's logs in SML, XML and JSON, which have the intervals in ms under "R-R" or "IBI"."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.parsers import expat

import numpy as np

from ...core.notes import Note
from ...core.recording import Recording
from ..audit import Evidence, Pace, assemble
from ..errors import RRFileError, decoding
from ..source import Source
from ..text.clocks import parse_times, start_clock
from ..text.numbers import parse_numbers
from .json_lists import parse_json

#: Each text of a log, with the names that lead to it.
_Entries = Iterator[tuple[tuple[str, ...], str]]
_INTERVALS = (("R-R", "Data"), ("R-R", "IBI"))
_DEEPEST = 64


def read(source: Source) -> list[Recording] | None:
    if source.opening.startswith("<") and re.search(r"<(\w+:)?(R-R|IBI)[\s>]", source.text):
        entries, kind = _xml_entries(source.text), "XML"
    elif source.opening.startswith("{") and re.search(
        r'"R-R\\?"\s*:\s*\{|"DeviceLog"\s*:', source.text
    ):
        entries, kind = _json_entries(parse_json(source.text), ()), "JSON"
    else:
        return None
    cells, stamps = [], []
    header: dict[str, str] = {}
    with decoding(kind):
        for path, text in entries:
            if path[-2:] in _INTERVALS or path[-1:] == ("IBI",):
                cells += re.findall(r"[^\s,]+", text)
            elif path[-1:] == ("TimeISO8601",):
                stamps.append(text)
            elif (
                len(path) > 1
                and path[-2].casefold() == "header"
                and path[-1] in ("Duration", "DateTime")
            ):
                if path[-1] == "DateTime" and path[-1] in header and cells:
                    raise RRFileError("a second log follows the first. Export them one by one.")
                header.setdefault(path[-1], text.strip())
    if not cells:
        raise RRFileError(
            "this Suunto log has no RR intervals, at most a heart rate. Record with a chest strap."
        )
    rr, pace = parse_numbers(cells, in_ms=True)[0], None
    seconds = np.where(rr > 0, rr, 0) / 1000
    with suppress(ValueError):
        # The app's own files have no header, but a time for each sample.
        duration = header.get("Duration") or np.ptp(parse_times([min(stamps), max(stamps)]))
        pace = Pace.of_session(seconds.sum(), float(duration))
    notes = []
    if np.isnan(rr).any():
        notes.append(Note("not_a_number", "values that are not numbers are left out as gaps."))
    return [
        assemble(
            rr,
            time=np.cumsum(seconds),
            notes=notes,
            evidence=Evidence(vouched_by="name", pace=pace),
            format=f"Suunto {kind}",
            unit="ms",
            column=None,
            **start_clock(header.get("DateTime") or min(stamps, default="")),
        )
    ]


def _xml_entries(text: str) -> _Entries:
    if "<!ENTITY" in text:
        raise RRFileError("this XML defines entities, which are not expanded. Export it again.")
    entries: list[tuple[tuple[str, ...], str]] = []
    path: list[str] = []
    pieces: list[str] = []

    def start(name: str, attributes: Any) -> None:
        path.append(name.rpartition(":")[2])
        pieces.clear()
        if len(path) > _DEEPEST:
            raise ValueError("it is nested too deeply")

    def end(name: str) -> None:
        entries.append((tuple(path[-2:]), "".join(pieces)))
        path.pop()
        pieces.clear()

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = pieces.append
    # Moveslink writes several root elements, so they are wrapped in one. That also rules out a
    # document type declaration.
    body = re.sub(r"\A\s*(<\?xml[^>]*>)?\s*(<!DOCTYPE[^>\[]*>)?", "", text)
    parser.Parse(f"<log>{body}</log>", True)
    yield from entries


def _json_entries(node: Any, path: tuple[str, ...]) -> _Entries:
    if isinstance(node, dict):
        for key, value in node.items():
            yield from _json_entries(value, (*path[-1:], key))
    elif isinstance(node, list):
        for item in node:
            yield from _json_entries(item, path)
    elif path[-1:] == ("Attributes",) and isinstance(node, str):  # JSON inside JSON
        yield from _json_entries(parse_json(node), path)
    else:
        yield path, str(node)
