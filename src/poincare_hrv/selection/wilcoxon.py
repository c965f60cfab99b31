"""Screening features by rank tests."""

import warnings
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ..core.arrays import Mask
from ..core.notes import Message, Option
from ..core.parameters import check_choice, check_number
from .comparison import overall_outcome
from .dependence import warn_if_rows_are_windows
from .design import check_design, observe
from .rank_tests import CORRECTIONS, adjusted


class BaseSelector(SelectorMixin, BaseEstimator):
    """A selector that takes NaN and keeps its choice in ``support_``."""

    support_: Mask
    # For selectors that were saved before they had these parameters.
    paired: bool | str = "auto"
    continuous: bool | str = "auto"

    # With metadata routing on, ``fit`` gets the groups without a call of ``set_fit_request``.
    __metadata_request__fit: Any = {"groups": True}  # noqa: RUF012

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class NothingPassedWarning(UserWarning):
    """No column was significant, so the best one was kept."""


class WilcoxonSelector(BaseSelector):
    """Keep the columns that differ between the classes, or follow a target, by a rank test.

    The test fits the design that :func:`recognise_design` finds: Wilcoxon's rank-sum test (SciPy's
    ``mannwhitneyu``) or Kruskal-Wallis for independent classes, the signed-rank test or Friedman's
    for the same subjects, both kinds combined where only some are the same, and Spearman's for a
    continuous target. NaN is skipped per column. If nothing passes, the best column is kept with a
    warning, so that a search goes on.

    Parameters
    ----------
    alpha : float in (0, 1], default=0.05
        A column passes when its corrected p-value is at most this. At 1, every column does.
    correction : {None, "fdr_bh", "holm", "bonferroni"}, default=None
        Correction for the number of columns; "fdr_bh" is Benjamini and Hochberg's.
    paired, continuous : bool or "auto", default="auto"
        Whether the classes hold the same subjects, and whether ``y`` is a quantity, as in
        :func:`recognise_design`.

    Attributes
    ----------
    pvalues_, adjusted_pvalues_ : ndarray of shape (n_features,)
        NaN for a column that is constant or has values in only one class.
    design_, test_ : str
        The design in words, and the name of the test.
    support_ : ndarray of bool, shape (n_features,)

    References
    ----------
    Hörtenhuber (2013), section 3.5. Moharreri et al. (2010).

    Examples
    --------
    >>> X = np.column_stack([np.arange(10), np.arange(10) % 2])
    >>> WilcoxonSelector().fit(X, [0] * 5 + [1] * 5).get_support()
    array([ True, False])
    """

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        correction: str | None = None,
        paired: bool | str = "auto",
        continuous: bool | str = "auto",
    ) -> None:
        self.alpha = alpha
        self.correction = correction
        self.paired = paired
        self.continuous = continuous

    def check_parameters(self) -> None:
        """Raise a ValueError that names a wrong parameter, without waiting for data."""
        check_number("alpha", self.alpha, 0, 1, ends="(]")
        check_choice("correction", self.correction, CORRECTIONS)
        check_design(self.paired, self.continuous)

    def fit(self, X: Any, y: Any, groups: Any = None, *, warn: bool = True) -> Self:
        """Test each column of ``X``, shape (n_windows, n_features), against ``y``.

        ``groups`` names the subject of each row. With it, one median per subject and class is
        tested; without it, many windows of few people give p-values that are far too small.
        A :class:`LeakageWarning` says so if the rows look like such windows.
        With ``warn=False`` there is no :class:`NothingPassedWarning`.
        """
        self.check_parameters()
        if np.asarray(y).dtype.names:
            raise ValueError(
                "y must be one class or number for each row, but it has several fields, as a "
                "survival outcome does. SpearmanPruner takes such a y."
            )
        X, column = validate_data(self, X, y, dtype=np.float64, ensure_all_finite="allow-nan")
        # Validation flattens a table of one column, but also forgets that y is a Categorical.
        y = y if getattr(y, "ndim", None) == 1 else column
        observed = observe(X, y, groups, self.paired, self.continuous)
        warn_if_rows_are_windows(observed, groups)
        self.design_, self.test_ = observed.design.name, observed.design.test
        self.pvalues_ = overall_outcome(observed).p
        self.adjusted_pvalues_ = adjusted(self.pvalues_, self.correction)
        self.support_ = (self.adjusted_pvalues_ <= self.alpha) | (self.alpha == 1)
        if not self.support_.any():
            self.support_[np.argmin(np.nan_to_num(self.pvalues_, nan=np.inf))] = True
            if warn:
                alpha = Option("alpha", float(self.alpha))
                message = Message("No column is significant at {}; keeping the best.", alpha)
                warnings.warn(message, NothingPassedWarning, stacklevel=2)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
