"""Equilibrium windows: the samples of one state, in time order."""

import copy
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from alchemcore.data.arrays import (
    Floats,
    Ints,
    checked_labels,
    checked_times,
    freeze,
    frozen_array,
    require_finite,
    set_fields,
)
from alchemcore.data.state import StatePoint
from alchemcore.errors import NonFiniteError, ShapeError, StateError


@dataclass(frozen=True, eq=False)
class DhdlSeries:
    """dH/dlambda along a trajectory at one state: the input of TI.

    Attributes:
        state: The sampled state.
        time_ps: Shape (samples,); finite and never decreasing.
        values: In kT; finite. Shape (samples,), or (samples, components) for a lambda vector.
        lambda_labels: The names of the components.
        schedule: The states that the file lists, in the engine's order.
        source: Where the samples came from, for messages.
        chain: Shared by windows cut from one trajectory; empty for an independent one.
    """

    kind: ClassVar[str] = "dhdl"
    state: StatePoint
    time_ps: Floats
    values: Floats
    lambda_labels: tuple[str, ...] | None = None
    schedule: tuple[StatePoint, ...] = ()
    source: str = ""
    chain: str = ""

    def __post_init__(self) -> None:
        values = frozen_array(self.values, "dH/dlambda")
        components = len(self.state.lambdas)
        if components == 1 and values.shape[1:] == (1,):
            values = values[:, 0]
        if values.ndim == 0 or values.shape[1:] != (() if components == 1 else (components,)):
            raise ShapeError(
                f"dH/dlambda has shape {values.shape}, for {components} lambda component(s)"
            )
        require_finite(values, "dH/dlambda")
        set_fields(
            self,
            values=values,
            time_ps=checked_times(self.time_ps, len(values)),
            lambda_labels=checked_labels(self.lambda_labels, components),
            schedule=tuple(self.schedule),
        )

    @property
    def n_samples(self) -> int:
        return len(self.values)

    @property
    def sampled_state(self) -> StatePoint:
        return self.state

    @property
    def components(self) -> Floats:
        """`values` with shape (samples, components), whatever the number of components."""
        return self.values.reshape(len(self.values), len(self.state.lambdas))

    def signal(self) -> Floats:
        """The scalar series that preprocessing judges: the sum over components."""
        total: Floats = self.components.sum(axis=1)
        return total

    def take(self, rows: Ints | slice) -> Self:
        """The window with only these rows, which must be in ascending order."""
        return replace(self, time_ps=freeze(self.time_ps[rows]), values=freeze(self.values[rows]))


@dataclass(frozen=True, eq=False)
class UNkMatrix:
    """Reduced energies of one state's samples, evaluated at several states.

    Attributes:
        data: In kT, shape (samples, states). Finite or +inf. A constant added to a row changes
            no free energy; parsers give energies relative to the sampled state.
        time_ps: Shape (samples,); finite and never decreasing.
        sampled_state: The state that the trajectory was run at; one of `evaluated_states`.
        evaluated_states: The state of each column, in the engine's order.
        lambda_labels: The names of the components of a lambda vector.
        potential: The potential energy of each sample in kT, where the file has it.
        potential_hint: How to make the engine print it, where it has not.
        source: Where the samples came from, for messages.
        chain: Shared by windows cut from one trajectory; empty for an independent one.
        grid_hint: How to make the engine evaluate every state, or that it cannot.
    """

    kind: ClassVar[str] = "u_nk"
    data: Floats
    time_ps: Floats
    sampled_state: StatePoint
    evaluated_states: tuple[StatePoint, ...]
    lambda_labels: tuple[str, ...] | None = None
    potential: Floats | None = None
    potential_hint: str = ""
    source: str = ""
    chain: str = ""
    grid_hint: str = ""

    def __post_init__(self) -> None:
        data = frozen_array(self.data, "u_nk", ndim=2)
        states = tuple(self.evaluated_states)
        components = len(self.sampled_state.lambdas)
        if data.shape[1] != len(states):
            raise ShapeError(f"u_nk has {data.shape[1]} columns for {len(states)} states")
        if any(len(state.lambdas) != components for state in states):
            raise StateError("the states of one window differ in their number of lambdas")
        # +inf is a clash of atoms, and simply has no weight. NaN fails this test, as -inf does.
        if data.size and not data.min() > -np.inf:
            row, column = np.argwhere(~(data > -np.inf))[0]
            raise NonFiniteError(
                f"u_nk is {data[row, column]} at sample {row}, state {states[column]}: "
                "only finite values and +inf are allowed"
            )
        if self.potential is not None:
            potential = frozen_array(self.potential, "the potential energy", ndim=1)
            if len(potential) != len(data):
                raise ShapeError(f"{len(potential)} potential energies for {len(data)} samples")
            set_fields(self, potential=potential)
        set_fields(
            self,
            data=data,
            evaluated_states=states,
            time_ps=checked_times(self.time_ps, len(data)),
            lambda_labels=checked_labels(self.lambda_labels, components),
        )
        _ = self.sampled_column  # raises if there is none

    @property
    def n_samples(self) -> int:
        return len(self.data)

    @property
    def n_states(self) -> int:
        return len(self.evaluated_states)

    @property
    def schedule(self) -> tuple[StatePoint, ...]:
        return self.evaluated_states

    @property
    def sampled_column(self) -> int:
        """The column that belongs to the sampled state."""
        own = self.sampled_state
        # An exact match comes first, as two crowded states may both be close to the sampled one.
        for column, state in enumerate(self.evaluated_states):
            if state.lambdas == own.lambdas and state.variant == own.variant:
                return column
        for column, state in enumerate(self.evaluated_states):
            if state.matches(own):
                return column
        raise StateError(f"the sampled state {own} is not among the evaluated states")

    def take(self, rows: Ints | slice) -> Self:
        """The window with only these rows, which must be in ascending order."""
        part = copy.copy(self)  # checking the energies again would cost a pass over them
        data = freeze(self.data[rows])
        set_fields(
            part,
            data=data,
            time_ps=checked_times(freeze(self.time_ps[rows]), len(data)),
            potential=None if self.potential is None else freeze(self.potential[rows]),
        )
        return part
