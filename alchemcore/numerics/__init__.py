"""The numerical methods that two or more plugins share."""

from alchemcore.data.graph import connected_groups
from alchemcore.numerics.bennett import BarMethod, BennettRoot, bennett_root
from alchemcore.numerics.correlation import LongRun, find_chains, long_run_variance
from alchemcore.numerics.crooks import CrooksScore, crooks_score, hysteresis
from alchemcore.numerics.edges import Edges, trace_u_nk
from alchemcore.numerics.exponential import ExponentialAverage, exponential_average
from alchemcore.numerics.multistate.fitting import fit_multistate, sample_blocks
from alchemcore.numerics.multistate.passes import SampleBlock
from alchemcore.numerics.multistate.solver import MultistateSolution, solve_multistate
from alchemcore.numerics.uncertainty import (
    Response,
    apply_uncertainty,
    response_covariance,
)

__all__ = [
    "BarMethod",
    "BennettRoot",
    "CrooksScore",
    "Edges",
    "ExponentialAverage",
    "LongRun",
    "MultistateSolution",
    "Response",
    "SampleBlock",
    "apply_uncertainty",
    "bennett_root",
    "connected_groups",
    "crooks_score",
    "exponential_average",
    "find_chains",
    "fit_multistate",
    "hysteresis",
    "long_run_variance",
    "response_covariance",
    "sample_blocks",
    "solve_multistate",
    "trace_u_nk",
]
