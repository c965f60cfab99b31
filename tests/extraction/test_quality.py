"""Verdicts on recordings, and what is done about them."""

import warnings

import numpy as np
import pytest

from poincare_hrv import (
    Recording,
    check_quality,
    extract_features,
    read_rr,
    report_recording,
    run_comparison,
)
from poincare_hrv.datasets import load_physionet, make_cohort


def sinus(n=400, seed=0):
    return 800 + 20 * np.sin(np.arange(n) / 2) + np.random.default_rng(seed).normal(0, 4, n)


def with_missed_beats(rr, every):
    return np.diff(np.delete(np.cumsum(np.append(0, rr)), np.s_[every // 2 + 1 : -1 : every]))


def with_false_beats(rr, every):
    times = np.cumsum(np.append(0, rr))
    return np.diff(np.sort(np.append(times, times[every // 2 :: every][: len(rr) // every] + 350)))


def with_premature_beats(rr, every):
    rr = rr.copy()
    rr[every // 2 :: every] -= 250
    rr[every // 2 + 1 :: every] += 250
    return rr


def with_dropout(rr, first, last):
    time = np.cumsum(rr) / 1000
    kept = np.r_[:first, last - 1 : len(rr)]
    return Recording(np.where(kept == last - 1, np.nan, rr[kept]), time=time[kept])


def judged(recording):
    return check_quality([recording]).iloc[0]


@pytest.mark.parametrize(
    ("recording", "verdict", "shares"),
    [
        (sinus(), "good", {}),
        (with_missed_beats(sinus(), 100), "good", {"noise": 8 / 400}),
        (with_missed_beats(sinus(), 20), "doubtful", {"noise": 40 / 400}),
        (with_false_beats(sinus(), 20), "doubtful", {"noise": 40 / 420}),
        (with_premature_beats(sinus(), 20), "doubtful", {"ectopy": 40 / 400}),
        (with_dropout(sinus(), 100, 200), "doubtful", {"gaps": 100 / 400}),
        (with_dropout(sinus(), 60, 300), "unusable", {"gaps": 240 / 400}),
        (np.r_[sinus(100), 240_000, sinus(100)], "unusable", {"noise": 300 / 500}),
        (Recording(sinus(), flags=[0, 0, 1, 1] * 100), "doubtful", {"ectopy": 0.5}),
        (Recording(sinus(), flags=[0, 4, 4, 4] * 100), "unusable", {"noise": 0.75}),
        (np.random.default_rng(0).uniform(300, 2000, 400), "unusable", {"noise": 1}),
    ],
)
def test_the_shares_are_those_that_were_planted(recording, verdict, shares):
    row = judged(recording)
    assert row["verdict"] == verdict
    for name in ("gaps", "noise", "ectopy"):
        assert row[f"share_{name}"] == pytest.approx(shares.get(name, 0), abs=0.006)
    assert row["share_removed"] == pytest.approx(sum(shares.values()), abs=0.006)


@pytest.mark.parametrize(
    ("rr", "verdict", "reason"),
    [
        (sinus(9), "unusable", "too few intervals: 9"),
        (sinus(25), "doubtful", "only 25"),
        (np.full(100, 800), "doubtful", "do not vary"),
        (np.r_[sinus(), [800] * 150, 900], "doubtful", "150 intervals in a row do not vary"),
        (sinus() * 5, "doubtful", "Check the unit"),
        (sinus() / 8, "good", "small animal"),
        (np.tile([520, 1080], 200) + sinus() - 800, "doubtful", "lost to ectopic beats"),
    ],
)
def test_reasons(rr, verdict, reason):
    row = judged(rr)
    assert row["verdict"] == verdict
    assert reason in row["reason"]


def test_simulated_fibrillation_is_a_finding():
    table = check_quality(make_cohort(5, classes=["af"], n_beats=600))
    assert set(table["verdict"]) == {"good"}
    assert table["reason"].str.contains("irregular in 100 %").all()


def test_real_fibrillation_is_hardly_ever_noise(physionet):
    episodes = [
        Recording(each.rr[start : start + 400])
        for each in load_physionet("afdb")
        for start, stop, rhythm in each.meta["rhythms"]
        if rhythm == "AFIB" and stop - start > 400
    ]
    table = check_quality(episodes)
    assert "unusable" not in set(table["verdict"])
    assert (table["share_irregular"] > 0.5).mean() > 0.95


def test_ectopy_that_no_filter_removes_is_said_with_a_cure_that_works(physionet):
    labelled = read_rr(physionet / "mitdb" / "119.atr")
    for recording, cure in ((labelled, "annotation"), (Recording(labelled.rr), "adaptive")):
        with pytest.warns(UserWarning, match=rf"RMSSD is 466 ms, but 34 ms .*\['{cure}'\]"):
            extract_features(recording, families=["time"])
        cured = extract_features(recording, families=["time"], filters=[cure])
        assert cured["rmssd"][0] == pytest.approx(34, abs=1)


def test_a_missed_beat_between_sinus_labels_is_said_and_the_page_removes_it():
    clean = sinus()
    rr = np.r_[with_premature_beats(clean, 200), 2 * clean[0], clean]
    recording = Recording(rr, np.isin(np.arange(len(rr)), [100, 101, 300, 301]))
    true_rmssd = np.sqrt(np.mean(np.diff(clean) ** 2))
    by_labels = ["annotation", "square"]
    with pytest.warns(UserWarning, match=r"filters=\['annotation', 'square', 'adaptive'\]"):
        inflated = extract_features(recording, families=["time"], filters=by_labels)["rmssd"][0]
    assert inflated > 1.5 * true_rmssd
    by_default = report_recording(recording)
    assert by_default.indices.loc["rmssd", "value"] == pytest.approx(true_rmssd, rel=0.03)
    as_asked = report_recording(recording, filters=by_labels)
    assert as_asked.indices.loc["rmssd", "value"] == pytest.approx(inflated)
    assert "unfiltered" in [note.kind for note in as_asked.notes]


def test_a_comparison_by_labels_alone_counts_the_recordings_with_missed_beats():
    flags = np.isin(np.arange(400), [100, 101, 300, 301])
    series = [with_premature_beats(sinus(seed=seed), 200) for seed in range(8)]
    for rr in series[:3]:
        rr[50] *= 2
    recordings = [Recording(rr, flags, name=f"p{number}") for number, rr in enumerate(series)]

    def notes(*filters):
        options = {"labels": list("aaaabbbb"), "families": ["time"], "resamples": 0}
        result = run_comparison(recordings, filters=filters, **options)
        return [note for note in result.notes if note.kind == "unlabelled_artefacts"]

    (note,) = notes("annotation", "square")
    assert "In 3 recordings (a: 3)" in note
    assert "filters=['annotation', 'square', 'adaptive']" in note
    assert notes("annotation", "square", "adaptive") == []


def test_the_cure_has_every_filter_that_is_needed_and_a_clean_recording_needs_none():
    rr = np.r_[with_premature_beats(sinus(), 200), 9000, sinus()]
    flags = np.isin(np.arange(len(rr)), [100, 101, 300, 301])
    with pytest.warns(UserWarning, match=r"filters=\['annotation', 'square'\]"):
        extract_features(Recording(rr, flags), families=["time"])
    with warnings.catch_warnings(action="error"):
        extract_features([sinus()], families=["time"])


def test_the_limit_leaves_out_single_windows_and_whole_recordings():
    one_bad_window = np.r_[sinus(200), with_premature_beats(sinus(100), 5), sinus(200)]
    one_good_window = np.r_[sinus(100), with_premature_beats(sinus(400), 5)]
    options = {"beats": 100, "families": ["time"]}
    with pytest.warns(UserWarning, match="6 of 10 windows"):
        table = extract_features([one_bad_window, one_good_window], max_removed=0.2, **options)
    assert table[["recording_number", "start"]].values.tolist() == [
        [0, 0],
        [0, 100],
        [0, 300],
        [0, 400],
    ]


def test_the_limit_also_counts_what_the_jobs_own_filters_remove():
    af, nsr = make_cohort(1, classes=["af", "nsr"], n_beats=400)
    options = {"families": ["time"], "max_removed": 0.2}
    assert len(extract_features([af, nsr], filters=["square"], **options)) == 2
    with pytest.warns(UserWarning, match="1 of 2 windows"):
        assert list(extract_features([af, nsr], filters=["adaptive"], **options)["label"]) == [
            "nsr"
        ]


@pytest.mark.parametrize("limit", [20, 1, -0.1, "0.2"])
def test_the_limit_is_a_share(limit):
    with pytest.raises(ValueError, match="max_removed"):
        extract_features([sinus()], max_removed=limit)


@pytest.mark.parametrize("gap", [slice(0, 300), slice(50, 350)])
def test_each_empty_row_of_a_file_without_a_clock_is_a_lost_beat(gap, tmp_path):
    rr = sinus()
    rr[gap] = np.nan
    np.savetxt(tmp_path / "a.txt", rr, fmt="%.1f", header="RR", comments="")
    assert judged(tmp_path / "a.txt")["share_gaps"] == 0.75
    with pytest.warns(UserWarning, match="length of a gap is unknown"):
        check_quality(tmp_path / "a.txt", span="20s to 60s")


@pytest.mark.parametrize(
    ("limit", "starts"),
    [(0.1, [0, 200, 250]), (0.3, [0, 150, 200, 250]), (0.5, [0, 50, 150, 200, 250])],
)
def test_a_dropout_counts_against_each_window_in_seconds_that_it_covers(limit, starts):
    gappy = with_dropout(sinus(1200), 100, 200)  # from 80 s to 160 s
    table = extract_features(gappy, seconds=50, max_removed=limit, families=["time"])
    assert table["start_time"][: len(starts)].tolist() == starts


@pytest.mark.parametrize(
    ("span", "share"), [("60s to 150s", 70 / 90), ("100s to 200s", 0.6), ("60s to 260s", 0.4)]
)
def test_a_dropout_counts_against_a_span_that_it_reaches_into(span, share):
    table = check_quality([with_dropout(sinus(), 100, 200)], span=span)
    assert table["share_gaps"][0] == pytest.approx(share, abs=0.015)


@pytest.mark.parametrize("source", [{"a": [800] * 20}, ["a.txt", [800] * 20], []])
def test_what_is_no_source_is_refused(source):
    with pytest.raises(ValueError, match="Give a list"):
        check_quality(source)


def test_many_zeros_are_gaps_and_no_sign_of_a_fast_heart(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.r_[sinus(50), np.zeros(300), sinus(50, 1)], fmt="%d")
    row = judged(tmp_path / "a.txt")
    assert (row["share_gaps"], "a minute" in row["reason"]) == (0.75, False)


@pytest.mark.parametrize("gap", [slice(0, 120), slice(280, 400)])
def test_empty_rows_at_the_ends_of_a_file_with_a_clock_are_lost_beats(gap, tmp_path):
    table = np.column_stack([np.cumsum(sinus()) / 1000, sinus()])
    table[gap, 1] = np.nan
    np.savetxt(tmp_path / "a.csv", table, fmt="%.4f", delimiter=",", header="time,rr", comments="")
    assert judged(tmp_path / "a.csv")["share_gaps"] == pytest.approx(0.3)


def test_the_advice_puts_detrending_after_the_filter():
    rr = sinus()
    rr[[50, 51, 150, 151]] = 500, 1100, 500, 1100
    with pytest.warns(UserWarning, match=r"\['adaptive', 'detrend'\]"):
        extract_features([rr], preset="kubios")
