"""The multistate (MBAR, UWHAM) equations, solved by a safeguarded Newton method.

M. R. Shirts and J. D. Chodera, J. Chem. Phys. 129, 124105 (2008). The free energies minimise a
convex function. Each step is one pass over the energies in cache-sized blocks, so the memory
needed beyond the input is a few (states x states) matrices.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from alchemcore.data import Floats, Ints
from alchemcore.data.graph import connected_groups
from alchemcore.errors import ConvergenceError, NonFiniteError, NoOverlapError, ShapeError
from alchemcore.numerics.exponential import LOWEST_EXPONENT
from alchemcore.numerics.multistate.passes import (
    SampleBlock,
    Sums,
    exponents,
    piece_terms,
    sample_counts,
    short_rows_unbuffered,
    sum_up,
)
from alchemcore.progress import in_steps
from alchemcore.text import some

_LEAST_SHARED = 1e-8  # samples; below this, rounding decides the difference between two groups
_WARM_START_ROWS = 1500
_FIRST_RADIUS = 10.0  # the longest step that is tried at first, in kT


def _hessian(shared: Floats) -> Floats:
    """A graph Laplacian. Its diagonal comes from the rest, which avoids cancellation."""
    links = shared - np.diag(np.diag(shared))
    laplacian: Floats = np.diag(links.sum(axis=1)) - links
    return laplacian


def _require_overlap(links: Floats, names: Sequence[object]) -> None:
    groups = connected_groups(links > _LEAST_SHARED)
    if len(groups) > 1:
        shown = [_group_name([names[k] for k in group]) for group in groups]
        raise NoOverlapError(
            f"no overlap between the states {' and '.join(shown[:6])}: they share no samples, so "
            "their free-energy difference is undefined; add windows between them"
        )


def _group_name(names: Sequence[object]) -> str:
    if len(names) < 4:
        return f"[{some(names, 3)}]"
    return f"[{names[0]}, ..., {names[-1]}]"


def _first_guess(blocks: Sequence[SampleBlock], sampled: Ints, size: int) -> Floats:
    """Chain the neighbours, each by the midpoint of its median work both ways."""
    longest = {block.state: block for block in sorted(blocks, key=lambda b: len(b.u_nk))}

    def median_work(start: int, end: int) -> float:
        block = longest[start]
        stride = len(block.u_nk) // 200 + 1
        work = np.sort(block.column(end)[::stride] - block.column(start)[::stride])
        return float(work[len(work) // 2])

    f_k = np.zeros(size)
    for before, after in pairwise(sampled):
        ahead, back = median_work(before, after), -median_work(after, before)
        step = (ahead + back) / 2 if abs(ahead - back) < 50 else min(ahead, back, key=abs)
        f_k[after] = f_k[before] + (step if abs(step) < 1e12 else 0)
    return f_k


class _Problem(NamedTuple):
    blocks: Sequence[SampleBlock]
    names: Sequence[object]
    threads: int

    @property
    def counts(self) -> Floats:
        return sample_counts(self.blocks, len(self.names))

    def minimise(
        self, f_k: Floats, tolerance: float, max_iterations: int
    ) -> tuple[Floats, Sums, int]:
        counts = self.counts
        sampled = np.flatnonzero(counts)
        among, names = np.ix_(sampled, sampled), [self.names[int(k)] for k in sampled]
        sums = sum_up(self.blocks, f_k, counts, self.threads)
        radius = _FIRST_RADIUS
        for iteration in in_steps(iter(range(1, max_iterations + 1)), "Solving, step"):
            flow, shared = sums.flow[among], sums.shared[among]
            _require_overlap(flow + flow.T, names)
            gradient = sums.gradient[sampled]
            step = np.zeros(len(f_k))
            step[sampled], damped = _step(_hessian(shared), gradient, radius)
            size, slope = np.abs(step).max(), gradient @ step[sampled]
            # A step far below the statistical error in its own direction is rounding noise.
            # Any other leaves an error of about its square.
            small = size <= tolerance or size**2 <= 1e-4 * tolerance
            if not damped and (small or (size < 1e-4 and -slope < 1e-20)):
                _require_overlap(shared, names)
                return f_k + step, sums, iteration
            trial = sum_up(self.blocks, f_k + step, counts, self.threads)
            noise = 1e-14 * (abs(sums.objective) + counts.sum() * (1 + np.abs(f_k).max()))
            if trial.objective <= sums.objective + 1e-4 * slope + noise:
                f_k, sums, radius = f_k + step, trial, max(radius, 3 * size)
            else:
                radius = size / 4
            if radius < 1e-12:
                break
        _require_overlap(sums.shared[among], names)
        raise ConvergenceError(
            f"the multistate equations did not reach a tolerance of {tolerance:g} kT in "
            f"{iteration} iterations; raise max_iterations or the tolerance"
        )


def _step(hessian: Floats, gradient: Floats, radius: float) -> tuple[Floats, bool]:
    """Newton's step with the first state held, damped if need be to stay within `radius`."""
    size = len(gradient) - 1
    ridge = 1e-14
    while True:
        try:
            step = np.linalg.solve(hessian[1:, 1:] + ridge * np.eye(size), -gradient[1:])
        except np.linalg.LinAlgError:
            step = np.full(size, np.inf)
        if np.abs(step).max(initial=0) <= radius and step @ gradient[1:] <= 0:
            return np.concatenate(([0.0], step)), ridge > 1e-14
        ridge = max(4 * ridge, 1e-4 * np.abs(gradient).max() / radius)


