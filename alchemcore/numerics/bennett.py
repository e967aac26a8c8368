"""Bennett's acceptance ratio between two states, solved in log space.

C. H. Bennett, J. Comput. Phys. 22, 245 (1976).
"""

import math
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from alchemcore.data import Floats
from alchemcore.errors import ConvergenceError
from alchemcore.numerics.exponential import LOWEST_EXPONENT, exponential_average


class BarMethod(StrEnum):
    """How the root of Bennett's equation is found. All give the same root."""

    FALSE_POSITION = "false-position"
    SELF_CONSISTENT_ITERATION = "self-consistent-iteration"
    BISECTION = "bisection"


class BennettRoot(NamedTuple):
    """The solution for one pair of states.

    Attributes:
        delta_f: In kT.
        forward: The first-order influence of each forward sample on `delta_f`.
        reverse: The same for each reverse sample.
        shared_samples: The sum of p (1 - p) over all samples, where p is the probability that
            a sample belongs to the first state.
    """

    delta_f: float
    forward: Floats
    reverse: Floats
    shared_samples: float

    @property
    def variance(self) -> float:
        """Bennett's variance for independent samples."""
        return float(self.forward @ self.forward + self.reverse @ self.reverse)

    @property
    def overlap(self) -> Floats:
        """The two-state overlap matrix."""
        a, b = (min(self.shared_samples / len(side), 1) for side in (self.forward, self.reverse))
        return np.array([[1 - a, a], [b, 1 - b]])


class _Fermi(NamedTuple):
    """1 / (1 + exp(x)) is `terms` times exp(-shift), which keeps the largest from underflowing."""

    terms: Floats
    shift: float

    @property
    def log_sum(self) -> float:
        return math.log(self.terms.sum()) - self.shift


def _fermi(works: Floats, lowest: float, offset: float) -> _Fermi:
    """For x = works + offset. `lowest` is the least of the works."""
    shift = max(lowest + offset, 0.0)
    terms = np.add(works, offset if shift == 0 else -lowest, dtype=np.float64)
    terms.clip(LOWEST_EXPONENT, -LOWEST_EXPONENT, out=terms)
    np.exp(terms, out=terms)
    terms += math.exp(max(-shift, LOWEST_EXPONENT))
    return _Fermi(np.reciprocal(terms, out=terms), shift)


def bennett_root(
    forward: Floats,
    reverse: Floats,
    method: BarMethod = BarMethod.FALSE_POSITION,
    tolerance: float = 1e-10,
    max_iterations: int = 1000,
) -> BennettRoot:
    """Solve for the free energy of the second state relative to the first.

    Args:
        forward: u_2 - u_1 in kT, on samples of the first state; +inf has zero weight.
        reverse: u_1 - u_2, on samples of the second.
        method: The root finder.
        tolerance: In kT.
        max_iterations: After this many steps, `ConvergenceError` is raised.

    Examples:
        If the second state lies 2 kT above the first, whatever the sample:

        >>> round(bennett_root(np.full(5, 2.0), np.full(3, -2.0)).delta_f, 6)
        2.0
    """
    ratio = math.log(len(forward) / len(reverse))

    least_forward, least_reverse = float(forward.min()), float(reverse.min())

    def both_sides(delta_f: float) -> tuple[_Fermi, _Fermi]:
        offset = ratio - delta_f
        return _fermi(forward, least_forward, offset), _fermi(reverse, least_reverse, -offset)

    def residual(delta_f: float) -> float:  # increases with delta_f, with a slope of 0 to 2
        ahead, back = both_sides(delta_f)
        return ahead.log_sum - back.log_sum

    one_way = exponential_average(forward).delta_f, -exponential_average(reverse).delta_f
    # Start from the estimate nearer zero if the other is absurd, as one clash can make it.
    root = sum(one_way) / 2 if abs(one_way[0] - one_way[1]) < 1e3 else min(one_way, key=abs)
    value = residual(root)
    # The latest point on each side of the root, under whether its residual is positive.
    bracket = {value > 0: (root, value)}
    reach, last_side = 1.0, None
    for _ in range(max_iterations):
        if abs(value) < 1e-15:
            break
        if method == BarMethod.SELF_CONSISTENT_ITERATION:
            guess = root - value
        elif len(bracket) < 2:
            guess, reach = root - reach * 1.5 * value, reach * 2
        else:
            (low, below), (high, above) = bracket[False], bracket[True]
            share = 0.5 if method == BarMethod.BISECTION else below / (below - above)
            guess = low + share * (high - low)
        step, root, value = abs(guess - root), guess, residual(guess)
        if max(step, abs(value)) <= tolerance + 1e-15 * abs(root):
            break
        side = value > 0
        if side == last_side and len(bracket) == 2:  # the Illinois rule: move the stuck end too
            stuck, stuck_value = bracket[not side]
            bracket[not side] = stuck, stuck_value / 2
        bracket[side], last_side = (root, value), side
    else:
        raise ConvergenceError(
            f"Bennett's equation was not solved in {max_iterations} steps of {method}; "
            "raise max_iterations, or choose another method"
        )
    sides = both_sides(root)
    chances = [side.terms * math.exp(-side.shift) for side in sides]
    shared = max(sum(float(p @ (1 - p)) for p in chances), 0.0)
    ahead, back = (side.terms / side.terms.sum() for side in sides)
    return BennettRoot(root, 1 / len(ahead) - ahead, back - 1 / len(back), shared)
