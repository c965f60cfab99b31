"""PhysioNet's databases as recordings: finding, downloading, parsing and caching their files."""

import hashlib
import json
import logging
import os
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache, cached_property, partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import platformdirs

from ..core.notes import Message, Option, some_of
from ..core.parameters import check_choice, check_positive, check_switch
from ..core.progress import with_progress
from ..core.recording import Recording
from ..io.formats.wfdb import parse_header, read_wfdb
from ..io.output import atomic_path

# --- The databases, and what a record's name and header say of its subject ---


class Database(NamedTuple):
    """The extensions of the file with the beats and, if it is another, that with the rhythms."""

    beats: str
    rhythms: str | None = None

    @property
    def extensions(self) -> list[str]:
        """Every file of a record that is read: the header, the beats, then any rhythms."""
        return ["hea", self.beats, self.rhythms] if self.rhythms else ["hea", self.beats]


#: The release of every database below.
VERSION = "1.0.0"
DATABASES = {
    "fantasia": Database("ecg"),
    "nsr2db": Database("ecg"),
    "nsrdb": Database("atr"),
    "chf2db": Database("ecg"),
    "chfdb": Database("ecg"),
    "mitdb": Database("atr"),
    "svdb": Database("atr"),
    "afdb": Database("qrs", rhythms="atr"),
    "ltafdb": Database("atr"),
    "crisdb": Database("atr"),
}

_DRUGS = {"e": "encainide", "f": "flecainide", "m": "moricizine"}
_PHASES = {"a": "baseline", "b": "therapy"}
# The MIT-BIH databases open their comments with "69 M", and write an unknown age as -1.
_BARE_AGE_AND_SEX = r"\A(-1|\d+) ([MF])\b"


def published_path(database: str, record: str) -> str:
    """Return where PhysioNet keeps a record within its database, without an extension."""
    return f"{record[0]}/{record}" if database == "crisdb" else record


def describe_record(database: str, header: Path) -> dict[str, Any]:
    """Return what is known of a record's subject; None stands for what the header leaves out."""
    record = header.stem
    if (fields := parse_header(header.read_bytes())) is None:
        raise ValueError(f"{header} is not a WFDB header. Delete it to have it downloaded again.")
    comments = fields.comments
    text = "\n".join(comments)
    age, sex = _age_and_sex(text)
    facts = {
        "database": database,
        "subject": f"{database}/{_subject(database, record)}",
        "age": age,
        "sex": sex,
        "start_clock": fields.start_clock,
        "fs": fields.fs,
        "comments": comments,
    }
    if database in ("chfdb", "chf2db"):
        facts["nyha"] = _find(r"NYHA class:\s*([IV-]+)", text)
    if database == "fantasia":
        facts["age_group"] = {"y": "young", "o": "old"}.get(record[2:3])
    if database == "mitdb":
        facts["medication"] = comments[1] if len(comments) > 1 else None
    if database == "crisdb":
        facts["age_range"] = _find(r"<age-range>:\s*(\d+-\d+)", text)
        facts["drug"], facts["phase"] = _DRUGS.get(record[0]), _PHASES.get(record[-1])
    return facts


def _subject(database: str, record: str) -> str:
    if database == "crisdb":
        return record[:-1]
    return "201" if (database, record) == ("mitdb", "202") else record


def _age_and_sex(text: str) -> tuple[float | None, str | None]:
    if bare := re.search(_BARE_AGE_AND_SEX, text):
        age, sex = bare.groups()
    else:
        age, sex = _find(r"Age:\s*(\d+\.?\d*)", text), _find(r"(?:Sex|<sex>):\s*([MF])", text)
    return None if age in (None, "-1") else float(age), sex


def _find(pattern: str, text: str) -> Any:
    found = re.search(pattern, text)
    return found[1] if found else None


# --- Finding the files on disk ---


