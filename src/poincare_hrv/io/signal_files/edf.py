"""EDF, EDF+ and BDF files, decoded by edfio a few data records at a time.

Given a whole file, edfio loads all of a BDF and maps all of an EDF. So it is given the header
with a slice of the records, which takes only the fields that say where a record lies.
"""

import re
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np

from ...core.arrays import Floats
from ...core.notes import Note
from ...signals.channel import Channel
from ..errors import RRFileError
from ..text.clocks import clock_at
from .channels import SignalFile, from_extra

_BYTES_AT_ONCE = 2**20
#: By so many seconds, the onset of a record may be off without a break.
_JITTER = 0.025
_START = re.compile(rb"(0 {7}|\xffBIOSEMI).{176}[ \d]{8}", re.DOTALL)
_ONSET = re.compile(rb"[-+]\d+(\.\d*)?(?=[\x14\x15])")
_ANNOTATIONS = re.compile(rb"([-+]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14([^\0]*)")
_DAMAGED = "the EDF header is cut off or damaged. Copy or export the file again."


def is_edf(head: bytes) -> bool:
    """Tell EDF and BDF by their first bytes."""
    return _START.match(head) is not None and b"\n" not in head[:8]


def open_edf(file: IO[bytes]) -> SignalFile:
    """Return the channels of an open file."""
    from_extra("edfio")
    try:
        records = _Records(file)
        header = records.decode(0, 0)
        duration = float(header.data_record_duration)
        channels = [
            Channel(
                signal.label.strip(),
                signal.samples_per_data_record / duration,
                signal.samples_per_data_record * records.count,
                partial(records.samples, number, signal.samples_per_data_record),
            )
            for number, signal in enumerate(header.signals)
        ]
    except (ValueError, ArithmeticError, IndexError, UnboundLocalError) as error:
        raise RRFileError(_DAMAGED) from error
    if not records.count or not channels:
        raise RRFileError("the file has a header but no signal. Copy or export it again.")
    onsets = records.onsets(duration)
    notes = []
    if records.count < records.promised:
        template = "the file is cut off after {count} of {promised} records."
        notes.append(Note("truncated", template, count=records.count, promised=records.promised))
    elif records.count > records.promised > 0:
        template = "the header counts {promised} records, but all {count} in the file are read."
        notes.append(Note("stale_count", template, count=records.count, promised=records.promised))
    start_clock = records.start_clock(onsets[0])
    timed = [
        _with_breaks(channel, onsets - onsets[0], duration, records.is_continuous)
        for channel in channels
    ]
    return SignalFile(
        "bdf" if records.is_bdf else "edf", dict(enumerate(timed)), start_clock, notes
    )


def edf_annotations(file: IO[bytes]) -> tuple[list[tuple[float, float, str]], str | None]:
    """Return each annotation's onset, duration and text, and the time of day at onset 0."""
    try:
        records = _Records(file)
    except (ValueError, ArithmeticError, IndexError) as error:
        raise RRFileError(_DAMAGED) from error
    lists = [
        found
        for record in range(records.count)
        for channel in records.annotation_channels
        for found in _ANNOTATIONS.findall(records.raw(record, channel))
    ]
    zero = float(lists[0][0]) if lists and lists[0][2].startswith(b"\x14") else 0.0
    annotations = [
        (float(onset) - zero, float(duration or 0), text.decode(errors="replace"))
        for onset, duration, texts in lists
        for text in texts.split(b"\x14")
        if text not in (b"", b"Recording starts", b"Recording ends")
    ]
    return annotations, records.start_clock(zero)


