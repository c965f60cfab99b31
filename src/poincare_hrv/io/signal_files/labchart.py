"""The blocks and comments in LabChart's text. Each block has a header and a clock of its own."""

import re
from dataclasses import replace

import numpy as np

from ...core.spellings import DAY, as_number
from ...signals.channel import Channel
from ..errors import RRFileError
from .layout import COMMENT
from .stamps import in_order

#: The fields of the header that all blocks must share.
_SHARED = {"Interval": "sampling rates", "ChannelTitle": "channels"}


class Blocks:
    """Takes headers and comments out of the text, piece by piece, and remembers their rows."""

    def __init__(self, has_time: bool) -> None:
        self._has_time, self._n_rows = has_time, 0
        self._shared: dict[str, list[str]] = {}
        #: The first row of each block, and its time in seconds.
        self._starts: dict[int, float] = {}
        self._comments: list[tuple[int, str]] = []
        #: When the block whose header is being read began. None between headers.
        self._began: float | None = None

    def rows_of(self, piece: str) -> str:
        """Return a piece of the text with nothing but its rows of samples."""
        rows: list[str] = []
        for line in filter(str.strip, piece.splitlines()):
            if found := "#" in line and COMMENT.search(line):
                self._comments.append((self._n_rows + len(rows), found[1].strip()))
                line = line[: found.start()]
            if "=" in line:
                self._read_header(line)
                continue
            if self._began is not None:
                elapsed = _first_number(line) if self._has_time else 0.0
                self._starts[self._n_rows + len(rows)], self._began = self._began + elapsed, None
            rows.append(line)
        self._n_rows += len(rows)
        return "\n".join(rows) + "\n" if rows else ""

    def _read_header(self, line: str) -> None:
        key, _, value = line.partition("=")
        self._began = DAY * _first_number(value) if key == "ExcelDateTime" else self._began or 0.0
        if key == "TimeFormat" and "StartOfBlock" not in value:
            self._has_time = False  # such times already include the start of their block
        if key in _SHARED and self._shared.setdefault(key, value.split()) != value.split():
            raise RRFileError(
                f"its blocks have different {_SHARED[key]}. Export each block separately."
            )

    @property
    def are_several(self) -> bool:
        return len(self._starts) > 1

    def timed(self, channel: Channel) -> Channel:
        """Let each block begin at its own time, or else right after the one before."""
        starts, times = np.array(list(self._starts)), np.array(list(self._starts.values()))
        run_times = in_order(1 / channel.fs, starts, times).times
        return replace(channel, run_starts=starts, run_times=run_times)

    def markers(self, channel: Channel) -> list[tuple[float, float, str]]:
        return [(float(channel.seconds(row)), 0.0, text) for row, text in self._comments]


def _first_number(text: str) -> float:
    found = re.match(r"\s*([^\s,]+(?:,[^\s,]+(?=\s))?)", text)  # a comma may be a decimal one
    return (as_number(found[1]) if found else None) or 0.0
