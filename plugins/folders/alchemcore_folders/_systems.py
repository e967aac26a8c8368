"""The legs of each ligand or edge, sorted by phase and stage, and the names that sums use."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from alchemcore.data import Finding
from alchemcore.project import Change, Edge, Project, Repeats, Sum
from alchemcore_folders import _rules as rules
from alchemcore_folders._places import Place

Stages = dict[str, list[str]]
"""The legs of one phase, by stage. Several legs of one stage are repeats."""


@dataclass
class System:
    """One ligand or edge. `folders` starts with the project's own."""

    folders: tuple[str, ...]
    phases: dict[str, Stages] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return "/".join(self.folders[1:] or self.folders)

    def legs(self) -> Iterator[str]:
        for stages in self.phases.values():
            for legs in stages.values():
                yield from legs


def systems_of(places: Mapping[str, Place]) -> list[System]:
    systems: dict[tuple[str, ...], System] = {}
    for leg, place in places.items():
        system = systems.setdefault(place.system, System(place.system))
        system.phases.setdefault(place.phase, {}).setdefault(place.stage, []).append(leg)
    # Several poses or targets may share a solvent leg, which then lies higher up.
    lent = set()
    for system in systems.values():
        if "complex" in system.phases and "solvent" not in system.phases:
            lenders = [
                other
                for other in systems.values()
                if set(other.phases) == {"solvent"} and set(other.folders) < set(system.folders)
            ]
            if len(lenders) == 1:
                system.phases["solvent"] = lenders[0].phases["solvent"]
                lent.add(lenders[0].folders)
    return [system for folders, system in systems.items() if folders not in lent]


class Builder:
    """Collects the means, sums, edges and notes that are made of the legs in `found`."""

    def __init__(self, found: Project, places: Mapping[str, Place], root: str) -> None:
        self.found, self.places, self.root = found, places, root
        self.repeats: dict[str, Repeats] = {}
        self.sums: dict[str, Sum] = {}
        self.edges: list[Edge] = []
        self.notes: list[Finding] = []
        self._means_of: dict[str, str] = {}
        for name, repeats in found.repeats.items():
            self._means_of.update(dict.fromkeys([*repeats.members, *repeats.left_out], name))

    def change(self, leg: str) -> Change:
        return self.found.changes.get(leg, Change(""))

    def shown(self, path: str) -> str:
        """A file as it is called within the project."""
        return os.path.relpath(path, self.root) if os.path.isabs(path) else path

    def word_for(self, phase: str) -> str:
        """What this project calls a phase."""
        used = [place.phase_word for place in self.places.values() if place.phase == phase]
        return used[0] if used else phase

    def unused(self, name: str) -> str:
        taken = (self.found.legs, self.found.repeats, self.found.sums, self.repeats, self.sums)
        while any(name in names for names in taken):
            name += "'"
        return name

    def mean_of(self, legs: list[str]) -> str | None:
        """The mean that these legs have already, if they are in one."""
        means = {self._means_of.get(leg) for leg in legs}
        return means.pop() if len(means) == 1 else None

    def term(self, system: System, legs: list[str]) -> str:
        """The name of one stage: that of its leg, or of the mean of its repeats."""
        if len(legs) == 1:
            return legs[0]
        if name := self.mean_of(legs):
            return name
        place = self.places[legs[0]]
        name = self.unused("/".join(filter(None, (system.name, place.phase_word, place.stage))))
        self.repeats[name] = Repeats(tuple(legs), why=(rules.SAME_PLACE,))
        self._means_of.update(dict.fromkeys(legs, name))
        return name

    def no_sum(self, system: System, why: str, remedy: str, topic: str, is_caution: bool) -> None:
        message = f"{system.name} has no total: {why}"
        severity: Literal["caution", "info"] = "caution" if is_caution else "info"
        self.notes.append(Finding("no-total", message, severity, system.name, remedy, topic))

    def charge_findings(self, system: System) -> Iterator[Finding]:
        """A stage may move part of a charge, so the stages of a phase are added up first."""
        changed = defaultdict(list)
        for phase, stages in system.phases.items():
            changed[phase] = [self.change(legs[0]) for legs in stages.values()]
        for phase, changes in changed.items():
            net = sum(change.net_charge for change in changes)
            if abs(net) > 0.9 and phase != "vacuum":
                source = self.shown(max(changes, key=lambda change: abs(change.net_charge)).source)
                message = (
                    f"{system.name} changes the net charge by {net:+.0f}, as the run of {source} "
                    "shows, and the finite-size correction is not included"
                )
                remedy = "add it as a `constant` of the sum, in the file that `init` writes"
                yield Finding("net-charge", message, "caution", system.name, remedy)
                return
