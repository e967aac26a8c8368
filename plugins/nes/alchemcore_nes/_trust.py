"""Whether there are enough switches, and of the right kind, to trust the estimate."""

import math
from collections.abc import Iterator

import numpy as np

from alchemcore import Finding
from alchemcore.data import Floats, graded
from alchemcore.numerics import exponential_average
from alchemcore_nes._legs import Leg
from alchemcore_nes._order import is_sorted_by_value

_SKEWED = 2.0  # standard errors of the skewness


def check_overlap(leg: Leg, overlap: float, least: float) -> Iterator[Finding]:
    fewest = min(len(leg.forward), len(leg.reverse))
    if overlap < max(least, min(1 / fewest, 0.2)):
        yield Finding(
            "poor-overlap",
            "the forward and reverse work distributions barely meet: their overlap is "
            f"{overlap:.2g}, or {overlap * fewest:.1f} switches",
            graded(overlap < least / 3),
            leg.place,
            remedy="run slower switches, or more",
        ).sized(abs(sum(float(works.mean()) for works in leg.works)) / 2, may_be_excused=False)


def check_number(leg: Leg, g: float, least: int) -> Iterator[Finding]:
    """`g` switches in a row are worth one."""
    sides = [works for works in leg.works if len(works)]
    carrying: float = min(map(len, sides))
    if len(sides) == 1:
        carrying = exponential_average(sides[0]).effective_samples
    by_chance = 1 + 6 / math.sqrt(sum(map(len, sides)))  # the g of independent switches scatters
    independent = min(map(len, sides)) / g if g > by_chance else math.inf
    spread = max(float(works.std()) for works in sides)  # the error of a single switch
    if carrying < least:
        yield Finding(
            "few-samples",
            f"the estimate rests on {carrying:.2g} of the switches in a direction, so it is "
            "biased and its error bar uncertain",
            place=leg.place,
            remedy="run more switches, in both directions",
        ).sized(spread or math.inf, may_be_excused=False)
    elif independent < least:
        yield Finding(
            "few-samples",
            f"neighbouring switches are correlated, so a direction has only about "
            f"{independent:.2g} independent ones, and the error bar is uncertain",
            place=leg.place,
            remedy="take the snapshots from a longer equilibrium run, or from several",
        ).sized(spread)


def check_one_way(leg: Leg, works: Floats) -> Iterator[Finding]:
    """The exponential average rests on the lowest works, which a long tail leaves unseen."""
    remedy = "run switches in the other direction too"
    if _has_long_low_tail(works):
        yield Finding(
            "work-tail",
            "the switches ran one way only, and their works have a long low tail, so the result "
            "is probably biased by more than its error bar",
            place=leg.place,
            remedy=remedy,
        ).sized(float(works.mean() - works.min()), may_be_excused=False)
    else:
        message = "the switches ran one way only, so the result could not be cross-checked"
        yield Finding("one-way", message, "info", leg.place, remedy)


def _has_long_low_tail(works: Floats) -> bool:
    """The skew must be significant, and its term in the cumulant expansion must matter."""
    n, spread = len(works), float(works.std())
    if n < 8 or not spread > 0:
        return False
    third_cumulant = float(np.mean((works - works.mean()) ** 3))
    skewness_error = math.sqrt(6 * (n - 2) / ((n + 1) * (n + 3)))
    error = math.sqrt(exponential_average(works).variance)
    return third_cumulant / spread**3 < -_SKEWED * skewness_error and -third_cumulant > error


def check_range_and_order(leg: Leg) -> Iterator[Finding]:
    if np.abs(np.subtract(leg.end.lambdas, leg.start.lambdas)).max() < 1 - 1e-9:
        message = (
            f"the switches run between lambda {leg.start} and {leg.end}, less than the whole "
            "of 0 to 1; the rest of the path is not in the result"
        )
        yield Finding("partial-range", message, place=leg.place)
    for side in (leg.forward, leg.reverse):
        if is_sorted_by_value(side):
            yield Finding(
                "order-unknown",
                f"the works of {side[0].source or 'one direction'} are sorted by value, so their "
                "correlation cannot be measured, and they count as independent",
                "info",
                side[0].source,
                remedy="list them in the order of their snapshots",
            )
