import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from poincare_hrv import Recording


def test_default_time_is_the_running_sum_and_a_gap_takes_none():
    recording = Recording([800, np.nan, 700])
    assert_allclose(recording.time, [0.8, 0.8, 1.5])
    assert recording.duration == pytest.approx(1.5)


def test_duration_counts_from_the_first_beat():
    recording = Recording([1000, np.nan, 500], time=[11, 70, 70.5], name="walk")
    assert repr(recording) == "Recording('walk', 2 intervals, 1 gap, 1.0 min)"


def test_is_frozen_and_does_not_share_memory_with_its_input():
    rr = np.array([800.0, 810.0])
    recording = Recording(rr)
    rr[0] = 1
    assert recording.rr[0] == 800
    with pytest.raises(dataclasses.FrozenInstanceError):
        recording.name = "other"
    with pytest.raises(ValueError, match="read-only"):
        recording.rr[0] = 1


def test_survives_replace_and_pickle():
    recording = dataclasses.replace(Recording([800, 810], [0, 1], meta={"fs": 128}), name="new")
    copy = pickle.loads(pickle.dumps(recording))
    assert (copy.name, copy.meta) == ("new", {"fs": 128})
    assert_array_equal(copy.flags, [0, 1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rr": [[800, 810]]}, "one series"),
        ({"rr": [800, 0]}, r"rr\[1\] is 0.0.*NaN"),
        ({"rr": [800, np.inf]}, r"rr\[1\] is inf"),
        ({"rr": [800, 810], "flags": [0]}, "one value per interval"),
        ({"rr": [800, 810], "flags": [0, 7]}, r"4 \(artefact\); got 7"),
        ({"rr": [800, 810], "time": [2, 1]}, "backwards"),
    ],
)
def test_bad_input_is_explained(arguments, message):
    with pytest.raises(ValueError, match=message):
        Recording(**arguments)


def test_an_excerpt_keeps_its_flags_its_clock_and_its_rhythms():
    meta = {"rhythms": [(0, 1, "N"), (1, 3, "AFIB"), (3, 5, "N")]}
    part = Recording([1000] * 5, flags=[0, 0, 1, 0, 0], meta=meta).excerpt(2, 4)
    assert (part.time.tolist(), part.flags.tolist()) == ([3, 4], [1, 0])
    assert part.meta["rhythms"] == [(0, 1, "AFIB"), (1, 2, "N")]


def test_a_slice_keeps_its_clock_flags_and_episodes():
    whole = Recording([800, 820, 780, 790], [0, 1, 1, 0], meta={"episodes": [(0, 2, "af")]})
    part = whole[1:-1]
    assert part.to_frame().to_dict("list") == {
        "time_s": [1.62, 2.4],
        "rr_ms": [820, 780],
        "flag": [1, 1],
    }
    assert part.meta["episodes"] == [(0, 1, "af")]


@pytest.mark.parametrize("positions", [0, slice(None, None, 2), slice(None, None, -1), [1, 2]])
def test_only_successive_intervals_make_a_slice(positions):
    with pytest.raises(TypeError, match="successive intervals"):
        Recording([800, 820, 780])[positions]


def test_arrays_and_columns_hold_recordings_whole():
    pair = [Recording([800, 820]), Recording([780, 790])]
    assert np.array(pair).tolist() == pd.Series(pair).tolist() == pair
    assert "2 intervals" in repr(pd.Series(pair))


def test_an_excerpt_takes_text_and_timedeltas():
    whole = Recording([1000.0] * 200)
    assert whole.excerpt("1min", pd.Timedelta(seconds=62)).time.tolist() == [61, 62]
    with pytest.raises(ValueError, match="has no unit"):
        whole.excerpt("22:00")
