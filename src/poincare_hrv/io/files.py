"""Getting a file's bytes, within the size limit."""

import gzip
import hashlib
import io
import zlib
from pathlib import Path

from ..core.notes import Message, joined
from .errors import IF_A_SIGNAL, LimitError, RRFileError

#: A month of beats is 16 MB as one column, and about 110 MB with a date and time on each line.
SIZE_LIMIT = 256 * 2**20
#: Five months of beats.
ROW_LIMIT = 16_000_000
_SPLIT = joined(["Split it.", IF_A_SIGNAL])


def check_size(size: int, what: str = "the file") -> None:
    """Refuse more than ``SIZE_LIMIT`` bytes."""
    if size > SIZE_LIMIT:
        raise LimitError(
            Message(
                "{} is over the limit of {:g} MiB, which is months of beats. {}",
                what,
                SIZE_LIMIT / 2**20,
                _SPLIT,
            )
        )


def check_shape(n_rows: int, n_columns: int = 1) -> None:
    """Refuse more than ``ROW_LIMIT`` rows, or four times as many cells."""
    if n_rows > ROW_LIMIT or n_rows * n_columns > 4 * ROW_LIMIT:
        raise LimitError(
            Message(
                "the table is over the limit of {:,} rows or {:,} cells. {}",
                ROW_LIMIT,
                4 * ROW_LIMIT,
                _SPLIT,
            )
        )


def read_bytes(path: Path) -> bytes:
    """Return the content of a file that is neither empty nor too large, unpacked if gzipped."""
    try:
        if path.is_dir():
            raise RRFileError("this is a folder, not a recording. Name a file in it.")
        check_size(path.stat().st_size)
        with path.open("rb") as file:
            # A pipe states no size.
            content = file.read() if path.is_file() else file.read(SIZE_LIMIT + 1)
    except (FileNotFoundError, NotADirectoryError):
        raise RRFileError("no such file. Check the name and the folder.") from None
    except OSError as error:
        raise RRFileError(f"cannot be opened: {error.strerror}.") from None
    check_size(len(content))
    return unpacked(content)


def unpacked(content: bytes) -> bytes:
    """Return content that is not empty, unpacked if gzipped."""
    if content.startswith(b"\x1f\x8b\x08"):
        content = _gunzip(content)
    if not content:
        raise RRFileError("the file is empty. Export or copy it again.")
    return content


def _gunzip(packed: bytes) -> bytes:
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(packed)).read(SIZE_LIMIT + 1)
    except (OSError, EOFError, zlib.error):
        raise RRFileError("the gzip file is truncated or damaged. Copy it again.") from None
    check_size(len(content), "the unpacked file")
    return content


def digest_of(path: Path) -> str:
    """Return the SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
