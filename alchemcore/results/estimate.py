"""What one estimator found for one leg."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from alchemcore._version import __version__
from alchemcore.data import Advice, Finding, Floats, Verdict, set_fields, verdict_of
from alchemcore.results.codec import Json, from_json, in_json, scaled
from alchemcore.units import UNIT_LABELS, Energy, UnitLabel, conversion_factor

SCHEMA_VERSION = 1
Lambda = float | tuple[float, ...]
"""A number, or the components of a lambda vector."""


@dataclass(frozen=True, kw_only=True)
class Interval:
    """The step between two neighbouring states, from the lower to the higher."""

    delta_f: Energy
    uncertainty: Energy | None
    from_lambda: Lambda
    to_lambda: Lambda
    overlap: float | None = None


@dataclass(frozen=True, kw_only=True)
class Stage:
    """The part of the path in which the lambda component `name` moves, from its first state on."""

    name: str
    delta_f: Energy
    uncertainty: Energy | None
    from_lambda: Lambda
    to_lambda: Lambda


@dataclass(frozen=True, kw_only=True)
class Scatter:
    """How the scatter of repeats enters an error bar, which is `factor` times `own_uncertainty`.

    Attributes:
        like: The kind of leg, such as "complex", that it has learned from.
        like_legs: How many other legs of that kind have repeats.
        low_95: With `high_95`, an interval that allows for how few the repeats are.
        is_explained: Its repeats scatter no more than those of its like.
    """

    own_uncertainty: Energy
    factor: float
    like: str
    like_legs: int
    low_95: Energy
    high_95: Energy
    is_explained: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class OverlapSummary:
    """The overlap matrix of the states `lambdas`, its eigenvalues, and 1 minus the second."""

    scalar: float
    eigenvalues: tuple[float, ...]
    lambdas: tuple[Lambda, ...]
    matrix: Floats


@dataclass(frozen=True, kw_only=True)
class WindowResult:
    """One series: what preprocessing kept of it, and its part in the error."""

    state: Lambda | None = field(metadata=in_json("lambda"))
    source: str
    samples_in: int
    t0: int
    t0_ps: float
    g: float | None
    effective_samples: float | None
    samples_kept: int
    variance_share: float | None


@dataclass(frozen=True, kw_only=True)
class ConvergencePoint:
    """The estimate from the fraction `start` to `stop` of every trajectory."""

    start: float
    stop: float
    delta_f: Energy | None
    uncertainty: Energy | None


@dataclass(frozen=True, kw_only=True)
class ConvergenceSeries:
    """Estimates from ever more of the start, from ever more of the end, and from blocks."""

    forward: tuple[ConvergencePoint, ...]
    reverse: tuple[ConvergencePoint, ...]
    blocks: tuple[ConvergencePoint, ...]


@dataclass(frozen=True, kw_only=True)
class Trace:
    """Block means of one series' observable before any cut. Samples are kept from `t0_ps` on."""

    name: str
    observable: str
    label: str = ""  # the observable in words
    t0_ps: float
    time_ps: tuple[float, ...]
    values: tuple[Energy | None, ...]


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """How a result was made. `prep` has the effective value of every `[prep]` key."""

    estimator: str
    temperature_k: float
    prep: Mapping[str, Json] = field(default_factory=dict, metadata=in_json(inline=True))
    u_nk_observable: str | None = None
    windows: int
    samples_in: int
    samples_after_burnin: int
    samples_kept: int
    version: str
    plugins: Mapping[str, str | None]
    estimator_options: Mapping[str, Json]
    parsers: Mapping[str, Mapping[str, Json]]
    inputs: tuple[str, ...]

    @classmethod
    def without_samples(cls, estimator: str, temperature_k: float) -> Self:
        """For a result whose samples and files are not known."""
        counts = dict.fromkeys(("windows", "samples_in", "samples_after_burnin", "samples_kept"), 0)
        unknown: dict[str, Any] = {**counts, "plugins": {}, "estimator_options": {}, "parsers": {}}
        return cls(
            estimator=estimator,
            temperature_k=temperature_k,
            version=__version__,
            inputs=(),
            **unknown,
        )


