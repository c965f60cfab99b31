import base64
import hashlib
import json
import re

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

from poincare_hrv import Recording, WelchIndices, extract_features, from_ecg
from poincare_hrv.cli.report import report
from poincare_hrv.datasets import load_physionet
from poincare_hrv.plot.time_series import spectrum
from poincare_hrv.workflows.recording import report_recording
from tests.io.signal_files.waveforms import beat_times, simulated_ecg


def sinus(seconds, level=800, swing=20):
    return level + swing * np.sin(np.arange(int(1000 * seconds / level)) * 1.3)


def page_of(tmp_path, source, **options):
    found = report_recording(source, tmp_path / "page.html", **options)
    return found, (tmp_path / "page.html").read_text("utf-8")


def run(*arguments):
    return CliRunner().invoke(report, [*map(str, arguments)])


def test_each_filter_answers_for_its_own_and_the_indices_are_of_the_rest(tmp_path):
    rr = sinus(120)
    rr[[20, 60, 61]] = 2500, 500, 1100
    np.savetxt(tmp_path / "a.txt", rr, fmt="%.3f")
    found, page = page_of(tmp_path, tmp_path / "a.txt", title="<b>Ann</b>")
    assert [step.key for step in found.cleaning.steps] == ["square", "adaptive"]
    assert found.cleaning.removed == [1, 2]
    rest = np.where(np.abs(rr - 800) > 100, np.nan, rr)
    rmssd = [np.sqrt(np.nanmean(np.diff(each) ** 2)) for each in (rest, rr)]
    assert found.indices.loc["rmssd", ["value", "as_read"]].tolist() == pytest.approx(rmssd, 1e-4)
    assert f'<td class="final">{rmssd[0]:.1f}</td>' in page
    assert found.indices["why_missing"].notna().equals(found.indices["value"].isna())
    assert "Missing: needs 270 s" in page
    assert "&lt;b&gt;Ann" in page
    assert not re.search(r'<b>Ann|(src|srcset|href)="(?!data:)|Sliding window', page)


def test_day_and_night_follow_the_clock():
    rr = np.r_[sinus(7200, 750), sinus(5400, 1000, 40)]
    found = report_recording(rr, start_clock="20:00")
    rates = found.day_night.loc["mean_hr"]
    assert [rates["day", "count"], rates["night", "count"]] == [24, 18]
    assert [rates["day", "50%"], rates["night", "50%"]] == pytest.approx([80, 60], abs=0.1)
    early = report_recording(rr, start_clock="8:00 pm", night="20:00 to 22:00")
    assert early.day_night.loc["mean_hr", ("night", "50%")] == pytest.approx(80, abs=0.1)
    assert report_recording(rr, start_clock="21:30").day_night is None
    assert report_recording(rr).day_night is None
    night = report_recording(rr, start_clock="20:00", span="22:00 to 23:00")
    assert night.indices.loc["mean_rr", "value"] == pytest.approx(1000, abs=0.2)


def test_the_sliding_window_holds_the_sd1_of_its_own_beats(tmp_path):
    rr = np.r_[sinus(700), sinus(700, swing=60)]
    rr[900] = 2500
    rr[1300:1310] = np.nan
    time = np.nancumsum(rr) / 1000 + 400 * (np.arange(len(rr)) >= 1300)
    found, page = page_of(tmp_path, Recording(rr, time=time), filters=["square"])
    _, data, script = re.findall(r"<script[^>]*>(.*?)</script>", page, re.DOTALL)
    assert base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() in page
    sliding = json.loads(data)
    inside = rr[(time > 600) & (time <= 900)]
    assert sliding["rr"][sliding["start"][600] : sliding["stop"][600]] == inside.round(1).tolist()
    for name, series in {
        "read": inside,
        "filtered": np.where(inside > 2000, np.nan, inside),
    }.items():
        sd1 = np.nanstd(np.diff(series)) / np.sqrt(2)
        assert sliding[name]["sd1"][600] == pytest.approx(sd1, rel=0.005)
    assert sliding["filtered"]["sd1"][1000] is None  # mostly in the dropout
    assert found.course["sdnn"].isna().tolist() == [False, False, False, True, True]
    assert any("Gaps take up 22 %" in note for note in found.notes)


def test_an_irregular_rhythm_is_said_and_not_filtered_away():
    found = report_recording(np.random.default_rng(0).uniform(400, 1100, 500))
    assert found.cleaning.removed == [0]
    assert "In about 100 % of the recording, the rhythm is irregular" in found.notes[0]
    assert report_recording(sinus(300)).notes == []


def test_labelled_beats_are_used_and_a_detectors_are_not():
    rr = sinus(300)
    flags = np.zeros(len(rr))
    assert report_recording(Recording(rr, flags)).cleaning.steps[-1].key == "adaptive"
    flags[[5, 6]] = 1
    assert report_recording(Recording(rr, flags)).cleaning.removed == [2, 0]


def test_a_rat_keeps_its_beats_and_the_advice_works():
    found = report_recording(sinus(300, 180, 3))
    assert found.cleaning.removed == [0]
    assert "meant for an adult human" in found.notes[0]
    assert report_recording(sinus(300, 180, 3), preset="rat").notes == []


@pytest.mark.parametrize("rr", [[800] * 1600, [800, np.nan, 810, np.nan, 820], [2500] * 600])
def test_nonsense_gives_a_page_with_reasons_and_no_nan(tmp_path, rr):
    _, page = page_of(tmp_path, rr, filters=["square"])
    assert "Missing: " in page
    assert not re.search(r"\b(nan|None|inf)\b", re.sub(r'"data:[^"]*"', "", page))


