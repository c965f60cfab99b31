"""The report of a comparison: one self-contained page, with its figures."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..analysis.comparison.comparison import Comparison
from ..analysis.comparison.subjects import RATE
from ..core.notes import in_words
from ..core.versions import installed_versions
from ..plot.features import spearman_graph
from ..plot.style import COLOURS, GREY, literal
from ..selection.spearman import RESAMPLED_SHARE
from .designs import agreement_panels, draw_values
from .medians import described_indices, described_subjects
from .methods import CORRECTION_NAMES, intervals_in, methods_paragraph
from .rendering import FigureFiles, new_axes, render, setting_text

_ROWS_SHOWN, _PANELS_SHOWN, _LINKS_SHOWN, _CLASSES_DRAWN = 12, 6, 40, 4

MOST_NODES, MOST_CURVES = 44, 4


def render_comparison(result: Comparison, title: str | None, figures: FigureFiles) -> str:
    """Return the report, and add its figures to ``figures``. Text from the user is escaped."""
    classes, people, target = result.classes, result.people, result.settings.target
    overall = result.overall.join(result.settings.measuring.extraction().describe(), on="feature")
    short = overall[overall["kept"]].assign(stands_for=result.short_list["stands_for"].to_numpy())
    best = (short if len(short) else overall.dropna(subset="p"))[:_ROWS_SHOWN]
    if result.levels:  # readers of a trial look for the customary indices, significant or not
        names = [*short["feature"][:_PANELS_SHOWN], *result.shown_features]
        best = overall.set_index("feature", drop=False).loc[
            list(dict.fromkeys(names))[:_ROWS_SHOWN]
        ]
    passed = result.passed
    like_rate = passed["rho_mean_rr"].abs() > result.settings.threshold
    nodes = graph_nodes(result)
    links = result.correlations
    links = links[
        links["feature_a"].isin(short["feature"]) | links["feature_b"].isin(short["feature"])
    ]
    return render(
        "comparison.html",
        {"setting": setting_text},
        title=title
        or (
            f"Indices and {'the time to an event' if result.settings.event else target}"
            if target
            else in_words(classes, "against" if len(classes) == 2 else "and")
            + (f", by {result.settings.by}" if result.levels else "")
        ),
        result=result,
        intervals=intervals_in(result.inputs),
        settings=result.settings,
        classes=classes,
        correction=CORRECTION_NAMES.get(result.settings.correction or ""),
        overall=_rows(overall),
        passed=_rows(passed),
        short=_rows(short),
        disguised=[name for name in passed["feature"][like_rate] if name != RATE],
        n_shown=_ROWS_SHOWN,
        n_tested=overall["p"].count(),
        has_effect=overall["effect"].notna().any(),
        resampled_share=RESAMPLED_SHARE,
        subjects=described_subjects(result),
        medians=described_indices(result, list(best["feature"])),
        pairs={} if result.levels else _pairs(result, short["feature"][:_ROWS_SHOWN]),
        effects=figures.draw("effects", draw_effects, result, best)
        if has_common_scale(result, best)
        else None,
        contrasts=_contrasts(result, list(best["feature"])),
        agreement=agreement_panels(result, figures),
        panels={
            name: figures.draw(f"values {name}", draw_values, result, result.tested_values[name])
            for name in best["feature"][:_PANELS_SHOWN]
        },
        rate_panel=figures.draw("heart rate", draw_values, result, people.rate),
        n_nodes=len(nodes),
        graphs={
            label: figures.draw(f"spearman graph {label}", _draw_graph, result, label)
            for label in (classes or ["all"])[:_CLASSES_DRAWN]
            if nodes
        },
        links=_rows(links.sort_values("p", kind="stable")[:_LINKS_SHOWN]),
        search=figures.draw("search", _draw_search_curves, result) if len(result.search) else None,
        best_points=_rows(_best_points(result.search)),
        methods=methods_paragraph(result),
        versions=installed_versions(),
    )


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.to_dict("records")


def _pairs(result: Comparison, features: pd.Series) -> dict[str, list[dict[str, Any]]]:
    """Return each feature's rows for the pairs of classes, if there are more than two classes."""
    pairs = result.table[result.table["comparison"] != "overall"]
    return {name: _rows(pairs[pairs["feature"] == name]) for name in features if len(pairs)}


def _contrasts(result: Comparison, features: list[str]) -> dict[str, list[dict[str, Any]]]:
    """Return all the tests of two factors for each of these features."""
    table = result.table.join(result.settings.measuring.extraction().describe(), on="feature")
    return {name: _rows(table[table["feature"] == name]) for name in features if result.levels}


