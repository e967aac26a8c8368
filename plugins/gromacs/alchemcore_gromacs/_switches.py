"""The switches of a leg: which are whole, and the work that each did."""

import os
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from alchemcore import (
    Contents,
    Finding,
    Frames,
    ParseError,
    StatePoint,
    SwitchingTrajectory,
    UnsupportedError,
)
from alchemcore.data import Record
from alchemcore.text import counted, some
from alchemcore_gromacs._options import range_is_given
from alchemcore_gromacs._parts import Part, join_parts
from alchemcore_gromacs._paths import LambdaPath, find_path
from alchemcore_gromacs._plan import Plan, find_plan

_PRINTED_PS = 1e-4


def link_switches(records: Sequence[Record]) -> Contents:
    """Windows as they are, and a `SwitchingTrajectory` for each whole switch."""
    windows = [record for record in records if isinstance(record, Frames)]
    parts = [record for record in records if isinstance(record, Part)]
    doubtful = {part.source for part in parts if part.may_be_window}
    if any(frames.source not in doubtful for frames in windows):
        parts = [part for part in parts if not part.may_be_window]
    if not parts:
        return Contents(windows)
    switches = join_parts(parts)
    linked = _whole_switches(switches, required=not windows)
    # One file at each end state is more likely two windows, whose lengths may differ.
    if len(switches) <= 2 and all(switch.may_be_window for switch in switches):
        return Contents([*windows, *_each_alone(switches)])
    warnings = list(linked.warnings)
    if len(switches) < len(parts):
        message = f"{len(parts)} parts were joined into {_counted(len(switches))}"
        warnings.append(Finding("switch-path", message, "info", topic="joined"))
    return Contents([*windows, *linked.records], warnings)


def _each_alone(switches: list[Part]) -> list[Record]:
    return [record for part in switches for record in _whole_switches([part], False).records]


def _counted(number: int) -> str:
    return "1 switch" if number == 1 else f"{number} switches"


def _whole_switches(switches: list[Part], required: bool) -> Contents:
    with_reverse = {os.path.dirname(part.source) for part in switches if part.listed_reverse}
    plans = {s: find_plan(s, os.path.dirname(s.source) in with_reverse) for s in switches}
    lengths = {s: _planned_ps(s, plans[s]) for s in switches}
    longest = max(np.nan_to_num(lengths[s] or s.duration_ps, posinf=0) for s in switches)
    records, faults, notes = [], [], defaultdict(list)
    for switch, plan in plans.items():
        length_ps = lengths[switch] or longest
        if fault := _fault(switch, plan, length_ps):
            faults.append((switch.source, fault))
            continue
        path = find_path(switch, plan)
        known = plan is not None and switch.options.switch_ps is None
        trajectory = _trajectory(switch, path, None if known else length_ps)
        records.append(trajectory)
        if note := _note(switch, plan, path, trajectory, length_ps):
            notes[note].append(f"{switch.source} (by {plan.file})" if plan else switch.source)
    warnings = [
        Finding(
            "switch-path", f"{_counted(len(names))}: {note}: {some(names, 3)}", "info", topic=note
        )
        for note, names in notes.items()
    ]
    if faults:
        left_out = _left_out(faults, len(switches), longest)
        if required and not records:
            raise UnsupportedError(left_out.text)
        warnings.append(left_out)
    return Contents(records, warnings + _unused_settings(plans) + _doubts(plans))


def _planned_ps(switch: Part, plan: Plan | None) -> float | None:
    return switch.options.switch_ps or (plan.end_ps - plan.start_ps if plan else None)


def _fault(switch: Part, plan: Plan | None, length_ps: float) -> str:
    times = switch.time_ps
    if not (np.abs(switch.gradients) < 1e100).all() or not np.isfinite(times).all():
        return "has values that are not finite"
    if times[0] > plan.start_ps + _PRINTED_PS if plan else switch.continued:
        return f"lacks its first part, before {times[0]:g} ps"
    if switch.cut or len(times) < 2:
        return f"is cut short at {switch.duration_ps:g} ps"
    steps, missing = np.diff(times), length_ps - switch.duration_ps
    if steps.max() > max(3.5 * steps.min(), 0.01 * switch.duration_ps):
        return f"has a gap of {steps.max():g} ps"
    by_plan = plan is not None and switch.options.switch_ps is None
    if missing > switch.spacing_ps * (0.99 if by_plan else 0.5):
        return f"is cut short at {switch.duration_ps:g} ps"
    if not by_plan and -missing > switch.spacing_ps / 2:
        return f"lasts {switch.duration_ps:g} ps"
    return ""


def _left_out(faults: list[tuple[str, str]], total: int, length_ps: float) -> Finding:
    listed = some([f"{name} {fault}" for name, fault in faults], 5)
    verb = "is" if len(faults) == 1 else "are"
    message = (
        f"{len(faults)} of {_counted(total)} {verb} left out, as a whole one is taken to last "
        f"{length_ps:g} ps: {listed}"
    )
    remedy = "if that length is wrong, give it with --gromacs-switch-ps"
    first_name, _ = faults[0]
    return Finding("run-incomplete", message, place=first_name, remedy=remedy)


