"""The report and the output file: making sure that they are no inputs, and writing them."""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import asdict, replace

from alchemcore import registry
from alchemcore._plugins.contract import writer_traits
from alchemcore._plugins.faults import blame, expect
from alchemcore._tasks import Workers, using_workers
from alchemcore.config.schema import REPORT_WRITER
from alchemcore.config.settings import Config, OutputOptions
from alchemcore.data import Finding
from alchemcore.errors import ConfigError, CoreError, PluginError
from alchemcore.io.parsing import is_claimed
from alchemcore.io.paths import find_files
from alchemcore.io.request import Request
from alchemcore.io.writing import write_atomically
from alchemcore.progress import under_way
from alchemcore.results import Failure, RunResult, RunWarning
from alchemcore.results.view import Results, view_of


def render(results: Results, writer: str) -> str:
    who = f"the writer {writer!r}"
    with blame(who), under_way(f"Writing {writer}"):
        text = registry.writers[writer].write(results)
    expect(text, str, who)
    return text


def write_outputs(
    run: RunResult, output: OutputOptions, single: bool, workers: Workers | None
) -> Results:
    """Write the files that `output` names. Returns `run` as the writers were given it."""
    results = view_of(run, output.units, single, asdict(output))
    with using_workers(workers):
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


def _same_file(a: str, b: str) -> bool:
    with contextlib.suppress(OSError):
        return os.path.samefile(a, b)
    return os.path.realpath(a) == os.path.realpath(b)


def guard_paths(output: OutputOptions, inputs: Sequence[str]) -> None:
    """Refuse an output path that is a folder, the other output, or one of `inputs`."""
    paths = [path for path in (output.path, output.report) if path]
    if len(paths) == 2 and _same_file(*paths):
        raise ConfigError(f"{paths[0]}: is both the output and the report")
    for path in paths:
        if os.path.isdir(path):
            raise ConfigError(f"{path}: is a folder; the output needs a file name")
        if os.path.isfile(path) and any(_same_file(path, other) for other in inputs):
            raise ConfigError(f"{path}: is an input, and inputs are never written to")


def guard_outputs(config: Config) -> None:
    """`guard_paths`, for the files that a run reads; and refuse a format that cannot hold it."""
    name = config.output.format
    if (
        writer_traits(registry.writers[name]).needs_network
        and "network" not in config.campaign.combiners
    ):
        raise ConfigError(f"the format {name} holds a network, and this run has none")
    paths = [path for path in (config.output.path, config.output.report) if path]
    inputs = list(config.documents)
    for path in filter(os.path.isfile, paths):
        for job in config.jobs:
            with contextlib.suppress(CoreError):
                files = find_files(job.files.inputs, job.base, job.files.reverse)
                same = [file for file in files if _same_file(file.path, path)]
                # An earlier output in an input folder is no input, as no parser claims it.
                inputs += [f.path for f in same if f.named or is_claimed(f, Request.build())]
    guard_paths(config.output, inputs)
