"""The jobs and edges of a network, from the paths that its patterns find."""

import os
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from alchemcore.config import Combination, Setup, Table, terms_of
from alchemcore.data import Finding
from alchemcore.errors import ConfigError, InputError
from alchemcore.io import natural_key
from alchemcore.text import some, suggest
from alchemcore_network._pattern import Match, fields_of, find_matches, passed_over

Paths = dict[Match, list[str]]


class Edge(NamedTuple):
    start: str
    end: str
    combination: Combination
    lacks: tuple[str, ...] = ()  # the legs that were never found, so that it has no sum


def find_edges(
    pattern: str, reverse: str | None, network: Table, setup: Setup
) -> tuple[list[Edge], list[Finding]]:
    """Each stage of each leg is analysed on its own, under the name FROM~TO/LEG/STAGE."""
    has_legs = "{leg}" in pattern
    if "terms" in network and not has_legs:
        raise ConfigError("network.terms: the pattern has no {leg} for them to name")
    terms = terms_of(network, "network") if has_legs else {"": 1.0}
    forward = _paths(pattern, "pattern", terms, setup.base)
    backward: Paths = {}
    notes = []
    if reverse is not None:
        if fields_of(reverse) != fields_of(pattern):
            raise ConfigError("network.reverse: must have the same fields as `pattern`")
        backward = _paths(reverse, "reverse", terms, setup.base)
        _refuse_shared_paths(forward, backward)
        notes += _one_way(forward, backward)
    matches = list(forward | backward)
    try:
        for match in matches:
            paths = forward.get(match, ()), backward.get(match, ())
            setup.add_run(_leg_name(match), match.repeat or None, *paths)
    except ConfigError as error:
        raise ConfigError(f"network.pattern: {error}") from error
    edges, lacking = _edges(matches, terms)
    notes += lacking + _unused_folders(pattern, reverse, forward, backward, setup.base)
    return edges, notes


def _leg_name(match: Match) -> str:
    return "/".join(filter(None, (f"{match.start}~{match.end}", match.leg, match.stage)))


def _paths(pattern: str, key: str, terms: Mapping[str, float], base: str) -> Paths:
    matches = find_matches(pattern, base, f"network.{key}")
    if not matches:
        raise InputError(f"network.{key}: nothing in {base} matches {pattern}")
    names = {match.leg for match in matches}
    for leg in terms:
        if leg not in names and key == "pattern":
            raise ConfigError(
                f"network.terms.{leg}: the pattern finds no such leg; {suggest(leg, names)}"
            )
    used = {match: paths for match, paths in matches.items() if match.leg in terms}
    if "{stage}" not in os.path.basename(os.path.normpath(pattern)):
        return used
    # Where the stages are folders, a file that lies beside them is no stage.
    folders = {
        match: paths
        for match, paths in used.items()
        if any(os.path.isdir(os.path.join(base, path)) for path in paths)
    }
    return folders or used


def _refuse_shared_paths(forward: Paths, backward: Paths) -> None:
    reverse_paths = {path for paths in backward.values() for path in paths}
    if both := [path for paths in forward.values() for path in paths if path in reverse_paths]:
        raise ConfigError(
            f"network.reverse: finds {both[0]}, which `pattern` finds too; the paths must tell "
            "the two directions apart"
        )


def _one_way(forward: Paths, backward: Paths) -> list[Finding]:
    alone = [paths[0] for match, paths in forward.items() if match not in backward]
    alone += [paths[0] for match, paths in backward.items() if match not in forward]
    if not alone:
        return []
    message = f"the patterns find no switches in the other direction for {some(alone)}"
    return [Finding("direction-absent", message, "caution", alone[0], "check the folders' names")]


def _edges(matches: list[Match], terms: Mapping[str, float]) -> tuple[list[Edge], list[Finding]]:
    """A leg needs each stage that it has in other edges, if another leg of its edge has it too."""
    of_leg: dict[str, set[str]] = defaultdict(set)
    of_edge: dict[tuple[str, str], set[str]] = defaultdict(set)
    for match in matches:
        of_leg[match.leg].add(match.stage)
        of_edge[match.start, match.end].add(match.stage)
    present = {match._replace(repeat="") for match in matches}
    edges, notes = [], []
    for (start, end), stages in of_edge.items():
        weights = {}
        for leg, factor in terms.items():
            whole = Match(start, end, leg, stage="", repeat="")
            own = {stage for stage in stages if whole._replace(stage=stage) in present}
            needed = (stages & of_leg[leg]) or of_leg[leg]
            for stage in sorted(needed | own, key=natural_key):
                weights[_leg_name(whole._replace(stage=stage))] = factor
            # With one edge, only its other legs show which stages to expect.
            usual = of_leg[leg] if len(of_edge) > 1 else stages
            if absent := sorted(usual - needed):
                notes.append(_stage_absent(_leg_name(whole), absent))
        edges.append(Edge(start, end, Combination(weights, weights)))
    return edges, notes


def _stage_absent(leg: str, stages: list[str]) -> Finding:
    message = f"{leg} is summed without {some(stages)}, which other legs have"
    return Finding("stage-absent", message, "caution", leg, "check that it needs no such stage")


def _unused_folders(
    pattern: str, reverse: str | None, found: Paths, found_backward: Paths, base: str
) -> list[Finding]:
    forward = [path for paths in found.values() for path in paths]
    backward = [path for paths in found_backward.values() for path in paths]
    beside = passed_over(pattern, forward, base)
    if reverse is not None:
        beside += passed_over(reverse, backward, base)
    used = [os.path.join(path, "") for path in forward + backward]
    unused = [
        folder
        for folder in dict.fromkeys(beside)
        if not any(path.startswith(os.path.join(folder, "")) for path in used)
    ]
    if not unused:
        return []
    message = f"the network does not use these folders: {some(unused, 12)}"
    return [Finding("file-skipped", message, "info", unused[0])]
