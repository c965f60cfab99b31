"""Reading a manifest: which column holds the path, the label, the subject and the span."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

import pandas as pd

from ..core.notes import Message, Note, Option, joined, some_of, warn
from ..core.recording import Recording
from ..core.spans import Span
from ..core.spellings import as_number, is_unknown, one_spelling
from ..io import RRFileError
from ..io.text.names import role_of
from ..io.text.units import time_unit_of
from ..io.text_table import read_headed_table
from .columns import BARE_ID, column_for, name_rank, named, says_one_of
from .intake import Intake, announce_once, refuse_failures
from .labels import labelled
from .listing import Entry, Listing
from .subjects import (
    OWN_SUBJECTS,
    UnclearRoleError,
    likely_part,
    path_part,
    say_subjects,
    subjects_by,
)

# Larger files are signals, which take long to look into.
_LARGEST_BYTES = 20_000_000

# Columns whose values repeat for other reasons than that they name a person.
_NO_PERSON = (
    "age years sex gender site centre center hospital country device recorder weight height bmi "
    "score dose nyha ef lvef sbp dbp hr fs visit session day week trial run time date duration "
    "start stop end note notes comment comments medication ethnicity race education stage grade "
    "alter geschlecht gewicht sexe poids edad sexo peso wiek płeć leeftijd věk возраст пол "
    "年龄 性别"
)
_BIRTH = "birth birthday birthdate born dob geburtsdatum naissance nacimiento urodzenia"
_OCCASION = (
    "visit session timepoint time occasion trial run repeat repetition day night week wave besuch "
    "sitzung zeitpunkt visite séance visita sesión wizyta"
)
_FEWEST_PEOPLE = 4


def counts_occasions(column: pd.Series, files: pd.Series, labels: list[str]) -> bool:
    """Whether a column tells the visits of one class apart, which means that people came again."""
    if not says_one_of(str(column.name), _OCCASION) or column.nunique() > files.nunique() / 2:
        return False
    known = column.where([not is_unknown(cell) for cell in column])
    first_of_file = known.groupby(files).transform("first")
    return bool(first_of_file.groupby(pd.Series(labels, column.index)).nunique().max() > 1)


def could_name_people(column: pd.Series, files: pd.Series) -> bool:
    """Whether a column of unknown meaning gives several files one value, as subjects would."""
    name = str(column.name)
    is_other = says_one_of(name, _NO_PERSON) or name_rank(name, "label") is not None
    if is_other and not says_one_of(name, _BIRTH):
        return False
    known = column[[not is_unknown(cell) for cell in column]]
    if any((as_number(cell) or 0) % 1 for cell in known):
        return False
    files_of = files[known.index].groupby(one_spelling(list(known))[0]).nunique()
    return len(files_of) >= _FEWEST_PEOPLE and files_of.max() > 1


def read_manifest(
    path: str | Path,
    *,
    path_column: str | None = None,
    label_column: str | None = None,
    subject_column: str | None = None,
    progress: bool = False,
    **reading: Any,
) -> list[Recording]:
    """Read the recordings that a manifest lists.

    Parameters
    ----------
    path : str or Path
        A text or Excel table with a column of paths, relative to the manifest, one of labels and
        optionally one of subjects. Their usual names, such as "file", "group" and "Patient ID",
        are recognised. The columns ``start`` and ``stop`` cut a span out of each file.
    path_column, label_column, subject_column : str, optional
        The columns, if their names do not tell; see :func:`gather_inputs`.
    progress : bool, default=False
    **reading
        Passed to :func:`read_rr` for every file.

    Returns
    -------
    list of Recording
        ``meta`` has "label", "subject" and, by name, the other columns as "covariates".

    Raises
    ------
    ValueError
        Listing every row that cannot be used, so that one round of fixes is enough. Also if no
        column is named for the subjects, but one could hold them.
    """
    listing = list_manifest(Path(path), path_column, label_column, subject_column)
    recordings = list(Intake(reading, progress=progress).recordings(listing))
    refuse_failures(recordings, listing, can_skip=False)
    announce_once(recordings)
    recordings, notes = labelled(recordings)
    warn([*listing.notes, *notes])
    return recordings


def list_manifest(
    manifest: Path,
    path_column: str | None = None,
    label_column: str | None = None,
    subject_column: str | None = None,
    *,
    needs_label: bool = True,
    needs_subject: bool = True,
    target: str | None = None,
    by: str | None = None,
) -> Listing:
    """List a manifest's rows. A label or subject that is not needed is one more covariate.

    Beside a second factor ``by``, the label is another column, which may be that of the visits.
    """
    try:  # a title above the header may hold one of these names, but hardly both
        table = _rows(manifest, {"path": path_column, "label": label_column})
    except RRFileError:
        table = _rows(manifest, {"path": path_column})
    columns = {"path": _chosen(table, "path", path_column)}
    if needs_label or label_column:
        free = table.drop(columns=[columns["path"]])
        if by and not label_column:
            free = free.drop(columns=named(list(free), by) or [])
            visits = [name for name in free if says_one_of(name, _OCCASION)]
            label_column = visits[0] if len(visits) == 1 and not column_for(free, "label") else None
        columns["label"] = _chosen(free, "label", label_column)
    others = table.drop(columns=list(columns.values()))
    ends, guesses = _span_columns(others)
    others = others.drop(columns=ends)

    paths = [_resolved(text, manifest.parent) for text in table[columns["path"]]]
    # One file keeps one name, however its rows spell the path.
    typed = table[columns["path"]].groupby([os.path.realpath(p) for p in paths]).transform("first")
    classes = [columns.get("label"), *(n for n in others if name_rank(n, "label") is not None)]
    labels = next((list(table[name].str.casefold()) for name in classes if name), [""] * len(table))
    as_paths = [Path(PureWindowsPath(text).as_posix()) for text in typed]
    part, subject = "file", None
    if subject_column and (named(list(others), subject_column) or not path_part(subject_column)):
        if not named([columns["path"]], subject_column):
            subject = _chosen(others, "subject", subject_column)
    elif subject_column:
        part = str(path_part(subject_column))
    elif needs_subject:
        candidates = others.drop(columns=named(list(others), target or "") or [])
        subject, doubts = _detected_subject(candidates, typed, as_paths, labels)
        guesses += doubts
    if subject:
        columns["subject"], others = subject, others.drop(columns=subject)

    presumed = list(typed) if part == "file" else subjects_by(part, as_paths, labels)
    entries = []
    for (line, row), path, person in zip(table.iterrows(), paths, presumed, strict=True):
        meta = {role: row[name] for role, name in columns.items() if role != "path"}
        meta |= {"subject": person} if part != "file" else {}
        meta |= {"covariates": dict(row[others.columns])} if others.shape[1] else {}
        entry = Entry(
            path, meta, person if needs_subject else None, None, line, _problem(row, columns)
        )
        entries.append(_with_span(entry, row[ends]) if ends else entry)

    roles = ", ".join(f"{name!r} as the {role}" for role, name in columns.items())
    info = partial(Note, severity="info")
    notes = [info("columns", "From {file}: column {roles}.", file=manifest.name, roles=roles)]
    if "subject" not in columns and (needs_subject or subject_column):
        notes.append(say_subjects(part, as_paths, presumed))
    if ends:
        example = next((f", such as {entry.span}" for entry in entries if entry.span), "")
        template = "The columns {start!r} and {stop!r} give the spans that are used{example}."
        notes.append(info("span_columns", template, start=ends[0], stop=ends[1], example=example))
    if others.shape[1]:
        template = "Other columns, kept with the recordings: {listed}."
        notes.append(info("covariates", template, listed=some_of(others, 12)))
    return Listing(manifest, entries, notes + guesses)


def is_manifest(path: Path) -> bool:
    """Whether a file lists other files, rather than holding a recording."""
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST_BYTES:
            return False
        table = _rows(path, {"path": None}, most_lines=200)
    except (ValueError, OSError):
        return False
    for name in (name for name in table if name_rank(name, "path") is not None):
        # A long table of intervals may say which file each came from.
        has_intervals = any(role_of(other) in ("rr", "beats") for other in table if other != name)
        if has_intervals and table[name].nunique() <= len(table) / 2:
            return False
        files = (_resolved(text, path.parent) for text in table[name] if text)
        if name.casefold() == "path" or any(map(os.path.isfile, files)):
            return True
    return False


def _rows(
    manifest: Path, required: dict[str, str | None], most_lines: int | None = None
) -> pd.DataFrame:
    def lacking(names: list[str]) -> list[str]:
        return [
            repr(given or role)
            for role, given in required.items()
            if not (
                named(names, given) if given else any(name_rank(n, role) is not None for n in names)
            )
        ]

    options = joined((Option(f"{role}_column") for role in required), " and ")
    cure = Message("Add a header such as path,label,subject, or name yours with {}.", options)
    table = read_headed_table(manifest, lacking, cure, most_lines)
    names = [name or f"column {number}" for number, name in enumerate(table.columns, 1)]
    is_used = [bool(name) or any(cells) for name, cells in table.items()]
    return table.set_axis(names, axis=1).loc[:, is_used]


def _chosen(table: pd.DataFrame, role: str, given: str | None) -> str:
    column = named(list(table), given) if given else column_for(table, role)
    if column is None:
        message = Message(
            "The manifest has no column {name!r} to take the {role} from. Add one, or name it with "
            "{}. Its other columns: {others}.",
            Option(f"{role}_column"),
            name=given or role,
            role=role,
            others=some_of(table, 20) or "none",
        )
        raise ValueError(message) if given else UnclearRoleError(message, role)
    return column


def _span_columns(others: pd.DataFrame) -> tuple[list[str], list[Note]]:
    ends = [name for role in ("start", "stop") if (name := column_for(others, role))]
    if len(ends) != 1:
        return ends, []
    template = "The files are used whole, although there is a column {name!r}."
    advice = "To cut a span, give both a start column and a stop column."
    return [], [Note("half_a_span", template, name=ends[0], advice=advice)]


def _detected_subject(
    others: pd.DataFrame, files: pd.Series, paths: list[Path], labels: list[str]
) -> tuple[str | None, list[Note]]:
    """Return the column of subjects, if any, and what is in doubt. Refuse what could leak."""
    found = column_for(others, "subject")
    # A column that is merely called ID, and never repeats, may only number the rows.
    if found and not (name_rank(found, "subject") == BARE_ID and others[found].is_unique):
        return found, []
    _refuse_rivals(others, files)
    doubts = _check_paths(paths, labels)
    if visits := next((n for n in others if counts_occasions(others[n], files, labels)), None):
        raise UnclearRoleError(
            Message(
                "The manifest names no subjects, but its column {!r} suggests that people were "
                "recorded more than once. One person's files must stay together, or the results "
                "are too optimistic. Add a subject column. {}",
                visits,
                OWN_SUBJECTS,
            )
        )
    return (found, []) if found and files.is_unique else (None, doubts)


def _refuse_rivals(others: pd.DataFrame, files: pd.Series) -> None:
    if rivals := [name for name in others if could_name_people(others[name], files)]:
        listed = " or ".join(map(repr, rivals))
        raise UnclearRoleError(
            Message(
                "No column of the manifest is clearly the subject, but {} could be: several files "
                "share a value. One person's files must stay together, or the results are too "
                "optimistic. If it names the person, pass {}. {}",
                listed,
                Option("subject_column", rivals[0]),
                OWN_SUBJECTS,
            )
        )


def _check_paths(paths: list[Path], labels: list[str]) -> list[Note]:
    """Refuse if files of one class look like one person's; warn if files of several do."""
    part = likely_part(paths, labels)
    subjects = subjects_by(part, paths, labels)
    keys = [subject.casefold() for subject in subjects]
    files = pd.Series(paths)
    if files.groupby(keys).nunique().max() == 1:
        return []
    fullest = files.groupby(keys).nunique().idxmax()
    example = some_of(files[[key == fullest for key in keys]].unique(), 2)
    cure = "If they are, add a subject column or pass {}. {}"
    note = Note(
        "alike_paths",
        "The manifest names no subjects, but {example} look like one person's files.",
        example=example,
        advice=Message(cure, Option("subject_column", part), OWN_SUBJECTS),
    )
    if files.groupby([keys, labels]).nunique().max() > 1:
        raise UnclearRoleError(note)
    return [note]


