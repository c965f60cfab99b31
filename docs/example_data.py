"""Write the simulated files that the manual's examples use.

Usage: python example_data.py FOLDER

No file comes from a person, and every effect in them was put there by this script.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from poincare_hrv import Recording, write_beats
from poincare_hrv.datasets import make_cohort
from poincare_hrv.datasets.simulation import add_premature_beats, sinus_rhythm

#: The delay in s, the width in s and the height of each wave of a beat.
ECG_WAVES = [(-0.16, 0.02, 0.1), (0, 0.01, 1), (0.03, 0.01, -0.2), (0.25, 0.04, 0.3)]
PULSE_WAVES = [(0.25, 0.05, 1), (0.35, 0.08, 0.5), (0.53, 0.06, 0.3)]


def write_intervals(folder: Path, name: str, rr: np.ndarray) -> str:
    """Write one interval a line, in whole ms, and return the name for a manifest."""
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(folder / name, rr, fmt="%.0f")
    return name


def write_table(path: Path, columns: str, rows: list[tuple]) -> None:
    pd.DataFrame(rows, columns=columns.split(",")).to_csv(path, index=False)


def heart(rng: np.random.Generator, seconds: float, mean_rr: float, tone: float) -> np.ndarray:
    """Return a normal rhythm whose variability is ``tone`` times an ordinary one."""
    mean_rr, tone = mean_rr * rng.lognormal(0, 0.03), tone * rng.lognormal(0, 0.12)
    n_beats = round(1500 * seconds / mean_rr)
    rr = sinus_rhythm(rng, n_beats, mean_rr, vagal=20 * tone, slow=40 * tone, erratic=7 * tone)
    return rr[: np.searchsorted(np.cumsum(rr), 1000 * seconds) + 1]


def people(rng: np.random.Generator, count: int) -> list[tuple[str, float, float]]:
    """Return each person's name, mean interval and tone."""
    return [
        (f"p{number:02d}", 880 * rng.lognormal(0, 0.1), rng.lognormal(0, 0.35))
        for number in range(1, count + 1)
    ]


def patients_and_controls(folder: Path) -> None:
    """Write a cohort from two sites, and a smaller one on which to test its models."""
    for manifest, subfolder, size, seed in [
        ("manifest.csv", "recordings", 24, 0),
        ("new_patients.csv", "new_patients", 10, 1),
    ]:
        cohort = make_cohort(size, classes=["nsr", "chf"], n_beats=900, fs=250, random_state=seed)
        rows = []
        for number, recording in enumerate(cohort, start=100 * seed + 1):
            subject = f"p{number:02d}"
            path = write_intervals(folder, f"{subfolder}/{subject}.txt", recording.rr)
            label = "control" if recording.meta["label"] == "nsr" else "chf"
            site = "north" if number % 2 else "south"
            rows.append((path, label, subject, recording.meta["age"], site))
        write_table(folder / manifest, "path,label,subject,age,site", rows)


def trial(folder: Path, rng: np.random.Generator) -> None:
    """The drug raises the variability by 30 %, and the placebo does nothing."""
    rows = []
    for number, (subject, mean_rr, tone) in enumerate(people(rng, 32)):
        arm = "drug" if number % 2 else "placebo"
        for visit, effect in [("pre", 1), ("post", 1.3 if arm == "drug" else 1)]:
            rr = heart(rng, 420, mean_rr, effect * tone)
            path = write_intervals(folder, f"trial/{subject}_{visit}.txt", rr)
            rows.append((path, subject, visit, arm))
    write_table(folder / "trial.csv", "path,subject,visit,arm", rows)


def stress_protocol(folder: Path, rng: np.random.Generator) -> None:
    """Stress speeds the heart and lowers its variability, and recovery is incomplete."""
    phases = {"rest": (1, 1), "stress": (0.85, 0.6), "recovery": (0.98, 0.9)}
    rows = []
    for subject, mean_rr, tone in people(rng, 15):
        parts = [heart(rng, 300, pace * mean_rr, depth * tone) for pace, depth in phases.values()]
        path = write_intervals(folder, f"stress/{subject}.txt", np.concatenate(parts))
        rows.append((path, subject))
    write_table(folder / "stress.csv", "path,subject", rows)
    events = [(300 * position, 300, phase) for position, phase in enumerate(phases)]
    write_table(folder / "protocol.csv", "onset,duration,label", events)


