"""Each refusal names the file, the cause and the cure, and nothing else is ever raised."""

import contextlib
import gzip
import io
import zipfile

import neurokit2
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from poincare_hrv import RRFileError, read_rr
from poincare_hrv.io import files
from tests.io.files import RR, lines_of, read
from tests.io.formats.test_binary import fit_file, hrv
from tests.io.table.test_spellings import SPELLINGS


def workbook_bytes(**cells):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for place, value in {"A1": "RR", "A2": 800, "A3": 790, "A4": 810, **cells}.items():
        book.active[place] = value
    book.save(stream)
    return stream.getvalue()


REFUSED = {
    "empty": ("", "empty"),
    "blank": ("\n \n# nothing\n", "nothing but"),
    "header only": ("time,rr\n", "header but no data"),
    "Empatica without beats": ("1600000000.0, IBI\n", "header but no data"),
    "Empatica, emptied": ("1600000000.0, IBI\n1.5,\n2.3,\n3.2,\n", "holds no numbers"),
    "Empatica's skin conductance": ("1600000000.0\n4.0\n0.31\n0.32\n0.31\n", "IBI.csv"),
    "accelerometer": (lines_of(lambda rr, end: f"0:{end / 50_000:06.3f};{rr}"), "sampled signal"),
    "prose": ("Dear all,\nthe files follow.\n", "not a known format"),
    "JSON": ('{"rr": [800, 810], "unit": "ms"}', "not a known format"),
    "picture": (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "no known format"),
    "WFDB header": ("100 1 360 650000\n100.dat 212 200 11 1024\n# 69 M\n", "WFDB header"),
    "WFDB header, no signals": ("nsr001 0 128 0\n# Age: 64\n", "WFDB header"),
    "bpm": (lines_of(lambda rr, end: 60000 // rr), "heart rate.*unit='ms'"),
    "bpm by name": (lines_of(lambda rr, end: f"{end},{60000 // rr}", "time,HR"), "heart rate"),
    "bpm with a clock": (lines_of(lambda rr, end: f"{end / 1000},{60000 / rr}"), "heart rate"),
    "Polar bpm": ("[Params]\nInterval=5\n[HRData]\n70\n", "line 2: .*heart rate"),
    "wrong unit": (lines_of(lambda rr, end: rr, "RR [s]"), "labelled as s.*unit="),
    "mixed units": ("800\n810\n790\n0.8\n0.81\n", "line 4: .*mixes units"),
    "samples or ms": (lines_of(lambda rr, end: end), "fs=.*unit='ms'"),
    "two series": (lines_of(lambda rr, end: f"{rr};{rr + 9}", "RR 1;RR 2"), "'RR 2'.*column="),
    "two subjects": ("id,rr\na,800\na,790\nb,600\nb,590\n", "read_recordings"),
    "row numbers": ("\n".join(map(str, range(50))), "row number"),
    "resampled": ("t,rr\n" + "".join(f"{i / 4},{rr}\n" for i, rr in enumerate(RR)), "resampled"),
    "newest first": (lines_of(lambda rr, end: f"{end},{rr}", "time,rr", np.s_[::-1]), "Sort"),
    "only zeros": ("rr\n0\n0\n0\n", "no usable interval"),
    "cut workbook": (workbook_bytes()[:-40], "truncated"),
    "far-off cell": (workbook_bytes(XFD1048576=1), "over the limit"),
    "cut gzip": (gzip.compress(b"800\n" * 99)[:-6], "truncated"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED.keys())
def test_refusal(content, message):
    with pytest.raises(RRFileError, match=rf"sample\.txt.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("bpm", {"unit": "ms"}, 60000 // RR),
        ("bpm", {"fs": 128}, 60000 // RR * 7.8125),
        ("wrong unit", {"unit": "ms"}, RR),
        ("samples or ms", {"unit": "ms"}, RR[1:]),
        ("samples or ms", {"fs": 500}, 2 * RR[1:]),
        ("two series", {"column": "rr 2"}, RR + 9),
        ("two series", {"column": 0}, RR),
    ],
)
def test_the_named_option_is_the_cure(name, options, expected):
    assert_allclose(read(REFUSED[name][0], **options).rr, expected)


@pytest.mark.parametrize("fs", [128, 500])
@pytest.mark.parametrize(("offset", "gain"), [(0, 1), (1024, 200), (1, 0.3)])
@pytest.mark.parametrize("kind", ["ecg", "ppg"])
def test_a_simulated_wave_is_refused_in_any_unit(kind, offset, gain, fs):
    simulate = getattr(neurokit2, f"{kind}_simulate")
    wave = offset + gain * simulate(duration=12, sampling_rate=fs, random_state=0)
    with pytest.raises(RRFileError, match=r"ECG or a? ?PPG"):
        read("\n".join(f"{value:.4f}" for value in wave))


def test_the_size_limit_holds_for_what_is_packed_too(monkeypatch):
    monkeypatch.setattr(files, "SIZE_LIMIT", 50_000)
    packed = io.BytesIO(workbook_bytes())
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", " " * 60_000)
    for content in (b"800\n" * 15_000, gzip.compress(b"800\n" * 15_000), packed.getvalue()):
        with pytest.raises(RRFileError, match="over the limit"):
            read(content)


def test_a_missing_file_and_a_wrong_option(tmp_path):
    with pytest.raises(RRFileError, match="no such file"):
        read_rr(tmp_path / "gone.txt")
    with pytest.raises(ValueError, match="unit must be one of 'ms'"):
        read("800\n", unit="bpm")


SOUND = [text[:700].encode() for text in SPELLINGS.values()]
SOUND += [workbook_bytes(), fit_file(hrv(800, 810)), b"\xc8\x04" * 30 + b"\0\0"]
PIECES = [
    *(bytes([byte]) for byte in b'\n\0\xff",;.:- \t#e['),
    b"1e308",
    b"9" * 400,
    b"NA",
    b"\n\n",
]


@settings(max_examples=600)
@given(
    content=st.sampled_from(SOUND),
    edits=st.lists(
        st.tuples(
            st.floats(0, 1),
            st.sampled_from([0, 1, 5, 50, 5000]),
            st.sampled_from(PIECES) | st.binary(max_size=4),
        ),
        max_size=5,
    ),
)
@pytest.mark.filterwarnings("ignore::poincare_hrv.RRFileWarning")
def test_mangled_input_is_read_or_refused(content, edits):
    for place, cut, piece in edits:
        at = int(place * len(content))
        content = content[:at] + piece + content[at + cut :]
    with contextlib.suppress(RRFileError):
        rr = read(content).rr
        assert np.nanmin(rr) > 0
        assert not np.isnan(rr[[0, -1]]).any()
