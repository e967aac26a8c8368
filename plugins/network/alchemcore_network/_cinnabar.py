"""A network as the CSV that cinnabar's `FEMap.from_csv` reads."""

import re

from alchemcore import Results
from alchemcore.errors import ConfigError

# cinnabar splits at every comma, and looks for the words that start its blocks on every line.
# A spreadsheet would run a name that starts like a formula.
_UNSAFE_NAME = r"""[,"]|Experiment|Calculate|Relative|^\s*[#=+@-]"""


def as_cinnabar(results: Results) -> str:
    """Always in kcal/mol, which cinnabar assumes. Edges with no result are left out."""
    if results.typed.network is None:
        raise ConfigError("the format cinnabar holds a network, and this run has none")
    network = results.typed.network.in_units("kcal")
    lines = ["# Experimental block", "# ligand, dG (kcal/mol), error (kcal/mol)"]
    for ligand in network.ligands:
        if ligand.experimental is not None:
            error = ligand.experimental_uncertainty or 0.0
            lines.append(f"{_name(ligand.name)},{ligand.experimental:.6f},{error:.6f}")
    lines += ["", "# Calculated block", "# from, to, ddG (kcal/mol), error, further error"]
    for edge in network.edges:
        if edge.delta_f is not None:
            ends = f"{_name(edge.start)},{_name(edge.end)}"
            lines.append(f"{ends},{edge.delta_f:.6f},{edge.uncertainty:.6f},0.0")
    return "\n".join(lines) + "\n"


def _name(ligand: str) -> str:
    if re.search(_UNSAFE_NAME, ligand) or not ligand.isprintable():
        raise ConfigError(f"cinnabar's CSV cannot hold the name {ligand!r}; rename that ligand")
    return ligand
