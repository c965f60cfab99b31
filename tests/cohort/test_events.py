import datetime
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from poincare_hrv import (
    Recording,
    check_quality,
    gather_inputs,
    make_windows,
    read_rr,
    run_comparison,
    split_by_events,
)
from poincare_hrv.cli import main
from tests.cohorts import quick_study, small_cohort, write_files
from tests.io.signal_files.waveforms import beat_times, simulated_ecg, write_edf

#: One interval a second, so that the time of its end names each.
STEADY = Recording([1000] * 900, name="ann", meta={"start_clock": "23:58:00"})
PROTOCOL = {"rest": [*range(1, 101), *range(301, 401)], "stress": [*range(101, 301)]}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(text, name="events.csv"):
    Path(name).write_text(text.replace("|", "\n"), encoding="utf-8")
    return name


def seconds_of(parts):
    return {p.meta["label"]: p.time[~np.isnan(p.rr)].round().tolist() for p in parts}


@pytest.mark.parametrize(
    "text",
    [
        "onset\tduration\ttrial_type|0\t100\trest|100\t200\tstress|300\t100\trest|5\t0\tcough|9\t9\tn/a",
        "Phase;Start;End|rest;0;100,0|stress;100;300|Rest ;300;400",
        "label,onset (ms),duration|stress,100000,200000|rest,0,100000|rest,300000,100000",
        "condition,from,to|rest,0,1min40s|stress,100s,5min|rest,5min,400",
        "stage,start,stop|rest,23:58,23:59:40|stress,23:59:40,00:03|rest,00:03,00:04:40",
        "time,event|0,rest|100,stress|300,rest|400,?",
        "file,onset,end,label|bob,0,900,rest|ann,0,100,rest|ann,100,300,stress|ann,300,400,rest",
        "Name,onset,dur,label|ann,0,100,rest|ann,100,200,stress|ann,300,100,rest|bob,500,99,rest",
        "Beginn;Dauer;Bedingung|0;100;rest|100;200;stress|300;100;rest",
        "onset,duration,label|0,50,rest|50,50,rest|100,200,stress|300,100,rest",
    ],
)
def test_one_protocol_in_many_spellings(text):
    parts = split_by_events(STEADY, written(text))
    assert seconds_of(parts) == PROTOCOL
    assert [np.isnan(part.rr).sum() for part in parts] == [1, 0]


def test_windows_lie_within_the_runs_and_each_event_taken_whole_is_one():
    rest, _ = split_by_events(STEADY, written("time,event|0,rest|100,stress|300,rest|400,?"))
    for length in ({"beats": 40}, {"seconds": 40}):
        assert make_windows(rest, **length).index["start_time"].tolist() == [0, 40, 300, 340]
    assert make_windows(rest).X.shape == (2, 100)
    assert make_windows(rest[50:], beats=40).index["start_time"].tolist() == [50, 300, 340]


def test_a_dropout_between_two_runs_neither_joins_them_nor_counts_whole():
    time = np.r_[1:281, 520:801]
    gappy = Recording(np.where(time == 520, np.nan, 1000 + time % 3), time=time, name="ann")
    table = written("onset,end,label|0,290,rest|510,790,rest")
    assert len(make_windows(split_by_events(gappy, table))) == 2
    share = check_quality([gappy], events=table)["share_gaps"][0]
    assert share == pytest.approx(20 / 570, abs=0.002)


def rdann_text(stages):
    lines = [
        f'{30 * n // 60:5}:{30 * n % 60:02}.000 {7500 * n:8}     "    0    0    0\t{stage}'
        for n, stage in enumerate(stages)
        if stage
    ]
    return "|".join(["Elapsed time  Sample #  Type  Sub Chan  Num\tAux", *lines])


def test_epochs_last_one_step_and_phases_merge_their_labels():
    stages = ["W"] * 10 + ["1", "2 LA", "2", None, "2 H"] + ["R"] * 10
    file = written(rdann_text(stages), "ann.st")
    assert seconds_of(split_by_events(STEADY, file, "NREM=1+2, r")) == {
        "NREM": [*range(301, 391), *range(421, 451)],
        "r": [*range(451, 751)],
    }
    with pytest.warns(UserWarning, match="No event is called 'REM'. The labels are: W, 1, 2, R"):
        split_by_events(STEADY, file, {"awake": "W", "dreaming": ["REM"]})


