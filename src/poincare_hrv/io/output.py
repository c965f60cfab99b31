"""Writing files whole or not at all, and tables that are safe to open in a spreadsheet."""

import codecs
import math
import re
import secrets
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from io import BytesIO
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import IO, Any

import numpy as np
import orjson
import pandas as pd

from ..core.parameters import UsageError

#: The hidden file by which a folder of results is known.
RECORD = ".poincare-hrv.json"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROWS_AT_ONCE = 5000
# CSV under one of these names would not open.
_OTHER_FORMATS = (
    ".xls .xlsm .xlsb .ods .feather .arrow .json .h5 .hdf5 .pkl .mat .sav .dta .rds .npy .npz "
    ".gz .zip .html .pdf .docx"
)

#: Takes the next rows of a table. Every part has the same columns.
Append = Callable[[pd.DataFrame], None]

_EXCEL_ROWS, _EXCEL_COLUMNS = 1_048_576, 16_384
# XML cannot hold these characters. Excel spells them _x0001_, and escapes text that looks so.
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def refuse_to_replace(output: Path | None, inputs: list[Path]) -> None:
    """Refuse to write a result over one of the files that it is made from."""
    if output is not None and output.resolve() in map(Path.resolve, inputs):
        raise UsageError(f"{output} is an input too. Write to another file.")


@contextmanager
def atomic_path(path: str | PathLike[str]) -> Iterator[Path]:
    """Yield a path to write to, which replaces ``path`` only if the block ends without an error.

    The temporary file exists already, so that a bad folder fails before the work is done. It has
    the target's extension, for writers that choose a format by it.
    """
    if Path(path).exists() and not Path(path).is_file() and not Path(path).is_dir():
        # A pipe or a device, such as /dev/stdout, must be written to and not replaced.
        with _naming(path):
            yield Path(path)
        return
    target = Path(path).resolve()
    if target.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Name a file.")
    temporary = target.with_name(f".{target.stem[:40]}.{secrets.token_hex(4)}{target.suffix}")
    with _naming(path, temporary):
        temporary.touch(exist_ok=False)
        try:
            yield temporary
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


@contextmanager
def _naming(path: str | PathLike[str], temporary: Path | None = None) -> Iterator[None]:
    """Add the user's file name to an OSError that has none, such as that of a full disk."""
    try:
        yield
    except OSError as error:
        if error.errno is None or str(error.filename) not in ("None", str(temporary)):
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None


@contextmanager
def table_writer(path: str | PathLike[str] | None) -> Iterator[Append]:
    """Yield a function that writes a table a part at a time, without its index.

    The format is Excel for ``.xlsx``, Parquet for ``.parquet``, tab-separated text for ``.tsv``,
    and otherwise CSV. The file is written whole or not at all. If ``path`` is None, CSV goes to
    standard output, always in UTF-8.
    """
    if path is None:
        with _naming("standard output"):
            yield _text_writer(_standard_output(), ",")
        return
    suffix = Path(path).suffix.lower()
    if suffix in _OTHER_FORMATS.split():
        raise ValueError(
            f"{path}: tables are not written as {suffix}. Use .csv, .tsv, .xlsx or .parquet."
        )
    with atomic_path(path) as temporary:
        if suffix in (".xlsx", ".parquet", ".pq"):
            writer = _excel_writer if suffix == ".xlsx" else _parquet_writer
            with writer(temporary) as append:
                yield append
        else:
            with temporary.open("w", encoding="utf-8", newline="") as file:
                yield _text_writer(file, "\t" if suffix == ".tsv" else ",")


def _standard_output() -> Any:
    """Return standard output as a stream that writes UTF-8 and leaves line ends as they are."""
    if not hasattr(sys.stdout, "buffer"):  # a notebook or a StringIO, which take any text
        return sys.stdout
    sys.stdout.flush()
    return codecs.getwriter("utf-8")(sys.stdout.buffer)


def _text_writer(stream: IO[str], separator: str) -> Append:
    is_first = True

    def append(table: pd.DataFrame) -> None:
        nonlocal is_first
        write_csv(table, stream, header=is_first, separator=separator)
        stream.flush()
        is_first = False

    return append


