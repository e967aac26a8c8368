"""The steps of a whole run: its jobs, the campaign, and the output files."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace

from alchemcore import registry
from alchemcore.campaign.collecting import Campaign, collect
from alchemcore.config.building import build_config, load_config
from alchemcore.config.keys import merged
from alchemcore.config.settings import Config
from alchemcore.config.unused import Usage, unused_notes
from alchemcore.data import Finding
from alchemcore.data.reported import REPORTED
from alchemcore.errors import ConfigError, DataWarning
from alchemcore.io.finding import PathLike
from alchemcore.io.legs import Grouping
from alchemcore.io.reuse import AlreadyParsed
from alchemcore.results.run import Outcome
from alchemcore.results.view import Results
from alchemcore.runner.execution import run_jobs
from alchemcore.runner.keywords import flag_names, paths_of, table_of
from alchemcore.runner.outputs import warm_up_of, write_outputs
from alchemcore.runner.planning import plan
from alchemcore.runner.pool import cores
from alchemcore.writers.rendering import guard_outputs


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
    table, forward = table_of(options), paths_of(inputs, "inputs")
    if isinstance(reverse, bool):
        forward, backward = ([], forward) if reverse else (forward, [])
    else:
        backward = paths_of(reverse, "reverse")
    if not forward and not backward:
        raise ConfigError("inputs: nothing to analyse; give files, globs or folders")
    planned = plan(table, forward, backward, os.getcwd())
    config = planned.config()
    results = execute(config, grouping=planned.grouping, flags=flag_names())
    if config.run.strict and results.verdict != "ok":
        warnings.warn(f"the verdict is {results.verdict}", DataWarning, stacklevel=2)
    return results


def run(config: PathLike | Mapping[str, object], **overrides: object) -> Results:
    """Do what `alchemcore run` does, and return the results instead of printing them.

    The files that `[output]` names are written. No process is started unless `jobs` is set.

    Args:
        config: The path of a TOML file, or the same content as a dict.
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


def execute(
    config: Config,
    *,
    automatic: bool = False,
    single: bool = False,
    grouping: Grouping | None = None,
    flags: Mapping[str, str] | None = None,
) -> Results:
    """`grouping` is how the legs of `config` were found, unless the user listed them.

    `flags` are what notes call the keys, where those came from a command line.
    """
    settings, output = config.settings, config.output
    notes = grouping.notes if grouping else []
    parsed = (grouping and grouping.parsed) or AlreadyParsed()
    with registry.isolated(disable=settings.disabled):
        guard_outputs(config)
        outcomes = run_jobs(config, automatic, parsed, warm_up_of(output))
        if len(outcomes) == 1 and outcomes[0].error:
            raise outcomes[0].error
        campaign = Campaign(
            settings.false_alarm_rate,
            config.combinations,
            config.network,
            tuple(settings.estimators),
            config.repeats,
        )
        unused = unused_notes(config, [_usage(outcome) for outcome in outcomes], flags or {})
        collected = collect(outcomes, campaign, [*notes, *unused, *_plugin_notes()])
        if single:  # its output is the one result, so that must hold the notes too
            (result,) = collected.results
            noted = replace(result, warnings=(*result.warnings, *unused))
            collected = replace(collected, results=(noted,))
        workers = config.run.jobs or (cores() if automatic else 1)
        return write_outputs(collected, output, single, workers)


def _usage(outcome: Outcome) -> Usage | None:
    if outcome.result is None or outcome.result.failed:
        return None
    if outcome.result.recommended == REPORTED:  # no estimator ran, as its own note says
        return None
    results = outcome.result.results
    codes = {warning.code for result in results for warning in result.warnings}
    return Usage(
        estimators=[result.estimator for result in results],
        parsers={name for result in results for name in result.provenance.parsers},
        overlap="overlap-unavailable" in codes or any(result.overlap for result in results),
    )


def _plugin_notes() -> list[Finding]:
    notes = [
        Finding("plugin-failed", f"{name} did not load: {why}", "info", name)
        for name, why in registry.failures().items()
    ]
    remedy = "uninstall one, or list it under `[plugins] disable`"
    for clash in registry.clashes():
        notes.append(Finding("plugin-failed", str(clash), "info", clash.dropped.name, remedy))
    return notes
