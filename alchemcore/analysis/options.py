"""The `[analysis]` table, and the keys of `[checks]` that all checks share."""

from dataclasses import dataclass
from typing import Literal

from alchemcore.options import option
from alchemcore.units import thermal_energy


@dataclass(frozen=True)
class AnalysisOptions:
    """The `[analysis]` table."""

    overlap_summary: bool = option(False, "Report the overlap matrix, its eigenvalues and scalar.")
    target_error: float | None = option(
        None, "Say what to extend to reach this error, in the output unit.", above=0
    )
    convergence: Literal["linear", "refit", "none"] = option(
        "linear",
        "Convergence series to first order, or refitted for the recommended estimator.",
        data="series",
    )
    convergence_points: int = option(
        10,
        "Points in the forward and reverse series.",
        minimum=1,
        data="series",
        unless={"convergence": "none"},
    )
    blocks: int = option(
        5, "Number of block averages.", minimum=1, data="series", unless={"convergence": "none"}
    )
    traces: bool = option(
        False, "Record each window's time series, thinned, for figures.", data="series"
    )


@dataclass(frozen=True)
class CheckOptions:
    """The options of a check that tests for significance derive from this."""

    false_alarm_rate: float = option(
        0.005, "How often each significance test may fire on sound data.", minimum=0
    )
    tolerance_kcal: float = option(
        0.15,
        "A fault of sampling that moves the answer by less, in kcal/mol, is a note.",
        minimum=0,
    )

    def negligible_kt(self, error_kt: float | None, temperature_k: float) -> float:
        """The largest effect that does not matter: the tolerance, or half of the error bar."""
        return max(self.tolerance_kcal / thermal_energy(temperature_k, "kcal"), (error_kt or 0) / 2)
