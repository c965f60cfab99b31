"""The design of a comparison: which rows belong to one subject, and which test fits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Ints
from ..core.notes import Message, Option
from ..core.ordering import usual_order
from ..core.spellings import lacks_value
from ..core.survival import had_event
from .rank_tests import rank_test_name

# A design is paired only if this share of the subjects is in every class. The rest are left out.
_LEAST_COMPLETE_SHARE = 0.8
_MOST_NUMBERED_CLASSES = 5
FEWEST_IN_A_CELL = 3
_PAIRED = Option("paired", True)
_TEST_OF_KIND = {"continuous": "Spearman", "factorial": "mixed model", "survival": "Cox regression"}


@dataclass(frozen=True)
class Design:
    """How the rows of a table relate, as :func:`recognise_design` finds it.

    Attributes
    ----------
    kind : {"independent", "paired", "repeated", "mixed", "continuous", "factorial", "survival"}
    n_classes : int
        0 for a continuous target.
    n_subjects : int
    n_linked : int
        The subjects who are in every class; if mixed or factorial, those in more than one.
    n_levels : int
        The levels of the second factor of a factorial design.
    n_events : int
        The subjects who had the event, in a design of survival.
    """

    kind: str
    n_classes: int
    n_subjects: int
    n_linked: int = 0
    n_levels: int = 0
    n_events: int = 0

    @property
    def name(self) -> str:
        """The design in words, such as "2 independent groups"."""
        if self.kind == "continuous":
            return "a continuous target"
        if self.kind == "survival":
            return f"the time to an event, which {self.n_events} of {self.n_subjects} subjects had"
        if self.kind == "factorial":
            repeated = f", {self.n_linked} of them measured repeatedly" if self.n_linked else ""
            return (
                f"{self.n_classes} × {self.n_levels} factorial, with {self.n_subjects} subjects"
                + repeated
            )
        if self.kind == "independent":
            return f"{self.n_classes} independent groups"
        if self.kind == "mixed":
            return (
                f"partly paired groups, with {self.n_linked} of {self.n_subjects} subjects in more "
                "than one class"
            )
        name = "paired measurements" if self.kind == "paired" else "repeated measurements"
        name += f" of {self.n_linked} subjects in {self.n_classes} classes"
        n_left_out = self.n_subjects - self.n_linked
        return f"{name}, leaving out {n_left_out} with a class missing" if n_left_out else name

    @property
    def test(self) -> str:
        """The name of the overall rank test, such as "signed-rank"."""
        if self.kind in _TEST_OF_KIND:
            return _TEST_OF_KIND[self.kind]
        if self.kind == "mixed":
            return "signed-rank and rank-sum" if self.n_classes == 2 else "Simes"
        return rank_test_name(self.n_classes, self.kind != "independent")


def recognise_design(
    y: Any, groups: Any = None, *, paired: bool | str = "auto", continuous: bool | str = "auto"
) -> Design:
    """Find out whether classes are independent, paired, repeated or mixed, or ``y`` a quantity.

    Parameters
    ----------
    y : array-like of shape (n_windows,)
        The class, or the value of the target, of each row.
    groups : array-like of shape (n_windows,), optional
        The subject of each row. Without it, each row is a subject.
    paired : bool or "auto", default="auto"
        "auto" goes by the subjects: independent if none is in two classes; paired (two classes)
        or repeated (more) if at least 80 % are in all, and the rest are then left out; otherwise
        mixed. True keeps only the subjects who are in all classes, or without ``groups`` matches
        the rows of the classes in order. False treats the classes as independent regardless.
    continuous : bool or "auto", default="auto"
        "auto" takes numbers for a quantity if they have more than five values, or fewer than two
        subjects to a value. Text, a Categorical, two values, the codes 0, 1, 2, ... or 1, 2, 3,
        ... and visits that the subjects have in common are classes.

    Returns
    -------
    Design

    Examples
    --------
    >>> design = recognise_design(["rest", "stress"] * 3, ["a", "a", "b", "b", "c", "c"])
    >>> design.name, design.test
    ('paired measurements of 3 subjects in 2 classes', 'signed-rank')
    >>> recognise_design([23, 31, 58, 64, 77]).kind
    'continuous'
    """
    check_design(paired, continuous)
    labels = one_per_row("y", y, len(np.asarray(y)))
    subjects = np.arange(len(labels))
    if groups is not None:
        subjects = pd.factorize(one_per_row("groups", groups, len(labels)))[0]
    codes, values = pd.factorize(labels)
    if len(values) < 2:
        raise ValueError("y holds 1 class, but a comparison needs at least two.")
    classes_each = np.bincount(np.unique(subjects * len(values) + codes) // len(values))

    is_number = pd.Series(values).infer_objects().dtype.kind in "iuf"
    if continuous == "auto":
        is_categorical = isinstance(getattr(y, "dtype", None), pd.CategoricalDtype)
        may_be = is_number and not is_categorical and paired in ("auto", False)
        continuous = may_be and _is_quantity(values.astype(float), classes_each)
    if not continuous:
        if paired != "auto" and paired and groups is None:
            classes_each = _matched_in_order(np.bincount(codes))
        return _design_of_classes(len(values), classes_each, paired)
    if not is_number:
        text = next((value for value in values if isinstance(value, str)), values[0])
        raise ValueError(f"A continuous y must hold numbers; got {str(text)!r}.")
    return Design("continuous", 0, len(classes_each))


def check_design(paired: Any, continuous: Any) -> None:
    """Refuse values that are not True, False or "auto", or that contradict each other."""
    for name, value in (("paired", paired), ("continuous", continuous)):
        if not (isinstance(value, bool | np.bool_) or (isinstance(value, str) and value == "auto")):
            option = Option(name, bare=True)
            raise ValueError(Message("{} must be True, False or 'auto'; got {!r}.", option, value))
    if "auto" not in (paired, continuous) and paired and continuous:
        raise ValueError(Message("{} needs classes, but the target is continuous.", _PAIRED))


def one_per_row(name: str, values: Any, n_rows: int) -> Any:
    """Return ``values`` as an array, if there is one for each row."""
    array = np.asarray(values)
    if array.shape != (n_rows,):
        raise ValueError(f"{name} needs one value per row, shape ({n_rows},); got {array.shape}.")
    if pd.isna(array).any():
        row = np.flatnonzero(pd.isna(array))[0]
        raise ValueError(f"{name} has no value in row {row}. Fill it in or drop the row.")
    return array


def _is_quantity(values: Any, values_each: Any) -> bool:
    """Judge the distinct values of y, given how many of them each subject has."""
    if len(values) == 2:
        return False
    if values_each.sum() < 2 * len(values):
        return True
    are_codes = values.min() in (0, 1) and (np.diff(np.sort(values)) == 1).all()
    are_visits = values_each.mean() > len(values) / 2
    return len(values) > _MOST_NUMBERED_CLASSES and not are_codes and not are_visits


def _matched_in_order(sizes: Any) -> Any:
    if len(set(sizes)) > 1:
        template = (
            "{} pairs the rows of two classes or more in order, but they have {}. Pass groups to "
            "pair them by subject."
        )
        raise ValueError(Message(template, _PAIRED, " and ".join(map(str, sizes))))
    return np.full(sizes[0], len(sizes))


def _design_of_classes(n_classes: int, classes_each: Any, paired: bool | str) -> Design:
    n_subjects = len(classes_each)
    n_complete, n_shared = int(np.sum(classes_each == n_classes)), int(np.sum(classes_each > 1))
    if not paired or (paired == "auto" and not n_shared):
        return Design("independent", n_classes, n_subjects)
    if paired == "auto" and n_complete < _LEAST_COMPLETE_SHARE * n_subjects:
        return Design("mixed", n_classes, n_subjects, n_shared)
    if not n_complete:
        every = "both" if n_classes == 2 else f"all {n_classes}"
        template = "{} needs subjects in {} classes, but there are none."
        raise ValueError(Message(template, _PAIRED, every))
    return Design("paired" if n_classes == 2 else "repeated", n_classes, n_subjects, n_complete)


# --- The observations that a test compares ---


@dataclass(frozen=True)
class Observations:
    """One row per subject and class, or per subject if the target is continuous."""

    design: Design
    values: Floats
    #: Positions in ``classes``, or the values of the target.
    y: Any
    #: A number for each row's subject. If the test ignores subjects, each row has its own.
    subjects: Ints
    classes: list[Any]
    #: Shape (n_rows, n_covariates), with a category as columns of 0 and 1.
    covariates: Floats
    #: The first of the given rows behind each.
    origins: Ints
    #: The position of each row in ``levels``; or for survival, 1 for an event and 0 for none.
    strata: Ints
    #: The levels of a second factor.
    levels: list[Any]

    def rows(self, chosen: Any) -> Self:
        """Return the rows at these positions, or under this mask."""
        columns = ("values", "y", "subjects", "covariates", "origins", "strata")
        return replace(self, **{name: getattr(self, name)[chosen] for name in columns})

    def samples(self) -> list[Floats]:
        """Return the values of each class."""
        return [self.values[self.y == code] for code in range(len(self.classes))]

    def split(self, codes: Sequence[int]) -> tuple[Ints, list[Ints]]:
        """Return the rows of the subjects who are in all these classes, and those of the others.

        The first has shape (n_classes, n_subjects); the second has an array for each class.
        """
        row_of = np.full((len(self.classes), self.subjects.max(initial=0) + 1), -1)
        row_of[self.y, self.subjects] = np.arange(len(self.y))
        row_of = row_of[list(codes)]
        in_all = (row_of >= 0).all(axis=0)
        return row_of[:, in_all], [rows[rows >= 0] for rows in row_of[:, ~in_all]]


def observe(
    values: Floats,
    y: Any,
    groups: Any,
    paired: bool | str = "auto",
    continuous: bool | str = "auto",
    covariates: Floats | None = None,
    order: Sequence[Any] | None = None,
    by: Any = None,
    event: Any = None,
) -> Observations:
    """Take one median per subject and class, since the windows of a person are not independent.

    Whoever lacks a covariate is left out here, so that every later count is of those tested.
    """
    labels = one_per_row("y", y, len(values))
    if by is not None and event is not None:
        raise ValueError(Message("Give either {} or {}.", Option("by"), Option("event")))
    continuous = continuous if by is None and event is None else by is None
    design = recognise_design(y, groups, paired=paired, continuous=continuous)
    classes, levels = [], []
    target, strata = labels, np.zeros(len(labels), dtype=int)
    if by is not None:
        by = one_per_row("by", pd.Series(list(by)).mask(lacks_value), len(values))
        order, level_order = _split_order(order, labels, by)
        levels = _ordered(by, level_order)
        strata = pd.Index(levels).get_indexer(by)
    if event is not None:
        strata = one_per_row("event", had_event(event), len(values)).astype(int)
    if design.kind != "continuous":
        classes = _ordered(labels, order)
        target = pd.Index(classes).get_indexer(labels)

    subjects = np.arange(len(labels))
    if groups is not None:
        subjects = pd.factorize(np.asarray(groups), sort=True)[0]
    elif design.kind in ("paired", "repeated") and by is None:
        subjects = pd.Series(target).groupby(target).cumcount().to_numpy()
    if covariates is None:
        covariates = np.empty((len(values), 0))
    target = target if classes else target.astype(float)
    found = Observations(
        design,
        values,
        target,
        subjects,
        classes,
        covariates,
        np.arange(len(labels)),
        strata,
        levels,
    )
    if event is not None:
        refuse_changing_outcomes(target, strata, subjects)
    if groups is not None:
        found = _medians(found)
    return _as_tested(
        found.rows(~np.isnan(found.covariates).any(axis=1)), paired, event is not None
    )


def _medians(windows: Observations) -> Observations:
    keys = [windows.y, windows.strata, windows.subjects] if windows.classes else [windows.subjects]
    table = np.column_stack([windows.values, windows.covariates, windows.y])
    medians = _group_medians(table, pd.Series(windows.origins).groupby(keys).ngroup().to_numpy())
    firsts = windows.rows(pd.Series(windows.origins).groupby(keys).first().to_numpy())
    values, covariates, y = np.split(medians, [windows.values.shape[1], -1], axis=1)
    return replace(firsts, values=values, covariates=covariates, y=y[:, 0].astype(windows.y.dtype))


def _group_medians(table: Floats, groups: Ints) -> Floats:
    """Return the columns' medians in each group, without NaN. Pandas takes four times as long."""
    sizes, by_group = np.bincount(groups), np.argsort(groups, kind="stable")
    starts, medians = np.cumsum(sizes) - sizes, np.empty((len(sizes), table.shape[1]))
    for size in np.unique(sizes):
        rows = by_group[starts[sizes == size, np.newaxis] + np.arange(size)]
        ascending = np.sort(table[rows], axis=1)
        counts = np.count_nonzero(~np.isnan(ascending), axis=1, keepdims=True)
        low, high = (np.take_along_axis(ascending, k // 2, axis=1) for k in (counts - 1, counts))
        medians[sizes == size] = (low + high)[:, 0] / 2
    return medians


def _as_tested(found: Observations, paired: bool | str, has_event: bool) -> Observations:
    """Give the observations their design, and leave out those that it has no use for."""
    if not len(found.y):
        raise ValueError(
            "Nobody has a value of every covariate. Fill them in, or adjust for fewer covariates."
        )
    if found.levels and paired != "auto" and paired:
        visits = np.bincount(found.subjects)
        found = found.rows(visits[found.subjects] == visits.max())
    rows_each = np.unique(found.subjects, return_counts=True)[1]
    n_subjects, n_classes = len(rows_each), len(found.classes)
    if found.levels:
        _check_cells(found)
        n_linked = int(np.sum(rows_each > 1)) if paired else 0
        design = Design("factorial", n_classes, n_subjects, n_linked, len(found.levels))
    elif found.classes:
        design = _design_of_classes(n_classes, rows_each, paired)
    elif np.ptp(found.y) == 0:
        raise ValueError(
            "Every subject has the same median of y, so there is nothing to correlate. If its "
            "values are visits or doses, compare them as classes."
        )
    else:
        kind = "survival" if has_event else "continuous"
        design = Design(kind, 0, n_subjects, n_events=int(found.strata.sum()))
    found = replace(found, design=design)
    if not design.n_linked:
        return replace(found, subjects=np.arange(len(found.y)))
    if design.kind in ("paired", "repeated"):
        return found.rows(found.split(range(n_classes))[0].ravel())
    return found


def _check_cells(found: Observations) -> None:
    cure = ". Merge levels, or leave one out."
    if found.covariates.size:
        cure = " who have every covariate. Fill those in for each visit, or merge levels."
    if len(found.levels) < 2:
        template = "{} needs two levels or more, but everyone has {!r}."
        raise ValueError(Message(template, Option("by", bare=True), found.levels[0]))
    for (code, label), (stratum, level) in product(
        enumerate(found.classes), enumerate(found.levels)
    ):
        if (count := np.sum((found.y == code) & (found.strata == stratum))) < FEWEST_IN_A_CELL:
            raise ValueError(
                f"Every class needs {FEWEST_IN_A_CELL} subjects at every level of the second "
                f"factor, but {label!r} has {count} at {level!r}{cure}"
            )


def refuse_changing_outcomes(times: Any, events: Any, subjects: Any) -> None:
    """Refuse a negative time of follow-up, and a subject with several times or events."""
    if times.min() < 0:
        raise ValueError(f"A time to an event cannot be negative; got {times.min():g}.")
    if (
        pd.DataFrame({"time": times, "event": events}).groupby(subjects).nunique().max(axis=None)
        > 1
    ):
        raise ValueError(
            "A subject has different times or events in different rows. Keep only the recordings "
            "from which the follow-up starts."
        )


def class_samples(values: Floats, y: Any, groups: Any, paired: bool = False) -> dict[Any, Floats]:
    """Return the rows of each class, in the usual order of the classes.

    With ``groups`` a row is one subject's median in that class. With ``paired`` the samples have
    their partners in the same row.
    """
    observed = observe(values, y, groups, paired, continuous=False)
    return dict(zip(observed.classes, observed.samples(), strict=True))


def _ordered(labels: Any, order: Sequence[Any] | None) -> list[Any]:
    classes = usual_order(pd.unique(labels).tolist())
    if order is not None and (len(order) != len(classes) or set(order) != set(classes)):
        template = "{} must name each of the classes {} once; got {!r}."
        raise ValueError(Message(template, Option("order", bare=True), classes, order))
    return classes if order is None else list(order)


def _split_order(order: Sequence[Any] | None, labels: Any, by: Any) -> tuple[Any, Any]:
    """Return the order of the classes and that of the levels. One list may hold either or both."""
    only_levels = set(by) - set(labels)
    classes = [each for each in order or () if each not in only_levels]
    return classes or None, [each for each in order or () if each in only_levels] or None
