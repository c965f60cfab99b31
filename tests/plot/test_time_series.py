import numpy as np
import pytest
from matplotlib.figure import Figure

from poincare_hrv import Recording, plot
from poincare_hrv.plot.time_series import spectrum
from tests.plot.figures import draw, marks, words

NAN = np.nan


def test_the_tachogram_breaks_at_a_gap_of_its_true_length():
    recording = Recording([1000, 1000, NAN, 500, 1000], time=[1, 2, 60, 60.5, 61.5])
    ax = draw(plot.tachogram, recording, [1000, 1000, NAN, NAN, 1000])
    np.testing.assert_array_equal(marks(ax, ".").T, [recording.time, [1000, 1000, NAN, NAN, 1000]])
    assert marks(ax, "x").tolist() == [[60.5, 500]]
    assert words(ax) == ["1 removed (25 %)"]


def test_the_tachogram_gives_each_filter_its_own_and_can_follow_the_clock():
    rr = np.full(7200, 1000.0)
    first = np.where(np.arange(7200) == 10, np.nan, rr)
    second = np.where(np.arange(7200) < 12, np.nan, rr)
    night = Recording(rr, meta={"start_clock": "23:00:00"})
    ax = plot.tachogram(night, {"a": first, "b": second}, ax=Figure().subplots(), by_clock=True)
    labels = [text.get_text().partition(" (")[0] for text in ax.get_legend().get_texts()]
    assert labels == ["1 removed by a", "11 removed by b"]
    assert ax.xaxis.get_major_formatter()(ax.lines[-1].get_xdata()[-1]) == "01:00"


def test_the_path_follows_the_kept_intervals_in_the_time_of_all():
    rr = np.tile([900.0, 1000, 1100], 60)
    kept = np.where(np.arange(180) // 60 == 1, NAN, rr)
    path = draw(plot.ellipse_path, rr, kept, seconds=60, step=60).collections[1].get_offsets()
    x, y = rr[:59], rr[1:60]
    expected = np.std([y - x, y + x], axis=1, ddof=1) / np.sqrt(2)
    np.testing.assert_allclose(np.ma.filled(path, NAN), [expected, [NAN, NAN], expected])


def test_a_recording_shorter_than_the_window_says_so():
    assert words(draw(plot.ellipse_path, [800] * 50)) == ["Shorter than one window of 300 s"]


def legend_of(rr):
    ax = spectrum(rr, ax=Figure().subplots())
    return ax, dict(text.get_text().split()[:2] for text in ax.get_legend().get_texts())


def test_a_sine_stands_at_its_frequency_with_half_its_squared_amplitude():
    ax, powers = legend_of(1000 + 20 * np.sin(2 * np.pi * 0.1 * np.arange(600)))
    hertz, density = ax.lines[0].get_data()
    assert hertz[density.argmax()] == pytest.approx(0.1)
    assert float(powers["LF"]) == pytest.approx(200, rel=0.03)


def test_a_band_that_is_too_slow_for_the_series_is_not_shaded():
    assert list(legend_of(1000 + 20 * np.sin(np.arange(60)))[1]) == ["LF", "HF"]
