"""Sorting the switches of a leg into its two directions, and signs that they were mislabelled."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alchemcore import (
    Finding,
    ShapeError,
    StateError,
    StatePoint,
    SwitchingTrajectory,
    UnsupportedError,
    run_incomplete,
)
from alchemcore.data import Floats, same_temperature
from alchemcore_nes._sources import check_alike, without_copies

_SIGN_REMEDY = (
    "check --work-reverse-sign (`reverse_sign` under [parsers.work]): pmx writes reverse works "
    "with the 0-to-1 sign, which is `forward`"
)


class Leg(NamedTuple):
    """Whole switches, from the lower lambda to the higher and back."""

    start: StatePoint
    end: StatePoint
    forward: list[SwitchingTrajectory]
    reverse: list[SwitchingTrajectory]
    warnings: list[Finding]

    @property
    def works(self) -> tuple[Floats, Floats]:
        ahead, back = ([one.reduced_work for one in side] for side in (self.forward, self.reverse))
        return np.array(ahead), np.array(back)


def sort_switches(data: Sequence[SwitchingTrajectory]) -> Leg:
    if not len(data):
        raise ShapeError("no switches were given")
    if wrong := [one for one in data if not isinstance(one, SwitchingTrajectory)]:
        raise UnsupportedError(f"expected switches, got {type(wrong[0]).__name__}")
    longest = max(one.duration_ps or 0 for one in data)
    whole, warnings = [], []
    for one in sorted(data, key=lambda one: (len(one.source), one.source)):
        if one.duration_ps is not None and one.duration_ps < longest * (1 - 1e-6):
            cause = (
                f"the switch lasts {one.duration_ps:g} ps and the longest {longest:g} ps, so it "
                "was cut short; this 1 switch is left out"
            )
            warnings.append(run_incomplete(one.source, cause))
        else:
            whole.append(one)
    first = whole[0]
    start, end = sorted((first.initial_state, first.final_state), key=lambda state: state.lambdas)
    leg = Leg(start, end, [], [], warnings)
    for one in whole:
        a, b = one.initial_state, one.final_state
        if not same_temperature(a.temperature_k, start.temperature_k):
            raise StateError(
                f"{one.source} is at {a.temperature_k:g} K, but {first.source} is at "
                f"{start.temperature_k:g} K: the switches of one leg share one temperature"
            )
        if a.matches(start) and b.matches(end):
            leg.forward.append(one)
        elif a.matches(end) and b.matches(start):
            leg.reverse.append(one)
        else:
            raise StateError(
                f"{one.source} switches from lambda {a} to {b}, but {first.source} between "
                f"{start} and {end}: the switches of one leg join the same two states"
            )
    for side in (leg.forward, leg.reverse):
        side[:], copies = without_copies(side)
        warnings += copies
    return leg


def check_labels(leg: Leg) -> list[Finding]:
    findings = [
        found
        for side in (leg.forward, leg.reverse)
        for found in _mirrored(side) + check_alike(side)
    ]
    ahead, back = leg.works
    if min(len(ahead), len(back)) < 3:
        return findings
    # The mean dissipation cannot be negative, and for Gaussian works it is half their variance.
    dissipation, flipped = (ahead.mean() + back.mean()) / 2, (ahead.mean() - back.mean()) / 2
    expected = (ahead.var(ddof=1) + back.var(ddof=1)) / 4
    error = math.sqrt(ahead.var(ddof=1) / len(ahead) + back.var(ddof=1) / len(back)) / 2
    slack = 4 * math.hypot(error, expected / math.sqrt(min(len(ahead), len(back)))) + expected / 2
    given = not len(leg.reverse[0].lambda_path)
    if dissipation < -4 * error - 1e-9:
        fault = f"the mean dissipation is {dissipation:.2g} kT, against the second law"
    elif given and abs(dissipation - expected) > max(slack, 3 * abs(flipped - expected)):
        fault = (
            f"the mean dissipation is {dissipation:.2g} kT, where the spread of the works implies "
            f"{expected:.2g} kT and the other sign gives {flipped:.2g} kT"
        )
    else:
        return findings
    remedy = _SIGN_REMEDY if given else "check which switches are forward and which are reverse"
    message = f"the sign of the reverse works looks wrong: {fault}; {remedy}"
    return [*findings, Finding("work-sign", message, "unreliable", leg.reverse[0].source)]


def _mirrored(side: list[SwitchingTrajectory]) -> list[Finding]:
    """A reverse switch that passes for a forward one has the others' profile, back to front."""
    side = [one for one in side if len(one.dvdl_path) >= 10]
    fifths = [np.array_split(one.dvdl_path, 5) for one in side]
    tilts = np.array([parts[0].mean() - parts[-1].mean() for parts in fifths])
    up, down = tilts[tilts > 0], tilts[tilts <= 0]
    if len(tilts) < 5 or not (len(up) and len(down)):
        return []
    spread = math.sqrt((up.var() * len(up) + down.var() * len(down)) / (len(tilts) - 2))
    if min(up.mean(), -down.mean()) < (2.5 + 10 / len(tilts)) * spread:
        return []
    a, b = side[int(tilts.argmax())].source, side[int(tilts.argmin())].source
    message = (
        f"{len(up)} switches such as {a} have the dV/dlambda profile of {len(down)} such as {b} "
        "back to front, although all count as one direction; list the reverse ones after --reverse"
    )
    return [Finding("switch-direction", message, "unreliable", b)]
