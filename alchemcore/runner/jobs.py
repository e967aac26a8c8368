"""What a worker is sent: one job, taken from the store if that has it."""

import os
import time
from collections.abc import Sequence

from alchemcore import registry
from alchemcore._tasks import Workers, using_workers
from alchemcore._version import __version__
from alchemcore.config.settings import Job, Settings
from alchemcore.errors import CoreError, LimitError, OutputError
from alchemcore.io.files import opened
from alchemcore.io.parsing import companions_of, is_claimed
from alchemcore.io.paths import InputFile, find_files
from alchemcore.numerics.leg_cache import one_leg
from alchemcore.numerics.threads import using_threads
from alchemcore.results import store
from alchemcore.results.run import JobResult, Outcome
from alchemcore.runner.pipeline import analyse, request_for

_MOST_THREADS = 4  # the solver waits for memory, so more gain nothing


def run_job(job: Job, settings: Settings, folder: str | None, workers: Workers | None) -> Outcome:
    """It reads the files itself, and returns only the result. `workers` are its own to use."""
    threads = min(workers.number, _MOST_THREADS) if workers else 1
    active = {plugin.name for plugin in registry.active_plugins()}
    try:
        with registry.isolated(disable=active.intersection(settings.disabled)):
            files = files_of(job, folder)
            key = _store_key(job, files, settings) if folder else None
            if folder and key and (stored := store.find(folder, key)):
                return outcome_of(job, stored)._replace(reused=True)
            with one_leg(), using_threads(threads), using_workers(workers):
                result = analyse(job, files, settings)
            outcome = outcome_of(job, result)
            try:
                if folder and key and not result.failed:
                    store.save(folder, key, outcome, time.time(), job.all_repeats)
            except OutputError as error:
                return outcome._replace(unstored=str(error))
            return outcome
    except CoreError as error:
        return outcome_of(job, error)
    except MemoryError:
        return outcome_of(job, LimitError(f"{job.name}: too large for the memory available"))


def outcome_of(job: Job, result: JobResult | CoreError) -> Outcome:
    inputs = job.files.inputs + job.files.reverse
    if isinstance(result, CoreError):
        return Outcome(job.leg, job.repeat, inputs, None, result)
    return Outcome(job.leg, job.repeat, inputs, result)


def files_of(job: Job, folder: str | None = None) -> list[InputFile]:
    """Without the entries of the store `folder`, which may lie among them."""
    files = find_files(job.files.inputs, job.base, job.files.reverse)
    if folder is None:
        return files
    own = os.path.join(os.path.abspath(folder), "")
    return [f for f in files if not (f.path.startswith(own) and f.path.endswith((".json", ".tmp")))]


def _store_key(job: Job, files: Sequence[InputFile], settings: Settings) -> str | None:
    """None if a plugin was registered by hand: it has no version, so it may have changed."""
    import hashlib

    plugins = [plugin for plugin in registry.active_plugins() if not plugin.failure]
    if not all(plugin.distribution for plugin in plugins):
        return None
    request, contents = request_for(job, settings), []
    for file in files:
        if file.named or is_claimed(file, request):  # not the trajectories that lie beside them
            with opened(file.path, file.name) as stream:
                digest = hashlib.file_digest(stream, "sha256").hexdigest()
            beside = companions_of(file, request).items()
            companions = {name: hashlib.sha256(text).hexdigest() for name, text in beside}
            contents.append((file.name, file.named, file.reverse, digest, companions))
    versions = [__version__, *((plugin.name, plugin.distribution) for plugin in plugins)]
    how = (job.files.parser, job.files.temperature, job.estimators, settings)
    how_much = (job.files.select, job.files.chosen_range())
    return store.digest([store.FORMAT_VERSION, contents, how, how_much, versions])
