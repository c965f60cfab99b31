"""Reading leaves the settings of the process alone, so that it can run in threads."""

import gc
import io
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from poincare_hrv import RRFileError
from tests.io.files import RR, read


def npy():
    np.save(stream := io.BytesIO(), RR)
    return stream.getvalue()


def test_a_thread_changes_neither_the_collector_nor_the_warning_filters(monkeypatch):
    content, calls = npy(), []
    with monkeypatch.context() as patch, ThreadPoolExecutor(1) as pool:
        patch.setattr(gc, "disable", lambda: calls.append("collector"))
        patch.setattr(warnings, "catch_warnings", lambda **_: calls.append("filters"))
        assert pool.submit(read, content).result().rr.tolist() == RR.tolist()
    assert calls == []


def test_the_collector_runs_again_after_a_refusal():
    with pytest.raises(RRFileError):
        read("Dear colleague")
    assert gc.isenabled()


@pytest.mark.filterwarnings("error")
def test_an_array_that_python_2_saved_gives_no_warning():
    content = npy().replace(b"(200,), } ", b"(200L,), }")
    assert b"200L" in content
    assert read(content).rr.tolist() == RR.tolist()
