"""The table and the figures of the scores that depend on the prevalence."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import precision_recall_curve

from ..analysis.outcome import prevalence_weights
from .folder import Staging
from .rendering import FigureFiles, drawn_classes, new_axes


def positive_of(metrics: dict[str, Any]) -> str | None:
    """Return the class of interest, if there is one."""
    return metrics["outcome"]["positive"] if "outcome" in metrics else None


def write_outcome(staging: Staging, metrics: dict[str, Any]) -> None:
    """Write predictive_values.csv, with a row for each way to call a subject."""
    outcome, rows = metrics.get("outcome", {}), []
    for rule in ("usual_call", "at_threshold"):
        if calls := outcome.get(rule):
            row = {
                "rule": rule,
                "positive": outcome["positive"],
                "prevalence": outcome["prevalence"],
            }
            for name in ("sensitivity", "specificity", "ppv", "npv"):
                low, high = calls["intervals"].get(name, (None, None))
                row |= {name: calls[name], f"{name}_low": low, f"{name}_high": high}
            rows.append(row)
    if rows:
        staging.write_table("predictive_values.csv", pd.DataFrame(rows))


def outcome_pictures(
    predictions: pd.DataFrame, metrics: dict[str, Any], files: FigureFiles
) -> dict[str, str]:
    """Draw the calibration and the precision-recall curve, as far as the metrics have them."""
    pictures = {}
    if "corrected" in (metrics.get("calibration") or {}):
        pictures["calibration"] = files.draw("calibration", _calibration, metrics)
    if "outcome" in metrics:
        pictures["precision"] = files.draw(
            "precision recall", _precision_recall, predictions, metrics["outcome"]
        )
    return pictures


def at_level(predictions: pd.DataFrame, columns: list[str], level: str) -> pd.DataFrame:
    """Return these columns for each window, or their means for each subject and class."""
    if level == "window":
        return predictions
    keys = [name for name in ("repeat", "label", "subject") if name in predictions]
    return predictions.groupby(keys, as_index=False)[columns].mean()


def _precision_recall(predictions: pd.DataFrame, outcome: dict[str, Any]) -> Any:
    from ..plot.style import COLOURS

    ax, column = new_axes(4, 3.8), f"p_{outcome['positive']}"
    table = at_level(predictions, [column], "subject")
    truth = (table["label"] == outcome["positive"]).to_numpy()
    weights = prevalence_weights(truth, outcome["prevalence"])
    precision, recall, _ = precision_recall_curve(truth, table[column], sample_weight=weights)
    ax.axhline(outcome["prevalence"], color="0.75", linestyle=":")
    ax.step(recall, precision, where="post", color=COLOURS[1])
    ax.set(xlabel="Recall (sensitivity)", ylabel="Precision (PPV)", aspect="equal")
    ax.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    return ax


def _calibration(metrics: dict[str, Any]) -> Any:
    """Draw each class's curve for the probabilities as given, and dashed for the corrected ones."""
    from ..plot.style import literal

    ax, calibration = new_axes(4, 3.8), metrics["calibration"]
    ax.plot([0, 1], [0, 1], color="0.75", linestyle=":")
    versions = [("", calibration, "-")]
    if np.ptp(list(calibration["priors"].values())) > 0:
        versions.append((", corrected", calibration["corrected"], "--"))
    for label, colour in drawn_classes(calibration["curves"], positive_of(metrics)):
        for suffix, version, style in versions:
            curve = version["curves"][label]
            points = curve["predicted"], curve["observed"]
            ax.plot(*points, style, color=colour, linewidth=1, label=literal(label + suffix))
            sizes, filling = 4 + 300 * np.array(curve["weight"]), "none" if suffix else colour
            ax.scatter(*points, sizes, facecolors=filling, edgecolors=colour, alpha=0.7)
    ax.legend(loc="best", frameon=False, fontsize="small")
    ax.set(xlabel="Predicted probability", ylabel="Observed frequency", aspect="equal")
    return ax
