"""How often each design's test rejects where nothing differs, and how often its intervals hold.

Usage: python -m experiments.null_cohorts
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from poincare_hrv import OverlapWarning, compare_groups, extract_features
from poincare_hrv.datasets import load_physionet

from . import null_designs
from .common import ALPHA, OUTPUT, show

#: The classes that each kind of subject is in, and their number per unit of size.
DESIGNS = {
    "2 groups": {(0,): 1, (1,): 1},
    "2 groups, 1 to 4": {(0,): 0.4, (1,): 1.6},
    "3 groups": {(0,): 1, (1,): 1, (2,): 1},
    "paired": {(0, 1): 1},
    "3 visits": {(0, 1, 2): 1},
    "partly paired": {(0, 1): 0.6, (0,): 0.6, (1,): 0.6},
    "paired, with controls": {(0, 1): 1, (2,): 1},
    "continuous": {(0,): 2},
}


def simulate(
    design: str, size: int, seed: int, n_columns: int, confounding: float = 0, effect: float = 0
) -> dict:
    """Return the arguments of compare_groups for one simulated cohort.

    The features follow a covariate, whose mean differs by ``confounding`` SD between the first
    class and the last. Beyond that they differ by ``effect`` SD of their noise. A subject's visits
    correlate at 0.5. A quarter of the columns each is normal, skewed, tied and a tenth missing.
    """
    rng = np.random.default_rng(seed)
    people = [kind for kind, share in DESIGNS[design].items() for _ in range(round(share * size))]
    subjects = np.repeat(np.arange(len(people)), [len(kind) for kind in people])
    y = rng.normal(0, 0.5, len(people)) if design == "continuous" else np.concatenate(people)
    place = y if design == "continuous" else y / y.max()

    def noise(width: int) -> np.ndarray:
        own = rng.normal(size=(len(people), width))[subjects]
        return (own + rng.normal(size=own.shape)) / np.sqrt(2)

    covariate = noise(1) + confounding * place[:, None]
    X = covariate * bool(confounding) + noise(n_columns) + effect * place[:, None]
    X[:, 1::4], X[:, 2::4] = np.exp(X[:, 1::4]), X[:, 2::4].round()
    X[rng.random(len(X)) < 0.1, 3::4] = np.nan
    adjust = pd.DataFrame({"covariate": covariate[:, 0]}) if confounding else None
    return {"features": X, "y": y, "groups": subjects, "adjust": adjust}


def overall_tests(
    design: str, size: int, n_cohorts: int, n_columns: int, **planted
) -> pd.DataFrame:
    """Return the overall rows of many cohorts' comparisons."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OverlapWarning)
        table = pd.concat(
            compare_groups(**simulate(design, size, seed, n_columns, **planted))
            for seed in range(n_cohorts)
        )
    return table[table["comparison"] == "overall"]


def rejection_rates(n_cohorts: int = 100, n_columns: int = 100) -> pd.DataFrame:
    rows = {}
    for design in DESIGNS:
        for size in (10, 40):
            plain, mild, strong = (
                overall_tests(design, size, n_cohorts, n_columns, confounding=c) for c in (0, 1, 2)
            )
            rows[design, size] = {
                "plain": (plain["p"] <= ALPHA).mean(),
                "confounded 1 SD": (mild["p_crude"] <= ALPHA).mean(),
                "adjusted, 1 SD": (mild["p"] <= ALPHA).mean(),
                "adjusted, 2 SD": (strong["p"] <= ALPHA).mean(),
            }
    return 100 * pd.DataFrame.from_dict(rows, orient="index")


def coverage(n_cohorts: int = 50, n_columns: int = 100) -> pd.DataFrame:
    """Return how often an interval holds the effect of a very large cohort."""
    rows = {}
    for design in ("2 groups", "paired", "partly paired", "continuous"):
        for adjusted in (False, True):
            row = rows[design, "adjusted" if adjusted else "plain"] = {}
            for effect in (0, 1, 2):
                planted = {"effect": effect, "confounding": int(adjusted)}
                truth = overall_tests(design, 20_000, 1, 4, **planted)["effect"].to_numpy()
                found = overall_tests(design, 15, n_cohorts, n_columns, **planted)
                truth = np.resize(truth, len(found))
                holds = (found["effect_low"] <= truth) & (truth <= found["effect_high"])
                row[f"effect of {effect} SD"] = holds.mean()
    return 100 * pd.DataFrame.from_dict(rows, orient="index")


def random_labels(n_cohorts: int = 200) -> pd.DataFrame:
    """Deal Fantasia's subjects into two groups by chance, and test their real indices."""
    windows = extract_features(
        load_physionet("fantasia"), beats=300, filters=["square", "adaptive"]
    )
    medians = windows.loc[:, "mean_rr":].groupby(windows["recording_number"]).median()
    rng, rows = np.random.default_rng(0), {}
    for name, adjust in (("plain", None), ("adjusted for mean RR", "mean_rr")):
        tables = [
            compare_groups(medians, rng.permutation(len(medians)) % 2, adjust=adjust)
            for _ in range(n_cohorts)
        ]
        rows[name] = {
            "indices": np.mean([(each["p"].dropna() <= ALPHA).mean() for each in tables]),
            "cohorts with any, corrected": np.mean(
                [t["p_adjusted"].min() <= ALPHA for t in tables]
            ),
        }
    return 100 * pd.DataFrame.from_dict(rows, orient="index")


def main(output: str | Path = OUTPUT) -> None:
    show(f"Simulated null cohorts: % of p <= {ALPHA}, by design and size", rejection_rates(), 2)
    show("Simulated cohorts of size 15: % of the 95 % intervals that hold", coverage())
    show("Simulated: % of rank-biserial intervals that hold", null_designs.unequal_spreads())
    show("Simulated trials, % by size of an arm", null_designs.two_factors())
    show("Simulated follow-up, % by number of subjects", null_designs.survival())
    show("Simulated pairs of devices, % by number of subjects", null_designs.agreement())
    show(
        "Simulated studies at four sites, % by size of a class",
        null_designs.sites_and_rare_outcomes(),
    )
    show(f"Fantasia with random labels: % of p <= {ALPHA}", random_labels(), 2)


if __name__ == "__main__":
    main()
