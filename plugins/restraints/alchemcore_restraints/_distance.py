"""The release of one distance restraint from a decoupled ligand, to 1 mol/L.

Held, the ligand has the volume V = ∫ 4π r² exp(-U(r)/kT) dr, and it turns freely all along. The
release is -ln(V° / V) in kT.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from alchemcore import ConfigError, Correction, option
from alchemcore_restraints._table import CONVENTIONS, REQUIRED_KEYS, ConventionName, check_sign

if TYPE_CHECKING:
    from alchemcore.campaign import Summed, Term
    from alchemcore.config import Setup


@dataclass(frozen=True)
class DistanceOptions:
    """The keys of `[combine.NAME.distance]`, in the units of its `convention`."""

    convention: ConventionName | None = option(None, f"Required: {REQUIRED_KEYS['convention']}.")
    r: float | None = option(None, "Required: the distance beyond which it pulls.", minimum=0)
    k: float | None = option(None, "Required: the force constant.", above=0)
    flat_from: float | None = option(
        None, "For a flat bottom, the distance under which it pushes; often 0.", minimum=0
    )
    sign: float = option(1.0, "1 to add the release, or -1 to subtract it.")


class DistanceCorrection(Correction[DistanceOptions]):
    """The release of one harmonic or flat-bottomed distance restraint, to 1 mol/L."""

    name = "distance"
    Options = DistanceOptions

    def read(self, table: object, place: str, setup: "Setup") -> DistanceOptions:
        options = super().read(table, place, setup)
        for key in ("convention", "r", "k"):
            if getattr(options, key) is None:
                raise ConfigError(f"{place}.{key}: is required")
        if (options.flat_from or 0) > (options.r or 0):
            raise ConfigError(f"{place}.flat_from: must not be more than r")
        check_sign(options.sign, place)
        return options

    def term(self, options: DistanceOptions, legs: "Summed") -> "Term":
        from alchemcore.campaign import Term
        from alchemcore_restraints._boresch import (
            STANDARD_VOLUME_NM3,
            spring_integral,
            spring_width,
        )

        length, force_constant = CONVENTIONS[str(options.convention)]
        outer = (options.r or 0) * length
        inner = outer if options.flat_from is None else options.flat_from * length
        width = spring_width((options.k or 0) * force_constant / length**2, legs.temperature_k)

        def shell(r: float) -> float:
            return 4 * math.pi * r**2

        volume = spring_integral(shell, inner, width, 0, inner)
        volume += 4 / 3 * math.pi * (outer**3 - inner**3)
        volume += spring_integral(shell, outer, width, outer, math.inf)
        return Term("distance release", options.sign * math.log(volume / STANDARD_VOLUME_NM3))
