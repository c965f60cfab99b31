"""Files of named arrays: NumPy's .npy and .npz, and MATLAB's .mat of versions 5 to 7.

Arrays of Python objects are pickles, and are never opened. MATLAB files are decoded here because
``scipy.io.loadmat`` unpacks without a limit, and a damaged file can crash the interpreter. The
tests compare the two.
"""

import io
import math
import re
import struct
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from mmap import mmap

import numpy as np

from ...core.notes import Note, some_of
from ...core.recording import Recording
from .. import files
from ..errors import LimitError, RRFileError, decoding
from ..files import check_shape
from ..source import Options, Source
from ..table.layout import Table
from ..table.recordings import table_recordings, with_stated_rate
from ..table.units import could_be_intervals
from ..text.names import role_of, words
from ..text.numbers import NumberCells
from ..text.units import UNITS
from .archive import open_archive, unpack

#: Each array, or list of cells, by the names that lead to it.
Variables = dict[tuple[str, ...], np.ndarray | list[str]]
#: How deep structures may be nested.
DEEPEST_STRUCTURE = 32
# Fewer numbers are a range or a pair of coordinates.
_FEWEST_VALUES = 3
_RATE_NAMES = {"fs", "sfreq", "srate", "samplingrate", "samplerate", "samplingfrequency"}
_MUTE_NAMES = {"", "data", "value", "values"}

_LONGEST_NPY_HEADER = 2**14
# The rest is MATLAB's.
_HEADER_BYTES = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
# The types of data elements.
_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED = 14, 15
# The classes of arrays.
_CELL, _STRUCT, _NUMERIC = 1, 2, range(6, 16)
_IS_COMPLEX = 0x800
_MOST_ARRAYS = 200_000


def variable_recordings(variables: Variables, options: Options, kind: str) -> list[Recording]:
    """Read the arrays whose names are most like those of intervals or beats.

    Arrays of equal length are read together, as the columns of a table.
    """
    tables, rate = _tables(variables), rate_among(variables)
    if isinstance(options.column, str) and options.column in tables:
        tables, options = {options.column: tables[options.column]}, replace(options, column=None)
    elif isinstance(options.column, str):
        tables = {
            path: each for path, each in tables.items() if options.column in each.names
        } or tables
    if not tables:
        raise RRFileError(
            f"this is not a known format: the {kind} data holds no series of numbers. Save the "
            "intervals as a plain list or array."
        )
    promise = {path: _promise(path, table) for path, table in tables.items()}
    best = max(promise.values())
    recordings, problems = [], []
    for path, table in tables.items():
        if promise[path] < best:
            continue
        try:
            found = table_recordings(table, with_stated_rate(options, table, rate), kind)
        except LimitError:
            raise
        except RRFileError as error:
            problems.append(error.within(f"in {path!r}") if len(tables) > 1 else error)
            continue
        for each in found:
            name = "/".join(filter(None, [path, each.name])) if len(tables) > 1 else each.name
            recordings.append(replace(each, name=name, meta={**each.meta, "variable": path}))
    if not recordings:
        raise problems[0]
    notes = recordings[0].meta["warnings"]
    for failure in problems:
        template = "a series is left out: {problem}"
        notes.append(Note("series_left_out", template, problem=failure.message))
    if others := [repr(path) for path in tables if 2 <= promise[path] < best]:
        template = "{variables} may hold intervals too, and are left out."
        notes.append(Note("other_variables", template, variables=some_of(others)))
    return recordings


