"""WFDB (PhysioNet) annotation files and headers, after the manual pages annot(5) and header(5).

Annotations are decoded here because ``wfdb.rdann`` takes any bytes for annotations, a truncated
file or a header included, and needs a second for a day of beats. The tests compare the two.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats, Ints, Mask
from ...core.notes import Message, Note, Option
from ...core.recording import Recording
from ..beats import BEAT_SYMBOLS, SINUS_SYMBOLS, check_fs, from_beats, is_beat
from ..errors import RRFileError, announce, blaming, places
from ..files import read_bytes
from ..source import Options, Source, own_rate_note

_SKIP, _CHANNEL, _AUX = 59, 62, 63
#: Rhythms that a database calls by another name than the others do.
_USUAL_NAMES = {"AF": "AFIB"}

#: The symbol of each annotation code. A blank is a code with no standard meaning.
STANDARD_SYMBOLS = np.array(list(' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'.ljust(64)))
_DEFINITION = re.compile(r"(\d\d?) (\S+)(?: (.*))?")
#: An interval this many times as long as the usual one is missing a beat.
_TOO_LONG = 1.4

_NO_HEADER = Message(
    "this is not a WFDB header. Fetch it again, or give the sampling rate in Hz with {}.",
    Option("fs"),
)
_DEFAULT_FS = 250.0
NUMBER = r"\d+\.?\d*(?:[eE][-+]?\d+)?"
_RECORD_LINE = re.compile(rf"[\w-]+(?:/\d+)?[ \t]+\d+(?:[ \t]+({NUMBER})(?:[/\s].*)?)?\s*")
# Hours, and then minutes, may be left out.
_CLOCK = re.compile(r"(?:(?:(\d\d?):)?(\d\d?):)?(\d\d?)(?:\.\d*)?")


@dataclass(frozen=True)
class _Annotations:
    samples: Floats
    codes: Ints
    channels: Ints
    notes: dict[int, str]
    """The text attached to an annotation, by its position."""


def read_wfdb(
    path: str | PathLike[str],
    *,
    fs: float | None = None,
    rhythm_path: str | PathLike[str] | None = None,
    sinus: Collection[str] = SINUS_SYMBOLS,
) -> Recording:
    """Read the beats and rhythms of a WFDB annotation file, such as ``100.atr``.

    Parameters
    ----------
    path : str or path
    fs : float, optional
        Sampling rate in Hz, in place of the one in the ``.hea`` file beside ``path``. A time
        resolution stated in the annotation file itself goes before both.
    rhythm_path : str or path, optional
        The annotation file with the rhythm marks, if it is another.
    sinus : collection of str, default="NLRBejn"
        The symbols of sinus beats. An interval has flag 0 when both its beats have one.

    Returns
    -------
    Recording
        ``time`` counts from the start of the record. ``meta["rhythms"]`` lists episodes as
        ``(start, stop, name)``: ``rr[start:stop]`` are the intervals that end in that rhythm.
        Atrial fibrillation is "AFIB", also where the file says "AF". Ventricular flutter is a gap.
    """
    if fs is not None:
        check_fs(fs)
    with blaming(path):
        recording = parse_wfdb(read_bytes(Path(path)), Path(path), fs, sinus)
    meta = {**recording.meta, "path": str(path)}
    if rhythm_path is not None:
        with blaming(rhythm_path):
            marks = _decode(read_bytes(Path(rhythm_path)))
        rate = _time_resolution(marks) or fs
        if not rate:
            header = header_beside(Source(b"", Path(path)), needed=True)
            rate = header.fs if header else meta["fs"]
        meta["rhythms"] = _episodes(marks, rate, recording.time)
    return announce(replace(recording, name=Path(path).stem, meta=meta), path)


def parse_wfdb(content: bytes, path: Path, fs: float | None, sinus: Collection[str]) -> Recording:
    """Make a recording of the bytes of an annotation file."""
    return _recording(Source(content, path, Options(fs=fs, sinus=sinus)))


def read(source: Source) -> list[Recording] | None:
    if source.lines is None and looks_like_annotations(source.content):
        return [_recording(source)]
    return None


def _recording(source: Source) -> Recording:
    marks, stem, fs = _decode(source.content), source.path.stem, source.options.fs
    notes: list[Note] = []
    symbols = symbols_of_codes(marks.samples, marks.codes, marks.notes, notes)
    if is_beat(symbols).sum() < 2:
        raise RRFileError(
            "these WFDB annotations mark no beats. They may be in another of the record's files, "
            f"such as {stem}.qrs or {stem}.ecg."
        )
    rate, header = _rate_and_header(marks, source)
    if fs and rate != fs:
        notes.append(own_rate_note(rate, fs))
    elif fs and header and header.fs != fs and not _time_resolution(marks):
        template = "the header says {stated:g} Hz, but the given {given:g} Hz is used."
        advice = Message("To use the header's rate, leave out {}.", Option("fs"))
        notes.append(Note("header_overruled", template, stated=header.fs, given=fs, advice=advice))
    recording = from_beats(
        marks.samples,
        rate,
        without_second_marks(marks.samples, symbols, marks.channels, notes),
        source.options.sinus,
        notes=notes,
        format="WFDB annotations",
        unit="samples",
        column=None,
        fs=float(rate),
    )
    recording.meta["rhythms"] = _episodes(marks, rate, recording.time)
    if header and header.start_clock:
        recording.meta["start_clock"] = header.start_clock
    return recording


def _rate_and_header(marks: _Annotations, source: Source) -> tuple[float, "Header | None"]:
    stated = _time_resolution(marks) or source.options.fs
    header = header_beside(source, needed=not stated)
    if not (rate := stated or (header and header.fs)):
        template = (
            "these WFDB annotations state no sampling rate. Put the header {}.hea beside them, or "
            "give the rate in Hz with {}."
        )
        raise RRFileError(Message(template, source.path.stem, Option("fs")))
    return rate, header


def wfdb_marks(source: Source) -> list[tuple[float, str]]:
    """Return the time in seconds and the text of each comment and change of rhythm."""
    marks = _decode(source.content)
    rate, _ = _rate_and_header(marks, source)
    return [
        (marks.samples[position] / rate, text)
        for position, text in marks.notes.items()
        if STANDARD_SYMBOLS[marks.codes[position]] not in BEAT_SYMBOLS
        and not text.startswith("## ")
    ]


def looks_like_annotations(content: bytes) -> bool:
    """Tell whether binary content is annotations, whole or truncated.

    The format has no signature, but in any other data the codes are spread far more evenly.
    """
    codes = np.frombuffer(content[: min(len(content), 8192) // 2 * 2], "<u2") >> 10
    plausible = np.isin(codes, (1, 2, 3, 5, 8, 9, 12, 28)) | (codes >= _SKIP)
    if len(codes) > 1 and plausible.mean() > 0.6 and np.mean(codes == _AUX) < 0.4:
        return True
    try:
        symbols = STANDARD_SYMBOLS[_decode(content).codes]
    except RRFileError:
        return False
    return bool(np.isin(symbols, ["N", "+", '"']).any())


def _decode(content: bytes) -> _Annotations:
    """Decode 16-bit words: a code in the top 6 bits, and the samples since the last in the rest."""
    words = np.frombuffer(content[: len(content) // 2 * 2], "<u2").astype(np.int64)
    codes = words >> 10
    is_annotation, is_channel = codes < _SKIP, codes == _CHANNEL
    steps = np.where(is_annotation, words & 1023, 0)
    texts, resume = {}, 0
    # Only these words change how the next ones are read.
    for at in np.flatnonzero((codes == _SKIP) | (codes == _AUX) | (words == 0)).tolist():
        if at < resume:
            continue
        if words[at] == 0:
            break
        length = 4 if codes[at] == _SKIP else int(words[at] & 255)
        payload = content[2 * at + 2 : 2 * at + 2 + length]
        resume = at + 1 + (length + 1) // 2
        is_annotation[at:resume], is_channel[at:resume], steps[at:resume] = False, False, 0
        if codes[at] == _SKIP:
            steps[at] = int.from_bytes(payload[2:] + payload[:2], "little", signed=True)
        else:
            texts[at] = payload.decode("latin-1").partition("\0")[0].strip()
    else:
        raise RRFileError(
            "the end mark of WFDB annotations is missing, so the file is truncated or of another "
            "kind. Fetch or copy it again."
        )
    if content[2 * at :].strip(b"\0\x1a"):
        raise RRFileError(
            f"data follows the end mark of WFDB annotations at byte {2 * at}, so the file is "
            "damaged or of another kind. Fetch or copy it again."
        )
    is_annotation[at:] = False
    owner = np.cumsum(is_annotation) - 1
    # A channel is stated after its annotation, and holds until the next is.
    changes = np.searchsorted(owner[is_channel], np.arange(owner[-1] + 1), side="right")
    return _Annotations(
        np.cumsum(steps)[is_annotation].astype(np.float64),
        codes[is_annotation],
        np.append(0, words[is_channel] & 1023)[changes],
        {int(owner[word]): text for word, text in texts.items() if owner[word] >= 0},
    )


def _time_resolution(annotations: _Annotations) -> float | None:
    for position, note in annotations.notes.items():
        match = re.match(rf"## time resolution: ({NUMBER})", note)
        if match and annotations.samples[position] == 0 and 1 <= float(match[1]) <= 1e9:
            return float(match[1])
    return None


def _episodes(marks: _Annotations, rate: float, time: Floats) -> list[tuple[int, int, str]]:
    onsets = sorted(
        (int(np.searchsorted(time, marks.samples[position] / rate)), position, note[1:])
        for position, note in marks.notes.items()
        if STANDARD_SYMBOLS[marks.codes[position]] == "+" and note.startswith("(")
    )
    stops = [start for start, _, _ in onsets[1:]] + [len(time)]
    episodes: list[tuple[int, int, str]] = []
    for (start, _, stated), stop in zip(onsets, stops, strict=False):
        name = _USUAL_NAMES.get(stated, stated)
        if episodes and episodes[-1][2] == name:
            episodes[-1] = (episodes[-1][0], stop, name)
        elif start < stop:
            episodes.append((start, stop, name))
    return episodes


def symbols_of_codes(
    samples: Floats, codes: Ints, texts: dict[int, str], notes: list[Note]
) -> NDArray[np.str_]:
    """Return each annotation's symbol. A beat with a label of the file's own is "Q"."""
    labels = _own_labels(texts)
    table = STANDARD_SYMBOLS.copy()
    for code, (symbol, _) in labels.items():
        if symbol in set(STANDARD_SYMBOLS):
            table[code] = symbol
        elif table[code] not in BEAT_SYMBOLS:
            table[code] = " "
    beats = samples[is_beat(table[codes])]
    # Code 0 only passes time.
    for code in np.unique(codes[(table[codes] == " ") & (codes > 0)]).tolist():
        marks = samples[codes == code]
        symbol, description = labels.get(code, ("", ""))
        name = f"the file's own label {symbol!r}" if symbol else f"the unknown code {code}"
        is_called_beat = re.search(r"(?<!non-)\bbeat$", description.lower()) is not None
        if is_called_beat or _stand_for_beats(marks, beats):
            table[code] = "Q"
            kind, outcome = "unknown_marks_kept", "are treated as non-sinus beats"
        else:
            kind, outcome = "unknown_marks_left_out", "are not treated as beats, and are left out"
        template = "marks with {name} ({count}) {outcome}."
        notes.append(Note(kind, template, name=name, count=len(marks), outcome=outcome))
    return table[codes]


def _own_labels(texts: dict[int, str]) -> dict[int, tuple[str, str]]:
    """Return the symbol and the description of each code that the file defines at its start."""
    labels, is_defining = {}, False
    for text in texts.values():
        if text.startswith("## "):
            is_defining = text == "## annotation type definitions"
        elif is_defining and (match := _DEFINITION.fullmatch(text)) and 0 < int(match[1]) < 50:
            labels[int(match[1])] = (match[2], match[3] or "")
    return labels


def _stand_for_beats(marks: Floats, beats: Floats) -> bool:
    """Tell whether most marks lie where the known beats leave room for one."""
    if len(beats) < 3:
        return len(marks) > len(beats)
    # The lower quartile is a true interval even if every third beat is among the marks.
    usual = np.percentile(np.diff(beats), 25)
    inside = marks[(marks > beats[0]) & (marks < beats[-1])]
    if not inside.size:
        return len(marks) > 2 and bool(0.5 * usual < np.median(np.diff(marks)) < _TOO_LONG * usual)
    after = np.searchsorted(beats, inside).clip(1, len(beats) - 1)
    spans = np.diff(beats)
    unmarked = np.setdiff1d(np.arange(len(spans)), after - 1)
    if unmarked.size:  # the heart rate drifts, so a neighbour is the better measure
        usual = spans[unmarked[np.searchsorted(unmarked, after - 1).clip(1) - 1]]
    return bool(np.mean(spans[after - 1] > _TOO_LONG * usual) >= 0.5)


def without_second_marks(
    samples: Floats, symbols: NDArray[np.str_], channels: Ints, notes: list[Note]
) -> NDArray[np.str_]:
    """Blank the marks of channels that repeat the beats of the channel with the most marks.

    Other channels are kept, since some databases use this field for the lead on which each beat was
    seen.
    """
    beats = np.flatnonzero(is_beat(symbols))
    beats = beats[np.argsort(samples[beats], kind="stable")]
    numbers, counts = np.unique(channels[beats], return_counts=True)
    main = numbers[counts.argmax()]
    is_main = channels[beats] == main
    second = [
        number
        for number in numbers[numbers != main]
        if _are_second_marks(samples[beats], symbols[beats], is_main, channels[beats] == number)
    ]
    if not second:
        return symbols
    template = (
        "beats are marked on several channels. Those of channel {used} are used, not those of "
        "{others}."
    )
    notes.append(Note("marked_twice", template, used=main, others=places("channel", second)))
    return np.where(np.isin(channels, second) & is_beat(symbols), " ", symbols)


def _are_second_marks(
    samples: Floats, symbols: NDArray[np.str_], is_main: Mask, is_other: Mask
) -> bool:
    own, other = samples[is_main], samples[is_other]
    if len(own) < 3:
        return False
    undivided = np.diff(samples)[is_main[1:] & is_main[:-1]]
    usual = np.median(undivided if 10 * len(undivided) > len(own) else np.diff(own))
    after = np.searchsorted(own, other).clip(1, len(own) - 1)
    distance = np.minimum(np.abs(other - own[after - 1]), np.abs(own[after] - other))
    # A pulse wave's mark comes well after the ECG's. So does an interpolated ectopic beat, but that
    # has a different symbol.
    is_crowded = (own[after] - own[after - 1] < _TOO_LONG * usual) & (distance < usual / 2)
    is_alike = symbols[is_other] == symbols[is_main][after - 1]
    share = np.mean((distance < 0.15 * usual) | (is_crowded & is_alike))
    return bool(share > 0.6 and (len(other) > 0.2 * len(own) or np.median(distance) < 0.15 * usual))


class Header(NamedTuple):
    """A record's sampling rate, the time of day at its start as ``HH:MM:SS``, and its comments."""

    fs: float
    start_clock: str | None
    comments: list[str]


