"""J. Z. Wu et al., J. Chem. Theory Comput. 17, 3309 (2021)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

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
from alchemcore.data import Floats, WorkPair, same_temperature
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
        ids = np.concatenate([replica.state_ids for replica in data])
        u = np.concatenate([replica.perturbation_energy_kcal_per_mol for replica in data])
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

    def pairs(self) -> Iterator[WorkPair]:
        """The works between neighbouring states. Replicas take turns at a state, in time order."""
        ids = np.concatenate([replica.state_ids for replica in self.data])
        times = np.concatenate([replica.time_ps for replica in self.data])
        energies = {}
        for k, (state, u) in enumerate(zip(self.ids, self.perturbations, strict=True)):
            if len(u):
                energies[k] = self.block(u[np.argsort(times[ids == state], kind="stable")], k).u_nk
        for a, b in pairwise(energies):
            yield WorkPair(
                f"state {self.ids[a]}",
                f"state {self.ids[b]}",
                (energies[a][:, b] - energies[a][:, a],),
                (energies[b][:, a] - energies[b][:, b],),
            )

    def fit(self) -> Fit:
        labels, solution = self.schedule.lambda_labels, self.solution
        matrix = DeltaFMatrix.from_free_energies(
            solution.f_k, solution.covariance(), self.states, labels
        )
        return Fit(
            matrix.between(0, -1), matrix, OverlapMatrix(solution.overlap, self.states, labels)
        )

    def details(self, fit: Fit) -> dict[str, object]:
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

    Examples:
        The perturbation energy is always 4 kcal/mol in the forward leg and 6 in the reverse one.
        Each leg ends at lambda 0.5, so the transfer gives (4 - 6) / 2.

        >>> def leg(direction, ids, u):
        ...     end = AtmState(ids[0], direction, 0, 0, 0, 0, 0, 300)
        ...     middle = AtmState(ids[1], direction, 0.5, 0.5, 0, 0, 0, 300)
        ...     return AtmSampleSet(AtmSchedule([end, middle]), ids, [0, 0], [u, u])
        >>> fit = AtmEstimator().fit([leg("forward", [0, 1], 4), leg("reverse", [3, 2], 6)])
        >>> round(fit.estimate.delta_f * thermal_energy(300, "kcal"), 6)
        -1.0
    """

    name = "atm"
    takes = "atm"
    Options = UwhamOptions
    rank = 60

    def fit(self, data: Sequence[AtmReplica | AtmSampleSet] | AtmSampleSet) -> Fit:
        given = [data] if isinstance(data, AtmSampleSet) else list(data)
        replicas = [_as_replica(samples) for samples in given]
        sets = [samples.schedule for samples in given if isinstance(samples, AtmSampleSet)]
        schedules = _schedules(replicas, {schedule.direction: schedule for schedule in sets})
        legs = [_Leg(schedule, replicas, self.options) for schedule in schedules]
        parts = {f"{leg.schedule.direction}_leg": self._total([leg]) for leg in legs}
        details: dict[str, object] = {"convention": CONVENTION}
        if len(legs) == 1:
            details["convention"] = f"the {schedules[0].direction} leg alone, from its end state"
        counts: dict[int, int] = {}
        for name, leg in zip(parts, legs, strict=True):
            details[name] = leg.details(parts[name])
            counts.update(zip(leg.ids, map(len, leg.perturbations), strict=True))
        details["samples_per_state"] = {str(state): counts[state] for state in sorted(counts)}
        fit = self._total(legs) if len(legs) > 1 else next(iter(parts.values()))
        warnings = (*fit.warnings, *_check(schedules, counts))
        if len(replicas) > len(counts):
            message = f"{len(replicas)} files are pooled, for {len(counts)} states"
            warnings += (Finding("several-series", message, "info", topic="replicas"),)
        pairs = tuple(pair for leg in legs for pair in leg.pairs())
        return replace(fit, warnings=warnings, details=details, parts=parts, pairs=pairs)

    def _total(self, legs: list[_Leg]) -> Fit:
        fit, joins = _joined(legs)

        def response(index: int) -> tuple[Floats, Floats]:
            parts = [leg.response(index) for leg in legs]
            loadings = [loading @ join for (_, loading), join in zip(parts, joins, strict=True)]
            return np.hstack([x for x, _ in parts]), np.vstack(loadings)

        def refit(drawn: list[AtmReplica]) -> Fit:
            replicate, _ = _joined([_Leg(leg.schedule, drawn, self.options) for leg in legs])
            return replicate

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


