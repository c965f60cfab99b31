"""Files that hold no beats, or cannot be read, named for what they are."""

import re

from ...core.notes import Message, joined
from ..errors import ECG_OPTION, PPG_OPTION, RRFileError, SignalError
from ..source import Source
from .wfdb import is_header

_AS_ECG = Message(
    "To detect the beats of its ECG, give {}, and for a pulse wave {}.", ECG_OPTION, PPG_OPTION
)
_EXPORT = "Export the intervals as text, one per line."
_SIGNATURES = {
    rb"(\xef\xbb\xbf)?version https://(git-lfs|hawser)\.": (
        "a Git LFS pointer, not the data. Fetch the file with `git lfs pull`."
    ),
    rb"(\.\./)*\.git/annex/objects/|/annex/objects/": (
        "a git-annex pointer, not the data. Fetch the file with `git annex get`."
    ),
    rb"\x80[\x02-\x05][\x95c\]}(].*\.\Z": (
        f"a pickle, which could run code if it were opened. {_EXPORT}"
    ),
    rb"\x89HDF\r\n": f"an HDF5 file. {_EXPORT}",
    rb"%PDF-": f"a PDF document. {_EXPORT}",
    rb"SQLite format 3": f"an SQLite database. {_EXPORT}",
    rb"7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|.{257}ustar[\0 ]": (
        "an archive that is neither zip nor gzip. Unpack it first."
    ),
}
# The version, then after the texts the date and the time.
_EDF = re.compile(rb"(?:0 {7}|(\xffBIOSEMI))[^\n]{160}[ \d]\d\D[ \d]\d\D")


def read(source: Source) -> None:
    refuse_by_signature(source.content)
    stem = source.path.stem
    is_binary_signal = source.path.suffix.lower() in (".acq", ".fif") and source.lines is None
    if is_binary_signal or re.match("Brain ?Vision", source.opening):
        raise SignalError(Message("this file holds sampled signals. {}", _AS_ECG))
    if source.lines is not None and is_header("\n".join(source.lines[:500])):
        has_signals = re.search(r"^\S+\.[a-z]\w*\s+\d", source.opening, re.MULTILINE) is not None
        problem = (
            "this is a WFDB header, which holds no beats. Give the annotation file beside it, such "
            f"as {stem}.atr, {stem}.ecg or {stem}.qrs."
        )
        raise RRFileError(joined([problem, _AS_ECG]) if has_signals else problem)
    if source.path.suffix.lower() == ".dat":
        header = source.beside(f"{stem}.hea") or b""
        if re.search(rb"(?m)^%s\s" % re.escape(source.path.name.encode(errors="replace")), header):
            template = (
                "this is the signal of a WFDB record. Give its annotation file, such as {}.atr. {}"
            )
            raise SignalError(Message(template, stem, _AS_ECG))


def refuse_by_signature(content: bytes) -> None:
    """Raise RRFileError if the first bytes tell a file that is not read."""
    if match := _EDF.match(content):
        kind = "a BDF" if match[1] else "an EDF"
        raise SignalError(
            Message("this is {} file, which holds sampled signals. {}", kind, _AS_ECG)
        )
    for signature, what in _SIGNATURES.items():
        if re.match(signature, content, re.DOTALL):
            raise RRFileError(f"this is {what}")
