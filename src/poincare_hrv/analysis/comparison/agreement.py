"""How well the classes of a comparison agree, where they are devices or sessions."""

from itertools import combinations, product
from typing import Any

import pandas as pd

from ...core.notes import Message, Note, Option
from ...selection.agreement import FEWEST_PAIRS, agreement_table
from .subjects import SubjectTable


def paired_values(
    people: SubjectTable, first: str, second: str, level: str | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return two classes' features with a row for each subject, at one level if there are any."""
    about = people.about if level is None else people.about[people.about["level"] == level]
    sides = (about["subject"][about["label"] == label] for label in (first, second))
    one, other = (people.features.loc[each.index].set_axis(each) for each in sides)
    return one.align(other, join="inner", axis=0)


def measure_agreement(people: SubjectTable, classes: list[str], levels: list[Any]) -> pd.DataFrame:
    """Return the table of agreement for each pair of classes, at each level."""
    counts = people.about.groupby("subject")["n_recordings"].nunique()
    if people.pooled and not levels and counts.max() > 1:
        template = (
            "Some subjects have more recordings in one class than in another, and those recordings "
            "differ in {}. Their medians would compare different occasions. Pass {}, or list one "
            "occasion only."
        )
        raise ValueError(Message(template, people.pooled[0], Option("by", people.pooled[0])))
    tables = []
    for level, (a, b) in product(levels or [None], combinations(classes, 2)):
        table = agreement_table(*paired_values(people, a, b, level)).assign(class_a=a, class_b=b)
        tables.append(table if level is None else table.assign(level=level))
    whole = pd.concat(tables, ignore_index=True)
    if whole["n"].max() < FEWEST_PAIRS:
        template = (
            "Agreement needs at least {} subjects who are in two classes, but there are {}. Give "
            "both recordings of a person the same subject, and name that column with {}."
        )
        raise ValueError(
            Message(template, FEWEST_PAIRS, whole["n"].max(), Option("subject_column"))
        )
    return whole


def agreement_notes(people: SubjectTable) -> list[Note]:
    """Warn of values that are medians over several recordings, or are equal in every index."""
    notes, about = [], people.about
    if (about["n_recordings"] > 1).any():
        template = (
            "Subjects have several recordings in a class, which were pooled into one median. The "
            "limits of agreement do not hold for single recordings, and if the classes cover "
            "different occasions, the bias is wrong too."
        )
        column = Option("by", people.pooled[0]) if people.pooled else Option("by")
        advice = Message("Name the column that identifies the occasion with {}.", column)
        notes.append(Note("pooled_agreement", template, advice=advice))
    pairs = [about[name] for name in ("subject", "level") if name in about]
    for name, column in people.covariates.items():
        if (column.groupby(pairs).nunique() > 1).mean() > 0.5:
            template = (
                "Most subjects' recordings differ in {name} as well as in their class. The bias "
                "and the limits include any effect of that."
            )
            notes.append(Note("unlike_occasions", template, name=name))
    same = about["subject"][people.features.join(about.filter(["subject", "level"])).duplicated()]
    if len(names := same.unique()):
        template = (
            "In {count} subjects, every index is the same in two classes. Check that no file was "
            "exported twice."
        )
        notes.append(Note("identical_values", template, count=len(names), names=names))
    return notes


def agreement_keys(table: pd.DataFrame) -> list[str]:
    """Return the columns that tell the parts of a table of agreement apart."""
    return [name for name in ("class_a", "class_b", "level") if name in table]


def agreement_title(first: str, second: str, level: str | None = None) -> str:
    """Say what one part of a table of agreement compares."""
    return f"{second} minus {first}" + ("" if level is None else f" in {level}")
