"""From a raw ECG or pulse wave, in a file or an array, to a recording."""

from .reader import from_ecg, from_ppg
from .recording import describe_ecg, write_beats

__all__ = ["describe_ecg", "from_ecg", "from_ppg", "write_beats"]
