"""Sorting the switches of a leg into its two directions."""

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
)
from alchemcore.data import Floats, same_temperature
from alchemcore.text import some
from alchemcore_nes._order import in_snapshot_order
from alchemcore_nes._sources import without_copies


class Leg(NamedTuple):
    """Whole switches, from the lower lambda to the higher and back."""

    start: StatePoint
    end: StatePoint
    forward: list[SwitchingTrajectory]
    reverse: list[SwitchingTrajectory]
    warnings: list[Finding]

    @property
    def place(self) -> str:
        return f"{self.start} to {self.end}"

    @property
    def works(self) -> tuple[Floats, Floats]:
        """The forward works and the reverse works, in kT."""
        forward = np.array([switch.reduced_work for switch in self.forward])
        reverse = np.array([switch.reduced_work for switch in self.reverse])
        return forward, reverse


def sort_switches(data: Sequence[SwitchingTrajectory]) -> Leg:
    if not len(data):
        raise ShapeError("no switches were given")
    for switch in data:
        if not isinstance(switch, SwitchingTrajectory):
            raise UnsupportedError(f"expected switches, got {type(switch).__name__}")
    whole, warnings = _without_short(data)
    first = whole[0]
    start, end = sorted((first.initial_state, first.final_state), key=lambda state: state.lambdas)
    forward, reverse = [], []
    for switch in whole:
        initial, final = switch.initial_state, switch.final_state
        if not same_temperature(initial.temperature_k, start.temperature_k):
            raise StateError(
                f"{switch.source} is at {initial.temperature_k:g} K, but {first.source} is at "
                f"{start.temperature_k:g} K: the switches of one leg share one temperature"
            )
        if initial.matches(start) and final.matches(end):
            forward.append(switch)
        elif initial.matches(end) and final.matches(start):
            reverse.append(switch)
        else:
            raise StateError(
                f"{switch.source} switches from lambda {initial} to {final}, but {first.source} "
                f"between {start} and {end}: the switches of one leg join the same two states"
            )
    forward, forward_copies = without_copies(forward)
    reverse, reverse_copies = without_copies(reverse)
    return Leg(start, end, forward, reverse, warnings + forward_copies + reverse_copies)


def _without_short(
    data: Sequence[SwitchingTrajectory],
) -> tuple[list[SwitchingTrajectory], list[Finding]]:
    """The switches that last as long as the longest, in the order of their names.

    Where files do not show that their switches ended, one finding says what a whole one is taken
    to be, and how many fall short of it.
    """
    longest = max(switch.duration_ps or 0 for switch in data)
    whole, short = [], []
    for switch in in_snapshot_order(data):
        if switch.duration_ps is not None and switch.duration_ps < longest * (1 - 1e-6):
            short.append(switch)
        else:
            whole.append(switch)
    if not longest:
        return whole, []
    ends = sorted((whole[0].initial_state, whole[0].final_state), key=lambda state: state.lambdas)
    assumed = (
        f"a whole switch is taken to last {longest:g} ps, and to run between lambda {ends[0]} "
        f"and {ends[1]}"
    )
    if not short:
        remedy = "if not, give its length and range in the parser's options"
        return whole, [Finding("switch-path", assumed, "info", remedy=remedy, topic="assumed")]
    names = some([f"{switch.source} ({switch.duration_ps:g} ps)" for switch in short], 5)
    message = f"cut short and left out: {len(short)} of {len(data)} switches, {names}; {assumed}"
    return whole, [Finding("run-incomplete", message, place=short[0].source, topic="switches")]
