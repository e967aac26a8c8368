"""The `[combine.NAME]` and `[network]` tables."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from alchemcore import registry
from alchemcore.data import same_temperature
from alchemcore.errors import ConfigError, InputError
from alchemcore.io.finding import natural_key
from alchemcore.options import OptionSpec, build_options, check_keys, describe_options, option
from alchemcore.runner.experimental import read_experimental
from alchemcore.runner.settings import Combination, Config, Edge, InputOptions, Job, Network
from alchemcore.runner.toml import table_at
from alchemcore.text import some, suggest
from alchemcore.units import Unit

_NUMBER, _TEXT = OptionSpec("", float), OptionSpec("", str)
_FIELDS = ("from", "to", "leg", "repeat")
_MOST_NESTING = 100


@dataclass(frozen=True)
class ConstantOptions:
    """The keys of `[combine.NAME]` besides `terms`."""

    constant: float | None = option(None, "A number to add, such as a restraint correction.")
    constant_unit: Unit | None = option(None, "Its unit; required with it.")
    constant_label: str = option("constant", "What the output calls it.")


@dataclass(frozen=True)
class NetworkOptions:
    """The keys of `[network]` besides `terms` and `edges`."""

    pattern: str | None = option(None, "The path of each run, with {from} and {to} in it.")
    estimator: str | None = option(None, "Whose results to use; by default the recommended.")
    experimental: str | None = option(None, "A CSV file of measured free energies by ligand.")
    experimental_unit: Unit | None = option(None, "Their unit, if their heading does not give it.")
    experimental_column: str | None = option(None, "The heading of their column.")


def with_campaign(
    config: Config, table: Mapping[str, Any], shared: InputOptions, base: str
) -> Config:
    network = table_at(table.get("network", {}), "network")
    options: NetworkOptions = _options(NetworkOptions, network, ("terms", "edges"), "network.")
    edges: list[Edge] = []
    jobs, passed = list(config.jobs), []
    if options.pattern is not None:
        template = Job("", None, shared, base, tuple(config.settings.estimators))
        found, edges = _from_pattern(options.pattern, network, template)
        passed = _passed_over(options.pattern, found, base)
        if clash := {job.leg for job in found} & {job.leg for job in jobs}:
            raise ConfigError(
                f"network.pattern: finds the leg {min(clash)!r}, which [legs] has too"
            )
        jobs += found
    elif "terms" in network:
        raise ConfigError("network.terms: applies to the legs that `pattern` finds; give one")
    sums = _Sums(jobs, table_at(table.get("combine", {}), "combine"))
    combinations = {name: sums.named(name, "combine") for name in sums.tables}
    config = config._replace(jobs=tuple(jobs), combinations=combinations)
    if "network" not in table:
        return config
    edges += _listed_edges(network.get("edges", []), sums)
    if not edges:
        raise ConfigError("network: give a `pattern` or a list of `edges`")
    return _with_network(config, edges, tuple(passed), options, base)


def _options(cls: type, values: Mapping[str, Any], others: tuple[str, ...], prefix: str) -> Any:
    check_keys(values, [*others, *(spec.name for spec in describe_options(cls))], prefix)
    return build_options(cls, {k: v for k, v in values.items() if k not in others}, prefix)


def _terms(values: Mapping[str, Any], place: str) -> dict[str, float]:
    terms = table_at(values.get("terms", {}), f"{place}.terms")
    if not terms:
        raise ConfigError(f"{place}.terms: give the sign of each leg, as {{ a = 1, b = -1 }}")
    return {name: _NUMBER.convert(value, f"{place}.terms.{name}") for name, value in terms.items()}


class _Sums:
    def __init__(self, jobs: list[Job], tables: Mapping[str, Any]) -> None:
        self.temperatures = {job.leg: job.files.temperature for job in jobs}
        self.tables = tables
        self.done: dict[str, Combination] = {}
        self.open: list[str] = []
        if clash := set(tables) & set(self.temperatures):
            raise ConfigError(f"combine.{min(clash)}: a leg has the same name")

    def named(self, name: str, place: str) -> Combination:
        if name in self.temperatures:
            return Combination({name: 1.0}, {name: 1.0})
        if name not in self.tables:
            hint = suggest(name, [*self.temperatures, *self.tables])
            raise ConfigError(f"{place}: unknown leg or combination {name!r}; {hint}")
        if name in self.open or len(self.open) > _MOST_NESTING:
            raise ConfigError(f"{place}: refers to itself, or nests too deeply: {some(self.open)}")
        if name not in self.done:
            self.open.append(name)
            self.done[name] = self.build(self.tables[name], f"combine.{name}")
            self.open.pop()
        return self.done[name]

    def build(self, values: Any, place: str) -> Combination:
        own = _options(ConstantOptions, table_at(values, place), ("terms",), f"{place}.")
        if (own.constant is None) != (own.constant_unit is None):
            raise ConfigError(
                f"{place}: give `constant` and `constant_unit` (kt, kcal, kj) together"
            )
        terms = _terms(values, place)
        legs: dict[str, float] = defaultdict(float)
        constants: dict[tuple[str, str], float] = defaultdict(float)
        for name, factor in terms.items():
            inner = self.named(name, f"{place}.terms.{name}")
            for leg, weight in inner.legs.items():
                legs[leg] += factor * weight
            for label, value, unit in inner.constants:
                constants[label, unit] += factor * value
        if own.constant is not None:
            constants[own.constant_label, own.constant_unit] += own.constant
        stated = {leg: t for leg in legs if (t := self.temperatures[leg]) is not None}
        if stated and not same_temperature(min(stated.values()), max(stated.values())):
            listed = some(f"{leg} at {t:g} K" for leg, t in stated.items())
            raise ConfigError(f"{place}: legs at different temperatures cannot be summed: {listed}")
        return Combination(terms, dict(legs), tuple((k[0], v, k[1]) for k, v in constants.items()))


def _listed_edges(entries: Any, sums: _Sums) -> list[Edge]:
    if not isinstance(entries, list | tuple):
        raise ConfigError("network.edges: expected a list of tables")
    edges = []
    for number, entry in enumerate(entries, 1):
        place = f"network.edges[{number}]"
        rest = dict(table_at(entry, place))
        start, end = (_TEXT.convert(rest.pop(key, None), f"{place}.{key}") for key in _FIELDS[:2])
        edges.append(Edge(start, end, sums.build(rest, place)))
    return edges


def _matches(pattern: str, base: str) -> dict[tuple[str, ...], list[str]]:
    """The paths that `pattern` finds, by the values of its fields."""
    pattern = os.path.normpath(os.path.expanduser(pattern))
    wildcard, expression, seen = "", "", set()
    for piece in re.split(r"(\{[^{}]*\}|\*)", pattern):
        field = piece[1:-1]
        if piece == "*":
            expression += r"[^/\\]*"
        elif not piece.startswith("{"):
            expression += re.escape(piece)
        elif field not in _FIELDS:
            raise ConfigError(f"network.pattern: unknown field {piece}; {suggest(field, _FIELDS)}")
        else:
            expression += f"(?P={field})" if field in seen else rf"(?P<{field}>[^/\\]+)"
            seen.add(field)
        wildcard += "*" if piece == "*" or piece.startswith("{") else glob.escape(piece)
    if not {"from", "to"} <= seen:
        raise ConfigError('network.pattern: needs {from} and {to}, as in "edges/{from}~{to}/{leg}"')
    shortest = re.compile(expression.replace("]+)", "]+?)"))
    found = defaultdict(list)
    for path in sorted(glob.glob(wildcard, root_dir=base), key=natural_key):
        if match := re.fullmatch(expression, path):
            other = shortest.fullmatch(path)
            if other and other.groupdict() != match.groupdict():
                raise ConfigError(
                    f"network.pattern: {path} can be read as {match['from']} to {match['to']} or "
                    f"as {other['from']} to {other['to']}; use separators that are in no name"
                )
            found[tuple(match.groupdict().get(field, "") for field in _FIELDS)].append(path)
    return found


def _from_pattern(
    pattern: str, network: Mapping[str, Any], template: Job
) -> tuple[list[Job], list[Edge]]:
    has_legs = "{leg}" in pattern
    if "terms" in network and not has_legs:
        raise ConfigError("network.terms: the pattern has no {leg} for them to name")
    terms = _terms(network, "network") if has_legs else {"": 1.0}
    found = _matches(pattern, template.base)
    if not found:
        raise InputError(f"network.pattern: nothing in {template.base} matches {pattern}")
    names = {leg for _, _, leg, _ in found}
    for leg in terms:
        if leg not in names:
            raise ConfigError(
                f"network.terms.{leg}: the pattern finds no such leg; {suggest(leg, names)}"
            )
    jobs, edges = [], {}
    for (start, end, leg, repeat), paths in found.items():
        legs = {name: f"{start}~{end}/{name}".removesuffix("/") for name in terms}
        if leg in terms:
            weights = {legs[name]: factor for name, factor in terms.items()}
            edges[start, end] = Edge(start, end, Combination(weights, weights))
            files = replace(template.files, inputs=tuple(paths), reverse=())
            jobs.append(template._replace(leg=legs[leg], repeat=repeat or None, files=files))
    return jobs, list(edges.values())


def _passed_over(pattern: str, jobs: list[Job], base: str) -> list[str]:
    """Folders that lie beside those found, at a level of the pattern that has a field."""
    parts = os.path.normpath(os.path.expanduser(pattern)).split(os.sep)
    paths = [path.split(os.sep) for job in jobs for path in job.files.inputs]
    passed = []
    for level in (k for k, part in enumerate(parts) if "{" in part):
        taken = {os.sep.join(path[: level + 1]) for path in paths}
        for parent in {os.path.dirname(path) for path in taken}:
            beside = glob.glob(os.path.join(glob.escape(parent), "*", ""), root_dir=base)
            passed += [path[:-1] for path in beside if path[:-1] not in taken]
    return sorted(passed, key=natural_key)


def _with_network(
    config: Config, edges: list[Edge], passed: tuple[str, ...], options: NetworkOptions, base: str
) -> Config:
    for edge in edges:
        if edge.start == edge.end:
            raise ConfigError(f"network: an edge runs from {edge.start!r} to itself")
    estimator = options.estimator
    if estimator is not None:
        known = list(config.settings.estimators or registry.estimators)
        if estimator not in known:
            hint = suggest(estimator, known)
            raise ConfigError(f"network.estimator: {estimator!r} is not run; {hint}")
    network = Network(tuple(edges), estimator, {}, "kt", (), passed)
    if options.experimental is None:
        return config._replace(network=network)
    path = os.path.join(base, os.path.expanduser(options.experimental))
    ligands = {name for edge in edges for name in (edge.start, edge.end)}
    measured, unit, unread = read_experimental(
        path, options.experimental, ligands, options.experimental_column, options.experimental_unit
    )
    network = network._replace(measured=measured, measured_unit=unit, unread=unread)
    return config._replace(network=network, documents=(path,))
