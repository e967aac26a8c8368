# The flat API. `__init__.py` reads this file, so a name is listed here and nowhere else.
from alchemcore import (
    analysis as analysis,
    campaign as campaign,
    config as config,
    data as data,
    drawing as drawing,
    errors as errors,
    hookspecs as hookspecs,
    io as io,
    numerics as numerics,
    project as project,
    registry as registry,
    results as results,
    testing as testing,
    text as text,
    units as units,
)
from alchemcore._version import __version__ as __version__
from alchemcore.analysis.convergence import Convergence as Convergence, convergence as convergence
from alchemcore.analysis.expectations import (
    Expectations as Expectations,
    mbar_expectations as mbar_expectations,
    mbar_weights as mbar_weights,
)
from alchemcore.analysis.overlap import (
    overlap_eigenvalues as overlap_eigenvalues,
    overlap_matrix as overlap_matrix,
    overlap_scalar as overlap_scalar,
)
from alchemcore.data import (
    Advice as Advice,
    Contents as Contents,
    DataKind as DataKind,
    DeltaFMatrix as DeltaFMatrix,
    DhdlSeries as DhdlSeries,
    Finding as Finding,
    Fit as Fit,
    Frames as Frames,
    FreeEnergyEstimate as FreeEnergyEstimate,
    OverlapMatrix as OverlapMatrix,
    ReportedEstimate as ReportedEstimate,
    Source as Source,
    StatePoint as StatePoint,
    SwitchingTrajectory as SwitchingTrajectory,
    UNkMatrix as UNkMatrix,
    rows_dropped as rows_dropped,
    run_incomplete as run_incomplete,
    trace_path as trace_path,
)
from alchemcore.errors import (
    ConfigError as ConfigError,
    ConvergenceError as ConvergenceError,
    CoreError as CoreError,
    DataWarning as DataWarning,
    InputError as InputError,
    LimitError as LimitError,
    NonFiniteError as NonFiniteError,
    NoOverlapError as NoOverlapError,
    OutputError as OutputError,
    ParseError as ParseError,
    PluginError as PluginError,
    ShapeError as ShapeError,
    StateError as StateError,
    TimeOrderError as TimeOrderError,
    UnsupportedError as UnsupportedError,
)
from alchemcore.hookspecs import (
    API_VERSION as API_VERSION,
    Check as Check,
    Combiner as Combiner,
    Command as Command,
    Correction as Correction,
    Estimator as Estimator,
    Executor as Executor,
    Figure as Figure,
    Layout as Layout,
    Observable as Observable,
    Parser as Parser,
    Reply as Reply,
    Writer as Writer,
    hookimpl as hookimpl,
)
from alchemcore.io.arrays import (
    windows_from_u_kln as windows_from_u_kln,
    windows_from_u_kn as windows_from_u_kn,
)
from alchemcore.io.dataframes import from_alchemlyb as from_alchemlyb, to_alchemlyb as to_alchemlyb
from alchemcore.io.extract import (
    extract_dhdl as extract_dhdl,
    extract_nes_trajectory as extract_nes_trajectory,
    extract_u_nk as extract_u_nk,
    extract_u_nk_with_potential as extract_u_nk_with_potential,
    read_data as read_data,
)
from alchemcore.numerics.uncertainty import UncertaintyOptions as UncertaintyOptions
from alchemcore.options import option as option
from alchemcore.prep.decorrelation import (
    DecorrelationOptions as DecorrelationOptions,
    decorrelate_dhdl as decorrelate_dhdl,
    decorrelate_u_nk as decorrelate_u_nk,
    decorrelate_u_nk_with_observable as decorrelate_u_nk_with_observable,
    select_samples as select_samples,
)
from alchemcore.prep.equilibration import (
    EquilibrationResult as EquilibrationResult,
    detect_equilibration as detect_equilibration,
)
from alchemcore.prep.inefficiency import (
    statistical_inefficiency as statistical_inefficiency,
    subsample_indices as subsample_indices,
)
from alchemcore.prep.observables import UNkSeriesMethod as UNkSeriesMethod
from alchemcore.results.fits import plot_fit as plot_fit
from alchemcore.results.view import Results as Results
from alchemcore.runner.api import analyze as analyze, find_project as find_project, run as run
from alchemcore.runner.saved import load as load
from alchemcore.units import (
    GAS_CONSTANT as GAS_CONSTANT,
    KJ_PER_KCAL as KJ_PER_KCAL,
    Energy as Energy,
    thermal_energy as thermal_energy,
)
