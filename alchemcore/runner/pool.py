"""Worker processes, local or on a dask cluster."""

import contextlib
import gc
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeVar

from alchemcore.errors import ConfigError, InputError
from alchemcore.progress import show_nothing

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

In = TypeVar("In")
Out = TypeVar("Out")
_CONNECT_SECONDS = 20


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def forks() -> bool:
    """Whether a worker starts as a copy of this process."""
    import multiprocessing

    return multiprocessing.get_start_method() == "fork"


def start_worker() -> None:
    import multiprocessing
    import threading

    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent takes Ctrl-C, and stops the workers
    show_nothing()
    gc.freeze()  # a collection would walk, and so copy, all that a forked worker inherits
    threading.Thread(target=end_with_parent, daemon=True).start()
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        import numpy  # noqa: F401  (its BLAS must be loaded to be limited)
        import threadpoolctl

        threadpoolctl.threadpool_limits(1)


@contextlib.contextmanager
def local_pool(workers: int) -> Iterator["Executor"]:
    from concurrent.futures import ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, initializer=start_worker)
    try:
        yield pool
    except BaseException:
        processes, answers = list((pool._processes or {}).values()), pool._result_queue
        pool.shutdown(wait=False, cancel_futures=True)
        for process in processes:
            process.kill()
        # The pool would wait for ever for the rest of a result that was being sent.
        if answers is not None:
            answers._writer.close()  # type: ignore[attr-defined]
        raise
    pool.shutdown()


@contextlib.contextmanager
def cluster(address: str) -> Iterator["Executor"]:
    try:
        from distributed import Client
    except ImportError:
        raise ConfigError(
            "scheduler: needs the `cluster` extra; in alchemcore's folder, run "
            "pip install '.[cluster]'"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no dask scheduler answers there: {error}") from error
    with client:
        yield client.get_executor(pure=False)


def completed(
    executor: "Executor", task: Callable[[In], Out], items: Sequence[In], in_flight: int
) -> Iterator[tuple[int, "Future[Out]"]]:
    """The future of each item as it finishes, with no more than `in_flight` submitted at once."""
    from concurrent.futures import FIRST_COMPLETED, wait

    pending: dict[Future[Out], int] = {}
    submitted = 0
    while pending or submitted < len(items):
        while submitted < len(items) and len(pending) < in_flight:
            pending[executor.submit(task, items[submitted])] = submitted
            submitted += 1
        for future in wait(pending, return_when=FIRST_COMPLETED).done:
            yield pending.pop(future), future
