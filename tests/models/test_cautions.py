from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import rankdata

from poincare_hrv import Recording, run_study
from poincare_hrv.datasets import load_task
from poincare_hrv.models.cautions import Traits
from tests.cohorts import quick_study, small_cohort
from tests.models.fitted import fitted, people

SINUS = ("chf", "nsr")
NEW = people(SINUS, 10, seed=3)
RR, BEATS = NEW[-1].rr[:100], np.arange(100)


def on_lattice(rr, fs):
    return np.diff(np.round(np.cumsum([0, *rr]) * fs / 1000)) * 1000 / fs


def test_people_like_the_training_subjects_seldom_get_a_caution():
    assert fitted(classes=SINUS).predict(NEW)["caution"].notna().mean() <= 0.05


@pytest.mark.parametrize(
    ("rr", "words"),
    [
        (np.full(100, 800), "too regular"),
        (700 + BEATS % 20 * 7.8125, "too regular"),
        (np.where(BEATS < 4, RR, 5000), "too few intervals"),
        (np.full(100, 5000), "too few intervals"),
        (RR + 1000, "heart rate too low"),
        (on_lattice(RR, 100), "coarser recorder (100 Hz)"),
        (on_lattice(RR, 100).round(), "coarser recorder (100 Hz)"),
    ],
)
def test_nonsense_gets_a_caution(rr, words):
    assert words in fitted(classes=SINUS).predict([rr])["caution"][0]


def test_exact_repetition_is_found_by_the_smallest_study_and_behind_a_preprocessor():
    model = quick_study(small_cohort(SINUS, 3), filters=["square", "detrend"]).model
    table = model.predict([np.full(100, 800), 700 + BEATS % 37 * 3.3, RR])
    assert table["caution"].tolist() == ["too regular", "too regular", None]


def test_a_recorder_of_nearly_the_same_rate_gets_none():
    assert fitted(classes=SINUS).predict([on_lattice(RR, 125)])["caution"][0] is None


def test_finer_input_is_moved_to_the_models_resolution_unless_the_study_said_no():
    fine = on_lattice(RR + np.random.default_rng(0).uniform(-4, 4, 100), 1000)
    model = fitted(classes=SINUS)
    moved, expected = (model.measure([rr])[1] for rr in (fine, on_lattice(fine + 1e-7, 128)))
    assert_frame_equal(moved, expected)
    assert replace(model, requantize=False).prepared([fine])[0].rr.tolist() == fine.tolist()


def test_a_recording_has_the_share_of_its_windows_and_from_a_quarter_their_caution():
    flat = np.full(100, 781.25)
    series = [NEW[-1].rr, np.append(NEW[-1].rr[:400], flat), np.append(NEW[-1].rr[:300], flat)]
    table = fitted(classes=SINUS).predict_recordings(series)
    assert table["caution_share"].tolist() == [0, 0.2, 0.25]
    assert table["caution"].notna().tolist() == [False, False, True]


def test_a_model_without_a_profile_still_minds_too_few_intervals():
    old = replace(fitted(), profile=None)
    table = old.predict([RR, np.where(BEATS < 4, RR, 5000)])
    assert table["caution"].tolist() == [None, "too few intervals"]


def test_covariates_are_needed_and_checked():
    model = fitted("ridge", SINUS, ("age", "sex"))

    def caution(**meta):
        table = model.predict([Recording(RR, meta=meta), NEW[-1]])
        return table["caution"][0]

    age = NEW[-1].meta["age"]
    assert model.covariates == ["age", "sex"]
    assert caution(age=age, sex="m") is None
    assert caution(age=age) == "sex is missing"
    with pytest.raises(ValueError, match="knows sex as f or m; got 'male'"):
        caution(age=age, sex="male")
    with pytest.raises(ValueError, match="manifest with a column age"):
        model.predict([RR])


def test_traits_follow_their_formulas_across_gaps():
    rr = np.where(np.isin(BEATS, [7, 40, 41]), np.nan, RR)
    ranks = rankdata(rr, nan_policy="omit") - 49
    total, steps = np.nansum(ranks**2), np.abs(np.diff(rr))
    correlations = [np.nansum(ranks[lag:] * ranks[:-lag]) / total for lag in range(1, 11)]
    memory = np.log(np.mean(np.square(correlations)) + 1 / 97) / 2
    shifts = (pd.Series(ranks).diff(lag).dropna() for lag in range(1, 100))
    closest = min((each**2).mean() / (2 * total / 97) for each in shifts if len(each) >= 97 / 2)
    expected = [
        np.log(np.nanmedian(rr)),
        np.log(np.nanmean(np.abs(rr - np.nanmedian(rr))) + 0.5),
        np.log(np.nanmean(steps) + 0.5),
        memory,
        np.log(closest + 1e-4) / 2,
        np.log(np.nanmedian(steps) + 4) - memory,
    ]
    assert_allclose(Traits().transform([rr, np.append(rr[:50], [np.nan] * 50)])[0], expected)


@pytest.mark.usefixtures("physionet")
def test_held_out_people_of_fantasia_pass_and_their_shuffled_intervals_do_not():
    everyone = load_task("age")
    held_out, shuffled = [], []
    for others in (everyone[fold::4] for fold in range(4)):
        training = [each for each in everyone if each not in others]
        model = run_study(training, families=["time", "ellipse"], folds=2, progress=False).model
        held_out += list(model.predict(others)["caution"].notna())
        series = [np.random.default_rng(0).permutation(each.rr[:300]) for each in others]
        shuffled += list(model.predict(series)["caution"].notna())
    assert np.mean(held_out) <= 0.05
    assert np.mean(shuffled) > 0.9
