import re

import numpy as np
import pytest

from poincare_hrv import Recording, evaluate_model, run_comparison, run_study
from poincare_hrv.datasets import make_cohort

OURS, THEIRS = (make_cohort(6, classes=("nsr", "af"), n_beats=300, random_state=n) for n in (0, 1))
LABELS = ["<b>"] * 6 + ["af"] * 6
QUICK = {"families": ["time"], "progress": False}


def test_each_result_has_a_short_text_and_a_view_in_which_text_stays_text():
    study = run_study(OURS, labels=LABELS, **QUICK)
    evaluation = evaluate_model(study.model, THEIRS, labels=LABELS, progress=False)
    comparison = run_comparison(
        OURS, labels=LABELS[::-1], order=["af", "<b>"], resamples=2, **QUICK
    )
    for result in (study, study.model, evaluation, comparison, Recording(OURS[0].rr, name="<b>")):
        view = result._repr_html_()
        assert len(repr(result)) < 900
        assert "&lt;b&gt;" in view
        assert "<b>" not in view
        assert ("<table" if result is study.model else "<img") in view
    assert "simulated" in study._repr_html_()


def test_a_study_of_a_target():
    study = run_study(OURS, target="age", **QUICK)
    assert repr(study.model).startswith("Model of age, from windows of 300 beats")
    assert "Predictions per subject" in study._repr_html_()


@pytest.mark.parametrize("rr", [[], [800], [np.nan] * 3])
def test_a_recording_without_points_shows_its_text(rr):
    assert re.search(r"\d intervals?, ", Recording(rr)._repr_html_())
