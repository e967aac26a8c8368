"""The legs of a finished run as things to spend time on: each with its repeats, and its cost."""

import fnmatch
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from alchemcore import ConfigError
from alchemcore.campaign import phase_of
from alchemcore.results import CombinedResult, EstimatorResult, RunResult
from alchemcore_planner._path import PATH_KEY, Path

_SCATTERS = 1.5  # times its error bar
_COMPLEX_OVER_SOLVENT = 5.0
_SIZES = ("the number of atoms", "the size of the potential energy, in kT,")


@dataclass(frozen=True, eq=False)
class Leg:
    """A single run, or a mean of repeats. `runs` are the results of all that was simulated."""

    name: str
    result: EstimatorResult | CombinedResult
    runs: Sequence[EstimatorResult]

    @property
    def repeats(self) -> int:
        return len(self.result.repeats or ()) or 1

    @property
    def variance(self) -> float:
        return float(self.result.uncertainty or 0) ** 2

    @property
    def scatters(self) -> bool:
        """Whether repeats differ by more than their bars, which longer windows would not mend."""
        return self.result.scatter is not None and self.result.scatter.factor > _SCATTERS

    @cached_property
    def path(self) -> Path | None:
        """None also for a mean of sums, whose runs lie on several paths."""
        measured = [run.details[PATH_KEY] for run in self.runs if PATH_KEY in run.details]
        return Path.of(measured) if len(measured) == len(self.runs) == self.repeats else None

    @property
    def time_ps(self) -> float | None:
        if not all(PATH_KEY in run.details for run in self.runs):
            return None
        return float(sum(sum(run.details[PATH_KEY]["times_ps"]) for run in self.runs))

    @cached_property
    def phase(self) -> str:
        return phase_of(self.name, self.runs[0])

    def more_repeats(self, factor: float) -> int:
        return max(math.ceil(self.repeats * (factor - 1) - 0.05), 0)


class Legs:
    """`all` are the legs by name, without the runs that are averaged into them."""

    def __init__(self, run: RunResult) -> None:
        by_leg = run.by_leg()
        self._single = {
            leg.name: by_leg[leg.name][leg.recommended] for leg in run.legs if leg.recommended
        }
        self._combined = {total.name: total for total in reversed(run.combined)}
        means = {name: total for name, total in self._combined.items() if total.repeats}
        averaged = {leg for total in means.values() for leg in self._singles_in(total.name)}
        self.all = {}
        for name, result in self._single.items():
            if name not in averaged:
                self.all[name] = Leg(name, result, result.repeats or [result])
        for name, total in reversed(means.items()):
            self.all[name] = Leg(name, total, [self._single[n] for n in self._singles_in(name)])

    def _singles_in(self, name: str) -> list[str]:
        if name in self._single or name not in self._combined:
            return [name] if name in self._single else []
        return [leg for term in self._combined[name].terms for leg in self._singles_in(term)]

    def factors(self, terms: Mapping[str, float]) -> dict[str, float]:
        """The factor of each leg in a sum, with the sums inside it multiplied out."""
        factors: dict[str, float] = defaultdict(float)
        for name, factor in terms.items():
            if name in self.all:
                factors[name] += factor
            elif name in self._combined:
                for leg, inner in self.factors(self._combined[name].terms).items():
                    factors[leg] += factor * inner
        return factors


def unit_costs(legs: Sequence[Leg], given: Mapping[str, float]) -> tuple[list[float], str]:
    """What a nanosecond of each leg costs, beside the others; and how that is known."""
    if given:

        def matches(key: str, leg: Leg) -> bool:
            return key == leg.phase or fnmatch.fnmatchcase(leg.name, key)

        if idle := [key for key in given if not any(matches(key, leg) for leg in legs)]:
            raise ConfigError(f"--cost: no leg has the phase or name {idle[0]!r}")
        costs = [next((given[key] for key in given if matches(key, leg)), 1.0) for leg in legs]
        return costs, "as --cost gives them"
    for measure in _SIZES:
        sizes = [float((leg.runs[0].system or {}).get(measure) or 0) for leg in legs]
        if all(sizes):
            return [size / min(sizes) for size in sizes], "from the sizes of the systems"
    costs = [_COMPLEX_OVER_SOLVENT if leg.phase == "complex" else 1.0 for leg in legs]
    return costs, f"a guess of {_COMPLEX_OVER_SOLVENT:g} for a complex and 1 for the rest (--cost)"