def newton_step(shared: Floats, gradient: Floats, sampled: Ints) -> Floats:
    """The step that a solve would try first; zero if it would have to be damped."""
    step = np.zeros(len(gradient))
    if np.isfinite(gradient).all():
        hessian = _hessian(shared[np.ix_(sampled, sampled)])
        step[sampled], damped = _step(hessian, gradient[sampled], _FIRST_RADIUS)
        if damped:
            step[:] = 0
    return step


@dataclass(frozen=True, eq=False)
class MultistateSolution:
    """Converged free energies, and what follows from their weights.

    Attributes:
        f_k: In kT, with the first state at 0.
        counts: The number of samples of each state.
        gram: W^T W, where W is the (samples x states) matrix of weights.
        mean_weights: Row j is the mean row of W over the samples of state j.
        iterations: Newton steps taken over all the samples.
    """

    f_k: Floats
    counts: Floats
    gram: Floats
    mean_weights: Floats
    iterations: int

    def weights(self, block: SampleBlock) -> Floats:
        """The rows of W for one block. Over all blocks, each column sums to 1."""
        result = np.zeros((len(self.f_k), len(block.u_nk)))
        start = 0
        for piece in block.pieces():
            span, p, total, _ = piece_terms(piece, block.state, self.f_k, self.counts)
            np.multiply(p, 1 / total, out=result[span, start : start + len(piece)])
            start += len(piece)
        result *= 1 / np.maximum(self.counts, 1)[:, None]
        return result.T

    @property
    def overlap(self) -> Floats:
        return self.gram * self.counts

    def project(self, block: SampleBlock, vector: Floats) -> Floats:
        """`weights(block) @ vector`, without that matrix."""
        scaled, parts = vector / np.maximum(self.counts, 1), []
        with short_rows_unbuffered():
            for piece in block.pieces():
                span, p, total, _ = piece_terms(piece, block.state, self.f_k, self.counts)
                parts.append(scaled[span] @ p / total)
        return np.concatenate(parts)

    def inverse_hessian(self) -> Floats:
        """N H^-1 N with one state held, where N is the diagonal matrix of counts."""
        sampled = np.flatnonzero(self.counts)
        outer = np.outer(self.counts, self.counts)
        hessian = _hessian((self.gram * outer)[np.ix_(sampled, sampled)])
        inverse = np.zeros_like(self.gram)
        inverse[np.ix_(sampled[1:], sampled[1:])] = np.linalg.inv(hessian[1:, 1:])
        return inverse * outer

    def sensitivity(self) -> Floats:
        """A row of W times this matrix is the sample's first-order influence on each f_k."""
        return -(np.eye(len(self.f_k)) + self.inverse_hessian() @ self.gram)

    def covariance(self) -> Floats:
        """The asymptotic covariance of `f_k` for independent samples, up to a constant."""
        return -self.gram @ self.sensitivity()


