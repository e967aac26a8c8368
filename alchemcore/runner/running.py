"""A whole run: its jobs, its results, and its output files."""

import contextlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from alchemcore import registry
from alchemcore._loading import blame, expect
from alchemcore.data import Finding
from alchemcore.errors import ConfigError, CoreError
from alchemcore.io.finding import PathLike
from alchemcore.io.reading import Request, is_claimed
from alchemcore.io.writing import write_atomically
from alchemcore.runner.collecting import collect
from alchemcore.runner.config import REPORT_WRITER, build_config, load_config, merged
from alchemcore.runner.execution import Progress, files_of, no_progress, run_jobs
from alchemcore.runner.results import Results
from alchemcore.runner.settings import Config


def run(config: PathLike | Mapping[str, Any], **overrides: Any) -> Results:
    """Do what `alchemcore run` does, and return the results instead of printing them.

    The files that `[output]` names are written. No process is started unless `jobs` is set.

    Args:
        config: The path of a TOML file, or the same content as a dict.
        overrides: Top-level keys or tables, merged into it, such as `output={"units": "kcal"}`.

    Raises:
        CoreError: The config is invalid, or the only leg gave no result. With several legs, those
            that failed are in `Results.failures`.
    """
    if isinstance(config, Mapping):
        return execute(build_config(merged(config, overrides), os.getcwd()))
    return execute(load_config(os.fspath(config), overrides))


def execute(
    config: Config,
    *,
    automatic: bool = False,
    progress: Progress = no_progress,
    single: bool = False,
    notes: Iterable[Finding] = (),
) -> Results:
    with registry.isolated(disable=config.settings.disabled):
        _guard_outputs(config)
        outcomes = run_jobs(config, automatic, progress)
        if len(outcomes) == 1 and outcomes[0].error:
            raise outcomes[0].error
        results = replace(collect(config, outcomes, notes), single=single)
        output = config.output
        wanted = ((output.path, output.format), (output.report, REPORT_WRITER))
        for path, text in [(path, render(results, name)) for path, name in wanted if path]:
            write_atomically(path, text)
    return results


def render(results: Results, writer: str) -> str:
    who = f"the writer {writer!r}"
    with blame(who):
        text = registry.writers[writer].write(results)
    expect(text, str, who)
    return text


def _same_file(a: str, b: str) -> bool:
    with contextlib.suppress(OSError):
        return os.path.samefile(a, b)
    return os.path.realpath(a) == os.path.realpath(b)


def _guard_outputs(config: Config) -> None:
    paths = [path for path in (config.output.path, config.output.report) if path]
    if len(paths) == 2 and _same_file(*paths):
        raise ConfigError(f"{paths[0]}: is both the output and the report")
    for path in paths:
        if os.path.isdir(path):
            raise ConfigError(f"{path}: is a folder; the output needs a file name")
    for path in filter(os.path.isfile, paths):
        inputs = list(config.documents)
        for job in config.jobs:
            with contextlib.suppress(CoreError):
                # An earlier output in an input folder is no input, as no parser claims it.
                same = [file for file in files_of(job) if _same_file(file.path, path)]
                inputs += [f.path for f in same if f.named or is_claimed(f, Request.build())]
        if any(_same_file(path, other) for other in inputs):
            raise ConfigError(f"{path}: is an input, and inputs are never written to")
