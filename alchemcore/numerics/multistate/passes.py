"""One pass of the multistate solver over the energies, in pieces that stay in cache."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from alchemcore.data import Floats, Ints
from alchemcore.numerics.exponential import LOWEST_EXPONENT
from alchemcore.numerics.threads import allowed_threads, map_in_threads
from alchemcore.progress import in_steps

_BLOCK = 1 << 17  # energies at a time
_THREADED_BLOCK = 1 << 18  # with fewer, threads mostly wait for each other
_BUFFER = 256  # numbers
_REBASE = 30.0  # past this exponent, each sample is scaled by its own largest term
_NEGLIGIBLE = -50.0  # a state whose every exponent is lower is left out of a piece


class SampleBlock(NamedTuple):
    """Samples of one state.

    Attributes:
        u_nk: Reduced energies, shape (samples, states); finite or +inf.
        state: The column of the state that they were drawn from.
        order: The columns to take, if `u_nk` does not have them in the common order.
    """

    u_nk: Floats
    state: int
    order: Ints | None = None

    def pieces(self) -> Iterator[Floats]:
        size = _THREADED_BLOCK if allowed_threads() > 1 else _BLOCK
        rows = max(size // self.u_nk.shape[1], 500)
        for start in range(0, len(self.u_nk), rows):
            piece = self.u_nk[start : start + rows]
            yield piece if self.order is None else piece[:, self.order]

    def column(self, state: int) -> Floats:
        return self.u_nk[:, state if self.order is None else self.order[state]]


def sample_counts(blocks: Sequence[SampleBlock], n_states: int) -> Floats:
    """How many samples each state has in `blocks`."""
    sizes = [len(block.u_nk) for block in blocks]
    return np.bincount([block.state for block in blocks], sizes, n_states).astype(np.float64)


class Sums(NamedTuple):
    """One pass. With p_nk = c_k W_nk, where c_k is the count of state k, or 1 if it has none:"""

    objective: float
    flow: Floats  # flow[j, k]: the sum of p_nk over the samples of state j
    shared: Floats  # shared[j, k]: the sum of p_nj p_nk over all samples

    @property
    def gradient(self) -> Floats:
        """Of the objective: what flows to each sampled state from the others, less what leaves."""
        sampled = self.flow.any(axis=1)
        among = self.flow * sampled
        gradient: Floats = (among - among.T).sum(axis=0)
        return gradient


@contextlib.contextmanager
def short_rows_unbuffered() -> Iterator[None]:
    """NumPy copies rows that are shorter than its buffer, which slows a pass by a third."""
    with np.errstate(over="ignore", under="ignore"):  # its end also restores the buffer
        np.setbufsize(_BUFFER)
        yield


def exponents(piece: Floats, state: int, f_k: Floats, counts: Floats) -> Floats:
    """ln p_nk plus a constant for each sample, shape (states, samples).

    Energies are first taken relative to the sampled `state`. That is the same at every step, so
    a large offset in a row adds no rounding noise to the search.
    """
    x: Floats = np.subtract(piece[:, state].copy(), piece.T, order="C")
    levels = f_k + np.log(np.maximum(counts, 1))
    x += (levels - levels[state])[:, None]
    return x


class Terms(NamedTuple):
    """p_nk times `total`, for the span of states that have any weight in a piece."""

    span: slice
    p: Floats
    total: Floats
    rebased: float  # the sum of what was taken from each sample's exponents


def piece_terms(piece: Floats, state: int, f_k: Floats, counts: Floats) -> Terms:
    x, rebased = exponents(piece, state, f_k, counts), 0.0
    highest = x.max(axis=1)
    if highest.max() > _REBASE:
        shift = x[counts > 0].max(axis=0)
        x -= shift
        highest, rebased = x.max(axis=1), float(shift.sum())
    weighty = np.flatnonzero(highest > _NEGLIGIBLE)
    span = slice(weighty[0], weighty[-1] + 1)
    p = x[span]
    if p.min() < LOWEST_EXPONENT or highest.max() > -LOWEST_EXPONENT:
        p.clip(LOWEST_EXPONENT, -LOWEST_EXPONENT, out=p)
    np.exp(p, out=p)
    return Terms(span, p, np.sign(counts[span]) @ p, rebased)


def _sum_block(block: SampleBlock, f_k: Floats, counts: Floats) -> tuple[float, slice, Floats]:
    """One block's part of the objective, and of `shared` for the span of states that it reaches."""
    objective, first, stop = 0.0, block.state, block.state + 1
    shared = np.zeros((len(f_k), len(f_k)))
    for piece in block.pieces():
        span, p, total, rebased = piece_terms(piece, block.state, f_k, counts)
        objective += float(np.log(total).sum()) + rebased
        p *= 1 / total
        shared[span, span] += p @ p.T
        first, stop = min(first, span.start), max(stop, span.stop)
    reached = slice(first, stop)
    return objective, reached, shared[reached, reached]


def sum_up(blocks: Sequence[SampleBlock], f_k: Floats, counts: Floats, threads: int) -> Sums:
    """One pass over all the blocks, at the free energies `f_k`."""
    objective = 0.0
    flow, shared = np.zeros((2, len(f_k), len(f_k)))
    parts = map_in_threads(lambda block: _sum_block(block, f_k, counts), blocks, threads)
    with short_rows_unbuffered():
        for block, (own, span, square) in zip(in_steps(blocks, "Windows"), parts, strict=True):
            objective += own
            shared[span, span] += square
            # Over the sampled states p sums to 1, so these rows of the square sum to the sum of p.
            flow[block.state, span] += np.sign(counts[span]) @ square
    return Sums(objective, flow, shared)
