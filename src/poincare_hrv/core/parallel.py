"""Running independent jobs on threads or processes, or on whatever backend joblib is set to."""

import multiprocessing
import operator
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import nullcontext
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from tqdm import TMonitor

from .progress import with_progress

Result = TypeVar("Result")


def run_jobs(
    jobs: Iterable[Callable[[], Result]], total: int, what: str, n_jobs: int | None, progress: bool
) -> list[Result]:
    """Return the result of each job, in order, and show the progress."""
    # scikit-learn and pandas change the warning filters for a moment. When two threads do so at
    # once, the change can stay for good, so the filters are put back when all jobs have ended.
    with warnings.catch_warnings() if n_jobs not in (None, 1) else nullcontext():
        # Threads suffice: the kernels and the classifiers release the GIL.
        return list(with_progress(results_of(jobs, n_jobs, "threads"), total, what, progress))


def results_of(
    jobs: Iterable[Callable[[], Result]], n_jobs: int | None, prefer: str
) -> Iterable[Result]:
    """Yield the result of each job, in order. Jobs are made only shortly before they run.

    A job carries its data inside and takes no arguments. joblib would scatter arguments to Dask
    workers, and scattered data dies with its worker, whereas a job is simply run again.
    """
    if prefer == "processes" and effective_n_jobs(n_jobs) > 1 and can_fork():
        return _forked(list(jobs), effective_n_jobs(n_jobs))
    backend, _ = get_active_backend(prefer=prefer)
    # A backend that returns all results at once, such as "multiprocessing", shows no progress.
    return_as = "generator" if backend.supports_return_generator else "list"
    parallel = Parallel(n_jobs=n_jobs, prefer=prefer, return_as=return_as, batch_size=1)
    return parallel(delayed(job)() for job in jobs)


def has_chosen_backend() -> bool:
    """Whether the user has told joblib where to compute, such as on a Dask cluster."""
    kinds = {type(get_active_backend(prefer=each)[0]) for each in ("threads", "processes")}
    return len(kinds) == 1


def can_fork() -> bool:
    """Whether copies of this process may do the work, which spares them two seconds of imports.

    That is safe on Linux, while no other thread can hold a lock. tqdm's holds none that jobs need.
    """
    others = [each for each in threading.enumerate() if not isinstance(each, TMonitor)]
    is_alone = len(others) == 1 and multiprocessing.parent_process() is None
    return sys.platform == "linux" and is_alone and not has_chosen_backend()


def _forked(jobs: list[Callable[[], Result]], n_workers: int) -> Iterator[Result]:
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(min(n_workers, len(jobs)), context, initializer=_end_with_parent)
    try:
        # Python counts the idle threads of numerical libraries too, which are ready for a fork.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            results = pool.map(operator.call, jobs)
        yield from results
    except BrokenProcessPool:
        raise MemoryError("A worker was killed, most likely because memory ran out.") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _end_with_parent() -> None:
    """Let a worker end quietly when the job is interrupted or killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, lambda *_: os._exit(1))
    threading.Thread(target=watch, daemon=True).start()
