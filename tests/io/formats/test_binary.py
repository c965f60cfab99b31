"""WFDB annotations and FIT files, written here by wfdb and by hand."""

import struct

import numpy as np
import pandas as pd
import pytest
import wfdb
from fitdecode.utils import compute_crc
from numpy.testing import assert_allclose, assert_array_equal

from poincare_hrv import RRFileError, RRFileWarning, read_rr, read_wfdb
from tests.io.files import read


def fit_file(*messages):
    """Each message is a global number and its fields: (number, base type, packed bytes)."""
    body = b""
    for number, fields in messages:
        body += struct.pack("<BBBHB", 0x40, 0, 0, number, len(fields))
        body += b"".join(bytes([field, len(data), kind]) for field, kind, data in fields)
        body += b"\0" + b"".join(data for _, _, data in fields)
    content = struct.pack("<BBHI4s", 12, 16, 2000, len(body), b".FIT") + body
    return content + struct.pack("<H", compute_crc(content))


def hrv(*values):
    return 78, [(0, 0x84, struct.pack(f"<{len(values)}H", *values))]


def timer(second, running):
    stamp = struct.pack("<I", 900_000_000 + second)
    return 21, [(253, 0x86, stamp), (0, 0, b"\0"), (1, 0, b"\0" if running else b"\4")]


def session(seconds):
    return 18, [(7, 0x86, struct.pack("<I", seconds * 1000))]


def test_fit_padding_is_dropped_and_a_silent_pause_is_a_gap():
    messages = [hrv(800, 810, 65535), timer(2, False), timer(60, True), hrv(790), session(60)]
    recording = read(fit_file(*messages))
    assert_array_equal(recording.rr, [800, 810, np.nan, 790])
    assert recording.duration == pytest.approx(60.4)


def test_fit_warns_when_the_intervals_do_not_fill_the_session():
    with pytest.warns(RRFileWarning, match="add up to 2 s.*lasted 600 s"):
        read(fit_file(hrv(800, 810), session(600)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (fit_file(session(60)), "no RR intervals"),
        (fit_file(hrv(800, 810))[:-3], "truncated"),
        (fit_file(hrv(800, 810)).replace(struct.pack("<H", 810), b"\0\3"), "damaged"),
    ],
)
def test_fit_refusals(content, message):
    with pytest.raises(RRFileError, match=message):
        read(content)


def stamp(second):
    return 253, 0x86, struct.pack("<I", 900_000_000 + second)


