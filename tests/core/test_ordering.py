import pytest

from poincare_hrv.core.ordering import positive_class, usual_order


@pytest.mark.parametrize(
    "labels",
    [
        ["pre", "post"],
        ["Before", "During", "After"],
        ["preTest", "postTest"],
        ["pretreatment", "posttreatment"],
        ["event-free", "event"],
        ["baseline", "2 weeks", "1 month", "12 months", "follow-up"],
        ["day 2", "day 10", "week 3"],
        ["day", "night"],
        ["rest", "counting", "recovery"],
        ["test", "retest"],
        ["T1", "T2", "T10"],
        ["-5", "2.5", "10"],
        ["placebo", "drug"],
        ["control", "pre-eclampsia"],
        ["control_pre", "control_post", "drug_pre", "drug_post"],
        ["non-diabetic", "diabetic"],
        ["survivor", "non-survivor"],
        ["low", "medium", "high"],
        ["af", "chf", "nsr"],
        ["old", "young"],
        [1, 2, 10],
    ],
    ids=str,
)
def test_usual_order(labels):
    assert usual_order(labels[::-1]) == usual_order(labels * 2) == labels


@pytest.mark.parametrize(
    ("other", "positive"),
    [("control", "af"), ("Healthy", "CHF"), ("nsr", "af"), ("0", "1"), ("no", "yes"), ("a", "b")],
)
def test_the_positive_class_is_not_the_reference(other, positive):
    assert positive_class(sorted([other, positive])) == positive
