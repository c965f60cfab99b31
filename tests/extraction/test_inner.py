"""scikit-learn's meta-estimators inside and around the estimators of whole recordings."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import (
    AdaBoostClassifier,
    BaggingClassifier,
    BaggingRegressor,
    StackingClassifier,
    StackingRegressor,
    VotingClassifier,
    VotingRegressor,
)
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.feature_selection import RFE, RFECV, SelectFromModel, SequentialFeatureSelector
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import (
    LassoCV,
    LinearRegression,
    LogisticRegression,
    LogisticRegressionCV,
    Ridge,
    RidgeClassifierCV,
    RidgeCV,
)
from sklearn.metrics import make_scorer, recall_score
from sklearn.model_selection import (
    FixedThresholdClassifier,
    GridSearchCV,
    GroupKFold,
    HalvingGridSearchCV,
    RandomizedSearchCV,
    StratifiedGroupKFold,
    TunedThresholdClassifierCV,
)
from sklearn.multiclass import OneVsOneClassifier, OneVsRestClassifier
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from xgboost import XGBClassifier

from poincare_hrv import (
    AnnotationFilter,
    EllipseIndices,
    Recording,
    RecordingFeatures,
    SpearmanPruner,
    SquareFilter,
    WilcoxonSelector,
    WindowedClassifier,
    WindowedRegressor,
    make_windows,
)

pytestmark = [
    pytest.mark.filterwarnings("error::poincare_hrv.LeakageWarning"),
    pytest.mark.filterwarnings("error::sklearn.exceptions.FitFailedWarning"),
    pytest.mark.filterwarnings("error:Scoring failed"),
    pytest.mark.filterwarnings("ignore::poincare_hrv.NothingPassedWarning"),
    pytest.mark.filterwarnings(
        "ignore::FutureWarning:sklearn"
    ),  # the defaults of its ...CV classes
]


def recording(number, spread):
    rr = np.random.default_rng(number).normal(800, spread, 120 + 40 * (number % 3))
    return Recording(rr, np.zeros(len(rr)), meta={"subject": number})


LABELS = np.array(["old", "young"] * 6)
SPREADS = np.where(LABELS == "old", 10.0, 50.0) + np.arange(12) / 4
PEOPLE = [recording(number, spread) for number, spread in enumerate(SPREADS)]
OTHERS = [recording(100 + number, spread) for number, spread in enumerate(SPREADS)]
BY_SUBJECT = StratifiedGroupKFold(3)
LOGISTIC, TREE = LogisticRegression(), DecisionTreeClassifier(random_state=0)
BOOSTED = XGBClassifier(n_estimators=5)


def measured(*steps):
    return make_pipeline(SquareFilter(), EllipseIndices(), StandardScaler(), *steps)


def windowed(inner):
    return WindowedClassifier(inner, beats=40)


def classifiers(cv, base=LOGISTIC):
    """Return each meta-estimator of classes around ``base``."""
    members = [("a", base), ("b", clone(base))]
    return [
        CalibratedClassifierCV(base, cv=cv),
        FixedThresholdClassifier(base, threshold=0.5),
        GridSearchCV(base, {}, cv=cv),
        RandomizedSearchCV(base, {}, n_iter=1, cv=cv),
        OneVsRestClassifier(base),
        StackingClassifier(members, cv=cv),
        TunedThresholdClassifierCV(base, cv=cv),
        VotingClassifier(members, voting="soft"),
        VotingClassifier(members),
    ]


SELECTORS = [
    RFE(LOGISTIC),
    RFECV(LOGISTIC, cv=BY_SUBJECT),
    SelectFromModel(LOGISTIC),
    SequentialFeatureSelector(LOGISTIC, n_features_to_select=1, cv=BY_SUBJECT),
]
LAST_STEPS = [
    *classifiers(BY_SUBJECT),
    AdaBoostClassifier(n_estimators=3),
    BaggingClassifier(TREE, n_estimators=3, random_state=0),
    HalvingGridSearchCV(LOGISTIC, {"C": [1, 10]}, cv=BY_SUBJECT, random_state=0),
    LogisticRegressionCV(Cs=[1, 10], cv=BY_SUBJECT),
    OneVsOneClassifier(LOGISTIC),
    RidgeClassifierCV(cv=BY_SUBJECT),
]
INSIDE = [
    *(measured(last) for last in LAST_STEPS),
    *(measured(selector, LOGISTIC) for selector in SELECTORS),
    measured(RFECV(LOGISTIC, cv=BY_SUBJECT), AdaBoostClassifier(n_estimators=3)),
    *classifiers(BY_SUBJECT, measured(WilcoxonSelector(), LOGISTIC)),
    *classifiers(BY_SUBJECT, measured(BOOSTED)),
    *(
        GridSearchCV(measured(last), {}, cv=BY_SUBJECT)
        for last in classifiers(StratifiedGroupKFold(2))
        if not isinstance(last, StackingClassifier)
    ),
    GridSearchCV(
        measured(RFECV(LOGISTIC, cv=StratifiedGroupKFold(2)), LOGISTIC), {}, cv=BY_SUBJECT
    ),
    GridSearchCV(
        measured(WilcoxonSelector(), AdaBoostClassifier(n_estimators=3)), {}, cv=BY_SUBJECT
    ),
]


def name(estimator):
    steps = estimator.steps[3:] if isinstance(estimator, Pipeline) else [("around", estimator)]
    return "-".join(type(step).__name__ for _, step in steps)


@pytest.fixture(params=[False, True], ids=["plain", "routing"])
def routing(request):
    with config_context(enable_metadata_routing=request.param):
        yield request.param


@pytest.mark.parametrize("inner", INSIDE, ids=name)
def test_inside_a_classifier(inner, routing):
    if sklearn.__version__.startswith("1.6.") and "estimator__rfecv" in inner.get_params():
        pytest.skip("this scikit-learn passes no groups to an RFECV inside a search")
    fitted = pickle.loads(pickle.dumps(windowed(inner).fit(PEOPLE, LABELS)))
    assert_array_equal(fitted.predict(OTHERS), LABELS)


@pytest.mark.parametrize("selector", [*SELECTORS, WilcoxonSelector(), SpearmanPruner()], ids=name)
def test_inside_recording_features(selector, routing):
    pipeline = make_pipeline(RecordingFeatures(measured(selector), beats=40), LOGISTIC)
    assert_array_equal(clone(pipeline).fit(PEOPLE, LABELS).predict(OTHERS), LABELS)


def regressors(cv, base):
    return [
        GridSearchCV(base, {}, cv=cv),
        StackingRegressor([("a", base)], LinearRegression(), cv=cv),
        TransformedTargetRegressor(base, transformer=StandardScaler()),
        VotingRegressor([("a", base)]),
    ]


@pytest.mark.parametrize(
    "last",
    [
        *regressors(GroupKFold(3), Ridge()),
        BaggingRegressor(Ridge(), random_state=0),
        LassoCV(cv=GroupKFold(3), max_iter=10_000),
        RFECV(Ridge(), cv=GroupKFold(3)),
        RidgeCV(cv=GroupKFold(3)),
    ],
    ids=name,
)
def test_inside_a_regressor(last, routing):
    regressor = WindowedRegressor(measured(last), beats=40).fit(PEOPLE, SPREADS)
    assert regressor.score(OTHERS, SPREADS) > 0.9


@pytest.mark.parametrize("outer", classifiers(3, windowed(measured(LOGISTIC))), ids=name)
def test_around_a_classifier(outer, routing):
    assert_array_equal(clone(outer).fit(PEOPLE, LABELS).predict(OTHERS), LABELS)


@pytest.mark.parametrize("outer", regressors(3, WindowedRegressor(measured(Ridge()))), ids=name)
def test_around_a_regressor(outer, routing):
    assert clone(outer).fit(PEOPLE, SPREADS).score(OTHERS, SPREADS) > 0.9


@pytest.mark.parametrize("sampler", ["RandomUnderSampler", "SMOTE"])
def test_a_sampler_of_imbalanced_learn(sampler, routing):
    imblearn = pytest.importorskip("imblearn")
    kinds = vars(imblearn.under_sampling) | vars(imblearn.over_sampling)
    steps = [
        EllipseIndices(),
        WilcoxonSelector(),
        kinds[sampler](random_state=0),
        DummyClassifier(),
    ]
    fitted = windowed(imblearn.pipeline.make_pipeline(*steps)).fit(PEOPLE, list("aaabbbbbbbbb"))
    assert_allclose(fitted.estimator_[-1].class_prior_, [0.5, 0.5])


@pytest.mark.parametrize(
    ("step", "candidate"),
    [("passthrough", WilcoxonSelector()), (WilcoxonSelector(), "passthrough")],
)
def test_a_search_swaps_a_selector_in_or_out(step, candidate):
    inner = Pipeline([("family", EllipseIndices()), ("select", step), ("last", TREE)])
    search = GridSearchCV(inner, {"select": [candidate]}, cv=BY_SUBJECT)
    assert windowed(search).fit(PEOPLE, LABELS).estimator_.best_score_ == 1


def test_a_search_swaps_in_the_annotation_filter():
    search = GridSearchCV(measured(TREE), {"squarefilter": [AnnotationFilter()]}, cv=BY_SUBJECT)
    assert windowed(search).fit(PEOPLE, LABELS).score(OTHERS, LABELS) == 1


def test_the_splitter_inside_is_the_users_own_again_after_the_fit():
    fitted = windowed(measured(RFECV(LOGISTIC, cv=BY_SUBJECT))).fit(PEOPLE, LABELS)
    assert isinstance(fitted.estimator_[-1].cv, StratifiedGroupKFold)


# --- Thresholds and labels ---

#: Recordings from clearly old to clearly young.
BETWEEN = [recording(200 + n, spread) for n, spread in enumerate(np.linspace(10, 50, 30))]


@pytest.mark.parametrize("base", [LOGISTIC, XGBClassifier(n_estimators=20)], ids=name)
@pytest.mark.parametrize("labels", [("old", "young"), (1, 2), (0, 1), (-1, 1), (False, True)])
@pytest.mark.parametrize("positive", [0, 1])
def test_a_fixed_threshold_applies_to_the_mean_of_the_named_class(base, labels, positive):
    last = FixedThresholdClassifier(base, threshold=0.8, pos_label=labels[positive])
    fitted = windowed(measured(last)).fit(PEOPLE, np.tile(labels, 6))
    means = fitted.predict_proba(BETWEEN)[:, positive]
    assert ((means > 0.5) & (means < 0.8)).any()
    assert_array_equal(fitted.predict(BETWEEN) == labels[positive], means >= 0.8)


def test_a_threshold_on_scores_behind_a_search():
    last = FixedThresholdClassifier(SVC())
    search = GridSearchCV(
        measured(last), {"fixedthresholdclassifier__threshold": [0.6]}, cv=BY_SUBJECT
    )
    fitted = windowed(search).fit(PEOPLE, LABELS)
    scores = fitted.decision_function(BETWEEN)
    assert ((scores > 0) & (scores < 0.6)).any()
    assert_array_equal(fitted.predict(BETWEEN) == "young", scores >= 0.6)


@pytest.mark.parametrize("base", [LOGISTIC, BOOSTED], ids=name)
@pytest.mark.parametrize("labels", [("old", "young"), (1, 2)])
def test_a_threshold_tuned_for_recall_calls_the_scorers_class_more_often(base, labels):
    scoring = make_scorer(recall_score, pos_label=labels[0])
    last = TunedThresholdClassifierCV(base, scoring=scoring, cv=BY_SUBJECT, thresholds=[0, 2])
    fitted = windowed(measured(last)).fit(PEOPLE, np.tile(labels, 6))
    assert set(fitted.predict(BETWEEN)) == {labels[0]}


def test_parameters_name_the_labels_as_given():
    constant = DummyClassifier(strategy="constant", constant=1)
    assert set(windowed(constant).fit(PEOPLE, [1, 2] * 6).predict(OTHERS)) == {1}


class OnlyCodes(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        self.counts_ = np.bincount(y)
        return self

    def predict(self, X):
        return (X[:, 0] > 0).astype(int)


@pytest.mark.parametrize(
    "last",
    [
        GridSearchCV(LogisticRegression(class_weight={"old": 2}), {}, scoring="f1", cv=BY_SUBJECT),
        FixedThresholdClassifier(LOGISTIC, pos_label=1),
        OnlyCodes(),
    ],
    ids=name,
)
def test_what_counts_the_classes_from_zero_still_takes_text(last):
    assert_array_equal(windowed(measured(last)).fit(PEOPLE, LABELS).predict(OTHERS), LABELS)


def test_xgboost_stays_xgboost():
    fitted = windowed(measured(BOOSTED)).fit(PEOPLE, LABELS).estimator_[-1]
    assert isinstance(fitted, XGBClassifier)
    assert fitted.get_booster().num_boosted_rounds() == 5
    assert fitted.get_params().keys() == BOOSTED.get_params().keys()
    assert type(BOOSTED) is XGBClassifier


def test_numbered_classes_are_no_quantity_for_a_selector():
    fitted = windowed(measured(WilcoxonSelector(), TREE)).fit(PEOPLE, [10, 20, 30, 40, 50, 60] * 2)
    assert fitted.estimator_[-2].test_ == "Kruskal-Wallis"


@pytest.mark.parametrize("coded", [False, True])
def test_a_frozen_classifier_is_calibrated(coded):
    windows = make_windows(OTHERS, beats=40)
    y = LABELS[windows.index["recording_number"]]
    frozen = FrozenEstimator(
        measured(clone(LOGISTIC)).fit(windows.X, 1 * (y == "young") if coded else y)
    )
    assert windowed(CalibratedClassifierCV(frozen)).fit(PEOPLE, LABELS).score(PEOPLE, LABELS) == 1


# --- Targets of other shapes ---

SURVIVAL = np.rec.fromarrays([LABELS == "old", SPREADS], names="event,time")
TWO_COLUMNS = np.column_stack([SPREADS, -SPREADS])


@pytest.mark.parametrize(
    "y", [SURVIVAL, TWO_COLUMNS, pd.DataFrame(TWO_COLUMNS), LABELS[:, None], [np.nan] * 12]
)
def test_recording_features_take_a_y_that_nothing_uses(y):
    features = RecordingFeatures(EllipseIndices(), beats=40)
    assert_array_equal(features.fit_transform(PEOPLE, y), clone(features).transform(PEOPLE))


@pytest.mark.parametrize("y", [SURVIVAL, TWO_COLUMNS])
def test_the_pruner_goes_by_column_order_for_a_survival_outcome(y):
    features = RecordingFeatures(measured(SpearmanPruner()), beats=40)
    assert_array_equal(features.fit_transform(PEOPLE, y), clone(features).fit_transform(PEOPLE))


def test_the_selector_refuses_a_survival_outcome_by_name():
    with pytest.raises(ValueError, match="survival"):
        WilcoxonSelector().fit(TWO_COLUMNS, SURVIVAL)


def test_a_regressor_of_two_targets():
    regressor = WindowedRegressor(measured(MultiOutputRegressor(Ridge())), beats=40)
    assert_allclose(regressor.fit(PEOPLE, TWO_COLUMNS).predict(OTHERS), TWO_COLUMNS, atol=8)


def test_a_splitter_that_cannot_get_the_subjects_says_what_to_do():
    stack = StackingClassifier([("a", LOGISTIC)], cv=StratifiedGroupKFold(2))
    search = GridSearchCV(measured(stack), {}, cv=BY_SUBJECT)
    with pytest.raises(ValueError, match="Move the search around it out"):
        windowed(search).fit(PEOPLE, LABELS)
    outside = GridSearchCV(windowed(measured(stack)), {}, cv=3)
    assert outside.fit(PEOPLE, LABELS).best_score_ == 1


@pytest.mark.parametrize("step", [WilcoxonSelector(), RFECV(LOGISTIC, cv=BY_SUBJECT)], ids=name)
def test_what_needs_the_subjects_cannot_follow_a_sampler(step):
    imblearn = pytest.importorskip("imblearn")

    def behind_a_sampler(step):
        sampler = imblearn.under_sampling.RandomUnderSampler(random_state=0)
        return windowed(imblearn.pipeline.make_pipeline(EllipseIndices(), sampler, step, TREE))

    with pytest.raises(ValueError, match="lost in the sampler"):
        behind_a_sampler(step).fit(PEOPLE, LABELS)
    pipeline = behind_a_sampler(step).estimator
    sampler = pipeline.steps[1][1]
    pipeline.set_params(randomundersampler="passthrough")
    search = GridSearchCV(pipeline, {"randomundersampler": [sampler]}, cv=BY_SUBJECT)
    with pytest.raises(ValueError, match="lost in the sampler"):
        windowed(search).fit(PEOPLE, LABELS)
    assert behind_a_sampler(SpearmanPruner()).fit(PEOPLE[1:], LABELS[1:]).score(OTHERS, LABELS) == 1
