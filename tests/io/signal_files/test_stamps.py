"""Lost samples must be told from a poor clock, and both from uneven sampling."""

import re

import numpy as np
import pytest

from poincare_hrv import RRFileError, read_rr
from poincare_hrv.io.signal_files.stamps import read_clock
from poincare_hrv.io.text.rates import stated_rate
from tests.io.signal_files.test_signal_files import (
    BEATS,
    ECG,
    FS,
    ROWS,
    TIME,
    opensignals,
    read,
    saved,
    table,
)
from tests.io.signal_files.waveforms import PULSE, beat_times, errors, simulated_ecg

pytestmark = pytest.mark.filterwarnings("ignore::poincare_hrv.RRFileWarning")

PACKET = ROWS // 73
DELAYS = np.random.default_rng(0).uniform(0, 0.06, len(ROWS))
POOR_CLOCKS = {
    "jittered packets": TIME + DELAYS[PACKET],
    "arrival": (PACKET + 1) * 73 / FS + DELAYS[PACKET] + ROWS % 73 * 5e-5,
    "arrival in whole ms": ((PACKET + 1) * 73 / FS + DELAYS[PACKET] + ROWS % 73 * 5e-5).round(3),
    "one stamp a packet": (PACKET + 1) * 73 / FS + 3 * DELAYS[PACKET],
    "each sample late": TIME + DELAYS / 10,
}


def kinds(recording):
    return [note.kind for note in recording.meta["warnings"]]


@pytest.mark.parametrize("kind", POOR_CLOCKS)
def test_a_poor_clock_loses_nothing(tmp_path, kind):
    path = saved(tmp_path, table({"time": POOR_CLOCKS[kind], "ecg": ECG}))
    np.testing.assert_allclose(read_rr(path, ecg=True).rr, 1000 * np.diff(BEATS), atol=1.5)
    assert read(path, fs=FS).meta["fs"] == FS


@pytest.mark.parametrize("kind", POOR_CLOCKS)
def test_lost_packets_show_in_a_poor_clock(tmp_path, kind):
    there = (PACKET < 60) | (PACKET > 62)
    path = saved(tmp_path, table({"time": POOR_CLOCKS[kind][there], "ecg": ECG[there]}))
    recording = read_rr(path, ecg=True)
    ((start, stop, _),) = recording.meta["ecg"]["gaps"]
    assert start < 60 * 73 / FS < 63 * 73 / FS < stop
    kept = np.isfinite(recording.rr)
    nearest = np.abs(recording.time[kept, None] - BEATS[1:]).argmin(axis=1)
    np.testing.assert_allclose(recording.rr[kept], 1000 * np.diff(BEATS)[nearest], atol=2)


@pytest.mark.parametrize("fs", [976.5625, 999.0])
def test_whole_milliseconds_are_no_breaks(tmp_path, fs):
    signal = simulated_ecg(BEATS, 30, fs)
    stamps = (1000 * np.arange(len(signal)) / fs).astype(int)
    path = saved(tmp_path, table({"time_ms": stamps, "ecg": signal}))
    np.testing.assert_allclose(read_rr(path, ecg=True).rr, 1000 * np.diff(BEATS), atol=1.5)


@pytest.mark.parametrize(
    "steps",
    [
        np.random.default_rng(0).integers(4, 10, 4500),
        np.random.default_rng(0).integers(3, 6, 7400),
        np.repeat([3, 4], [5000, 3700]),
    ],
    ids=["very uneven", "a little", "the rate changes"],
)
def test_uneven_samples_are_resampled(tmp_path, steps):
    stamps = np.cumsum(np.append(0, steps))
    signal = simulated_ecg(BEATS, 31, 1000)[stamps]
    recording = read_rr(saved(tmp_path, table({"time_ms": stamps, "ecg": signal})), ecg=True)
    assert kinds(recording) == ["resampled"]
    assert errors(recording, BEATS).max() < 2
    assert len(recording) >= len(BEATS) - 2


def test_a_cameras_uneven_frames_with_a_hole(tmp_path):
    stamps = np.cumsum(np.append(0, np.random.default_rng(0).integers(25, 45, 1700)))
    stamps, beats = np.delete(stamps, np.arange(800, 830)), beat_times(61)
    red = 240 - 5 * simulated_ecg(beats, 61, 1000, PULSE, noise=0.002)[stamps]
    path = saved(tmp_path, table({"time": stamps, "R": red, "G": 0 * red}))
    recording = read_rr(path, ppg=True)
    assert "missing samples" in [cause for *_, cause in recording.meta["ppg"]["gaps"]]
    assert recording.meta["ppg"]["lost"] < 0.1
    assert errors(recording, beats).max() < 6


