"""The flags by which a user says what the files do not."""

from dataclasses import dataclass
from typing import Literal

from alchemcore import ConfigError, option


@dataclass(frozen=True)
class CycleOptions:
    sums: bool = option(True, "Add the legs up, where the files show how.")
    experimental: str | None = option(
        None, "A table of measurements, for the ligands of a network."
    )
    reference: str | None = option(None, "The ligand that the others are measured from.")
    direction: Literal["decouple", "couple", "mutate"] | None = option(
        None, "What lambda does to the ligand, where no file shows it."
    )
    restraint: str | None = option(None, "The topology or other file with the Boresch restraints.")
    boresch: tuple[float, ...] = option(
        (), "Those as r,theta_a,theta_b,k_r,k_angle, in nm, degrees and kJ/mol."
    )

    def __post_init__(self) -> None:
        if len(self.boresch) not in (0, 5, 9):
            raise ConfigError("--boresch: give r,theta_a,theta_b,k_r and one or five k_angle")
        if self.boresch and self.restraint:
            raise ConfigError("--boresch: give this or --restraint, not both")