def _trajectory(switch: Part, path: LambdaPath, duration_ps: float | None) -> SwitchingTrajectory:
    lambdas, gradients = path.lambdas, switch.gradients
    start = StatePoint(lambdas[0].round(6), switch.temperature_k)
    end = StatePoint(lambdas[-1].round(6), switch.temperature_k)
    if switch.listed_reverse and start.lambdas < end.lambdas:
        raise ParseError(
            f"{switch.source}: listed as a reverse switch, but it starts at lambda {start}"
        )
    work = float((np.diff(lambdas, axis=0) * (gradients[1:] + gradients[:-1])).sum()) / 2
    if lambdas.shape[1] == 1:
        profile, dvdl = lambdas[:, 0], gradients[:, 0]
    else:  # against the share of the way, from the lower state to the higher
        way = np.append(0, np.abs(np.diff(lambdas, axis=0)).sum(axis=1).cumsum())
        profile = way / way[-1] if start.lambdas < end.lambdas else 1 - way / way[-1]
        slopes = np.gradient(lambdas, axis=0) / np.gradient(profile)[:, None]
        dvdl = (gradients * np.nan_to_num(slopes, posinf=0, neginf=0)).sum(axis=1)
    return SwitchingTrajectory(start, end, work, profile, dvdl, switch.source, duration_ps)


def _note(
    switch: Part,
    plan: Plan | None,
    path: LambdaPath,
    trajectory: SwitchingTrajectory,
    length_ps: float,
) -> str:
    span = f"lambda {trajectory.initial_state} to {trajectory.final_state} in {length_ps:g} ps"
    if path.basis:
        return f"{span}; {path.basis}"
    if plan is None:
        return ""
    if switch.options.switch_lambdas or range_is_given(switch.options):
        span += ", on the path that was given"
    elif len(plan.states) > 2:
        span += f", through lambda arrays of {len(plan.states)} states"
    return span if plan.own else f"{span}, by settings that fit but do not name the run"


def _unused_settings(plans: dict[Part, Plan | None]) -> list[Finding]:
    """Settings that go by a switch's name, or lie beside it, and could not be used."""
    findings = []
    own = [part.companions.own.file for part in plans if part.companions.own and not plans[part]]
    if own:
        message = (
            f"the settings in {some(own, 3)} do not fit the switch that they are named for, "
            "and were not used"
        )
        remedy = "put the run's own .log there, or give --gromacs-switch-ps and the range"
        findings.append(Finding("switch-path", message, "caution", own[0], remedy=remedy))
    shared = {
        settings.file
        for switch, plan in plans.items()
        for settings in switch.companions.shared
        if plan is None and settings.delta_lambda
    }
    if shared:
        message = (
            f"{some(sorted(shared), 3)}: not used for switches that these settings do not fit, "
            "or on which they disagree"
        )
        findings.append(Finding("switch-path", message, "info", min(shared)))
    return findings


def _doubts(plans: dict[Part, Plan | None]) -> list[Finding]:
    """Signs that the switches are not all runs of one protocol."""
    findings = []
    lengths = sorted({round(p.end_ps - p.start_ps, 3) for p in plans.values() if p})
    if lengths and lengths[-1] > 1.01 * lengths[0]:
        message = (
            f"by their settings the switches last from {lengths[0]:g} to {lengths[-1]:g} ps, "
            "but Crooks' theorem holds for one speed in both directions"
        )
        remedy = "analyse each length on its own"
        findings.append(
            Finding("switch-path", message, "caution", remedy=remedy, topic="unlike-speeds")
        )
    turned = [
        plan.file
        for switch, plan in plans.items()
        if plan
        and plan.backwards
        and not (plan.own or switch.listed_reverse or switch.start_lambdas)
    ]
    if len(turned) == len(plans):  # no forward switch would contradict them
        message = f"only {turned[0]}, which does not name these runs, says that they are reverse"
        remedy = "list them after --reverse if they are, and else move that file away"
        findings.append(Finding("switch-path", message, "caution", turned[0], remedy=remedy))
    unplanned = [switch for switch, plan in plans.items() if plan is None]
    ends = {(s.listed_reverse, s.start_lambdas, s.time_ps[-1]) for s in unplanned}
    following = [
        switch.source
        for switch in unplanned
        for reverse, start, end_ps in ends
        if (reverse, start) == (switch.listed_reverse, switch.start_lambdas)
        and not switch.continued
        and end_ps > 0
        and 0 <= switch.time_ps[0] - end_ps <= 1.01 * switch.spacing_ps
        and len(switch.time_ps) > 1
    ]
    if following:
        message = (
            f"{counted(len(following), 'file')} may continue another switch, as the clock starts "
            f"where that one's ends, but each counts as a switch of its own: {some(following, 3)}"
        )
        remedy = "name the parts of a switch as mdrun does: NAME.xvg, NAME.part0002.xvg"
        findings.append(Finding("switch-path", message, "caution", following[0], remedy=remedy))
    return findings
