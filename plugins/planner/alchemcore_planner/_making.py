"""From a finished run to the whole plan, as the record that the JSON output has."""

from collections.abc import Iterator

import numpy as np

from alchemcore import Energy
from alchemcore.errors import UnsupportedError
from alchemcore.results import RunResult
from alchemcore.text import some
from alchemcore_planner._campaign import LEAST_FACTOR, allocate, allocate_for_error, answers_of
from alchemcore_planner._leg_plan import Record, plan_leg
from alchemcore_planner._legs import Leg, Legs, unit_costs
from alchemcore_planner._new_edges import new_edges
from alchemcore_planner._options import PlanOptions

_CONTRADICTIONS = ("edge-outlier", "network-inconsistent", "no-total")
_WRONG_INPUT = ("leg-failed", "estimator-failed", "result-missing")


def make_plan(run: RunResult, options: PlanOptions, target_kt: float | None) -> Record:
    """`run` is in kT, and so is the plan."""
    legs, first = Legs(run), list(dict.fromkeys(_to_mend(run)))
    if not legs.all:
        raise UnsupportedError(f"no leg has a result to plan by: {some(first, 2)}")
    if len(legs.all) == 1:
        (leg,) = legs.all.values()
        plan = plan_leg(leg, options, options.factor(leg.time_ps), target_kt)
        return {"first": first, "plans": [plan], "campaign": None}

    answers = answers_of(run, legs)
    used = [legs.all[name] for name in answers.names]
    if not used:
        raise UnsupportedError("no leg has an error bar, so there is nothing to plan by")
    times = [leg.time_ps or 0.0 for leg in used]
    efforts = np.array(times if all(times) else [leg.repeats for leg in used], float)
    per_effort, cost_basis = unit_costs(used, options.costs())
    costs, variances = efforts * per_effort, np.array([leg.variance for leg in used])
    if target_kt:
        factors = allocate_for_error(answers, variances, costs, target_kt, options.extend)
    else:
        factor = options.factor(sum(times) if all(times) else None)
        least = 1 if options.extend else LEAST_FACTOR * factor
        factors = allocate(answers, variances, costs, factor, least)

    plans, shares = [], []
    for leg, own, cost in zip(used, factors.tolist(), per_effort, strict=True):
        shares.append(_share(leg, own, cost))
        # A leg that is given more repeats keeps their length.
        length = own if shares[-1]["repeats"] == leg.repeats else 1.0
        if leg.path is not None and (length > 1.001 or not options.extend):
            plans.append(plan_leg(leg, options, length, None))
    campaign = {
        "answers": "ligands" if len(answers.ends) else "answers",
        "present_uncertainty": Energy(answers.typical_error(variances)),
        "uncertainty": Energy(answers.typical_error(variances / factors)),
        "cost_factor": float(factors @ costs / costs.sum()),
        "cost_basis": cost_basis,
        "extend": options.extend,
        "legs": sorted(shares, key=lambda share: -share["factor"]),
        "new_edges": list(new_edges(answers, variances / factors)),
    }
    return {"first": first, "plans": plans, "campaign": campaign}


def _share(leg: Leg, factor: float, cost: float) -> Record:
    """A factor means more repeats where longer windows would not help, or are not known."""
    repeats = leg.repeats
    if factor > 1 and (leg.scatters or leg.time_ps is None):
        repeats += leg.more_repeats(factor)
    return {
        "leg": leg.name,
        "factor": factor,
        "cost": cost,
        "present_repeats": leg.repeats,
        "repeats": repeats,
        "present_time_ps": leg.time_ps,
        "time_ps": leg.time_ps and leg.time_ps * factor,
    }


def _to_mend(run: RunResult) -> Iterator[str]:
    """What failed, contradicts a cycle, or is unreliable. More time elsewhere cannot mend it."""
    for failure in run.failures:
        yield f"{failure.leg or failure.combination} failed: {failure.message}"
    for edge in run.network.edges if run.network else ():
        if edge.delta_f is None:
            yield f"the edge {edge.name} lacks {some(edge.missing) or 'a result'}"
    for warning in run.warnings:
        finding = warning.finding
        is_contradiction = finding.code in _CONTRADICTIONS and finding.severity != "info"
        if is_contradiction or (
            finding.severity == "unreliable" and finding.code not in _WRONG_INPUT
        ):
            yield (f"{warning.leg}: " if warning.leg else "") + finding.text
