"""Where to put a leg's windows, and how long to run each."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from alchemcore import ConfigError
from alchemcore.data import Floats
from alchemcore_planner._forecast import calibration, model_variances, shares_of_length
from alchemcore_planner._path import Path

SAFE_STEP = 2.5
"""The longest step of a new schedule. Its states overlap by about 0.15."""
_DIGITS = 4  # as GROMACS and AMBER print a lambda
_SLOW = 4  # times the usual window
_WORTH_A_BRIDGE = 1.25
_LEAST_TIME = 0.25  # of the mean window's


class Schedule(NamedTuple):
    """`variance` is that which is foreseen, in kT². A `bridge` is a step over a slow stretch."""

    lambdas: Floats
    positions: Floats
    times_ps: Floats
    variance: float
    bridge: tuple[float, float] | None = None


def with_times(path: Path, times_ps: Floats) -> Schedule:
    """The present windows, at these lengths."""
    variance = calibration(path) * model_variances(path, path.positions, times_ps).sum()
    return Schedule(path.lambdas, path.positions, times_ps, float(variance))


def new_schedule(
    path: Path, windows: int | None = None, equal_lengths: bool = False, keep_lambdas: bool = False
) -> Schedule:
    """The best that is found for the cost of the present run."""
    factor = calibration(path)

    def timed(positions: Floats) -> Schedule:
        choices = list(_timings(path, positions, equal_lengths))
        variances = [float(model_variances(path, positions, own).sum()) for own in choices]
        best = int(np.argmin(variances))
        lambdas = path.lambdas_at(positions).round(_DIGITS) + 0.0  # which has no -0.0
        return Schedule(lambdas, positions, choices[best], factor * variances[best])

    if keep_lambdas:
        return timed(path.positions)._replace(lambdas=path.lambdas)
    corners = path.positions[path.corners]
    if windows and windows < len(corners):
        raise ConfigError(f"--windows: the ends and corners of this path need {len(corners)}")
    needed = int(np.ceil(np.diff(corners) / SAFE_STEP).sum()) + 1
    count = windows or max(len(path.lambdas), needed)
    best = even = timed(_distinct(path, _placed(corners, count)))
    if not equal_lengths:
        for bridge in _bridges(path):
            fixed = np.sort(np.append(corners, bridge))
            positions = _placed(fixed, count, whole=bridge[0]) if count > len(fixed) else fixed
            if len(positions) == count and np.diff(positions).max() <= SAFE_STEP + 1e-9:
                bridged = timed(_distinct(path, positions))._replace(bridge=bridge)
                if bridged.variance < min(best.variance, even.variance / _WORTH_A_BRIDGE):
                    best = bridged
    return best


def _placed(fixed: Floats, count: int, whole: float | None = None) -> Floats:
    """Even steps between the `fixed` positions. The stretch that starts at `whole` is one step."""
    lengths = np.where(fixed[:-1] == whole, 0, np.diff(fixed))
    steps = np.ones(len(lengths), int)
    for _ in range(count - len(fixed)):
        steps[np.argmax(lengths / steps)] += 1
    parts = [np.linspace(a, b, n + 1)[1:] for (a, b), n in zip(pairwise(fixed), steps, strict=True)]
    return np.concatenate([fixed[:1], *parts])


def _distinct(path: Path, positions: Floats) -> Floats:
    """Without the windows that the engine would print with the lambdas of the one before."""
    lambdas = path.lambdas_at(positions).round(_DIGITS)
    distinct: Floats = positions[np.append(True, np.diff(lambdas, axis=0).any(axis=1))]
    return distinct


def _bridges(path: Path) -> Iterator[tuple[float, float]]:
    """Safe steps across the slowest place. Windows at its flanks cover it, and sample faster.

    TI needs a window wherever dH/dlambda changes, and so gets none.
    """
    slowness = path.sample_ps_at(path.positions)
    if path.method == "ti" or slowness.max() < _SLOW * np.median(slowness):
        return
    slowest, corners = path.positions[slowness.argmax()], path.positions[path.corners]
    for start in slowest - SAFE_STEP * np.linspace(0.1, 0.9, 9):
        if any(a + 0.1 < start < b - SAFE_STEP - 0.1 for a, b in pairwise(corners)):
            yield float(start), float(start + SAFE_STEP)


def _timings(path: Path, positions: Floats, equal_lengths: bool) -> Iterator[Floats]:
    """Time in proportion to length and to the root of slowness is best for BAR and TI.

    MBAR leans on a window as far as it has samples, so there a weaker power may do better.
    """
    total_ps = path.times_ps.sum()
    if equal_lengths:
        yield np.full(len(positions), total_ps / len(positions))
        return
    for power in (0.5, 0.25):
        weights = shares_of_length(positions) * path.sample_ps_at(positions) ** power
        weights = np.maximum(weights, _LEAST_TIME * weights.mean())
        yield total_ps * weights / weights.sum()


def acceptance(step: float) -> float:
    """The share of the swaps between two windows this far apart that succeed."""
    return math.erfc(step / 2)
