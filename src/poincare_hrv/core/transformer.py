"""What filters and index families share as scikit-learn transformers."""

import copy
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags

from .arrays import Floats
from .validation import check_windows


class _NameOfClass:
    """The key of a user's own step that states none."""

    def __get__(self, instance: Any, owner: type) -> str:
        return owner.__name__.lower()


class WindowTransformer(TransformerMixin, BaseEstimator, ABC):
    """A stateless transformer of windows: it needs no ``fit`` and takes any width."""

    #: The step's name on the command line and in studies.
    key: ClassVar[str] = _NameOfClass()  # type: ignore[assignment]

    # In a search inside a windowed estimator it takes the groups, and ignores them. The search can
    # then swap a selector in or out, since some step always accepts what is routed.
    __metadata_request__fit: Any = {"groups": False}  # noqa: RUF012

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        """Check the parameters and the input. Nothing is learned from any argument."""
        self._note_columns(X, self._checked(X))
        return self

    def transform(self, X: Any) -> Floats:
        """Transform each window on its own.

        Parameters
        ----------
        X : array-like of shape (n_windows, n_beats), or list of series
            Intervals in ms, NaN where there is no usable interval.
        """
        return self._transform(self._checked(X))

    def fit_transform(self, X: Any, y: Any = None, groups: Any = None) -> Floats:
        """Same as ``fit(X).transform(X)``, with the input converted once."""
        windows = self._checked(X)
        self._note_columns(X, windows)
        return self._transform(windows)

    def check_parameters(self) -> None:
        """Raise a ValueError that names a wrong parameter, without waiting for data."""
        try:
            self._check_parameters()
        except ValueError as error:
            raise ValueError(f"{type(self).__name__}: {error}") from None

    @abstractmethod
    def _transform(self, X: Floats) -> Floats: ...

    def _check_parameters(self) -> None:
        """Raise a ValueError for a wrong parameter."""

    def _check_input(self, X: Any) -> Floats:
        return check_windows(X)

    def _checked(self, X: Any) -> Floats:
        self.check_parameters()
        return self._check_input(X)

    def _note_columns(self, X: Any, windows: Floats) -> None:
        self.n_features_in_ = windows.shape[1]
        names = list(getattr(X, "columns", ()))
        if len(names) == windows.shape[1] and all(isinstance(name, str) for name in names):
            self.feature_names_in_ = np.array(names, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        return tags


class _AnyWidth:
    """Lets ``set_output`` label a batch whose width differs from the one seen in ``fit``.

    scikit-learn labels the result of a transformer's own ``transform`` with the fitted columns.
    This class is no transformer, so its method can hand such a batch to a freshly fitted copy.
    """

    def transform(self: Any, X: Any) -> Floats:
        """Return ``X`` as a 2-D array, with its intervals changed or turned into NaN."""
        if getattr(X, "shape", ())[1:2] == (getattr(self, "n_features_in_", None),):
            return WindowTransformer.transform(self, X)
        return copy.copy(self).fit_transform(X)


class SameShapeTransformer(_AnyWidth, OneToOneFeatureMixin, WindowTransformer):
    """A filter or a preprocessor: windows go in, and windows of the same shape come out."""

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Return a name for each beat. That of a whole column of series names none of them.

        Before ``fit`` the width is unknown, and there are no names. A family that follows in a
        pipeline needs none.
        """
        if not hasattr(self, "n_features_in_"):
            return np.array([] if input_features is None else input_features, dtype=object)
        names_the_series = input_features is not None and len(input_features) == 1
        return super().get_feature_names_out(
            None if names_the_series and getattr(self, "n_features_in_", 1) > 1 else input_features
        )
