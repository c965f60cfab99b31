import json
from dataclasses import replace

import numpy as np
import pytest
from sklearn import metrics as sk

from poincare_hrv import Recording, StudyWarning
from poincare_hrv.analysis.outcome import class_calibration
from poincare_hrv.workflows.evaluation import evaluate_model
from tests.models.fitted import fitted, people

pytestmark = pytest.mark.filterwarnings("ignore::poincare_hrv.StudyWarning")
# The simulated chf and nsr overlap, so the models make mistakes.
TWO, THREE = ("chf", "nsr"), ("af", "chf", "nsr")


def evaluated(model, recordings, output=None, **options):
    return evaluate_model(model, recordings, output, progress=False, **options)


def noisy(classes, n_subjects=6):
    """New people, of whom every fourth has the label of another class."""
    return [
        replace(each, meta=each.meta | {"label": classes[number // 4 % len(classes)]})
        if number % 4 == 0
        else each
        for number, each in enumerate(people(classes, n_subjects, seed=7))
    ]


def test_scores_are_those_of_scikit_learn_on_the_models_own_predictions(tmp_path):
    model, recordings = fitted(classes=TWO), noisy(TWO)
    result = evaluated(model, recordings, tmp_path, title="<b>ours</b>")
    calls = model.predict(recordings)
    people_ = calls.groupby(["label", "subject"], as_index=False)["p_nsr"].mean()
    written = json.loads((tmp_path / "metrics.json").read_text())
    expected = sk.balanced_accuracy_score(calls["label"], calls["predicted"])
    assert 0.5 < expected < 1
    assert written["window"]["balanced_accuracy"] == pytest.approx(expected)
    expected = sk.roc_auc_score(people_["label"], people_["p_nsr"])
    assert written["subject"]["roc_auc"] == pytest.approx(expected)
    gain = written["window"]["accuracy"] - written["baseline"]["window"]["accuracy"]
    assert written["gain_over_baseline"]["window"]["accuracy"] == pytest.approx(gain)
    assert f"{expected:.2f}" in result.summary()
    assert "&lt;b&gt;ours" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "figures/calibration.svg").exists()


def test_calibration_by_hand():
    """Class a has three windows of weight 1/6, and b one of weight 1/2."""
    said = np.array([0.05, 0.05, 0.85, 0.85])
    found = class_calibration(
        np.c_[1 - said, said][None],
        np.array([0, 0, 0, 1]),
        np.arange(4),
        "ab",
        np.array([0.5, 0.5]),
    )
    curve = found["curves"]["b"]
    assert (curve["observed"], curve["weight"]) == ([0, 0.75], pytest.approx([1 / 3, 2 / 3]))
    assert found["error"] == pytest.approx(0.05 / 3 + 0.1 * 2 / 3)
    assert found["brier"] == pytest.approx(0.05**2 / 3 + 0.85**2 / 6 + 0.15**2 / 2)


def test_a_training_recording_is_refused_under_any_name(tmp_path):
    copy = Recording(people(TWO)[3].rr[100:].round(), name="new", meta={"label": "chf"})
    others = [Recording(each.rr, meta={"label": "nsr"}) for each in people(TWO, 2, seed=7)]
    with pytest.raises(ValueError, match=r"trained on 1 of these 5 recordings.*: new\."):
        evaluated(fitted(classes=TWO), [*others, copy], tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_model_without_fingerprints_says_that_nothing_was_checked():
    old = replace(fitted(), profile=None, fingerprints=None)
    with pytest.warns(StudyWarning, match="nothing checked that these recordings are new"):
        evaluated(old, people(n_subjects=2))


def test_labels_match_in_any_case_and_others_are_refused():
    recordings = people(n_subjects=1, seed=7)
    result = evaluated(fitted(), recordings, labels=["AF", "Nsr"])
    assert result.metrics["subject"]["accuracy"] == 1
    with pytest.raises(ValueError, match="knows the classes 'af', 'nsr', but not 'healthy'"):
        evaluated(fitted(), recordings, labels=["af", "healthy"])


def test_with_some_of_the_classes_a_call_of_an_absent_one_is_wrong(tmp_path):
    recordings = people(THREE, 3, seed=7)
    labels = ["nsr", "chf", "chf", *(each.meta["label"] for each in recordings[3:])]
    result = evaluated(fitted(classes=THREE), recordings, tmp_path, labels=labels)
    calls, found = result.predictions, result.metrics["window"]
    recalls = sk.recall_score(calls["label"], calls["predicted"], labels=list(TWO), average=None)
    assert (calls["predicted"] == "af").any()
    assert found["sensitivity"] == pytest.approx(dict(zip(TWO, recalls, strict=True)))
    assert found["balanced_accuracy"] == pytest.approx(recalls.mean())
    expected = sk.roc_auc_score(calls["label"], calls["p_nsr"] / calls["p_chf"])
    assert found["roc_auc"] == pytest.approx(expected)
    assert "NaN" not in (tmp_path / "metrics.json").read_text()


def test_one_class_gives_a_sensitivity_and_no_score_that_needs_two(tmp_path):
    result = evaluated(fitted(), people(("nsr",), 5, seed=7), tmp_path)
    assert result.metrics["subject"].keys() == {"accuracy", "sensitivity", "confusion", "intervals"}
    low, high = result.metrics["subject"]["intervals"]["sensitivity"]["nsr"]
    assert (low, high) == pytest.approx((0.025 ** (1 / 5), 1), abs=0.01)  # Clopper and Pearson
    assert "no example of af" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_episodes_label_the_windows_and_emptied_ones_count_only_as_cautions():
    af, nsr = people(n_subjects=1, seed=7)
    rr = np.concatenate([af.rr[:200], nsr.rr[:300], np.full(100, 5000)])
    episodes = [(0, 200, "af"), (200, 400, "nsr"), (500, 600, "nsr")]
    result = evaluated(fitted(), [Recording(rr, meta={"episodes": episodes})])
    assert result.metrics["window"]["confusion"] == [[2, 0], [0, 2]]
    assert result.metrics["cautions"]["by_reason"]["too few intervals"] == 1 / 5
    assert (
        "Windows left out because the filters left too few intervals: 1 (nsr: 1)." in result.notes
    )


def test_a_continuous_target(tmp_path):
    model, recordings = fitted("ridge", TWO), people(TWO, 4, seed=7)
    found = evaluated(model, recordings, tmp_path).metrics
    true = np.array([each.meta["age"] for each in recordings])
    said = model.predict_recordings(recordings)["predicted"]
    assert found["subject"]["r2"] == pytest.approx(sk.r2_score(true, said))
    assert found["calibration"]["bias"] == pytest.approx((said - true).mean())
    assert found["calibration"]["slope"] == pytest.approx(np.cov(said, true)[0, 1] / said.var())
    with pytest.raises(ValueError, match="at least 3 subjects"):
        evaluated(model, recordings, labels=[50] * 8)


def test_the_baseline_knows_the_covariates_that_the_model_knows():
    """Sex gives the label away here, so the model must not get the credit for it."""
    recordings = people(TWO, 4, seed=7)
    labels = [TWO[each.meta["sex"] == "M"] for each in recordings]
    found = evaluated(fitted("logistic", TWO, ("sex",)), recordings, labels=labels).metrics
    assert found["baseline"]["subject"]["roc_auc"] > 0.9


def test_a_short_recording_does_not_cost_the_baseline():
    recordings = people(TWO, 6, seed=7)
    recordings[0] = recordings[0].excerpt(0, 40)
    result = evaluated(fitted(classes=TWO), recordings)
    assert result.metrics["data"] == {"n_subjects": 12, "n_windows": 11 * 5 + 1}
    assert np.sum(result.metrics["baseline"]["window"]["confusion"]) == 11 * 5 + 1
    assert "short_recordings" in [note.kind for note in result.notes]


def test_a_baseline_that_cannot_be_had_is_said_with_its_reason():
    result = evaluated(fitted(), people(n_subjects=2, seed=7))
    assert "baseline" not in result.metrics
    (note,) = [note for note in result.notes if note.kind == "no_baseline"]
    assert "needs 3 in each class" in note


def test_the_checks_of_a_study_are_made():
    recordings = [
        replace(each, meta=each.meta | {"format": each.meta["label"]})
        for each in people(TWO, 4, seed=7)
    ]
    subjects = ["1", "001", *"abcdef"]
    kinds = {
        note.kind for note in evaluated(fitted(classes=TWO), recordings, subjects=subjects).notes
    }
    assert kinds >= {"unequal_origin", "same_number", "few_subjects", "simulated"}