def has_common_scale(result: Comparison, rows: pd.DataFrame) -> bool:
    """Tell whether these effects fit on one axis. Those of two factors each have their own unit."""
    return bool(rows["effect_low"].notna().any()) and not result.levels


def _best_points(search: pd.DataFrame) -> pd.DataFrame:
    """Return each searched feature at the setting with its smallest p."""
    ranked = search.dropna(subset="p").sort_values("p", kind="stable")
    return ranked.drop_duplicates("feature")[:_ROWS_SHOWN]


def draw_effects(result: Comparison, rows: pd.DataFrame) -> Axes:
    """Draw each feature's effect with its interval, the first at the top."""
    target, classes = result.settings.target, result.classes
    direction = f"above 0: rises with {target}" if target else f"above 0: larger in {classes[-1]}"
    ax, places = new_axes(5.2, 1.0 + 0.24 * len(rows)), np.arange(len(rows))
    ax.axvline(int(bool(result.settings.event)), color=GREY, linestyle=":")
    ax.hlines(places, rows["effect_low"], rows["effect_high"], color=COLOURS[0])
    ax.plot(rows["effect"], places, "o", color=COLOURS[0], markersize=5)
    ax.set_yticks(places, map(literal, rows["feature"]), fontsize="small")
    reach = 1.04 * max(1, rows[["effect_low", "effect_high"]].abs().max(axis=None))
    ax.set(xlim=(-reach, reach), ylim=(len(rows) - 0.4, -0.6))
    if result.settings.event:
        direction = "above 1: larger values mean a higher hazard"
        powers = np.ceil(
            np.log2(rows[["effect_low", "effect_high"]]).abs().max(axis=None).clip(1, 6)
        )
        ticks = 2.0 ** np.linspace(-powers, powers, 5 if powers > 1 else 3)
        ax.set(xlim=ticks[[0, -1]], xscale="log")
        ax.set_xticks(ticks, [f"{tick:.2g}" for tick in ticks])
        ax.minorticks_off()
    ax.set_xlabel(
        literal(f"{rows['effect_name'].iloc[0]}, with 95 % CI") + "\n" + literal(direction),
        fontsize="small",
    )
    return ax


def graph_nodes(result: Comparison) -> list[str]:
    """Return the best features that have a twin, each kept one followed by those it stands for."""
    families = [
        part["feature"].tolist() for _, part in result.passed.groupby("representative", sort=False)
    ]
    linked = set(result.correlations[["feature_a", "feature_b"]].to_numpy().ravel())
    families = [names for names in families if linked & set(names)]
    # Large families give way first, so that one of them does not fill the circle.
    most = max(map(len, families), default=0)
    while most > 6 and sum(len(names[:most]) for names in families) > MOST_NODES:
        most -= 1
    return [name for names in families for name in names[:most]][:MOST_NODES]


def _draw_graph(result: Comparison, label: str) -> Axes:
    """Draw the strong correlations within one class."""
    return spearman_graph(
        result.correlations[result.correlations["label"] == label],
        graph_nodes(result),
        bold=set(result.short_list["feature"]),
        alpha=result.settings.alpha,
        ax=new_axes(6.6, 6.6),
    )


def _draw_search_curves(result: Comparison) -> Axes:
    """Draw the effect, or failing that p, of the features that peak highest, at each setting."""
    table, points = result.search, result.settings.searching().search_points()
    shown = table.sort_values("p", kind="stable")["feature"].unique()[:MOST_CURVES]
    ax, has_effect = (
        new_axes(6.4, 3.8),
        has_common_scale(result, table.assign(effect_low=table["effect"])),
    )
    for number, (name, colour, marker) in enumerate(zip(shown, cycle(COLOURS), cycle("osD^"))):
        rows = table[table["feature"] == name]
        x = rows["point"] + 0.07 * (number - (len(shown) - 1) / 2)
        y = rows["effect" if has_effect else "p"]
        ax.plot(x, y, marker=marker, markersize=5, color=colour, label=literal(name))
        if has_effect:
            ax.vlines(x, rows["effect_low"], rows["effect_high"], color=colour, lw=0.8, alpha=0.6)
    ticks = [literal("; ".join(map(setting_text, point.values()))) for point in points]
    ax.set_xticks(range(len(ticks)), ticks, rotation=90 if len("".join(ticks)) > 55 else 0)
    ax.set_xlabel("; ".join(points[0]).replace("__", "."))
    if has_effect:
        ax.axhline(int(bool(result.settings.event)), color=GREY, linestyle=":")
        ax.set_ylabel(table["effect_name"].iloc[0])
    else:
        ax.set(ylabel="p, uncorrected", yscale="log")
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize="small")
    return ax
