import pandas as pd
import pytest

from poincare_hrv import Recording
from poincare_hrv.core.covariates import covariate_table, with_covariates


def people(**columns):
    rows = pd.DataFrame(columns).to_dict("records")
    return [Recording([800], meta={"covariates": row, "age": 30.0}) for row in rows]


def test_numbers_are_parsed_but_codes_and_text_stay():
    table = covariate_table(people(bmi=["23,5", "NA"], code=["007", "8"], site=["NA", "EU"]))
    assert table.fillna(-1).to_dict("list") == {
        "bmi": [23.5, -1],
        "code": ["007", "8"],
        "site": ["NA", "EU"],
    }


def test_by_name_it_reads_plain_meta_and_merges_spellings():
    cohort = people(Sex=["M", "m", "F"])
    assert covariate_table(cohort, ["age", "sex"]).to_dict("list") == {
        "age": [30] * 3,
        "sex": [*"MMF"],
    }
    with pytest.raises(ValueError, match=r"'bmi'. The available columns are: Sex, age"):
        covariate_table(cohort, ["bmi"])


def test_they_follow_the_recording_number_and_replace_no_column():
    table = pd.DataFrame({"recording_number": [1, 1, 0], "sd1": [5, 6, 7]}, index=[9, 4, 2])
    longer = with_covariates(table, people(SD1=["x", "y"]))
    pd.testing.assert_frame_equal(longer.iloc[:, :2], table)
    assert longer["given_SD1"].tolist() == [*"yyx"]