def solve_multistate(
    blocks: Sequence[SampleBlock],
    names: Sequence[object],
    *,
    tolerance: float = 1e-7,
    max_iterations: int = 1000,
    initial_f_k: Sequence[float] | None = None,
    threads: int = 1,
) -> MultistateSolution:
    """Solve for the free energy of every state, sampled or not.

    Args:
        blocks: All the samples.
        names: A name for each state, for messages.
        tolerance: The solver stops once no free energy moves by more than this, in kT.
        max_iterations: After this many Newton steps, `ConvergenceError` is raised.
        initial_f_k: A starting guess.
        threads: How many threads share each pass.

    Raises:
        NoOverlapError: Some states share no samples with the others. They are named.

    Examples:
        Two wells, of which the second is twice as narrow. The exact answer is ln 2.

        >>> x = np.random.default_rng(0).normal(size=(2, 20_000)) / [[1], [2]]
        >>> blocks = [SampleBlock(np.outer(x[k] ** 2 / 2, [1, 4]), k) for k in (0, 1)]
        >>> solve_multistate(blocks, ["wide", "narrow"]).f_k.round(1).tolist()
        [0.0, 0.7]
    """
    for block in blocks:
        if not np.isfinite(block.column(block.state)).all():
            raise NonFiniteError(
                f"a sample of state {names[block.state]} has infinite energy at that very state"
            )
    problem = _Problem(blocks, names, threads)
    counts = problem.counts
    if initial_f_k is not None and len(initial_f_k) != len(names):
        raise ShapeError(f"initial_f_k has {len(initial_f_k)} values for {len(names)} states")
    with np.errstate(over="ignore", under="ignore"):
        f_k = _warm_start(problem) if initial_f_k is None else np.array(initial_f_k, np.float64)
        f_k, sums, iterations = problem.minimise(f_k, tolerance, max_iterations)
        if not counts.all():
            f_k = _with_unsampled(problem, f_k)
            sums = sum_up(blocks, f_k, counts, threads)
    scale = np.outer(np.maximum(counts, 1), np.maximum(counts, 1))
    return MultistateSolution(
        f_k - f_k[0], counts, sums.shared / scale, sums.flow / scale, iterations
    )


def _warm_start(problem: _Problem) -> Floats:
    """Solve on a thinned copy first where that is much cheaper than a pass over all."""
    counts = problem.counts
    f_k = _first_guess(problem.blocks, np.flatnonzero(counts), len(counts))
    stride = int(counts[counts > 0].mean()) // _WARM_START_ROWS
    if stride < 4:
        return f_k
    thinned = [block._replace(u_nk=block.u_nk[::stride].copy("F")) for block in problem.blocks]
    try:
        rough, _, _ = problem._replace(blocks=thinned, threads=1).minimise(f_k, 1e-2, 30)
    except ConvergenceError:
        return f_k
    return _refined(problem, thinned, rough)


def _refined(problem: _Problem, thinned: Sequence[SampleBlock], f_k: Floats) -> Floats:
    """A Newton step on all samples, and a second for the gradient that curvature leaves.

    The thinned samples give that gradient to a few per cent, which saves a pass over all.
    """
    counts = problem.counts
    sampled = np.flatnonzero(counts)
    whole = sum_up(problem.blocks, f_k, counts, problem.threads)
    step = newton_step(whole.shared, whole.gradient, sampled)
    before, after = (sum_up(thinned, at, counts, 1) for at in (f_k, f_k + step))
    left = after.gradient - before.gradient
    left[sampled] -= _hessian(before.shared[np.ix_(sampled, sampled)]) @ step[sampled]
    left *= counts.sum() / sum(len(block.u_nk) for block in thinned)
    second = newton_step(whole.shared, left, sampled)
    is_correction = np.abs(second).max() < np.abs(step).max()
    return f_k + step + second if is_correction else f_k


def _with_unsampled(problem: _Problem, f_k: Floats) -> Floats:
    counts = problem.counts
    unsampled = counts == 0
    f_k = np.where(unsampled, 0, f_k)
    log_sum = np.full(unsampled.sum(), -np.inf)
    for block in problem.blocks:
        for piece in block.pieces():
            x = exponents(piece, block.state, f_k, counts)
            x -= x[~unsampled].max(axis=0)
            terms = x[unsampled] - np.log(np.exp(x[~unsampled].clip(LOWEST_EXPONENT)).sum(axis=0))
            log_sum = np.logaddexp(log_sum, np.logaddexp.reduce(terms, axis=1))
    if np.isinf(log_sum).any():
        lost = some(problem.names[k] for k in np.flatnonzero(unsampled)[np.isinf(log_sum)])
        raise NoOverlapError(
            f"no overlap with the states [{lost}]: they have no window (missing-window), and "
            "every sample has infinite energy there"
        )
    f_k[unsampled] = -log_sum
    return f_k
