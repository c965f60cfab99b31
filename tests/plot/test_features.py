import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import spearmanr

from poincare_hrv import plot


def new_axes(inches=5):
    return Figure((inches, inches)).subplots()


def texts(artists):
    return [each.get_text() for each in artists]


def test_boxes_span_the_quartiles_and_leave_out_what_is_missing():
    values = pd.Series([1, 2, 3, 4, 5, np.nan, np.inf, 10, 99], name="sd1", index=range(9, 0, -1))
    ax = plot.group_boxes(values, [*"bbbbbbba", None], ax=new_axes())
    heights = ax.patches[1].get_path().vertices[:, 1]
    assert (heights.min(), heights.max()) == (2, 4)
    assert texts(ax.get_xticklabels()) == ["a\nn = 1", "b\nn = 5"]
    assert ax.get_ylabel() == "sd1 (ms)"


def test_a_categorical_keeps_its_order_and_its_empty_class():
    labels = pd.Series(pd.Categorical(["a", "z"], ["z", "m", "a"]))
    ax = plot.group_boxes([1, 2], labels, ax=new_axes())
    assert texts(ax.get_xticklabels()) == ["z\nn = 1", "m\nn = 0", "a\nn = 1"]


def test_a_large_class_shows_a_sample_with_its_extremes():
    ax = plot.group_boxes(np.arange(5000), np.zeros(5000), ax=new_axes())
    shown = ax.lines[-1].get_ydata()
    assert (len(shown), shown.min(), shown.max()) == (300, 0, 4999)


def test_values_and_labels_of_different_lengths_are_refused():
    with pytest.raises(ValueError, match="same length"):
        plot.group_boxes([1, 2], ["a"], ax=new_axes())


def test_names_that_are_broken_formulas_can_be_drawn():
    name = r"$\oops{$"
    table = pd.DataFrame({name: [1, 2, 3]})
    left, right = Figure().subplots(1, 2)
    plot.group_boxes(table[name], [name] * 3, ax=left)
    plot.correlation_map(table, ax=right).figure.draw_without_rendering()
    assert left.get_ylabel() == right.get_xticklabels()[0].get_text() == r"\$\oops{\$"


def test_nothing_to_show_is_said():
    assert texts(plot.group_boxes([np.nan], ["a"], ax=new_axes()).texts) == ["No values"]
    assert texts(plot.correlation_map({"id": ["a"]}, ax=new_axes()).texts) == ["No numeric columns"]


def test_the_map_holds_spearmans_rho_with_like_features_side_by_side():
    a, b, noise = np.random.default_rng(0).normal(size=(3, 50))
    table = pd.DataFrame({"a": a, "b": b, "-a": -np.exp(a), "b+": b + 0.1 * noise})
    ax = plot.correlation_map(table, ax=new_axes())
    order = texts(ax.get_yticklabels())
    np.testing.assert_allclose(ax.images[0].get_array(), spearmanr(table[order]).statistic)
    assert abs(order.index("a") - order.index("-a")) == 1


def test_a_constant_column_is_undefined():
    table = pd.DataFrame({"a": [1, 2, 3], "flat": 1, "b": [3, np.nan, 1]})
    rho = plot.correlation_map(table, ax=new_axes(), reorder=False).images[0].get_array()
    assert rho.mask[1].all()
    assert rho[0, 2] == pytest.approx(-1)


@pytest.mark.parametrize(("columns", "inches", "named"), [(5, 4, 5), (150, 16, 150), (150, 4, 50)])
def test_names_never_overlap(columns, inches, named):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(9, columns)))
    ax = plot.correlation_map(table, ax=new_axes(inches))
    names = ax.get_yticklabels()
    assert len(names) == named
    assert named * names[0].get_fontsize() <= ax.get_position().height * inches * 72
