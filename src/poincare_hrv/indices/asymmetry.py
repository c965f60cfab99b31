"""How the points divide between the two sides of the line of identity."""

import math

import numpy as np

from ..core.arrays import Floats
from ..core.compiled import summing_kernel
from ..core.parameters import check_choice
from ..core.points import TIE, points, ratio, triples
from .base import Column, IndexFamily

_SERIES_LIMIT = 0.2
# 1 - t²/3 + t⁴/5 - ..., highest power first.
_ARCTANGENT_SERIES = np.array([(-1) ** k / (2 * k + 1) for k in reversed(range(11))])


class AsymmetryIndices(IndexFamily):
    """Heart rate asymmetry as percentages, where 50 is symmetry. Ties are left out.

    Parameters
    ----------
    porta : {"below", "above"}, default="below"
        The side of the line of identity whose points Porta's index counts.
    origin : {"zero", "min"}, default="zero"
        From where the slope and area indices measure angles and radii. "min" subtracts the
        window's shortest interval first, as Yan et al. do.
    porta_p : {"increasing", "decreasing"}, default="increasing"
        The triples that ``porta_index_p`` counts. Hörtenhuber's formula has the increasing ones,
        and his tables fit the decreasing ones.
    guzik : {"distance", "squared"}, default="distance"
        What ``guzik_index`` sums. The papers' formulas have the distances, and Hörtenhuber's
        tables fit their squares.

    References
    ----------
    Yan et al. (2019), eq. 8 to 13. Hörtenhuber (2013), section 3.2.2, for Karmakar's indices.

    Examples
    --------
    >>> indices = AsymmetryIndices().set_output(transform="pandas")
    >>> indices.transform([[800, 830, 820, 810, 800]])[["porta_index", "guzik_index"]]
       porta_index  guzik_index
    0         75.0         50.0
    """

    key = "asymmetry"
    source = "Yan et al. 2019"
    # For objects that were saved without these parameters.
    porta_p = "increasing"
    guzik = "distance"

    def __init__(
        self,
        *,
        porta: str = "below",
        origin: str = "zero",
        porta_p: str = "increasing",
        guzik: str = "distance",
    ) -> None:
        self.porta = porta
        self.origin = origin
        self.porta_p = porta_p
        self.guzik = guzik

    def _check_parameters(self) -> None:
        check_choice("porta", self.porta, ("below", "above"))
        check_choice("origin", self.origin, ("zero", "min"))
        check_choice("porta_p", self.porta_p, ("increasing", "decreasing"))
        check_choice("guzik", self.guzik, ("distance", "squared"))

    def _columns(self) -> list[Column]:
        thesis = "Hörtenhuber 2013"
        summed = "squared distance" if self.guzik == "squared" else "distance"
        return [
            Column("porta_index", "%", f"Share of the points {self.porta} the line of identity"),
            Column(
                "guzik_index",
                "%",
                f"Share of the summed {summed} to the line of identity that comes from points "
                "above it",
            ),
            Column(
                "slope_index",
                "%",
                "Share of the summed angle to the line of identity that comes from points above it",
            ),
            Column("area_index", "%", "Share of the sector area that lies above the line"),
            Column(
                "porta_index_p",
                "%",
                f"Share of the triples of successive intervals that are {self.porta_p}",
                thesis,
            ),
            Column("guzik_index_p", "%", "Increasing triples' share of the 2-D distance", thesis),
            Column("guzik_index_p3d", "%", "Increasing triples' share of the 3-D distance", thesis),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        origins = np.fmin.reduce(X, axis=1) if self.origin == "min" else np.zeros(len(X))
        count, distance, angle, area = _shares_above(X, origins, self.guzik == "squared").T
        triple_count, distance_2d, distance_3d = _shares_increasing(X).T
        if self.porta_p == "decreasing":
            triple_count = 1 - triple_count
        return {
            "porta_index": 100 * (count if self.porta == "above" else 1 - count),
            "guzik_index": 100 * distance,
            "slope_index": 100 * angle,
            "area_index": 100 * area,
            "porta_index_p": 100 * triple_count,
            "guzik_index_p": 100 * distance_2d,
            "guzik_index_p3d": 100 * distance_3d,
        }


@summing_kernel
def _shares_above(X: Floats, origins: Floats, squared: bool) -> Floats:
    """Per window, the share above the line of: points, distance, angle and sector area."""
    shares = np.empty((len(X), 4))
    for w in range(len(X)):
        xs, ys = points(X[w])
        origin = origins[w]
        angles = _angles_to_identity(xs, ys, origin)
        count = distance = angle = area = 0.0
        count_up = distance_up = angle_up = area_up = 0.0
        for i in range(len(xs)):
            x, y = xs[i] - origin, ys[i] - origin
            d = ys[i] - xs[i]
            off_line, up = np.float64(abs(d) > TIE), np.float64(d > TIE)
            theta = angles[i] if abs(d) > TIE else 0.0
            sector = theta * (x * x + y * y)
            count, count_up = count + off_line, count_up + up
            away = d * d if squared else abs(d)
            distance, distance_up = distance + off_line * away, distance_up + up * away
            angle, angle_up = angle + theta, angle_up + up * theta
            area, area_up = area + sector, area_up + up * sector
        shares[w, 0], shares[w, 1] = ratio(count_up, count), ratio(distance_up, distance)
        shares[w, 2], shares[w, 3] = ratio(angle_up, angle), ratio(area_up, area)
    return shares


@summing_kernel
def _shares_increasing(X: Floats) -> Floats:
    """Per window, the increasing triples' share of: triples, 2-D distance and 3-D distance."""
    shares = np.empty((len(X), 3))
    for w in range(len(X)):
        a, b, c = triples(X[w])
        count = flat = spatial = count_up = flat_up = spatial_up = 0.0
        for i in range(len(a)):
            first, second = b[i] - a[i], c[i] - b[i]
            # If the last two are equal, the triple counts as increasing when the first step fell.
            trend = second if abs(second) > TIE else -first
            moving, up = np.float64(abs(trend) > TIE), np.float64(trend > TIE)
            to_line = abs(first) if abs(first) > TIE else 0.0
            to_line_3d = math.sqrt(first**2 + second**2 + (first + second) ** 2)
            count, count_up = count + moving, count_up + up
            flat, flat_up = flat + to_line, flat_up + up * to_line
            spatial, spatial_up = spatial + moving * to_line_3d, spatial_up + up * to_line_3d
        shares[w, 0], shares[w, 1] = ratio(count_up, count), ratio(flat_up, flat)
        shares[w, 2] = ratio(spatial_up, spatial)
    return shares


@summing_kernel
def _angles_to_identity(x: Floats, y: Floats, origin: float) -> Floats:
    """Return ``abs(π/4 - atan(y/x))``, which for positive values is ``atan(abs(y-x) / (y+x))``."""
    angles = np.empty(len(x))
    n_steep = 0
    # Nearly all points lie close to the line. There the arctangent's series is exact to the last
    # digit and, being vectorised, ten times as fast as the library's.
    for i in range(len(x)):
        tangent = abs(y[i] - x[i]) / (y[i] + x[i] - 2 * origin)
        series = 0.0
        for coefficient in _ARCTANGENT_SERIES:
            series = series * (tangent * tangent) + coefficient
        shallow = (tangent >= 0) & (tangent <= _SERIES_LIMIT)
        angles[i] = tangent * series if shallow else -1.0
        n_steep += not shallow
    if n_steep == 0:
        return angles
    for i in range(len(x)):
        if angles[i] < 0:
            angles[i] = abs(math.pi / 4 - math.atan((y[i] - origin) / (x[i] - origin)))
    return angles
