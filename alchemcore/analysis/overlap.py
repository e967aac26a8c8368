"""How much the states of a leg overlap, and the works between neighbours that show it."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from alchemcore.data import Fit, Floats, OverlapMatrix, StatePoint, UNkMatrix, WorkPair
from alchemcore.data.misuse import checked_records
from alchemcore.errors import ConvergenceError, ShapeError, UnsupportedError
from alchemcore.numerics import Edges, bennett_root, fit_multistate
from alchemcore.numerics.uncertainty import UncertaintyOptions

_PAIR_SAMPLES = 4000  # enough to place an overlap against its threshold
_SOLVER_OPTIONS = ("tolerance", "max_iterations", "initial_f_k")


def overlap_matrix(windows: Sequence[UNkMatrix] | Fit, options: object = None) -> OverlapMatrix:
    """The multistate overlap matrix of `windows`, or the one that a fit already holds.

    Args:
        windows: The windows of one leg, or the result of a multistate estimator.
        options: An estimator's options. Its `tolerance`, `max_iterations` and `initial_f_k` are
            used, where it has them.

    Examples:
        >>> from alchemcore.testing import HarmonicModel
        >>> model = HarmonicModel((0, 1), shift=0, stiffening=0)  # two states that are alike
        >>> overlap_matrix(model.u_nk(model.sample(100))).values.round(3).tolist()
        [[0.5, 0.5], [0.5, 0.5]]
    """
    fit = windows
    if not isinstance(fit, Fit):
        checked_records(fit, "u_nk", "overlap_matrix")
        given = {} if options is None else vars(options)
        solver = {name: given[name] for name in _SOLVER_OPTIONS if name in given}
        fit = fit_multistate(fit, UncertaintyOptions("none"), **solver)
    if fit.overlap is None:
        raise UnsupportedError("this fit has no overlap matrix; pass its windows instead")
    return fit.overlap


def _require_matrix(given: object) -> None:
    if not isinstance(given, OverlapMatrix):
        raise UnsupportedError(
            f"expected an overlap matrix, not a {type(given).__name__}; call "
            "alchemcore.overlap_matrix on the fit or its windows first"
        )


def overlap_eigenvalues(overlap: OverlapMatrix) -> Floats:
    """The eigenvalues, largest first. The first is 1."""
    _require_matrix(overlap)
    values = np.linalg.eigvals(overlap.values)
    if np.abs(values.imag).max() > 1e-7:
        raise UnsupportedError("the matrix has complex eigenvalues, so it is no overlap matrix")
    return np.sort(values.real)[::-1].astype(np.float64)


def overlap_scalar(overlap: OverlapMatrix) -> float:
    """One minus the second eigenvalue: 0 if some states are cut off, 1 if all are alike."""
    _require_matrix(overlap)
    if overlap.n_states < 2:
        raise ShapeError("an overlap needs at least two states")
    return float(1 - overlap_eigenvalues(overlap)[1])


class Link(NamedTuple):
    """The overlap between two neighbouring sampled states."""

    first: StatePoint
    second: StatePoint
    overlap: float

    @property
    def place(self) -> str:
        return f"{self.first} to {self.second}"


def links_of_matrix(overlap: OverlapMatrix) -> list[Link]:
    """For each pair of neighbours, all the overlap that crosses the boundary between them.

    For well-spaced states that is the matrix's own element. Crowded states spread their overlap
    over many neighbours, so that the single element is small although nothing is wrong.
    """
    sampled = np.flatnonzero(overlap.values.any(axis=0))  # an unsampled state's column is zero
    values = overlap.values[np.ix_(sampled, sampled)]
    tiny = np.finfo(float).tiny
    # N_i O_ij is symmetric, which gives the counts up to a factor.
    ratios = (np.diag(values, 1) + tiny) / (np.diag(values, -1) + tiny)
    counts = np.cumprod(np.concatenate(([1.0], ratios)))
    shared = values * counts[:, None]
    links = []
    for k, (a, b) in enumerate(pairwise(sampled)):
        # From all states up to this one to all after it, as a share of the smaller neighbour.
        crossing = shared[: k + 1, k + 1 :].sum() / min(counts[k], counts[k + 1])
        links.append(Link(overlap.states[a], overlap.states[b], min(float(crossing), 1.0)))
    return links


def links_of_pairs(windows: Sequence[UNkMatrix], states: Sequence[StatePoint]) -> list[Link]:
    """The two-state overlap of each pair of neighbours in `states` that list each other."""
    edges, wanted = Edges(windows), set(states)
    path, links = edges.path, []
    for a, b in _neighbours(edges, [k for k in path.sampled if path.states[k] in wanted]):
        forward, reverse = _thinned(edges.work(a, b).values), _thinned(edges.work(b, a).values)
        try:
            shared = bennett_root(forward, reverse, tolerance=1e-4).shared_samples
        except ConvergenceError:  # Bennett's equation has no root if nothing overlaps
            shared = 0.0
        links.append(Link(path.states[a], path.states[b], shared / min(len(forward), len(reverse))))
    return links


def neighbour_pairs(windows: Sequence[UNkMatrix]) -> Iterator[WorkPair]:
    """The works in both directions, for each pair of neighbours that list each other."""
    edges = Edges(windows)
    states = edges.path.states
    for a, b in _neighbours(edges, edges.path.sampled):
        forward, reverse = _works_by_run(edges, a, b), _works_by_run(edges, b, a)
        yield WorkPair(f"lambda {states[a]}", f"lambda {states[b]}", forward, reverse)


def _neighbours(edges: Edges, positions: Sequence[int]) -> list[tuple[int, int]]:
    """Each two of these states in a row whose windows have energies at each other."""
    return [(a, b) for a, b in pairwise(positions) if edges.reaches(a, b) and edges.reaches(b, a)]


def _thinned(works: Floats) -> Floats:
    return works[:: len(works) // _PAIR_SAMPLES + 1]


def _works_by_run(edges: Edges, start: int, end: int) -> tuple[Floats, ...]:
    """Runs at one state are kept apart, as each has its own correlation in time."""
    work = edges.work(start, end)
    bounds = np.cumsum([edges.windows[index].n_samples for index in work.windows])[:-1]
    return tuple(np.split(work.values, bounds))
