import io
import json
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import Ridge
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from poincare_hrv import (
    ModelFileError,
    Recording,
    SquareFilter,
    extract_features,
    load_model,
    save_model,
)
from poincare_hrv.analysis.study.learner import CLASSIFIERS
from poincare_hrv.models.storage.conversion import why_not_saveable
from tests.cohorts import quick_study, small_cohort
from tests.models.fitted import REGRESSORS, fitted, people
from tests.models.mutations import unzipped, zipped

NEW = small_cohort(n_subjects=2, seed=5)


@pytest.fixture(scope="module")
def model():
    return quick_study(classifier="forest", params={"classifier__n_estimators": 3}).model


@pytest.fixture
def saved(model, tmp_path):
    save_model(model, tmp_path / "model.phrv")
    return tmp_path / "model.phrv"


def rewrite(path, member, change):
    members = unzipped(path.read_bytes())
    path.write_bytes(zipped(members | {member: change(members[member])}))


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_a_saved_model_predicts_the_same(classifier, tmp_path):
    original = quick_study(
        small_cohort(("nsr", "af", "chf"), 6),
        classifier=classifier,
        beats=None,
        seconds=60,
        step=30,
        filters=["annotation", "square"],
        sinus_filters=["quotient"],
        families=["time", "grid"],
        params={"grid__n": range(5, 9), "square__low": np.int64(350), "square__high": np.inf},
    ).model
    save_model(original, tmp_path / "model.phrv")
    opened = load_model(tmp_path / "model.phrv")
    # XGBoost's probabilities are in single precision.
    rounding = 2e-7 if classifier == "xgboost" else 1e-12
    assert_frame_equal(opened.predict(NEW), original.predict(NEW), rtol=0, atol=rounding)
    assert (opened.notes, opened.features) == (original.notes, original.features)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        *((kind, {}) for kind in REGRESSORS),
        ("xgboost", {"booster": "dart"}),
        ("xgboost", {"booster": "gblinear"}),
        ("xgboost", {"tree_method": "exact", "gamma": 3, "num_parallel_tree": 2}),
    ],
)
def test_targets_covariates_and_other_boosters_survive_two_saves(kind, options, tmp_path):
    opened = original = fitted(kind, ("af", "chf", "nsr"), ("sex",), **options)
    for _ in range(2):
        save_model(opened, tmp_path / "model.phrv")
        opened = load_model(tmp_path / "model.phrv")
    new = people(n_subjects=1, seed=5)
    assert_frame_equal(opened.predict(new, explain=True), original.predict(new, explain=True))
    assert (opened.target, opened.covariates) == (original.target, ["sex"])
    assert opened.fingerprints.recognise([people(("af", "chf", "nsr"))[0], new[0]]) == [True, False]


def test_a_file_holds_no_name_and_no_run_of_intervals(saved):
    content = b"".join(unzipped(saved.read_bytes()).values())
    for recording in small_cohort():
        assert recording.name.encode() not in content
        assert recording.meta["subject"].encode() not in content
        assert recording.rr[:4].tobytes() not in content


class OwnFilter(SquareFilter):
    """It keeps the key "square", under which it would open as its parent."""


@pytest.mark.parametrize(
    ("filters", "classifier", "message"),
    [
        ((OwnFilter(),), None, "cannot hold OwnFilter"),
        ((), KNeighborsClassifier(), "cannot hold KNeighborsClassifier"),
        ((), SVC(kernel=np.dot), "SVC with this value of kernel"),
    ],
)
def test_what_cannot_be_saved_is_known_before_fitting(filters, classifier, message, tmp_path):
    model = fitted()
    assert why_not_saveable(model.extraction, model.learner) is None
    extraction = replace(model.extraction, filters=filters)
    learner = Pipeline([("classifier", classifier)]) if classifier else model.learner
    assert message in why_not_saveable(extraction, learner)
    with pytest.raises(ValueError, match=message):
        save_model(replace(model, extraction=extraction, learner=learner), tmp_path / "model.phrv")
    assert not list(tmp_path.iterdir())


