"""Pulse intervals against the ECG's, beside NeuroKit2.

Usage: python -m experiments.ppg FOLDER

The folder, or POINCARE_HRV_PPG, holds bidmc/, WFDB records with the channels PLETH and II, and
perhaps phone/. The reference is what ``from_ecg`` keeps of lead II. The thresholds were chosen on
the records in ``TUNED_ON``, so the others get rows of their own.
"""

import os
import sys
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import neurokit2
import numpy as np
import pandas as pd
import wfdb
from threadpoolctl import threadpool_limits

from poincare_hrv import AdaptiveFilter, RRFileError, from_ppg, read_rr

from .common import show
from .ecg import SAME_BEAT, SAME_INTERVAL, Intervals, kept_intervals, nearest, ours

#: Every second patient. Records 06 to 09 are of one patient, and so are 20 to 23.
TUNED_ON = {1, 3, 5, 10, 12, 14, 16, 18, 20, 21, 22, 23, 25, 27, 29}
#: The seconds by which a pulse may follow its R wave, with the monitor's own delay.
DELAYS = np.arange(0, 1.2, 0.04)
INDICES = "RMSSD", "SDNN", "filtered RMSSD", "filtered SDNN"


class Record(NamedTuple):
    number: int
    pulse_wave: np.ndarray
    fs: float
    ecg: Intervals


def load_records(folder: Path) -> list[Record]:
    records = []
    for header in sorted(folder.glob("bidmc*.hea")):
        record = wfdb.rdrecord(str(header.with_suffix("")))
        channels = dict(
            zip((n.strip(", ") for n in record.sig_name), record.p_signal.T, strict=True)
        )
        ecg = ours(channels["II"], record.fs)
        records.append(Record(int(header.stem[5:]), channels["PLETH"], record.fs, ecg))
    return records


def with_ours(signal: np.ndarray, fs: float) -> Intervals:
    try:
        return kept_intervals(from_ppg(signal, fs))
    except RRFileError:  # nothing is recovered
        return np.empty(0), np.empty(0)


def with_neurokit(signal: np.ndarray, fs: float) -> Intervals:
    peaks = neurokit2.ppg_peaks(neurokit2.ppg_clean(signal, fs), fs)[1]["PPG_Peaks"] / fs
    return peaks[:-1], peaks[1:]


DETECTORS = {"from_ppg": with_ours, "NeuroKit2": with_neurokit}


def judge(pulses: Intervals, ecg: Intervals) -> tuple[np.ndarray, np.ndarray]:
    """Tell which pulse intervals have a reference, and which are within 20 ms of it.

    Each detector gets the delay that suits it best.
    """
    (starts, stops), verdicts = pulses, []
    for delay in DELAYS:
        twin = nearest(stops - delay, ecg[1])
        error = (stops - starts) - (ecg[1] - ecg[0])[twin]
        is_twin = np.abs(stops - delay - ecg[1][twin]) <= SAME_BEAT
        middle = (starts + stops) / 2 - delay
        holder = np.searchsorted(ecg[1], middle).clip(max=len(ecg[1]) - 1)
        has_reference = (ecg[0][holder] <= middle) & (middle <= ecg[1][holder])
        verdicts.append((has_reference, has_reference & is_twin & (np.abs(error) <= SAME_INTERVAL)))
    return max(verdicts, key=lambda verdict: verdict[1].sum())


def rmssd_and_sdnn(intervals: Intervals, sinus_only: bool = False) -> np.ndarray:
    starts, stops = intervals
    gaps = np.flatnonzero(np.abs(starts[1:] - stops[:-1]) > 1e-6) + 1
    rr = np.insert(1000 * (stops - starts), gaps, np.nan)
    if len(rr) < 3:
        return np.full(2, np.nan)
    rr = AdaptiveFilter().transform([rr])[0] if sinus_only else rr
    return np.array([np.sqrt(np.nanmean(np.diff(rr) ** 2)), np.nanstd(rr, ddof=1)])


def score(pulses: Intervals, record: Record) -> dict[str, float]:
    has_reference, is_right = judge(pulses, record.ecg)
    errors = [
        rmssd_and_sdnn(pulses, each) - rmssd_and_sdnn(record.ecg, each) for each in (False, True)
    ]
    counts = {"right": is_right.sum(), "kept": has_reference.sum(), "all": len(record.ecg[0])}
    return counts | dict(zip(INDICES, np.concatenate(errors), strict=True))


def summary(scores: pd.DataFrame) -> dict[str, float]:
    """Return the shares, as means over records and pooled, and the errors of the indices."""
    row = {
        "within 20 ms %": 100 * (scores["right"] / scores["kept"]).mean(),
        "recovered %": 100 * (scores["right"] / scores["all"]).mean(),
        "within, pooled %": 100 * scores["right"].sum() / scores["kept"].sum(),
        "recovered, pooled %": 100 * scores["right"].sum() / scores["all"].sum(),
    }
    for index in INDICES:
        row[f"{index} median error"] = scores[index].median()
        row[f"{index} lowest"], row[f"{index} highest"] = scores[index].min(), scores[index].max()
    return row


def compare(records: list[Record]) -> pd.DataFrame:
    rows = {}
    for name, find in DETECTORS.items():
        start = time.process_time()
        found = [find(each.pulse_wave, each.fs) for each in records]
        seconds = time.process_time() - start
        scores = pd.DataFrame(map(score, found, records))
        rows[name] = summary(scores) | {"ms per record": 1000 * seconds / len(records)}
    return pd.DataFrame(rows)


def on_a_camera(folder: Path) -> pd.DataFrame:
    """The strap's intervals have no times, so only the indices can be compared."""
    rows = {}
    for video in sorted(folder.glob("*_PPG.csv.gz")):
        strap = read_rr(video.with_name(video.name.replace("PPG.csv.gz", "RR.txt")))
        rows[video.name[:10]] = row = {}
        for name, recording in ("camera", read_rr(video, ppg=True)), ("strap", strap):
            rmssd, sdnn = rmssd_and_sdnn(kept_intervals(recording))
            row[name, "intervals"] = np.isfinite(recording.rr).sum()
            row |= {(name, "mean"): np.nanmean(recording.rr), (name, "RMSSD"): rmssd}
            row[name, "SDNN"] = sdnn
    return pd.DataFrame(rows).T


def main(folder: str | None = None) -> None:
    if not (folder := folder or os.environ.get("POINCARE_HRV_PPG")):
        print("Skipped: set POINCARE_HRV_PPG to a folder with the records of BIDMC in bidmc/.")
        return
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of each loss
        records = load_records(Path(folder, "bidmc"))
        for title, chosen in {
            "tuned on": [each for each in records if each.number in TUNED_ON],
            "held out": [each for each in records if each.number not in TUNED_ON],
            "all": records,
        }.items():
            if chosen:
                show(f"BIDMC, {title}: {len(chosen)} records", compare(chosen))
        if Path(folder, "phone").is_dir():
            show("A phone's camera and a chest strap, in ms", on_a_camera(Path(folder, "phone")))


if __name__ == "__main__":
    main(*sys.argv[1:2])
