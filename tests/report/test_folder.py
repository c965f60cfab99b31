import errno
from pathlib import Path

import pytest

from poincare_hrv.io.output import RECORD
from poincare_hrv.report.folder import check_folder, staged_folder


def write(folder, files, job="compare", then=None):
    with staged_folder(folder, job) as staging:
        for name, text in files.items():
            staging.write_text(name, text)
        if then:
            raise then


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != RECORD)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_a_second_run_removes_its_stale_files_and_no_others(tmp_path):
    write(tmp_path, {"a.csv": "1", "figures/x.svg": "1", "figures/y.svg": "1", "old/z": "1"})
    (tmp_path / "figures/mine.svg").write_text("mine")
    (tmp_path / "figures/y.svg").write_text("edited")
    write(tmp_path, {"a.csv": "2"})
    assert contents(tmp_path) == {
        "a.csv": "2",
        "figures/mine.svg": "mine",
        "figures/y.svg": "edited",
    }
    assert not (tmp_path / "old").exists()


def test_a_full_disk_names_the_file_and_changes_nothing(tmp_path):
    write(tmp_path, {"a.csv": "1"})
    full = OSError(errno.ENOSPC, "No space left on device")
    for folder in (tmp_path, tmp_path / "new/er"):
        with pytest.raises(OSError, match="No space") as caught:
            write(folder, {"a.csv": "2", "figures/x.svg": "2"}, then=full)
        assert caught.value.filename == str(folder / "figures/x.svg")
    assert contents(tmp_path) == {"a.csv": "1"}
    assert {path.name for path in tmp_path.iterdir()} == {"a.csv", RECORD}


def test_an_interruption_while_moving_still_moves_everything(tmp_path, monkeypatch):
    write(tmp_path, {"a": "1", "b": "1"})
    replace = Path.replace

    def move_one_then_interrupt(source, target):
        monkeypatch.undo()
        replace(source, target)
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", move_one_then_interrupt)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, {"a": "2", "b": "2"})
    assert contents(tmp_path) == {"a": "2", "b": "2"}


def test_a_file_in_the_way_stops_the_run_before_anything_moves(tmp_path):
    (tmp_path / "figures").write_text("mine")
    with pytest.raises(ValueError, match="in the way"):
        write(tmp_path, {"a": "1", "figures/x.svg": "1"})
    assert contents(tmp_path) == {"figures": "mine"}


@pytest.mark.parametrize("has_record", [True, False])
def test_one_job_does_not_replace_the_results_of_another(tmp_path, has_record):
    write(tmp_path, {"model.phrv": "1", "report.html": "1"}, job="study")
    if not has_record:
        (tmp_path / RECORD).unlink()
    check_folder(tmp_path, "study")
    with pytest.raises(ValueError, match="holds the results of `study`"):
        write(tmp_path, {"report.html": "2"})


def hold_open(monkeypatch, path):
    """As Windows does, refuse to replace, move or delete a file that Excel has open."""
    for method in (Path.replace, Path.rename, Path.unlink):

        def guarded(*paths, original=method, **options):
            if path in paths:
                raise PermissionError(errno.EACCES, "Access is denied", str(path))
            return original(*paths, **options)

        monkeypatch.setattr(Path, method.__name__, guarded)


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("locked", ["predictions.csv", "stale.csv", "report.html"])
def test_an_open_file_leaves_the_old_set_whole_and_the_new_one_beside_it(
    tmp_path, monkeypatch, locked, has_links
):
    folder = tmp_path / "results"
    old = dict.fromkeys(["a.csv", "predictions.csv", "report.html", "stale.csv", "was.csv"], "old")
    new = dict.fromkeys(["a.csv", "more.csv", "predictions.csv", "report.html"], "new")
    write(folder, old)
    record = (folder / RECORD).read_text()
    hold_open(monkeypatch, folder / locked)
    if not has_links:
        monkeypatch.setattr(Path, "hardlink_to", lambda *_: Path("no such file").stat())
    with pytest.raises(ValueError, match=f"{locked} cannot be replaced.*Excel") as caught:
        write(folder, new)
    assert (contents(folder), (folder / RECORD).read_text()) == (old, record)
    (spare,) = set(tmp_path.iterdir()) - {folder}
    assert contents(spare) == new
    assert str(spare) in str(caught.value)


def test_an_open_file_is_noticed_before_the_work(tmp_path, monkeypatch):
    write(tmp_path, {"predictions.csv": "1"})
    hold_open(monkeypatch, tmp_path / "predictions.csv")
    with pytest.raises(ValueError, match=r"predictions\.csv cannot be replaced"):
        check_folder(tmp_path, "compare")
