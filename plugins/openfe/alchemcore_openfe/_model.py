"""What a result says of its system, in short texts by which unlike runs can be told apart."""

import zlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

Json = Any
PROTEINS = ("ProteinComponent", "SolvatedPDBComponent", "ProteinMembraneComponent")
_NO_RESIDUES = {"HOH", "WAT", "SOL", "TIP3", "NA", "CL", "K", "Na+", "Cl-"}
_ATOM_NAME, _RESIDUE_NAME = 5, 6  # in a protein's list of atoms
_ROUNDS = 4  # each takes in the atoms one bond further away


def _fingerprint(value: object) -> str:
    return f"#{zlib.crc32(repr(value).encode()):08x}"


def structure(molecule: Json) -> str:
    """The same for one molecule, in whatever order its atoms are listed and whatever its pose."""
    labels = [f"{atom[0]}{atom[2:3]}" for atom in molecule["atoms"]]  # element and formal charge
    bonded = defaultdict(list)
    for first, second, *_ in molecule["bonds"]:
        bonded[first].append(second)
        bonded[second].append(first)
    for _ in range(_ROUNDS):
        labels = [
            _fingerprint((label, sorted(labels[other] for other in bonded[atom])))
            for atom, label in enumerate(labels)
        ]
    return f"{len(labels)} atoms ({_fingerprint(sorted(labels))})"


def _protein(component: Json) -> str:
    """By its atoms' names, which show a mutation or another protonation, and not by its waters."""
    names = [tuple(atom[_ATOM_NAME : _RESIDUE_NAME + 1]) for atom in component["atoms"]]
    counts = Counter(name for name in names if _NO_RESIDUES.isdisjoint(name[1:]))
    return f"{counts.total()} atoms ({_fingerprint(sorted(counts.items()))})"


def model_of(
    inputs: Json, settings: Json, leg: str, molecules: Sequence[Json], names: Sequence[str]
) -> dict[str, str]:
    """What may differ from edge to edge, such as the atom mapping, has the edge in its name."""
    edge = "~".join(names)
    force_fields = settings.get("forcefield_settings", {})
    solvation = settings.get(f"{leg}_solvation_settings") or settings.get("solvation_settings", {})
    alchemical = settings.get("alchemical_settings", {})
    stated = {
        "the force field": force_fields.get("small_molecule_forcefield"),
        f"the charge correction of {edge}": alchemical.get("explicit_charge_correction"),
    }
    if leg != "vacuum":
        stated["the water model"] = solvation.get("solvent_model")
    if leg == "complex" and "forcefields" in force_fields:
        stated["the protein's force field"] = " ".join(sorted(force_fields["forcefields"]))
    for name, molecule in zip(names, molecules, strict=True):
        if "atoms" in molecule:
            stated[f"the structure of {name}"] = structure(molecule)
        if charges := molecule["molprops"].get("atom.dprop.PartialCharge"):
            rounded = sorted(round(float(charge), 3) + 0.0 for charge in charges.split())
            stated[f"the partial charges of {name} in {edge}"] = _fingerprint(rounded)
    mapping = inputs.get("ligandmapping") or {}
    mapping = mapping[0] if isinstance(mapping, list) else mapping
    if pairs := mapping.get("componentA_to_componentB"):
        listed = sorted((int(start), end) for start, end in pairs.items())
        stated[f"the atom mapping of {edge}"] = f"{len(listed)} pairs ({_fingerprint(listed)})"
    for component in inputs["stateA"]["components"].values():
        # Absolute and separated-topology runs list the protein for their solvent leg too.
        if leg == "complex" and component["__qualname__"] in PROTEINS and "atoms" in component:
            stated["the protein"] = _protein(component)
    return {
        fact: str(value).removesuffix(".offxml")
        for fact, value in stated.items()
        if value is not None
    }
