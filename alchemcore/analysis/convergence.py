"""The estimate from parts of the trajectories: growing from either end, and in blocks."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from alchemcore._tasks import map_tasks
from alchemcore.data import Fit, FreeEnergyEstimate, TimeSeries, UNkMatrix
from alchemcore.data.misuse import checked_records
from alchemcore.errors import ConfigError, CoreError, UnsupportedError
from alchemcore.hookspecs import Estimator
from alchemcore.numerics.correlation import Chain, find_chains
from alchemcore.numerics.leg_cache import Starts, leg_cache, refitting
from alchemcore.numerics.multistate.slices import Rows, slice_starts

FEWEST_SAMPLES = 10
"""A slice that leaves some trajectory with fewer is skipped."""
_SAMPLES_WORTH_WORKERS = 20_000  # a smaller leg is refitted before workers have started


class Slice(NamedTuple):
    """The estimate, in kT, from the fraction `start` to `stop` of every trajectory."""

    start: float
    stop: float
    delta_f: float
    uncertainty: float | None


class Convergence(NamedTuple):
    """Estimates from ever more of the start, from ever more of the end, and from blocks."""

    forward: list[Slice]
    reverse: list[Slice]
    blocks: list[Slice]


def _slices(
    data: Sequence[TimeSeries],
    estimate: Callable[[list[tuple[float, float]]], Iterable[Slice | None]],
    points: int,
    blocks: int,
) -> Convergence:
    if points < 1 or blocks < 1:
        raise ConfigError("points and blocks must be at least 1")
    shortest = min(sum(data[m].n_samples for m in chain.members) for chain in find_chains(data))

    forward = [(0.0, k / points) for k in range(1, points + 1)]
    reverse = [((points - k) / points, 1.0) for k in range(1, points + 1)]
    apart = [(k / blocks, (k + 1) / blocks) for k in range(blocks)]
    spans = [
        (start, stop)
        for start, stop in dict.fromkeys([*forward, *reverse, *apart])
        if (start, stop) == (0, 1) or round((stop - start) * shortest) >= FEWEST_SAMPLES
    ]
    spans.sort(key=lambda span: span[0] - span[1])  # the longest first, to share out the work
    slices = dict(zip(spans, estimate(spans), strict=True))

    def series(wanted: list[tuple[float, float]]) -> list[Slice]:
        return [part for span in wanted if (part := slices.get(span))]

    return Convergence(series(forward), series(reverse), series(apart))


def _rows(data: Sequence[TimeSeries], chains: Sequence[Chain], start: float, stop: float) -> Rows:
    """The rows of each series that lie in this part of its trajectory."""
    rows = {}
    for chain in chains:
        total = sum(data[member].n_samples for member in chain.members)
        bounds = (chain.among_first(data, int(share * total + 1e-9)) for share in (start, stop))
        for member, first, last in zip(chain.members, *bounds, strict=True):
            rows[member] = slice(first, last)
    return [rows[member] for member in range(len(data))]


def _cut(
    data: Sequence[TimeSeries], chains: Sequence[Chain], start: float, stop: float
) -> list[TimeSeries]:
    rows = _rows(data, chains, start, stop)
    members = [member for chain in chains for member in chain.members]
    return [data[k].take(rows[k]) for k in members if rows[k].stop > rows[k].start]


def _starts(
    data: Sequence[TimeSeries], chains: Sequence[Chain], spans: Sequence[tuple[float, float]]
) -> list[Starts]:
    """Where a multistate solve of each span should start."""
    windows = [series for series in data if isinstance(series, UNkMatrix)]
    if len(windows) < len(data) or not leg_cache().starts:
        return [{} for _ in spans]
    cuts = sorted({cut for span in spans for cut in span})
    segments = [_rows(data, chains, start, stop) for start, stop in pairwise(cuts)]
    wanted = [range(cuts.index(start), cuts.index(stop)) for start, stop in spans]
    return slice_starts(windows, segments, wanted)


def convergence(
    estimator: Estimator[object], data: Sequence[TimeSeries], points: int = 10, blocks: int = 5
) -> Convergence:
    """Refit `estimator` on parts of `data`.

    A slice is skipped if it leaves a trajectory fewer than 10 samples, or cannot be fitted.

    Args:
        estimator: An instance, with its options.
        data: The series of one leg.
        points: The forward and reverse series grow in this many steps.
        blocks: The number of equal, disjoint blocks.

    Examples:
        >>> from alchemcore import registry
        >>> from alchemcore.testing import HarmonicModel
        >>> model = HarmonicModel()
        >>> series = convergence(registry.estimators["bar"](), model.u_nk(model.sample(200)), 4)
        >>> [part.stop for part in series.forward]
        [0.25, 0.5, 0.75, 1.0]
    """
    checked_records(data, estimator.takes, "convergence")
    if not all(isinstance(series, TimeSeries) for series in data):
        raise UnsupportedError("convergence over time needs time series")
    return refitted_convergence(estimator, estimator.fit(data).estimate, data, points, blocks)


def refitted_convergence(
    estimator: Estimator[object],
    whole: FreeEnergyEstimate,
    data: Sequence[TimeSeries],
    points: int,
    blocks: int,
) -> Convergence:
    """`convergence`, where the estimate from the `whole` of the data is known."""

    chains = find_chains(data)

    def refit(start: float, stop: float, starts: Starts) -> Slice | None:
        if stop - start == 1:
            return Slice(start, stop, whole.delta_f, whole.uncertainty)
        try:
            with refitting(starts):
                part = estimator.fit(_cut(data, chains, start, stop)).estimate
        except CoreError:
            return None
        if (part.from_state, part.to_state) != (whole.from_state, whole.to_state):
            return None
        return Slice(start, stop, part.delta_f, part.uncertainty)

    def refit_all(spans: list[tuple[float, float]]) -> Iterable[Slice | None]:
        tasks = []
        for (start, stop), starts in zip(spans, _starts(data, chains, spans), strict=True):
            tasks.append(functools.partial(refit, start, stop, starts))
        n_samples = sum(series.n_samples for series in data)
        return map_tasks(tasks, "Convergence", n_samples >= _SAMPLES_WORTH_WORKERS)

    return _slices(data, refit_all, points, blocks)


def linear_convergence(
    fit: Fit, data: Sequence[TimeSeries], points: int, blocks: int
) -> Convergence:
    """The same series to first order, from the influence of each sample, with no refit."""
    sums = [np.cumsum(np.append(0, c.join(fit.influence or ()))) for c in find_chains(data)]
    error = fit.estimate.uncertainty

    def shifted(start: float, stop: float) -> Slice:
        shift = 0.0
        for total in sums:
            first, last = (int(fraction * (len(total) - 1) + 1e-9) for fraction in (start, stop))
            shift += (total[last] - total[first]) * (len(total) - 1) / (last - first) - total[-1]
        scaled = error and error / math.sqrt(stop - start)
        return Slice(start, stop, fit.estimate.delta_f + float(shift), scaled)

    return _slices(data, lambda spans: starmap(shifted, spans), points, blocks)
