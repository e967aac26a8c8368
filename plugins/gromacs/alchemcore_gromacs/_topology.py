"""What the state B of a topology's atoms makes of a molecule."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from alchemcore.io import parse_number

_TYPE_A, _CHARGE_A, _TYPE_B, _CHARGE_B = 1, 6, 8, 9


class Ends(NamedTuple):
    """Whether the perturbed molecule has each interaction in the states A and B."""

    source: str
    has_charges: tuple[bool, bool]
    has_vdw: tuple[bool, bool]

    @property
    def is_coupling(self) -> bool:
        """A mutation leaves a real molecule at both ends."""
        return not all((*self.has_charges, *self.has_vdw))


def _sections(text: str) -> Iterator[tuple[str, list[list[str]]]]:
    _, *parts = re.split(r"(?m)^\s*\[\s*(\w+)\s*\]", re.sub(r"(?m)(;|^\s*#).*", "", text))
    for name, body in zip(parts[::2], parts[1::2], strict=True):
        yield name.lower(), [line.split() for line in body.splitlines() if line.strip()]


def perturbed_ends(texts: Mapping[str, str]) -> Ends | None:
    """Of the files `texts`, by path. None unless they agree on what is perturbed."""
    sections = [(path, *section) for path, text in texts.items() for section in _sections(text)]
    dummies = {
        row[0]
        for _, name, rows in sections
        for row in rows
        if name == "atomtypes" and parse_number(row[-1]) == 0
    }
    found = []
    for path, name, rows in sections:
        if name == "atoms" and any(len(row) > _CHARGE_B for row in rows):
            atoms = [row for row in rows if len(row) > _CHARGE_A]
            in_a = [(row[_TYPE_A], row[_CHARGE_A]) for row in atoms]
            in_b = [
                (row[_TYPE_B], row[_CHARGE_B]) if len(row) > _CHARGE_B else state_a
                for row, state_a in zip(atoms, in_a, strict=True)
            ]
            charged_a, charged_b = (any(parse_number(q) for _, q in own) for own in (in_a, in_b))
            real_a, real_b = (any(kind not in dummies for kind, _ in own) for own in (in_a, in_b))
            if in_a != in_b:
                found.append(Ends(path, (charged_a, charged_b), (real_a, real_b)))
    return found[0] if len({ends[1:] for ends in found}) == 1 else None
