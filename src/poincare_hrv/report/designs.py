"""The figure that shows one index under each design of a comparison."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..analysis.comparison.agreement import agreement_keys, agreement_title, paired_values
from ..analysis.comparison.comparison import Comparison
from ..plot.features import group_boxes, with_unit
from ..plot.style import COLOURS, GREY, literal
from .rendering import FigureFiles, new_axes, number_text

_MOST_LINES = 100
_AGREEMENTS_DRAWN, _PARTS_DRAWN = 3, 6


def draw_values(result: Comparison, column: pd.Series) -> Axes:
    """Draw the values of the subjects who were tested, in the way that fits the design."""
    rows = np.concatenate(list(result.compared_rows().values()))
    about = result.people.about.assign(value=column).loc[rows].dropna(subset="value")
    ax, name = new_axes(3.6, 3.2), with_unit(column.name)
    if result.levels:
        _courses(ax, about, result)
        ax.set_ylabel(name)
    elif result.settings.event:
        _survival_curves(ax, about, name)
        ax.set_xlabel(literal(result.settings.target))
    elif result.settings.target:
        ax.plot(about["label"], about["value"], "o", color=COLOURS[0], ms=4, mew=0, alpha=0.7)
        ax.set(xlabel=literal(result.settings.target), ylabel=name)
    else:
        labels = pd.Categorical(about["label"], result.classes)
        group_boxes(about["value"].rename(column.name), labels, ax=ax)
        if result.design.kind != "independent":
            paths = _paths(about, labels.codes)
            ax.plot(paths.index + 0.18, paths.to_numpy(), color=GREY, lw=0.5, alpha=0.4, zorder=0)
    return ax


def _paths(about: pd.DataFrame, places: Any) -> pd.DataFrame:
    """Return a column for each subject who is at several places."""
    paths = about["value"].groupby([places, about["subject"]]).first().unstack()
    return paths.loc[:, paths.count() > 1].iloc[:, :_MOST_LINES]


def _courses(ax: Axes, about: pd.DataFrame, result: Comparison) -> None:
    """Draw each person's course and each group's means, along the factor that varies in people."""
    factors = {"label": list(result.classes), "level": list(result.levels)}
    changes = about.groupby("subject")[list(factors)].nunique().max() > 1
    along, between = ("level", "label") if changes["level"] > changes["label"] else factors
    offsets = np.linspace(-0.08, 0.08, len(factors[between]))
    for group, colour, offset in zip(factors[between], cycle(COLOURS), offsets):
        own = about[about[between] == group]
        places = pd.Index(factors[along]).get_indexer(own[along]) + offset
        ax.plot(places, own["value"], "o", color=colour, ms=2.5, mew=0, alpha=0.5)
        for _, path in _paths(own, places).items():
            ax.plot(path.dropna(), color=colour, lw=0.5, alpha=0.35)
        means = own["value"].groupby(places).mean()
        ax.plot(means, "o-", color=colour, lw=2.2, mec="white", zorder=3, label=literal(group))
    ticks = list(map(literal, factors[along]))
    ax.set_xticks(range(len(ticks)), ticks, rotation=30 if len("".join(ticks)) > 26 else 0)
    ax.set_xlim(-0.3, len(ticks) - 0.7)
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize="small")


def _survival_curves(ax: Axes, about: pd.DataFrame, name: str) -> None:
    """Draw the Kaplan-Meier curve of each third. Equal values stay together."""
    from statsmodels.duration.survfunc import SurvfuncRight

    thirds = np.searchsorted(about["value"].quantile([1 / 3, 2 / 3]), about["value"])
    for third, own in about.groupby(thirds):
        fit = SurvfuncRight(own["label"], own["event"])
        times, shares = np.append(0, fit.surv_times), np.append(1, fit.surv_prob)
        low, high = own["value"].min(), own["value"].max()
        text = f"{number_text(low)} to {number_text(high)}: {own['event'].sum()} of {len(own)}"
        ends = np.append(times, own["label"].max()), np.append(shares, shares[-1])
        ax.step(*ends, where="post", color=COLOURS[third], label=text)
        censored = own["label"][own["event"] == 0]
        heights = shares[np.searchsorted(times, censored, side="right") - 1]
        ax.plot(censored, heights, "|", color=COLOURS[third], ms=5)
    ax.set(ylim=(-0.02, 1.02), xlim=(0, None), ylabel="Share without an event")
    place: Any = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}
    ax.legend(
        title=f"{name}: events", frameon=False, fontsize="small", title_fontsize="small", **place
    )


def agreement_panels(result: Comparison, figures: FigureFiles) -> list[dict[str, Any]]:
    """Return a title, the rows and the first Bland-Altman plots of each pair of classes."""
    if result.agreement is None:
        return []
    table = result.agreement.join(result.settings.measuring.extraction().describe(), on="feature")
    panels: list[dict[str, Any]] = []
    for (first, second, *level), part in table.groupby(agreement_keys(table), sort=False):
        title = agreement_title(first, second, *level)
        rows = part.set_index("feature", drop=False).loc[result.shown_features]
        one, other = paired_values(result.people, first, second, *level)
        drawn = rows.dropna(subset="bias")[: _AGREEMENTS_DRAWN if len(panels) < _PARTS_DRAWN else 0]
        pictures = {
            name: figures.draw(
                f"bland-altman {name} {title}", _bland_altman, one[name], other[name], row
            )
            for name, row in drawn.iterrows()
        }
        panels.append({"title": title, "rows": rows.to_dict("records"), "pictures": pictures})
    return panels


def _bland_altman(first: pd.Series, second: pd.Series, row: pd.Series) -> Axes:
    ax = new_axes(3.6, 3.2)
    ax.axhline(0, color=GREY, linestyle=":", lw=0.8)
    for name, style in (("bias", "-"), ("lower_limit", "--"), ("upper_limit", "--")):
        ax.axhspan(row[f"{name}_low"], row[f"{name}_high"], color=COLOURS[1], alpha=0.12, lw=0)
        ax.axhline(row[name], color=COLOURS[1], linestyle=style, lw=1)
    ax.plot((first + second) / 2, second - first, "o", color=COLOURS[0], ms=4, mew=0, alpha=0.8)
    ax.set_xlabel(f"Mean {with_unit(first.name)}")
    ax.set_ylabel(literal(f"{row['class_b']} minus {row['class_a']}"))
    return ax
