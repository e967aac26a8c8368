"""Z. Tan, E. Gallicchio, M. Lapelosa and R. M. Levy, J. Chem. Phys. 136, 144102 (2012)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import alchemcore
from alchemcore import Estimator, Fit, UncertaintyOptions, UNkMatrix, option
from alchemcore.numerics import fit_multistate
from alchemcore_atm_uwham._samples import AtmLogQMatrix


@dataclass(frozen=True)
class UwhamOptions(UncertaintyOptions):
    """The `[estimators.uwham]` and `[estimators.atm]` tables."""

    max_iterations: int = option(1000, "Give up after this many Newton steps.", minimum=1)
    tolerance: float = option(1e-7, "Stop once no free energy moves by more, in kT.", above=0)


class UwhamEstimator(Estimator[UwhamOptions]):
    """Unbinned weighted histogram analysis, which solves the same equations as MBAR.

    From Python, `fit` also takes one `AtmLogQMatrix`.
    """

    name = "uwham"
    takes = "u_nk"
    Options = UwhamOptions
    rank = 40

    def fit(self, data: Sequence[UNkMatrix] | AtmLogQMatrix) -> Fit:
        options = self.options
        solver = {"tolerance": options.tolerance, "max_iterations": options.max_iterations}
        if not isinstance(data, AtmLogQMatrix):
            return fit_multistate(data, options, **solver)
        # The matrix has an order of its own, which numbered states keep.
        temperature_k = data.states[0].temperature_k
        windows = alchemcore.windows_from_u_kn(-data.log_q.T, data.sampled_counts, temperature_k)
        fit = fit_multistate(windows, options, **solver)
        named = {"states": tuple(data.states), "lambda_labels": data.lambda_labels}
        return Fit(
            replace(fit.estimate, from_state=data.states[0], to_state=data.states[-1]),
            fit.matrix and replace(fit.matrix, **named),  # type: ignore[arg-type]
            fit.overlap and replace(fit.overlap, **named),  # type: ignore[arg-type]
            details=fit.details,
        )
