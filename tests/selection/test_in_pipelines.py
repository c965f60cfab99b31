"""The selectors as scikit-learn estimators, alone and at the end of a whole pipeline."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import check_estimator

from poincare_hrv import (
    QuotientFilter,
    SpearmanPruner,
    SquareFilter,
    WilcoxonSelector,
    make_feature_union,
)
from tests.series import simulated_window

SUBJECTS = np.arange(72) // 3
Y = SUBJECTS % 2
X = pd.DataFrame([simulated_window(i, 60) * (1 + 0.6 * y) for i, y in enumerate(Y)])
X.index = [f"window {i}" for i in X.index]


def steps():
    union = make_feature_union(["time", "ellipse", "grid"])
    return [SquareFilter(), QuotientFilter(), union, WilcoxonSelector(), SpearmanPruner()]


@pytest.mark.parametrize("selector", [WilcoxonSelector(), SpearmanPruner()], ids=repr)
@pytest.mark.filterwarnings("ignore::poincare_hrv.NothingPassedWarning")
def test_scikit_learn_checks(selector):
    results = check_estimator(selector, on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 30


@pytest.mark.parametrize("skipped", [None, "squarefilter", "wilcoxonselector"])
def test_names_and_index_pass_through_a_whole_pipeline(skipped):
    pipeline = make_pipeline(*steps())
    if skipped:
        pipeline.set_params(**{skipped: "passthrough"})
    names = list(pipeline.fit(X.to_numpy(), Y).get_feature_names_out())
    assert "mean_rr" in names
    table = pipeline.set_output(transform="pandas").fit_transform(X, Y)
    assert list(table) == names
    assert table.index.equals(X.index)
    narrower = pickle.loads(pickle.dumps(pipeline)).transform(X.iloc[:5, :40])
    assert narrower.shape == (5, len(names))


@pytest.mark.filterwarnings("error::poincare_hrv.NothingPassedWarning")
def test_the_screen_can_be_fitted_without_its_warning():
    pipeline = make_pipeline(*steps()).set_params(wilcoxonselector__alpha=1e-300)
    assert pipeline.fit_transform(X, Y, wilcoxonselector__warn=False).shape == (72, 1)


def test_groups_are_routed_to_the_splitter_and_the_selector():
    search = GridSearchCV(
        make_pipeline(*steps(), DecisionTreeClassifier(random_state=0)),
        {"featureunion__grid__n": [5, 20], "quotientfilter": ["passthrough", QuotientFilter()]},
        cv=StratifiedGroupKFold(2),
        error_score="raise",
    )
    with sklearn.config_context(enable_metadata_routing=True):
        best = search.fit(X, Y, groups=SUBJECTS).best_estimator_
    by_subject = WilcoxonSelector().fit(best[:3].transform(X), Y, SUBJECTS)
    assert best["wilcoxonselector"].pvalues_ == pytest.approx(by_subject.pvalues_, nan_ok=True)
