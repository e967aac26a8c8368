"""Uncertainties that hold for correlated samples, for any estimator that can be linearised.

X. S. Li, B. Van Koten, A. R. Dinner and E. H. Thiede, arXiv:2203.01227.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import numpy as np

from alchemcore.data import Finding, Fit, Floats, StatePoint, TimeSeries
from alchemcore.data.estimates import difference_errors
from alchemcore.errors import ConvergenceError, CoreError
from alchemcore.numerics.bootstrap import tracks_to_resample
from alchemcore.numerics.leg_cache import leg_cache, refitting
from alchemcore.numerics.threads import map_in_threads
from alchemcore.numerics.timeline import LegVariance, leg_variance
from alchemcore.options import option
from alchemcore.progress import in_steps

SeriesT = TypeVar("SeriesT", bound=TimeSeries)

Response = Callable[[int], tuple[Floats, Floats]]
"""For the series with this index, `(x, loading)`: `x @ loading` has shape (samples, states), and
is each sample's first-order influence on each state's free energy. It is centred per state."""


@dataclass(frozen=True)
class UncertaintyOptions:
    """The options that `apply_uncertainty` reads. An estimator's options derive from it."""

    uncertainty: Literal["analytic", "correlated", "bootstrap", "none"] = option(
        "analytic", "How the error bar is found; analytic assumes independent samples."
    )
    bootstrap_samples: int = option(
        200, "Number of bootstrap replicates.", minimum=2, needs={"uncertainty": "bootstrap"}
    )
    seed: int = option(0, "Seed of the bootstrap.", minimum=0, needs={"uncertainty": "bootstrap"})


def response_covariance(response: Response, scales: Sequence[float], threads: int = 1) -> Floats:
    """The covariance of the free energies, with each series' part multiplied by its scale.

    With several `threads`, `response` is called from them.
    """

    def square(index: int) -> tuple[Floats, Floats]:
        x, loading = response(index)
        return scales[index] * (x.T @ x), loading

    # Series in a row that have the very same loading, as in a multistate fit, need it only once.
    total: Floats | float = 0.0
    squares = in_steps(map_in_threads(square, range(len(scales)), threads), "Errors", len(scales))
    summed, common = next(squares)
    for products, loading in squares:
        if loading is common:
            summed += products
        else:
            total = total + common.T @ summed @ common
            summed, common = products, loading
    return np.asarray(total + common.T @ summed @ common)


def apply_uncertainty(
    fit: Fit,
    series: Sequence[SeriesT],
    options: UncertaintyOptions,
    response: Response,
    refit: Callable[[list[SeriesT]], Fit],
    threads: int = 1,
) -> Fit:
    """Give a fit with analytic uncertainties its influence values, and the errors asked for.

    Args:
        fit: With the analytic uncertainties. If it has its influence values, they are kept.
        series: The estimator's input.
        options: Which uncertainty to report.
        response: The linearisation. The first and last columns of its loading are the ends of
            the path. If the columns are not the states of `fit.matrix`, that matrix gets no
            `correlated` uncertainties.
        refit: The estimator without uncertainties, for bootstrap replicates.
        threads: How many may call `response` at once.
    """
    if options.uncertainty == "none":
        return _with_errors(fit, None, None)
    influence = fit.influence or tuple(
        x @ (loading[:, -1] - loading[:, 0]) * (-1 if fit.reversed else 1)
        for x, loading in map(response, range(len(series)))
    )
    fit = replace(fit, influence=influence)
    if options.uncertainty == "analytic" or fit.estimate.uncertainty is None:
        return fit
    fit = replace(fit, allows_for_correlation=True)
    noise = leg_variance(series, influence)
    if options.uncertainty == "bootstrap":
        return _bootstrap(fit, series, noise, options, refit)
    errors = None
    if fit.matrix and not leg_cache().is_refit and fit.matrix.n_states == response(0)[1].shape[1]:
        scales = np.ones(len(series))
        for k, chain in enumerate(noise.timeline.chains):
            scales[chain.members] = noise.apart[k].g * noise.widening[k] * noise.coupling
        errors = difference_errors(response_covariance(response, list(scales), threads))
    return _with_errors(fit, math.sqrt(noise.variance), errors)


def _with_errors(fit: Fit, error: float | None, errors: Floats | None) -> Fit:
    matrix = fit.matrix and replace(fit.matrix, uncertainties=errors)
    return replace(fit, estimate=replace(fit.estimate, uncertainty=error), matrix=matrix)


def _bootstrap(
    fit: Fit,
    series: Sequence[SeriesT],
    noise: LegVariance,
    options: UncertaintyOptions,
    refit: Callable[[list[SeriesT]], Fit],
) -> Fit:
    """A circular block bootstrap.

    Blocks cut the correlation at their ends, so the spread of the replicates is too small. How
    much is known for the linear part of the estimator, and the spread is scaled up by that.
    """
    tracks = tracks_to_resample(series, fit.influence or (), noise)
    generator = np.random.default_rng(options.seed)
    values, matrices = [], []
    for _ in in_steps(range(options.bootstrap_samples), "Bootstrap"):
        drawn = [member for track in tracks for member in track.draw(series, generator)]
        try:
            with refitting():
                replicate = refit(drawn)
        except CoreError:
            continue
        if _span(replicate) == _span(fit):
            values.append(replicate.estimate.delta_f)
            if fit.matrix and replicate.matrix and replicate.matrix.states == fit.matrix.states:
                matrices.append(replicate.matrix.values)
    failed = options.bootstrap_samples - len(values)
    if len(values) < max(2, failed):
        raise ConvergenceError(
            f"{failed} of {options.bootstrap_samples} bootstrap replicates could not be fitted: "
            "the result rests on a handful of samples"
        )
    if failed:
        message = (
            f"{failed} of {options.bootstrap_samples} bootstrap replicates could not be fitted, "
            "so the error bar is too small"
        )
        finding = Finding("few-samples", message, remedy="sample longer", topic="bootstrap")
        fit = replace(fit, warnings=(*fit.warnings, finding))
    seen = sum(track.variance for track in tracks)
    long_run = noise.variance if noise.coupled else noise.variance_apart
    scale = math.sqrt(long_run / seen) if seen > 0 else 1.0
    errors = scale * np.std(matrices, axis=0, ddof=1) if len(matrices) > 1 else None
    return _with_errors(fit, scale * float(np.std(values, ddof=1)), errors)


def _span(fit: Fit) -> tuple[StatePoint, StatePoint]:
    return fit.estimate.from_state, fit.estimate.to_state
