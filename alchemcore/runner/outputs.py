"""The report and the output file: making sure that they are no inputs, and writing them."""

import contextlib
import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

from alchemcore import registry
from alchemcore._plugins.contract import writer_traits
from alchemcore._plugins.faults import blame, expect
from alchemcore._tasks import Workers, using_workers
from alchemcore._toml import Table
from alchemcore.config.keys import table_at
from alchemcore.config.schema import REPORT_WRITER
from alchemcore.config.settings import Config, OutputOptions
from alchemcore.data import Finding
from alchemcore.errors import ConfigError, CoreError, OutputError, PluginError
from alchemcore.io.parsing import is_claimed
from alchemcore.io.paths import find_files
from alchemcore.io.request import Request
from alchemcore.io.writing import check_writable, write_atomically
from alchemcore.progress import under_way
from alchemcore.results import Failure, RunResult, RunWarning
from alchemcore.results.view import Results, view_of
from alchemcore.text import printable

_NAMES = {"folder": "store", "report": "report", "path": "output"}


def render(results: Results, writer: str) -> str:
    who = f"the writer {writer!r}"
    with blame(who), under_way(f"Writing {writer}"):
        text = registry.writers[writer].write(results)
    expect(text, str, who)
    return text


def drop_unwritable(output: OutputOptions) -> tuple[OutputOptions, dict[str, str]]:
    """`output` without the paths that cannot be written, and by key why. It is said at once."""
    lost = {}
    for key in ("folder", "report", "path"):
        try:
            if path := getattr(output, key):
                check_writable(path, is_folder=key == "folder")
        except OutputError as error:
            lost[key] = said_at_once(error)
    return _without(output, lost), lost


def said_at_once(error: object) -> str:
    """So that the user of a long run can stop it. A logger that nobody set up prints to stderr."""
    import logging

    logging.getLogger("alchemcore").warning("%s; the run goes on without it", printable(str(error)))
    return str(error)


def _without(output: OutputOptions, keys: Iterable[str]) -> OutputOptions:
    unset: dict[str, Any] = dict.fromkeys(keys)
    return replace(output, **unset, figures=() if "report" in unset else output.figures)


def write_outputs(
    run: RunResult,
    output: OutputOptions,
    single: bool,
    workers: Workers | None,
    lost: dict[str, str],
    table: Table,
) -> Results:
    """Write the files that `output` names. One that fails goes in `lost`, and costs no other."""
    given = {"given": list(table_at(table.get("output", {}), "output"))}  # of the config `table`

    def view() -> Results:
        failures = [Failure(combination=_NAMES[key], message=why) for key, why in lost.items()]
        notes = [Finding("not-written", why, "info") for why in lost.values()]
        warnings = (*run.warnings, *(RunWarning(finding=note, aside=True) for note in notes))
        whole = replace(run, failures=(*run.failures, *failures), warnings=warnings)
        return view_of(whole, output.units, single, {**asdict(_without(output, lost)), **given})

    results = view()
    for key, writer in (("report", REPORT_WRITER), ("path", output.format)):
        try:
            if path := getattr(output, key):
                with using_workers(workers):
                    write_atomically(path, render(results, writer))
        except (OutputError, PluginError) as error:
            if key == "path" and isinstance(error, PluginError):  # it would fail on stdout too
                raise
            lost[key] = said_at_once(error)
            results = view()
    return results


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