@pytest.mark.parametrize(
    "table", ["start,end,phase|6:00,22:00,day|22:00,6:00,night", "start,phase|6:00,day|22:00,night"]
)
@pytest.mark.parametrize(("hour", "hours"), [(5, 23), (10, 24), (20, 22), (23, 47), (21, 3)])
def test_times_of_day_hold_on_every_day(table, hour, hours):
    holter = Recording([60_000] * 60 * hours, meta={"start_clock": f"{hour:02}:00:00"})
    is_day = np.isin((hour + np.arange(60 * hours) // 60) % 24, range(6, 22))
    if hours == 3 and "end" not in table:
        is_day[:60] = False  # a mark of 15 hours ago says nothing about a short session
    found = seconds_of(split_by_events(holter, written(table)))
    assert found.get("day", []) == holter.time[is_day].tolist()


def test_a_brief_event_does_not_end_the_phases_and_an_empty_end_is_the_recordings():
    parts = split_by_events(
        STEADY, written("onset,duration,label|0,,rest|5,3,cough|600,,stress"), "rest,stress"
    )
    assert list(map(len, parts)) == [600, 300]
    assert list(map(len, split_by_events(STEADY, written("start,end,label|0,50,a|700,,b")))) == [
        50,
        200,
    ]


def test_bids_events_count_from_the_scan_and_not_from_the_signal():
    np.savetxt("sub-01_task-x_physio.tsv", 1000 + np.tile([10, -10, 0], 100), fmt="%d")
    written('{"StartTime": -60}', "sub-01_task-x_physio.json")
    written("onset\tduration\ttrial_type|0\t90\trest", "sub-01_task-x_events.tsv")
    (rest,) = gather_inputs(".", events=True).recordings
    assert (rest.start_time, rest.time[-1]) == (60, 150)


def test_wfdb_marks_last_until_the_next():
    wfdb = pytest.importorskip("wfdb")
    notes = {"symbol": ['"', "N", "+", '"', '"'], "aux_note": ["rest", "x", "(stress", "rest", "?"]}
    wfdb.wrann("ann", "marks", 250 * np.array([0, 7, 100, 300, 400]), **notes)
    written("ann 0 250", "ann.hea")
    assert seconds_of(split_by_events(STEADY, "ann.marks")) == PROTOCOL


def test_edf_annotations_in_the_signals_own_file_and_in_one_that_starts_later():
    edfio = pytest.importorskip("edfio")
    beats = beat_times(90)
    marks = [edfio.EdfAnnotation(10, 30, "ruhig"), edfio.EdfAnnotation(50.5, 30, "müde")]
    start = datetime.time(22, 0, 0, 250_000)
    ecg = {"ECG": simulated_ecg(beats, 90, 200)}
    write_edf(Path("night.edf"), ecg, 200, annotations=marks, starttime=start)
    edfio.Edf([], annotations=marks, starttime=datetime.time(22, 0, 5)).write("night-stages.edf")
    night = read_rr("night.edf", ecg=True)
    for source, lead in ((True, 0), ("-stages.edf", 4.75)):
        for part, mark in zip(split_by_events(night, source), marks, strict=True):
            inside = beats[(beats > mark.onset + lead) & (beats <= mark.onset + lead + 30)]
            assert part.meta["label"] == mark.text
            np.testing.assert_allclose(part.time, inside, atol=0.005)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b|1,2", "no column is named 'onset' and 'label'"),
        ("onset,end,label|50,20,rest", "line 2 of its events: the event ends before it starts"),
        ("onset,end,label|00:10,00:06,rest", "the event ends before it starts"),
        ("onset,duration,label|soon,5,rest", "line 2 of its events: 'soon'"),
        ("onset,duration,label|0,5:00,rest", "duration 5:00 in seconds"),
        ("onset,duration,label|60000,60000,rest", "from 60000 s to 120000 s.*Check the unit"),
        ("file,onset,end,label|ann,0,60,rest|,60,99,stress", "line 3 of its events: file is empty"),
        ("file,onset,duration,label|bob,0,60,rest", "no event for this recording"),
    ],
)
def test_what_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        split_by_events(STEADY, written(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("onset,duration,label|0,5,rest|5,5,stress", "read as seconds"),
        ("onset,duration,label|0,200,rest|100,200,stress", "overlap"),
        ("onset,duration,label|0,200,rest|2000,200,stress", "wholly outside"),
        ("onset,duration,label|800,200,rest", r"lacks 100 s"),
        ("start,label|20:00,rest|20:05,stress", "hold no beat"),
        ("code,onset,end,label|x,0,99,rest|x,200,300,stress|y,50,150,rest", "each value of 'code'"),
        ("onset,secs,label|0,100,rest|300,100,stress", "If the column 'secs' holds one"),
        ("file,onset,end,label|ann,0,99,rest|anne,99,200,stress", "no recording .* By name: anne"),
        ("onset,duration,label|0,200,rest|5,0,cough", "ignored.* By name: cough"),
    ],
)
def test_what_is_doubted(text, message):
    with pytest.warns(UserWarning, match=message):
        split_by_events(STEADY, written(text))


