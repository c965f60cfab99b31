"""What every filter shares."""

from abc import abstractmethod

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.transformer import SameShapeTransformer


class BaseFilter(SameShapeTransformer):
    """A filter says which intervals it rejects; they become NaN and nothing else changes."""

    @abstractmethod
    def _rejected(self, X: Floats) -> Mask:
        """Return True for each interval to remove, in shape (n_windows, n_beats)."""

    def _transform(self, X: Floats) -> Floats:
        return np.where(self._rejected(X), np.nan, X[:, :, 0] if X.ndim == 3 else X)