def test_predict_applies_the_whole_pipeline(model):
    table = extract_features(NEW, beats=100, filters=["square"], families=["time", "ellipse"])
    expected = model.learner.predict_proba(table[model.extraction.columns])[:, 0]
    assert model.predict(NEW)["p_af"].tolist() == pytest.approx(expected)
    per_recording = model.predict_recordings(NEW)
    assert per_recording["p_af"].tolist() == pytest.approx(expected.reshape(4, 5).mean(axis=1))
    assert per_recording["predicted"].tolist() == [each.meta["label"] for each in NEW]


def test_a_window_without_intervals_gets_no_prediction(model):
    rr = np.concatenate([NEW[0].rr[:100], np.full(100, 5000)])
    assert model.predict([rr])["predicted"].isna().tolist() == [False, True]
    assert model.predict_recordings([rr, rr[100:]])["n_windows"].tolist() == [1, 0]


def saved_files(pattern):
    paths = sorted(Path(__file__).with_name("saved").glob(pattern))
    return pytest.mark.parametrize("path", paths, ids=lambda path: "/".join(path.parts[-2:]))


@saved_files("format1-*.phrv")
def test_models_saved_by_earlier_releases_still_open(path):
    """Never regenerate these files: they stand for the models that users have stored."""
    kept = json.loads(path.with_name("predictions.json").read_text())
    predicted = load_model(path).predict(kept["simulated_rr"]).filter(like="p_")
    assert predicted.to_numpy() == pytest.approx(np.array(kept[path.name]), abs=1e-5)


@saved_files("format2-*.phrv")
def test_models_of_format_2_still_predict_caution_and_recognise(path):
    """Never regenerate these either."""
    kept = json.loads(path.with_name("format2-predictions.json").read_text())
    pairs = zip(kept["simulated_rr"], kept["sex"], strict=True)
    model = load_model(path)
    table = model.predict([Recording(rr, meta={"sex": sex}) for rr, sex in pairs])
    outputs = table[[f"p_{label}" for label in model.classes] or ["predicted"]].to_numpy()
    assert outputs == pytest.approx(np.array(kept[path.name]["outputs"]), abs=1e-5)
    assert table["caution"].tolist() == kept[path.name]["caution"]
    assert model.fingerprints.recognise([Recording(kept["trained_on"])]) == [True]


def test_a_pickle_is_not_opened(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    (tmp_path / "model.pkl").write_bytes(pickle.dumps(MakesAFolder()))
    with pytest.raises(ModelFileError, match="pickle files are never opened"):
        load_model(tmp_path / "model.pkl")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 4}, "Upgrade poincare-hrv"),
        ({"classes": ["a", "b", "c"]}, "the class numbers"),
    ],
)
def test_a_model_that_would_be_misread_is_refused(saved, change, message):
    rewrite(saved, "model.json", lambda content: json.dumps(json.loads(content) | change))
    with pytest.raises(ModelFileError, match=message):
        load_model(saved)


def test_truncated_and_missing_files_are_explained(saved):
    saved.write_bytes(saved.read_bytes()[:900])
    with pytest.raises(ModelFileError, match="damaged"):
        load_model(saved)
    with pytest.raises(ModelFileError, match="No such file"):
        load_model(saved.with_name("other.phrv"))


RELEASE_0_2 = Path(__file__).with_name("saved") / "0.2.0"


@saved_files("0.*/*.phrv")
def test_models_of_earlier_releases_give_the_same_calls_cautions_and_reasons(path, tmp_path):
    """Never regenerate these. "oldest" and "newest" name the libraries that saved them."""
    kept = json.loads(path.with_name("expected.json").read_text())
    new = [
        Recording(np.array(each.pop("rr"), float), meta=each) for each in kept["simulated_inputs"]
    ]
    expected = kept["models"][path.stem]
    save_model(load_model(path), tmp_path / "converted.phrv")
    for model in (load_model(path), load_model(tmp_path / "converted.phrv")):
        table = model.predict(new, explain=True)
        outputs = table[[f"p_{label}" for label in model.classes] or ["predicted"]]
        assert outputs.to_numpy() == pytest.approx(np.array(expected["outputs"]), abs=2e-7)
        for column in ("caution", "reasons"):
            assert table[column].fillna("").tolist() == [each or "" for each in expected[column]]


