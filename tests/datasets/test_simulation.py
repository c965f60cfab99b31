import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from poincare_hrv import AsymmetryIndices, Flag, GridIndices, Recording
from poincare_hrv.datasets import make_cohort, make_signals
from poincare_hrv.datasets.simulation import (
    add_premature_beats,
    distorted_copy,
    sinus_rhythm,
    with_detector_errors,
)

CLASSES = ("nsr", "chf", "af", "ectopy", "young", "old")


def summary(recording):
    """Mean RR, RMSSD and SDNN of the sinus intervals, and the share of the others."""
    rr = np.where(recording.flags == 0, recording.rr, np.nan)
    rmssd = np.sqrt(np.nanmean(np.diff(rr) ** 2))
    return np.nanmean(rr), rmssd, np.nanstd(rr), np.mean(recording.flags != 0)


@given(
    st.sampled_from(CLASSES),
    st.integers(1, 400),
    st.sampled_from([10, 125.44, 128, 1000]),
    st.integers(0, 2**16),
)
def test_beats_lie_on_the_sampling_lattice(label, n_beats, fs, seed):
    (recording,) = make_cohort(1, classes=label, n_beats=n_beats, fs=fs, random_state=seed)
    samples = recording.rr * fs / 1000
    assert len(recording) == len(recording.flags) == n_beats
    np.testing.assert_allclose(samples, np.round(samples), atol=1e-9)
    np.testing.assert_allclose(recording.time, np.cumsum(recording.rr) / 1000)


def test_every_recording_says_that_it_is_simulated():
    cohort = make_cohort(3, n_beats=10)
    assert [each.meta["label"] for each in cohort[::3]] == ["nsr", "chf", "af", "ectopy"]
    assert len({each.meta["subject"] for each in cohort}) == 12
    assert all(each.meta["simulated"] and "simulated" in each.name for each in cohort)


def test_a_subject_depends_on_the_seed_but_not_on_the_rest_of_the_cohort():
    alone = make_cohort(1, classes=["chf"])[0]
    assert np.array_equal(alone.rr, make_cohort(3)[3].rr)
    assert not np.array_equal(alone.rr, make_cohort(1, classes=["chf"], random_state=1)[0].rr)


def test_classes_differ_as_they_do_in_people():
    rr, rmssd, sdnn, ectopic = (
        dict(zip(CLASSES, column, strict=True))
        for column in np.transpose(
            [np.median([summary(r) for r in make_cohort(classes=c)], axis=0) for c in CLASSES]
        )
    )
    assert rr["chf"] < rr["nsr"]
    assert sdnn["chf"] < 0.7 * sdnn["nsr"]
    assert rmssd["old"] < 0.7 * rmssd["young"]
    assert rmssd["af"] / sdnn["af"] == pytest.approx(np.sqrt(2), rel=0.1)  # no serial correlation
    assert ectopic["nsr"] < ectopic["chf"] < ectopic["ectopy"]


@pytest.mark.parametrize("pair", [("nsr", "chf"), ("young", "old")])
def test_classes_overlap(pair):
    cohort = make_cohort(100, classes=pair, n_beats=300)
    X, y = np.log([summary(each)[:3] for each in cohort]), np.repeat(pair, 100)
    accuracy = cross_val_score(make_pipeline(StandardScaler(), LogisticRegression()), X, y).mean()
    assert 0.75 < accuracy < 0.97


def test_the_spectrum_has_drift_a_baroreflex_peak_and_a_breathing_peak():
    rr = sinus_rhythm(np.random.default_rng(0), 20_000, 1000, vagal=30, slow=30, erratic=2)
    hz, power = signal.welch(rr, nperseg=256)

    def top(low, high):
        return power[(hz >= low) & (hz <= high)].max()

    assert top(0.004, 0.01) > 2 * top(0.04, 0.05)
    assert top(0.07, 0.12) > 1.5 * top(0.04, 0.05)
    assert top(0.19, 0.31) > 3 * top(0.145, 0.155)


@pytest.mark.parametrize("kind", [Flag.VENTRICULAR, Flag.SUPRAVENTRICULAR])
def test_only_a_ventricular_beat_has_a_full_compensatory_pause(kind):
    rng, ventricular = np.random.default_rng(0), kind == Flag.VENTRICULAR
    rr, flags = add_premature_beats(rng, np.full(5000, 800.0), 0.05, ventricular)
    early, pause = rr[flags == kind].reshape(-1, 2).T
    assert len(early) == pytest.approx(250, rel=0.25)
    assert (rr[flags == 0] == 800).all()
    assert (early < 800).all()
    assert (pause > 800).all()
    assert np.allclose(early + pause, 1600) == ventricular


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"classes": ["nsr", "vt"]}, "one of 'nsr'.*got 'vt'"),
        ({"classes": ["af", "af"]}, "each once"),
        ({"classes": []}, "at least one"),
        ({"n_subjects": 0}, "n_subjects"),
        ({"n_beats": 0}, "n_beats"),
        ({"fs": 1}, "fs must be"),
    ],
)
def test_a_wrong_parameter_is_named(wrong, message):
    with pytest.raises(ValueError, match=message):
        make_cohort(**wrong)


