"""Error rates, coverage and power of the designs with two factors, survival, agreement and sites.

All cohorts are simulated. experiments.null_cohorts prints these tables with its own.
"""

import warnings
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats
from sklearn.metrics import average_precision_score, roc_auc_score

from poincare_hrv import OverlapWarning, Recording, compare_groups, run_study
from poincare_hrv.selection.agreement import agreement_table

from .common import ALPHA

SIZES = (10, 40)
TRIALS = {
    "normal": {},
    "both arms change alike": {"shared_change": 1},
    "one arm varies 3 times as much": {"spread": 3},
    "skewed": {"skewed": True},
    "skewed, and one arm varies 3 times as much": {"skewed": True, "spread": 3},
    "a fifth of later visits missed": {"missed": 0.2},
    "low first values drop out of one arm": {"dropout": True},
    "age differs and drives the change": {"confounded": True},
    "3 arms, 3 visits": {"n_arms": 3, "n_visits": 3},
    "3 arms, 3 visits, skewed": {"n_arms": 3, "n_visits": 3, "skewed": True},
    "4 visits, missed, unequal spread": {"n_visits": 4, "missed": 0.2, "spread": 3},
}
PREVALENCE, SENSITIVITY = 0.1, 0.8


def percent(marks) -> float:
    return 100 * np.mean(marks)


def holds(table: pd.DataFrame, truth: float, name: str = "effect") -> float:
    return percent((table[f"{name}_low"] <= truth) & (truth <= table[f"{name}_high"]))


def unit_noise(normal: np.ndarray, skewed: bool) -> np.ndarray:
    """Return values of mean 0 and SD 1, log-normal with a log SD of 1 if skewed."""
    return (np.exp(normal) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1)) if skewed else normal


def trial(
    size,
    seed,
    n_columns,
    effect=0,
    n_arms=2,
    n_visits=2,
    shared_change=0,
    spread=1,
    skewed=False,
    missed=0,
    dropout=False,
    confounded=False,
) -> pd.DataFrame:
    """Compare one trial. Visits correlate at 0.7, and ``effect`` is the last arm's extra change."""
    rng = np.random.default_rng(seed)
    subject, visit = np.divmod(np.arange(size * n_arms * n_visits), n_visits)
    arm, time = subject // size, visit / (n_visits - 1)
    own = rng.normal(size=(size * n_arms, n_columns))[subject]
    X = unit_noise(np.sqrt(0.7) * own + np.sqrt(0.3) * rng.normal(size=own.shape), skewed)
    age = pd.Series(rng.normal(size=size * n_arms)[subject] + arm, name="age")
    change = shared_change + effect * (arm == n_arms - 1) + confounded * age.to_numpy()
    X = X * np.where(arm == 0, spread, 1)[:, None] + (time * change)[:, None]
    X[(rng.random(len(X)) < missed) & (visit > 0)] = np.nan
    if dropout:
        first = X[visit == 0][subject]
        X[(first < -0.7) & ((visit > 0) & (arm == 0))[:, None]] = np.nan
    by = pd.Series(arm, name="arm")
    with warnings.catch_warnings(action="ignore", category=OverlapWarning):
        return compare_groups(X, visit, subject, by=by, adjust=age if confounded else None)


