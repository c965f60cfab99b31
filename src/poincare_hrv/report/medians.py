"""The table of medians, worded for a paper."""

from collections.abc import Callable

import pandas as pd

from ..analysis.comparison.comparison import Comparison
from .rendering import number_text

_MOST_LEVELS = 6


def medians_table(result: Comparison) -> pd.DataFrame:
    """Return the subjects' covariates and then each index, as median (quartiles) per class."""
    tests = result.overall.set_index("feature").loc[list(result.people.features)]
    table = _described(result, result.tested_values)
    if tests["effect"].notna().any():
        table[_effect_heading(tests)] = _estimates(tests, bool(result.levels))
    table["n"] = tests["n"].astype(str)
    table[f"p ({'interaction, ' if result.levels else ''}{result.test_description})"] = tests[
        "p"
    ].map(_pvalue)
    if result.settings.correction:
        table["Corrected p"] = tests["p_adjusted"].map(_pvalue)
    for name, pair in result.table.set_index("feature").groupby("comparison", sort=False):
        if name != tests["comparison"].iloc[0]:
            if pair["effect"].notna().any():
                table[f"{name}: {_effect_heading(pair)}"] = _estimates(pair, bool(result.levels))
            p_name = "corrected p" if result.settings.correction else "p"
            table[f"{name}: {p_name}"] = pair["p_adjusted"].map(_pvalue)
    whole = pd.concat([described_subjects(result), _with_units(result, table)]).fillna("")
    return whole.rename_axis("Median (quartiles)").reset_index()


def described_subjects(result: Comparison) -> pd.DataFrame:
    """Describe the target, the heart rate and the manifest's other columns in each class."""
    people = result.people
    facts = people.covariates.copy()
    known = {str(name).casefold() for name in (*facts, *people.features, "mean_rr")}
    facts = facts.join(people.adjusting[[n for n in people.adjusting if n.casefold() not in known]])
    if (target := result.settings.target) and target.casefold() not in known:
        facts[target] = people.about["label"]
    for name in facts:
        if str(name).casefold() == str(result.settings.event).casefold():
            facts[name] = people.about["event"].map({0: "censored", 1: "event"})
        elif str(name).casefold() == str(result.settings.by).casefold():
            del facts[name]
    return _described(result, facts.assign(**{"Heart rate (bpm)": 60_000 / people.rate}))


def described_indices(result: Comparison, names: list[str]) -> pd.DataFrame:
    """Describe these indices in each class."""
    return _with_units(result, _described(result, result.tested_values[names]))


def _with_units(result: Comparison, table: pd.DataFrame) -> pd.DataFrame:
    units = result.settings.measuring.extraction().describe()["unit"]
    return table.rename(index=lambda name: f"{name} ({units[name]})" if units[name] else name)


def _described(result: Comparison, values: pd.DataFrame) -> pd.DataFrame:
    """Return a text for each column (as a row) and class, of the subjects that were compared."""
    columns = {
        f"{label} (n = {len(rows)})": [_summary(column) for _, column in values.loc[rows].items()]
        for label, rows in result.compared_rows().items()
    }
    return pd.DataFrame(columns, index=values.columns)


def _summary(values: pd.Series) -> str:
    if values.isna().all():
        return "–"
    if pd.api.types.is_numeric_dtype(values):
        median, low, high = (_number(q) for q in values.quantile([0.5, 0.25, 0.75]))
        return f"{median} ({low} to {high})"
    counts = values.value_counts().sort_index()
    if len(counts) > _MOST_LEVELS:
        return f"{len(counts)} different"
    return ", ".join(f"{level}: {count}" for level, count in counts.items())


def _effect_heading(tests: pd.DataFrame) -> str:
    name = tests["effect_name"].fillna("effect").iloc[0]
    if pd.notna(second := tests["class_b"].iloc[0]):
        name += f", {second} minus {tests['class_a'].iloc[0]}"
    if tests["effect_low"].count():
        name += " (95 % CI)"
    return name[0].upper() + name[1:]


def _estimates(tests: pd.DataFrame, in_own_unit: bool) -> list[str]:
    spell = _number if in_own_unit else "{:z.2f}".format
    rows = tests[["effect", "effect_low", "effect_high"]].to_numpy()
    return [_estimate(value, low, high, spell) for value, low, high in rows]


def _estimate(value: float, low: float, high: float, spell: Callable[[float], str]) -> str:
    if pd.isna(value):
        return "–"
    return _signed(spell(value) + ("" if pd.isna(low) else f" ({spell(low)} to {spell(high)})"))


def _number(value: float) -> str:
    """Return three significant digits, trailing zeros too."""
    return _signed(f"{value:#.3g}" if 0 < abs(value) < 99.95 else number_text(value))


def _pvalue(value: float) -> str:
    return "–" if pd.isna(value) else "< 0.001" if value < 0.001 else f"{value:.3f}"


def _signed(text: str) -> str:
    """Use the minus sign of print, which a spreadsheet does not take for a formula either."""
    return text.replace("-", "−")
