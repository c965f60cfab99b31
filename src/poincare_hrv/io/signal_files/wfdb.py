"""WFDB records, read by the wfdb package."""

import re
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.notes import Message, Note
from ...signals.channel import Channel
from ..discovery import files_behind
from ..errors import ECG_OPTION, PPG_OPTION, RRFileError
from .channels import SignalFile, from_extra

#: More would take memory, and fewer time, since wfdb parses the header again at each call.
_FRAMES_AT_ONCE = 250_000
#: The bits of a sample in each format.
_BITS = {"8": 8, "80": 8, "212": 12, "16": 16, "61": 16, "160": 16, "24": 24, "32": 32}


def header_of(path: Path) -> Path | None:
    """Return the header beside a record's file, or that of a record named without a suffix."""
    if not path.name:
        return None
    header = path.with_suffix(".hea") if path.is_file() else path.with_name(f"{path.name}.hea")
    return header if header.is_file() else None


def open_wfdb(path: Path, stack: ExitStack) -> SignalFile:
    """Return the channels of the record with this header."""
    wfdb = from_extra("wfdb")
    with _plain_errors():
        record = str(_as_wfdb_reads_it(path.absolute(), stack).with_suffix(""))
        header = wfdb.rdheader(record, rd_segments=True)
        if not header.n_sig:
            template = "this record has no signal, only annotations. Read those, without {} or {}."
            raise RRFileError(Message(template, ECG_OPTION, PPG_OPTION))
        # Where the length is not known, wfdb can only read the whole.
        whole = None if header.sig_len else wfdb.rdrecord(record, smooth_frames=False)
        layout = next(filter(None, getattr(header, "segments", [header])))

    @lru_cache(maxsize=2)
    def block(number: int, count: int) -> Floats:
        first = count * _FRAMES_AT_ONCE
        last = min(first + _FRAMES_AT_ONCE, header.sig_len)
        with _plain_errors():
            part = wfdb.rdrecord(record, first, last, [number], smooth_frames=False)
        if not part.e_p_signal or part.e_p_signal[0] is None:  # no segment here has the channel
            return np.full((last - first) * (layout.samps_per_frame[number] or 1), np.nan)
        if layout.fmt[number] == "8" and count:
            # This format holds differences, and wfdb starts each part at the record's first value.
            return part.e_p_signal[0] + rise(number, count)
        return part.e_p_signal[0]

    rises: dict[int, list[float]] = defaultdict(lambda: [0.0])

    def rise(number: int, count: int) -> float:
        initial = (layout.init_value[number] or 0) - layout.baseline[number]
        while len(known := rises[number]) <= count:
            known.append(block(number, len(known) - 1)[-1] - initial / layout.adc_gain[number])
        return known[count]

    def read(number: int, start: int, stop: int) -> Floats:
        if whole is not None:
            return whole.e_p_signal[number][start:stop].copy()
        size = _FRAMES_AT_ONCE * (layout.samps_per_frame[number] or 1)
        return np.concatenate(
            [
                block(number, count)[max(start - count * size, 0) : stop - count * size]
                for count in range(start // size, -(-stop // size))
            ]
        )

    channels = {
        number: Channel(
            layout.sig_name[number] or "",
            float(header.fs) * (per_frame or 1),
            (whole or header).sig_len * (per_frame or 1),
            partial(read, number),
        )
        for number, per_frame in enumerate(layout.samps_per_frame)
    }
    clock = header.base_time and header.base_time.strftime("%H:%M:%S")
    notes = []
    if not hasattr(header, "segments") and header.sig_len:
        signals = [line.split() for line in _lines(path.read_text("latin-1"))[1:]]
        with _plain_errors():
            present = int(_length_by_size(path.with_name(signals[0][0]), signals) or 0)
        if present > header.sig_len + header.fs:
            template = (
                "the file holds {present:,} samples, but only the {stated:,} stated in the header "
                "are read."
            )
            notes.append(Note("truncated", template, stated=header.sig_len, present=present))
    return SignalFile("wfdb", channels, clock, notes)


def _as_wfdb_reads_it(path: Path, stack: ExitStack) -> Path:
    """Return the header, or a copy that is spelled as wfdb expects, among links to its files."""
    files = files_behind(path, ecg=True)
    headers = {file: file.read_text("latin-1") for file in files if file.suffix == ".hea"}
    mended = {file: _mended(text, file) for file, text in headers.items()}
    if mended == headers:
        return path
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    for file in files:
        if file in mended:
            (folder / file.name).write_text(mended[file], "latin-1")
            continue
        try:
            (folder / file.name).symlink_to(file)
        except OSError:  # Windows may forbid links
            shutil.copy(file, folder)
    return folder / path.name


def _lines(header: str) -> list[str]:
    return [line for line in header.splitlines() if line.strip() and line.lstrip()[0] != "#"]


def _mended(header: str, path: Path) -> str:
    """Write the rate without an exponent, and state the length, which is optional."""
    lines = _lines(header)
    record, *others = (line.split() for line in lines)
    name, n_signals, rate, length, *rest = record + ["", "", "250", "0"][len(record) :]
    rate = re.sub(r"[\d.]+[eE][-+]?\d+", lambda found: f"{float(found[0]):.9f}", rate)
    if length == "0" and "/" in name:
        length = str(sum(int(segment[1]) for segment in others))
    elif length == "0" and others and others[0][0] != "~":
        length = _length_by_size(path.with_name(others[0][0]), others)
    fields = [name, n_signals, rate, length, *rest] if length else [name, n_signals, rate]
    return header if fields == record else header.replace(lines[0], " ".join(fields), 1)


def _length_by_size(file: Path, signals: list[list[str]]) -> str:
    """Return the number of frames in a file of signals; "" for a format that is compressed."""
    bits = offset = 0.0
    for signal in (each for each in signals if each[0] == file.name):
        layout = re.fullmatch(r"(\d+)(?:x(\d+))?(?::\d+)?(?:\+(\d+))?", signal[1])
        if layout is None or layout[1] not in _BITS:
            return ""
        bits, offset = bits + _BITS[layout[1]] * int(layout[2] or 1), int(layout[3] or 0)
    return str(int(8 * (file.stat().st_size - offset) / bits))


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except RRFileError:
        raise
    except FileNotFoundError as error:
        missing = Path(error.filename or "a file").name
        raise RRFileError(f"the record needs {missing}. Put it beside the header.") from None
    except Exception as error:  # wfdb raises plain Exception too
        raise RRFileError(
            f"the WFDB record is cut off or damaged ({error}). Copy it again."
        ) from error
