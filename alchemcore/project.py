"""What some folders hold: legs, and the repeats, sums and edges that are made of them.

Layouts return a `Project`. Whatever it holds can be written as a TOML file, and reaches the runner
only in that form. So `analyze` does just what `init` and then `run` do.

Each part has `why`: the rules that decided it, in words that start with the rule's name.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from alchemcore._toml import Place, Table, merged, toml_text
from alchemcore.data import Finding
from alchemcore.errors import InputError
from alchemcore.text import counted, some

__all__ = ["Change", "Edge", "Leg", "Project", "Repeats", "Sum"]


@dataclass(frozen=True)
class Leg:
    """The files of one run along a lambda path: a `[legs.NAME]` table.

    Attributes:
        inputs: The absolute paths of its files or folders.
        reverse: The same for switches that run backwards and do not say so.
        select: The leg to take from files of reported estimates.
    """

    inputs: tuple[str, ...] = ()
    reverse: tuple[str, ...] = ()
    select: str | None = None
    why: tuple[str, ...] = ()


@dataclass(frozen=True)
class Change:
    """What a leg does from its first state to its last, as its engine's own files show.

    It is evidence from which a later layout builds sums. Each pair says how far something is on
    at the start and at the end, from 0 to 1.

    Attributes:
        source: The absolute path of the file that shows it.
        kind: "coupling" turns one molecule's interactions off or on, as `charges` and `vdw` say.
            "mutation" turns one molecule into another. "transfer" decouples a ligand in its site
            and couples it in the solvent at once. "swap" exchanges one in the site for one in the
            solvent, so it is a whole edge. "copy" repeats another leg's samples.
        restraint: The lambda that scales the restraint, if there is one.
        restraint_files: The absolute paths of files that may define it.
        keeps_intramolecular: The decoupled molecule still interacts with itself; None if unknown.
        net_charge: By how much the leg changes it, in units of e.
        numbers_are_repeats: The tool that made it names its repeats 1, 2, 3.
        ligands: For a swap, the part of its name that is the two ligands, if not all is.
    """

    source: str
    kind: Literal["coupling", "mutation", "transfer", "swap", "copy", "unknown"] = "unknown"
    charges: tuple[float, float] = (1, 1)
    vdw: tuple[float, float] = (1, 1)
    restraint: tuple[float, float] = (0, 0)
    restraint_files: tuple[str, ...] = ()
    keeps_intramolecular: bool | None = None
    net_charge: float = 0
    numbers_are_repeats: bool = False
    ligands: str = ""


@dataclass(frozen=True)
class Repeats:
    """Legs to average, which each keep their own result too. A sum may name the mean.

    Attributes:
        members: The names of the legs, or of sums that each add a correction to one repeat.
        alike: False if they are meant to differ, as with their own restraints. Their scatter then
            raises no alarm.
        left_out: For each other leg that is named like them, why it is not averaged.
    """

    members: tuple[str, ...]
    left_out: Mapping[str, str] = field(default_factory=dict)
    why: tuple[str, ...] = ()
    alike: bool = True


@dataclass(frozen=True)
class Sum:
    """A signed sum: a `[combine.NAME]` table.

    Attributes:
        terms: The factor of each leg, mean or other sum, by name.
        keys: The table's other keys, such as `kd` or that of a correction. Give a file as an
            absolute `Path`, and it is written relative to the TOML file.
    """

    terms: Mapping[str, float]
    keys: Mapping[str, object] = field(default_factory=dict)
    why: tuple[str, ...] = ()


@dataclass(frozen=True)
class Edge:
    """The free energy of the ligand `end` minus that of `start`, or what is `missing` for it."""

    start: str
    end: str
    terms: Mapping[str, float]
    why: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()


@dataclass(frozen=True)
class Project:
    """Legs, and what is to be made of them. `alchemcore.run` takes one.

    Attributes:
        legs: By name. No name may be that of a leg, a set of repeats or a sum twice over.
        notes: What the user should know of the grouping. They count towards the verdict.
        set_aside: The absolute paths of files that are in no leg, and are dealt with all the same.
        settings: The other keys of the TOML file.
        changes: By leg, for the layouts that come later. They are not written.

    Examples:
        >>> legs = {"bound": Leg(("/runs/bound",)), "free": Leg(("/runs/free",))}
        >>> project = Project(legs, sums={"ddg": Sum({"bound": 1, "free": -1})})
        >>> print(project.to_toml("/runs"))
        [legs.bound]
        inputs = ["bound"]
        <BLANKLINE>
        [legs.free]
        inputs = ["free"]
        <BLANKLINE>
        [combine.ddg]
        terms = { bound = 1, free = -1 }
        <BLANKLINE>
    """

    legs: Mapping[str, Leg] = field(default_factory=dict)
    repeats: Mapping[str, Repeats] = field(default_factory=dict)
    sums: Mapping[str, Sum] = field(default_factory=dict)
    edges: tuple[Edge, ...] = ()
    notes: tuple[Finding, ...] = ()
    set_aside: tuple[str, ...] = ()
    settings: Mapping[str, object] = field(default_factory=dict)
    changes: Mapping[str, Change] = field(default_factory=dict)

    def joined(self, other: "Project") -> "Project":
        """Both in one. Raises `InputError` if they use one name, but `other` may amend a mean."""
        names = {*self.legs, *self.repeats, *self.sums}
        if clash := names & {*other.legs, *other.sums, *other.repeats.keys() - self.repeats.keys()}:
            raise InputError(f"{min(clash)}: is the name of two things; analyse them apart")
        return Project(
            legs={**self.legs, **other.legs},
            repeats={**self.repeats, **other.repeats},
            sums={**self.sums, **other.sums},
            edges=(*self.edges, *other.edges),
            notes=(*self.notes, *other.notes),
            set_aside=(*self.set_aside, *other.set_aside),
            settings=merged(self.settings, other.settings),
            changes={**self.changes, **other.changes},
        )

    def outline(self, base: str, rules: bool = True) -> list[str]:
        """A line for each leg, mean, sum and edge, and under it one for each rule that made it."""
        parts = []
        for name, leg in self.legs.items():
            paths = [near(path, base) for path in leg.inputs or leg.reverse]
            parts.append((f"{name}: {some(paths, 3)}", leg.why))
        for name, repeats in self.repeats.items():
            parts.append((f"{name}: the mean of {some(repeats.members)}", repeats.why))
        for name, total in self.sums.items():
            parts.append((f"{name}: a sum of {some(total.terms)}", total.why))
        for edge in self.edges:
            parts.append((f"{edge.start}~{edge.end}: an edge of {some(edge.terms)}", edge.why))
        lines = []
        for line, why in parts:
            lines.append(f"  {line}")
            if rules:
                lines += [f"    by {rule}" for rule in why]
        return [f"Found {counted(len(self.legs), 'leg')}:", *lines]

    def to_table(self, base: str) -> dict[str, object]:
        """The content of its TOML file, for one that lies in the folder `base`."""
        legs = {name: _leg_table(leg, base) for name, leg in self.legs.items()}
        table: dict[str, object] = {"legs": legs} if legs else {}
        combine: dict[str, dict[str, object]] = {}
        for name, repeats in self.repeats.items():
            combine[name] = {"repeats": list(repeats.members)}
            if repeats.left_out:
                combine[name]["left_out"] = dict(repeats.left_out)
            if not repeats.alike:
                combine[name]["alike"] = False
        for name, total in self.sums.items():
            combine[name] = {"terms": dict(total.terms), **total.keys}
        if combine:
            table["combine"] = combine
        if self.edges:
            table["network"] = {"edges": [_edge_table(edge) for edge in self.edges]}
        table = _with_near_paths(merged(table, self.settings), base)
        if self.notes:
            table["notes"] = [_note_table(note) for note in self.notes]
        return table

    def to_toml(self, base: str, comments: Mapping[Place, Sequence[str]] | None = None) -> str:
        """The text of that file. `comments` go above keys, as `{("output", "units"): [...]}`."""
        why: dict[Place, Sequence[str]] = {}
        for name, leg in self.legs.items():
            why["legs", name] = leg.why
        for name, repeats in self.repeats.items():
            why["combine", name] = repeats.why
        for name, total in self.sums.items():
            why["combine", name] = total.why
        why["network",] = list(dict.fromkeys(rule for edge in self.edges for rule in edge.why))
        return toml_text(self.to_table(base), {**why, **(comments or {})}).lstrip("\n")


def near(path: str, base: str) -> str:
    """`path` as seen from the folder `base`, unless the absolute path is the plainer."""
    relative = os.path.relpath(path, base)
    if relative.startswith(os.path.join("..", "..", "")) or len(relative) > len(path):
        return path
    return os.path.join(".", relative) if relative.startswith("~") else relative


def _leg_table(leg: Leg, base: str) -> Table:
    table = {
        "inputs": [near(path, base) for path in leg.inputs],
        "reverse": [near(path, base) for path in leg.reverse],
        "select": leg.select,
    }
    return {key: value for key, value in table.items() if value}


def _edge_table(edge: Edge) -> Table:
    rest = {"missing": list(edge.missing)} if edge.missing else {"terms": dict(edge.terms)}
    return {"from": edge.start, "to": edge.end, **rest}


def _with_near_paths(table: Table, base: str) -> dict[str, object]:
    converted = dict(table)
    for key, value in table.items():
        if isinstance(value, Mapping):
            converted[key] = _with_near_paths(value, base)
        elif isinstance(value, os.PathLike):
            converted[key] = near(os.fspath(value), base)
    return converted


def _note_table(note: Finding) -> Table:
    table = {**note._asdict(), "remedy": note.remedy, "topic": note.topic}
    return {key: str(value) for key, value in table.items() if value}