def test_a_file_holds_only_strict_json_and_arrays_of_numbers(saved):
    members = unzipped(saved.read_bytes())
    header = members.pop("model.json")
    assert json.loads(header, parse_constant=pytest.fail)["format_version"] == 3
    assert b"sklearn" not in header
    assert {np.load(io.BytesIO(each)).dtype.kind for each in members.values()} <= set("biuf")


@pytest.mark.parametrize(
    ("kind", "attributes"),
    [
        ("logistic", "coef_ intercept_ classes_ n_iter_ n_features_in_ max_iter"),
        ("ridge", "coef_ intercept_ alpha"),
        ("forest", "feature_importances_ classes_ n_classes_ feature_names_in_ n_estimators"),
        ("xgboost", "feature_importances_ classes_ n_classes_ n_features_in_ n_estimators"),
        ("svm", "classes_ calibrated_classifiers_[0].estimator.support_vectors_"),
        ("svr", "regressor_.dual_coef_ regressor_.support_ transformer_.mean_ transformer_.var_"),
    ],
)
def test_a_loaded_learner_keeps_its_steps_and_fitted_attributes(kind, attributes, tmp_path):
    save_model(fitted(kind), tmp_path / "model.phrv")
    original, opened = fitted(kind).learner, load_model(tmp_path / "model.phrv").learner
    assert list(opened.named_steps) == list(original.named_steps)
    paths = [f"classifier.{each}" for each in attributes.split()]
    paths += ["screen.pvalues_", "screen.alpha", "screen.test_", "prune.representatives_"]
    for path in paths:
        np.testing.assert_equal(*(eval(path, dict(each.steps)) for each in (opened, original)))


def test_the_importances_of_an_old_boosted_model_are_xgboosts_own():
    from xgboost import XGBClassifier

    path, reference = RELEASE_0_2 / "oldest-xgboost.phrv", XGBClassifier()
    reference.load_model(bytearray(unzipped(path.read_bytes())["xgboost.json"]))
    found = load_model(path).learner["classifier"].feature_importances_
    assert found == pytest.approx(reference.feature_importances_, abs=1e-6)


@pytest.mark.parametrize(
    ("classifier", "settings"),
    [
        (SVC(kernel="poly", degree=2, coef0=1), {}),
        (SVC(kernel="sigmoid"), {}),
        (SVC(kernel="linear"), {}),
        (SVC(gamma="auto"), {}),
        (SVC(gamma=0.3, C=10), {}),
        (CalibratedClassifierCV(SVC(), cv=2), {}),
        (
            TransformedTargetRegressor(Ridge(), transformer=StandardScaler(with_mean=False)),
            {"target": "age"},
        ),
    ],
    ids=lambda value: " ".join(str(value).split()),
)
@pytest.mark.parametrize("classes", [("af", "nsr"), ("af", "chf", "ectopy", "nsr")], ids=len)
def test_other_kernels_and_wrappers_predict_as_scikit_learn(
    classifier, settings, classes, tmp_path
):
    original = quick_study(people(classes, 6), classifier=classifier, **settings).model
    save_model(original, tmp_path / "model.phrv")
    opened = load_model(tmp_path / "model.phrv")
    assert_frame_equal(opened.predict(NEW), original.predict(NEW), rtol=0, atol=1e-9)


def test_a_model_that_is_converted_wrongly_is_not_saved(saved, monkeypatch):
    before = saved.read_bytes()
    monkeypatch.setattr("poincare_hrv.models.predictors.expit", lambda scores: 1 / (1 + 2**-scores))
    with pytest.raises(ValueError, match=r"could not be loaded again.*predictions"):
        save_model(fitted("logistic"), saved)
    assert [path.read_bytes() for path in saved.parent.iterdir()] == [before]


def test_opening_and_predicting_need_neither_xgboost_nor_skops():
    code = (
        "import sys; sys.modules.update(xgboost=None, skops=None); import poincare_hrv;"
        "print(len(poincare_hrv.load_model(sys.argv[1]).predict([[800] * 100])))"
    )
    command = [sys.executable, "-c", code, RELEASE_0_2 / "dart.phrv"]
    assert subprocess.check_output(command, text=True) == "1\n"
