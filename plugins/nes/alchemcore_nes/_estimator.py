"""C. Jarzynski, Phys. Rev. Lett. 78, 2690 (1997); G. E. Crooks, Phys. Rev. E 60, 2721 (1999)."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from alchemcore import (
    Advice,
    Energy,
    Estimator,
    Finding,
    Fit,
    FreeEnergyEstimate,
    ShapeError,
    SwitchingTrajectory,
    UncertaintyOptions,
    option,
)
from alchemcore.data import Floats, WorkPair
from alchemcore.numerics import (
    apply_uncertainty,
    bennett_root,
    exponential_average,
    long_run_variance,
)
from alchemcore_nes._advice import advise, profile
from alchemcore_nes._labels import check_labels
from alchemcore_nes._legs import Leg, sort_switches
from alchemcore_nes._order import WorkSeries, work_series
from alchemcore_nes._trust import check_number, check_one_way, check_overlap, check_range_and_order

_POINTS = 10


@dataclass(frozen=True)
class NesOptions:
    """The `[estimators.nes]` table."""

    uncertainty: Literal["analytic", "correlated", "bootstrap", "none"] = option(
        "analytic", "How the error bar is found; analytic assumes independent switches."
    )
    bootstrap_samples: int = option(
        200, "Number of bootstrap replicates.", minimum=2, unless={"uncertainty": "none"}
    )
    seed: int = option(0, "Seed of the bootstrap.", minimum=0, unless={"uncertainty": "none"})
    min_overlap: float = option(0.03, "poor-overlap: the least overlap of the works.", minimum=0)
    min_switches: int = option(10, "few-samples: the fewest switches that count.", minimum=0)


def _solve(forward: Floats, reverse: Floats) -> tuple[float, float]:
    """The value from the lower lambda to the higher, and its variance."""
    if len(forward) and len(reverse):
        root = bennett_root(forward, reverse)
        return root.delta_f, root.variance
    if len(forward):
        average = exponential_average(forward)
        return average.delta_f, average.variance
    average = exponential_average(reverse)
    return -average.delta_f, average.variance


def _intersection(forward: Floats, reverse: Floats) -> float:
    """Where Gaussians fitted to the forward and the negated reverse works cross.

    If they do not cross between their means, it is the midpoint of those.
    """
    middle = float(forward.mean() - reverse.mean()) / 2
    mean_f, mean_r = forward.mean() - middle, -reverse.mean() - middle
    sigma_f, sigma_r = forward.std(), reverse.std()
    if not (sigma_f > 0 and sigma_r > 0):
        return middle
    # The two log densities are equal where a w^2 + b w + c = 0, with w measured from the middle.
    a = sigma_r * sigma_r - sigma_f * sigma_f
    b = 2 * (mean_r * sigma_f * sigma_f - mean_f * sigma_r * sigma_r)
    c = (mean_f * sigma_r) ** 2 - (mean_r * sigma_f) ** 2
    c += 2 * (sigma_f * sigma_r) ** 2 * math.log(sigma_f / sigma_r)
    for root in np.roots([a, b, c]):
        if not root.imag and abs(root) <= abs(mean_f):
            return middle + float(root.real)
    return middle


class NesEstimator(Estimator[NesOptions]):
    """Nonequilibrium switches: Crooks (BAR) with both directions, Jarzynski with one.

    The result runs from the lower lambda to the higher, whichever way the switches ran.
    """

    name = "nes"
    takes = "switches"
    Options = NesOptions
    rank = 50
    thresholds = ("min_overlap",)

    def fit(self, data: Sequence[SwitchingTrajectory]) -> Fit:
        leg = sort_switches(data)
        forward, reverse = leg.works
        series = work_series(leg.forward, leg.reverse)
        fit = self._fit_series(leg, series)
        inflation = _inflation(fit, math.sqrt(_solve(forward, reverse)[1]))
        both = len(series) == 2
        details: dict[str, object] = {
            "method": "bar" if both else "jarzynski",
            "switches": {"forward": len(forward), "reverse": len(reverse)},
        }
        for side in series:
            alone = (self._fit_series(leg, [side]) if both else fit).estimate
            name = "jarzynski_forward" if side.forward else "jarzynski_reverse"
            details[name] = _record(alone.delta_f, alone.uncertainty)
        warnings = [*leg.warnings, *check_labels(leg), *fit.warnings]
        pairs = []
        if both:
            spread = self._intersection_error(forward, reverse)
            crossing = _intersection(forward, reverse)
            details["gaussian_intersection"] = _record(crossing, spread and spread * inflation)
            matrix = bennett_root(forward, reverse).overlap
            details["overlap"] = overlap = float(max(matrix[0, 1], matrix[1, 0]))
            if not _has_wrong_sign(warnings):
                warnings += check_overlap(leg, overlap, self.options.min_overlap)
            ahead, back = (side.works[side.present] for side in series)
            pairs.append(WorkPair(f"lambda {leg.start}", f"lambda {leg.end}", (ahead,), (back,)))
        else:
            warnings += check_one_way(leg, np.concatenate(leg.works))
        _, influence = _linearised(series)
        warnings += check_number(leg, long_run_variance(*influence).g, self.options.min_switches)
        warnings += check_range_and_order(leg)
        details["by_number"] = _by_number(forward, reverse, inflation)
        details["work"] = {
            "forward": [Energy(work) for work in forward],
            "reverse": [Energy(work) for work in reverse],
        }
        details["profile"] = profile(leg)
        return replace(
            fit,
            warnings=tuple(warnings),
            details=details,
            samples_used=len(forward) + len(reverse),
            series=tuple(series),
            pairs=tuple(pairs),
        )

    def advise(self, fit: Fit, data: Sequence[object], target_error: float | None) -> list[Advice]:
        return [] if _has_wrong_sign(fit.warnings) else advise(fit, target_error)

    def _fit_series(self, leg: Leg, series: list[WorkSeries]) -> Fit:
        def refit(drawn: list[WorkSeries]) -> Fit:
            if len(drawn) < len(series) or not all(side.present.any() for side in drawn):
                raise ShapeError("a direction has no switch left")
            value, _ = _linearised(drawn)
            return Fit(FreeEnergyEstimate(value, None, leg.start, leg.end))

        def response(index: int) -> tuple[Floats, Floats]:
            return influence[index][:, None], np.array([[0.0, 1.0]])

        value, influence = _linearised(series)
        error = None
        if all(side.present.sum() > 1 for side in series):
            error = math.sqrt(sum(float(x @ x) for x in influence))
        fit = Fit(FreeEnergyEstimate(value, error, leg.start, leg.end))
        options = self.options
        how = UncertaintyOptions(options.uncertainty, options.bootstrap_samples, options.seed)
        return apply_uncertainty(fit, series, how, response, refit)

    def _intersection_error(self, forward: Floats, reverse: Floats) -> float | None:
        """By a bootstrap of independent switches."""
        if self.options.uncertainty == "none" or 1 in (len(forward), len(reverse)):
            return None
        pools = np.sort(forward), np.sort(reverse)
        # The works are part of the seed. With sorted works, one fixed set of draws would make the
        # same error in every analysis.
        generator = np.random.default_rng(
            [self.options.seed, zlib.crc32(np.concatenate(pools).round(6).tobytes())]
        )
        replicates = [
            _intersection(*(generator.choice(pool, len(pool)) for pool in pools))
            for _ in range(self.options.bootstrap_samples)
        ]
        return float(np.std(replicates, ddof=1))


def _linearised(series: Sequence[WorkSeries]) -> tuple[float, list[Floats]]:
    """The value from the lower lambda to the higher, and each snapshot's influence on it."""
    works = {side.forward: side.works[side.present] for side in series}
    if len(works) == 2:
        root = bennett_root(works[True], works[False])
        value, moved = root.delta_f, {True: root.forward, False: root.reverse}
    else:
        ((is_forward, alone),) = works.items()
        average, sign = exponential_average(alone), 1 if is_forward else -1
        value, moved = sign * average.delta_f, {is_forward: sign * average.influence}
    influence = [np.zeros(side.n_samples) for side in series]
    for side, own in zip(series, influence, strict=True):
        own[side.present] = moved[side.forward]
    return value, influence


