"""From legs to the answer: which systems are edges and which are ligands, and their sums."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from alchemcore import ConfigError, registry
from alchemcore.data import Finding, Frames
from alchemcore.io import Parsed, Survey
from alchemcore.project import Change, Project
from alchemcore_folders import _words as words
from alchemcore_folders._absolute import Restraint, add_totals, read_restraint
from alchemcore_folders._edge_names import form_a_network, is_marked_as_edge
from alchemcore_folders._options import CycleOptions
from alchemcore_folders._places import Place, places_of
from alchemcore_folders._relative import add_edges, add_swaps, edge_folder
from alchemcore_folders._systems import Builder, System, systems_of


def find_sums(survey: Survey, options: CycleOptions) -> Project:
    project = _sums(survey, options) if options.sums else Project()
    keys: dict[str, object] = {}
    if options.experimental is not None:
        keys["experimental"] = Path(os.path.abspath(os.path.expanduser(options.experimental)))
    if options.reference is not None:
        keys["reference"] = options.reference
    edges = (*project.edges, *survey.found.edges)
    if not edges:
        texts = (f"`--{key}` was not used: it needs edges between ligands" for key in keys)
        notes = (Finding("option-unused", text, "info") for text in texts)
        return replace(project, notes=(*project.notes, *notes))
    # A ligand of the network may have a binding free energy too, in a folder of its own name.
    ligands = {name for edge in edges for name in (edge.start, edge.end)}
    bindings = {name.split("/")[-2]: name for name in project.sums if name.endswith("/binding")}
    if options.reference is None and ligands & set(bindings):
        keys["absolute"] = {name: own for name, own in bindings.items() if name in ligands}
    return replace(project, settings={"network": keys}) if keys else project


def _sums(survey: Survey, options: CycleOptions) -> Project:
    found = survey.found
    summed = {leg for total in found.sums.values() for leg in total.terms}
    summed |= {leg for edge in found.edges for leg in edge.terms}
    files = {
        leg: own
        for leg, own in survey.files_by_leg.items()
        if not (found.legs[leg].select or leg in summed)
        and found.changes.get(leg, Change("")).kind != "copy"
    }
    if not files:
        return Project()
    root = os.path.commonpath([os.path.dirname(p.file.path) for own in files.values() for p in own])
    if len(survey.folders) == 1 and root.startswith(survey.folders[0]):
        root = survey.folders[0]
    places = places_of(files, root, found.changes)
    if options.direction:
        changes = {leg: _as_told(found, leg, files[leg], places[leg], options) for leg in files}
        found = replace(found, changes=changes)

    builder = Builder(found, places, root)
    systems = systems_of(places)
    is_network = form_a_network([edge_folder(system) for system in systems])
    edges, swaps, ligands = [], [], []
    for system in systems:
        builder.notes += builder.charge_findings(system)
        kinds = {builder.change(leg).kind for leg in system.legs()}
        named_as_edge = is_network or is_marked_as_edge(edge_folder(system))
        if "swap" in kinds:
            swaps.append(system)
        elif "transfer" in kinds:
            ligands.append(system)
        elif not set(system.phases) - {""}:
            # No folder is named for a phase. Only a user who gives the direction asks for a total.
            if options.direction in ("couple", "decouple"):
                ligands.append(system)
        elif "mutation" in kinds or (named_as_edge and "coupling" not in kinds):
            edges.append(system)
        elif "coupling" in kinds or len(system.phases) > 1:
            ligands.append(system)
    if "network" in registry.combiners:
        add_edges(edges, builder)
        add_swaps(swaps, builder)
    add_totals(ligands, builder, _given_restraint(options))
    notes = (*builder.notes, *_idle_flags(options, ligands))
    return Project({}, builder.repeats, builder.sums, tuple(builder.edges), notes)


def _given_restraint(options: CycleOptions) -> Restraint | None:
    if options.restraint:
        return read_restraint(os.path.abspath(os.path.expanduser(options.restraint)))
    if not options.boresch:
        return None
    if "boresch" not in registry.corrections:
        raise ConfigError("--boresch: needs the plugin `restraints`")
    keys: dict[str, object] = {"convention": "gromacs", "k_angle": list(options.boresch[4:])}
    keys.update(zip(("r", "theta_a", "theta_b", "k_r"), options.boresch, strict=False))
    return Restraint(keys, keys, "as --boresch gives it")


def _idle_flags(options: CycleOptions, ligands: Sequence[System]) -> list[Finding]:
    if not (options.restraint or options.boresch):
        return []
    if any("complex" in system.phases or "" in system.phases for system in ligands):
        return []
    message = "the restraint was not used: it needs a complex in which a ligand is decoupled"
    return [Finding("option-unused", message, "info")]


def _as_told(
    found: Project, leg: str, files: Sequence[Parsed], place: Place, options: CycleOptions
) -> Change:
    """What `--direction` means for a leg whose files do not say. Its stage names the part."""
    change = found.changes.get(leg, Change(""))
    if change.kind != "unknown":
        return change
    change = replace(change, source=f"as --direction {options.direction} says")
    if options.direction == "mutate":
        return replace(change, kind="mutation")
    named = words.words_of(place.stage)
    is_vdw = words.any_word_is(words.LENNARD_JONES, named)
    is_restraint = words.any_word_is(words.RESTRAINT_STAGES, named)
    if is_restraint:  # whichever way the others run, lambda turns a restraint on
        return replace(change, kind="coupling", restraint=(0, 1))
    charges, vdw, restraint = (1, 0), (1, 0), (int(not _moves_a_restraint(files)), 1)
    if named:  # the charges go first
        charges, vdw = ((0, 0), (1, 0)) if is_vdw else ((1, 0), (1, 1))
    if options.direction == "couple":
        charges, vdw, restraint = charges[::-1], vdw[::-1], restraint[::-1]
    # Nothing else says whether a vacuum leg is needed, so the legs that there are must do.
    return replace(
        change,
        kind="coupling",
        charges=charges,
        vdw=vdw,
        restraint=restraint,
        keeps_intramolecular=True,
    )


def _moves_a_restraint(files: Sequence[Parsed]) -> bool:
    """Whether a component of lambda with such a name differs between the states that are listed."""
    values: set[float] = set()
    for parsed in files:
        for frames in (r for r in parsed.contents.records if isinstance(r, Frames)):
            for k, label in enumerate(frames.lambda_labels or ()):
                if words.any_word_is(words.RESTRAINT_STAGES, words.words_of(label)):
                    values.update(state.lambdas[k] for state in frames.states)
    return len(values) > 1
