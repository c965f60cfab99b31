"""Biopac's AcqKnowledge files, decoded by bioread."""

import re
from contextlib import ExitStack
from functools import cache, partial
from typing import IO

import numpy as np

from ...core.arrays import Floats
from ...signals.channel import Channel
from ..errors import decoding
from .channels import SignalFile, Spool, from_extra, with_breaks

_WHAT = "AcqKnowledge file"


def open_acq(file: IO[bytes], stack: ExitStack) -> SignalFile:
    """Return the channels of an open file. Each is decoded when it is first read."""
    bioread = from_extra("bioread", "biopac")
    with decoding(_WHAT):
        file.seek(0)
        reader = bioread.reader_for_streaming(file)
        header = reader.datafile
        if header is None or not header.channels:
            raise ValueError("it has no channels")
        markers = header.event_markers or []

    @cache
    def decoded(number: int) -> Spool:
        spool, channel = Spool(stack), header.channels[number]
        with decoding(_WHAT):
            if reader.is_compressed:  # bioread unpacks a channel only as a whole
                file.seek(0)
                raw = bioread.read(file, [number]).channels[number].raw_data
                pieces = iter(np.array_split(raw, len(raw) // 2**20 + 1))
            else:
                pieces = (buffers[number].buffer for buffers in reader.stream([number]))
            for piece in pieces:
                spool.add(piece.astype(np.float64) * channel.raw_scale_factor + channel.raw_offset)
            if spool.length < channel.point_count:
                raise ValueError("a channel ends early")
        return spool

    def read(number: int, start: int, stop: int) -> Floats:
        return decoded(number).read(start, stop)

    # Each appended segment was recorded after a pause. Old files mark it only by its text.
    restarts = [
        each.time_index
        for each in markers
        if each.type_code == "apnd" or re.match(r"Segment \d", each.text)
    ]
    channels = {
        number: with_breaks(
            Channel(each.name, each.samples_per_second, each.point_count, partial(read, number)),
            restarts,
        )
        for number, each in enumerate(header.channels)
    }
    marks = [(each.time_index, 0.0, each.text) for each in markers if each.text]
    return SignalFile("biopac", channels, markers=marks)