def test_fit_hr_messages_hold_twelve_bits_of_each_beat_after_an_anchor():
    def anchor(ticks):
        return 132, [stamp(ticks // 1024), (9, 0x86, struct.pack("<I", ticks))]

    def beats(*ticks):
        bits = sum(tick % 4096 << 12 * place for place, tick in enumerate(ticks))
        return 132, [(10, 0x0D, bits.to_bytes(len(ticks) * 3 // 2, "little"))]

    first, second = np.cumsum([70_000, 832, 768, 1024, 896]), np.cumsum([99_000, 512, 640])
    parts = [(anchor(int(each[0])), beats(*each[1:].tolist())) for each in (first, second)]
    recording = read(fit_file(*parts[0], *parts[1]))
    assert_array_equal(recording.rr, [812.5, 750, 1000, 875, np.nan, 500, 625])
    assert recording.duration == pytest.approx((second[-1] - first[0]) / 1024)


def test_fit_raw_bbi_has_a_bit_for_quality_and_one_for_a_gap():
    sure, gap = 1 << 14, 1 << 15
    words = struct.pack("<6H", sure | 800, 500, gap | 9000, sure | 810, sure | 790, 65535)
    recording = read(fit_file((372, [stamp(0), (1, 0x84, words)])))
    assert_array_equal(recording.rr, [800, 500, np.nan, 810, 790])
    assert (recording.flags.tolist(), recording.duration) == ([0, 4, 0, 0, 0], pytest.approx(11.9))


def test_fit_beat_intervals_have_gaps_by_their_stamps_and_a_local_start():
    def intervals(second, *values):
        return 290, [stamp(second), (1, 0x84, struct.pack(f"<{len(values)}H", *values))]

    activity = 34, [stamp(99), (5, 0x86, struct.pack("<I", 900_000_099 + 7200))]
    recording = read(
        fit_file(intervals(0, 990, 1010), intervals(2, 980), intervals(60, 970), activity)
    )
    assert_array_equal(recording.rr, [990, 1010, 980, np.nan, 970])
    assert recording.meta["start_clock"] == "18:00:00"  # 900,000,000 s are 10,416 days and 16 h


def annotated(folder, samples, symbols, **fields):
    wfdb.wrann("a", "atr", np.array(samples), [*symbols], write_dir=str(folder), **fields)
    if not (folder / "a.hea").exists():
        (folder / "a.hea").write_text("a 0 250\n")
    return folder / "a.atr"


def test_ventricular_flutter_is_a_gap(tmp_path):
    recording = read_rr(annotated(tmp_path, [0, 200, 300, 350, 420, 500, 900, 1100], "NN[!!]NN"))
    assert_array_equal(recording.rr, [800, np.nan, 800])


@pytest.mark.parametrize(
    ("mark", "rr", "flags"),
    [(750, [800, 800, 600, 1000, 800], [0, 0, 3, 3, 0]), (630, [800] * 4, [0] * 4)],
    ids=["in the place of a beat", "between two beats"],
)
@pytest.mark.skipif(wfdb.__version__ < "4.2", reason="it cannot write custom labels")
def test_a_custom_label_is_a_beat_where_one_is_missing(tmp_path, mark, rr, flags):
    labels = pd.DataFrame({"label_store": [42], "symbol": ["z"], "description": ["mine"]})
    later = [1000, 1200] if mark == 750 else [800, 1000]
    path = annotated(tmp_path, [200, 400, 600, mark, *later], "NNNzNN", custom_labels=labels)
    with pytest.warns(RRFileWarning, match="own label 'z'"):
        recording = read_rr(path)
    assert (recording.rr.tolist(), recording.flags.tolist()) == (rr, flags)


@pytest.mark.parametrize("delay", [0, 3, 70])
def test_beats_marked_on_two_channels_count_once(tmp_path, delay):
    beats = np.cumsum([100, 200, 210, 190, 205, 195])
    samples = np.column_stack([beats, beats + delay]).ravel()
    with pytest.warns(RRFileWarning, match="channel 0 are used"):
        recording = read_rr(annotated(tmp_path, samples, "N" * 12, chan=np.tile([0, 1], 6)))
    assert recording.rr.tolist() == [800, 840, 760, 820, 780]


@pytest.mark.filterwarnings("error::poincare_hrv.RRFileWarning")
def test_one_series_may_change_its_channel(tmp_path):
    channels = np.array([0, 0, 0, 1, 0, 1, 1, 0, 0, 1])
    path = annotated(tmp_path, np.arange(1, 11) * 200, "N" * 10, chan=channels)
    assert read_rr(path).rr.tolist() == [800] * 9


def test_af_is_called_afib_and_the_header_gives_the_start(tmp_path):
    path = annotated(tmp_path, [5, 100, 300, 450], "+NNN", aux_note=["(AF", "", "", ""])
    path.with_suffix(".hea").write_text("a 0 250 0 9:05:00 01/02/2003\n")
    meta = read_rr(path).meta
    assert (meta["rhythms"], meta["start_clock"]) == ([(0, 2, "AFIB")], "09:05:00")


@pytest.fixture
def annotations(tmp_path):
    samples = np.array([10, 100, 300, 350, 420, 700, 5000, 5200])
    notes = ["(N", *[""] * 7]
    wfdb.wrann("a", "atr", samples, [*"+NN~VNNN"], aux_note=notes, write_dir=str(tmp_path))
    return tmp_path / "a.atr"


def test_annotations_give_beats_only_with_flags(annotations):
    annotations.with_suffix(".hea").write_text("a 0 250\n")
    recording = read_rr(annotations)
    assert_allclose(recording.rr, [800, 480, 1120, 17200, 800])
    assert recording.flags.tolist() == [0, 1, 1, 0, 0]


def test_an_unknown_code_is_no_beat():
    words = [1 << 10 | 100, 45 << 10 | 50, *[1 << 10 | 150] * 3, 0]
    with pytest.warns(RRFileWarning, match="unknown code 45"):
        assert read(struct.pack("<6H", *words), fs=250).rr.tolist() == [800, 600, 600]


def test_annotations_need_a_sampling_rate(annotations):
    with pytest.raises(RRFileError, match=r"a\.atr: .*no sampling rate.*fs="):
        read_rr(annotations)
    assert read_rr(annotations, fs=500).rr[0] == 400


def test_a_given_rate_overrules_the_header_with_a_warning(annotations):
    annotations.with_suffix(".hea").write_text("a 0 250\n")
    with pytest.warns(RRFileWarning, match="header says 250 Hz, but the given 500 Hz is used"):
        assert read_wfdb(annotations, fs=500).rr[0] == 400
    assert read_wfdb(annotations, fs=250).meta["warnings"] == []


def test_truncated_annotations_are_refused(annotations):
    with pytest.raises(RRFileError, match="truncated"):
        read(annotations.read_bytes()[:-4], fs=250)