class DatabaseFolder:
    """A database in the data folder, completed from earlier downloads and from the server."""

    def __init__(
        self, database: str, data_home: str | os.PathLike[str] | None, download: bool, show: bool
    ) -> None:
        fallback = cache_folder() / "physionet" / database
        home = data_home or os.environ.get("POINCARE_HRV_DATA")
        self.path = Path(home).expanduser() / database if home else fallback
        if (self.path / VERSION).is_dir():  # as a mirror made with wget has it
            self.path /= VERSION
        self._places = [self.path, fallback]
        self._target = self.path if _is_writable(self.path) else fallback
        self._database, self._download, self._show = database, download, show
        self._server = Server(database)

    def record_names(self) -> list[str]:
        """Return the records that RECORDS lists or, without that file, those that are there."""
        if not (self.path / "RECORDS").is_file():
            found = self.path.glob(f"*.{DATABASES[self._database].beats}")
            nested = self.path.glob(f"?/*.{DATABASES[self._database].beats}")
            if names := {path.stem for path in (*found, *nested) if path.stem[0] != "."}:
                return sorted(names)
        return list(dict.fromkeys(self._listed("")))

    def files(self, records: list[str]) -> list[list[Path]]:
        """Return the files of each record, in the order of its database's extensions."""
        extensions = DATABASES[self._database].extensions
        names = [
            [f"{published_path(self._database, record)}.{extension}" for extension in extensions]
            for record in records
        ]
        paths = self._obtain([name for group in names for name in group])
        return [[paths[name] for name in group] for group in names]

    def _listed(self, subfolder: str) -> list[str]:
        name = f"{subfolder}RECORDS"
        path = self._obtain([name])[name]
        entries = path.read_text("utf-8-sig", "replace").split()
        if not entries or not all(re.fullmatch(r"[\w-]+(/[\w-]+)*/?", each) for each in entries):
            raise ValueError(f"{path} should list one record name per line. Correct or delete it.")
        records = []
        for entry in entries:
            is_folder = entry.endswith("/")
            records += self._listed(subfolder + entry) if is_folder else [entry.split("/")[-1]]
        return records

    def _find(self, name: str) -> Path | None:
        flat = PurePosixPath(name).name
        spellings = [name] if flat == "RECORDS" else [name, flat]
        candidates = (place / spelling for place in self._places for spelling in spellings)
        return next((path for path in candidates if path.is_file()), None)

    def _obtain(self, names: list[str]) -> dict[str, Path]:
        found = {name: self._find(name) for name in names}
        if missing := [name for name, path in found.items() if path is None]:
            if not self._download:
                raise FileNotFoundError(self._advice(missing, "downloading is switched off"))
            try:
                self._server.download(missing, self._target, self._show)
            except OSError as error:
                missing = [name for name in missing if self._find(name) is None]
                raise OSError(self._advice(missing, f"the download failed ({error})")) from error
        return {name: path or self._target / name for name, path in found.items()}

    def _advice(self, missing: list[str], reason: str) -> Message:
        return Message(
            "{folder} lacks {missing}, and {reason}. Copy the files RECORDS, {patterns} from "
            "{url} into that folder; the signals (*.dat) are not needed. If you have them "
            "elsewhere, name the folder that holds {database}/ in {option} or in "
            "POINCARE_HRV_DATA.",
            folder=self.path,
            missing=some_of(missing, 3),
            reason=reason,
            patterns=", ".join(f"*.{each}" for each in DATABASES[self._database].extensions),
            url=self._server.url,
            database=self._database,
            option=Option("data_home", bare=True),
        )


def _is_writable(folder: Path) -> bool:
    existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    return existing.is_dir() and os.access(existing, os.W_OK | os.X_OK)


# --- Downloading files, checked against their published checksums ---

_PHYSIONET = "https://physionet.org/files"
_CHECKSUMS = "SHA256SUMS.txt"
_RETRIES = 2
# The files are small and many, so waiting for answers takes most of the time.
_CONNECTIONS = 4


