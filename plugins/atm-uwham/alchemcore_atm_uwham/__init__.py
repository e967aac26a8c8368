"""The alchemical transfer method (ATM), and UWHAM."""

from alchemcore import DataKind, Estimator, Layout, Parser, hookimpl
from alchemcore_atm_uwham._atm import AtmEstimator
from alchemcore_atm_uwham._figures import LegFigure, LegOverlap, PerturbationEnergies
from alchemcore_atm_uwham._layouts import AtomLayout
from alchemcore_atm_uwham._parser import AtomParser
from alchemcore_atm_uwham._samples import AtmLogQMatrix, AtmReplica, AtmSample, AtmSampleSet
from alchemcore_atm_uwham._states import AtmDirection, AtmSchedule, AtmState
from alchemcore_atm_uwham._uwham import UwhamEstimator, UwhamOptions

__all__ = [
    "AtmDirection",
    "AtmEstimator",
    "AtmLogQMatrix",
    "AtmReplica",
    "AtmSample",
    "AtmSampleSet",
    "AtmSchedule",
    "AtmState",
    "AtomParser",
    "UwhamEstimator",
    "UwhamOptions",
]
ALCHEMCORE_API = 1


@hookimpl
def alchemcore_estimators() -> list[type[Estimator[object]]]:
    return [AtmEstimator, UwhamEstimator]


@hookimpl
def alchemcore_parsers() -> list[Parser]:
    return [AtomParser()]


@hookimpl
def alchemcore_data_kinds() -> list[DataKind]:
    return [DataKind("atm", "atm data", signal_name="perturbation energy")]


@hookimpl
def alchemcore_figures() -> list[LegFigure]:
    return [*map(LegOverlap, AtmDirection), *map(PerturbationEnergies, AtmDirection)]


@hookimpl
def alchemcore_layouts() -> list[Layout[object]]:
    return [AtomLayout()]