def _with_breaks(channel: Channel, onsets: Floats, duration: float, is_continuous: bool) -> Channel:
    # Onsets may be rounded to a millisecond.
    tolerance = max(0.5 * duration * len(onsets) / max(channel.n_samples, 1), 0.0015)
    late = np.diff(onsets) - duration
    if (late < -max(tolerance, _JITTER)).any():
        raise RRFileError("the data records overlap in time or are out of order. Export it again.")
    if is_continuous or (late < -tolerance).any():  # then the onsets are a poor clock
        tolerance = max(tolerance, _JITTER)
    first = np.flatnonzero(np.append(True, late > tolerance))
    starts = first * (channel.n_samples // len(onsets))
    return replace(channel, run_starts=starts, run_times=onsets[first])


class _Records:
    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        file.seek(0)
        fixed = file.read(256)
        n_signals = int(fixed[252:256])
        fields = file.read(256 * max(n_signals, 0))
        # Some programs write the records' duration and the ranges with decimal commas.
        ranges = slice(104 * n_signals, 136 * n_signals)
        mended = bytearray(fields)
        mended[ranges] = fields[ranges].replace(b",", b".")
        self.header = fixed[:244] + fixed[244:].replace(b",", b".") + bytes(mended)
        self.is_bdf = fixed[0] == 0xFF
        counts = np.frombuffer(fields, "S8", n_signals, 216 * n_signals).astype(np.int64)
        if len(fields) != 256 * n_signals or counts.min() < 0:
            raise ValueError(_DAMAGED)
        self.offsets = np.cumsum([0, *counts]) * (3 if self.is_bdf else 2)
        self.size = int(self.offsets[-1])
        labels = np.char.strip(np.frombuffer(fields, "S16", n_signals)).tolist()
        self.annotation_channels = [i for i, s in enumerate(labels) if s[1:] == b"DF Annotations"]
        self.promised = int(fixed[236:244])
        # A recorder that was not stopped properly leaves -1, 0 or an old count in the header.
        self.count = (file.seek(0, 2) - len(self.header)) // self.size
        self.is_continuous = fixed[195:197] != b"+D"

    def decode(self, first: int, count: int) -> Any:
        edfio = from_extra("edfio")
        self.file.seek(len(self.header) + first * self.size)
        header = self.header[:236] + b"%-8d" % count + self.header[244:]
        read = edfio.read_bdf if self.is_bdf else edfio.read_edf
        return read(header + self.file.read(count * self.size), header_encoding="latin-1")

    def samples(self, signal: int, per_record: int, start: int, stop: int) -> Floats:
        first, last = start // per_record, -(-stop // per_record)
        step = max(_BYTES_AT_ONCE // self.size, 1)
        parts = [
            self.decode(record, min(step, last - record)).signals[signal].data
            for record in range(first, last, step)
        ]
        return np.concatenate([np.empty(0), *parts])[start - first * per_record :][: stop - start]

    def raw(self, record: int, signal: int) -> bytes:
        """Return one signal's bytes in one record."""
        self.file.seek(len(self.header) + record * self.size + int(self.offsets[signal]))
        return self.file.read(int(self.offsets[signal + 1] - self.offsets[signal]))

    def start_clock(self, first_onset: float) -> str | None:
        """Return the time of day at which the first record starts."""
        clock = re.fullmatch(rb"([01]\d|2[0-3])\D([0-5]\d)\D([0-5]\d)", self.header[176:184])
        if clock is None:
            return None
        start = np.dot([int(part) for part in clock.groups()], (3600, 60, 1))
        return str(clock_at(start + first_onset)["start_clock"])

    def onsets(self, duration: float) -> Floats:
        """Return when each record starts. edfio only tells whether there is a break."""
        clocks = self.annotation_channels
        steady = np.arange(self.count) * duration
        if not clocks:
            return steady
        onsets = np.full(self.count, np.nan)
        for record in range(self.count):
            if onset := _ONSET.match(self.raw(record, clocks[0])):
                onsets[record] = float(onset[0])
        if self.is_continuous and not (np.diff(onsets) > duration / 2).all():
            return steady
        if np.isnan(onsets).any():
            raise RRFileError(
                "the recording is discontinuous, but the file does not give the time of each part. "
                "Export it again."
            )
        return onsets
