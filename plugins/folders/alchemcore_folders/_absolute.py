"""Binding and solvation: one ligand is decoupled, in stages that may each run either way.

With D for the free energy of decoupling it in a phase, and R for the release of its restraints:

    binding   = D(solvent) - D(complex) - R      where D(complex) includes turning them on
    solvation = D(vacuum) - D(solvent)
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from alchemcore import registry
from alchemcore.errors import CoreError
from alchemcore.project import Change, Repeats, Sum
from alchemcore.text import some
from alchemcore_folders import _rules as rules
from alchemcore_folders._systems import Builder, System

DIRECTION_REMEDY = "give --direction decouple, couple or mutate, whichever lambda 0 to 1 does"
_RESTRAINT_REMEDY = (
    "give --restraint FILE, or --boresch R,THETA_A,THETA_B,K_R,K_ANGLE in GROMACS's units"
)
_BY_HAND = "write the sum under [combine], in the file that `init` writes"
_WHY = (rules.PHASE_PAIR, rules.STATED_DIRECTION)


class Unproven(Exception):
    """The files do not support a total. Missing runs are a caution; missing evidence is not."""

    def __init__(self, why: str, remedy: str, is_caution: bool = False) -> None:
        self.why, self.remedy, self.is_caution = why, remedy, is_caution


class Restraint(NamedTuple):
    """`keys` tell two apart, `table` goes in the TOML file, and `on_at` are lambdas of 0 and 1."""

    keys: Mapping[str, object]
    table: Mapping[str, object]
    source: str
    on_at: tuple[int, ...] = (1,)


class _State(NamedTuple):
    charges: float
    vdw: float
    restraint: float


def add_totals(systems: Sequence[System], builder: Builder, given: Restraint | None) -> None:
    """`given` is the restraint that the user gave, which takes the place of any that is found."""
    has_complex = any("complex" in system.phases for system in systems)
    for system in systems:
        is_transfer = any(builder.change(leg).kind == "transfer" for leg in system.legs())
        try:
            if is_transfer or has_complex:
                _add_binding(system, builder, given, is_transfer)
            else:
                phases = {"solvent", "organic"} & set(system.phases)
                for phase in sorted(phases or {""} & set(system.phases)):
                    _add_solvation(system, phase, builder)
        except Unproven as gap:
            builder.no_sum(system, gap.why, gap.remedy, gap.remedy, gap.is_caution)


def _add_binding(
    system: System, builder: Builder, given: Restraint | None, is_transfer: bool
) -> None:
    site = next(iter(system.phases)) if is_transfer else "complex"
    for phase in () if is_transfer else ("complex", "solvent"):
        if phase not in system.phases:
            # With no such leg anywhere, the user has only asked about one part of the project.
            elsewhere = any(place.phase == phase for place in builder.places.values())
            raise Unproven(f"it lacks its {builder.word_for(phase)} leg", "add that leg", elsewhere)
    stages = system.phases[site]
    _require_evidence(system, builder, also_restraint=not given)
    restraints = {
        leg: given or _restraint_of(leg, builder) for own in stages.values() for leg in own
    }
    first = next(iter(restraints.values()))
    terms: dict[str, float] = {}
    signs = dict.fromkeys(stages, 1)
    if not is_transfer:
        _require_same_intramolecular(system, builder)
        signs = _signs(system, site, builder, first.on_at)
        for stage, sign in _signs(system, "solvent", builder).items():
            terms[builder.term(system, system.phases["solvent"][stage])] = sign

    keys: dict[str, object] = {"kd": True}
    if all(restraint.keys == first.keys for restraint in restraints.values()):
        terms |= {builder.term(system, stages[stage]): -sign for stage, sign in signs.items()}
        keys["boresch"] = {**first.table, "sign": -1}
    else:
        terms[_mean_with_own_releases(system, site, signs, restraints, builder)] = -1
    sources = dict.fromkeys(builder.shown(restraint.source) for restraint in restraints.values())
    keys["basis"] = [*_directions(system, builder), f"restraint: {some(sources, 1)}"]
    builder.sums[builder.unused(f"{system.name}/binding")] = Sum(terms, keys, _WHY)


def _add_solvation(system: System, phase: str, builder: Builder) -> None:
    own = System(system.folders, {p: s for p, s in system.phases.items() if p in (phase, "vacuum")})
    _require_evidence(own, builder, also_restraint=False)
    _require_same_intramolecular(own, builder)
    changes = [builder.change(leg) for leg in own.legs()]
    if "vacuum" not in own.phases and not all(change.keeps_intramolecular for change in changes):
        why = "it has no vacuum leg, and nothing shows that the molecule's own interactions stay on"
        raise Unproven(why, "add the vacuum leg; or if they do stay on, " + _BY_HAND)
    terms = {}
    for name, stages in own.phases.items():
        for stage, sign in _signs(own, name, builder).items():
            terms[builder.term(system, stages[stage])] = sign if name == "vacuum" else -sign
    quantity = {"solvent": "hydration", "": "solvation"}.get(phase)
    quantity = quantity or f"solvation in {builder.word_for(phase)}"
    total = Sum(terms, {"basis": _directions(own, builder)}, _WHY)
    builder.sums[builder.unused(f"{system.name}/{quantity}")] = total


def _require_evidence(system: System, builder: Builder, also_restraint: bool) -> None:
    """All that is lacking is named at once, so that one more command gives the answer."""
    lacks, remedies = [], []
    if unknown := [
        leg for leg in system.legs() if builder.change(leg).kind in ("unknown", "mutation")
    ]:
        lacks.append(f"no mdp, topology or other input shows the direction of {some(unknown, 2)}")
        remedies.append(DIRECTION_REMEDY)
    if also_restraint and not any(builder.change(leg).restraint_files for leg in system.legs()):
        lacks.append("no file gives a restraint for a binding free energy")
        remedies.append(_RESTRAINT_REMEDY)
    if lacks:
        raise Unproven(", and ".join(lacks), "; and ".join(remedies))


def _require_same_intramolecular(system: System, builder: Builder) -> None:
    stated = {builder.change(leg).keeps_intramolecular: leg for leg in system.legs()}
    if True in stated and False in stated:
        why = f"`couple-intramol` is no in {stated[True]} and yes in {stated[False]}"
        raise Unproven(why, "run both with one setting, as they close no cycle", is_caution=True)


def _directions(system: System, builder: Builder) -> list[str]:
    """For each phase, the file that gave each stage's direction."""
    lines = []
    for phase, stages in system.phases.items():
        sources = dict.fromkeys(builder.change(legs[0]).source for legs in stages.values())
        of_phase = f" of {builder.word_for(phase)}" if phase else ""
        lines.append(f"direction{of_phase}: {some(map(builder.shown, sources))}")
    return lines


