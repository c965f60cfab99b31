"""The Poincaré plot as a body of unit masses: its quadrupole and octupole moments."""

import numpy as np

from ..core.arrays import Floats
from ..core.compiled import summing_kernel
from ..core.parameters import check_switch
from ..core.points import SQRT2, TIE, mean, points, ratio
from .base import Column, IndexFamily


class MultipoleIndices(IndexFamily):
    """Moments in the axes ``u`` along and ``v`` across the line of identity.

    Parameters
    ----------
    center : bool, default=True
        Take the moments about the centre of mass. About the origin, most follow mean RR.
    normalize : bool, default=True
        Average over the points instead of summing. With both options off, the results are
        Hörtenhuber's, but in ms where he has seconds.

    References
    ----------
    Hörtenhuber (2013), section 3.2.5.

    Examples
    --------
    >>> indices = MultipoleIndices().set_output(transform="pandas")
    >>> indices.transform([[800, 820, 860, 840, 800]])[["q_xx", "q_zz"]].round()
        q_xx    q_zz
    0  500.0 -1000.0
    """

    key = "multipole"
    source = "Hörtenhuber 2013"

    def __init__(self, *, center: bool = True, normalize: bool = True) -> None:
        self.center = center
        self.normalize = normalize

    def _check_parameters(self) -> None:
        check_switch("center", self.center)
        check_switch("normalize", self.normalize)

    def _columns(self) -> list[Column]:
        return [
            Column("q_xx", "ms²", "Quadrupole 2u² − v², u along and v across the line of identity"),
            Column("q_yy", "ms²", "Quadrupole 2v² − u²"),
            Column("q_zz", "ms²", "Quadrupole −u² − v²"),
            Column("t_xxx", "ms³", "Octupole 6u³ − 9uv²"),
            Column("t_yyy", "ms³", "Octupole 6v³ − 9u²v"),
            Column("t_xxy", "ms³", "Octupole 36u²v − 9v³"),
            Column("t_xyy", "ms³", "Octupole 36uv² − 9u³"),
            Column("t_xzz", "ms³", "Octupole −9uv² − 9u³"),
            Column("t_yzz", "ms³", "Octupole −9u²v − 9v³"),
            Column("kurtosis_ratio", "", "Kurtosis of v divided by kurtosis of u"),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        central = _mean_powers(X, True)
        moments = central if self.center else _mean_powers(X, False)
        uu, vv, uuu, vvv, uuv, uvv = moments[:6] * (1 if self.normalize else moments[8])
        variances = np.where(central[:2] > TIE**2, central[:2], np.nan)
        kurtosis_u, kurtosis_v = central[6:8] / variances**2
        return {
            "q_xx": 2 * uu - vv,
            "q_yy": 2 * vv - uu,
            "q_zz": -uu - vv,
            "t_xxx": 6 * uuu - 9 * uvv,
            "t_yyy": 6 * vvv - 9 * uuv,
            "t_xxy": 36 * uuv - 9 * vvv,
            "t_xyy": 36 * uvv - 9 * uuu,
            "t_xzz": -9 * uvv - 9 * uuu,
            "t_yzz": -9 * uuv - 9 * vvv,
            "kurtosis_ratio": kurtosis_v / kurtosis_u,
        }


@summing_kernel
def _mean_powers(X: Floats, center: bool) -> Floats:
    """Return the means of u², v², u³, v³, u²v, uv², u⁴ and v⁴, and the number of points."""
    found = np.empty((9, len(X)))
    for w in range(len(X)):
        x, y = points(X[w])
        x0, y0 = (mean(x), mean(y)) if center else (0.0, 0.0)
        uu = vv = uuu = vvv = uuv = uvv = u4 = v4 = 0.0
        for i in range(len(x)):
            dx, dy = x[i] - x0, y[i] - y0
            u, v = (dx + dy) * (1 / SQRT2), (dy - dx) * (1 / SQRT2)
            uu, vv, uuu, vvv = uu + u * u, vv + v * v, uuu + u * u * u, vvv + v * v * v
            uuv, uvv, u4, v4 = uuv + u * u * v, uvv + u * v * v, u4 + u**4, v4 + v**4
        for power, total in enumerate((uu, vv, uuu, vvv, uuv, uvv, u4, v4)):
            found[power, w] = ratio(total, len(x))
        found[8, w] = len(x)
    return found
