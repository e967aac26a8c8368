"""What turns legs into a binding free energy: the release of restraints, symmetry, and poses."""

from typing import Any

from alchemcore import Correction, hookimpl
from alchemcore_restraints._correction import BoreschCorrection
from alchemcore_restraints._distance import DistanceCorrection
from alchemcore_restraints._poses import PosesCombiner, SymmetryCorrection

ALCHEMCORE_API = 1


@hookimpl
def alchemcore_corrections() -> list[Correction[Any]]:
    return [BoreschCorrection(), DistanceCorrection(), SymmetryCorrection()]


@hookimpl
def alchemcore_combiners() -> list[PosesCombiner]:
    return [PosesCombiner()]
