"""The figures of one series: what they all promise, then each one's own content."""

import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest
from hypothesis import given, settings
from matplotlib.figure import Figure

from poincare_hrv import Recording, plot
from tests.plot.figures import draw, marks, words
from tests.series import any_window, simulated_window, spans

NAN = np.nan
FIGURES = [
    plot.poincare,
    plot.tachogram,
    plot.clusters,
    plot.gridded,
    plot.lagged,
    plot.generalized,
    plot.poincare_3d,
    plot.ellipse_path,
]
AWKWARD = {
    "two beats": [800, 900],
    "constant": [800] * 400,
    "all NaN": [NAN] * 30,
    "alternating": [600, 1000] * 200,
    "no two in a row": [800, NAN] * 400,
}


@pytest.mark.parametrize("figure", FIGURES)
class TestEveryFigure:
    @pytest.mark.filterwarnings("error::UserWarning", "ignore:The length of a gap is unknown")
    @pytest.mark.parametrize("rr", AWKWARD.values(), ids=AWKWARD)
    def test_an_awkward_window_is_drawn_without_a_warning(self, figure, rr):
        ax = draw(figure, rr)
        ax.figure.draw_without_rendering()
        assert np.diff([ax.get_xlim(), ax.get_ylim()]).min() > 0

    def test_axes_have_units_and_settings_stay(self, figure):
        settings_before = dict(mpl.rcParams.copy())
        ax = draw(figure, Recording(simulated_window(0, 600, gaps=0.02)))
        assert all(label.endswith(")") for label in (ax.get_xlabel(), ax.get_ylabel()))
        assert dict(mpl.rcParams.copy()) == settings_before

    def test_a_batch_is_refused(self, figure):
        with pytest.raises(ValueError, match="Pick a row"):
            draw(figure, np.full((2, 50), 800))


def test_pyplot_is_loaded_only_for_a_new_figure():
    script = """
import sys
from matplotlib.figure import Figure
from poincare_hrv import plot
plot.poincare([800, 810, 790], ax=Figure().subplots(), density=True)
assert "matplotlib.pyplot" not in sys.modules
assert plot.poincare([800, 810, 790]).figure is sys.modules["matplotlib.pyplot"].gcf()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_no_point_is_invented_across_a_removed_interval():
    ax = draw(
        plot.poincare, [800, 810, 500, 820, 830, NAN, 840], [800, 810, NAN, 820, 830, NAN, 840]
    )
    assert marks(ax).tolist() == [[800, 810], [820, 830]]
    assert marks(ax, "x").tolist() == [[810, 500], [500, 820]]
    assert words(ax)[:2] == ["2 kept", "2 removed"]


def test_a_series_that_was_removed_whole_still_shows():
    for density in (False, True):
        ax = draw(plot.poincare, [800, 810, 820], [NAN] * 3, density=density)
        assert len(marks(ax, "x")) == 2


def test_a_spliced_kept_series_is_refused():
    with pytest.raises(ValueError, match="NaN in place of each removed"):
        draw(plot.poincare, [800, 500, 810], [800, 810])


def test_the_ellipse_is_that_of_the_kept_points():
    # Differences 10, 20, -60 and sums 1610, 1640, 1600 have variances 1900 and 1300/3.
    ax = draw(plot.poincare, [800, 810, 830, 770, 400], [800, 810, 830, 770, NAN])
    (ellipse,) = ax.patches
    assert ellipse.center == pytest.approx((2440 / 3, 2410 / 3))
    assert (ellipse.height / 2, ellipse.width / 2) == pytest.approx(np.sqrt([950, 650 / 3]))
    assert words(ax)[2:] == ["SD1 30.8 ms", "SD2 14.7 ms"]


def test_a_long_recording_is_a_density_that_counts_every_point():
    rr = simulated_window(0, 8000, fs=128, gaps=0.01)
    assert draw(plot.poincare, rr).images[0].get_array().sum() == len(spans(rr, 2))
    assert not draw(plot.poincare, rr, density=False).images


def test_a_density_has_x_along_its_columns():
    counts = draw(plot.poincare, [600, 1000], density=True).images[0].get_array()
    ((row, column),) = np.argwhere(counts.filled(0))
    assert row > column


def test_a_dropout_does_not_stretch_the_view_and_is_owned_up_to():
    rr = simulated_window(0)
    rr[100] = 60_000
    ax = draw(plot.poincare, rr)
    assert ax.get_xlim()[1] < 1300
    assert "2 points out of view" in words(ax)
    assert "1 interval out of view" in words(draw(plot.tachogram, rr))
    assert draw(plot.poincare, rr, limits=(0, 70_000)).get_ylim() == (0, 70_000)


@pytest.mark.parametrize("limits", [(900, 300), 500, (0, np.inf)])
def test_wrong_limits_are_named(limits):
    with pytest.raises(ValueError, match="limits"):
        draw(plot.poincare, [800, 810], limits=limits)


@settings(max_examples=10)
@given(any_window)
def test_lags_and_sums_reach_across_no_gap(rr):
    rr = np.concatenate([rr, [800, 810, 790, 805, 820]])
    runs = spans(rr, 5)
    np.testing.assert_array_equal(marks(draw(plot.lagged, rr, 4)), runs[:, [0, 4]])
    sums = [[a + b, c + d + e] for a, b, c, d, e in runs]
    np.testing.assert_allclose(marks(draw(plot.generalized, rr, 2, 3)), sums)


def test_the_grid_puts_x_along_its_columns():
    ax = draw(plot.gridded, [700, 900, 900, 700, 900], 2)
    assert ax.images[0].get_array().filled(0).tolist() == [[0, 1], [2, 1]]
    assert words(ax) == ["2 × 2 cells\nGDR 0.75\nGDE 1.04"]


def test_the_3d_plot_draws_whole_triples_and_needs_3d_axes():
    rr = [800, 810, 820, NAN, 830, 840, 850]
    assert draw(plot.poincare_3d, rr).collections[0].get_array().tolist() == [820, 850]
    with pytest.raises(ValueError, match='projection="3d"'):
        plot.poincare_3d(rr, ax=Figure().subplots())


def test_clusters_are_named_by_size_and_noise_is_set_apart():
    rr = [800] * 21 + [NAN] + [600] * 11 + [NAN, 1000, 400]
    ax = draw(plot.clusters, rr, eps_range=(10, 20))
    assert words(ax) == ["1 (n = 20)", "2 (n = 10)", "noise (n = 1)", "1", "2"]
    assert marks(ax, "x").tolist() == [[1000, 400]]


def test_clusters_beyond_the_fifth_share_one_entry():
    rr = np.concatenate([[level] * 6 + [NAN] for level in range(600, 1300, 100)])
    assert "2 more (n = 10)" in words(draw(plot.clusters, rr, eps_range=(10, 20)))
