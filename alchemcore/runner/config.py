"""From a TOML table to a `Config`. Every fault is found here, before any data is read."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from alchemcore import registry
from alchemcore._loading import options_of
from alchemcore.analysis.checks import CheckOptions
from alchemcore.errors import ConfigError
from alchemcore.options import OptionSpec, build_options, check_keys, describe_options
from alchemcore.prep.leg import PrepOptions
from alchemcore.runner.settings import (
    AnalysisOptions,
    Config,
    InputOptions,
    Job,
    OutputOptions,
    RunOptions,
    Settings,
)
from alchemcore.runner.toml import read_toml, table_at

DEFAULT_LEG = "main"
REPORT_WRITER = "html"
SECTIONS: dict[str, type] = {
    "prep": PrepOptions,
    "analysis": AnalysisOptions,
    "checks": CheckOptions,
    "output": OutputOptions,
}
_OTHER_TABLES = ("legs", "parsers", "estimators", "combine", "network", "plugins")
_NAMES = OptionSpec("", str, many=True)


def _keys(cls: type) -> list[str]:
    return [spec.name for spec in describe_options(cls)]


@contextlib.contextmanager
def at_key(place: str) -> Iterator[None]:
    """Put `place` in front of a config error that does not start with it."""
    try:
        yield
    except ConfigError as error:
        if str(error).startswith(place):
            raise
        raise ConfigError(f"{place}: {error}") from error


def load_config(path: str, overrides: Mapping[str, Any]) -> Config:
    table = read_toml(path)
    with at_key(path):
        base = os.path.dirname(os.path.abspath(path))
        config = build_config(merged(table, overrides), base)
    return config._replace(documents=(os.path.abspath(path), *config.documents))


def merged(table: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(table)
    for key, value in overrides.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both else value
    return result


def build_config(table: Mapping[str, Any], base: str) -> Config:
    """Check `table`. Its paths are relative to the folder `base`."""
    _check_placement(table)
    plugins = table_at(table.get("plugins", {}), "plugins")
    check_keys(plugins, ["disable"], "plugins.")
    disabled = _NAMES.convert(plugins.get("disable", ()), "plugins.disable")
    with contextlib.ExitStack() as stack:
        with at_key("plugins.disable"):
            stack.enter_context(registry.isolated(disable=disabled))
        return _build(table, base, disabled)


def _check_placement(table: Mapping[str, Any]) -> None:
    top = [*_keys(InputOptions), *_keys(RunOptions), "repeats"]
    homes = {key: f"in [{name}]" for name, cls in SECTIONS.items() for key in _keys(cls)}
    homes.update(dict.fromkeys(top, "at the top, before the first [table]"))
    for key in table:
        if key in homes and key not in top:
            raise ConfigError(f"{key}: unknown key here; it belongs {homes[key]}")
    check_keys(table, [*top, *SECTIONS, *_OTHER_TABLES], "")
    for name, cls in SECTIONS.items():
        for key in table_at(table.get(name, {}), name):
            if key in homes and key not in _keys(cls):
                raise ConfigError(f"{name}.{key}: unknown key here; it belongs {homes[key]}")


def _build(table: Mapping[str, Any], base: str, disabled: tuple[str, ...]) -> Config:
    sections: dict[str, Any] = {}
    for name, cls in SECTIONS.items():
        with at_key(name):
            sections[name] = build_options(cls, table.get(name, {}), f"{name}.")
    run = build_options(RunOptions, {k: table[k] for k in _keys(RunOptions) if k in table})
    output, prep = _output(sections["output"], base), sections["prep"]
    if prep.u_nk_observable != "auto":
        with at_key("prep.u_nk_observable"):
            registry.observables.plugin(prep.u_nk_observable)
    analysis = sections["analysis"]
    if _wants_figures(output):
        convergence = table.get("analysis", {}).get("convergence", "refit")
        analysis = replace(analysis, overlap_summary=True, traces=True, convergence=convergence)
    estimators = _plugin_tables(table, "estimators", registry.estimators)
    kinds = {registry.estimators[name].takes for name in estimators}
    if kinds == {"switches"} and table.get("prep"):
        raise ConfigError(f"prep.{next(iter(table['prep']))}: {NO_PREP_FOR_SWITCHES}")
    settings = Settings(
        prep,
        analysis,
        sections["checks"],
        _plugin_tables(table, "parsers", registry.parsers),
        estimators,
        run.uncertainty,
        output.units if analysis.target_error else "kt",
        disabled,
    )
    shared = _inputs({k: table[k] for k in _keys(InputOptions) if k in table}, InputOptions(), "")
    jobs = _jobs(table, shared, base, settings)
    config = Config(tuple(jobs), settings, run, output, {}, None, ())
    if "combine" in table or "network" in table:
        from alchemcore.runner.campaign import with_campaign

        config = with_campaign(config, table, shared, base)
    if not config.jobs:
        raise ConfigError('inputs: nothing to analyse; give `inputs = ["..."]` or a [legs.NAME]')
    return config


NO_PREP_FOR_SWITCHES = (
    "preprocessing does not apply to switches: each gives one work value, and cutting or thinning "
    "its time series would change that work"
)


def _output(output: OutputOptions, base: str) -> OutputOptions:
    with at_key("output.format"):
        output = replace(output, format=registry.writers[output.format.lower()].name)
    paths: dict[str, Any] = {}
    for key in ("path", "report", "folder"):
        if (value := getattr(output, key)) is not None:
            if not value or "\0" in value:
                raise ConfigError(f"output.{key}: {value!r} is not a path")
            paths[key] = os.path.join(base, os.path.expanduser(value))
    return replace(output, **paths)


def _wants_figures(output: OutputOptions) -> bool:
    with at_key("output.report"):
        names = [output.format, *[REPORT_WRITER] * bool(output.report)]
        writers = [registry.writers[name] for name in names]
    for writer in writers:
        getattr(writer, "check", lambda: None)()
    return any(getattr(writer, "figures", False) for writer in writers)


def _plugin_tables(
    table: Mapping[str, Any], section: str, known: Mapping[str, Any]
) -> dict[str, Mapping[str, Any]]:
    tables = {}
    for name, values in table_at(table.get(section, {}), section).items():
        place = f"{section}.{name}"
        with at_key(place):
            item = known[name]
            build_options(options_of(item), table_at(values, place), f"{place}.")
        if item.name in tables:
            raise ConfigError(f"{place}: is another name for {item.name!r}, which is given too")
        tables[item.name] = values
    return tables


def _inputs(values: Mapping[str, Any], outer: InputOptions, prefix: str) -> InputOptions:
    listed = {
        k: [v] for k, v in values.items() if k in ("inputs", "reverse") and isinstance(v, str)
    }
    inherited = {"parser": outer.parser, "temperature": outer.temperature}
    options = build_options(InputOptions, {**inherited, **values, **listed}, prefix)
    if options.parser is not None:
        with at_key(f"{prefix}parser"):
            return replace(options, parser=registry.parsers[options.parser.lower()].name)
    return options


def _jobs(
    table: Mapping[str, Any], shared: InputOptions, base: str, settings: Settings
) -> list[Job]:
    legs = table_at(table.get("legs", {}), "legs")
    own = {key: table[key] for key in ("inputs", "reverse", "repeats") if key in table}
    if own and legs:
        raise ConfigError(f"{next(iter(own))}: with [legs] tables, each leg gives its own")
    if own:
        return _leg(DEFAULT_LEG, own, shared, base, settings, "")
    return [
        job
        for name, values in legs.items()
        for job in _leg(
            name, table_at(values, f"legs.{name}"), shared, base, settings, f"legs.{name}."
        )
    ]


def _leg(
    name: str,
    values: Mapping[str, Any],
    shared: InputOptions,
    base: str,
    settings: Settings,
    prefix: str,
) -> list[Job]:
    check_keys(values, [*_keys(InputOptions), "repeats", "estimators"], prefix)
    files = _inputs({k: v for k, v in values.items() if k in _keys(InputOptions)}, shared, prefix)
    with at_key(f"{prefix}estimators"):
        names = _NAMES.convert(values.get("estimators", ()), f"{prefix}estimators")
        chosen = tuple(dict.fromkeys(registry.estimators[one].name for one in names))
    chosen = chosen or tuple(settings.estimators)
    if "repeats" not in values:
        if not (files.inputs or files.reverse):
            raise ConfigError(f"{prefix}inputs: give at least one file, glob or folder")
        return [Job(name, None, files, base, chosen)]
    if files.inputs or files.reverse:
        raise ConfigError(f"{prefix}repeats: give `inputs` or `repeats`, not both")
    if not isinstance(values["repeats"], list | tuple) or not values["repeats"]:
        raise ConfigError(f"{prefix}repeats: expected a list with one entry for each repeat")
    jobs = []
    for number, entry in enumerate(values["repeats"], 1):
        place = f"{prefix}repeats[{number}]."
        repeat = _inputs(entry if isinstance(entry, Mapping) else {"inputs": entry}, files, place)
        if not (repeat.inputs or repeat.reverse):
            raise ConfigError(f"{place}inputs: give at least one file, glob or folder")
        jobs.append(Job(name, str(number), repeat, base, chosen))
    return jobs