def _tables(variables: Variables) -> dict[str, Table]:
    tables = {}
    groups: dict[tuple[tuple[str, ...], int], dict[str, Sequence[str]]] = defaultdict(dict)
    for path, values in variables.items():
        if isinstance(values, np.ndarray):
            values = values.squeeze()
            if values.ndim == 2 and max(values.shape) >= _FEWEST_VALUES and values.size:
                tables[".".join(path)] = _matrix(values, _name(path))
            if values.ndim != 1:
                continue
        if len(values) >= _FEWEST_VALUES or (len(variables) == 1 and not path and len(values)):
            check_shape(len(values))
            cells = NumberCells(values) if isinstance(values, np.ndarray) else values
            groups[path[:-1], len(values)][_name(path)] = cells
    for (parent, length), columns in groups.items():
        # The items of a list are series of their own, also where they are equally long.
        parts = [{name: cells} for name, cells in columns.items()]
        for part in parts if all(map(str.isdigit, columns)) else [columns]:
            lead = max(part, key=_promise_of_name)
            label = ".".join(parent if parent[-1:] == (lead,) else (*parent, lead))
            tables[label] = Table(list(part), list(part.values()), np.arange(1, length + 1))
    return tables


def _name(path: tuple[str, ...]) -> str:
    """Return the last name, or the one before it if the last says nothing, as in "rr.values"."""
    if len(path) > 1 and path[-1].casefold() in _MUTE_NAMES and role_of(path[-2]):
        return path[-2]
    return path[-1] if path else ""


def _matrix(values: np.ndarray, name: str) -> Table:
    """Make a table of a matrix, with the beats along its longer side."""
    values = values if len(values) >= values.shape[1] else values.T
    check_shape(*values.shape)
    columns = [NumberCells(column) for column in values.T]
    are_series = all(could_be_intervals(each.values[~np.isnan(each.values)]) for each in columns)
    names = [f"{name or 'series'} {i}" if are_series else "" for i in range(len(columns))]
    return Table(names, columns, np.arange(1, len(values) + 1))


def _promise(path: str, table: Table) -> int:
    from_path = min(max(map(_promise_of_name, path.split("."))), 2)
    return max(from_path, *map(_promise_of_name, table.names))


def _promise_of_name(name: str) -> int:
    """Rank a name: 3 for just RR or IBI, 2 for other intervals, 1 for beats, and 0 otherwise."""
    if [word for word in words(name) if word not in UNITS] in (["rr"], ["ibi"]):
        return 3
    return {"rr": 2, "beats": 1}.get(role_of(name) or "", 0)


def rate_among(variables: Variables) -> float | None:
    """Return the sampling rate, if the variables state just one."""
    rates = {
        float(values.item())
        for path, values in variables.items()
        if path and "".join(words(path[-1])) in _RATE_NAMES
        if isinstance(values, np.ndarray) and values.size == 1
    }
    return next((rate for rate in rates if len(rates) == 1 and 1 < rate < 1e6), None)


def read_numpy(source: Source) -> list[Recording] | None:
    if source.content.startswith(b"\x93NUMPY"):
        return variable_recordings(npy_variables(source.content, ()), source.options, "NumPy")
    archive = open_archive(source.content)
    names = archive.namelist() if archive else []
    # NumPy puts no folders into an .npz. With them, it is a folder of files that was packed.
    if not archive or not names or not all(n.endswith(".npy") and "/" not in n for n in names):
        return None
    variables: Variables = {}
    for member in archive.infolist():
        name = member.filename.removesuffix(".npy")
        variables |= npy_variables(unpack(archive, member, source), (name,))
    return variable_recordings(variables, source.options, "NumPy")


def npy_variables(content: bytes | mmap, path: tuple[str, ...]) -> Variables:
    """Return the array of an .npy file, or each of its fields, as a view of the content."""
    # Python 2 wrote shapes as (200L,), which NumPy reads only with a warning.
    header = re.sub(rb"(?<=\d)L(?=[,)])", b" ", content[:_LONGEST_NPY_HEADER])
    stream, npy = io.BytesIO(header), np.lib.format
    with decoding("NumPy file"):
        is_first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, is_fortran, dtype = read_header(stream)
        if dtype.hasobject:
            raise RRFileError(
                "this array holds pickled Python objects, which could run code if they were "
                "opened. Save plain numbers, as with np.save(path, np.asarray(rr, float))."
            )
        # A view of the bytes, so that a false shape claims no memory.
        array = np.frombuffer(content, dtype, math.prod(shape), stream.tell())
        array = array.reshape(shape, order="F" if is_fortran else "C")
        parts = {(*path, name): array[name] for name in dtype.names or ()} or {path: array}
        return {
            name: part.tolist() if part.dtype.kind == "U" else part
            for name, part in parts.items()
            if part.dtype.kind in "biuf" or (part.dtype.kind == "U" and part.ndim == 1)
        }


