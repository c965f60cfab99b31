import numpy as np
import pandas as pd
import pingouin
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from poincare_hrv.selection.agreement import agreement_table


def agreement(first, second):
    return agreement_table(pd.DataFrame({"x": first}), pd.DataFrame({"x": second})).iloc[0]


def test_bias_and_limits_by_hand():
    """The differences 1, 2 and 3 have the mean 2 and the SD 1."""
    row = agreement([10, 20, 30, 40], [11, 22, 33, np.nan])
    assert_allclose(
        row[["n", "bias", "lower_limit", "upper_limit"]].tolist(), [3, 2, 0.04, 3.96], atol=1e-3
    )
    assert_allclose(
        [row["bias_low"], row["bias_high"]], stats.ttest_1samp([1, 2, 3], 0).confidence_interval()
    )


@pytest.mark.parametrize("bias", [0, 8])
def test_the_icc_is_pingouins_for_absolute_agreement(bias):
    rng = np.random.default_rng(0)
    pairs = rng.normal(40, 10, (15, 1)) + rng.normal([0, bias], 4, (15, 2))
    long = pd.DataFrame(pairs).stack().rename_axis(["subject", "device"]).reset_index(name="x")
    expected = pingouin.intraclass_corr(long, "subject", "device", "x").iloc[1]
    row = agreement(*pairs.T)
    assert row["icc"] == pytest.approx(expected["ICC"])
    assert_allclose([row["icc_low"], row["icc_high"]], expected.iloc[-1], atol=0.0051)


def test_the_intervals_of_the_limits_hold():
    differences = pd.DataFrame(np.random.default_rng(0).normal(size=(8, 1500)))
    table = agreement_table(differences * 0, differences)
    for name, truth in (("lower_limit", -1.96), ("upper_limit", 1.96)):
        assert (
            0.93 < np.mean((table[f"{name}_low"] < truth) & (truth < table[f"{name}_high"])) < 0.97
        )


def test_differences_that_grow_are_noticed_and_equal_values_agree():
    values = np.arange(1.0, 31)
    assert agreement(values, values * np.tile([0.9, 1.1], 15))["p_spread_grows"] < 0.001
    assert agreement(np.exp(values), np.exp(values) + values)["p_normal"] < 0.001
    assert agreement(values, values + stats.norm.ppf(values / 31))["p_normal"] > 0.05
    assert agreement(values, values)[["bias", "icc", "icc_low"]].tolist() == [0, 1, 1]
