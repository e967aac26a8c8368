"""Where the multistate solve of each slice of a leg should start.

The leg is cut into segments, of which each slice takes some in a row. One pass at the leg's own
solution, summed by segment, gives every slice its Hessian and its first Newton step. Further steps
keep that Hessian, and one pass gives the gradients of all slices. A solve that starts there mostly
needs a single pass of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from alchemcore.data import Floats, UNkMatrix
from alchemcore.numerics.edges import trace_u_nk
from alchemcore.numerics.leg_cache import Starts, leg_cache
from alchemcore.numerics.multistate.fitting import sample_blocks
from alchemcore.numerics.multistate.passes import (
    SampleBlock,
    piece_terms,
    sample_counts,
    short_rows_unbuffered,
    sum_up,
)
from alchemcore.numerics.multistate.solver import newton_step
from alchemcore.numerics.threads import map_in_threads, threads_for
from alchemcore.progress import in_steps

Rows = Sequence[slice]
"""Some rows of each window."""
_MOST_PASSES = 4
_SETTLED = 1e-4  # kT; the next step would be some hundred times shorter


@dataclass(eq=False)
class _Slice:
    """`shift` is how far it has moved f_k + ln(count), on which alone the weights depend."""

    segments: range
    counts: Floats
    products: Floats  # `Sums.shared`
    gradient: Floats
    shift: Floats
    last_step: float = np.inf

    def take_step(self) -> None:
        step = newton_step(self.products, self.gradient, np.flatnonzero(self.counts))
        size = float(np.abs(step).max())
        if size < self.last_step / 2:
            self.shift += step
            self.last_step = size
        else:  # too far from the leg's solution for its Hessian; the solve is safeguarded
            self.last_step = 0


@dataclass(frozen=True)
class _Leg:
    """The blocks of each segment, and the leg's solution."""

    segments: list[list[SampleBlock]]
    f_k: Floats
    counts: Floats
    threads: int

    def summed(self, wanted: Sequence[range]) -> list[_Slice]:
        size = len(self.f_k)
        slices = [
            _Slice(own, np.zeros(size), np.zeros((size, size)), np.zeros(size), np.zeros(size))
            for own in wanted
        ]
        for number, blocks in enumerate(in_steps(self.segments, "Segments")):
            sums = sum_up(blocks, self.f_k, self.counts, self.threads)
            counts = sample_counts(blocks, size)
            gradient = sums.flow.sum(axis=0) - counts  # a state may have no samples here
            for part in slices:
                if number in part.segments:
                    part.counts += counts
                    part.products += sums.shared
                    part.gradient += gradient
        return slices

    def update_gradients(self, slices: Sequence[_Slice]) -> None:
        for part in slices:
            part.gradient = -part.counts
        for number, blocks in enumerate(in_steps(self.segments, "Segments")):
            if sharing := [part for part in slices if number in part.segments]:
                shifts = np.array([part.shift for part in sharing])
                for part, total in zip(sharing, self._totals(blocks, shifts), strict=True):
                    part.gradient += total

    def _totals(self, blocks: Sequence[SampleBlock], shifts: Floats) -> Floats:
        """The sum of p_nk over the samples for each row of `shifts`, which only rescales p."""
        factors = np.exp(shifts) * (self.counts > 0)

        def of_block(block: SampleBlock) -> Floats:
            totals = np.zeros_like(factors)
            for piece in block.pieces():
                span, p, _, _ = piece_terms(piece, block.state, self.f_k, self.counts)
                totals[:, span] += (1 / (factors[:, span] @ p)) @ p.T
            return totals

        with short_rows_unbuffered():
            totals: Floats = factors * sum(map_in_threads(of_block, blocks, self.threads))
        return totals

    def start_of(self, part: _Slice) -> Floats:
        recount = np.log(np.maximum(self.counts, 1) / np.maximum(part.counts, 1))
        start: Floats = self.f_k + part.shift + recount
        return start - start.item(0)


def slice_starts(
    windows: Sequence[UNkMatrix], segments: Sequence[Rows], wanted: Sequence[range]
) -> list[Starts]:
    """The start for each `wanted` range of `segments`; empty if the leg has no such solution."""
    path = trace_u_nk(windows)
    on_one_grid = all(len(columns) == len(path.states) for columns in path.columns)
    if not on_one_grid or path.states not in leg_cache().starts:
        return [{} for _ in wanted]
    blocks = sample_blocks(windows, path)
    leg = _Leg(
        segments=[
            [block._replace(u_nk=block.u_nk[own]) for block, own in zip(blocks, rows, strict=True)]
            for rows in segments
        ],
        f_k=leg_cache().starts[path.states],
        counts=path.counts.astype(np.float64),
        threads=threads_for(sum(window.data.size for window in windows)),
    )
    slices = leg.summed(wanted)
    moving = [part for part in slices if np.array_equal(part.counts > 0, leg.counts > 0)]
    for passes in range(_MOST_PASSES):
        if passes:
            leg.update_gradients(moving)
        for part in moving:
            part.take_step()
        moving = [part for part in moving if part.last_step > _SETTLED]
    return [{path.states: leg.start_of(part)} for part in slices]