def test_detector_errors_move_no_true_beat():
    rr = np.random.default_rng(0).integers(600, 1000, 20_000).astype(float)
    found, origins = with_detector_errors(rr, 0.1, np.random.default_rng(1))
    true_beats, beats = np.cumsum(rr), np.cumsum(found).round(4)
    assert np.mean(~np.isin(true_beats, beats)) == pytest.approx(0.05, abs=0.005)
    assert np.mean(~np.isin(beats, true_beats)) == pytest.approx(0.05, abs=0.005)
    begins = np.append(0, beats[:-1])
    assert origins.tolist() == np.searchsorted(true_beats, begins, side="right").tolist()


def test_a_copy_keeps_its_labels_and_subject_and_is_never_scored():
    rr = np.repeat([400.0, 4000.0], 1000)
    meta = {"subject": "a", "episodes": [(0, 1000, "fast"), (1000, 2000, "slow")]}
    copy = distorted_copy(
        Recording(rr, meta=meta), 20, 128, np.random.default_rng(0), childlike=False
    )
    medians = {"fast": [], "slow": []}
    for start, stop, label in copy.meta["episodes"]:
        medians[label].append(np.median(copy.rr[start:stop]))
    assert 0.69 * 400 < min(medians["fast"]) < 340 < 460 < max(medians["fast"]) < 1.41 * 400
    assert min(medians["slow"]) > 0.69 * 4000
    assert np.flatnonzero(np.isnan(copy.rr)).tolist() == list(range(127, 2560, 128))
    assert np.nansum(copy.rr % 7.8125) == 0
    assert (copy.meta["subject"], copy.meta["simulated"], copy.meta["train_only"]) == ("a", 1, 1)


def test_a_childlike_copy_is_faster_and_swings_deeper():
    rr = 1000 + 50 * np.sin(1.3 * np.arange(3000))
    recording = Recording(rr, meta={"episodes": [(0, 3000, "sinus")]})
    copy = distorted_copy(recording, 30, 1000, np.random.default_rng(0), childlike=True)
    low, middle, high = np.nanpercentile(copy.rr.reshape(30, 128), [25, 50, 75], axis=1)
    assert middle.max() < 960
    assert 1.3 < np.mean((high - low) / middle) / (0.05 * np.sqrt(2)) < 2


# The signals have no unit, and the logistic map's values look like seconds.
pytestmark = pytest.mark.filterwarnings("ignore::poincare_hrv.UnitWarning")


def means(family, X):
    return family.set_output(transform="pandas").transform(X).mean()


# Yan et al. 2019, Table 2: the mean and SD of 30 runs.
@pytest.mark.parametrize(
    ("kind", "p", "log_gdr", "gde"),
    [
        ("gaussian", 0, (-1.75, 0.00), (5.96, 0.01)),
        ("logistic", 0, (-1.98, 0.02), (5.25, 0.07)),
        ("mix", 0.2, (-2.17, 0.04), (3.98, 0.13)),
        ("mix", 0.1, (-2.41, 0.05), (3.31, 0.11)),
        ("sine", 0, (-3.26, 0.00), (2.48, 0.00)),
    ],
)
def test_grid_indices_match_yans_table_2(kind, p, log_gdr, gde):
    found = means(GridIndices(), make_signals(kind, p=p))
    for column, (mean, sd) in {"log_gdr": log_gdr, "gde": gde}.items():
        # The table's rounding, and three standard errors of a difference of two means.
        assert found[column] == pytest.approx(mean, abs=0.005 + 3 * sd * np.sqrt(2 / 30))


def test_asymmetry_of_the_logistic_map_matches_yans_table_2():
    found = means(AsymmetryIndices(origin="min"), make_signals("logistic"))
    assert found["porta_index"] == pytest.approx(33.4, abs=1)
    assert found["area_index"] == pytest.approx(45.45, abs=0.5)


def test_logistic_series_follow_the_map_from_different_starts():
    X = make_signals("logistic", 5, 50)
    np.testing.assert_allclose(X[:, 1:], 4 * X[:, :-1] * (1 - X[:, :-1]))
    assert len(set(X[:, 0])) == 5


@pytest.mark.parametrize(("p", "count"), [(0, 0), (0.2, 80), (1, 400)])
def test_mix_replaces_exactly_its_share_of_the_sine(p, count):
    changed = make_signals("mix", p=p) != make_signals("sine")
    assert changed.sum(axis=1).tolist() == [count] * 30


@pytest.mark.parametrize("kind", ["gaussian", "logistic", "mix"])
def test_the_seed_fixes_the_signals(kind):
    assert np.array_equal(make_signals(kind, random_state=3), make_signals(kind, random_state=3))
    assert not np.array_equal(make_signals(kind), make_signals(kind, random_state=3))


@pytest.mark.parametrize("wrong", [{"kind": "pink"}, {"p": 20}, {"n_series": 0}, {"n_points": 2.5}])
def test_a_wrong_parameter_of_a_signal_is_named(wrong):
    with pytest.raises(ValueError, match=f"^{next(iter(wrong))} must be"):
        make_signals(**{"kind": "mix", **wrong})
