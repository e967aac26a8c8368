"""The error that a schedule would give.

Each state is taken for a Gaussian of unit width, at its thermodynamic length along a line.
"""

import numpy as np

from alchemcore.data import Floats
from alchemcore_planner._path import Path

NO_OVERLAP = 4.0
"""Beyond this length of a step, its two states overlap by less than about 0.03."""
_LONGEST_STEP = 8.0  # a longer one is as hopeless, and its overlap would underflow


def shares_of_length(positions: Floats) -> Floats:
    """Each window stands for half of the step to either side."""
    return np.convolve(np.diff(positions), [0.5, 0.5])


def model_variances(path: Path, positions: Floats, times_ps: Floats) -> Floats:
    """Each window's part of the variance, in kT²."""
    independent = times_ps / path.sample_ps_at(positions)
    steps = np.minimum(np.diff(positions), _LONGEST_STEP)
    if path.method == "mbar":
        return (
            _mbar_spreads(np.append(0, np.cumsum(steps)), times_ps / times_ps.sum()) / independent
        )
    if path.method == "pairs":  # a fit to BAR's variance for two Gaussians, good to a length of 4
        positions = np.append(0, np.cumsum(steps * np.exp(steps**2 / 32)))
    variances: Floats = shares_of_length(positions) ** 2 / independent
    return variances


def _mbar_spreads(positions: Floats, shares: Floats) -> Floats:
    """The variance that one independent sample of each window would give.

    MBAR weights windows by their numbers of samples, however correlated those are. A slow window
    that runs long therefore also answers for its neighbours' part of the path.
    """
    x = np.arange(positions[0] - 5, positions[-1] + 5, 0.4)
    densities = np.exp(-0.5 * (x[:, None] - positions) ** 2)
    densities /= densities.sum(axis=0)
    mixture = densities @ shares
    owners = densities * shares / mixture[:, None]
    hessian = np.diag(shares) - (owners.T * mixture) @ owners
    influence = owners[:, 1:] @ np.linalg.solve(hessian[1:, 1:], np.eye(len(shares) - 1)[-1])
    spreads: Floats = shares**2 * (influence**2 @ densities - (influence @ densities) ** 2)
    return spreads


def is_rough(path: Path) -> bool:
    """Whether some step is too long to tell what lies within it."""
    return bool(path.steps.max() > NO_OVERLAP)


def calibration(path: Path) -> float:
    """The variance that the run had, over what the model gives for it.

    It takes up what the model lacks, such as exchange between the windows. Across a gap the run's
    own error bar means little, and the model stands alone.
    """
    # With each window's slowness as measured, so that the noise of that measurement cancels.
    as_measured = path.sample_ps / path.sample_ps_at(path.positions)
    modelled = float(model_variances(path, path.positions, path.times_ps) @ as_measured)
    return 1.0 if is_rough(path) or not path.variance else path.variance / modelled
