"""SD1, SD2 and what is derived from them."""

import numpy as np

from ..core.arrays import Floats
from ..core.compiled import kernel
from ..core.parameters import check_integer
from ..core.points import TIE, intervals, points, sd, sd1_sd2
from .base import Column, IndexFamily


class EllipseIndices(IndexFamily):
    """The spread of the Poincaré plot across (SD1) and along (SD2) the line of identity.

    Parameters
    ----------
    ddof : {0, 1}, default=1
        Variances divide by ``n - ddof``. Piskorski's published values use 0.

    References
    ----------
    Piskorski and Guzik (2005), section 3. Brennan et al. (2001). Toichi et al. (1997).

    Examples
    --------
    >>> indices = EllipseIndices().set_output(transform="pandas")
    >>> indices.transform([[800, 820, 860, 840, 800]])[["sd1", "sd2"]].round(1)
        sd1   sd2
    0  25.8  25.8
    """

    key = "ellipse"
    source = "Piskorski and Guzik 2005"

    def __init__(self, *, ddof: int = 1) -> None:
        self.ddof = ddof

    def _check_parameters(self) -> None:
        check_integer("ddof", self.ddof, 0, 1)

    def _columns(self) -> list[Column]:
        brennan, toichi = "Brennan et al. 2001", "Toichi et al. 1997"
        return [
            Column("sd1", "ms", "Spread across the line of identity: short-term variability"),
            Column("sd2", "ms", "Spread along the line of identity"),
            Column("sd1_sd2", "", "Ratio of sd1 to sd2"),
            Column("ellipse_area", "ms²", "π·sd1·sd2"),
            Column("hisd", "", "Spread along the x axis, divided by sd1", "Hörtenhuber 2013"),
            Column("sd2_brennan", "ms", "sd2 as derived from sdnn and sd1", brennan),
            Column("sd1_sd2_brennan", "", "Ratio of sd1 to sd2_brennan", brennan),
            Column("csi", "", "Cardiac sympathetic index: sd2 / sd1", toichi),
            Column("cvi", "log10 ms²", "Cardiac vagal index: log10(16·sd1·sd2)", toichi),
            Column("csi_modified", "ms", "4·sd2² / sd1", "Jeppesen et al. 2014"),
        ]

    def _compute(self, X: Floats) -> dict[str, Floats]:
        sd1, sd2, sd_x, sdnn = _spreads(X, int(self.ddof))
        brennan_variance = 2 * sdnn**2 - sd1**2
        sd2_brennan = np.sqrt(np.where(brennan_variance <= TIE * sd1, 0, brennan_variance))
        return {
            "sd1": sd1,
            "sd2": sd2,
            "sd1_sd2": sd1 / sd2,
            "ellipse_area": np.pi * sd1 * sd2,
            "hisd": sd_x / sd1,
            "sd2_brennan": sd2_brennan,
            "sd1_sd2_brennan": sd1 / sd2_brennan,
            "csi": sd2 / sd1,
            "cvi": np.log10(16 * sd1 * sd2),
            "csi_modified": 4 * sd2**2 / sd1,
        }


@kernel
def _spreads(X: Floats, ddof: int) -> tuple[Floats, Floats, Floats, Floats]:
    sd1, sd2, sd_x, sdnn = np.empty((4, len(X)))
    for w in range(len(X)):
        x, y = points(X[w])
        sd1[w], sd2[w] = sd1_sd2(x, y, ddof)
        sd_x[w], sdnn[w] = sd(x, ddof), sd(intervals(X[w]), ddof)
    return sd1, sd2, sd_x, sdnn
