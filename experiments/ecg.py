"""Beats from the raw ECG, beside sleepecg and NeuroKit2.

Usage: python -m experiments.ecg FOLDER

The folder, or POINCARE_HRV_ECG, holds mitdb/ and nstdb/ from PhysioNet, whole or in part, with the
signal files, and perhaps animals/ from PhysioZoo. The first lead is used. The thresholds were
chosen on the records in ``TUNED_ON``, so any others get rows of their own.
"""

import os
import sys
import time
import warnings
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import NamedTuple

import neurokit2
import numpy as np
import pandas as pd
import sleepecg
import wfdb
from scipy.signal import resample_poly
from threadpoolctl import threadpool_limits

from poincare_hrv import Recording, RRFileError, from_ecg
from poincare_hrv.io.beats import SINUS_SYMBOLS, is_beat

from .common import show

FS = 360
TUNED_ON = {"100", "104", "105", "108", "113", "114", "200", "203", "207", "208", "222", "228"}
#: Its labels hop between two points of the complex that are 40 ms apart.
UNSTEADY_LABELS = "108"
# In seconds: for a beat to be found, and for an interval to be right.
SAME_BEAT, SAME_INTERVAL = 0.15, 0.02
ROUNDS = 3
#: The times of the first and of the second beat of each kept interval.
Intervals = tuple[np.ndarray, np.ndarray]


class Record(NamedTuple):
    name: str
    signal: np.ndarray
    beats: np.ndarray
    symbols: np.ndarray


def load_records(folder: Path) -> list[Record]:
    records = []
    for labels in sorted(folder.glob("*.atr")):
        marks = wfdb.rdann(name := str(labels.with_suffix("")), "atr")
        beats = is_beat(symbols := np.array(marks.symbol))
        records.append(
            Record(labels.stem, first_lead(name), marks.sample[beats] / FS, symbols[beats])
        )
    return records


def first_lead(name: str) -> np.ndarray:
    return wfdb.rdrecord(name, channels=[0]).p_signal[:, 0]


def kept_intervals(recording: Recording) -> Intervals:
    kept = ~np.isnan(recording.rr)
    return recording.time[kept] - recording.rr[kept] / 1000, recording.time[kept]


def ours(signal: np.ndarray, fs: float = FS, species: str | None = None) -> Intervals:
    try:
        return kept_intervals(from_ecg(signal, fs, species=species))
    except RRFileError:  # every beat counts as missed
        return np.empty(0), np.empty(0)


def with_sleepecg(signal: np.ndarray) -> Intervals:
    beats = sleepecg.detect_heartbeats(signal, FS) / FS
    return beats[:-1], beats[1:]


def with_neurokit(signal: np.ndarray) -> Intervals:
    beats = neurokit2.ecg_peaks(neurokit2.ecg_clean(signal, FS), FS)[1]["ECG_R_Peaks"] / FS
    return beats[:-1], beats[1:]


DETECTORS = {"from_ecg": ours, "sleepecg": with_sleepecg, "NeuroKit2": with_neurokit}


def nearest(times: np.ndarray, among: np.ndarray) -> np.ndarray:
    after = np.searchsorted(among, times).clip(1, len(among) - 1)
    return after - (times - among[after - 1] < among[after] - times)


def count(intervals: Intervals, record: Record, reach: float = SAME_BEAT) -> pd.Series:
    """Count beats and intervals. A beat is found only if it bounds an interval that is kept."""
    starts, stops = intervals
    found = np.union1d(stops, starts[~np.isclose(starts, np.roll(stops, 1), rtol=0, atol=1e-6)])
    label = nearest(found, record.beats)
    hits = np.unique(label[np.abs(found - record.beats[label]) <= reach])
    first, second = nearest(starts, record.beats), nearest(stops, record.beats)
    early, late = starts - record.beats[first], stops - record.beats[second]
    is_true = (second == first + 1) & (np.maximum(np.abs(early), np.abs(late)) <= reach)
    error = np.abs(late - early)[is_true]
    return pd.Series(
        {
            "hits": len(hits),
            "found": len(found),
            "labelled": len(record.beats),
            "kept": len(stops),
            "true": is_true.sum(),
            "right": (error <= SAME_INTERVAL).sum(),
            "error": error.sum(),
        }
    )


def f1(counts: pd.Series) -> float:
    return 2 * counts["hits"] / (counts["found"] + counts["labelled"])


def shares(counts: pd.Series) -> dict[str, float]:
    return {
        "kept %": 100 * counts["kept"] / counts["labelled"],
        "true beats %": 100 * counts["true"] / max(counts["kept"], 1),
        "within 20 ms %": 100 * counts["right"] / max(counts["kept"], 1),
    }


def strips_of(record: Record, count: int = 40, seconds: int = 10) -> list[Record]:
    """Cut evenly spread strips, as short as a clinic's ECG."""
    strips = []
    for start in np.linspace(3, len(record.signal) / FS - 25, count).astype(int):
        inside = (record.beats >= start) & (record.beats < start + seconds)
        signal = record.signal[start * FS : (start + seconds) * FS]
        if inside.sum() > 3:
            strips.append(
                Record(record.name, signal, record.beats[inside] - start, record.symbols[inside])
            )
    return strips


