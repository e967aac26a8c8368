"""A fit with its data, and what may be asked of it."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from alchemcore._plugins.faults import blame
from alchemcore.analysis.convergence import Convergence, linear_convergence, refitted_convergence
from alchemcore.analysis.noise import Noise, measure_noise
from alchemcore.analysis.options import AnalysisOptions
from alchemcore.analysis.overlap import (
    Link,
    links_of_matrix,
    links_of_pairs,
    neighbour_pairs,
    overlap_matrix,
)
from alchemcore.data import (
    DataKind,
    Finding,
    Fit,
    OverlapMatrix,
    Record,
    TimeSeries,
    UNkMatrix,
    WorkPair,
)
from alchemcore.hookspecs import Estimator
from alchemcore.numerics.leg_cache import LegCache, leg_cache
from alchemcore.numerics.uncertainty import UncertaintyOptions
from alchemcore.prep.leg import PreparedLeg
from alchemcore.units import thermal_energy

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class LegData:
    """An estimator's input, which estimators of one kind share; and what was lost in making it."""

    kind: DataKind
    records: Sequence[Record]
    prepared: PreparedLeg | None
    warnings: Sequence[Finding]


@dataclass(eq=False)
class LegAnalyses:
    """The fits of one leg, the recommended one first, and the answers that they share."""

    options: AnalysisOptions
    target_unit: str = "kt"
    analyses: list["Analysis"] = field(default_factory=list)
    cache: LegCache = field(default_factory=leg_cache)

    def add(self, estimator: Estimator[object], fit: Fit, data: LegData) -> None:
        self.analyses.append(Analysis(estimator, fit, data, self))
        self.analyses.sort(key=lambda analysis: analysis.rank)


class Analysis:
    """What a check is given: one estimator's fit of one leg. Energies are in kT.

    Attributes:
        estimator: The estimator, with its options.
        fit: What it returned.
        data: What it was given, after preprocessing.
        kind: The kind of those data.
        prepared: Each series before and after preprocessing; None if the data are not series.
    """

    def __init__(
        self, estimator: Estimator[object], fit: Fit, data: LegData, leg: LegAnalyses
    ) -> None:
        self.estimator = estimator
        self.fit = fit
        self.data = data.records
        self.kind = data.kind
        self.prepared = data.prepared
        self._data = data
        self._leg = leg

    @property
    def all_fits(self) -> tuple["Analysis", ...]:
        """The analyses of all estimators that ran on this leg, the recommended one first."""
        return tuple(self._leg.analyses)

    @property
    def rank(self) -> int:
        """The fit's own rank, or else its estimator's. The lowest is recommended."""
        return self.estimator.rank if self.fit.rank is None else self.fit.rank

    @property
    def recommended(self) -> bool:
        return self._leg.analyses[0] is self

    @property
    def input_warnings(self) -> Sequence[Finding]:
        """What was left out or assumed in making `data` from the files' records."""
        return self._data.warnings

    @property
    def series(self) -> list[TimeSeries]:
        """`data`, if they are series in time; else those that the fit made of them, if any."""
        if self.fit.series:
            return list(self.fit.series)
        return self.prepared.data if self.prepared else []

    @property
    def windows(self) -> list[UNkMatrix]:
        """`data`, if they are energies at other states; else empty."""
        return [record for record in self.data if isinstance(record, UNkMatrix)]

    @property
    def target_error(self) -> float | None:
        """The error that the user wants to reach, if any."""
        target = self._leg.options.target_error
        temperature_k = self.fit.estimate.from_state.temperature_k
        return target and target / thermal_energy(temperature_k, self._leg.target_unit)

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """`compute()`, called only the first time that any fit of this leg asks for `key`."""
        return self._leg.cache.remembered(("once", key), (), compute)

    @cached_property
    def noise(self) -> Noise | None:
        """The variance by trajectory; None unless the data are series with influences."""
        if self.fit.influence is None or not self.series:
            return None
        return measure_noise(self.series, self.fit.influence)

    @property
    def inflation(self) -> float:
        """The factor that makes the fit's error bars allow for correlation, if that is known."""
        if self.fit.allows_for_correlation or self.noise is None:
            return 1.0
        return math.sqrt(max(self.noise.g, 1))

    @cached_property
    def overlap(self) -> OverlapMatrix | None:
        """The fit's own overlap matrix, or else that of another fit of the same data."""
        for analysis in (self, *self.all_fits):
            if analysis.data is self.data and analysis.fit.overlap:
                return analysis.fit.overlap
        return None

    def solve_overlap(self) -> OverlapMatrix:
        """The overlap matrix of `windows` by a solve of its own. Raises `CoreError` if it fails."""
        return self.once((overlap_matrix, id(self.data)), lambda: overlap_matrix(self.windows))

    @cached_property
    def links(self) -> list[Link]:
        """The overlap of each pair of neighbouring states, where it can be known."""
        if self.fit.parts:
            matrices = [part.overlap for part in self.fit.parts.values() if part.overlap]
            return [link for matrix in matrices for link in links_of_matrix(matrix)]
        if self.fit.overlap is None and self.windows:
            states = tuple(window.sampled_state for window in self.windows)
            if self.fit.matrix:
                states = self.fit.matrix.states
            key = (links_of_pairs, id(self.data), frozenset(states))
            return self.once(key, lambda: links_of_pairs(self.windows, states))
        return links_of_matrix(self.overlap) if self.overlap else []

    @property
    def pairs(self) -> Sequence[WorkPair]:
        """The works between neighbouring states, in both directions."""
        if self.fit.pairs or not self.windows:
            return self.fit.pairs
        key = (neighbour_pairs, id(self.data))
        return self.once(key, lambda: tuple(neighbour_pairs(self.windows)))

    @cached_property
    def convergence(self) -> Convergence | None:
        """The estimate from parts of the trajectories, as `[analysis]` asks for it."""
        options = self._leg.options
        points, blocks = options.convergence_points, options.blocks
        if options.convergence == "refit" and self.recommended and self.prepared:
            with blame(f"the estimator {self.estimator.name!r}"):
                return self._refitted(points, blocks)
        if options.convergence == "none" or self.noise is None or self.fit.series:
            return None
        return linear_convergence(self.fit, self.series, points, blocks)

    def _refitted(self, points: int, blocks: int) -> Convergence:
        estimator, whole = self.estimator, self.fit.estimate
        options = estimator.options
        if isinstance(options, UncertaintyOptions) and options.uncertainty == "bootstrap":
            estimator = type(estimator)(options, uncertainty="correlated")  # far quicker
            whole = estimator.fit(self.series).estimate
        return refitted_convergence(estimator, whole, self.series, points, blocks)
