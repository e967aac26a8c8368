"""Which executor a run uses, and with how many workers."""

import functools
import os
from collections.abc import Iterable, Sequence
from typing import Any

from alchemcore import registry
from alchemcore._plugins.faults import blame
from alchemcore._tasks import Task, Workers
from alchemcore.config.settings import RunOptions, Values
from alchemcore.hookspecs import Executor
from alchemcore.options import build_options


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def workers_for(run: RunOptions, tables: dict[str, Values], automatic: bool) -> Workers | None:
    """Those of the run's executor, by default the first local one. None is to work in turn.

    With `automatic` there is one for each core, unless the user gave their number.
    """
    executor = next((one for one in registry.executors.in_order() if one.local), None)
    if run.executor:
        executor = registry.executors[run.executor]
    # A plugin that was registered by hand does not exist in a process that is not forked. So that
    # a script does the same on every system, it gets no workers unless it names their executor.
    elif not all(plugin.distribution for plugin in registry.active_plugins()):
        return None
    if executor is None:
        return None
    options: object = build_options(executor.Options, tables.get(executor.name, {}))
    number = run.jobs or (cores() if automatic or run.executor else 1)
    map_tasks = functools.partial(_map, executor, options)
    return Workers(map_tasks, number, asked=bool(run.jobs or run.executor), forks=executor.forks)


def is_local(run: RunOptions) -> bool:
    return not run.executor or registry.executors[run.executor].local


def _map(
    executor: Executor[Any], options: object, tasks: Sequence[Task], number: int
) -> Iterable[Any]:
    with blame(f"the executor {executor.name!r}"):
        yield from executor.map(tasks, number, options)
