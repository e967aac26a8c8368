"""The terms that corrections add to a sum."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from alchemcore import registry
from alchemcore._plugins.faults import blame, expect
from alchemcore.config.settings import GivenCorrection
from alchemcore.data import Finding
from alchemcore.errors import PluginError
from alchemcore.results import BoreschRelease, EstimatorResult


@dataclass(frozen=True)
class Summed:
    """The sum whose table gives a correction: its name, and the result of each leg in it."""

    name: str
    temperature_k: float
    results: Mapping[str, EstimatorResult]


@dataclass(frozen=True)
class Term:
    """What a correction adds to a sum.

    Attributes:
        label: What the output calls it.
        value: In kT, with its sign.
        uncertainty: Its standard error in kT, which is taken as independent of all others.
        findings: What is doubtful about it. They count towards the verdict of the sum.
        release: The same term in full, for the JSON's key `boresch`, if it is such a release.
    """

    label: str
    value: float
    uncertainty: float = 0.0
    findings: tuple[Finding, ...] = ()
    release: BoreschRelease | None = None


def term_of(given: GivenCorrection, summed: Summed) -> Term:
    """A fault is raised under the correction's name, so that no sum goes without its term."""
    who = f"the correction {given.correction!r}"
    with blame(who):
        term = registry.corrections[given.correction].term(given.options, summed)
        expect(term, Term, who)
        if not math.isfinite(term.value) or not math.isfinite(term.uncertainty):
            raise PluginError(f"{who} gave a term that is not finite")
    return term
