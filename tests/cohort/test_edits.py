from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from poincare_hrv import Recording, apply_edits, read_rr, run_comparison
from tests.cohorts import small_cohort, write_files

NAN = np.nan
RR = [800, 300, 500, 800, 1600, 800, 810, 790]  # beats at 0.8, 1.1, 1.6, 2.4, 4.0, 4.8, 5.61, 6.4


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(*rows, header="recording,action,start,stop,reason", name="edits.csv"):
    Path(name).write_text("\n".join([header, *rows]), encoding="utf-8")
    return name


def edited(*rows, recording=None, **options):
    recording = Recording(RR, name="ann") if recording is None else recording
    return apply_edits([recording], table(*rows, **options))[0]


@pytest.mark.parametrize(
    ("rows", "rr"),
    [
        (["ann,remove beat,1.1"], [800, 800, 800, 1600, 800, 810, 790]),
        (["ann,Delete,1.15,,double"], [800, 800, 800, 1600, 800, 810, 790]),
        (["ann,remove beat,1.1", "ann,remove,1.100"], [800, 800, 800, 1600, 800, 810, 790]),
        (["ann,add beat,3.25"], [800, 300, 500, 800, 850, 750, 800, 810, 790]),
        (["ann,leave out,1.0,1.2"], [800, NAN, NAN, 800, 1600, 800, 810, 790]),
        (["ann,exclude,0.8,1600ms"], [800, NAN, NAN, 800, 1600, 800, 810, 790]),
        (["ann,leave out,5,end"], [800, 300, 500, 800, 1600, 800, NAN, NAN]),
        (["ann,add beat,4.75", "ann,remove beat,4.8"], [800, 300, 500, 800, 1600, 750, 860, 790]),
        (["ann,remove beat,0", "ann,remove beat,6.4"], [300, 500, 800, 1600, 800, 810]),
        ([], RR),
    ],
)
def test_edits_worked_by_hand(rows, rr):
    np.testing.assert_allclose(edited(*rows).rr, rr)


@given(st.sets(st.integers(1, 48), max_size=8), st.sets(st.integers(0, 48), max_size=8))
def test_the_intervals_are_those_of_the_edited_beats_which_keep_their_times(removed, added):
    beats = np.cumsum([0, *np.random.default_rng(0).integers(700, 900, 49)]) / 1000
    rows = [f"ann,remove beat,{beats[n]}" for n in removed]
    rows += [f"ann,add beat,{beats[n] + 0.3}" for n in added]
    found = edited(*rows, recording=Recording(1000 * np.diff(beats), name="ann"))
    wanted = np.sort([*np.delete(beats, list(removed)), *(beats[n] + 0.3 for n in added)])
    np.testing.assert_allclose(found.time, wanted[1:])
    np.testing.assert_allclose(found.rr, 1000 * np.diff(wanted))


def test_a_beat_in_a_gap_restores_only_the_intervals_that_can_be_true():
    gappy = Recording([800, 800, NAN, 800], time=[0.8, 1.6, 4.0, 4.8], name="ann")
    np.testing.assert_allclose(edited("ann,add,2.4", recording=gappy).rr, [800, 800, 800, NAN, 800])
    np.testing.assert_allclose(edited("ann,add,2.4", "ann,add,3.2", recording=gappy).rr, [800] * 6)


def test_flags_and_episodes_follow_their_beats():
    meta = {"episodes": [(0, 4, "a"), (4, 8, "b")]}
    labelled = Recording(RR, [0, 1, 1, 0, 0, 2, 2, 0], name="ann", meta=meta)
    found = edited("ann,remove beat,1.1", "ann,add beat,3.2", recording=labelled)
    assert found.flags.tolist() == [0, 0, 0, 0, 0, 2, 2, 0]
    assert found.meta["episodes"] == [(0, 3, "a"), (3, 8, "b")]


def test_times_may_be_in_the_columns_unit_or_by_the_clock():
    clocked = Recording(RR, name="ann", meta={"start_clock": "23:59:59"})
    assert len(edited("ann;remove beat;1100", header="File;Action;Time (ms)")) == 7
    assert len(edited("ann,remove beat,00:00:00.1", recording=clocked)) == 7


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("ann,remove beat,3.2", "line 2: there is no beat at 3.200 s. The nearest is at"),
        ("ann,add beat,2.41", "a beat at 2.410 s already"),
        ("ann,add beat,3200", "outside ann, whose beats run from 0.000 s to 6.400 s"),
        ("ann,leave out,1000,2000", "outside ann"),
        ("ann,leave out,3,2", "stop after it starts"),
        ("ann,leave out,3", "needs its end"),
        ("ann,remove,1.1,4", "a beat has one time"),
        (",remove,1.1", "the recording is empty"),
        ("ann,mend,3", "'mend' is not an action"),
        ("ann,add beat,", "A time is missing"),
        ("ann,add beat,00:03", "time of day"),
    ],
)
def test_what_is_refused(row, message):
    with pytest.raises(ValueError, match=message):
        edited(row)


def test_a_name_must_fit_one_recording():
    for folder in ("before", "after"):
        Path(folder).mkdir()
        np.savetxt(f"{folder}/01.txt", RR, fmt="%d")
    both = [read_rr("before/01.txt"), read_rr("after/01.txt")]
    assert list(map(len, apply_edits(both, table(r"..\after\01.txt,remove,1.1")))) == [8, 7]
    with pytest.raises(ValueError, match=r"'01\.txt' fits both .* Add the folder"):
        apply_edits(both, table("01.txt,remove,1.1"))
    with pytest.warns(UserWarning, match=r"not applied.*: 1. By name: 02\.txt"):
        apply_edits(both, table("02.txt,remove,1.1"))


def test_a_job_counts_its_edits_and_later_spans_stay_where_they_were():
    cohort = small_cohort(n_subjects=4)
    names = write_files(Path(), cohort)
    rows = (f"{name},{each.meta['label']}" for name, each in zip(names, cohort, strict=True))
    Path("manifest.csv").write_text("\n".join(["path,label", *rows]))
    before, time = Path(names[0]).read_bytes(), cohort[0].time
    table("rr00.txt,leave out,10,50", f"rr00.txt,remove beat,{time[100]:.3f}", name="a.edits.csv")
    table("rr01,add beat," + str(cohort[1].time[20] + 0.2), name="b.edits.csv")
    options = {"span": "150s to 200s", "beats": "all", "families": ["time"], "resamples": 0}
    result = run_comparison("manifest.csv", "out", edits=".", progress=False, **options)
    wanted = cohort[0].rr[(time > 150) & (time <= 200)]
    assert result.features["n_intervals"][0] == len(wanted)
    assert result.features["start_time"][0] == pytest.approx(time[time <= 150][-1], abs=1e-3)
    assert Path(names[0]).read_bytes() == before
    assert (
        "We corrected 2 recordings by hand, with 1 stretch left out, "
        "1 beat removed and 1 beat added."
    ) in Path("out/methods.txt").read_text("utf-8")
