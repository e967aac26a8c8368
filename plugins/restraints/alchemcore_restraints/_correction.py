"""The Boresch release as a term of a sum."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from alchemcore import Correction, Finding
from alchemcore_restraints._table import Boresch, BoreschOptions, read_boresch

if TYPE_CHECKING:  # every command loads this plugin, so the imports wait until there is a restraint
    from alchemcore.campaign import Summed, Term
    from alchemcore.config import Setup
    from alchemcore.results import CombinedResult


class BoreschCorrection(Correction[Boresch]):
    """The release of Boresch restraints from a decoupled ligand, to 1 mol/L."""

    name = "boresch"
    Options = BoreschOptions

    def read(self, table: object, place: str, setup: "Setup") -> Boresch:
        return read_boresch(table, place)

    def term(self, options: Boresch, legs: "Summed") -> "Term":
        from alchemcore.campaign import Term
        from alchemcore_restraints._boresch import release, restraint_findings

        released = release(options, legs.name, legs.temperature_k)
        return Term(
            label="Boresch release",
            value=released.factor * released.integral,
            findings=tuple(restraint_findings(options, released, legs.temperature_k)),
            release=released,
        )

    def findings(self, total: "CombinedResult") -> Iterator[Finding]:
        if total.kd and sum(released.factor for released in total.boresch or ()) > 0:
            yield Finding(
                "binding-sign",
                f"{total.name}: a Kd is asked of a sum that adds the release of its restraints, "
                "as unbinding does",
                "caution",
                total.name,
                remedy="check the signs: with legs that decouple the ligand, binding is the "
                "solvent leg, minus the complex leg, minus the release (`sign = -1`)",
            )
