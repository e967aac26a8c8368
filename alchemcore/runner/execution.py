"""Running the jobs of a config: one after the other, or side by side on an executor."""

import contextlib
import functools
from collections import defaultdict
from collections.abc import Sequence

from alchemcore._tasks import Raised, Task, Workers
from alchemcore.config.settings import Config, Job
from alchemcore.errors import ConfigError, CoreError
from alchemcore.io.files import text_size
from alchemcore.io.parsing import is_claimed
from alchemcore.io.paths import InputFile
from alchemcore.io.reading import is_much_to_read
from alchemcore.io.request import Request
from alchemcore.progress import in_steps
from alchemcore.results.run import Outcome
from alchemcore.runner.jobs import files_of, outcome_of, run_job
from alchemcore.runner.workers import is_local

_WORTH_WORKERS_JOBS = 8
_MEMORY_PER_BYTE = 3  # a file's text, its numbers, and the solver's copy of those
_MAY_BE_A_TRAJECTORY_BYTES = 100 << 20


def run_jobs(config: Config, workers: Workers | None) -> list[Outcome]:
    """The outcome of each job, in order."""
    jobs = _with_all_repeats(config.jobs)
    if workers and not is_local(config.run):
        return _side_by_side(jobs, config, workers, within_a_job=None)
    if workers and min(workers.number, len(jobs)) > 1 and (workers.asked or _worth_workers(jobs)):
        # Workers beyond the number of jobs are shared among those, for their files and threads.
        share = workers._replace(number=max(workers.number // len(jobs), 1))
        return _side_by_side(jobs, config, workers, share)
    outcomes = (run_job(job, config.settings, config.output.folder, workers) for job in jobs)
    return list(in_steps(outcomes, "Legs", len(jobs)) if len(jobs) > 1 else outcomes)


def _side_by_side(
    jobs: Sequence[Job], config: Config, workers: Workers, within_a_job: Workers | None
) -> list[Outcome]:
    """A job that is lost with its worker is a failure, and costs no other."""
    tasks = []
    for number, job in enumerate(jobs):
        work = functools.partial(run_job, job, config.settings, config.output.folder, within_a_job)
        tasks.append(Task(number, work, functools.partial(_memory_for, job)))
    done: dict[int, Outcome] = {}
    why_lost = CoreError("the executor gave no result for it")
    try:
        for number, result in in_steps(workers.map(tasks, workers.number), "Legs", len(jobs)):
            if isinstance(result, Raised):
                result = outcome_of(jobs[number], CoreError(f"its worker failed: {result.cause}"))
            done[number] = result
    except CoreError as error:
        if not done or isinstance(error, ConfigError):  # one cause, and not one for each job
            raise
        why_lost = error
    return [done.get(number) or outcome_of(job, why_lost) for number, job in enumerate(jobs)]


def _files_if_any(job: Job) -> list[InputFile]:
    with contextlib.suppress(CoreError):  # the job itself will say why
        return files_of(job)
    return []


def _worth_workers(jobs: Sequence[Job]) -> bool:
    """Legs of finished estimates are not: their files have been read, or are shared by all."""
    sampled = [job for job in jobs if not job.files.select]
    files = (file for job in sampled for file in _files_if_any(job))
    return len(sampled) >= _WORTH_WORKERS_JOBS or is_much_to_read(files)


def _memory_for(job: Job) -> float:
    total = 0
    for file in _files_if_any(job):
        size = text_size(file.path)
        with contextlib.suppress(CoreError):
            if size < _MAY_BE_A_TRAJECTORY_BYTES or is_claimed(file, Request.build()):
                total += size
    return _MEMORY_PER_BYTE * total


def _with_all_repeats(jobs: Sequence[Job]) -> list[Job]:
    repeats = defaultdict(list)
    for job in jobs:
        if job.repeat is not None:
            repeats[job.leg].append(job.repeat)
    return [job._replace(all_repeats=tuple(repeats[job.leg])) for job in jobs]
