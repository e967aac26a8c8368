"""The `[legs.NAME]` tables, as one job for each repeat of each leg."""

import os
from collections.abc import Mapping
from dataclasses import replace

from alchemcore import registry
from alchemcore._toml import Table
from alchemcore.analysis.path_ranges import RANGE_KEYS
from alchemcore.config.keys import at_key, keys_of, names_at, only, table_at
from alchemcore.config.settings import InputOptions, Job
from alchemcore.errors import ConfigError
from alchemcore.options import build_options, check_keys, option_values

DEFAULT_LEG = "main"


def input_options(values: Table, outer: InputOptions, prefix: str) -> InputOptions:
    """The files of a leg or repeat. It inherits the parser, temperature and range from `outer`."""
    given = {"parser": outer.parser, "temperature": outer.temperature, **values}
    given.setdefault("select", outer.select)
    if not only(values, RANGE_KEYS):
        given.update(only(option_values(outer), RANGE_KEYS))
    for key in ("inputs", "reverse"):
        if isinstance(given.get(key), str | os.PathLike):
            given[key] = [given[key]]
    options = build_options(InputOptions, given, prefix)
    options.chosen_range(prefix)  # a malformed one is refused before any file is read
    if options.parser is None:
        return options
    with at_key(f"{prefix}parser"):
        return replace(options, parser=registry.parsers[options.parser.lower()].name)


def build_jobs(table: Table, template: Job) -> list[Job]:
    """`template` has what every job starts from: the top-level keys."""
    legs = table_at(table.get("legs", {}), "legs")
    at_top = only(table, ("inputs", "reverse", "repeats"))
    if at_top and legs:
        raise ConfigError(f"{next(iter(at_top))}: with [legs] tables, each leg gives its own")
    if at_top:
        return _leg(template, at_top, "")
    jobs = []
    for name, values in legs.items():
        jobs += _leg(template._replace(leg=name), table_at(values, f"legs.{name}"), f"legs.{name}.")
    return jobs


def _leg(template: Job, values: Table, prefix: str) -> list[Job]:
    check_keys(values, [*keys_of(InputOptions), "repeats", "estimators"], prefix)
    files = input_options(only(values, keys_of(InputOptions)), template.files, prefix)
    with at_key(f"{prefix}estimators"):
        names = names_at(values.get("estimators", ()), f"{prefix}estimators")
        chosen = tuple(dict.fromkeys(registry.estimators[name].name for name in names))
    job = template._replace(files=files, estimators=chosen or template.estimators)
    if "repeats" in values:
        return _repeats(job, values["repeats"], prefix)
    _require_files(files, prefix)
    return [job]


def _repeats(leg: Job, entries: object, prefix: str) -> list[Job]:
    if leg.files.inputs or leg.files.reverse:
        raise ConfigError(f"{prefix}repeats: give `inputs` or `repeats`, not both")
    if not isinstance(entries, list | tuple) or not entries:
        raise ConfigError(f"{prefix}repeats: expected a list with one entry for each repeat")
    jobs = []
    for number, entry in enumerate(entries, 1):
        place = f"{prefix}repeats[{number}]."
        values = entry if isinstance(entry, Mapping) else {"inputs": entry}
        files = input_options(values, leg.files, place)
        _require_files(files, place)
        jobs.append(leg._replace(repeat=str(number), files=files))
    return jobs


def _require_files(files: InputOptions, prefix: str) -> None:
    if not (files.inputs or files.reverse):
        raise ConfigError(f"{prefix}inputs: give at least one file, glob or folder")
