"""Running the jobs of a config: here, in worker processes, or on a cluster."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from alchemcore import registry
from alchemcore._loading import describe_error
from alchemcore.errors import CoreError, LimitError
from alchemcore.io.finding import InputFile, find_files
from alchemcore.io.opening import text_size
from alchemcore.io.reading import Mapper
from alchemcore.runner import pool
from alchemcore.runner.pipeline import Summary, analyse
from alchemcore.runner.settings import Config, Job, Settings

Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]
"""Wraps an iterable of this length, and of this label, to show how far it has come."""

_WORTH_PROCESSES_BYTES = 24 << 20
_WORTH_PROCESSES_JOBS = 8
_CLUSTER_IN_FLIGHT = 2000


def no_progress(items: Iterable[Any], length: int, label: str) -> Iterable[Any]:
    return items


class Outcome(NamedTuple):
    """A job's summary, or why it has none."""

    summary: Summary | None
    error: CoreError | None = None
    reused: bool = False


def files_of(job: Job, store: str | None = None) -> list[InputFile]:
    files = find_files(job.files.inputs, job.base, job.files.reverse)
    if store is None:
        return files
    own = os.path.join(os.path.abspath(store), "")
    return [f for f in files if not (f.path.startswith(own) and f.path.endswith((".json", ".tmp")))]


def run_job(job: Job, settings: Settings, folder: str | None, mapper: Mapper = map) -> Outcome:
    """What a worker is sent. It reads the files itself, and returns only a summary."""
    active = {plugin.name for plugin in registry.active_plugins()}
    try:
        with registry.isolated(disable=active.intersection(settings.disabled)):
            files = files_of(job, folder)
            if folder is None:
                return Outcome(analyse(job, files, settings, mapper))
            from alchemcore.runner import store

            key = store.key_of(job, files, settings)
            if key and (summary := store.load(folder, key)):
                return Outcome(summary, reused=True)
            summary = analyse(job, files, settings, mapper)
            if key and not summary["failed"]:
                store.save(folder, key, job, summary)
            return Outcome(summary)
    except CoreError as error:
        return Outcome(None, error)
    except MemoryError:
        return Outcome(None, LimitError(f"{job.name}: too large for the memory available"))


def _size(job: Job) -> int:
    try:
        return sum(text_size(file.path) for file in files_of(job))
    except CoreError:
        return 0


def run_jobs(config: Config, automatic: bool, progress: Progress) -> list[Outcome]:
    """The outcome of each job. With `automatic`, processes are started unasked where they pay."""
    jobs, asked = config.jobs, config.run.jobs
    workers = asked or (pool.cores() if automatic else 1)
    if not all(plugin.distribution for plugin in registry.active_plugins()):
        workers = 1  # a plugin registered by hand does not exist in another process
    task = functools.partial(run_job, settings=config.settings, folder=config.output.folder)
    if config.run.scheduler:
        with pool.cluster(config.run.scheduler) as executor:
            done = pool.completed(executor, task, jobs, _CLUSTER_IN_FLIGHT)
            found = ((index, _outcome(future)) for index, future in done)
            return _in_order(progress(found, len(jobs), "Legs"))
    if len(jobs) >= workers > 1 and (
        asked
        or len(jobs) >= _WORTH_PROCESSES_JOBS
        or sum(map(_size, jobs)) > _WORTH_PROCESSES_BYTES
    ):
        with contextlib.closing(_in_processes(task, jobs, workers)) as found:
            return _in_order(progress(found, len(jobs), "Legs"))

    def read(function: Callable[[InputFile], Any], files: Sequence[InputFile]) -> Iterable[Any]:
        count = min(workers, len(files))
        parallel = count > 1 and (
            asked or sum(text_size(file.path) for file in files) > _WORTH_PROCESSES_BYTES
        )
        parsed = pool.map_in_processes(function, files, count) if parallel else map(function, files)
        return progress(parsed, len(files), "Reading") if len(jobs) == 1 else parsed

    outcomes = (task(job, mapper=read) for job in jobs)
    return list(progress(outcomes, len(jobs), "Legs") if len(jobs) > 1 else outcomes)


def _in_order(found: Iterable[tuple[int, Outcome]]) -> list[Outcome]:
    return [outcome for _, outcome in sorted(found, key=lambda pair: pair[0])]


def _outcome(future: Any) -> Outcome:
    try:
        outcome: Outcome = future.result()
    except Exception as error:
        return Outcome(None, CoreError(f"its worker failed: {describe_error(error)}"))
    return outcome


def _in_processes(task: Callable[[Job], Outcome], jobs: Sequence[Job], workers: int) -> Any:
    """A worker that dies breaks the pool. The jobs in flight are then tried one at a time."""
    from concurrent.futures import BrokenExecutor

    def attempt(indices: list[int], size: int) -> Iterator[tuple[int, Outcome]]:
        with contextlib.suppress(BrokenExecutor), pool.local_pool(size) as executor:
            for at, future in pool.completed(executor, task, [jobs[i] for i in indices], 2 * size):
                if isinstance(error := future.exception(), BrokenExecutor):
                    raise error
                del left[indices[at]]
                yield indices[at], _outcome(future)

    left = dict.fromkeys(range(len(jobs)))
    while left:
        yield from attempt(list(left), workers)
        for index in list(left)[: 2 * workers]:
            yield from attempt([index], 1)
            if index in left:
                del left[index]
                killed = LimitError("its worker process was killed, perhaps for lack of memory")
                yield index, Outcome(None, killed)
