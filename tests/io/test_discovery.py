"""One rule says which files are recordings, and whatever it passes over is named."""

from pathlib import Path

import pytest

from poincare_hrv import RRFileError, RRFileWarning
from poincare_hrv.io.discovery import find_files, find_recordings
from tests.io.files import RR, read_all, table_of, zipped

pytestmark = pytest.mark.filterwarnings("error::poincare_hrv.RRFileWarning")

INTERVALS = table_of("", RR)
RECORDINGS = [
    "records_01.txt",
    "doi_rest.txt",
    "possums.txt",
    "annotators_2.csv",
    "a.dat",
    "HR.csv",
]
COMPANIONS = ["README.md", "readme_first.txt", "RECORDS", "SHA256SUMS.txt", "manifest.csv"]
COMPANIONS += ["b.hea", "b.dat", "plot.png"]
DOUBTFUL = ["records.csv", "Doi.txt", "manifest_01.txt", "copying_task.txt", "readme_01.txt"]
HIDDEN = [".DS_Store", ".git/config", "__MACOSX/._a.dat"]
EVERYTHING = RECORDINGS + COMPANIONS + DOUBTFUL + HIDDEN


def fill(folder, names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(INTERVALS)


def summary(notes):
    assert all(note.kind == "passed_over" for note in notes)
    assert all(note.values["count"] == len(note.names) for note in notes)
    return {note.severity: {Path(name).name for name in note.names} for note in notes}


@pytest.mark.parametrize("pattern", ["", "*", "**"])
def test_folders_and_globs(tmp_path, pattern):
    fill(tmp_path, EVERYTHING)
    files, notes = find_recordings([tmp_path / pattern])
    assert files == find_files([tmp_path / pattern]) == sorted(tmp_path / n for n in RECORDINGS)
    assert summary(notes) == {"info": set(COMPANIONS), "warning": set(DOUBTFUL)}


def test_archives():
    with pytest.warns(RRFileWarning, match="Skipped 5 files") as caught:
        found = read_all(zipped(dict.fromkeys([*EVERYTHING, "../up.txt"], INTERVALS)))
    assert len(caught) == 1
    assert {each.meta["member"] for each in found} == {*RECORDINGS, "../up.txt"}
    notes = found[0].meta["notes"] + found[0].meta["warnings"]
    assert summary(notes) == {"info": set(COMPANIONS), "warning": set(DOUBTFUL)}


def test_an_empatica_export_gives_no_warning():
    (found,) = read_all(zipped({"IBI.csv": INTERVALS, "HR.csv": "60", "info.txt": "E4"}))
    assert found.meta["warnings"] == []
    assert summary(found.meta["notes"]) == {"info": {"HR.csv", "info.txt"}}


def test_an_archive_of_companions_names_them():
    with pytest.raises(RRFileError, match=r"no file .* By name: records\.csv"):
        read_all(zipped({"records.csv": INTERVALS}))


def test_a_file_that_is_named_outright_is_not_passed_over(tmp_path):
    fill(tmp_path, ["a.txt", "records.csv"])
    both = [tmp_path / "a.txt", tmp_path / "records.csv"]
    assert find_recordings([tmp_path, both[1]]) == (both, [])
    assert find_recordings([tmp_path / "rec*"]) == (both[1:], [])


def test_the_other_files_of_a_wfdb_record_are_named(tmp_path):
    fill(tmp_path, ["7.hea", "7.dat", "7.atr", "8.edf"])
    files, notes = find_recordings([tmp_path], ecg=True)
    assert files == [tmp_path / "7.hea", tmp_path / "8.edf"]
    assert summary(notes) == {"info": {"7.dat", "7.atr"}}
