"""Error bars for the ligands of a network whose edges contradict each other."""

from collections.abc import Sequence

import numpy as np

from alchemcore.data import Floats, Ints
from alchemcore.results import Consistency
from alchemcore_network._graph import NetworkFit

_WIDEN_BELOW = 0.05  # the p-value; a part that agrees better keeps its error bars


def consistency_of_parts(
    fit: NetworkFit, ends: Ints, values: Floats, covariance: Floats
) -> list[Consistency]:
    """A chi-square test of each connected part that has a cycle to test.

    The scale is the root of chi-square over two less than the degrees of freedom, at least one.
    That is the standard deviation of Student's t, so it allows for few cycles fixing it poorly.
    """
    from scipy.special import chdtrc

    sigma = np.sqrt(np.diag(covariance))
    residuals = (values - fit.fitted) / sigma
    scatter = fit.to_residuals @ covariance @ fit.to_residuals.T / np.outer(sigma, sigma)
    parts = []
    for component in np.unique(fit.components):
        inside = fit.components[ends[:, 0]] == component
        variances, directions = np.linalg.eigh(scatter[np.ix_(inside, inside)])
        free = variances > 1e-9  # a cycle of edges that share their legs closes by itself
        if not free.any():
            continue
        chi_square = float(np.sum((residuals[inside] @ directions[:, free]) ** 2 / variances[free]))
        freedom = int(free.sum())
        p_value, scale = float(chdtrc(freedom, chi_square)), 1.0
        if p_value < _WIDEN_BELOW:
            scale = float(np.sqrt(chi_square / max(freedom - 2, 1)))
        parts.append(
            Consistency(
                component=int(component),
                chi_square=chi_square,
                degrees_of_freedom=freedom,
                p_value=p_value,
                scale=scale,
            )
        )
    return parts


def widened_errors(
    fit: NetworkFit, values: Floats, parts: Sequence[Consistency], outliers: Sequence[Sequence[int]]
) -> Floats:
    """Each ligand's error times its part's scale, or more if an outlier pulls it further.

    One bad edge moves the ligands at its ends far more than the rest, which one scale cannot show.
    """
    variances = np.maximum(np.diag(fit.covariance), 0)
    scales = np.ones(len(variances))
    for part in parts:
        scales[fit.components == part.component] = part.scale
    pulls = np.zeros(len(variances))
    for suspects in outliers:
        edges = list(suspects)
        # How far each is from what the other edges say, and so how far it moves each ligand.
        misses = (values - fit.fitted)[edges] / np.diag(fit.to_residuals)[edges]
        pulls = np.maximum(pulls, np.abs(fit.to_nodes[:, edges] * misses).max(axis=1))
    errors: Floats = np.sqrt(np.maximum(scales**2 * variances, variances + pulls**2))
    return errors
