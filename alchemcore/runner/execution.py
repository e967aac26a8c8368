"""Running the jobs of a config: here, in worker processes, or on a cluster."""

import contextlib
import functools
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from alchemcore import registry
from alchemcore._plugins.faults import describe_error
from alchemcore.config.settings import Config, Job
from alchemcore.errors import CoreError, LimitError
from alchemcore.io.finding import InputFile
from alchemcore.io.opening import text_size
from alchemcore.io.parsing import Parsed
from alchemcore.io.reuse import AlreadyParsed
from alchemcore.progress import expect_long, in_steps
from alchemcore.results.run import Outcome
from alchemcore.runner import pool
from alchemcore.runner.forking import call_in_copy
from alchemcore.runner.jobs import files_of, outcome_of, run_job

if TYPE_CHECKING:
    from concurrent.futures import Future

_WORTH_PROCESSES_BYTES = 24 << 20
_WORTH_PROCESSES_JOBS = 8
_MOST_THREADS = 4
_CLUSTER_IN_FLIGHT = 2000


def allowed_workers(config: Config, automatic: bool) -> int:
    """With `automatic`, one for each core unless the user gave their number."""
    return config.run.jobs or (pool.cores() if automatic else 1)


def run_jobs(
    config: Config,
    automatic: bool,
    parsed_before: AlreadyParsed,
    meanwhile: Callable[[], None] | None = None,
) -> list[Outcome]:
    """The outcome of each job. With `automatic`, processes are started unasked where they pay.

    `meanwhile` is called only if the jobs leave a core idle.
    """
    jobs, asked = _with_all_repeats(config.jobs), config.run.jobs
    workers = allowed_workers(config, automatic)
    if not all(plugin.distribution for plugin in registry.active_plugins()):
        workers = 1  # a plugin registered by hand does not exist in another process
    task = functools.partial(run_job, settings=config.settings, folder=config.output.folder)
    in_workers = len(jobs) >= workers > 1 and (asked or _worth_processes(jobs))
    if config.run.scheduler or in_workers:
        parsed_before.clear()
    if config.run.scheduler:
        with pool.cluster(config.run.scheduler) as executor:
            futures = pool.completed(executor, task, jobs, _CLUSTER_IN_FLIGHT)
            outcomes = ((index, _outcome(jobs[index], future)) for index, future in futures)
            return _in_order(in_steps(outcomes, "Legs", len(jobs)))
    if in_workers:
        with contextlib.closing(_in_processes(task, jobs, workers)) as outcomes:
            return _in_order(in_steps(outcomes, "Legs", len(jobs)))

    read = functools.partial(_read, known=parsed_before, workers=workers, asked=bool(asked))

    def in_turn() -> list[Outcome]:
        outcomes = (task(job, mapper=read, threads=min(workers, _MOST_THREADS)) for job in jobs)
        return list(in_steps(outcomes, "Legs", len(jobs)) if len(jobs) > 1 else outcomes)

    if meanwhile and workers > 1 and not asked and not _worth_processes(jobs):
        outcomes_of_copy = call_in_copy(in_turn, meanwhile)
        # The error of a lone job is raised, and has lost its traceback on the way here.
        if len(jobs) > 1 or not outcomes_of_copy[0].error:
            return outcomes_of_copy
    return in_turn()


def _read(
    parse: Callable[[InputFile], Parsed],
    files: Sequence[InputFile],
    known: AlreadyParsed,
    workers: int,
    asked: bool,
) -> list[Parsed]:
    """Parse the files of one leg, in several processes if that was `asked` for or pays."""
    by_file = {file: parsed for file in files if (parsed := known.take(file))}
    rest = [file for file in files if file not in by_file]
    sizes, processes = [text_size(file.path) for file in rest], min(workers, len(rest))
    is_much = sum(sizes) > _WORTH_PROCESSES_BYTES
    if is_much:
        expect_long()
    results: Iterable[Parsed] = map(parse, rest)
    if processes > 1 and (asked or is_much):
        from alchemcore.runner.handover import map_in_processes

        results = map_in_processes(parse, rest, sizes, processes)
    by_file.update(zip(rest, in_steps(results, "Reading", len(rest)), strict=True))
    return [by_file[file] for file in files]


def _size(files: Iterable[InputFile]) -> int:
    return sum(text_size(file.path) for file in files)


def _worth_processes(jobs: Sequence[Job]) -> bool:
    if len(jobs) >= _WORTH_PROCESSES_JOBS:
        return True
    size = 0
    for job in jobs:
        with contextlib.suppress(CoreError):
            size += _size(files_of(job))
    return size > _WORTH_PROCESSES_BYTES


def _in_order(outcomes: Iterable[tuple[int, Outcome]]) -> list[Outcome]:
    by_index = dict(outcomes)
    return [by_index[index] for index in sorted(by_index)]


def _outcome(job: Job, future: "Future[Outcome]") -> Outcome:
    try:
        return future.result()
    except Exception as error:
        return outcome_of(job, CoreError(f"its worker failed: {describe_error(error)}"))


def _in_processes(
    task: Callable[[Job], Outcome], jobs: Sequence[Job], workers: int
) -> Generator[tuple[int, Outcome], None, None]:
    """A worker that dies breaks the pool. The jobs in flight are then tried one at a time."""
    from concurrent.futures import BrokenExecutor

    def attempt(indices: list[int], size: int) -> Iterator[tuple[int, Outcome]]:
        with contextlib.suppress(BrokenExecutor), pool.local_pool(size) as executor:
            for at, future in pool.completed(executor, task, [jobs[i] for i in indices], 2 * size):
                if isinstance(error := future.exception(), BrokenExecutor):
                    raise error
                del left[indices[at]]
                yield indices[at], _outcome(jobs[indices[at]], future)

    left = dict.fromkeys(range(len(jobs)))
    while left:
        yield from attempt(list(left), workers)
        for index in list(left)[: 2 * workers]:
            yield from attempt([index], 1)
            if index in left:
                del left[index]
                killed = LimitError("its worker process was killed, perhaps for lack of memory")
                yield index, outcome_of(jobs[index], killed)


def _with_all_repeats(jobs: Sequence[Job]) -> list[Job]:
    repeats = defaultdict(list)
    for job in jobs:
        if job.repeat is not None:
            repeats[job.leg].append(job.repeat)
    return [job._replace(all_repeats=tuple(repeats[job.leg])) for job in jobs]