def test_the_command_chooses_among_recordings_as_it_advises(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [
        f"{who},{rr:.0f}" for who, level in (("a", 700), ("b", 1000)) for rr in sinus(60, level)
    ]
    (tmp_path / "long.csv").write_text("\n".join(["subject,rr", *rows]))
    assert "as in --recording a." in run("long.csv").stderr
    assert "must end in .html" in run("long.csv", "-o", "long.csv").stderr
    assert (
        "--start-clock must be a time"
        in run("long.csv", "--recording", "b", "--start-clock", 9).stderr
    )
    assert [path.name for path in tmp_path.iterdir()] == ["long.csv"]
    assert run("long.csv", "--recording", "b").exit_code == 0
    assert "Mean heart rate<b>60 <" in (tmp_path / "long.csv.html").read_text("utf-8")


def test_real_atrial_fibrillation_is_noted_and_a_healthy_day_is_not(physionet):
    (af,) = load_physionet("ltafdb", physionet, records="12", download=False)
    marked, irregular = report_recording(af, span="0 to 1h").notes[:2]
    assert "AFIB (100 %)" in marked
    assert "classifies 100 % of the time as atrial fibrillation" in irregular
    (healthy,) = load_physionet("nsrdb", physionet, records="16265", download=False)
    found = report_recording(healthy)
    assert found.notes == []
    assert (
        found.day_night.loc["mean_hr", ("night", "50%")]
        < found.day_night.loc["mean_hr", ("day", "25%")]
    )


def test_detrending_neither_flattens_the_course_nor_reaches_the_spectrum_twice():
    rr = np.r_[sinus(600, 750), sinus(620, 1000)]
    plain, detrended = report_recording(rr), report_recording(rr, filters=["detrend"])
    assert detrended.course["mean_hr"].tolist() == pytest.approx([80, 80, 60, 60], abs=0.1)
    assert detrended.indices.loc["sdnn", "value"] < plain.indices.loc["sdnn", "value"] / 4
    np.testing.assert_array_equal(detrended.cleaning.with_trend.rr, rr)


def test_the_indices_are_those_of_features_and_the_figure_has_the_tables_power():
    rr = sinus(400) + np.random.default_rng(1).normal(0, 5, 500).cumsum()
    found = report_recording(rr, filters=["square"], preset="kubios")
    row = extract_features([rr], filters=["square"], preset="kubios").loc[0, "mean_rr":]
    np.testing.assert_array_equal(found.indices.loc[row.index, "value"], row.astype(float))
    ax = spectrum(found.cleaning.with_trend, ax=Figure().subplots(), **found.welch.get_params())
    assert float(ax.get_legend().get_texts()[1].get_text().split()[1]) == pytest.approx(
        row["welch_lf"], rel=0.005
    )


def test_a_manifests_numbers_are_not_taken_for_intervals(tmp_path):
    (tmp_path / "m.csv").write_text(
        "path,weight\n" + "".join(f"{g}.txt,{g}\n" for g in (510, 560, 530, 545))
    )
    with pytest.raises(ValueError, match="is a manifest"):
        report_recording(tmp_path / "m.csv")


def test_beats_found_in_a_signal_are_not_said_to_lie_on_its_samples(tmp_path):
    found, page = page_of(tmp_path, from_ecg(simulated_ecg(beat_times(60), 60, 128), 128))
    assert found.resolution is None
    assert "7.81 ms" not in page


@pytest.mark.parametrize("preset", [None, "kubios"])
def test_a_long_page_keeps_the_slow_power_and_marks_what_is_detrended(tmp_path, preset):
    seconds = np.arange(7200)
    # A sine of amplitude A has the power A²/2.
    rr = 1000 + 60 * np.sin(2 * np.pi * 0.001 * seconds) + 40 * np.sin(2 * np.pi * 0.01 * seconds)
    found, page = page_of(tmp_path, rr + sinus(7200, 1000, 10) - 1000, preset=preset)
    assert found.indices.loc[["ulf", "vlf"], "value"].tolist() == pytest.approx([1800, 800], 0.03)
    rows = re.findall(r'<code class="soft">(\w+)</code></span><small>(.*?)</small>', page, re.S)
    marked = {key for key, meaning in rows if "(detrended)" in meaning}
    assert {"welch_lf", "welch_hf", "welch_hf_peak"} <= marked
    assert not marked & {"ulf", "vlf", "mean_rr", "mean_hr", "min_hr"}
    assert ("sdnn" in marked) == ("SDNN, detrended<b>" in page) == bool(preset)
    assert ("welch_vlf" in dict(rows)) == bool(preset)  # which shows the whole family


def test_a_short_page_marks_its_vlf_unless_the_trend_is_kept():
    rr = sinus(300) + np.linspace(0, 100, 375)
    assert report_recording(rr).indices.loc["welch_vlf", "detrended"]
    assert not report_recording(rr, params={"welch__smoothing": None}).indices["detrended"].any()


@pytest.mark.parametrize("filters", [[], ["detrend"]])
def test_a_repeated_family_stands_beside_the_pages_own(tmp_path, filters):
    twins = [WelchIndices(), WelchIndices(smoothing=None)]
    found, page = page_of(tmp_path, sinus(300), families=twins, filters=filters)
    values = found.indices["value"]
    assert values["welch_hf_smoothing_500"] == values["welch_hf"]
    assert found.indices.loc["welch_hf_smoothing_None", "detrended"] == bool(filters)
    assert "welch_hf_smoothing_None" in page
