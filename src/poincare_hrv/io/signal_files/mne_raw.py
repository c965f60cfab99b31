"""MNE's Raw objects, and through them the files of BrainVision and FIF."""

import re
import sys
from functools import partial
from pathlib import Path
from typing import Any

from ...core.arrays import Floats
from ...signals.channel import Channel
from ..errors import decoding
from .channels import SignalFile, from_extra, with_breaks
from .kinds import ECG

MNE_ENDINGS = (".vhdr", ".fif", ".fif.gz")
#: How MNE and BrainVision mark the place where two recordings were joined.
_JOINT = re.compile(r"(BAD|EDGE) boundary|boundary|New Segment/.*")


def is_raw(signal: Any) -> bool:
    """Tell a Raw object, without importing MNE."""
    return "mne" in sys.modules and isinstance(signal, sys.modules["mne"].io.BaseRaw)


def open_with_mne(path: Path) -> SignalFile:
    """Return the channels of a BrainVision header or a FIF file."""
    mne = from_extra("mne", "mne")
    with decoding("recording", "Copy it again, with the files that belong to it."):
        return raw_channels(mne.io.read_raw(path, verbose="error"))


def raw_channels(raw: Any) -> SignalFile:
    """Return the channels and the annotations of a Raw object, which need not be loaded."""

    def read(number: int, start: int, stop: int) -> Floats:
        with decoding("recording"):
            return raw.get_data([number], start, stop, verbose="error")[0]

    marks = [
        (float(each["onset"] - raw.first_time), float(each["duration"]), each["description"])
        for each in raw.annotations
    ]
    fs = float(raw.info["sfreq"])
    joints = [onset for onset, _, text in marks if _JOINT.fullmatch(text)]
    channels = {}
    for number, (name, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
        # The type may say what the name does not.
        name = f"{name} ECG" if kind == "ecg" and not ECG.is_named_by(name) else name
        name = f"{name} stim" if kind == "stim" and not ECG.is_ruled_out_by(name) else name
        channel = Channel(name, fs, int(raw.n_times), partial(read, number))
        channels[number] = with_breaks(channel, joints)
    # BrainVision gives a point in time the length of one sample.
    markers = [
        (onset, duration if duration * fs > 1.5 else 0.0, text)
        for onset, duration, text in marks
        if not _JOINT.fullmatch(text) and not text.upper().startswith("BAD")
    ]
    return SignalFile("mne", channels, markers=markers)
