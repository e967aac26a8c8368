"""The top level of the config, and the tables that say how each leg is analysed."""

import contextlib
import os
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, TypeVar

from alchemcore import registry
from alchemcore._plugins.contract import options_of, writer_traits
from alchemcore._plugins.faults import blame
from alchemcore._toml import Table, merged
from alchemcore.analysis.options import AnalysisOptions
from alchemcore.config.impossible_options import check_option_classes, refuse_impossible
from alchemcore.config.keys import at_key, keys_of, names_at, only, refuse_disabled, table_at
from alchemcore.config.legs import DEFAULT_LEG, build_jobs, input_options
from alchemcore.config.settings import (
    Campaign,
    Config,
    InputOptions,
    Job,
    NoteOptions,
    OutputOptions,
    RunOptions,
    Settings,
    Values,
)
from alchemcore.config.sums import with_campaign
from alchemcore.config.toml import read_toml
from alchemcore.data import Finding
from alchemcore.errors import ConfigError
from alchemcore.options import OptionValue, build_options, check_keys, convert_values
from alchemcore.prep.leg import PrepOptions

T = TypeVar("T")
REPORT_WRITER = "html"
SECTIONS: dict[str, type] = {
    "prep": PrepOptions,
    "analysis": AnalysisOptions,
    "output": OutputOptions,
}
_OTHER_TABLES = (
    "checks",
    "legs",
    "parsers",
    "estimators",
    "executors",
    "combine",
    "notes",
    "plugins",
)


def load_config(path: str, overrides: Table) -> Config:
    table = read_toml(path)
    with at_key(path):
        base = os.path.dirname(os.path.abspath(path))
        config = build_config(merged(table, overrides), base)
    return config._replace(documents=(os.path.abspath(path), *config.documents))


def build_config(table: Table, base: str) -> Config:
    """Check `table`. Its paths are relative to the folder `base`."""
    plugins = table_at(table.get("plugins", {}), "plugins")
    check_keys(plugins, ["disable"], "plugins.")
    disabled = names_at(plugins.get("disable", ()), "plugins.disable")
    with contextlib.ExitStack() as stack:
        with at_key("plugins.disable"):
            stack.enter_context(registry.isolated(disable=disabled))
        _check_placement(table)
        return _build(table, base, disabled)


def _check_placement(table: Table) -> None:
    top = [*keys_of(InputOptions), *keys_of(RunOptions), "repeats"]
    sections = {name: keys_of(cls) for name, cls in SECTIONS.items()}
    sections["checks"] = [key for cls in check_option_classes() for key in keys_of(cls)]
    homes = {key: f"in [{name}]" for name, keys in sections.items() for key in keys}
    homes.update(dict.fromkeys(top, "at the top, before the first [table]"))
    known = [*top, *SECTIONS, *_OTHER_TABLES, *registry.combiners]
    refuse_disabled("combiner", table, "")
    for key in table:
        if key in homes and key not in known:
            raise ConfigError(f"{key}: unknown key here; it belongs {homes[key]}")
    check_keys(table, known, "")
    for name, keys in sections.items():
        given = table_at(table.get(name, {}), name)
        for key in given:
            if key in homes and key not in keys:
                raise ConfigError(f"{name}.{key}: unknown key here; it belongs {homes[key]}")
        check_keys(given, dict.fromkeys(keys), f"{name}.")


def _build(table: Table, base: str, disabled: tuple[str, ...]) -> Config:
    run, executors = _execution(table)
    output = _output(table, base)
    analysis = _analysis(table, output)
    settings = Settings(
        prep=_prep(table),
        analysis=analysis,
        checks=_checks(table),
        parsers=_plugin_tables(table, "parsers", registry.parsers),
        estimators=_plugin_tables(table, "estimators", registry.estimators),
        uncertainty=run.uncertainty,
        target_unit=output.units if analysis.target_error else "kt",
        disabled=disabled,
    )
    shared = input_options(only(table, keys_of(InputOptions)), InputOptions(), "")
    template = Job(DEFAULT_LEG, None, shared, base, tuple(settings.estimators))
    jobs = tuple(build_jobs(table, template))
    legs_alone = Campaign(settings.false_alarm_rate)
    config = Config(jobs, settings, run, executors, output, legs_alone, _notes(table), (), table)
    config = with_campaign(config, template)
    if not config.jobs:
        raise ConfigError('inputs: nothing to analyse; give `inputs = ["..."]` or a [legs.NAME]')
    refuse_impossible(config)
    return config


