"""Reading the `[network]` table: its edges, listed or found by a pattern, and its measurements."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from alchemcore import registry
from alchemcore.config import Combination, Setup, options_among, table_at, text_at
from alchemcore.data import Finding
from alchemcore.errors import ConfigError
from alchemcore.text import suggest
from alchemcore_network._found_edges import Edge, find_edges
from alchemcore_network._measurements import read_experimental
from alchemcore_network._options import NetworkOptions
from alchemcore_network._quantities import Measurements


@dataclass(frozen=True)
class _MissingOptions:
    missing: tuple[str, ...] = ()


class Network(NamedTuple):
    edges: tuple[Edge, ...]
    estimator: str | None
    measurements: Measurements | None
    notes: tuple[Finding, ...]  # on what the patterns found
    reference: str | None = None
    anchors: tuple[str, ...] = ()
    absolute: Mapping[str, Combination] = {}  # by ligand
    pairs: tuple[tuple[str, str], ...] = ()


def read_network(given: object, setup: Setup) -> Network:
    table = table_at(given, "network")
    options = options_among(
        NetworkOptions, table, ("terms", "edges", "absolute", "pairs"), "network."
    )
    edges: list[Edge] = []
    notes: list[Finding] = []
    if options.pattern is not None:
        edges, notes = find_edges(options.pattern, options.reverse, table, setup)
    elif "terms" in table:
        raise ConfigError("network.terms: applies to the legs that `pattern` finds; give one")
    edges += _listed_edges(table.get("edges", []), setup)
    if not edges:
        raise ConfigError("network: give a `pattern` or a list of `edges`")
    estimator = options.estimator and _estimator(options.estimator, setup)
    absolute = {}
    for ligand, name in table_at(table.get("absolute", {}), "network.absolute").items():
        place = f"network.absolute.{ligand}"
        absolute[ligand] = setup.sum({"terms": {text_at(name, place): 1}}, place)
    ligands = {name for edge in edges for name in (edge.start, edge.end)} | set(absolute)
    pairs = _pairs(table.get("pairs", []))
    if options.reference and (options.anchors or absolute):
        raise ConfigError("network.reference: anchors and absolute results already fix the zero")
    named = {"reference": filter(None, [options.reference]), "anchors": options.anchors}
    for key, names in {**named, "pairs": [name for pair in pairs for name in pair]}.items():
        for name in names:
            if name not in ligands:
                raise ConfigError(f"network.{key}: no ligand {name!r}; {suggest(name, ligands)}")
    measurements = None
    if options.experimental is not None:
        measurements = read_experimental(setup.document(options.experimental), ligands, options)
    for name in options.anchors:
        if measurements is None or name not in measurements.values:
            raise ConfigError(f"network.anchors: `experimental` gives no value for {name!r}")
    return Network(
        edges=tuple(edges),
        estimator=estimator,
        measurements=measurements,
        notes=tuple(notes),
        reference=options.reference,
        anchors=options.anchors,
        absolute=absolute,
        pairs=pairs,
    )


def _pairs(given: object) -> tuple[tuple[str, str], ...]:
    pairs = []
    for pair in given if isinstance(given, list | tuple) else [given]:
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise ConfigError('network.pairs: expected pairs of ligands, as [["a", "b"]]')
        pairs.append((text_at(pair[0], "network.pairs"), text_at(pair[1], "network.pairs")))
    return tuple(pairs)


def _listed_edges(entries: object, setup: Setup) -> list[Edge]:
    if not isinstance(entries, list | tuple):
        raise ConfigError("network.edges: expected a list of tables")
    edges = []
    for number, entry in enumerate(entries, 1):
        place = f"network.edges[{number}]"
        rest = dict(table_at(entry, place))
        start = text_at(rest.pop("from", None), f"{place}.from")
        end = text_at(rest.pop("to", None), f"{place}.to")
        if "missing" in rest:  # as `init` writes an edge that lacks a leg
            check = options_among(_MissingOptions, rest, (), f"{place}.")
            edges.append(Edge(start, end, Combination({}, {}), check.missing))
        else:
            edges.append(Edge(start, end, setup.sum(rest, place)))
    return edges


def _estimator(given: str, setup: Setup) -> str:
    """The estimator's own name, for any of its names. Some leg must run it."""
    try:
        name = registry.estimators[given].name
    except ConfigError as error:
        raise ConfigError(f"network.estimator: {error}") from error
    if name not in (run := setup.estimators()):
        raise ConfigError(f"network.estimator: {given!r} is not run; {suggest(given, run)}")
    return name
