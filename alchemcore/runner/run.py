"""The steps of a whole run: its jobs, the campaign, and the output files."""

from collections.abc import Mapping
from dataclasses import replace

from alchemcore import registry
from alchemcore.campaign.collect import collect
from alchemcore.config.idle_options import Usage, unused_notes
from alchemcore.config.settings import Config
from alchemcore.data import Finding
from alchemcore.data.reported import REPORTED
from alchemcore.io.file_cache import keeping_parsed_files
from alchemcore.progress import under_way
from alchemcore.results.run import Outcome
from alchemcore.results.view import Results
from alchemcore.runner.execution import run_jobs
from alchemcore.runner.outputs import drop_unwritable, guard_outputs, said_at_once, write_outputs
from alchemcore.runner.workers import is_local, workers_for


def execute(
    config: Config,
    *,
    automatic: bool = False,
    single: bool = False,
    flags: Mapping[str, str] | None = None,
) -> Results:
    """Run a config, and write the files that it names.

    Args:
        config: The run.
        automatic: Start worker processes unasked, where they pay.
        single: The output is the one result of an estimator's own command.
        flags: What notes call the keys, where those came from a command line.
    """
    with registry.isolated(disable=config.settings.disabled), keeping_parsed_files():
        guard_outputs(config)
        output, lost = drop_unwritable(config.output)
        config = config._replace(output=output)
        workers = workers_for(config.run, config.executors, automatic)
        outcomes = run_jobs(config, workers)
        if len(outcomes) == 1 and outcomes[0].error:
            raise outcomes[0].error
        if unstored := [outcome.unstored for outcome in outcomes if outcome.unstored]:
            lost["folder"] = said_at_once(unstored[0])
        unused = unused_notes(config, [_usage(outcome) for outcome in outcomes], flags or {})
        notes = [*config.notes, *unused, *_plugin_notes()]
        with under_way("Combining legs"):
            collected = collect(outcomes, config.campaign, notes, config.settings.checks)
        if single:  # its output is the one result, so that must hold the notes too
            (result,) = collected.results
            noted = replace(result, warnings=(*result.warnings, *unused))
            collected = replace(collected, results=(noted,))
        return write_outputs(
            collected, output, single, workers if is_local(config.run) else None, lost, config.given
        )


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
