"""DataFrames of pandas and polars, and Parquet files."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...core.recording import Recording
from ..errors import RRFileError, decoding
from ..files import check_shape
from ..source import Source
from ..table.layout import Table
from ..table.recordings import table_recordings
from ..text.numbers import NumberCells
from .workbook import cell_text


def as_pandas(frame: Any) -> Any:
    """Convert a frame of polars, which its own method does only with pyarrow. Pass on all else."""
    if type(frame).__module__.partition(".")[0] != "polars":
        return frame
    frame = frame.collect() if hasattr(frame, "collect") else frame
    if not hasattr(frame, "get_columns"):
        return frame
    return pd.DataFrame(
        {
            column.name: column.to_numpy() if column.dtype.is_float() else column.to_list()
            for column in frame.get_columns()
        }
    )


def frame_table(frame: pd.DataFrame) -> Table:
    """Return a frame's columns, and its index too if that has a name or tells the time."""
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(allow_duplicates=True)
    columns = [_cells(values) for _, values in frame.items()]
    return Table([str(name) for name in frame.columns], columns, np.arange(1, len(frame) + 1))


def _cells(values: pd.Series) -> Sequence[str]:
    # Whole numbers may be codes of subjects, which must keep every digit.
    if isinstance(values.dtype, np.dtype) and values.dtype.kind == "f":
        return NumberCells(values.to_numpy())
    return [cell_text(value).strip() for value in values]


def read_parquet(source: Source) -> list[Recording] | None:
    if not source.content.startswith(b"PAR1\x15") and not (
        source.content.startswith(b"PAR1") and source.content.endswith(b"PAR1")
    ):
        return None
    try:
        from pyarrow import parquet
    except ImportError:
        raise RRFileError(
            "this is Parquet, which needs the extra poincare-hrv[parquet]: pip install pyarrow"
        ) from None
    with decoding("Parquet file"):
        facts = parquet.read_metadata(io.BytesIO(source.content))
        check_shape(facts.num_rows, facts.num_columns)
        for group in map(facts.row_group, range(facts.num_row_groups)):
            for chunk in map(group.column, range(group.num_columns)):
                # A run of equal values takes next to nothing until it is unpacked.
                source.allowance.spend(max(chunk.total_uncompressed_size, 8 * chunk.num_values, 0))
        columns = map(facts.schema.column, range(facts.num_columns))
        texts = [each.path for each in columns if each.physical_type == "BYTE_ARRAY"]
        file = parquet.ParquetFile(io.BytesIO(source.content), read_dictionary=texts)
        frame = file.read(use_threads=False).to_pandas(use_threads=False)
        if frame.empty:
            raise RRFileError("there is a header but no data. Export the file again.")
        table = frame_table(frame)
    return table_recordings(table, source.options, "Parquet")
