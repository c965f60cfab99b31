"""Simulated ECGs and pulse waves with known beats, and files that hold them."""

import numpy as np

#: The offset in seconds, width and height of each wave.
SINUS = [
    (-0.17, 0.025, 0.12),
    (-0.03, 0.008, -0.1),
    (0, 0.011, 1),
    (0.03, 0.01, -0.25),
    (0.27, 0.05, 0.3),
]
VENTRICULAR = [(0, 0.03, -1.3), (0.07, 0.02, -0.3), (0.28, 0.06, 0.5)]
P_WAVE = SINUS[:1]
#: The upstroke of this pulse is steepest at about the time of its beat.
PULSE = [(0.05, 0.05, 1), (0.15, 0.08, 0.5), (0.33, 0.06, 0.3)]


def beat_times(seconds, mean=0.8, spread=0.04, seed=0):
    steps = np.random.default_rng(seed).normal(mean, spread, int(2 * seconds / mean))
    times = 0.5 + np.cumsum(np.append(0, steps))
    return times[times < seconds - 0.4]


def simulated_ecg(beats, seconds, fs, waves=SINUS, noise=0.01, seed=0):
    signal = np.random.default_rng(seed).normal(0, noise, round(seconds * fs))
    samples = np.rint(np.asarray(beats)[:, None] * fs).astype(int) + np.arange(
        int(-0.3 * fs), int(0.55 * fs)
    )
    lags = samples / fs - np.asarray(beats)[:, None]
    shapes = sum(height * np.exp(-0.5 * ((lags - at) / width) ** 2) for at, width, height in waves)
    inside = (samples >= 0) & (samples < len(signal))
    np.add.at(signal, samples[inside], shapes[inside])
    return signal


def errors(recording, beats):
    """The error in ms of each kept interval, against the true one that ends nearest to it."""
    kept = ~np.isnan(recording.rr)
    nearest = np.abs(recording.time[kept, None] - beats[1:]).argmin(axis=1)
    assert np.abs(recording.time[kept] - beats[1:][nearest]).max() < 0.02
    return np.abs(recording.rr[kept] - 1000 * np.diff(beats)[nearest])


def write_edf(path, signals, fs, *, bdf=False, **header):
    import edfio

    file, channel = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    file([channel(each, fs, label=name) for name, each in signals.items()], **header).write(path)
    return path


def write_wfdb(folder, name, signals, fs, **header):
    import wfdb

    count = len(signals)
    table = np.column_stack([*signals.values()])
    wfdb.wrsamp(
        name,
        fs,
        ["mV"] * count,
        [*signals],
        table,
        fmt=["16"] * count,
        write_dir=str(folder),
        **header,
    )
    return folder / f"{name}.hea"
