import numpy as np
import pytest
from matplotlib.figure import Figure

from poincare_hrv import Recording, from_ecg
from poincare_hrv.plot import ecg_strips
from tests.io.signal_files.waveforms import beat_times, simulated_ecg

pytest.importorskip("sleepecg")

FS = 200
BEATS = np.delete(beat_times(200), 50)


@pytest.fixture(scope="module")
def found():
    signal = simulated_ecg(BEATS, 200, FS)
    signal[100 * FS : 102 * FS] = np.nan
    signal[150 * FS : 158 * FS] = 0
    with pytest.warns(UserWarning, match="2 gaps"):
        return from_ecg(signal, FS), signal


def draw(recording, signal, **options):
    return ecg_strips(recording, signal, ax=Figure().subplots(), **options)


def captions(ax):
    return [text.get_text() for text in ax.texts]


def test_doubtful_strips_come_first(found):
    expected = ["a flat line", "interval of 1", "missing samples", *["nothing doubtful"] * 2]
    shown = captions(draw(*found, n=5))
    assert all(words in caption for words, caption in zip(expected, shown, strict=True))


def test_each_mark_stands_over_a_peak_of_the_trace(found):
    lines = draw(*found).lines
    for marks, trace in zip(lines[::2], lines[1::2], strict=True):
        time, height = trace.get_data()
        assert len(marks.get_xdata()) >= 3
        under_marks = np.interp(marks.get_xdata(), time, height)
        assert np.ptp([*under_marks, np.nanmax(height)]) < 0.1


def test_an_excerpt_shows_only_its_own_time(found):
    recording, signal = found
    shown = captions(draw(recording.excerpt(90, 115), signal))
    assert "missing samples" in shown[0]
    assert all("0:01:29" < caption < "0:01:47" for caption in shown)


def test_strong_hum_is_filtered_out_and_that_is_said():
    signal = simulated_ecg(BEATS[:20], 17, FS) + 4 * np.sin(np.pi / 2 * np.arange(17 * FS))
    assert "(shown filtered)" in captions(draw(from_ecg(signal, FS), signal))[0]


def test_the_signal_must_be_there_and_be_the_same(found):
    recording, signal = found
    with pytest.raises(ValueError, match="signal="):
        draw(recording, None)
    with pytest.raises(ValueError, match="not the signal"):
        draw(recording, signal[FS:])
    with pytest.raises(ValueError, match="must come from an ECG"):
        draw(Recording([800, 810]), signal)
