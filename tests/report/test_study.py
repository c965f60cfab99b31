import numpy as np
import pytest

from poincare_hrv import Recording, extract_features
from poincare_hrv.extraction.extractor import Extraction
from poincare_hrv.report.study import typical_windows


@pytest.mark.parametrize("families", [["time", "ellipse"], ["time"]])
def test_a_typical_window_has_the_spread_of_the_median_subject(families):
    rng = np.random.default_rng(0)
    people = [("old", 10, 1), ("old", 20, 1), ("old", 60, 9), ("young", 40, 1)]
    recordings = [
        Recording(rng.normal(900, sd, 500 * n), meta={"label": label, "subject": sd})
        for label, sd, n in people
    ]
    windows = extract_features(recordings, beats=500, families=families)
    rows = typical_windows(recordings, windows, Extraction.from_keys(500, families=families))
    assert rows["recording_number"].tolist() == [1, 3]
    assert rows["median_sd1"].tolist() == pytest.approx([20, 40], rel=0.1)
