"""Running independent jobs on threads, or on whatever backend joblib is set to."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from typing import TypeVar

from joblib import Parallel, delayed
from joblib.parallel import get_active_backend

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
    backend, _ = get_active_backend(prefer=prefer)
    # A backend that returns all results at once, such as "multiprocessing", shows no progress.
    return_as = "generator" if backend.supports_return_generator else "list"
    parallel = Parallel(n_jobs=n_jobs, prefer=prefer, return_as=return_as, batch_size=1)
    return parallel(delayed(job)() for job in jobs)
