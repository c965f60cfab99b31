"""Zip archives, read like a folder, as Empatica and Elite HRV export them."""

import io
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.notes import Message, Note, Option, joined
from ...core.recording import Recording
from ..discovery import is_companion, is_hidden, passed_over_notes
from ..errors import ECG_OPTION, LimitError, RRFileError, decoding
from ..files import unpacked
from ..source import Source, named_after
from .workbook import is_workbook_archive

#: An archive of archives is read, as a folder of exports would be, and nothing deeper.
DEEPEST = 2
MOST_MEMBERS = 20_000
_PROBLEMS_SHOWN = 3


def read(
    source: Source, read_member: Callable[[Source], list[Recording]]
) -> list[Recording] | None:
    if (archive := open_archive(source.content)) is None:
        return None
    if is_workbook_archive(archive):
        if source.depth:
            source.allowance.spend(sum(member.file_size for member in archive.infolist()))
        return None
    if source.depth >= DEEPEST:
        raise LimitError(f"archives are nested more than {DEEPEST} deep. Unpack the outer ones.")
    members = {
        Path(member.filename.replace("\\", "/")): member
        for member in archive.infolist()
        if member.filename and not member.is_dir()
    }

    def fetch(path: Path) -> bytes | None:
        return unpack(archive, members[path], source) if path in members else None

    visible = [
        path for path in sorted(members) if path.name and not any(map(is_hidden, path.parts))
    ]
    companions = {path for path in visible if is_companion(path, members.__contains__)}
    passed_over = passed_over_notes(companions)
    wanted = [path for path in visible if path not in companions]
    recordings, problems = [], []
    for path in wanted:
        try:
            content = unpack(archive, members[path], source)
            member = replace(
                source, content=content, path=path, fetch=fetch, depth=source.depth + 1
            )
            recordings += _of_member(read_member(member), member)
        except LimitError:
            raise
        except RRFileError as error:
            error.path = error.path or path.as_posix()
            problems.append(error.message)
    if not recordings:
        causes = joined(problems[:_PROBLEMS_SHOWN]) or "Check what it holds."
        parts = ["no file in this archive has intervals.", causes]
        if _names_option(causes, ECG_OPTION):
            parts.append("Unpack an ECG first.")
        raise RRFileError(joined([*parts, *passed_over]))
    recordings[0].meta["warnings"] += [
        Note("file_left_out", "a file is left out: {problem}", problem=each) for each in problems
    ]
    for note in passed_over:
        key = "warnings" if note.severity == "warning" else "notes"
        recordings[0].meta.setdefault(key, []).append(note)
    return recordings


def open_archive(content: bytes) -> zipfile.ZipFile | None:
    """Return the archive, None if the content is none."""
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    with decoding("zip archive or workbook"):
        archive = zipfile.ZipFile(io.BytesIO(content))
    if len(archive.infolist()) > MOST_MEMBERS:
        raise LimitError(f"the archive is over the limit of {MOST_MEMBERS:,} files. Unpack it.")
    return archive


def unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo, source: Source) -> bytes:
    """Return a member's content, and count it against the size limit first."""
    if member.flag_bits & 1:
        raise RRFileError("the archive is encrypted. Unpack it first.")
    # Python unpacks the other methods without any bound on the size.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise RRFileError("the archive is packed by an unusual method. Unpack it first.")
    source.allowance.spend(member.file_size)
    with decoding("zip archive"), archive.open(member) as file:
        packed = file.read(member.file_size + 1)
    content = unpacked(packed)
    source.allowance.spend(max(len(content) - len(packed), 0))
    return content


def _of_member(found: list[Recording], member: Source) -> list[Recording]:
    path = member.path.as_posix()
    stem = member.path.with_name(Path(member.path.name.removesuffix(".gz")).stem or "_").as_posix()
    for each in found:
        inner = each.meta.get("member")
        each.meta["member"] = f"{path}/{inner}" if inner else path
        each.meta["warnings"] = [_in_member(note, path) for note in each.meta["warnings"]]
    return named_after(stem, found)


def _in_member(note: Note, member: str) -> Note:
    """Return the same note, saying which file of the archive it is about."""
    values = note.values | {"member": member, "statement": note.statement}
    template = "in {member}, {statement}"
    return Note(note.kind, template, names=note.names, advice=note.advice, **values)


def _names_option(value: Any, option: Option) -> bool:
    if isinstance(value, Message):
        parts = (*value.arguments, *value.values.values())
        return any(_names_option(part, option) for part in parts)
    return isinstance(value, Option) and value == option
