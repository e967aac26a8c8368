"""Tasks on the workers of a dask scheduler."""

import logging
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from alchemcore import ConfigError, CoreError, InputError
from alchemcore.hookspecs import Task

_SECONDS_TO_CONNECT = 20
_SECONDS_BETWEEN_LOOKS = 2
_MOST_IN_FLIGHT = 2000  # enough to fill a large cluster; each wait goes through them all

# Not a warning, which the command line holds back until the run ends, and not the progress line,
# which a batch job does not show. A logger that nobody has set up prints to stderr at once.
_log = logging.getLogger("alchemcore.workers")


def map_on_cluster(tasks: Sequence[Task], address: str) -> Iterator[object]:
    """The result of each task as it finishes. Dask itself runs a lost worker's tasks again.

    Raises:
        CoreError: Dask has given up on some task. All others have been given by then.
    """
    waiting = deque(tasks)
    in_flight: set[Future[object]] = set()
    faults = []
    has_said = False
    with _connect(address) as client:
        executor = client.get_executor(pure=False)
        while waiting or in_flight:
            while waiting and len(in_flight) < _MOST_IN_FLIGHT:
                # Given as an argument, a task would be taken apart in search of dask's own objects.
                in_flight.add(executor.submit(waiting.popleft().__call__))
            finished, in_flight = wait(in_flight, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED)
            has_no_workers = not finished and not _workers_of(client, address)
            if has_no_workers and not has_said:
                _log.warning("The dask scheduler at %s has no workers; waiting for one.", address)
            has_said = has_no_workers
            for future in finished:
                try:
                    result = future.result()
                except Exception as error:
                    faults.append(f"its worker failed: {type(error).__name__}: {error}")
                else:
                    yield result
    if faults:
        raise CoreError(faults[0])


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ConfigError(
            "scheduler: needs the `cluster` extra; in alchemcore's folder, run "
            "pip install '.[cluster]'"
        ) from None
    try:
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no dask scheduler answers there: {error}") from error


def _workers_of(client: Any, address: str) -> int:
    try:
        return len(client.nthreads())
    except (OSError, AttributeError) as error:  # a client that is reconnecting has no `scheduler`
        raise InputError(f"{address}: the dask scheduler no longer answers") from error
