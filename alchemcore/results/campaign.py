"""What is made of several legs: sums, and a network of ligands."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from alchemcore.data import Verdict
from alchemcore.errors import UnsupportedError
from alchemcore.results.codec import Json, from_json, in_json, scaled
from alchemcore.results.estimate import Scatter, Stage
from alchemcore.units import UNIT_LABELS, Energy, UnitLabel, conversion_factor


@dataclass(frozen=True, kw_only=True)
class Constant:
    """A number that is included in a sum, such as a restraint correction."""

    label: str
    value: Energy


@dataclass(frozen=True, kw_only=True)
class AppliedCorrection:
    """What a `correction` adds to a sum, sign included. `name` is the sum whose table gives it."""

    correction: str
    name: str
    label: str
    value: Energy
    uncertainty: Energy


@dataclass(frozen=True, kw_only=True)
class BoreschRelease:
    """The free energy of releasing Boresch restraints to the standard state of 1 mol/L.

    The sum includes `factor` times `integral`; `closed_form` is only for comparison. `name` is the
    sum whose table gives the restraints.
    """

    name: str
    factor: float
    integral: Energy
    closed_form: Energy


@dataclass(frozen=True, kw_only=True)
class DissociationConstant:
    """A Kd in mol/L, and what it is one standard error of the free energy to either side."""

    molar: float
    low_molar: float | None = None
    high_molar: float | None = None


_WITH_REPEATS = in_json(only_with="repeats")


@dataclass(frozen=True, kw_only=True)
class CombinedResult:
    """A signed sum of legs, by one estimator. It has no value if some leg is `missing`.

    With `repeats` it is the mean of those legs, and `left_out` says why others are not in it.
    """

    name: str
    estimator: str
    delta_f: Energy | None = None
    uncertainty: Energy | None = None
    units: UnitLabel = "kT"
    terms: Mapping[str, float]
    constants: tuple[Constant, ...] = ()
    corrections: tuple[AppliedCorrection, ...] | None = field(
        default=None, metadata=in_json(only_with="corrections")
    )
    boresch: tuple[BoreschRelease, ...] | None = field(
        default=None, metadata=in_json(only_with="boresch")
    )
    kd: DissociationConstant | None = field(default=None, metadata=in_json(only_with="kd"))
    basis: tuple[str, ...] | None = field(default=None, metadata=in_json(only_with="basis"))
    missing: tuple[str, ...] = ()
    verdict: Verdict = "unreliable"
    temperature_k: float | None = None
    repeats: tuple[str, ...] | None = field(default=None, metadata=_WITH_REPEATS)
    within_run_uncertainty: Energy | None = field(default=None, metadata=_WITH_REPEATS)
    between_repeat_uncertainty: Energy | None = field(default=None, metadata=_WITH_REPEATS)
    repeat_spread: Energy | None = field(default=None, metadata=_WITH_REPEATS)
    left_out: Mapping[str, str] = field(default_factory=dict, metadata=_WITH_REPEATS)
    stages: tuple[Stage, ...] = field(default=(), metadata=_WITH_REPEATS)
    scatter: Scatter | None = field(default=None, metadata=in_json(only_with="scatter"))

    def in_units(self, unit: str) -> Self:
        """The same sum with its energies in "kt", "kcal" or "kj"."""
        if self.delta_f is None or self.units == UNIT_LABELS[unit]:
            return replace(self, units=UNIT_LABELS[unit])
        if self.temperature_k is None:
            raise UnsupportedError(f"{self.name}: has no temperature to convert its unit at")
        factor = conversion_factor(self.units, unit, self.temperature_k)
        return replace(scaled(self, factor), units=UNIT_LABELS[unit])


@dataclass(frozen=True, kw_only=True)
class EdgeResult:
    """G(end) - G(start) as calculated, as the whole network has it (`fitted`), and as measured.

    `repeat_spread` is the standard deviation of one repeat of the edge, from those of its legs.
    `repeats` is the fewest that any of its legs has. `uncertainty` is `widened_by` times what its
    legs give, if the cycles of the network show that to be too little.
    """

    start: str = field(metadata=in_json("from"))
    end: str = field(metadata=in_json("to"))
    outlier: bool = False
    delta_f: Energy | None = None
    uncertainty: Energy | None = None
    fitted: Energy | None = None
    residual_sigmas: float | None = None
    missing: tuple[str, ...] = ()
    experimental: Energy | None = None
    experimental_uncertainty: Energy | None = None
    repeats: int | None = None
    repeat_spread: Energy | None = None
    terms: Mapping[str, float] = field(default_factory=dict)
    widened_by: float = 1.0

    @property
    def name(self) -> str:
        return f"{self.start}~{self.end}"


@dataclass(frozen=True, kw_only=True)
class LigandResult:
    """A ligand's free energy. `aligned` is the same, moved onto the measured mean of its part.

    `uncertainty` is `widened_by` times what the error bars of the edges alone give.
    """

    name: str
    component: int | None = None
    delta_f: Energy | None = None
    uncertainty: Energy | None = None
    aligned: Energy | None = None
    experimental: Energy | None = None
    widened_by: float | None = None
    experimental_uncertainty: Energy | None = None


@dataclass(frozen=True, kw_only=True)
class Consistency:
    """How well the edges of one part agree. Its ligands' errors are widened by `scale` or more."""

    component: int
    chi_square: float
    degrees_of_freedom: int
    p_value: float
    scale: float


