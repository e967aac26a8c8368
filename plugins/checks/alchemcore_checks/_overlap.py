"""Whether neighbouring states overlap, and where windows should be added or could go."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from alchemcore import Advice, DataKind, Estimator, Finding, OverlapMatrix, StatePoint, option
from alchemcore.analysis import Analysis, Link
from alchemcore.data import format_lambda, graded, verdict_of
from alchemcore.text import counted, some
from alchemcore_checks._shared import SeriesCheck

_GOOD_SEPARATION = 2.5  # standard deviations between neighbours: an overlap of about 0.15
_SPARE_OVERLAP = 0.5


@dataclass(frozen=True)
class OverlapOptions:
    min_overlap: float = option(0.03, "poor-overlap: the least overlap of neighbours.", minimum=0)


class OverlapCheck(SeriesCheck[OverlapOptions]):
    """Neighbouring states must share samples."""

    name = "overlap"
    Options = OverlapOptions

    def applies(self, estimator: type[Estimator[object]], kind: DataKind) -> bool:
        return kind.timed and kind.name != "dhdl"

    def findings(self, analysis: Analysis, options: OverlapOptions) -> Iterator[Finding]:
        least = options.min_overlap
        for link in analysis.links:
            if link.overlap < least:
                yield Finding(
                    "poor-overlap",
                    f"lambda {link.place}: the overlap is {link.overlap:.2g}, under {least:g}, so "
                    "neither the value nor its error bar can be trusted",
                    graded(link.overlap < least / 3),
                    link.place,
                    remedy="add windows between them",
                ).sized(_bound(analysis, link), may_be_excused=False)

    def advice(
        self, analysis: Analysis, options: OverlapOptions, findings: Sequence[Finding]
    ) -> Iterator[Advice]:
        for link in analysis.links if analysis.recommended else ():
            if link.overlap < options.min_overlap and link.first.lambdas != link.second.lambdas:
                yield _insertion(link)


def _bound(analysis: Analysis, link: Link) -> float:
    """The step lies between the mean works of its two directions. This is half of that range."""
    names = {f"lambda {link.first}", f"lambda {link.second}"}
    for pair in analysis.pairs:
        if {pair.first, pair.second} == names:
            means = (np.concatenate(works).mean() for works in (pair.forward, pair.reverse))
            return abs(float(sum(means))) / 2
    return math.inf


def _insertion(link: Link) -> Advice:
    # Two Gaussians this many standard deviations apart have about the overlap that was found.
    separation = math.sqrt(8 * max(math.log(0.5 / max(link.overlap, 1e-30)), 0))
    steps = max(math.ceil(separation / _GOOD_SEPARATION), 2)
    rows = np.linspace(link.first.lambdas, link.second.lambdas, steps + 1)[1:-1].round(4)
    lambdas = (rows[:, 0] if rows.shape[1] == 1 else rows).tolist()
    message = (
        f"Insert {counted(len(lambdas), 'window')} at lambda "
        f"{some(map(format_lambda, lambdas), 12)}: the overlap from {link.place} is "
        f"{link.overlap:.2g}."
    )
    data = {"lambdas": lambdas, "between": [link.first.value, link.second.value]}
    return Advice("insert-window", message, data)


class SpareWindowsCheck(SeriesCheck[None]):
    """Names the windows that a sound run could do without."""

    name = "spare-windows"

    def advice(
        self, analysis: Analysis, options: None, findings: Sequence[Finding]
    ) -> Iterator[Advice]:
        overlap = analysis.fit.overlap
        is_sound = verdict_of(findings) == "ok" and analysis.target_error is None
        if overlap and analysis.recommended and is_sound and (spare := _spare_states(overlap)):
            message = (
                f"{counted(len(spare), 'window')} could go from the next run, as the rest overlap "
                f"well (TI may still need them): lambda {some(spare, 4)}."
            )
            lambdas = [state.value for state in spare]
            yield Advice("drop-windows", message, {"lambdas": lambdas, "optional": True})


def _spare_states(overlap: OverlapMatrix) -> list[StatePoint]:
    """Those whose neighbours overlap well without them. Corners of the path stay."""
    values = overlap.values
    sampled = np.flatnonzero(values.any(axis=0))
    spare, before = [], sampled[0]
    for here, after in pairwise(sampled[1:]):
        points = np.array([overlap.states[k].lambdas for k in (before, here, after)])
        straight = np.array_equal(*np.sign(np.diff(points, axis=0)))
        across = values[before, after] * values[after, before]
        if straight and across >= _SPARE_OVERLAP**2 * values[before, before] * values[after, after]:
            spare.append(overlap.states[here])
        else:
            before = here
    return spare
