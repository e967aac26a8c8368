"""The output of `alchType ti`, in the old layout (8 numbers a row) and the new (12)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from alchemcore import (
    Contents,
    Source,
    option,
    run_incomplete,
)
from alchemcore_namd._schedule import tcl_lists

if TYPE_CHECKING:
    from alchemcore_namd._ti_runs import Run

_SIGNATURE = rb"(?m)^[ \t]*#(?:NEW\s+TI\s+WINDOW|TITITLE:|\s*STEP\s+Elec_dU/dl)"


@dataclass(frozen=True)
class NamdTiOptions:
    """The `[parsers.namd-ti]` table."""

    timestep_fs: float = option(1.0, "The time step, which the file does not give.", above=0)


class NamdTiParser:
    """The `alchOutFile` of thermodynamic integration.

    A column is the derivative by one scaling factor, so each factor is a lambda component. Those
    of partition 2 fall from 1 to 0. They are given as 1 minus the factor, so that all rise.
    """

    name = "namd-ti"
    Options = NamdTiOptions
    gives = ("dhdl",)

    def schedule_text(self, lambdas: list[list[float]], labels: list[str], steps: list[int]) -> str:
        """With alchVdwLambdaEnd = 1, both van der Waals factors are NAMD's own lambda."""
        columns = dict(zip(labels, zip(*lambdas, strict=True), strict=False))
        own = columns.get("vdw1-lambda")
        return tcl_lists(own, steps) if own and own == columns.get("vdw2-lambda") else ""

    def detect(self, head: bytes) -> bool:
        return any(word in head for word in (b"#NEW", b"#TITITLE", b"Elec_dU")) and bool(
            re.search(_SIGNATURE, head)
        )

    def read(self, source: Source, options: NamdTiOptions) -> Contents:
        from alchemcore_namd._ti_runs import read_runs

        return read_runs(source, options.timestep_fs)

    def link(self, records: Sequence["Run"]) -> Contents:
        """Name the windows that stopped in an equilibration which the others completed."""
        equilibrated = {run.states for run in records if run.equilibrated}
        cause = "unlike other windows, one here has no end of equilibration; all its rows are used"
        sources = [run.source for run in records if equilibrated and run.states not in equilibrated]
        return Contents(records, [run_incomplete(name, cause) for name in dict.fromkeys(sources)])
