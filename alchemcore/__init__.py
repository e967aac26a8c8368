"""Alchemical free energies, with an error bar and a verdict.

Each name is imported when it is first used, so that a command pays only for what it needs.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from alchemcore import registry
    from alchemcore._version import __version__
    from alchemcore.analysis.convergence import Convergence, convergence
    from alchemcore.analysis.expectations import Expectations, mbar_expectations, mbar_weights
    from alchemcore.analysis.overlap import overlap_eigenvalues, overlap_matrix, overlap_scalar
    from alchemcore.data import (
        Advice,
        Contents,
        DataKind,
        DeltaFMatrix,
        DhdlSeries,
        Finding,
        Fit,
        Frames,
        FreeEnergyEstimate,
        OverlapMatrix,
        ReportedEstimate,
        Source,
        StatePoint,
        SwitchingTrajectory,
        UNkMatrix,
        rows_dropped,
        run_incomplete,
        trace_path,
    )
    from alchemcore.errors import (
        ConfigError,
        ConvergenceError,
        CoreError,
        DataWarning,
        InputError,
        LimitError,
        NonFiniteError,
        NoOverlapError,
        OutputError,
        ParseError,
        PluginError,
        ShapeError,
        StateError,
        TimeOrderError,
        UnsupportedError,
    )
    from alchemcore.hookspecs import (
        API_VERSION,
        Check,
        Combiner,
        Command,
        Correction,
        Estimator,
        Executor,
        Figure,
        Layout,
        Observable,
        Parser,
        Reply,
        Writer,
        hookimpl,
    )
    from alchemcore.io.arrays import windows_from_u_kln, windows_from_u_kn
    from alchemcore.io.dataframes import from_alchemlyb, to_alchemlyb
    from alchemcore.io.extract import (
        extract_dhdl,
        extract_nes_trajectory,
        extract_u_nk,
        extract_u_nk_with_potential,
        read_data,
    )
    from alchemcore.numerics.uncertainty import UncertaintyOptions
    from alchemcore.options import option
    from alchemcore.prep.decorrelation import (
        DecorrelationOptions,
        decorrelate_dhdl,
        decorrelate_u_nk,
        decorrelate_u_nk_with_observable,
        select_samples,
    )
    from alchemcore.prep.equilibration import EquilibrationResult, detect_equilibration
    from alchemcore.prep.inefficiency import statistical_inefficiency, subsample_indices
    from alchemcore.prep.observables import UNkSeriesMethod
    from alchemcore.results.fits import plot_fit
    from alchemcore.results.view import Results
    from alchemcore.runner.api import analyze, find_project, run
    from alchemcore.runner.loading import load
    from alchemcore.units import GAS_CONSTANT, KJ_PER_KCAL, Energy, thermal_energy

__all__ = [
    "API_VERSION",
    "GAS_CONSTANT",
    "KJ_PER_KCAL",
    "Advice",
    "Check",
    "Combiner",
    "Command",
    "ConfigError",
    "Contents",
    "Convergence",
    "ConvergenceError",
    "CoreError",
    "Correction",
    "DataKind",
    "DataWarning",
    "DecorrelationOptions",
    "DeltaFMatrix",
    "DhdlSeries",
    "Energy",
    "EquilibrationResult",
    "Estimator",
    "Executor",
    "Expectations",
    "Figure",
    "Finding",
    "Fit",
    "Frames",
    "FreeEnergyEstimate",
    "InputError",
    "Layout",
    "LimitError",
    "NoOverlapError",
    "NonFiniteError",
    "Observable",
    "OutputError",
    "OverlapMatrix",
    "ParseError",
    "Parser",
    "PluginError",
    "Reply",
    "ReportedEstimate",
    "Results",
    "ShapeError",
    "Source",
    "StateError",
    "StatePoint",
    "SwitchingTrajectory",
    "TimeOrderError",
    "UNkMatrix",
    "UNkSeriesMethod",
    "UncertaintyOptions",
    "UnsupportedError",
    "Writer",
    "__version__",
    "analyze",
    "convergence",
    "decorrelate_dhdl",
    "decorrelate_u_nk",
    "decorrelate_u_nk_with_observable",
    "detect_equilibration",
    "extract_dhdl",
    "extract_nes_trajectory",
    "extract_u_nk",
    "extract_u_nk_with_potential",
    "find_project",
    "from_alchemlyb",
    "hookimpl",
    "load",
    "mbar_expectations",
    "mbar_weights",
    "option",
    "overlap_eigenvalues",
    "overlap_matrix",
    "overlap_scalar",
    "plot_fit",
    "read_data",
    "registry",
    "rows_dropped",
    "run",
    "run_incomplete",
    "select_samples",
    "statistical_inefficiency",
    "subsample_indices",
    "thermal_energy",
    "to_alchemlyb",
    "trace_path",
    "windows_from_u_kln",
    "windows_from_u_kn",
]

_MODULES = (
    "analysis",
    "project",
    "campaign",
    "config",
    "results",
    "data",
    "drawing",
    "errors",
    "hookspecs",
    "io",
    "numerics",
    "registry",
    "testing",
    "text",
    "units",
)
_HOMES = {
    "_version": ("__version__",),
    "analysis.convergence": ("Convergence", "convergence"),
    "analysis.expectations": ("Expectations", "mbar_expectations", "mbar_weights"),
    "analysis.overlap": ("overlap_eigenvalues", "overlap_matrix", "overlap_scalar"),
    "data": (
        "Advice",
        "Contents",
        "DataKind",
        "DeltaFMatrix",
        "DhdlSeries",
        "Finding",
        "Fit",
        "Frames",
        "FreeEnergyEstimate",
        "OverlapMatrix",
        "ReportedEstimate",
        "Source",
        "StatePoint",
        "SwitchingTrajectory",
        "UNkMatrix",
        "rows_dropped",
        "run_incomplete",
        "trace_path",
    ),
    "errors": (
        "ConfigError",
        "ConvergenceError",
        "CoreError",
        "DataWarning",
        "InputError",
        "LimitError",
        "NonFiniteError",
        "NoOverlapError",
        "OutputError",
        "ParseError",
        "PluginError",
        "ShapeError",
        "StateError",
        "TimeOrderError",
        "UnsupportedError",
    ),
    "hookspecs": (
        "API_VERSION",
        "Check",
        "Combiner",
        "Command",
        "Correction",
        "Estimator",
        "Executor",
        "Figure",
        "Layout",
        "Observable",
        "Parser",
        "Reply",
        "Writer",
        "hookimpl",
    ),
    "io.arrays": ("windows_from_u_kln", "windows_from_u_kn"),
    "io.dataframes": ("from_alchemlyb", "to_alchemlyb"),
    "io.extract": (
        "extract_dhdl",
        "extract_nes_trajectory",
        "extract_u_nk",
        "extract_u_nk_with_potential",
        "read_data",
    ),
    "numerics.uncertainty": ("UncertaintyOptions",),
    "options": ("option",),
    "prep.decorrelation": (
        "DecorrelationOptions",
        "decorrelate_dhdl",
        "decorrelate_u_nk",
        "decorrelate_u_nk_with_observable",
        "select_samples",
    ),
    "prep.equilibration": ("EquilibrationResult", "detect_equilibration"),
    "prep.inefficiency": ("statistical_inefficiency", "subsample_indices"),
    "prep.observables": ("UNkSeriesMethod",),
    "results.fits": ("plot_fit",),
    "results.view": ("Results",),
    "runner.loading": ("load",),
    "runner.api": ("analyze", "find_project", "run"),
    "units": ("GAS_CONSTANT", "KJ_PER_KCAL", "Energy", "thermal_energy"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return importlib.import_module(f"alchemcore.{name}")
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"alchemcore.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'alchemcore' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
