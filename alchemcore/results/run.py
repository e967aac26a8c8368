"""The outcome of one job, and of a whole run."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from alchemcore.data import Finding, Verdict, set_fields
from alchemcore.errors import CoreError
from alchemcore.results.campaign import CombinedResult, NetworkResult
from alchemcore.results.codec import Json, in_json
from alchemcore.results.estimate import SCHEMA_VERSION, EstimatorResult


@dataclass(frozen=True, kw_only=True)
class JobResult:
    """All estimators' results for one repeat of one leg, in kT.

    Attributes:
        left_out: Why each estimator that was not asked for was not run.
        failed: Why each that was asked for gave no result.
        unasked: The estimators whose own warnings leave the verdict alone.
    """

    results: tuple[EstimatorResult, ...]
    recommended: str
    left_out: Mapping[str, str]
    failed: Mapping[str, str]
    unasked: tuple[str, ...] = ()


class Outcome(NamedTuple):
    """A job's result, or why it has none."""

    leg: str
    repeat: str | None
    inputs: tuple[str, ...]
    result: JobResult | None
    error: CoreError | None = None
    reused: bool = False
    unstored: str = ""  # why its result could not be stored


@dataclass(frozen=True, kw_only=True)
class LegSummary:
    """A leg's inputs, its recommended estimator, and why others were left out."""

    name: str
    inputs: tuple[str, ...] = ()
    recommended: str | None
    left_out: Mapping[str, str] = field(default_factory=dict)
    reused: bool = False
    verdict: Verdict

    @property
    def estimators_were_named(self) -> bool:
        """The user chose them. Where the data choose, some are always left out."""
        return not self.left_out


@dataclass(frozen=True, kw_only=True)
class Failure:
    """A leg, a repeat, an estimator or a combination that gave no result."""

    leg: str | None = None
    repeat: str | None = None
    estimator: str | None = None
    combination: str | None = field(default=None, metadata=in_json(only_with="combination"))
    message: str


@dataclass(frozen=True, kw_only=True)
class RunWarning:
    """A finding, and where in the run it arose.

    Attributes:
        aside: It concerns only an estimator that was not asked for, and is shown beside that.
    """

    finding: Finding = field(metadata=in_json(inline=True))
    leg: str | None = None
    repeat: str | None = None
    estimator: str | None = None
    aside: bool = False


@dataclass(frozen=True, kw_only=True)
class RunResult:
    """Everything that a run found. `extras` is what other combiners gave, by name, as given."""

    schema_version: int = SCHEMA_VERSION
    results: tuple[EstimatorResult, ...]
    combined: tuple[CombinedResult, ...] = ()
    network: NetworkResult | None = None
    extras: Mapping[str, Json] | None = field(default=None, metadata=in_json(only_with="extras"))
    legs: tuple[LegSummary, ...] = ()
    failures: tuple[Failure, ...] = ()
    warnings: tuple[RunWarning, ...] = ()
    verdict: Verdict = "ok"
    verdict_basis: str = field(init=False)  # "one-run", "repeats" or "some-repeats"

    def __post_init__(self) -> None:
        single = set(self.single_runs())
        repeated = [result for result in self.results if result.leg not in single]
        basis = ("some-repeats" if single else "repeats") if repeated else "one-run"
        set_fields(self, verdict_basis=basis)

    def single_runs(self) -> list[str | None]:
        """The legs with a result that rests on one run, which no repeat has checked."""
        means = [total.repeats or () for total in self.combined if len(total.repeats or ()) > 1]
        averaged = {name for members in means for name in members}
        averaged |= {
            leg for total in self.combined if total.name in averaged for leg in total.terms
        }
        single = (result.leg for result in self.results if result.verdict_basis == "one-run")
        return [leg for leg in dict.fromkeys(single) if leg not in averaged]

    def by_leg(self) -> dict[str, dict[str, EstimatorResult]]:
        """The results by the name of their leg, and then of their estimator."""
        legs: dict[str, dict[str, EstimatorResult]] = {leg.name: {} for leg in self.legs}
        for result in self.results:
            legs.setdefault(result.leg or "", {})[result.estimator] = result
        return legs

    def recommended(self) -> dict[str, EstimatorResult | CombinedResult]:
        """The recommended result of each leg, mean and sum, by its name."""
        by_leg = self.by_leg()
        best: dict[str, EstimatorResult | CombinedResult] = {
            leg.name: by_leg[leg.name][leg.recommended] for leg in self.legs if leg.recommended
        }
        for total in self.combined:
            best.setdefault(total.name, total)
        return best

    def answers(self) -> dict[str, list[CombinedResult]]:
        """The sums and means that are no part of another, each by its estimators, best first."""
        parts = {term for total in self.combined for term in total.terms}
        if self.network:
            parts |= {term for edge in self.network.edges for term in edge.terms}
        answers: dict[str, list[CombinedResult]] = {}
        for total in self.combined:
            if total.kd or total.name not in parts:
                answers.setdefault(total.name, []).append(total)
        # A mean of legs is an answer only where nothing has been made of the legs.
        sums_only = {name: own for name, own in answers.items() if not own[0].repeats}
        return sums_only if sums_only or self.network else answers

    def in_units(self, unit: str) -> Self:
        """The same run with its energies in "kt", "kcal" or "kj"."""
        return replace(
            self,
            results=tuple(result.in_units(unit) for result in self.results),
            combined=tuple(total.in_units(unit) for total in self.combined),
            network=self.network and self.network.in_units(unit),
        )
