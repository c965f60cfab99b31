"""Several families together: their union, the table of their columns, and why one is NaN."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from sklearn import pipeline
from sklearn.base import clone
from sklearn.utils import Tags

from ..core.arrays import Floats
from ..core.parameters import check_choice
from ..core.points import TIE, stretches
from ..core.validation import check_window
from . import families as listed
from .base import Column, IndexFamily, checked_names, measure

# The fast path skips these methods, so a family that overrides one is left to scikit-learn.
_BYPASSED = ("fit_transform", "transform", "_transform", "_checked", "_check_input")


# It keeps its parent's name, since make_pipeline makes that the step's name in parameter grids.
class FeatureUnion(pipeline.FeatureUnion):
    """A :class:`~sklearn.pipeline.FeatureUnion` that checks its input once for all families.

    Dispatching 22 jobs and checking 22 times would take far longer than measuring one window.
    With several jobs, weights or other kinds of steps, it works just as its parent does.
    """

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Check the parameters and the input. Nothing is learned."""
        families = self._plain_families(params)
        if not (families and self._has_plain_names()):
            return super().fit(X, y, **params)
        _checked_once(families, X, fit=True)
        return self

    def transform(self, X: Any, **params: Any) -> Any:
        """Return the columns of all families, side by side."""
        families = self._plain_families(params)
        if not families:
            return super().transform(X, **params)
        return measure(families, _checked_once(families, X, fit=False))

    def fit_transform(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Same as ``fit(X).transform(X)``, with the input converted once."""
        families = self._plain_families(params)
        if not (families and self._has_plain_names()):
            return super().fit_transform(X, y, **params)
        return measure(families, _checked_once(families, X, fit=True))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        with suppress(TypeError, ValueError):  # a malformed list of steps is reported by fit
            if all(isinstance(step, IndexFamily) for _, step in self.transformer_list):
                tags.requires_fit = False
                tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        return tags

    def _has_plain_names(self) -> bool:
        """Tell whether the steps' names are surely valid. If not, scikit-learn judges them."""
        names = [name for name, _ in self.transformer_list]
        names += self.get_params(deep=False)
        return len(set(names)) == len(names) and not any("__" in name for name in names)

    def _plain_families(self, params: dict[str, Any]) -> list[IndexFamily]:
        """Return the families if they can simply be computed in turn, or else an empty list."""
        # n_jobs=None means one job here, even under a joblib backend that is set for the folds.
        is_parallel = self.n_jobs is not None and effective_n_jobs(self.n_jobs) > 1
        if set(params) - {"groups"} or self.transformer_weights or self.verbose or is_parallel:
            return []
        steps = [step for _, step in self.transformer_list if step != "drop"]
        kinds: list[type] = [type(step) for step in steps]
        return steps if all(map(_is_plain, kinds)) else []


@cache
def _is_plain(kind: type) -> bool:
    return all(getattr(kind, name, None) is getattr(IndexFamily, name) for name in _BYPASSED)


def _checked_once(families: list[IndexFamily], X: Any, *, fit: bool) -> Floats:
    windows = families[0]._check_input(X)
    if fit:
        for family in families:
            checked_names(family)
            family._note_columns(X, windows)
    return windows


# --- Families by key ---

# The default set takes no new member, since programs and saved tables rely on its columns.
_N_DEFAULT = 22

#: Every family by its key.
FAMILIES: dict[str, type[IndexFamily]] = {
    each.key: each
    for each in vars(listed).values()
    if isinstance(each, type) and issubclass(each, IndexFamily)
}
#: The keys that each named set stands for.
FAMILY_SETS: dict[str, tuple[str, ...]] = {
    "default": tuple(FAMILIES)[:_N_DEFAULT],
    "all": tuple(FAMILIES),
    **{
        kind: tuple(key for key, family in FAMILIES.items() if family.kind == kind)
        for kind in ("poincare", "standard")
    },
}

FamilyChoice = str | Iterable[str | IndexFamily] | None


def make_feature_union(families: FamilyChoice = None, *, n_jobs: int | None = None) -> FeatureUnion:
    """Join index families into one transformer with unprefixed column names.

    Parameters
    ----------
    families : str, or iterable of str or of family instances, optional
        Keys such as ``"ellipse"``, instances such as ``GridIndices(n=50)``, or named sets:
        ``"default"`` (22 families, 162 columns), ``"all"``, and its two parts ``"poincare"`` and
        ``"standard"``. Sets may overlap, and an instance takes its key's place in a set. The keys
        are the step names, as in ``set_params(grid__n=50)``. A family may come several times with
        different parameters. Its steps are then ``grid-1`` and ``grid-2``, and its columns end in
        those parameters.
    n_jobs : int, optional
        How many families to compute at once.

    Returns
    -------
    FeatureUnion
        A transformer from windows to the families' columns, in the order given.

    Examples
    --------
    >>> make_feature_union(["grid"]).get_feature_names_out().tolist()
    ['gdr', 'log_gdr', 'gde']
    >>> from poincare_hrv import GridIndices
    >>> make_feature_union([GridIndices(n=20), GridIndices(n=50)]).get_feature_names_out().tolist()
    ['gdr_n_20', 'log_gdr_n_20', 'gde_n_20', 'gdr_n_50', 'log_gdr_n_50', 'gde_n_50']
    """
    steps = [(family.key, family) for family in _chosen(families)]
    return FeatureUnion(steps, n_jobs=n_jobs, verbose_feature_names_out=False)


def describe_features(families: FamilyChoice = None) -> pd.DataFrame:
    """Return one row per column, indexed by its name: family, unit, meaning and source.

    Parameters
    ----------
    families : str, or iterable of str or of family instances, optional
        As in :func:`make_feature_union`. ``"all"`` describes every column that there is.

    Returns
    -------
    DataFrame
        The columns ``family``, ``unit`` (empty for a pure number), ``meaning`` and ``source``.

    Examples
    --------
    >>> describe_features().loc["sd1", ["family", "unit"]].tolist()
    ['ellipse', 'ms']
    """
    rows = [
        (column.name, family.key, column.unit, column.meaning, column.source or family.source)
        for family in _chosen(families)
        for column in family._named_columns()
    ]
    table = pd.DataFrame(rows, columns=["column", "family", "unit", "meaning", "source"])
    return table.set_index("column")


def _chosen(families: FamilyChoice) -> list[IndexFamily]:
    families = "default" if families is None else families
    # A key that only a set has named holds its place with an empty list.
    chosen: dict[str, list[IndexFamily]] = {}
    for family in [families] if isinstance(families, str | IndexFamily) else families:
        if not isinstance(family, IndexFamily):
            check_choice("family", family, [*FAMILIES, *FAMILY_SETS])
            if family in FAMILY_SETS:
                chosen |= {key: [] for key in FAMILY_SETS[family] if key not in chosen}
                continue
            family = FAMILIES[family]()
        chosen.setdefault(family.key, []).append(family)
    if not chosen:
        raise ValueError(f"Choose at least one family of {', '.join(FAMILIES)}.")
    return [
        each for key, named in chosen.items() for each in _told_apart(named or [FAMILIES[key]()])
    ]


def _told_apart(alike: list[IndexFamily]) -> list[IndexFamily]:
    """Give families of one key numbered keys, and columns named by the parameters that differ."""
    if len(alike) == 1:
        return alike
    settings = pd.DataFrame([each.get_params(deep=False) for each in alike], dtype=object).map(repr)
    if settings.empty or settings.duplicated().any():
        raise ValueError(
            f"The family {alike[0].key!r} is listed twice with the same parameters. List it once."
        )
    differing = tuple(settings.columns[settings.nunique() > 1])
    copies = [clone(each) for each in alike]
    for number, each in enumerate(copies, start=1):
        named_by = tuple(name for name in differing if hasattr(each, name))
        vars(each).update(key=f"{each.key}-{number}", _named_by=named_by)
    return copies


# --- Why an index is NaN ---


def explain_missing(rr: Any, families: FamilyChoice = None) -> dict[str, str]:
    """Say why each column that is NaN for one window is so.

    Parameters
    ----------
    rr : array-like of shape (n_beats,), or Recording
        Intervals in ms, after any filters.
    families : str, or iterable of str or of family instances, optional
        As in :func:`make_feature_union`.

    Returns
    -------
    dict
        A few words for each missing column, by its name. The other columns are left out.

    Examples
    --------
    >>> explain_missing([800, 830, 790] * 20, "spectral")
    {'vlf': 'needs 90 s; the intervals cover 48 s'}
    """
    X = check_window(rr)[np.newaxis]
    return {
        name: _reason(family, column, X)
        for _, family in make_feature_union(families).transformer_list
        for column, value, name in zip(
            family._columns(),
            np.ravel(family.transform(X)),
            family.get_feature_names_out(),
            strict=True,
        )
        if np.isnan(value)
    }


def _reason(family: IndexFamily, column: Column, X: Floats) -> str:
    rr = X[~np.isnan(X)]
    if not len(rr):
        return "there is no usable interval"
    if rr.min() <= 0 and column.seconds:
        return "an interval is not above 0 ms"
    if own := family._why_missing(column, X):
        return own
    if (seconds := rr.sum() / 1000) < column.seconds:
        return f"needs {column.seconds:,g} s; the intervals cover {int(seconds):,} s"
    if (unbroken := np.diff(stretches(X[0])).max()) < column.beats:
        return f"needs {column.beats} intervals in a row; the longest stretch has {unbroken}"
    if len(rr) > 2 and np.ptp(rr) <= TIE:
        return "the intervals do not vary"
    return "too few of the patterns that it measures occur in this window"
