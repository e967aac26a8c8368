"""Where to insert, extend and drop windows."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from alchemcore.analysis.noise import Noise
from alchemcore.analysis.overlap import Link
from alchemcore.data import Advice, Floats, OverlapMatrix, format_lambda
from alchemcore.text import counted, some

_GOOD_SEPARATION = 2.5  # standard deviations between neighbours: an overlap of about 0.15
_AIM = 0.9  # of the target error, as the present error is itself an estimate
_SPARE_OVERLAP = 0.5


def advise_insertion(links: Sequence[Link], min_overlap: float) -> list[Advice]:
    advice = []
    for link in links:
        if link.overlap >= min_overlap or link.first.lambdas == link.second.lambdas:
            continue
        # Two Gaussians this many standard deviations apart have about the overlap that was found.
        separation = math.sqrt(8 * max(math.log(0.5 / max(link.overlap, 1e-30)), 0))
        steps = max(math.ceil(separation / _GOOD_SEPARATION), 2)
        rows = np.linspace(link.first.lambdas, link.second.lambdas, steps + 1)[1:-1].round(4)
        lambdas = (rows[:, 0] if rows.shape[1] == 1 else rows).tolist()
        message = (
            f"Insert {counted(len(lambdas), 'window')} at lambda "
            f"{some(map(format_lambda, lambdas), 12)}: the overlap from {link.place} is "
            f"{link.overlap:.2g}."
        )
        data = {"lambdas": lambdas, "between": [link.first.value, link.second.value]}
        advice.append(Advice("insert-window", message, data))
    return advice


def _cheapest_factors(variances: Floats, sizes: Floats, wanted: float) -> Floats:
    """The factors, each at least 1, that reach the variance `wanted` with the fewest samples."""
    need, grows = np.sqrt(variances / sizes), variances > 0
    while True:
        scale = (need * sizes)[grows].sum() / (wanted - variances[~grows].sum())
        still = grows & (scale * need > 1)
        if still.sum() in (0, grows.sum()):
            return np.where(still, scale * need, 1.0)
        grows = still


def advise_extension(noise: Noise, data: Sequence[Any], target: float | None) -> list[Advice]:
    """`target` is in kT. Without one, the window that dominates the variance is named."""
    variances = np.array([chain.run.variance for chain in noise.chains])
    sizes = np.array([len(chain.influence) for chain in noise.chains], float)
    total = float(variances.sum())
    fixed = all(_named(chain.members, data)["lambda"] is not None for chain in noise.chains)
    if target is None:
        top = int(variances.argmax())
        if not fixed or not variances[top] > max(0.25, 2.5 / len(variances)) * total:
            return []
        chain, share = noise.chains[top], float(variances[top] / total)
        message = f"More sampling pays most at {chain.name}: it holds {share:.0%} of the variance."
        return [
            Advice("largest-variance", message, {**_named(chain.members, data), "share": share})
        ]
    if total <= target**2:
        return [Advice("target-met", "The target error is met.", {})]
    wanted = (_AIM * target) ** 2
    factors = np.full(len(sizes), total / wanted)  # trajectories that change state grow together
    if fixed:
        factors = _cheapest_factors(variances, sizes, wanted)
    factors = np.ceil(100 * factors) / 100
    windows, texts = [], []
    for k in np.argsort(-factors, kind="stable")[: int((factors > 1).sum())]:
        chain, more = noise.chains[k], float(factors[k] - 1)
        times = np.concatenate([data[member].time_ps[[0, -1]] for member in chain.members])
        extra_ps = more * float(np.ptp(times)) * sizes[k] / max(sizes[k] - 1, 1)
        extent = {"factor": float(factors[k]), "extra_samples": math.ceil(more * sizes[k])}
        windows.append({**_named(chain.members, data), **extent, "extra_ps": float(extra_ps)})
        texts.append(f"{chain.name} to {factors[k]:.3g} times its length")
    message = (
        f"To reach the target error, extend {some(texts, 4)}: "
        f"{(factors @ sizes) / sizes.sum():.3g} times the sampling in all."
    )
    return [Advice("extend-windows", message, {"windows": windows})]


def _named(members: list[int], data: Sequence[Any]) -> dict[str, Any]:
    state, *others = {getattr(data[member], "sampled_state", None) for member in members}
    return {
        "lambda": state.value if state and not others else None,
        "source": data[members[0]].source,
    }


def advise_removal(overlap: OverlapMatrix) -> list[Advice]:
    """Windows whose neighbours overlap well without them. Corners of the path stay."""
    sampled = np.flatnonzero(overlap.values.any(axis=0))
    values = overlap.values
    spare, before = [], sampled[0]
    for here, after in pairwise(sampled[1:]):
        points = np.array([overlap.states[k].lambdas for k in (before, here, after)])
        straight = np.array_equal(*np.sign(np.diff(points, axis=0)))
        across = values[before, after] * values[after, before]
        if straight and across >= _SPARE_OVERLAP**2 * values[before, before] * values[after, after]:
            spare.append(overlap.states[here])
        else:
            before = here
    if not spare:
        return []
    message = (
        f"{counted(len(spare), 'window')} could go from the next run, as the rest overlap well "
        f"(TI may still need them): lambda {some(spare, 4)}."
    )
    return [Advice("drop-windows", message, {"lambdas": [state.value for state in spare]})]
