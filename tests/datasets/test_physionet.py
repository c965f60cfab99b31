import hashlib
import os
import socket
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pytest
import wfdb

from poincare_hrv.core.notes import worded
from poincare_hrv.datasets import load_physionet
from poincare_hrv.datasets import physionet as loader

BEATS = [100, 300, 450, 700, 900]


def write_record(folder, name, extension="atr", *, line="", comments=(), samples=BEATS):
    folder.mkdir(parents=True, exist_ok=True)
    header = [f"{name} 0 250 0 {line}".strip(), *(f"# {comment}" for comment in comments)]
    (folder / f"{name}.hea").write_text("\n".join(header) + "\n")
    wfdb.wrann(name, extension, np.array(samples), symbol=list("NNVNN"), write_dir=str(folder))


def files_in(folder):
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


@pytest.fixture(autouse=True)
def offline(tmp_path, monkeypatch):
    """No test reaches PhysioNet, the real data folder or the user's cache."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("POINCARE_HRV_MIRROR", f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("POINCARE_HRV_CACHE", str(tmp_path / "cache"))
        monkeypatch.delenv("POINCARE_HRV_DATA", raising=False)
        monkeypatch.setattr("pooch.core.time", SimpleNamespace(sleep=lambda seconds: None))
        yield


@pytest.fixture
def home(tmp_path):
    return tmp_path / "data"


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        name = self.path.split("/1.0.0/")[-1]
        self.server.requests.append(name)
        fault = (self.server.faults.get(name) or [None]).pop(0)
        if fault is None:
            return super().do_GET()
        self.send_response(503 if fault == "busy" else 200)
        self.send_header("Content-Length", "1000" if fault == "cut" else "6")
        self.end_headers()
        self.wfile.write(b"<html>")

    def log_message(self, *args):
        pass


@pytest.fixture
def server(tmp_path, offline, monkeypatch):
    """A stand-in for PhysioNet on loopback, with mitdb and crisdb laid out as they are there."""
    root = tmp_path / "server"
    for database, entries in {"mitdb": ["100", "101"], "crisdb": ["e/e001a", "f/f002b"]}.items():
        folder = root / database / "1.0.0"
        for entry in entries:
            write_record((folder / entry).parent, (folder / entry).name)
            (folder / f"{entry}.dat").write_bytes(b"signal")
        (folder / "RECORDS").write_text("\n".join(entries) + "\n")
        sums = [
            f"{hashlib.sha256((folder / name).read_bytes()).hexdigest()} {name}\n"
            for name in files_in(folder)
        ]
        (folder / "SHA256SUMS.txt").write_text("".join(sums))
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=root)) as httpd:
        httpd.requests, httpd.faults = [], {}
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("POINCARE_HRV_MIRROR", f"http://127.0.0.1:{httpd.server_port}/")
        yield httpd
        httpd.shutdown()


def test_a_local_folder_is_read_without_records_file_or_network(home, monkeypatch):
    write_record(home / "svdb", "800")
    monkeypatch.setenv("POINCARE_HRV_DATA", str(home))
    (recording,) = load_physionet("svdb")
    assert recording.name == "800"
    assert recording.rr.tolist() == [800, 600, 1000, 800]
    assert recording.flags.tolist() == [0, 1, 1, 0]
    assert files_in(home) == ["svdb/800.atr", "svdb/800.hea"]


def test_a_wget_mirror_is_read_in_place(home):
    write_record(home / "crisdb" / "1.0.0" / "e", "e001a")
    assert [each.name for each in load_physionet("crisdb", home)] == ["e001a"]


def test_records_may_point_to_subfolders_with_lists_of_their_own(home):
    write_record(home / "crisdb" / "m", "m001a")
    (home / "crisdb" / "RECORDS").write_text("m/\n")
    (home / "crisdb" / "m" / "RECORDS").write_text("m001a\n")
    assert [each.name for each in load_physionet("crisdb", home)] == ["m001a"]


@pytest.mark.parametrize(
    ("record", "comments", "expected"),
    [
        ("fantasia/f1y01.ecg", ["Age: 23 Sex: F"], {"age": 23, "sex": "F", "age_group": "young"}),
        ("nsr2db/nsr001.ecg", ["Age: 30.5 Sex: M"], {"age": 30.5, "subject": "nsr2db/nsr001"}),
        ("nsrdb/16000.atr", ["41 F"], {"age": 41, "sex": "F"}),
        (
            "chfdb/chf01.ecg",
            ["Age: ?  Sex: ?  NYHA class: III-IV"],
            {"age": None, "sex": None, "nyha": "III-IV"},
        ),
        (
            "mitdb/202.atr",
            ["-1 M 1 2 x1", "Aspirin"],
            {"age": None, "sex": "M", "subject": "mitdb/201", "medication": "Aspirin"},
        ),
        (
            "crisdb/f001b.atr",
            ["<age-range>: 50-54, <sex>: Female"],
            {"subject": "crisdb/f001", "sex": "F", "age_range": "50-54", "phase": "therapy"},
        ),
        ("ltafdb/00.atr", [], {"age": None, "sex": None, "start_clock": "07:05:00", "fs": 250}),
    ],
)
def test_each_style_of_header_is_understood(home, record, comments, expected):
    path = home / record
    write_record(path.parent, path.stem, path.suffix[1:], line="7:05:00", comments=comments)
    meta = load_physionet(path.parent.name, home)[0].meta
    assert {key: meta[key] for key in expected} == expected


def test_afdb_takes_its_rhythms_from_a_second_file_and_keeps_them_in_the_cache(home):
    write_record(home / "afdb", "04000", "qrs")
    notes = {"symbol": ["+", "+"], "aux_note": ["(N", "(AFIB"], "write_dir": str(home / "afdb")}
    wfdb.wrann("04000", "atr", np.array([10, 500]), **notes)
    parsed, stored = (load_physionet("afdb", home)[0].meta for _ in range(2))
    assert [name for _, _, name in parsed["rhythms"]] == ["N", "AFIB"]
    assert stored == parsed


def test_a_dropout_is_a_gap_that_keeps_its_time(home):
    write_record(home / "nsrdb", "1", samples=[100, 300, 30_300, 31_050, 31_250])
    (recording,) = load_physionet("nsrdb", home)
    np.testing.assert_array_equal(recording.rr, [800, np.nan, 3000, 800])
    assert recording.flags.tolist() == [0, 0, 1, 0]
    assert recording.duration == pytest.approx(124.6)
    assert load_physionet("nsrdb", home, max_rr=None)[0].rr[1] == 120_000


def test_records_come_in_the_order_asked_for_and_an_unknown_one_is_named(home):
    for name in ("100", "101"):
        write_record(home / "mitdb", name)
    assert [r.name for r in load_physionet("mitdb", home, records=[101, "100"])] == ["101", "100"]
    with pytest.raises(ValueError, match=r"no record '999'.*'100', '101'"):
        load_physionet("mitdb", home, records="999")


def test_an_unknown_database_lists_the_known_ones():
    with pytest.raises(ValueError, match=r"'fantasia'.*got 'mit'"):
        load_physionet("mit")


@pytest.mark.parametrize("name", ["RECORDS", "100.hea"])
@pytest.mark.parametrize("text", ["", "<html>Sign in</html>"])
def test_a_damaged_list_or_header_is_named(home, name, text):
    write_record(home / "mitdb", "100")
    (home / "mitdb" / name).write_text(text)
    with pytest.raises(ValueError, match=name):
        load_physionet("mitdb", home)


class TestDownload:
    def test_only_headers_and_annotations_are_fetched_and_only_once(self, server, home, capfd):
        assert len(load_physionet("mitdb", home)) == len(load_physionet("mitdb", home)) == 2
        kept = ["100.atr", "100.hea", "101.atr", "101.hea", "RECORDS"]
        assert files_in(home / "mitdb") == kept
        assert sorted(server.requests) == [*kept, "SHA256SUMS.txt"]
        assert "Downloading file" not in capfd.readouterr().err

    def test_some_records_now_and_the_rest_later(self, server):
        load_physionet("mitdb", records="101")
        assert "100.atr" not in server.requests
        assert len(load_physionet("mitdb")) == 2
        assert server.requests.count("101.atr") == 1

    def test_crisdb_comes_from_subfolders(self, server, home):
        assert [each.name for each in load_physionet("crisdb", home)] == ["e001a", "f002b"]
        assert "f/f002b.atr" in files_in(home / "crisdb")

    def test_a_flat_partial_crisdb_stays_partial_and_is_completed(self, server, home):
        write_record(home / "crisdb", "e001a")
        (home / "crisdb" / "RECORDS").write_text("e001a\n")
        (home / "crisdb" / "e001a.atr").unlink()
        assert len(load_physionet("crisdb", home)) == 1
        assert server.requests == ["SHA256SUMS.txt", "e/e001a.atr"]

    def test_a_read_only_data_folder_sends_downloads_to_the_cache(
        self, server, home, tmp_path, monkeypatch
    ):
        home.mkdir()
        access = os.access  # not chmod, which does not bind root
        monkeypatch.setattr(os, "access", lambda path, mode: path != home and access(path, mode))
        assert len(load_physionet("mitdb", home)) == 2
        assert len(load_physionet("mitdb", home, download=False)) == 2
        assert files_in(home) == []
        assert "physionet/mitdb/100.atr" in files_in(tmp_path / "cache")

    @pytest.mark.parametrize("fault", ["busy", "cut", "wrong"])
    def test_a_passing_fault_is_retried(self, server, fault):
        server.faults["100.atr"] = [fault] * 2
        assert load_physionet("mitdb")[0].rr.tolist() == [800, 600, 1000, 800]

    @pytest.mark.parametrize(
        ("fault", "cause"), [("busy", "HTTP 503"), ("cut", "100.atr: "), ("wrong", "checksum")]
    )
    def test_a_lasting_fault_leaves_no_bad_file_and_the_next_call_resumes(
        self, server, home, fault, cause
    ):
        server.faults["100.atr"] = [fault] * 3
        with pytest.raises(OSError, match=cause):
            load_physionet("mitdb", home)
        assert set(files_in(home / "mitdb")) <= {"100.hea", "101.atr", "101.hea", "RECORDS"}
        assert len(load_physionet("mitdb", home)) == 2

    def test_a_login_page_in_place_of_the_checksums_is_not_kept(self, server, home):
        server.faults["SHA256SUMS.txt"] = ["wrong"]
        with pytest.raises(OSError, match="not a list of checksums"):
            load_physionet("mitdb", home)
        assert len(load_physionet("mitdb", home)) == 2

    def test_offline_the_error_says_what_to_put_where(self, home):
        with pytest.raises(OSError, match=r"RECORDS, \*\.hea, \*\.qrs, \*\.atr from") as caught:
            load_physionet("afdb", home)
        assert str(home / "afdb") in str(caught.value)
        assert "/afdb/1.0.0/" in str(caught.value)
        assert not home.exists()

    def test_it_can_be_switched_off(self, server):
        with pytest.raises(FileNotFoundError, match="switched off") as caught:
            load_physionet("mitdb", download=False)
        assert " in --data_home or " in worded(caught.value, lambda option: f"--{option.name}")
        assert server.requests == []


class TestCache:
    @pytest.fixture
    def parses(self, home, monkeypatch):
        """The calls of the parser so far, with one record on disk."""
        write_record(home / "svdb", "800")
        calls, parse = [], loader._parse
        monkeypatch.setattr(loader, "_parse", lambda *args: calls.append(args) or parse(*args))
        return calls

    def test_a_record_is_parsed_once(self, home, parses):
        first, second = (load_physionet("svdb", home)[0] for _ in range(2))
        assert len(parses) == 1
        np.testing.assert_equal(vars(first), vars(second))

    def test_a_changed_file_of_the_same_size_and_date_is_read_again(self, home, parses):
        load_physionet("svdb", home)
        before = (home / "svdb" / "800.atr").stat()
        write_record(home / "svdb", "800", samples=[50, *BEATS[1:]])
        os.utime(home / "svdb" / "800.atr", ns=(before.st_atime_ns, before.st_mtime_ns))
        assert load_physionet("svdb", home)[0].rr[0] == 1000

    def test_a_changed_parser_reads_again(self, home, parses, monkeypatch):
        load_physionet("svdb", home)
        monkeypatch.setattr(loader, "_parser_digest", lambda: "another")
        load_physionet("svdb", home)
        assert len(parses) == 2

    @pytest.mark.parametrize("length", [0, 3, 400])
    def test_a_corrupt_entry_is_replaced(self, home, parses, tmp_path, length):
        load_physionet("svdb", home)
        (entry,) = (tmp_path / "cache").rglob("*.npz")
        entry.write_bytes(entry.read_bytes()[:length])
        assert [load_physionet("svdb", home)[0].rr[0] for _ in range(2)] == [800, 800]
        assert len(parses) == 2

    def test_an_unwritable_cache_only_costs_time(self, home, parses, tmp_path):
        (tmp_path / "cache").write_text("a file where the folder should be")
        assert [load_physionet("svdb", home)[0].rr[0] for _ in range(2)] == [800, 800]
        assert len(parses) == 2


def test_real_mitdb_has_48_records_of_47_subjects(physionet):
    recordings = load_physionet("mitdb", physionet)
    assert (len(recordings), len({each.meta["subject"] for each in recordings})) == (48, 47)
    assert recordings[0].rr[0] == pytest.approx(293 / 360 * 1000)


def test_real_fantasia_has_20_young_and_20_old(physionet):
    people = [each.meta for each in load_physionet("fantasia", physionet)]
    assert sum(each["age_group"] == "young" and 21 <= each["age"] <= 34 for each in people) == 20
    assert sum(each["age_group"] == "old" and 68 <= each["age"] <= 85 for each in people) == 20