def on_animals(folder: Path) -> pd.DataFrame:
    """Score PhysioZoo's records, whose names begin with their species, within 20 ms."""
    rows = {}
    for labels in sorted(folder.glob("*.qrs")):
        record = wfdb.rdrecord(name := str(labels.with_suffix("")))
        signal, beats = record.p_signal[:, 0], wfdb.rdann(name, "qrs").sample / record.fs
        found = ours(signal, record.fs, labels.stem.split("_")[0].lower())
        counts = count(found, Record(labels.stem, signal, beats, np.empty(0)), SAME_INTERVAL)
        rows[labels.stem] = {"beats": len(beats), "F1": f1(counts)} | shares(counts)
    return pd.DataFrame(rows).T


def cost_of_128_hz(record: Record) -> np.ndarray:
    """Return by how many ms each sinus interval changes when the signal is brought down."""
    (starts, stops), (slow_starts, slow_stops) = (
        ours(record.signal),
        ours(resample_poly(record.signal, 16, 45), 128),
    )
    twin = nearest(stops, slow_stops)
    early, late = starts - slow_starts[twin], stops - slow_stops[twin]
    is_sinus = np.isin(record.symbols, list(SINUS_SYMBOLS))
    chosen = is_sinus[nearest(starts, record.beats)] & is_sinus[nearest(stops, record.beats)]
    chosen &= np.maximum(np.abs(early), np.abs(late)) <= SAME_BEAT
    return 1000 * np.abs(late - early)[chosen]


def with_noise(record: Record, noise: np.ndarray, decibels: float) -> Record:
    """Add noise throughout.

    The signal's power is that of a sine as high as the median QRS complex, and the noise's is
    that of its median second.
    """
    around = np.rint(record.beats[5:305] * FS).astype(int)[:, None] + np.arange(-18, 19)
    power = np.median(np.ptp(record.signal[around], axis=1)) ** 2 / 8
    noise_power = np.median(noise[: 1800 * FS].reshape(-1, FS).var(axis=1))
    # Each record meets another part of the noise.
    noise = np.roll(noise, 9973 * int(record.name))[: len(record.signal)]
    gain = np.sqrt(power / noise_power / 10 ** (decibels / 10))
    return record._replace(signal=record.signal + gain * noise)


def cpu_seconds(records: list[Record]) -> pd.Series:
    """Return each detector's time for all records, the best of alternating rounds."""

    def seconds(find: Callable, signal: np.ndarray) -> float:
        start = time.process_time()
        find(signal)
        return time.process_time() - start

    times = [
        [[seconds(find, each.signal) for find in DETECTORS.values()] for each in records]
        for _ in range(ROUNDS)
    ]
    return pd.Series(np.min(times, axis=0).sum(axis=0), [*DETECTORS])


def on_clean_records(title: str, records: list[Record]) -> None:
    rows, by_record = {}, {}
    for name, find in DETECTORS.items():
        upright = [count(find(each.signal), each) for each in records]
        counts, inverted = sum(upright), sum(count(find(-each.signal), each) for each in records)
        error = 1000 * counts["error"] / counts["true"]
        rows[name] = {"F1": f1(counts), "F1 inverted": f1(inverted), "error ms": error} | shares(
            counts
        )
        short = sum(count(find(each.signal), each) for r in records for each in strips_of(r))
        rows[name] |= {
            "F1 of strips": f1(short),
            "false intervals": counts["kept"] - counts["true"],
        }
        rows[name]["in strips"] = short["kept"] - short["true"]
        by_record[name] = [f1(each) for each in upright]
    table = pd.DataFrame(rows).T
    table["ms per record"] = 1000 * cpu_seconds(records) / len(records)
    show(f"{title}: {len(records)} records", table, 4)
    show("F1 by record", pd.DataFrame(by_record, [each.name for each in records]), 4)
    cost = np.concatenate([cost_of_128_hz(each) for each in records])
    change = {"intervals": len(cost), "mean ms": cost.mean(), "median ms": np.median(cost)}
    show("Change of the sinus intervals at 128 Hz", pd.DataFrame(change, ["from_ecg"]))


def on_noisy_records(title: str, sets: dict[str, list[Record]]) -> None:
    rows = {}
    for (label, records), (name, find) in product(sets.items(), DETECTORS.items()):
        counts = {each.name: count(find(each.signal), each) for each in records}
        rows[label, name] = shares(sum(counts.values()))
        if counts.pop(UNSTEADY_LABELS, None) is not None:
            rows[label, name][f"without {UNSTEADY_LABELS}"] = shares(sum(counts.values()))[
                "within 20 ms %"
            ]
    show(title, pd.DataFrame(rows).T, 4)


def main(folder: str | None = None) -> None:
    if not (folder := folder or os.environ.get("POINCARE_HRV_ECG")):
        print("Skipped: set POINCARE_HRV_ECG to a folder with the signals of mitdb and nstdb.")
        return
    records, noise = load_records(Path(folder, "mitdb")), first_lead(f"{folder}/nstdb/em")
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of each loss
        for title, is_tuned_on in ("mitdb, tuned on", True), ("mitdb, held out", False):
            if chosen := [each for each in records if (each.name in TUNED_ON) == is_tuned_on]:
                on_clean_records(title, chosen)
                mixed = {
                    f"{level} dB": [with_noise(each, noise, level) for each in chosen]
                    for level in (12, 6, 0)
                }
                on_noisy_records(f"{title}, with electrode noise throughout", mixed)
        stressed = {each.name: [each] for each in load_records(Path(folder, "nstdb"))}
        on_noisy_records("Noise Stress Test Database", stressed)
        if Path(folder, "animals").is_dir():
            show("Animals", on_animals(Path(folder, "animals")), 4)


if __name__ == "__main__":
    main(*sys.argv[1:2])
