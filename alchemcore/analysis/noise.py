"""What the influence of each sample says of a fit: its variance, by trajectory."""

from collections.abc import Sequence
from dataclasses import dataclass

from alchemcore.data import Floats, TimeSeries, series_name
from alchemcore.numerics.correlation import LongRun
from alchemcore.numerics.timeline import leg_variance


@dataclass(frozen=True, eq=False)
class ChainNoise:
    """One trajectory's part in an estimate.

    Attributes:
        members: The positions, in the estimator's input, of the series that were cut from it.
        name: Its state, or its file if it moves between states.
        influence: How much each of its samples moves the estimate, in time order, in kT.
        run: The variance of the sum of `influence`.
    """

    members: list[int]
    name: str
    influence: Floats
    run: LongRun

    @property
    def effective_samples(self) -> float:
        return len(self.influence) / max(self.run.g, 1)


@dataclass(frozen=True, eq=False)
class Noise:
    """All the trajectories of a fit.

    Attributes:
        chains: Each by itself.
        summed: The influences of all, added at equal times. Where the trajectories differ in
            length, it is scaled to keep its noise level.
        variance: Of the estimate, allowing for correlation within and between the trajectories.
        coupled: Whether they are plainly correlated with each other, as exchanging windows are.
    """

    chains: list[ChainNoise]
    summed: Floats
    variance: float
    coupled: bool

    @property
    def independent_variance(self) -> float:
        """Of the estimate, were all samples independent."""
        return sum(chain.run.independent for chain in self.chains)

    @property
    def g(self) -> float:
        """The factor by which correlation raises the variance, as far as it is plain."""
        independent = self.independent_variance
        # The covariance of independent windows is only noise, so it counts only if it is plain.
        apart = sum(chain.run.variance for chain in self.chains)
        return (self.variance if self.coupled else apart) / independent if independent > 0 else 1.0


def measure_noise(series: Sequence[TimeSeries], influence: Sequence[Floats]) -> Noise:
    leg = leg_variance(series, influence)
    measured = []
    for chain, run in zip(leg.timeline.chains, leg.apart, strict=True):
        names = {series_name(series[member]) for member in chain.members}
        name = names.pop() if len(names) == 1 else series[chain.members[0]].source
        measured.append(ChainNoise(chain.members, name, chain.join(influence), run))
    return Noise(measured, leg.timeline.add_evenly(influence), leg.variance, leg.coupled)


def variance_shares(noise: Noise, influence: Sequence[Floats]) -> dict[int, float]:
    """Each series' share of the variance. A chain's share is split among its series."""
    total = sum(chain.run.variance for chain in noise.chains)
    shares = {}
    for chain in noise.chains:
        for member in chain.members:
            own = float(influence[member] @ influence[member])
            shares[member] = own * chain.run.g / total if total > 0 else 0.0
    return shares