def read_matlab(source: Source) -> list[Recording] | None:
    if not is_matlab(source.content):
        return None
    variables = matlab_variables(source.content, lambda data: _inflated(data, source))
    return variable_recordings(variables, source.options, "MATLAB")


def is_matlab(head: bytes) -> bool:
    """Tell a MATLAB file by its first bytes."""
    return head.startswith(b"MATLAB ") and head[126:_HEADER_BYTES] in _BYTE_ORDERS


def matlab_variables(
    content: bytes | mmap, inflate: Callable[[memoryview], memoryview]
) -> Variables:
    """Return the numeric arrays, as views of the content or of what ``inflate`` unpacks."""
    if content[:10] == b"MATLAB 7.3":
        raise RRFileError(
            "this MATLAB file is of version 7.3, which is HDF5. Save it with save(..., '-v7')."
        )
    order = _BYTE_ORDERS[content[126:_HEADER_BYTES]]
    variables: Variables = {}
    with decoding("MATLAB file"):
        for kind, data in _elements(memoryview(content)[_HEADER_BYTES:], order):
            if kind == _COMPRESSED:
                kind, data = next(_elements(inflate(data), order))
            if kind == _MATRIX:
                _collect(data, order, (), variables)
    # A variable without a name is MATLAB's own store for tables and other objects.
    variables.pop(("",), None)
    return variables


def _inflated(data: memoryview, source: Source) -> memoryview:
    inflater = zlib.decompressobj()
    content = inflater.decompress(data, files.SIZE_LIMIT + 1)
    source.allowance.spend(len(content))
    if not inflater.eof:
        raise ValueError("a packed variable ends early")
    return memoryview(content)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the bytes of each element."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes stand in the tag itself
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if not kind or at + 8 + size > len(data):
            raise ValueError("a variable ends early")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _collect(data: memoryview, order: str, path: tuple[str, ...], variables: Variables) -> None:
    if len(path) > DEEPEST_STRUCTURE or len(variables) > _MOST_ARRAYS:
        raise LimitError("the file has too many or too deeply nested variables. Save fewer.")
    if not data:
        return
    parts = _elements(data, order)
    (flags,) = struct.unpack_from(f"{order}I", next(parts)[1])
    array_class = flags & 0xFF
    if array_class not in (_CELL, _STRUCT, *_NUMERIC) or flags & _IS_COMPLEX:
        return
    shape = np.frombuffer(next(parts)[1], f"{order}i4").tolist()
    name = bytes(next(parts)[1]).decode("latin-1")
    if not path and not name and array_class not in _NUMERIC:
        return
    path = path or (name,)
    if array_class in _NUMERIC:
        kind, numbers = next(parts)
        variables[path] = np.frombuffer(numbers, order + _NUMBERS[kind]).reshape(shape, order="F")
        return
    fields: list[tuple[str, ...]] = [()]
    if array_class == _STRUCT:
        (width,) = struct.unpack_from(f"{order}i", next(parts)[1])
        names = bytes(next(parts)[1]).decode("latin-1")
        fields = [
            (names[at : at + width].partition("\0")[0],) for at in range(0, len(names), width)
        ]
    for number, (_, member) in enumerate(parts):
        item, field = divmod(number, len(fields))
        place = (str(item + 1),) if math.prod(shape) > 1 else ()
        _collect(member, order, (*path, *place, *fields[field]), variables)
