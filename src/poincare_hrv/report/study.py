"""A study's report: one self-contained page, with its tables and figures."""

import inspect
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_curve

from .. import plot
from ..analysis.metrics import N_RESAMPLES, headline
from ..analysis.study.importance import GROUP_CORRELATION
from ..analysis.study.study import Study
from ..cohort.cohort import label_groups
from ..core.notes import in_words
from ..core.ordering import usual_order
from ..core.recording import Recording
from ..core.windows import cut_windows
from ..extraction.extractor import Extraction, describe_step
from ..extraction.steps import make_families
from ..plot.style import COLOURS, literal
from .methods import intervals_in
from .outcome import at_level, outcome_pictures, positive_of
from .rendering import FigureFiles, drawn_classes, new_axes, render, setting_text, step_text
from .study_methods import study_methods

Row = dict[str, Any]

_GROUPS_SHOWN = 12

# What the eye sees in a Poincaré plot: its width, its length and its place.
_SHAPE = ["sd1", "sd2", "mean_rr"]
_PLACE = ["recording", "recording_number", "start", "stop", "start_time"]


def render_page(
    study: Study, title: str | None, files: FigureFiles | None = None, inputs: Sequence[str] = ()
) -> str:
    """Return the report, and put its figures into ``files``. Every user's text is escaped."""
    files = files or FigureFiles()
    classes, target = study.model.classes, study.settings.target
    tests = screening(study)
    best = [row["feature"] for row in tests]
    pictures = {}
    if len(best) > 1:
        pictures["correlations"] = files.draw("correlations", draw_correlations, study, best[:25])
    if study.reliance is not None and len(study.reliance):
        pictures["reliance"] = files.draw("reliance", draw_importance, study.reliance)
    if len(study.search):
        pictures["search"] = files.draw("search", draw_search, study)
    usual_title = f"Predicting {target}" if target else in_words(classes, "or")
    return render(
        "report.html",
        {"setting": setting_text},
        title=title or usual_title,
        study=study,
        metrics=study.metrics,
        failed=files.notes,
        classes=classes,
        target=target,
        n_resamples=N_RESAMPLES,
        group_correlation=GROUP_CORRELATION,
        data=data_per_class(study),
        screening=tests,
        stand_ins=stand_ins(study),
        settings=settings(study),
        examples=examples(study, files),
        errors=error_pictures(
            study.predictions, classes, target, files, positive_of(study.metrics)
        ),
        ordered=usual_order(classes),
        outcome_pictures=outcome_pictures(study.predictions, study.metrics, files),
        sites=None if study.sites is None else files.draw("sites", draw_sites, study),
        methods=study_methods(study, inputs),
        intervals=intervals_in(inputs),
        boxes=[files.draw(f"feature {name}", draw_feature, study, name) for name in best[:3]],
        correlations=pictures.get("correlations"),
        reliance=pictures.get("reliance"),
        surface=pictures.get("search"),
    )


def data_per_class(study: Study) -> list[Row]:
    """Return the size of each class and the share that the filters removed."""
    rows = []
    for label, windows in study.features.groupby(
        label_groups(study.features, study.settings.target)
    ):
        people = windows.groupby("subject")[["n_intervals", "n_kept"]].sum()
        rows.append(
            {
                "label": label,
                "subjects": len(people),
                "recordings": windows["recording_number"].nunique(),
                "windows": len(windows),
                "removed": 1 - people["n_kept"].sum() / people["n_intervals"].sum(),
                "most_removed": 1 - (people["n_kept"] / people["n_intervals"]).min(),
            }
        )
    return rows


def screening(study: Study) -> list[Row]:
    """Return every feature with its test and its median in each class, the best first."""
    table = study.screening
    medians = {
        (row["feature"], row[f"class_{side}"]): row[f"median_{side}"]
        for row in table.dropna(subset="class_a").to_dict("records")
        for side in "ab"
    }
    described = study.model.extraction.describe()
    overall = table[table["comparison"] == "overall"].join(described, on="feature")
    return [
        row
        | {
            "medians": [
                medians[row["feature"], label] for label in usual_order(study.model.classes)
            ]
        }
        for row in overall.sort_values("p", kind="stable").to_dict("records")
    ]


def stand_ins(study: Study) -> list[tuple[str, list[str]]]:
    """Return each kept feature with those that it stands for, the largest set first."""
    dropped = {
        kept: list(names) for kept, names in study.pruning.groupby("kept", sort=False)["feature"]
    }
    return sorted(dropped.items(), key=lambda item: -len(item[1]))


