"""The built-in observables: `de`, `all` and `epot`."""

from enum import StrEnum

import numpy as np

from alchemcore.data import Floats, UNkMatrix
from alchemcore.errors import UnsupportedError
from alchemcore.hookspecs import Observable, hookimpl


class UNkSeriesMethod(StrEnum):
    """The names of the built-in observables. Any registered name will do in their place."""

    DE = "de"
    ALL = "all"
    EPOT = "epot"


class AdjacentDifference:
    """The energy at the next evaluated state (the previous, for the last) minus the own."""

    name = "de"

    def __call__(self, window: UNkMatrix) -> Floats:
        columns = list(range(window.n_states))
        if len(window.sampled_state.lambdas) == 1:  # vectors have only the engine's order
            columns.sort(key=lambda column: window.evaluated_states[column].lambdas)
        own = columns.index(window.sampled_column)
        other = own + 1 if own + 1 < len(columns) else own - 1
        with np.errstate(invalid="ignore"):  # the caller reports what is not finite
            return window.data[:, columns[other]] - window.data[:, columns[own]]


class RowSum:
    """The sum of the energies at all evaluated states."""

    name = "all"

    def __call__(self, window: UNkMatrix) -> Floats:
        total: Floats = window.data.sum(axis=1)
        return total


class PotentialEnergy:
    """The potential energy, which stays finite when energies at other states overflow."""

    name = "epot"

    def __call__(self, window: UNkMatrix) -> Floats:
        if window.potential is None:
            hint = f"; {window.potential_hint}" if window.potential_hint else ""
            raise UnsupportedError(
                f"{window.source or 'the window'}: has no potential energy for `epot`{hint}"
            )
        return window.potential


@hookimpl
def alchemcore_observables() -> list[Observable]:
    return [AdjacentDifference(), RowSum(), PotentialEnergy()]
