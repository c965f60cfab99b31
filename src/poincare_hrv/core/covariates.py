"""What else is known of each recording, such as age, sex or site, as a table and as features."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from .notes import some_of
from .recording import Recording
from .spellings import are_numbers, as_number, is_blank, is_unknown, one_spelling

# Codes that a number would not give back: 007, a 16-digit key, and 1,234 (one or a thousand?).
_CODE = re.compile(r"0\d+|\d{16,}|[1-9]\d{0,2},\d{3}")


def covariate_table(
    recordings: Sequence[Recording], names: Iterable[str] | None = None
) -> pd.DataFrame:
    """Return the covariates, one row for each recording.

    Parameters
    ----------
    recordings : sequence of Recording
    names : iterable of str, optional
        The columns wanted, in any case. Each is looked up in ``meta["covariates"]``, then in
        ``meta`` itself, where PhysioNet's recordings have "age" and "sex". Text that differs only
        in case or spacing becomes one level. By default, all of ``meta["covariates"]`` as typed.

    Returns
    -------
    DataFrame
        Row ``i`` is recording ``i``. A column of numbers is numeric; a missing value is NaN.

    Examples
    --------
    >>> people = [Recording([800], meta={"covariates": {"Age": age}}) for age in ("31", "64,5")]
    >>> covariate_table(people, ["age"])["age"].tolist()
    [31.0, 64.5]
    """
    if names is None:
        return typed_table([each.meta.get("covariates", {}) for each in recordings])
    wanted = [names] if isinstance(names, str) else list(names)
    table = typed_table([{name: covariate(each, name) for name in wanted} for each in recordings])
    for name in table:
        known = table[name].notna()
        if not known.any():
            others = some_of(covariate_names(recordings), 20) or "none"
            raise ValueError(
                f"No recording has a value for {name!r}. The available columns are: {others}."
            )
        if not pd.api.types.is_numeric_dtype(table[name]):
            table.loc[known, name] = one_spelling(table.loc[known, name].tolist())[0]
    return table


def covariate(recording: Recording, name: str) -> Any:
    """Return one recording's value of that name, in any case, or None."""
    for place in (recording.meta.get("covariates", {}), recording.meta):
        for key, value in place.items():
            if str(key).casefold() == name.strip().casefold() and pd.api.types.is_scalar(value):
                return value
    return None


def covariate_names(recordings: Sequence[Recording]) -> list[str]:
    """Return the names to offer a user: the manifest's other columns, and age and sex if known."""
    names = [name for each in recordings for name in each.meta.get("covariates", {})]
    names += [key for key in ("age", "sex") for each in recordings if each.meta.get(key)]
    return list(dict.fromkeys(names))


def with_covariates(table: pd.DataFrame, recordings: Sequence[Recording]) -> pd.DataFrame:
    """Append the covariates to a table that has the column ``recording_number``.

    A covariate named like one of the table's columns gets the prefix ``given_``.
    """
    return append_rows(table, covariate_table(recordings), table["recording_number"])


def append_rows(table: pd.DataFrame, further: pd.DataFrame, rows: Iterable[int]) -> pd.DataFrame:
    """Put these rows of ``further`` beside those of ``table``, under names that are free."""
    used, names = {str(name).casefold() for name in table.columns}, []
    for name in map(str, further.columns):
        while name.casefold() in used:
            name = f"given_{name}"
        used.add(name.casefold())
        names.append(name)
    beside = further.iloc[list(rows)].set_axis(names, axis=1).set_axis(table.index)
    return pd.concat([table, beside], axis=1) if names else table


def typed_table(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Return the rows as a table in which each column is numbers or else text."""
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: _typed([row.get(name) for row in rows]) for name in names}
    return pd.DataFrame(columns, index=pd.RangeIndex(len(rows)))


def _typed(cells: list[Any]) -> pd.Series:
    known = [cell for cell in cells if not is_unknown(cell)]
    has_codes = any(isinstance(cell, str) and _CODE.fullmatch(cell.strip()) for cell in known)
    if not known or has_codes or any(as_number(cell) is None for cell in known):
        return pd.Series([None if is_blank(cell) else str(cell) for cell in cells], dtype=object)
    numbers = pd.Series([as_number(cell) for cell in cells], dtype=float)
    return numbers.astype(int) if ((numbers % 1 == 0) & (numbers.abs() < 1e15)).all() else numbers


@dataclass(frozen=True)
class CovariateEncoder:
    """Turns covariates into features, in the same way in a study and in later predictions.

    A number stays as it is. Text becomes a 0/1 column ``NAME=LEVEL`` for each level, whatever its
    case; of two levels, only the second gets one. A missing value is NaN.

    Attributes
    ----------
    levels : mapping
        For each covariate its levels, of which a number has none.

    Examples
    --------
    >>> table = pd.DataFrame({"age": [30, 60], "sex": ["F", "m"]})
    >>> CovariateEncoder.of(table).transform(table)
        age  sex=m
    0  30.0    0.0
    1  60.0    1.0
    """

    levels: Mapping[str, tuple[str, ...]]

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        """Learn the levels from a table with one column per covariate."""
        return cls({str(name): _levels(values) for name, values in table.items()})

    @property
    def columns(self) -> list[str]:
        """The names of the features."""
        return list(self.transform(pd.DataFrame(columns=list(self.levels))))

    def transform(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the features, with the index of ``table``. Refuse a value never seen."""
        columns = {}
        for name, levels in self.levels.items():
            given = table[name]
            values = _folded(given) if levels else pd.to_numeric(given, errors="coerce")
            known = values.isin(levels) if levels else values.notna()
            if len(strange := given[given.notna() & ~known]):
                raise ValueError(
                    f"The model knows {name} as {' or '.join(levels) or 'a number'}; got "
                    f"{str(strange.iloc[0])!r}. Write it as in the model's study."
                )
            if not levels:
                columns[name] = values.astype(float)
            for level in levels[1:] if len(levels) == 2 else levels:
                columns[f"{name}={level}"] = (values == level).astype(float).where(known)
        return pd.DataFrame(columns, index=table.index)


def _levels(values: pd.Series) -> tuple[str, ...]:
    if pd.api.types.is_numeric_dtype(values):
        return ()
    are_numbers(str(values.name), values)  # refuses a stray word; codes such as 007 stay text
    return tuple(sorted(set(_folded(values.dropna()))))


def _folded(values: pd.Series) -> pd.Series:
    return values.astype(object).map(lambda value: str(value).strip().casefold())
