"""Whether neighbouring states overlap."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from alchemcore import DataKind, Estimator, Finding, option
from alchemcore.analysis import Analysis, Link
from alchemcore.data import graded
from alchemcore_checks._shared import SeriesCheck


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


def _bound(analysis: Analysis, link: Link) -> float:
    """The step lies between the mean works of its two directions. This is half of that range."""
    names = {f"lambda {link.first}", f"lambda {link.second}"}
    for pair in analysis.pairs:
        if {pair.first, pair.second} == names:
            means = (np.concatenate(works).mean() for works in (pair.forward, pair.reverse))
            return abs(float(sum(means))) / 2
    return math.inf