def two_factors(n_cohorts: int = 50, n_columns: int = 60) -> pd.DataFrame:
    rows = {}
    for (name, kind), size in product(TRIALS.items(), SIZES):
        null, planted = (
            pd.concat(trial(size, seed, n_columns, effect, **kind) for seed in range(n_cohorts))
            .dropna(subset="p")
            .set_index("comparison")
            for effect in (0, 0.7)
        )
        # Where the name of the scenario says that everyone changes, time has an effect.
        has_change = kind.get("shared_change") or kind.get("confounded")
        ends = f"0 vs {kind.get('n_visits', 2) - 1}, 0 vs {kind.get('n_arms', 2) - 1}"
        widest = "interaction" if ends == "0 vs 1, 0 vs 1" else f"interaction: {ends}"
        rows[name, size] = {
            "interaction": percent(null.loc["interaction", "p"] <= ALPHA),
            "time": np.nan if has_change else percent(null.loc["overall", "p"] <= ALPHA),
            "arm": percent(null.loc["arm", "p"] <= ALPHA),
            "interval holds": holds(planted.loc[widest], 0.7),
            "power at 0.7 SD": percent(planted.loc["interaction", "p"] <= ALPHA),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def follow_up(size, seed, hazard_ratio, skewed, confounded) -> pd.DataFrame:
    """Fit one index of twice ``size`` subjects, of whom about 60 % have the event."""
    rng = np.random.default_rng(seed)
    age, own = rng.normal(size=(2, 2 * size))
    index = unit_noise(0.6 * age + 0.8 * own if confounded else own, skewed)
    per_sd = np.log(hazard_ratio) * stats.zscore(index, ddof=1)
    time = rng.exponential(np.exp(-per_sd - 0.7 * confounded * age))
    end = rng.uniform(0, 2.5, len(time))
    adjust = age if confounded else None
    return compare_groups(
        index[:, None], np.minimum(time, end), range(len(end)), event=time < end, adjust=adjust
    )


def survival(n_cohorts: int = 1000) -> pd.DataFrame:
    kinds = {"normal": (False, False), "skewed": (True, False), "adjusted for age": (False, True)}
    rows = {}
    for (name, kind), size in product(kinds.items(), SIZES):
        null, planted = (
            pd.concat(
                Parallel(-1)(delayed(follow_up)(size, n, ratio, *kind) for n in range(n_cohorts))
            ).dropna(subset="p")
            for ratio in (1, 1.8)
        )
        rows[name, 2 * size] = {
            "false positives": percent(null["p"] <= ALPHA),
            "interval holds": holds(planted, 1.8),
            "power at HR 1.8": percent(planted["p"] <= ALPHA),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def agreement(n_columns: int = 3000) -> pd.DataFrame:
    """Subjects vary with SD 1. The first device errs with SD 0.3, and the second as stated."""
    kinds = {
        "normal": (0.3, False, False),
        "one device errs 3 times as much": (0.9, False, False),
        "skewed subjects": (0.3, True, False),
        "skewed errors": (0.3, False, True),
    }
    rows, bias = {}, 0.2
    for (name, (error, skewed, skewed_errors)), size in product(kinds.items(), SIZES):
        own, first, second = np.random.default_rng(0).normal(size=(3, size, n_columns))
        one = pd.DataFrame(unit_noise(own, skewed) + 0.3 * unit_noise(first, skewed_errors))
        other = pd.DataFrame(unit_noise(own, skewed) + error * unit_noise(second, skewed_errors))
        null, planted = agreement_table(one, other), agreement_table(one, other + bias)
        variance = 0.3**2 + error**2
        rows[name, size] = {
            "false bias": 100 - holds(null, 0, "bias"),
            "bias holds": holds(planted, bias, "bias"),
            "limit holds": holds(planted, bias + 1.96 * np.sqrt(variance), "upper_limit"),
            "ICC holds": holds(planted, 1 / (1 + variance / 2 + bias**2 / 2), "icc"),
            "power at 0.2 SD": 100 - holds(planted, 0, "bias"),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def unequal_spreads(n_columns: int = 4000) -> pd.DataFrame:
    """Return how often the rank-biserial interval holds, with groups of n and 3 n."""
    rows = {}
    for spread, size in product((1 / 3, 1, 2, 3), SIZES):
        rng, row = np.random.default_rng(0), {}
        for auc in (0.5, 0.7, 0.9):
            shift = stats.norm.ppf(auc) * np.hypot(1, spread)
            X = np.vstack(
                [
                    rng.normal(0, spread, (size, n_columns)),
                    rng.normal(shift, 1, (3 * size, n_columns)),
                ]
            )
            table = compare_groups(X, np.arange(len(X)) >= size, range(len(X)))
            row[f"AUC {auc}"] = holds(table, 2 * auc - 1)
        rows[f"smaller group's SD × {spread:.2g}", size] = row
    return pd.DataFrame.from_dict(rows, orient="index")


def clinic(size: int, seed: int, effect: float) -> list[Recording]:
    """Return ``size`` subjects a class at four sites. The log of their variability differs."""
    rng, recordings = np.random.default_rng(seed), []
    for number in range(2 * size):
        is_case, site = number % 2, number // 2 % 4
        sd = 30 * np.exp(0.3 * (rng.normal() - effect * is_case + 0.2 * site))
        meta = {
            "subject": number,
            "label": ["control", "case"][is_case],
            "covariates": {"site": site},
        }
        recordings.append(Recording(rng.normal(rng.normal(850, 60), sd, 100), meta=meta))
    return recordings


def one_study(size: int, seed: int, effect: float) -> dict:
    """Run a study by site, and check its intervals against its model on 2,000 new subjects."""
    warnings.simplefilter("ignore")
    study = run_study(
        clinic(size, seed, effect),
        beats=100,
        columns=["mean_rr", "sdnn", "rmssd"],
        folds_by="site",
        prevalence=PREVALENCE,
        sensitivity=SENSITIVITY,
        progress=False,
    )
    said = study.model.predict(clinic(1000, 10**6 + seed, effect))["p_case"].to_numpy()
    is_case = np.arange(len(said)) % 2 == 1
    weights, called = np.where(is_case, PREVALENCE, 1 - PREVALENCE), said > 0.5
    scores, outcome = study.metrics["subject"], study.metrics["outcome"]
    intervals = scores["intervals"] | outcome["intervals"] | outcome["usual_call"]["intervals"]
    truths = {
        "roc_auc": roc_auc_score(is_case, said),
        "ppv": weights[called] @ is_case[called] / weights[called].sum(),
        "npv": weights[~called] @ ~is_case[~called] / weights[~called].sum(),
        "average_precision": average_precision_score(is_case, said, sample_weight=weights),
    }
    return {
        "AUC interval above 0.5": intervals["roc_auc"][0] > 0.5,
        **{
            f"{name} holds": intervals[name][0] <= truth <= intervals[name][1]
            for name, truth in truths.items()
            if name in intervals
        },
        "sensitivity in folds": outcome["at_threshold"]["sensitivity"],
        "sensitivity of the model": np.mean(said[is_case] >= study.model.threshold),
    }


def sites_and_rare_outcomes(n_cohorts: int = 200) -> pd.DataFrame:
    rows = {}
    for effect, size in product((0, 1.5), SIZES):
        found = Parallel(-1)(delayed(one_study)(size, seed, effect) for seed in range(n_cohorts))
        rows[f"effect of {effect} SD", size] = 100 * pd.DataFrame(found).astype(float).mean()
    return pd.DataFrame.from_dict(rows, orient="index")