class Server:
    """One database on PhysioNet or a mirror. Every failure is an OSError that names the cause."""

    def __init__(self, database: str) -> None:
        root = os.environ.get("POINCARE_HRV_MIRROR") or _PHYSIONET
        self.database = database
        self.url = f"{root.rstrip('/')}/{database}/{VERSION}/"

    def download(self, names: Sequence[str], folder: Path, progress: bool) -> None:
        """Put files into ``folder``. Each gets its name only once it is whole and correct."""
        with _quiet_pooch():
            if unpublished := [name for name in names if name not in self._checksums]:
                raise OSError(f"{_CHECKSUMS} does not list {unpublished[0]}")
            for parent in {(folder / name).parent for name in names}:
                parent.mkdir(parents=True, exist_ok=True)
            pool = ThreadPoolExecutor(_CONNECTIONS)
            try:
                done = pool.map(
                    lambda name: self._fetch(name, folder, self._checksums[name]), names
                )
                list(with_progress(done, len(names), f"Downloading {self.database}", progress))
            finally:
                pool.shutdown(cancel_futures=True)

    @cached_property
    def _checksums(self) -> dict[str, str]:
        # This file has no checksum itself, so it is not kept: it might be a proxy's login page.
        with tempfile.TemporaryDirectory() as folder:
            text = self._fetch(_CHECKSUMS, Path(folder), None).read_text("ascii", "replace")
        lines = re.findall(r"^([0-9a-f]{64})[ *]+(?:\./)?(\S+)", text, re.MULTILINE)
        if not lines:
            raise OSError(f"the downloaded {_CHECKSUMS} is not a list of checksums")
        return {name: checksum for checksum, name in lines}

    def _fetch(self, name: str, folder: Path, checksum: str | None) -> Path:
        import pooch

        files = pooch.Pooch(folder, self.url, {name: checksum}, retry_if_failed=_RETRIES)
        try:
            path = Path(files.fetch(name))
        except OSError as error:
            response = getattr(error, "response", None)
            cause = type(error).__name__ if response is None else f"HTTP {response.status_code}"
            raise OSError(f"{name}: {error.strerror or cause}") from error
        except ValueError as error:
            # A wrong address fails on the first file, which is the one without a checksum.
            cause = str(error) if checksum is None else "does not match its published checksum"
            raise OSError(f"{name}: {cause}") from error
        # It began as a private temporary file, but a data folder is often shared.
        path.chmod(folder.stat().st_mode & 0o666)
        return path


