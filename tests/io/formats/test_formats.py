"""Archives, arrays, lists and logs, each written here by the library that usually writes it."""

import contextlib
import gzip
import io
import json
import pickle
import sys
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.io import savemat

from poincare_hrv import Flag, RRFileError, RRFileWarning, from_table, read_rr
from poincare_hrv.io import files
from poincare_hrv.io.discovery import find_files
from tests.io.files import ENDS, OTHER, RR, read, read_all, stamps, table_of, zipped

pytestmark = pytest.mark.filterwarnings("error::poincare_hrv.RRFileWarning")
LIST, SPACED, COLUMN = RR.tolist(), " ".join(map(str, RR)), table_of("", RR)


def written(write, *args, **options):
    stream = io.BytesIO()
    write(stream, *args, **options)
    return stream.getvalue()


def mat(compress=True, **variables):
    return written(savemat, variables, do_compression=compress)


def sheets(**rows_by_name):
    book = openpyxl.Workbook()
    for name, rows in rows_by_name.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


HEADER = {"DateTime": "2020-05-01T07:15:00.12+02:00", "Duration": 196.0}
SML = (
    '<?xml version="1.0"?><sml xmlns="http://www.suunto.com/schemas/sml"><DeviceLog><Header>'
    "<DateTime>2020-05-01T07:15:00</DateTime><Duration>196</Duration></Header><Samples><Sample>"
    f"<HR>1.02</HR></Sample></Samples><R-R><Data>{SPACED}</Data></R-R></DeviceLog></sml>"
)
FORMATS = {
    "JSON list": json.dumps(LIST),
    "JSON list, a line each": json.dumps(LIST, indent=1),
    "JSON list of texts": json.dumps([*map(str, RR)]),
    "JSON object": json.dumps({"hr": [61, 62, 60], "fs": 250, "session": {"rr_ms": LIST}}),
    "JSON records": json.dumps([{"t": sum(LIST[:i]), "v": {"rr": v}} for i, v in enumerate(LIST)]),
    "JSON lines": "\n".join(json.dumps({"rr": [value]}) for value in LIST),
    "JSON pairs": json.dumps(np.c_[ENDS, RR].tolist()),
    "JSON of pandas": pd.DataFrame({"rr": RR}).to_json(),
    "Python list": f"rr = {LIST}",
    "Python tuple": str(tuple(LIST)),
    "list of NumPy's scalars": "[" + ", ".join(f"np.float64({rr}.0)" for rr in RR) + "]",
    "NumPy's str": str(RR / 1000),
    "NumPy's repr of a column": repr(RR[:, None].astype("f4")),
    "R's print": "\n".join(f"[{i + 1}] {str(RR[i : i + 8])[1:-1]}" for i in range(0, 200, 8)),
    "npy": written(np.save, RR.astype(">u2")),
    "npy, float32 seconds": written(np.save, (RR / 1000).astype("f4")),
    "npy, time and RR": written(np.save, np.array([ENDS / 1000, RR], order="F")),
    "npy, structured": written(np.save, np.rec.fromarrays([OTHER, RR], names="qt,rr")),
    "npz, peaks with a rate": written(np.savez, rpeaks=2 * np.r_[0, ENDS], fs=2000),
    "mat": mat(RR=RR / 1000, fs=250, note="at rest", ecg=np.sin(np.arange(900))),
    "mat, not packed": mat(False, x=RR.astype("i2")[:, None]),
    "mat, in structs": mat(Res={"HRV": {"Data": {"T_RR": ENDS / 1000, "RR": RR / 1000}}}),
    "Suunto SML": SML,
    "Suunto XML, several roots": f"<?xml version='1.0'?>\n<header/><samples/><IBI>{SPACED}</IBI>",
    "Suunto JSON": json.dumps({"DeviceLog": {"Header": HEADER, "R-R": {"Data": LIST}}}),
    "Suunto JSON, in pieces": json.dumps(
        {"Samples": [{"R-R": {"IBI": LIST[i : i + 25]}} for i in range(0, 200, 25)]}
    ),
    "Suunto JSON in JSON": json.dumps(
        {
            "Samples": [
                {"Attributes": json.dumps({"suunto/sml": {"R-R": {"Data": str(LIST)[1:-1]}}})}
            ]
        }
    ),
    "zip of Empatica": zipped(
        {
            "IBI.csv": table_of("1600000000.0, IBI", ENDS / 1000, RR / 1000),
            "TEMP.csv": table_of("", OTHER),
            "info.txt": "",
            "__MACOSX/._IBI.csv": b"\0\5",
        }
    ),
    "gzip in zip in zip": zipped({"a.zip": zipped({"b/c.txt.gz": gzip.compress(COLUMN.encode())})}),
    "workbook in zip": zipped({"a.xlsx": sheets(rest=[[value] for value in LIST])}),
}
with contextlib.suppress(ImportError):
    FORMATS["Parquet"] = pd.DataFrame({"rr": RR}, pd.to_datetime(stamps(ENDS))).to_parquet()


