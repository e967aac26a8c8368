"""From the `u_nk` windows of a leg, through the multistate solver, to a `Fit`."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import TypedDict, Unpack

import numpy as np

from alchemcore.data import (
    DeltaFMatrix,
    Finding,
    Fit,
    Floats,
    OverlapMatrix,
    StatePath,
    UNkMatrix,
)
from alchemcore.data.arrays import freeze
from alchemcore.data.path import source_of
from alchemcore.errors import (
    ConvergenceError,
    ShapeError,
    StateError,
)
from alchemcore.numerics.edges import trace_u_nk
from alchemcore.numerics.leg_cache import leg_cache
from alchemcore.numerics.multistate.passes import SampleBlock
from alchemcore.numerics.multistate.solver import MultistateSolution, solve_multistate
from alchemcore.numerics.threads import map_in_threads, threads_for
from alchemcore.numerics.uncertainty import UncertaintyOptions, apply_uncertainty
from alchemcore.progress import in_steps
from alchemcore.text import some

# An end state with no window is an extrapolation unless this many samples effectively reach it,
# and also this share of the nearest window's.
_FEWEST_REACHING = 10
_LEAST_SHARE = 0.03


def sample_blocks(windows: Sequence[UNkMatrix], path: StatePath) -> list[SampleBlock]:
    """The windows as solver input. Each must have energies at every state of `path`."""
    size = len(path.states)
    if size < 2:
        raise ShapeError(f"{source_of(windows, 0)}: lists one state; a free energy needs two")
    blocks = []
    for index, (window, columns) in enumerate(zip(windows, path.columns, strict=True)):
        if len(columns) < size:
            missing = some(path.pick(sorted(set(range(size)) - set(columns))))
            lacking = sum(len(listed) < size for listed in path.columns)
            raise StateError(
                f"the windows are on different grids: {source_of(windows, index)} has no energies "
                f"at lambda {missing} ({lacking} of {len(windows)} windows lack some). A multistate"
                " estimate needs every window evaluated at every state "
                f"({window.grid_hint or 'rerun with the whole list'}); otherwise use an estimator "
                "that needs only neighbours"
            )
        order = None if columns == list(range(size)) else np.argsort(columns)
        blocks.append(SampleBlock(window.data, path.positions[index], order))
    return blocks


def multistate_fit(solution: MultistateSolution, path: StatePath, errors: bool = True) -> Fit:
    """A solution as a `Fit`, with the asymptotic uncertainties."""
    states, labels = path.states, path.lambda_labels
    covariance = solution.covariance() if errors else None
    matrix = DeltaFMatrix.from_free_energies(solution.f_k, covariance, states, labels)
    return Fit(
        matrix.between(0, -1),
        matrix,
        OverlapMatrix(solution.overlap, states, labels),
        path.coverage(states[0], states[-1]) + _extrapolated(solution, path),
        {"iterations": solution.iterations},
    )


def _extrapolated(solution: MultistateSolution, path: StatePath) -> tuple[Finding, ...]:
    """An end of the path that has no window rests on whichever samples happen to reach it."""
    findings = []
    for end, nearest in ((0, path.sampled[0]), (len(path.states) - 1, path.sampled[-1])):
        reaching = 1 / solution.gram[end, end]
        if end != nearest and reaching < max(_FEWEST_REACHING, _LEAST_SHARE * path.counts[nearest]):
            place = " to ".join(map(str, path.pick(sorted((end, nearest)))))
            message = (
                f"lambda {place}: only {reaching:.1f} samples reach lambda {path.states[end]}, "
                "which has no window, so the result is an extrapolation"
            )
            remedy = "add the missing windows"
            findings.append(Finding("poor-overlap", message, "unreliable", place, remedy))
    return tuple(findings)


class SolverOptions(TypedDict, total=False):
    """The keywords of `solve_multistate`."""

    tolerance: float
    max_iterations: int
    initial_f_k: Sequence[float] | None
    threads: int


def fit_multistate(
    windows: Sequence[UNkMatrix], options: UncertaintyOptions, **solver: Unpack[SolverOptions]
) -> Fit:
    """The multistate estimate for `windows`. Keywords go to `solve_multistate`.

    Examples:
        >>> from alchemcore.testing import HarmonicModel
        >>> model = HarmonicModel()
        >>> fit = fit_multistate(model.u_nk(model.sample(1000)), UncertaintyOptions("correlated"))
        >>> abs(fit.estimate.delta_f - model.delta_f) < 3 * fit.estimate.uncertainty
        True
    """
    path, cache = trace_u_nk(windows), leg_cache()
    blocks = sample_blocks(windows, path)
    energies = [window.data for window in windows]
    threads = max(solver.pop("threads", 1), threads_for(sum(data.size for data in energies)))
    given = {name: repr(value) for name, value in solver.items() if value is not None}
    problem = (path.states, tuple(path.positions), *sorted(given.items()))
    solution = cache.remembered(
        ("solution", problem), energies, lambda: _solve(blocks, path, solver, threads)
    )
    fit = multistate_fit(solution, path, options.uncertainty != "none")
    if options.uncertainty == "none":
        return fit
    loading = solution.sensitivity()

    def response(index: int) -> tuple[Floats, Floats]:
        weights = solution.weights(blocks[index])
        weights -= solution.mean_weights[blocks[index].state]
        return weights, loading

    def refit(drawn: list[UNkMatrix]) -> Fit:
        warm: SolverOptions = {**solver, "initial_f_k": solution.f_k.tolist(), "threads": threads}
        return fit_multistate(drawn, UncertaintyOptions("none"), **warm)

    def influences() -> tuple[Floats, ...]:
        ends = loading[:, -1] - loading[:, 0]
        means = solution.mean_weights @ ends

        def of_block(block: SampleBlock) -> Floats:
            influence: Floats = solution.project(block, ends) - means[block.state]
            return freeze(influence)

        return tuple(in_steps(map_in_threads(of_block, blocks, threads), "Errors", len(blocks)))

    fit = replace(fit, influence=cache.remembered("influence", [solution], influences))
    errors = (options.uncertainty, options.bootstrap_samples, options.seed)
    return cache.remembered(
        ("fit", errors),
        [solution, *windows],
        lambda: apply_uncertainty(fit, windows, options, response, refit, threads),
    )


def _solve(
    blocks: list[SampleBlock], path: StatePath, solver: SolverOptions, threads: int
) -> MultistateSolution:
    """From the leg's latest solution for the same states, if there is one."""
    options: SolverOptions = {**solver, "threads": threads}
    starts, solution = leg_cache().starts, None
    if path.states in starts and solver.get("initial_f_k") is None:
        warm: SolverOptions = {**options, "initial_f_k": starts[path.states].tolist()}
        with contextlib.suppress(ConvergenceError):  # it may be too far off
            solution = solve_multistate(blocks, path.states, **warm)
    solution = solution or solve_multistate(blocks, path.states, **options)
    starts[path.states] = solution.f_k
    return solution
