import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

from poincare_hrv import Recording, StudyWarning, compare_groups, run_comparison
from poincare_hrv.cli import main

QUICK = {"families": ["time"], "filters": [], "resamples": 3, "progress": False}
pytestmark = pytest.mark.filterwarnings("ignore::poincare_hrv.StudyWarning")


def recording(subject, label, mean=800, sd=30, **covariates):
    rng = np.random.default_rng([*f"{subject}{label}".encode()])
    meta = {"subject": subject, "label": label, "covariates": covariates}
    return Recording(rng.normal(mean, sd, 300).round(), name=f"{subject}-{label}", meta=meta)


def visits(*labels, n=10):
    """Variability falls by a tenth with each visit, and differs much more between people."""
    return [
        recording(f"s{i}", label, 700 + 20 * i, (20 + 8 * i) * 0.9**visit)
        for i in range(n)
        for visit, label in enumerate(labels)
    ]


def groups(n=30):
    """Age raises mean RR and differs between the classes; the class itself raises only the SD."""
    rng = np.random.default_rng(0)
    ages = rng.normal(np.repeat([45, 60], n), 12).round()
    return [
        recording(
            f"s{i}",
            "ab"[i // n],
            rng.normal(500 + 8 * age, 30),
            rng.normal(30 + 15 * (i // n), 5),
            Age=age,
            site="=x",
        )
        for i, age in enumerate(ages)
    ]


def sdnn_of(recordings):
    return np.array([np.std(each.rr, ddof=1) for each in recordings])


def overall(result, feature):
    return result.overall.set_index("feature").loc[feature]


def test_the_command_on_a_manifest_of_pairs(tmp_path):
    people = visits("before", "<i>after")
    rows = [
        {"file": f"{n}.txt", "group": r.meta["label"], "patient": r.meta["subject"], "site": "=1+1"}
        for n, r in enumerate(people)
    ]
    for row, each in zip(rows, people, strict=True):
        np.savetxt(tmp_path / row["file"], each.rr, "%d")
    pd.DataFrame(rows).to_csv(tmp_path / "m.csv", index=False)
    options = "--families time --filters none --resamples 3 --order before,<i>after -j 1"
    out = tmp_path / "out"
    run = CliRunner().invoke(
        main, ["compare", str(tmp_path / "m.csv"), "-o", str(out), *options.split()]
    )
    assert run.exit_code == 0, run.output
    assert "paired measurements of 10 subjects" in run.output

    table = pd.read_csv(out / "comparison.csv")
    assert list(table) == list(compare_groups(np.eye(4), [0, 0, 1, 1]))
    before, after = sdnn_of(people).reshape(-1, 2).T
    row = table.set_index("feature").loc["sdnn"]
    assert (row["test"], row["class_a"]) == ("signed-rank", "before")
    assert row["p"] == pytest.approx(stats.wilcoxon(before, after).pvalue)
    assert row["effect"] < 0
    medians = pd.read_csv(out / "medians.csv", index_col=0)
    assert medians.loc["sdnn (ms)", "before (n = 10)"] == "{:.1f} ({:.1f} to {:.1f})".format(
        *np.percentile(before, [50, 25, 75])
    )
    for name in ("features", "subjects"):
        assert set(pd.read_csv(out / f"{name}.csv")["site"]) == {"'=1+1"}
    methods, page = ((out / name).read_text("utf-8") for name in ("methods.txt", "report.html"))
    assert "signed-rank" in methods
    assert "No filter" in methods
    assert "rank-sum" not in methods
    assert "<i>" not in page
    assert "Possible confounders" in page
    assert page.count("<img") == len(list((out / "figures").glob("*.svg"))) > 2


def test_a_confound_vanishes_under_adjustment_and_an_effect_stays(tmp_path):
    plain = run_comparison(groups(), **QUICK)
    assert {"mean_rr", "sdnn"} <= set(plain.passed["feature"])
    assert any("adjust='Age'" in note for note in plain.notes)
    assert overall(plain, "median_rr")["p_adjusted_at_equal_rate"] > 0.05
    assert overall(plain, "sdnn")["p_adjusted_at_equal_rate"] < 0.001

    result = run_comparison(
        groups(),
        tmp_path,
        adjust=["age"],
        columns=["mean_rr", "sdnn", "rmssd"],
        figure_format="pdf",
        **QUICK,
    )
    (kept,) = result.short_list.to_dict("records")
    assert {kept["feature"], kept["stands_for"]} == {"sdnn", "rmssd"}
    assert result.rate_test["p"] == overall(plain, "mean_rr")["p"]
    assert "adjusted for age" in (tmp_path / "methods.txt").read_text("utf-8")
    assert (tmp_path / "figures/effects.pdf").exists()


def test_a_target_is_correlated_and_heart_rate_is_shown_unasked():
    people = groups()
    result = run_comparison(people, target="age", columns=["sdnn"], **QUICK)
    ages = [each.meta["covariates"]["Age"] for each in people]
    rho, p = stats.spearmanr(sdnn_of(people), ages)
    assert result.table[["effect", "p"]].iloc[0].tolist() == pytest.approx([rho, p])
    rates = [each.rr.mean() for each in people]
    assert result.rate_test["effect"] == pytest.approx(stats.spearmanr(rates, ages)[0])


def test_a_search_is_shown_and_leaves_the_results_alone(tmp_path):
    people, asked = (
        visits("a", "b", "c"),
        QUICK | {"families": ["time", "grid"], "columns": ["sdnn", "gde"]},
    )
    result = run_comparison(people, tmp_path, search={"grid__n": [3, 20]}, **asked)
    assert overall(result, "sdnn")["p"] == pytest.approx(
        stats.friedmanchisquare(*sdnn_of(people).reshape(-1, 3).T).pvalue
    )
    assert result.search[["grid__n", "feature"]].to_numpy().tolist() == [[3, "gde"], [20, "gde"]]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "best setting is optimistic" in page
    assert "a vs c: corrected p" in pd.read_csv(tmp_path / "medians.csv")

    pd.testing.assert_frame_equal(run_comparison(people, **asked).table, result.table)
    at_3 = run_comparison(people, params={"grid__n": 3}, **asked)
    assert result.search["p"][0] == overall(at_3, "gde")["p"] != overall(result, "gde")["p"]


def test_the_recorder_does_not_pass_for_a_difference():
    def people(fs):
        fine = [recording(f"s{i}", "ab"[i % 2], sd=15) for i in range(24)]
        coarse = (np.diff((np.cumsum(e.rr) * fs / 1000).round()) * 1000 / fs for e in fine[1::2])
        return fine[::2] + [
            Recording(rr.round(), meta=e.meta) for rr, e in zip(coarse, fine[1::2], strict=True)
        ]

    asked = QUICK | {"families": ["occurrence"], "columns": ["gom_o"]}
    assert len(run_comparison(people(128), requantize=False, **asked).passed) == 1
    result = run_comparison(people(128), **asked)
    assert (len(result.passed), result.requantized_to) == (0, 128)


def test_too_few_pairs_for_any_finding_are_pointed_out(tmp_path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StudyWarning)
        run_comparison(visits("a", "b", n=6)[1:], tmp_path, **QUICK)
    said = " ".join(str(each.message) for each in caught)
    assert "even a perfect index would get p = 0.062" in said
    assert "left out of the tests, because they are missing from a class: s0." in said
    assert "does not prove that there is no effect" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adjust": ["weight"]}, "No recording has a value for 'weight'"),
        ({"adjust": ["age"], "target": "age"}, "alone determine the target"),
        ({"params": {"screen__alpha": 0.01}}, "is a setting for a study"),
        ({"search": {"classifier": ["svm"]}}, "is a setting for a study"),
        ({"order": ["a", "c"]}, "each of the classes"),
        ({"alpha": 5}, "alpha must be"),
        ({"output": "results.xlsx"}, "must be a folder"),
    ],
)
def test_mistakes_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        run_comparison(groups(6), **QUICK | options)


def test_a_name_that_is_an_index_and_a_column_is_not_guessed():
    people = [recording(f"s{i}", "ab"[i % 2], CV=i % 3) for i in range(8)]
    with pytest.raises(ValueError, match="'CV' is both"):
        run_comparison(people, adjust=["cv"], **QUICK)


def test_months_are_in_order_and_a_site_that_is_the_class_is_pointed_out():
    people = [recording(f"s{i}", ["12", "6"][i % 2], site="xy"[i % 2]) for i in range(20)]
    result = run_comparison(people, **QUICK)
    assert result.classes == ["6", "12"]
    assert any("site alone predicts the class almost perfectly" in note for note in result.notes)


def test_rounding_noise_is_no_difference():
    """The same beats 0.1 ms or 400.1 ms longer have the same SD, but for its last digits."""
    people = [
        Recording(each.rr + shift, meta={**each.meta, "label": str(shift)})
        for each in visits("a", n=8)
        for shift in (0.1, 400.1)
    ]
    result = run_comparison(people, columns=["mean_rr", "sdnn", "rmssd"], requantize=False, **QUICK)
    assert result.table["p"].isna().tolist() == [False, True, True]


def test_a_copy_is_refused():
    people = groups(6)
    with pytest.raises(ValueError, match="listed twice"):
        run_comparison([*people, replace(people[0], meta=people[-1].meta)], **QUICK)
