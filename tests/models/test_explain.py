from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from poincare_hrv import extract_features
from tests.models.fitted import KINDS, fitted, people

NEW = people(n_subjects=1, seed=4)


def measured(recordings):
    return extract_features(recordings, beats=100, filters=["square"], families=["time", "ellipse"])


def test_a_logistic_regression_is_explained_by_its_coefficients():
    model, training = fitted(), measured(people())
    window = measured(NEW).query("label == 'af'").head(1)
    rival = training.query("label == 'nsr'")[model.features].median().to_frame().T
    own, theirs = (model.learner["scale"].transform(t[model.features]) for t in (window, rival))
    expected = pd.Series(-model.learner["classifier"].coef_[0] * (own - theirs)[0], model.features)

    rows = model.explain(NEW, top=None).loc[window.index[0]].set_index("feature")
    assert set(zip(rows["predicted"], rows["against"], strict=True)) == {("af", "nsr")}
    assert_allclose(rows["contribution"], expected.sort_values(ascending=False), atol=1e-9)
    assert_allclose(rows["value"], window[rows.index].iloc[0])
    assert_allclose(rows["high_nsr"], training.query("label == 'nsr'")[rows.index].quantile(0.95))


@pytest.mark.parametrize("kind", KINDS)
def test_contributions_add_up_to_the_distance_from_the_median_window(kind):
    model, training = fitted(kind), measured(people())
    calls, columns = model.predict(NEW), model.extraction.columns
    sums = model.explain(NEW, top=None).groupby(level=0)["contribution"].sum()
    if model.target:
        median = training[columns].median().to_frame().T
        assert_allclose(sums, calls["predicted"] - model.learner.predict(median), atol=1e-4)
        return
    floor = 1e-3 * (kind == "forest")
    medians = model.learner.predict_proba(training.groupby("label")[columns].median()) + floor
    of_af, of_nsr = np.log(medians[:, 0] / medians[:, 1])
    odds = np.log((calls["p_af"] + floor) / (calls["p_nsr"] + floor))
    assert_allclose(sums, np.where(odds > 0, odds - of_nsr, of_af - odds), atol=1e-4)


def test_reasons_name_the_leading_feature_of_each_call_and_skip_an_empty_one():
    model, series = fitted(), [NEW[0], np.full(100, 5000), NEW[1]]
    reasons = model.predict_recordings(series, explain=True)["reasons"]
    leading = model.explain(series, per="recording", top=1)
    assert leading.index.tolist() == [0, 2]
    assert pd.isna(reasons[1])
    for number, row in leading.iterrows():
        assert reasons[number].startswith(f"{row['feature']} ")
        assert f"({row['predicted']} " in reasons[number]
    assert leading["value"][2] == measured(NEW[1:])[leading["feature"][2]].median()


def test_a_model_without_ranges_says_why_it_cannot_explain():
    with pytest.raises(ValueError, match="Run the study again"):
        replace(fitted(), profile=None).explain(NEW)
