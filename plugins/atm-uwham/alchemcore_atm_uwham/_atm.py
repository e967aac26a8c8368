"""J. Z. Wu et al., J. Chem. Theory Comput. 17, 3309 (2021)."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

import alchemcore
from alchemcore import (
    DeltaFMatrix,
    Energy,
    Estimator,
    Finding,
    Fit,
    OverlapMatrix,
    ShapeError,
    StateError,
    UnsupportedError,
    thermal_energy,
)
from alchemcore.data import Floats, same_temperature
from alchemcore.numerics import SampleBlock, apply_uncertainty, solve_multistate
from alchemcore_atm_uwham._samples import AtmReplica, AtmSampleSet
from alchemcore_atm_uwham._states import AtmDirection, AtmSchedule, AtmState
from alchemcore_atm_uwham._uwham import UwhamOptions

CONVENTION = "forward leg minus reverse leg, each from its end state to the intermediate"
_FEWEST_SAMPLES = 20
_HISTOGRAM_BINS = 60


class _Leg:
    """The multistate solution of one leg. The potential energy cancels, and is left out."""

    def __init__(self, schedule: AtmSchedule, data: Sequence[AtmReplica], options: UwhamOptions):
        self.schedule, self.data = schedule, data
        self.ids = [state.state_id for state in schedule.states]
        ids = np.concatenate([one.state_ids for one in data])
        u = np.concatenate([one.perturbation_energy_kcal_per_mol for one in data])
        self.perturbations = [u[ids == state] for state in self.ids]
        blocks = [self.block(part, k) for k, part in enumerate(self.perturbations) if len(part)]
        self.solution = solve_multistate(
            blocks, self.ids, tolerance=options.tolerance, max_iterations=options.max_iterations
        )
        self.loading = self.solution.sensitivity()
        # The two legs pass through the same parameters, but are different states.
        variant = int(schedule.direction == AtmDirection.REVERSE)
        self.states = tuple(replace(s.to_state_point(), variant=variant) for s in schedule.states)

    def block(self, u: Floats, state: int) -> SampleBlock:
        kt = thermal_energy(self.schedule.temperature_k, "kcal")
        return SampleBlock(self.schedule.biases(u) / kt, state)

    def response(self, index: int) -> tuple[Floats, Floats]:
        replica = self.data[index]
        own = replica.state_ids[:, None] == self.ids
        weights = self.solution.weights(self.block(replica.perturbation_energy_kcal_per_mol, 0))
        return weights * own.any(axis=1)[:, None] - own @ self.solution.mean_weights, self.loading

    def fit(self) -> Fit:
        labels, solution = self.schedule.lambda_labels, self.solution
        matrix = DeltaFMatrix.from_free_energies(
            solution.f_k, solution.covariance(), self.states, labels
        )
        return Fit(
            matrix.between(0, -1), matrix, OverlapMatrix(solution.overlap, self.states, labels)
        )

    def details(self, fit: Fit) -> dict[str, Any]:
        error, overlap = fit.estimate.uncertainty, alchemcore.overlap_matrix(fit)
        kt = thermal_energy(self.schedule.temperature_k, "kcal")
        edges = np.histogram_bin_edges(np.concatenate(self.perturbations) / kt, _HISTOGRAM_BINS)
        return {
            "delta_f": Energy(fit.estimate.delta_f),
            "uncertainty": None if error is None else Energy(error),
            "state_ids": self.ids,
            "overlap_scalar": alchemcore.overlap_scalar(overlap),
            "overlap_matrix": overlap.values.round(6).tolist(),
            "perturbation_edges": [Energy(edge) for edge in edges],
            "perturbation_counts": [
                np.histogram(u / kt, edges)[0].tolist() for u in self.perturbations
            ],
        }


class AtmEstimator(Estimator[UwhamOptions]):
    """Alchemical transfer method: the forward leg minus the reverse leg.

    `fit` takes `AtmReplica` objects, or one `AtmSampleSet` for each leg. `Fit.parts` holds the
    legs, and `Fit.matrix` runs along the forward leg and back down the reverse one.
    """

    name = "atm"
    takes = "atm"
    Options = UwhamOptions
    rank = 60

    def fit(self, data: Sequence[AtmReplica | AtmSampleSet] | AtmSampleSet) -> Fit:
        given = [data] if isinstance(data, AtmSampleSet) else list(data)
        replicas = [_as_replica(one) for one in given]
        sets = [one.schedule for one in given if isinstance(one, AtmSampleSet)]
        schedules = _schedules(replicas, {schedule.direction: schedule for schedule in sets})
        legs = [_Leg(schedule, replicas, self.options) for schedule in schedules]
        parts = {f"{leg.schedule.direction}_leg": self._total([leg]) for leg in legs}
        details: dict[str, Any] = {"convention": CONVENTION}
        if len(legs) == 1:
            details["convention"] = f"the {schedules[0].direction} leg alone, from its end state"
        details.update(
            {name: leg.details(parts[name]) for name, leg in zip(parts, legs, strict=True)}
        )
        counts = {
            i: len(u) for leg in legs for i, u in zip(leg.ids, leg.perturbations, strict=True)
        }
        details["samples_per_state"] = {str(state): counts[state] for state in sorted(counts)}
        fit = self._total(legs) if len(legs) > 1 else next(iter(parts.values()))
        warnings = (*fit.warnings, *_check(schedules, counts))
        if len(replicas) > len(counts):
            message = f"{len(replicas)} files are pooled, for {len(counts)} states"
            warnings += (Finding("several-series", message, "info"),)
        return replace(fit, warnings=warnings, details=details, parts=parts)

    def _total(self, legs: list[_Leg]) -> Fit:
        fit, joins = _joined(legs)

        def response(index: int) -> tuple[Floats, Floats]:
            parts = [leg.response(index) for leg in legs]
            loadings = [loading @ join for (_, loading), join in zip(parts, joins, strict=True)]
            return np.hstack([x for x, _ in parts]), np.vstack(loadings)

        def refit(drawn: list[AtmReplica]) -> Fit:
            return _joined([_Leg(leg.schedule, drawn, self.options) for leg in legs])[0]

        return apply_uncertainty(fit, legs[0].data, self.options, response, refit)


def _joined(legs: list[_Leg]) -> tuple[Fit, list[Floats]]:
    """The whole path, and the matrices that take each leg's free energies onto it."""
    if len(legs) == 1:
        return legs[0].fit(), [np.eye(len(legs[0].ids))]
    m, n = (len(leg.ids) for leg in legs)
    ahead, back = np.eye(m, m + n), np.eye(n, m + n)[:, ::-1].copy()
    ahead[-1, m:] += 1
    back[-1, m:] -= 1
    pairs = [(leg.solution, join) for leg, join in zip(legs, (ahead, back), strict=True)]
    matrix = DeltaFMatrix.from_free_energies(
        np.sum([solution.f_k @ join for solution, join in pairs], axis=0),
        np.sum([join.T @ solution.covariance() @ join for solution, join in pairs], axis=0),
        legs[0].states + legs[1].states[::-1],
        legs[0].schedule.lambda_labels,
    )
    return Fit(matrix.between(0, -1), matrix), [ahead, back]


