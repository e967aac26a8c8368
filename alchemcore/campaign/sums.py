"""Signed sums of legs."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from alchemcore import registry
from alchemcore._plugins.faults import blame
from alchemcore.campaign.corrections import Summed, term_of
from alchemcore.campaign.ranges import same_range, unlike_ranges
from alchemcore.config.settings import Combination
from alchemcore.data import Finding, Verdict, differences, same_temperature, verdict_of
from alchemcore.data.findings import worst
from alchemcore.data.reported import REPORTED
from alchemcore.errors import CoreError, StateError
from alchemcore.results import (
    AppliedCorrection,
    BoreschRelease,
    CombinedResult,
    Constant,
    DissociationConstant,
    EstimatorResult,
    Failure,
    LegSummary,
)
from alchemcore.results.codec import energy
from alchemcore.text import some
from alchemcore.units import Energy, thermal_energy

EACH_LEGS_BEST = "recommended"
_LARGEST_EXPONENT = 600


@dataclass
class Total:
    """A sum in kT.

    Attributes:
        errors: The signed part of its error that comes from each independent source, so that two
            sums have the covariance of the sources that they share. None if a leg has no error.
        verdict: The worst of its legs' verdicts, and of its own `findings`.
    """

    value: float
    errors: dict[Hashable, float] | None
    temperature_k: float
    verdict: Verdict
    findings: list[Finding] = field(default_factory=list)
    constants: list[Constant] = field(default_factory=list)
    corrections: list[AppliedCorrection] = field(default_factory=list)
    releases: list[BoreschRelease] = field(default_factory=list)

    @property
    def uncertainty(self) -> float | None:
        return None if self.errors is None else math.hypot(*self.errors.values())

    def as_result(self, result: CombinedResult, kd: bool) -> CombinedResult:
        """`result`, which has only its name, estimator and terms so far, with this value."""
        return replace(
            result,
            delta_f=energy(self.value),
            uncertainty=energy(self.uncertainty),
            constants=tuple(self.constants),
            corrections=tuple(self.corrections) or None,
            boresch=tuple(self.releases) or None,
            kd=_dissociation_constant(self) if kd else None,
            temperature_k=self.temperature_k,
            verdict=self.verdict,
        )


@dataclass
class Remarks:
    """The failures and findings that belong to no single leg, and the `sums` that combiners add."""

    failures: list[Failure] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    sums: list[CombinedResult] = field(default_factory=list)

    def note(self, findings: Iterable[Finding]) -> None:
        """Add those that are new. Each estimator's sum finds the same faults again."""
        for finding in findings:
            if finding not in self.findings:
                self.findings.append(finding)

    def fail(self, name: str, message: str) -> None:
        """Say why the sum, edge or table `name` has no result. The run then exits with 1."""
        self.failures.append(Failure(combination=name, message=message))
        self.findings.append(Finding("result-missing", f"{name}: {message}", "unreliable", name))


