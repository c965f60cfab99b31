"""What every index family shares."""

import pickle
import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats
from ..core.compiled import is_ours
from ..core.precompile import compile_together
from ..core.transformer import WindowTransformer

# Intervals per block of windows: temporary arrays stay small, however large the batch.
_BLOCK = 2**18


class Column(NamedTuple):
    """One output column. ``unit`` is empty for a pure number; ``source`` overrides the family's.

    It is NaN in a window that has no ``beats`` intervals in a row, or is shorter than ``seconds``.
    """

    name: str
    unit: str
    meaning: str
    source: str = ""
    beats: int = 0
    seconds: float = 0


class IndexFamily(WindowTransformer):
    """The base of an index family, which may be your own.

    A subclass lists its columns in ``_columns()``, and computes them by name in ``_compute(X)``.
    """

    #: Where its indices are defined, by author and year.
    source: ClassVar[str] = ""
    #: The named set that it is in, beside "all".
    kind: ClassVar[Literal["poincare", "standard"]] = "poincare"
    #: The parameters that tell it from another of its kind in one union. They end its names.
    _named_by: tuple[str, ...] = ()

    @abstractmethod
    def _columns(self) -> Sequence[Column]:
        """Return the columns in order. They may depend on parameters, never on data."""

    @abstractmethod
    def _compute(self, X: Floats) -> Mapping[str, Floats]:
        """Return each column by name, in shape (n_windows,). Infinity counts as undefined."""

    @property
    def removes_trend(self) -> bool:
        """Whether it detrends by itself, and so should be given intervals that are not."""
        return False

    def _why_missing(self, column: Column, X: Floats) -> str | None:
        """Say why the single window in ``X`` lacks ``column``, or None for the general reasons."""
        return None

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Return the names of the columns, which do not depend on ``input_features``."""
        self.check_parameters()
        return np.array([column.name for column in self._named_columns()], dtype=object)

    def _named_columns(self) -> list[Column]:
        settings = "".join(f"_{name}_{getattr(self, name)}" for name in self._named_by)
        suffix = re.sub(r"[^\w.-]+", "_", settings).replace("__", "_").rstrip("_")
        return [column._replace(name=column.name + suffix) for column in self._columns()]

    def __sklearn_clone__(self) -> Self:
        twin = super().__sklearn_clone__()
        vars(twin).update(
            {name: vars(self)[name] for name in {"key", "_named_by"} & set(vars(self))}
        )
        return twin

    def _transform(self, X: Floats) -> Floats:
        return measure([self], X)


def checked_names(family: IndexFamily) -> list[str]:
    """Check a family's parameters, and return the names that its ``_compute`` gives.

    That takes a fifth of the time of one window, so for our own families it is remembered.
    """
    parameters = {name: value for name, value in vars(family).items() if not name.endswith("_")}
    if is_ours(type(family)):
        # Unlike equality, a pickle tells True from 1, and keeps a list as it is now.
        with suppress(pickle.PicklingError, AttributeError, TypeError):
            return _remembered_names(type(family), pickle.dumps(parameters))
    return _names(family)


@lru_cache(maxsize=256)
def _remembered_names(kind: type[IndexFamily], parameters: bytes) -> list[str]:
    family = object.__new__(kind)
    family.__dict__.update(pickle.loads(parameters))
    return _names(family)


def _names(family: IndexFamily) -> list[str]:
    family.check_parameters()
    return [column.name for column in family._columns()]


def measure(families: Sequence[IndexFamily], X: Floats) -> Floats:
    """Check the families' parameters, and return their columns for checked windows."""
    names = list(map(checked_names, families))
    compile_together(families)
    table = np.empty((sum(map(len, names)), len(X)))
    step = max(_BLOCK // X.shape[1], 1)
    with np.errstate(all="ignore"):
        for start in range(0, len(X), step):
            block, columns = X[start : start + step], []
            for family, own in zip(families, names, strict=True):
                values = family._compute(block)
                columns += [values[name] for name in own]
            table[:, start : start + step] = columns
    table[np.isinf(table)] = np.nan
    return table.T
