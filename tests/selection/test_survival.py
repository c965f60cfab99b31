import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from poincare_hrv import compare_groups

#: Made up, with ties and an event at time 0.
PATIENTS = pd.DataFrame(
    {
        "months": [3, 5, 5, 8, 0, 12, 14, 14, 20, 22, 25, 30, 31, 36, 36, 40],
        "died": [1, 1, 1, 0, 1, 1, 1, 0, 1, 0, 1, 0, 1, 0, 0, 0],
        "sdnn": [22, 35, 18, 40, 30, 55, 28, 61, 47, 33, 52, 70, 44, 66, 38, 81],
        "age": [71, 64, 80, 55, 77, 69, 58, 62, 73, 49, 66, 60, 57, 52, 75, 61],
    }
)
PER_SD = ["effect", "effect_low", "effect_high", "p"]
PER_UNIT = ["hazard_ratio_per_unit", "per_unit_low", "per_unit_high", "p"]


def cox(table=PATIENTS, event="died", **more):
    return compare_groups(table[["sdnn"]], table["months"], event=table[event], **more).iloc[0]


def test_hazard_ratios_are_those_of_lifelines():
    """The figures are from its CoxPHFitter, version 0.30.3."""
    adjusted = cox(adjust=PATIENTS["age"])
    assert_allclose(cox()[PER_SD].tolist(), [0.264926, 0.090629, 0.774426, 0.015222], atol=2e-6)
    assert_allclose(adjusted[PER_SD].tolist(), [0.319901, 0.106865, 0.957632, 0.041615], atol=2e-6)
    assert_allclose(
        adjusted[PER_UNIT].tolist(), [0.938656, 0.883197, 0.997598, 0.041615], atol=2e-6
    )
    assert (adjusted["n"], adjusted["n_events"], adjusted["p_crude"]) == (16, 9, cox()["p"])


def test_windows_and_words_give_the_same():
    twice = pd.concat([PATIENTS] * 2).assign(status=lambda t: np.where(t["died"], "Dead", "alive"))
    assert cox(twice, "status", groups=twice.index)["p"] == pytest.approx(cox()["p"])


def test_an_index_adds_nothing_to_itself():
    assert cox(adjust="sdnn")["p"] == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"died": PATIENTS["died"] + 1}, "got '2'. Recode it"),
        ({"months": PATIENTS["months"] - 1}, "cannot be negative"),
        ({"censored": PATIENTS["died"]}, "a 1 may mean that there was no event"),
        ({"subject": PATIENTS.index // 2}, "different times or events"),
    ],
)
def test_what_could_be_misread_is_refused(change, message):
    table = PATIENTS.assign(**change)
    with pytest.raises(ValueError, match=message):
        cox(table, "censored" if "censored" in change else "died", groups=table.get("subject"))
