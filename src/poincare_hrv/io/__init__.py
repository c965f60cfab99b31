"""Reading RR intervals from files, tables and detected peaks."""

from .beats import from_peaks
from .errors import RRFileError, RRFileWarning
from .formats.wfdb import read_wfdb
from .reader import from_table, read_recordings, read_rr
from .signal_files import describe_ecg, from_ecg, from_ppg, write_beats

__all__ = [
    "RRFileError",
    "RRFileWarning",
    "describe_ecg",
    "from_ecg",
    "from_peaks",
    "from_ppg",
    "from_table",
    "read_recordings",
    "read_rr",
    "read_wfdb",
    "write_beats",
]