def write_csv(
    frame: pd.DataFrame, stream: IO[str], *, header: bool = True, separator: str = ","
) -> None:
    """Write a table without its index. Text that would run as a formula gets a leading ``'``.

    >>> import sys
    >>> write_csv(pd.DataFrame({"name": ["=1+1"], "slope": [-0.5]}), sys.stdout)
    name,slope
    '=1+1,-0.5
    """
    safe = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            cells = [_as_text(cell) for cell in frame.iloc[:, position]]
            safe.isetitem(position, pd.Series(cells, index=frame.index, dtype=object))
    safe.columns = [_as_text(name) for name in frame.columns]
    if header:
        safe[:0].to_csv(stream, sep=separator, index=False, lineterminator="\n")
    is_float = [dtype == np.float64 for dtype in safe.dtypes]
    runs = [list(run) for _, run in groupby(range(len(is_float)), is_float.__getitem__)]
    for start in range(0, len(safe), _ROWS_AT_ONCE):
        parts = [_lines(safe.iloc[start : start + _ROWS_AT_ONCE, run], separator) for run in runs]
        # An empty line would be skipped by whoever reads the table.
        stream.writelines((separator.join(row) or '""') + "\n" for row in zip(*parts, strict=True))


def _lines(table: pd.DataFrame, separator: str) -> list[str]:
    """Return each row as text, without its line end."""
    if (table.dtypes == np.float64).all() and not np.isinf(values := table.to_numpy()).any():
        # The same shortest digits that read back exactly, twenty times as fast as pandas.
        text = orjson.dumps(
            np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY
        ).decode()
        return text[2:-2].replace("null", "").replace(",", separator).split(f"]{separator}[")
    # No cell holds a CR, so that marks where a row ends.
    text = table.to_csv(sep=separator, header=False, index=False, lineterminator="\r\n")
    return ["" if line == '""' else line for line in text.split("\r\n")[:-1]]


def _as_text(cell: Any) -> Any:
    if isinstance(cell, PathLike):
        cell = str(cell)
    if not isinstance(cell, str):
        return cell
    # The csv module leaves a lone CR unquoted, and what follows it would start a new row.
    text = encodable(cell).replace("\r\n", "\n").replace("\r", "\n")
    is_formula = cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if is_formula else text


@contextmanager
def _excel_writer(path: Path) -> Iterator[Append]:
    """Write one sheet, in which text is never a formula and NaN is an empty cell."""
    workbook = _needed("openpyxl", "Excel").Workbook(write_only=True)
    from openpyxl.cell import WriteOnlyCell

    sheet = workbook.create_sheet("table")
    sheet.freeze_panes = "A2"
    n_rows = 0

    def cell(value: Any) -> Any:
        if pd.isna(value) is True:
            return None
        if pd.api.types.is_number(value) and math.isfinite(value):
            return value
        text = WriteOnlyCell(sheet, _NOT_XML.sub(lambda c: f"_x{ord(c[0]):04X}_", str(value)))
        text.data_type = "s"
        return text

    def append(table: pd.DataFrame) -> None:
        nonlocal n_rows
        header = [table.columns] if n_rows == 0 else []
        n_rows += len(header) + len(table)
        if n_rows > _EXCEL_ROWS or table.shape[1] > _EXCEL_COLUMNS:
            raise ValueError(
                f"An Excel sheet holds {_EXCEL_ROWS:,} rows and {_EXCEL_COLUMNS:,} columns, and "
                "this table is larger. Write to a .parquet or .csv file."
            )
        for row in [*header, *table.itertuples(index=False, name=None)]:
            sheet.append([cell(value) for value in row])

    try:
        yield append
    except BaseException:
        with suppress(OSError):
            sheet.close()  # or openpyxl complains of it when the program ends
        raise
    # Save to memory first. If the disk is full, an open zip file would raise a second error when it
    # is garbage-collected.
    workbook.save(packed := BytesIO())
    path.write_bytes(packed.getbuffer())


@contextmanager
def _parquet_writer(path: Path) -> Iterator[Append]:
    """Write a file in which each column is numbers or else text."""
    arrow, parquet = _needed("pyarrow", "Parquet"), _needed("pyarrow.parquet", "Parquet")
    writer = None

    def column(values: pd.Series) -> Any:
        if pd.api.types.is_numeric_dtype(values):
            return arrow.array(values)
        texts = [None if pd.isna(value) is True else encodable(str(value)) for value in values]
        return arrow.array(texts, arrow.string())

    def append(table: pd.DataFrame) -> None:
        nonlocal writer
        part = arrow.table([column(values) for _, values in table.items()], [*map(str, table)])
        writer = writer or stack.enter_context(parquet.ParquetWriter(file, part.schema))
        writer.write_table(part.cast(writer.schema))

    with path.open("wb") as file, ExitStack() as stack:
        yield append


def encodable(text: str) -> str:
    """Spell out the bytes of a file name that are no UTF-8, so that the text can be written."""
    return text.encode("utf-8", "backslashreplace").decode("utf-8")


def _needed(module: str, kind: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise ValueError(
            f"Writing {kind} needs {package}. Install it with `pip install {package}`, or write to "
            "a .csv file."
        ) from None