class SideResult(NamedTuple):
    """An entry of `details` that is a free energy: a dict with a number under `delta_f`."""

    name: str
    delta_f: float
    uncertainty: float | None
    overlap_scalar: float | None


def _number(value: Json) -> float | None:
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None


_WITH_REPEATS = in_json(only_with="repeats")


@dataclass(frozen=True, kw_only=True)
class EstimatorResult:
    """One estimator's result for a leg, or for one repeat of a leg.

    For a leg with `repeats` it is their mean, and the parts that describe one run are empty.
    `details` holds what only this estimator gives, as dicts and lists. `system` is what the files
    say of the system: measures of its size, and texts such as its force field.
    """

    leg: str | None = field(default=None, metadata=in_json(only_with="leg"))
    repeat: str | None = field(default=None, metadata=in_json(only_with="repeat"))
    schema_version: int = SCHEMA_VERSION
    delta_f: Energy
    uncertainty: Energy | None
    from_lambda: Lambda
    to_lambda: Lambda
    units: UnitLabel = "kT"
    lambda_labels: tuple[str, ...] | None = None
    reversed: bool = False
    overlap: OverlapSummary | None = None
    provenance: Provenance
    warnings: tuple[Finding, ...] = ()
    edges: tuple[Interval, ...] = ()
    stages: tuple[Stage, ...] = ()
    windows: tuple[WindowResult, ...] = ()
    convergence: ConvergenceSeries | None = None
    details: Mapping[str, Json] = field(default_factory=dict)
    advice: tuple[Advice, ...] = ()
    traces: tuple[Trace, ...] | None = field(default=None, metadata=in_json(only_with="traces"))
    system: Mapping[str, Json] | None = field(default=None, metadata=in_json(only_with="system"))
    verdict: Verdict = field(init=False)
    verdict_basis: str = field(init=False)  # "one-run" or "repeats"
    scatter: Scatter | None = field(default=None, metadata=in_json(only_with="scatter"))
    within_run_uncertainty: Energy | None = field(default=None, metadata=_WITH_REPEATS)
    between_repeat_uncertainty: Energy | None = field(default=None, metadata=_WITH_REPEATS)
    repeat_spread: Energy | None = field(default=None, metadata=_WITH_REPEATS)
    repeats: "tuple[EstimatorResult, ...] | None" = field(default=None, metadata=_WITH_REPEATS)

    def __post_init__(self) -> None:
        basis = "repeats" if len(self.repeats or ()) > 1 else "one-run"
        set_fields(self, verdict=verdict_of(self.warnings), verdict_basis=basis)

    @classmethod
    def from_record(cls, record: Mapping[str, Json]) -> Self:
        """The typed form of a record of `Results.results`. A damaged one raises `ParseError`."""
        return from_json(cls, dict(record), "the result")

    @property
    def estimator(self) -> str:
        return self.provenance.estimator

    @property
    def temperature_k(self) -> float:
        return self.provenance.temperature_k

    @property
    def side_results(self) -> list[SideResult]:
        """The further free energies in `details`, such as those of parts of the path."""
        sides = []
        for name, entry in self.details.items():
            if isinstance(entry, dict) and (value := _number(entry.get("delta_f"))) is not None:
                error, overlap = _number(entry.get("uncertainty")), entry.get("overlap_scalar")
                sides.append(SideResult(name, value, error, _number(overlap)))
        return sides

    def in_units(self, unit: str) -> Self:
        """The same result with its energies in "kt", "kcal" or "kj"."""
        if self.units == UNIT_LABELS.get(unit):
            return self
        converted = scaled(self, conversion_factor(self.units, unit, self.temperature_k))
        label = UNIT_LABELS[unit]
        repeats = converted.repeats and tuple(replace(r, units=label) for r in converted.repeats)
        return replace(converted, units=label, repeats=repeats)
