"""How far each column moves when beats are masked, and how many beats it needs.

The table is written to experiments-output/masking.md, for docs/evidence/reliability.md.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from poincare_hrv import SpectralIndices, describe_features, make_feature_union, make_windows
from poincare_hrv.datasets import load_physionet

from .common import OUTPUT, show

SHARES = (0.01, 0.05, 0.10)
LENGTHS = (10, 20, 30, 50, 100, 200, 300, 500, 1000, 2000, 5000)
#: These say little of five minutes, and are masked in windows of the greatest length.
LONG_FAMILIES = ("long_term", "multiscale")
REPEATABLE = 0.7


def sample(recordings, per_recording: int, most_bad: float = 0, **length) -> np.ndarray:
    """Return evenly spaced windows, of those with few intervals that are not sinus or plausible."""
    chosen = []
    for recording in recordings:
        windows = make_windows([recording], flags=True, **length)
        rr, flags = np.moveaxis(windows.X, 2, 0)
        good = (flags == 0) & (rr >= 300) & (rr <= 2000)
        sizes = (windows.index["stop"] - windows.index["start"]).to_numpy()
        rows = np.flatnonzero((good.sum(axis=1) >= (1 - most_bad) * sizes) & (sizes > 0))
        places = np.linspace(0, len(rows) - 1, min(per_recording, len(rows))).astype(int)
        chosen += list(np.where(good, rr, np.nan)[rows[places]])
    width = max(map(len, chosen))
    return np.array([np.pad(row, (0, width - len(row)), constant_values=np.nan) for row in chosen])


def masked(X: np.ndarray, share: float) -> np.ndarray:
    """Mask that share of the beats at random, each with the intervals before and after it."""
    beats = np.random.default_rng(0).random((len(X), X.shape[1] + 1)) < share
    return np.where(beats[:, :-1] | beats[:, 1:], np.nan, X)


def measure(families, X: np.ndarray) -> pd.DataFrame:
    return make_feature_union(families).set_output(transform="pandas").transform(X)


def band_accuracy(X: np.ndarray) -> pd.DataFrame:
    """Return the percentage of windows whose LF and HF stay within 25 % of the unmasked value."""
    spectra = {
        "spectral": "spectral",
        'spectral, gaps="skip"': [SpectralIndices(gaps="skip")],
        "welch": "welch",
        "autoregressive": "autoregressive",
    }
    rows = {}
    for name, family in spectra.items():
        whole = measure(family, X).iloc[:, 1:3]
        for share in (0.05, 0.10, 0.20):
            lf, hf = (measure(family, masked(X, share)).iloc[:, 1:3] / whole).to_numpy().T
            rows[name, f"{share:.0%}"] = {
                "LF within 25 %": 100 * np.mean(np.abs(lf - 1) <= 0.25),
                "HF within 25 %": 100 * np.mean(np.abs(hf - 1) <= 0.25),
                "HF off twofold": 100 * np.mean((hf > 2) | (hf < 0.5)),
                "median HF ratio": np.nanmedian(hf),
            }
    return pd.DataFrame(rows).T


def rounded(percent: float) -> str:
    if np.isnan(percent):
        return "–"
    return f"{percent:.1f}" if 0 < percent < 9.95 else f"{percent:.0f}" if percent < 999 else ">999"


def movement(families, X: np.ndarray) -> pd.DataFrame:
    """Return each column's change in %, its shift in standard deviations, and its losses."""
    whole, table = measure(families, X), {}
    for share in SHARES:
        found = measure(families, masked(X, share))
        change = found - whole
        relative = (change / whole).abs().mask(change == 0, 0)
        median, worst = (100 * relative.quantile(q, interpolation="nearest") for q in (0.5, 0.9))
        table[f"{100 * share:g} %"] = median.map(rounded) + " / " + worst.map(rounded)
        if share == 0.05:
            at_five = {
                "Shift": change.mean() / whole.std(),
                "Lost": 100 * (found.isna() & whole.notna()).sum() / whole.notna().sum(),
            }
    return pd.DataFrame(table | at_five)


def beats_needed(X: np.ndarray) -> pd.DataFrame:
    """Return the least length that gives a value, and the least that gives a repeatable one."""
    middle, defined, repeatable = X.shape[1] // 2, {}, {}
    for n in LENGTHS:
        before, after = (
            measure("all", X[:, middle - n : middle]),
            measure("all", X[:, middle:][:, :n]),
        )
        defined[n] = before.notna().mean() >= 0.95
        both = before.notna() & after.notna()
        with np.errstate(all="ignore"):
            agreement = before[both].rank().corrwith(after[both].rank())
        repeatable[n] = defined[n] & (agreement >= REPEATABLE)

    def first(reached: dict) -> pd.Series:
        table = pd.DataFrame(reached)
        return table.idxmax(axis=1).where(table.any(axis=1))

    return pd.DataFrame({"Defined": first(defined), "Repeatable": first(repeatable)})


def as_markdown(table: pd.DataFrame) -> str:
    def cell(name: str, value: float | str) -> str:
        if isinstance(value, str):
            return value
        if not np.isfinite(value):
            return "–"
        if name == "Shift":
            return f"{round(value, 2) + 0.0:.2f}"
        return f"{value:,.0f}"

    lines = []
    for family, columns in describe_features("all").groupby("family", sort=False):
        lines += [f"### {family}\n", "| Column | " + " | ".join(table) + " |"]
        lines.append("|---|" + "--:|" * table.shape[1])
        for column, row in table.loc[columns.index].iterrows():
            lines.append(f"| `{column}` | " + " | ".join(map(cell, row.index, row)) + " |")
        lines.append("")
    return "\n".join(lines)


def main(output: str | Path = OUTPUT) -> None:
    recordings = load_physionet("nsr2db")
    short = sample(recordings, 20, seconds=300)
    long = sample(recordings, 4, 0.005, beats=2 * LENGTHS[-1])
    print(f"{len(short)} windows of five minutes, {len(long)} of {long.shape[1]} beats")
    show("Band powers with beats masked, % of the five-minute windows", band_accuracy(short))
    others = describe_features("all")["family"].drop_duplicates()
    moved = [
        movement(others[~others.isin(LONG_FAMILIES)], short),
        movement(LONG_FAMILIES, long[:, : LENGTHS[-1]]),
    ]
    table = pd.concat(moved).join(beats_needed(long))
    show("Change in %, median / 90th percentile; shift and loss at 5 %; beats needed", table)
    Path(output).mkdir(parents=True, exist_ok=True)
    Path(output, "masking.md").write_text(as_markdown(table), encoding="utf-8")


if __name__ == "__main__":
    main()