def _as_replica(samples: AtmReplica | AtmSampleSet) -> AtmReplica:
    if isinstance(samples, AtmReplica):
        return samples
    if not isinstance(samples, AtmSampleSet):
        raise UnsupportedError(f"expected AtmReplica or AtmSampleSet, got {type(samples).__name__}")
    return AtmReplica(
        {state.state_id: state for state in samples.schedule.states},
        samples.state_ids,
        samples.potential_energy_kcal_per_mol,
        samples.perturbation_energy_kcal_per_mol,
        np.arange(len(samples.state_ids), dtype=float),
        f"the {samples.schedule.direction} leg",
    )


def _schedules(
    replicas: list[AtmReplica], given: dict[AtmDirection, AtmSchedule]
) -> list[AtmSchedule]:
    if not replicas:
        raise ShapeError("no replicas were given")
    states: dict[int, AtmState] = {}
    sources: dict[int, str] = {}
    for replica in replicas:
        for number, state in replica.states.items():
            sources.setdefault(number, replica.source)
            if states.setdefault(number, state) != state:
                raise StateError(
                    f"state {number} has other parameters in {replica.source} than in "
                    f"{sources[number]}: they are not of one run, or both legs use that id"
                )
    temperatures = [(state.temperature_k, sources[number]) for number, state in states.items()]
    (coldest_k, cold_source), (hottest_k, hot_source) = min(temperatures), max(temperatures)
    if not same_temperature(coldest_k, hottest_k):
        raise StateError(
            f"{cold_source} is at {coldest_k:g} K, but {hot_source} at {hottest_k:g} K"
        )
    schedules = []
    for direction in AtmDirection:
        numbers = sorted(states, reverse=direction == AtmDirection.REVERSE)
        in_leg = [number for number in numbers if states[number].direction == direction]
        if len(in_leg) == 1:
            raise ShapeError(
                f"{sources[in_leg[0]]}: the {direction} leg has only state {in_leg[0]}; "
                "a free energy needs two"
            )
        if in_leg:
            schedules.append(given.get(direction) or AtmSchedule([states[k] for k in in_leg]))
    return schedules


def _is_one_intermediate(forward: AtmState, reverse: AtmState) -> bool:
    """Whether the last states of the two legs are the same physical state."""
    if forward.slope is None or reverse.slope is None:
        return False
    return forward.w0 == reverse.w0 and abs(forward.slope + reverse.slope - 1) <= 1e-6


def _check(schedules: list[AtmSchedule], counts: dict[int, int]) -> list[Finding]:
    faults = [
        f"the {leg.direction} leg starts at state {leg.states[0].state_id}, which is biased"
        for leg in schedules
        if leg.states[0].slope != 0
    ]
    ends = [schedule.states[-1] for schedule in schedules]
    if len(ends) == 1:
        faults.append(f"only the {schedules[0].direction} leg has samples")
    elif not _is_one_intermediate(*ends):
        faults.append(
            f"the legs end at states {ends[0].state_id} and {ends[1].state_id}, "
            "which are not one intermediate"
        )
    remedy = "add the missing replicas"
    findings = [
        Finding(
            "partial-range",
            f"{fault}, so this is not the whole transfer",
            remedy=remedy,
            topic="transfer",
        )
        for fault in faults
    ]
    gaps = []
    for before, after in pairwise(sorted(counts)):
        if after == before + 2:
            gaps.append(f"{before + 1}")
        elif after > before + 2:
            gaps.append(f"{before + 1}-{after - 1}")
    if gaps:
        place = ", ".join(gaps)
        message = f"no replica visits state {place}"
        findings.append(Finding("missing-window", message, place=place, remedy=remedy))
    few = [f"state {k} has {n}" for k, n in sorted(counts.items()) if n < _FEWEST_SAMPLES]
    if few:
        findings.append(
            Finding(
                "few-samples",
                f"{', '.join(few)} samples",
                remedy="sample longer",
                topic="at-a-state",
            )
        )
    return findings
