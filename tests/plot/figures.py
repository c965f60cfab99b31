"""Drawing a figure for a test, and reading back what it shows."""

from matplotlib.figure import Figure

from poincare_hrv import plot


def draw(figure, *args, **options):
    ax = Figure(dpi=40).add_subplot(projection="3d" if figure is plot.poincare_3d else None)
    assert figure(*args, ax=ax, **options) is ax
    return ax


def marks(ax, marker="o"):
    (line,) = [line for line in ax.lines if line.get_marker() == marker]
    return line.get_xydata()


def words(ax):
    legend = ax.get_legend().get_texts() if ax.get_legend() else []
    return [text.get_text() for text in (*legend, *ax.texts)]
