"""What every index family shares."""

import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats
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


def measure(families: Sequence[IndexFamily], X: Floats) -> Floats:
    """Return the families' columns side by side. Input and parameters have been checked."""
    compile_together(families)
    names = [[column.name for column in family._columns()] for family in families]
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
