"""The springs between a ligand and its receptor, as three engines' own files give them."""

import json
import math
import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from alchemcore.errors import ParseError
from alchemcore.io import parse_number, read_document

_MOST_BYTES = 256 << 20
_MOST_NESTED_INCLUDES = 20
# By a topology's section, the number of atoms and the types that are plain harmonic springs.
_HARMONIC = {
    "bonds": (2, ("1", "6")),
    "angles": (3, ("1",)),
    "dihedrals": (4, ("2",)),
}


class Spring(NamedTuple):
    """In its engine's units, but that an angle's `centre` is always in degrees."""

    atoms: tuple[str, ...]
    centre: float
    k: float


class Springs(NamedTuple):
    """`on_at` are the values of lambda, of 0 and 1, at which they act."""

    convention: str
    springs: list[Spring]
    on_at: tuple[int, ...] = (1,)


def read_springs(path: str) -> Springs:
    text = read_document(path, path, _MOST_BYTES)
    if dictionaries := re.findall(r"(?m)^(?!\s*#).*?(\{\s*.anchor_points.*\})", text):
        return _somd(path, dictionaries[-1])
    if re.search(r"(?i)&rst\b", text):
        return _amber(text)
    return _gromacs(path)


def _somd(path: str, dictionary: str) -> Springs:
    """`boresch restraints dictionary`, whose angles are in radians."""
    atoms = {
        "r": ("r1", "l1"),
        "thetaA": ("r2", "r1", "l1"),
        "thetaB": ("r1", "l1", "l2"),
        "phiA": ("r3", "r2", "r1", "l1"),
        "phiB": ("r2", "r1", "l1", "l2"),
        "phiC": ("r1", "l1", "l2", "l3"),
    }
    try:
        entries = json.loads(dictionary.replace("'", '"'))
        springs = []
        for name, own in atoms.items():
            centre = float(entries["equilibrium_values"][f"{name}0"])
            k = float(entries["force_constants"][f"k{name}"])
            springs.append(Spring(own, centre if name == "r" else math.degrees(centre), k))
    except (ValueError, LookupError, TypeError) as error:
        raise ParseError(f"{path}: its dictionary of restraints cannot be read: {error}") from error
    return Springs("amber", springs)  # SOMD too has k x² in Å and kcal/mol


def _amber(text: str) -> Springs:
    """The &rst blocks of a DISANG file. A value that a block omits is that of the block before."""
    springs = []
    values: dict[str, float | None] = {}
    for block in re.findall(r"(?is)&rst\b(.*?)(?:&end|/)", re.sub(r"(?m)#.*", "", text)):
        for key, number in re.findall(r"(?i)\b(r[23]|rk[23])\s*=\s*([-+.\dde]+)", block):
            values[key.lower()] = parse_number(number)
        listed = re.search(r"(?i)\biat\s*=\s*((?:-?\d+[\s,]*)+)", block + " ")
        atoms = [atom for atom in re.findall(r"-?\d+", listed[1] if listed else "") if int(atom)]
        centre, k = values.get("r2"), values.get("rk2")
        is_harmonic = centre == values.get("r3") and k == values.get("rk3")
        if centre is not None and k and is_harmonic:
            springs.append(Spring(tuple(atoms), centre, k))
    return Springs("amber", springs)


def _gromacs(path: str) -> Springs:
    """What follows `[ intermolecular_interactions ]`, with the states A and B of each spring."""
    springs: dict[int, list[Spring]] = {0: [], 1: []}
    is_between_molecules, section = False, ""
    for line in _lines_with_includes(path, depth=0):
        if heading := re.fullmatch(r"\[\s*(\w+)\s*\]", line):
            section = heading[1].lower()
            is_between_molecules |= section == "intermolecular_interactions"
        elif is_between_molecules and section in _HARMONIC and not line.startswith("#"):
            n_atoms, types = _HARMONIC[section]
            fields = line.split()
            numbers = [x for word in fields[n_atoms + 1 :] if (x := parse_number(word)) is not None]
            if len(numbers) in (2, 4) and fields[n_atoms] in types:
                for state, (centre, k) in enumerate((numbers[:2], numbers[-2:])):
                    if k:
                        springs[state].append(Spring(tuple(fields[:n_atoms]), centre, k))
    if springs[0] and springs[1] and springs[0] != springs[1]:
        raise ParseError(f"{path}: its restraints act in both states, and differ between them")
    on_at = tuple(state for state, own in springs.items() if own)
    return Springs("gromacs", springs[1] or springs[0], on_at)


def _lines_with_includes(path: str, depth: int) -> Iterator[str]:
    """Without comments. What is not beside the topology, such as a force field, is left out."""
    for line in read_document(path, path, _MOST_BYTES).splitlines():
        line = line.partition(";")[0].strip()
        if included := re.match(r'#\s*include\s*["<](.+)[">]', line):
            other = os.path.join(os.path.dirname(path), included[1])
            if os.path.isfile(other) and other != path and depth < _MOST_NESTED_INCLUDES:
                yield from _lines_with_includes(other, depth + 1)
        elif line:
            yield line


def boresch_keys(path: str) -> tuple[dict[str, object], tuple[int, ...]]:
    """The keys of a `boresch` table for the restraints in a file, and where they are on.

    A file may hold other restraints too. Boresch's are one distance, and the two angles and three
    dihedrals that have both of its atoms.
    """
    convention, springs, on_at = read_springs(path)
    found = []
    for distance in (spring for spring in springs if len(spring.atoms) == 2):
        around = [spring for spring in springs if set(distance.atoms) <= set(spring.atoms)]
        angles = [spring for spring in around if len(spring.atoms) == 3]
        dihedrals = [spring for spring in around if len(spring.atoms) == 4]
        if len(angles) == 2 and len(dihedrals) == 3:
            found.append(
                {
                    "convention": convention,
                    "r": distance.centre,
                    "theta_a": angles[0].centre,
                    "theta_b": angles[1].centre,
                    "k_r": distance.k,
                    "k_angle": [spring.k for spring in (*angles, *dihedrals)],
                }
            )
    if len(found) != 1:
        raise ParseError(
            f"{path}: holds {len(found) or 'no'} sets of Boresch restraints, which are a harmonic "
            "distance with two angles and three dihedrals"
        )
    return found[0], on_at