def _inflation(fit: Fit, independent_error: float) -> float:
    """How much allowing for correlation has widened the error bar."""
    if fit.allows_for_correlation and fit.estimate.uncertainty and independent_error > 0:
        return fit.estimate.uncertainty / independent_error
    return 1.0


def _record(value: float, error: float | None) -> dict[str, Energy | None]:
    return {"delta_f": Energy(value), "uncertainty": None if error is None else Energy(error)}


def _by_number(forward: Floats, reverse: Floats, inflation: float) -> list[dict[str, object]]:
    """The estimate from the first switches of each direction, in the order of their names."""
    sizes = {
        (len(forward) * k // _POINTS, len(reverse) * k // _POINTS) for k in range(1, _POINTS + 1)
    }
    rows: list[dict[str, object]] = []
    for n_forward, n_reverse in sorted(sizes):
        if (n_forward > 1 or not len(forward)) and (n_reverse > 1 or not len(reverse)):
            value, variance = _solve(forward[:n_forward], reverse[:n_reverse])
            error = inflation * math.sqrt(variance)
            rows.append({"switches": n_forward + n_reverse, **_record(value, error)})
    return rows


def _has_wrong_sign(findings: Sequence[Finding]) -> bool:
    """The two directions then cannot meet, and no further switches would help."""
    return any(finding.code == "work-sign" for finding in findings)
