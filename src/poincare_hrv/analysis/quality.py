"""The table of verdicts on a cohort's recordings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..cohort.intake import LISTED_AS
from ..core.notes import worded
from ..core.recording import PHASE, Recording, count_gaps, recorded_seconds
from ..extraction.quality import FAILURE, VERDICTS, quality_of
from ..preprocessing.resolution import estimate_fs
from .rhythm import af_summary


def quality_table(recordings: Sequence[Recording]) -> pd.DataFrame:
    """Return a row for each recording, the worst first. The index is its position among them."""
    table = pd.DataFrame(map(_row, recordings))
    table["file"] = table["file"].where(table["file"] != "", table.index.astype(str))
    table["n_af_episodes"] = table["n_af_episodes"].astype("Int64")
    table = table.drop(
        columns=[n for n in ("subject", "label", "phase", "span") if table[n].isna().all()]
    )
    order = pd.DataFrame(
        {
            "verdict": table["verdict"].map(VERDICTS.index),
            "has_no_finding": table["reason"] == "",
            "kept": -table["share_removed"].fillna(1),
        }
    )
    return table.loc[order.sort_values(list(order), kind="stable").index]


def _row(recording: Recording) -> dict[str, Any]:
    quality, meta = quality_of(recording), recording.meta
    was_read = FAILURE not in meta
    # Beats that we found in a signal lie between its samples, but its rate is what one reports.
    resolution = (meta.get("fs") or estimate_fs(recording)) if was_read else None
    shares = ("share_gaps", "share_noise", "share_ectopy", "share_irregular")
    return {
        "file": meta.get(LISTED_AS) or recording.name,
        "verdict": quality.verdict,
        "share_removed": round(quality.share_removed, 6),
        "reason": worded(quality.reason),
        "recording": recording.name,
        **{name: meta.get(name) for name in ("subject", "label", "span")},
        "phase": meta.get(PHASE),
        "duration_s": round(recorded_seconds(recording), 3) if was_read else np.nan,
        "n_intervals": int(np.isfinite(recording.rr).sum()),
        "resolution_hz": resolution or np.nan,
        "n_gaps": count_gaps(recording),
        **{name: round(getattr(quality, name), 6) for name in shares},
        **af_summary(recording),
    }


def verdict_counts(table: pd.DataFrame) -> pd.DataFrame:
    """Count each verdict (columns) in each class, or in all (rows)."""
    classes = table["label"].fillna("no class") if "label" in table else ["all"] * len(table)
    counts = pd.crosstab(np.array(classes, dtype=str), table["verdict"].to_numpy())
    return counts.reindex(columns=VERDICTS[::-1], fill_value=0)