@contextmanager
def _quiet_pooch() -> Iterator[None]:
    """Hide pooch's log line for each file, which would bury the progress bar."""
    import pooch

    def is_warning(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.WARNING

    pooch.get_logger().addFilter(is_warning)
    try:
        yield
    finally:
        pooch.get_logger().removeFilter(is_warning)


# --- The cache of parsed records. It only saves time: no fault in it can fail a load ---

# The code that decides what a parsed record holds, relative to the package.
_PARSER = ("io/**/*.py", "core/recording.py", "datasets/physionet.py")


def cache_folder() -> Path:
    """Return the user's cache folder for this package, which need not exist."""
    chosen = os.environ.get("POINCARE_HRV_CACHE")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("poincare-hrv")


def cached(entry: str, sources: Iterable[Path], parse: Callable[[], Recording]) -> Recording:
    """Return the stored ``entry`` if the same files and parser made it, else ``parse()``."""
    path = cache_folder() / "parsed" / f"{entry}.npz"
    key = _parser_digest() + _digest(sources)
    recording = _load(path, key)
    if recording is None:
        recording = parse()
        with suppress(OSError):
            _store(path, key, recording)
    return recording


def _digest(paths: Iterable[Path]) -> str:
    parts = (hashlib.sha256(path.read_bytes()).digest() for path in paths)
    return hashlib.sha256(b"".join(parts)).hexdigest()


@cache
def _parser_digest() -> str:
    package = Path(__file__).parents[1]
    code = sorted(file for pattern in _PARSER for file in package.glob(pattern))
    return _digest(code)


def _load(path: Path, key: str) -> Recording | None:
    # A damaged archive fails in many ways (zip, zlib, header syntax), and all mean the same.
    with suppress(Exception), path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        if stored["key"] == key:
            name, meta = json.loads(stored["text"].item())
            meta["rhythms"] = [tuple(episode) for episode in meta["rhythms"]]
            return Recording(stored["rr"], stored["flags"], stored["time"], name, meta)
    return None


def _store(path: Path, key: str, recording: Recording) -> None:
    text = json.dumps([recording.name, recording.meta], default=lambda number: number.item())
    arrays = {name: getattr(recording, name) for name in ("rr", "flags", "time")}
    path.parent.mkdir(parents=True, exist_ok=True)
    # This writes what np.savez_compressed does, whose compression takes longer than the parsing.
    with (
        atomic_path(path) as temporary,
        ZipFile(temporary, "w", ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, value in {"key": key, "text": text, **arrays}.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, value, allow_pickle=False)


# --- Loading ---


def load_physionet(
    database: str,
    data_home: str | os.PathLike[str] | None = None,
    *,
    records: str | Iterable[str] | None = None,
    max_rr: float | None = 10_000,
    download: bool = True,
    progress: bool = True,
) -> list[Recording]:
    """Load the RR intervals of a PhysioNet database, from disk or else from PhysioNet.

    Only headers and annotations are downloaded. Parsed records are cached, so that a second
    load is quick.

    Parameters
    ----------
    database : str
        ``"fantasia"``, ``"nsr2db"``, ``"nsrdb"``, ``"chf2db"``, ``"chfdb"``, ``"mitdb"``,
        ``"svdb"``, ``"afdb"``, ``"ltafdb"`` or ``"crisdb"``.
    data_home : path, optional
        The folder with one subfolder per database; it may be read-only. The default is the
        environment variable ``POINCARE_HRV_DATA``, or else the user's cache folder.
    records : str or iterable of str, optional
        Names such as ``"f1y01"``, in the order wanted. The default is every record.
    max_rr : float or None, default=10000
        A longer stretch without a beat (ms) is taken for lost signal and becomes a gap. None
        keeps every interval.
    download : bool, default=True
        Whether missing files may be downloaded.
    progress : bool, default=True
        Show a bar on standard error when the work takes more than a second.

    Returns
    -------
    recordings : list of Recording
        With flags, and named after their records. ``meta`` holds ``database``, ``subject``
        (unique across databases), ``age`` (years), ``sex`` ("F" or "M"), ``start_clock``
        ("HH:MM:SS" at time 0), ``fs`` (Hz), ``rhythms`` (each episode as ``(start, stop, name)``,
        covering ``rr[start:stop]``), ``comments`` and a few keys of the database's own. What is
        unknown is None.

    Raises
    ------
    OSError
        If files are missing and cannot be downloaded. The message says what to put where.

    References
    ----------
    Goldberger et al. (2000), Circulation 101(23):e215. Cite it along with each database's paper.

    Examples
    --------
    >>> (recording,) = load_physionet("mitdb", records="100")  # doctest: +SKIP
    >>> recording.meta["subject"], recording.meta["age"]  # doctest: +SKIP
    ('mitdb/100', 69.0)
    """
    check_choice("database", database, DATABASES)
    check_switch("download", download)
    check_switch("progress", progress)
    longest = np.inf if max_rr is None else check_positive("max_rr", max_rr)
    folder = DatabaseFolder(database, data_home, download, progress)
    names = _chosen(records, folder)
    sources = zip(names, folder.files(names), strict=True)
    return [
        _with_gaps(cached(f"{database}/{name}", files, partial(_parse, database, *files)), longest)
        for name, files in with_progress(sources, len(names), f"Reading {database}", progress)
    ]


def _chosen(records: str | Iterable[str] | None, folder: DatabaseFolder) -> list[str]:
    known = folder.record_names()
    if records is None:
        return known
    several = isinstance(records, Iterable) and not isinstance(records, str)
    names = [str(record).split("/")[-1] for record in (records if several else [records])]
    if unknown := [name for name in names if name not in known]:
        raise ValueError(
            f"There is no record {unknown[0]!r} among the {len(known)} of {folder.path}, which "
            f"begin with {', '.join(map(repr, known[:3]))}."
        )
    return names


def _parse(database: str, header: Path, beats: Path, rhythms: Path | None = None) -> Recording:
    facts = describe_record(database, header)
    read = read_wfdb(beats, fs=facts["fs"], rhythm_path=rhythms)
    facts |= {"fs": read.meta["fs"], "rhythms": read.meta["rhythms"]}
    return Recording(read.rr, read.flags, read.time, header.stem, facts)


def _with_gaps(recording: Recording, longest: float) -> Recording:
    lost = recording.rr > longest
    if recording.flags is None or not lost.any():
        return recording
    rr, flags = np.where(lost, np.nan, recording.rr), np.where(lost, 0, recording.flags)
    return Recording(rr, flags, recording.time, recording.name, recording.meta)
