"""From a raw ECG, in a file or an array, to a recording. Needs the ``ecg`` extra."""

from .reader import from_ecg
from .recording import describe_ecg, write_beats

__all__ = ["describe_ecg", "from_ecg", "write_beats"]
