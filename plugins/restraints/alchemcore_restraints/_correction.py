"""The Boresch release as a term of a sum."""

import math
import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from alchemcore import ConfigError, CoreError, Correction, Finding
from alchemcore_restraints._table import REQUIRED_KEYS, Boresch, BoreschOptions, read_boresch

if TYPE_CHECKING:  # every command loads this plugin, so the imports wait until there is a restraint
    from alchemcore.campaign import Summed, Term
    from alchemcore.config import Setup
    from alchemcore.results import CombinedResult


class BoreschCorrection(Correction[Boresch]):
    """The release of Boresch restraints from a decoupled ligand, to 1 mol/L."""

    name = "boresch"
    Options = BoreschOptions

    def read(self, table: object, place: str, setup: "Setup") -> Boresch:
        if isinstance(table, Mapping) and isinstance(table.get("file"), str | os.PathLike):
            if twice := [key for key in REQUIRED_KEYS if key in table]:
                raise ConfigError(f"{place}.{twice[0]}: `file` gives this; give only one of them")
            try:
                keys, _ = self.restraint_in(setup.document(os.fspath(table["file"])))
            except CoreError as error:
                raise ConfigError(f"{place}.file: {error}") from error
            table = {**table, **keys}
        return read_boresch(table, place)

    def restraint_in(self, path: str) -> tuple[dict[str, object], tuple[int, ...]]:
        """The keys that a file gives, and the lambdas at which it is on. Layouts call this too."""
        from alchemcore_restraints._springs import boresch_keys

        keys, on_at = boresch_keys(path)
        read_boresch(keys, path)  # so that absurd values are refused under the file's name
        return keys, on_at

    def term(self, options: Boresch, legs: "Summed") -> "Term":
        from alchemcore.campaign import Term
        from alchemcore_restraints._boresch import release, restraint_findings

        released = release(options, legs.name, legs.temperature_k)
        # Released, the ligand could have been in any of its equal poses.
        symmetry = math.log(options.symmetry)
        return Term(
            label="Boresch release" + (f" with symmetry {options.symmetry}" if symmetry else ""),
            value=released.factor * (released.integral + symmetry),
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
