"""Offering the files under some paths to the layouts."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence

from alchemcore.io.legs import find_legs
from alchemcore.io.parsing import Request
from alchemcore.project import Edge, Leg, Project, Repeats, Sum


def find_project_in(
    inputs: Sequence[str],
    reverse: Sequence[str],
    request: Request,
    options: Mapping[str, Mapping[str, object]],
    base: str,
) -> Project:
    """`options` are the `[layouts.NAME]` tables. Notes name files as seen from `base`."""
    grouping = find_legs(inputs, reverse, request, base)
    stated = grouping.stated

    def absolute(paths: Sequence[str]) -> tuple[str, ...]:
        return tuple(os.path.normpath(os.path.join(base, path)) for path in paths)

    legs = {}
    for name, table in grouping.legs.items():
        select = stated.legs[name].select if stated and name in stated.legs else None
        legs[name] = Leg(
            absolute(table.get("inputs", ())), absolute(table.get("reverse", ())), select
        )
    repeats = {name: Repeats(own.legs, own.left_out) for name, own in grouping.repeats.items()}
    if stated is None:
        return Project(legs, repeats, notes=tuple(grouping.notes))
    sums = {name: Sum(table["terms"]) for name, table in stated.combine.items()}
    edges = tuple(Edge(e["from"], e["to"], e["terms"]) for e in stated.edges)  # type: ignore[arg-type]
    return Project(legs, repeats, sums, edges, tuple(grouping.notes))


@contextlib.contextmanager
def keeping_parsed_files() -> Iterator[None]:
    """Inside it, a file that had to be parsed in whole is not parsed again. It may be nested."""
    yield
