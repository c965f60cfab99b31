"""The values that a comparison tests: one row for each subject and class."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from ...cohort.features import FeatureStore
from ...cohort.settings import MeasurementSettings
from ...core.covariates import covariate_table
from ...core.notes import Message, Option
from ...core.spellings import lacks_value, one_spelling
from ...core.windows import is_measurable
from ...selection.adjustment import covariate_matrix
from ...selection.design import Observations, observe, refuse_changing_outcomes
from .factors import Cells, events_of
from .settings import ComparisonSettings

RATE = "mean_rr"
_MIXED = "(mixed)"
_DIGITS = 10


@dataclass(frozen=True)
class SubjectTable:
    """Tables with the same rows: medians over the windows of each subject and class."""

    #: ``subject``, ``label``, ``n_recordings``, ``n_windows``, ``n_intervals`` and ``n_kept``;
    #: and in a design that has one, the ``level`` of the second factor, or the ``event``.
    about: pd.DataFrame
    features: pd.DataFrame
    #: Mean RR, whether or not it is among the features.
    rate: pd.Series
    #: What is adjusted for.
    adjusting: pd.DataFrame
    #: The manifest's other columns.
    covariates: pd.DataFrame
    #: Those of them that differ between the recordings behind one row.
    pooled: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        store: FeatureStore,
        measuring: MeasurementSettings,
        settings: ComparisonSettings,
        cells: Cells,
    ) -> Self:
        """Reduce the windows that ``measuring`` gives."""
        windows, adjust = store.table(measuring.extraction()), settings.adjust
        windows[RATE] = store.table(measuring.baseline(measuring).extraction())[RATE]
        # A searched filter may empty windows that the main settings keep.
        windows = windows[is_measurable(windows["n_kept"].to_numpy())].reset_index(drop=True)
        keys = ["subject"] if measuring.target else ["label", "subject"]
        rows = windows.groupby(keys).ngroup()
        people = windows.groupby(rows)
        about = people.agg(
            subject=("subject", "first"),
            label=("label", "median" if measuring.target else "first"),
            n_recordings=("recording_number", "nunique"),
            n_windows=("subject", "size"),
            n_intervals=("n_intervals", "sum"),
            n_kept=("n_kept", "sum"),
        )
        if about["label"].nunique() == 1:
            raise ValueError(
                Message(
                    "Each subject counts once, with the median of {}, but that median is the same "
                    "for all subjects. To compare its values within subjects, pass {} instead of "
                    "{}.",
                    measuring.target,
                    Option("label_column", measuring.target),
                    Option("target"),
                )
            )
        indices = people[list(dict.fromkeys([*measuring.extraction().columns, RATE]))].median()
        indices = indices.apply(_without_rounding_noise)

        if cells:
            about["label"], about["level"] = zip(*about["label"].map(cells), strict=True)
        if settings.event:
            windows["event"] = events_of(store, settings.event)[windows["recording_number"]]
            refuse_changing_outcomes(windows["label"], windows["event"], rows)
            about["event"] = windows["event"].groupby(rows).first()

        def of_windows(names: Sequence[str] | None) -> pd.DataFrame:
            table = covariate_table(store.cohort.recordings, names)
            for name in names or ():
                table[name] = table[name].mask(lacks_value(table[name]))
            return table.iloc[windows["recording_number"]].set_axis(windows.index)

        def of_people(names: Sequence[str] | None) -> pd.DataFrame:
            columns = {name: _typical(each, rows) for name, each in of_windows(names).items()}
            return pd.DataFrame(columns, about.index)

        covariates = of_people(None)
        folded = of_windows(None).map(lambda cell: str(cell).casefold(), na_action="ignore")
        # The column with the fewest values comes first: it names the visit, and not its date.
        by_values = sorted(folded, key=lambda name: folded[name].nunique())
        pooled = tuple(name for name in by_values if folded[name].groupby(rows).nunique().max() > 1)
        own = [name for name in adjust if name.lower() in indices]
        if clash := next((n for n in covariates if n.lower() in map(str.lower, own)), None):
            raise ValueError(
                f"{clash!r} is both an index and a column of the manifest, so it is not clear "
                "which to adjust for. Rename the column."
            )
        try:
            adjusting = of_people([name for name in adjust if name not in own])
        except ValueError as error:
            raise ValueError(
                f"{error} You can also name any index that is computed, such as {RATE}."
            ) from None
        if mixed := next((name for name in adjusting if (adjusting[name] == _MIXED).any()), None):
            raise ValueError(
                Message(
                    "A subject's recordings are pooled into one median, and {} differs between "
                    "them, so it cannot be adjusted for. List the recordings of one kind only, or "
                    "compare the kinds with {}, or make them a second factor with {}.",
                    mixed,
                    Option("label_column", mixed),
                    Option("by", mixed),
                )
            )
        adjusting = adjusting.join(indices[list(dict.fromkeys(map(str.lower, own)))])
        return cls(
            about,
            indices[measuring.offered_columns()],
            indices[RATE],
            adjusting,
            covariates,
            pooled,
        )

    def arguments(self, settings: ComparisonSettings) -> dict[str, Any]:
        """Return what :func:`compare_groups` and :func:`shortlist_features` both take."""
        return {
            "features": self.features,
            "y": self.about["label"],
            "groups": self.about["subject"],
            "paired": settings.paired,
            "continuous": settings.target is not None,
            "correction": settings.correction,
            "test": settings.test,
            "adjust": self.adjusting,
            "by": self.about["level"].rename(settings.by) if settings.by else None,
            "event": self.about.get("event"),
        }

    def observed(self, settings: ComparisonSettings) -> Observations:
        """Return the rows as the tests see them."""
        asked = self.arguments(settings)
        covariates = covariate_matrix(self.adjusting, self.features, len(self.about))[1]
        design = {
            name: asked[name] for name in ("y", "groups", "paired", "continuous", "by", "event")
        }
        order = self.order(settings)
        return observe(self.features.to_numpy(float), covariates=covariates, order=order, **design)

    def order(self, settings: ComparisonSettings) -> list[str] | None:
        """Return the order that the user gave, spelled as the classes and levels are."""
        if settings.order is None:
            return None
        names = self.about.filter(["level", "label"]).to_numpy().ravel()
        spelled = {name.casefold(): name for name in names}
        return [spelled.get(str(name).casefold(), str(name)) for name in settings.order]


def _without_rounding_noise(column: pd.Series) -> pd.Series:
    """Make values equal that differ only in their last digits, which a rank test would order.

    Indices of a coarse recorder take few values, and their noise follows the size of the intervals.
    """
    size = column.abs().quantile(0.9) or column.abs().max()
    return column.round(_DIGITS - int(np.floor(np.log10(size)))) + 0.0 if size > 0 else column


def _typical(column: pd.Series, rows: pd.Series) -> pd.Series:
    """Return each row's median, or its text if that is always the same."""
    if pd.api.types.is_numeric_dtype(column):
        return column.groupby(rows).median()
    known = column.dropna()
    spelled = pd.Series(one_spelling(known.tolist())[0], known.index, dtype=object)
    return spelled.groupby(rows).agg(
        lambda texts: texts.iloc[0] if texts.nunique() == 1 else _MIXED
    )
