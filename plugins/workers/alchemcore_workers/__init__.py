"""Running tasks side by side: in processes on this machine, or on a dask cluster."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from alchemcore import ConfigError, Executor, hookimpl, option
from alchemcore.hookspecs import Task

ALCHEMCORE_API = 1


@dataclass(frozen=True)
class ProcessOptions:
    memory_gb: float | None = option(
        None, "The memory that the legs in flight may take; by default what is available.", above=0
    )


class Processes(Executor[ProcessOptions]):
    """Worker processes on this machine."""

    name = "processes"
    Options = ProcessOptions
    local = True

    def forks(self) -> bool:
        from alchemcore_workers._worker import start_method

        return start_method() == "fork"

    def map(self, tasks: Sequence[Task], workers: int, options: ProcessOptions) -> Iterator[object]:
        from alchemcore_workers._memory import available_memory
        from alchemcore_workers._pool import map_in_processes

        memory = options.memory_gb * 1e9 if options.memory_gb else available_memory()
        return map_in_processes(tasks, workers, memory)


@dataclass(frozen=True)
class DaskOptions:
    scheduler: str | None = option(None, "The address of the scheduler.")


class Dask(Executor[DaskOptions]):
    """The workers of a dask scheduler."""

    name = "dask"
    Options = DaskOptions

    def map(self, tasks: Sequence[Task], workers: int, options: DaskOptions) -> Iterator[object]:
        from alchemcore_workers._dask import map_on_cluster

        if not options.scheduler:
            raise ConfigError("scheduler: the executor 'dask' needs the address of a scheduler")
        return map_on_cluster(tasks, options.scheduler)


@hookimpl
def alchemcore_executors() -> list[Executor[Any]]:
    return [Processes(), Dask()]
