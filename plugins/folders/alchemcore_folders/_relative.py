"""Edges: one ligand is turned into another in two phases, and the two are subtracted."""

from collections import Counter
from collections.abc import Sequence

from alchemcore.data import Finding
from alchemcore.project import Edge, Sum
from alchemcore.text import some
from alchemcore_folders import _rules as rules, _words as words
from alchemcore_folders._edge_names import is_marked_as_edge, split_names
from alchemcore_folders._systems import Builder, System

# The phase that is added, and the one that is subtracted. The first that a project has is its
# network, and any other is listed as sums.
_CYCLES = {"binding": ("complex", "solvent"), "hydration": ("solvent", "vacuum")}


def edge_folder(system: System) -> str:
    marked = [folder for folder in system.folders if is_marked_as_edge(folder)]
    return (marked or system.folders)[-1]


def add_edges(systems: Sequence[System], builder: Builder) -> None:
    phases = {phase for system in systems for phase in system.phases}
    cycles = {name: pair for name, pair in _CYCLES.items() if phases >= set(pair)}
    # With an edge under several folders, as for two engines or unknown stages, none is the edge.
    counts = Counter(map(edge_folder, systems))
    ends = split_names([folder for folder, count in counts.items() if count == 1])
    for number, (quantity, pair) in enumerate(cycles.items()):
        stages = {stage for system in systems for p in pair for stage in system.phases.get(p, {})}
        for system in systems:
            if number and not set(pair) <= set(system.phases):
                continue
            own_ends = None if number else ends.get(edge_folder(system))
            _add_one(system, quantity, stages, own_ends, builder)
    if repeated := [folder for folder, count in counts.items() if count > 1 and cycles]:
        message = f"{some(repeated, 3)}: lies under several folders, so each has only its own sum"
        remedy = "if those are stages or repeats, join them in the file that `init` writes"
        builder.notes.append(Finding("no-total", message, "caution", repeated[0], remedy, "twice"))


def add_swaps(systems: Sequence[System], builder: Builder) -> None:
    """Edges that are one leg each, as batter's and AToM's are."""
    names = [
        builder.change(next(system.legs())).ligands or edge_folder(system) for system in systems
    ]
    ends = split_names(names)
    for system, name in zip(systems, names, strict=True):
        terms = {builder.term(system, list(system.legs())): 1.0}
        if name in ends:
            builder.edges.append(Edge(*ends[name], terms, (rules.EDGE_NAME,)))


def _add_one(
    system: System, quantity: str, stages: set[str], ends: tuple[str, str] | None, builder: Builder
) -> None:
    if missing := _missing(system, _CYCLES[quantity], stages, builder):
        why = f"it lacks {some(missing)}"
        builder.no_sum(system, why, "add what is missing", topic="lacking", is_caution=True)
        if ends:
            builder.edges.append(Edge(*ends, {}, (rules.EDGE_NAME,), tuple(missing)))
        return
    terms = {}
    for phase, sign in zip(_CYCLES[quantity], (1, -1), strict=True):
        for legs in system.phases[phase].values():
            terms[builder.term(system, legs)] = sign
    why_made = (rules.PHASE_PAIR, *([rules.STAGE_FOLDERS] if len(terms) > 2 else []))
    if ends:
        builder.edges.append(Edge(*ends, terms, (*why_made, rules.EDGE_NAME)))
        return
    source = builder.change(next(system.legs())).source
    basis = [f"relative {quantity}: the molecule at lambda 1 minus that at lambda 0"]
    if source:
        basis.append(f"a mutation, by {builder.shown(source)}")
    name = system.name if quantity == "binding" else f"{system.name}/{quantity}"
    builder.sums[builder.unused(name)] = Sum(terms, {"basis": basis}, why_made)


def _missing(
    system: System, pair: tuple[str, str], stages: set[str], builder: Builder
) -> list[str]:
    """`stages` are those of all edges. One that ran in a single step needs none of them."""
    own = {stage for phase in pair for stage in system.phases.get(phase, {})}
    needed = {""} if own == {""} else stages - {""}
    if own != {""} and not any(
        words.any_word_is(words.LENNARD_JONES, words.words_of(stage)) for stage in needed
    ):
        needed.add("vdw")
    missing = []
    for phase in pair:
        word = builder.word_for(phase)
        if phase not in system.phases:
            missing.append(f"its {word} leg")
        else:
            missing += [f"{word}/{stage}" for stage in sorted(needed - set(system.phases[phase]))]
    return missing