def settings(study: Study) -> list[tuple[str, str]]:
    """Return the final model's settings in words."""
    final, extraction, learner = study.final_settings, study.model.extraction, study.model.learner
    length, unit = (extraction.beats, "beats") if extraction.beats else (extraction.seconds, "s")
    windows = "whole recordings"
    if length:
        windows = f"{length:g} {unit}, one every {final.step or length:g} {unit}"
    classifier = final.learner()["classifier"]
    signature = inspect.signature(type(classifier)).parameters
    defaults = {name: repr(each.default) for name, each in signature.items()}
    given = classifier.get_params(deep=False).items()
    changed = {k: v for k, v in given if repr(v) != defaults.get(k, "nan")}
    most, optional, data = final.train_windows, [], study.metrics["data"]
    if final.max_windows:
        optional.append(
            ("Thinning", f"at most {final.max_windows} windows per recording and class")
        )
    if final.covariates:
        optional.append(("Covariates", ", ".join(final.covariates)))

    def listed(steps: Any) -> str:
        return "; ".join(step_text(**describe_step(step)) for step in steps) or "none"

    return [
        ("Windows", windows),
        ("Filters", listed(extraction.filters)),
        ("Sinus filters", listed(extraction.sinus_filters)),
        ("Families", listed(extraction.families)),
        *optional,
        ("Screening", step_text("rank test", learner["screen"].get_params())),
        ("Pruning", step_text("Spearman", learner["prune"].get_params())),
        ("Classifier", step_text(final.classifier_name, changed)),
        ("Training", f"at most {most} windows per subject and class" if most else "every window"),
        (
            "Validation",
            f"{data['n_folds']} folds × {data.get('n_repeats', final.repeats)}, seed {final.seed}",
        ),
    ]


def examples(study: Study, files: FigureFiles | None = None) -> list[dict[str, Any]]:
    """Draw a typical window of each class, on common axes."""
    files = files or FigureFiles()
    extraction, windows = study.model.extraction, study.features
    labelled = windows.assign(label=label_groups(windows, study.settings.target))
    rows = typical_windows(study.recordings, labelled, extraction)
    X = cut_windows(study.recordings, rows, extraction.needs_flags)
    before, after = X[:, :, 0] if extraction.needs_flags else X, extraction.filtered(X)
    shortest, longest = np.nanpercentile(before, [0.1, 99.9])
    limits = shortest - 0.05 * longest, 1.05 * longest
    pictures = []
    for rr, kept, row in zip(before, after, rows.to_dict("records"), strict=True):
        # A preprocessor moves the kept intervals, and those are what the indices describe.
        shown = np.where(np.isnan(kept), rr, kept)
        name, ax = f"typical {row['label']}", new_axes(3.8, 3.8)
        picture = files.draw(name, plot.poincare, shown, kept, limits=limits, ax=ax)
        pictures.append(row | {"picture": picture})
    return pictures


def error_pictures(
    predictions: pd.DataFrame,
    classes: Sequence[str],
    target: str | None,
    files: FigureFiles,
    positive: str | None = None,
) -> dict[str, str]:
    """Draw the ROC curves, or predicted against true values, per subject and per window."""
    name, draw, about = (
        ("predicted", draw_agreement, target)
        if target
        else ("roc", partial(draw_roc, positive=positive), classes)
    )
    return {
        level: files.draw(f"{name} {level}", draw, predictions, about, level)
        for level in ("subject", "window")
    }


def draw_roc(
    predictions: pd.DataFrame, classes: Sequence[str], level: str, positive: str | None = None
) -> Any:
    """Draw the ROC curve of each class against the rest."""
    table, ax = at_level(predictions, [f"p_{label}" for label in classes], level), new_axes(4, 3.8)
    ax.plot([0, 1], [0, 1], color="0.75", linestyle=":")
    curves, names = [], []
    for label, colour in drawn_classes(classes, positive):
        false_alarms, hits, _ = roc_curve(table["label"] == label, table[f"p_{label}"])
        curves += ax.plot(false_alarms, hits, color=colour)
        names.append(literal(f"{label} against the rest"))
    ax.legend(curves, names, loc="lower right", frameon=False)
    ax.set(xlabel="1 − specificity", ylabel="Sensitivity", aspect="equal")
    return ax


def draw_agreement(predictions: pd.DataFrame, target: str, level: str) -> Any:
    """Draw the predictions against the true values, with the line on which they would agree."""
    table, ax = at_level(predictions, ["predicted"], level), new_axes(4, 3.8)
    _dots(ax, table["label"], table["predicted"])
    ends = np.percentile(table[["label", "predicted"]], [0, 100])
    ax.plot(ends, ends, color="0.6", linestyle=":")
    ax.set(xlabel=literal(target), ylabel=literal(f"Predicted {target}"), aspect="equal")
    return ax


