"""`alchemcore.analyze`, `alchemcore.find_project` and `alchemcore.run`."""

import os
import warnings
from collections.abc import Iterable, Mapping

from alchemcore._toml import merged
from alchemcore.config.schema import build_config, load_config
from alchemcore.errors import ConfigError, DataWarning
from alchemcore.io.file_cache import keeping_parsed_files
from alchemcore.io.paths import PathLike
from alchemcore.project import Project
from alchemcore.results.view import Results
from alchemcore.runner.discover import discover
from alchemcore.runner.keywords import flag_names, paths_of, table_of
from alchemcore.runner.run import execute


def analyze(
    inputs: PathLike | Iterable[PathLike],
    *,
    reverse: PathLike | Iterable[PathLike] | bool = (),
    **options: object,
) -> Results:
    """Do what `alchemcore analyze` does, and return the results instead of printing them.

    It finds the legs, drops each one's unequilibrated start, and runs every estimator that the
    data allow. No process is started unless `jobs` or `parallel` is set.

    Args:
        inputs: Files, globs or folders.
        reverse: Switches that run backwards and do not say so. True stands for all the inputs.
        options: The command's flags, with underscores: `temperature=300`, `output_units="kcal"`,
            `report="report.html"`. With `strict`, a verdict other than ok is a `DataWarning`.

    Raises:
        CoreError: An option is invalid, or the only leg gave no result. With several legs, those
            that failed are in `Results.failures`.

    Examples:
        >>> results = analyze("fixtures/amber-harmonic", output_units="kcal")
        >>> results.result()["units"], results.verdict
        ('kcal/mol', 'ok')
    """
    with keeping_parsed_files():
        project = find_project(inputs, reverse=reverse, **options)
        config = build_config(project.to_table(os.getcwd()), os.getcwd())
        results = execute(config, flags=flag_names())
    if config.run.strict and results.verdict != "ok":
        warnings.warn(f"the verdict is {results.verdict}", DataWarning, stacklevel=2)
    return results


def find_project(
    inputs: PathLike | Iterable[PathLike],
    *,
    reverse: PathLike | Iterable[PathLike] | bool = (),
    **options: object,
) -> Project:
    """The first half of `analyze`, with the same arguments: find the legs, and run nothing.

    Give the project to `run`, or write it out with `Project.to_toml`.

    Examples:
        >>> list(find_project("fixtures/amber-harmonic").legs)
        ['amber-harmonic']
    """
    table, forward = table_of(options), paths_of(inputs, "inputs")
    if isinstance(reverse, bool):
        forward, backward = ([], forward) if reverse else (forward, [])
    else:
        backward = paths_of(reverse, "reverse")
    if not forward and not backward:
        raise ConfigError("inputs: nothing to analyse; give files, globs or folders")
    return discover(table, forward, backward)


def run(config: PathLike | Mapping[str, object] | Project, **overrides: object) -> Results:
    """Do what `alchemcore run` does, and return the results instead of printing them.

    The files that `[output]` names are written. No process is started unless `jobs` is set.

    Args:
        config: The path of a TOML file, or the same content as a dict or a `Project`.
        overrides: Top-level keys or tables, merged into it, such as `output={"units": "kcal"}`.

    Raises:
        CoreError: The config is invalid, or the only leg gave no result. With several legs, those
            that failed are in `Results.failures`.

    Examples:
        >>> results = run({"inputs": ["fixtures/amber-harmonic"], "estimators": {"mbar": {}}})
        >>> result = results.result()
        >>> abs(result["delta_f"] - 0.3466) < 3 * result["uncertainty"], results.verdict
        (True, 'ok')
    """
    if isinstance(config, Project):
        config = config.to_table(os.getcwd())
    if isinstance(config, Results):
        raise ConfigError("run takes a config, not finished results; see Results.result")
    if not isinstance(config, Mapping | str | os.PathLike):
        raise ConfigError(
            f"run takes a TOML file or a dict, not {type(config).__name__}; call "
            "alchemcore.analyze(paths) for files, or an estimator's fit(data) for data in memory"
        )
    if not isinstance(config, Mapping) and os.path.isdir(config):
        raise ConfigError(f"{os.fspath(config)}: is a folder; call alchemcore.analyze(folder)")
    if isinstance(config, Mapping):
        return execute(build_config(merged(config, overrides), os.getcwd()))
    return execute(load_config(os.fspath(config), overrides))
