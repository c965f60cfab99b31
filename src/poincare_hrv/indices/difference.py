"""Plots and histograms of the successive differences, most of them made to find fibrillation."""

import math

import numpy as np

from ..algorithms.cells import cell, count_cells
from ..core.arrays import Floats
from ..core.compiled import kernel
from ..core.parameters import check_positive, check_switch
from ..core.points import TIE, points, triples
from .base import Column, IndexFamily

_RDR_CELL = 25.0  # ms
_LEAST_CHANGE = 0.0325
# Sarkar's plot, in ms: its cells, how many lie on each side of zero, its origin and its limit.
_CELL, _HALF, _ORIGIN, _OUTLIER = 40.0, 15, 20.0, 1500.0
_FAST, _SLOW = 500.0, 1000.0


class DifferenceIndices(IndexFamily):
    """The central tendency measure, occupied cells, AF evidence, pRR 3.25 %, tone and entropy.

    Third-party listings show the patents US 7,623,911 and US 7,627,368, which resemble Sarkar's
    evidence, as in force until October 2027 and May 2028. We could not confirm that. The built-in
    detector of atrial fibrillation does not use this family.

    Parameters
    ----------
    radius : float, default=20
        The radius of the central tendency measure, in ms.
    normalize : bool, default=True
        Divide ``rdr_cells`` and the three kinds of evidence by the number of points or triples.
        False gives the papers' counts. Either way they depend on the length of the window.

    References
    ----------
    Cohen et al. (1996). Lian et al. (2011). Sarkar et al. (2008). Buś et al. (2023). Oida et al.
    (1997).

    Examples
    --------
    >>> indices = DifferenceIndices().set_output(transform="pandas")
    >>> indices.transform([[800, 800, 810, 800, 1000]])[["ctm", "prr325", "tone"]].round(2)
        ctm  prr325  tone
    0  0.67    25.0 -6.25
    """

    key = "difference"
    source = "Sarkar et al. 2008"

    def __init__(self, *, radius: float = 20, normalize: bool = True) -> None:
        self.radius = radius
        self.normalize = normalize

    def _check_parameters(self) -> None:
        check_positive("radius", self.radius)
        check_switch("normalize", self.normalize)

    def _columns(self) -> list[Column]:
        per_point, per_triple = (", per point", ", per triple") if self.normalize else ("", "")
        near = f"Share of the pairs of differences within {self.radius:g} ms of the origin"
        occupied = f"Cells of 25 ms in use in the plot of interval against difference{per_point}"
        changed = "Share of the differences of at least 3.25 % of the earlier interval"
        oida = "Oida et al. 1997"
        return [
            Column("ctm", "", near, "Cohen et al. 1996"),
            Column("rdr_cells", "", occupied, "Lian et al. 2011"),
            Column(
                "af_evidence",
                "",
                "Irregularity evidence minus the evidence of regular and premature "
                f"beats{per_triple}",
            ),
            Column("irregularity_evidence", "", f"Cells in use away from the origin{per_triple}"),
            Column("pac_evidence", "", f"Repeats where premature beats fall{per_triple}"),
            Column("prr325", "%", changed, "Buś et al. 2023"),
            Column("tone", "%", "Mean shortening from one interval to the next", oida),
            Column("tone_entropy", "bit", "Entropy of those shortenings in bins of 1 %", oida),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        n_points, occupied, changed, tone, entropy = _of_points(X).T
        n_triples, near, at_origin, irregularity, premature = _of_triples(
            X, float(self.radius), _SEGMENT_SIGNS
        ).T
        per_point, per_triple = (n_points, n_triples) if self.normalize else (1, 1)
        return {
            "ctm": near / n_triples,
            "rdr_cells": occupied / per_point,
            "af_evidence": (irregularity - at_origin - 2 * premature) / per_triple,
            "irregularity_evidence": irregularity / per_triple,
            "pac_evidence": premature / per_triple,
            "prr325": 100 * changed / n_points,
            "tone": tone,
            "tone_entropy": entropy,
        }


def _segment_signs() -> Floats:
    """Return what a repeat in each cell adds to the evidence of premature beats.

    Rows are the earlier difference and columns the later. The central segment is NaN.
    """
    centres = np.arange(-_HALF, _HALF) + 0.5
    earlier, later = np.meshgrid(centres, centres, indexing="ij")
    on_diagonal = abs(abs(earlier) - abs(later)) <= 2
    on_axis = np.minimum(abs(earlier), abs(later)) < 2
    # Along the axes and the rising diagonal, shortenings count for and lengthenings against.
    signed = -np.sign(earlier + later)
    return np.select(
        [
            abs(earlier) + abs(later) <= 2,
            on_diagonal & (earlier * later < 0),
            on_diagonal | on_axis,
        ],
        [np.nan, 0, signed],
        1,
    )


_SEGMENT_SIGNS = _segment_signs()


@kernel
def _of_points(X: Floats) -> Floats:
    found = np.full((len(X), 5), np.nan)
    for w in range(len(X)):
        x, y = points(X[w])
        n = len(x)
        if n == 0:
            continue
        columns, rows, percents = np.empty(n), np.empty(n), np.empty(n)
        occupied = changed = tone = entropy = 0.0
        for i in range(n):
            d = y[i] - x[i]
            columns[i], rows[i] = cell(y[i], _RDR_CELL), cell(d, _RDR_CELL)
            changed += abs(d) >= _LEAST_CHANGE * x[i] - TIE
            tone -= 100 * d / x[i]
            percents[i] = np.floor(100 * (TIE - d) / x[i])
        _, in_cell = count_cells(columns, rows)
        _, in_bin = count_cells(percents, percents)
        for i in range(n):
            occupied += in_cell[i] > 0
            if in_bin[i]:
                entropy += in_bin[i] / n * math.log2(n / in_bin[i])
        found[w, 0], found[w, 1], found[w, 2] = n, occupied, changed
        found[w, 3], found[w, 4] = tone / n, entropy
    return found


@kernel
def _rate_adjusted(first: float, second: float) -> float:
    """Return the difference, doubled at a fast rate and halved at a slow one."""
    if min(first, second) < _FAST - TIE:
        return 2 * (second - first)
    return (second - first) / (2 if max(first, second) > _SLOW + TIE else 1)


@kernel
def _place(difference: float) -> int:
    """Return the row or column of Sarkar's plot. The outermost take all that lies beyond."""
    return min(max(math.floor((difference + TIE) / _CELL) + _HALF, 0), 2 * _HALF - 1)


@kernel
def _of_triples(X: Floats, radius: float, signs: Floats) -> Floats:
    found = np.full((len(X), 5), np.nan)
    last_used_by = np.full(signs.shape, -1)
    for w in range(len(X)):
        a, b, c = triples(X[w])
        if len(a) == 0:
            continue
        near = at_origin = irregularity = premature = 0.0
        for i in range(len(a)):
            near += math.sqrt((b[i] - a[i]) ** 2 + (c[i] - b[i]) ** 2) < radius - TIE
            earlier, later = _rate_adjusted(a[i], b[i]), _rate_adjusted(b[i], c[i])
            larger = max(abs(earlier), abs(later))
            at_origin += larger <= _ORIGIN + TIE
            if larger >= _OUTLIER - TIE:
                continue
            row, column = _place(earlier), _place(later)
            if math.isnan(signs[row, column]):
                continue
            if last_used_by[row, column] == w:
                premature += signs[row, column]
            else:
                irregularity, last_used_by[row, column] = irregularity + 1, w
        found[w, 0], found[w, 1], found[w, 2] = len(a), near, at_origin
        found[w, 3], found[w, 4] = irregularity, premature
    return found