def test_useless_stamps_are_refused_unless_the_rate_is_given(tmp_path):
    stamps = np.where(ROWS < 6000, TIME, 6000 / FS + 1.2 * (TIME - 6000 / FS))[ROWS // 4 * 4]
    path = saved(tmp_path, table({"time": stamps, "ecg": ECG}))
    with pytest.raises(RRFileError, match=r"only the clock is wrong, give fs="):
        read(path)
    assert kinds(read(path, fs=FS)) == ["stamps_ignored"]


def test_rows_lost_across_a_counters_overflow_are_a_gap(tmp_path):
    rows = np.delete(ROWS, 4007 + np.arange(8))  # the counter goes from 7 to 0
    recording = read_rr(saved(tmp_path, opensignals(rows)), ecg=True)
    assert np.isnan(recording.rr).sum() == 1
    assert errors(recording, BEATS).max() < 1


def test_minutes_under_a_plain_name_go_by_the_known_rate(tmp_path):
    read(saved(tmp_path, table({"time": TIME / 60, "ecg": ECG})), fs=FS)


@pytest.mark.parametrize(
    ("header", "rate"),
    [
        ("Fs:                     1000", 1000),
        ("Sampling rate: 1,000 Hz", 1000),
        ("sample_rate = 2.5e2", 250),
        ("Sampling frequency (kHz): 2", 2000),
        ('Messrate,"512,000 Hz"', 512),
        ("Örnekleme hızı,512 Hz\nBirim,µV", 512),
        ("샘플률,512헤르츠", 512),
        ("Interval=\t0,004 s", 250),
        ("Sampling interval: 2 ms", 500),
        ("0.5 msec/sample", 2000),
        ("Sampling period (ms): 4", 250),
        ("Sampling rate: 1 000 Hz", 1000),
        ("Notch: 50 Hz\nRate: 250 Hz", 250),
        ("Original sampling rate: 500\nSampling rate: 250", 250),
        ("Sampling rate: 500\nSampling rate: 250", None),
        ("Sampling rate: 500 Hz\nDownsample factor: 2", None),
        ("Sampling rate: 250 Hz\nDownsampling: none", 250),
        ("Sampling rate: 500 Hz\nResampled to 250 Hz", None),
        ("ACC fs: 200, ECG fs: 250", 250),
        ("Sampling rate (ECG): 250 Hz", 250),
        ("Sampling rate: 200 Hz (accelerometer)", None),
        ("PPG sampling rate: 200 Hz", None),
        ("Sampling rate: up to 300 Hz", None),
        ("Device: MAX30003, sampling rate: 250 Hz, units: mV", 250),
        ("Sampling rate: 250 Hz (max 500 Hz)", 250),
        ("EMG sampling rate: 200 Hz", None),
        ("ADC: 24 bit, FS = 400 mV", None),
        ("Sampling rate (ACC/ECG): 200/250 Hz", None),
        ("Sampling rate: 15000 samples/min", None),
        ("Low-pass,150 Hz\nUnit,µV", None),
        ("time,fs,ecg1", None),
        ("Channels: EMG, ECG\nSampling rates: 1000, 500", None),
        ("Sample rate\t1000\t500", None),
        ("Sample rate,250,500", None),
        ("Sample rate,250,,", 250),
        ("Sampling rate: 250 Hz, 2 channels", 250),
        ("Base sample rate: 1000 Hz\nECG divider: 2", None),
        ("Interval=238", None),
    ],
)
def test_the_rate_that_a_header_states(header, rate):
    assert stated_rate(header.split("\n"), re.compile("ecg")) == rate


def test_sample_numbers_go_by_the_stated_rate(tmp_path):
    peaks = (BEATS * 500).astype(int)
    path = saved(tmp_path, "Subject:   x\nFs:        500\n\n" + "\n".join(map(str, peaks)))
    assert read_rr(path).rr.tolist() == (2 * np.diff(peaks)).tolist()
    assert kinds(read_rr(path)) == ["rate_from_header"]
    assert read_rr(path, unit="ms").rr.tolist() == np.diff(peaks).tolist()


def test_of_two_rates_the_signals_own_counts(tmp_path):
    header = f"ACC sampling rate: 100 Hz\nECG sampling rate: {FS} Hz\n"
    read(saved(tmp_path, header + table({"a": ECG}, header=False)))


def test_losses_that_coarse_stamps_hide_are_warned_of(tmp_path):
    for lost, notes in (0, []), (36, ["poor_clock"]):
        rows = np.delete(ROWS, 4000 + np.arange(lost))
        path = saved(tmp_path, table({"time [s]": TIME[rows].astype(int), "ecg": ECG[rows]}))
        assert kinds(read_rr(path, ecg=True)) == notes


def test_a_pulse_wave_at_20_hz_is_not_taken_for_one_at_20_khz(tmp_path):
    wave = simulated_ecg(BEATS, 30, 20, PULSE, noise=0.002)
    path = saved(tmp_path, table({"time": np.arange(600) / 20, "ppg": wave}))
    assert read_rr(path, ppg=True).meta["fs"] == pytest.approx(20)


def test_a_loss_between_two_stalls_is_put_in_its_place(tmp_path):
    stamps = np.where(TIME % 3 > 2.7, np.ceil(TIME / 3) * 3, TIME)
    there = (TIME < 13.2) | (TIME > 13.4)
    recording = read_rr(
        saved(tmp_path, table({"time": stamps[there], "ecg": ECG[there]})), ecg=True
    )
    ((start, stop, _),) = recording.meta["ecg"]["gaps"]
    assert start < 13.2 < 13.4 < stop
    assert errors(recording, BEATS).max() < 2


def test_a_stamp_on_only_the_first_row_of_each_packet(tmp_path):
    rows = np.delete(ROWS, 4000 + np.arange(120))
    stamps = np.where(rows % 40 == 0, TIME[rows], np.nan)
    recording = read_rr(saved(tmp_path, table({"time": stamps, "ecg": ECG[rows]})), ecg=True)
    assert np.isnan(recording.rr).sum() == 1
    assert errors(recording, BEATS).max() < 1


@pytest.mark.parametrize(("every", "lost"), [(2 * FS, 44), (50, 5)])
def test_too_many_losses_are_named_as_the_cause(tmp_path, every, lost):
    there = ROWS % every >= lost
    path = saved(tmp_path, table({"time": TIME[there], "ecg": ECG[there]}))
    with pytest.raises(RRFileError, match=r"no heartbeat.*(a break|missing samples)"):
        read_rr(path, ecg=True)


@pytest.mark.parametrize("haste", [0, 0.1, 0.5])
@pytest.mark.parametrize("jitter", [0, 0.05])
def test_a_stall_whose_rows_catch_up_is_no_loss(tmp_path, haste, jitter):
    stamps = TIME + jitter * DELAYS[ROWS // 10]
    stamps = np.where(TIME > 12, np.maximum(stamps, 14 + haste * (TIME - 12)), stamps)
    read(saved(tmp_path, table({"time": stamps, "ecg": ECG})))


def test_a_tenth_of_the_packets_lost_does_not_change_the_rate(tmp_path):
    there = (np.random.default_rng(0).random(len(ROWS))[ROWS // 40] > 0.3) | (TIME > 15)
    path = saved(tmp_path, table({"time": TIME[ROWS // 40 * 40][there], "ecg": ECG[there]}))
    recording = read_rr(path, ecg=True)
    assert recording.meta["fs"] == pytest.approx(FS)
    assert errors(recording, BEATS).max() < 1


@pytest.mark.parametrize(
    "header",
    [
        "Force plate sampling rate: 400 Hz",
        "Sampling rate: 400 Hz (force plate)",
        f"Sampling rate: 400 Hz -> {FS} Hz",
        "Sampling rate: 400-1000 Hz",
        f"Sampling rate: 400 Hz\nExport rate: {FS} Hz",
        "Sampling rate: 400 Hz for motion sensor",
        "[Accelerometer]\nSampling rate: 400 Hz\n[ECG]\nGain: 200",
        f"ECG sampling rate: 400 Hz\nExport sampling rate: {FS} Hz",
    ],
)
def test_the_rate_of_an_unknown_signal_is_doubted_and_yields_to_the_one_given(tmp_path, header):
    path = saved(tmp_path, f"{header}\n" + table({"ecg": ECG}))
    assert kinds(read_rr(path, ecg=True)) == ["doubtful_rate"]
    assert kinds(read(path, fs=FS)) == []


@pytest.mark.parametrize(
    "header",
    [
        f"Device sampling rate: {FS} Hz",
        f"Lead II sampling rate: {FS} Hz\nFilter: 0.5-40 Hz",
        f"Recorded with a sampling rate of {FS} Hz",
        f"[Settings]\nSampling rate: {FS} samples per second, gain 200",
        f"Sampling rate: {FS} Hz Gain: 200",
        f"ACC sampling rate: 50 Hz\nECG sampling rate: {FS} Hz",
    ],
)
def test_a_plain_rate_is_not_doubted(tmp_path, header):
    assert kinds(read(saved(tmp_path, f"{header}\n" + table({"ecg": ECG})))) == []


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("packet", [10, 73])
def test_jittered_packets_keep_their_rate_when_a_third_is_lost(packet, seed):
    rng, numbers = np.random.default_rng(seed), np.arange(400)
    there = numbers[rng.random(400) > 0.3]
    stamps = np.repeat(there * packet * 4 + rng.integers(0, 4, len(there)), packet).astype(float)
    clock = read_clock(lambda start, stop: stamps[start:stop] - stamps[0], len(stamps))
    assert clock.period == pytest.approx(4, rel=0.003)
    assert clock.starts[1:].tolist() == (packet * (np.flatnonzero(np.diff(there) > 1) + 1)).tolist()


def test_packets_that_wait_for_the_radios_turn_are_not_lost(tmp_path):
    stamps = np.ceil((ROWS // 15 + 1) * 15 / FS / 0.03) * 0.03
    read(saved(tmp_path, table({"time": stamps, "ecg": ECG})))


def test_stamps_that_fall_short_of_the_known_rate_may_hide_losses(tmp_path):
    there = ROWS % 20 > 0
    stamps = POOR_CLOCKS["arrival"][there]
    recording = read_rr(
        saved(tmp_path, table({"time": stamps, "ecg": ECG[there]})), ecg=True, fs=FS
    )
    assert "hidden_losses" in kinds(recording)