@dataclass(frozen=True, kw_only=True)
class CycleResult:
    """A closed walk through `ligands`. The sum of its edges, `closure`, should be zero."""

    ligands: tuple[str, ...]
    closure: Energy
    uncertainty: Energy


@dataclass(frozen=True, kw_only=True)
class Statistic:
    """An energy with its 95% interval."""

    value: Energy | None
    low: Energy | None
    high: Energy | None


@dataclass(frozen=True, kw_only=True)
class Correlation:
    """A correlation coefficient with its 95% interval."""

    value: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """How well this many `ligands` agree with experiment."""

    ligands: int
    rmse: Statistic
    mue: Statistic
    kendall_tau: Correlation
    r_squared: Correlation | None = None
    spearman_rho: Correlation | None = None


@dataclass(frozen=True, kw_only=True)
class EdgeStatistics:
    """How well this many `edges`, as calculated, agree with the measured differences."""

    edges: int
    rmse: Statistic
    mue: Statistic


@dataclass(frozen=True, kw_only=True)
class NetworkResult:
    """The ligands of a network, fitted to its edges.

    `experimental_quantities` are what the measurements were given as, such as "IC50", and
    `experimental_units` the units that they were read in. Affinities were
    converted at `experimental_temperature_k`. `zero` says what the ligands' values are measured
    from, and `correlations` are those of their errors, for the ligands that have a value.
    """

    estimator: str
    units: UnitLabel = "kT"
    temperature_k: float
    edges: tuple[EdgeResult, ...]
    ligands: tuple[LigandResult, ...]
    cycles: tuple[CycleResult, ...] = ()
    statistics: Statistics | None = None
    consistency: tuple[Consistency, ...] = ()
    edge_statistics: EdgeStatistics | None = None
    experimental_quantities: tuple[str, ...] = ()
    experimental_temperature_k: float | None = None
    experimental_units: tuple[str, ...] = ()
    zero: str = "each part has a mean of zero"
    differences: tuple[EdgeResult, ...] = ()
    correlations: tuple[tuple[float, ...], ...] = ()

    def difference(self, start: str, end: str) -> EdgeResult:
        """G(end) - G(start) by the whole network, with its error, for any two linked ligands."""
        known = {ligand.name: k for k, ligand in enumerate(self.ligands[: len(self.correlations)])}
        for name in (start, end):
            if name not in known:
                raise UnsupportedError(f"the network has no value for {name!r} with its covariance")
        a, b = self.ligands[known[start]], self.ligands[known[end]]
        if a.component != b.component:
            raise UnsupportedError(f"no edges link {start} and {end}")
        first, second = a.uncertainty or 0.0, b.uncertainty or 0.0
        shared = self.correlations[known[start]][known[end]] * first * second
        error = Energy(max(first**2 + second**2 - 2 * shared, 0) ** 0.5)
        value = Energy((b.delta_f or 0) - (a.delta_f or 0))
        return EdgeResult(start=start, end=end, delta_f=value, uncertainty=error)

    @classmethod
    def from_record(cls, record: Mapping[str, Json]) -> Self:
        """The typed form of `Results.network`. A damaged record raises `ParseError`."""
        return from_json(cls, dict(record), "the network")

    def in_units(self, unit: str) -> Self:
        """The same network with its energies in "kt", "kcal" or "kj"."""
        factor = conversion_factor(self.units, unit, self.temperature_k)
        return replace(scaled(self, factor), units=UNIT_LABELS[unit])
