"""WFDB records, read by the wfdb package."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.notes import Message
from ...signals.channel import Channel
from ..errors import ECG_OPTION, RRFileError
from .channels import SignalFile, from_extra

#: wfdb parses the header again at each call, which takes as long as reading this many frames.
_FRAMES_AT_ONCE = 750_000


def header_of(path: Path) -> Path | None:
    """Return the header beside a record's file, or that of a record named without a suffix."""
    if not path.name:
        return None
    header = path.with_suffix(".hea") if path.is_file() else path.with_name(f"{path.name}.hea")
    return header if header.is_file() else None


def open_wfdb(path: Path) -> SignalFile:
    """Return the channels of the record with this header."""
    wfdb = from_extra("wfdb")
    record = str(path.absolute().with_suffix(""))
    with _plain_errors():
        header = wfdb.rdheader(record, rd_segments=True)
        if not header.n_sig:
            template = "this record has no signal, only annotations. Read those, without {}."
            raise RRFileError(Message(template, ECG_OPTION))
        # Where the header does not state the length, wfdb can only read the whole.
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
        return part.e_p_signal[0]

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
    return SignalFile("wfdb", channels, clock)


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
