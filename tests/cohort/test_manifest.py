import pytest

from poincare_hrv import read_manifest


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    for name, first in (("a", 800), ("b", 700)):
        (tmp_path / "data" / f"{name}.txt").write_text(f"{first}\n810\n790\n805\n")
    return tmp_path


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("path,label,subject\ndata/a.txt,Jünger,007\ndata/b.txt,NA,7\n", "utf-8"),
        (
            "My study\r\n\r\nSubject;Note;LABEL;Path\r\n"
            "007;;Jünger;data\\a.txt\r\n7;x;NA;data\\b.txt\r\n",
            "utf-16",
        ),
        (
            '"label"\t"subject"\t"path"\n"Jünger"\t"007"\t"data/a.txt"\n\n NA \t7\tdata/b.txt',
            "cp1252",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not UTF-8")
def test_any_spelling_gives_the_same_recordings_and_text_stays_text(folder, text, encoding):
    (folder / "manifest.csv").write_bytes(text.encode(encoding))
    found = [
        (r.rr[0], r.meta["label"], r.meta["subject"])
        for r in read_manifest(folder / "manifest.csv")
    ]
    assert found == [(800, "Jünger", "007"), (700, "NA", "7")]


def test_without_subjects_each_file_is_one(folder):
    (folder / "manifest.csv").write_text("path,label\ndata/a.txt,x\ndata/b.txt,y\n")
    subjects = [each.meta["subject"] for each in read_manifest(folder / "manifest.csv")]
    assert subjects == ["data/a.txt", "data/b.txt"]


def test_every_bad_row_is_listed_with_its_line(folder):
    (folder / "manifest.csv").write_text("path,label\ndata/a.txt,\ndata/b.txt,y\ngone.txt,y\n")
    with pytest.raises(ValueError, match=r"(?s)line 2: the label is empty.*line 4: .*gone.txt"):
        read_manifest(folder / "manifest.csv")


def test_a_missing_column_is_named(folder):
    (folder / "manifest.csv").write_text("path,note\ndata/a.txt,x\n")
    with pytest.raises(ValueError, match="label"):
        read_manifest(folder / "manifest.csv")
