"""From bytes to lines of text."""

import codecs
import io
import re
import unicodedata
import warnings
from os import PathLike
from typing import IO

from ...core.notes import Message, Note, Option, joined
from ..errors import RRFileError, RRFileWarning
from ..files import check_shape

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# Common Korean syllables. Chinese that is decoded as Korean gives many others, with doubled
# consonants and rare vowels.
_ORDINARY_HANGUL = re.compile(
    r"HANGUL SYLLABLE [GNDRMBSJCKTPH]?(AE?|EO?|O|U|EU|I|Y(A|EO|O|U|E)|W(A|EO|I)|OE|YI)(NG|[GNLMB])?"
)
_SAMPLE = 8192
_HEAD_BYTES = 2**17


def decode(content: bytes, encoding: str | None = None) -> list[str] | None:
    """Return the lines of a text file, or None if the content is binary."""
    text = _as_text(content, encoding).rstrip("\0\x1a").replace("\ufeff", "")
    if len(_CONTROL.findall(text, 0, _SAMPLE)) > min(len(text), _SAMPLE) / 100:
        return None
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_shape(text.count("\n"))
    return text.split("\n")


def open_decoded(file: IO[bytes], encoding: str | None = None) -> tuple[IO[str], list[str] | None]:
    """Return a file that may not fit in memory as a text stream, and its first whole lines.

    The encoding is found as in ``decode``, but from the first bytes alone. The lines are None if
    the content is binary.
    """
    file.seek(0)
    head = file.read(_HEAD_BYTES)
    file.seek(0)
    encoding = encoding or _wide_encoding(head) or guessed_encoding(head) or "utf-8-sig"
    lines = decode(head.decode(encoding, "replace").encode(), "utf-8")
    if lines is not None and len(head) == _HEAD_BYTES:
        lines.pop()
    return io.TextIOWrapper(file, encoding, "replace"), lines  # type: ignore[type-var]


def guessed_encoding(content: bytes) -> str | None:
    """Return the code page that ``decode`` would guess, None if the content tells its encoding."""
    if content.isascii() or _wide_encoding(content):
        return None
    # Accented letters in a code page are hardly ever valid UTF-8. So the text is taken for a code
    # page only if at least half of its non-ASCII characters are invalid.
    start = re.search(rb"[\x80-\xff]", content)
    sample = content[content.rfind(b"\n", 0, start.start() if start else 0) + 1 :][: 16 * _SAMPLE]
    unusual = "".join(re.findall(r"[^\x00-\x7f]", sample.decode("utf-8", "surrogateescape")))
    is_code_page = 2 * len(_STRAY_BYTE.findall(unusual)) >= max(len(unusual), 1)
    return _code_page(sample[:_SAMPLE]) if is_code_page else None


def warn_of_guessed_encoding(content: bytes, path: str | PathLike[str]) -> None:
    """Show how a guessed code page reads, for files whose words matter, such as a manifest."""
    if encoding := guessed_encoding(content):
        lines = content.decode(encoding, "replace").splitlines()
        number, line = next(
            (each for each in enumerate(lines, 1) if not each[1].isascii()), (1, "")
        )
        note = Note(
            "encoding_guessed",
            "this is not UTF-8, so it is read as {encoding}, in which line {line} reads {text!r}.",
            encoding=encoding,
            line=number,
            text=line[:80],
            advice="If that is garbled, save the file as UTF-8.",
        )
        warnings.warn(RRFileWarning(joined([str(path), note], ": ")), stacklevel=3)


def _as_text(content: bytes, encoding: str | None) -> str:
    if encoding:
        try:
            return content.decode(encoding)
        except (UnicodeError, LookupError):
            problem = Message("this is not {}. Leave out {}.", encoding, Option("encoding"))
            raise RRFileError(problem) from None
    if wide := _wide_encoding(content):
        try:
            return content.decode(wide)
        except UnicodeError:
            raise RRFileError(f"this {wide} text is cut off or damaged. Copy it again.") from None
    if guess := guessed_encoding(content):
        return content.decode(guess, "replace")
    text = content.decode("utf-8", "surrogateescape")
    return text if text.isascii() else _STRAY_BYTE.sub(_as_western, text)


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    for encoding, high in (("utf-16-le", content[1:_SAMPLE:2]), ("utf-16-be", content[:_SAMPLE:2])):
        if len(high) > 3 and 0.9 * len(high) < high.count(0) > 0.9 * content.count(0, 0, _SAMPLE):
            return encoding
    return None


def _code_page(sample: bytes) -> str:
    """Guess a code page from whole words in a non-Latin script, and otherwise assume cp1252.

    A guess from a few accented letters would mostly be wrong.
    """
    if re.search(rb"[\x00-\x08]", sample) or not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    if page := _chinese_or_korean(sample):
        return page
    from charset_normalizer import from_bytes

    pages = ["cp1251", "cp1250", "cp1252", "cp1253", "cp1255", "cp1256"]
    pages += ["gb18030", "cp932", "cp949"]
    best = from_bytes(sample[: sample.rfind(b"\n") + 1] or sample, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"


def _chinese_or_korean(sample: bytes) -> str | None:
    """Tell Chinese (GBK) from Korean (cp949), or return None if the text is neither.

    Their common characters use the same bytes, and a general detector fails on a few words. The
    lead byte of Hangul goes up to C8, and that of common Chinese up to D7. Lower-case letters in
    single-byte code pages lie above both.
    """
    runs = re.findall(rb"[\x80-\xff]+", sample[: sample.rfind(b"\n") + 1] or sample)
    if not runs or not all(
        re.fullmatch(rb"(?:[\xa1-\xa3\xb0-\xd7][\xa1-\xfe])+", run) for run in runs
    ):
        return None
    pairs = {run[at : at + 2] for run in runs for at in range(0, len(run), 2) if run[at] >= 0xB0}
    if not any(byte < 0xC0 for pair in pairs for byte in pair):  # may be Cyrillic capitals
        return None
    syllables = [unicodedata.name(pair.decode("cp949", "replace")[0], "") for pair in pairs]
    n_ordinary = sum(_ORDINARY_HANGUL.fullmatch(name) is not None for name in syllables)
    is_korean = max(pairs)[0] <= 0xC8 and (len(pairs) > 7 or n_ordinary >= 0.8 * len(pairs))
    return "cp949" if is_korean else "gb18030"
