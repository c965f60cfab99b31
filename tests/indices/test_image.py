import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from poincare_hrv import PoincareImage, extract_features, make_feature_union
from tests.series import simulated_window


def histogram(series, n, low, high):
    x, y = series[:-1], series[1:]
    whole = ~np.isnan(x + y)
    return np.histogram2d(x[whole], y[whole], n, [[low, high]] * 2)[0], whole.sum()


@given(seed=st.integers(0, 999), n=st.integers(1, 70), gaps=st.sampled_from([0, 0.2]))
@pytest.mark.parametrize("differences", [False, True])
@pytest.mark.filterwarnings("ignore:Most points")
def test_equals_numpys_histogram(seed, n, gaps, differences):
    rr = simulated_window(seed, gaps=gaps) + np.random.default_rng(seed).normal(0, 1)
    rr += np.random.default_rng(seed).normal(0, 1, len(rr))  # off any edge
    low, high = (-40, 55) if differences else (760, 900)
    counts, n_points = histogram(np.diff(rr) if differences else rr, n, low, high)
    expected = {"counts": counts, "shares": counts / n_points, "occupancy": counts > 0}
    for values, picture in expected.items():
        image = PoincareImage(n, low, high, values=values, differences=differences, flatten=False)
        assert_allclose(image.transform([rr])[0], picture)
        assert_allclose(image.set_params(flatten=True).transform([rr])[0], picture.ravel())


def test_values_on_edges_go_where_numpy_puts_them_whatever_their_noise():
    rr = np.array([600, 700, 1000, 900, 600, 1000, 800.0])
    image = PoincareImage(4, 600, 1000, flatten=False)
    for noise in (0, 1e-10, -1e-10):
        assert_array_equal(image.transform([rr + noise])[0], histogram(rr, 4, 600, 1000)[0])


def test_differences_have_axes_around_zero():
    rr = simulated_window(0) + np.random.default_rng(0).normal(0, 1, 300)
    picture = PoincareImage(differences=True).transform([rr])[0]
    assert_array_equal(picture, histogram(np.diff(rr), 32, -400, 400)[0].ravel())
    mirrored = PoincareImage(differences=True, high=90).transform([rr])[0]
    assert_array_equal(mirrored, histogram(np.diff(rr), 32, -90, 90)[0].ravel())


def test_a_window_without_points_is_blank_and_has_no_shares():
    X = [[800, np.nan, 810]]
    assert not PoincareImage(differences=True).transform([[800]]).any()
    assert not PoincareImage().transform(X).any()
    assert np.isnan(PoincareImage(values="shares").transform(X)).all()


def test_a_plot_beside_the_picture_is_warned_of():
    with pytest.warns(UserWarning, match="Most points lie outside"):
        PoincareImage().transform([[170, 175, 168]])


def test_it_stands_beside_families_and_names_its_pixels():
    X, image = [[700, 900, 900]], PoincareImage(2, 600, 1000)
    union = make_feature_union([image, "time"]).set_output(transform="pandas")
    expected = {"pixel_0_0": 0, "pixel_0_1": 1, "pixel_1_0": 0, "pixel_1_1": 1}
    for table in (union.fit_transform(X), extract_features(X, families=[image])):
        assert table.loc[0, list(expected)].to_dict() == expected


@pytest.mark.parametrize(
    "wrong",
    [{"n": 0}, {"high": 200}, {"low": np.nan}, {"values": "x"}, {"differences": True, "low": 0}],
)
def test_wrong_parameters_are_named(wrong):
    with pytest.raises(ValueError, match=f"{list(wrong)[-1]} must"):
        PoincareImage(**wrong).transform([[800, 810]])
