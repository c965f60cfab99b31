"""Which column of a table holds the path, the label, the subject or a time, going by its name."""

import os
import re
from functools import cache
from pathlib import Path, PureWindowsPath

import pandas as pd

from ..core.notes import Message, Option
from ..core.recording import Recording
from ..core.spellings import TIME_UNITS, one_spelling
from ..io.text.names import words
from .subjects import UnclearRoleError

# For each role, the names of its column in several languages. An earlier line is preferred.
_NAMES = {
    "path": (
        "path filepath pfad dateipfad chemin ruta percorso caminho ścieżka pad cesta путь 路径",
        "file filename fname rrfile datei dateiname fichier archivo fichero arquivo plik bestand "
        "bestandsnaam soubor файл 文件 文件名",
        "recording record aufnahme enregistrement registro nagranie opname záznam запись 记录",
    ),
    "label": (
        "label étiquette etiqueta etichetta rótulo etykieta štítek метка 标签",
        "class group diagnosis dx condition category outcome klasse gruppe diagnose bedingung "
        "classe groupe diagnostic clase grupo diagnóstico condición gruppo diagnosi klasa grupa "
        "diagnoza rozpoznanie groep třída skupina класс группа диагноз 类别 组别 分组 组 诊断",
        "target y cohort arm treatment status state phase type",
    ),
    "subject": (
        "subject",
        "subj sub sbj participant patient pat person animal individual volunteer athlete rat mouse "
        "dog horse user mrn pid "
        "sid usubjid proband versuchsperson vp teilnehmer tier sujet personne sujeto "
        "paciente participante persona soggetto paziente sujeito pacjent uczestnik osoba badany "
        "zwierzę proefpersoon deelnemer persoon dier subjekt pacient účastník zvíře пациент "
        "испытуемый участник субъект животное 受试者 被试 患者 病人 动物",
        "id identifier identifiant identificador identyfikator kennung 编号",
    ),
    "start": ("start begin from onset beginn anfang von début inicio początek od начало 开始",),
    "stop": ("stop end to until offset ende bis fin koniec do einde konec конец 结束",),
}
# The last resort is a name that only ends in one of these words, such as "ECG file" or "age group".
_LAST_WORDS = {"path": ("path", "file", "filename"), "label": ("label", "group", "class")}
BARE_ID = 2  # the rank of a column that is only called ID
_FILLER = (
    "id no nr num number code name key of de du del nom nombre numéro nummer numer nazwa naam "
    "název имя номер код 编号 rr data study time zeit"
)
_YES_OR_NO = {"yes", "no", "y", "n", "true", "false", "control", "patient"}


@cache
def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(words(name)[0] for name in text.split())


def name_rank(name: str, role: str) -> int | None:
    """Rank a column's name for a role: 0 is the best match, and None is no match.

    >>> name_rank("Patient ID", "subject"), name_rank("patient_age", "subject")
    (1, None)
    """
    found = words(name)
    if role in ("start", "stop"):
        found = [word for word in found if word not in TIME_UNITS]
    filler = _vocabulary(_FILLER)
    telling = [word for word in found if word not in filler] or found[-1:]
    # Names are also inflected, or written in one word as in subjectid.
    bare = re.sub(r"(id|no|nr|nummer|code|names?|time|编号)$", "", joined := "".join(telling))
    spellings = {joined, bare, re.sub(r"(?<=\w{4})(s|en|a|u|а)$", "", bare)}
    ranks = (rank for rank, names in enumerate(_NAMES[role]) if spellings & _vocabulary(names))
    is_kind_of = bool(found) and found[-1] in _LAST_WORDS.get(role, ())
    return next(ranks, len(_NAMES[role]) if is_kind_of else None)


def named(columns: list[str], name: str) -> str | None:
    """Return the column of this name, in any case."""
    return next((each for each in columns if each.casefold() == name.strip().casefold()), None)


def column_for(table: pd.DataFrame, role: str) -> str | None:
    """Return the column whose name says that it has the role. Refuse to choose between equals."""
    if exact := named(list(table.columns), role):
        return exact
    ranks = {name: rank for name in table if (rank := name_rank(name, role)) is not None}
    if role == "subject":  # a column "patient" may hold yes or no
        ranks = {n: r for n, r in ranks.items() if not set(table[n].str.casefold()) <= _YES_OR_NO}
    best = [name for name, rank in ranks.items() if rank == min(ranks.values())]
    groupings = {tuple(pd.factorize(pd.Series(one_spelling(list(table[n]))[0]))[0]) for n in best}
    if len(groupings) > 1:
        choice = Message("Choose with {}", Option(f"{role}_column", best[0]))
        cure = "Rename one" if role in ("start", "stop") else choice
        listed = " and ".join(map(repr, best))
        template = "The columns {} could each be the {}. {}."
        raise UnclearRoleError(Message(template, listed, role, cure), role)
    return best[0] if best else None


def says_one_of(name: str, vocabulary: str) -> bool:
    """Whether a name holds one of these words."""
    return bool(set(words(name)) & _vocabulary(vocabulary))


def first_named(table: pd.DataFrame, vocabulary: str) -> str | None:
    """Return the column named by the earliest of these words, whatever unit follows it.

    >>> first_named(pd.DataFrame(columns=["Value", "Trial type", "End (s)"]), "trial_type value")
    'Trial type'
    """
    bare = {"_".join(w for w in words(name) if w not in TIME_UNITS): name for name in table}
    return next((bare[word] for word in vocabulary.split() if word in bare), None)


def file_names(recording: Recording) -> set[str]:
    """Return the ways in which a table may name a recording: by its name, or an end of its path."""
    names = {recording.name}
    if "path" in recording.meta:
        *folders, file = Path(os.path.abspath(recording.meta["path"])).parts  # noqa: PTH100
        stem, inner = recording.name.partition("/")[0], part_of_file(recording)
        for last in {file, stem, stem.partition(".")[0]}:
            for first in range(len(folders) + 1):
                path = as_file_name(Path(*folders[first:], last))
                names |= {path, f"{path}/{inner}"} if inner else {path}
    return names


def part_of_file(recording: Recording) -> str:
    """Return the sheet, member or subject that a recording is in its file, if it is only a part."""
    return recording.name.partition("/")[2] or str(recording.meta.get("sheet") or "")


def as_file_name(text: str | Path) -> str:
    """Spell a cell as :func:`file_names` does. Spreadsheets may have put a quote before it."""
    parts = PureWindowsPath(str(text).removeprefix("'")).parts
    return "/".join(part.strip("\\") for part in parts if part not in ("..", "\\"))