def _as_replica(one: AtmReplica | AtmSampleSet) -> AtmReplica:
    if isinstance(one, AtmReplica):
        return one
    if not isinstance(one, AtmSampleSet):
        raise UnsupportedError(f"expected AtmReplica or AtmSampleSet, got {type(one).__name__}")
    return AtmReplica(
        {state.state_id: state for state in one.schedule.states},
        one.state_ids,
        one.potential_energy_kcal_per_mol,
        one.perturbation_energy_kcal_per_mol,
        np.arange(len(one.state_ids), dtype=float),
        f"the {one.schedule.direction} leg",
    )


def _schedules(
    replicas: list[AtmReplica], given: dict[AtmDirection, AtmSchedule]
) -> list[AtmSchedule]:
    if not replicas:
        raise ShapeError("no replicas were given")
    states: dict[int, tuple[AtmState, str]] = {}
    for replica in replicas:
        for number, state in replica.states.items():
            known, source = states.setdefault(number, (state, replica.source))
            if known != state:
                raise StateError(
                    f"state {number} has other parameters in {replica.source} than in {source}: "
                    "they are not of one run, or both legs use that id"
                )
    heat = sorted((state.temperature_k, source) for state, source in states.values())
    if not same_temperature(heat[0][0], heat[-1][0]):
        raise StateError(
            f"{heat[0][1]} is at {heat[0][0]:g} K, but {heat[-1][1]} at {heat[-1][0]:g} K"
        )
    schedules = []
    for direction in AtmDirection:
        numbers = sorted(states, reverse=direction == AtmDirection.REVERSE)
        own = [states[k][0] for k in numbers if states[k][0].direction == direction]
        if len(own) == 1:
            raise ShapeError(
                f"{states[own[0].state_id][1]}: the {direction} leg has only state "
                f"{own[0].state_id}; a free energy needs two"
            )
        schedules += [given.get(direction) or AtmSchedule(own)] if own else []
    return schedules


def _check(schedules: list[AtmSchedule], counts: dict[int, int]) -> list[Finding]:
    faults = [
        f"the {s.direction} leg starts at state {s.states[0].state_id}, which is biased"
        for s in schedules
        if s.states[0].slope != 0
    ]
    ends = [schedule.states[-1] for schedule in schedules]
    if len(ends) == 1:
        faults.append(f"only the {schedules[0].direction} leg has samples")
    elif (
        ends[0].w0 != ends[1].w0
        or abs(sum(end.slope or 0 for end in ends) - 1) > 1e-6
        or None in (ends[0].slope, ends[1].slope)
    ):
        faults.append(
            f"the legs end at states {ends[0].state_id} and {ends[1].state_id}, "
            "which are not one intermediate"
        )
    found = [
        Finding(
            "partial-range", f"{fault}, so this is not the whole transfer; add the missing replicas"
        )
        for fault in faults
    ]
    numbers = sorted(counts)
    gaps = [f"{a + 1}" + f"-{b - 1}" * (b > a + 2) for a, b in pairwise(numbers) if b > a + 1]
    if gaps:
        message = f"no replica visits state {', '.join(gaps)}; add the missing replicas"
        found.append(Finding("missing-window", message, place=", ".join(gaps)))
    if few := [f"state {k} has {n}" for k, n in sorted(counts.items()) if n < _FEWEST_SAMPLES]:
        found.append(Finding("few-samples", f"{', '.join(few)} samples; sample longer"))
    return found
