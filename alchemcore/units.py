"""Physical constants and energy units. Inside alchemcore every energy is in kT."""

from typing import Literal

from alchemcore.errors import ConfigError

GAS_CONSTANT = 8.31446261815324
"""R in J/(mol K): the exact SI value, as in `scipy.constants.R`, which is slow to import."""

KJ_PER_KCAL = 4.184

Unit = Literal["kt", "kcal", "kj"]
UNIT_LABELS = {"kt": "kT", "kcal": "kcal/mol", "kj": "kJ/mol"}


def thermal_energy(temperature_k: float, unit: str) -> float:
    """The size of one kT in `unit`: "kt", "kcal" (per mol) or "kj" (per mol)."""
    kj = GAS_CONSTANT * temperature_k / 1000
    sizes = {"kt": 1.0, "kj": kj, "kcal": kj / KJ_PER_KCAL}
    if unit not in sizes:
        raise ConfigError(f"unknown unit {unit!r}: use kt, kcal or kj")
    return sizes[unit]


class Energy(float):
    """A number in kT. Inside `Fit.details`, it is converted to the output unit."""

    __slots__ = ()
