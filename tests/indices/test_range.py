from collections import Counter
from itertools import count

import numpy as np
import pytest

from poincare_hrv import RangeIndices
from tests.series import assert_all_columns, cells, each_kind, fullest, spans


@each_kind
@pytest.mark.parametrize("bin_width", [7.8125, 25])
def test_equals_the_literal_formulas(rr, bin_width):
    x, y = spans(rr, 2).T
    counts = Counter(zip(cells(x, bin_width), cells(y - x, bin_width), strict=True))
    column, row = fullest(counts)
    falls = []
    for way in (-1, 1):
        steps = next(k for k in count(1) if counts[column, row + way * k] <= 2)
        falls.append((counts[column, row] - counts[column, row + way * steps]) / steps)
    p1, p2, p3 = np.mean(falls), np.ptp(x), np.ptp(y - x)
    expected = {"range_p1": p1, "range_p2": p2, "range_p3": p3}
    expected["range_index"] = (100 - 2 * p1) * p2 * p3
    assert_all_columns(RangeIndices(bin_width=bin_width), rr, expected)


def test_by_hand():
    # Above the peak of 5 lies a cell of 3, then one of 0; below it, one of 0. So 2.5 and 5.
    rr = [800] * 6 + [np.nan, 800, 810] * 3 + [np.nan, 900, 880]
    expected = {"range_p1": 3.75, "range_p2": 100, "range_p3": 30, "range_index": 92.5 * 3000}
    assert_all_columns(RangeIndices(bin_width=10), rr, expected)
