"""Small files for the readers' tests, from a simulated series."""

import datetime
import io
import tempfile
import zipfile
from pathlib import Path

import numpy as np

from poincare_hrv import read_recordings, read_rr
from tests.series import simulated_window

#: Whole ms on both sides of 1000.
RR = np.round(simulated_window(0, 200) - simulated_window(0, 200).mean() + 980).astype(int)
ENDS = RR.cumsum()
#: Another person's.
OTHER = np.round(simulated_window(1, 200) - simulated_window(1, 200).mean() + 720).astype(int)


def lines_of(spell, header=None, rows=slice(None)):
    """One line for each interval and the time of its end, both in ms."""
    lines = [str(spell(rr, end)) for rr, end in zip(RR[rows], ENDS[rows], strict=True)]
    return "\n".join([header, *lines] if header else lines) + "\n"


def table_of(header, *columns):
    """The columns between commas. A short one is filled up with empty cells."""
    length = max(map(len, columns))
    rows = zip(*([*map(str, each), *[""] * (length - len(each))] for each in columns), strict=True)
    lines = [",".join(row) for row in rows]
    return "\n".join([header, *lines] if header else lines) + "\n"


def stamps(ms, spelling="%Y-%m-%d %H:%M:%S.%f"):
    """The clock that shows half past ten in the evening at 0 ms."""
    start = datetime.datetime(2024, 1, 31, 22, 30)
    return [(start + datetime.timedelta(milliseconds=int(each))).strftime(spelling) for each in ms]


def zipped(members, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def read(content, reader=read_rr, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sample.txt")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return reader(path, **options)


def read_all(content, **options):
    return read(content, read_recordings, **options)
