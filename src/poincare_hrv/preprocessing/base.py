"""What every preprocessor shares."""

from abc import abstractmethod

import numpy as np

from ..core.arrays import Floats
from ..core.transformer import SameShapeTransformer


class BasePreprocessor(SameShapeTransformer):
    """A preprocessor gives each interval a new value. What was NaN stays NaN."""

    @abstractmethod
    def _changed(self, X: Floats) -> Floats:
        """Return the new values, in the shape of ``X``. Those at a NaN are ignored."""

    def _transform(self, X: Floats) -> Floats:
        return np.where(np.isnan(X), np.nan, self._changed(X))