def draw_sites(study: Study) -> Any:
    """Draw each site's main score per subject with its interval, and below them the pooled one."""
    assert study.sites is not None
    classes, rows = study.model.classes, study.sites
    name, places = headline(classes), np.arange(len(rows))
    ax = new_axes(5.2, 0.9 + 0.28 * len(rows))
    ax.axvline(1 / len(classes) if classes else 0, color="0.6", linestyle=":")
    colours = [*[COLOURS[0]] * (len(rows) - 1), COLOURS[1]]
    ax.hlines(places, rows[f"{name}_low"], rows[f"{name}_high"], colours)
    ax.scatter(rows[name], places, 25, colours)
    ax.set_yticks(
        places, [literal(f"{row.site} (n = {row.n_subjects})") for row in rows.itertuples()]
    )
    ax.set(ylim=(len(rows) - 0.4, -0.6), xlim=(0, 1.02) if classes else None)
    ax.set_xlabel(f"{'Balanced accuracy' if classes else 'R²'} per subject, with 95 % CI")
    return ax


def draw_importance(reliance: pd.DataFrame) -> Any:
    """Draw how much the largest groups of features matter, with the range over the folds."""
    table = reliance[:_GROUPS_SHOWN][::-1]
    others = table["group"].str.count(", ")
    names = table["feature"] + (" and " + others.astype(str) + " more").where(others > 0, "")
    ax, rows = new_axes(7.2, 0.9 + 0.28 * len(table)), np.arange(len(table))
    ax.barh(rows, table["reliance"], 0.65, color=COLOURS[0])
    ax.hlines(rows, table["least"], table["most"], color="0.2", linewidth=0.9)
    ax.axvline(0, color="0.2", linewidth=0.6)
    ax.set_yticks(rows, list(map(literal, names)))
    ax.set(xlabel="Permutation importance\n(increase in error / error at chance)")
    return ax


def draw_feature(study: Study, feature: str) -> Any:
    """Draw one feature's subject medians by class, or against a continuous target."""
    medians = study.features.groupby(["label", "subject"])[feature].median()
    labels, ax = medians.index.get_level_values(0), new_axes(3.6, 3.2)
    if target := study.settings.target:
        _dots(ax, labels, medians)
        unit = study.model.extraction.describe().loc[feature, "unit"]
        ax.set(xlabel=literal(target), ylabel=literal(f"{feature} ({unit})" if unit else feature))
    else:
        plot.group_boxes(medians, labels, ax=ax)
    return ax


def draw_correlations(study: Study, features: list[str]) -> Any:
    """Draw the Spearman correlations of the features."""
    return plot.correlation_map(study.features[features], ax=new_axes(7.2, 6.2))


def draw_search(study: Study) -> Any:
    """Draw the score along the longest searched axis, a line for each setting of the others."""
    along, *others = sorted(
        study.settings.search, key=lambda name: -len(study.settings.search[name])
    )
    texts = study.search[[along, *others]].map(setting_text)
    positions, ticks = pd.factorize(texts[along])
    lines = texts[others].agg("; ".join, axis=1) if others else pd.Series("", texts.index)
    ax = new_axes(7.2, 3.4)
    looks = zip(cycle(COLOURS), cycle("osD^v"), strict=False)
    for (name, points), (colour, marker) in zip(
        study.search.groupby(lines, sort=False), looks, strict=False
    ):
        ax.errorbar(
            positions[points.index],
            points["score"],
            points["sd"],
            elinewidth=0.8,
            capsize=3,
            marker=marker,
            color=colour,
            label=literal(name),
        )
    ax.set_xticks(
        range(len(ticks)), map(literal, ticks), rotation=45 if len("".join(ticks)) > 60 else 0
    )
    ax.set(xlabel=along.replace("__", "."), ylabel="Score in the training folds ± SD")
    if others:
        heading = "; ".join(others).replace("__", ".")
        ax.legend(title=heading, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _dots(ax: Any, x: Any, y: Any) -> None:
    is_crowd = len(x) > 300
    ax.scatter(x, y, 5 if is_crowd else 18, COLOURS[0], alpha=0.25 if is_crowd else 0.8, lw=0)


def typical_windows(
    recordings: Sequence[Recording], windows: pd.DataFrame, extraction: Extraction
) -> pd.DataFrame:
    """Return, of each ``label``, the window nearest to its medians, with those as ``median_``.

    Each subject counts once in a median, however many windows there are.
    """
    places = windows[[*_PLACE, "subject", "label"]]
    if all(name in windows and name in extraction.columns for name in _SHAPE):
        shapes = windows[_SHAPE]
    else:
        outline = replace(extraction, families=make_families(["time", "ellipse"]), sinus_filters=())
        shapes = outline.compute(recordings, places)[_SHAPE]
    medians = (
        shapes.groupby([places["label"], places["subject"]]).median().groupby("label").median()
    )
    # As ratios, since spreads range over orders of magnitude. The 1 ms keeps a spread of 0 finite.
    ratios = (shapes.abs() + 1) / (medians.loc[places["label"]].abs().to_numpy() + 1)
    distances = (np.log(ratios) ** 2).sum(axis=1, skipna=False).fillna(np.inf)
    nearest = places.loc[distances.groupby(places["label"]).idxmin()]
    return nearest.join(medians.add_prefix("median_"), on="label")
