"""Atrial fibrillation in `check` and `report`."""

import re

import numpy as np
import pytest

from poincare_hrv import Recording, check_quality, report_recording
from poincare_hrv.workflows.quality import summary
from tests.cohorts import paroxysmal


def test_an_episode_is_no_noise_but_missed_beats_are(tmp_path):
    rr = paroxysmal()
    missed = np.diff(np.delete(np.cumsum(rr[:300]), np.s_[5::6]))
    table = check_quality([rr, missed], tmp_path / "out").set_index("file")
    assert table.loc["0", ["verdict", "n_af_episodes"]].tolist() == ["good", 1]
    assert table.loc["0", "af_burden"] == pytest.approx(rr[300:600].sum() / rr.sum(), abs=0.01)
    assert table.loc["1", ["verdict", "af_burden"]].tolist() == ["doubtful", 0]
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert page.count("Possible atrial fibrillation: 1 episode,") == 1
    assert "which is not a diagnosis: 0 (" in summary(table.reset_index())


def test_left_out_is_what_the_other_jobs_would_do():
    rr = paroxysmal()[200:400]
    with pytest.warns(UserWarning, match="a study, do not search for that rhythm"):
        (row,) = check_quality([rr], max_removed=0.05).to_dict("records")
    assert row["share_removed"] < 0.05
    assert row["left_out"]


def test_the_page_lists_the_episode(tmp_path):
    rr = paroxysmal()
    found = report_recording(rr, tmp_path / "page.html")
    (episode,) = found.af_episodes.to_dict("records")
    assert [episode["start"], episode["stop"]] == pytest.approx([300, 600], abs=5)
    page = (tmp_path / "page.html").read_text("utf-8")
    onset = re.search(r"<tr><th>(\d+) s</th>", page)[1]
    assert int(onset) == pytest.approx(rr[:300].sum() / 1000, abs=5)
    assert "not a diagnosis" in page
    assert "In about 33 % of the recording" in page
    assert "irregular in 33 % of the intervals" in page


@pytest.mark.parametrize(
    ("recording", "reason"),
    [
        (Recording(paroxysmal(), meta={"species": "dog"}), "for humans only"),
        (Recording(paroxysmal() / 4), "outside the human range"),
        (Recording(paroxysmal()[300:320]), "needs at least 30 intervals"),
        (Recording(np.random.default_rng(0).uniform(300, 2000, 600)), "too little"),
    ],
)
def test_no_burden_is_given_where_it_would_mislead(tmp_path, recording, reason):
    assert check_quality([recording])["af_burden"].isna().all()
    assert report_recording(recording, tmp_path / "page.html").af_episodes is None
    assert reason in (tmp_path / "page.html").read_text("utf-8")


def test_the_page_says_how_much_was_hidden_by_gaps(tmp_path):
    whole = Recording(paroxysmal())
    rr = whole.rr.copy()
    rr[290:610] = np.nan
    report_recording(Recording(rr, time=whole.time), tmp_path / "page.html")
    text = " ".join((tmp_path / "page.html").read_text("utf-8").split())
    assert "no episode of atrial fibrillation (AF). AF cannot be detected in gaps" in text