def _problem(row: pd.Series, columns: dict[str, str]) -> str | None:
    if blank := [role for role, name in columns.items() if not row[name]]:
        return f"the {' and '.join(blank)} is empty. Fill it in."
    if "subject" in columns and is_unknown(subject := row[columns["subject"]]):
        return f"the subject is {subject!r}, which stands for a missing value. Fill it in."
    return None


def _with_span(entry: Entry, ends: pd.Series) -> Entry:
    cells = []
    for name, cell in ends.items():
        unit = "" if as_number(cell) is None else time_unit_of(name) or ""
        cells.append("" if is_unknown(cell) else cell + unit)
    try:
        span = Span.parse(cells)
    except ValueError as error:
        cure = f"If {' and '.join(map(repr, ends.index))} do not define a span, rename them."
        return replace(entry, problem=entry.problem or f"{error} {cure}")
    covariates = {**entry.meta.get("covariates", {}), "span": str(span)}
    return replace(entry, span=span, meta=entry.meta | {"covariates": covariates})


def _resolved(text: str, folder: Path) -> Path:
    """Return the file beside the manifest, also if the manifest was typed on Windows."""
    as_typed = folder / os.path.expanduser(text)  # noqa: PTH111 (Path's raises for an unknown user)
    from_windows = folder / PureWindowsPath(text).as_posix()
    exists = os.path.exists  # unlike Path's, it does not raise for a name that is too long
    return from_windows if exists(from_windows) and not exists(as_typed) else as_typed