class LegResults:
    """The results of all legs and means of repeats, in kT, ready to be summed.

    Attributes:
        names: Those of the legs.
        false_alarm_rate: How often a test of sound data may ring, as `[checks]` has it.
    """

    def __init__(
        self,
        results: Iterable[EstimatorResult],
        legs: Sequence[LegSummary],
        asked: Sequence[str],
        false_alarm_rate: float,
    ) -> None:
        self.names = tuple(leg.name for leg in legs)
        self.false_alarm_rate = false_alarm_rate
        self._results: dict[str | None, dict[str, EstimatorResult]] = defaultdict(dict)
        for result in results:
            self._results[result.leg][result.estimator] = result
        self._recommended = {leg.name: leg.recommended or "" for leg in legs}
        self._asked = list(asked)  # the estimators that the config names

    def add(self, name: str, estimator: str, result: EstimatorResult) -> None:
        """Make a further result known by `name`. The first under a name is its recommended one."""
        self._results[name][estimator] = result
        self._recommended.setdefault(name, estimator)

    def by_estimator(self, names: Iterable[str]) -> dict[str, dict[str, EstimatorResult]]:
        """The results of these legs, by the name of their estimator and then by their own."""
        results: dict[str, dict[str, EstimatorResult]] = defaultdict(dict)
        for name in names:
            for estimator, result in self._results[name].items():
                results[estimator][name] = result
        return results

    def result(self, leg: str, estimator: str = EACH_LEGS_BEST) -> EstimatorResult | None:
        """By default that of the leg's recommended estimator. None if it has none."""
        if estimator == EACH_LEGS_BEST:
            estimator = self._recommended.get(leg, "")
        return self._results[leg].get(estimator)

    def estimators(self, legs: Iterable[str]) -> list[str]:
        """Those that every leg has, the recommended first; else each leg's own best."""
        present = [leg for leg in legs if self._results[leg]]
        if not present:
            return self._asked or [EACH_LEGS_BEST]
        best = [self._recommended[leg] for leg in present]
        names = dict.fromkeys([*best, *self._results[present[0]]])
        common = [name for name in names if all(name in self._results[leg] for leg in present)]
        if not common:
            return [EACH_LEGS_BEST]
        if len(set(best)) > 1 and not self._reach_as_far(present, best):
            common.insert(0, EACH_LEGS_BEST)
        return common + [name for name in self._asked if name not in common]

    def _reach_as_far(self, legs: Sequence[str], estimators: Sequence[str]) -> bool:
        """Whether these estimators cover, on each leg, the range that its recommended one does."""
        return all(
            same_range(result, self._results[leg][self._recommended[leg]])
            for leg in legs
            for name, result in self._results[leg].items()
            if name in estimators
        )

    def missing(self, combination: Combination, estimator: str) -> tuple[str, ...]:
        """The legs of a sum that have no result by this estimator."""
        return tuple(leg for leg in combination.legs if self.result(leg, estimator) is None)

    def _parts(self, legs: Iterable[str], estimator: str) -> dict[str, EstimatorResult]:
        return {leg: result for leg in legs if (result := self.result(leg, estimator))}

    def total(self, combination: Combination, estimator: str) -> Total:
        """Raises `CoreError` if a leg has no result, temperatures differ or a correction fails."""
        if missing := self.missing(combination, estimator):
            raise StateError(f"needs {some(missing)}, which gave no result")
        parts = self._parts(combination.legs, estimator)
        total = _sum_of_legs(combination, parts)
        for addend in combination.constants:
            value = addend.value / thermal_energy(total.temperature_k, addend.unit)
            total.value += value
            total.constants.append(Constant(label=addend.label, value=Energy(value)))
        _add_corrections(total, combination, parts)
        # By the recommended results, so that every estimator's sum gets the same caution.
        best = self._parts(combination.legs, EACH_LEGS_BEST)
        if caution := unlike_ranges(combination.legs, best):
            total.findings.append(caution)
        total.findings += _unlike_models(best)
        total.verdict = worst([total.verdict, verdict_of(total.findings)])
        return total


def _unlike_models(legs: Mapping[str, EstimatorResult]) -> Iterator[Finding]:
    """Legs close a cycle only if they share their model. Two proteins may be compared, though."""
    found = differences({name: result.system for name, result in legs.items()}, sizes=False)
    found.pop("the protein", None)
    for fact, values in found.items():
        message = f"the legs of one sum differ in {fact}: {values}"
        remedy = "run them again with one setup, as they close no cycle"
        yield Finding("legs-differ", message, "caution", some(legs), remedy, topic=fact)


def _sum_of_legs(combination: Combination, parts: dict[str, EstimatorResult]) -> Total:
    temperatures = [result.temperature_k for result in parts.values()]
    if not same_temperature(min(temperatures), max(temperatures)):
        listed = some(f"{leg} at {result.temperature_k:g} K" for leg, result in parts.items())
        raise StateError(f"legs at different temperatures cannot be summed: {listed}")
    value = 0.0
    errors: dict[Hashable, float] = defaultdict(float)
    for leg, result in parts.items():
        factor = -combination.legs[leg] if result.reversed else combination.legs[leg]
        value += factor * float(result.delta_f)
        errors[_source_of_error(result)] += factor * float(result.uncertainty or 0)
    all_known = all(result.uncertainty is not None for result in parts.values())
    verdict = worst(result.verdict for result in parts.values())
    return Total(value, errors if all_known else None, min(temperatures), verdict)


