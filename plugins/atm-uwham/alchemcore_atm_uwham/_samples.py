"""The samples of an ATM run, by replica and by leg."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from alchemcore import NonFiniteError, ShapeError, StateError, StatePoint, thermal_energy
from alchemcore.data import Floats, Ints, frozen_array, set_fields
from alchemcore_atm_uwham._states import AtmSchedule, AtmState


@dataclass(frozen=True)
class AtmSample:
    """One observation."""

    state_id: int
    potential_energy_kcal_per_mol: float
    perturbation_energy_kcal_per_mol: float

    def __post_init__(self) -> None:
        energies = self.potential_energy_kcal_per_mol, self.perturbation_energy_kcal_per_mol
        if not all(map(math.isfinite, energies)):
            raise NonFiniteError(f"a sample of state {self.state_id} has the energies {energies}")


@dataclass(frozen=True, eq=False)
class AtmLogQMatrix:
    """Log unnormalised densities of pooled samples.

    Attributes:
        log_q: Shape (observations, states), finite or -inf. Rows are grouped by sampled state.
        states: In order.
        sampled_counts: How many observations each state gave.
        lambda_labels: The names of the components of a state's vector.
    """

    log_q: Floats
    states: Sequence[StatePoint]
    sampled_counts: Sequence[int]
    lambda_labels: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        log_q, counts = frozen_array(self.log_q, "log_q", 2), tuple(map(int, self.sampled_counts))
        if not 0 < log_q.shape[1] == len(self.states) == len(counts):
            raise ShapeError(
                f"log_q has {log_q.shape[1]} columns, for {len(self.states)} states and "
                f"{len(counts)} counts"
            )
        if min(counts) < 0 or sum(counts) != len(log_q):
            raise ShapeError(f"the counts are {counts}, for {len(log_q)} observations")
        if self.lambda_labels and len(self.lambda_labels) != len(self.states[0].lambdas):
            raise ShapeError("lambda_labels does not name each component of a state")
        if not (log_q < np.inf).all():
            raise NonFiniteError("log_q may be finite or -inf, but holds NaN or +inf")
        set_fields(self, log_q=log_q, states=tuple(self.states), sampled_counts=counts)

    @property
    def n_observations(self) -> int:
        return len(self.log_q)

    @property
    def n_states(self) -> int:
        return len(self.states)


def _columns(
    known: Iterable[int], ids: ArrayLike, **energies: ArrayLike
) -> dict[str, Floats | Ints]:
    numbers = frozen_array(ids, "state_ids", 1)
    if not len(numbers):
        raise ShapeError("there must be at least one sample")
    if len(unknown := np.setdiff1d(numbers, list(known))):
        raise StateError(f"a sample is of state {unknown[0]:g}, which is not in the schedule")
    columns: dict[str, Floats | Ints] = {"state_ids": numbers.astype(np.intp)}
    columns["state_ids"].flags.writeable = False
    for name, values in energies.items():
        columns[name] = frozen_array(values, name, 1)
        if len(columns[name]) != len(numbers):
            raise ShapeError(f"{name} has {len(columns[name])} values, for {len(numbers)} samples")
        if not np.isfinite(columns[name]).all():
            raise NonFiniteError(f"{name} is not finite everywhere")
    return columns


@dataclass(frozen=True, eq=False)
class AtmSampleSet:
    """The samples of one leg, as arrays with one value for each sample."""

    schedule: AtmSchedule
    state_ids: Ints
    potential_energy_kcal_per_mol: Floats
    perturbation_energy_kcal_per_mol: Floats

    def __post_init__(self) -> None:
        columns = _columns(
            (state.state_id for state in self.schedule.states),
            self.state_ids,
            potential_energy_kcal_per_mol=self.potential_energy_kcal_per_mol,
            perturbation_energy_kcal_per_mol=self.perturbation_energy_kcal_per_mol,
        )
        set_fields(self, **columns)

    @classmethod
    def from_samples(cls, schedule: AtmSchedule, samples: Iterable[AtmSample]) -> Self:
        samples = list(samples)
        return cls(
            schedule,
            np.array([sample.state_id for sample in samples]),
            np.array([sample.potential_energy_kcal_per_mol for sample in samples]),
            np.array([sample.perturbation_energy_kcal_per_mol for sample in samples]),
        )

    def to_log_q(self) -> AtmLogQMatrix:
        """-beta (potential - bias of the sampled state + bias of the evaluated state)."""
        schedule = self.schedule
        own = (self.state_ids[:, None] == [state.state_id for state in schedule.states]).argmax(1)
        bias = schedule.biases(self.perturbation_energy_kcal_per_mol)
        unbiased = self.potential_energy_kcal_per_mol - bias[np.arange(len(own)), own]
        log_q = -(unbiased[:, None] + bias) / thermal_energy(schedule.temperature_k, "kcal")
        return AtmLogQMatrix(
            log_q[np.argsort(own, kind="stable")],
            [state.to_state_point() for state in schedule.states],
            np.bincount(own, minlength=len(schedule.states)).tolist(),
            schedule.lambda_labels,
        )


@dataclass(frozen=True, eq=False)
class AtmReplica:
    """One trajectory, which moves between states. It has no clock: `time_ps` counts rows."""

    kind: ClassVar[str] = "atm"
    states: Mapping[int, AtmState]
    state_ids: Ints
    potential_energy_kcal_per_mol: Floats
    perturbation_energy_kcal_per_mol: Floats
    time_ps: Floats
    source: str = ""

    def __post_init__(self) -> None:
        columns = _columns(
            self.states,
            self.state_ids,
            potential_energy_kcal_per_mol=self.potential_energy_kcal_per_mol,
            perturbation_energy_kcal_per_mol=self.perturbation_energy_kcal_per_mol,
            time_ps=self.time_ps,
        )
        set_fields(self, **columns)

    @property
    def n_samples(self) -> int:
        return len(self.state_ids)

    @property
    def sides(self) -> dict[int, object]:
        """The leg that each state belongs to. Round trips are counted within each."""
        return {number: state.direction for number, state in self.states.items()}

    @property
    def chain(self) -> str:
        return ""

    def take(self, rows: Ints | slice) -> Self:
        return replace(
            self,
            state_ids=self.state_ids[rows],
            potential_energy_kcal_per_mol=self.potential_energy_kcal_per_mol[rows],
            perturbation_energy_kcal_per_mol=self.perturbation_energy_kcal_per_mol[rows],
            time_ps=self.time_ps[rows],
        )

    def signal(self) -> Floats:
        """The perturbation energy, less the mean that it has in each sample's state."""
        u = self.perturbation_energy_kcal_per_mol
        _, state = np.unique(self.state_ids, return_inverse=True)
        centred: Floats = u - (np.bincount(state, u) / np.bincount(state))[state]
        return centred
