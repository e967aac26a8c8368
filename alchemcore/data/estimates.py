"""What estimators return."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from alchemcore.data.arrays import Floats, checked_labels, frozen_array, require_finite, set_fields
from alchemcore.data.findings import Finding
from alchemcore.data.series import TimeSeries, samples_in
from alchemcore.data.state import StatePoint
from alchemcore.errors import NonFiniteError, ShapeError
from alchemcore.text import some, with_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class FreeEnergyEstimate:
    """F(to_state) - F(from_state) in kT, with one standard error or None."""

    delta_f: float
    uncertainty: float | None
    from_state: StatePoint
    to_state: StatePoint

    def __post_init__(self) -> None:
        if not math.isfinite(self.delta_f):
            raise NonFiniteError(
                f"the free energy from lambda {self.from_state} to {self.to_state} "
                f"is {self.delta_f}"
            )
        error = self.uncertainty
        if error is not None and not 0 <= error < math.inf:
            raise NonFiniteError(f"an uncertainty must be finite and not negative, got {error}")
        set_fields(
            self, delta_f=float(self.delta_f), uncertainty=None if error is None else float(error)
        )

    def __repr__(self) -> str:
        value = with_error(self.delta_f, self.uncertainty)
        return f"{value} kT from lambda {self.from_state} to {self.to_state}"


def _square(values: Floats, name: str, states: tuple[StatePoint, ...]) -> Floats:
    matrix = frozen_array(values, name, ndim=2)
    if not states or matrix.shape != (len(states), len(states)):
        raise ShapeError(f"{name} has shape {matrix.shape}, for {len(states)} states")
    return matrix


@dataclass(frozen=True, eq=False)
class DeltaFMatrix:
    """Free-energy differences between all states.

    Attributes:
        values: `values[i, j]` is F(states[j]) - F(states[i]) in kT.
        uncertainties: The same shape, or None. NaN marks an entry that the data cannot give.
        states: In path order.
        lambda_labels: The names of the components of a lambda vector.
    """

    values: Floats
    uncertainties: Floats | None
    states: tuple[StatePoint, ...]
    lambda_labels: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        states = tuple(self.states)
        set_fields(self, states=states, values=_square(self.values, "delta_f", states))
        set_fields(self, lambda_labels=checked_labels(self.lambda_labels, len(states[0].lambdas)))
        if self.uncertainties is not None:
            set_fields(self, uncertainties=_square(self.uncertainties, "uncertainties", states))

    @classmethod
    def from_free_energies(
        cls,
        f_k: Floats,
        covariance: Floats | None,
        states: tuple[StatePoint, ...],
        lambda_labels: tuple[str, ...] | None = None,
    ) -> "DeltaFMatrix":
        """All differences of the free energies `f_k`, whose covariance matrix is given."""
        errors = None if covariance is None else difference_errors(covariance)
        return cls(f_k[None, :] - f_k[:, None], errors, states, lambda_labels)

    @property
    def n_states(self) -> int:
        return len(self.states)

    def between(self, first: int, last: int) -> FreeEnergyEstimate:
        """One entry, by the positions of its states."""
        error = math.nan if self.uncertainties is None else self.uncertainties[first, last]
        return FreeEnergyEstimate(
            self.values[first, last],
            error if math.isfinite(error) else None,
            self.states[first],
            self.states[last],
        )


def difference_errors(covariance: Floats) -> Floats:
    """The standard error of every difference of two variables."""
    variance = np.diag(covariance)
    spread = variance[:, None] + variance[None, :] - (covariance + covariance.T)
    errors: Floats = np.sqrt(np.maximum(spread, 0))  # rounding can leave a variance below 0
    return errors


@dataclass(frozen=True, eq=False)
class OverlapMatrix:
    """`values[i, j]`: the probability that a sample of state i is taken for one of state j."""

    values: Floats
    states: tuple[StatePoint, ...]
    lambda_labels: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        states = tuple(self.states)
        set_fields(self, states=states, values=_square(self.values, "the overlap", states))
        set_fields(self, lambda_labels=checked_labels(self.lambda_labels, len(states[0].lambdas)))
        require_finite(self.values, "the overlap")

    @property
    def n_states(self) -> int:
        return len(self.states)


@dataclass(frozen=True, eq=False)
class WorkPair:
    """The works between two neighbouring states, in both directions.

    Attributes:
        first: What messages call the first state, such as "lambda 0.5".
        second: The same for the second.
        forward: u(second) - u(first) in kT on the first state's samples, in time order. There is
            one array for each independent run.
        reverse: u(first) - u(second) on the second state's samples.
    """

    first: str
    second: str
    forward: tuple[Floats, ...]
    reverse: tuple[Floats, ...]

    def __post_init__(self) -> None:
        for name, runs in (("forward", self.forward), ("reverse", self.reverse)):
            arrays = tuple(frozen_array(run, f"the {name} works", ndim=1) for run in runs)
            if not arrays or not all(map(len, arrays)):
                raise ShapeError(f"{self.first} to {self.second}: a run has no {name} works")
            set_fields(self, **{name: arrays})


class Origin(NamedTuple):
    """The estimator that made a fit, and the records that it was given."""

    estimator: object
    data: tuple[object, ...]


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of `Estimator.fit`. Only `estimate` is required.

    Attributes:
        estimate: From the first state to the last, in kT.
        matrix: Differences between all states.
        overlap: The overlap matrix, where the method yields one.
        warnings: What the user must know about this estimate.
        details: JSON-ready extras for the output. `Energy` values are converted to its unit.
        influence: For each input series, how much each sample moves the estimate, to first
            order, in kT. The checks of correlation and convergence are built on it.
        quadrature_errors: For each interval of `matrix`, the estimated true value minus the
            computed one, from the spacing of the states alone.
        parts: Fits of named pieces of the path, such as the two legs of an ATM run.
        reversed: Whether `estimate` runs from the last state to the first.
        samples_used: How many samples are in the estimate, if the estimator left some out.
        allows_for_correlation: Whether the error bar holds for correlated samples too. If not,
            the checks measure the correlation from `influence`; with neither, the verdict is
            `caution`.
        series: The series that `influence` belongs to, if the estimator made them itself from
            records that are none, as from switches in the order of their snapshots.
        pairs: The works between neighbouring states, to be tested against each other. For `u_nk`
            windows the checks find them without this.
        rank: Takes the place of the estimator's `rank`, where these data suit the method
            unusually well or badly.
        origin: What `plot` draws from. It is set as `fit` returns, and is not copied or pickled.
    """

    estimate: FreeEnergyEstimate
    matrix: DeltaFMatrix | None = None
    overlap: OverlapMatrix | None = None
    warnings: tuple[Finding, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    influence: tuple[Floats, ...] | None = field(default=None, repr=False)
    quadrature_errors: Floats | None = None
    parts: Mapping[str, "Fit"] = field(default_factory=dict)
    reversed: bool = False
    samples_used: int | None = None
    allows_for_correlation: bool = False
    series: tuple[TimeSeries, ...] = field(default=(), repr=False)
    pairs: tuple[WorkPair, ...] = field(default=(), repr=False)
    rank: int | None = None
    origin: Origin | None = field(default=None, init=False, repr=False)

    def __repr__(self) -> str:
        faults = [warning.code for warning in self.warnings if warning.severity != "info"]
        if faults:
            return f"{self.estimate}; warnings: {some(dict.fromkeys(faults))}"
        return str(self.estimate)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "origin": None}  # or every copy would carry all the samples

    def plot(self, name: str, ax: "Axes | None" = None, *, units: str = "kt") -> "Axes":
        """Draw a figure of `registry.figures`, such as "overlap", and return its Axes.

        What the figure needs beyond the fit, such as a convergence series, is computed now.

        Args:
            name: The figure.
            ax: Where to draw; by default on a new pyplot figure.
            units: "kt", "kcal" or "kj".

        Raises:
            CoreError: There is no such figure, or this fit has nothing for it to draw.
        """
        import alchemcore  # its names load on first use, so the data types depend on no figure

        return alchemcore.plot_fit(self, name, ax, units=units)

    def fault(self, data: Sequence[object]) -> str:
        """What is malformed in this fit of `data`; empty if nothing is."""
        expected = (
            ("estimate", self.estimate, FreeEnergyEstimate),
            ("matrix", self.matrix, DeltaFMatrix | None),
            ("overlap", self.overlap, OverlapMatrix | None),
            ("details", self.details, Mapping),
            ("warnings", self.warnings, tuple | list),
            ("parts", self.parts, Mapping),
            ("samples_used", self.samples_used, numbers.Integral | None),
            ("rank", self.rank, numbers.Real | None),
        )
        for name, value, kind in expected:
            if not isinstance(value, kind):
                return f"`{name}` is a {type(value).__name__}"
        if not all(isinstance(warning, Finding) for warning in self.warnings):
            return "`warnings` are not all Finding objects"
        if not all(isinstance(part, Fit) for part in self.parts.values()):
            return "`parts` are not all Fit objects"
        if not all(isinstance(pair, WorkPair) for pair in self.pairs):
            return "`pairs` are not all WorkPair objects"
        if not all(isinstance(series, TimeSeries) for series in self.series):
            return "`series` are not all time series"
        if self.influence is not None:
            shapes = [np.shape(values) for values in self.influence]
            if shapes != [(samples_in(series),) for series in self.series or data]:
                return "`influence` is not one value for each sample of each series"
            if not all(np.isfinite(values).all() for values in self.influence):
                return "`influence` is not finite"
        if self.quadrature_errors is not None and self.matrix is not None:
            intervals = self.matrix.n_states - 1
            if np.shape(self.quadrature_errors) != (intervals,):
                return "`quadrature_errors` is not one value for each interval of `matrix`"
        return ""