def _source_of_error(result: EstimatorResult) -> Hashable:
    """Two legs with the same value and error are two names for the same data.

    Reported estimates may be equal by rounding, so what they are estimates of counts too.
    """
    selected = str(result.details.get("selected")) if result.estimator == REPORTED else ""
    return result.delta_f, result.uncertainty, selected


def _add_corrections(
    total: Total, combination: Combination, parts: dict[str, EstimatorResult]
) -> None:
    for given, factor in combination.corrections.items():
        own_parts = {leg: parts[leg] for leg in given.legs}
        term = term_of(given, Summed(given.sum, total.temperature_k, own_parts))
        total.value += factor * float(term.value)
        if total.errors is not None and term.uncertainty:
            total.errors[given] = factor * float(term.uncertainty)
        total.findings += term.findings
        applied = AppliedCorrection(
            correction=given.correction,
            name=given.sum,
            label=str(term.label),
            value=Energy(factor * float(term.value)),
            uncertainty=Energy(abs(factor) * float(term.uncertainty)),
        )
        total.corrections.append(applied)
        if term.release:
            total.releases.append(replace(term.release, factor=factor * term.release.factor))


def combine(
    name: str, combination: Combination, legs: LegResults, remarks: Remarks
) -> list[CombinedResult]:
    """The sum by each estimator. It is a failure only if none gives one."""
    sums, reasons = [], []
    for estimator in legs.estimators(combination.legs):
        result = CombinedResult(name=name, estimator=estimator, terms=dict(combination.terms))
        try:
            total = legs.total(combination, estimator)
            result = replace(
                total.as_result(result, combination.kd), basis=combination.basis or None
            )
            doubts = _doubts(result, combination.kd)
        except CoreError as error:
            reasons.append(str(error))
            missing = legs.missing(combination, estimator)
            terms = result.terms
            sums.append(
                CombinedResult(name=name, estimator=estimator, terms=terms, missing=missing)
            )
            continue
        remarks.note([*total.findings, *doubts])
        sums.append(replace(result, verdict=worst([total.verdict, verdict_of(doubts)])))
    if len(reasons) == len(sums):
        remarks.fail(name, reasons[0])
    return sums


def _dissociation_constant(binding: Total) -> DissociationConstant | None:
    """exp(ΔG°/kT) mol/L, unless that is beyond what a number can hold."""
    error = binding.uncertainty
    if not abs(binding.value) + (error or 0) < _LARGEST_EXPONENT:
        return None
    if error is None:
        return DissociationConstant(molar=math.exp(binding.value))
    return DissociationConstant(
        molar=math.exp(binding.value),
        low_molar=math.exp(binding.value - error),
        high_molar=math.exp(binding.value + error),
    )


def _doubts(total: CombinedResult, kd: bool) -> list[Finding]:
    """What the corrections in a finished sum find wrong with it, and whether it can be a Kd."""
    findings: list[Finding] = []
    for name in dict.fromkeys(applied.correction for applied in total.corrections or ()):
        with blame(f"the correction {name!r}"):
            findings += registry.corrections[name].findings(total)
    # A correction that sees the wrong sign can name its cause, and one message is enough.
    if kd and not any(finding.code == "binding-sign" for finding in findings):
        findings += _no_binding(total)
    return findings


def _no_binding(total: CombinedResult) -> Iterator[Finding]:
    if (total.delta_f or 0) > 0:
        doubt = "the binding free energy is positive, so the Kd is above 1 M"
    elif total.kd is None:
        doubt = "the sum or its error is too large to give a Kd"
    else:
        return
    remedy = (
        "check the signs: with legs that decouple the ligand, binding is the solvent leg, minus "
        "the complex leg, minus the release (`sign = -1`)"
    )
    yield Finding("binding-sign", f"{total.name}: {doubt}", "caution", total.name, remedy)
