"""Signs that switches were given the wrong direction, or their works the wrong sign."""

import math

import numpy as np

from alchemcore import Finding, SwitchingTrajectory
from alchemcore.data import Floats, WorkPair, energy_text
from alchemcore.numerics import bennett_root, crooks_score
from alchemcore_nes._legs import Leg
from alchemcore_nes._sources import check_alike

_CROOKS_FAILS = 3.0  # standard errors
_SMALLEST_GROUP = 3
_MEETING = 0.01  # samples that the two directions share
_SIGN_REMEDY = (
    "check --work-reverse-sign (`reverse_sign` under [parsers.work]): pmx writes reverse works "
    "with the 0-to-1 sign, which is `forward`"
)


def check_labels(leg: Leg) -> list[Finding]:
    findings = []
    for side in (leg.forward, leg.reverse):
        findings += (_mirrored(side) or _two_groups(side)) + check_alike(side)
    return findings + _wrong_sign(leg)


def _wrong_sign(leg: Leg) -> list[Finding]:
    """The mean dissipation cannot be negative, and for Gaussian works it is half their variance."""
    forward, reverse = leg.works
    fewest = min(len(forward), len(reverse))
    if fewest < 3:
        return []
    dissipation = (forward.mean() + reverse.mean()) / 2
    flipped = (forward.mean() - reverse.mean()) / 2
    expected = (forward.var(ddof=1) + reverse.var(ddof=1)) / 4
    error = math.sqrt(forward.var(ddof=1) / len(forward) + reverse.var(ddof=1) / len(reverse)) / 2
    slack = 4 * math.hypot(error, expected / math.sqrt(fewest)) + expected / 2
    from_work_file = not len(leg.reverse[0].lambda_path)
    measured = "the mean dissipation is " + energy_text(dissipation, ".2g")
    if dissipation < -4 * error - 1e-9:
        fault = measured + ", against the second law"
    elif (
        from_work_file
        and abs(dissipation - expected) > max(slack, 3 * abs(flipped - expected))
        and not _obey_crooks(forward, reverse)  # skewed works have no such simple dissipation
    ):
        fault = (
            measured
            + ", where the spread of the works implies "
            + energy_text(expected, ".2g")
            + " and the other sign gives "
            + energy_text(flipped, ".2g")
        )
    elif from_work_file and flipped > expected / 3 and _only_other_sign_fits(forward, reverse):
        fault = "as given the two directions do not meet, and with the other sign they agree"
    else:
        return []
    remedy = "check which switches are forward and which are reverse"
    if from_work_file:
        remedy = _SIGN_REMEDY
    message = "the sign of the reverse works looks wrong: " + fault
    return [Finding("work-sign", message, "unreliable", leg.reverse[0].source, remedy=remedy)]


def _only_other_sign_fits(forward: Floats, reverse: Floats) -> bool:
    """Wide or skewed works say little by their variance, but they still show where they meet."""
    do_not_meet = bennett_root(forward, reverse).shared_samples < _MEETING
    return do_not_meet and _obey_crooks(forward, -reverse)


def _obey_crooks(forward: Floats, reverse: Floats) -> bool:
    """Whether the two directions meet, and agree where they do."""
    root = bennett_root(forward, reverse)
    if root.shared_samples < _MEETING:
        return False
    score = crooks_score(WorkPair("", "", (forward,), (reverse,)), root.delta_f)
    # Works that do not meet at all give a t of only 2 sqrt(shared_samples).
    return abs(score.t) < min(_CROOKS_FAILS, math.sqrt(root.shared_samples))


def _mirrored(side: list[SwitchingTrajectory]) -> list[Finding]:
    """A reverse switch that passes for a forward one has the others' profile, back to front."""
    switches = [switch for switch in side if len(switch.dvdl_path) >= 10]
    fifths = [np.array_split(switch.dvdl_path, 5) for switch in switches]
    tilts = np.array([parts[0].mean() - parts[-1].mean() for parts in fifths])
    up, down = tilts[tilts > 0], tilts[tilts <= 0]
    if len(tilts) < 5 or not (len(up) and len(down)):
        return []
    spread = math.sqrt((up.var() * len(up) + down.var() * len(down)) / (len(tilts) - 2))
    if min(up.mean(), -down.mean()) < (2.5 + 10 / len(tilts)) * spread:
        return []
    most_up, most_down = switches[tilts.argmax()].source, switches[tilts.argmin()].source
    message = (
        f"{len(up)} switches such as {most_up} have the dV/dlambda profile of {len(down)} such as "
        f"{most_down} back to front, although all count as one direction"
    )
    remedy = "list the reverse ones after --reverse"
    return [
        Finding(
            "switch-direction", message, "unreliable", most_down, remedy=remedy, topic="profiles"
        )
    ]


def _two_groups(side: list[SwitchingTrajectory]) -> list[Finding]:
    """A reverse switch with swapped end states shows only in its work, which has the other sign."""
    switches = [switch for switch in side if len(switch.lambda_path)]
    switches.sort(key=lambda switch: switch.reduced_work)
    works = np.array([switch.reduced_work for switch in switches])
    if len(works) < 2 * _SMALLEST_GROUP:
        return []
    gaps = np.diff(works)[_SMALLEST_GROUP - 1 : len(works) - _SMALLEST_GROUP]
    low, high = np.split(works, [_SMALLEST_GROUP + int(gaps.argmax())])
    spread = math.sqrt((low.var() * len(low) + high.var() * len(high)) / (len(works) - 2))
    far_apart = high.mean() - low.mean() > (5.5 + 40 / len(works)) * spread
    # Opposite directions' mean works add up to the dissipation, which is about their variance.
    opposite = abs(high.mean() + low.mean() - spread**2) < (high.mean() - low.mean()) / 2
    if not (far_apart and opposite):
        return []
    message = (
        f"the works of one direction fall into two groups, as those of two directions do: "
        f"{len(low)} near "
        + energy_text(low.mean(), ".3g")
        + f", such as {switches[0].source}, and {len(high)} near "
        + energy_text(high.mean(), ".3g")
        + f", such as {switches[-1].source}"
    )
    remedy = "list the reverse ones after --reverse"
    return [
        Finding(
            "switch-direction",
            message,
            "unreliable",
            switches[0].source,
            remedy=remedy,
            topic="works",
        )
    ]
