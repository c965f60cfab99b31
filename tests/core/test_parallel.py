import sys
import threading
import warnings

import joblib
import pytest
from pandas.testing import assert_frame_equal

from poincare_hrv.core.parallel import run_jobs
from tests.cohorts import quick_study


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_backend_that_cannot_stream_results_gives_the_same_study():
    expected = quick_study().predictions
    with joblib.parallel_config(backend="multiprocessing"):
        assert_frame_equal(quick_study(n_jobs=2).predictions, expected)


def test_threads_that_change_the_warning_filters_leave_them_as_they_were():
    """The first leaves before the second, which then puts the first one's filter back for good."""
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def first():
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            first_in.set()
            second_in.wait(10)
        first_out.set()

    def second():
        first_in.wait(10)
        with warnings.catch_warnings():
            second_in.set()
            first_out.wait(10)

    before = list(warnings.filters)
    run_jobs([first, second], 2, "", n_jobs=2, progress=False)
    assert warnings.filters == before


def test_predicting_touches_no_warning_filter_so_a_users_threads_may_do_it(monkeypatch):
    model, callers, catch_warnings = quick_study().model, [], warnings.catch_warnings

    def watched(**options):
        callers.append(sys._getframe(1).f_globals["__name__"])
        return catch_warnings(**options)

    monkeypatch.setattr(warnings, "catch_warnings", watched)
    assert model.predict([[800, 810] * 50, [5000] * 100])["predicted"].count() == 1
    assert callers
    assert [name for name in callers if name.startswith("poincare_hrv")] == []
