"""Sample entropy at coarser and coarser time scales."""

import math

import numpy as np

from ..core.arrays import Floats
from ..core.compiled import kernel
from ..core.parameters import check_integer, check_positive
from ..core.points import TIE, positions_by_value
from .base import Column, IndexFamily
from .entropy import LONGEST_TEMPLATE, entropies, mean_and_sd, template_starts

# With fewer, the entropy is decided by one or two chance matches.
_FEWEST_TEMPLATES = 30


class MultiscaleIndices(IndexFamily):
    """The sample entropy of the means of blocks of 1, 2, 3, ... intervals.

    Blocks are laid end to end from the start of each stretch without NaN, and no template spans a
    NaN. A scale is NaN with fewer than 30 templates, or if no longer ones match. A steady value
    takes many more: some thousands of beats for the scales above 5.

    Parameters
    ----------
    max_scale : int, default=20
    m : int, default=2
        The length of the templates. Above 2, time grows with the square of the window's length.
    tolerance : float, default=0.15
        As a share of the standard deviation of the intervals, and the same at every scale.

    References
    ----------
    Costa et al. (2002).

    Examples
    --------
    The entropy of white noise falls with the scale.

    >>> noise = np.random.default_rng(0).normal(800, 20, (1, 20_000))
    >>> MultiscaleIndices(max_scale=3).transform(noise).round(1)
    array([[2.5, 2.1, 1.9, 6.5]])
    """

    key = "multiscale"
    kind = "standard"
    source = "Costa et al. 2002"

    def __init__(self, *, max_scale: int = 20, m: int = 2, tolerance: float = 0.15) -> None:
        self.max_scale = max_scale
        self.m = m
        self.tolerance = tolerance

    def _check_parameters(self) -> None:
        check_integer("max_scale", self.max_scale, 1, 1000)
        check_integer("m", self.m, 1, LONGEST_TEMPLATE)
        check_positive("tolerance", self.tolerance)

    def _columns(self) -> list[Column]:
        return [
            *(
                Column(f"mse_{s}", "nat", f"Sample entropy at scale {s}", beats=s * (self.m + 1))
                for s in range(1, self.max_scale + 1)
            ),
            Column("mse_sum", "nat", "Sum over all scales", beats=self.max_scale * (self.m + 1)),
        ]

    def _why_missing(self, column: Column, X: Floats) -> str | None:
        scale, m = column.beats // (self.m + 1), int(self.m)
        if template_starts(_block_means(X, scale), m + 1).sum() < _FEWEST_TEMPLATES:
            return f"needs {scale * (_FEWEST_TEMPLATES + m)} intervals, and more if there are gaps"
        return "no two templates match over their full length"

    def _compute(self, X: Floats) -> dict[str, Floats]:
        tolerances, m = self.tolerance * mean_and_sd(X)[1] + TIE, int(self.m)
        by_scale = np.full((self.max_scale, len(X)), np.nan)
        for scale, found in enumerate(by_scale, start=1):
            means = _block_means(X, scale)
            enough = template_starts(means, m + 1).sum(axis=1) >= _FEWEST_TEMPLATES
            if enough.any():
                sample, _ = entropies(means, positions_by_value(means), tolerances, m)
                found[enough] = sample[enough]
        named = {f"mse_{scale}": found for scale, found in enumerate(by_scale, start=1)}
        return named | {"mse_sum": by_scale.cumsum(axis=0)[-1]}


def _block_means(X: Floats, scale: int) -> Floats:
    means, width = _average_blocks(X, scale)
    trimmed = np.ascontiguousarray(means[:, :width])
    trimmed.flags.writeable = False  # like every batch, or Numba would compile a second variant
    return trimmed


@kernel
def _average_blocks(X: Floats, scale: int) -> tuple[Floats, int]:
    """Return the means, with one NaN between stretches, and how many columns they fill."""
    means, width = np.full((len(X), 2 * (X.shape[1] // scale) + 1), np.nan), 1
    for w in range(len(X)):
        n = filled = 0
        total = 0.0
        for value in X[w]:
            total, filled = total + value, filled + 1
            if math.isnan(value):
                n += n > 0 and not math.isnan(means[w, n - 1])
                total, filled = 0.0, 0
            elif filled == scale:
                means[w, n] = total / scale
                total, filled, n = 0.0, 0, n + 1
        width = max(width, n)
    return means, width
