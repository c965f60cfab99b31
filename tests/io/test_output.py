import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from poincare_hrv.io import output
from poincare_hrv.io.output import table_writer, write_csv

TEXTS = ["=1+1", "007", "#N/A", "2024-01-05", "-x", "Jünger"]
TABLE = pd.DataFrame({"=name": TEXTS, "value": [0.1, np.nan, -3, 4, 5, 1 / 3], "n": range(6)})


def write_table(table, path):
    with table_writer(path) as append:
        append(table)


def test_excel_holds_text_as_text_and_numbers_as_numbers(tmp_path):
    write_table(TABLE, tmp_path / "t.XLSX")
    names, values, _ = openpyxl.load_workbook(tmp_path / "t.XLSX").active.columns
    assert [(c.value, c.data_type) for c in names] == [(text, "s") for text in ["=name", *TEXTS]]
    assert [c.value for c in values[1:]] == [0.1, None, -3, 4, 5, pytest.approx(1 / 3, rel=1e-15)]


def test_excel_takes_control_characters_and_infinity(tmp_path):
    write_table(pd.DataFrame({"a": ["x\x01_x0041_"], "b": [np.inf]}), tmp_path / "t.xlsx")
    table = pd.read_excel(tmp_path / "t.xlsx", engine="calamine", dtype=str)
    assert table.values.tolist() == [["x\x01_x0041_", "inf"]]


def test_parquet_in_parts_of_which_the_first_has_no_text(tmp_path):
    with table_writer(tmp_path / "t.parquet") as append:
        append(TABLE.assign(caution=None))
        append(TABLE.assign(caution="odd"))
    table = pd.read_parquet(tmp_path / "t.parquet")
    pd.testing.assert_frame_equal(table.iloc[:6, :3], TABLE)
    assert table["caution"].fillna("").tolist() == [""] * 6 + ["odd"] * 6


def test_tsv_has_tabs(tmp_path):
    write_table(TABLE[:1], tmp_path / "t.tsv")
    assert (tmp_path / "t.tsv").read_text() == "'=name\tvalue\tn\n'=1+1\t0.1\t0\n"


def test_what_cannot_be_written_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "_EXCEL_ROWS", 6)
    with pytest.raises(ValueError, match="holds 6 rows"):
        write_table(TABLE, tmp_path / "t.xlsx")
    with pytest.raises(ValueError, match=r"not written as \.xls\."):
        write_table(TABLE, tmp_path / "t.xls")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("separator", [",", "\t"])
def test_csv_reads_back_to_the_last_bit(separator):
    rng = np.random.default_rng(0)
    numbers = rng.normal(size=(5003, 4)) * 10.0 ** rng.integers(-300, 300, (5003, 4))
    numbers[::7, 1:], numbers[5001, 3] = np.nan, -np.inf
    table = pd.DataFrame(numbers, columns=["a", "b", "c", "d"])
    table.insert(2, "text", rng.choice(["null", 'say "],["', "two\nlines", "tab\there"], 5003))
    table.insert(0, "count", np.arange(5003))
    for columns in (list(table), ["b"]):
        write_csv(table[columns], stream := io.StringIO(), separator=separator)
        exactly = dict.fromkeys("abcd", lambda cell: float(cell or "nan"))
        options = {"converters": exactly, "keep_default_na": False}
        back = pd.read_csv(io.StringIO(stream.getvalue()), sep=separator, **options)
        pd.testing.assert_frame_equal(back, table[columns], check_exact=True)


def test_standard_output_is_utf_8_with_plain_line_ends_as_on_windows(monkeypatch):
    stream = io.TextIOWrapper(written := io.BytesIO(), "cp1252", newline="\r\n")
    monkeypatch.setattr("sys.stdout", stream)
    print("first", end=" ")
    with table_writer(None) as append:
        append(pd.DataFrame({"Größe": ["Łukasz.txt"]}))
    assert written.getvalue() == b"first Gr\xc3\xb6\xc3\x9fe\n\xc5\x81ukasz.txt\n"
    assert (stream.encoding, stream.closed) == ("cp1252", False)


def test_standard_output_may_take_only_text(monkeypatch):
    monkeypatch.setattr("sys.stdout", stream := io.StringIO())
    with table_writer(None) as append:
        append(pd.DataFrame({"file": ["Łukasz.txt"]}))
    assert stream.getvalue() == "file\nŁukasz.txt\n"
