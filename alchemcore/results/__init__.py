"""The typed results of a run. `Results.typed` holds them, and figures are given them.

They are frozen. Their fields are named as the keys of the JSON output. Each `Energy` in a result
is in that result's `units`.
"""

from alchemcore.results.campaign import (
    AppliedCorrection,
    BoreschRelease,
    CombinedResult,
    Consistency,
    Constant,
    Correlation,
    CycleResult,
    DissociationConstant,
    EdgeResult,
    EdgeStatistics,
    LigandResult,
    NetworkResult,
    Statistic,
    Statistics,
)
from alchemcore.results.codec import energy, plain
from alchemcore.results.estimate import (
    ConvergencePoint,
    ConvergenceSeries,
    EstimatorResult,
    Interval,
    Lambda,
    OverlapSummary,
    Provenance,
    Scatter,
    SideResult,
    Stage,
    Trace,
    WindowResult,
)
from alchemcore.results.run import Failure, LegSummary, RunResult, RunWarning

__all__ = [
    "AppliedCorrection",
    "BoreschRelease",
    "CombinedResult",
    "Consistency",
    "Constant",
    "ConvergencePoint",
    "ConvergenceSeries",
    "Correlation",
    "CycleResult",
    "DissociationConstant",
    "EdgeResult",
    "EdgeStatistics",
    "EstimatorResult",
    "Failure",
    "Interval",
    "Lambda",
    "LegSummary",
    "LigandResult",
    "NetworkResult",
    "OverlapSummary",
    "Provenance",
    "RunResult",
    "RunWarning",
    "Scatter",
    "SideResult",
    "Stage",
    "Statistic",
    "Statistics",
    "Trace",
    "WindowResult",
    "energy",
    "plain",
]