def holters(folder: Path, rng: np.random.Generator) -> None:
    """Each lasts 24 hours from noon, with a slower and more variable heart from 23:00 to 07:00."""
    (folder / "holters").mkdir(exist_ok=True)
    rows = []
    for subject, mean_rr, tone in people(rng, 8):
        parts = [
            heart(rng, 3600 * hours, pace * mean_rr, depth * tone)
            for hours, pace, depth in [(11, 0.9, 0.8), (8, 1.15, 1.3), (5, 0.9, 0.8)]
        ]
        recording = Recording(np.concatenate(parts).round(), meta={"start_clock": "12:00:00"})
        write_beats(recording, folder / f"holters/{subject}.csv")
        rows.append((f"holters/{subject}.csv", subject))
    write_table(folder / "holters.csv", "path,subject", rows)
    events = [("09:00", "21:00", "day"), ("00:00", "06:00", "night")]
    write_table(folder / "day_and_night.csv", "start,end,label", events)


def follow_up(folder: Path, rng: np.random.Generator) -> None:
    """The hazard rises with age and with low variability. Follow-up ends after five years."""
    rows = []
    for subject, mean_rr, tone in people(rng, 90):
        age = rng.integers(50, 85)
        months = rng.exponential(70 * tone**2 * np.exp((67 - age) / 25))
        path = write_intervals(folder, f"follow_up/{subject}.txt", heart(rng, 420, mean_rr, tone))
        rows.append((path, subject, age, round(min(months, 60), 1), int(months < 60)))
    write_table(folder / "follow_up.csv", "path,subject,age,months,died", rows)


def two_devices(folder: Path, rng: np.random.Generator) -> None:
    """The watch sees the same beats as the ECG, with a timing error of about 5 ms."""
    rows = []
    for subject, mean_rr, tone in people(rng, 25):
        beats = np.cumsum(heart(rng, 300, mean_rr, tone))
        for device, error in [("ecg", 0), ("watch", 5)]:
            rr = np.diff(beats + rng.normal(0, error, len(beats)))
            path = write_intervals(folder, f"devices/{subject}_{device}.txt", rr)
            rows.append((path, subject, device))
    write_table(folder / "devices.csv", "path,subject,label", rows)


def faulty_cohort(folder: Path, rng: np.random.Generator) -> None:
    """In one file every tenth beat is missed, in another two beats, and a third is empty."""
    missed_beats = {"p02": np.s_[5::10], "p03": [100, 200], "p11": np.s_[:]}
    rows = []
    for number, (subject, mean_rr, tone) in enumerate(people(rng, 16)):
        label = "control" if number < 8 else "patient"
        beats = np.cumsum(heart(rng, 420, mean_rr, tone if label == "control" else 0.6 * tone))
        rr = np.diff(np.delete(beats, missed_beats.get(subject, [])))
        if subject == "p03":
            times = (beats[missed_beats[subject]] - beats[0]) / 1000
            edits = [("p03.txt", "add beat", round(time, 2)) for time in times]
            write_table(folder / "p03.edits.csv", "recording,action,start", edits)
        rows.append((write_intervals(folder, f"faulty/{subject}.txt", rr), label, subject))
    write_table(folder / "faulty.csv", "path,label,subject", rows)


def signals(folder: Path, rng: np.random.Generator) -> None:
    """Write an ECG with six seconds of noise, and the pulse wave of the same beats."""
    beats = np.cumsum(heart(rng, 300, 880, 1)) / 1000
    for name, fs, waves in [("ECG", 250, ECG_WAVES), ("PPG", 100, PULSE_WAVES)]:
        seconds = np.arange(300 * fs) / fs
        signal = rng.normal(0, 0.01, len(seconds))
        for beat in beats:
            near = np.abs(seconds - beat) < 1
            for delay, width, height in waves:
                signal[near] += height * np.exp(
                    -0.5 * ((seconds[near] - beat - delay) / width) ** 2
                )
        if name == "ECG":
            signal[60 * fs : 66 * fs] += rng.normal(0, 1, 6 * fs)
        table = pd.DataFrame({"time (s)": seconds, name: signal})
        table.to_csv(folder / f"{name.lower()}.csv", index=False, float_format="%.3f")


def single_recordings(folder: Path, rng: np.random.Generator) -> None:
    """Write a recording with premature beats, and one with an episode of atrial fibrillation."""
    normal, af = make_cohort(1, classes=["nsr", "af"], n_beats=1500, fs=250)
    rest, _ = add_premature_beats(rng, heart(rng, 600, 880, 1), share=0.015, ventricular=1)
    write_intervals(folder, "rest.txt", rest)
    parts = [normal.rr[:800], af.rr[:600], normal.rr[800:]]
    write_intervals(folder, "paroxysmal.txt", np.concatenate(parts))


def write_examples(folder: Path) -> None:
    patients_and_controls(folder)
    designs = [trial, stress_protocol, holters, follow_up, two_devices, faulty_cohort, signals]
    for seed, write in enumerate([*designs, single_recordings]):
        write(folder, np.random.default_rng(seed))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    target = Path(sys.argv[1])
    if target.exists():
        sys.exit(f"{target} exists already. Name a new folder, so that no file is overwritten.")
    write_examples(target)
    print(f"Wrote simulated recordings to {target}.")
