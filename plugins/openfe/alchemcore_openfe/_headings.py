"""The heading of a table of `openfe gather`, which may have been through a spreadsheet."""

import csv
import re
import unicodedata
from typing import NamedTuple

_VALUE = r"d?dg.{0,12} \(kcal/mol\)"
_ERROR = r".*(uncertainty|std|dev).*\(kcal/mol\)"


class Heading(NamedTuple):
    """Where each column is. `leg` is None in a table of whole edges or ligands."""

    separator: str
    width: int
    leg: int | None
    ligands: tuple[int, ...]
    value: int
    error: int


def cells_of(line: str, separator: str) -> list[str]:
    """Without padding, and without the marks that keep a spreadsheet from changing a cell."""
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    stripped = [unicodedata.normalize("NFKC", cell).replace("\u200b", "").strip() for cell in cells]
    return [re.sub(r"""^="(.*)"$|^'(.*?)'?$""", r"\1\2", cell) for cell in stripped]


def heading_in(line: str) -> Heading | None:
    if "kcal/mol" not in line.lower():
        return None
    for separator in "\t;,|":
        names = [" ".join(cell.lower().split()) for cell in cells_of(line, separator)]
        names = [re.sub("^ligand ", "ligand_", name) for name in names]
        ligands = ["ligand_i", "ligand_j"] if "ligand_i" in names else ["ligand"]
        values = [k for k, name in enumerate(names) if re.fullmatch(_VALUE, name)]
        errors = [k for k, name in enumerate(names) if re.fullmatch(_ERROR, name)]
        errors = [k for k in errors if k not in values]
        if set(ligands) <= set(names) and values and errors:
            leg = names.index("leg") if "leg" in names else None
            places = tuple(names.index(name) for name in ligands)
            return Heading(separator, len(names), leg, places, values[0], errors[0])
    return None
