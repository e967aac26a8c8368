"""The plan for one leg. Energies are in kT, and are marked as such for the output's unit."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from alchemcore import Energy, registry
from alchemcore.data import format_lambda
from alchemcore.errors import UnsupportedError
from alchemcore_planner._forecast import NO_OVERLAP, calibration, is_rough, model_variances
from alchemcore_planner._legs import Leg
from alchemcore_planner._options import PlanOptions
from alchemcore_planner._path import Path
from alchemcore_planner._schedule import SAFE_STEP, Schedule, acceptance, new_schedule, with_times
from alchemcore_planner._sharing import factors_for_budget, factors_for_variance

Record = dict[str, Any]
_ABOUT_AS_GOOD = 1.2  # a smaller gain is within the noise of the forecast


def plan_leg(leg: Leg, options: PlanOptions, factor: float, target_kt: float | None) -> Record:
    """For `factor` times the cost that was spent, or else for the error `target_kt`.

    Raises:
        UnsupportedError: Nothing can be planned, and why.
    """
    if not leg.variance:
        raise UnsupportedError(f"{leg.name}: has no error bar, so there is nothing to plan by")
    record: Record = {"leg": leg.name, "repeats": leg.repeats, "notes": []}
    record["present_uncertainty"] = Energy(math.sqrt(leg.variance))
    if leg.path is not None and not (options.extend and leg.scatters):
        return record | _of_windows(leg, leg.path, options, factor, target_kt)

    # All that is left is to do more of the same.
    if target_kt:
        factor = leg.variance / target_kt**2
    elif not options.extend and options.budget is None:
        factor = 2.0
    record |= {"windows": [], "cost_factor": max(factor, 1)}
    if "switches" in leg.runs[0].details and not leg.scatters:
        counts = leg.runs[0].details["switches"]
        wanted = math.ceil(sum(counts.values()) * max(factor, 1) / 2)
        more = {side: max(wanted - counts[side], 0) for side in ("forward", "reverse")}
        record |= {"kind": "switches", "more_switches": more}
    else:
        _require_more_than_one_window(leg)
        record |= {"kind": "repeats", "more_repeats": leg.more_repeats(factor)}
        record["cost_factor"] = 1 + record["more_repeats"] / leg.repeats
        record["notes"].append(_why_repeats(leg))
    return record | {"uncertainty": Energy(math.sqrt(leg.variance / record["cost_factor"]))}


def _require_more_than_one_window(leg: Leg) -> None:
    if len({window.state for window in leg.runs[0].windows} - {None}) == 1:
        raise UnsupportedError(
            f"{leg.name}: has one window, and a plan needs samples along the path; run a short "
            "pilot with windows at both ends and a few between"
        )


def _why_repeats(leg: Leg) -> str:
    if leg.scatters and leg.result.scatter:
        return (
            f"Repeats scatter {leg.result.scatter.factor:.1f} times as far as their error bars, so "
            "longer windows will not help; add repeats."
        )
    if leg.runs[0].provenance.version.startswith(("0.1.", "0.2.")):
        return "This result is from before `plan`; give the engine's files for a schedule."
    return "These data hold no windows along one lambda path, so no schedule can be made."


def _of_windows(
    leg: Leg, path: Path, options: PlanOptions, factor: float, target_kt: float | None
) -> Record:
    # The path is that of one run. What its repeats scatter beyond their bars, no schedule mends.
    present = with_times(path, path.times_ps)
    scatter = leg.result.scatter
    floor = leg.variance - scatter.own_uncertainty**2 if scatter and leg.scatters else 0.0
    wanted = target_kt and leg.repeats * target_kt**2
    is_exchange = options.equal_lengths or "exchange" in leg.runs[0].details
    if options.extend:
        schedule = _extended(path, is_exchange, factor, wanted)
        gain = (
            present.variance / schedule.variance / (schedule.times_ps.sum() / path.times_ps.sum())
        )
    else:
        keep = _ends_lie_beyond(leg, path) and not options.windows
        schedule = new_schedule(path, options.windows, is_exchange, keep)
        gain = present.variance / schedule.variance
        factor = schedule.variance / wanted if wanted else factor
        schedule = schedule._replace(
            times_ps=schedule.times_ps * factor, variance=schedule.variance / factor
        )
    windows = []
    for k, lambdas in enumerate(schedule.lambdas.tolist()):
        windows.append({"lambda": lambdas, "time_ps": _rounded(schedule.times_ps[k])})
        windows[-1]["length"] = float(schedule.positions[k])
        if options.extend:
            windows[-1]["extra_ps"] = _rounded(schedule.times_ps[k] - path.times_ps[k])
    labels = list(leg.runs[0].lambda_labels or ())
    record = {
        "kind": "extension" if options.extend else "schedule",
        "lambda_labels": labels,
        "windows": windows,
        "uncertainty": Energy(math.sqrt(schedule.variance / leg.repeats + floor)),
        "cost_factor": float(schedule.times_ps.sum() / path.times_ps.sum()),
        "gain": gain,
        "about_as_good": gain < _ABOUT_AS_GOOD and not options.extend,
        "rough": is_rough(path),
        "notes": list(_notes(leg, path, schedule, options)),
    }
    if is_exchange:
        record["acceptance"] = [acceptance(step) for step in np.diff(schedule.positions)]
    return record | {"paste": _paste(leg, labels, windows, options)}


def _extended(path: Path, together: bool, factor: float, wanted: float | None) -> Schedule:
    variances = calibration(path) * model_variances(path, path.positions, path.times_ps)
    costs = path.times_ps
    if together:  # replicas that exchange must run equally long
        variances, costs = variances.sum(keepdims=True), costs.sum(keepdims=True)

    def for_budget(factor: float) -> Schedule:
        factors = factors_for_budget(variances, costs, factor * costs.sum(), 1)
        # MBAR leans on whichever windows grow, which can undo the gain of growing the slow ones.
        choices = (path.times_ps * own for own in (factors, np.sqrt(factors), np.ones(1)))
        scaled = (_grown(path, times, factor) for times in choices)
        return min((with_times(path, times) for times in scaled), key=lambda own: own.variance)

    if not wanted:
        return for_budget(factor)
    factor = float(factors_for_variance(variances, costs, wanted) @ costs / costs.sum())
    schedule = for_budget(factor)
    while schedule.variance > 1.001 * wanted:
        factor *= schedule.variance / wanted
        schedule = for_budget(factor)
    return schedule


def _grown(path: Path, times_ps: Any, factor: float) -> Any:
    """These times, scaled so that together they are `factor` times the present ones."""
    return times_ps * max(factor * path.times_ps.sum() / times_ps.sum(), 1)


def _rounded(time_ps: float) -> float:
    """Down, to three figures."""
    if time_ps < 1e-6:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(time_ps)) - 2)
    return round(math.floor(time_ps / unit + 1e-6) * unit, 9)


def _ends_lie_beyond(leg: Leg, path: Path) -> bool:
    """As they do for windows on Gauss-Legendre nodes, which are good only where they are."""
    ends = {tuple(np.ravel(end)) for end in (leg.runs[0].from_lambda, leg.runs[0].to_lambda)}
    return path.method == "ti" and ends != {tuple(path.lambdas[0]), tuple(path.lambdas[-1])}


def _notes(leg: Leg, path: Path, schedule: Schedule, options: PlanOptions) -> Iterator[str]:
    def step_name(lambdas: Any, k: int) -> str:
        ends = (row[0] if len(row) == 1 else tuple(row) for row in lambdas[k : k + 2].tolist())
        return " to ".join(map(format_lambda, ends))

    for k in np.flatnonzero(path.steps > NO_OVERLAP)[:3]:
        remedy = "; plan without --extend to fill it" if options.extend else ""
        gap = step_name(path.lambdas, k)
        yield f"The forecast is rough: the present run has no overlap from lambda {gap}{remedy}."
    needs_overlap = path.method != "ti" and not options.extend
    if needs_overlap and np.diff(schedule.positions).max() > SAFE_STEP + 1e-6:
        yield "These windows are too few for a safe overlap."
    if schedule.bridge:
        k = int(np.abs(schedule.positions - schedule.bridge[0]).argmin())
        yield (
            f"The motion is slowest within lambda {step_name(schedule.lambdas, k)}. Longer "
            "windows at its two sides cover that stretch; check it with repeats."
        )
    if path.method == "ti" and not options.extend:
        yield "The forecast leaves out TI's quadrature error; record the energies that MBAR needs."
    if leg.scatters:
        yield _why_repeats(leg)


def _paste(leg: Leg, labels: list[str], windows: list[Record], options: PlanOptions) -> str:
    """In the engine's own words, if its parser has them."""
    lambdas = [window["lambda"] for window in windows]
    times_ps = [window["extra_ps" if options.extend else "time_ps"] for window in windows]
    steps = [round(1000 * time_ps / options.timestep_fs) for time_ps in times_ps]
    for name in leg.runs[0].provenance.parsers:
        spell = getattr(registry.parsers.get(name), "schedule_text", None)
        if spell and (text := spell(lambdas, labels, steps)):
            return str(text)
    columns = zip(*lambdas, strict=True)
    names = labels if len(labels) == len(lambdas[0]) else ["lambdas"] * len(lambdas[0])
    lines = [f"{name} = {list(own)}" for name, own in zip(names, columns, strict=True)]
    return "\n".join([*lines, f"steps = {steps}"])
