"""The free energy of releasing a ligand's restraints, as a correction to a sum."""

from alchemcore import hookimpl
from alchemcore_restraints._correction import BoreschCorrection

ALCHEMCORE_API = 1


@hookimpl
def alchemcore_corrections() -> list[BoreschCorrection]:
    return [BoreschCorrection()]