def parse_header(content: bytes) -> Header | None:
    """Return what a header says, or None if its first line is no record line."""
    text = content.decode("utf-8-sig", "replace")
    lines = _statements(text)
    if not lines or not (record := _RECORD_LINE.fullmatch(lines[0])):
        return None
    clock = _CLOCK.fullmatch("".join(lines[0].split()[4:5]))
    return Header(
        fs=float(record[1] or _DEFAULT_FS),
        start_clock=":".join(part.zfill(2) for part in clock.groups("0")) if clock else None,
        comments=[line.strip(" \t#") for line in text.splitlines() if line.lstrip()[:1] == "#"],
    )


def is_header(text: str) -> bool:
    """Tell whether text is a WFDB header: a record line, then only comments and signal lines."""
    first = re.search(r"(?m)^[ \t]*([^#\s].*)", text)
    if not first or len(first[1].split()) <= 2:
        return False
    record, *signals = _statements(text) or [""]
    return (
        _RECORD_LINE.fullmatch(record) is not None
        and len(signals) == int(record.split()[1][:9])
        and all(re.match(r"\S+\.[a-z]\w*\s+\d", line) for line in signals)
    )


def header_beside(source: Source, *, needed: bool) -> Header | None:
    """Return the header beside an annotation file. A damaged one matters only if ``needed``."""
    record = source.path.name.removesuffix(".gz").rpartition(".")[0]
    for name in (f"{record}.hea", f"{record}.HEA"):
        try:
            with blaming(source.path.with_name(name)):
                if (content := source.beside(name)) is None:
                    continue
                if (header := parse_header(content)) is None:
                    raise RRFileError(_NO_HEADER)
                return header
        except RRFileError:
            if needed:
                raise
    return None


def _statements(text: str) -> list[str]:
    lines = (line.strip() for line in text.splitlines())
    return [line for line in lines if line and not line.startswith("#")]
