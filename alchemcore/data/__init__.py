"""Validated, immutable value types."""

from alchemcore.data.arrays import Bools, Floats, Ints, frozen_array, set_fields
from alchemcore.data.contents import Contents, Frames, Source, rows_dropped, run_incomplete
from alchemcore.data.estimates import DeltaFMatrix, Fit, FreeEnergyEstimate, OverlapMatrix, WorkPair
from alchemcore.data.findings import (
    CLUTTER,
    Advice,
    Finding,
    Severity,
    Verdict,
    folded,
    graded,
    verdict_of,
)
from alchemcore.data.kinds import DataKind
from alchemcore.data.path import StatePath, trace_path
from alchemcore.data.reported import ReportedEstimate
from alchemcore.data.sentences import energy_text
from alchemcore.data.series import Record, TimeSeries, series_name, state_of
from alchemcore.data.state import StatePoint, format_lambda, same_temperature
from alchemcore.data.switching import SwitchingTrajectory
from alchemcore.data.systems import differences
from alchemcore.data.windows import DhdlSeries, UNkMatrix

__all__ = [
    "CLUTTER",
    "Advice",
    "Bools",
    "Contents",
    "DataKind",
    "DeltaFMatrix",
    "DhdlSeries",
    "Finding",
    "Fit",
    "Floats",
    "Frames",
    "FreeEnergyEstimate",
    "Ints",
    "OverlapMatrix",
    "Record",
    "ReportedEstimate",
    "Severity",
    "Source",
    "StatePath",
    "StatePoint",
    "SwitchingTrajectory",
    "TimeSeries",
    "UNkMatrix",
    "Verdict",
    "WorkPair",
    "differences",
    "energy_text",
    "folded",
    "format_lambda",
    "frozen_array",
    "graded",
    "rows_dropped",
    "run_incomplete",
    "same_temperature",
    "series_name",
    "set_fields",
    "state_of",
    "trace_path",
    "verdict_of",
]
