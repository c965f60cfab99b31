"""Reading RR intervals from files, tables and detected peaks."""

from .beats import from_peaks
from .ecg import describe_ecg, from_ecg, write_beats
from .errors import RRFileError, RRFileWarning
from .formats.wfdb import read_wfdb
from .reader import from_table, read_recordings, read_rr

__all__ = [
    "RRFileError",
    "RRFileWarning",
    "describe_ecg",
    "from_ecg",
    "from_peaks",
    "from_table",
    "read_recordings",
    "read_rr",
    "read_wfdb",
    "write_beats",
]