def _execution(table: Table) -> tuple[RunOptions, dict[str, Values]]:
    """`scheduler` is short for the executor "dask" with that address."""
    run = build_options(RunOptions, only(table, keys_of(RunOptions)))
    key = "executor" if run.executor else "scheduler"
    if run.scheduler:
        run = replace(run, executor=run.executor or "dask")
        table = merged(table, {"executors": {run.executor: {"scheduler": run.scheduler}}})
    if run.executor:
        with at_key(key):
            registry.executors.plugin(run.executor)
    return run, _plugin_tables(table, "executors", registry.executors)


def _notes(table: Table) -> tuple[Finding, ...]:
    entries = table.get("notes", [])
    if not isinstance(entries, list | tuple):
        raise ConfigError("notes: expected a list of tables, each under the heading [[notes]]")
    notes = []
    for number, entry in enumerate(entries, 1):
        place = f"notes[{number}]"
        note = build_options(NoteOptions, table_at(entry, place), f"{place}.")
        if not (note.code and note.message):
            raise ConfigError(f"{place}: give its `code` and its `message`")
        notes.append(Finding(**asdict(note)))
    return tuple(notes)


def _section(table: Table, name: str, cls: type[T]) -> T:
    with at_key(name):
        return build_options(cls, table_at(table.get(name, {}), name), f"{name}.")


def _prep(table: Table) -> PrepOptions:
    prep = _section(table, "prep", PrepOptions)
    if prep.u_nk_observable != "auto":
        with at_key("prep.u_nk_observable"):
            registry.observables.plugin(prep.u_nk_observable)
    return prep


def _checks(table: Table) -> Values:
    given = table_at(table.get("checks", {}), "checks")
    values: dict[str, OptionValue] = {}
    for cls in check_option_classes():
        own = only(given, keys_of(cls))
        with at_key("checks"):
            build_options(cls, own, "checks.")
        values.update(convert_values(cls, own, "checks."))
    return values


def build_output(table: Table, base: str) -> OutputOptions:
    """The `[output]` table alone, for a result that exists already."""
    output = _output(table, base)
    _wants_figures(output)  # a writer that cannot run says so now
    return output


def _output(table: Table, base: str) -> OutputOptions:
    def absolute(key: str, path: str | None) -> str | None:
        if path is not None and (not path or "\0" in path):
            raise ConfigError(f"output.{key}: {path!r} is not a path")
        return path and os.path.join(base, os.path.expanduser(path))

    output = _section(table, "output", OutputOptions)
    name = output.format.lower()
    asked_for = "format" in table_at(table.get("output", {}), "output")
    if not asked_for and name not in registry.writers:
        name = "json"  # the default format is a plugin's, and this one is the core's own
    with at_key("output.format"):
        writer = registry.writers[name]
    return replace(
        output,
        format=writer.name,
        path=absolute("path", output.path),
        report=absolute("report", output.report),
        folder=absolute("folder", output.folder),
    )


def _analysis(table: Table, output: OutputOptions) -> AnalysisOptions:
    """A writer of figures changes the defaults, to give it more to draw."""
    given = table_at(table.get("analysis", {}), "analysis")
    if _wants_figures(output):
        given = {"overlap_summary": True, "traces": True, "convergence": "refit", **given}
    return _section({"analysis": given}, "analysis", AnalysisOptions)


def _wants_figures(output: OutputOptions) -> bool:
    writers = [registry.writers[output.format]]
    if output.report:
        with at_key("output.report"):
            writers.append(registry.writers[REPORT_WRITER])
    for writer in writers:
        if check := writer_traits(writer).check:
            with blame(f"the writer {writer.name!r}"):
                check()
    return any(writer_traits(writer).figures for writer in writers)


def _plugin_tables(table: Table, section: str, known: Mapping[str, Any]) -> dict[str, Values]:
    tables: dict[str, Values] = {}
    for name, values in table_at(table.get(section, {}), section).items():
        place = f"{section}.{name}"
        with at_key(place):
            owner, given = known[name], table_at(values, place)
            build_options(options_of(owner), given, f"{place}.")
        if owner.name in tables:
            raise ConfigError(f"{place}: is another name for {owner.name!r}, which is given too")
        tables[owner.name] = convert_values(options_of(owner), given, f"{place}.")
    return tables
