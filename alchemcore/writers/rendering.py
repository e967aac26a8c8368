"""Calling a writer, and making sure that its file is no input."""

import contextlib
import os
from collections.abc import Sequence

from alchemcore import registry
from alchemcore._plugins.contract import writer_traits
from alchemcore._plugins.faults import blame, expect
from alchemcore.config.settings import Config, OutputOptions
from alchemcore.errors import ConfigError, CoreError
from alchemcore.io.finding import find_files
from alchemcore.io.parsing import Request, is_claimed
from alchemcore.progress import under_way
from alchemcore.results.view import Results


def render(results: Results, writer: str) -> str:
    who = f"the writer {writer!r}"
    with blame(who), under_way(f"Writing {writer}"):
        text = registry.writers[writer].write(results)
    expect(text, str, who)
    return text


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
