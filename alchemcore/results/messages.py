"""Giving the energies in a run's findings and advice in the output unit."""

from dataclasses import replace
from typing import TypeVar

from alchemcore.data import Advice, Finding
from alchemcore.data.sentences import message_in_units
from alchemcore.results.estimate import EstimatorResult
from alchemcore.results.run import RunResult

Said = TypeVar("Said", Finding, Advice)


def with_messages_in(run: RunResult, unit: str) -> RunResult:
    """Each message is converted at its own leg's temperature, or else at the first leg's."""
    if not run.results:
        return run
    temperatures = {result.leg: result.temperature_k for result in run.results}
    warnings = []
    for warning in run.warnings:
        temperature_k = temperatures.get(warning.leg, run.results[0].temperature_k)
        warnings.append(replace(warning, finding=_in_units(warning.finding, unit, temperature_k)))
    results = tuple(_of_result(result, unit) for result in run.results)
    return replace(run, results=results, warnings=tuple(warnings))


def _of_result(result: EstimatorResult, unit: str) -> EstimatorResult:
    return replace(
        result,
        warnings=tuple(_in_units(said, unit, result.temperature_k) for said in result.warnings),
        advice=tuple(_in_units(said, unit, result.temperature_k) for said in result.advice),
        repeats=result.repeats and tuple(_of_result(repeat, unit) for repeat in result.repeats),
    )


def _in_units(said: Said, unit: str, temperature_k: float) -> Said:
    return said._replace(message=message_in_units(said.message, unit, temperature_k))
