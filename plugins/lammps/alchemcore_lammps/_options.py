"""What the user must say about a table, as the table does not."""

from dataclasses import dataclass
from typing import Literal

from alchemcore import option

Unit = Literal["kcal", "kj", "ev", "kt"]


@dataclass(frozen=True)
class LammpsOptions:
    """The `[parsers.lammps]` table."""

    unit: Unit | None = option(None, "The energy unit: kcal for `units real`, ev for `metal`.")
    energy: str | None = option(None, "The name of the column of U1 - U0, such as c_FEP*[1].")
    state: str | None = option(None, "The name or number of the column of the sampled lambda.")
    target: str | None = option(None, "The name or number of the column of the perturbed lambda.")
    backward: str | None = option(None, "For TI, the name of the column of dU a step back.")
    forward: str | None = option(None, "For TI, the name of the column of dU a step ahead.")
    delta: str | None = option(None, "For TI, the name or number of the column of that step.")
    windows: int | None = option(
        None,
        "With no lambda columns: 1 if rows are samples, or the number of averaged windows.",
        minimum=1,
    )
    reverse_files: str | None = option(
        None,
        "With no lambda columns: the name, such as *10.fep, of the file that goes 1 to 0.",
    )
    step: float | None = option(
        None, "With no lambda columns: the small step of finite-difference TI.", above=0
    )

    def missing(self, temperature_k: float | None) -> list[str]:
        """What is still to be given before any table can be read."""
        wanted = []
        if temperature_k is None:
            wanted.append("--temperature")
        if self.unit is None:
            wanted.append("--lammps-unit (kcal, kj, ev or kt)")
        for_ti = [self.backward, self.forward, self.delta]
        if not self.energy and not any(for_ti):
            wanted.append("--lammps-energy (the column of U1 - U0)")
        if (self.energy or not any(for_ti)) and not (
            self.windows or self.step or (self.state and self.target)
        ):
            wanted.append(
                "--lammps-state and --lammps-target (the columns of the two lambdas) or, if there "
                "are none, --lammps-windows (1 if the rows are samples, else how many averages) "
                "or --lammps-step (for finite-difference TI)"
            )
        if (any(for_ti) or not self.energy) and not (all(for_ti) and self.state):
            wanted.append(
                "for TI, the columns --lammps-state, --lammps-delta, --lammps-backward and "
                "--lammps-forward"
            )
        return wanted
