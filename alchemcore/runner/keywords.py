"""The arguments of the function `analyze`, turned into what its command's flags would give."""

import os
from collections.abc import Iterable, Mapping

import numpy as np

from alchemcore._toml import Table, merged
from alchemcore.config.flag_names import NamedOption, named_options, table_with
from alchemcore.data import Record
from alchemcore.data.misuse import is_from_pandas, is_results
from alchemcore.errors import ConfigError
from alchemcore.options import OptionSpec
from alchemcore.runner.discover import analyze_options
from alchemcore.runner.workers import cores
from alchemcore.text import suggest


def _options() -> list[NamedOption]:
    options: list[NamedOption] = []
    for group in analyze_options():
        options += named_options(group, {option.name for option in options})
    return options


def flag_names() -> dict[str, str]:
    """The flag of each TOML key, so that notes read as the command's do."""
    return {".".join(option.place): f"--{option.name}" for option in _options()}


def table_of(keywords: Mapping[str, object]) -> Table:
    """The config that these keywords stand for. One that is None counts as not given."""
    options = {option.name.replace("-", "_"): option for option in _options()}
    table: Table = {}
    for name, value in keywords.items():
        if name not in options and name != "parallel":
            nearest = suggest(name, [*options, "parallel", "reverse"])
            raise ConfigError(
                f"{name}: is no option of analyze (alchemcore.run takes every TOML key); {nearest}"
            )
        if value is None:
            continue
        if name != "parallel":
            _, place, spec = options[name]
            table = merged(table, table_with(place, spec.convert(value, name)))
        elif OptionSpec(name, bool).convert(value, name):
            table = {"jobs": cores(), **table}
    return table


def keywords_of(table: Table) -> dict[str, object]:
    """The reverse of `table_of`, for those keys of `table` that `analyze` takes."""
    keywords = {}
    for option in _options():
        value: object = table
        for key in option.place:
            value = value.get(key) if isinstance(value, Mapping) else None
        if value is not None:
            keywords[option.name.replace("-", "_")] = value
    return keywords


def paths_of(given: object, name: str) -> list[str]:
    """One path or several, as text. Anything else is refused, with the function that takes it."""
    elements = [given]
    is_one = isinstance(given, str | bytes | Mapping) or is_from_pandas(given)
    if isinstance(given, Iterable) and not is_one:
        elements = list(given)
    paths = []
    for element in elements:
        if not isinstance(element, str | os.PathLike):
            raise ConfigError(f"{name}: analyze takes files, globs or folders, {_why_not(element)}")
        path = os.fsdecode(element)
        if path.endswith(".toml") and not os.path.isdir(path):
            raise ConfigError(f"{path}: is a config; call alchemcore.run({path!r})")
        if not path:
            raise ConfigError(f"{name}: '' is not a path")
        paths.append(path)
    return paths


def _why_not(given: object) -> str:
    fit = "an estimator, as in alchemcore.registry.estimators['NAME']().fit(data)"
    if is_from_pandas(given):
        return f"not a DataFrame; give alchemcore.from_alchemlyb(frame) to {fit}"
    if is_results(given):
        return "not finished results; see Results.result and Results.plot"
    if isinstance(given, Mapping):
        return "not a dict; call alchemcore.run(config)"
    if isinstance(given, np.ndarray | np.number | float):
        return f"not arrays; give alchemcore.windows_from_u_kn(u_kn, N_k, temperature_k) to {fit}"
    if isinstance(given, Record):
        return f"not data in memory; give those to {fit}"
    return f"not {type(given).__name__}"
