"""Validated, immutable value types."""

from alchemcore.data.arrays import Bools, Floats, Ints, frozen_array, set_fields
from alchemcore.data.contents import Contents, Frames, Source, rows_dropped, run_incomplete
from alchemcore.data.estimates import DeltaFMatrix, Fit, FreeEnergyEstimate, OverlapMatrix
from alchemcore.data.findings import Advice, Finding, verdict_of
from alchemcore.data.path import StatePath, trace_path
from alchemcore.data.state import StatePoint, format_lambda, same_temperature
from alchemcore.data.switching import SwitchingTrajectory
from alchemcore.data.windows import DhdlSeries, TimeSeries, UNkMatrix

__all__ = [
    "Advice",
    "Bools",
    "Contents",
    "DeltaFMatrix",
    "DhdlSeries",
    "Finding",
    "Fit",
    "Floats",
    "Frames",
    "FreeEnergyEstimate",
    "Ints",
    "OverlapMatrix",
    "Source",
    "StatePath",
    "StatePoint",
    "SwitchingTrajectory",
    "TimeSeries",
    "UNkMatrix",
    "format_lambda",
    "frozen_array",
    "rows_dropped",
    "run_incomplete",
    "same_temperature",
    "set_fields",
    "trace_path",
    "verdict_of",
]