@pytest.mark.parametrize("content", FORMATS.values(), ids=FORMATS.keys())
def test_format(content):
    assert_array_equal(read(content).rr, RR)


@pytest.mark.parametrize("content", ["[800, null, 810, 790]", "[800. nan 810. 790.]"])
def test_a_missing_item_is_a_gap(content):
    assert_array_equal(read(content).rr, [800, np.nan, 810, 790])


SEVERAL = {
    "Elite HRV": (zipped({"me/a.txt": COLUMN, "me/b.txt": table_of("", OTHER)}), "me/a me/b"),
    "JSON object": (json.dumps({"a": LIST, "b": OTHER[:99].tolist()}), "a b"),
    "list of lists": (str([LIST, OTHER.tolist()]), "0 1"),
    "cell array": (mat(rr=np.array([RR, OTHER[:99]], object)), "rr.1 rr.2"),
}


@pytest.mark.parametrize(("content", "names"), SEVERAL.values(), ids=SEVERAL.keys())
def test_series_are_never_joined(content, names):
    first, second = read_all(content)
    assert [first.name, second.name] == [f"sample/{name}" for name in names.split()]
    assert_array_equal(first.rr, RR)
    assert_array_equal(second.rr[:99], OTHER[:99])
    with pytest.raises(RRFileError, match="2 recordings"):
        read(content)


def test_a_variable_is_chosen_as_the_error_says():
    content = mat(before=RR, after=OTHER[:99])
    with pytest.raises(RRFileError, match="'after' with column="):
        read(content)
    assert_array_equal(read(content, column="after").rr, OTHER[:99])


def test_an_archive_tells_which_file_it_leaves_out():
    with pytest.warns(RRFileWarning, match="left out: b.txt: .*empty"):
        assert read(zipped({"a.txt": COLUMN, "b.txt": ""})).meta["member"] == "a.txt"


def test_annotations_find_their_header_in_the_archive():
    members = {"db/7.atr": b"\xc8\x04" * 9 + b"\0\0", "db/7.hea": "7 0 250 0 9:30:00\n"}
    recording = read(zipped(members))
    assert (recording.rr.tolist(), recording.meta["start_clock"]) == ([800] * 8, "09:30:00")


def test_a_suunto_log_has_its_start_and_is_held_against_its_duration():
    assert read(SML).meta["start_clock"] == "07:15:00"
    with pytest.warns(RRFileWarning, match="add up to 196 s.*lasted 400 s"):
        read(SML.replace(">196<", ">400<"))


@pytest.mark.parametrize("n_segments", [1, 2])
def test_mindware_segments_stand_under_their_numbers(n_segments):
    rows = [row[:n_segments] for row in [[1, 2], *np.c_[RR, OTHER].tolist()]]
    with pytest.warns(RRFileWarning, match="parts of intervals"):
        found = read_all(sheets(IBI=rows, Period=[[rr] for rr in LIST]))
    assert [each.rr.tolist() for each in found] == [LIST, OTHER.tolist()][:n_segments]
    assert found[0].flags.tolist() == [Flag.ARTEFACT, *[0] * 198, Flag.ARTEFACT]


def test_a_polars_frame_reads_as_one_of_pandas():
    polars = pytest.importorskip("polars")
    frame = polars.DataFrame({"subject": [*"aaaabbb"], "rr": [800, None, 790, 810, 610, 620, 600]})
    for table in (frame, frame.lazy(), frame.cast({"rr": polars.Float32})):
        first, second = from_table(table)
        assert_array_equal(first.rr, [800, np.nan, 790, 810])
        assert (second.name, second.rr.tolist()) == ("b", [610, 620, 600])


def test_parquet_without_pyarrow_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(RRFileError, match=r"poincare-hrv\[parquet\]"):
        read(b"PAR1\x15\0PAR1")


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


