"""The last steps of a run, and of `show`: the report and the output file."""

import contextlib
from collections.abc import Callable
from dataclasses import asdict, replace

from alchemcore import registry
from alchemcore._plugins.contract import writer_traits
from alchemcore.config.building import REPORT_WRITER
from alchemcore.config.settings import OutputOptions
from alchemcore.data import Finding
from alchemcore.errors import PluginError
from alchemcore.io.writing import write_atomically
from alchemcore.results import Failure, RunResult, RunWarning
from alchemcore.results.view import Results, view_of
from alchemcore.runner.forking import tasks_in_copies
from alchemcore.writers.rendering import render


def warm_up_of(output: OutputOptions) -> Callable[[], None] | None:
    """What the writers of `output` can do before there are results; None if nothing."""
    names = [output.format, REPORT_WRITER] if output.report else [output.format]
    steps = [step for name in names if (step := writer_traits(registry.writers[name]).warm_up)]

    def warm_up() -> None:
        for step in steps:
            with contextlib.suppress(Exception, SystemExit):  # writing will show the fault
                step()

    return warm_up if steps else None


def write_outputs(run: RunResult, output: OutputOptions, single: bool, workers: int) -> Results:
    """Write the files that `output` names. Returns `run` as the writers were given it."""
    results = view_of(run, output.units, single, asdict(output))
    with tasks_in_copies(workers):
        if output.report:
            try:
                write_atomically(output.report, render(results, REPORT_WRITER))
            except PluginError as error:
                results = view_of(_without_report(run, error), output.units, single, asdict(output))
        if output.path:
            write_atomically(output.path, render(results, output.format))
    return results


def _without_report(run: RunResult, error: PluginError) -> RunResult:
    """A fault in the report's writer costs the report, and not the result."""
    note = Finding("plugin-failed", f"no report was written: {error}", "info")
    return replace(
        run,
        failures=(*run.failures, Failure(combination="report", message=str(error))),
        warnings=(*run.warnings, RunWarning(finding=note)),
    )
