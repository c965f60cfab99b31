"""Filtering by beat labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils import Tags

from ..core.arrays import Floats, Mask
from ..core.parameters import check_integers
from ..core.recording import Flag
from ..core.validation import check_windows
from .base import BaseFilter


class AnnotationFilter(BaseFilter):
    """Remove the intervals beside a beat whose label is not in ``keep``, by default sinus.

    The input has shape (n_windows, n_beats, 2), as from ``make_windows(..., flags=True)``. Every
    filter returns 2-D, so this one comes first in a pipeline.

    Parameters
    ----------
    keep : int or sequence of int, default=(0,)
        Flags to keep: 0 sinus, 1 ventricular, 2 supraventricular, 3 other, 4 artefact.

    References
    ----------
    Piskorski and Guzik (2005), section 4.2.

    Examples
    --------
    >>> AnnotationFilter().transform([[[800, 0], [500, 1], [810, 0]]])
    array([[800.,  nan, 810.]])
    """

    key = "annotation"

    def __init__(self, *, keep: int | Sequence[int] = (0,)) -> None:
        self.keep = keep

    def _check_parameters(self) -> None:
        self._kept_flags()

    def _kept_flags(self) -> tuple[int, ...]:
        return check_integers("keep", self.keep, min(Flag), max(Flag))

    def _check_input(self, X: Any) -> Floats:
        windows = check_windows(X, keep_flags=True)
        if windows.ndim != 3:
            raise ValueError(
                "AnnotationFilter needs beat flags, and X has none. Make the windows with "
                "make_windows(..., flags=True) and put this filter first in the pipeline."
            )
        return windows

    def _rejected(self, X: Floats) -> Mask:
        return ~np.isin(X[:, :, 1], self._kept_flags())

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        return tags