EDF = b"0".ljust(168) + b"01.02.2010.00.00".ljust(400)
REFUSED = {
    "LFS": ("version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 812\n", "Git LFS"),
    "EDF": (EDF, r"an EDF file.*ecg=True, .*ppg=True\.$"),
    "BDF": (b"\xffBIOSEMI" + EDF[8:], r"a BDF file.*ecg=True, .*ppg=True\.$"),
    "pickle": (pickle.dumps([Tripwire()]), "pickle"),
    "npy of objects": (written(np.save, np.array([Tripwire()])), "pickled"),
    "npz of objects": (written(np.savez, rr=np.array([Tripwire()])), "pickled"),
    "npy, cut": (FORMATS["npy"][:-9], "truncated"),
    "npy of a signal": (written(np.save, np.sin(np.arange(900) / 9)), "signal.*ecg=True"),
    "mat, cut": (FORMATS["mat"][:-9], "truncated"),
    "mat 7.3": (b"MATLAB 7.3 MAT-file".ljust(126) + b"IM", "-v7"),
    "mat of text": (mat(note="at rest"), "no series"),
    "list, abridged": (str(np.tile(RR, 9)), "printed with '...'"),
    "list, cut": (str(LIST)[:-20], "truncated"),
    "JSON, cut": (FORMATS["JSON object"][:-20], "truncated"),
    "list, nested": ("[" * 99 + "800" + "]" * 99, "nested"),
    "JSON, nested": ('{"a":' * 99 + "800" + "}" * 99, "nested"),
    "XML, cut": (SML[:-60], "truncated"),
    "XML entity": ('<!DOCTYPE a [<!ENTITY b "800 810 790">]><a><IBI>&b;</IBI></a>', "not expanded"),
    "XML of another kind": ("<?xml version='1.0'?><gpx>800 810</gpx>", "XML of no known format"),
    "Suunto without beats": ('{"DeviceLog": {"Samples": [{"HR": 1.2}]}}', "no RR intervals"),
    "zip, nested": (zipped({"a.zip": FORMATS["gzip in zip in zip"]}), "nested"),
    "zip, cut": (FORMATS["zip of Empatica"][:-30], "truncated"),
    "zip by bzip2": (zipped({"a.txt": COLUMN}, zipfile.ZIP_BZIP2), "Unpack it"),
    "zip of prose": (zipped({"a.txt": "Dear all"}), "no file in this archive.*a.txt"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED.keys())
def test_refusal(content, message):
    with pytest.raises(RRFileError, match=message):
        read(content)


def test_the_size_limit_holds_for_the_sum_of_what_is_unpacked(monkeypatch):
    level = np.full(4000, 800.0)
    inner = zipped({"a.txt": COLUMN * 30})
    contents = [
        zipped({"a.txt": COLUMN * 30, "b.txt": COLUMN * 30}),
        zipped({"a.zip": inner, "b.zip": inner}),
        zipped(dict.fromkeys(["a.gz", "b.gz"], gzip.compress(COLUMN.encode() * 30))),
        written(np.savez_compressed, a=level, b=level),
        mat(a=level, b=level),
    ]
    if "Parquet" in FORMATS:
        contents.append(pd.DataFrame({"a": level, "b": level}).to_parquet())
    monkeypatch.setattr(files, "SIZE_LIMIT", 40_000)
    assert len(read(inner)) == 6000
    for content in contents:
        with pytest.raises(RRFileError, match="unpacks to is over the limit"):
            read(content)
    with pytest.raises(RRFileError, match="an EDF file"):
        read(EDF * 100)


def test_a_wfdb_signal_is_named_and_found_by_its_header(tmp_path):
    (tmp_path / "7.hea").write_text("7 1 360 9\n7.dat 16 200\n")
    (tmp_path / "7.dat").write_bytes(b"\xe33\xf3" * 6)
    for name in ("7.hea", "7.dat"):
        with pytest.raises(RRFileError, match=r"WFDB.*ecg=True, .*ppg=True\.$"):
            read_rr(tmp_path / name)
    assert find_files([tmp_path, tmp_path / "7.dat"], ecg=True) == [tmp_path / "7.hea"]


@settings(max_examples=250)
@given(
    name=st.sampled_from(sorted(FORMATS)),
    edits=st.lists(
        st.tuples(
            st.floats(0, 1) | st.floats(0, 0.1),
            st.sampled_from([0, 1, 1, 4, 50]),
            st.sampled_from([*(bytes([byte]) for byte in b'[]{}()<>",\0\xff'), b"9" * 400])
            | st.binary(min_size=1, max_size=4),
        ),
        min_size=1,
        max_size=3,
    ),
)
def test_mangled_input_is_read_or_refused(name, edits):
    content = FORMATS[name].encode() if isinstance(FORMATS[name], str) else FORMATS[name]
    for place, cut, piece in edits:
        at = int(place * len(content))
        content = content[:at] + piece + content[at + cut :]
    with (
        contextlib.suppress(RRFileError),
        warnings.catch_warnings(action="ignore", category=RRFileWarning),
    ):
        assert all(np.nanmin(each.rr) > 0 for each in read_all(content))