@pytest.fixture
def trial():
    cohort = small_cohort(("nsr", "chf"), n_subjects=4, n_beats=700)
    Path("data").mkdir()
    names = write_files(Path("data"), cohort)
    rows = []
    for name, each in zip(names, cohort, strict=True):
        own = written(
            "onset,duration,label|0,100,rest|150,120,stress", f"data/{name[:4]}_events.tsv"
        )
        rows.append(f"data/{name},{each.meta['label']},{own}")
    written("|".join(["file,group,protocol", *rows]), "manifest.csv")
    return cohort


@pytest.mark.parametrize("events", [True, "protocol", "_events.tsv", "data/rr00_events.tsv"])
def test_the_phases_become_the_labels_and_the_groups_a_second_factor(trial, events):
    options = {"beats": "all", "filters": [], "families": ["time"], "resamples": 0}
    result = run_comparison("manifest.csv", events=events, by="group", progress=False, **options)
    first = trial[0]
    stress = first.rr[(first.time > 150) & (first.time <= 270)]
    assert (result.classes, set(result.levels)) == (["rest", "stress"], {"nsr", "chf"})
    assert result.features["mean_rr"][1] == pytest.approx(stress.mean())


@pytest.mark.usefixtures("trial")
def test_a_named_label_stays_and_a_flat_folder_will_do():
    kept = gather_inputs("manifest.csv", events=True, label_column="group").recordings[1]
    assert (kept.meta["label"], kept.meta["covariates"]["phase"]) == ("nsr", "stress")
    assert len(gather_inputs("data", events=True, phases=["rest"]).recordings) == 8
    output = CliRunner().invoke(main, ["features", "manifest.csv", "--events"]).stdout
    assert pd.read_csv(io.StringIO(output))[["label", "group"]][:2].values.tolist() == [
        ["rest", "nsr"],
        ["stress", "nsr"],
    ]
    with pytest.raises(ValueError, match="Say where those are"):
        gather_inputs("manifest.csv", phases="rest")
    with pytest.raises(ValueError, match=r"no file of events evnts\.csv"):
        gather_inputs("manifest.csv", events="evnts.csv")


@pytest.mark.usefixtures("trial")
def test_the_methods_name_the_labels_that_were_taken_and_the_phase_that_was_lost():
    table = written("onset,end,label|0,99,rest|99,200,rest again|200,230,stress")
    options = {"label_column": "group", "beats": 100, "families": ["time"], "resamples": 0}
    run_comparison("manifest.csv", "out", events=table, phases="rest,stress,sleep", **options)
    methods = Path("out/methods.txt").read_text("utf-8")
    assert "We used these phases: rest (rest, rest again), stress." in methods
    assert (
        "We left out 8 phases (chf, stress: 4; nsr, stress: 4) that had no usable window" in methods
    )


def test_no_episode_reaches_across_another_phase():
    cohort = small_cohort()
    table = written("onset,end,label|0,100,rest|100,104,talk|104,200,rest")
    episodes = quick_study(cohort).model.predict_episodes(split_by_events(cohort[0], table, "rest"))
    assert len(episodes) == 2


def test_bare_minutes_in_a_manifest_are_named_as_the_cause(trial):
    rows = [f"data/rr0{n}.txt,{each.meta['label']},0,5" for n, each in enumerate(trial)]
    with pytest.raises(ValueError, match="write 5min or 5s") as refusal:
        run_comparison(written("|".join(["file,group,start,stop", *rows])), progress=False)
    assert "Add subjects" not in str(refusal.value)


def test_real_sleep_stages_hold_the_beats_of_their_epochs(studies):
    night = read_rr(studies / "sleep" / "slp02a.rr.gz")
    rows = [line.split() for line in (studies / "sleep" / "slp02a.an").read_text().splitlines()[1:]]
    stage_of = {int(row[1]) // 7500: row[6] for row in rows}
    stages = np.array([stage_of.get(int((time - 1e-6) // 30)) for time in night.time])
    for part in split_by_events(night, ".an", "2,R"):
        wanted = night.time[stages == part.meta["label"]]
        assert part.time[~np.isnan(part.rr)].tolist() == wanted.tolist()


def test_the_real_heart_is_faster_in_every_tilt_than_ever_when_supine(studies):
    phases = {"up": "Conclude slow tilt up", "down": "Conclude slow tilt down"}
    up, down = split_by_events(read_rr(studies / "tilt" / "12726.wqrs"), "anI", phases)
    assert make_windows(up).index["start_time"].tolist() == pytest.approx([400.4, 2499.2], abs=1)
    assert np.nanmean(make_windows(up).X, axis=1).max() < 800
    assert np.nanmean(make_windows(down).X, axis=1).min() > 900