def _ends(change: Change, on_at: tuple[int, ...]) -> tuple[_State, _State]:
    """`on_at` is where the restraint acts, of lambda 0 and 1; empty for a phase with none."""
    start, end = (
        _State(q, vdw, (0 in on_at) * (1 - scale) + (1 in on_at) * scale)
        for q, vdw, scale in zip(change.charges, change.vdw, change.restraint, strict=True)
    )
    return start, end


def _signs(
    system: System, phase: str, builder: Builder, on_at: tuple[int, ...] = ()
) -> dict[str, int]:
    """The sign of each stage on the way from the free ligand to the decoupled, restrained one."""
    waiting = {}
    for stage, legs in system.phases[phase].items():
        ways = {_ends(builder.change(leg), on_at) for leg in legs}
        if len(ways) > 1:
            why = f"the repeats {some(legs, 3)} do not all make the same change"
            raise Unproven(why, "check that each has all its windows", is_caution=True)
        waiting[stage] = ways.pop()
    state, goal = _State(1, 1, 0), _State(0, 0, 1 if on_at else 0)
    signs = {}
    while next_stages := [stage for stage, ends in waiting.items() if state in ends]:
        start, end = waiting.pop(next_stages[0])
        signs[next_stages[0]], state = (1, end) if start == state else (-1, start)
    if state != goal or waiting or len(next_stages) > 1:
        now = ", ".join(f"{name} {value:g}" for name, value in state._asdict().items())
        why = (
            f"the stages of {builder.word_for(phase)} do not span the whole path, each part once; "
            f"from the coupled ligand they lead to {now}"
        )
        raise Unproven(why, "add the missing stage or windows", is_caution=True)
    return signs


def _restraint_of(leg: str, builder: Builder) -> Restraint:
    """Of the files that its engine's layout has named, the one that holds Boresch restraints."""
    found, faults = [], []
    for path in builder.change(leg).restraint_files:
        try:
            found.append(read_restraint(path))
        except CoreError as error:
            faults.append(str(error))
    # pmx keeps the restraints of all repeats side by side, as ii_C_1.itp.
    number = [int(n) for n in re.findall(r"\d{1,9}", builder.places[leg].repeat)][:1]
    own = [r for r in found if [int(n) for n in re.findall(r"(\d{1,9})\.\w+$", r.source)] == number]
    found = own if number and own else found
    if not found:
        cause = faults[0] if faults else f"no file gives that of {leg}"
        raise Unproven(f"its restraint is not known: {cause}", _RESTRAINT_REMEDY)
    if any(other.keys != found[0].keys for other in found):
        names = some((builder.shown(restraint.source) for restraint in found), 3)
        raise Unproven(f"the restraint of {leg} could be that of {names}", _RESTRAINT_REMEDY)
    return found[0]


def read_restraint(path: str) -> Restraint:
    """By the correction `boresch`, which this plugin needs for a binding free energy."""
    keys, on_at = getattr(registry.corrections["boresch"], "restraint_in")(path)  # noqa: B009
    return Restraint(keys, {"file": Path(path)}, path, on_at)


def _mean_with_own_releases(
    system: System,
    site: str,
    signs: Mapping[str, int],
    restraints: Mapping[str, Restraint],
    builder: Builder,
) -> str:
    """Repeats with different restraints agree only once each has had its own release."""
    stages, runs = system.phases[site], []
    by_repeat: dict[str, dict[str, str]] = {}
    for stage, legs in stages.items():
        for leg in legs:
            by_repeat.setdefault(builder.places[leg].repeat, {})[stage] = leg
    for repeat, own in by_repeat.items():
        first, *others = (restraints[leg] for leg in own.values())
        if len(own) < len(stages) or any(other.keys != first.keys for other in others):
            why = f"its repeat {repeat} does not have every stage with one and the same restraint"
            raise Unproven(why, "complete that repeat, or move it away", is_caution=True)
    prefix = "/".join(filter(None, (system.name, builder.word_for(site))))
    for repeat, own in by_repeat.items():
        runs.append(builder.unused(f"{prefix}/{repeat} with its release"))
        terms = {leg: signs[stage] for stage, leg in own.items()}
        table = restraints[next(iter(own.values()))].table
        builder.sums[runs[-1]] = Sum(terms, {"boresch": dict(table)}, (rules.OWN_RELEASE,))
    for legs in stages.values():
        if (mean := builder.mean_of(legs)) in builder.found.repeats:
            builder.repeats[str(mean)] = replace(builder.found.repeats[str(mean)], alike=False)
    name = builder.unused(f"{prefix} with its release")
    builder.repeats[name] = Repeats(tuple(runs), why=(rules.OWN_RELEASE,))
    return name
